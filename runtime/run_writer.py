"""Stream a run to its folder in bounded memory, so that the folder is valid at every moment.

Rounds are buffered, and written as one part of each table once there are enough of them. Anything
that could give a value away goes under ``private/``, which only its owner can read.
"""

import traceback
from pathlib import Path

from ..basics.arrays import Floats
from ..basics.errors import RunError
from ..network.segments import Segment, joined_segments
from ..records.manifest import PrivateManifest, RunManifest, RunOutcome, Status
from ..records.message_table import encode_messages
from ..records.parts import EncodedTopology, Record, TopologyEntry
from ..records.provenance import software_versions
from ..records.storage import (
    FORMAT_VERSION,
    checksum,
    encode_table,
    make_folder,
    write_manifest,
    write_whole,
)
from ..records.stored_settings import decode_settings, encode_settings
from ..records.view_writer import ViewWriter
from .engines.target import Target
from .planning.forecast import LOG_LIMIT_BYTES, RECORD_CHOICES
from .planning.plan import Plan

_FIRST_PART_NUMBERS = 4096
_PART_GROWTH = 4
_MAX_PART_NUMBERS = 262_144
"""A part is written once its messages hold this many numbers. Parts start small, so that even a run
killed at once leaves some, and grow to save on files. The sizes are rough: the largest is a few
megabytes, which bounds both the buffer and what a killed run loses."""
_MAX_PART_ROUNDS = 4096
"""Each buffered round costs some Python objects even if it has no messages, so rounds are limited
too. The size is rough."""


class RunWriter:
    """Writes one run's folder and its observers' views.

    Making it writes the set-up. Give ``record`` each round, and call ``close`` however the run
    ends.
    """

    def __init__(self, folder: Path, plan: Plan, engine: str) -> None:
        # This refuses a setting before anything is written, and makes a copy that cannot change.
        settings = decode_settings(encode_settings(plan.deployment.settings))
        self._folder = folder
        self._plan = plan
        self._private_folder = folder / "private"
        # This fails if another run has claimed the same empty folder at the same moment.
        self._private_folder.mkdir(mode=0o700)
        self._record = Record(folder, self._private_folder)
        self._buffered: list[Segment] = []
        self._buffered_numbers = 0
        self._part_numbers = _FIRST_PART_NUMBERS
        self._bytes_written = 0
        encoded_topology = EncodedTopology(plan.topology)
        self._manifest = _make_run_manifest(plan, engine, settings, encoded_topology.entry)
        self._secrets = _make_private_manifest(plan, settings)
        encoded_topology.write(folder)
        self._write_private_rows("values.parquet", plan.values)
        write_manifest(folder / "run.json", self._manifest)
        self._views = [
            ViewWriter(
                make_folder(folder / "views") / observer.name,
                observer,
                plan.topology,
                encoded_topology,
                self._manifest,
                self._secrets,
                plan.values,
            )
            for observer in plan.observers
        ]

    def record(self, segment: Segment) -> None:
        """Buffer a round, and write a part if one is due.

        Unless the user chose what to record, a log that passes the size limit ends the run.
        """
        self._buffered.append(segment)
        self._buffered_numbers += len(segment.messages) * segment.messages.values.shape[1]
        if self._buffered_numbers >= self._part_numbers or len(self._buffered) >= _MAX_PART_ROUNDS:
            self._flush()
            if self._plan.recorded_rounds is None and self._bytes_written > LOG_LIMIT_BYTES:
                raise RunError(
                    f"the log has passed {LOG_LIMIT_BYTES / 1e9:g} GB, and may not grow further "
                    "unasked. Choose " + RECORD_CHOICES + "."
                )

    def close(
        self,
        status: Status,
        result: RunOutcome,
        states: Floats,
        failure: str | None,
        target: Target,
    ) -> None:
        """Write the last rounds, the final states and the outcome."""
        self._flush()
        self._secrets.failure = None if failure is None else str(failure)
        self._secrets.tolerance = target.tolerance
        self._secrets.answer = target.row.tolist() if target.moves else None
        self._write_private_rows("final.parquet", states)
        complete = status == "finished" and self._manifest.recorded_rounds >= result.rounds
        for view in self._views:
            view.save(complete=complete, converged=result.converged)
        # run.json goes last, so that a reader who finds a result there finds all the rest too.
        self._manifest.status = status
        self._manifest.result = result
        write_manifest(self._folder / "run.json", self._manifest)

    def save_traceback(self, error: BaseException) -> None:
        """Store a crash's traceback. It is private, because an error's text may quote a value."""
        text = "".join(traceback.format_exception(error))
        path = self._private_folder / "traceback.txt"
        write_whole(path, text.encode(errors="replace"), private=True)

    def _flush(self) -> None:
        """Write the buffered rounds as one part, to the run's record and to each view."""
        # The buffer is emptied first, so that an interrupted write is not repeated on closing.
        segments = self._buffered
        self._buffered = []
        self._buffered_numbers = 0
        if not segments:
            return
        segment = joined_segments(segments)
        encoded_messages = encode_messages(segment.messages, self._plan.topology)
        self._bytes_written += self._record.append(segment, encoded_messages)
        self._manifest.recorded_rounds = segment.stop
        self._bytes_written += sum(view.append(segment, encoded_messages) for view in self._views)
        self._part_numbers = min(_PART_GROWTH * self._part_numbers, _MAX_PART_NUMBERS)

    def _write_private_rows(self, file_name: str, rows: Floats) -> None:
        """Store a row for each agent, and then ``secrets.json`` with that table's checksum."""
        data = encode_table({"value": rows})
        write_whole(self._private_folder / file_name, data, private=True)
        self._secrets.checksums[file_name] = checksum(data)
        write_manifest(self._private_folder / "secrets.json", self._secrets, private=True)


