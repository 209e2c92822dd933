"""Load a user's protocol from ``FILE.py:Class``, and hash its code for the log.

Loading runs the file. It happens only for a name that the user gives, never for one in a log.
"""

import hashlib
import inspect
import sys
import types
from pathlib import Path
from typing import Any

from ..basics.errors import InputError
from ..basics.text import comma_list
from .mistakes import exception_text
from .protocol import Protocol


def load_from_file(file: str, name: str) -> Any:
    """Run a Python file, and give what it defines under this name."""
    module = _run_as_module(file)
    if hasattr(module, name):
        return getattr(module, name)
    protocol_names = [
        key
        for key, value in vars(module).items()
        if isinstance(value, type)
        and issubclass(value, Protocol)
        and value.__module__ == module.__name__
    ]
    raise InputError(
        f"{file} defines no {name!r}. Its protocols: {comma_list(protocol_names) or 'none'}."
    )


def _run_as_module(file: str) -> types.ModuleType:
    """Run the file afresh, so that edits take effect, and under a name that no import can have."""
    path = Path(file).resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}. Check the path.") from None
    module = types.ModuleType(f"edgeveil_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # The file may import its neighbours, as a script may. They come last, so they shadow nothing.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except Exception as error:
        raise InputError(
            f"loading {file} failed with {type(error).__name__}: "
            + exception_text(error)
            + ". Mend it and try again."
        ) from error
    return module


def hash_code(protocol_class: type[Protocol]) -> str:
    """Hash the file that defines a protocol, so that a replay can tell whether it has changed."""
    try:
        code = Path(inspect.getfile(protocol_class)).read_bytes()
    except (OSError, TypeError):
        # A class from a notebook has no file, so its methods' bytecode stands in.
        methods = [value for value in vars(protocol_class).values() if inspect.isfunction(value)]
        code = repr([_without_positions(method.__code__) for method in methods]).encode()
    return hashlib.sha256(code).hexdigest()


def _without_positions(item: object) -> object:
    """Reduce code to what it does, without the file and lines that differ between notebooks."""
    if isinstance(item, types.CodeType):
        constants = [_without_positions(constant) for constant in item.co_consts]
        return item.co_code, item.co_names, constants
    return item
