"""Set agents up, each with what it may know and no more. Every feature gets its agents here.

Features differ in three things only: the kind of number that the values are (floats, arrays over
trials, or traced numbers), the random streams, and the class that wraps each protocol object.
"""

from array import array
from collections.abc import Callable, Iterable, Sequence
from types import MappingProxyType
from typing import Any, TypeVar, cast

import numpy as np

from ..basics.arrays import Floats
from ..basics.randomness import derived_bytes, derived_seed, stream_bytes, stream_keys
from ..network.ciphers import Cipher, link_key
from .agent import Agent, LinkCiphers, SealingAgent
from .deployment import Deployment, value_shape
from .dictation import DictatedDraws
from .draws import Randomness, StreamKeys
from .sending import Shape
from .settings import Settings

AgentT = TypeVar("AgentT", bound=Agent)
RandomnessT = TypeVar("RandomnessT", bound=Randomness)

_SECRET_BYTES = 32
"""The key of a cryptographic stream has 256 bits, the security level of SHAKE-256."""


def make_agents(
    deployment: Deployment,
    values: Floats | Sequence[Sequence[Any]],
    streams: Sequence[Randomness],
    agent_class: type[AgentT] = Agent,
    *,
    numbers: Iterable[int] | None = None,
    draws: DictatedDraws | None = None,
    settings: Settings | None = None,
    cipher_seed: int | None = None,
) -> list[AgentT]:
    """One agent for each row of ``values`` and each stream. None of them has started yet.

    ``numbers`` says which agents of the network these are, if they are not all of them. ``draws``
    are dictated to their streams. ``settings`` replace the deployment's own, as arrays over trials
    do. With a ``cipher_seed``, a sealed deployment really encrypts; other uses only pretend to.
    """
    if cipher_seed is not None and deployment.sealed:
        agent_class = cast(type[AgentT], SealingAgent)
    shared_settings = MappingProxyType(deployment.settings if settings is None else settings)
    numbers = range(deployment.topology.agents) if numbers is None else numbers
    agents: list[AgentT] = []
    for number, row, random in zip(numbers, values, streams, strict=True):
        if draws is not None:
            random.dictate(draws.of(number))
        agents.append(_make_agent(deployment, number, row, random, shared_settings, agent_class))
    if cipher_seed is not None and deployment.sealed:
        _hand_out_ciphers(deployment, cast(list[SealingAgent], agents), cipher_seed)
    return agents


def _make_agent(
    deployment: Deployment,
    number: int,
    row: Floats | Sequence[Any],
    random: Randomness,
    settings: Settings,
    agent_class: type[AgentT],
) -> AgentT:
    """Make a protocol object, give it the attributes that ``Protocol`` promises, and wrap it."""
    topology = deployment.topology
    choice = deployment.protocol
    # The numbers are copied out, because a row of an array keeps everyone's values within reach.
    entries = row.tolist() if isinstance(row, np.ndarray) else row
    value = entries[0] if len(entries) == 1 else np.array(entries)
    if deployment.row_layout is not None:
        value = deployment.row_layout.of(number, value)
    protocol = choice.instance()
    protocol.name = topology.names[number]
    protocol.state = value
    protocol.random = random
    protocol.agent_count = topology.agents
    protocol.max_degree = topology.max_degree
    protocol.settings = settings
    if "value" not in choice.claimed:
        protocol.value = read_only(value)
    random.uses_large_integers = deployment.has_large_setting
    neighbourhood = deployment.neighbourhood(number)
    trusted = choice.built_in and not deployment.sealed
    agent = agent_class(protocol, neighbourhood.out_neighbours, trusted, deployment.exact_integers)
    agent.set_neighbours(neighbourhood, with_weights="weights" not in choice.claimed)
    return agent


def _hand_out_ciphers(deployment: Deployment, agents: list[SealingAgent], seed: int) -> None:
    """Give each link a key of its own, which only its two ends hold."""
    topology = deployment.topology
    seal_label = deployment.protocol.timing.seal_label
    for agent in agents:
        agent.ciphers = LinkCiphers([], {}, deployment.sealed_rounds, seal_label)
    for link in range(topology.links):
        cipher = Cipher(link_key(seed, link))
        agents[int(topology.senders[link])].ciphers.outgoing.append(cipher)
        agents[int(topology.receivers[link])].ciphers.incoming[topology.ends(link)[0]] = cipher


def seeded_streams(
    deployment: Deployment,
    seed: int,
    dimension: int,
    make_stream: Callable[[StreamKeys, Shape], RandomnessT] = Randomness,
) -> list[RandomnessT]:
    """Each agent's random stream, with its own keys and those that it shares with neighbours."""
    topology = deployment.topology
    public_keys = StreamKeys(
        derived_seed(seed, "public"), derived_bytes(seed, "public residues", _SECRET_BYTES), (), ()
    )
    own_keys: list[int] = stream_keys(seed, "agents", topology.agents).tolist()
    secrets = stream_bytes(seed, "residues", _SECRET_BYTES * topology.agents)
    # A slice of an array.array is a copy, so it does not lead back to the other agents' keys.
    pair_keys = array(
        "Q", stream_keys(seed, "pairs", topology.links)[topology.pair_links()].tobytes()
    )
    adjacency = topology.neighbourhoods()
    neighbour_names = topology.named(adjacency.indices)
    starts: list[int] = adjacency.indptr.tolist()
    streams: list[RandomnessT] = []
    for number, own_key in enumerate(own_keys):
        pairs = slice(starts[number], starts[number + 1])
        secret = secrets[_SECRET_BYTES * number : _SECRET_BYTES * (number + 1)]
        keys = StreamKeys(own_key, secret, neighbour_names[pairs], pair_keys[pairs], public_keys)
        streams.append(make_stream(keys, value_shape(dimension)))
    return streams


def read_only(value: Any) -> Any:
    """A copy of an array that a protocol cannot change in place. A number needs none."""
    if not isinstance(value, np.ndarray):
        return value
    copy: Any = value.copy()  # pyright: ignore[reportUnknownVariableType]
    copy.flags.writeable = False
    return copy
