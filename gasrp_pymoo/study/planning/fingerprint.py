"""All that an algorithm's results depend on, as named parts with a digest each.

Code reaches a worker in one of two ways, and each is digested as the worker will see it. What is pickled by value
(scripts, notebooks, closures and the modules beside the study file) is followed from object to object, through the
globals and closures that each function reads. What the worker imports is read from its files, by ``module_parts``.
"""

import dataclasses
import dis
import inspect
import logging
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial, reduce
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from gasrp_pymoo.algorithms.archive import ArcArchive, budget_of
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.study.planning.digests import digest
from gasrp_pymoo.study.planning.installed_code import PYTHON, is_library, library_version, module_parts, top_package
from gasrp_pymoo.study.planning.source_code import bytecode, definitions, from_import, function_syntax, nested_code
from gasrp_pymoo.study.planning.user_code import modules_in
from gasrp_pymoo.study.storing.records import Parts

SETTINGS = "the settings"
"""The part that holds the entry itself. All others are a user's code, or values that it reads."""

_WITHOUT_EFFECT = (Clock, logging.Logger)
"""Each run gets a new clock, and a logger changes no result."""

_PLAIN_BASES = ("builtins", "abc", "typing")
"""The modules of base classes that do not make an object a library's."""


def fingerprint(entry: Mapping[str, Any], named_modules: list[str], folder: Path) -> Parts:
    """The parts of an entry whose import paths have been resolved. ``named_modules`` are the modules of those paths."""
    found = _Fingerprinter(folder)
    found.add_part(SETTINGS, entry)
    imported = found.imported | {name for name in named_modules if name not in found.by_value}
    return found.parts | module_parts(imported, found.studied | set(map(top_package, named_modules)))


class _Fingerprinter:
    """Turns objects into plain lists, and sets aside a part for each function, class and global that it meets.

    Attributes:
        parts: the digests so far.
        imported: the modules that a worker will import for itself.
        studied: the top-level packages that define a subclass of one of pymoo's classes.
        by_value: the modules whose code is pickled.
    """

    def __init__(self, folder: Path) -> None:
        self.parts: Parts = {}
        self.imported: set[str] = set()
        self.studied: set[str] = set()
        self.by_value = {"__main__", *modules_in(folder), *cloudpickle.list_registry_pickle_by_value()}
        self._folder = os.path.join(folder, "")
        self._labels: dict[Any, str] = {}
        self._places: dict[int, int] = {}
        self._libraries: set[str] = set()
        self._alive: list[Any] = []  # an id identifies an object only while that exists

    def add_part(self, label: str, value: Any) -> None:
        """Digest a value as one part. Its basis names the versions of the libraries whose objects it holds."""
        outer = self._places, self._libraries
        self._places, self._libraries = {}, set()
        plain = self._plain(value)
        self.parts[label] = {", ".join(sorted(map(library_version, self._libraries))) or "value": digest(plain)}
        self._places, self._libraries = outer

    def _plain(self, value: Any) -> Any:
        if isinstance(value, os.PathLike | str):
            return str(os.fspath(value)).removeprefix(self._folder).removeprefix(self._folder[:-1])  # files may move
        if value is None or isinstance(value, int | float | bytes):
            return value
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "O":
            return value if value.dtype.kind == "f" else [value.shape, str(value.tolist())]
        if isinstance(value, type | FunctionType | ModuleType):
            return self._code(value)
        if type(value) in (tuple, frozenset):  # whether equal constants are one object is up to the interpreter
            return self._contents(value)
        if id(value) in self._places:
            return ["again", self._places[id(value)]]
        self._places[id(value)] = len(self._places)
        self._alive.append(value)
        return self._contents(value)

    def _contents(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            return [self._plain(item) for item in value]
        if kind in (set, frozenset):
            return sorted(digest(self._plain(item)) for item in sorted(value, key=repr))
        if kind is dict:
            return [[self._plain(key), self._plain(item)] for key, item in value.items()]
        if isinstance(value, _WITHOUT_EFFECT):
            return kind.__name__
        return [self._code(kind), self._plain(self._state(value))]

    def _state(self, value: Any) -> Any:
        """What tells an object from others of its class."""
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, partial):
            return value.func, value.args, value.keywords
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return value.func
        if isinstance(value, ArcArchive):  # each run gets an empty one with these settings
            return value.search, budget_of(value)
        if isinstance(value, Enum):
            return value.name, value.value
        if isinstance(value, np.ndarray):
            return value.tolist()
        if isinstance(value, BuiltinFunctionType):
            return self._code(value), None if inspect.ismodule(value.__self__) else value.__self__
        if callable(value) and hasattr(value, "__wrapped__"):  # a static method, a cache, or a function for numba
            return value.__wrapped__
        if isinstance(value, classmethod):
            return value.__func__
        bases = {top_package(base.__module__) for base in type(value).__mro__ if base.__module__ not in _PLAIN_BASES}
        self._libraries |= set(filter(is_library, bases))
        if "pandas" in bases and hasattr(value, "to_numpy"):
            return [list(axis) for axis in getattr(value, "axes", ())], value.to_numpy()
        return _pickled_state(value)

    def _code(self, value: Any) -> Any:
        """A name for a module, a class or a function, whose code goes into parts of its own."""
        module = value.__name__ if isinstance(value, ModuleType) else _home(value)
        name = "" if isinstance(value, ModuleType) else value.__qualname__
        if is_library(module):
            return [top_package(module), name, self._plain(_wrapped(value))]  # libraries move code among their modules
        if any(top_package(base.__module__) == "pymoo" for base in getattr(value, "__mro__", ())):
            self.studied.add(top_package(module))
        if module in sys.modules and module not in self.by_value and _importable(value, module):
            self.imported.add(module)
            return [module, name]
        if isinstance(value, ModuleType):
            return [self._global(vars(value), key) for key in sorted(vars(value)) if not _is_special(key)]
        if isinstance(value, type | FunctionType) and id(value) not in self._labels:
            label = self._new_label(id(value), name)
            self._alive.append(value)
            if isinstance(value, type):
                self.add_part(f"the class {label}", (value.__bases__, _members(value)))
            else:
                self._add_function(label, value)
        return self._labels.get(id(value), name)

    def _add_function(self, label: str, function: FunctionType) -> None:
        code, scope = function.__code__, function.__globals__
        source = function_syntax(code)
        by_source = {} if source is None else {"source": digest(source)}
        self.parts[f"the code of {label}"] = by_source | {PYTHON: digest(bytecode(code))}
        names = set()
        for inner in nested_code(code):
            steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
            for index, step in enumerate(steps):
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not _is_special(step.argval):
                    names.add(step.argval)
                elif step.opname == "IMPORT_NAME":
                    level, members = steps[index - 2].argval, steps[index - 1].argval or []
                    self.imported.update(from_import(step.argval, level, members, scope.get("__package__") or ""))
        read = [self._global(scope, name) for name in sorted(names & scope.keys())]
        given = function.__defaults__, function.__kwdefaults__, _closure(function), vars(function)
        self.add_part(f"the defaults or the closure of {label}", (*given, read))

    def _global(self, scope: dict[str, Any], name: str) -> str:
        """A global's value and, in a module, its definition: the file may have been edited since it was imported."""
        key, value = (id(scope), name), scope[name]
        if key not in self._labels:
            label = f"the global {self._new_label(key, name)}"
            in_module = scope.get("__name__") != "__main__" and scope.get("__file__")
            written = definitions(scope["__file__"], name) if in_module else []
            # A generator without a seed differs at each import, and a seed is seen in the definition.
            random = written and type(value).__module__.startswith(("numpy.random", "random"))
            self.add_part(label, (None if random else value, digest(written)))
        return self._labels[key]

    def _new_label(self, key: Any, name: str) -> str:
        """Two closures of one function share their name, so the later is numbered."""
        taken = sum(
            label.partition(" #")[0] == name for other, label in self._labels.items() if type(other) is type(key)
        )
        self._labels[key] = f"{name} #{taken + 1}" if taken else name
        return self._labels[key]


