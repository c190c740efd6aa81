"""Refuse the cells that should be numbers and are not, all at once."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.cells.numerals import is_number
from gasrp_pymoo.io.cells.rows import UNSAVED, Row, Table
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import listed

MOST_OFFERED = 100
"""A message lists at most this many spellings or codes."""

_LONGEST_CODE = 60

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class _Cell(NamedTuple):
    source: Source
    line: int
    heading: str


class _NotNumbersError(InputError):
    """Text where numbers belong. ``cells`` has the first cell of each spelling."""

    cells: dict[str, _Cell]


def first_cells_by_text(table: Table, rows: Sequence[Row], columns: Sequence[int], unread: Bools) -> dict[str, _Cell]:
    """For each different text among the ``unread`` cells, the first cell that has it."""
    found: dict[str, _Cell] = {}
    for i in np.flatnonzero(unread.any(axis=1)).tolist():
        cells = rows[i].cells()
        for j in np.flatnonzero(unread[i]).tolist():
            found.setdefault(cells[columns[j]], _Cell(table.source, rows[i].line, table.header[columns[j]]))
        if len(found) > MOST_OFFERED:
            break
    return found


def refusal(cells: dict[str, _Cell], expected_mark: str, may_have_gaps: bool) -> InputError:
    """The error for the first of some cells, and for all that have the same fault."""
    first, (source, line, heading) = next(iter(cells.items()))
    if first.startswith(UNSAVED):
        return source.error("The cell has no value.", line, heading)
    alike = {text: cell for text, cell in cells.items() if is_number(text) == is_number(first)}
    if not is_number(first):
        return _not_numbers(alike, may_have_gaps)
    text = f"{first!r} does not have {expected_mark}; write all numbers the same way."
    return source.error(text + _others(alike), line, heading)


def _not_numbers(cells: dict[str, _Cell], may_have_gaps: bool = True) -> _NotNumbersError:
    first, (source, line, heading) = next(iter(cells.items()))
    remedy = "correct it, or leave the cell empty if there is no value" if may_have_gaps else "correct it"
    text = f"{first[:_LONGEST_CODE]!r} is not a finite number; {remedy}.{_others(cells)}"
    codes = [cell for cell in cells if len(cell) <= _LONGEST_CODE and word_key(cell) not in ("inf", "infinity")]
    if may_have_gaps and 0 < len(codes) <= MOST_OFFERED:
        remedy = source.remedy("missing", [*(source.options.missing or ()), *codes])
        text += f" If {'it always marks' if len(cells) == 1 else 'they always mark'} a gap, {remedy}."
    error = _NotNumbersError(*source.error(text, line, heading).args)
    error.cells = cells
    return error


def _others(cells: dict[str, _Cell]) -> str:
    """A sentence on the cells after the first; or nothing."""
    (_, first), *rest = cells.items()
    places = [
        f"{text[:_LONGEST_CODE]!r} ({f'{source.label}, ' * (source.label != first.source.label)}"
        f"{source.axes[0]} {line})"
        for text, (source, line, _) in rest[:MOST_OFFERED]
    ]
    more = ", among others" if len(cells) > MOST_OFFERED else ""
    return f" The same holds for {listed(places, MOST_OFFERED)}{more}." if rest else ""


def read_each(read: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Read several tables, so that one refusal lists the text that stands in place of numbers in any of them."""
    results, cells = [], dict[str, _Cell]()
    for item in items:
        try:
            results.append(read(item))
        except _NotNumbersError as error:
            cells |= {text: cell for text, cell in error.cells.items() if text not in cells}
        except InputError:
            if not cells:
                raise
    if cells:
        raise _not_numbers(cells)
    return results
