"""A sweep's inputs: files carried by value, and fingerprints that tell when one has changed."""

import ast
import contextlib
import hashlib
import inspect
import os
import pickle
import sys
import types
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...agents.inspection import is_users_own, names_in
from ...agents.protocol import Protocol
from ...basics.errors import InputError
from ...basics.limits import MAX_FILE_BYTES
from ...inputs.graphs.generators import names_generator
from ...inputs.graphs.source import load_topology
from ...inputs.values.source import load_values
from ...network.topology import Topology
from ...records.storage import checksum

_INSTALLED_TOPS = {"edgeveil", "numpy", "scipy", *sys.stdlib_module_names}


@dataclass(frozen=True)
class Attachment:
    """A file's content, for a worker that cannot see the file."""

    name: str
    content: bytes
    member: str = ""
    """The ``:Class`` after a protocol's file."""
    imported: tuple[tuple[str, bytes], ...] = ()
    """The modules beside a protocol's file that it imports, each with its path from there."""

    def unpack(self, folder: Path) -> str:
        folder.mkdir()
        for name, content in ((self.name, self.content), *self.imported):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return f"{folder / self.name}{self.member}"


def portable(key: str, value: Any, weight_columns: Sequence[Any] = ()) -> Any:
    """A scenario's value in a form that needs nothing of this machine.

    ``weight_columns`` are those that some trial reads, with None for the usual one.
    """
    if isinstance(value, np.generic):
        return cast(Any, value).item()
    if key == "protocol" and isinstance(value, str) and ".py:" in value:
        file, _, member = value.rpartition(":")
        return replace(_attached(file, f":{member}"), imported=_imported_by(Path(file).resolve()))
    if key in ("graph", "values") and isinstance(value, str | os.PathLike):
        text = os.fspath(cast(str, value))
        if os.path.exists(text) and not os.path.isdir(text):
            return _attached(text)
        # It is a recipe or a mistake, and the readers have the words for a mistake.
        if key == "graph" and not names_generator(text):
            load_topology(text, 0)
        if key == "values" and not set(text) <= set("+-.,0123456789eE \t\n"):
            load_values(text, ["0"], 0)
        return text
    if key == "graph" and value is not None and not isinstance(value, list | tuple):
        if len(weight_columns) > 1:
            raise InputError(
                "a graph from Python carries one set of weights through a sweep. To vary "
                "weight_column, save the graph to a file."
            )
        column = next((str(each) for each in weight_columns if each is not None), None)
        return load_topology(value, 0, weighted=bool(weight_columns), weight_column=column)
    if isinstance(value, Mapping):
        return dict(cast(Mapping[Any, Any], value))
    if isinstance(value, Iterable) and not hasattr(cast(Any, value), "__getitem__"):
        # A generator runs out, and a view of a dict or a graph does not pickle.
        items = list(cast(Iterable[Any], value))
        return sorted(items, key=str) if isinstance(value, set | frozenset) else items
    return cast(Any, value)


def _imported_by(file: Path) -> tuple[tuple[str, bytes], ...]:
    folder, files = file.parent, [file]
    for each in files:
        names: set[str] = set()
        with contextlib.suppress(OSError, SyntaxError, ValueError):
            for node in ast.walk(ast.parse(each.read_bytes())):
                if isinstance(node, ast.Import):
                    names.update(alias.name for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    names.add(node.module or "")
        for top in sorted({name.partition(".")[0] for name in names} - _INSTALLED_TOPS):
            found = (folder / f"{top}.py", *sorted((folder / top).rglob("*.py")))
            files += [path for path in found if path.is_file() and path not in files]
    return tuple((path.relative_to(folder).as_posix(), path.read_bytes()) for path in files[1:])


def _attached(file: str, member: str = "") -> Attachment:
    try:
        with open(file, "rb") as stream:
            content = stream.read(min(os.path.getsize(file) or MAX_FILE_BYTES, MAX_FILE_BYTES) + 1)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}. Check the path.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{file} is larger than {MAX_FILE_BYTES >> 20:,} MiB. Use a part of it.")
    return Attachment(Path(file).name, content, member)


def fingerprint(value: Any) -> str:
    """Equal in every process for equal inputs. Stored sweeps hold it, so it must not change."""
    return checksum(repr(_essence(value, ())).encode())


def _essence(value: Any, within: tuple[int, ...]) -> Any:
    """Nested lists of text and numbers, free of paths, addresses and the order of sets."""
    if id(value) in within:
        return "itself"

    def each(items: Iterable[Any]) -> list[Any]:
        return [_essence(item, (*within, id(value))) for item in items]

    found: Any = value
    if isinstance(value, np.ndarray | np.generic):
        if found.dtype.kind == "O" or not found.ndim:
            return each([found.tolist()])[0]
        return each([found.dtype.str, found.shape, found.tobytes()])
    if value is None or isinstance(value, str | int | float | complex):
        return value
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if isinstance(value, Attachment):
        return each([value.name, value.content, value.member])
    if isinstance(value, Topology):
        weights = [] if value.weights is None else [value.weights]
        return each([list(value.names), value.senders, value.receivers, value.directed, *weights])
    if isinstance(value, list | tuple | range):
        return each(found)
    if isinstance(value, set | frozenset):
        return sorted(each(found), key=repr)
    if isinstance(value, Mapping):
        return sorted(each(found.items()), key=repr)
    if hasattr(found, "to_numpy") and not isinstance(value, type):
        return each([list(found.index), found.to_numpy()])
    return each(_parts_of_code(found))


def _parts_of_code(value: Any) -> list[Any]:
    """What a class, function or object does, even if a notebook gave it no file to compare."""
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, type | types.FunctionType) and not is_users_own(value):
        return [value.__module__, value.__qualname__]
    if isinstance(value, types.FunctionType):
        names = names_in(value.__code__) & value.__globals__.keys()
        used = {name: value.__globals__[name] for name in names}
        return [value.__code__, value.__defaults__, inspect.getclosurevars(value).nonlocals, used]
    if isinstance(value, type):
        own = {
            name: getattr(member, "__func__", None) or getattr(member, "fget", member)
            for name, member in vars(value).items()
            if not name.startswith(("__", "_abc")) or inspect.isfunction(member)
        }
        return [value.__name__, value.__bases__, own]
    kind: Any = value.__class__
    if isinstance(value, Protocol) or is_users_own(kind):
        return [kind, getattr(value, "__dict__", None)]
    try:
        return [pickle.dumps(value, protocol=4)]
    except Exception:
        return [kind]
