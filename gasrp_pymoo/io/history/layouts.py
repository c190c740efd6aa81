"""Tell which columns of a dated table hold which assets.

A table is wide (a column for each asset), has fields (Open, Close and so on, for one asset or for several), or is
long (a column of names, and a row for each asset and date).
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gasrp_pymoo.io.cells.columns import numeric_columns
from gasrp_pymoo.io.cells.dates import is_period
from gasrp_pymoo.io.cells.headings import (
    DATES,
    NAMES,
    are_units,
    field_key,
    find_column,
    without_unit,
)
from gasrp_pymoo.io.cells.rows import Table
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.history.fields import (
    FIELDS,
    MOST_FIELDS,
    are_fields,
    best_field,
    field_of,
    is_other_field,
    split_headings,
    wanted_fields,
)
from gasrp_pymoo.io.history.file_names import named_by_file
from gasrp_pymoo.io.history.find_header import with_header
from gasrp_pymoo.io.history.find_table import Block
from gasrp_pymoo.io.history.long_form import long_name_column, rows_of_best_field
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key

_NOT_AN_ASSET = re.compile("total|average|mean|.*volumen?|volume.*|close|price|date|year|month")
_UNNAMED = re.compile(r"(Unnamed: \d+|index|#|No\.?|row)?", re.IGNORECASE)


class Layout(NamedTuple):
    """Where the values are.

    Attributes:
        columns: those to read.
        names: the asset of each; empty in long form.
        name_column: in long form, the column that names each row's asset.
        fields: the heading of each, such as "Adj Close"; empty for a wide table or a plain name.
    """

    table: Table
    columns: list[int]
    names: list[str]
    name_column: int | None = None
    fields: Sequence[str] = ()


def find_layout(source: Source, block: Block, what: str) -> Layout:
    """The layout of a table of "prices" or "returns"."""
    table, header_rows = with_header(source, block)
    numeric, texts = numeric_columns(table)
    numeric = [j for j in numeric if j != block.column and not _counts_rows(table, j, block.column)]
    texts = {j: text for j, text in texts.items() if j != block.column}
    if block.chosen_field:
        return _wide(table, block.column, numeric, texts, what)
    wanted = [field_of(source.options.column)] if source.options.column else wanted_fields(what)
    fields, names = _fields_and_names(table, header_rows, numeric, wanted, block.column)
    if (name_column := long_name_column(table, block.column, fields, numeric, texts)) is not None:
        return _long(table, name_column, fields, [j for j in numeric if j != name_column], wanted)
    if fields or names:
        words = {j for j, text in texts.items() if not re.search(r"[\d#]", text)} | {block.column}
        fields = ["" if j in words else field for j, field in enumerate(fields)]
        return _with_fields(table, fields, names, numeric, wanted, block.name)
    if source.options.column:
        find_column(source, table.header, source.options.column)
        raise source.error(f"The column {source.options.column!r} holds no numbers; name another.")
    return _wide(table, block.column, numeric, texts, what)


def _counts_rows(table: Table, column: int, dates: int) -> bool:
    """Whether a column is the row numbers that a data frame was saved with."""
    if not _UNNAMED.fullmatch(table.header[column]):
        return False
    cells = table.column(column)
    if not all(map(str.isdecimal, cells)):
        return False
    counts_up = abs(int(cells[-1]) - int(cells[0])) == len(cells) - 1
    return counts_up or (column < dates and not table.header[column].isalpha())


def _fields_and_names(
    table: Table, rows: list[list[str]], numeric: list[int], wanted: Sequence[str], dates: int
) -> tuple[list[str], list[str]]:
    """The field and the asset of each column; no fields for a wide table, and no names if the header has none."""
    asked = bool(table.source.options.column)
    places = [i for i, row in enumerate(rows) if are_fields([row[j] for j in numeric], wanted, asked)]
    if not places:
        return split_headings(table.header, numeric, wanted)
    place = places[-1]
    fields = _spanned(rows[place], dates)
    several = len({fields[j].casefold() for j in numeric}) < len(numeric)
    labelled = {i for i, row in enumerate(rows) if word_key(row[dates]) in NAMES}
    for i in sorted(set(range(len(rows))) - {place}, key=lambda i: (i not in labelled, abs(i - place))):
        names = _spanned(rows[i], dates)
        count = len({names[j] for j in numeric} - {""})
        plain = not are_units(names[j] for j in numeric)
        if (count > 1 and several and (plain or i in labelled)) or (
            count == 1 and not several and (i in labelled or (plain and i > place))
        ):
            return fields, names
    return rows[place], []


def _spanned(cells: list[str], dates: int) -> list[str]:
    """Give the empty cells under a merged heading its text. A label over the dates, such as "Ticker", is no heading."""
    spanned = [""]
    for j, cell in enumerate(cells):
        is_label = j == dates and word_key(cell) in (*NAMES, *DATES, *FIELDS)
        spanned.append("" if is_label else cell or spanned[-1])
    return spanned[1:]


def _long(table: Table, name_column: int, fields: list[str], numeric: list[int], wanted: Sequence[str]) -> Layout:
    source = table.source
    if len(numeric) == 1 and (stacked := rows_of_best_field(table, name_column, wanted)):
        return Layout(stacked[0], numeric, [], name_column, [stacked[1]])
    if source.options.column:
        column: int | None = find_column(source, table.header, source.options.column)
    else:
        column = numeric[0] if len(numeric) == 1 else best_field(source, fields or table.header, numeric, wanted)
    if column is None:
        choices = listed(repr(table.header[j]) for j in numeric) or "the columns"
        raise source.error(f"Any of {choices} could hold the values; {source.remedy('column', 'its heading')}.")
    return Layout(table, [column], [], name_column, [table.header[column]])


def _with_fields(
    table: Table, fields: list[str], names: list[str], numeric: list[int], wanted: Sequence[str], title: str
) -> Layout:
    """One column for each asset. Where the header names none, the asset is that of ``title``, or else of the file."""
    source, with_values = table.source, set(numeric)
    assets: dict[str, list[int]] = {}
    for j, field in enumerate(fields):
        if names and not names[j] and j in with_values:
            raise source.error(f"Column {j + 1} has numbers but no asset's name above it; name it, or delete it.")
        if (field and (not names or names[j])) or (names and j in with_values):
            assets.setdefault(name_key(names[j]) if names else "", []).append(j)
    chosen = []
    for columns in assets.values():
        filled = [j for j in columns if j in with_values]
        best = best_field(source, fields, filled, wanted)
        if best is None and not source.options.column:
            best = next((j for j in filled if not fields[j]), None)
        best = best_field(source, fields, columns, wanted) if best is None else best
        if best is not None:
            chosen.append(best)
        elif filled:
            text = f"{names[filled[0]] if names else 'The table'} has only {listed(fields[j] for j in filled)}"
            raise source.error(f"{text}; to take one of those, {source.remedy('column', 'its heading')}.")
    unknown = [fields[j] for j in numeric if j not in chosen and fields[j] and field_of(fields[j]) not in FIELDS]
    if unknown:
        doubtful = not names and not source.options.column and 2 * len(unknown) > len(numeric)
        text = f"Skipped the columns {listed(map(repr, dict.fromkeys(unknown)))}, as other fields and not assets."
        source.note("warning" if doubtful else "dropped", text)
    labels = [without_unit(names[j]) for j in chosen] if names else [title or named_by_file(source)] * len(chosen)
    header = [f"{name} {field}".strip() for name, field in zip(names, fields, strict=True)] if names else table.header
    return Layout(table._replace(header=header), chosen, labels, fields=[fields[j] for j in chosen])


def _wide(table: Table, dates: int, numeric: list[int], texts: dict[int, str], what: str) -> Layout:
    source, header = table.source, table.header
    for j in numeric:
        if not header[j] or header[j].startswith("Unnamed: "):
            raise source.error(f"Column {j + 1} has numbers but no heading; name its asset, or delete the column.")
    for j, text in texts.items():
        suspect = text.startswith("#") or (any(map(str.isdigit, text)) and not is_period(text))
        source.note(
            "warning" if suspect else "dropped", f"Skipped the column {header[j]!r}, of text such as {text[:40]!r}."
        )
    others = {j for j in numeric if what == "prices" and is_other_field(header[j], header)}
    if others:
        text = f"Skipped {listed(repr(header[j]) for j in sorted(others))}, as other fields and not assets"
        source.note("warning", f"{text}. If any is an asset, give it another heading.")
    with_values = set(numeric) - others
    columns = [
        j
        for j, heading in enumerate(header)
        if j in with_values or (j != dates and j not in texts and j not in others and not _UNNAMED.fullmatch(heading))
    ]
    odd = [header[j] for j in numeric if j in with_values and _NOT_AN_ASSET.fullmatch(field_key(header[j]))]
    if len(numeric) <= MOST_FIELDS and not all(header[j].isupper() for j in numeric):  # these are not tickers
        odd += [header[j] for j in numeric if field_of(header[j]) in ("nav", "last", "kurs", "cours", "prix", "cena")]
    if odd:
        source.note("warning", f"Read {listed(map(repr, odd))} as assets; if they are not, set column or drop them.")
    return Layout(table, columns, [without_unit(header[j]) for j in columns])
