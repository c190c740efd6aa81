"""The members of a benchmark. A list of them on a date is complete, and its weights drift until the next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.benchmark import ITS_WEIGHTS, checked_weights
from gasrp_pymoo.model.coverage import values_outside
from gasrp_pymoo.model.dated.market_data import MarketData
from gasrp_pymoo.model.market.periods import SLOWER_THAN_DAILY, spacing
from gasrp_pymoo.model.narrowing import Narrowing
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.model.per_asset import AssetValues, PerAsset, per_asset

_LONG_WEEKEND = np.timedelta64(3, "D")
"""A list of the last day of a month may be this much later than the month's last prices."""

_LONGEST_LEAD = np.timedelta64(35, "D")
"""A list that is more than this before the first prices has missed a drift that may matter."""


class MemberList(NamedTuple):
    """A benchmark's weights on a ``date``, in any unit, and the day from which they were known."""

    date: np.datetime64
    known_on: np.datetime64
    weights: PerAsset


class Members(NamedTuple):
    """A benchmark on one date.

    Attributes:
        weights: on all the assets of the data, in any unit. They are 0 for those without returns.
        outside: each other member's share of the whole benchmark, which the weights leave out.
    """

    weights: Floats
    outside: dict[str, float]
    notes: tuple[Note, ...] = ()


def latest(lists: Sequence[MemberList]) -> MemberList:
    """The list of the latest date, as it was last restated."""
    return max(lists, key=lambda each: (each.date, each.known_on))


def members_of(given: PerAsset, data: MarketData, covered: Bools, growth: Floats | float = 1.0) -> Members:
    """The benchmark that the ``given`` weights define. ``covered`` marks the assets that have returns.

    An asset that the weights do not name is no member, unless they have a default. ``growth`` is that of each asset
    since their date; members outside the market are taken to have grown as the rest did.
    """
    stated, names = AssetValues.parse(given, ITS_WEIGHTS).with_names(data.all_names), data.names
    inside = stated.without(Narrowing(data.all_names, names).is_gone)
    values = checked_weights(np.nan_to_num(per_asset(inside, names, ITS_WEIGHTS, exempt=True)), names)
    known = np.array(names, object)[covered | (growth == 0)]  # a member that has lost everything is not lacking
    outside = values_outside(stated, known)
    if not (grown := values * growth * covered).any():
        raise InputError(
            "The benchmark's weights are 0 for every asset that has returns; give a value above 0 for at least one, "
            "under the name that it has in the market."
        )
    whole = values[covered].sum() + sum(outside.values())
    return Members(grown, {name: value / whole for name, value in outside.items()})


def drifted(members: MemberList, data: MarketData, covered: Bools, row: int) -> Members:
    """A list's weights, drifted with the prices up to a row of the history. Without dated rows they do not drift."""
    if data.sample is None or data.day_of(row) is None:
        return members_of(members.weights, data, covered)
    found = members_of(members.weights, data, covered, data.growth(min(row_of(members.date, data), row), row))
    if data.days[0] - members.date <= _LONGEST_LEAD:
        return found
    text = (
        f"The benchmark's list of {members.date.astype('datetime64[D]')} is older than the market, so its weights "
        f"drift only from {data.history.when(0)}. Give a later list, or let the market start earlier."
    )
    return found._replace(notes=(Note("warning", text),))


def row_of(date: np.datetime64, data: MarketData) -> int:
    """The row whose prices a list of this date was weighed at.

    That is the last one up to its date. But where rows are weeks or months, a list from within a period goes with the
    end of that period, as nothing is known of the prices between.
    """
    days = data.days.astype("datetime64[D]")
    row = int(days.searchsorted(day := date.astype("datetime64[D]"), side="right")) - 1
    is_within = row >= 0 and spacing(data.history.dates) >= SLOWER_THAN_DAILY and day - days[row] > _LONG_WEEKEND
    return max(row + bool(is_within), 0)
