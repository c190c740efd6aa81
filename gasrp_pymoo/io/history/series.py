"""Read prices or returns from one file, several, or a folder."""

from collections.abc import Iterable, Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import blamed_on
from gasrp_pymoo.io.cells.text import check_legible
from gasrp_pymoo.io.history.describe import describe
from gasrp_pymoo.io.history.find_table import find_block, read_panels
from gasrp_pymoo.io.history.layouts import Layout, find_layout
from gasrp_pymoo.io.history.long_form import assets_by_row
from gasrp_pymoo.io.history.panels import Panel, holds_other_fields
from gasrp_pymoo.io.history.parse_column import read_dates
from gasrp_pymoo.io.history.parse_date import is_in_utc
from gasrp_pymoo.io.history.values import prices_in, returns_in
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.market.days import on_trading_days
from gasrp_pymoo.model.market.history import History
from gasrp_pymoo.model.market.size_limits import check_size
from gasrp_pymoo.model.notes import counted
from gasrp_pymoo.model.values import distinct_names, first_true, name_key


def read_history(sources: Sequence[Source], what: str, unused: Iterable[object] = ()) -> History:
    """The "prices" or "returns" in some files, joined by date and name. ``unused`` assets may have prices of zero."""
    spared = set(map(name_key, unused))
    parts = [_read_file(source, what, spared) for source in sources]
    return parts[0] if len(parts) == 1 else _joined(sources, parts)


def _read_file(source: Source, what: str, spared: set[str]) -> History:
    panels = read_panels(source, what)
    if len(panels) == 1:
        history = _read_panel(source, panels[0], what, spared)
    else:
        history = _read_side_by_side(source, panels, what, spared)
    if source.options.name:
        if len(history.names) > 1:
            raise source.error(f"The file holds {len(history.names)} assets, so it cannot take one name; remove name.")
        history = history._replace(names=(source.options.name,))
    for name in history.names:
        check_legible(source, name)
    return history


def _read_side_by_side(source: Source, panels: list[Panel], what: str, spared: set[str]) -> History:
    """Join the panels of one sheet by date, less those that hold only other fields, such as volumes."""
    wanted = [panel for panel in panels if not holds_other_fields(panel, source.options.column)] or panels
    parts = [_read_panel(source, panel, what, spared) for panel in wanted]
    with blamed_on(source.label):
        distinct_names((name for part in parts for name in part.names), "the titles over the columns of dates")
    source.remarks = [note for note in source.remarks if not note.text.startswith(f"Read the {what} of")]
    history = _joined([source] * len(parts), parts)
    source.note("read", f"Read the {what} of {counted(len(history.names), 'asset')}, each by its own dates.")
    return history


def _read_panel(source: Source, panel: Panel, what: str, spared: set[str]) -> History:
    block, remarks = find_block(source, panel)
    layout = find_layout(source, block, what)
    with blamed_on(source.label):
        if layout.name_column is None:
            check_size(len(layout.columns), len(block.rows))
        names = distinct_names(map(source.renamed, layout.names), "the header")
    _check_complete(layout, block.column)
    dates = read_dates(layout.table, block.column)
    values = prices_in(layout, spared) if what == "prices" else returns_in(layout, block, remarks)
    history = _by_date(layout, names, block.column, dates, values)
    history, notes = on_trading_days(history, all(is_in_utc(row.cell(block.column)) for row in block.rows))
    source.remarks += notes
    describe(layout, history, what)
    return history


def _check_complete(layout: Layout, dates: int) -> None:
    """Refuse a line of text that ends early: a lost cell would put every later value under the wrong asset."""
    source, needed = layout.table.source, max(layout.columns, default=0) + 1
    if not layout.columns:
        raise source.error("No column beside the dates holds numbers; give a column for each asset.")
    for row in layout.table.rows if source.delimiter else ():
        if row.width < needed and row.filled != [row.cell(dates)]:
            text = f"The line has {row.width} cells, but the header has {len(layout.table.header)}"
            raise source.error(f"{text}; complete it, with an empty cell for each gap, or delete it.", row.line)


def _by_date(layout: Layout, names: Sequence[str], column: int, dates: np.ndarray, values: Floats) -> History:
    """Sort the rows by date and, in long form, spread them over the assets.

    Rows may share a date if they do not contradict each other, as a row that is repeated exactly does not.
    """
    source, rows = layout.table.source, layout.table.rows
    days, day_of = np.unique(dates, return_inverse=True)
    asset_of = np.zeros(len(rows), int)
    if layout.name_column is not None:
        names, asset_of = assets_by_row(layout.table, layout.name_column, dates)
        with blamed_on(source.label):
            check_size(len(names), len(days))
    place = day_of * len(names) + asset_of
    order = np.argsort(place, kind="stable")
    repeats = np.diff(place[order]) == 0
    for earlier, later in zip(order[:-1][repeats], order[1:][repeats], strict=True):
        if (np.abs(values[earlier] - values[later]) > 0).any():
            whose = "" if layout.name_column is None else f" for {names[asset_of[later]]}"
            text = f"The date {rows[later].cell(column)!r} is repeated{whose}"
            raise source.error(f"{text}, from {source.axes[0]} {rows[earlier].line}; delete one.", rows[later].line)
        values[later] = np.fmax(values[earlier], values[later])
    if repeats.any():
        source.note("dropped", f"Merged {counted(repeats.sum(), 'row')} with another of the same date that agrees.")
    order = order[np.append(~repeats, True)]
    if layout.name_column is None:
        return History(days, tuple(names), values[order])
    spread = np.full((len(days), len(names)), np.nan)
    spread[day_of[order], asset_of[order]] = values[order, 0]
    return History(days, tuple(names), spread)


def _joined(sources: Sequence[Source], parts: list[History]) -> History:
    """One history of several files. An asset may go on from one file to another, but not overlap."""
    for source, part in zip(sources, parts, strict=True):
        if part.dates.dtype != parts[0].dates.dtype or source.undated:
            raise source.error("Files are joined by date, so each needs dates; add a column of them.")
    dates = np.unique(np.concatenate([part.dates for part in parts]))
    homes: dict[str, tuple[int, str, Source]] = {}
    for source, part in zip(sources, parts, strict=True):
        for name in part.names:
            homes.setdefault(name_key(name), (len(homes), name, source))
    check_size(len(homes), len(dates))
    values = np.full((len(dates), len(homes)), np.nan)
    for source, part in zip(sources, parts, strict=True):
        block = dates.searchsorted(part.dates)[:, None], np.array([homes[name_key(name)][0] for name in part.names])
        if fault := first_true(~np.isnan(values[block]) & ~np.isnan(part.values)):
            i, j = fault
            other = homes[name_key(part.names[j])][2].label
            raise source.error(
                f"{part.names[j]!r} is repeated: {other} also has it at {part.when(i)}. Remove one; or, if each file "
                f"holds one asset, {source.remedy('column', 'the heading of its values')}."
            )
        values[block] = np.where(np.isnan(part.values), values[block], part.values)
    return History(dates, tuple(name for _, name, _ in homes.values()), values)
