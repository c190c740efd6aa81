"""Which assets the data of a window allow to be bought at its end."""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import blamed_on
from gasrp_pymoo.model.dated.market_data import MarketData
from gasrp_pymoo.model.market.history import weekdays, without_short
from gasrp_pymoo.model.market.periods import SLOWER_THAN_DAILY, spacing
from gasrp_pymoo.model.notes import Note, listed
from gasrp_pymoo.model.values import fraction

MIN_HISTORY = 0.9
"""The share of a window's dates that an asset needs by default. A newer listing would shorten the shared sample."""

_SESSIONS_A_WEEK = 5


class Eligibility(NamedTuple):
    """Three masks over the assets of the data, each within the one before.

    Attributes:
        has_returns: those with any value in the window, unless they have become worthless.
        priced: those with a value on its last date, which can be traded.
        buyable: those that also have enough history.
    """

    has_returns: Bools
    priced: Bools
    buyable: Bools
    notes: list[Note]


def eligibility_over_all(data: MarketData) -> Eligibility:
    """Which assets may be bought in a case that sees its whole history. Only ``min_history`` bars one then."""
    everything = np.ones(len(data.names), bool)
    if data.sample is None or not data.min_history:
        return Eligibility(everything, everything, everything, [])
    with blamed_on(data.label):
        kept, notes = without_short(data.history, data.min_history)
    return Eligibility(everything, everything, np.isin(data.names, kept.names), notes)


def eligibility_in(data: MarketData, rows: slice) -> Eligibility:
    """Which assets may be bought by a choice on the last of some rows."""
    min_history = fraction(MIN_HISTORY if data.min_history is None else data.min_history, "min_history")
    present, has_worth = ~np.isnan(data.history.values[rows]), data.levels[rows.stop - 1] > 0
    has_returns, priced = present.any(axis=0) & has_worth, present[-1] & has_worth
    buyable = priced & (_completeness(data.history.dates[rows], present) >= min_history)
    reasons = {
        "that have lost everything": present.any(axis=0) & ~has_worth,
        "that have no value on its last date": has_returns & ~priced,
        f"below min_history = {min_history:g}": priced & ~buyable,
    }
    names = np.array(data.names, object)
    notes = [
        Note("dropped", f"The choice may not buy the assets {why}: {listed(names[barred])}.")
        for why, barred in reasons.items()
        if barred.any()
    ]
    return Eligibility(has_returns, priced, buyable, notes)


def _completeness(dates: np.ndarray, present: Bools) -> Floats:
    """Each asset's number of values, as a share of the fullest asset's.

    In daily data only its five fullest days of the week count, so that no asset lacks the weekend of another.
    """
    counts = present.sum(axis=0)
    if spacing(dates) < SLOWER_THAN_DAILY:
        days = weekdays(dates)
        by_weekday = np.array([present[days == day].sum(axis=0) for day in range(7)])
        counts = np.sort(by_weekday, axis=0)[-_SESSIONS_A_WEEK:].sum(axis=0)
    return counts / max(counts.max(), 1)
