"""Find the links and agents that a user names. A link is ``A:B``, or the pair ``["A", "B"]``."""

from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Bools
from ..basics.errors import InputError
from .topology import Topology

Name = str | int
LinkName = str | tuple[Name, Name]


def link_number(topology: Topology, link: LinkName) -> int:
    """Give the number of a named link.

    Agents' names may hold colons themselves. So ``a:1:b`` is split at whichever colon leaves an
    agent on both sides, and is refused if several do.
    """
    if not isinstance(link, str):
        return topology.link(*link)
    splits = [(link[:index], link[index + 1 :]) for index, char in enumerate(link) if char == ":"]
    valid_splits = [ends for ends in splits if all(map(topology.has_agent, ends))]
    if not splits or len(valid_splits) > 1:
        raise InputError(
            f"cannot tell which link {link!r} is. Write A:B for the link from A to B; "
            'in a scenario file or from Python, the pair ["A", "B"] works for any names.'
        )
    # If no split is valid, the topology refuses the first, and says which agent is unknown.
    sender, receiver = (valid_splits or splits)[0]
    return topology.link(sender, receiver)


def link_mask(topology: Topology, links: Sequence[LinkName]) -> Bools:
    """Mark the named links among all of the network's. The name ``all`` marks every link."""
    mask = np.full(topology.links, "all" in links)
    mask[[link_number(topology, link) for link in links if link != "all"]] = True
    return mask


def agent_mask(topology: Topology, agents: Sequence[Name]) -> Bools:
    """Mark the named agents among all of the network's."""
    mask = np.zeros(topology.agents, dtype=np.bool_)
    mask[[topology.agent(name) for name in agents]] = True
    return mask
