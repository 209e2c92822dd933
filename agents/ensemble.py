"""Make the agents of one protocol on one network, each with what it may know and no more."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np

from ..basics.arrays import Floats
from ..basics.randomness import derived_bytes, derived_seed, stream_bytes, stream_keys
from ..basics.rows import Rows
from ..network.ciphers import Cipher, link_key
from ..network.messages import is_large_integer
from ..network.presence import GONE, ON, Presence
from ..network.topology import UNIT_WEIGHT, Topology
from .agent import Agent, Neighbourhood, SealingAgent, Seals
from .blocks import Euler
from .built_in import Shortcuts
from .catalogue import ProtocolChoice
from .draws import Keys, Randomness
from .protocol import Timeline
from .sending import Shape
from .settings import Settings

Kind = TypeVar("Kind", bound=Agent)

_SECRET_BYTES = 32


@dataclass(frozen=True, eq=False)
class Ensemble:
    """One protocol with its settings on one network: all that agents have in common."""

    topology: Topology
    protocol: ProtocolChoice
    settings: Settings
    changing: bool = False
    """Whether agents or links come and go."""
    exact_integers: bool = True
    """False for a log of format version 1, whose messages were rounded to floats."""
    rows: Rows | None = None

    @property
    def sealed(self) -> bool:
        return bool(self.settings.get("sealed"))

    @property
    def timeline(self) -> Timeline:
        return self.protocol.kind.timeline(self.settings)

    @property
    def shortcuts(self) -> Shortcuts:
        return Shortcuts() if self.changing else self.protocol.shortcuts

    @cached_property
    def _has_large_setting(self) -> bool:
        return any(map(is_large_integer, self.settings.values()))

    def averager(self) -> Euler:
        assert self.shortcuts.averager is not None
        return self.shortcuts.averager(self.settings)

    def neighbourhood(self, number: int, presence: Presence | None = None) -> Neighbourhood:
        topology = self.topology
        inward = topology.in_links.data[slice(*topology.in_links.indptr[number : number + 2])]
        outward = np.arange(
            int(topology.first_out_link[number]), int(topology.first_out_link[number + 1])
        )
        degrees, standing = topology.in_degrees, ()
        if presence is not None:
            ends = np.append(topology.senders[inward], topology.receivers[outward])
            linked = ends[presence.links[np.append(inward, outward)] != GONE]
            degrees, standing = presence.in_degrees, topology.named(sorted(set(linked.tolist())))
            inward, outward = (each[presence.links[each] == ON] for each in (inward, outward))
        heard = topology.senders[inward]
        names = tuple(topology.named(heard))
        weights = dict.fromkeys(names, UNIT_WEIGHT)
        if topology.weights is not None:
            weights = dict(zip(names, topology.weights[inward].tolist(), strict=True))
        reached = tuple(topology.named(topology.receivers[outward]))
        return Neighbourhood(names, reached, tuple(degrees[heard].tolist()), weights, (*standing,))

    def agent(self, number: int, value: Any, random: Randomness, kind: type[Kind] = Agent) -> Kind:
        topology, choice = self.topology, self.protocol
        value = value if self.rows is None else self.rows.of(number, value)
        protocol, around = choice.instance(), self.neighbourhood(number)
        protocol.name, protocol.state, protocol.random = topology.names[number], value, random
        protocol.agent_count, protocol.max_degree = topology.agents, topology.max_degree
        protocol.settings = MappingProxyType(self.settings)
        if "value" not in choice.claimed:
            protocol.value = read_only(value)
        random.counts_exactly = self._has_large_setting
        trusted = choice.built_in and not self.sealed
        agent = kind(protocol, around.out_neighbours, trusted, self.exact_integers)
        agent.settle(around, "weights" not in choice.claimed)
        return agent

    def streams(
        self, seed: int, dimension: int, kind: Callable[..., Randomness] = Randomness
    ) -> list[Randomness]:
        topology, linked = self.topology, self.topology.neighbourhoods()
        public = Keys(
            derived_seed(seed, "public"), derived_bytes(seed, "public residues", 32), (), ()
        )
        own: list[int] = stream_keys(seed, "agents", topology.agents).tolist()
        secrets = stream_bytes(seed, "residues", _SECRET_BYTES * topology.agents)
        pairs = array(
            "Q", stream_keys(seed, "pairs", topology.links)[topology.pair_links()].tobytes()
        )
        names, starts = topology.named(linked.indices), linked.indptr.tolist()
        streams: list[Randomness] = []
        for number, key in enumerate(own):
            first, stop = starts[number : number + 2]
            secret = secrets[_SECRET_BYTES * number : _SECRET_BYTES * (number + 1)]
            keys = Keys(key, secret, names[first:stop], pairs[first:stop], public)
            streams.append(kind(keys, value_shape(dimension)))
        return streams

    def agents(self, values: Floats, streams: list[Randomness], seed: int) -> list[Agent]:
        """``seed`` serves only for the links' keys."""
        starts = [(number, own_state(values[number]), each) for number, each in enumerate(streams)]
        if not self.sealed:
            return [self.agent(*start) for start in starts]
        topology, timing = self.topology, self.protocol.timing
        agents = [self.agent(*start, SealingAgent) for start in starts]
        for agent in agents:
            agent.seals = Seals([], {}, timing.phase(self.timeline.scrambling), timing.seal_label)
        for link in range(topology.links):
            cipher = Cipher(link_key(seed, link))
            agents[int(topology.senders[link])].seals.sealers.append(cipher)
            agents[int(topology.receivers[link])].seals.openers[topology.ends(link)[0]] = cipher
        return [*agents]


def value_shape(dimension: int) -> Shape:
    return (dimension,) if dimension > 1 else ()


def own_state(row: Floats) -> Any:
    # A copy, because a row of an array keeps the whole array within reach as its base.
    return float(row[0]) if len(row) == 1 else row.copy()


def read_only(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    copy: Any = value.copy()  # pyright: ignore[reportUnknownVariableType]
    copy.flags.writeable = False
    return copy
