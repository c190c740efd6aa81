"""An index's return over each of a market's periods.

Both are joined by period, and not by label: the index is turned into levels, and those are read at the start and at
the end of each period. So it loses nothing on the market's holidays, and may be more frequent than the market.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.market import plausibility
from gasrp_pymoo.model.market.history import History, day_numbers
from gasrp_pymoo.model.market.periods import (
    PERIOD_NAMES,
    SLOWER_THAN_DAILY,
    are_month_labels,
    closing_days,
    days_of_labels,
    joined_by_period,
    one_period_before,
    spacing,
)
from gasrp_pymoo.model.market.trading_calendar import LONGEST_CLOSURE, LONGEST_WEEKEND
from gasrp_pymoo.model.notes import Note, listed

if TYPE_CHECKING:
    import pandas as pd

_END_OF_DAY = 1 - 1e-6

_WEEKEND = 2.5
"""Days from the end of a week or a month to the eve of the next session."""

_MISSING_PERIOD = 1.55
"""A step of this many weeks or months has skipped one: holidays move the dates by less."""

_DECISIVE = 2.5
"""One reading of the dates overrules another if its correlation is greater by this many standard errors."""


class IndexSeries(NamedTuple):
    """The history of one series, and whether it holds "prices" or "returns"."""

    history: History
    what: str

    def to_pandas(self) -> "pd.Series":
        """The values by date."""
        import pandas as pd

        return pd.Series(self.history.values[:, 0], index=self.history.dates, name=self.history.names[0])


class _Periods(NamedTuple):
    """When each row's period starts and ends, in days or in rows. A start of NaN is not known."""

    starts: Floats
    ends: Floats


def returns_on(index: IndexSeries, market: History, what: str, *, carried: bool = False) -> tuple[Floats, list[Note]]:
    """The index's return over the period of each row of a market's "prices" or "returns"; NaN where it is not known.

    With ``carried``, a price stands through any gap in the index, as that of an asset that is held does. The notes say
    how the two were joined.
    """
    own = index.history.without_empty_rows()
    if index.what == "prices":
        plausibility.check_prices(own)
    if (own.dates.dtype.kind == "M") != (market.dates.dtype.kind == "M"):
        raise InputError("The benchmark is joined to the market by date, but only one of them has dates; date both.")
    if not len(own.dates):
        raise InputError(f"The benchmark {own.names[0]} has no values; check the data.")
    index, length = IndexSeries(own, index.what), spacing(market.dates)
    if own.dates.dtype.kind != "M" or (length in PERIOD_NAMES and spacing(own.dates) == length):
        returns, notes = _by_row(index, market, what, carried)
    else:
        returns, notes = _by_time(index, market, what, carried)
    return returns, notes + _long_gaps(own, market) + _between_weeks(own, market)


def known_with(index: IndexSeries, dates: np.ndarray) -> IndexSeries:
    """The part of an index that does not reach beyond the last period of a market with these dates."""
    own, labelled = index.history, days_of_labels(dates)
    if own.dates.dtype.kind != "M" or dates.dtype.kind != "M":
        return index
    last = dates[-1] if labelled is None else labelled[-1]
    if spacing(own.dates[own.dates <= last]) >= SLOWER_THAN_DAILY:  # it may date the same period a weekend later
        last = last + np.timedelta64(LONGEST_WEEKEND - 1, "D")
    return index._replace(history=own.rows(np.flatnonzero(own.dates <= last)))


def _by_row(index: IndexSeries, market: History, what: str, carried: bool) -> tuple[Floats, list[Note]]:
    """The index's returns, matched to the market row by row.

    This serves rows without dates, and two series of the same calendar period, however each dates it.
    """
    own = index.history
    dates = np.union1d(own.dates, market.dates)
    mine, theirs, notes = dates.searchsorted(own.dates), dates.searchsorted(market.dates), list[Note]()
    if dates.dtype.kind == "M":
        marks = np.column_stack([np.where(np.isin(dates, each.dates), 1.0, np.nan) for each in (own, market)])
        joined, notes = joined_by_period(History(dates, (own.names[0], "the market"), marks))
        mine, theirs = (np.flatnonzero(~np.isnan(column)) for column in joined.values.T)
    order = mine.argsort()  # labels that are text stand in the order of their rows, which sorting does not keep
    spans, periods = (
        _Periods(np.append(np.nan, rows[:-1]) if kind == "prices" else rows.astype(float) - 1, rows.astype(float))
        for rows, kind in ((mine[order], index.what), (theirs, what))
    )
    longest = np.inf if carried and index.what == "prices" else 0
    return _read(own.values[order, 0], index.what, spans, periods, longest, overhang=0), notes


def _by_time(index: IndexSeries, market: History, what: str, carried: bool) -> tuple[Floats, list[Note]]:
    """The index's returns, from its levels at the ends of the market's periods: for daily or unequal frequencies."""
    own, length = index.history, spacing(market.dates)
    is_slow, spans = length >= SLOWER_THAN_DAILY, _periods(closing_days(own.dates), index.what)
    longest = np.inf if carried and index.what == "prices" else LONGEST_CLOSURE if carried or is_slow else 0
    if not carried and spacing(own.dates) > 2.5 * length:  # the level is not known between its dates
        longest = 0

    def read_at(ends: np.ndarray) -> Floats:
        periods, own_spans = _periods(ends, what), spans
        if what == "returns" and not is_slow:
            periods = _from_session_before(periods, spans.ends, LONGEST_WEEKEND)
        if index.what == "returns" and spacing(own.dates) < SLOWER_THAN_DAILY:
            own_spans = _from_session_before(spans, periods.starts, _WEEKEND if is_slow else LONGEST_WEEKEND)
        return _read(own.values[:, 0], index.what, own_spans, periods, longest, (LONGEST_WEEKEND - 1) * is_slow)

    as_written, ends = read_at(market.dates), days_of_labels(market.dates)
    if ends is None:
        return as_written, []
    as_labels = read_at(ends)
    advantage = _correlation_score(as_labels, market, what) - _correlation_score(as_written, market, what)
    if advantage <= (-_DECISIVE if are_month_labels(market.dates) else _DECISIVE):
        return as_written, []
    name = PERIOD_NAMES[length]
    return as_labels, [Note("assumed", f"The market's dates label whole {name}s, so it was read at the end of each.")]


