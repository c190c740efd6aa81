"""Read the current holdings from a table of weights or of money, which need list only what is held."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.assets.keyed import Keyed, value_column
from gasrp_pymoo.io.assets.lots import accounts_of, check_lots
from gasrp_pymoo.io.assets.money import check_one_currency, is_money, money_columns
from gasrp_pymoo.io.assets.stacked import first_table
from gasrp_pymoo.io.assets.totals import MOST_ROUNDING
from gasrp_pymoo.io.assets.values import Column, check_weights
from gasrp_pymoo.io.cells.columns import read_numbers
from gasrp_pymoo.io.cells.headings import heads_accounts, words
from gasrp_pymoo.io.cells.numerals import CURRENCY, is_number, loose_numbers
from gasrp_pymoo.io.cells.text import word
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.rebalance import HOLDINGS_SLACK
from gasrp_pymoo.model.values import name_key

_CASH = words(
    "cash cashbalance cashequivalents cashandequivalents cashandcashequivalents cashcashequivalents "
    "cashcashinvestments barbestand liquidites efectivo liquidita 现金 現金 현금"
)


def read_holdings(keyed: Keyed, names: Sequence[str]) -> Column:
    """The weights of ``names``: 0 for one without a row, and none for one whose cell is empty.

    Every row counts, since a holding that was passed over would be taken for cash.
    """
    source, market = keyed.table.source, {name_key(name): name for name in names}
    keyed, column = _positions(keyed, names)
    table, keys = keyed.table, list(map(name_key, keyed.labels))
    percent = column in keyed.percent if source.options.percent is None else source.options.percent
    values = read_numbers(table, [column], percent=[column] if percent else [], tiny_is_zero=True)[:, 0]
    in_money = not percent and np.nansum(np.abs(values)) > 1 + MOST_ROUNDING and is_money(keyed, column)
    is_cash = np.array([name_key(label) not in market and _is_cash(label) for label in keyed.labels], bool)
    if not in_money:
        _check_are_weights(keyed, column, values, percent)
    check_lots(keyed.keeping(~is_cash), names, in_money, adds_up=abs(float(np.nansum(values)) - 1) <= MOST_ROUNDING)
    source.note("read", f"Took the column {table.header[column]!r}{', in percent' if percent else ''}.")
    values = _shares_of_money(keyed, column, values) if in_money else values
    _check_in_market(keyed, names, list(compress(keyed.labels, ~is_cash & (values > 0))))
    values = _unrounded(keyed, column, values, percent)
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


def _positions(keyed: Keyed, names: Sequence[str]) -> tuple[Keyed, int]:
    """The rows of the first table that are neither titles nor totals, and the column of their values."""
    keys, wanted = set(map(name_key, names)), keyed.table.source.options.column
    table = first_table(keyed.table, keys, [wanted] if wanted else [], strict=True)
    keyed = keyed._replace(table=table).named_by(keyed.name_column)
    column = value_column(keyed)
    keyed = keyed.without_totals([column], names, shares=True)
    keyed.check_named([column])
    rows = list(zip(keyed.labels, keyed.table.rows, strict=True))
    if nameless := [row.line for label, row in rows if not label and is_number(row.cell(column))]:
        text = f"Skipped a number without a name in {table.source.axes[0]} {listed(nameless)}"
        table.source.note("warning", f"{text}. If it is a holding or cash, name it.")
    keyed = keyed.keeping([bool(label) and (len(row.filled) > 1 or name_key(label) in keys) for label, row in rows])
    if not keyed.labels:
        raise table.source.error("No row names a holding; add them or, for a new portfolio, set holdings = 0.")
    return keyed, column


def _is_cash(label: str) -> bool:
    return word(label) in _CASH or word(re.sub(rf"(?<!\w){CURRENCY}(?!\w)", "", label)) in _CASH


def _check_in_market(keyed: Keyed, names: Sequence[str], held: list[str]) -> None:
    market, listed_keys = set(map(name_key, names)), set(map(name_key, keyed.labels))
    if outside := list(dict.fromkeys(label for label in held if name_key(label) not in market)):
        hint = keyed.hint([name for name in names if name_key(name) not in listed_keys] or names, names)
        raise keyed.table.source.error(
            f"{listed(outside, 50)} {'is' if len(outside) == 1 else 'are'} held, but not in the market.{hint} Add each "
            "to the market, with exclude if it must be sold. If a row is cash, name it Cash; if it is a total, which "
            "its number does not show, delete it."
        )


def _offer_of_money(keyed: Keyed) -> str:
    """A sentence that offers the column of money, if there is one."""
    found = money_columns(keyed)
    return f" To weigh by what the positions are worth, {keyed.table.source.remedy('column', *found)}." if found else ""


def _check_are_weights(keyed: Keyed, column: int, values: Floats, percent: bool) -> None:
    """Refuse what are no fractions of the whole portfolio, such as numbers of shares or fractions of each account."""
    table, heading, total = keyed.table, keyed.table.header[column], np.nansum(values)
    if len(accounts := set(accounts_of(table)) - {""}) > 1:
        text = f"The table has {len(accounts)} accounts, and the weights sum to {total:.7g}."
        offer = _offer_of_money(keyed) or " Give each as a fraction of all the accounts together, or give money."
        if total > 1 + MOST_ROUNDING and np.nanmax(values) <= 1:
            raise table.source.error(f"{text} Fractions of different accounts do not add up.{offer}", column=heading)
        if heads_accounts(heading.rpartition(" ")[2]) and "portfolio" not in word(heading):
            table.source.note("warning", f"{text} If each is a fraction of its own account, they are wrong.{offer}")
    if (values > 1).any() and not percent:
        offer = _offer_of_money(keyed) or " If they are money, name the currency in the heading, as in 'Value (USD)'."
        check_weights(table, column, keyed.labels, table.rows, values, percent, offer)
    check_weights(table, column, keyed.labels, table.rows, values, percent)


def _shares_of_money(keyed: Keyed, column: int, values: Floats) -> Floats:
    source, heading = keyed.table.source, keyed.table.header[column]
    check_one_currency(keyed.table, column)
    for wrong, text in (
        (
            values < 0,
            "The value of {} is negative, but a portfolio is long only and has no debt; correct or delete it.",
        ),
        (np.isnan(values), "There is no value for {}, so the whole is not known; give one for each, or 0."),
    ):
        if wrong.any():
            line = keyed.table.rows[int(wrong.argmax())].line
            raise source.error(text.format(listed(compress(keyed.labels, wrong), 50)), line, heading)
    source.note("assumed", f"Took the values for money, and each as a fraction of their sum, {values.sum():,.2f}.")
    return values / values.sum()


def _unrounded(keyed: Keyed, column: int, values: Floats, percent: bool) -> Floats:
    """Weights that sum to 1 at most. More is allowed only as far as the rounding of their digits explains it."""
    source, total = keyed.table.source, np.nansum(values)
    if total <= 1 + HOLDINGS_SLACK:
        return values
    cells = [row.cell(column) for row in keyed.table.rows]
    unit = loose_numbers([cell + "%" * (percent and "%" not in cell) for cell in cells])[1]
    if total - 1 > min((values > 0).sum() * unit / 2, MOST_ROUNDING) + HOLDINGS_SLACK:
        raise source.error(
            f"The holdings sum to {total:.7g}, which is more than rounding explains. Give each as a fraction of the "
            f"portfolio, so that they sum to 1 at most.{_offer_of_money(keyed)}",
            column=keyed.table.header[column],
        )
    source.note("assumed", f"The weights sum to {total:.7g}, as their rounding explains, and were scaled to 1.")
    return values / total
