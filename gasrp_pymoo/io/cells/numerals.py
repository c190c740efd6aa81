"""Read one number as people and spreadsheets write it."""

import math
import re
from collections.abc import Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.cells.rows import NUMERIC_CELL, UNSAVED

GAPS = frozenset(
    ("", "-", "--", "\u2013", "\u2014", ".", "..", "...", "?", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nil")
) | {"<na>", "#n/a", "#n/a n/a", "#na", "#nv", "nd", "n/d", "n.d.", "k.a.", "nr", "not rated", "unrated", "missing"}
"""Ways to write that there is no value."""

_CODES = (
    "USD|EUR|GBP|GBX|GBp|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|TWD|THB|IDR|MYR|SEK|NOK|DKK|PLN|CZK|HUF|RON|RUB|"
    "TRY|ILS|ZAR|BRL|MXN|AED|SAR"
)
CURRENCY = rf"(?:[A-Z]{{0,3}}[$¢£¥\u20a0-\u20bf฿元円]|{_CODES}|zł|[kK]r\.?|Kč|Ft|S?Fr\.?|Rs\.?|Rp|p)"

_PLAIN_FORMS = str.maketrans(
    {chr(0xFF01 + i): chr(0x21 + i) for i in range(94)}  # full-width characters
    | dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u202f\u2009\u2019'", " ")
    | dict.fromkeys("\u200b\u200e\u200f")
    | {"\uffe5": "¥"}
)
_FORMATTED = re.compile(
    rf"(?P<open>\()? ?(?P<sign>[-+])? ?(?:{CURRENCY} ?)?(?P<inner>[-+(])? ?(?P<digits>[\d.,](?:[\d., ]*[\d.,])?)"
    rf"(?:[eE](?P<power>[-+]?\d{{1,4}}))?(?P<after>-)? ?(?:(?P<percent>%)|{CURRENCY})? ?(?P<close>\))?"
)
_GROUPED = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group} ]\d{{2,3}})*[{group} ]\d{{3}})(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_TO_POINT = {".": str.maketrans("", "", ", "), ",": str.maketrans(",", ".", ". ")}


def is_gap(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in GAPS


def parse_number(cell: str, mark: str) -> float | None:
    """The number in a cell whose decimal mark is ``mark``, or None. A percent sign divides by 100."""
    if cell.startswith(NUMERIC_CELL):
        mark = "."
    found = _FORMATTED.fullmatch(cell.translate(_PLAIN_FORMS).strip())
    if not found or not _GROUPED[mark].fullmatch(found["digits"]) or found["digits"] == mark:
        return None
    signs = "".join(found[part] or "" for part in ("open", "sign", "inner", "after"))
    if len(signs) > 1 or (signs == "(") != bool(found["close"]):
        return None
    power = int(found["power"] or 0) - (2 if found["percent"] else 0)
    value = float(f"{found['digits'].translate(_TO_POINT[mark])}e{power}")
    return None if math.isinf(value) else -value if signs in ("-", "(") else value


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark, or a formula that stands in the place of one."""
    if cell.replace(".", "", 1).isdecimal() or cell.startswith(UNSAVED):
        return True
    return bool(cell) and (parse_number(cell, ".") is not None or parse_number(cell, ",") is not None)


def is_formatted_number(cell: str) -> bool:
    """Whether a cell is a number with a sign, a decimal mark or the like. One of digits alone may be a ticker."""
    return not cell.isalnum() and is_number(cell)


def possible_marks(cell: str) -> str:
    """The decimal marks with which a cell is a number; none if the mark makes no difference."""
    if cell.startswith(NUMERIC_CELL) or ("." not in cell and "," not in cell):
        return ""
    if _EITHER_WAY.fullmatch(cell):
        return ".,"
    return "".join(mark for mark in ".," if parse_number(cell, mark) is not None)


def loose_numbers(cells: Sequence[str]) -> tuple[Floats, float]:
    """A column's numbers with NaN for anything else, and the place value of its finest printed digit.

    Nothing is refused, so the result serves only to judge what a column or a row is, and never as the data.
    """
    by_mark = {mark: np.array([parse_number(cell, mark) for cell in cells], float) for mark in ".,"}
    # Where both marks fit, a point before three digits separates thousands if the other numbers are whole hundreds.
    has_hundreds = any(cell.isdecimal() and len(cell) == 3 and cell != "100" for cell in cells)  # 100 may be a total
    in_hundreds = has_hundreds and not any("," in cell for cell in cells)
    mark = min(",." if in_hundreds else ".,", key=lambda mark: np.isnan(by_mark[mark]).sum())
    units = (_last_digit(cells[i], mark) for i in np.flatnonzero(~np.isnan(by_mark[mark])).tolist())
    return by_mark[mark], min(units, default=0.0)


def _last_digit(cell: str, mark: str) -> float:
    found = _FORMATTED.fullmatch(cell.translate(_PLAIN_FORMS).strip())
    assert found is not None, "the cell is a number"
    decimals = len(found["digits"].partition("." if cell.startswith(NUMERIC_CELL) else mark)[2])
    return float(f"1e{int(found['power'] or 0) - decimals - (2 if found['percent'] else 0)}")
