"""Find in a protocol's text what a trace may miss, since a plain float passes for a constant.

That is what an earlier run left where all agents reach it, and an unseeded generator's draw.
"""

import ast
import dis
import inspect
import textwrap
from pathlib import Path
from types import CodeType

from ...agents.inspection import assigning_lines, codes_of, users_classes
from .traced import Undecidable

_STORING = ("setdefault", "update")
_SEEDABLE = ("default_rng", "Random", "RandomState")
_UNSEEDABLE = ("SystemRandom", "urandom", "randbelow", "randbits", "token_bytes")


def require_self_contained(kind: type) -> None:
    classes = users_classes(kind)
    codes = list(codes_of(classes))
    attributes = {
        name
        for each in classes
        for name, value in vars(each).items()
        if isinstance(value, dict | list)
    }
    for code in codes:
        for node in _nodes(code):
            if isinstance(node, ast.Call) and _is_unseeded(node):
                raise _found("takes randomness from elsewhere than self.random", code, node)
            place = _stored_in(node)
            if isinstance(place, ast.Attribute):
                shadowed = any(assigning_lines(each, place.attr) for each in codes)
                shared = place.attr in attributes and not shadowed
            else:
                shared = isinstance(place, ast.Name) and place.id in _globals_read(code)
            if shared and place is not None:
                what = "stores into a class attribute or a global, so agents share memory"
                raise _found(what, code, place)


def _found(what: str, code: CodeType, node: ast.expr) -> Undecidable:
    line = code.co_firstlineno + node.lineno - 1
    return Undecidable(f"it {what} ({Path(code.co_filename).name}, line {line})")


def _is_unseeded(call: ast.Call) -> bool:
    name = ast.unparse(call.func).rpartition(".")[2]
    return name in _UNSEEDABLE or (name in _SEEDABLE and not (call.args or call.keywords))


def _globals_read(code: CodeType) -> set[str]:
    return {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}


def _nodes(code: CodeType) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(textwrap.dedent(inspect.getsource(code)))))
    except (OSError, SyntaxError):
        return []


def _stored_in(node: ast.AST) -> ast.expr | None:
    match node:
        case ast.Subscript(value=place, ctx=ast.Store()):
            pass
        case ast.Call(func=ast.Attribute(value=place, attr=method)) if method in _STORING:
            pass
        case _:
            return None
    while isinstance(place, ast.Subscript):
        place = place.value
    return place
