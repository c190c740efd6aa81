"""Tell the rows that sum up a table from assets with such names, as SUM, MAX and Total are."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import cached_property

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.io.cells.columns import GAP_CODES
from gasrp_pymoo.io.cells.headings import AVERAGES, SUMMARIES, SUMS, words
from gasrp_pymoo.io.cells.numerals import is_gap, loose_numbers
from gasrp_pymoo.io.cells.rows import UNSAVED, Row, Table
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.model.values import name_key

MOST_ROUNDING = 0.02
"""Rounding excuses at most this share of a sum, however few digits are printed."""

_ROUNDOFF = 1e-9

_DIGITS_BEYOND_CHANCE = 3
"""A number with fewer significant digits often equals a sum by chance, as 50 does beside 20 and 30."""

_MOST_COLUMNS = 12
"""Of a wide table, this many columns are enough to judge a row by."""

_AMBIGUOUS_SUMMARIES = words("total sum suma avg mean min max std count")
"""Words for a summary that also name firms or tickers."""

_STATISTICS: dict[tuple[str, ...], list[Callable[[Floats], float]]] = {
    AVERAGES: [np.mean],
    ("median",): [np.median],
    ("min", "minimum"): [np.min],
    ("max", "maximum"): [np.max],
    ("std", "stdev"): [np.std, lambda values: float(np.std(values, ddof=len(values) > 1))],
    ("count",): [len],
}


def may_be_total(label: str) -> bool:
    """Whether a label is one that a summary could have: none, "Average" or "Account total"."""
    return not label or word_key(label) in SUMMARIES or any(word_key(part) in SUMS for part in label.split())


def find_totals(
    table: Table,
    labels: Sequence[str],
    columns: Sequence[int],
    names: Collection[str] = (),
    *,
    shares: bool = False,
    groups: Sequence[str] = (),
) -> list[int]:
    """The indices of the rows that sum up others in ``columns``.

    Args:
        names: the assets that are known to exist.
        shares: whether the values are parts of a whole, among which an asset need not be listed.
        groups: the fund or year of each row, if each has totals of its own.
    """
    members: dict[str, list[int]] = {}
    for i in range(len(labels)):
        members.setdefault(groups[i] if groups else "", []).append(i)
    spellings, found = {name_key(name): name for name in names}, list[int]()
    for own in members.values():
        if any(may_be_total(labels[i]) for i in own):
            part = table._replace(rows=[table.rows[i] for i in own])
            found += [own[i] for i in _TotalFinder(part, [labels[i] for i in own], columns, spellings, shares).totals()]
    return sorted(found)


def total_columns(table: Table, columns: Sequence[int], names: Collection[str]) -> list[int]:
    """Those of ``columns`` of shares that sum up the others. ``names`` are the assets that are known to exist."""
    cells = [row.cells(len(table.header)) for row in table.rows[:_MOST_COLUMNS]]
    labels = [table.source.renamed(table.header[j]) for j in columns]
    rows = [Row.of(j, [label, *(each[j] for each in cells)]) for j, label in zip(columns, labels, strict=True)]
    turned = Table(table.source, [""] * (len(cells) + 1), rows)
    return [columns[i] for i in find_totals(turned, labels, range(1, len(cells) + 1), names, shares=True)]


class _NumberColumn:
    """A column, with NaN for all but numbers. ``unit`` is the place value of its finest printed digit."""

    def __init__(self, cells: list[str]) -> None:
        values, self.unit = loose_numbers(cells)
        self.values = np.where(np.isin(values, GAP_CODES), np.nan, values)

    def among(self, rows: Bools) -> Floats:
        return self.values[rows & ~np.isnan(self.values)]

    def equals(self, i: int, value: float, terms: int) -> bool:
        """Whether a row has ``value``, but for the rounding of so many printed terms."""
        slack = min(terms * self.unit / 2, MOST_ROUNDING * abs(value))
        return bool(abs(self.values[i] - value) <= slack + _ROUNDOFF * abs(value))

    def is_sum_of(self, i: int, rows: Bools) -> bool:
        rest = self.among(rows)
        return len(rest) > 0 and self.equals(i, rest.sum(), len(rest) + 1)

    def is_statistic_of(self, i: int, rows: Bools, statistics: list[Callable[[Floats], float]]) -> bool:
        rest = self.among(rows)
        return len(rest) > 1 and any(self.equals(i, statistic(rest), 2) for statistic in statistics)


class _TotalFinder:
    """Finds the summary rows in one list of assets. ``foot`` is the index after the last row that is surely data."""

    def __init__(
        self, table: Table, labels: list[str], columns: Sequence[int], spellings: dict[str, str], shares: bool
    ) -> None:
        self.table, self.labels, self.spellings, self.shares = table, labels, spellings, shares
        self.keys = list(map(name_key, labels))
        self.counts = Counter(self.keys)
        self.columns = list(columns)[:_MOST_COLUMNS]
        self.cells = [row.cells(len(table.header)) for row in table.rows]
        self.is_suspect = np.array(list(map(may_be_total, labels)))
        self.places = np.arange(len(labels))
        self.read = [self._numbers(j) for j in self.columns]
        has_numbers = any(not np.isnan(column.values).all() for column in self.read)
        data = [i for i, row in enumerate(table.rows) if not self.is_suspect[i] and len(row.filled) > 1]
        data = [i for i in data if self._columns_with_number(i)] if has_numbers else data
        self.foot = max(data, default=-1) + 1

    def _numbers(self, column: int) -> _NumberColumn:
        return _NumberColumn([cells[column] for cells in self.cells])

    @cached_property
    def other_columns(self) -> list[_NumberColumn]:
        return [self._numbers(j) for j in range(min(len(self.table.header), _MOST_COLUMNS)) if j not in self.columns]

    def totals(self) -> list[int]:
        subtotals, is_total = self._subtotals(), np.zeros(len(self.labels), bool)
        is_total[subtotals] = True
        for i in np.flatnonzero(self.is_suspect & ~is_total).tolist():
            is_total[i] = self._is_total(i, ~is_total & (self.places != i))
        return np.flatnonzero(is_total).tolist()

    def _columns_with_number(self, i: int) -> list[_NumberColumn]:
        return [column for column in self.read if not np.isnan(column.values[i])]

    def _is_sum_of(self, i: int, rows: Bools) -> bool:
        judged = self._columns_with_number(i)
        is_sum = word_key(self.labels[i]) in SUMS or word_key(self.labels[i]) not in SUMMARIES
        return is_sum and bool(judged) and all(column.is_sum_of(i, rows) for column in judged)

    def _subtotals(self) -> list[int]:
        """The rows that each sum the run of rows above them. One such row alone may do so by chance."""
        found: list[int] = []
        for i in np.flatnonzero(self.is_suspect).tolist():
            run = (self.places > max(found, default=-1)) & (self.places < i)
            if not self._is_known(i) and self._is_sum_of(i, run):
                found.append(i)
        return found if len(found) > 1 else [i for i in found if word_key(self.labels[i]) == "subtotal"]

    def _is_known(self, i: int) -> bool:
        """Whether a row is the only one of an asset that exists."""
        return self.keys[i] in self.spellings and self.counts[self.keys[i]] == 1

    def _is_total(self, i: int, others: Bools) -> bool:
        """Whether a row that is labelled like a summary is one. The page on data files has the rules, under Totals."""
        label, judged = word_key(self.labels[i]), self._columns_with_number(i)
        if self.keys[i] in self.spellings and label not in SUMMARIES:
            return False
        if self._is_known(i):
            return label in SUMS and i >= self.foot and self._is_total_although_known(i, others & (self.places < i))
        rest = others & ((self.places < i) | ~self.is_suspect)
        if self._is_sum_of(i, rest) or self._is_sum_of(i, others):
            return True
        if i < self.foot or (label and label not in SUMMARIES):
            return False
        if self.keys[i] in self.spellings and self.keys.index(self.keys[i]) == i:
            return False
        if not judged:
            cells = (self.cells[i][j] for j in self.columns)
            return label not in _AMBIGUOUS_SUMMARIES or all(is_gap(cell) or cell.startswith(UNSAVED) for cell in cells)
        statistics = next((each for spelt, each in _STATISTICS.items() if label in spelt), [])
        if all(column.is_statistic_of(i, rest, statistics) for column in judged):
            return True
        if any(column.is_sum_of(i, rest) and _is_beyond_chance(i, [column]) for column in self.other_columns):
            return True
        if label in _AMBIGUOUS_SUMMARIES and not (self.shares and any(_overflows(each, i, rest) for each in judged)):
            return False
        self._warn(i, "a summary, although its numbers do not sum up the rest. Check that no row is missing")
        return True

    def _is_total_although_known(self, i: int, above: Bools) -> bool:
        """A row at the foot that has an asset's name is that asset, unless it totals the rest beyond chance."""
        judged = self._columns_with_number(i)
        if not self._is_sum_of(i, above):
            is_all = self.shares and judged and all(_is_whole(each.values[i]) for each in judged)
            if not is_all or not all(_overflows(each, i, above) for each in judged):
                return False
        elif self.labels[i] == self.spellings[self.keys[i]]:
            if self.shares:
                by_chance = all(_is_whole(2 * each.values[i]) for each in judged)
            else:
                by_chance = above.sum() < 2 or not _is_beyond_chance(i, judged)
            if by_chance or not all(_is_exact(each.values[i], each.among(above).sum()) for each in judged):
                self._warn(i, "the asset, although it matches the sum of the rest. If it is a total, delete it")
                return False
        self._warn(i, "a total. If it is the asset of that name, move it above the others")
        return True

    def _warn(self, i: int, what: str) -> None:
        self.table.source.note("warning", f"Took {self.table.rows[i].quoted(40)} for {what}.")


def _is_whole(value: float) -> bool:
    return round(value, 9) in (1, 100)


def _is_exact(value: float, total: float) -> bool:
    """Whether a value is a sum to four digits, or is the 100% that rounded shares nearly reach."""
    return _is_whole(value) or abs(value - total) <= 1e-4 * abs(total)


def _is_beyond_chance(i: int, columns: list[_NumberColumn]) -> bool:
    """Whether a row's numbers are unlikely to equal sums by chance."""
    digits = sum(len(f"{abs(column.values[i]):.8e}"[:10].replace(".", "").rstrip("0")) for column in columns)
    return digits >= _DIGITS_BEYOND_CHANCE or all(_is_whole(column.values[i]) for column in columns)


def _overflows(column: _NumberColumn, i: int, rows: Bools) -> bool:
    """Whether a row could be the sum of fractions or percentages, and is too large to be one more of them."""
    rest, value = column.among(rows).sum(), column.values[i]
    most = (1 + MOST_ROUNDING) * (1 if rest <= 1 + MOST_ROUNDING else 100)
    return bool(rest <= value <= most < rest + value)
