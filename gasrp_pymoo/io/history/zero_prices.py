"""Prices at or below zero: a total loss, a code for a gap, or a column that holds no prices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.io.history.fields import MOST_FIELDS
from gasrp_pymoo.io.history.layouts import Layout
from gasrp_pymoo.io.history.values import as_codes
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.market.history import History
from gasrp_pymoo.model.market.plausibility import not_positive
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import name_key

_SHOWN = 50
"""A message lists about this many prices."""

_OTHER_SCALE = 10
"""A volume is at least this many times the price, and a dividend or a change at most its inverse."""

_ERRATIC = 0.15
"""A volume typically moves by more than this from one period to the next, as a logarithm, and a price by less."""

_ONE_PRICE = 1.25
"""The open, high, low and closes of one asset are typically within this factor of each other."""


class FirstNonPositive(NamedTuple):
    """Where in a file an asset first has a price at or below zero. ``table`` has all the values of that table."""

    asset: str
    date: np.datetime64 | np.int64
    source: Source
    line: int
    heading: str
    table: Floats


def first_places(
    layout: Layout, names: Sequence[str], asset_of: np.ndarray, dates: np.ndarray, values: Floats
) -> list[FirstNonPositive]:
    """Each asset's earliest price at or below zero, if it has one.

    ``asset_of`` is each row's index in ``names``, or 0 in a wide table.
    """
    rows, columns = np.nonzero(values <= 0)
    order = np.argsort(dates[rows], kind="stable")
    assets, firsts = np.unique((asset_of[rows] + columns)[order], return_index=True)
    table = layout.table
    return [
        FirstNonPositive(
            names[asset], dates[i], table.source, table.rows[i].line, table.header[layout.columns[j]], values
        )
        for asset, i, j in zip(assets, rows[order[firsts]], columns[order[firsts]], strict=True)
    ]


def check_zeros(prices: History, places: Sequence[FirstNonPositive]) -> None:
    """Warn of the zeros that end an asset's prices, and refuse all other prices at or below zero."""
    first = {name_key(place.asset): place for place in sorted(places, key=lambda place: place.date, reverse=True)}
    columns = [j for j, name in enumerate(prices.names) if name_key(name) in first]
    ends = {j: _final_zeros(prices.values[:, j]) for j in columns}
    faults = {j: rows for j in columns if len(rows := np.flatnonzero((prices.values[:, j] <= 0) & ~ends[j]))}
    losses = {j: f"{prices.names[j]} ({prices.when(int(ends[j].argmax()))})" for j in columns if ends[j].any()}
    if faults:
        place = first[name_key(prices.names[next(iter(faults))])]
        raise place.source.error(_refusal(prices, faults, place, list(losses.values())), place.line, place.heading)
    if losses:
        source = first[name_key(prices.names[next(iter(losses))])].source
        text = f"The prices of {listed(losses.values(), _SHOWN)} end in zero, which was taken for a total loss."
        remedy = source.remedy("missing", as_codes(source, np.zeros(1)))
        source.note("warning", f"{text} If the zeros only mark gaps, {remedy}.")


def _final_zeros(values: Floats) -> Bools:
    """The zeros that follow a positive price, and that nothing but zeros and gaps follows."""
    others = np.flatnonzero(np.abs(values) > 0)
    if not len(others) or values[others[-1]] < 0:
        return np.zeros(len(values), bool)
    return (values == 0) & (np.arange(len(values)) > others[-1])


def _refusal(prices: History, faults: dict[int, np.ndarray], place: FirstNonPositive, losses: list[str]) -> str:
    found = np.concatenate([prices.values[rows, j] for j, rows in faults.items()])
    text = f"The price of {place.asset} is {found[0]:g}."
    if len(found) > 1:
        each = max(_SHOWN // len(faults), 1)
        assets = (
            f"{prices.names[j]} ({listed((f'{prices.values[i, j]:g} at {prices.when(i)}' for i in rows), each)})"
            for j, rows in faults.items()
        )
        text += f" In all, {counted(len(found), 'price')} are not above zero: {listed(assets, _SHOWN)}."
    text += " " + not_positive(place.table, place.source.remedy("missing", as_codes(place.source, found)))
    if losses and (found == 0).any():
        text += f" The zeros that end {listed(losses)} are total losses, unless all zeros are made gaps."
    return text


def check_are_assets(layout: Layout, values: Floats) -> None:
    """Refuse a wide table whose only columns with zeros behave like the volume, dividend or change of one asset."""
    are_positive = np.asarray(~(values <= 0).any(axis=0))
    if layout.fields or layout.name_column is not None or are_positive.all() or values.shape[1] > MOST_FIELDS:
        return
    filled = np.flatnonzero(~np.isnan(values).all(axis=0))
    if not (levels := [np.nanmedian(values[:, j]) for j in filled if are_positive[j]]):
        return
    signs = {j: _signs_of_other_field(values[~np.isnan(values[:, j]), j], min(levels)) for j in filled}
    odd, prices = [j for j in filled if not are_positive[j]], [j for j in filled if signs[j] < 2]
    if not prices or not are_positive[prices].all():
        return
    spread = np.nanmedian(np.fmax.reduce(values[:, prices], axis=1) / np.fmin.reduce(values[:, prices], axis=1))
    like_tickers = all(name.isascii() and name.isupper() for name in layout.names)
    is_one_price = spread < _ONE_PRICE and (len(prices) > 1 or not like_tickers)
    if is_one_price or all(signs[j] > 2 for j in odd):
        source, headings = layout.table.source, [layout.table.header[j] for j in layout.columns]
        raise source.error(
            f"There are values of zero or less under {listed(repr(headings[j]) for j in odd)}, which behave like a "
            "volume, a dividend or a change, and not like prices. If the file holds one asset, choose its price: "
            f"{source.remedy('column', *(headings[j] for j in reversed(prices)))}. If each column is an asset, "
            "correct those cells or leave them empty."
        )


def _signs_of_other_field(values: Floats, price: float) -> int:
    """The evidence, from 0 to 3, that a column is a volume, dividend or change beside a typical ``price``."""
    moved = values[values != 0]
    size = np.median(np.abs(moved)) if len(moved) else 0.0
    if size <= _OTHER_SCALE * price and np.array_equal(values <= 0, _final_zeros(values)) and values[-1] == 0:
        return 0  # a price may well be erratic on its way to nothing
    is_sparse = 4 * len(moved) <= len(values) and not ((values[1:] != 0) & (values[:-1] != 0)).any()
    if is_sparse or len(np.unique(moved[moved < 0])) > max(1, len(values) / 10):
        return 1 + int(size < price / _OTHER_SCALE or (is_sparse and size < price))
    steps = np.diff(np.log(moved[moved > 0]))
    is_erratic = len(steps) > 1 and steps.min() < 0 < steps.max() and np.median(np.abs(steps)) > _ERRATIC
    return int((values % 1 == 0).all()) + int(size > _OTHER_SCALE * price) + int(is_erratic)
