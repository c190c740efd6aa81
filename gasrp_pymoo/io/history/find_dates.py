"""Find where a sheet keeps its dates."""

from collections import Counter
from itertools import pairwise, zip_longest

from gasrp_pymoo.io.cells.dates import date_readings, is_period, numeric_date, period_number
from gasrp_pymoo.io.cells.headings import DATES, NAMES, columns_headed, find_column, first_column_headed
from gasrp_pymoo.io.cells.no_header import check_are_numbers, with_numbered_columns
from gasrp_pymoo.io.cells.numerals import is_formatted_number, is_gap, is_number
from gasrp_pymoo.io.cells.rows import TOP_ROWS, Row, Table, check_widths, note_skipped, sample_rows
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.history.dated_headings import dated_header, headed_by_dates
from gasrp_pymoo.io.history.fields import wanted_fields
from gasrp_pymoo.io.history.panels import Panel, bare_date_columns, panels_of
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import listed

_SAMPLE = 12
"""Rows that suffice to tell a column of dates from one of numbers."""


def has_dates(rows: list[Row]) -> bool:
    """Whether a sheet holds numbers by date."""
    return bool(_written_dates(rows) or _dates_across(rows, []) or _bare_dates(rows) or dated_header(rows))


def with_dates(source: Source, rows: list[Row], what: str) -> list[Panel]:
    """The rows, turned, numbered or cut into panels if need be, so that in each panel one column has the dates."""
    if source.options.header is False:
        return [_without_header(source, rows)]
    columns = _written_dates(rows)
    across, field = _dates_across(rows, columns), ""
    are_written = bool(across) and sum(bool(date_readings(cell)) for cell in across[0].filled) > 2
    if not are_written and not source.options.date_column and (found := dated_header(rows)):
        start, headings = found
        across, field = headed_by_dates(source, rows[start:], headings, wanted_fields(what))
    if across:
        titles = [row for row in rows if len(row.filled) == 1] + [Row.of(across[0].line, [field])] * bool(field)
        rows = _transposed(source, across)
        columns = sorted({0, *_written_dates(rows)})
        panels = (len(columns) > 1 and panels_of(source, rows, columns)) or [Panel(rows, 0)]
        return [panel._replace(titles=titles, field=field) for panel in panels]
    named = _named_column(source, rows)
    if named is not None:
        columns = sorted({*columns, named})
    elif not columns and (merged := _year_and_month(rows)):
        return [Panel(merged, 0)]
    columns = columns or _bare_dates(rows)
    if not columns:
        return [Panel(_numbered(source, rows), 0)]
    bare = bare_date_columns(rows, columns[0])
    columns = sorted({*columns, *bare})
    if len(columns) == 1:
        return [Panel(rows, columns[0])]
    if panels := panels_of(source, rows, columns):
        return panels
    main = _main_dates(source, rows, columns) if named is None else named
    others = set(bare) - {main}
    if others:
        rows = [row.emptied(others) for row in rows]
    return [Panel(rows, main)]


def _without_header(source: Source, rows: list[Row]) -> Panel:
    """The rows under numbers for names, with their one column of dates or else numbered."""
    columns = _written_dates([rows[0], *rows])
    if len(columns) > 1:
        raise source.error(f"Columns {listed(j + 1 for j in columns)} hold dates; add a header that names the assets.")
    if not columns and (columns := _bare_dates([rows[0], *rows])):
        text = f"Took column {columns[0] + 1}, which starts with {rows[0].cell(columns[0]).strip()}, for the dates"
        source.note("warning", f"{text}. If it is an asset, add a column of dates and a header.")
    if not columns:
        cells = ((row, cell) for row in rows[:TOP_ROWS] if len(row.filled) > 1 for cell in row.filled)
        check_are_numbers(source, cells, "number or date")
    rows = with_numbered_columns(source, rows, columns)
    return Panel(rows, columns[0]) if columns else Panel(_numbered(source, rows), 0)


def _named_column(source: Source, rows: list[Row]) -> int | None:
    """The first column under the heading that the option ``date_column`` gives."""
    if not (wanted := source.options.date_column):
        return None
    found = next((columns for row in rows[:TOP_ROWS] if (columns := columns_headed(row.headings(), wanted))), None)
    return (
        found[0] if found else find_column(source, max(rows[:TOP_ROWS], key=lambda row: row.width).headings(), wanted)
    )


def _data_sample(rows: list[Row]) -> list[Row]:
    """Rows that hold a number, from all over the sheet."""
    return [
        row for row in sample_rows(rows[1:], 2 * _SAMPLE) if len(row.filled) > 1 and any(map(is_number, row.filled))
    ]


