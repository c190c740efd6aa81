"""Tables without a row of names, as the literature's data sets are. The option ``header = false`` numbers them."""

from collections.abc import Collection

from gasrp_pymoo.io.cells.numerals import is_gap, is_number, parse_number
from gasrp_pymoo.io.cells.rows import TOP, Row, note_skipped
from gasrp_pymoo.io.source import Source


def has_numbers(rows: list[Row]) -> bool:
    """Whether a sheet could hold such a table."""
    return any(is_number(cell) for row in rows[:TOP] for cell in row.filled)


def are_values(cells: list[str]) -> bool:
    """Whether some cells are numbers and gaps that could be neither codes of assets nor years."""
    numbers = [parse_number(cell, ".") or parse_number(cell, ",") or 0.0 for cell in cells]
    return all(is_number(cell) or is_gap(cell) for cell in cells) and any(number % 1 for number in numbers)


def offer(source: Source) -> str:
    """The remedies for a table that starts with its values."""
    return f"add a header or, if the table has none, {source.remedy('header', False)}"


def without_titles(source: Source, rows: list[Row]) -> list[Row]:
    """The rows from the first of data. A row of names above it is refused, since its assets would lose them."""
    start = next((i for i, row in enumerate(rows[:TOP]) if has_numbers([row])), 0)
    width = len(rows[start].filled)
    if named := [row for row in rows[:start] if len(row.filled) >= max(width - 1, min(width, 2))]:
        raise source.error(f"header is false, but {named[-1].quoted()} looks like one; remove header.", named[-1].line)
    note_skipped(source, rows[:start], "what is above the table")
    return rows[start:]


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
    if len(columns) == (len(rows) if square else 1) or are_values([each[0] for each in cells]):
        source.note("read", f"There are no names, so the assets are named 1 to {len(rows)}, from the top.")
        cells, headings = [[str(number), *each] for number, each in enumerate(cells, 1)], ["", *headings]
    if square and len(cells[0]) != len(rows) + 1:
        raise source.error(f"The table has {len(rows)} rows and {len(cells[0]) - 1} columns; give a square matrix.")
    header = ["asset", *([each[0] for each in cells] if square else headings[1:])]
    return [Row.of(rows[0].line - 1, header), *(Row.of(row.line, each) for row, each in zip(rows, cells, strict=True))]
