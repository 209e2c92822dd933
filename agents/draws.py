"""An agent's random numbers. Each draw is recorded, and each can be dictated instead.

To *dictate* a draw is to give its value beforehand. That is the one mechanism behind explicit
perturbations, twins and replay. Draws that are not dictated are hashes of a key and a counter
(``basics/randomness.py``), so one seed fixes them all.

Audits and batches of trials subclass ``Randomness``. They override the small private methods that
make a uniform number or record a draw, and so inherit the same order of draws.
"""

import hashlib
import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from ..basics.errors import RunError
from ..basics.randomness import DISTRIBUTIONS, derived_seed, uniform_draw
from .mistakes import InterfaceMisuse, unknown_neighbour
from .sending import Shape, shape_of

Item = TypeVar("Item")

_DIGIT_BITS = 48
"""A log holds draws as floats, so a residue is recorded as digits of this many bits. Any size up
to a float's 53 bits would be exact, but stored logs depend on this one."""


def residue_digits(residue: int, modulus: int) -> list[float]:
    """Split a residue into the draws that record it, the least significant digit first."""
    shifts = range(0, (modulus - 1).bit_length(), _DIGIT_BITS)
    return [float((residue >> shift) % (1 << _DIGIT_BITS)) for shift in shifts]


def residue_from(digits: list[float]) -> int:
    """Put a residue together again from its ``residue_digits``."""
    return sum(int(digit) << (place * _DIGIT_BITS) for place, digit in enumerate(digits))


class StreamKeys(NamedTuple):
    """The keys that one agent's draws come from. Each is a one-way hash of the seed."""

    own: int
    """The key of its private draws."""
    secret: bytes
    """The key of its residues. It is apart from ``own``, which two draws give away."""
    neighbours: Sequence[str]
    pairs: Sequence[int]
    """The key that it has in common with each of ``neighbours``."""
    public: "StreamKeys | None" = None
    """The keys of the public stream, or None if these are the public stream's."""

    def shared_with(self, neighbour: str, method: str) -> int:
        """The key in common with a neighbour. An error names the ``method`` that asked for it."""
        if self.public is None:
            # Everyone knows the public stream, so it has one key for all pairs.
            return self.own
        try:
            return self.pairs[self.neighbours.index(neighbour)]
        except ValueError:
            raise unknown_neighbour(f"random.{method}() got", neighbour, self.neighbours) from None


