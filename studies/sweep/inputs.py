"""Make a sweep's inputs portable, so that a worker on another machine can use them.

A file is replaced by its content, and a graph object by its topology. Files are read once, so a
file that changes while the sweep runs does not change its later trials.
"""

import ast
import contextlib
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...basics.errors import InputError
from ...basics.limits import MAX_FILE_BYTES
from ...inputs.graphs.generators import is_graph_recipe
from ...inputs.graphs.source import load_topology
from ...inputs.values.python_values import plain_values
from ...inputs.values.request import ValueRequest
from ...inputs.values.source import load_values
from ...network.topology import Topology

_INSTALLED_PACKAGES = {"edgeveil", "numpy", "scipy", *sys.stdlib_module_names}
"""Every worker has these, so a file or folder of such a name is never sent along."""
_NUMBER_LIST_LETTERS = set("+-.,0123456789eE \t\n")


@dataclass(frozen=True)
class Attachment:
    """A file's content, for a worker that cannot see the file."""

    name: str
    content: bytes
    class_suffix: str = ""
    """The ``:Class`` after a protocol's file."""
    imported: tuple[tuple[str, bytes], ...] = ()
    """The modules beside a protocol's file that it imports, each with its path from there."""

    def unpack(self, folder: Path) -> str:
        """Write the files into a new folder, and give the text that names them in a scenario."""
        folder.mkdir()
        for name, content in ((self.name, self.content), *self.imported):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return f"{folder / self.name}{self.class_suffix}"


def portable(key: str, value: Any, weight_columns: Sequence[Any] = ()) -> Any:
    """Give the value of a scenario's key in a form that pickles and needs nothing of this machine.

    ``weight_columns`` are those that some trial reads, with None for the default one.
    """
    if isinstance(value, np.generic):
        return cast(Any, value).item()
    if key == "protocol" and isinstance(value, str) and ".py:" in value:
        file, _, class_name = value.rpartition(":")
        attachment = _attach(file, f":{class_name}")
        return replace(attachment, imported=_local_imports(Path(file).resolve()))
    if key in ("graph", "values") and isinstance(value, str | os.PathLike):
        return _file_or_recipe(key, os.fspath(cast(str, value)))
    if key == "graph" and value is not None and not isinstance(value, list | tuple):
        return _graph_as_topology(value, weight_columns)
    if key == "values":
        return plain_values(value)
    if isinstance(value, Mapping):
        return dict(cast(Mapping[Any, Any], value))
    if isinstance(value, Iterable) and not hasattr(cast(Any, value), "__getitem__"):
        # A generator runs out, and a view of a dict or a graph does not pickle.
        items = list(cast(Iterable[Any], value))
        return sorted(items, key=str) if isinstance(value, set | frozenset) else items
    return cast(Any, value)


def _file_or_recipe(key: str, text: str) -> Attachment | str:
    """Attach the file that ``graph`` or ``values`` names, or pass on a recipe like ``ring:5``."""
    if os.path.exists(text) and not os.path.isdir(text):
        return _attach(text)
    # The text may be a mistyped path. The readers are called only so that they raise their error.
    if key == "graph" and not is_graph_recipe(text):
        load_topology(text, 0)
    if key == "values" and not set(text) <= _NUMBER_LIST_LETTERS:
        load_values(text, ValueRequest(["0"]), 0)
    return text


def _graph_as_topology(graph: Any, weight_columns: Sequence[Any]) -> Topology:
    """Read a networkx graph or a matrix here, with its weights if some trial needs them."""
    if len(weight_columns) > 1:
        raise InputError(
            "a graph from Python carries one set of weights through a sweep. To vary "
            "weight_column, save the graph to a file."
        )
    column = next((str(column) for column in weight_columns if column is not None), None)
    return load_topology(graph, 0, weighted=bool(weight_columns), weight_column=column)


def _local_imports(file: Path) -> tuple[tuple[str, bytes], ...]:
    """Read the modules and packages beside this file that it imports, directly or through them."""
    folder = file.parent
    files = [file]
    # The list grows during the loop, which so reaches the imports of imports.
    for importer in files:
        for package in sorted(_imported_packages(importer) - _INSTALLED_PACKAGES):
            candidates = (folder / f"{package}.py", *sorted((folder / package).rglob("*.py")))
            files += [path for path in candidates if path.is_file() and path not in files]
    return tuple((path.relative_to(folder).as_posix(), path.read_bytes()) for path in files[1:])


def _imported_packages(file: Path) -> set[str]:
    """Give the top-level names of a file's absolute imports, or none if it cannot be parsed."""
    modules: set[str] = set()
    with contextlib.suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module or "")
    return {module.partition(".")[0] for module in modules}


def _attach(file: str, class_suffix: str = "") -> Attachment:
    """Read a file into an attachment, unless it is too large."""
    try:
        with open(file, "rb") as stream:
            # A pipe reports a size of 0. One byte past the limit shows that it is exceeded.
            expected_bytes = min(os.path.getsize(file) or MAX_FILE_BYTES, MAX_FILE_BYTES)
            content = stream.read(expected_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}. Check the path.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{file} is larger than {MAX_FILE_BYTES >> 20:,} MiB. Use a part of it.")
    return Attachment(Path(file).name, content, class_suffix)
