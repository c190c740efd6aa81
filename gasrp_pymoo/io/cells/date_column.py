"""Read a column of dates, deciding the order of day and month from the column as a whole."""

import re

import numpy as np

from gasrp_pymoo.io.cells.dates import (
    FIRST_BARE_YEAR,
    ORDERS,
    DateReadings,
    compact_timestamp,
    is_date,
    numeric_date,
    period_number,
    written_or_numeric_readings,
)
from gasrp_pymoo.io.cells.rows import Table, also_in

_LAST_FIRST_PERIOD = 1000
"""Periods that are merely counted start below this; years and serial numbers lie above."""

_EVEN_SPACING = 10
"""Holidays stretch the spacing of dates by less than this factor; swapping day and month, by more."""

_LONGEST_SHORT_SPAN = 90
"""Two-digit years that lie this far apart have been split between two centuries, as 49 and 50 are."""

_FULL_YEAR = re.compile(r"\d{4}")
_CENTURY = np.timedelta64(36_525, "D")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_DOTTED = re.compile(r"\d+\. ?\d+\.")


def read_dates(table: Table, column: int) -> np.ndarray:
    """The date of each row as datetime64, with its time, or its number if the periods are only counted."""
    cells = table.column(column)
    lines: dict[str, int] = {}
    for cell, row in zip(cells, table.rows, strict=True):
        lines.setdefault(cell, row.line)
    distinct = list(lines)
    counts = [count for cell in distinct if (count := period_number(cell)) is not None]
    if len(counts) == len(distinct) and min(counts) < _LAST_FIRST_PERIOD:
        values = np.array(counts)
    elif all(map(compact_timestamp, distinct)):
        values = np.array(list(map(compact_timestamp, distinct)), "datetime64[s]")
    else:
        options = {cell: _readings(table, column, cell, lines[cell]) for cell in distinct}
        values = _in_best_order(table, column, options, lines)
        _check_early_date(table, column, values, lines)
        _check_short_years(table, column, values, lines)
    place = {cell: i for i, cell in enumerate(distinct)}
    return values[[place[cell] for cell in cells]]


def _check_early_date(table: Table, column: int, dates: np.ndarray, lines: dict[str, int]) -> None:
    """One date that is centuries before all the others may be mistyped, and is so if it alone is out of order."""
    early = dates < np.datetime64(str(FIRST_BARE_YEAR))
    if early.sum() != 1 or early.all() or dates[~early].min() - dates[early][0] < _CENTURY:
        return
    cell = list(lines)[early.argmax()]
    text = f"{cell!r} is over a century before all the other dates"
    if _is_sorted(dates[~early]) and not _is_sorted(dates):
        raise table.source.error(f"{text}, and out of order; correct its year.", lines[cell], table.header[column])
    table.source.note("warning", f"{text}; check its year.")


def _check_short_years(table: Table, column: int, dates: np.ndarray, lines: dict[str, int]) -> None:
    """Refuse two-digit years that belong to another century, or that are days: "15-Jan" is not January 2015."""
    if any(_FULL_YEAR.search(cell) for cell in lines) or any(map(numeric_date, lines)):
        return
    years, months = np.divmod(dates.astype("datetime64[M]").astype(int), 12)
    steps = np.diff(months) % 12
    # Months follow each other, and years keep one month. Only days stay in a month for a while and then move on.
    run_like_days = 0 < 2 * np.count_nonzero(steps) < len(steps) and set(steps.tolist()) in ({0, 1}, {0, 11})
    if run_like_days and all(len(re.findall(r"\d+", cell)) == 1 for cell in lines):
        cell, fault = next(iter(lines)), "seems to be a day and a month without a year"
    elif np.ptp(years) >= _LONGEST_SHORT_SPAN:
        cell = list(lines)[dates.argmax()]
        fault = f"would be in {dates.max().astype('datetime64[Y]')}, and other dates a century earlier"
    else:
        return
    text = f"{cell!r} {fault}; write each date with a year of four digits, as in 2024-01-31."
    raise table.source.error(text, lines[cell], table.header[column])


def _readings(table: Table, column: int, cell: str, line: int) -> DateReadings:
    if found := written_or_numeric_readings(cell):
        return found
    damaged = [row for row in table.rows if not is_date(row.cell(column))]
    text = f"{cell!r} is not a date; write it as in 2024-01-31.{also_in(table.source, damaged)}"
    raise table.source.error(text, line, table.header[column])


def _in_best_order(table: Table, column: int, options: dict[str, DateReadings], lines: dict[str, int]) -> np.ndarray:
    source, heading = table.source, table.header[column]
    orders = [source.options.date_order] if source.options.date_order else list(ORDERS)
    for cell, found in options.items():
        if not any(order in found for order in orders):
            why = "date_order says" if source.options.date_order else "the dates above it are"
            text = f"{cell!r} is not a date with the {_ORDER_NAMES[orders[0]]}, as {why}; write all dates the same way."
            raise source.error(text, lines[cell], heading)
        orders = [order for order in orders if order in found]
    doubtful = next((cell for cell, found in options.items() if len({found[order] for order in orders}) > 1), None)
    dates = {
        order: np.array([found[order] for found in options.values()], "datetime64[s]")
        for order in (orders if doubtful else orders[:1])
    }
    if doubtful is None:
        return dates[orders[0]]
    likely = _likely_orders(dates, dotted=bool(_DOTTED.match(doubtful)))
    if len(likely) > 1:
        meanings = " or ".join(f"{options[doubtful][order]:%Y-%m-%d}" for order in likely)
        text = (
            f"{doubtful!r} could be {meanings}, and no other date shows which; {source.remedy('date_order', *likely)}."
        )
        raise source.error(text, lines[doubtful], heading)
    source.note("assumed", f"Read the dates {_ORDER_NAMES[likely[0]]}; if they are not, set date_order.")
    return dates[likely[0]]


def _likely_orders(dates: dict[str, np.ndarray], dotted: bool) -> list[str]:
    """Of several possible orders, those in which the rows run through time evenly and in one direction."""
    likely = [order for order in dates if not (dotted and order == "mdy")]
    likely = [order for order in likely if _is_sorted(dates[order])] or likely
    likely = [order for order in likely if order != "ymd"] or likely
    return [order for order in likely if _is_even(dates[order])] or likely


def _is_sorted(dates: np.ndarray) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())


def _is_even(dates: np.ndarray) -> bool:
    steps = np.diff(np.unique(dates.astype("datetime64[D]"))).astype(float)
    return not len(steps) or bool(steps.max() <= _EVEN_SPACING * np.median(steps))
