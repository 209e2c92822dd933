"""The list of a trace's secrets: what kind each is, how uncertain it is, and who knows it.

An audit traces the draws that the seed gives. An attack has no seed, only a view. It dictates the
draws of the observer's own agents, and puts every other draw at its mean (see ``KnownDraws``).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...network.segments import Samples
from .sites import SiteRoles, SitesSeen
from .trace import NOBODY, SETTING, WEIGHT, TracedSecrets
from .traced import Tape, TapeOwner, Traced


class SecretRow(NamedTuple):
    """One secret. ``TracedSecrets`` holds the same as columns, and explains them."""

    node: int
    kind: int
    deviation: float
    knower: int
    second_knower: int
    offset: float


class TracedDraw(NamedTuple):
    """Which of an agent's draws a secret is, so that a twin can dictate another in its place."""

    secret: int
    """The secret's index in the registry."""
    agent: int
    place: int
    """How many draws the agent had made before this one."""
    scale: float
    """How far the draw moves if the secret moves by 1. A pair's two ends may scale it unalike."""
    mean: float
    deviation: float
    distribution: str


class PairSecret(NamedTuple):
    """A draw that two neighbours have in common, as the first of them made it."""

    secret: int
    """The secret's index in the registry."""
    number: Traced
    mean: float
    deviation: float
    distribution: str


@dataclass(frozen=True, eq=False)
class KnownDraws:
    """What an attack knows of the draws of the run that it attacks."""

    draws: dict[int, list[float]]
    """All draws of each of the observer's own agents."""
    public: list[Samples]
    """The draws from the public stream, which every view holds."""
    receivers: list[list[list[str]]] | None = None
    """Where every link is seen: for each agent, whom each of its sendings went to."""
    agreed: dict[object, float] = field(default_factory=dict[object, float])
    """The true values of pairs' draws, from ``SecretRegistry.agreed`` of an earlier trace."""
    centred: bool = True
    """Whether all other draws stand at their means. If not, they are drawn from the seed."""


class SecretRegistry:
    """The tape and the secrets of one trace, which all its agents share.

    Unless it ``traces``, secrets stay plain floats, so the same agents can make a run to compare
    with. ``agent_number`` turns an agent's name into its number.
    """

    def __init__(
        self,
        agent_number: Callable[[str], int],
        traces: bool,
        known_draws: KnownDraws | None,
        roles: SiteRoles,
    ) -> None:
        self.tape = Tape()
        self.agent_number = agent_number
        self.traces = traces
        self.known_draws = known_draws
        self.roles = roles
        self.sites = SitesSeen()
        self.rows: list[SecretRow] = []
        self.draws: list[TracedDraw] = []
        self.pairs: dict[object, PairSecret] = {}
        """The draws that two neighbours have in common, under a key that both arrive at."""
        self.chose = False
        """Whether a ``random.choice`` that is not noise was left to the seed."""
        self.inferred = False
        """Whether a ``random.choice`` was read off the receivers that a view shows."""
        self.choices_are_visible = True
        """Whether each choice, unless among numbers, named the one receiver of the next message."""

    def add_secret(
        self,
        tape_owner: TapeOwner,
        kind: int,
        value: float,
        deviation: float,
        knower: int = NOBODY,
        second_knower: int = NOBODY,
    ) -> Any:
        """Register a secret, and give its traced number. With no deviation, it stays a float."""
        if not self.traces or not deviation:
            return value
        number = tape_owner.new_secret(value, is_weight=kind in (WEIGHT, SETTING))
        self.rows.append(
            SecretRow(number.node, kind, abs(deviation), knower, second_knower, offset=0.0)
        )
        return number

    def reveal(self, secret: int, agent: int, offset: float) -> None:
        """Note that an observer's agent knows a secret, which lies ``offset`` from where traced."""
        self.rows[secret] = self.rows[secret]._replace(second_knower=agent, offset=offset)

    def agreed(self) -> dict[object, float]:
        """The true values of the draws that the observer's agents share with their neighbours."""
        observers_agents = self.known_draws.draws if self.known_draws else {}
        true_values: dict[object, float] = {}
        for key, pair in self.pairs.items():
            row = self.rows[pair.secret]
            if row.knower in observers_agents or row.second_knower in observers_agents:
                true_values[key] = pair.number.value + row.offset
        return true_values

    def columns(self) -> TracedSecrets:
        """The secrets so far, as arrays."""
        rows = self.rows
        return TracedSecrets(
            nodes=np.array([row.node for row in rows], np.int64),
            kinds=np.array([row.kind for row in rows], np.int64),
            deviations=np.array([row.deviation for row in rows], np.float64),
            knowers=np.array([(row.knower, row.second_knower) for row in rows], np.int64),
            offsets=np.array([row.offset for row in rows], np.float64),
        )
