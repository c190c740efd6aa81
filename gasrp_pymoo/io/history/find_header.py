"""Find the header of a dated table among the rows above it."""

from gasrp_pymoo.io.cells.columns import missing_words
from gasrp_pymoo.io.cells.dates import date_readings, is_time_alone
from gasrp_pymoo.io.cells.headings import DATES, IDENTIFIERS, NAMES, are_units, columns_headed
from gasrp_pymoo.io.cells.no_header import header_remedy
from gasrp_pymoo.io.cells.numerals import is_formatted_number, is_gap
from gasrp_pymoo.io.cells.rows import Row, Table, check_widths, note_skipped
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.history.find_table import Block, skip_undated
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.values import name_key

_HEADER_ROWS = 4
"""A header has at most this many rows: fields, names, units and the heading of the dates.

A table that was turned may have more: one for each detail of its assets.
"""


def with_header(source: Source, block: Block) -> tuple[Table, list[list[str]]]:
    """The table under its best header, and the cells of all the rows that may belong to the header."""
    best, rows = _header_rows(source, block)
    note_skipped(source, [row for row in block.above if row.line < rows[0].line], "what is above the header")
    below = [row for row in block.above if row.line > best.line and word_key(row.cell(block.column)) not in DATES]
    skip_undated(source, block, [row for row in below if row not in rows or _has_digits(row.cell(block.column))])
    if unread := [
        row for row in below if date_readings(row.cell(block.column)) and _has_text(source, row, block.column)
    ]:
        text = f"Skipped {source.axes[0]} {unread[0].line}, which has a date but no number: {unread[0].quoted()}."
        source.note("warning", text)
    width = max(row.width for row in (rows if source.delimiter else rows + block.rows))
    cells = [row.headings(width) for row in (best, *rows)]
    if source.delimiter and _lacks_corner(cells[0], block):
        cells = [["", *row] for row in cells]
    table = Table(source, cells[0], block.rows)
    check_widths(table)
    return table, cells[1:]


def _header_rows(source: Source, block: Block) -> tuple[Row, list[Row]]:
    """The row that best names the columns of values, and the rows of words around it, itself included."""
    column, width = block.column, block.rows[0].width
    first, last = block.rows[0].cells(), block.rows[-1].cells(width)
    used = [j for j in range(width) if j != column and (first[j] or last[j])]

    def over_values(row: Row) -> list[str]:
        cells = row.cells(width)
        return [cells[j] for j in used if cells[j]]

    def is_words(row: Row) -> bool:
        cells = over_values(row)
        label = row.cell(column)
        return not (date_readings(label) or is_time_alone(label)) and 2 * sum(map(is_formatted_number, cells)) < len(
            cells
        )

    def is_asked(row: Row) -> bool:
        return bool(columns_headed([row.cell(column)], source.options.name_column or ""))

    def preference(row: Row) -> tuple[int, ...]:
        cells, corner = over_values(row), row.cell(column)
        dated = word_key(corner) in DATES
        naming = 1 if word_key(corner) in IDENTIFIERS else 2 if word_key(corner) in NAMES else 0
        plain = dated or not are_units(cells)
        return is_asked(row), plain, len(cells), dated, not _has_digits(corner), len(set(cells)), naming, row.line

    worded = list(filter(is_words, block.above))
    candidates = worded if source.axes[0] == "column" else worded[-_HEADER_ROWS:]
    if not candidates or (len(candidates) == 1 and _repeats_numbers(over_values(candidates[0]))):
        raise source.error(f"No row above this one names the columns; {header_remedy(source)}.", block.rows[0].line)
    best = max(candidates, key=preference)
    return best, [row for row in candidates if abs(row.line - best.line) < _HEADER_ROWS or source.axes[0] == "column"]


def _repeats_numbers(cells: list[str]) -> bool:
    """Whole numbers may be the codes of assets, unless one comes twice."""
    return all(map(str.isdecimal, cells)) and len(set(cells)) < len(cells)


def _has_text(source: Source, row: Row, column: int) -> bool:
    """Whether a row has a damaged number or a spreadsheet's error beside its date."""
    cells = [cell for j, cell in enumerate(row.cells()) if j != column and name_key(cell) not in missing_words(source)]
    return any(
        cell.startswith("#") or _has_digits(cell) for cell in cells if not is_gap(cell) and not date_readings(cell)
    )


def _has_digits(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _lacks_corner(header: list[str], block: Block) -> bool:
    """R and others leave out the heading of the first column altogether."""
    return (
        block.column == 0
        and word_key(header[0]) not in ("", *DATES)
        and all(row.width == len(header) + 1 for row in block.rows)
        and any(is_formatted_number(row.cell(len(header))) for row in block.rows)
    )