def _home(value: Any) -> str:
    """The module of a class or a function. A decorator's wrapper borrows ``__module__``, but not the globals."""
    if isinstance(value, FunctionType):
        return str(value.__globals__.get("__name__"))
    return str(value.__module__ or "builtins") if not _made_by_exec(value) else "None"


def _made_by_exec(value: Any) -> bool:
    """A class takes "builtins" for its module where the globals have no ``__name__``."""
    members = vars(value).values() if isinstance(value, type) and value.__module__ == "builtins" else ()
    return any(isinstance(member, FunctionType) for member in members)


def _importable(value: Any, module: str) -> bool:
    if isinstance(value, ModuleType | BuiltinFunctionType):
        return True
    with suppress(AttributeError):
        found = reduce(getattr, value.__qualname__.split("."), sys.modules[module])
        return found is value or getattr(found, "__wrapped__", None) is value
    return False


def _wrapped(value: Any) -> Any:
    """What a library's function was made from, such as the user's function under a decorator."""
    if not isinstance(value, FunctionType) or "<locals>" not in value.__code__.co_qualname:
        return None
    return getattr(value, "__wrapped__", None) or _closure(value)


def _closure(function: Any) -> list[Any]:
    contents = []
    for cell in getattr(function, "__closure__", None) or ():
        with suppress(ValueError):  # a variable that has no value yet
            contents.append(cell.cell_contents)
    return contents


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _members(owner: type) -> dict[str, Any]:
    """What the author wrote in a class. Each version of Python adds other names of its own."""
    is_dataclass = dataclasses.is_dataclass(owner)
    generates_methods = is_dataclass or issubclass(owner, Enum | tuple)
    members = {}
    for name, member in sorted(vars(owner).items()):
        is_method = isinstance(member, FunctionType | staticmethod | classmethod)
        function = inspect.unwrap(member) if is_method else None
        if _is_special(name) or name == "_abc_impl" or (issubclass(owner, Enum | tuple) and name.startswith("_")):
            if not isinstance(function, FunctionType) or is_library(_home(function)) or "annotate" in name:
                continue
            if generates_methods and function.__code__.co_filename == "<string>":
                continue
        members[name] = member
    if is_dataclass:
        factories = {field.name: field.default_factory for field in dataclasses.fields(owner)}
        members["__fields__"] = {name: each if callable(each) else None for name, each in factories.items()}
    # The members of an enumeration and the fields of a named tuple, in place of their descriptors.
    members |= getattr(owner, "__members__", {})
    if issubclass(owner, tuple):
        defaults = getattr(owner, "_field_defaults", {})
        members |= {name: (index, defaults.get(name)) for index, name in enumerate(getattr(owner, "_fields", ()))}
    return members


def _pickled_state(value: Any) -> Any:
    """What a pickle of the object would hold, less the properties that it has cached."""
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # a lock or a file; if it has to travel, packing will say so
        return None
    if isinstance(reduced, str):
        return reduced
    _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if isinstance(state, dict):
        cached = {key for key in state if isinstance(getattr(type(value), str(key), None), cached_property)}
        state = {key: state[key] for key in sorted(state.keys() - cached, key=str)}
    return arguments, state, list(items or ()), list(pairs or ())