def _written_dates(rows: list[Row]) -> list[int]:
    """The columns in which most cells are dates that are written out, if one of them dates half of the rows."""
    sample = _data_sample(rows)
    counts = Counter(j for row in sample for j, cell in enumerate(row.cells()) if date_readings(cell))
    dated = sum(any(date_readings(row.cell(j)) for j in counts) for row in sample)
    if not counts or 2 * dated < len(sample):
        return []
    # A short series has its dates at one end of the sheet only.
    ends = [row for row in (*rows[:_SAMPLE], *rows[-3:]) if any(map(is_number, row.filled))]
    cells = [(j, cell) for row in {*sample, *ends} for j, cell in enumerate(row.cells()) if not is_gap(cell)]
    counts, filled = Counter(j for j, cell in cells if date_readings(cell)), Counter(j for j, _ in cells)
    return sorted(j for j, count in counts.items() if 2 * count >= filled[j])


def _main_dates(source: Source, rows: list[Row], columns: list[int]) -> int:
    """Of several columns of dates that have no values of their own, the one that dates the rows."""
    dated = [row.cells(columns[-1] + 1) for row in rows if any(is_period(row.cell(j)) for j in columns)]
    counts = {j: sum(bool(cells[j]) for cells in dated) for j in columns}
    if all(len({cells[j] for j in columns} - {""}) == 1 for cells in dated):
        return max(columns, key=counts.__getitem__)
    columns = [j for j in columns if 2 * counts[j] >= len(dated)] or columns
    top = [row for row in rows[:TOP_ROWS] if len(row.filled) > 1 and not any(is_period(row.cell(j)) for j in columns)]
    headed = [j for j in columns if any(word_key(row.cell(j)).rstrip("0123456789") in DATES for row in top)]
    if len(headed) == 1 or len(columns) == 1:
        return (headed or columns)[0]
    choices = [heading for j in columns if top and (heading := top[0].cell(j))] or ["its heading"]
    raise source.error(
        f"Columns {listed(j + 1 for j in columns)} hold different dates for the same values; to say which dates "
        f"them, {source.remedy('date_column', *dict.fromkeys(choices))}."
    )


def _dates_across(rows: list[Row], dates_down: list[int]) -> list[Row]:
    """The rows from the one that heads the columns with dates or periods, if there is one.

    ``dates_down`` are the columns of written dates, which in such a table can only be details such as a launch date.
    """
    for i, row in enumerate(rows[:_SAMPLE]):
        cells = row.cells()
        below = [each for each in rows[i + 1 : i + _SAMPLE] if len(each.filled) > 1]
        places = [j for j, cell in enumerate(cells) if cell][-2 * _SAMPLE :]
        written = [j for j in places if date_readings(cells[j])]
        if len(written) > max(2, len(places) / 2) or (len(written) > 2 and written[-1] - written[0] < len(written)):
            if not any(j in dates_down and any(date_readings(each.cell(j)) for each in below) for j in written):
                return rows[i:]
        elif any(date_readings(row.cell(j)) for j in dates_down) and sum(map(is_number, cells)) > 1:
            break
        elif below and _has_names_down(row, below, dates_down):
            periods = [cells[j] for j in places if is_period(cells[j])]
            if len(periods) > 2 and _are_successive(periods):
                return rows[i:]
    return []


def _has_names_down(header: Row, below: list[Row], dates_down: list[int]) -> bool:
    """Whether the rows under a header start with the names of assets, and have no column that is headed as dates."""
    if any(word_key(cell) in DATES for cell in header.filled[1:]) or any(not header.cell(j) for j in dates_down):
        return False
    if is_period(header.cell(0)) or any(map(is_formatted_number, (cell.removesuffix(".0") for cell in header.filled))):
        return False
    names = [row.filled[0] for row in below]
    if word_key(header.filled[0]) in NAMES:
        return not any(map(date_readings, names))
    return not any(is_number(name) or date_readings(name) for name in names) and not all(map(is_period, names))


