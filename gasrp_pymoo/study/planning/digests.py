"""Digests of data. Stored folders rely on them, so they must never change.

Version 0.1.0 digested algorithms in the same way, which is why objects and code are covered too.
"""

import hashlib
import json
from collections.abc import Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("pymoo", "gasrp_pymoo", "builtins", "abc", "numpy")
"""Code that is known by its name; a study records its version."""


def digest(*values: Any, kinds: set[type] | None = None) -> str:
    """A digest that is the same in every process. The classes of the objects that it meets are added to ``kinds``."""
    plain = _plain(values, set(), set() if kinds is None else kinds)
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:32]


def _plain(value: Any, within: set[int], kinds: set[type]) -> Any:
    """The value as nested lists that JSON can hold. ``within`` has the ids of the objects that contain it."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        # Single precision, as the last digits of an estimate depend on the machine.
        return [value.shape, hashlib.sha256((np.asarray(value, "<f4") + 0).astype("<f4").tobytes()).hexdigest()]
    if id(value) in within:
        return "cycle"
    kinds.add(type(value))
    inner = within | {id(value)}
    if isinstance(value, set | frozenset):
        return sorted(json.dumps(_plain(item, inner, kinds)) for item in value)
    return [_plain(part, inner, kinds) for part in _parts(value)]


def _parts(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return value
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, bytes):
        return [hashlib.sha256(value).hexdigest()]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, MethodType | staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, type | FunctionType):
        return [value.__qualname__, *_own_code(value)]
    if isinstance(value, np.random.Generator):
        return [value.bit_generator.state]
    return [type(value), getattr(value, "__dict__", None)]


def _own_code(value: type | FunctionType) -> list[Any]:
    if str(value.__module__).partition(".")[0] in _LIBRARIES:
        return []
    if isinstance(value, FunctionType):
        return [value.__code__, value.__defaults__, value.__kwdefaults__]
    # Python adds and caches names of its own in a class, such as __slotnames__.
    members = {
        name: each for name, each in vars(value).items() if callable(each) or not name.startswith(("__", "_abc"))
    }
    return [value.__bases__, members]
