"""Firms that share a ticker, as those of two exchanges may, and the options that tell them apart."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from gasrp_pymoo.io.cells.columns import numeric_columns
from gasrp_pymoo.io.cells.dates import date_readings
from gasrp_pymoo.io.cells.headings import NAMES, is_account_heading
from gasrp_pymoo.io.cells.numerals import is_gap
from gasrp_pymoo.io.cells.rows import Row, Table
from gasrp_pymoo.io.cells.text import tidy, word_key
from gasrp_pymoo.model.goal.grades import is_grade
from gasrp_pymoo.model.near_misses import near_misses
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key

_HEADS_FIRMS = re.compile("name|descr|issuer|company|security|isin|sedol|cusip|bezeichnung")
_HEADS_ROWS = re.compile("(tax)?lot|note|comment|remark")

_MOST_SPELT_OUT = 100
"""With more names than this, a file of them is offered in place of a list."""


def shared_ticker_hint(table: Table, name_column: int, names: Sequence[str]) -> str:
    """Sentences on all the tickers that several firms have and that may be among ``names``; or nothing.

    They start with a space, and offer the values of ``name_column`` and ``rename`` that would tell the firms apart.
    """
    source, market = table.source, {name_key(name): name for name in names}
    rows: dict[str, list[Row]] = {}
    for row in table.rows:
        if (ticker := tidy(row.cell(name_column))) and len(row.filled) > 1:
            rows.setdefault(ticker, []).append(row)
    repeated = [ticker for ticker, own in rows.items() if len(own) > 1]
    if not repeated or (column := _column_of_firms(table, name_column, rows)) is None:
        return ""
    firms = {ticker: {tidy(row.cell(column)): row for row in own} for ticker, own in rows.items()}
    joined = {ticker: market[key] for ticker in rows if (key := name_key(source.renamed(ticker))) in market}
    taken = set(joined.values())
    near = near_misses([name for name in names if name not in taken], rows)
    rename, pairs = dict[str, str](), []
    for ticker, own in firms.items():
        assets = [joined[ticker]] if ticker in joined else []
        if len(own) == 1:
            rename |= dict(zip(own, assets, strict=False))
        elif assets := assets + [name for name, labels in near.items() if ticker in labels]:
            paired = _paired(ticker, own, assets)
            rename |= paired
            meant = (f"{firm!r} as {paired.get(firm, 'outside the market')}" for firm in own)
            pairs.append(f"{ticker} ({listed(meant)})")
    if not pairs:
        return ""
    text = f" Several firms share a ticker. Check this guess at which is which: {listed(pairs, 100)}. Then "
    heading = table.header[column]
    rename = {firm: name for firm, name in rename.items() if firm and name_key(firm) != name_key(name)}
    value: object = rename
    if len(rename) > _MOST_SPELT_OUT:
        text += (
            f"copy the columns {heading!r} and {table.header[name_column]!r} to names.csv, correct those there, and "
        )
        value = "names.csv"
    if not source.in_case:
        return f"{text}pass name_column={heading!r} and rename={value!r}."
    remedy = replace(source, options=replace(source.options, name_column=heading)).remedy("rename", value)
    return f"{text}set name_column and rename beside the file's name, as in {remedy.partition(', as in ')[2]}."


def _column_of_firms(table: Table, name_column: int, rows: dict[str, list[Row]]) -> int | None:
    """The column of text that tells most rows of one ticker apart, and in which no two tickers have the same."""
    numeric, texts = numeric_columns(table)
    gains = {}
    for j, heading in enumerate(table.header):
        is_headed = word_key(heading) in NAMES or bool(_HEADS_FIRMS.search(word_key(heading)))
        is_text = j in texts and not (
            date_readings(texts[j]) or is_grade(texts[j]) or _HEADS_ROWS.match(word_key(heading))
        )
        if j == name_column or not heading or is_account_heading(heading) or not (is_headed or is_text):
            continue
        cells = [{word_key(row.cell(j)) for row in own if not is_gap(row.cell(j))} for own in rows.values()]
        count = sum(map(len, cells))
        if count == len(set().union(*cells)) and (is_headed or (len(rows) > 2 and numeric)):
            gains[j] = (count - sum(map(bool, cells)), is_headed, count)
    return max((j for j in gains if gains[j][0]), key=gains.__getitem__, default=None)


def _paired(ticker: str, firms: dict[str, Row], assets: list[str]) -> dict[str, str]:
    """A guess at each firm's asset: the one whose suffix starts like a cell of its row, as PA does like Paris."""

    def likeness(pair: tuple[str, str]) -> int:
        suffix = word_key(pair[1]).replace(word_key(ticker), "", 1)
        cells = (word_key(cell) for cell in firms[pair[0]].filled if tidy(cell) != ticker)
        return max((sum(takewhile(bool, map(str.__eq__, suffix, cell))) for cell in cells), default=0)

    paired: dict[str, str] = {}
    for firm, asset in sorted(((firm, asset) for firm in firms for asset in assets), key=likeness, reverse=True):
        if firm not in paired and asset not in paired.values():
            paired[firm] = asset
    return paired
