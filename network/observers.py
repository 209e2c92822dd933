"""Observers: who sees which part of what happens in a run.

A *curious* agent follows the protocol, but keeps all that it sends, receives and draws. A *tap*
reads every transmission on one directed link. An observer has some of either, and is a filter on
the record of a run. It cannot change a message, and it sees the same whether it is applied during
the run or to the log afterwards.
"""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta

from ..basics.arrays import Bools, Ints
from ..basics.errors import InputError
from ..basics.text import comma_list, counted
from .faults import ScenarioTable
from .link_names import LinkName, Name, agent_mask, link_mask
from .messages import Messages
from .segments import PUBLIC_TABLES, Segment
from .topology import Topology

Round = Annotated[int, Meta(ge=0)]

_MAX_LISTED_TAPS = 4
"""How many tapped links a description names. With more, it would hardly fit on one line."""
_FOLDER_NAME = re.compile(r"\w([\w .-]{0,58}\w)?")
"""A name that is safe on any file system. Sixty letters of UTF-8 fit the usual 255 bytes."""
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]) *(\..*)?", re.IGNORECASE)


class Observer(ScenarioTable, frozen=True, kw_only=True):
    """A coalition of curious agents, an eavesdropper on some links, or both in one.

    The taps read the rounds from ``start`` up to but not including ``end``.
    """

    name: str
    curious: tuple[Name, ...] = ()
    tap: tuple[LinkName, ...] = ()
    start: Round = 0
    end: Round | None = None

    def describe(self) -> str:
        """Say what the observer has, as in ``agents 1, 3 and taps on all links``."""
        parts: list[str] = []
        if self.curious:
            noun = "agents" if len(self.curious) > 1 else "agent"
            parts.append(f"{noun} {comma_list([str(name) for name in self.curious])}")
        if self.tap:
            parts.append(self._describe_taps())
        return " and ".join(parts)

    def _describe_taps(self) -> str:
        """Say which links are tapped, and in which rounds unless that is all of them."""
        if "all" in self.tap:
            description = "taps on all links"
        else:
            arrows = [
                link.replace(":", "→", 1) if isinstance(link, str) else f"{link[0]}→{link[1]}"
                for link in self.tap
            ]
            links = comma_list(arrows, _MAX_LISTED_TAPS)
            description = f"{counted(len(arrows), 'tap')} on {links}, that direction only"
        if self.start or self.end is not None:
            last_round = "the end" if self.end is None else self.end - 1
            description += f", from round {self.start} to {last_round}"
        return description


def check_observers(observers: Sequence[Observer], topology: Topology) -> None:
    """Refuse observers that see nothing, name what the network lacks, or cannot be stored."""
    folder_names: set[str] = set()
    for observer in observers:
        _check_folder_name(observer.name)
        # Some file systems ignore case, and two views would then share a folder.
        if observer.name.casefold() in folder_names:
            raise InputError(f"two observers are named {observer.name!r}. Rename one.")
        folder_names.add(observer.name.casefold())
        _check_sees_something(observer)
        # Looking up its agents and links refuses any that do not exist.
        Visibility(topology, [observer])


def _check_folder_name(name: str) -> None:
    """Refuse a name that could not name the folder of the observer's view on every system."""
    if not _FOLDER_NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name an observer, because it names a folder too. "
            "Use up to 60 letters and digits, with '-', '_', '.' or spaces between them."
        )
    if _WINDOWS_DEVICE.fullmatch(name):
        raise InputError(f"{name!r} cannot name a folder on Windows. Rename this observer.")


def _check_sees_something(observer: Observer) -> None:
    """Refuse an observer without agents or taps, and a span of rounds that is idle or empty."""
    name = observer.name
    if not observer.curious and not observer.tap:
        raise InputError(f"observer {name!r} sees nothing. Give it `curious` agents or a `tap`.")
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


class TapSpan(NamedTuple):
    """The links that one observer taps, from round ``start`` up to but not including ``end``."""

    links: Bools
    start: int
    end: float


class Visibility:
    """What some observers see together, as masks over the network's agents and links."""

    def __init__(self, topology: Topology, observers: Sequence[Observer]) -> None:
        self.topology = topology
        self.observers = tuple(observers)
        curious_names = [name for observer in observers for name in observer.curious]
        self.curious = agent_mask(topology, curious_names)
        self.taps: list[TapSpan] = []
        for observer in observers:
            if observer.tap:
                end = math.inf if observer.end is None else observer.end
                self.taps.append(TapSpan(link_mask(topology, observer.tap), observer.start, end))

    @cached_property
    def curious_links(self) -> Bools:
        """The links with a curious agent at either end."""
        return self.curious[self.topology.senders] | self.curious[self.topology.receivers]

    def tapped_in(self, round: int) -> Bools:
        """Mark the links that some tap reads in this round."""
        tapped = np.zeros(self.topology.links, dtype=np.bool_)
        for tap in self.taps:
            if tap.start <= round < tap.end:
                tapped |= tap.links
        return tapped

    @cached_property
    def ever_tapped(self) -> Bools:
        """The links that some tap reads in any round."""
        tapped = np.zeros(self.topology.links, dtype=np.bool_)
        for tap in self.taps:
            tapped |= tap.links
        return tapped

    def _read_by_taps(self, rounds: Ints, links: Ints) -> Bools:
        """Mark the transmissions, given by their rounds and links, that some tap reads."""
        read = np.zeros(len(links), dtype=np.bool_)
        for tap in self.taps:
            if tap.start == 0 and tap.end == math.inf:
                # Most taps last the whole run, which saves two passes over the rounds.
                read |= tap.links[links]
            else:
                read |= tap.links[links] & (rounds >= tap.start) & (rounds < tap.end)
        return read

    def sees(self, messages: Messages) -> Bools:
        """Mark the rows of ``messages`` that the observers see."""
        return self.hears(messages.rounds, messages.links, messages.delivered)

    def hears(self, rounds: Ints, links: Ints, delivered: Bools) -> Bools:
        """Mark the transmissions that the observers see, given three columns that describe them.

        A tap sees every transmission, even a lost one. An agent sees what it sends and what
        reaches it.
        """
        curious = self.curious
        seen = self._read_by_taps(rounds, links)
        if curious.any():
            seen |= curious[self.topology.senders[links]]
            seen |= curious[self.topology.receivers[links]] & delivered
        return seen

    def part_of(self, segment: Segment) -> Segment:
        """Cut the record of some rounds down to what the observers know.

        They know the messages that they see, curious agents' states and draws, and what is public.
        """
        messages = segment.messages
        seen = self.sees(messages)
        return Segment(
            segment.start,
            segment.stop,
            messages if seen.all() else messages[seen],
            segment.states[self.curious[segment.states.agents]],
            segment.draws[self.curious[segment.draws.agents]],
            {name: table for name, table in segment.extras.items() if name in PUBLIC_TABLES},
        )
