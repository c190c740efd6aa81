"""Checks of single numbers, and of values given for each asset."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError

PerAsset = Any
"""A number, an array in the market's order, a Series or mapping by asset, or ``{"default": x, "assets": {...}}``."""


def number(value: Any, what: str) -> float:
    """``value`` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} is {value!r}; give a finite number.")
    return float(value)


def positive(value: Any, what: str) -> float:
    """``value`` as a float above zero."""
    if number(value, what) <= 0:
        raise InputError(f"{what} is {value!r}; give a number above zero.")
    return float(value)


def whole(value: Any, what: str, least: int) -> int:
    """``value`` as an int of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} is {value!r}; give a whole number of at least {least}.")
    return int(value)


def one_of(value: Any, what: str, choices: Iterable[str]) -> str:
    """``value``, once it is seen to be one of ``choices``."""
    names = list(choices)
    if value not in names:
        raise InputError(f"{what} is {value!r}; choose one of {', '.join(names)}.")
    return str(value)


def name_key(name: object) -> str:
    """What two spellings of one asset's name share: case and spaces do not count."""
    return "".join(str(name).split()).casefold()


def positions(wanted: Iterable[object], names: Sequence[str], what: str) -> list[int]:
    """Where each wanted asset stands in ``names``."""
    index = {name_key(name): i for i, name in enumerate(names)}
    found = []
    for name in wanted:
        if name_key(name) not in index:
            near = difflib.get_close_matches(name_key(name), index, n=1)
            remedy = f"Did you mean {names[index[near[0]]]!r}?" if near else "Correct the name or remove it."
            raise InputError(f"{what} names {str(name)!r}, which is not in the market. {remedy}")
        found.append(index[name_key(name)])
    return found


def per_asset(value: PerAsset, names: Sequence[str], what: str) -> Floats:
    """One finite number for each of ``names``. Labelled values join by name."""
    if isinstance(value, Mapping) and "default" in value and set(value) <= {"default", "assets"}:
        values = np.full(len(names), number(value["default"], f"{what}.default"))
        special = value.get("assets", {})
        values[positions(special.keys(), names, what)] = [number(v, f"{what} of {k}") for k, v in special.items()]
        return values
    if hasattr(value, "items"):
        given = {name_key(name): v for name, v in value.items()}
        missing = [name for name in names if name_key(name) not in given]
        if missing:
            raise InputError(f"{what} has no value for {', '.join(missing[:10])}; give one for every asset.")
        value = [given[name_key(name)] for name in names]
    if np.ndim(value) == 0:
        return np.full(len(names), number(value, what))
    if len(value) != len(names):
        raise InputError(f"{what} has {len(value)} values for {len(names)} assets; give one for each.")
    return np.array([number(v, f"{what} of {name}") for name, v in zip(names, value, strict=True)])
