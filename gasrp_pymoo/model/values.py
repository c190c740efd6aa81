"""Checks of single numbers, and of values given for each asset."""

import difflib
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from numbers import Integral, Real
from typing import Any

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.near_misses import described, near_misses
from gasrp_pymoo.model.notes import listed

PerAsset = Any
"""A number, an array in the market's order, a Series or mapping by asset, or ``{"default": x, "assets": {...}}``."""


def _is_finite(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def _unquoted(value: Any) -> str:
    return ", not text in quotes" if isinstance(value, str) else ""


def number(value: Any, what: str) -> float:
    """``value`` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(value):
        raise InputError(f"{what} is {value!r}; give a finite number{_unquoted(value)}.")
    return float(value)


def positive(value: Any, what: str) -> float:
    """``value`` as a float above zero."""
    if number(value, what) <= 0:
        raise InputError(f"{what} is {value!r}; give a number above zero.")
    return float(value)


def stretch(value: Any, what: str) -> tuple[float, float]:
    """Two returns, the least first. Either may be infinite."""
    if np.shape(value) != (2,) or not all(isinstance(end, Real) for end in value):
        raise InputError(f"{what} are {value!r}; give two numbers, the least and the most.")
    if not value[0] <= value[1]:
        raise InputError(f"{what} are {value!r}; give the least first.")
    return float(value[0]), float(value[1])


def whole(value: Any, what: str, least: int) -> int:
    """``value`` as an int of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} is {value!r}; give a whole number of at least {least}{_unquoted(value)}.")
    return int(value)


def fraction(value: Any, what: str) -> float:
    """``value`` as a float from 0 to 1."""
    if not 0 <= number(value, what) <= 1:
        percent = f": for {value:g}% write {value / 100:g}" if 1 < value <= 100 else ""
        raise InputError(f"{what} is {value:g}; give a fraction from 0 to 1{percent}.")
    return float(value)


def flag(value: Any, what: str) -> bool:
    """``value`` as a bool. Text is refused, as "false" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} is {value!r}; give true or false, without quotes.")
    return bool(value)


def one_of(value: Any, what: str, choices: Iterable[str]) -> str:
    """``value``, once it is seen to be one of ``choices``."""
    names = list(choices)
    if value not in names:
        raise InputError(f"{what} is {value!r}; choose one of {', '.join(names)}.")
    return str(value)


def first_true(mask: Bools) -> tuple[int, ...]:
    """The index of the first true element, with an entry for each axis; empty if there is none."""
    return tuple(map(int, np.unravel_index(mask.argmax(), mask.shape))) if mask.any() else ()


def name_key(name: object) -> str:
    """What two spellings of one asset's name share: case, spaces and the storage of accents do not count."""
    return "".join(unicodedata.normalize("NFKC", str(name)).split()).casefold()


def distinct_names(names: Iterable[object], what: str) -> tuple[str, ...]:
    """``names`` as text, once none is seen to be blank or repeated."""
    seen: dict[str, str] = {}
    for place, name in enumerate(map(str, names), 1):
        key = name_key(name)
        if not key:
            raise InputError(f"Name {place} of {what} is blank; give each a name.")
        if key in seen:
            also = "" if seen[key] == name else f" (also as {seen[key]!r})"
            raise InputError(f"{name!r} is repeated in {what}{also}; remove or rename one.")
        seen[key] = name
    return tuple(seen.values())


def suggestion(name: object, choices: Iterable[str], otherwise: str) -> str:
    """A question that offers the nearest of ``choices``, or ``otherwise`` if none is near."""
    index = {name_key(choice): choice for choice in choices}
    near = [index[key] for key in difflib.get_close_matches(name_key(name), index, n=1)]
    near = near or near_misses([str(name)], index.values()).get(str(name), [])
    return f"Did you mean {near[0]!r}?" if near else otherwise


def positions(wanted: Iterable[object], names: Sequence[str], what: str) -> list[int]:
    """Where each wanted asset stands in ``names``."""
    index = {name_key(name): i for i, name in enumerate(names)}
    found = []
    for name in wanted:
        if name_key(name) not in index:
            remedy = suggestion(name, names, f"Correct the name or remove it; the market has {listed(names, 5)}.")
            raise InputError(f"{what} names {str(name)!r}, which is not in the market. {remedy}")
        found.append(index[name_key(name)])
    return found


def by_name(value: Any, what: str) -> dict[str, Any]:
    """The items of a mapping or Series under their :func:`name_key`."""
    if not hasattr(value, "items") or getattr(value, "ndim", 1) != 1:
        raise InputError(f"{what} is a {type(value).__name__}; give one value for each name, as a mapping or Series.")
    distinct_names(value.keys(), what)
    return {name_key(name): item for name, item in value.items()}


def is_missing(value: Any) -> bool:
    """Whether ``value`` is None, NaN or pandas' NA."""
    return (
        value is None or type(value).__name__ == "NAType" or (isinstance(value, float | np.floating) and value != value)
    )


def has_default(value: PerAsset) -> bool:
    """Whether ``value`` has the form ``{"default": x, "assets": {...}}``."""
    return isinstance(value, Mapping) and "default" in value and set(value) <= {"default", "assets"}


def fractions(value: PerAsset, names: Sequence[str], what: str) -> Floats:
    """A fraction of the portfolio, from 0 to 1, for each of ``names``."""
    weights = per_asset(value, names, what)
    if fault := first_true((weights < 0) | (weights > 1)):
        weight = weights[fault]
        place = what if np.ptp(weights) == 0 else f"{what} of {names[fault[0]]}"
        remedy = f"for {weight:g}% write {weight / 100:g}" if weight > 1 else "short sales and rebates are not modelled"
        raise InputError(f"{place} is {weight:g}, but it must be a fraction from 0 to 1: {remedy}.")
    return weights


def per_asset(value: PerAsset, names: Sequence[str], what: str, exempt: Bools | bool = False) -> Floats:
    """One finite number for each of ``names``, or NaN for one that is ``exempt``. Labelled values join by name."""
    labels: list[str] = []
    if has_default(value):
        default, special = number(value["default"], f"{what}.default"), value.get("assets", {})
        given = by_name(special, f"{what}.assets")
        positions(special.keys(), names, what)
        value = [given.get(name_key(name), default) for name in names]
    elif hasattr(value, "items"):
        given, labels = by_name(value, what), list(map(str, value.keys()))
        value = [given.get(name_key(name)) for name in names]
    elif not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return np.full(len(names), number(value, what))
    if len(value) != len(names):
        raise InputError(f"{what} has {len(value)} values for {len(names)} assets; give one for each.")
    lacking = np.array([is_missing(v) for v in value], bool)
    if missing := list(compress(names, lacking & np.logical_not(exempt))):
        known = set(map(name_key, names))
        near = described(near_misses(missing, (label for label in labels if name_key(label) not in known)))
        hint = f" It has {listed(near, 50)}; if those are the same assets, rename them." if near else ""
        raise InputError(
            f"{what} has no value for {listed(missing)}; give one for every asset, or leave those out.{hint}"
        )
    entries = zip(names, value, strict=True)
    return np.array([np.nan if is_missing(v) else number(v, f"{what} of {name}") for name, v in entries])
