"""Choose among an asset's dated rows: the latest that was known on a day, or that of the option ``year``."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo.errors import NotKnownYet
from gasrp_pymoo.io.assets.keyed import Keyed, is_value
from gasrp_pymoo.io.cells.columns import missing_words
from gasrp_pymoo.io.cells.date_column import read_dates
from gasrp_pymoo.io.cells.dates import date_readings, end_of_period, is_date
from gasrp_pymoo.io.cells.headings import DATES, PUBLICATION, YEARS, find_column, is_date_heading
from gasrp_pymoo.io.cells.numerals import is_gap
from gasrp_pymoo.io.cells.rows import Row, Table
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import name_key

YEAR_IN_TEXT = re.compile(r"(?:FY ?)?(?<!\d)((?:19|20)\d\d)(?!\d)")


class RowDates(NamedTuple):
    """The end of the period that a row is for, and the last of all its dates, such as that of its publication."""

    period: np.datetime64
    known_on: np.datetime64


def period_column(keyed: Keyed, values: Sequence[int]) -> int | None:
    """The column that dates the rows, if there is one; a year is preferred to a day of publication."""
    ranks = _date_columns(keyed, values)
    return max(ranks, key=ranks.__getitem__, default=None)


def _date_columns(keyed: Keyed, values: Sequence[int]) -> dict[int, tuple[bool, bool]]:
    """The columns that could date the rows, each with whether it is headed as a year, and as the date."""
    table = keyed.table
    if table.source.options.date_column:
        return {find_column(table.source, table.header, table.source.options.date_column): (True, True)}
    rows = [row for label, row in zip(keyed.labels, table.rows, strict=True) if label and len(row.filled) > 1][:200]
    ranks = {}
    for j, heading in enumerate(table.header):
        cells = [cell for row in rows if not is_gap(cell := row.cell(j))]
        if j == keyed.name_column or j in values or not cells:
            continue
        only_years = all(cell.isdecimal() and YEAR_IN_TEXT.fullmatch(cell) for cell in cells)
        evident = only_years or 2 * sum(bool(date_readings(cell)) for cell in cells) > len(cells)
        if evident or (is_period_heading(heading) and 2 * sum(map(is_date, cells)) > len(cells)):
            ranks[j] = (_is_year_heading(heading), word_key(heading) in DATES)
    return ranks


def is_period_heading(heading: str) -> bool:
    """Whether a heading makes dates of the bare numbers under it, such as a spreadsheet's serial numbers."""
    return _is_year_heading(heading) or is_date_heading(heading) or word_key(heading) in PUBLICATION


def _is_year_heading(heading: str) -> bool:
    return word_key(heading) in YEARS or word_key(heading).endswith("year")


def ends_of_periods(table: Table, column: int) -> dict[int, np.datetime64]:
    """For each row with a date in a column, by its index: that date, or the last day of its year or month."""
    cells = table.column(column)
    firsts = {cell: i for i, cell in reversed(list(enumerate(cells)))}
    dated = sorted(i for cell, i in firsts.items() if is_date(cell))
    if (
        not dated
        or (starts := read_dates(table._replace(rows=[table.rows[i] for i in dated]), column)).dtype.kind != "M"
    ):
        return {}
    ends = {cells[i]: np.datetime64(end_of_period(cells[i], day.item())) for i, day in zip(dated, starts, strict=True)}
    return {i: ends[cell] for i, cell in enumerate(cells) if cell in ends}


def dates_of_rows(keyed: Keyed, values: Sequence[int]) -> dict[int, RowDates] | None:
    """The dates of the rows by their indices, unless the table has none.

    Every row with a value must have one, unless the option ``year`` passes over it.
    A table with one row for each asset is not dated by just any date in it, such as that of a listing.
    """
    table, source, columns = keyed.table, keyed.table.source, _date_columns(keyed, values)
    keys = [name_key(label) for label in keyed.labels if label]
    headed = source.options.date_column or any(word_key(table.header[j]) in DATES + YEARS for j in columns)
    if not columns or (len(set(keys)) == len(keys) and not headed):
        return None
    ends, period, dates = {j: ends_of_periods(table, j) for j in columns}, max(columns, key=columns.__getitem__), {}
    for i, row in enumerate(table.rows):
        if keyed.labels[i] and (own := [ends[j][i] for j in columns if i in ends[j]]):
            dates[i] = RowDates(ends[period].get(i, max(own)), max(own))
        elif source.options.year is None and keyed.labels[i] and any(is_value(row.cell(j)) for j in values):
            raise source.error("The row has no date, so it is not known from when it holds; date it.", row.line)
    return dates or None


