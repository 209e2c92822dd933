"""Write and read a record: the topology, and a folder of parts for each table.

A *part* is a Parquet file with some whole rounds of one table. It is named
``<first round>-<round after the last>-<checksum>.parquet``, so it needs no index and is valid from
the moment it is renamed into place. All tables are cut at the same rounds.

Beside the messages there are tables of *samples*, which are numbers that belong to agents. Every
run has ``states`` and ``draws``. Only some runs have the *extras*, such as who came and went.
"""

import math
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from ..network.messages import Messages
from ..network.segments import (
    ANSWERS,
    LINK_CHANGES,
    PUBLIC_TABLES,
    Samples,
    Segment,
    joined_samples,
)
from ..network.topology import Topology
from .message_table import DERIVED_COLUMNS, decode_messages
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

_REQUIRED_TABLES = ("states", "draws")
_EXTRA_TABLES = (*PUBLIC_TABLES, ANSWERS)
_PART_NAME = re.compile(r"(?P<start>\d+)-(?P<stop>\d+)-(?P<checksum>[0-9a-f]{16})\.parquet")


class TopologyEntry(msgspec.Struct, frozen=True):
    """What a manifest says of the topology. The two tables beside it hold the agents and links."""

    source: str
    agents: int
    links: int
    directed: bool
    notes: tuple[str, ...]
    checksums: dict[str, str]


class EncodedTopology:
    """A topology as Parquet bytes, encoded once and then written beside the run and each view."""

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
            tuple(map(str, topology.notes)),
            {name: checksum(data) for name, data in self._files.items()},
        )

    def write(self, folder: Path) -> None:
        for name, data in self._files.items():
            write_whole(folder / name, data)


def read_topology(folder: Path, entry: TopologyEntry) -> Topology:
    """Read the tables of agents and links, which must have the checksums in the manifest."""
    agents = read_table(folder / "agents.parquet", entry.checksums.get("agents.parquet", ""))
    links = read_table(folder / "links.parquet", entry.checksums.get("links.parquet", ""))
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
    """One file of a table, with the rounds from ``start`` up to but not including ``stop``."""

    start: int
    stop: int
    checksum: str
    path: Path


def _list_parts(folder: Path) -> list[Part]:
    """List a table's parts in the order of their rounds. Files with other names are ignored."""
    parts: list[Part] = []
    for path in folder.glob("*.parquet"):
        if name := _PART_NAME.fullmatch(path.name):
            parts.append(Part(int(name["start"]), int(name["stop"]), name["checksum"], path))
    return sorted(parts)