def _format_version(plan: Plan) -> int:
    """Give the log's format. The twin of a version 1 run rounds integers, so it is version 1."""
    return FORMAT_VERSION if plan.deployment.exact_integers else 1


def _make_run_manifest(
    plan: Plan, engine: str, settings: dict[str, object], topology: TopologyEntry
) -> RunManifest:
    """Describe the run as anyone may know it, which leaves out the secret settings."""
    protocol = plan.deployment.protocol
    return RunManifest(
        format_version=_format_version(plan),
        protocol=protocol.entry,
        settings={key: value for key, value in settings.items() if key not in protocol.kind.secret},
        topology=topology,
        dimension=plan.dimension,
        has_rounds=plan.timing.in_step,
        exact=protocol.kind.exact,
        round_time=plan.timeline.round_time,
        faults=plan.faults.faults,
        row_width=plan.deployment.row_layout and plan.deployment.row_layout.width,
        dictated=plan.draws is not None and not protocol.in_whole_numbers,
        engine=engine,
        made_with=software_versions(),
        views=[observer.name for observer in plan.observers],
    )


def _make_private_manifest(plan: Plan, settings: dict[str, object]) -> PrivateManifest:
    """Collect the seed, the secret settings, and whatever else was derived from the values."""
    secret_keys = plan.deployment.protocol.kind.secret
    # A plan that was read from a log has rounds too, but nobody chose them beforehand.
    is_from_scenario = plan.given_settings is not None
    return PrivateManifest(
        format_version=_format_version(plan),
        seed=plan.seed,
        settings={key: value for key, value in settings.items() if key in secret_keys},
        tolerance=plan.tolerance,
        notes=tuple(map(str, plan.notes)),
        checksums={},
        row_counts=plan.deployment.row_layout.counts if plan.deployment.row_layout else (),
        headings=plan.headings,
        fixed_rounds=(plan.rounds or 0) if is_from_scenario else None,
        given_settings=plan.given_settings,
    )
