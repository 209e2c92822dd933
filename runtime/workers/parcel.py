"""A function with all that it needs, users' protocols too, as bytes for a worker."""

import functools
import pickle
import sys
from collections.abc import Callable, Iterable
from importlib.metadata import version
from types import FunctionType, ModuleType
from typing import Any

from ...agents.inspection import is_users_module, is_users_own
from ...basics.errors import InputError, RunError


def parcel_of(work: Callable[[Any], Any], protocols: Iterable[Any]) -> bytes:
    """It goes to the user's own workers only, and is never stored."""
    import cloudpickle  # pyright: ignore[reportMissingTypeStubs]

    pickler: Any = cloudpickle
    kinds: list[Any] = [each if isinstance(each, type) else each.__class__ for each in protocols]
    homes = {base.__module__ for kind in kinds for base in kind.__mro__ if is_users_own(base)}
    homes = _with_imports(homes & sys.modules.keys()) - pickler.list_registry_pickle_by_value()
    try:
        for home in homes:
            pickler.register_pickle_by_value(sys.modules[home])
        return pickle.dumps((version("edgeveil"), pickler.dumps(work)))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"cannot send the scenario to the workers: {error}. Keep open files, locks and the "
            "like out of it, or give the protocol as FILE.py:Class."
        ) from None
    finally:
        for home in homes:
            pickler.unregister_pickle_by_value(sys.modules[home])


def _with_imports(homes: set[str]) -> set[str]:
    """These modules, and the user's others that they draw on."""
    found = sorted(homes)
    for home in found:
        for member in list(vars(sys.modules[home]).values()):
            if isinstance(member, ModuleType | FunctionType | type):
                name = member.__name__ if isinstance(member, ModuleType) else member.__module__
                if name in sys.modules and name not in found and is_users_module(name):
                    found.append(name)
    return set(found)


@functools.lru_cache(maxsize=1)
def opened(parcel: bytes) -> Callable[[Any], Any]:
    theirs, contents = pickle.loads(parcel)
    if theirs != version("edgeveil"):
        raise RunError(f"it has edgeveil {version('edgeveil')}, and the sweep has {theirs}")
    return pickle.loads(contents)
