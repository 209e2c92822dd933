"""What can be told of a protocol's code without running it, by reading its bytecode.

These are heuristics. They look at names, and follow a call only to a function in the same file. So
they serve to point at a line in an error message, or to choose the more cautious of two methods.
"""

import dis
import inspect
import itertools
import sys
from collections.abc import Container, Iterable, Iterator
from pathlib import Path
from types import CodeType
from typing import Any

_PLATFORM_DEPENDENT_NAMES = {"exp", "log", "sin", "cos", "tanh", "sum", "fitting"}
"""Functions whose last bit may differ between machines or versions. ``sum`` changed in Python
3.12, and the module ``fitting`` multiplies matrices."""
_PLATFORM_DEPENDENT_OPERATORS = {"**", "@"}
_PLANNING_METHODS = ("configure", "decay", "peak")
"""These run before the agents start, so their rounding has no part in a replay."""
_RANDOM_SOURCES = ("random", "secrets", "time", "urandom", "uuid", "rng", "default_rng", "gauss")
"""Names that usually stand for randomness which the run's seed does not fix."""
_ATTRIBUTE_PROBES = {"hasattr", "getattr", "vars", "__dict__"}
"""The ways in which code asks whether an attribute has been set."""


def _nested_code(code: CodeType) -> list[CodeType]:
    """The lambdas, comprehensions and functions that are defined directly inside some code."""
    return [constant for constant in code.co_consts if isinstance(constant, CodeType)]


def _line_number(instruction: dis.Instruction) -> int:
    """The instruction's line in its file, or 0 if Python does not know it."""
    if instruction.positions is None:
        return 0
    return instruction.positions.lineno or 0


def names_in(code: CodeType) -> set[str]:
    """The globals and attributes that some code names, with those of the code nested in it."""
    return set(code.co_names).union(*map(names_in, _nested_code(code)))


def reachable_code(classes: Iterable[type], *, skipping: Container[str] = ()) -> Iterator[CodeType]:
    """The code of the classes' methods, and of the functions in their files that those lead to.

    Methods named in ``skipping`` are left out, and so are functions that only they lead to.
    """
    members = (inspect.unwrap(member) for cls in classes for member in vars(cls).values())
    functions = [
        member
        for member in members
        if inspect.isfunction(member) and member.__code__.co_name not in skipping
    ]
    # The list grows while we go through it, so helpers of helpers are reached too.
    for function in functions:
        yield function.__code__
        for name in sorted(names_in(function.__code__)):
            helper = function.__globals__.get(name)
            if (
                inspect.isfunction(helper)
                and helper.__globals__ is function.__globals__
                and helper not in functions
            ):
                functions.append(helper)


def mentions(classes: Iterable[type], name: str) -> bool:
    """Whether the classes' code uses a global or an attribute of this name."""
    return any(name in names_in(code) for code in reachable_code(classes))


def returning_lines(method: Any) -> list[int]:
    """The lines on which a method may return something other than None.

    A callable without bytecode might return anything, so it gets the made-up line 0.
    """
    code = getattr(method, "__code__", None)
    if code is None:
        return [0]
    lines = {
        _line_number(instruction) or code.co_firstlineno
        for previous, instruction in itertools.pairwise(dis.get_instructions(code))
        if _may_return_a_value(previous, instruction)
    }
    return sorted(lines)


def _may_return_a_value(previous: dis.Instruction, instruction: dis.Instruction) -> bool:
    """Whether an instruction is a return, and is not certain to return None."""
    if instruction.opname == "RETURN_CONST":
        return instruction.argval is not None
    if instruction.opname != "RETURN_VALUE":
        return False
    follows_none = previous.opname.endswith("_CONST") and previous.argval is None
    # A jump may arrive with another value, as in `return x if ready else None`.
    return instruction.is_jump_target or not follows_none


def assigning_lines(code: CodeType, attribute: str) -> list[int]:
    """The lines on which some code assigns to an attribute of this name, on any object."""
    lines = {
        _line_number(instruction)
        for instruction in dis.get_instructions(code)
        if instruction.opname == "STORE_ATTR" and instruction.argval == attribute
    }
    return sorted(lines)