def _periods(dates: np.ndarray, what: str) -> _Periods:
    """Each row's period, which starts at the row before.

    A first return, or one after missing rows, spans just one period.
    """
    length = spacing(dates)
    close = 0 if length < 1 else _END_OF_DAY
    ends = day_numbers(dates) + close
    starts = np.append(np.nan, ends[:-1])
    if what == "returns":
        longest = _MISSING_PERIOD * length if length >= SLOWER_THAN_DAILY else LONGEST_CLOSURE
        starts = np.where(ends - starts <= longest, starts, one_period_before(dates) + close)
    return _Periods(starts, ends)


def _from_session_before(periods: _Periods, sessions: Floats, longest: float) -> _Periods:
    """Start a daily return that follows a gap at the other series' last session, if within ``longest`` days."""
    sessions = sessions[~np.isnan(sessions)]
    before = sessions.searchsorted(periods.starts, side="right") - 1
    is_near = (before >= 0) & (periods.starts - sessions[before] < longest)
    is_break = periods.starts != np.append(np.nan, periods.ends[:-1])
    return periods._replace(starts=np.where(is_near & is_break, sessions[before], periods.starts))


def _read(values: Floats, what: str, spans: _Periods, periods: _Periods, longest: float, overhang: float) -> Floats:
    """The index's returns over some ``periods``, from its own values and their ``spans``.

    A level stands until the next if that is at most ``longest`` away, and for ``overhang`` after the last.
    """
    times, levels, follows_break = spans.ends, values, np.zeros(len(values), bool)
    if what == "returns":  # where the chain of returns breaks, a level of its own starts it again
        breaks = np.flatnonzero(spans.starts != np.append(np.nan, spans.ends[:-1]))
        chain = np.cumprod(np.append(1, 1 + values))
        times, levels = np.insert(times, breaks, spans.starts[breaks]), np.insert(chain[1:], breaks, chain[breaks])
        follows_break = np.insert(follows_break, breaks, True)
    stands_for = np.append(np.where(np.diff(times) <= longest, np.inf, overhang), overhang)

    def latest(moments: Floats) -> tuple[np.ndarray, Bools]:
        rows = times.searchsorted(moments, side="right") - 1
        return rows, (rows >= 0) & (moments - times[rows] <= stands_for[rows])

    (first, has_start), (last, has_end) = latest(periods.starts), latest(periods.ends)
    breaks_so_far = np.cumsum(follows_break)
    known = has_start & has_end & (breaks_so_far[first] == breaks_so_far[last]) & (levels[first] != 0)
    returns = np.divide(levels[last], levels[first], out=np.full(len(last), np.nan), where=known) - 1
    if what == "returns":  # a return that spans just one of the index's own is that very number
        as_given = np.insert(values, breaks, np.nan)[last]
        returns = np.where(known & (last == first + 1), as_given, returns)
    return returns


def _correlation_score(returns: Floats, market: History, what: str) -> float:
    """How many standard errors the correlation of an index's returns with the market's average is above zero."""
    values = market.values
    with np.errstate(divide="ignore", invalid="ignore"):
        if what == "prices":
            values = values / np.vstack([np.full(len(market.names), np.nan), values[:-1]]) - 1
        average = np.where(np.isfinite(values), values, 0).sum(axis=1) / np.isfinite(values).sum(axis=1)
        known = np.isfinite(average + returns)
        if known.sum() < 4:
            return 0.0
        correlation = np.nan_to_num(np.corrcoef(average[known], returns[known])[0, 1])
    return float(np.arctanh(np.clip(correlation, 0, 0.999)) * np.sqrt((known.sum() - 3) / 2))


def _between_weeks(index: History, market: History) -> list[Note]:
    """A warning on a weekly index beside months or longer periods, which end between its dates."""
    if spacing(index.dates) != 7 or not spacing(market.dates) > 7 or np.isin(market.dates, index.dates).mean() > 0.5:
        return []
    text = (
        "It is weekly, so it was read up to six days before the end of each of the market's periods, which overstates "
        "a tracking error. Give it daily, or on the market's dates."
    )
    return [Note("warning", text)]


def _long_gaps(index: History, market: History) -> list[Note]:
    """A warning on the stretches within the market's dates for which the index has no value, holidays aside."""
    if index.dates.dtype.kind != "M":
        return []
    length, days, theirs = spacing(market.dates), day_numbers(closing_days(index.dates)), day_numbers(market.dates)
    longest = max(_MISSING_PERIOD * length, LONGEST_CLOSURE * (spacing(index.dates) < SLOWER_THAN_DAILY))
    skipped = theirs.searchsorted(days[1:]) - theirs.searchsorted(days[:-1], side="right")
    gaps = np.flatnonzero((np.diff(days) > longest) & (skipped > 0))
    stretches = listed((f"{index.when(i)} and {index.when(i + 1)}" for i in gaps.tolist()), 5)
    text = (
        f"It has no value between {stretches}, so its returns there are not known, and a tracking error is "
        "unreliable. Give it for all the market's dates."
    )
    return [Note("warning", text)] if len(gaps) else []
