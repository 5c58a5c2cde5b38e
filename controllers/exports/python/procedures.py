"""In Python a procedure needs no translation: its own source is copied."""

import ast
import inspect
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from separatrix.controllers.translation.reader import syntax_of


def definitions(entries: Iterable[Callable[..., Any]]) -> str:
    """Of these, and of all the functions and numbers that they use."""
    functions, numbers = list(entries), dict[str, str]()
    for function in functions:  # which grows
        names = (node.id for node in ast.walk(syntax_of(function)) if isinstance(node, ast.Name))
        used = {name: function.__globals__.get(name) for name in names if name not in function.__code__.co_varnames}
        numbers |= {name: f"{name} = {each!r}\n" for name, each in used.items() if isinstance(each, int | float)}
        called = (each for name, each in used.items() if inspect.isfunction(each) and f"{name}(" in _text(function))
        functions += [each for each in called if each not in functions]
    return "\n\n".join(["".join(numbers.values()), *map(_text, functions)]).strip()


@cache
def _text(function: Callable[..., Any]) -> str:
    """Without its marks and annotations."""
    signature = inspect.signature(function)
    arguments = ", ".join(str(each.replace(annotation=each.empty)) for each in signature.parameters.values())
    body = inspect.getsource(function).splitlines(keepends=True)[syntax_of(function).body[0].lineno - 1 :]
    return f"def {function.__name__}({arguments}):\n{''.join(body)}"
