"""Several rows of one holding: accounts or lots, which add up; or firms or statements, which do not."""

import re
from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate, compress

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.assets.keyed import Keyed
from gasrp_pymoo.io.assets.shared_tickers import shared_ticker_hint
from gasrp_pymoo.io.cells.dates import date_readings
from gasrp_pymoo.io.cells.headings import is_account_heading, is_date_heading
from gasrp_pymoo.io.cells.numerals import loose_numbers
from gasrp_pymoo.io.cells.rows import Row, Table, also_repeated, note_skipped
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key

_OF_A_LOT = re.compile("acqui|purchas|bought|buy|open|kauf|^lot")
"""Headings of the date or the number of a lot."""

_ONE_PRICE, _ONE_SECURITY = 1e-3, 0.1
"""By how much the prices in one asset's rows can differ through rounding, and through a few days."""


def accounts_of(table: Table, titles: Sequence[int] = ()) -> list[str]:
    """The account of each row, by its cells or else by the lines of the ``titles`` above it."""
    columns = [j for j, heading in enumerate(table.header) if is_account_heading(heading)]
    named = [" ".join(filter(None, map(row.cell, columns))) for row in table.rows]
    if any(named):  # an account may be named in its first row alone
        return list(accumulate(named, lambda above, own: own or above, initial=next(filter(None, named))))[1:]
    return [str(bisect(titles, row.line)) for row in table.rows]


def without_summarised_lots(keyed: Keyed, column: int) -> Keyed:
    """The table less the lots of a position that has a row for their sum, by the amounts in a ``column``.

    That row is marked as a summary, or it alone has no date of purchase and equals the sum of the others.
    """
    table, places, is_lot = keyed.table, _places(keyed), np.zeros(len(keyed.labels), bool)
    amounts = loose_numbers(table.column(column))[0]
    of_purchase = [j for j, heading in enumerate(table.header) if _OF_A_LOT.search(word_key(heading))]
    for own in (np.array(own) for key, own in places.items() if key and len(own) > 1):
        marks = [set(map(word_key, table.rows[i].filled)) - {word_key(keyed.labels[i])} for i in own]
        is_dated = np.array([any(date_readings(table.rows[i].cell(j)) for j in of_purchase) for i in own])
        is_sum = np.isclose(2 * amounts[own], amounts[own].sum(), rtol=1e-6) & (amounts[own] > 0)
        if any("summary" in each for each in marks):
            is_lot[own] = ["lot" in each for each in marks]
        elif (~is_dated).sum() == 1 and is_sum[~is_dated].all():
            is_lot[own] = is_dated
        elif len(own) > 2 and (is_sum & ~is_dated).any():
            text = f"One row of {keyed.labels[own[0]]} equals the sum of its others, and was added to them"
            table.source.note("warning", f"{text}. If it is their total, delete it.")
    note_skipped(table.source, list(compress(table.rows, is_lot)), "lots that have a row for their sum")
    return keyed.keeping(~is_lot)


def _places(keyed: Keyed) -> dict[str, list[int]]:
    """The places of each asset's rows."""
    places: dict[str, list[int]] = {}
    for i, label in enumerate(keyed.labels):
        places.setdefault(name_key(label), []).append(i)
    return places


def check_lots(
    keyed: Keyed,
    names: Sequence[str],
    *,
    in_money: bool,
    adds_up: bool = False,
    titles: Sequence[int] = (),
    prices: Floats | None = None,
) -> None:
    """Refuse the assets whose rows may not be added, and note the others.

    Args:
        adds_up: whether weights make one whole portfolio.
        titles: the lines that start sections.
        prices: of each row, or NaN. Rows at one price are one security, however they describe it.
    """
    table, source, accounts = keyed.table, keyed.table.source, accounts_of(keyed.table, titles)
    repeated = {keyed.labels[own[0]]: own for own in _places(keyed).values() if len(own) > 1}
    if not repeated:
        return
    spreads = {label: np.nan if prices is None else np.ptp(np.log(prices[own])) for label, own in repeated.items()}
    firms = (
        ""
        if all(each <= _ONE_PRICE for each in spreads.values())
        else shared_ticker_hint(table, keyed.name_column, names)
    )
    if not firms and (apart := [label for label, each in spreads.items() if each > _ONE_SECURITY]):
        raise source.error(
            f"The rows of {listed(apart, 50)} have prices so far apart that they are not one security on one day. Give "
            "each security its own name, and all rows today's price.",
            table.rows[repeated[apart[0]][1]].line,
        )
    unexplained, refused = [], {}
    for label, own in repeated.items():
        rows = [table.rows[i] for i in own]
        headings = _differing(table, rows)
        in_accounts = len({accounts[i] for i in own}) == len(own)
        in_lots = any(_OF_A_LOT.search(word_key(heading)) for heading in headings)
        is_doubtful = len({row.packed for row in rows}) < len(rows) or _are_of_several_days(table, rows)
        if firms or (is_doubtful and not in_accounts) or not (in_money or (adds_up and (in_accounts or in_lots))):
            refused[label] = [row.line for row in rows]
        elif not in_accounts and not in_lots:
            unexplained.append(label)
    if refused:
        label, lines = next(iter(refused.items()))
        text = f"{label!r} is repeated, from {source.axes[0]} {lines[0]}.{also_repeated(source, refused)}"
        raise source.error(text + (firms or " Keep one row for each asset, with all that is held today."), lines[1])
    source.note("assumed", f"Added up the accounts or lots of {listed(repeated, 50)}.")
    if unexplained:
        text = f"No account or lot tells the rows of {listed(unexplained, 50)} apart"
        source.note("warning", f"{text}, and they were added up. If any is out of date, delete it.")


def _differing(table: Table, rows: list[Row]) -> dict[str, int]:
    """The columns in which some rows differ, by heading."""
    return {heading: j for j, heading in enumerate(table.header) if len({row.cell(j) for row in rows}) > 1}


def _are_of_several_days(table: Table, rows: list[Row]) -> bool:
    """Whether rows differ in a date other than that of their purchase."""
    return any(
        (is_date_heading(heading) or date_readings(rows[0].cell(j))) and not _OF_A_LOT.search(word_key(heading))
        for heading, j in _differing(table, rows).items()
    )
