"""Find the protocol that a user names: a built-in one, ``FILE.py:Class``, or an object."""

import copy
import hashlib
import inspect
import sys
import types
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from ..basics.arrays import Floats
from ..basics.errors import EdgeveilWarning, InputError
from ..basics.text import comma_list, suggestion
from ..network.timing import CLOCKS, ROUNDS, Timing
from .built_in import BUILT_IN, Shortcuts
from .inspection import claims, mentions, users_classes
from .protocol import AsyncProtocol, Protocol
from .settings import Settings

_ANSWER_ARGUMENTS = ["values", "settings", "round"]
_NEEDS = ("connected", "balanced", "undirected")


class ProtocolEntry(msgspec.Struct, frozen=True):
    """A log names its protocol, and holds only a hash of a user's code."""

    name: str
    code_hash: str | None = None


@dataclass(frozen=True, eq=False)
class ProtocolChoice:
    entry: ProtocolEntry
    kind: type[Protocol]
    prototype: Protocol | None = None

    @property
    def name(self) -> str:
        return self.entry.name

    @property
    def built_in(self) -> bool:
        return self.entry.code_hash is None

    @property
    def shortcuts(self) -> Shortcuts:
        return BUILT_IN[self.name][1] if self.built_in else Shortcuts()

    @property
    def timing(self) -> Timing:
        return CLOCKS if issubclass(self.kind, AsyncProtocol) else ROUNDS

    @cached_property
    def right_answer(self) -> Callable[[Any, Settings, int], Any] | None:
        """The protocol's own. A member of that name with another form means something else."""
        found, method = inspect.getattr_static(self.kind, "right_answer"), self.kind.right_answer
        if found is vars(Protocol)["right_answer"] or not (
            isinstance(found, staticmethod) or inspect.ismethod(method)
        ):
            return None
        try:
            bound = inspect.signature(method).bind(*_ANSWER_ARGUMENTS).arguments
        except TypeError:
            return None
        named = sum(
            key.strip("_") == meaning for key, meaning in bound.items() if isinstance(meaning, str)
        )
        # Under other names for its arguments, one that the class calls itself is a helper.
        helper = len(bound) < 3 or mentions(users_classes(self.kind), "right_answer")
        return method if named or not helper else None

    @property
    def counting(self) -> Callable[[Floats, Settings], None] | None:
        """For a protocol in whole numbers, which ends on the exact answer: its check of values."""
        return getattr(self.kind, "_counted_exactly", None)

    @cached_property
    def claimed(self) -> set[str]:
        """The attributes that the protocol keeps for itself, and is therefore not given."""
        return {name for name in ("value", "weights") if claims(self.instance(), name)}

    def instance(self) -> Protocol:
        return self.kind() if self.prototype is None else copy.deepcopy(self.prototype)


def choose_protocol(wanted: Any) -> ProtocolChoice:
    if isinstance(wanted, ProtocolChoice):
        return wanted
    if isinstance(wanted, str) and wanted in BUILT_IN:
        return ProtocolChoice(ProtocolEntry(wanted), BUILT_IN[wanted][0])
    if isinstance(wanted, str):
        wanted = _from_file(wanted)
    prototype = wanted if isinstance(wanted, Protocol) else None
    kind: Any = wanted if prototype is None else type(prototype)
    if not isinstance(kind, type) or not issubclass(kind, Protocol):
        raise InputError(f"{wanted!r} is not a protocol. Make it a subclass of edgeveil.Protocol.")
    for name, (built_in, _) in BUILT_IN.items():
        if kind is built_in and not (prototype and vars(prototype)):
            return choose_protocol(name)
    base = AsyncProtocol if issubclass(kind, AsyncProtocol) else Protocol
    for method in ("tick" if base is AsyncProtocol else "send", "receive"):
        if getattr(kind, method) is getattr(base, method):
            hint = " With tick(), make it an edgeveil.AsyncProtocol." * (
                method == "send" and hasattr(kind, "tick")
            )
            raise InputError(f"{kind.__name__} has no {method}() method, and needs one.{hint}")
    _check_attributes(kind)
    choice = ProtocolChoice(ProtocolEntry(kind.__name__, _code_hash(kind)), kind, prototype)
    try:
        choice.instance()
    except Exception as error:
        raise InputError(
            f"cannot make a {kind.__name__} for each agent: {error}. A class is called with no "
            "arguments, and an object is deep-copied; do the rest in start()."
        ) from error
    return choice


