"""Tables without a row of names, as the literature's data sets are. The option ``header = false`` numbers them."""

import re
from collections.abc import Collection, Iterable, Sized
from itertools import pairwise

from gasrp_pymoo.io.cells.numerals import is_gap, is_number, parse_number
from gasrp_pymoo.io.cells.rows import TOP_ROWS, Row, note_skipped
from gasrp_pymoo.io.source import Source

_ONE_NUMBER = re.compile(r"-?\d+(,\d+)?")


def has_numbers(rows: list[Row]) -> bool:
    """Whether a sheet could hold such a table."""
    return any(is_number(cell) for row in rows[:TOP_ROWS] for cell in row.filled)


def are_values(cells: list[str]) -> bool:
    """Whether some cells are numbers and gaps that could be neither codes of assets nor years."""
    numbers = [parse_number(cell, ".") or parse_number(cell, ",") or 0.0 for cell in cells]
    return all(is_number(cell) or is_gap(cell) for cell in cells) and any(number % 1 for number in numbers)


def header_remedy(source: Source) -> str:
    """The remedies for a table that starts with its values."""
    return f"add a header or, if the table has none, {source.remedy('header', False)}"


def bare_rows(source: Source, rows: list[Row]) -> list[Row]:
    """The rows from the first of data, once nothing in them is seen to be a header or to be in doubt."""
    rows = _with_decimal_commas(source, rows)
    is_data = (any(is_number(cell) or is_gap(cell) for cell in row.filled) for row in rows[:TOP_ROWS])
    start = next((i for i, found in enumerate(is_data) if found), 0) if has_numbers(rows) else 0
    first = rows[start].filled
    named = [row for row in rows[:start] if len(row.filled) >= max(len(first) - 1, min(len(first), 2))]
    if named or (len(first) > 1 and first in ([str(j + base) for j in range(len(first))] for base in (0, 1))):
        row = named[-1] if named else rows[start]
        if named or are_values(rows[-1].filled):  # else these are whole numbers like the rest
            remedy = "If it is, remove header; if not, correct the row or delete it."
            raise source.error(f"header is false, but {row.quoted()} looks like one. {remedy}", row.line)
    if all(len(row.filled) == 1 for row in rows):
        _check_none_is_empty(source, [0, *(row.line for row in rows)])
    note_skipped(source, rows[:start], "what is above the table")
    return rows[start:]


def _with_decimal_commas(source: Source, rows: list[Row]) -> list[Row]:
    """One column of numbers such as 0,25 cannot be told from two columns of whole numbers."""
    cells = [row.cells() for row in rows] if source.delimiter == "," and source.options.decimal != "." else [[]]
    if not all(_ONE_NUMBER.fullmatch(",".join(each)) for each in cells):
        return rows
    if source.options.decimal is None:
        remedy = source.remedy("decimal", ",", ".")
        raise source.error(f"{','.join(cells[0])!r} may be one number or two; {remedy}.", rows[0].line)
    return [Row.of(row.line, [",".join(each)]) for row, each in zip(rows, cells, strict=True)]


def _check_none_is_empty(source: Source, lines: list[int]) -> None:
    """Refuse an empty row where values are matched to assets by position: it may be a gap, or only spacing."""
    if empty := next((line + 1 for line, following in pairwise(lines) if following > line + 1), None):
        raise source.error("This row is empty; write NA in it if a value is missing, or else delete it.", empty)


def _check_are_names(source: Source, rows: list[Row], cells: list[str]) -> None:
    """Refuse a first column of values that one damaged cell makes look like names; warn if it may hold ranks."""
    numbers = [(row, cell) for row, cell in zip(rows, cells, strict=True) if is_number(cell)]
    alone = sum(len(row.filled) == 1 for row, _ in numbers)
    if 2 * alone >= len(rows) or (2 * len(numbers) >= len(rows) and are_values([cell for _, cell in numbers])):
        check_are_numbers(source, zip(rows, cells, strict=True))
    places = [str(place) for place in range(1, len(rows) + 1)]
    if cells != places and len(numbers) == len(rows) and not set(cells).isdisjoint(places):
        text = f"Took the first column, which starts with {cells[0]}, for the assets' names"
        source.note("warning", f"{text}. If it holds values, put a column of the numbers 1 to {len(rows)} before it.")


def check_are_numbers(source: Source, cells: Iterable[tuple[Row, str]], what: str = "number") -> None:
    """Refuse the first of some rows' cells that is neither a number nor a gap."""
    for row, cell in cells:
        if not is_number(cell) and not is_gap(cell):
            raise source.error(f"{cell[:40]!r} is no {what}; correct it, or delete the row.", row.line)


def filled_columns(rows: list[Row]) -> list[int]:
    """The columns from the first that has a cell to the last. An empty one between them keeps its number."""
    places = [[j for j, cell in enumerate(row.cells()) if cell] for row in rows]
    return list(range(min(each[0] for each in places), max(each[-1] for each in places) + 1))


def with_numbered_columns(source: Source, rows: list[Row], dates: Collection[int]) -> list[Row]:
    """The rows under a header that names the assets "1" to "n", beside any columns of ``dates``."""
    assets = [j for j in filled_columns(rows) if j not in dates]
    header = dict.fromkeys(dates, "date") | {j: str(number) for number, j in enumerate(assets, 1)}
    source.note("read", f"There is no header, so the assets are named 1 to {len(assets)}, from the left.")
    return [Row.of(rows[0].line - 1, (header.get(j, "") for j in range(max(header) + 1))), *rows]


def with_named_rows(source: Source, rows: list[Row], square: bool) -> list[Row]:
    """A header, and rows that start with an asset's name. Those of a bare vector or matrix are named "1" to "n".

    The columns of a ``square`` table get the names of its rows, and any others their numbers in the file.
    """
    columns = filled_columns(rows)
    cells = [row.cells(columns[-1] + 1)[columns[0] : columns[-1] + 1] for row in rows]
    headings = [str(j + 1) for j in columns]
    first, options = [each[0] for each in cells], source.options
    is_chosen = headings[0] in (options.column, options.low, options.high)
    if len(columns) == (len(rows) if square else 1) or is_chosen or are_values(first):
        _check_none_is_empty(source, [row.line for row in rows])
        source.unnamed = len(rows)
        source.note("read", f"There are no names, so the assets are named 1 to {len(rows)}, from the top.")
        cells, headings = [[str(number), *each] for number, each in enumerate(cells, 1)], ["", *headings]
    else:
        _check_are_names(source, rows, first)
    if square and len(cells[0]) != len(rows) + 1:
        raise source.error(f"The table has {len(rows)} rows and {len(cells[0]) - 1} columns; give a square matrix.")
    header = ["asset", *([each[0] for each in cells] if square else headings[1:])]
    return [Row.of(rows[0].line - 1, header), *(Row.of(row.line, each) for row, each in zip(rows, cells, strict=True))]


def check_a_row_for_each(source: Source, all_names: Sized) -> None:
    """Refuse a table without names unless it has a row for each asset, as values are matched by position."""
    if source.unnamed not in (0, len(all_names)):
        raise source.error(
            f"The table has {source.unnamed:,} rows and no names, but the market has {len(all_names):,} assets, with "
            "any that are dropped. Give a row for each, with NA for a gap. If the market's first or last column is "
            "empty, it does not count as an asset."
        )
