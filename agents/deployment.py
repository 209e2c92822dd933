"""A protocol deployed on a network: all that its agents have in common."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..basics.rows import RowLayout
from ..network.messages import is_large_integer
from ..network.presence import GONE, ON, Presence
from ..network.topology import UNIT_WEIGHT, Topology
from .agent import Neighbourhood
from .blocks import AVERAGING_SETTINGS, Euler
from .built_in import Shortcuts
from .catalogue import ProtocolChoice
from .protocol import Timeline
from .sending import Shape
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Deployment:
    """One protocol with its settings on one network. It holds no agent's value or draws."""

    topology: Topology
    protocol: ProtocolChoice
    settings: Settings
    changing: bool = False
    """Whether agents or links come and go."""
    exact_integers: bool = True
    """False for a log of format version 1, whose messages were rounded to floats."""
    row_layout: RowLayout | None = None
    """How many rows each agent holds, if values are tables and not numbers or vectors."""

    @property
    def sealed(self) -> bool:
        """Whether links encrypt the scrambling rounds, and what ``Protocol.seal`` marks."""
        return bool(self.settings.get("sealed"))

    @property
    def sealed_rounds(self) -> int:
        """The number of first rounds in which every message is sealed, marked or not."""
        return self.protocol.timing.phase(self.timeline.scrambling) if self.sealed else 0

    @property
    def offers_momentum(self) -> bool:
        """Whether its setting ``averaging`` is our choice of rules, and not just a namesake."""
        return self.protocol.kind.defaults.get("averaging") == AVERAGING_SETTINGS["averaging"]

    @property
    def uses_momentum(self) -> bool:
        return self.offers_momentum and self.settings.get("averaging") == "momentum"

    def settings_with_momentum(self) -> dict[str, Any]:
        """The same settings, with momentum in place of the standard averaging rule."""
        others = {key: value for key, value in self.settings.items() if key != "epsilon2"}
        return others | {"averaging": "momentum"}

    @property
    def timeline(self) -> Timeline:
        return self.protocol.kind.timeline(self.settings)

    @property
    def shortcuts(self) -> Shortcuts:
        """The protocol's shortcuts, which hold only if the network does not change."""
        return Shortcuts() if self.changing else self.protocol.shortcuts

    @cached_property
    def has_large_setting(self) -> bool:
        """Whether a setting is an integer too large for a float, so messages must keep theirs."""
        return any(map(is_large_integer, self.settings.values()))

    def averager(self) -> Euler:
        """A new stepper for the averaging phase. Only for protocols whose shortcuts have one."""
        assert self.shortcuts.averager is not None
        return self.shortcuts.averager(self.settings)

    def neighbourhood(self, number: int, presence: Presence | None = None) -> Neighbourhood:
        """An agent's neighbours, over the links that ``presence`` has up, or else over all."""
        topology = self.topology
        in_links = topology.in_links.data[slice(*topology.in_links.indptr[number : number + 2])]
        out_links = np.arange(
            int(topology.first_out_link[number]), int(topology.first_out_link[number + 1])
        )
        in_degrees = topology.in_degrees
        linked: tuple[str, ...] = ()
        if presence is not None:
            far_ends = np.append(topology.senders[in_links], topology.receivers[out_links])
            is_linked = presence.links[np.append(in_links, out_links)] != GONE
            linked = tuple(topology.named(sorted(set(far_ends[is_linked].tolist()))))
            in_degrees = presence.in_degrees
            in_links = in_links[presence.links[in_links] == ON]
            out_links = out_links[presence.links[out_links] == ON]
        senders = topology.senders[in_links]
        in_neighbours = tuple(topology.named(senders))
        if topology.weights is None:
            weights = dict.fromkeys(in_neighbours, UNIT_WEIGHT)
        else:
            weights = dict(zip(in_neighbours, topology.weights[in_links].tolist(), strict=True))
        out_neighbours = tuple(topology.named(topology.receivers[out_links]))
        degrees = tuple(in_degrees[senders].tolist())
        return Neighbourhood(in_neighbours, out_neighbours, degrees, weights, linked)


def value_shape(dimension: int) -> Shape:
    """The shape in which a protocol sees a value of so many numbers: one is a plain number."""
    return (dimension,) if dimension > 1 else ()
