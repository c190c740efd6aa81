"""Checks of single values, and of the names of assets."""

import difflib
import math
import unicodedata
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.near_misses import near_misses
from gasrp_pymoo.model.notes import listed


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


def check_kind(value: object, kind: type, what: str) -> None:
    """Refuse an optional argument that is neither None nor an instance of ``kind``."""
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{what} is a {type(value).__name__}; give {kind.__name__}(...) or None.")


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


def named_items(value: Any, what: str) -> dict[str, Any]:
    """The items of a mapping or Series, under their :func:`distinct_names`."""
    if not hasattr(value, "items") or getattr(value, "ndim", 1) != 1:
        raise InputError(f"{what} is a {type(value).__name__}; give one value for each name, as a mapping or Series.")
    return dict(zip(distinct_names(value.keys(), what), (item for _, item in value.items()), strict=True))


def is_missing(value: Any) -> bool:
    """Whether ``value`` is None, NaN or pandas' NA."""
    return (
        value is None or type(value).__name__ == "NAType" or (isinstance(value, float | np.floating) and value != value)
    )
