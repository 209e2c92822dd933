"""Random streams for a batch: each draw holds, for each trial, what that trial would draw alone.

A draw is a hash of a stream's key and the draw's number. So with an array of keys, one for each
trial's seed, all trials draw in one step.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from typing import Any, NoReturn

import numpy as np

from ...agents.draws import Randomness
from ...agents.mistakes import unknown_neighbour
from ...agents.sending import Shape
from ...basics.randomness import (
    DISTRIBUTIONS,
    Keys,
    derived_seed,
    stream_keys_by_seed,
    uniform_draws,
)
from ...network.topology import Topology
from .trial_array import LARGE_INTEGERS, IntegerTrialArray, TrialArray, Unbatchable


class BatchKeys:
    """The keys that ``seeded_streams`` makes from one seed, here for each seed of a batch.

    Most protocols need only some kinds of key, so each kind is made on first use.
    """

    def __init__(self, seeds: Sequence[int], topology: Topology, keeps_public_draws: bool) -> None:
        self._seeds = seeds
        self._topology = topology
        self.keeps_public_draws = keeps_public_draws
        # Both ends of a link ask for the same keys, and deriving them is slow.
        self.pair_noise_keys = cache(self._derive_pair_noise_keys)

    @cached_property
    def by_agent(self) -> Keys:
        """The private streams' keys, with a row for each agent and a column for each trial."""
        return stream_keys_by_seed(self._seeds, "agents", self._topology.agents).T.copy()

    @cached_property
    def public(self) -> Keys:
        """The public stream's key in each trial."""
        return np.array([derived_seed(seed, "public") for seed in self._seeds], np.uint64)

    @cached_property
    def _by_link(self) -> Keys:
        """The keys that neighbours share, with a row for each link and a column for each trial."""
        return stream_keys_by_seed(self._seeds, "pairs", self._topology.links).T.copy()

    @cached_property
    def _pair_links(self) -> list[dict[str, int]]:
        """For each agent, and each neighbour by name, the link whose key the two share."""
        topology = self._topology
        adjacency = topology.neighbourhoods()
        names = topology.named(adjacency.indices)
        pairs = list(zip(names, topology.pair_links().tolist(), strict=True))
        starts: list[int] = adjacency.indptr.tolist()
        return [dict(pairs[starts[agent] : starts[agent + 1]]) for agent in range(topology.agents)]

    def pair_link(self, agent: int | None, neighbour: str, method: str) -> int | None:
        """The link whose key an agent shares with a neighbour. None is for the public stream.

        ``method`` is the protocol's call, which is named if the neighbour is unknown.
        """
        if agent is None:
            return None
        links = self._pair_links[agent]
        if neighbour not in links:
            raise unknown_neighbour(f"random.{method}() got", neighbour, list(links))
        return links[neighbour]

    def pair_keys(self, link: int | None) -> Keys:
        """The key that a link's two ends share in each trial, or for None the public key."""
        return self.public if link is None else self._by_link[link]

    def _derive_pair_noise_keys(self, link: int | None, call: int) -> Keys:
        """The key in each trial for one call of ``pair_noise``, which has a stream to itself."""
        keys: list[int] = self.pair_keys(link).tolist()
        return np.array([derived_seed(key, f"noise/{call}") for key in keys], np.uint64)


class BatchRandomness(Randomness):
    """One agent's stream in all trials at once. With None as ``agent``, it is the public stream.

    It replaces those methods of ``Randomness`` that make a single uniform number or use one.
    """

    __slots__ = ("_agent", "_batch_keys", "keeps_draws")
    _count: int

    def __init__(self, batch_keys: BatchKeys, agent: int | None, shape: Shape) -> None:
        super().__init__(None, shape)
        self._batch_keys = batch_keys
        self._agent = agent
        self.keeps_draws = agent is None and batch_keys.keeps_public_draws
        """Whether it keeps its ``unlogged_draws``. Keeping everyone's would fill the memory."""

    @property
    def public(self) -> Randomness:
        if self.public_stream is None:
            self.public_stream = BatchRandomness(self._batch_keys, None, self.shape)
        return super().public

    def choice(self, items: Iterable[Any]) -> Any:
        """Choose in each trial. Only numbers can differ between trials; a name, say, cannot."""
        listed = sorted(items, key=repr) if isinstance(items, set | frozenset) else list(items)
        item_types = set(map(type, listed))
        if len(listed) > 1 and not item_types <= {int, float}:
            raise Unbatchable("it makes a choice that differs between trials")
        # A single run uses up a draw even if there is only one item.
        indices = self._record_draw(len(listed) * self._next_uniform() // 1).entries.astype(
            np.int64
        )
        if len(listed) <= 1:
            return listed[0]
        array_class = IntegerTrialArray if int in item_types else TrialArray
        return array_class(np.array(listed, np.float64)[indices])

    def residue(self, modulus: int) -> NoReturn:
        raise Unbatchable(LARGE_INTEGERS)

    def _next_uniform(self) -> Any:
        """This stream's next uniform number."""
        if self._agent is None:
            return _uniform_by_trial(self._batch_keys.public, self._count)
        return _uniform_by_trial(self._batch_keys.by_agent[self._agent], self._count)

    def _shared_uniform(self, neighbour: str, number: int) -> Any:
        """The uniform number behind ``shared``, which the neighbour gets too."""
        link = self._batch_keys.pair_link(self._agent, neighbour, "shared")
        return _uniform_by_trial(self._batch_keys.pair_keys(link), number)

    def _pair_uniforms(self, neighbour: str, call: int) -> Callable[[int], Any]:
        """A function that gives the uniform numbers behind one call of ``pair_noise``, by index."""
        link = self._batch_keys.pair_link(self._agent, neighbour, "pair_noise")
        keys = self._batch_keys.pair_noise_keys(link, call)
        return lambda number: _uniform_by_trial(keys, number)

    def _unit_noise(self, distribution: str, probability: Any) -> Any:
        """Turn a uniform number into noise of deviation 1."""
        return TrialArray(DISTRIBUTIONS[distribution](probability.entries))

    def _record_draw(self, value: Any) -> Any:
        """Count a draw, list it if that is wanted, and pass it on."""
        self._count += 1
        if self.keeps_draws:
            self.unlogged_draws.append(value)
        return value


def _uniform_by_trial(keys: Keys, draw_number: int) -> TrialArray:
    """The uniform draw with this number, from each trial's stream."""
    return TrialArray(uniform_draws(keys, np.array([draw_number])))
