"""When a backtest chooses, and how many rows its year has."""

import numpy as np

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.case.schedule import CHOICES_A_YEAR, Schedule
from gasrp_pymoo.model.market.estimate import Sample
from gasrp_pymoo.model.market.history import History, day_numbers, weekdays
from gasrp_pymoo.model.market.periods import PERIOD_NAMES, SLOWER_THAN_DAILY, YEAR, closing_days, spacing
from gasrp_pymoo.model.notes import counted

LONGEST_PAUSE = 4
"""With daily data, an exchange is closed for at most this many rows on end, as over Easter."""

_CLOSED_SHARE = 0.1
"""If more of the assets than this lack a value on one day, their exchange is closed, and they are not just halted."""

_SHORT_STEP = 0.8
"""A row that follows the last by less than this share of a week or a month is no end of a period."""

_SAME_YEAR = 0.01
"""periods_per_year counts as it was given if the calendar is within this share of it, as 52.18 weeks are of 52."""


def longest_pause(dates: np.ndarray) -> int:
    """The most rows on end for which an exchange is closed: none where they are weeks or months."""
    return LONGEST_PAUSE if spacing(dates) < SLOWER_THAN_DAILY else 0


def spans_of(sample: Sample, schedule: Schedule) -> list[tuple[slice, slice]]:
    """The rows that each choice sees, and those for which it is held. Prices have a row more than their returns."""
    if schedule.window is None or schedule.every is None:
        raise InputError(
            "A backtest needs window, the returns that each estimate sees, and every, the time between two choices. "
            'Give them in [backtest]: window = 252 and every = "month" choose each month from a year of daily data.'
        )
    history, size = sample.history, schedule.window + (sample.what == "prices")
    last = len(history.dates) - 1
    if isinstance(schedule.every, str):
        due = [row for row in _ends_of(schedule.every, history.dates) if row >= size - 1]
    else:
        due = list(range(size - 1, last, schedule.every))
    if not (rows := sorted({_next_session(history, row) for row in due} - {last})):
        raise InputError(
            f"window = {schedule.window} leaves no period to hold a choice for, as the history has "
            f"{counted(last + 1 - size + schedule.window, 'return')}; shorten the window, or give a longer history."
        )
    return [
        (slice(0 if schedule.growing else row + 1 - size, row + 1), slice(row + 1, end + 1))
        for row, end in zip(rows, [*rows[1:], last], strict=True)
    ]


def _ends_of(period: str, dates: np.ndarray) -> list[int]:
    """The last row of each week, month, quarter or year that another follows. A week ends on Sunday."""
    if dates.dtype.kind != "M":
        raise InputError(
            f'every = "{period}" needs dates, and the rows have none; date them, or give a number of rows.'
        )
    days = closing_days(dates).astype("datetime64[D]")
    if period == "week":
        numbers = days.astype(int) - weekdays(days)
    else:
        numbers = days.astype("datetime64[M]").astype(int) // (12 // CHOICES_A_YEAR[period])
    return np.flatnonzero(np.diff(numbers)).tolist()


def _next_session(history: History, row: int) -> int:
    """The first row from ``row`` on at which the exchanges are open, at most LONGEST_PAUSE rows later."""
    latest = min(row + LONGEST_PAUSE, len(history.dates) - 1)
    return next((each for each in range(row, latest) if not _is_closed(history, each)), latest)


def _is_closed(history: History, row: int) -> bool:
    """Whether an exchange has no session on a row. Only earlier rows are looked at."""
    dates, present = history.dates[: row + 1][-30:], ~np.isnan(history.values[: row + 1][-30:])
    if np.isnan(length := spacing(dates)):
        return False
    if length >= SLOWER_THAN_DAILY:
        is_stray = np.diff(day_numbers(dates))[-1] < _SHORT_STEP * length
        return bool(is_stray and 2 * (present[-2] & ~present[-1]).sum() > present[-2].sum())
    active = present[-1 - LONGEST_PAUSE :].any(axis=0)
    lacking = active & ~present[-1]
    weeks_ago = (weekdays(dates) == weekdays(dates)[-1]) & (day_numbers(dates) < day_numbers(dates)[-1] - 1)
    is_listed = np.logical_or.accumulate(present, axis=0)[weeks_ago]
    is_weekend = lacking & is_listed.any(axis=0) & ~present[weeks_ago].any(axis=0)
    return bool(is_weekend.any() or lacking.sum() > max(1, _CLOSED_SHARE * active.sum()))


def rows_per_year(dates: np.ndarray, periods_per_year: float | None) -> float:
    """How many returns the dates have in a calendar year, which annualises; 1 where figures are per period."""
    length = spacing(dates)
    if periods_per_year in (None, 1) or not length >= 1:
        return periods_per_year or 1
    counted_rows = _rows_in_365_days(dates)
    return periods_per_year if abs(counted_rows / periods_per_year - 1) < _SAME_YEAR else counted_rows


def _rows_in_365_days(dates: np.ndarray) -> float:
    length, days = spacing(dates), float(np.ptp(day_numbers(dates)))
    if length in PERIOD_NAMES:  # months differ in length, and holidays move the dates
        days = max(round(days / length), 1) * length
    return (len(dates) - 1) * YEAR / days


def holdings_per_unit(dates: np.ndarray, periods_per_year: float | None, every: int | str) -> float:
    """The number of rebalancings in the market's unit of time (a year, or else one period), by a window's dates."""
    if not isinstance(every, str):
        return rows_per_year(dates, periods_per_year) / every
    return min(CHOICES_A_YEAR[every] / _rows_in_365_days(dates), 1) * rows_per_year(dates, periods_per_year)
