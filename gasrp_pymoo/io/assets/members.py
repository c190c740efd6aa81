"""Read a benchmark's members and their weights, those outside the market too."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.assets.by_year import dates_of_rows, of_one_period
from gasrp_pymoo.io.assets.keyed import Keyed, joined_rows, value_column
from gasrp_pymoo.io.assets.long_form import in_long_form
from gasrp_pymoo.io.assets.totals import find_totals
from gasrp_pymoo.io.assets.values import Column, read_column
from gasrp_pymoo.io.cells.columns import read_numbers
from gasrp_pymoo.io.cells.rows import Row
from gasrp_pymoo.model.dated.members import MemberList
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import name_key


def read_weights(keyed: Keyed, names: Sequence[str]) -> Column:
    """The latest weights of ``names``, and of every other member that the table has."""
    keyed = in_long_form(keyed, names)
    inside, column = read_column(keyed, names), value_column(keyed)
    source, said = keyed.table.source, len(keyed.table.source.remarks)
    outside = _outside(of_one_period(keyed, [column], ()), names, column)
    del source.remarks[said:]  # what matters was said of the market's assets
    return inside._replace(values=inside.values | outside)


def read_member_lists(keyed: Keyed, names: Sequence[str]) -> list[MemberList]:
    """The table's lists of members by date, and a further one for each restatement. None if it has no such lists.

    A table with one row for each asset, of different dates, has each asset's own latest value and is no list.
    """
    keyed = in_long_form(keyed, names, every_date=True)
    source, column = keyed.table.source, value_column(keyed)
    if source.options.year is not None or (dates := dates_of_rows(keyed, [column])) is None:
        return []
    by_date = defaultdict(list)
    for i in sorted(dates, key=lambda i: dates[i].known_on):
        by_date[dates[i].period].append(i)
    if len(by_date) > 1 and len({name_key(keyed.labels[i]) for i in dates}) == len(dates):
        return []
    joined_rows(keyed.with_rows(list({name_key(keyed.labels[i]): i for i in dates}.values())), names, [column])
    lists = []
    for date, rows in sorted(by_date.items()):
        first_known = {name_key(keyed.labels[i]): dates[i].known_on for i in reversed(rows)}
        for day in sorted({dates[i].known_on for i in rows if dates[i].known_on >= max(first_known.values())}):
            newest = {name_key(keyed.labels[i]): dates[i].known_on for i in rows if dates[i].known_on <= day}
            version = keyed.with_rows([i for i in rows if dates[i].known_on == newest[name_key(keyed.labels[i])]])
            if weights := _inside(version, names, column) | _outside(version, names, column):
                lists.append(MemberList(date, day, weights))
    _describe(keyed, column, lists, names)
    return lists


def _inside(keyed: Keyed, names: Sequence[str], column: int) -> dict[str, float]:
    rows = keyed.rows_of(names, [column])
    return dict(_numbers(keyed, column, list(rows), list(rows.values())))


def _outside(keyed: Keyed, names: Sequence[str], column: int) -> dict[str, float]:
    """The members that the market lacks. They only count towards a share, so what is no number is passed over."""
    keys, found = set(map(name_key, names)), defaultdict[str, float](float)
    others = [i for i, label in enumerate(keyed.labels) if label and name_key(label) not in keys]
    others = sorted(set(others) - set(find_totals(keyed.table, keyed.labels, [column], names, shares=True)))
    labels, rows = [keyed.labels[i] for i in others], [keyed.table.rows[i] for i in others]
    values: list[tuple[str, float]] = []
    try:
        values = _numbers(keyed, column, labels, rows)
    except InputError:
        for label, row in zip(labels, rows, strict=True):
            with suppress(InputError):
                values += _numbers(keyed, column, [label], [row])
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
    if shrunk := [day for before, day in pairwise(sizes) if 2 * sizes[day] < sizes[before]]:
        source.note(
            "warning",
            f"The lists of {listed(shrunk, 5)} have under half the members of the one before, and an asset that a "
            "list lacks has left the benchmark. If the rows are only changes, give every member on each date.",
        )
    members = {name for each in lists for name in each.weights}
    if (absent := [name for name in names if name not in members]) and (hint := keyed.hint(absent, names)):
        source.note("warning", f"Some assets may be members under another name.{hint}")
