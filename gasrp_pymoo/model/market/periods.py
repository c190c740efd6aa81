"""Put weekly, monthly and slower series on common dates, and take off the periods that are incomplete."""

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.model.market.history import History, day_numbers, weekdays
from gasrp_pymoo.model.notes import Note, listed

YEAR = 365.25
"""The length of a year in days."""

PERIOD_NAMES = {7.0: "week", YEAR / 12: "month", YEAR / 4: "quarter", YEAR / 2: "half-year", YEAR: "year"}
"""The periods of the calendar, by their length in days."""

SLOWER_THAN_DAILY = 5
"""Dates that are typically this many days apart are not trading days with gaps."""

_JITTER = 0.2
"""Weekends, holidays and February change the length of a period by less than this share of it."""

_MOST_JITTER = 10
"""Weekends, holidays and February change the length of a period by fewer days than this."""

_MOST_SLIP = 4.5
"""Weekends and holidays move the end of a month by fewer days than this."""

_FEWEST_DATES = 4
"""With fewer dates, nothing shows how long a period should be."""


def spacing(dates: np.ndarray) -> float:
    """The typical number of days between dates, as a week, a month and so on if it is near one; NaN if unknown."""
    if dates.dtype.kind != "M" or len(dates) < 2:
        return np.nan
    days = float(np.quantile(np.diff(day_numbers(dates)), 0.5, method="lower"))
    return next((length for length in PERIOD_NAMES if abs(days / length - 1) < 0.15), days)