class Record:
    """The tables of a run or of a view, which are appended to and read one part at a time.

    ``private_folder`` holds the states, the draws and the right answers. An eavesdropper's view has
    none. ``promised_rounds`` is how far the manifest says that the parts go, so that the loss of
    the last part is noticed too.
    """

    def __init__(self, folder: Path, private_folder: Path | None, promised_rounds: int = 0) -> None:
        self._message_folder = folder / "messages"
        self._promised_rounds = promised_rounds
        self._sample_folders = {name: folder / name for name in PUBLIC_TABLES}
        if private_folder is not None:
            for name in (*_REQUIRED_TABLES, ANSWERS):
                self._sample_folders[name] = private_folder / name
        self._started_tables: set[str] = set()

    def append(self, segment: Segment, encoded_messages: memoryview) -> int:
        """Write one part of each table, and give the number of bytes written."""
        tables = {"states": segment.states, "draws": segment.draws, **segment.extras}
        # Once a table has started it gets a part each time, even an empty one. So a gap is damage.
        self._started_tables |= tables.keys() & self._sample_folders.keys()
        written = 0
        for name in self._started_tables:
            samples = tables.get(name, joined_samples([]))
            data = encode_table(
                {
                    "round": samples.rounds,
                    _owner_column(name): samples.agents,
                    "value": samples.values,
                }
            )
            folder = self._sample_folders[name]
            written += _write_part(folder, segment, data, private=name not in PUBLIC_TABLES)
        # Messages go last: they mark these rounds as recorded, so all the rest must be there.
        return written + _write_part(self._message_folder, segment, encoded_messages, private=False)

    @cached_property
    def parts(self) -> list[Part]:
        """The parts of the messages, checked to cover the rounds with no gap and no overlap."""
        parts = _list_parts(self._message_folder)
        covered_rounds = 0
        for part in parts:
            if part.start != covered_rounds:
                raise self._gap_error(covered_rounds, part.start)
            covered_rounds = part.stop
        if covered_rounds < self._promised_rounds:
            raise self._gap_error(covered_rounds, self._promised_rounds)
        return parts

    def _gap_error(self, start: int, stop: int) -> DamagedLogError:
        fault = f"the part for rounds {start} to {stop - 1} is missing or doubled"
        return DamagedLogError(self._message_folder, fault)

    @property
    def rounds(self) -> int:
        """How many rounds are on disk."""
        return self.parts[-1].stop if self.parts else 0

    def messages(self, start: int = 0, stop: float = math.inf) -> Iterator[Messages]:
        """Yield each part that holds any of these rounds. It comes whole, with its other rounds."""
        for part in self.parts:
            if part.stop > start and part.start < stop:
                yield _read_messages(part)

    def samples(self, name: str) -> Iterator[Samples]:
        """Yield the ``states``, the ``draws`` or an extra table, once for each part of messages."""
        for samples in self._samples_or_none(name):
            yield joined_samples([]) if samples is None else samples

    def _samples_or_none(self, name: str) -> Iterator[Samples | None]:
        """Yield a table's samples for each part of messages, or None before the table starts."""
        folder = self._sample_folders.get(name)
        table_parts = _list_parts(folder) if folder else []
        parts_by_rounds = {(part.start, part.stop): part for part in table_parts}
        started = name in _REQUIRED_TABLES
        for message_part in self.parts:
            part = parts_by_rounds.get((message_part.start, message_part.stop))
            if part is not None:
                started = True
                columns = read_table(part.path, part.checksum)
                owners = columns[_owner_column(name)]
                yield Samples(columns["round"], owners, as_rows(columns["value"]))
            elif started and folder:
                fault = f"the part from round {message_part.start} is missing"
                raise DamagedLogError(folder, fault)
            else:
                yield None

    def verify_checksums(self) -> None:
        """Raise ``DamagedLogError`` if any part of any table differs from what was written."""
        parts = list(self.parts)
        for folder in self._sample_folders.values():
            parts += _list_parts(folder)
        for part in parts:
            read_checked(part.path, part.checksum)

    def segments(self) -> Iterator[Segment]:
        """Yield the whole record part by part, with all tables of the same rounds together."""
        for part, states, draws, *extra_samples in zip(
            self.parts,
            self.samples("states"),
            self.samples("draws"),
            *map(self._samples_or_none, _EXTRA_TABLES),
            strict=True,
        ):
            extras = {
                name: samples
                for name, samples in zip(_EXTRA_TABLES, extra_samples, strict=True)
                if samples is not None
            }
            yield Segment(part.start, part.stop, _read_messages(part), states, draws, extras)


def _owner_column(table: str) -> str:
    """Name the column that says whom a sample belongs to, which is a link in one table."""
    return "link" if table == LINK_CHANGES else "agent"


def _write_part(folder: Path, segment: Segment, data: memoryview, *, private: bool) -> int:
    """Store an encoded table under its rounds and its checksum, and give its size in bytes."""
    name = f"{segment.start:09d}-{segment.stop:09d}-{checksum(data)}.parquet"
    write_whole(make_folder(folder, private=private) / name, data, private=private)
    return data.nbytes


def _read_messages(part: Part) -> Messages:
    return decode_messages(read_table(part.path, part.checksum, skip=DERIVED_COLUMNS))
