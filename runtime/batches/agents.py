"""Agents whose values, draws and messages are arrays over the trials."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from typing import Any, NoReturn, cast

import numpy as np

from ...agents.agent import Agent
from ...agents.draws import Randomness
from ...agents.mistakes import unknown_neighbour
from ...agents.protocol import Sealed
from ...agents.sending import Shape, numbers_in, shape_of
from ...basics import randomness
from ...basics.arrays import Floats
from ...basics.randomness import DISTRIBUTIONS, derived_seed, stream_keys_by_seed, uniform_draws
from ...network.messages import Message, as_message, is_large_integer
from ...network.topology import Topology
from .trial_array import INTEGERS, IntegerTrialArray, TrialArray, Unbatchable, entries_of


class BatchKeys:
    """The keys that ``Ensemble.streams`` makes from one seed, for many. Most are never needed."""

    def __init__(self, seeds: Sequence[int], topology: Topology, watched: bool) -> None:
        self.seeds, self._topology, self.watched = seeds, topology, watched
        self.call_keys = cache(self._call_keys)

    @cached_property
    def own(self) -> randomness.Keys:
        return stream_keys_by_seed(self.seeds, "agents", self._topology.agents).T.copy()

    @cached_property
    def public(self) -> randomness.Keys:
        return np.array([derived_seed(seed, "public") for seed in self.seeds], np.uint64)

    @cached_property
    def _pairs(self) -> randomness.Keys:
        return stream_keys_by_seed(self.seeds, "pairs", self._topology.links).T.copy()

    @cached_property
    def _pair_links(self) -> list[dict[str, int]]:
        topology, linked = self._topology, self._topology.neighbourhoods()
        pairs = list(
            zip(topology.named(linked.indices), topology.pair_links().tolist(), strict=True)
        )
        return [dict(pairs[slice(*linked.indptr[at : at + 2])]) for at in range(topology.agents)]

    def pair_link(self, agent: int | None, neighbour: str, method: str) -> int | None:
        if agent is not None and neighbour not in (links := self._pair_links[agent]):
            raise unknown_neighbour(f"random.{method}() got", neighbour, list(links))
        return None if agent is None else self._pair_links[agent][neighbour]

    def pair(self, link: int | None) -> randomness.Keys:
        return self.public if link is None else self._pairs[link]

    def _call_keys(self, link: int | None, call: int) -> randomness.Keys:
        keys: list[int] = self.pair(link).tolist()
        return np.array([derived_seed(key, f"noise/{call}") for key in keys], np.uint64)


class BatchRandomness(Randomness):
    """``number`` is its agent's, or None for the public stream."""

    __slots__ = ("_keyring", "_number", "keeps")
    _count: int

    def __init__(self, keyring: BatchKeys, number: int | None, shape: Shape) -> None:
        super().__init__(None, shape)
        self._keyring, self._number = keyring, number
        self.keeps = number is None and keyring.watched
        """Whether its draws are wanted. They would fill the memory otherwise."""

    @property
    def public(self) -> Randomness:
        self.opened = self.opened or BatchRandomness(self._keyring, None, self.shape)
        return super().public

    def choice(self, items: Iterable[Any]) -> Any:
        listed = sorted(items, key=repr) if isinstance(items, set | frozenset) else list(items)
        if len(listed) > 1 and not set(map(type, listed)) <= {int, float}:
            raise Unbatchable("it makes a choice that differs between trials")
        places = self._kept(len(listed) * self._chance() // 1).each.astype(np.int64)
        kind = IntegerTrialArray if int in map(type, listed) else TrialArray
        return kind(np.array(listed, np.float64)[places]) if len(listed) > 1 else listed[0]

    def residue(self, modulus: int) -> NoReturn:
        raise Unbatchable(INTEGERS)

    def _chance(self) -> Any:
        keys = self._keyring.public if self._number is None else self._keyring.own[self._number]
        return _drawn(keys, self._count)

    def _shared_chance(self, neighbour: str, number: int) -> Any:
        link = self._keyring.pair_link(self._number, neighbour, "shared")
        return _drawn(self._keyring.pair(link), number)

    def _pair_chances(self, neighbour: str, call: int) -> Callable[[int], Any]:
        keys = self._keyring.call_keys(
            self._keyring.pair_link(self._number, neighbour, "pair_noise"), call
        )
        return lambda number: _drawn(keys, number)

    def _unit_noise(self, distribution: str, chance: Any) -> Any:
        return TrialArray(DISTRIBUTIONS[distribution](chance.each))

    def _kept(self, value: Any) -> Any:
        self._count += 1
        self.fresh += [value] * self.keeps
        return value


def _drawn(keys: randomness.Keys, number: int) -> TrialArray:
    return TrialArray(uniform_draws(keys, np.array([number])))


class BatchAgent(Agent):
    """Sealing changes no number, so it is left out."""

    def frozen(self, message: Any) -> Message:
        if type(message) is TrialArray:
            return message
        numbers = flattened(message)
        if TrialArray not in map(type, numbers):
            return as_message(self.numbers(numbers), self.shape)
        if len(numbers) == 1 or not self.shape:
            return numbers[0] if len(numbers) == 1 else tuple(numbers)
        array = np.array(numbers, np.object_)
        array.flags.writeable = False
        return array.reshape(self.shape) if array.size == math.prod(self.shape) else array

    def columns(self, count: int) -> list[Floats]:
        """Its state: an array over the trials for each of its numbers."""
        state = self.protocol.state
        if type(state) is TrialArray and not self.shape:
            return [state.each]
        if shape_of(state, ()) != self.shape:
            raise Unbatchable("its state changes shape")
        return [entries_of(each, count) for each in flattened(state)]


def flattened(piece: Any) -> list[Any]:
    kind = type(cast(object, piece))
    if issubclass(kind, TrialArray):
        return [TrialArray(piece.each)]
    if kind is bytes:
        raise Unbatchable("it sends bytes")
    if is_large_integer(piece):
        raise Unbatchable(INTEGERS)
    if kind is Sealed:
        return flattened((piece.secret, piece.clear))
    items = piece.ravel().tolist() if kind is np.ndarray else piece
    if isinstance(items, tuple | list):
        return [number for item in cast(Any, items) for number in flattened(item)]
    return list(map(float, numbers_in(piece)))
