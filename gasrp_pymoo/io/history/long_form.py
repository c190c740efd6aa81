"""Long tables, with a row for each date and asset: which column names the assets, and which rows are one asset."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gasrp_pymoo._types import Ints
from gasrp_pymoo.io.cells.headings import IDENTIFIERS, NAMES, find_column, first_column_headed
from gasrp_pymoo.io.cells.numerals import is_gap, is_number
from gasrp_pymoo.io.cells.rows import Table
from gasrp_pymoo.io.cells.text import tidy, word_key
from gasrp_pymoo.io.history.fields import FIELDS, are_fields, best_field, field_of
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key

_LONG_SHARE = 0.75
"""A long table has at most this many dates for each row; a wide one that repeats a date by mistake has more."""

_WIDEST_LONG = 100
"""A long table has a column for each field, and no download has this many."""

_FIELD_LABELS = ("field", "datatype", "item", "variable", "attribute")


def long_name_column(
    table: Table, dates: int, fields: list[str], numeric: list[int], texts: dict[int, str]
) -> int | None:
    """The column of names, if the table is in long form."""
    source, rows = table.source, table.rows
    if source.options.name_column:
        column = find_column(source, table.header, source.options.name_column)
        return None if column == dates else column  # over the dates, it labels a row of names
    days = [row.cell(dates) for row in rows]
    repeats = len(set(days)) < len(rows)
    filled = {*texts, *numeric}
    named = first_column_headed([heading if j in filled else "" for j, heading in enumerate(table.header)], NAMES)
    known = [field_of(table.header[j]) in FIELDS for j in numeric if word_key(table.header[j]) not in NAMES]
    if named in texts and (repeats or ((fields or (known and all(known))) and not source.options.name)):
        return named
    if named in numeric and not fields and word_key(table.header[named]) in IDENTIFIERS and known and all(known):
        return named
    if named in numeric and _are_codes(codes := {row.cell(named) for row in rows}) and 1 < len(codes) <= len(rows) / 2:
        return named if repeats or fields else None
    if len(set(days)) > _LONG_SHARE * len(rows) or len(table.header) > _WIDEST_LONG:
        return None
    if named in numeric:
        return named
    cells = {j: [row.cell(j) for row in rows] for j in (*texts, *numeric)}
    worded = [j for j, own in cells.items() if j in texts or 2 * sum(map(is_number, set(own))) < len(set(own))]
    coded = [j for j, own in cells.items() if _are_codes(set(own)) and len(set(own)) <= len(rows) / 2]
    # With the right column, no asset has a date twice.
    counts = {j: len(set(zip(cells[j], days, strict=True))) for j in (*worded, *coded) if len(set(cells[j])) > 1}
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best is not None and (best in worded or counts[best] > _LONG_SHARE * len(rows)) else None


def _are_codes(cells: set[str]) -> bool:
    return all(cell.removesuffix(".0").strip().isdecimal() for cell in cells)


def rows_of_best_field(table: Table, name_column: int, wanted: Sequence[str]) -> tuple[Table, str] | None:
    """The rows of the best field, and that field, if a column of a long table names the field of each row."""
    for j, cell in enumerate(table.rows[0].cells()):
        if j == name_column or field_of(cell) not in FIELDS.union(wanted):
            continue
        fields = list(dict.fromkeys(row.cell(j) for row in table.rows))
        if are_fields(fields, wanted, asked=word_key(table.header[j]) in _FIELD_LABELS) and len(fields) > 1:
            best = fields[best_field(table.source, fields, list(range(len(fields))), wanted) or 0]
            return table._replace(rows=[row for row in table.rows if row.cell(j) == best]), best
    return None


def assets_by_row(table: Table, column: int, dates: np.ndarray) -> tuple[list[str], Ints]:
    """The names of the assets, and each row's place among them. ``column`` holds the names.

    Tickers change, and pass from one firm to another. So where the table has a permanent identifier, that says which
    rows are one asset, and the ticker only names it.
    """
    names, tickers = _labels(table, column)
    permanent = None if table.source.options.name_column else first_column_headed(table.header, IDENTIFIERS)
    if permanent is not None and permanent != column:
        codes, securities = _labels(table, permanent)
        days = np.unique(dates, return_inverse=True)[1]
        listings = np.unique(np.column_stack([securities, days, tickers]), axis=0)
        has_one_listing = np.diff(listings[:, :2], axis=0).any(axis=1).all()
        if has_one_listing and not any(map(is_gap, codes)):
            return _named_by_ticker(table, column, permanent, codes, securities, names, tickers, days), securities
    if "" in names:
        line = table.rows[int(np.argmax(tickers == names.index("")))].line
        raise table.source.error("The row names no asset; name it or delete the row.", line, table.header[column])
    return names, tickers


def _labels(table: Table, column: int) -> tuple[list[str], Ints]:
    """The different names in a column, in the order of their first rows, and each row's place among them."""
    cells = table.column(column)
    names: dict[str, tuple[int, str]] = {}
    place = {}
    for cell in dict.fromkeys(cells):
        name = table.source.renamed(tidy(cell))
        place[cell] = names.setdefault(name_key(name), (len(names), name))[0]
    return [name for _, name in names.values()], np.array([place[cell] for cell in cells])


def _named_by_ticker(
    table: Table,
    column: int,
    permanent: int,
    codes: list[str],
    securities: Ints,
    names: list[str],
    tickers: Ints,
    days: Ints,
) -> list[str]:
    """Each security's latest ticker. Of several with one ticker, all but the last to trade also get their code."""
    source, heading = table.source, table.header[permanent]
    held: list[dict[str, int]] = [{} for _ in codes]
    order = np.argsort(days, kind="stable")
    for security, ticker, day in zip(*(each[order].tolist() for each in (securities, tickers, days)), strict=True):
        if names[ticker]:
            held[security][names[ticker]] = day
    latest = [
        max(own.items(), key=lambda item: item[1], default=(code, 0)) for own, code in zip(held, codes, strict=True)
    ]
    last_day, holders = dict(sorted(latest)), Counter(latest)
    labels = [
        name if day == last_day[name] and holders[name, day] == 1 else f"{name} ({heading} {code})"
        for (name, day), code in zip(latest, codes, strict=True)
    ]
    if changed := [f"{label} ({', '.join(own)})" for label, own in zip(labels, held, strict=True) if len(own) > 1]:
        source.note("assumed", f"Followed {heading} through changes of name, and kept the last: {listed(changed)}.")
    if reused := [label for label, (name, _) in zip(labels, latest, strict=True) if label != name]:
        text = f"{heading} shows that different securities had one name, so these were kept apart: {listed(reused)}."
        remedy = source.remedy("name_column", table.header[column])
        source.note("warning", f"{text} Only if one security changed its {heading}, {remedy}.")
    return labels
