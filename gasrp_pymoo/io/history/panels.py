"""Cut a sheet in which assets have their own columns of dates into panels, each with one such column."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise, takewhile, zip_longest
from typing import NamedTuple

from gasrp_pymoo.io.cells.dates import date_readings, is_period, numeric_date, written_or_numeric_readings
from gasrp_pymoo.io.cells.headings import DATES, NAMES, are_units, columns_headed, is_date_heading
from gasrp_pymoo.io.cells.numerals import is_formatted_number, is_gap, is_number
from gasrp_pymoo.io.cells.rows import TOP_ROWS, Row, Table, check_widths, sample_rows
from gasrp_pymoo.io.cells.text import tidy, word_key
from gasrp_pymoo.io.history.fields import AMBIGUOUS_FIELDS, FIELDS, PRICES, RETURNS, field_of, split_headings
from gasrp_pymoo.io.source import Source

_DISTINCT_SHARE = 0.75
"""A column that dates a series has at least this many different dates for each of its cells."""

_COMMON_SHARE = 0.3
"""Bare numbers without a heading are dates if this share of them is among the first column's dates."""


class Panel(NamedTuple):
    """Rows with one column of dates.

    Attributes:
        column: that of the dates.
        name: the asset that a title over the panel names, if any.
        titles: the lines of text that apply to the whole sheet, where those are not among ``rows``.
        field: what all the values are, where the headings that held the dates said so.
    """

    rows: list[Row]
    column: int
    name: str = ""
    titles: Sequence[Row] = ()
    field: str = ""


def bare_date_columns(rows: list[Row], main: int) -> list[int]:
    """The other columns whose numbers, such as 20240131 or 45322, are dates like those of the ``main`` column."""
    body = [row for row in rows[: 2 * TOP_ROWS] if is_period(row.cell(main))]
    if not body:
        return []
    above = [row for row in rows[:TOP_ROWS] if row.line < body[0].line]
    found = []
    ends = zip_longest(body[0].cells(), body[-1].cells(), fillvalue="")
    for j, cell in enumerate(last if is_gap(first) else first for first, last in ends):
        if j == main or is_formatted_number(cell.removesuffix(".0")) or date_readings(cell) or not is_period(cell):
            continue
        if not numeric_date(cell):  # counted periods, as under a second heading "week"
            if above and is_date_heading(heading := above[-1].cell(j)) and _same_heading(heading, above[-1].cell(main)):
                found.append(j)
            continue
        cells = [row.cell(j) for row in body[:TOP_ROWS] if not is_gap(row.cell(j))]
        days = [day for each in cells if (day := numeric_date(each))]
        if len(days) == len(cells) and (days == sorted(set(days)) or days[::-1] == sorted(set(days))):
            headed = any(is_date_heading(row.cell(j)) for row in above)
            if headed or (len(days) > 2 and len(_days_in(rows, main).intersection(days)) > _COMMON_SHARE * len(days)):
                found.append(j)
    return found


def _days_in(rows: list[Row], column: int) -> set[datetime | None]:
    labels = {row.cell(column) for row in rows}
    return {max(written_or_numeric_readings(label).values(), default=None) for label in labels}


def panels_of(source: Source, rows: list[Row], columns: list[int]) -> list[Panel]:
    """The panels of a sheet with several ``columns`` of dates; none if one of those dates all the values.

    Values belong to the nearest column of dates on their left, or on their right if every panel ends with its dates.
    """
    start = next((i for i, row in enumerate(rows) if _is_data(row, columns)), None)
    if start is None:
        return []
    above, body = rows[:start], rows[start:]
    sample = [row.cells() for row in (*body[:3], *sample_rows(body, 24), *body[-3:])]
    values = sorted({j for cells in sample for j, cell in enumerate(cells) if is_number(cell)} - set(columns))
    columns = [j for j in columns if j == columns[0] or _dates_a_series(above, body, j, columns[0], values)]
    dates_last = bool(values) and values[-1] < columns[-1] and values[0] < columns[0]
    width = max(row.width for row in rows)
    if dates_last:
        edges = [0, *(j + 1 for j in columns)]
    else:
        edges = [0, *(j - _columns_before_dates(above, j, columns[0]) for j in columns[1:]), width]
    filled = [
        (column, left, right)
        for column, (left, right) in zip(columns, pairwise(edges), strict=True)
        if any(left <= j < right for j in values)
    ]
    if len(filled) < 2:
        return []
    check_widths(Table(source, [""] * max(row.width for row in above or body[:1]), body))
    cut: list[list[Row]] = [[] for _ in filled]
    for row in rows:
        cells = row.cells(width)
        for own, (_, left, right) in zip(cut, filled, strict=True):
            if not all(map(is_gap, cells[left:right])) or (row.line < body[0].line and any(cells[left:right])):
                own.append(Row.of(row.line, cells[left:right]))
    source.note("read", f"Each of {len(filled)} columns of dates was paired with the values beside it.")
    common = set.intersection(*({cell for row in own if row.line < body[0].line for cell in row.filled} for own in cut))
    titles = [row for row in above if len(row.filled) == 1]
    return [
        _named_panel(own, column - left, body[0].line, common)._replace(titles=titles)
        for own, (column, left, _) in zip(cut, filled, strict=True)
    ]


