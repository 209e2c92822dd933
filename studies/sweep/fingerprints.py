"""Hash a sweep's inputs, to tell whether a stored sweep may be resumed with them.

Equal inputs give the same fingerprint in every process. Stored sweeps hold fingerprints, so any
change to how they are made would stop those sweeps from resuming.
"""

import hashlib
import inspect
import pickle
import types
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...agents.inspection import is_users_own, names_in
from ...agents.protocol import Protocol
from ...network.topology import Topology
from ...records.storage import checksum
from .inputs import Attachment

_PICKLE_PROTOCOL = 4
"""This is pinned, since Python's default changes between versions and the bytes with it."""


def fingerprint(value: Any) -> str:
    """Hash any value of a scenario's key by its content."""
    return checksum(repr(_canonical(value, ancestors=())).encode())


def _canonical(value: Any, ancestors: tuple[int, ...]) -> Any:
    """Reduce a value to nested lists of text and numbers, whose ``repr`` is the same everywhere.

    That leaves out paths, memory addresses and the order of sets. ``ancestors`` are the ids of the
    objects that contain this one, so that a cycle ends.
    """
    if id(value) in ancestors:
        return "itself"

    def reduce_all(parts: Iterable[Any]) -> list[Any]:
        return [_canonical(part, (*ancestors, id(value))) for part in parts]

    # The type checker would narrow `value` to containers of unknown items.
    untyped: Any = value
    if isinstance(value, np.ndarray | np.generic):
        if untyped.dtype.kind == "O" or not untyped.ndim:
            return reduce_all([untyped.tolist()])[0]
        return reduce_all([untyped.dtype.str, untyped.shape, untyped.tobytes()])
    if value is None or isinstance(value, str | int | float | complex):
        return value
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if isinstance(value, Attachment):
        return reduce_all([value.name, value.content, value.class_suffix])
    if isinstance(value, Topology):
        links = [list(value.names), value.senders, value.receivers, value.directed]
        return reduce_all(links if value.weights is None else [*links, value.weights])
    if isinstance(value, list | tuple | range):
        return reduce_all(untyped)
    if isinstance(value, set | frozenset):
        return sorted(reduce_all(untyped), key=repr)
    if isinstance(value, Mapping):
        return sorted(reduce_all(untyped.items()), key=repr)
    if hasattr(untyped, "to_numpy") and not isinstance(value, type):
        # This is a series or a frame. Those of pandas have an index, and those of polars do not.
        return reduce_all([list(getattr(untyped, "index", ())), untyped.to_numpy()])
    return reduce_all(_defining_parts(untyped))


def _defining_parts(value: Any) -> list[Any]:
    """List what decides the behaviour of a module, function, class or other object.

    The user's own code counts by its bytecode and by all that it refers to, since a notebook gives
    it no file to compare. A library's code counts by its name alone.
    """
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, type | types.FunctionType) and not is_users_own(value):
        return [value.__module__, value.__qualname__]
    if isinstance(value, types.FunctionType):
        names = names_in(value.__code__) & value.__globals__.keys()
        used_globals = {name: value.__globals__[name] for name in names}
        closure = inspect.getclosurevars(value).nonlocals
        return [value.__code__, value.__defaults__, closure, used_globals]
    if isinstance(value, type):
        # Class methods, static methods and properties count by the function that they wrap.
        members = {
            name: getattr(member, "__func__", None) or getattr(member, "fget", member)
            for name, member in vars(value).items()
            if not name.startswith(("__", "_abc")) or inspect.isfunction(member)
        }
        return [value.__name__, value.__bases__, members]
    value_class: Any = value.__class__
    if isinstance(value, Protocol) or is_users_own(value_class):
        return [value_class, getattr(value, "__dict__", None)]
    try:
        return [pickle.dumps(value, protocol=_PICKLE_PROTOCOL)]
    except Exception:
        return [value_class]