def users_classes(protocol_class: type) -> list[type]:
    """The class and its bases, without ``object`` and without edgeveil's own."""
    return [
        cls for cls in protocol_class.__mro__[:-1] if not cls.__module__.startswith("edgeveil.")
    ]


def uses_attribute_itself(protocol: object, name: str) -> bool:
    """Whether a protocol uses this attribute for a purpose of its own, so we must not set it.

    A protocol that was written for the first release may have its own ``value`` or ``weights``.
    It is safe if it simply assigns them, but not if it has them already or asks whether it has.
    """
    protocol_class = type(protocol)
    if hasattr(protocol_class, name) or hasattr(protocol_class, "__getattr__"):
        return True
    if name in vars(protocol):
        return True
    for code in reachable_code(users_classes(protocol_class)):
        # This finds `if not hasattr(self, "weights"): self.weights = ...`.
        if name in code.co_consts and _ATTRIBUTE_PROBES & set(code.co_names):
            return True
        # This finds the same written with `try` and `except AttributeError`.
        if "AttributeError" in code.co_names and assigning_lines(code, name):
            return True
    return False


def tests_for_floats(protocol_class: type) -> bool:
    """Whether a user's code may test a number's type, as ``isinstance(x, float)`` does.

    Such code may take another branch when traced numbers or arrays over trials replace floats.
    """
    for code in reachable_code(users_classes(protocol_class)):
        names = names_in(code)
        if "float" in names and names & {"isinstance", "type"}:
            return True
    return False


def foreign_randomness_location(protocol_class: type) -> str:
    """Where a user's code seems to draw from elsewhere than ``self.random``, for a message.

    Gives the first such place as `` (mine.py, line 12)``, or nothing.
    """
    for method_code in reachable_code(users_classes(protocol_class)):
        for code in (method_code, *_nested_code(method_code)):
            for previous, instruction in itertools.pairwise(dis.get_instructions(code)):
                # `random` and `np.random` start from a global, and `self.random` does not.
                from_global = "LOAD_GLOBAL" in (previous.opname, instruction.opname)
                if from_global and instruction.argval in _RANDOM_SOURCES and instruction.positions:
                    return f" ({Path(code.co_filename).name}, line {instruction.positions.lineno})"
    return ""


def depends_on_round(right_answer: Any) -> bool:
    """Whether a protocol's ``right_answer`` may read its last argument, the round.

    If it does not, the answer need not be worked out again in each round. When unsure, say yes.
    """
    code: CodeType | None = getattr(right_answer, "__code__", None)
    # It takes values, settings and round, and as a class method its class too.
    usual_count = 4 if inspect.ismethod(right_answer) else 3
    if code is None or code.co_argcount != usual_count:
        return True
    round_name = code.co_varnames[code.co_argcount - 1]
    return any(round_name in instruction.argrepr for instruction in dis.get_instructions(code))


def is_users_own(definition: Any) -> bool:
    """Whether a class or function comes from neither Python, edgeveil nor an installed package."""
    return is_users_module(str(definition.__module__))


def is_users_module(module: str) -> bool:
    """Whether the named module is the running script, or another file of the user's own."""
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    installed = {"site-packages", "dist-packages"} & set(file.parts)
    shipped = module.partition(".")[0] in {"edgeveil", *sys.stdlib_module_names}
    return module == "__main__" or not (installed or shipped)


def rounding_depends_on_platform(protocol_class: type) -> bool:
    """Whether a built-in protocol's agents may compute other last bits on another machine.

    IEEE 754 fixes the four basic operations to the bit, but not powers or matrix products. A
    protocol that keeps to the four must replay exactly anywhere.
    """
    for code in reachable_code(protocol_class.__mro__[:-1], skipping=_PLANNING_METHODS):
        operators = {
            instruction.argrepr
            for instruction in dis.get_instructions(code)
            if instruction.opname == "BINARY_OP"
        }
        if operators & _PLATFORM_DEPENDENT_OPERATORS or names_in(code) & _PLATFORM_DEPENDENT_NAMES:
            return True
    return False
