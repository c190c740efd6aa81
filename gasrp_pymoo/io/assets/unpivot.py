"""Turn a table with a column for each year, or with dates down and assets across, into a row for each of both."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from gasrp_pymoo.io.assets.dated_rows import YEAR_IN_TEXT, ends_of_periods, is_period_heading
from gasrp_pymoo.io.assets.keyed import Keyed, warn_of_other_values
from gasrp_pymoo.io.cells.dates import date_readings, is_date
from gasrp_pymoo.io.cells.headings import columns_headed, find_column, is_date_heading
from gasrp_pymoo.io.cells.numerals import is_gap, is_number
from gasrp_pymoo.io.cells.rows import Row, Table
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.history.dated_headings import split_dated_heading
from gasrp_pymoo.model.notes import counted
from gasrp_pymoo.model.values import name_key

_FILLER = re.compile(r"^[ _\-.()\[\]]+|[ _\-.()\[\]]+$")

_ROWS_TO_JUDGE = 10


def in_long_form(keyed: Keyed, names: Sequence[str], *, all_dates: bool = False) -> Keyed:
    """The table with a row for each asset and date. ``names`` are the assets that matter, if not all.

    Without ``all_dates``, numbers that a later date has replaced may be left out.
    """
    column = _dates_down(keyed, names)
    return _from_dates_across(keyed) if column is None else _from_dates_down(keyed, column, names, all_dates)


def _from_dates_across(keyed: Keyed) -> Keyed:
    """For headings such as "2023", "ESG 2023" and "Weight 2023-06-30"."""
    table, options = keyed.table, keyed.table.source.options
    if options.low or (options.column and columns_headed(table.header, options.column)):
        return keyed
    series: dict[str, dict[int, str]] = {}
    for j, heading in enumerate(table.header):
        if j != keyed.name_column and (found := _dated_heading(heading)):
            series.setdefault(found[0], {})[j] = found[1]
    stems = [stem for stem in series if not options.column or word_key(stem) == word_key(options.column)]
    if len(stems) != 1 or (len(series[stems[0]]) < 2 and not options.year):
        return keyed
    dates = series[stems[0]]
    if stems[0]:  # bare years head the values, but "Revenue 2023" may stand beside them
        warn_of_other_values(keyed, dates, stems[0])
    if table.source.known_on is not None and options.year is None:
        for j in _further_dates(table, {keyed.name_column, *dates}):
            text = f"The dates in {table.header[j]!r} were not used, as a row has the values of several years. If they "
            table.source.note("warning", text + "are days of publication, give a row for each asset and year.")
    rows = [Row.of(row.line, [row.cell(keyed.name_column), dates[j], row.cell(j)]) for row in table.rows for j in dates]
    header = [table.header[keyed.name_column], "year", stems[0] or "value"]
    labels = [label for label in keyed.labels for _ in dates]
    return Keyed(Table(table.source, header, rows), 0, labels, [2] if set(dates) <= set(keyed.percent) else [])


def _dated_heading(heading: str) -> tuple[str, str] | None:
    """A heading's other words and its date, if it has one."""
    if (dated := split_dated_heading(heading)) is not None:
        return dated.stem, dated.end
    if (year := YEAR_IN_TEXT.search(heading)) is None:
        return None
    return ("", heading) if date_readings(heading) else (_FILLER.sub("", heading.replace(year[0], "")), year[1])


def _dates_down(keyed: Keyed, names: Sequence[str]) -> int | None:
    """The column of dates, if the rows are dates and the other columns are assets."""
    table, source, keys = keyed.table, keyed.table.source, set(map(name_key, names))
    options = source.options
    if options.column or options.low or options.name_column or keys.intersection(map(name_key, keyed.labels)):
        return None
    column = 0
    if name_key(source.renamed(table.header[0])) in keys:  # an asset comes first
        column = next((j for j, heading in enumerate(table.header) if is_period_heading(heading)), 0)
    if options.date_column:
        column = find_column(source, table.header, options.date_column)
    cells = [row.cell(column) for row in table.rows if len(row.filled) > 1]
    are_dates = sum(map(is_date if is_date_heading(table.header[column]) else _is_written_date, cells))
    if 2 * are_dates <= len(cells):
        return None
    if keys:
        return column if any(name_key(source.renamed(heading)) in keys for heading in table.header) else None
    return column if keyed.name_column == column else None


def _is_written_date(cell: str) -> bool:
    return bool(date_readings(cell) or YEAR_IN_TEXT.fullmatch(cell))


def _further_dates(table: Table, used: Collection[int]) -> list[int]:
    """The columns beside those ``used`` that hold dates, such as those of publication."""
    tops = [row.cells(len(table.header)) for row in table.rows[:_ROWS_TO_JUDGE]]
    columns = {j: [row[j] for row in tops if not is_gap(row[j])] for j in range(len(table.header)) if j not in used}
    return [
        j
        for j, cells in columns.items()
        if 2 * sum(is_date(x) and (is_period_heading(table.header[j]) or not is_number(x)) for x in cells) > len(cells)
    ]


def _from_dates_down(keyed: Keyed, column: int, names: Sequence[str], all_dates: bool) -> Keyed:
    """Further columns of dates go with each value, unless the option ``date_column`` names the one that counts."""
    table, source, keys = keyed.table, keyed.table.source, set(map(name_key, names))
    further = _further_dates(table, [column])
    assets = {j: source.renamed(each) for j, each in enumerate(table.header) if each and j not in (column, *further)}
    wanted = [j for j, name in assets.items() if not keys or name_key(name) in keys]
    further, rows = [] if source.options.date_column else further, [row for row in table.rows if len(row.filled) > 1]
    ends = ends_of_periods(table._replace(rows=rows), column)
    # An undated row comes first, so that it is kept for the reader to judge.
    order = sorted(range(len(rows)), key=lambda i: ends.get(i, np.datetime64("9999-12-31")), reverse=True)
    earliest = next((i for i in reversed(order) if not all(is_gap(rows[i].cell(j)) for j in wanted)), order[-1])
    is_complete = all_dates or source.options.year is not None or bool(further)
    long, labels, settled = list[Row](), list[str](), set[int]()
    for i in order:
        is_known = i in ends and (source.known_on is None or ends[i] <= source.known_on)
        if i in ends and not (is_known or is_complete or i == earliest):
            continue
        cells = rows[i].cells(len(table.header))
        others = [cells[j] for j in further]
        for j, name in assets.items():
            if is_complete or not (j in settled and (is_gap(cells[j]) or is_number(cells[j]))):
                long.append(Row.of(rows[i].line, [table.header[j], cells[column], cells[j], *others]))
                labels.append(name)
            if j not in settled and is_known and not source.options.missing and not is_gap(cells[j]):
                settled.add(j)
    source.note("read", f"Took the rows for dates, and the columns for {counted(len(assets), 'asset')}.")
    header = ["asset", source.options.date_column or "date", "value", *(table.header[j] for j in further)]
    return Keyed(Table(source, header, long[::-1]), 0, labels[::-1], [2] if set(assets) <= set(keyed.percent) else [])