class Randomness:
    """One agent's random numbers, which a protocol finds as ``self.random``.

    Draw only from here: these draws are logged, which is what makes replay and audits work. A
    stream that is made without keys gives only the draws that are dictated to it.

    Attributes
    ----------
    public
        A stream with the same methods, whose draws all agents and observers know.

    Methods
    -------
    noise, uniform, choice, residue
        Draws that only this agent knows.
    pair_noise, shared
        Draws that it has in common with one neighbour.

    Other members are internal, and may change.
    """

    __slots__ = (
        "_count",
        "_dictated",
        "_keys",
        "_pair_calls",
        "public_stream",
        "shape",
        "starting_protocol",
        "unlogged_draws",
        "uses_large_integers",
    )

    ideal: Any = None
    """None in a run. An audit only pretends to encrypt, and puts here the object that stands in
    for the rounding that ``Paillier`` would do."""

    def __init__(self, keys: StreamKeys | None, shape: Shape) -> None:
        self._keys = keys
        self._count = 0
        """The number of draws so far. Dictated ones count, so they shift no later draw."""
        self._dictated: deque[float] | None = None
        self._pair_calls: Counter[str] | None = None
        """How often ``pair_noise`` was called for each neighbour. Like ``_dictated`` it is made
        on first use, since a large run has very many streams."""
        self.shape = shape
        """The shape of the agent's state, which noise takes by default."""
        self.unlogged_draws: list[float] = []
        """The draws that the engine has not yet collected for the log."""
        self.public_stream: Randomness | None = None
        """The public stream, once it is in use."""
        self.starting_protocol: Any = None
        """The protocol while its ``start`` runs, when the state may still change shape."""
        self.uses_large_integers = False
        """Whether its agent deals in integers that floats may not hold."""

    @property
    def public(self) -> "Randomness":
        """A stream that all agents and observers know: everyone's k-th draw is the same."""
        if self.public_stream is None:
            public_keys = None if self._keys is None else self._keys.public
            self.public_stream = Randomness(public_keys, self.shape)
        self.public_stream.shape = self._noise_shape(None)
        return self.public_stream

    def noise(
        self, deviation: Any = 1.0, distribution: str = "normal", shape: int | Shape | None = None
    ) -> Any:
        """Draw noise of mean 0, to hide a value with.

        Parameters
        ----------
        deviation
            The standard deviation, whatever the distribution. An array gives each entry its own.
        distribution
            ``"normal"``, ``"uniform"`` or ``"laplace"``.
        shape
            The shape of the result. By default it is that of the agent's state.

        Returns
        -------
        float or ndarray
            One number, or an array of independent ones.
        """
        return self._draw_noise(
            deviation, distribution, self._noise_shape(shape), self._next_uniform
        )

    def pair_noise(
        self,
        neighbour: str,
        deviation: Any = 1.0,
        distribution: str = "normal",
        shape: int | Shape | None = None,
    ) -> Any:
        """Draw noise that both ends of a link know, as if they had agreed on it beforehand.

        Parameters
        ----------
        neighbour
            The name of the other end. The two ends' k-th calls for each other give the same.
        deviation, distribution, shape
            As for ``noise``.

        Returns
        -------
        float or ndarray
            The same at both ends, so one of them must subtract it if it is to cancel.
        """
        if self._pair_calls is None:
            self._pair_calls = Counter()
        self._pair_calls[neighbour] += 1
        uniform_for_entry = self._pair_uniforms(neighbour, self._pair_calls[neighbour])
        entries = itertools.count()
        return self._draw_noise(
            deviation,
            distribution,
            self._noise_shape(shape),
            lambda: uniform_for_entry(next(entries)),
        )

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        """Draw one number for secret structure, such as a weight. The auditor holds it fixed.

        Parameters
        ----------
        low, high
            The ends of the range. For uniform noise that hides a value, use ``noise``.

        Returns
        -------
        float
        """
        value = self._next_dictated()
        if math.isnan(value):
            value = low + (high - low) * self._next_uniform()
        return self._record_draw(value)

    def shared(self, neighbour: str, number: int, low: float, high: float) -> float:
        """Draw as ``uniform`` does, but a number that both ends of a link know.

        Parameters
        ----------
        neighbour
            The name of the other end.
        number
            Which of the pair's draws this is, such as the round. Equal numbers give equal draws.
        low, high
            The ends of the range.

        Returns
        -------
        float
        """
        # This is _next_dictated, written out because it may run for every link in every round.
        value = self._dictated.popleft() if self._dictated else math.nan
        if math.isnan(value):
            value = low + (high - low) * self._shared_uniform(neighbour, number)
        return self._record_draw(value)

    def choice(self, items: Iterable[Item]) -> Item:
        """Pick one item, each being as likely as the others.

        Parameters
        ----------
        items
            At least one item, such as ``self.out_neighbours``.

        Returns
        -------
        object
            The item. The log records its position.
        """
        # A set's order differs from one process to the next.
        listed = sorted(items, key=repr) if isinstance(items, set | frozenset) else list(items)
        if not listed:
            raise InterfaceMisuse(
                "random.choice() got nothing to choose from. Check for that first."
            )
        position = self._next_dictated()
        if math.isnan(position):
            position = len(listed) * self._next_uniform() // 1
        return listed[int(self._record_draw(position))]

    def residue(self, modulus: int) -> int:
        """Draw a mask for modular arithmetic, from a cryptographic stream.

        From then on, the integers that this agent sends arrive as ``int`` and not as floats.

        Parameters
        ----------
        modulus
            A whole number from 1, of any size.

        Returns
        -------
        int
            Exactly uniform from 0 to ``modulus - 1``.
        """
        unchecked: object = modulus
        if not isinstance(unchecked, Integral) or modulus < 1:
            raise InterfaceMisuse(
                f"random.residue() needs a whole number from 1, and got {modulus!r}."
            )
        self.uses_large_integers = True
        # A dictated residue needs no key. The 0 only tells how many digits to take.
        residue = 0 if self._dictated else self._uniform_residue(int(modulus))
        digits = [
            self._record_draw(self._next_dictated() if self._dictated else digit)
            for digit in residue_digits(residue, int(modulus))
        ]
        return residue_from(digits)

    def dictate(self, values: Iterable[float]) -> None:
        """Queue these as the next draws. A NaN leaves its draw to chance."""
        if self._dictated is None:
            self._dictated = deque()
        self._dictated.extend(values)

    def _noise_shape(self, requested: Any) -> Shape:
        """The shape that the caller asked for, or else the state's shape at this moment."""
        if requested is not None:
            return tuple(np.ravel(requested).astype(np.int64).tolist())
        if self.starting_protocol is None:
            return self.shape
        return shape_of(self.starting_protocol.state, self.shape)

    def _draw_noise(
        self, deviation: Any, distribution: str, shape: Shape, next_uniform: Callable[[], float]
    ) -> Any:
        """Make noise entry by entry, so that each entry is a draw that can be dictated alone."""
        if distribution not in DISTRIBUTIONS:
            raise InterfaceMisuse(
                f"noise cannot be {distribution!r}. Choose {', '.join(DISTRIBUTIONS)}."
            )
        if shape:
            sizes: list[float] = np.broadcast_to(deviation, shape).ravel().tolist()
            entries = [self._draw_noise(size, distribution, (), next_uniform) for size in sizes]
            return np.array(entries).reshape(shape)
        # This is _next_dictated, written out because it may run for every link in every round.
        value = self._dictated.popleft() if self._dictated else math.nan
        if math.isnan(value):
            value = deviation * self._unit_noise(distribution, next_uniform())
        return self._record_draw(value)

    def _next_dictated(self) -> float:
        """Take the next dictated draw off the queue, or give NaN if there is none."""
        return self._dictated.popleft() if self._dictated else math.nan

    def _record_draw(self, value: float) -> float:
        """Count a draw, record it for the log, and hand it back. Every draw ends here."""
        if type(value) is not float and np.ndim(value):
            raise InterfaceMisuse(
                "this draw is one number, and got an array as an argument. Give noise() a `shape`."
            )
        self._count += 1
        self.unlogged_draws.append(value)
        return value

    def _next_uniform(self) -> float:
        """The uniform number between 0 and 1 behind this agent's next private draw."""
        # The `or` saves a call in the usual case, in which there are keys.
        return uniform_draw((self._keys or self._require_keys()).own, self._count)

    def _shared_uniform(self, neighbour: str, number: int) -> float:
        """The uniform number between 0 and 1 behind a ``shared`` draw."""
        key = (self._keys or self._require_keys()).shared_with(neighbour, "shared")
        return uniform_draw(key, number)

    def _pair_uniforms(self, neighbour: str, call: int) -> Callable[[int], float]:
        """A function that gives the uniform number behind each entry of one ``pair_noise``.

        Each call has a stream of its own, so the two ends stay in step whatever their shapes.
        """
        if self._keys is None:
            return self._refuse_draw
        stream = derived_seed(self._keys.shared_with(neighbour, "pair_noise"), f"noise/{call}")
        return lambda entry: uniform_draw(stream, entry)

    def _unit_noise(self, distribution: str, probability: float) -> float:
        """Turn a uniform number into noise of mean 0 and standard deviation 1."""
        return float(DISTRIBUTIONS[distribution](probability))

    def _uniform_residue(self, modulus: int) -> int:
        """Hash until the result is below the modulus. Taking a remainder would favour low ones."""
        bits = (modulus - 1).bit_length()
        if bits == 0:
            return 0
        secret = self._require_keys().secret
        attempt = 0
        while True:
            digest = hashlib.shake_256(b"%s/%d/%d" % (secret, self._count, attempt))
            candidate = int.from_bytes(digest.digest(bits // 8 + 1)) % (1 << bits)
            if candidate < modulus:
                return candidate
            attempt += 1

    def _require_keys(self) -> StreamKeys:
        return self._refuse_draw() if self._keys is None else self._keys

    def _refuse_draw(self, entry: int = 0) -> NoReturn:
        """Fail, because a stream without keys has used up the draws that were dictated to it."""
        raise RunError("the protocol draws more random numbers than were recorded")