def _are_successive(cells: list[str]) -> bool:
    """Whether bare numbers are periods that follow each other, such as 2021, 2022, 2023, and not codes of assets."""
    days = [day for cell in cells if (day := numeric_date(cell))]
    if len(days) < len(cells):
        return {b - a for a, b in pairwise(period_number(cell) or 0 for cell in cells)} in ({1}, {-1})
    steps = [(later - earlier).days for earlier, later in pairwise(days)]
    return (min(steps) > 0 or max(steps) < 0) and sorted(map(abs, steps))[len(steps) // 2] <= 366


def _transposed(source: Source, rows: list[Row]) -> list[Row]:
    """Swap the rows and columns of a table whose first row has the dates."""
    note_skipped(source, [row for row in rows if len(row.filled) == 1], "what has no values")
    rows = [row for row in rows if len(row.filled) > 1]
    check_widths(Table(source, rows[0].headings(), rows[1:]))
    source.axes = ("column", "row")
    source.note("read", "The dates run across, with a row for each asset.")
    turned = zip_longest(*(row.cells() for row in rows), fillvalue="")
    return [Row.of(number, cells) for number, cells in enumerate(turned, 1) if any(cells)]


def _year_and_month(rows: list[Row]) -> list[Row]:
    """The rows with their columns Year, Month and perhaps Day merged into a first one; none if there are not those."""
    for start, header in enumerate(rows[:_SAMPLE]):
        parts = [
            j for part in ("year", "month", "day") if (j := first_column_headed(header.cells(), [part])) is not None
        ]
        if len(parts) > 1 and not any(numeric_date(row.cell(parts[1])) for row in rows[start:TOP_ROWS]):
            merged = []
            for row in rows[start:]:
                cells = row.cells()
                date = "date" if row is header else "-".join(filter(None, map(row.cell, parts)))
                merged.append(Row.of(row.line, [date, *(cell for j, cell in enumerate(cells) if j not in parts)]))
            return merged
    return []


def _bare_dates(rows: list[Row]) -> list[int]:
    """The column of dates or periods that are bare numbers: headed as such, or at an edge and running in order."""
    sample = _data_sample(rows)
    if not sample:
        return []

    def mostly_periods(j: int) -> bool:
        cells = [cell for row in sample if (cell := row.cell(j))]
        return 2 * sum(map(is_period, cells)) > len(cells) > len(sample) / 4

    for row in rows[:_SAMPLE]:
        if len(row.filled) > 1 and (j := first_column_headed(row.cells(), DATES)) is not None and mostly_periods(j):
            return [j]
    first = min(next(j for j, cell in enumerate(row.cells()) if cell) for row in sample)
    edges = (first, first + 1, sample[0].width - 1)
    found = [j for j in edges if mostly_periods(j) and _runs_in_order(rows, j, counted=False)]
    return found[:1] or ([first] if mostly_periods(first) and _runs_in_order(rows, first, counted=True) else [])


def _runs_in_order(rows: list[Row], column: int, counted: bool) -> bool:
    cells = [row.cell(column) for row in rows[1:TOP_ROWS] if len(row.filled) > 1 and is_period(row.cell(column))]
    cells = list(dict.fromkeys(cells))
    cells = [cell for cell in cells if len(cell) == len(cells[0]) or counted][: 2 * _SAMPLE]
    if counted:
        numbers = [period_number(cell) or 0 for cell in cells]
        return {b - a for a, b in pairwise(numbers)} in ({1}, {-1})
    days = [day for cell in cells if not is_formatted_number(cell.removesuffix(".0")) and (day := numeric_date(cell))]
    return len(days) == len(cells) and len({b > a for a, b in pairwise(days)}) == 1


def _numbered(source: Source, rows: list[Row]) -> list[Row]:
    """Number the rows of a table that has nothing but assets."""
    width = max(len(row.filled) for row in rows[:TOP_ROWS])
    start = next(i for i, row in enumerate(rows) if len(row.filled) == width)
    header, body = rows[start], rows[start + 1 :]
    texts = [cell for row in body[:TOP_ROWS] if len(row.filled) > 1 for cell in row.filled if not is_number(cell)]
    if not any(is_number(cell) for row in body[:TOP_ROWS] for cell in row.filled):
        raise source.error("There are no rows of numbers; the table needs a header, and a row for each date.")
    if not all(map(is_gap, texts)) or first_column_headed(header.cells(), DATES) is not None:
        raise source.error(
            f"No column holds dates that can be read, in {body[0].quoted()}; write them as in 2024-01-31.", body[0].line
        )
    source.note("warning", "There is no column of dates; the rows were taken to run from the oldest to the newest.")
    labels = ["period", *(str(i) if any(map(is_number, row.filled)) else "" for i, row in enumerate(body, 1))]
    source.undated = sum(map(bool, labels[1:]))
    return [Row.of(row.line, [label, *row.cells()]) for label, row in zip(labels, rows[start:], strict=True)]
