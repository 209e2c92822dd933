"""How many cores there are, and how many threads one run may take."""

import os
from collections.abc import Generator
from contextlib import contextmanager
from contextvars import ContextVar

_alone = ContextVar("alone", default=False)


def usable_cores() -> int:
    """Those that this process may use, which under SLURM are fewer than the machine has."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def usable_threads() -> int:
    """One for each core, up to ``OMP_NUM_THREADS``."""
    if _alone.get():
        return 1
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(usable_cores(), int(asked)) if asked.isdecimal() and int(asked) else usable_cores()


@contextmanager
def one_thread() -> Generator[None]:
    """For runs beside which other workers already fill the cores."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)
