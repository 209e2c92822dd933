"""Find the protocol that a user names: a built-in one, ``FILE.py:Class``, a class or an object.

A user's class is checked here, so that its mistakes are reported before a run starts.
"""

import copy
import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import msgspec

from ..basics.arrays import Floats
from ..basics.errors import EdgeveilWarning, InputError
from ..basics.phrases import option
from ..basics.text import suggestion
from ..network.timing import CLOCKS, ROUNDS, Timing
from .built_in import BUILT_IN, Shortcuts
from .inspection import mentions, users_classes, uses_attribute_itself
from .loading import hash_code, load_from_file
from .mistakes import exception_text
from .protocol import AsyncProtocol, Protocol
from .settings import Settings

_ANSWER_ARGUMENTS = ["values", "settings", "round"]
"""The parameters of ``Protocol.right_answer``."""
_NETWORK_NEEDS = ("connected", "balanced", "undirected")


class ProtocolEntry(msgspec.Struct, frozen=True):
    """How a log names its protocol. It holds a hash of a user's code, and never the code."""

    name: str
    code_hash: str | None = None
    """None for a built-in protocol."""


@dataclass(frozen=True, eq=False)
class ProtocolChoice:
    """A protocol that has been found and checked, and from which each agent's instance is made."""

    entry: ProtocolEntry
    kind: type[Protocol]
    """The protocol's class."""
    prototype: Protocol | None = None
    """The object to copy for each agent, if the user gave an object and not a class."""

    @property
    def name(self) -> str:
        return self.entry.name

    @property
    def built_in(self) -> bool:
        return self.entry.code_hash is None

    @property
    def shortcuts(self) -> Shortcuts:
        """A built-in protocol's shortcuts. A user's has none, even if it subclasses one of ours."""
        return BUILT_IN[self.name].shortcuts if self.built_in else Shortcuts()

    @property
    def timing(self) -> Timing:
        """Whether its agents go in rounds, or each by its own clock."""
        return CLOCKS if issubclass(self.kind, AsyncProtocol) else ROUNDS

    @cached_property
    def right_answer(self) -> Callable[[Any, Settings, int], Any] | None:
        """The protocol's override of ``right_answer``, or None if the answer is the mean.

        A protocol that was written for the first release may use this name for something else.
        So it counts only as a class or static method that takes our three arguments.
        """
        definition = inspect.getattr_static(self.kind, "right_answer")
        method = self.kind.right_answer
        if definition is vars(Protocol)["right_answer"]:
            return None
        if not (isinstance(definition, staticmethod) or inspect.ismethod(method)):
            return None
        try:
            # Passing our names as the arguments shows which parameter would receive which.
            received = inspect.signature(method).bind(*_ANSWER_ARGUMENTS).arguments
        except TypeError:
            return None
        if any(parameter.strip("_") == argument for parameter, argument in received.items()):
            return method
        # With none of our names, one that takes *args or that the class itself calls is a helper.
        takes_star_args = len(received) < len(_ANSWER_ARGUMENTS)
        if takes_star_args or mentions(users_classes(self.kind), "right_answer"):
            return None
        return method

    @property
    def in_whole_numbers(self) -> bool:
        """Whether it computes in integers, like ``edge-modular``, and ends on the exact answer.

        Its masks are uniform residues, so what is said of real numbers and of rounding is not for
        it.
        """
        return getattr(self.kind, "_counted_exactly", None) is not None

    def check_whole_numbers(self, values: Floats, settings: Settings) -> None:
        """For a protocol ``in_whole_numbers``: refuse values whose sums would not fit."""
        protocol_class: Any = self.kind
        protocol_class._counted_exactly(values, settings)

    @cached_property
    def claimed(self) -> set[str]:
        """The attributes that the protocol uses for its own ends, and that we must not set."""
        return {
            name for name in ("value", "weights") if uses_attribute_itself(self.instance(), name)
        }

    def instance(self) -> Protocol:
        """Make a protocol object for one agent, which shares no memory with any other."""
        return self.kind() if self.prototype is None else copy.deepcopy(self.prototype)