def holds_other_fields(panel: Panel, column: str | None) -> bool:
    """Whether a panel has only fields that are not wanted, such as volumes. ``column`` is the field asked for."""
    wanted = {field_of(column)} if column else {*PRICES, *RETURNS}
    fields = set()
    for row in takewhile(lambda row: not is_period(row.cell(panel.column)), panel.rows):
        cells = [cell for j, cell in enumerate(row.cells()) if cell and j != panel.column]
        joined = split_headings(cells, range(len(cells)), tuple(FIELDS - AMBIGUOUS_FIELDS | wanted))[0]
        fields |= set(map(field_of, joined or cells))
    return not fields & wanted and bool(fields & FIELDS - AMBIGUOUS_FIELDS)


def _is_data(row: Row, columns: list[int]) -> bool:
    cells = row.cells(columns[-1] + 2)
    beside = [j + step for j in columns if is_period(cells[j]) for step in (-1, 1)]
    return any(j >= 0 and j not in columns and is_number(cells[j]) for j in beside) or all(
        is_period(cells[j]) for j in columns
    )


def _dates_a_series(above: list[Row], body: list[Row], column: int, first: int, values: list[int]) -> bool:
    """Whether a column of dates has values of its own, unlike a date of settlement or of the last report."""
    headings = [row.cell(column) for row in above[-1:] if row.cell(column)]
    if headings and _same_heading(headings[0], above[-1].cell(first)):
        return True
    cells = [cell for row in body if not is_gap(cell := row.cell(column))]
    if len(set(cells)) < _DISTINCT_SHARE * len(cells):
        return False
    if not headings or word_key(headings[0]).rstrip("0123456789") in DATES:
        return True
    fields = [field_of(above[-1].cell(j)) for j in values]
    return len(set(fields)) < len(fields) or not FIELDS.issuperset(fields)


def _same_heading(later: str, first: str) -> bool:
    """Whether a heading repeats another, perhaps with a number as in "Date.1"."""
    return word_key(later).rstrip("0123456789") == word_key(first).rstrip("0123456789")


def _columns_before_dates(above: list[Row], column: int, first: int) -> int:
    """The number of columns before a panel's dates that are its own, such as that of its ticker."""
    if not above or not first:
        return 0
    header = above[-1].cells(column)
    lead = 0
    while (
        lead < first
        and header[first - lead - 1]
        and columns_headed([header[column - lead - 1]], header[first - lead - 1])
    ):
        lead += 1
    return lead


def _named_panel(rows: list[Row], column: int, first_line: int, common: set[str]) -> Panel:
    """The panel with the name that stands over it, which is often over its dates rather than its values.

    ``common`` are the headings that every panel has, and which therefore do not tell the assets apart.
    """
    above = [row for row in rows if row.line < first_line]
    used = {column} | {
        j for row in rows[len(above) :][:TOP_ROWS] for j, cell in enumerate(row.cells()) if is_number(cell)
    }
    cells = [tidy(row.cell(j)) for row in reversed(above) for j in range(max(used) + 1) if row.cell(j) not in common]
    names = [cell for cell in cells if cell == "NA" or not _is_label(cell)]
    name = next((each for each in names if field_of(each) not in FIELDS - AMBIGUOUS_FIELDS), "")
    if name and len(used) == 2 and not any(row.cell(j) for row in above for j in used - {column}):
        header = ["date" if j == column else name if j in used else "" for j in range(max(used) + 1)]
        rows = [Row.of(above[-1].line, header), *rows[len(above) :]]
    return Panel(rows, column, name)


def _is_label(cell: str) -> bool:
    """Whether a cell over a panel is anything but a name or a field."""
    is_heading = is_date_heading(cell) or word_key(cell) in NAMES or cell.startswith("Unnamed: ")
    return is_heading or are_units([cell]) or bool(date_readings(cell))
