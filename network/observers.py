"""Taps and recorders: who sees which part of what happens.

An observer is a filter on the record of a run. It cannot change a message, and it sees the same
whether it is spliced into a live run or laid over the log afterwards.
"""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated

import numpy as np
from msgspec import Meta

from ..basics.arrays import Bools, Ints
from ..basics.errors import InputError
from ..basics.text import comma_list, counted
from .faults import Section
from .link_names import LinkName, Name, agent_mask, link_mask
from .messages import Messages
from .segments import OPEN_TABLES, Segment
from .topology import Topology

Round = Annotated[int, Meta(ge=0)]


class Observer(Section, frozen=True, kw_only=True):
    """A coalition of curious agents, an eavesdropper on some links, or both in one.

    The taps read the rounds from ``start`` up to but not including ``end``.
    """

    name: str
    curious: tuple[Name, ...] = ()
    tap: tuple[LinkName, ...] = ()
    start: Round = 0
    end: Round | None = None

    def describe(self) -> str:
        parts: list[str] = []
        if self.curious:
            plural = "s" if len(self.curious) > 1 else ""
            parts.append(f"agent{plural} {comma_list([str(name) for name in self.curious])}")
        if self.tap:
            arrows = [
                link.replace(":", "→", 1) if isinstance(link, str) else f"{link[0]}→{link[1]}"
                for link in self.tap
            ]
            some = f"{counted(len(arrows), 'tap')} on {comma_list(arrows, 4)}, that direction only"
            parts.append("taps on all links" if "all" in self.tap else some)
            if self.start or self.end is not None:
                last = "the end" if self.end is None else self.end - 1
                parts[-1] += f", from round {self.start} to {last}"
        return " and ".join(parts)


def check_observers(observers: Sequence[Observer], topology: Topology) -> None:
    folders: set[str] = set()
    for observer in observers:
        name = observer.name
        if not re.fullmatch(r"\w([\w .-]{0,58}\w)?", name):
            raise InputError(
                f"{name!r} cannot name an observer, because it names a folder too. "
                "Use up to 60 letters and digits, with '-', '_', '.' or spaces between them."
            )
        if re.fullmatch(r"(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]) *(\..*)?", name, re.IGNORECASE):
            raise InputError(f"{name!r} cannot name a folder on Windows. Rename this observer.")
        if name.casefold() in folders:
            raise InputError(f"two observers are named {name!r}. Rename one.")
        folders.add(name.casefold())
        if not observer.curious and not observer.tap:
            raise InputError(
                f"observer {name!r} sees nothing. Give it `curious` agents or a `tap`."
            )
        if (observer.start or observer.end is not None) and not observer.tap:
            raise InputError(
                f"observer {name!r} has a start or an end but no tap, and curious agents "
                "remember the whole run. Remove them, or add a `tap`."
            )
        if observer.end is not None and observer.end <= observer.start:
            raise InputError(
                f"the tap of {name!r} ends at round {observer.end}, not after its start at "
                f"{observer.start}. `end` is the first round that it misses."
            )
        Visibility(topology, [observer])


class Visibility:
    """What some observers see together."""

    def __init__(self, topology: Topology, observers: Sequence[Observer]) -> None:
        self.topology = topology
        self.observers = tuple(observers)
        self.curious = agent_mask(topology, [name for each in observers for name in each.curious])
        self.taps = [
            (link_mask(topology, each.tap), each.start, math.inf if each.end is None else each.end)
            for each in observers
            if each.tap
        ]

    @cached_property
    def own_links(self) -> Bools:
        """The links with a curious agent at either end."""
        return self.curious[self.topology.senders] | self.curious[self.topology.receivers]

    def tapped_in(self, round: int) -> Bools:
        tapped = np.zeros(self.topology.links, dtype=np.bool_)
        for links, start, end in self.taps:
            if start <= round < end:
                tapped |= links
        return tapped

    @cached_property
    def ever_tapped(self) -> Bools:
        tapped = np.zeros(self.topology.links, dtype=np.bool_)
        for links, _, _ in self.taps:
            tapped |= links
        return tapped

    def _tapped(self, rounds: Ints, links: Ints) -> Bools:
        seen = np.zeros(len(links), dtype=np.bool_)
        for tapped, start, end in self.taps:
            always = start == 0 and end == math.inf
            seen |= tapped[links] if always else tapped[links] & (rounds >= start) & (rounds < end)
        return seen

    def sees(self, messages: Messages) -> Bools:
        return self.hears(messages.rounds, messages.links, messages.delivered)

    def hears(self, rounds: Ints, links: Ints, delivered: Bools) -> Bools:
        """A tap sees every transmission; an agent sees what it sends and what reaches it."""
        curious = self.curious
        seen = self._tapped(rounds, links)
        if curious.any():
            seen |= curious[self.topology.senders[links]]
            seen |= curious[self.topology.receivers[links]] & delivered
        return seen

    def part_of(self, segment: Segment) -> Segment:
        messages, curious = segment.messages, self.curious
        seen = self.sees(messages)
        return Segment(
            segment.start,
            segment.stop,
            messages if seen.all() else messages[seen],
            segment.states[curious[segment.states.agents]],
            segment.draws[curious[segment.draws.agents]],
            {name: table for name, table in segment.extras.items() if name in OPEN_TABLES},
        )
