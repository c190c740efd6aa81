"""Read the current holdings, which need list only what is held: an account, or else weights."""

from collections.abc import Collection, Sequence
from itertools import compress

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.assets.keyed import Keyed, keyed_from_rows, read_sheet_rows, value_column
from gasrp_pymoo.io.assets.totals import MOST_ROUNDING
from gasrp_pymoo.io.assets.values import Column, check_weights
from gasrp_pymoo.io.cells.columns import read_numbers
from gasrp_pymoo.io.cells.headings import is_account_heading
from gasrp_pymoo.io.cells.no_header import check_a_row_for_each
from gasrp_pymoo.io.cells.numerals import loose_numbers
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.holdings.cash import are_cash
from gasrp_pymoo.io.holdings.columns import Columns, header_of_positions, position_columns
from gasrp_pymoo.io.holdings.export import read_export
from gasrp_pymoo.io.holdings.lots import accounts_of, check_lots
from gasrp_pymoo.io.holdings.money import money_columns
from gasrp_pymoo.io.holdings.rows import (
    are_ignored,
    check_positions,
    ignored_keys,
    named_by_description,
    without_titles_and_totals,
)
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.account import Account
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.rebalance import HOLDINGS_SLACK
from gasrp_pymoo.model.values import name_key

_OF_ALL_SHEETS = ("combined", "consolidated", "allaccounts")
"""Titles of a sheet that repeats the positions of the others."""


def read_holdings(
    source: Source, names: Sequence[str], all_names: Sequence[str], excluded: Collection[str] = ()
) -> Account | Column:
    """The account of a table in shares or money, or else the weights of ``names``.

    Every row counts, since a holding that was passed over would be taken for cash. A table without names needs a
    row for each of ``all_names``, which has the dropped assets too. The ``excluded`` assets cannot be bought.
    """
    not_excluded = ignored_keys(source) - set(map(name_key, excluded))
    if buyable := [name for name in names if name_key(name) in not_excluded]:
        text = f"ignore has {listed(buyable, 50)}, which a portfolio may still buy, and then as if none were held"
        source.note("warning", f"{text}. To keep each out of the trades, give it in the constraints' exclude too.")
    wanted, start = source.options.value_headings, None
    rows = read_sheet_rows(source, names, wanted, _OF_ALL_SHEETS)
    if source.options.header is not False and (found := header_of_positions(rows, source.options.column)):
        start, wanted = found
    keyed = named_by_description(keyed_from_rows(source, rows, names, wanted, start=start, strict=True))
    check_a_row_for_each(source, all_names)
    if (columns := position_columns(keyed)) is None:
        return _weights(keyed, names)
    lines = {row.line for row in keyed.table.rows if len(row.filled) > 1}
    return read_export(keyed, columns, names, [row for row in rows if row.line not in lines])


def _weights(keyed: Keyed, names: Sequence[str]) -> Column:
    """The weights of ``names``: 0 for an asset without a row, and no entry for one whose cell is empty."""
    source, market, column = keyed.table.source, {name_key(name): name for name in names}, value_column(keyed)
    keyed = without_titles_and_totals(keyed, [column], names)
    table, keys = keyed.table, list(map(name_key, keyed.labels))
    percent = bool(keyed.in_percent([column]))
    values = read_numbers(table, [column], percent=[column] if percent else [], tiny_is_zero=True)[:, 0]
    ignored = are_ignored(keyed)
    is_cash = are_cash(keyed, Columns(), names) & ~ignored
    _check_are_weights(keyed.keeping(~ignored), column, values[~ignored], percent)
    adds_up = abs(float(np.nansum(values)) - 1) <= MOST_ROUNDING
    check_lots(keyed.keeping(~is_cash & ~ignored), names, in_money=False, adds_up=adds_up)
    source.note("read", f"Took the column {table.header[column]!r}{', in percent' if percent else ''}.")
    check_positions(keyed, names, ~is_cash & ~ignored & (values > 0))
    values = _unrounded(keyed, column, values, percent)
    if (rest := 1 - np.nansum(values[ignored])) <= HOLDINGS_SLACK:
        raise source.error("ignore leaves nothing of the portfolio; for a new one, set holdings = 0.")
    values = np.where(ignored, 0.0, values / rest)
    if is_cash.any():
        cash = listed(map(repr, dict.fromkeys(compress(keyed.labels, is_cash))))
        source.note("assumed", f"Took {cash} for cash to invest, {np.nansum(values[is_cash]):.2%} of the portfolio.")
    weights = dict.fromkeys(market, 0.0)
    for key, value in zip(keys, values.tolist(), strict=True):
        if key in weights:
            weights[key] += value
    if unlisted := market.keys() - set(keys):
        source.note("assumed", f"Took the {counted(len(unlisted), 'asset')} that the file does not list as not held.")
    return Column({market[key]: value for key, value in weights.items() if not np.isnan(value)}, table.header[column])


def _offer_of_money(keyed: Keyed) -> str:
    """A sentence that offers the column of money, if there is one."""
    found = [keyed.table.header[j] for j in money_columns(keyed)]
    return f" To weigh by what the positions are worth, {keyed.table.source.remedy('column', *found)}." if found else ""


def _check_are_weights(keyed: Keyed, column: int, values: Floats, percent: bool) -> None:
    """Refuse what are no fractions of the whole portfolio, such as numbers of shares or fractions of each account."""
    table, heading, total = keyed.table, keyed.table.header[column], np.nansum(values)
    if len(accounts := set(accounts_of(table))) > 1:
        text = f"The table has {len(accounts)} accounts, and the weights sum to {total:.7g}."
        offer = _offer_of_money(keyed) or " Give each as a fraction of all the accounts together, or give money."
        if total > 1 + MOST_ROUNDING and np.nanmax(values) <= 1:
            raise table.source.error(f"{text} Fractions of different accounts do not add up.{offer}", column=heading)
        if is_account_heading(heading.rpartition(" ")[2]) and "portfolio" not in word_key(heading):
            table.source.note("warning", f"{text} If each is a fraction of its own account, they are wrong.{offer}")
    if (values > 1).any() and not percent:
        offer = (
            _offer_of_money(keyed)
            or " If they are shares, head them Quantity; if money, name the currency, as in 'Value (USD)'."
        )
        check_weights(table, column, keyed.labels, table.rows, values, percent, offer)
    check_weights(table, column, keyed.labels, table.rows, values, percent)


def _unrounded(keyed: Keyed, column: int, values: Floats, percent: bool) -> Floats:
    """Weights that sum to 1 at most. More is allowed only as far as the rounding of their digits explains it."""
    source, total = keyed.table.source, np.nansum(values)
    if total <= 1 + HOLDINGS_SLACK:
        return values
    cells = keyed.table.column(column)
    unit = loose_numbers([cell + "%" * (percent and "%" not in cell) for cell in cells])[1]
    if total - 1 > min((values > 0).sum() * unit / 2, MOST_ROUNDING) + HOLDINGS_SLACK:
        raise source.error(
            f"The holdings sum to {total:.7g}, which is more than rounding explains. Give each as a fraction of the "
            f"portfolio, so that they sum to 1 at most.{_offer_of_money(keyed)}",
            column=keyed.table.header[column],
        )
    source.note("assumed", f"The weights sum to {total:.7g}, as their rounding explains, and were scaled to 1.")
    return values / total
