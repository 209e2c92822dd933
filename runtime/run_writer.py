"""Streams a run to its folder in bounded memory, so that the folder is valid at every moment."""

import traceback
from pathlib import Path

import msgspec

from ..basics.arrays import Floats
from ..basics.errors import InputError, RunError
from ..network.segments import Segment, joined_segments
from ..records.manifest import PrivateManifest, RunManifest, RunOutcome, Status
from ..records.message_table import encode_messages
from ..records.parts import EncodedTopology, Record
from ..records.provenance import surroundings
from ..records.storage import (
    FORMAT_VERSION,
    checksum,
    encode_table,
    make_folder,
    write_manifest,
    write_whole,
)
from ..records.view_writer import ViewWriter
from .engines.target import Target
from .planning.forecast import LOG_LIMIT_BYTES
from .planning.plan import Plan

# Parts start small, so that even a run killed at once leaves some, and grow to save on files.
_FIRST_PART_ROWS, _MOST_PART_ROWS = 4096, 262_144
_MOST_PART_ROUNDS = 4096


class RunWriter:
    def __init__(self, folder: Path, plan: Plan, engine: str) -> None:
        self._folder, self._plan = folder, plan
        self._private = folder / "private"
        # Fails if another run has claimed the same empty folder at the same moment.
        self._private.mkdir(mode=0o700)
        self._record = Record(folder, self._private)
        self._waiting: list[Segment] = []
        self._rows, self._part_rows, self._bytes = 0, _FIRST_PART_ROWS, 0
        kind, settings = plan.deployment.protocol.kind, _storable(plan)
        topology = EncodedTopology(plan.topology)
        # The twin of a version 1 run rounds integers as that did.
        version = FORMAT_VERSION if plan.deployment.exact_integers else 1
        self._manifest = RunManifest(
            format_version=version,
            protocol=plan.deployment.protocol.entry,
            settings={key: settings[key] for key in settings if key not in kind.secret},
            topology=topology.entry,
            dimension=plan.dimension,
            has_rounds=plan.timing.in_step,
            exact=kind.exact,
            round_time=plan.timeline.round_time,
            faults=plan.faults.faults,
            row_width=plan.deployment.rows and plan.deployment.rows.width,
            dictated=plan.draws is not None and not plan.deployment.protocol.counting,
            engine=engine,
            made_with=surroundings(),
            views=[observer.name for observer in plan.observers],
        )
        self._secrets = PrivateManifest(
            format_version=version,
            seed=plan.seed,
            settings={key: settings[key] for key in settings if key in kind.secret},
            tolerance=plan.tolerance,
            notes=plan.notes,
            checksums={},
            row_counts=plan.deployment.rows.counts if plan.deployment.rows else (),
        )
        topology.write(folder)
        self._keep_private("values.parquet", plan.values)
        write_manifest(folder / "run.json", self._manifest)
        self._views = [
            ViewWriter(
                make_folder(folder / "views") / observer.name,
                observer,
                plan.topology,
                topology,
                self._manifest,
                self._secrets,
                plan.values,
            )
            for observer in plan.observers
        ]

    def record(self, segment: Segment) -> None:
        self._waiting.append(segment)
        self._rows += len(segment.messages) * segment.messages.values.shape[1]
        if self._rows >= self._part_rows or len(self._waiting) >= _MOST_PART_ROUNDS:
            self._flush()
            if self._plan.recorded_rounds is None and self._bytes > LOG_LIMIT_BYTES:
                raise RunError(
                    f"the log has passed {LOG_LIMIT_BYTES / 1e9:g} GB, and may not grow further "
                    "unasked. Choose --record none, --record first:K or --record all."
                )

    def close(
        self,
        status: Status,
        result: RunOutcome,
        states: Floats,
        failure: str | None,
        target: Target,
    ) -> None:
        self._flush()
        self._secrets.failure, self._secrets.tolerance = failure, target.tolerance
        self._secrets.answer = target.row.tolist() if target.moves else None
        self._keep_private("final.parquet", states)
        whole = status == "finished" and self._manifest.recorded_rounds >= result.rounds
        for view in self._views:
            view.save(whole, result.converged)
        self._manifest.status, self._manifest.result = status, result
        write_manifest(self._folder / "run.json", self._manifest)

    def keep_traceback(self, error: BaseException) -> None:
        text = "".join(traceback.format_exception(error))
        write_whole(self._private / "traceback.txt", text.encode(errors="replace"), private=True)

    def _flush(self) -> None:
        # Taken out first: if the write is interrupted, these rounds must not be written twice.
        waiting, self._waiting, self._rows = self._waiting, [], 0
        if not waiting:
            return
        segment = joined_segments(waiting)
        encoded = encode_messages(segment.messages, self._plan.topology)
        self._bytes += self._record.append(segment, encoded)
        self._manifest.recorded_rounds = segment.stop
        self._bytes += sum(view.append(segment, encoded) for view in self._views)
        self._part_rows = min(4 * self._part_rows, _MOST_PART_ROWS)

    def _keep_private(self, name: str, rows: Floats) -> None:
        data = encode_table({"value": rows})
        write_whole(self._private / name, data, private=True)
        self._secrets.checksums[name] = checksum(data)
        write_manifest(self._private / "secrets.json", self._secrets, private=True)


def _storable(plan: Plan) -> dict[str, object]:
    try:
        return msgspec.to_builtins(dict(plan.deployment.settings))
    except TypeError as error:
        raise InputError(
            f"a setting cannot be stored in the log: {error}. Use numbers, text and lists."
        ) from None
