"""Read a benchmark's members and their weights, those outside the market too."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.assets.dated_rows import dates_of_rows, latest_rows
from gasrp_pymoo.io.assets.keyed import Keyed, joined_rows, value_column
from gasrp_pymoo.io.assets.totals import find_totals
from gasrp_pymoo.io.assets.unpivot import in_long_form
from gasrp_pymoo.io.assets.values import Column, read_column
from gasrp_pymoo.io.cells.columns import read_numbers
from gasrp_pymoo.io.cells.not_numbers import read_each
from gasrp_pymoo.io.cells.rows import Row
from gasrp_pymoo.model.dated.members import MemberList
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import name_key


def read_weights(keyed: Keyed, names: Sequence[str]) -> Column:
    """The latest weights of ``names``, and of every other member that the table has.

    With the option ``year``, lists of members give the last of that year, in which the assets that have left have 0.
    """
    keyed, left = in_long_form(keyed, names), dict[str, float]()
    source, column = keyed.table.source, value_column(keyed)
    if source.options.year is not None:
        by_date, _ = _lists_in(keyed, column)
        if of_year := [rows for date, rows in by_date.items() if str(date)[:4] == str(source.options.year)]:
            ever = {name_key(keyed.labels[i]) for rows in of_year for i in rows}
            left = {name: source.default or 0.0 for name in names if name_key(name) in ever}
            keyed = keyed.with_rows(of_year[-1])
    inside, note_count = read_column(keyed, names), len(source.remarks)
    latest = latest_rows(keyed, [column], ())
    del source.remarks[note_count:]  # the notes on the market's own assets are enough
    return inside._replace(values=left | inside.values | _weights_outside_market(latest, names, column))


def read_member_lists(keyed: Keyed, names: Sequence[str]) -> list[MemberList]:
    """The table's lists of members by date. A list gets a new version on each day on which more of it is published."""
    keyed = in_long_form(keyed, names, all_dates=True)
    source, column = keyed.table.source, value_column(keyed)
    by_date, known_on = _lists_in(keyed, column) if source.options.year is None else ({}, {})
    if not by_date:
        return []
    joined_rows(keyed.with_rows(list({name_key(keyed.labels[i]): i for i in known_on}.values())), names, [column])

    def version(when: tuple[np.datetime64, np.datetime64]) -> MemberList:
        date, day = when
        newest = {name_key(keyed.labels[i]): known_on[i] for i in by_date[date] if known_on[i] <= day}
        own = keyed.with_rows([i for i in by_date[date] if known_on[i] == newest.get(name_key(keyed.labels[i]))])
        return MemberList(
            date, day, _weights_in_market(own, names, column) | _weights_outside_market(own, names, column)
        )

    versions = sorted({(date, known_on[i]) for date, rows in by_date.items() for i in rows})
    lists = [each for each in read_each(version, versions) if each.weights]
    _describe(keyed, column, lists, names)
    return lists


def _lists_in(keyed: Keyed, column: int) -> tuple[dict[np.datetime64, list[int]], dict[int, np.datetime64]]:
    """The rows of each date in the order of their publication, and the day from which each row was known.

    A table with one row for each asset, of different dates, has each asset's own latest value and is no list.
    """
    dates, by_date = dates_of_rows(keyed, [column]) or {}, defaultdict(list)
    for i in sorted(dates, key=dates.__getitem__):
        by_date[dates[i].period].append(i)
    if len(by_date) > 1 and len({name_key(keyed.labels[i]) for i in dates}) == len(dates):
        return {}, {}
    return by_date, {i: each.known_on for i, each in dates.items()}


def _weights_in_market(keyed: Keyed, names: Sequence[str], column: int) -> dict[str, float]:
    rows = keyed.rows_of(names, [column])
    return dict(_numbers(keyed, column, list(rows), list(rows.values())))


def _weights_outside_market(keyed: Keyed, names: Sequence[str], column: int) -> dict[str, float]:
    """The members that the market lacks. They only count towards a share, so what is no number is not refused."""
    keys, found = set(map(name_key, names)), defaultdict[str, float](float)
    others = [i for i, label in enumerate(keyed.labels) if label and name_key(label) not in keys]
    others = sorted(set(others) - set(find_totals(keyed.table, keyed.labels, [column], names, shares=True)))
    labels, rows = [keyed.labels[i] for i in others], [keyed.table.rows[i] for i in others]
    values, unread = list[tuple[str, float]](), list[str]()
    try:
        values = _numbers(keyed, column, labels, rows)
    except InputError:
        for label, row in zip(labels, rows, strict=True):
            try:
                values += _numbers(keyed, column, [label], [row])
            except InputError:
                unread += [f"{label} ({row.cell(column)!r})"] if row.cell(column)[:1].isdecimal() else []
    if unread:
        text = f"The weights of {listed(unread, 5)} are no numbers, so the share outside the market leaves them out."
        keyed.table.source.note("warning", f"{text} Correct them.")
    spellings = {name_key(label): label for label, _ in values}
    for label, value in values:
        found[spellings[name_key(label)]] += max(value, 0)
    return dict(found)


def _numbers(keyed: Keyed, column: int, labels: Sequence[str], rows: Sequence[Row]) -> list[tuple[str, float]]:
    percent = [column] if keyed.table.source.options.percent else []
    if not rows:
        return []
    values = read_numbers(keyed.table, [column], rows=rows, percent=percent, tiny_is_zero=True)[:, 0].tolist()
    return [(label, value) for label, value in zip(labels, values, strict=True) if not np.isnan(value)]


def _describe(keyed: Keyed, column: int, lists: Sequence[MemberList], names: Sequence[str]) -> None:
    source, sizes = keyed.table.source, {str(each.date)[:10]: len(each.weights) for each in lists}
    if not sizes:
        raise source.error("No asset has a weight; name another column.", column=keyed.table.header[column])
    source.note(
        "read",
        f"Took {counted(len(sizes), 'list')} of members from the column {keyed.table.header[column]!r}, the last of "
        f"{max(sizes)}. Each is complete, and its weights drift with prices until the next.",
    )
    before = {day: sizes[earlier] for earlier, day in pairwise(sizes)}
    least = {str(each.date)[:10]: len(each.weights) for each in reversed(lists)}
    if shrunk := [day for day in sizes if 2 * least[day] < max(before.get(day, 0), sizes[day])]:
        source.note(
            "warning",
            f"The lists of {listed(shrunk, 5)} have under half the members of the one before, or of their own once all "
            "their rows are published, and an asset that a list lacks has left the benchmark. If the rows are only "
            "changes, give every member on each date; if they come on different days, set date_column.",
        )
    members = {name for each in lists for name in each.weights}
    if (absent := [name for name in names if name not in members]) and (hint := keyed.hint(absent, names)):
        source.note("warning", f"Some assets may be members under another name.{hint}")
