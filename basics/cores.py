"""How many cores there are, and how many threads one run may take."""

import os
from collections.abc import Generator
from contextlib import contextmanager
from contextvars import ContextVar

_single_threaded = ContextVar("single_threaded", default=False)


def usable_cores() -> int:
    """Count the cores that this process may use, which on a cluster may be few of the machine's."""
    affinity = getattr(os, "sched_getaffinity", None)
    if affinity:
        return len(affinity(0))
    return os.cpu_count() or 1


def usable_threads() -> int:
    """Count the threads that a run may take: one for each core, up to ``OMP_NUM_THREADS``."""
    if _single_threaded.get():
        return 1
    # The variable may list a limit for each level of nesting, the outermost first.
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if limit.isdecimal() and int(limit) > 0:
        return min(usable_cores(), int(limit))
    return usable_cores()


@contextmanager
def one_thread() -> Generator[None]:
    """Keep the runs in this block to one thread, because other workers already fill the cores."""
    token = _single_threaded.set(True)
    try:
        yield
    finally:
        _single_threaded.reset(token)