def days_of_labels(dates: np.ndarray) -> np.ndarray | None:
    """The last day of each row's week, month or longer period, if the dates come early in it and may only label it."""
    length = spacing(dates)
    if length not in PERIOD_NAMES:
        return None
    days = dates.astype("datetime64[D]")
    if length == 7:
        weekday = (weekdays(dates) + 1) % 7  # from Sunday
        return days + (6 - weekday).astype("timedelta64[D]") if np.median(weekday) <= 1 else None
    months, count = dates.astype("datetime64[M]"), _months_in(length)
    if (days - months >= np.timedelta64(7, "D")).any() or (months.astype(int) % count).any():
        return None
    return (months + np.timedelta64(count, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")


def are_month_labels(dates: np.ndarray) -> bool:
    """Whether every date is the first of its month, quarter or year, as "2024-01" is read and as Yahoo dates months."""
    return days_of_labels(dates) is not None and bool((dates == dates.astype("datetime64[M]")).all())


def closing_days(dates: np.ndarray) -> np.ndarray:
    """The day on which each row's period ends: its own date, unless that is a label."""
    ends = days_of_labels(dates) if are_month_labels(dates) else None
    return dates if ends is None else ends


def one_period_before(dates: np.ndarray) -> Floats:
    """The day number at which each date's period began. From a month's end, that is an earlier month's end."""
    length = spacing(dates)
    if length not in PERIOD_NAMES or length == 7:
        return day_numbers(dates) - (1 if np.isnan(length) else length)
    months, count = dates.astype("datetime64[M]"), _months_in(length)
    into_month = day_numbers(dates) - day_numbers(months)
    month_end = day_numbers(months - np.timedelta64(count - 1, "M")) - 1
    return np.where(into_month >= 24, month_end, day_numbers(months - np.timedelta64(count, "M")) + into_month)


def _months_in(length: float) -> int:
    return round(12 * length / YEAR)


def on_common_periods(history: History, what: str) -> tuple[History, list[Note]]:
    """A history of "prices" or "returns" with whole periods only, and one row for each of them."""
    history, dropped = _without_parts(history, what)
    history, joined = joined_by_period(history)
    return history, dropped + joined


def _without_parts(history: History, what: str) -> tuple[History, list[Note]]:
    """Take off the values that end no whole period.

    These are a last value in mid-period, as a download in mid-month has, a first price in mid-period, and a value in
    mid-period after a halt.
    """
    cuts = []
    for rows, columns in history.calendars():
        length = spacing(history.dates[rows])
        if len(rows) < _FEWEST_DATES or not length >= SLOWER_THAN_DAILY:
            continue
        short = np.diff(day_numbers(history.dates[rows])) < length - min(_JITTER * length, _MOST_JITTER)
        if short[1:-1].mean() > _JITTER:  # the dates are irregular throughout
            continue
        cuts += [(f"last {what}", rows[-1], columns)] if short[-1] else []
        cuts += [("first prices", rows[0], columns)] if short[0] and what == "prices" else []
        cuts += [(f"{what} after a halt", row, columns) for row in _resumed_within(history.dates, rows, length)]
    if not cuts:
        return history, []
    values, keep = history.values.copy(), np.ones(len(history.dates), bool)
    dates: dict[str, dict[str, None]] = {}
    for end, row, columns in cuts:
        values[row, columns] = np.nan
        keep[row] = not np.isnan(values[row]).all()
        dates.setdefault(end, {})[history.when(row)] = None
    notes = [
        Note("dropped", f"Dropped the {end}, of {listed(days, 3)}, as their period is shorter than the others.")
        for end, days in dates.items()
    ]
    return History(history.dates[keep], history.names, values[keep]), notes


def _resumed_within(dates: np.ndarray, rows: Ints, length: float) -> Ints:
    """Those of a series' rows that follow a gap of its own, and are far from the day on which its periods end."""
    if length not in PERIOD_NAMES:
        return rows[:0]
    numbers, phase = _period_numbers(dates[rows], length)
    is_off = np.abs(_in_periods(dates[rows], length) - phase - numbers) * length > min(_JITTER * length, _MOST_SLIP)
    follows_gap = (np.diff(rows) > 1) & (np.diff(day_numbers(dates[rows])) > (1 + _JITTER) * length)
    return rows[1:][is_off[1:] & follows_gap & (is_off.mean() <= _JITTER)]


def joined_by_period(history: History) -> tuple[History, list[Note]]:
    """Join series that date the same week or month differently, as by its last day and by its last trading day."""
    calendars = history.calendars()
    lengths = {spacing(history.dates[rows]) for rows, _ in calendars if len(rows) >= _FEWEST_DATES - 1}
    if len(calendars) < 2 or len(lengths) != 1 or (length := lengths.pop()) not in PERIOD_NAMES:
        return history, []
    numbered = [_period_numbers(history.dates[rows], length) for rows, _ in calendars]
    if any((np.diff(numbers) == 0).any() for numbers, _ in numbered):
        return history, []
    every_row = np.concatenate([rows for rows, _ in calendars])
    periods, place = np.unique(np.concatenate([numbers for numbers, _ in numbered]), return_inverse=True)
    last_row = np.zeros(len(periods), int)
    np.maximum.at(last_row, place, every_row)
    if (last_row[place] == every_row).all() or (np.diff(last_row) <= 0).any():
        return history, []
    moves = [
        (rows, columns, history.dates[last_row[periods.searchsorted(numbers)]])
        for (rows, columns), (numbers, _) in zip(calendars, numbered, strict=True)
    ]
    name, phases = PERIOD_NAMES[length], [phase for _, phase in numbered]
    note = Note("assumed", f"The assets date their {name}s differently, and were joined by calendar {name}.")
    if np.ptp(phases) > 1 / 3:
        early, late = (history.names[calendars[i][1][0]] for i in (np.argmin(phases), np.argmax(phases)))
        text = (
            f"{note.text} {early} is dated much earlier in the {name} than {late}, which is right if its dates only "
            f"label the {name}, as Yahoo's do. If they are the days of its values, give all assets on the same days."
        )
        note = Note("warning", text)
    return history.redated(moves), [note]


def _period_numbers(dates: np.ndarray, length: float) -> tuple[Ints, float]:
    """The calendar period of each date, and how far into its period the series is usually dated, from 0 to 1.

    A date belongs to the period whose usual day is nearest, so a month end that slips to the 1st keeps its month.
    """
    position = _in_periods(dates, length)
    phase = float(np.angle(np.exp(2j * np.pi * position).sum()) / (2 * np.pi) % 1)
    return np.rint(position - phase).astype(int), phase


def _in_periods(dates: np.ndarray, length: float) -> Floats:
    """The noon of each date, on a scale that has a whole number at the start of each period."""
    noon = day_numbers(dates) + 0.5
    if length == 7:
        return (noon + 3) / 7  # day 0 was a Thursday
    months = dates.astype("datetime64[M]")
    start, end = day_numbers(months), day_numbers(months + np.timedelta64(1, "M"))
    return (months.astype(int) + (noon - start) / (end - start)) / _months_in(length)
