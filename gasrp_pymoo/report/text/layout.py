"""Tables and paragraphs as plain text. Nothing is cut to fit: a table that is too wide goes on in a second block."""

import textwrap
from dataclasses import dataclass

from rich.cells import cell_len

from gasrp_pymoo.report.text.streams import printable

_GUTTER = "  "
_LEAST_LISTING_WIDTH = 24


@dataclass(frozen=True)
class Row:
    """Short cells that must stay whole, and then a list of assets that may wrap."""

    cells: list[str]
    listing: tuple[str, ...] = ()
    marked: bool = False


@dataclass(frozen=True)
class Table:
    """A table of text. A row's first cell is its name, and the others are numbers. ``footnote`` says what is left out.

    A shortened table keeps its full version in ``whole``, which a page can unfold.
    """

    header: Row
    rows: list[Row]
    footnote: str = ""
    caption: str = ""
    whole: "Table | None" = None


class Layout:
    """Lays text out for a stream of some width and encoding."""

    def __init__(self, width: int, encoding: str) -> None:
        self.width = max(width, 20)
        self.encoding = encoding

    def paragraph(self, text: str, indent: str = _GUTTER) -> str:
        """Text wrapped to the width, with ``indent`` before each line but the first."""
        shown = printable(text, self.encoding)
        return textwrap.fill(
            shown, self.width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )

    def table(self, table: Table) -> str:
        """Aligned columns, with the caption above and the footnote below."""
        rows = [self._printable(row) for row in (table.header, *table.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*(row.cells for row in rows), strict=True)]
        blocks = [[_line(row.cells, widths, columns) for row in rows] for columns in column_blocks(widths, self.width)]
        blocks[-1] = [self._with_listing(line, row.listing) for line, row in zip(blocks[-1], rows, strict=True)]
        if table.caption:
            blocks[0].insert(0, self.paragraph(table.caption, indent=""))
        if table.footnote:
            blocks[-1].append(self.paragraph(table.footnote, indent=""))
        return "\n\n".join("\n".join(map(str.rstrip, block)) for block in blocks)

    def _printable(self, row: Row) -> Row:
        cells, listing = ([printable(text, self.encoding) for text in texts] for texts in (row.cells, row.listing))
        return Row(cells, tuple(listing))

    def _with_listing(self, line: str, listing: tuple[str, ...]) -> str:
        """The assets follow the numbers, or go below them where there is little room. They wrap between names."""
        if not listing:
            return line
        beside = self.width - cell_len(line) - len(_GUTTER) >= _LEAST_LISTING_WIDTH
        indent = " " * cell_len(line) + _GUTTER if beside else 2 * _GUTTER
        first, *others = [*(f"{name}," for name in listing[:-1]), listing[-1]]
        lines = [line + _GUTTER + first] if beside else [line, indent + first]
        for name in others:
            if cell_len(lines[-1]) + 1 + cell_len(name) > self.width:
                lines.append(indent + name)
            else:
                lines[-1] += f" {name}"
        return "\n".join(lines)


def column_blocks(widths: list[int], width: int) -> list[list[int]]:
    """The indices of columns with these widths, in groups that fit. Each group repeats the first column."""
    blocks = [[0, 1]]
    for column in range(2, len(widths)):
        if sum(widths[i] + len(_GUTTER) for i in blocks[-1]) + widths[column] > width:
            blocks.append([0])
        blocks[-1].append(column)
    return blocks


def _line(cells: list[str], widths: list[int], columns: list[int]) -> str:
    padding = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
    return _GUTTER.join(cells[i] + padding[i] if i == 0 else padding[i] + cells[i] for i in columns)