def _check_attributes(kind: Any) -> None:
    defaults, secret, rounds = kind.defaults, kind.secret, kind.scrambling_rounds
    is_table, answer = isinstance(defaults, Mapping), inspect.getattr_static(kind, "right_answer")
    arguments = list(inspect.signature(answer).parameters) if inspect.isfunction(answer) else []
    for name, sound, form in (
        ("defaults", is_table, 'a dict such as {"sigma": 1.0}'),
        (
            "secret",
            is_table
            and isinstance(secret, tuple | list)
            and set(kind.secret) <= set(kind.defaults),
            'a tuple of keys of `defaults`, such as ("gain",)',
        ),
        ("needs", kind.needs in _NEEDS, f"one of {', '.join(_NEEDS)}"),
        ("scrambling_rounds", isinstance(rounds, int) and rounds >= 0, "a whole number from 0"),
        ("right_answer", arguments[1:] != _ANSWER_ARGUMENTS, "a @classmethod"),
        ("has_rounds", getattr(kind, "has_rounds", True), "left out: subclass AsyncProtocol"),
    ):
        if not sound:
            raise InputError(f"{kind.__name__}.{name} must be {form}.")


def recorded_protocol(entry: ProtocolEntry, supplied: Any) -> ProtocolChoice:
    """The protocol of a log or a view. Those never cause code to be loaded."""
    if supplied is None:
        if entry.code_hash is None and entry.name in BUILT_IN:
            return choose_protocol(entry.name)
        raise InputError(
            f"this was made by the protocol {entry.name!r}, whose code a log does not hold. "
            "Supply it with --protocol FILE.py:Class."
        )
    choice = choose_protocol(supplied)
    if choice.entry != entry:
        warnings.warn(
            f"the code of {choice.name!r} is not that of the recorded protocol {entry.name!r}",
            EdgeveilWarning,
            stacklevel=2,
        )
    return choice


def _from_file(wanted: str) -> Any:
    file, _, name = wanted.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(
            f"there is no protocol {wanted!r}.{suggestion(wanted, BUILT_IN)} "
            f"Choose one of {', '.join(BUILT_IN)}, or give your own as FILE.py:Class."
        )
    path = Path(file).resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}. Check the path.") from None
    module = types.ModuleType(f"edgeveil_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # As for a script, modules beside the file can be imported; but they shadow nothing.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except Exception as error:
        raise InputError(
            f"loading {file} failed with {type(error).__name__}: {error}. Mend it and try again."
        ) from error
    if not hasattr(module, name):
        found = [
            key
            for key, value in vars(module).items()
            if isinstance(value, type)
            and issubclass(value, Protocol)
            and value.__module__ == module.__name__
        ]
        raise InputError(
            f"{file} defines no {name!r}. Its protocols: {comma_list(found) or 'none'}."
        )
    return getattr(module, name)


def _essence(item: object) -> object:
    """What a function does, without the file and lines that differ from one notebook to another."""
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_names, [_essence(each) for each in item.co_consts]
    return item


def _code_hash(kind: type[Protocol]) -> str:
    try:
        code = Path(inspect.getfile(kind)).read_bytes()
    except (OSError, TypeError):
        # A class from a notebook has no file.
        methods = [value for value in vars(kind).values() if inspect.isfunction(value)]
        code = repr([_essence(method.__code__) for method in methods]).encode()
    return hashlib.sha256(code).hexdigest()
