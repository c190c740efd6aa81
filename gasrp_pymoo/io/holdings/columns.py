"""Find the table of positions in an export, and its quantities, prices and values, by their headings."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo.io.assets.keyed import Keyed
from gasrp_pymoo.io.assets.totals import MOST_ROUNDING
from gasrp_pymoo.io.cells.columns import numeric_columns
from gasrp_pymoo.io.cells.headings import NAMES, columns_headed, field_key, find_column, is_account_heading
from gasrp_pymoo.io.cells.numerals import is_number, loose_numbers
from gasrp_pymoo.io.cells.rows import Row, Table
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.holdings.money import (
    PRODUCT_ROUNDING,
    currency_in,
    is_converted,
    is_money,
    is_value_heading,
    money_columns,
)
from gasrp_pymoo.model.notes import listed

_QUANTITY = re.compile(
    "(current|total|net|owned|number|numberof|no|noof)?"
    "(quantity|qty|shares|units|position|pos|aantal|anzahl|stuck(zahl|nom|nominale)?|menge|quantite|cantidad|quantita|"
    "quantidade|antal|ilosc|pocet|количество|数量|保有数量|수량)(available|held|owned)?"
)
_MAY_BE_QUANTITY = re.compile("amount|holding|holdings|bestand")
"""Headings of money, unless the table has prices and another column of values."""

_MAY_BE_WEIGHT = re.compile(f"position|pos|{_MAY_BE_QUANTITY.pattern}")
"""Headings of weights, and not of shares, if their column sums to 1 at most."""

_WEIGHT = re.compile("(portfolio)?weight(ing)?|allocation|(percent|pct)?of(account|acct|portfolio|total)")

_NOT_AVAILABLE = re.compile("(quantity|qty|shares)(pledged|discrepant|blocked).*")
_UNSETTLED = re.compile("t1(quantity|qty)|(quantity|qty)t1")
"""Headings of shares that are owned, but are left out of the available quantity or of the settled one."""

_PRICE = re.compile(
    "(last|latest|current|market|mkt|mark|share|unit|close|closing|previousclosing)?price(pershare)?|last|ltp|close|"
    "closing|nav|quote|(slot|schluss|aktueller|bewertungs)?(koers|kurs)|cours|cloture|precio|preciode|prezzo|preco|ultimo"
)
_OF_TODAY, _NOT_OF_TODAY = (
    re.compile("last|latest|current|market|aktuell"),
    re.compile("purchas|cost|av(g|er)|buy|change"),
)
_DAY_BOUGHT = re.compile("acquired|bought|(purchase|acquisition|buy)date|datepurchased")
_DESCRIPTION = re.compile("descr|name|^produ|^prodotto|instrument|security$|investment$|bezeichnung")
_KIND = re.compile("(security|asset|investment)(type|class|category)")
_SIDE = re.compile("side|ls|longshort|direction|type|position(type|side)")
_OF_TRADES = re.compile("tradedate|datetime|transaction|proceeds|buysell|^action$|^prior")
"""Headings of a table of trades, or of changes over a period, which an export may have beside the positions."""


class Columns(NamedTuple):
    """The columns of an export's figures. It has a quantity or a value at least.

    Attributes:
        set_aside: further quantities, such as those that are pledged, which add to the ``quantity``.
    """

    quantity: int | None = None
    price: int | None = None
    value: int | None = None
    set_aside: Sequence[int] = ()

    @property
    def amounts(self) -> list[int]:
        """The columns that say how much is held, the value first."""
        return [j for j in (self.value, self.quantity) if j is not None]


def _headed(header: Sequence[str], pattern: re.Pattern[str]) -> list[int]:
    """The columns whose heading fits, with or without a part in brackets, as "Qty (Quantity)" has."""
    spellings = ((field_key(each), word_key(each.partition("(")[0])) if "%" not in each else () for each in header)
    return [j for j, spelt in enumerate(spellings) if any(map(pattern.fullmatch, spelt))]


def price_column(header: Sequence[str]) -> int | None:
    """The column of today's prices, and not of what was paid."""
    return next(iter(_prices(header)), None)


def _prices(header: Sequence[str]) -> list[int]:
    """The columns of prices, the likeliest first. In a list of purchases without values, "Price" is what was paid."""
    found = [j for j in _headed(header, _PRICE) if not _NOT_OF_TODAY.search(word_key(header[j]))]
    if any(_DAY_BOUGHT.search(word_key(each)) for each in header) and not any(map(is_value_heading, header)):
        found = [j for j in found if field_key(header[j]) != "price"]
    return sorted(found, key=lambda j: not _OF_TODAY.search(word_key(header[j])))


def descriptions(header: Sequence[str]) -> list[int]:
    """The columns that name a position in words."""
    return [j for j, each in enumerate(header) if _DESCRIPTION.search(word_key(each)) and not is_account_heading(each)]


def sides(header: Sequence[str]) -> list[int]:
    """The columns that may say whether a position is long or short."""
    return _headed(header, _SIDE)


def kinds(header: Sequence[str]) -> list[int]:
    """The columns that say what kind of security a position is."""
    return _headed(header, _KIND)


