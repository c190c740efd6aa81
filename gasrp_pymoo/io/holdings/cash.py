"""Tell cash and money-market funds from positions, and find the cash that a statement gives apart from them."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.io.assets.keyed import Keyed
from gasrp_pymoo.io.cells.headings import is_date_heading, words
from gasrp_pymoo.io.cells.numerals import CURRENCY, is_number, loose_numbers
from gasrp_pymoo.io.cells.rows import Row
from gasrp_pymoo.io.cells.text import word
from gasrp_pymoo.io.holdings.columns import Columns, descriptions, kinds
from gasrp_pymoo.model.values import name_key

_CASH = words(
    "cash cashbalance cashequivalents cashandequivalents cashandcashequivalents cashcashequivalents "
    "cashcashinvestments pendingactivity barbestand liquidites efectivo liquidita 现金 現金 현금"
)
_MONEY_MARKET = re.compile("moneymarket|moneymkt|mmkt|moneyfund|geldmarkt|settlementfund|(deposit|bank|cash)sweep")

_MAY_BE_CASH = re.compile(rf"(?i:.*\bf?cash\b.*)|{CURRENCY}|.*\*\*|[A-Z]{{3}}XX")
"""Names of cash where there are no shares, or their price is 1. Two stars mark the fund that settles an account's
trades, and the tickers of American money-market funds end in XX."""

_BALANCES = (words("endingcash closingcash cashbalance"), words("cash"))
"""What a statement calls its cash outside the table of positions, the surest first."""

_CURRENT_TOTAL = words("currenttotal total value amount balance")


def are_cash(keyed: Keyed, columns: Columns, names: Collection[str]) -> Bools:
    """Which rows are cash or money-market funds. An asset of the market never is."""
    table, market = keyed.table, set(map(name_key, names))
    shares, prices = (
        loose_numbers(["" if j is None else row.cell(j) for row in table.rows])[0]
        for j in (columns.quantity, columns.price)
    )
    at_par = (np.abs(prices - 1) < 0.01) | (np.isnan(prices) & (np.nan_to_num(shares) == 0))
    at_par &= columns.quantity is not None or columns.price is not None
    told_by = [*descriptions(table.header), *kinds(table.header)]

    def is_cash(i: int, label: str) -> bool:
        if any(_MONEY_MARKET.search(word(text)) for text in (label, *map(table.rows[i].cell, told_by))):
            return True
        is_named = word(label) in _CASH or word(re.sub(rf"(?<!\w){CURRENCY}(?!\w)", "", label)) in _CASH
        return (at_par[i] or np.isnan(prices[i])) if is_named else at_par[i] and bool(_MAY_BE_CASH.fullmatch(label))

    return np.array([name_key(label) not in market and is_cash(i, label) for i, label in enumerate(keyed.labels)], bool)


class Balance(NamedTuple):
    """Cash that a row states, with its ``amount`` as it is written, and its ``currency`` or nothing."""

    row: Row
    amount: str
    currency: str


def balances(others: Sequence[Row]) -> list[Balance]:
    """The cash among the rows outside the table of positions.

    A statement that gives each currency's cash also gives their sum in one of them, which is then left out.
    """
    for names in _BALANCES:
        if found := list(_named(others, names)):
            return [each for each in found if each.currency] or found
    return []


def _named(rows: Sequence[Row], names: Collection[str]) -> Iterator[Balance]:
    """The rows that have one of some names before their numbers. One under a heading of dates is a payment."""
    header: list[str] = []
    for row in rows:
        cells = row.cells()
        if not (numbers := [j for j, cell in enumerate(cells) if is_number(cell)]):
            header = cells
        elif any(word(cell) in names for cell in cells[: numbers[0]]):
            headed = [j for each in _CURRENT_TOTAL for j in numbers if j < len(header) and word(header[j]) == each]
            if (headed or len(numbers) == 1) and not any(map(is_date_heading, header[: numbers[0]])):
                currency = next((cell for cell in cells if re.fullmatch(CURRENCY, cell)), "")
                yield Balance(row, cells[(headed or numbers)[0]], currency)
