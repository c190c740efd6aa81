"""Tell a column of what positions are worth from one of weights, shares or prices, and find its currencies."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.io.assets.keyed import Keyed
from gasrp_pymoo.io.cells.columns import numeric_columns
from gasrp_pymoo.io.cells.numerals import CURRENCY, is_gap, is_number, loose_numbers
from gasrp_pymoo.io.cells.rows import Table
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.model.notes import listed

_VALUE = re.compile("val(ue|eur|or|$)|wert|waarde|warto|varde|verdi|værdi|balance|^mv$|стоимость|市值|評価額|평가금액")
_OTHER_FIGURE = re.compile(
    "price|cost|book|^par|face|nominal|gain|loss|profit|change|chg|dividend|income|pershare|netasset|unreali[sz]ed|"
    "^(last|close|nav|pl|pnl|kurs|cours|prix|precio)(usd|eur|gbp)?$|einstand|gewinn|weight|marketcap|invested|"
    "purchase|acqui|kauf|koop|achat|compra|carico|paid|loan|collateral|origin|initial|opening|beginning|prior|kurs$|"
    "^(avg|average|buy)|date$|wertpapier|valoren(nr|nummer)|^valuta"
)
"""Headings of money that is not what a position is worth today."""

_CURRENCY_IN_HEADING = re.compile(rf"(?<![^\W_])(?!p\b){CURRENCY}(?![^\W_])")
_CONVERTED = re.compile("base|reporting")
_CURRENCY_HEADING = re.compile("(currency|ccy|^curr?|wahrung|devise|divisa|moneda|valuta)(code|primary)?$")
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "US$": "USD", "p": "GBX", "GBp": "GBX"}
"""The code of each sign that has only one. Pence are a currency of their own, although GBp is spelt like GBP."""

_DOLLARS = ("USD", "CAD", "AUD", "NZD", "HKD", "SGD")

_MOST_PERCENT = 102
"""Bare numbers whose sum is no larger may be percentages, whatever their heading."""

PRODUCT_ROUNDING = 5e-3
"""The relative error that rounding leaves in a product of printed numbers."""

_MOST_COLUMNS = 40


def is_money(keyed: Keyed, column: int) -> bool:
    """Whether a column is clearly the worth of each position: by a currency, its heading, or as shares times price."""
    table, heading = keyed.table, keyed.table.header[column]
    cells = table.column(column)
    if column in keyed.percent or any("%" in cell for cell in cells) or _OTHER_FIGURE.search(word_key(heading)):
        return False
    if any(map(currency_in, cells)) or _CURRENCY_IN_HEADING.search(heading):
        return True
    is_large = np.nansum(loose_numbers(cells)[0]) > _MOST_PERCENT
    return bool(is_large and (_VALUE.search(word_key(heading)) or _is_product(table, column)))


def is_value_heading(heading: str) -> bool:
    """Whether a heading is such as "Market Value", and not "Book Value"."""
    return "%" not in heading and bool(_VALUE.search(word_key(heading))) and not _OTHER_FIGURE.search(word_key(heading))


def is_converted(heading: str) -> bool:
    """Whether a heading says that all its values are in one currency."""
    return bool(_CURRENCY_IN_HEADING.search(heading) or _CONVERTED.search(word_key(heading)))


def money_columns(keyed: Keyed) -> list[int]:
    """The columns that are clearly the worth of each position, the likeliest first."""
    header = keyed.table.header
    numeric = [j for j in numeric_columns(keyed.table)[0][:_MOST_COLUMNS] if j != keyed.name_column]
    return sorted(
        (j for j in numeric if header[j] and is_money(keyed, j)), key=lambda j: not is_value_heading(header[j])
    )


def currency_in(cell: str) -> str:
    """The currency of a number, or nothing."""
    return found[0] if (found := re.search(CURRENCY, cell)) and is_number(cell) else ""


def currencies_of(table: Table, column: int | None, cash: Sequence[str] = ()) -> list[str]:
    """Each row's currency, or nothing: that of its cell in a column of money, or in one of currencies.

    ``cash`` has the name of each row that is cash, which may give its currency too, and "" for the others.
    """
    own = ["" if column is None else currency_in(row.cell(column)) for row in table.rows]
    if column is not None and is_converted(table.header[column]):
        return own
    headed = [j for j, heading in enumerate(table.header) if _CURRENCY_HEADING.search(word_key(heading))]
    columns = [[_SIGNS.get(cell, cell.upper()) for cell in table.column(j)] for j in headed]
    stated = max(columns, key=lambda codes: len(set(filter(None, codes))), default=[""] * len(own))
    if any(own):  # a sign settles it, unless it is that of several dollars
        own = [code if sign == "$" and code in _DOLLARS else sign for sign, code in zip(own, stated, strict=True)]
        stated = [""] * len(own)
    named = (found[0] if (found := _CURRENCY_IN_HEADING.search(name)) else "" for name in cash or [""] * len(own))
    return [next((each for each in three if not is_gap(each)), "") for three in zip(own, stated, named, strict=True)]


def mixed_currencies(labels: Sequence[str], currencies: Sequence[str]) -> tuple[str, Bools]:
    """A sentence on rows in several currencies, or nothing; and the rows that are not in the commonest."""
    dollars = [each for each in currencies if each in _DOLLARS]
    codes = [(_SIGNS | {"$": dollars[0] if dollars else "$"}).get(each, each) for each in currencies]
    counts = Counter(filter(None, codes))
    if len(counts) < 2:
        return "", np.zeros(len(codes), bool)
    each = "; ".join(
        f"{code}: {listed(dict.fromkeys(label for label, own in zip(labels, codes, strict=True) if own == code), 1000)}"
        for code in sorted(counts)
    )
    text = f"The amounts are in {listed(sorted(counts))} ({each}), and currencies are not converted."
    return text, ~np.isin(codes, ["", counts.most_common(1)[0][0]])


def _is_product(table: Table, column: int) -> bool:
    """Whether a column is the product of two others, neither of which is all ones."""
    values = {j: loose_numbers(table.column(j))[0] for j in {*numeric_columns(table)[0][:_MOST_COLUMNS], column}}
    worth = values.pop(column)
    for first, second in combinations((each for each in values.values() if not (each == 1).all()), 2):
        filled = ~np.isnan(first + second + worth)
        if filled.sum() > 1 and np.allclose(
            first[filled], worth[filled] / second[filled].clip(1e-12), rtol=PRODUCT_ROUNDING
        ):
            return True
    return False
