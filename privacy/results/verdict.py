"""All that an audit finds, as fields. ``audit_wording.py`` puts them into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...basics.by_agent import AgentNames, ByAgent
from .epsilon import Calibration, PrivacyLoss
from .grades import GradedCase, Withdrawal, grade_agents
from .matrix import LeakMatrix
from .measurement import Measurement
from .phrasing import name_secrets


class BlindVerdict(NamedTuple):
    """The verdict for an eavesdropper who lacks the secret settings. It is to first order."""

    exposed: list[str]
    spread: dict[str, float]


class Advice(NamedTuple):
    """Something that the user can do. The other fields say how, so that tests can follow it."""

    text: str
    options: Mapping[str, Any] = {}
    """Keywords for the next audit."""
    links: Sequence[tuple[str, str]] = ()
    """Pairs of agents to link both ways."""


@dataclass(eq=False, repr=False)
class Verdict:
    """The fields of an ``Audit``, whose docstring explains the public ones."""

    network: str
    observers: str
    """Who is observing, as the subject of a sentence: "agent 0", "an eavesdropper on all links"."""
    method: str
    any_curious: bool = False
    honest: Sequence[str] = ()
    """The agents that are graded, which are all that are not curious."""

    exposed: list[str] | None = None
    sums: list[list[str]] | None = None
    combinations: list[dict[str, float | None]] = field(default_factory=list[Any])
    """Other learnt combinations. A weight is None where only exact arithmetic has it."""
    reasons: list[str] = field(default_factory=list[str])
    """One for each of ``exposed``, and then one for each of ``sums``."""
    spread: dict[str, float] | None = None
    functions: dict[str, list[str]] | None = None
    exposure: dict[str, float] | None = None
    draws: int = 1
    horizon: int | None = None
    survey: Any = None
    grades: dict[str, str] = field(default_factory=dict[str, str])

    secret_keys: tuple[str, ...] = ()
    """The secret settings that this observer may lack. The fields above are for having them."""
    blind: BlindVerdict | None = None
    blind_obstacle: str | None = None
    """Why there is no ``blind`` verdict, although there are secret keys."""

    by_rule: bool = False
    """Whether the component rule decided what is learnt exactly, which it does for a whole run."""
    at_most: bool = False
    """Whether the observer may learn less than ``exposed`` and ``sums`` say."""
    scope: str = ""
    """What the whole verdict is limited to, such as "in the first 40 rounds"."""
    spread_scope: str = ""
    """What only the spreads are limited to."""
    limits: list[str] = field(default_factory=list[str])
    """What was not ruled out. Any of these lowers the best grade to "no leak found"."""
    withdrawals: list[Withdrawal] = field(default_factory=list[Withdrawal])
    obstacle: str | None = None
    """Why the audit cannot decide or, beside the component rule, why it has no spreads."""

    assumptions: dict[str, str] = field(default_factory=dict[str, str])
    advice: list[Advice] = field(default_factory=list[Advice])
    warning: str | None = None
    notes: list[str] = field(default_factory=list[str])

    asked_epsilon: bool = False
    account: PrivacyLoss | None = None
    published_epsilon: float | None = None
    """The authors' own bound, where there is no exact ε."""
    calibration: Calibration | None = None
    table: LeakMatrix | None = None
    measured: Measurement | None = None

    @property
    def decided(self) -> bool:
        return self.exposed is not None

    def assign_grades(self) -> None:
        """Grade every honest agent from the fields, and let users look agents up by their nodes."""
        self.grades = grade_agents(
            self.honest,
            self.exposed,
            self.spread,
            certain=not self.limits,
            withdrawals=self.withdrawals,
        )
        self.exposed = None if self.exposed is None else AgentNames(self.exposed)
        self.spread = self.spread and ByAgent(self.spread)
        self.exposure = self.exposure and ByAgent(self.exposure)
        self.functions = self.functions and ByAgent(self.functions)
        if self.blind is not None:
            self.blind = BlindVerdict(AgentNames(self.blind.exposed), ByAgent(self.blind.spread))

    def cases(self) -> list[GradedCase]:
        """The one case, or for an eavesdropper its two: without the secret, and then with it."""
        if not self.secret_keys:
            return [GradedCase("", self.grades, self.spread)]
        exposed, spread = self.blind or (None, None)
        blind_grades = grade_agents(
            self.honest, exposed, spread, certain=False, withdrawals=self.withdrawals
        )
        secret = name_secrets(self.secret_keys)
        return [
            GradedCase(f"without {secret}", blind_grades, spread),
            GradedCase(f"with {secret}", self.grades, self.spread),
        ]
