"""What can be told of a protocol's code without running it."""

import dis
import inspect
import itertools
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType
from typing import Any

_INEXACT = {"exp", "log", "sin", "cos", "tanh", "sum", "fitting"}
_BEFORE_THE_RUN = ("configure", "decay", "peak")
_CHANCES = ("random", "secrets", "time", "urandom", "uuid", "rng", "default_rng", "gauss")


def names_in(code: CodeType) -> set[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*map(names_in, inner))


def codes_of(classes: Iterable[type]) -> Iterator[CodeType]:
    """The classes' methods, and the functions beside them in their files that those name."""
    members = (member for kind in classes for member in vars(kind).values())
    functions = [each for each in map(inspect.unwrap, members) if inspect.isfunction(each)]
    for function in functions:
        yield function.__code__
        for found in map(function.__globals__.get, sorted(names_in(function.__code__))):
            if inspect.isfunction(found) and found.__globals__ is function.__globals__:
                functions += [found] * (found not in functions)


def mentions(classes: Iterable[type], name: str) -> bool:
    return any(name in names_in(code) for code in codes_of(classes))


def returning_lines(method: Any) -> list[int]:
    """The lines on which a method may return something other than None."""
    code = getattr(method, "__code__", None)
    if code is None:
        return [0]
    lines: set[int] = set()
    for before, step in itertools.pairwise(dis.get_instructions(code)):
        source = step if step.opname == "RETURN_CONST" else before
        none = source.opname.endswith("_CONST") and source.argval is None
        certain = source is step or not step.is_jump_target
        if step.opname in ("RETURN_VALUE", "RETURN_CONST") and not (none and certain):
            lines.add((step.positions and step.positions.lineno) or code.co_firstlineno)
    return sorted(lines)


def assigning_lines(code: CodeType, attribute: str) -> list[int]:
    steps = [
        s for s in dis.get_instructions(code) if (s.opname, s.argval) == ("STORE_ATTR", attribute)
    ]
    return sorted({(step.positions and step.positions.lineno) or 0 for step in steps})


def users_classes(kind: type) -> list[type]:
    return [each for each in kind.__mro__[:-1] if not each.__module__.startswith("edgeveil.")]


def claims(protocol: object, name: str) -> bool:
    """Whether a protocol means something of its own by a name that the interface gained later."""
    kind = type(protocol)
    if hasattr(kind, name) or hasattr(kind, "__getattr__") or name in vars(protocol):
        return True
    # As in `if not hasattr(self, "weights"): self.weights = ...`, or the same with `try`.
    probes = {"hasattr", "getattr", "vars", "__dict__"}
    return any(
        (name in code.co_consts and probes & set(code.co_names))
        or ("AttributeError" in code.co_names and assigning_lines(code, name))
        for code in codes_of(users_classes(kind))
    )


def tests_for_floats(kind: type) -> bool:
    names = map(names_in, codes_of(users_classes(kind)))
    return any("float" in each and each & {"isinstance", "type"} for each in names)


def foreign_randomness(kind: type) -> str:
    """The first place in a user's code that names a usual source of chance, for a message."""
    for code in codes_of(users_classes(kind)):
        for inner in (code, *(each for each in code.co_consts if isinstance(each, CodeType))):
            for before, step in itertools.pairwise(dis.get_instructions(inner)):
                outside = "LOAD_GLOBAL" in (before.opname, step.opname)
                if outside and step.argval in _CHANCES and step.positions:
                    return f" ({Path(inner.co_filename).name}, line {step.positions.lineno})"
    return ""


def follows_the_round(right_answer: Any) -> bool:
    """Whether it may depend on its last argument."""
    code: CodeType | None = getattr(right_answer, "__code__", None)
    if code is None or code.co_argcount != 3 + inspect.ismethod(right_answer):
        return True
    name = code.co_varnames[code.co_argcount - 1]
    return any(name in step.argrepr for step in dis.get_instructions(code))


def is_users_own(code: Any) -> bool:
    """Whether a class or function comes from neither Python, edgeveil nor an installed package."""
    return is_users_module(str(code.__module__))


def is_users_module(module: str) -> bool:
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    installed = {"site-packages", "dist-packages"} & set(file.parts)
    shipped = module.partition(".")[0] in {"edgeveil", *sys.stdlib_module_names}
    return module == "__main__" or not (installed or shipped)


def may_round_otherwise(kind: type) -> bool:
    """IEEE 754 fixes the four basic operations to the bit, but not powers or matrix products."""
    codes = list(codes_of(kind.__mro__[:-1]))
    protocol = [code for code in codes if code.co_name not in _BEFORE_THE_RUN]
    operators = {
        step.argrepr
        for code in protocol
        for step in dis.get_instructions(code)
        if step.opname == "BINARY_OP"
    }
    return bool(operators & {"**", "@"} or any(names_in(code) & _INEXACT for code in protocol))
