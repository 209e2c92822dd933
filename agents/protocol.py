"""The interface of a protocol: one agent's state machine, with no I/O, clock or global randomness.

The live run, replay, twins and the auditor all drive this one object.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from ..basics.arrays import Floats, average_of
from ..basics.results import squeeze_scalars
from ..network.messages import Inbox, Message
from ..network.topology import Topology
from .draws import Randomness
from .settings import Settings


class Timeline(NamedTuple):
    """How a protocol uses its rounds."""

    scrambling: int = 0
    """A run never stops within these first rounds, and sealing covers them."""
    stride: int = 1
    """Rounds to one step of the protocol. States between steps are not results."""
    round_time: float | None = None
    """The continuous time from one round to the next, where there is such a time."""


@dataclass(frozen=True)
class Situation:
    """What the default settings may depend on."""

    topology: Topology
    scale: float
    """The values' range. It is private, so a public setting may use it only coarsely."""
    chance: Callable[[str], float]
    """A seeded number between 0 and 1 for each purpose."""
    rows: tuple[Floats, ...] = ()
    """Each agent's rows, where they hold rows. They are private too."""


@dataclass(slots=True)
class Sealed:
    """Numbers to be encrypted, and those that go beside them in the clear."""

    secret: Any
    clear: Any = ()


class Protocol:
    """Subclass this, and write ``send`` and ``receive``. Each agent gets an instance of its own.

    ``value`` is the agent's private data. ``state`` starts as that, and holds its estimate of the
    ``right_answer``.
    """

    defaults: ClassVar[Mapping[str, Any]] = {}
    """The settings and their defaults. A tuple lists choices, the default first."""
    secret: ClassVar[tuple[str, ...]] = ()
    """The settings that every agent knows and no eavesdropper does."""
    needs: ClassVar[Literal["connected", "balanced", "undirected"]] = "connected"
    exact: ClassVar[bool] = True
    """If false, a run stops when the agents agree, and reports the bias."""
    scrambling_rounds: ClassVar[int] = 0
    tolerates_loss: ClassVar[bool] = True
    """If false, links that lose messages for good are refused."""
    tolerates_change: ClassVar[bool] = True
    """If false, a schedule and agents that start late are refused."""
    takes_vectors: ClassVar[bool] = True
    takes_weights: ClassVar[bool] = True
    takes_rows: ClassVar[bool] = False
    """If true, ``value`` is always a 2-D array: one row, or several."""

    name: str
    value: Any
    state: Any
    in_neighbours: tuple[str, ...]
    out_neighbours: tuple[str, ...]
    neighbour_degrees: tuple[int, ...]
    """How many agents each in-neighbour hears."""
    weights: dict[str, float]
    """Each in-neighbour's weight."""
    agent_count: int
    max_degree: int
    settings: Settings
    random: Randomness

    def start(self) -> None:
        """Called once, when the attributes above are set. It may give ``state`` another shape."""

    def send(self, round: int) -> Message:
        """One message for all out-neighbours, a dict with one for some of them, or None."""
        raise NotImplementedError

    def receive(self, round: int, messages: Inbox) -> None:
        """Take this round's messages, keyed by sender, and update ``state``."""
        raise NotImplementedError

    def neighbour_left(self, name: str) -> None:
        """The network says that this neighbour, or the last link with it, is gone for good."""

    def neighbour_joined(self, name: str) -> None:
        """The network says that this neighbour has started."""

    def seal(self, numbers: Any) -> Any:
        """A message, or the first item of one, to be encrypted if the setting ``sealed`` is on."""
        return Sealed(numbers) if self.settings.get("sealed") else numbers

    @classmethod
    def right_answer(cls, values: Any, settings: Settings, round: int) -> Any:
        """What the states should be after this round, given the value of each agent present."""
        return squeeze_scalars(average_of(np.reshape(values, (len(values), -1))))

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        """Fill in the settings whose default is a type, and refuse those out of range."""

    @classmethod
    def secrets_in_use(cls, settings: Settings) -> tuple[str, ...]:
        """The keys of ``secret`` that a run with these public settings has."""
        return cls.secret

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(cls.scrambling_rounds)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float | None:
        """The factor by which a round shrinks the error in the long run, if that is known."""
        return None

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        """About how far scrambling throws a state. Rounding at that size stays in the average."""
        return 0.0


class AsyncProtocol(Protocol):
    """A protocol without rounds. Subclass this, and write ``tick`` and ``receive``.

    Each may return a dict of messages to send, one message for all out-neighbours, or None.
    """

    scrambled: bool = True
    """A run never stops while this is false at some agent."""

    def tick(self) -> Message:
        """Called whenever this agent's own clock ticks."""
        raise NotImplementedError

    def receive(self, sender: str, message: Message) -> Message:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Called for each message as it arrives."""
        raise NotImplementedError
