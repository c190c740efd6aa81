"""Python source in a form that comments, layout and the version of Python do not change."""

import ast
import importlib.util
import linecache
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from importlib.machinery import ModuleSpec, PathFinder
from types import CodeType
from typing import Any


def syntax(node: Any) -> Any:
    """A syntax tree as nested lists, without positions and docstrings.

    Empty fields and empty strings are left out too, because new versions of Python add such parts to old syntax.
    """
    if isinstance(node, list):
        return [syntax(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return ["JoinedStr", *(syntax(part) for part in node.values if getattr(part, "value", None) != "")]
    if isinstance(node, ast.AST):
        fields = sorted((name, syntax(value)) for name, value in ast.iter_fields(node))
        return [type(node).__name__, *([name, value] for name, value in fields if value not in (None, []))]
    return node


def function_syntax(code: CodeType) -> Any:
    """The syntax of the function with this code. None if its source is gone, or is no longer what was compiled."""
    source = _current_source(code.co_filename)
    for statement in parsed(source).body:
        for node in sorted((node for node in ast.walk(statement) if _defines(node, code)), key=_column, reverse=True):
            # A notebook compiles statement by statement, and that gives other bytecode than compiling a whole file.
            if bytecode(code) in _bytecodes_in(source) or bytecode(code) in _bytecodes(ast.Module([statement], [])):
                return syntax(node)
    return None


def bytecode(code: CodeType) -> list[Any]:
    """What a function does, for this version of Python only."""
    return [code.co_code.hex(), code.co_names, code.co_varnames, [_constant(each) for each in code.co_consts]]


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions, classes and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def definitions(file: str, name: str) -> list[Any]:
    """The syntax of the top-level statements of a file that define or assign ``name``."""
    return [syntax(statement) for statement in parsed(_current_source(file)).body if name in _bound_by(statement)]


def imports(tree: ast.AST, package: str) -> Iterator[str]:
    """All that may be a module among the imports of a file in ``package``, those inside functions included."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from from_import(node.module or "", node.level, [alias.name for alias in node.names], package)


def from_import(module: str, level: int, names: list[str], package: str) -> list[str]:
    """The modules that ``from module import names`` may load. ``level`` counts its leading dots."""
    try:
        module = importlib.util.resolve_name("." * level + module, package)
    except ImportError:
        return []
    return [module, *(f"{module}.{name}" for name in names)]


def find_module(name: str) -> ModuleSpec | None:
    """Where a module lies, without running it or its packages."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec
    parent = name.rpartition(".")[0]
    with suppress(ImportError, ValueError, KeyError):
        if not parent:
            return importlib.util.find_spec(name)
        if (package := find_module(parent)) and package.submodule_search_locations:
            return PathFinder.find_spec(name, list(package.submodule_search_locations))
    return None


@lru_cache(maxsize=32)
def parsed(source: str | bytes) -> ast.Module:
    """The syntax tree of a file, which is empty if the file is not valid Python."""
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return tree_of(source)
    return ast.Module([], [])


def tree_of(source: str | bytes) -> ast.Module:
    """``ast.parse``, tried again if another thread or a finalizer parsed at the same moment.

    Early releases of Python 3.11 and 3.12 then raise ``SystemError`` (gh-106905 of CPython).
    """
    for _ in range(5):
        with suppress(SystemError):
            return ast.parse(source)
    return ast.parse(source)


def _current_source(file: str) -> str:
    linecache.checkcache(file)
    return "".join(linecache.getlines(file))  # which also holds the cells of a notebook


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _column(node: Any) -> int:
    return node.col_offset


def _defines(node: ast.AST, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        first_line = min(each.lineno for each in (node, *node.decorator_list))
        return (node.name, first_line) == (code.co_name, code.co_firstlineno)
    if not isinstance(node, ast.Lambda) or (code.co_name, code.co_firstlineno) != ("<lambda>", node.lineno):
        return False
    # A line may hold several lambdas. The right one is the innermost whose body spans this code.
    body: Any = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans = [((line, column), (last, stop)) for line, last, column, stop in code.co_positions() if stop]
    inside = [start <= first and final <= end for first, final in spans if first != (node.lineno, node.col_offset)]
    return bool(inside) and all(inside)


def _bound_by(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        yield node.name
    elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif not isinstance(node, ast.comprehension):
        for child in ast.iter_child_nodes(node):
            yield from _bound_by(child)


def _constant(value: Any) -> Any:
    if isinstance(value, CodeType):
        return bytecode(value)
    return sorted(map(ascii, value)) if isinstance(value, frozenset) else ascii(value)


@lru_cache(maxsize=8)
def _bytecodes_in(source: str) -> list[Any]:
    return _bytecodes(parsed(source))


def _bytecodes(tree: ast.Module) -> list[Any]:
    compiled = partial(compile, filename="", mode="exec", flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    with suppress(SyntaxError), warnings.catch_warnings(action="ignore"):
        return [bytecode(code) for code in nested_code(compiled(tree))]
    return []
