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
    """One protocol with its settings on one network: all that agents have in common."""

    topology: Topology
    protocol: ProtocolChoice
    settings: Settings
    changing: bool = False
    """Whether agents or links come and go."""
    exact_integers: bool = True
    """False for a log of format version 1, whose messages were rounded to floats."""
    rows: RowLayout | None = None

    @property
    def sealed(self) -> bool:
        return bool(self.settings.get("sealed"))

    @property
    def sealed_rounds(self) -> int:
        """The first rounds, in which every message is sealed whether or not it is marked."""
        return self.protocol.timing.phase(self.timeline.scrambling) if self.sealed else 0

    @property
    def offers_momentum(self) -> bool:
        """Whether the protocol has the ``AVERAGING_SETTINGS``, and not just one of that name."""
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
        return Shortcuts() if self.changing else self.protocol.shortcuts

    @cached_property
    def has_large_setting(self) -> bool:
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


def value_shape(dimension: int) -> Shape:
    return (dimension,) if dimension > 1 else ()
