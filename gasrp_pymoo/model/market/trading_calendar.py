"""Count the periods between two dates of a history, and those in a year.

A return across a gap spans several periods. For weekly and slower data the dates say how many. For daily data a period
is a trading day, so weekends and holidays are not counted, and the assets' own dates say which days those are.
"""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.model.market.history import History, day_numbers, has_seven_days
from gasrp_pymoo.model.market.periods import PERIOD_NAMES, SLOWER_THAN_DAILY, YEAR, spacing
from gasrp_pymoo.model.notes import Note, listed

TRADING_DAYS = 252
"""The trading days in a year, on a typical exchange."""

_WEEKDAYS = YEAR * 5 / 7

DAILY = (240, 366)
"""The range of periods_per_year that can only mean "daily data, made yearly"."""

LONGEST_CLOSURE = 14
"""The most days between two sessions. The lunar new year closes Taipei for up to 13; longer is missing data."""

LONGEST_WEEKEND = 5
"""Days from the last session before Easter to the first after it."""

_CLUSTERED_HOLIDAYS = 6
"""A short history may have this many holidays more than its share of the year's."""

_WHOLE_PERIOD = 0.55
"""A step of this share of a week or a month counts as a whole one: holidays move the dates."""

_MISFIT = 0.1
"""periods_per_year is warned of if it is off by this share."""


class Calendar(NamedTuple):
    """How time is counted in one history.

    Attributes:
        clock: the time of each row, in periods.
        per_year: the periods in a year; NaN for intraday or undated rows.
        most_per_year: an upper estimate of ``per_year``, as a short history may have more than its share of holidays.
        trading_rows: for daily data, the rows that are trading days; otherwise empty.
        seven_day_assets: the columns of the assets that have values on weekends too.
    """

    clock: Floats
    per_year: float = np.nan
    most_per_year: float = np.nan
    trading_rows: Ints = np.empty(0, int)
    seven_day_assets: Ints = np.empty(0, int)

    def spans(self, rows: Ints) -> Floats:
        """The number of periods from each of ``rows`` to the next."""
        steps = np.diff(self.clock[rows])
        if len(self.trading_rows):
            return steps
        return np.where(steps < _WHOLE_PERIOD, steps, np.rint(steps))


def calendar_of(history: History, periods_per_year: float) -> Calendar:
    """The calendar of a history whose assets share two dates at least.

    Where assets differ in frequency, a period is the one nearest to ``periods_per_year``, or the longest if that is 1.
    """
    dates, calendars = history.dates, history.calendars()
    if dates.dtype.kind != "M":
        return Calendar(np.arange(len(dates), dtype=float))
    lengths = [spacing(dates[rows]) for rows, _ in calendars]
    length = max(lengths)
    if periods_per_year != 1:
        length = min(lengths, key=lambda days: abs(np.log(periods_per_year * days / YEAR)))
    if length < 1:
        return _intraday(history)
    if length < SLOWER_THAN_DAILY:
        daily = [each for each, days in zip(calendars, lengths, strict=True) if days < SLOWER_THAN_DAILY]
        return _daily(dates, daily, periods_per_year)
    return Calendar(day_numbers(dates) / length, YEAR / length, YEAR / length)


def _intraday(history: History) -> Calendar:
    """The calendar of intraday data, where a period is a bar at a time of day at which all the assets trade."""
    present = ~np.isnan(history.values)
    times = history.dates - history.dates.astype("datetime64[D]")
    return Calendar(np.cumsum(np.isin(times, times[present.all(axis=1)]) & present.any(axis=1), dtype=float))


