"""The interface of a protocol: one agent's state machine, with no I/O, clock or global randomness.

The live run, replay, twins and the auditor all drive this one object. *Scrambling* is a protocol's
opening phase, in which agents hide their values before they begin to average.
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
    """How a protocol uses its rounds, as ``Protocol.timeline`` returns it.

    Attributes
    ----------
    scrambling
        The number of first rounds in which a run never stops. The setting ``sealed`` covers them.
    stride
        The rounds that make one step of the protocol. States between steps are not results.
    round_time
        The continuous time from one round to the next, for a protocol that has such a time.
    """

    scrambling: int = 0
    stride: int = 1
    round_time: float | None = None


@dataclass(frozen=True)
class Situation:
    """What a protocol's default settings may depend on, as ``Protocol.configure`` gets it.

    Attributes
    ----------
    topology
        The network, with ``agents``, ``links``, ``max_degree`` and ``symmetric``.
    scale
        The values' range. It is private, so a public setting should follow it only coarsely, as
        ``power_above`` does.
    chance
        ``chance("gain")`` is a number between 0 and 1 that the seed fixes for that purpose.
    rows
        Each agent's rows, if agents hold rows. They are private too.
    """

    topology: Topology
    scale: float
    chance: Callable[[str], float]
    rows: tuple[Floats, ...] = ()


@dataclass(slots=True)
class Sealed:
    """Numbers to be encrypted, and those that go beside them in the clear."""

    secret: Any
    clear: Any = ()


class Protocol:
    """One agent's part in a protocol with rounds. Subclass it, and write ``send`` and ``receive``.

    Each agent gets an instance of its own, and ``start`` is called once. In every round all agents
    ``send``, and then all ``receive``. The run stops when every ``state`` has reached the
    ``right_answer``, which by default is the mean of the values.

    Use only ``self`` and the messages: no clock, no global variable, and no randomness but
    ``self.random``. The same code can then be simulated, replayed, attacked and audited. Pass the
    class as ``protocol=``, or pass an object, which is copied for each agent.

    Attributes
    ----------
    value : float or ndarray
        The agent's private data, which never changes.
    state : float or ndarray
        The agent's estimate, which you update. It starts as the value, and must keep the shape
        that ``start`` leaves it in.
    name : str
        The agent's name.
    in_neighbours, out_neighbours : tuple of str
        The agents that it hears, and those that it sends to, in this round.
    neighbour_degrees : tuple of int
        How many agents each of ``in_neighbours`` hears.
    weights : dict
        Each in-neighbour's weight, which is 1 unless the scenario has weights.
    agent_count, max_degree : int
        The whole network's size, and its largest in-degree.
    settings : mapping
        The ``defaults``, with the user's choices in their place. It is read-only.
    random : Randomness
        The agent's draws: ``noise``, ``uniform``, ``choice`` and ``residue`` are private,
        ``pair_noise`` and ``shared`` are known to one neighbour too, and ``public`` to all.

    The attributes above are set for you. You may set those below in the body of your class.

    defaults : dict
        The settings and their defaults. A tuple lists choices, the default first. A type, such as
        ``float``, leaves the default to ``configure``.
    secret : tuple of str
        The settings that every agent knows and no eavesdropper does.
    needs : str
        The network that it takes: ``"connected"`` (the default), ``"balanced"`` or
        ``"undirected"``.
    exact : bool
        If false, a run stops when the agents agree, and reports their bias.
    scrambling_rounds : int
        A run never stops within these first rounds. If the protocol has a setting ``sealed`` and
        that is on, their messages are encrypted.
    tolerates_loss : bool
        If false, links that lose messages for good are refused.
    tolerates_change : bool
        If false, a schedule and agents that start late are refused.
    takes_vectors, takes_weights : bool
        If false, vector values or a weighted network are refused.
    takes_rows : bool
        If true, ``value`` is always a 2-D array of the agent's rows. The default is false.

    Examples
    --------
    Each agent sends its neighbours random masks, which cancel in the sum, and then averages.

    >>> class Masks(edgeveil.Protocol):
    ...     defaults = {"sigma": 100.0}
    ...     needs = "balanced"
    ...     scrambling_rounds = 1
    ...
    ...     def start(self):
    ...         sigma = self.settings["sigma"]
    ...         self.masks = {name: self.random.noise(sigma) for name in self.out_neighbours}
    ...
    ...     def send(self, round):
    ...         return self.masks if round == 0 else self.state
    ...
    ...     def receive(self, round, messages):
    ...         if round == 0:
    ...             change = sum(messages.values()) - sum(self.masks.values())
    ...         else:
    ...             pull = sum(other - self.state for other in messages.values())
    ...             change = pull / (self.max_degree + 1)
    ...         self.state = self.state + change
    >>> edgeveil.simulate("ring:4", [3, 1, 4, 8], protocol=Masks, seed=1).states.round(6)
    array([4., 4., 4., 4.])
    """

    defaults: ClassVar[Mapping[str, Any]] = {}
    secret: ClassVar[tuple[str, ...]] = ()
    needs: ClassVar[Literal["connected", "balanced", "undirected"]] = "connected"
    exact: ClassVar[bool] = True
    scrambling_rounds: ClassVar[int] = 0
    tolerates_loss: ClassVar[bool] = True
    tolerates_change: ClassVar[bool] = True
    takes_vectors: ClassVar[bool] = True
    takes_weights: ClassVar[bool] = True
    takes_rows: ClassVar[bool] = False

    name: str
    value: Any
    state: Any
    in_neighbours: tuple[str, ...]
    out_neighbours: tuple[str, ...]
    neighbour_degrees: tuple[int, ...]
    weights: dict[str, float]
    agent_count: int
    max_degree: int
    settings: Settings
    random: Randomness

    def start(self) -> None:
        """Set the agent up, once its attributes are there. Only this may reshape ``state``."""

    def send(self, round: int) -> Message:
        """Say what the agent sends in this round.

        Parameters
        ----------
        round
            The round's number, from 0.

        Returns
        -------
        message, dict or None
            One message for all out-neighbours, a dict by name with a message for some of them, or
            None for silence. A message is a number, a tuple or array of numbers, or bytes.
        """
        raise NotImplementedError

    def receive(self, round: int, messages: Inbox) -> None:
        """Take this round's messages, and update ``state``.

        Parameters
        ----------
        round
            The round's number, from 0.
        messages
            A dict by sender, in a fixed order. A message that was not sent, or is lost for good,
            is missing. Several numbers arrive as a tuple, or as a read-only array if states are
            arrays.
        """
        raise NotImplementedError

    def neighbour_left(self, name: str) -> None:
        """React to the news that this neighbour, or the last link with it, is gone for good."""

    def neighbour_joined(self, name: str) -> None:
        """React to the news that this neighbour has started."""

    def seal(self, numbers: Any) -> Any:
        """Mark numbers to be encrypted on their link, if the setting ``sealed`` is on.

        Parameters
        ----------
        numbers
            A number, or a tuple or array of numbers.

        Returns
        -------
        object
            What to send in their place: as a whole message, or as the first item of a tuple whose
            other items go in the clear. The receiver gets plain numbers.
        """
        return Sealed(numbers) if self.settings.get("sealed") else numbers

    @classmethod
    def right_answer(cls, values: Any, settings: Settings, round: int) -> Any:
        """Say what the states should reach. Override this to compute something but the mean.

        Parameters
        ----------
        values
            The value of each agent that is present, as an array, or each agent's rows.
        settings
            The run's settings.
        round
            The round that has just ended, for an answer that changes with time.

        Returns
        -------
        float or ndarray
            The answer, in the shape of a state.
        """
        return squeeze_scalars(average_of(np.reshape(values, (len(values), -1))))

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        """Complete and check the settings before a run.

        Parameters
        ----------
        settings
            Change these in place. One whose default is a type is missing unless the user gave it,
            so fill it in with ``setdefault``. Raise ``InputError`` for one that is out of range.
        situation
            The network and the values' range, which defaults may depend on.
        """

    @classmethod
    def secrets_in_use(cls, settings: Settings) -> tuple[str, ...]:
        """Say which keys of ``secret`` a run with these public settings has. By default, all."""
        return cls.secret

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        """Say how the rounds are used. Override this if ``scrambling_rounds`` cannot say it."""
        return Timeline(cls.scrambling_rounds)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float | None:
        """Give the factor by which a round shrinks the error in the long run, or None if unknown.

        The forecast of a run's length and its limit of rounds follow from this.
        """
        return None

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        """Estimate how far scrambling throws a state.

        Rounding at that size stays in the average, so settings that would lose the precision that
        the user asked for can be refused beforehand.
        """
        return 0.0


class AsyncProtocol(Protocol):
    """One agent's part in a protocol without rounds. Subclass it with ``tick`` and ``receive``.

    Each agent acts on the ticks of its own clock, and whenever a message arrives. Nothing is
    retransmitted, and on faulty links a message may be lost, doubled or overtaken. Only what passes
    through ``seal`` is encrypted. The rules and attributes of ``Protocol`` hold here too.

    Attributes
    ----------
    scrambled : bool
        A run never stops while this is false at some agent. It is true by default; set it to false
        in ``start`` if the agent must first finish hiding its value.

    Examples
    --------
    In push-sum, an agent gives half of its mass and of its weight to a random neighbour.

    >>> class PushSum(edgeveil.AsyncProtocol):
    ...     def start(self):
    ...         self.mass = self.value
    ...         self.weight = 1.0
    ...
    ...     def tick(self):
    ...         self.mass = self.mass / 2
    ...         self.weight = self.weight / 2
    ...         return {self.random.choice(self.out_neighbours): (self.mass, self.weight)}
    ...
    ...     def receive(self, sender, message):
    ...         self.mass = self.mass + message[0]
    ...         self.weight = self.weight + message[1]
    ...         self.state = self.mass / self.weight
    >>> edgeveil.simulate("ring:4", [3, 1, 4, 8], protocol=PushSum, seed=1).states.round(6)
    array([4., 4., 4., 4.])
    """

    scrambled: bool = True

    def tick(self) -> Message:
        """Act on a tick of this agent's own clock.

        Returns
        -------
        message, dict or None
            What to send, in any of the forms that ``Protocol.send`` may return.
        """
        raise NotImplementedError

    def receive(self, sender: str, message: Message) -> Message:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Take one message as it arrives, and update ``state``.

        Parameters
        ----------
        sender
            The name of the in-neighbour that sent it.
        message
            A number, several numbers, or bytes.

        Returns
        -------
        message, dict or None
            What to send at once, as for ``tick``.
        """
        raise NotImplementedError
