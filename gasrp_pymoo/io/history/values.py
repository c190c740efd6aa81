"""Read the cells of a dated table as prices or as returns, with the codes and units that vendors use."""

from collections.abc import Collection

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.cells.columns import read_numbers
from gasrp_pymoo.io.cells.headings import says_percent
from gasrp_pymoo.io.cells.not_numbers import MOST_OFFERED
from gasrp_pymoo.io.cells.rows import Row
from gasrp_pymoo.io.cells.text import tidy, word_key
from gasrp_pymoo.io.history.fields import field_of
from gasrp_pymoo.io.history.find_table import Block
from gasrp_pymoo.io.history.layouts import Layout
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.market.plausibility import LARGE_DAILY_RETURN
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import first_true, name_key

_CRSP_PRICES = ("prc", "altprc", "dlyprc", "mthprc")
"""In these, a minus sign marks the midpoint of bid and ask on a day without trades, and 0 marks a gap."""

_CRSP_LETTERS = ("A", "B", "C", "D", "E", "P", "S", "T", ".A", ".B", ".C", ".D", ".E", ".P", ".S", ".T")
_CRSP_NUMBERS = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
"""CRSP's reasons for a missing return, as its exports spell them and as its files hold them."""

_IMPOSSIBLE_SHARE = 0.005
"""With more returns than this below -1, they are not fractions with the odd typing error."""

_FRENCH = ("Kenneth R. French", "Missing data are indicated by -99.99")
"""Kenneth French's returns are in percent, and his files do not say so."""


def prices_in(layout: Layout, unused_keys: Collection[str]) -> Floats:
    """The prices, shape (rows, columns). Those at or below zero are gaps for the assets in ``unused_keys``."""
    table, source = layout.table, layout.table.source
    values = read_numbers(table, layout.columns)
    for j, i in enumerate(np.isnan(values).argmin(axis=0).tolist()):
        row, column = table.rows[i], layout.columns[j]  # the cell of the column's first value
        if "%" in row.packed and "%" in row.cell(column) and not np.isnan(values[i, j]):
            text = f"{row.cell(column).strip()!r} is a percentage, not a price"
            raise source.error(
                f"{text}; give returns as returns, or delete the column.", row.line, table.header[column]
            )
    if layout.fields and all(field_of(field) in _CRSP_PRICES for field in layout.fields) and (values <= 0).any():
        midpoints, zeros = counted((values < 0).sum(), "negative price"), counted((values == 0).sum(), "zero")
        source.note("assumed", f"As in CRSP, took {midpoints} for midpoints of bid and ask, and {zeros} for gaps.")
        values = np.where(values == 0, np.nan, np.abs(values))
    for i, j in np.argwhere(values <= 0) if unused_keys else ():
        asset = layout.names[j] if layout.name_column is None else tidy(table.rows[i].cell(layout.name_column))
        if name_key(source.renamed(asset)) in unused_keys:
            values[i, j] = np.nan
    return values


def returns_in(layout: Layout, block: Block, remarks: list[Row]) -> Floats:
    """The returns as fractions, shape (rows, columns). ``remarks`` are the rows of text around the table."""
    table, source = layout.table, layout.table.source
    percent = _in_percent(layout, block, remarks)
    values = read_numbers(table, layout.columns, percent=percent, gap_codes=True, gap_words=_CRSP_LETTERS)
    as_written = values * np.where(np.isin(layout.columns, percent), 100, 1)
    coded = np.isin(as_written.round(9), _CRSP_NUMBERS)
    large = _like_percent(np.where(coded | (values <= -100), np.nan, as_written))
    is_crsp = "permno" in map(word_key, table.header)
    if (gaps := coded & (is_crsp | (values < -1) & ~large.any())).any():
        values[gaps] = np.nan
        codes = listed(as_codes(source, as_written[gaps].round()))
        source.note("assumed", f"As in CRSP, took {codes} for a missing return in {counted(gaps.sum(), 'cell')}.")
    elif percent and coded.any():
        codes_found = as_codes(source, as_written[coded].round())
        text = f"Took {listed(codes_found)} for losses in percent. If they mark gaps"
        source.note("warning", f"{text}, {source.remedy('missing', codes_found)}.")
    if percent:
        text = "The returns are in percent, and were divided by 100."
        source.note("read" if source.options.percent else "assumed", text)
    if source.options.percent is not False:
        _check_losses(layout, values, as_written, large & (not percent))
    return values


def _like_percent(values: Floats) -> np.ndarray:
    """For each column, whether half of its moves are too large for returns that are fractions."""
    return 2 * (np.abs(values) > 2 * LARGE_DAILY_RETURN).sum(axis=0) >= np.maximum((np.abs(values) > 0).sum(axis=0), 1)


def _check_losses(layout: Layout, values: Floats, as_written: Floats, large: np.ndarray) -> None:
    """Refuse losses of more than everything, with the remedy that fits the other values.

    ``large`` has the columns that look like percentages and were not read as such.
    """
    table, source, impossible = layout.table, layout.table.source, values < -1
    beyond = impossible & (as_written <= -100) if large.any() else impossible
    codes = np.unique(as_written[beyond].round(9))
    are_codes = 0 < len(codes) <= 3 and bool((codes <= -9).all())
    if not are_codes and impossible.sum() <= _IMPOSSIBLE_SHARE * np.isfinite(values).sum():
        return
    i, j = first_true(beyond if are_codes else impossible)
    text = f"{as_written[i, j]:g} is a loss of more than everything"
    if are_codes:
        text += f". Correct it; or, if it marks a gap, {source.remedy('missing', as_codes(source, codes))}"
    elif not large.any() or beyond.any():
        text += ". Correct it, or give simple returns as fractions; for it to stand, "
        text += source.remedy("percent", False)
    elif (small := ~large & ~(np.abs(values) > 2 * LARGE_DAILY_RETURN).any(axis=0)).any():
        names = [table.header[column] for column in np.array(layout.columns)[small]]
        text += (
            f", so its column may be in percent, but {listed(names, 5)} may not be. Add (%) to the headings of the "
            f"columns that are; only if all are, {source.remedy('percent', True)}"
        )
    else:
        text = f"As a fraction, {text}, so the returns may be in percent; {source.remedy('percent', True)}"
    raise source.error(f"{text}.", table.rows[i].line, table.header[layout.columns[j]])


def as_codes(source: Source, values: Floats) -> list[float | str]:
    """The value of the option ``missing`` that would also make gaps of ``values``, or of the commonest of very many."""
    distinct, counts = np.unique(values, return_counts=True)
    codes = distinct[np.argsort(-counts, kind="stable")[:MOST_OFFERED]].tolist()
    return [*(source.options.missing or ()), *(int(code) if code.is_integer() else code for code in codes)]


def _in_percent(layout: Layout, block: Block, remarks: list[Row]) -> list[int]:
    """The columns that the option, a title, a heading or a row of units says are in percent."""
    if (percent := layout.table.source.options.percent) is not None:
        return layout.columns if percent else []
    titles = [row.packed for row in block.above if len(row.filled) == 1 or 2 * len(row.filled) < len(layout.columns)]
    titles += [row.packed for row in block.titles]
    if any(map(says_percent, titles)) or any(sign in row.packed for row in remarks for sign in _FRENCH):
        return layout.columns
    above = [row.cells(len(layout.table.header)) for row in block.above]
    fields = dict(zip(layout.columns, layout.fields, strict=False))  # a long table may name the field in each row
    return [j for j in layout.columns if any(map(says_percent, [fields.get(j, ""), *(cells[j] for cells in above)]))]
