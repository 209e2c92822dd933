"""A record on disk: the topology, and folders of parts that each hold some whole rounds.

A part is named ``<first round>-<round after the last>-<checksum>.parquet``, so it needs no index
and is valid from the moment it is renamed into place.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from ..network.messages import Messages
from ..network.segments import ANSWERS, LINK_CHANGES, OPEN_TABLES, Samples, Segment, joined_samples
from ..network.topology import Topology
from .message_table import decode_messages
from .storage import (
    DamagedLogError,
    as_rows,
    checksum,
    encode_table,
    make_folder,
    read_checked,
    read_table,
    write_whole,
)

_ALWAYS = ("states", "draws")
_PART_NAME = re.compile(r"(\d+)-(\d+)-([0-9a-f]{16})\.parquet")


class TopologyEntry(msgspec.Struct, frozen=True):
    """What a manifest says of the topology; the two tables beside it hold the rest."""

    source: str
    agents: int
    links: int
    directed: bool
    notes: tuple[str, ...]
    checksums: dict[str, str]


class EncodedTopology:
    """Encoded once, to be written beside the run and into each view."""

    def __init__(self, topology: Topology) -> None:
        agents: dict[str, Any] = {"name": list(topology.names)}
        if topology.positions is not None:
            agents["position"] = topology.positions
        links: dict[str, Any] = {"sender": topology.senders, "receiver": topology.receivers}
        if topology.weights is not None:
            links["weight"] = topology.weights
        self._files = {"agents.parquet": encode_table(agents), "links.parquet": encode_table(links)}
        self.entry = TopologyEntry(
            topology.source,
            topology.agents,
            topology.links,
            topology.directed,
            topology.notes,
            {name: checksum(data) for name, data in self._files.items()},
        )

    def write(self, folder: Path) -> None:
        for name, data in self._files.items():
            write_whole(folder / name, data)


def read_topology(folder: Path, entry: TopologyEntry) -> Topology:
    agents, links = (
        read_table(folder / name, entry.checksums.get(name, ""))
        for name in ("agents.parquet", "links.parquet")
    )
    return Topology(
        agents["name"],
        links["sender"].copy(),
        links["receiver"].copy(),
        entry.directed,
        entry.source,
        entry.notes,
        agents.get("position"),
        links.get("weight"),
    )


class Part(NamedTuple):
    start: int
    stop: int
    checksum: str
    path: Path


def _parts_in(folder: Path) -> list[Part]:
    found = (_PART_NAME.fullmatch(path.name) for path in folder.glob("*.parquet"))
    return sorted(
        Part(int(name[1]), int(name[2]), name[3], folder / name[0]) for name in found if name
    )


class Record:
    """The parts of a run or of a view. ``secrets`` is the folder for states and draws, if any.

    ``promised_rounds`` is how far the manifest says that the parts go.
    """

    def __init__(self, folder: Path, secrets: Path | None, promised_rounds: int = 0) -> None:
        self._messages, self._promised_rounds = folder / "messages", promised_rounds
        self._folders = {name: folder / name for name in OPEN_TABLES}
        if secrets is not None:
            self._folders |= {name: secrets / name for name in (*_ALWAYS, ANSWERS)}
        self._begun: set[str] = set()

    def append(self, segment: Segment, encoded_messages: memoryview) -> int:
        """Write one part of each kind, and give the bytes written."""
        tables = {"states": segment.states, "draws": segment.draws, **segment.extras}
        # A table that has begun gets a part each time, so that a missing one shows.
        self._begun |= tables.keys() & self._folders.keys()
        written = 0
        for name in self._begun:
            samples = tables.get(name, joined_samples([]))
            owners = {"round": samples.rounds, _owner_in(name): samples.agents}
            data = encode_table(owners | {"value": samples.values})
            written += _write_part(self._folders[name], segment, data, name not in OPEN_TABLES)
        # Messages go last: they mark the part as present, so all the rest must be there.
        return written + _write_part(self._messages, segment, encoded_messages, private=False)

    @cached_property
    def parts(self) -> list[Part]:
        parts, reached = _parts_in(self._messages), 0
        for start, stop in [*((part.start, part.stop) for part in parts), (None, 0)]:
            expected = max(self._promised_rounds, reached) if start is None else start
            if expected != reached:
                fault = f"the part for rounds {reached} to {expected - 1} is missing or doubled"
                raise DamagedLogError(self._messages, fault)
            reached = stop
        return parts

    @property
    def rounds(self) -> int:
        return self.parts[-1].stop if self.parts else 0

    def messages(self, start: int = 0, stop: float = float("inf")) -> Iterator[Messages]:
        """The parts that hold any of these rounds, one at a time."""
        for part in self.parts:
            if part.stop > start and part.start < stop:
                yield _read_messages(part)

    def samples(self, name: str) -> Iterator[Samples]:
        """The ``states``, the ``draws`` or one of an episode's extras, part by part."""
        return (joined_samples([]) if each is None else each for each in self._stored(name))

    def _stored(self, name: str) -> Iterator[Samples | None]:
        folder = self._folders.get(name)
        stored = {(part.start, part.stop): part for part in _parts_in(folder)} if folder else {}
        begun = name in _ALWAYS
        for start, stop, _, _ in self.parts:
            if part := stored.get((start, stop)):
                begun, columns = True, read_table(part.path, part.checksum)
                yield Samples(columns["round"], columns[_owner_in(name)], as_rows(columns["value"]))
            elif begun and folder:
                raise DamagedLogError(folder, f"the part from round {start} is missing")
            else:
                yield None

    def verify_checksums(self) -> None:
        tables = (part for folder in self._folders.values() for part in _parts_in(folder))
        for part in (*self.parts, *tables):
            read_checked(part.path, part.checksum)

    def segments(self) -> Iterator[Segment]:
        names = (*OPEN_TABLES, ANSWERS)
        always = zip(self.parts, *map(self.samples, _ALWAYS), strict=True)
        for (part, states, draws), *tables in zip(always, *map(self._stored, names), strict=True):
            pairs = zip(names, tables, strict=True)
            extras = {name: table for name, table in pairs if table is not None}
            yield Segment(part.start, part.stop, _read_messages(part), states, draws, extras)


def _owner_in(table: str) -> str:
    return "link" if table == LINK_CHANGES else "agent"


def _write_part(folder: Path, segment: Segment, data: memoryview, private: bool) -> int:
    name = f"{segment.start:09d}-{segment.stop:09d}-{checksum(data)}.parquet"
    write_whole(make_folder(folder, private) / name, data, private)
    return data.nbytes


def _read_messages(part: Part) -> Messages:
    skipped = ("sender", "receiver", "lost")
    return decode_messages(read_table(part.path, part.checksum, skipped))