def listed_share(table: Table) -> tuple[str, float] | None:
    """The heading of the positions' own weights, and the share of the account that they sum to; None without them."""
    for j, heading in enumerate(table.header):
        if _WEIGHT.fullmatch(word_key(heading.partition("(")[0])):
            weights = loose_numbers(table.column(j))[0]
            return heading, float(np.nansum(weights)) / (100 if (weights > 1).any() else 1)
    return None


def header_of_positions(rows: Sequence[Row], wanted: str | None) -> tuple[int, list[str]] | None:
    """The place of the first header over positions, with the headings of their figures; None if there is no such table.

    It has names, quantities and any ``wanted`` heading, and is not that of trades. One with values comes first.
    """
    found = []
    for i, row in enumerate(rows[:-1]):
        if len(row.filled) < 3 or any(map(is_number, row.filled)):
            continue
        header, spelt = row.headings(), list(map(word_key, row.filled))
        quantities = _headed(header, _QUANTITY) or _headed(header, _MAY_BE_QUANTITY)
        is_named = descriptions(header) or any(word_key(part) in NAMES for each in header for part in each.split("/"))
        values = (
            columns_headed(header, wanted) if wanted else [j for j, each in enumerate(header) if is_value_heading(each)]
        )
        is_priced = values or (not wanted and price_column(header) is not None)
        if quantities and is_named and is_priced and not any(map(_OF_TRADES.search, spelt)):
            found.append((not values, i, [header[j] for j in (*values, *quantities)]))
    return min(found)[1:] if found else None


def position_columns(keyed: Keyed) -> Columns | None:
    """The figures of a table in shares or money; None for one of weights. The option ``column`` settles which."""
    table, options = keyed.table, keyed.table.source.options
    header, numeric = table.header, [j for j in numeric_columns(table)[0] if j != keyed.name_column]
    chosen = find_column(table.source, header, options.column) if options.column else None
    price = next((j for j in _prices(header) if j in numeric), None)
    counts = _headed(header, _QUANTITY) + (_headed(header, _MAY_BE_QUANTITY) if price is not None else [])
    counts = [j for j in counts if j in numeric and not any(_is_no_count(row.cell(j)) for row in table.rows)]
    counts = [j for j in counts if j not in _headed(header, _MAY_BE_WEIGHT) or _exceeds_one(table, j)]
    quantity = (
        chosen if chosen in counts else min(counts, key=lambda j: "available" in word_key(header[j]), default=None)
    )
    is_part = quantity is not None and "available" in word_key(header[quantity])
    aside = _headed(header, _UNSETTLED) + _headed(header, _NOT_AVAILABLE) * is_part
    found = Columns(quantity, price, None, [j for j in aside if j in numeric])
    if options.percent or (chosen is not None and chosen != quantity and not _is_worth(keyed, chosen, found)):
        return None
    found = found._replace(value=_value(keyed, found) if chosen in (None, quantity) else chosen)
    if found.value is None and (quantity is None or (price is None and not _exceeds_one(table, quantity))):
        return None
    return found


def _is_no_count(cell: str) -> bool:
    return "%" in cell or bool(currency_in(cell))


def _exceeds_one(table: Table, column: int) -> bool:
    return bool(np.nansum(np.abs(loose_numbers(table.column(column))[0])) > 1 + MOST_ROUNDING)


def _is_worth(keyed: Keyed, column: int, found: Columns) -> bool:
    beside_shares = found.quantity is not None and is_value_heading(keyed.table.header[column])
    return _exceeds_one(keyed.table, column) and (beside_shares or is_money(keyed, column))


def _value(keyed: Keyed, found: Columns) -> int | None:
    """The column of what positions are worth today. Of several, that in the account's currency, or shares by price."""
    table, header = keyed.table, keyed.table.header
    candidates = [j for j in numeric_columns(table)[0] if is_value_heading(header[j])] or money_columns(keyed)
    candidates = [j for j in candidates if j not in found[:2] and _is_worth(keyed, j, found)]
    for is_preferred in (lambda j: is_converted(header[j]), lambda j: _is_shares_by_price(table, j, found)):
        candidates = list(filter(is_preferred, candidates)) or candidates
    if found.quantity is not None:  # beside shares, a column such as "Paid" is not taken for their value by default
        sure = [j for j in candidates if is_value_heading(header[j]) or _is_shares_by_price(table, j, found)]
        candidates = sure or [j for j in candidates if is_converted(header[j]) and found.price is not None]
    if len(candidates) > 1:
        choices = [header[j] for j in candidates]
        remedy = table.source.remedy("column", *choices)
        raise table.source.error(f"Any of {listed(map(repr, choices))} could be what is held today; {remedy}.")
    return next(iter(candidates), None)


def _is_shares_by_price(table: Table, column: int, found: Columns) -> bool:
    if found.quantity is None or found.price is None:
        return False
    shares, prices, values = (loose_numbers(table.column(j))[0] for j in (found.quantity, found.price, column))
    filled = ~np.isnan(shares + prices + values)
    return bool(filled.any()) and np.allclose((shares * prices)[filled], values[filled], rtol=PRODUCT_ROUNDING)