def _daily(dates: np.ndarray, calendars: list[tuple[Ints, Ints]], periods_per_year: float) -> Calendar:
    """The calendar of daily data. Its trading days are the median asset's, or any asset's if that fits a year better.

    The first is right for exchanges with different holidays or weekends, the second for gaps in many of the assets.
    Assets that trade all week set the trading days only if there are no others.
    """
    days = day_numbers(dates)
    all_week = [has_seven_days(dates[rows]) for rows, _ in calendars]
    seven_day_assets = np.array(
        [j for (_, columns), seven in zip(calendars, all_week, strict=True) if seven for j in columns], int
    )
    if all(all_week):
        return Calendar(days, YEAR, YEAR, np.arange(len(dates)), seven_day_assets)
    others = [each for each, seven in zip(calendars, all_week, strict=True) if not seven]
    first, last = max(rows[0] for rows, _ in calendars), min(rows[-1] for rows, _ in calendars)
    by_asset = [own for rows, columns in others for own in [rows[(first <= rows) & (rows <= last)]] * len(columns)]

    def counted_on(rows: Ints) -> Calendar:
        sessions = dates[rows].astype("datetime64[D]")
        weekdays = np.busday_count(sessions[:-1], sessions[1:])
        clock = np.append(0, np.cumsum(np.where(np.diff(days[rows]) > LONGEST_CLOSURE, weekdays, 1)))
        per_year, most = _WEEKDAYS * (clock[-1] + np.array([0, _CLUSTERED_HOLIDAYS])) / max(weekdays.sum(), 1)
        most = max(per_year, min(most, _WEEKDAYS))
        return Calendar(np.interp(days, days[rows], clock), per_year, most, rows, seven_day_assets)

    median = sorted(by_asset, key=len)[len(by_asset) // 2]
    union = np.unique(np.concatenate([rows for rows, _ in others]))
    expected = periods_per_year if DAILY[0] <= periods_per_year <= _WEEKDAYS + 1 else TRADING_DAYS
    choices = counted_on(median), counted_on(union[(first <= union) & (union <= last)])
    return min(choices, key=lambda calendar: abs(calendar.per_year - expected))


def with_weekends_compounded(returns: History, calendar: Calendar) -> tuple[History, list[Note]]:
    """Daily returns in which a seven-day asset's return on a trading day runs from the trading day before."""
    rows, columns = calendar.trading_rows, calendar.seven_day_assets
    if len(columns) in (0, len(returns.names)):
        return returns, []
    values = returns.values.copy()
    closed = (np.diff(rows) > 1) & (np.diff(day_numbers(returns.dates[rows])) <= LONGEST_WEEKEND)
    for before, row in zip(rows[:-1][closed], rows[1:][closed], strict=True):
        values[row, columns] = np.prod(1 + values[before + 1 : row + 1, columns], axis=0) - 1
        values[before + 1 : row, columns] = np.nan
    names = listed((returns.names[j] for j in columns), 5)
    text = f"Compounded the returns of {names} on weekends and holidays into the next trading day's."
    return returns._replace(values=values), [Note("assumed", text)]


def yearly_factor(calendar: Calendar, periods_per_year: float) -> tuple[float, list[Note]]:
    """What multiplies the moments of one period, with a warning if ``periods_per_year`` does not fit the dates.

    It is ``periods_per_year``, except where seven-day weeks make 252 stand for 365 dates, or 365 for 252.
    """
    too_low = periods_per_year <= (1 - _MISFIT) * calendar.per_year
    if periods_per_year == 1 or not (too_low or periods_per_year >= (1 + _MISFIT) * calendar.most_per_year):
        return periods_per_year, []
    fitting = _rounded(calendar)
    text = f"periods_per_year is {periods_per_year:g}, but the dates have about {fitting:g} periods a year"
    if len(calendar.seven_day_assets) and DAILY[0] <= periods_per_year <= DAILY[1]:
        why = "their weeks have seven days" if too_low else "not all assets trade on weekends"
        text = f"{text}, as {why}. {fitting:g} was used instead; set periods_per_year = {fitting:g}."
        return fitting, [Note("warning", text)]
    text = f"{text}. For yearly returns and risks, set periods_per_year = {fitting:g}."
    return periods_per_year, [Note("warning", text)]


def _rounded(calendar: Calendar) -> float:
    """The periods in a year as people give them: 252 for an ordinary exchange, 52 and not 52.18."""
    if calendar.per_year <= _WEEKDAYS + 1 and calendar.most_per_year >= TRADING_DAYS:
        return TRADING_DAYS
    is_whole = calendar.per_year > 10 or YEAR / calendar.per_year in PERIOD_NAMES
    return round(calendar.per_year, 0 if is_whole else 2)
