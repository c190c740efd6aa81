"""Tell a column of what positions are worth from one of weights, shares or prices."""

import re
from itertools import combinations

import numpy as np

from gasrp_pymoo.io.assets.keyed import Keyed
from gasrp_pymoo.io.cells.columns import numeric_columns
from gasrp_pymoo.io.cells.numerals import CURRENCY, is_gap, is_number, loose_numbers
from gasrp_pymoo.io.cells.rows import Table
from gasrp_pymoo.io.cells.text import word
from gasrp_pymoo.model.notes import listed

_VALUE = re.compile("val(ue|eur|or|$)|wert|waarde|warto|balance|^mv$|стоимость|市值|評価額|평가금액")
_OTHER_FIGURE = re.compile(
    "price|cost|book|^par|face|nominal|gain|loss|profit|change|chg|dividend|income|pershare|netasset|unreali[sz]ed|"
    "^(last|close|nav|pl|pnl|kurs|cours|prix|precio)(usd|eur|gbp)?$|einstand|gewinn|weight|marketcap"
)
"""Headings of money that is not what a position is worth today."""

_CURRENCY_IN_HEADING = re.compile(rf"(?<![^\W_])(?!p\b){CURRENCY}(?![^\W_])")
_CONVERTED = re.compile("base|reporting")
_CURRENCY_HEADING = re.compile("(currency|ccy|wahrung|devise|divisa|moneda|valuta)(code)?$")

_MOST_PERCENT = 102
"""Bare numbers whose sum is no larger may be percentages, whatever their heading."""

_PRINTED = 5e-3
"""The relative error that rounding leaves in a product of printed numbers."""

_MOST_COLUMNS = 40


def is_money(keyed: Keyed, column: int) -> bool:
    """Whether a column is clearly the worth of each position: by a currency, its heading, or as shares times price."""
    table, heading = keyed.table, keyed.table.header[column]
    cells = [row.cell(column) for row in table.rows]
    if column in keyed.percent or any("%" in cell for cell in cells) or _OTHER_FIGURE.search(word(heading)):
        return False
    if _currencies(cells) or _CURRENCY_IN_HEADING.search(heading):
        return True
    is_large = np.nansum(loose_numbers(cells)[0]) > _MOST_PERCENT
    return bool(is_large and (_VALUE.search(word(heading)) or _is_product(table, column)))


def money_columns(keyed: Keyed) -> list[str]:
    """The headings of the columns that are clearly the worth of each position, the likeliest first."""
    header = keyed.table.header
    numeric = [j for j in numeric_columns(keyed.table)[0][:_MOST_COLUMNS] if j != keyed.name_column]
    found = [header[j] for j in numeric if header[j] and is_money(keyed, j)]
    return sorted(found, key=lambda heading: not _VALUE.search(word(heading)))


def check_one_currency(table: Table, column: int) -> None:
    """Refuse values that are, or may be, in several currencies."""
    heading = table.header[column]
    found = _currencies([row.cell(column) for row in table.rows])
    if not found and not _CURRENCY_IN_HEADING.search(heading) and not _CONVERTED.search(word(heading)):
        columns = [j for j, each in enumerate(table.header) if _CURRENCY_HEADING.search(word(each))]
        found = {row.cell(j).upper() for j in columns[:1] for row in table.rows if not is_gap(row.cell(j))}
    if len(found) > 1:
        raise table.source.error(
            f"The positions are in {listed(sorted(found))}, and currencies are not converted. Give all values in one "
            "currency and name it in the heading, as in 'Value (USD)'; or give weights.",
            column=heading,
        )


def _currencies(cells: list[str]) -> set[str]:
    return {found[0] for cell in cells if (found := re.search(CURRENCY, cell)) and is_number(cell)}


def _is_product(table: Table, column: int) -> bool:
    """Whether a column is the product of two others, neither of which is all ones."""
    values = {
        j: loose_numbers([row.cell(j) for row in table.rows])[0]
        for j in {*numeric_columns(table)[0][:_MOST_COLUMNS], column}
    }
    worth = values.pop(column)
    for first, second in combinations((each for each in values.values() if not (each == 1).all()), 2):
        filled = ~np.isnan(first + second + worth)
        if filled.sum() > 1 and np.allclose(first[filled], worth[filled] / second[filled].clip(1e-12), rtol=_PRINTED):
            return True
    return False
