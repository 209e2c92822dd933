"""A sweep on disk: its manifest, the journal of finished trials, and the lock on both.

The journal gets one line for each trial as it finishes. A sweep may be killed at any moment, and
then loses only the trials that were under way.
"""

import contextlib
import math
import os
import sys
import warnings
from collections.abc import Generator
from pathlib import Path
from typing import IO, Any

import msgspec

from ...basics.errors import EdgeveilWarning, InputError
from ...basics.phrases import option
from ...basics.text import comma_list
from ...records.storage import DamagedLogError, checksum, claim_folder, read_manifest
from ...runtime.workers.pool import Keep
from .design import Design, Label
from .trial import Results

FORMAT_VERSION = 1
MANIFEST = "sweep.json"
JOURNAL = "trials.jsonl"
_LOCK = ".sweep.lock"


class SweepManifest(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The contents of ``sweep.json``: enough to label the rows, and to notice a changed design."""

    format_version: int
    edgeveil: str
    seed: int
    repeats: int
    grid: dict[str, list[Label]]
    fingerprints: dict[str, str]
    plot: dict[str, str]
    made_with: dict[str, str] = {}

    @property
    def trials(self) -> int:
        return self.repeats * math.prod(map(len, self.grid.values()))


class _JournalLine(msgspec.Struct):
    """One trial's results as JSON, with a checksum of exactly those bytes."""

    entry: msgspec.Raw
    checksum: str


def stored_manifest(folder: Path) -> SweepManifest | None:
    """Read the folder's manifest, or give None if it has none."""
    path = folder / MANIFEST
    try:
        return read_manifest(path, SweepManifest, FORMAT_VERSION) if os.path.isfile(path) else None
    except DamagedLogError:
        raise InputError(
            f"{path} is damaged, or another program's. Choose a new folder with "
            + option("out")
            + ", or restore the file from a copy."
        ) from None


def require_unchanged(folder: Path, stored: SweepManifest, design: Design) -> None:
    """Refuse to resume a stored sweep with another design, and say what differs."""
    before = stored.fingerprints
    now = design.fingerprints()
    changed = [key for key in before | now if before.get(key) != now.get(key)]
    if design.repeats != stored.repeats:
        changed.append(f"repeats (it was {stored.repeats})")
    if design.seed not in (None, stored.seed):
        changed.append(f"seed (it was {stored.seed})")
    if changed:
        raise InputError(
            f"{folder} holds a sweep of another scenario, and their rows must not mix. Changed, "
            f"in the scenario or in a file that it names: {comma_list(changed)}. Undo that to "
            "resume, or choose a new folder with " + option("out") + "."
        )


@contextlib.contextmanager
def locked(folder: Path) -> Generator[None]:
    """Lock a folder that is new, empty or a sweep's, so that no second sweep writes to it.

    The operating system frees the lock if this process dies.
    """
    names = set(os.listdir(folder)) if os.path.isdir(folder) else set[str]()
    # A sweep that was killed before it wrote its manifest leaves only these files.
    barely_begun = _LOCK in names and names <= {_LOCK, f".{MANIFEST}.tmp"}
    if MANIFEST not in names and not barely_begun:
        claim_folder(folder)
    with open(folder / _LOCK, "ab") as file:
        try:
            _lock(file)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"another sweep is running in {folder}. Wait for it, or choose another "
                + option("out")
                + "."
            ) from None
        except OSError as error:
            # Some clusters mount their file systems without locks.
            warnings.warn(
                f"cannot lock {folder}: {error.strerror}. Start no second sweep there.",
                EdgeveilWarning,
                stacklevel=2,
            )
        yield


def _lock(file: IO[bytes]) -> None:
    """Take the operating system's lock on an open file, or raise at once if it is taken."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def read_finished_trials(folder: Path, trial_count: int) -> dict[int, Results]:
    """Read the journal's results by trial. A damaged line is skipped, so its trial runs again."""
    finished: dict[int, Results] = {}
    with contextlib.suppress(FileNotFoundError), open(folder / JOURNAL, "rb") as file:
        for text in file:
            with contextlib.suppress(msgspec.DecodeError, UnicodeDecodeError):
                line = msgspec.json.decode(text, type=_JournalLine)
                results = msgspec.json.decode(line.entry, type=dict[str, Any])
                if checksum(bytes(line.entry)) == line.checksum and results["trial"] < trial_count:
                    finished[results.pop("trial")] = results
    return finished


@contextlib.contextmanager
def open_journal(folder: Path) -> Generator[Keep]:
    """Give a function that appends one trial's results to the journal, and flushes them."""
    with open(folder / JOURNAL, "a+b") as file:
        # A killed sweep may have left half a line, which must not spoil the next one.
        if file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":
                file.write(b"\n")

        def append(trial: int, results: Results) -> None:
            entry = msgspec.json.encode({"trial": trial, **results})
            file.write(
                msgspec.json.encode(_JournalLine(msgspec.Raw(entry), checksum(entry))) + b"\n"
            )
            file.flush()

        yield append
