"""Cut off the tables that follow the first in a file, as trades may follow positions."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from gasrp_pymoo.io.cells.columns import numeric_columns
from gasrp_pymoo.io.cells.headings import NAMES, TICKERS, columns_headed, is_date_heading
from gasrp_pymoo.io.cells.numerals import is_gap, is_number
from gasrp_pymoo.io.cells.rows import Row, Table
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import name_key


def first_header(rows: list[Row], fullest: int, keys: Collection[str], wanted: Sequence[str]) -> int:
    """The header of a narrower table of assets above the ``fullest``, unless that seems to be only its excerpt."""
    for i, (row, below) in enumerate(pairwise(rows[:fullest])):
        is_headed = not set(map(word_key, row.filled)).isdisjoint(NAMES) and not any(map(is_number, row.filled))
        has_values = any(map(is_number, below.filled)) and (not wanted or columns_headed(row.cells(), wanted[0]))
        if is_headed and has_values and 1 < len(row.filled) >= len(below.filled) and _named([below], keys):
            above, later = _named(rows[i:fullest], keys), _named(rows[fullest:], keys)
            is_dated = any(map(is_date_heading, rows[fullest].filled))
            is_excerpt = len(above) < len(later) == len(keys) if is_dated else above.keys() <= later.keys()
            return fullest if is_excerpt else i
    return fullest


def first_table(table: Table, keys: Collection[str], wanted: Sequence[str], *, strict: bool = False) -> Table:
    """The rows down to a header of other columns.

    A header that has the values where the first has them only starts a section. Unless ``strict``, so does one of the
    same width over further assets, if it moves no heading to another column. ``keys`` are those of the expected names,
    and ``wanted`` the headings of the values.
    """
    source, rows, kept = table.source, table.rows, list[Row]()
    for i, row in enumerate(rows):
        if not 0 < i < len(rows) - 1 or not _is_header(table, i, keys):
            kept.append(row)
            continue
        if _has_same_values(table._replace(rows=kept), row, wanted):
            continue
        listed_above, below = _named(kept, keys), _named(rows[i + 1 :], keys)
        further = [name for key, name in below.items() if key not in listed_above]
        place = f"{source.axes[0]} {row.line} ({row.quoted(40)})"
        is_as_wide = len(row.filled) == sum(map(bool, table.header))
        if not strict and is_as_wide and len(further) == len(below) and not _moves_a_heading(table.header, row):
            source.note("warning", f"Other headings follow in {place}; check that the rows below belong to the table.")
            kept.append(row)
            continue
        text = f"Took the first table only, and skipped {counted(len(rows) - i, 'row')} from the header in {place}."
        if further:
            text += f" Only those have {listed(further)}; if they belong to the first table, move them into it."
        source.note("warning" if further else "dropped", text)
        break
    return table._replace(rows=kept)


def _named(rows: Sequence[Row], keys: Collection[str]) -> dict[str, str]:
    return {key: cell for row in rows for cell in row.filled if (key := name_key(cell)) in keys}


def _is_header(table: Table, i: int, keys: Collection[str]) -> bool:
    """Whether a row is words only, which repeat a heading or stand apart over numbers."""
    above, row, below = table.rows[i - 1 : i + 2]
    cells = row.filled
    if len(cells) < 2 or any(is_number(cell) or is_gap(cell) or name_key(cell) in keys for cell in cells):
        return False
    spelt = set(map(word_key, cells))
    known = spelt & {*map(word_key, table.header), *TICKERS} - {""}
    stands_apart = row.line > above.line + 1 or len(above.filled) == 1
    over_numbers = any(cell and is_number(under) for cell, under in zip(row.cells(), below.cells(), strict=False))
    is_like_one = not spelt.isdisjoint(NAMES) or any(map(is_date_heading, cells)) or len(cells) > len(table.header)
    return len(known) + stands_apart + over_numbers >= 2 if known else stands_apart and over_numbers and is_like_one


def _moves_a_heading(first: list[str], later: Row) -> bool:
    """Whether a later header has one of the first's headings in another column."""
    keys = list(map(word_key, first))
    return any(key and key in keys and keys[j : j + 1] != [key] for j, key in enumerate(map(word_key, later.cells())))


def _has_same_values(table: Table, header: Row, wanted: Sequence[str]) -> bool:
    """Whether a later header has the names and the values in the same columns as the first, and adds no dates."""
    first, later = table.header, header.headings(len(table.header))
    if any(map(is_date_heading, later)) and not any(map(is_date_heading, first)):
        return False
    if any(
        word_key(heading) in TICKERS and word_key(first[j]) not in NAMES
        for j, heading in enumerate(later[: len(first)])
    ):
        return False
    values = [j for heading in wanted for j in columns_headed(first, heading)] or numeric_columns(table)[0]
    return all(word_key(first[j]) == word_key(later[j]) for j in values or range(1, len(first)))
