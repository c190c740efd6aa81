"""The day of a table of positions or of prices. It is only reported, so a doubtful one stays as it is written."""

import re
from collections.abc import Sequence
from typing import TypeGuard

from gasrp_pymoo.io.assets.keyed import Keyed
from gasrp_pymoo.io.cells.dates import date_readings, numeric_date
from gasrp_pymoo.io.cells.headings import is_date_heading
from gasrp_pymoo.io.cells.numerals import is_formatted_number
from gasrp_pymoo.io.cells.rows import Row
from gasrp_pymoo.io.cells.text import word_key

_DAY = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|"
    r"[A-Za-z]{3,9}[-. ]+\d\d?,?[- ]+\d{4}|\d\d?[-. ]+[A-Za-z]{3,9}[-., ]+\d{4}"
)
_SAYS_WHEN = re.compile(
    r"\b(as (of|on|at)|date|downloaded|exported|generated|created|period|stand|datum)\b", re.IGNORECASE
)

_OF_THE_REPORT = ("reportdate", "asof", "asofdate")

_MOST_CELLS = 4
"""A title or a footer has at most this many cells."""


def days_of_rows(keyed: Keyed) -> list[str | None]:
    """Each row's day, by the column that dates the rows, unless that is the day of a purchase."""
    for j, heading in enumerate(keyed.table.header):
        if (is_date_heading(heading) and len(heading.split()) < 2) or word_key(heading) in _OF_THE_REPORT:
            return [_day(row.cell(j)) for row in keyed.table.rows]
    return [None] * len(keyed.labels)


def is_clear(day: str | None) -> TypeGuard[str]:
    """Whether a day was read, and not left as it is written."""
    return bool(day and re.fullmatch(r"\d{4}-\d\d-\d\d", day))


def stated_day(others: Sequence[Row], file_name: str) -> str | None:
    """The day in a title or a footer, the last if that gives a period; or else the one in the file's name."""
    texts = (
        " ".join(row.filled)
        for row in others
        if len(row.filled) <= _MOST_CELLS and not is_formatted_number(row.filled[-1])
    )
    for text in (*filter(_SAYS_WHEN.search, texts), file_name):
        if days := list(filter(None, map(_day, _DAY.findall(text)))):
            return days[-1]
    return None


def _day(text: str) -> str | None:
    orders = date_readings(text)
    days = {day.date() for order, day in orders.items() if order != "ymd" or len(orders) == 1}
    if not days and len(text) > 4 and (day := numeric_date(text)):
        days = {day.date()}
    return None if not days else str(days.pop()) if len(days) == 1 else text
