"""Pack a function into a *parcel*: bytes from which a worker can rebuild it and call it.

A worker may be unable to import the user's protocol, which can live in a notebook or on another
machine. So the user's own modules travel inside the parcel, by value. Opening a parcel runs code:
it goes to the user's own workers only, and is never stored.
"""

import functools
import pickle
import sys
from collections.abc import Callable, Iterable
from importlib.metadata import version
from types import FunctionType, ModuleType
from typing import Any

from ...agents.inspection import is_users_module, is_users_own
from ...basics.errors import InputError, RunError


def pack_parcel(work: Callable[[Any], Any], protocols: Iterable[Any]) -> bytes:
    """Pickle ``work``, with the source modules of those ``protocols`` that are the user's own."""
    import cloudpickle  # pyright: ignore[reportMissingTypeStubs]

    pickler: Any = cloudpickle
    # cloudpickle's registry is global, so modules that the user has put there are left alone.
    module_names = _users_modules(protocols) - pickler.list_registry_pickle_by_value()
    try:
        for name in module_names:
            pickler.register_pickle_by_value(sys.modules[name])
        # The version stands outside the contents, so that it can be read even if they cannot.
        return pickle.dumps((version("edgeveil"), pickler.dumps(work)))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"cannot send the scenario to the workers: {error}. Keep open files, locks and the "
            "like out of it, or give the protocol as FILE.py:Class."
        ) from None
    finally:
        for name in module_names:
            pickler.unregister_pickle_by_value(sys.modules[name])


def _users_modules(protocols: Iterable[Any]) -> set[str]:
    """Name the user's modules that define these protocols or their bases, and those they import."""
    defining_modules: set[str] = set()
    for protocol in protocols:
        protocol_class: Any = protocol if isinstance(protocol, type) else protocol.__class__
        defining_modules |= {
            base.__module__ for base in protocol_class.__mro__ if is_users_own(base)
        }
    module_names = sorted(defining_modules & sys.modules.keys())
    # The list grows while it is walked, which makes this a breadth-first search.
    for module_name in module_names:
        for member in list(vars(sys.modules[module_name]).values()):
            if isinstance(member, ModuleType | FunctionType | type):
                name = member.__name__ if isinstance(member, ModuleType) else member.__module__
                if name in sys.modules and name not in module_names and is_users_module(name):
                    module_names.append(name)
    return set(module_names)


@functools.lru_cache(maxsize=1)
def open_parcel(parcel: bytes) -> Callable[[Any], Any]:
    """Give the function in a parcel, unless another version of edgeveil packed it.

    The last one is cached, since a Dask worker is handed the same parcel with every job.
    """
    senders_version, contents = pickle.loads(parcel)
    if senders_version != version("edgeveil"):
        raise RunError(
            f"it has edgeveil {version('edgeveil')}, and the sweep has {senders_version}"
        )
    return pickle.loads(contents)
