"""Find the table of dated rows in a sheet, among titles, footers and other tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby

from gasrp_pymoo.errors import blamed_on
from gasrp_pymoo.io.cells.dates import is_period, is_time_alone
from gasrp_pymoo.io.cells.headings import DATES, SUMMARIES
from gasrp_pymoo.io.cells.numerals import is_gap, is_number
from gasrp_pymoo.io.cells.rows import Row, also_in, note_skipped
from gasrp_pymoo.io.cells.sheets import choose, read_rows
from gasrp_pymoo.io.cells.text import tidy, word_key
from gasrp_pymoo.io.history.find_dates import has_dates, with_dates
from gasrp_pymoo.io.history.panels import Panel
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.market.size_limits import check_size
from gasrp_pymoo.model.notes import listed


@dataclass
class Block:
    """One table of a sheet: its dated rows, the titles and headers above them, and the other rows among and below.

    ``name``, ``titles`` and ``chosen_field`` are those of its :class:`Panel`.
    """

    column: int
    above: list[Row]
    rows: list[Row] = field(default_factory=list)
    undated_rows: list[Row] = field(default_factory=list)
    name: str = ""
    titles: Sequence[Row] = ()
    chosen_field: str = ""

    @property
    def title(self) -> str:
        """The last line above the table that has one cell."""
        return next((tidy(row.filled[0]) for row in reversed(self.above) if len(row.filled) == 1), "")


def read_panels(source: Source, what: str) -> list[Panel]:
    """The rows of the sheet that has dates, as one panel or as one for each column of dates."""
    return with_dates(source, read_rows(source, has_dates), what)


def find_block(source: Source, panel: Panel) -> tuple[Block, list[Row]]:
    """The table that was asked for, or the first; and the titles and footers that apply to the whole file."""
    rows, column = panel.rows, panel.column
    labels = [row.cell(column) for row in rows]
    with blamed_on(source.label):
        check_size(1, len(set(labels)) - 1)
    blocks = _blocks(source, rows, column, labels)
    titles = [block.title or f"at {source.axes[0]} {block.rows[0].line}" for block in blocks]
    chosen = 0 if source.options.table is None else choose(source, "table", source.options.table, titles)
    if source.options.table is not None:
        source.note("read", f"Took table {chosen + 1} of {len(blocks)}, {titles[chosen]!r}.")
    elif len(blocks) > 1:
        others = listed(f"{number} {title!r}" for number, title in enumerate(titles[1:], 2))
        text = f"Took the first of {len(blocks)} tables, {titles[0]!r}. The others are {others}."
        source.note("warning", f"{text} To choose, {source.remedy('table', *range(1, min(len(blocks), 3) + 1))}.")
    skip_undated(source, blocks[chosen], blocks[chosen].undated_rows)
    blocks[chosen].name, blocks[chosen].titles, blocks[chosen].chosen_field = panel.name, panel.titles, panel.field
    return blocks[chosen], blocks[0].above + blocks[-1].undated_rows


def skip_undated(source: Source, block: Block, rows: list[Row]) -> None:
    """Pass over text and totals, but refuse what looks like data with a damaged date."""
    damaged = []
    for row in rows:
        label = row.cell(block.column)
        if (
            word_key(label) in SUMMARIES
            or word_key(label.partition(" ")[0]) in SUMMARIES
            or not _has_number(row, block.column)
        ):
            continue
        among = block.rows[0].line < row.line < block.rows[-1].line
        if is_time_alone(label) and not among:  # the latest quote, of a day that is not over
            continue
        if len(row.filled) > len(block.rows[-1].filled) / 2 and (among or any(map(str.isdigit, label))):
            damaged.append(row)
            continue
        source.note("warning", f"Skipped {source.axes[0]} {row.line}, which has numbers but no date: {row.quoted()}.")
    if damaged:
        label = damaged[0].cell(block.column)
        cause = f"{label[:60]!r} is not a date" if label else "The row has values but no date"
        text = f"{cause}; write the date as in 2024-01-31, or delete the row."
        raise source.error(text + also_in(source, damaged), damaged[0].line)
    note_skipped(source, rows, "what has no dated values")


def _has_number(row: Row, column: int) -> bool:
    return any(is_number(cell) for j, cell in enumerate(row.cells()) if j != column)


def _blocks(source: Source, rows: list[Row], column: int, labels: list[str]) -> list[Block]:
    """The tables among some rows. ``labels`` are their cells in the column of dates."""
    is_label = cache(is_period)
    start = next((i for i, row in enumerate(rows) if is_label(row.cell(column)) and _has_number(row, column)), None)
    if start is None:
        raise source.error("No row has both a date and a number; write dates as in 2024-01-31.")
    blocks = [Block(column, rows[:start])]
    between: list[Row] = []
    # A row that is its label and no more has one cell, and is a title.
    are_dated = iter([is_label(label) and row.packed != label for row, label in zip(rows, labels, strict=True)][start:])
    for dated, group in groupby(rows[start:], lambda _: next(are_dated)):
        if not dated:
            between = list(group)
            continue
        run = list(group)
        if _starts_table(blocks[-1], between, run):
            blocks.append(Block(column, between))
        else:
            blocks[-1].undated_rows += [row for row in between if not _repeats_header(blocks[-1], row)]
        blocks[-1].rows += run
        between = []
    blocks[-1].undated_rows += between
    return blocks


def _repeats_header(block: Block, row: Row) -> bool:
    return len(row.filled) > 1 and any(row.packed == above.packed for above in block.above)


def _starts_table(block: Block, between: list[Row], run: list[Row]) -> bool:
    """Whether the rows before ``run`` head a new table, not a new page of ``block``."""
    column = block.column
    if any(_repeats_header(block, row) for row in between):
        label = run[0].cell(column)
        finer = label.isdecimal() and len(label) >= 4 and len(label) != len(block.rows[-1].cell(column))
        titled = any(len(row.filled) == 1 for row in between)
        return finer or (
            titled and not {row.cell(column) for row in run}.isdisjoint(r.cell(column) for r in block.rows)
        )
    corners = {"", *(row.cell(column) for row in block.above if len(row.filled) > 1)}
    headings = {cell for row in block.above for cell in row.filled}  # among which NA is a ticker, and no gap
    return any(
        (row.cell(column) in corners or word_key(row.cell(column)) in DATES)
        and len(row.filled) >= max(len(run[0].filled) - 1, 1 + bool(row.cell(column)))
        and not any(is_number(cell) or (is_gap(cell) and cell not in headings) for cell in row.filled)
        and not all(map(is_gap, row.filled))
        for row in between
    )
