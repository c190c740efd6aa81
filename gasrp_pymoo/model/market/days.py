"""Put daily and slower bars on their trading day, whatever hour and time zone they are stamped in."""

import numpy as np

from gasrp_pymoo._types import Ints
from gasrp_pymoo.model.market.history import FRIDAY, SATURDAY, SUNDAY, History, has_seven_days, weekdays
from gasrp_pymoo.model.notes import Note, listed

_INTRADAY_SHARE = 0.6
"""Times of day matter if an asset has at most this many days for each time stamp."""

_EARLIEST_MIDNIGHT = 11
"""The earliest hour in UTC at which the next day starts on an exchange: in New Zealand's summer."""

_LATEST_SUNDAY_CLOSE = 18
"""Exchanges that trade from Sunday to Thursday have closed by this hour of their own time."""

_EUROPEAN_MIDNIGHT = 22
"""From this hour in UTC, a whole hour is far more often a local midnight than the time of a close."""


def on_trading_days(history: History, utc: bool) -> tuple[History, list[Note]]:
    """The history with days for its time stamps, unless it is intraday. ``utc`` says that the stamps are in UTC.

    Each asset is judged by its own stamps, since a table that joins several exchanges has other hours for each.
    """
    if history.dates.dtype.kind != "M":
        return history, []
    days = history.dates.astype("datetime64[D]")
    if (days == history.dates).all():
        return history, []
    calendars = history.calendars()
    if any(len(np.unique(days[rows])) <= _INTRADAY_SHARE * len(rows) for rows, _ in calendars):
        return history, []
    moves = []
    remarks: dict[Note, list[str]] = {}
    for rows, columns in calendars:
        stamps = _past_midnight(history.dates[rows])
        shift, remark = _shift(stamps, utc)
        moved = stamps.astype("datetime64[D]") + np.timedelta64(shift, "D")
        if not remark and (moved != days[rows]).any():
            remark = Note("assumed", "are stamped on both sides of midnight, and were put on the day that starts then.")
        is_last = np.append(moved[1:] != moved[:-1], True)
        moves.append((rows[is_last], columns, moved[is_last]))
        found = [remark] if remark else []
        if not is_last.all():
            text = f"have two values on one day, first on {moved[~is_last][0]}; the later value was taken."
            found.append(Note("warning", text))
        for note in found:
            remarks.setdefault(note, []).extend(history.names[j] for j in columns)
    notes = [Note(note.kind, f"The dates of {listed(names, 5)} {note.text}") for note, names in remarks.items()]
    return (history.redated(moves) if moves else history), notes


def _past_midnight(stamps: np.ndarray) -> np.ndarray:
    """The stamps an hour later, if summer time moves them across midnight, as it does London's midnight in UTC."""
    later = stamps + np.timedelta64(1, "h")
    hours = (later - later.astype("datetime64[D]")) / np.timedelta64(1, "h")
    return later if hours.max() < 2 and np.ptp(hours) == 1 and len(np.unique(hours)) == 2 else stamps


def _shift(stamps: np.ndarray, utc: bool) -> tuple[int, Note | None]:
    """The days to add to one asset's stamps, and a note on why, whose text follows "The dates of <assets>".

    The hour alone cannot tell: 21:00 UTC is the close in New York, and the next day's midnight in Moscow. The days of
    the week can, as bars that are a day early run from Sunday to Thursday.
    """
    days = stamps.astype("datetime64[D]")
    hours = (stamps - days) / np.timedelta64(1, "h")
    hour, count = float(np.median(hours)), np.bincount(weekdays(days), minlength=7)
    if hour < _EARLIEST_MIDNIGHT:
        if hours.any() and count[SATURDAY] and not count[SUNDAY] and not count[0] and len(days) >= 5:
            return -1, Note("assumed", "are stamped after midnight from Tuesday to Saturday, and were put a day back.")
        return 0, None
    forward = Note("assumed", "are stamped on the evening before their trading day, and were put a day forward.")
    on_the_hour = bool((hours % 1 == 0).all())
    if _runs_a_day_early(count) and not has_seven_days(days):
        if hour >= _LATEST_SUNDAY_CLOSE or (utc and on_the_hour and (hours != 12).any()):
            return 1, forward
        text = (
            "run from Sunday to Thursday, and were taken as written. If they are midnights of an exchange further "
            "east, write them in its own time zone."
        )
        return 0, Note("warning" if on_the_hour else "assumed", text)
    if utc and (hours % 0.5 == 0).all():
        next_days = days + np.timedelta64(1, "D")
        starts_months = len(days) > 3 and count[SATURDAY:].any() and (next_days.astype("M8[M]") == next_days).all()
        undecided = has_seven_days(days) or not count[FRIDAY]
        if starts_months or (undecided and on_the_hour and hour >= _EUROPEAN_MIDNIGHT):
            return 1, forward
    return 0, None


def _runs_a_day_early(count: Ints) -> bool:
    """Whether days, counted by day of the week, have Sundays but next to no Fridays (a special Saturday session)."""
    return bool(count[SUNDAY] > 10 * count[FRIDAY])
