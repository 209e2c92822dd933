"""Read a user's protocol for two things that a trace would miss.

A trace takes every plain float for a public constant. That is wrong for a number that an earlier
run left in a class attribute or a global, and for a draw from an unseeded generator. These checks
catch the usual ways of writing either. They are a guard against slips, and prove nothing.
"""

import ast
import dis
import inspect
import textwrap
from pathlib import Path
from types import CodeType

from ...agents.inspection import assigning_lines, reachable_code, users_classes
from .traced import Undecidable

_STORING_METHODS = ("setdefault", "update")
_SEEDABLE_GENERATORS = ("default_rng", "Random", "RandomState")
_UNSEEDABLE_SOURCES = ("SystemRandom", "urandom", "randbelow", "randbits", "token_bytes")


def require_self_contained(protocol_class: type) -> None:
    """Raise ``Undecidable`` if the user's code stores into shared memory, or draws unseeded."""
    classes = users_classes(protocol_class)
    functions = list(reachable_code(classes))
    class_containers = {
        name
        for user_class in classes
        for name, value in vars(user_class).items()
        if isinstance(value, dict | list)
    }
    for code in functions:
        for node in _syntax_nodes(code):
            if isinstance(node, ast.Call) and _is_unseeded(node):
                raise _refusal("takes randomness from elsewhere than self.random", code, node)
            container = _container_stored_into(node)
            if container is not None and _is_shared(container, code, functions, class_containers):
                action = "stores into a class attribute or a global, so agents share memory"
                raise _refusal(action, code, container)


def _is_shared(
    container: ast.expr, code: CodeType, functions: list[CodeType], class_containers: set[str]
) -> bool:
    """Whether an expression in ``code`` names a container that all agents reach."""
    if isinstance(container, ast.Attribute):
        # If any method assigns the attribute, each agent is taken to have one of its own.
        assigned = any(assigning_lines(function, container.attr) for function in functions)
        return container.attr in class_containers and not assigned
    return isinstance(container, ast.Name) and container.id in _globals_read(code)


def _refusal(action: str, code: CodeType, node: ast.expr) -> Undecidable:
    """The exception that says what the code does, and on which line of the user's file."""
    line = code.co_firstlineno + node.lineno - 1
    return Undecidable(f"it {action} ({Path(code.co_filename).name}, line {line})")


def _is_unseeded(call: ast.Call) -> bool:
    """Whether a call takes randomness that no seed fixes, as ``default_rng()`` does."""
    name = ast.unparse(call.func).rpartition(".")[2]
    has_arguments = bool(call.args or call.keywords)
    return name in _UNSEEDABLE_SOURCES or (name in _SEEDABLE_GENERATORS and not has_arguments)


def _globals_read(code: CodeType) -> set[str]:
    """The names that a function looks up outside itself."""
    return {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}


def _syntax_nodes(code: CodeType) -> list[ast.AST]:
    """Every node of a function's syntax tree, or none if its source cannot be had."""
    try:
        return list(ast.walk(ast.parse(textwrap.dedent(inspect.getsource(code)))))
    except (OSError, SyntaxError):
        return []


def _container_stored_into(node: ast.AST) -> ast.expr | None:
    """The ``table`` of ``table[i][j] = x`` or ``table.update(x)``, and None for other code."""
    match node:
        case ast.Subscript(value=container, ctx=ast.Store()):
            pass
        case ast.Call(func=ast.Attribute(value=container, attr=name)) if name in _STORING_METHODS:
            pass
        case _:
            return None
    while isinstance(container, ast.Subscript):
        container = container.value
    return container