def _known_on(keyed: Keyed, values: Sequence[int], names: Sequence[str], day: np.datetime64) -> Keyed:
    """The rows that were known on a day: those whose year or month had ended, and whose every date had come."""
    source, dates, wanted = keyed.table.source, dates_of_rows(keyed, values), set(map(name_key, names))
    if dates is None:
        return keyed
    missing, in_order = missing_words(source), sorted(dates, key=lambda i: dates[i].known_on)
    useful = (
        i
        for i in in_order
        if (not wanted or name_key(keyed.labels[i]) in wanted) and _has_value(keyed.table.rows[i], values, missing)
    )
    first = dates[next(useful, in_order[0])].known_on
    if first > day:
        headings = listed(repr(keyed.table.header[j]) for j in _date_columns(keyed, values))
        text = (
            f"No value was known yet: by {headings}, the first is of {first.astype('datetime64[D]')}. Add earlier "
            "values, or set a later start in [market]. To use one year's values throughout, set year."
        )
        raise NotKnownYet(str(source.error(text)))
    source.dated = True
    return keyed.with_rows([i for i in dates if dates[i].known_on <= day])


def _has_value(row: Row, columns: Sequence[int], missing: set[str]) -> bool:
    return not all(is_gap(cell) or name_key(cell) in missing for cell in map(row.cell, columns))


def latest_rows(keyed: Keyed, values: Sequence[int], names: Sequence[str]) -> Keyed:
    """The table with only each asset's latest row that has something in the columns ``values``.

    With the option ``year``, only the rows of that year count. ``names`` are the assets that matter, if not all.
    """
    if keyed.table.source.known_on is not None and keyed.table.source.options.year is None:
        keyed = _known_on(keyed, values, names, keyed.table.source.known_on)
    table, source, year = keyed.table, keyed.table.source, keyed.table.source.options.year
    keys, wanted = list(map(name_key, keyed.labels)), set(map(name_key, names))
    counts = Counter(key for key in keys if key and (key in wanted or not wanted))
    if year is None and max(counts.values(), default=0) < 2:
        return keyed
    column = period_column(keyed, values)
    if column is None:
        if year is not None:
            raise source.error(
                f"No column gives the year; remove year, or {source.remedy('date_column', 'its heading')}."
            )
        return keyed
    missing = missing_words(source)
    dated = [i for i, row in enumerate(table.rows) if keys[i] and is_date(row.cell(column))]
    if not dated:
        text = "No row has a date in this column; write them as in 2024-01-31, or give another in date_column."
        raise source.error(text, column=table.header[column])
    dates = dict(zip(dated, read_dates(table._replace(rows=[table.rows[i] for i in dated]), column), strict=True))
    years = {i: int(date.astype("datetime64[Y]").astype(int)) + 1970 for i, date in dates.items()}
    if year is not None and year not in years.values():
        raise source.error(f"No row is of the year {year}; choose one of {listed(sorted(set(years.values())), 30)}.")

    others = [ends_of_periods(table, j) for j in _date_columns(keyed, values) if j != column]

    def preference(i: int) -> tuple[bool, np.datetime64, list[np.datetime64]]:
        """A value comes before a gap, then the later period, and then the later restatement of it."""
        published = [ends[i] for ends in others if i in ends]
        return _has_value(table.rows[i], values, missing), dates[i], sorted(published)[-1:]

    eligible = [i for i in dated if year in (None, years[i])]
    best = {keys[i]: preference(i) for i in sorted(eligible, key=preference)}
    kept = [i for i in eligible if preference(i) == best[keys[i]]]
    taken = {keyed.labels[i]: years[i] for i in kept if keys[i] in counts and preference(i)[0]}
    _describe(keyed, column, taken, sorted(set(years.values())))
    # A row without a date is kept beside a dated one if it has a value, so that they are seen to conflict.
    undated = [i for i in range(len(keys)) if i not in dates and year is None]
    kept += [i for i in undated if keys[i] not in best or not all(is_gap(table.rows[i].cell(j)) for j in values)]
    return keyed.with_rows(sorted(kept))


def _describe(keyed: Keyed, column: int, taken: dict[str, int], years: list[int]) -> None:
    source, heading = keyed.table.source, keyed.table.header[column]
    if source.options.year is not None:
        source.note("read", f"Took the values of {source.options.year}, by the column {heading!r}.")
    elif taken:
        latest = max(taken.values())
        text = f"Took each asset's latest value, of {latest}, by the column {heading!r}."
        if earlier := [f"{name} ({year})" for name, year in taken.items() if year < latest]:
            text += f" That of {counted(len(earlier), 'asset')} is older: {listed(earlier)}."
        if len(years) > 1 and not source.dated:
            text += f" For another year, {source.remedy('year', years[-2])}."
        source.note("assumed", text)
