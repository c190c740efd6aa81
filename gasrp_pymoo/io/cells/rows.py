"""Rows of cells, as every reader gets them from a text file or a workbook."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from gasrp_pymoo.io.cells.text import tidy
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.market.size_limits import MAX_ASSETS
from gasrp_pymoo.model.notes import counted, listed

MAX_ROWS = 20_000_000
"""A table in long form has a row for each asset and date."""

MAX_COLUMNS = 8 * MAX_ASSETS
"""A download has up to eight fields for each asset."""

TOP_ROWS = 200
"""A header is looked for in this many rows."""

NUMERIC_CELL = " "
"""Starts a cell that a workbook held as a number, which has a decimal point whatever the text around it has."""

UNSAVED = "#FORMULA "
"""Starts a cell of a workbook whose formula has no saved value; the cell's address follows."""

_CELL_SEPARATOR = "\x1f"


class Row(NamedTuple):
    """A row that is not blank. Its cells are kept in one string, which takes a fraction of a list's memory."""

    line: int
    packed: str

    @classmethod
    def of(cls, line: int, cells: Iterable[str]) -> "Row":
        """The row of these cells."""
        return cls(line, _CELL_SEPARATOR.join(cells))

    @property
    def width(self) -> int:
        """The number of cells, empty ones included."""
        return self.packed.count(_CELL_SEPARATOR) + 1

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return list(filter(None, self.cells()))

    def cells(self, width: int = 0) -> list[str]:
        """The cells, with empty ones added up to ``width``."""
        cells = self.packed.split(_CELL_SEPARATOR)
        return cells + [""] * (width - len(cells)) if width > len(cells) else cells

    def cell(self, column: int) -> str:
        """One cell; empty if the row ends before it."""
        cells = self.packed.split(_CELL_SEPARATOR, column + 1)
        return cells[column] if column < len(cells) else ""

    def emptied(self, columns: Collection[int]) -> "Row":
        """The row with nothing in some columns."""
        return Row.of(self.line, ("" if j in columns else cell for j, cell in enumerate(self.cells())))

    def headings(self, width: int = 0) -> list[str]:
        """The cells as names."""
        return [tidy(cell) for cell in self.cells(width)]

    def quoted(self, most: int = 60) -> str:
        """The start of the row, for a message."""
        text = tidy(", ".join(self.filled[:most]))
        return repr(text if len(text) <= most else text[:most] + "...")


class Table(NamedTuple):
    """The rows under one header."""

    source: Source
    header: list[str]
    rows: list[Row]

    def column(self, j: int | None) -> list[str]:
        """The cells of a column, one for each row. They are all empty if there is no such column."""
        return ["" if j is None else row.cell(j) for row in self.rows]

    def names(self, j: int) -> list[str]:
        """The cells of a column as names of assets, after the option ``rename``."""
        return [self.source.renamed(tidy(cell)) for cell in self.column(j)]


def check_extent(source: Source, rows: int, columns: int) -> None:
    """Refuse a sheet past the limits."""
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > limit:
            raise source.error(f"The table has over {limit:,} {what}, which is the limit; keep fewer assets or dates.")


def sample_rows(rows: Sequence[Row], count: int) -> Sequence[Row]:
    """About ``count`` rows from all over a table."""
    return rows[:: 1 + len(rows) // count]


def check_widths(table: Table) -> None:
    """Refuse a line of text with more cells than the header: they may have slid under the wrong headings."""
    source, width = table.source, len(table.header)
    if not source.delimiter or not table.rows:
        return
    counts = Counter(row.width for row in table.rows)
    usual = counts.most_common(1)[0][0]
    if len(counts) == 1 and usual <= width:
        return
    if long := [row for row in table.rows if row.width > width and any(row.cells()[width:])]:
        raise source.error(
            f"The line has {long[0].width} cells, but the header has {width}. Two rows may be spliced together, or a "
            f"value may hold a {source.delimiter!r} without quotes; mend the line or delete it.{also_in(source, long)}",
            long[0].line,
        )
    named = max((j + 1 for j, heading in enumerate(table.header) if heading), default=0)
    if any(not row.cell(named - 1) for row in table.rows if row.width != usual):
        odd = [row.line for row in table.rows if row.width != usual]
        text = f"Most lines have {usual} cells; check that no value has slid in the {counted(len(odd), 'line')}"
        source.note("warning", f"{text} with another count: {listed(odd, 5)}.")


def also_repeated(source: Source, repeats: Mapping[str, Sequence[int]]) -> str:
    """A sentence on all but the first of some things that are repeated, each with its lines; or nothing."""
    others = [f"{name} ({source.axes[0]}s {listed(lines, 5)})" for name, lines in repeats.items()][1:]
    return f" Also repeated: {listed(others, 100)}." if others else ""


def also_in(source: Source, rows: Sequence[Row]) -> str:
    """A sentence on all but the first of some rows that have one fault; or nothing."""
    lines = list(dict.fromkeys(row.line for row in rows))[1:]
    return f" The same holds for {source.axes[0]}{'s' * (len(lines) > 1)} {listed(lines, 50)}." if lines else ""


def note_skipped(source: Source, rows: Sequence[Row], what: str) -> None:
    """Say which rows were not read."""
    if rows:
        shown = listed((f"{source.axes[0]} {row.line} ({row.quoted(40)})" for row in rows), 3)
        source.note("dropped", f"Skipped {what}: {shown}.")