def choose_protocol(protocol: Any) -> ProtocolChoice:
    """Find and check a protocol, given its name, ``FILE.py:Class``, its class or an object."""
    if isinstance(protocol, ProtocolChoice):
        return protocol
    if isinstance(protocol, str):
        if protocol in BUILT_IN:
            return ProtocolChoice(ProtocolEntry(protocol), BUILT_IN[protocol].protocol_class)
        protocol = _load_named(protocol)
    prototype = protocol if isinstance(protocol, Protocol) else None
    protocol_class: Any = protocol if prototype is None else type(prototype)
    if not isinstance(protocol_class, type) or not issubclass(protocol_class, Protocol):
        raise InputError(
            f"{protocol!r} is not a protocol. Make it a subclass of edgeveil.Protocol."
        )
    for name, built_in in BUILT_IN.items():
        # An object with attributes of its own may behave differently from its built-in class.
        if protocol_class is built_in.protocol_class and not (prototype and vars(prototype)):
            return choose_protocol(name)
    _check_methods(protocol_class)
    _check_attributes(protocol_class)
    entry = ProtocolEntry(protocol_class.__name__, hash_code(protocol_class))
    choice = ProtocolChoice(entry, protocol_class, prototype)
    _check_instantiation(choice)
    return choice


def _load_named(name: str) -> Any:
    """Load ``FILE.py:Class``. Any other name is taken for a misspelt built-in protocol."""
    file, _, class_name = name.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(
            f"there is no protocol {name!r}.{suggestion(name, BUILT_IN)} "
            f"Choose one of {', '.join(BUILT_IN)}, or give your own as FILE.py:Class."
        )
    return load_from_file(file, class_name)


def _check_methods(protocol_class: type[Protocol]) -> None:
    """Refuse a class that has not overridden the two methods that every protocol needs."""
    base = AsyncProtocol if issubclass(protocol_class, AsyncProtocol) else Protocol
    sending_method = "tick" if base is AsyncProtocol else "send"
    for method in (sending_method, "receive"):
        if getattr(protocol_class, method) is getattr(base, method):
            problem = f"{protocol_class.__name__} has no {method}() method, and needs one."
            if method == "send" and hasattr(protocol_class, "tick"):
                problem += " With tick(), make it an edgeveil.AsyncProtocol."
            raise InputError(problem)


def _check_attributes(protocol_class: Any) -> None:
    """Refuse class attributes of the wrong form, and show the right one."""

    def refuse(attribute: str, form: str) -> NoReturn:
        raise InputError(f"{protocol_class.__name__}.{attribute} must be {form}.")

    defaults: object = protocol_class.defaults
    if not isinstance(defaults, Mapping):
        refuse("defaults", 'a dict such as {"sigma": 1.0}')
    secret: object = protocol_class.secret
    if not isinstance(secret, tuple | list) or not set(protocol_class.secret) <= set(
        protocol_class.defaults
    ):
        refuse("secret", 'a tuple of keys of `defaults`, such as ("gain",)')
    if protocol_class.needs not in _NETWORK_NEEDS:
        refuse("needs", f"one of {', '.join(_NETWORK_NEEDS)}")
    rounds = protocol_class.scrambling_rounds
    if not isinstance(rounds, int) or rounds < 0:
        refuse("scrambling_rounds", "a whole number from 0")
    answer = inspect.getattr_static(protocol_class, "right_answer")
    # A plain method with our very parameters was surely meant to override ours.
    if (
        inspect.isfunction(answer)
        and [*inspect.signature(answer).parameters][1:] == _ANSWER_ARGUMENTS
    ):
        refuse("right_answer", "a @classmethod")
    if not getattr(protocol_class, "has_rounds", True):
        refuse("has_rounds", "left out: subclass AsyncProtocol")


def _check_instantiation(choice: ProtocolChoice) -> None:
    """Make one instance as a trial, so that a failure is explained before the run."""
    try:
        choice.instance()
    except Exception as error:
        raise InputError(
            f"cannot make a {choice.name} for each agent: "
            + exception_text(error)
            + ". A class is called with no arguments, and an object is deep-copied; do the rest in "
            "start()."
        ) from error


def recorded_protocol(entry: ProtocolEntry, supplied: Any) -> ProtocolChoice:
    """Find the protocol that made a log or a view, or take the one that the user has supplied.

    A log may come from anyone, so it never causes code to be loaded. Supplied code that differs
    from the recorded code is used, with a warning.
    """
    if supplied is None:
        if entry.code_hash is None and entry.name in BUILT_IN:
            return choose_protocol(entry.name)
        raise InputError(
            f"this was made by the protocol {entry.name!r}, whose code a log does not hold. "
            "Supply it with " + option("protocol", "FILE.py:Class") + "."
        )
    choice = choose_protocol(supplied)
    if choice.entry != entry:
        warnings.warn(
            f"the code of {choice.name!r} is not that of the recorded protocol {entry.name!r}",
            EdgeveilWarning,
            stacklevel=2,
        )
    return choice
