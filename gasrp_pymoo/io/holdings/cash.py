"""Tell cash and money-market funds from positions, and find the cash that a statement gives apart from them."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.io.assets.keyed import Keyed
from gasrp_pymoo.io.cells.headings import is_date_heading, words
from gasrp_pymoo.io.cells.numerals import CURRENCY, is_number, loose_numbers
from gasrp_pymoo.io.cells.rows import Row
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.holdings.columns import Columns, descriptions, kinds
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key

_CASH = words(
    "cash cashbalance cashequivalents cashandequivalents cashandcashequivalents cashcashequivalents "
    "cashcashinvestments pendingactivity marginbalance margindebit marginloan "
    "barbestand liquidites efectivo liquidita 现金 現金 현금"
)
_MONEY_MARKET = re.compile(
    "money(market|mkt|fund|account)|mmkt|geldmarkt|settlementfund|(bank|cash)(sweep|deposit)|deposit(sweep|prog)"
)

_OF_A_FUND = re.compile(r".*\*\*|[A-Z]{3}XX")
"""Two stars mark the fund that settles an account's trades, and the tickers of American money funds end in XX."""

_MAY_BE_CASH = re.compile(rf"(?i:(?!non).*\bf?cash\b.*)|{CURRENCY}")
"""Names of cash where a table has shares or prices, and the row has neither, or a price of 1."""

_RESTATES = re.compile("available|withdraw|buyingpower|(?<!un)settled")
"""Rows that say how much of the cash may be used."""

_BALANCES = (words("endingcash closingcash cashbalance totalcash"), words("cash"))
"""What a statement calls its cash outside the table of positions, the surest first."""

_CURRENT_TOTAL = words("currenttotal total value amount balance")


def are_cash(keyed: Keyed, columns: Columns, names: Collection[str]) -> Bools:
    """Which rows are cash or money-market funds. An asset of the market never is."""
    table, market = keyed.table, set(map(name_key, names))
    shares, prices = (loose_numbers(table.column(j))[0] for j in (columns.quantity, columns.price))
    is_par = np.abs(prices - 1) < 0.01
    is_bare = np.isnan(prices) & (np.nan_to_num(shares) == 0) & (columns[:2] != (None, None))
    described, kind = descriptions(table.header), kinds(table.header)

    def is_cash(i: int, label: str) -> bool:
        could_be = is_par[i] or np.isnan(prices[i])
        texts = (label, *map(table.rows[i].cell, described + kind * bool(could_be)))
        if any(_MONEY_MARKET.search(word_key(text)) for text in texts):
            return True
        is_named = word_key(label) in _CASH or word_key(re.sub(rf"(?<!\w){CURRENCY}(?!\w)", "", label)) in _CASH
        if is_named or _OF_A_FUND.fullmatch(label):
            return could_be
        return (is_par[i] or is_bare[i]) and bool(_MAY_BE_CASH.fullmatch(label))

    return np.array([name_key(label) not in market and is_cash(i, label) for i, label in enumerate(keyed.labels)], bool)


def restatements(keyed: Keyed, is_cash: Bools, amounts: Floats) -> Bools:
    """The rows of cash that only repeat others: as their sum, or as the part that is available. A note names them."""
    is_restated = is_cash & np.array([bool(_RESTATES.search(word_key(label))) for label in keyed.labels], bool)
    if not (is_cash & ~is_restated).any():
        is_restated[is_restated.argmax()] = False
    rest, counts = is_cash & ~is_restated & (amounts != 0), Counter(keyed.labels)
    is_sum = rest & (np.abs(2 * amounts - amounts[rest].sum()) < 0.005) & [counts[each] == 1 for each in keyed.labels]
    is_restated |= is_sum & (rest.sum() > 2)
    if is_restated.any():
        text = f"Took {listed(map(repr, compress(keyed.labels, is_restated)))} for a restatement of the other cash"
        keyed.table.source.note("warning", f"{text}, and did not add it. If it is further cash, add it to another row.")
    return is_restated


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
            base = next((_currency(row) for row in others if "basecurrency" in map(word_key, row.filled)), "")
            return [each for each in found if each.currency] or [each._replace(currency=base) for each in found]
    return []


def _named(rows: Sequence[Row], names: Collection[str]) -> Iterator[Balance]:
    """The rows that have one of some names before their numbers. One under a heading of dates is a payment."""
    header: list[str] = []
    for row in rows:
        cells = row.cells()
        if not (numbers := [j for j, cell in enumerate(cells) if is_number(cell)]):
            header = cells
        elif any(word_key(cell) in names for cell in cells[: numbers[0]]):
            headed = [j for each in _CURRENT_TOTAL for j in numbers if j < len(header) and word_key(header[j]) == each]
            if (headed or len(numbers) == 1) and not any(map(is_date_heading, header[: numbers[0]])):
                yield Balance(row, cells[(headed or numbers)[0]], _currency(row))


def _currency(row: Row) -> str:
    return next((cell for cell in row.filled if re.fullmatch(CURRENCY, cell)), "")
