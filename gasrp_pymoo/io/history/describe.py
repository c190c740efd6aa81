"""Say what was taken from a dated table, and warn where its columns may not be what they were taken for."""

from itertools import permutations

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.history.fields import (
    ADJUSTED,
    MOST_FIELDS,
    PRICES,
    are_fields,
    field_of,
    is_other_field,
    split_headings,
)
from gasrp_pymoo.io.history.layouts import Layout
from gasrp_pymoo.model.market.history import History
from gasrp_pymoo.model.market.plausibility import jumps
from gasrp_pymoo.model.notes import Note, counted, listed

_SPLIT = 1.8
"""A move by this factor in closes that may be unadjusted is likely a split of two for one or more."""

_BAR_RANGE = 1.1
"""A period's high is typically within this factor of its low."""

_PRODUCT_ROUNDING = 1e-3
"""The relative error that rounding leaves in a product of printed numbers."""


def describe(layout: Layout, history: History, what: str) -> None:
    """Add the notes on a table of "prices" or "returns" to its source."""
    source, fields = layout.table.source, list(dict.fromkeys(layout.fields))
    if not any(fields):
        source.note("read", f"Read the {what} of {counted(len(history.names), 'asset')}, a column for each.")
        if what == "prices" and (likeness := _like_fields(history.values)):
            remedy = source.remedy("column", "the heading of its price")
            source.note("warning", f"The columns move like one asset's {likeness}; if they are, {remedy}.")
        return
    for field in filter(None, fields):
        taken = np.array([each == field for each in layout.fields] * (len(history.names) // len(layout.fields)))
        whose = f" for {listed(history.assets(taken).names, 5)}" if len(fields) > 1 else ""
        if what == "returns" or field_of(field) in ADJUSTED:
            source.note("read", f"Took the column {field!r}{whose}.")
            continue
        source.note("read", f"Took the column {field!r}{whose}, which may not be adjusted for dividends and splits.")
        if found := jumps(history.assets(taken), _SPLIT):
            source.note("warning", f"A split may be unadjusted in {found}; if so, download adjusted prices.")


def doubts_of_columns(prices: History) -> list[Note]:
    """A warning if the columns of a DataFrame of prices are fields, which only the readers of files take apart."""
    names = prices.names
    joined = split_headings(names, range(len(names)), PRICES)[0]
    if len(set(map(field_of, joined))) > 1 or (len(names) > 1 and are_fields(list(names), PRICES, asked=False)):
        what = "fields such as a close and a volume"
    elif others := [name for name in names if is_other_field(name, names)]:
        what = f"other figures than prices, in {listed(map(repr, others), 5)}"
    elif likeness := _like_fields(prices.values):
        what = f"one asset's {likeness}"
    else:
        return []
    return [Note("warning", f"Each column is taken for an asset, but they look like {what}. Keep only the prices.")]


def _like_fields(values: Floats) -> str:
    """The fields of one asset that the columns behave like, whatever the language of their headings; or nothing."""
    if not 3 <= values.shape[1] <= MOST_FIELDS:
        return ""
    values = values[(values > 0).all(axis=1)]
    if _like_bars(values):
        return "open, high, low and close"
    return "price, shares and market value" if _has_product(values[:100]) else ""


def _like_bars(values: Floats) -> bool:
    """Whether four columns in a row stay close, with one always highest, one always lowest and two that cross."""
    for start in range(values.shape[1] - 3):
        bars = values[:, start : start + 4]
        top, bottom = bars.max(axis=1, keepdims=True), bars.min(axis=1, keepdims=True)
        outer = (bars == top).all(axis=0) | (bars == bottom).all(axis=0)
        if outer.sum() == 2 and np.median(top / bottom) < _BAR_RANGE:
            difference = np.diff(bars[:, ~outer])
            if difference.min() < 0 < difference.max():
                return True
    return False


def _has_product(values: Floats) -> bool:
    """Whether a column that moves is the product of two others, give or take a power of ten."""
    if len(values) < 5:
        return False
    for price, shares, total in permutations(np.log10(values.T), 3):
        excess = price + shares - total
        if np.ptp(price) > 5 * _PRODUCT_ROUNDING and np.abs(excess - np.rint(excess[0])).max() < _PRODUCT_ROUNDING / 2:
            return True
    return False
