"""Prices or returns by date and asset, and the gaps in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.values import fraction

FRIDAY, SATURDAY, SUNDAY = 4, 5, 6


class History(NamedTuple):
    """Values of shape (dates, assets), oldest first, with NaN for a gap. ``dates`` is datetime64, or plain labels."""

    dates: np.ndarray
    names: tuple[str, ...]
    values: Floats

    def assets(self, keep: Bools) -> "History":
        """The history of some assets only."""
        return History(self.dates, tuple(np.array(self.names, object)[keep]), self.values[:, keep])

    def rows(self, rows: Ints) -> "History":
        """The history on some dates only, given by their rows in rising order."""
        return self if len(rows) == len(self.dates) else History(self.dates[rows], self.names, self.values[rows])

    def without_empty_rows(self) -> "History":
        """The history on the dates on which some asset has a value."""
        return self.rows(np.flatnonzero(~np.isnan(self.values).all(axis=1)))

    def calendars(self) -> list[tuple[Ints, Ints]]:
        """The assets that have values, grouped by their dates: the rows and the columns of each group."""
        present = ~np.isnan(self.values.T)
        groups: dict[bytes, list[int]] = {}
        for column in np.flatnonzero(present.any(axis=1)).tolist():
            groups.setdefault(np.packbits(present[column]).tobytes(), []).append(column)
        return [(np.flatnonzero(present[columns[0]]), np.array(columns)) for columns in groups.values()]

    def redated(self, moves: Sequence[tuple[Ints, Ints, np.ndarray]]) -> "History":
        """The history with values moved to other dates. Each move has rows, columns, and a new date for each row."""
        dates = np.unique(np.concatenate([new for _, _, new in moves]))
        values = np.full((len(dates), len(self.names)), np.nan)
        for rows, columns, new in moves:
            values[np.ix_(dates.searchsorted(new), columns)] = self.values[np.ix_(rows, columns)]
        return History(dates.astype(self.dates.dtype), self.names, values)

    def when(self, row: int) -> str:
        """The date of a row, for a message."""
        if self.dates.dtype.kind == "M":
            return str(np.datetime_as_string(self.dates[row], unit="auto"))
        return f"period {self.dates[row]}"


def day_numbers(dates: np.ndarray) -> Floats:
    """The days since 1970, with the time of day as a fraction."""
    return (dates.astype("datetime64[ms]") - np.datetime64(0, "D")) / np.timedelta64(1, "D")


def weekdays(dates: np.ndarray) -> Ints:
    """The day of the week of each date, from 0 for Monday."""
    return (dates.astype("datetime64[D]").astype(int) + 3) % 7


def has_seven_days(dates: np.ndarray) -> bool:
    """Whether dates run day by day through whole weeks, as those of crypto assets and of padded tables do."""
    count = np.bincount(weekdays(dates), minlength=7)
    return bool(count.min() > count.max() / 3 and np.median(np.diff(day_numbers(dates))) < 1.5)


def _coverage(history: History) -> Floats:
    """Each asset's share of the dates on which any has a value."""
    present = ~np.isnan(history.values)
    return present.sum(axis=0) / max(present.any(axis=1).sum(), 1)


def without_short(history: History, min_history: float) -> tuple[History, list[Note]]:
    """Drop the assets with no values, or with values on less than the share ``min_history`` of the dates."""
    coverage, names = _coverage(history), np.array(history.names, object)
    empty, keep = coverage == 0, (coverage >= fraction(min_history, "min_history")) & (coverage > 0)
    if not keep.any():
        raise InputError(
            "No asset has any value; check the data."
            if empty.all()
            else f"No asset has values on min_history = {min_history:g} of the dates; lower it."
        )
    notes = []
    if empty.any():
        notes.append(
            Note("warning", f"Dropped {counted(empty.sum(), 'asset')} with no values: {listed(names[empty])}.")
        )
    if short := list(names[~keep & ~empty]):
        text = f"Dropped {counted(len(short), 'asset')} below min_history = {min_history:g}: {listed(short, 50)}."
        notes.append(Note("dropped", text))
    return history.assets(keep), notes


def shared_rows(history: History, least: int) -> tuple[Ints, list[Note]]:
    """The rows on which every asset has a value, of which there must be ``least``."""
    present = ~np.isnan(history.values)
    shared, total = present.all(axis=1), int(present.any(axis=1).sum())
    kept = int(shared.sum())
    if kept < least:
        remedy = _short_histories(history, least) if total >= least else "Give a longer history."
        raise InputError(f"The assets share {counted(kept, 'date')}, and a covariance needs {least}. {remedy}")
    if shared.all():
        return np.flatnonzero(shared), []
    gapped = np.array(history.names, object)[~present.all(axis=0)]
    text = f"Dropped {len(present) - kept:,} of {len(present):,} dates, for gaps in {listed(gapped, 5)}."
    notes = [Note("dropped", text)]
    if 2 * kept < total:
        remedy = _short_histories(history, (total + 1) // 2)
        notes.append(Note("warning", f"The assets share only {kept:,} of {total:,} dates. {remedy}"))
    return np.flatnonzero(shared), notes


def _short_histories(history: History, wanted: int) -> str:
    """A sentence that names the short histories, and the least min_history that leaves ``wanted`` shared dates."""
    coverage, present = _coverage(history), ~np.isnan(history.values)
    shortest_gap = np.where(present, -np.inf, coverage).max(axis=1)
    for threshold in np.arange(1, 101) / 100:
        kept, short = int((shortest_gap < threshold).sum()), np.flatnonzero(coverage < threshold)
        if kept >= wanted and len(short) < len(coverage):
            names = listed(f"{history.names[i]} ({present[:, i].sum():,})" for i in short[coverage[short].argsort()])
            return f"The short histories are {names}: min_history = {threshold:g} drops them and keeps {kept:,} dates."
    return "No few assets are the cause: check that all the data cover the same dates, at the same frequency."
