"""Hold the numerical libraries to one thread while we work, and give the user's limits back.

Our matrices are small. numpy and scipy each bring their own BLAS with its own pool of threads, and
when calls alternate between the two, the idle pool spins and slows the busy one tenfold.
"""

import sys
import threading
from collections.abc import Generator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController  # pyright: ignore[reportMissingTypeStubs]

_lock = threading.Lock()
_active_blocks = 0
"""How many blocks, in all threads together, are inside ``one_blas_thread`` now."""
_limits_before: dict[str, tuple[Any, int]] = {}
"""For each BLAS that we have limited, by its file: its controller, and the user's own limit."""


@lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> Any:
    """Find the thread pools of the loaded libraries.

    That is slow, so the result is cached. ``module_count`` serves only as the cache's key: an
    import changes it, and may have loaded another library.
    """
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Generator[None]:
    """Limit every loaded BLAS to one thread.

    That limit belongs to the whole process. So the first block to enter sets it, and the last to
    leave lifts it. If each restored what it had found, overlapping ones would leave it at one.
    """
    global _active_blocks
    with _lock:
        _active_blocks += 1
        for library in _thread_pools(len(sys.modules)).lib_controllers:
            if library.user_api == "blas" and library.filepath not in _limits_before:
                _limits_before[library.filepath] = library, library.num_threads
                _set_limit(library, 1)
    try:
        yield
    finally:
        with _lock:
            _active_blocks -= 1
            while not _active_blocks and _limits_before:
                _, (library, limit) = _limits_before.popitem()
                _set_limit(library, limit)


def _set_limit(library: Any, threads: int) -> None:
    """Set a library's limit, whichever thread set the last one.

    Recent releases of threadpoolctl ignore every thread but the first that set a limit on OpenBLAS.
    Here the thread that lifts the limit is often another, so control is taken and given up again.
    """
    clear_controlling_thread = getattr(library, "clear_controlling_thread", None)
    if clear_controlling_thread:
        clear_controlling_thread(force=True)
    library.set_num_threads(threads)
    if clear_controlling_thread:
        clear_controlling_thread()


def one_openmp_thread() -> Any:
    """A context in which OpenMP uses one thread. Import the library that uses it beforehand.

    Unlike BLAS's limit, this one belongs to the calling thread alone, so it needs no counting.
    """
    return _thread_pools(len(sys.modules)).select(user_api="openmp").limit(limits=1)
