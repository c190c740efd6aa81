"""Read prices or returns from one file, several, or a folder."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.errors import blamed_on
from gasrp_pymoo.io.cells.date_column import read_dates
from gasrp_pymoo.io.cells.dates import is_in_utc
from gasrp_pymoo.io.cells.headings import distinct_headings
from gasrp_pymoo.io.cells.not_numbers import read_each
from gasrp_pymoo.io.cells.rows import also_in, also_repeated
from gasrp_pymoo.io.cells.text import check_legible
from gasrp_pymoo.io.history.describe import describe
from gasrp_pymoo.io.history.find_table import find_block, read_panels
from gasrp_pymoo.io.history.layouts import Layout, find_layout
from gasrp_pymoo.io.history.long_form import assets_by_row
from gasrp_pymoo.io.history.panels import Panel, holds_other_fields
from gasrp_pymoo.io.history.values import prices_in, returns_in
from gasrp_pymoo.io.history.zero_prices import FirstNonPositive, check_are_assets, check_zeros, first_places
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.market.days import on_trading_days
from gasrp_pymoo.model.market.history import History
from gasrp_pymoo.model.market.size_limits import check_size
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import name_key


class _Part(NamedTuple):
    """What one file or panel holds, and where its assets first have a price at or below zero."""

    history: History
    zeros: list[FirstNonPositive]


def read_history(sources: Sequence[Source], what: str, unused: Iterable[object] = ()) -> History:
    """The "prices" or "returns" in some files, joined by date and name.

    Prices are positive, but for the zeros that end an asset's history in a total loss. Those of ``unused`` assets that
    are not positive become gaps.
    """
    unused_keys = set(map(name_key, unused))
    parts = read_each(lambda source: _read_file(source, what, unused_keys), sources)
    history, zeros = parts[0] if len(parts) == 1 else _joined(sources, parts)
    check_zeros(history, zeros)
    return history


def _read_file(source: Source, what: str, unused_keys: set[str]) -> _Part:
    panels = read_panels(source, what)
    if len(panels) == 1:
        history, zeros = _read_panel(source, panels[0], what, unused_keys)
    else:
        history, zeros = _read_side_by_side(source, panels, what, unused_keys)
    if source.options.name:
        if len(history.names) > 1:
            raise source.error(f"The file holds {len(history.names)} assets, so it cannot take one name; remove name.")
        history = history._replace(names=(source.options.name,))
        zeros = [place._replace(asset=source.options.name) for place in zeros]
    for name in history.names:
        check_legible(source, name)
    return _Part(history, zeros)


def _read_side_by_side(source: Source, panels: list[Panel], what: str, unused_keys: set[str]) -> _Part:
    """Join the panels of one sheet by date, less those that hold only other fields, such as volumes."""
    wanted = [panel for panel in panels if not holds_other_fields(panel, source.options.column)] or panels
    parts = read_each(lambda panel: _read_panel(source, panel, what, unused_keys), wanted)
    with blamed_on(source.label):
        names = [name for part in parts for name in part.history.names]
        distinct_headings(names, "the titles over the columns of dates")
    source.remarks = [note for note in source.remarks if not note.text.startswith(f"Read the {what} of")]
    source.note("read", f"Read the {what} of {counted(len(names), 'asset')}, each by its own dates.")
    return _joined([source] * len(parts), parts)


def _read_panel(source: Source, panel: Panel, what: str, unused_keys: set[str]) -> _Part:
    block, remarks = find_block(source, panel)
    layout = find_layout(source, block, what)
    with blamed_on(source.label):
        if layout.name_column is None:
            check_size(len(layout.columns), len(block.rows))
        names: Sequence[str] = distinct_headings(map(source.renamed, layout.names), "the header")
    _check_complete(layout, block.column)
    dates = read_dates(layout.table, block.column)
    values = prices_in(layout, unused_keys) if what == "prices" else returns_in(layout, block, remarks)
    asset_of = np.zeros(len(dates), int)
    if layout.name_column is not None:
        names, asset_of = assets_by_row(layout.table, layout.name_column, dates)
    zeros = first_places(layout, names, asset_of, dates, values) if what == "prices" else []
    if zeros and not panel.field and source.axes[0] != "column":
        check_are_assets(layout, values)
    history = _by_date(layout, names, asset_of, block.column, dates, values)
    history, notes = on_trading_days(history, all(is_in_utc(row.cell(block.column)) for row in block.rows))
    source.remarks += notes
    positive = history._replace(values=np.where(history.values > 0, history.values, np.nan)) if zeros else history
    describe(layout, positive, what)
    return _Part(history, zeros)


def _check_complete(layout: Layout, dates: int) -> None:
    """Refuse a line of text that ends early: a lost cell would put every later value under the wrong asset."""
    source, needed = layout.table.source, max(layout.columns, default=0) + 1
    if not layout.columns:
        raise source.error("No column beside the dates holds numbers; give a column for each asset.")
    rows = layout.table.rows if source.delimiter else []
    if short := [row for row in rows if row.width < needed and row.filled != [row.cell(dates)]]:
        text = f"The line has {short[0].width} cells, but the header has {len(layout.table.header)}; complete it, "
        text += "with an empty cell for each gap, or delete it."
        raise source.error(text + also_in(source, short), short[0].line)


def _by_date(
    layout: Layout, names: Sequence[str], asset_of: Ints, column: int, dates: np.ndarray, values: Floats
) -> History:
    """Sort the rows by date and, in long form, spread them over the assets.

    Rows may share a date if they do not contradict each other, as a row that is repeated exactly does not.
    """
    source, rows, is_long = layout.table.source, layout.table.rows, layout.name_column is not None
    days, day_of = np.unique(dates, return_inverse=True)
    if is_long:
        with blamed_on(source.label):
            check_size(len(names), len(days))
    place = day_of * len(names) + asset_of
    order = np.argsort(place, kind="stable")
    repeats = np.diff(place[order]) == 0
    clashes: dict[str, tuple[int, int]] = {}
    for earlier, later in zip(order[:-1][repeats], order[1:][repeats], strict=True):
        if (np.abs(values[earlier] - values[later]) > 0).any():
            clashes.setdefault(names[asset_of[later]] if is_long else repr(rows[later].cell(column)), (earlier, later))
        values[later] = np.fmax(values[earlier], values[later])
    if clashes:
        name, (earlier, later) = next(iter(clashes.items()))
        text = f"The date {rows[later].cell(column)!r} is repeated{f' for {name}' if is_long else ''}"
        text += f", from {source.axes[0]} {rows[earlier].line}; delete one."
        lines = {name: [rows[i].line for i in pair] for name, pair in clashes.items()}
        raise source.error(text + also_repeated(source, lines), rows[later].line)
    if repeats.any():
        source.note("dropped", f"Merged {counted(repeats.sum(), 'row')} with another of the same date that agrees.")
    order = order[np.append(~repeats, True)]
    if not is_long:
        return History(days, tuple(names), values[order])
    spread = np.full((len(days), len(names)), np.nan)
    spread[day_of[order], asset_of[order]] = values[order, 0]
    return History(days, tuple(names), spread)


def _joined(sources: Sequence[Source], read: list[_Part]) -> _Part:
    """One history of several files. An asset may go on from one file to another, but not overlap."""
    parts = [part.history for part in read]
    for source, part in zip(sources, parts, strict=True):
        if part.dates.dtype != parts[0].dates.dtype or source.undated:
            raise source.error("Files are joined by date, so each needs dates; add a column of them.")
    dates = np.unique(np.concatenate([part.dates for part in parts]))
    first_seen: dict[str, tuple[int, str, Source]] = {}
    for source, part in zip(sources, parts, strict=True):
        for name in part.names:
            first_seen.setdefault(name_key(name), (len(first_seen), name, source))
    check_size(len(first_seen), len(dates))
    values = np.full((len(dates), len(first_seen)), np.nan)
    overlaps: dict[str, tuple[Source, str]] = {}
    for source, part in zip(sources, parts, strict=True):
        block = (
            dates.searchsorted(part.dates)[:, None],
            np.array([first_seen[name_key(name)][0] for name in part.names]),
        )
        twice = ~np.isnan(values[block]) & ~np.isnan(part.values)
        for j in np.flatnonzero(twice.any(axis=0)):
            overlaps.setdefault(part.names[j], (source, part.when(int(twice[:, j].argmax()))))
        values[block] = np.where(np.isnan(part.values), values[block], part.values)
    if overlaps:
        (name, (source, date)), *rest = overlaps.items()
        others = listed((f"{other!r} ({file.label}, {day})" for other, (file, day) in rest), 100)
        raise source.error(
            f"{name!r} is repeated: {first_seen[name_key(name)][2].label} also has it at {date}. Remove one; or, if "
            f"each file holds one asset, {source.remedy('column', 'the heading of its values')}."
            + (f" Also repeated: {others}." if rest else "")
        )
    history = History(dates, tuple(name for _, name, _ in first_seen.values()), values)
    return _Part(history, [place for part in read for place in part.zeros])
