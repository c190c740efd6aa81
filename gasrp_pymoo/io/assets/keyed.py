"""Tables with a row for each name, such as scores, means and bounds."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.io.assets.names import name_column, near_miss_hint
from gasrp_pymoo.io.assets.ratings import is_rating
from gasrp_pymoo.io.assets.shared_tickers import shared_ticker_hint
from gasrp_pymoo.io.assets.stacked import first_header, first_table
from gasrp_pymoo.io.assets.totals import find_totals, may_be_total
from gasrp_pymoo.io.cells import headings
from gasrp_pymoo.io.cells.columns import numeric_columns
from gasrp_pymoo.io.cells.headings import are_units, columns_headed, find_column, first_column_headed, says_percent
from gasrp_pymoo.io.cells.no_header import are_values, header_remedy, with_named_rows
from gasrp_pymoo.io.cells.numerals import is_formatted_number, is_gap, is_number, parse_number
from gasrp_pymoo.io.cells.rows import TOP_ROWS, UNSAVED, Row, Table, also_in, also_repeated, check_widths, note_skipped
from gasrp_pymoo.io.cells.sheets import read_rows
from gasrp_pymoo.io.cells.text import check_legible, tidy, word_key
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.goal.grades import is_grade
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key

_DATE_HEADINGS = headings.DATES + headings.YEARS + headings.PUBLICATION


class Keyed(NamedTuple):
    """A table with its column of names.

    Attributes:
        labels: the name in each row, after the option ``rename``.
        percent: the columns that a heading or a row of units says are in percent.
    """

    table: Table
    name_column: int
    labels: list[str]
    percent: list[int]

    def rows_of(self, names: Sequence[str], columns: Sequence[int] = ()) -> dict[str, Row]:
        """The row of each of ``names`` that has one, in their order.

        A name may have several rows if they agree in ``columns`` or, without those, throughout.
        """
        source, wanted = self.table.source, set(map(name_key, names))
        compared = columns or [j for j in range(len(self.table.header)) if j != self.name_column]
        keyed = self.without_totals(compared, names) if any(map(may_be_total, names)) else self
        found: dict[str, Row] = {}
        repeated: dict[str, None] = {}
        clashes: dict[str, list[int]] = {}
        for label, row in zip(keyed.labels, keyed.table.rows, strict=True):
            if (key := name_key(label)) in found:
                if not all(_agree(row.cell(j), found[key].cell(j)) for j in compared):
                    clashes.setdefault(label, [found[key].line]).append(row.line)
                repeated[label] = None
            elif key in wanted:
                found[key] = row
        if clashes:
            label, lines = next(iter(clashes.items()))
            text = f"{label!r} is repeated, from {source.axes[0]} {lines[0]}, with another value."
            remedy = shared_ticker_hint(keyed.table, self.name_column, names) or " Keep one row for each asset."
            raise source.error(text + also_repeated(source, clashes) + remedy, lines[1])
        if repeated:
            source.note("dropped", f"Skipped rows that repeat the same values, for {listed(repeated)}.")
        if len(found) < len(wanted):
            for label, row in zip(self.labels, self.table.rows, strict=True):
                check_legible(source, label, row.line)
                if label.startswith(UNSAVED):
                    raise source.error("The row has no name.", row.line)
        return {name: found[name_key(name)] for name in names if name_key(name) in found}

    def own_names(self, columns: Sequence[int]) -> list[str]:
        """The names of the rows that have something in ``columns``, less totals."""
        return self.without_totals(columns).row_names(columns)

    def row_names(self, columns: Sequence[int]) -> list[str]:
        """The names of the rows that have something beside the name, totals included, each once."""
        self.check_named(columns)
        labels = [label for label, row in zip(self.labels, self.table.rows, strict=True) if len(row.filled) > 1]
        first_spellings = {name_key(label): label for label in reversed(labels)}
        return list(dict.fromkeys(first_spellings[name_key(label)] for label in labels if label))

    def check_named(self, columns: Sequence[int]) -> None:
        """Refuse the rows that have a value in ``columns`` and no name that can be read."""
        source, nameless = self.table.source, []
        for label, row in zip(self.labels, self.table.rows, strict=True):
            if len(row.filled) > 1:
                check_legible(source, label, row.line)
                if label.startswith(UNSAVED) or (not label and any(is_value(row.cell(j)) for j in columns)):
                    nameless.append(row)
        if nameless:
            text = "The row has values but no name; name it or delete it."
            raise source.error(text + also_in(source, nameless), nameless[0].line)

    def without_totals(
        self, columns: Sequence[int], names: Collection[str] = (), *, shares: bool = False, groups: Sequence[str] = ()
    ) -> "Keyed":
        """The table less the rows that :func:`find_totals` finds, with a note."""
        totals = find_totals(self.table, self.labels, columns, names, shares=shares, groups=groups)
        note_skipped(self.table.source, [self.table.rows[i] for i in totals], "totals")
        return self.keeping(~np.isin(range(len(self.labels)), totals))

    def keeping(self, kept: Sequence[bool] | Bools) -> "Keyed":
        """The table with only the rows that a mask keeps."""
        return self.with_rows(np.flatnonzero(kept).tolist())

    def hint(self, missing: Sequence[str], names: Sequence[str]) -> str:
        """Sentences on rows that may be those of ``missing`` assets after all; or nothing."""
        written = [tidy(row.cell(self.name_column)) for row in self.table.rows]
        text = shared_ticker_hint(self.table, self.name_column, names)
        text = text or near_miss_hint(self.table.source, list(dict.fromkeys(written)), missing, names)
        keys = set(map(name_key, self.labels))
        if totals := [name for name in missing if word_key(name) in headings.SUMS and name_key(name) in keys]:
            text += f" The row of {listed(totals)} totals the rest; if it is the asset, move it above the others."
        return text

    def with_rows(self, rows: Sequence[int]) -> "Keyed":
        """The table with only some of its rows, given by their indices."""
        table = self.table._replace(rows=[self.table.rows[i] for i in rows])
        return self._replace(table=table, labels=[self.labels[i] for i in rows])

    def named_by(self, column: int) -> "Keyed":
        """The same table, with the names in another column."""
        return self._replace(name_column=column, labels=self.table.names(column))

    def in_percent(self, columns: Sequence[int]) -> list[int]:
        """Those of some columns of weights that are in percent: by the option ``percent``, or else by their heading."""
        option = self.table.source.options.percent
        return [j for j in columns if (j in self.percent if option is None else option)]


def _agree(first: str, second: str) -> bool:
    if is_gap(first) or is_gap(second):
        return is_gap(first) and is_gap(second)
    numbers = [[parse_number(cell, mark) for mark in ".,"] for cell in (first, second)]
    return name_key(first) == name_key(second) or any(a is not None and a == b for a, b in zip(*numbers, strict=True))


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a letter grade."""
    return is_number(cell) or is_grade(cell)


def read_keyed(source: Source, names: Sequence[str] = (), wanted: Sequence[str] = (), square: bool = False) -> Keyed:
    """The table of a file.

    Args:
        names: those expected, which show the sheet and the column that hold them.
        wanted: headings that are expected, which show the sheet and the header.
        square: whether the columns are assets too.
    """
    return keyed_from_rows(source, read_sheet_rows(source, names, wanted), names, wanted, square=square)


def read_sheet_rows(
    source: Source, names: Sequence[str], wanted: Sequence[str], preferred: Sequence[str] = ()
) -> list[Row]:
    """All the rows of the file, or of the sheet that has the names. See ``read_rows`` for ``preferred``."""
    keys = set(map(name_key, names))
    return read_rows(source, lambda rows: _fits(source, rows, _as_written(source, rows, keys), wanted), preferred)


def keyed_from_rows(
    source: Source,
    rows: list[Row],
    names: Sequence[str],
    wanted: Sequence[str],
    *,
    square: bool = False,
    start: int | None = None,
    strict: bool = False,
) -> Keyed:
    """The table among some rows. ``start`` is the place of its header, if known; see ``first_table`` for ``strict``."""
    keys = _as_written(source, rows, set(map(name_key, names)))
    if source.options.header is False:
        rows, start = with_named_rows(source, rows, square), 0
    elif start is None:
        start = first_header(rows, _header_place(rows, keys, wanted), keys, wanted)
        first, *others = rows[start].filled
        if are_values(others) if others else is_number(first):
            raise source.error(f"The table starts with values; {header_remedy(source)}.", rows[start].line)
    note_skipped(source, rows[:start], "what is above the header")
    header = rows[start].headings(0 if source.delimiter else max(row.width for row in rows[start:]))
    body = [row for row in rows[start + 1 :] if row.packed != rows[start].packed]
    units = body.pop(0).cells(len(header)) if body and _is_units(body[0], keys) else [""] * len(header)
    if not body:
        raise source.error("There are no rows of data under the header; add them.", rows[start].line)
    if header[0] and all(row.width == len(header) + 1 for row in body) and header == [tidy(r.cell(0)) for r in body]:
        header, units = ["", *header], ["", *units]  # a matrix whose corner was left out
    table = first_table(Table(source, header, body), keys, wanted, strict=strict)
    _check_cells(table._replace(rows=[row for row in table.rows if _is_data(row, keys)]))
    percent = [j for j, heading in enumerate(header) if says_percent(heading) or says_percent(units[j])]
    return Keyed(table, 0, [], percent).named_by(name_column(table, names, wanted))


def _as_written(source: Source, rows: list[Row], keys: set[str]) -> set[str]:
    """The keys of the expected names, and of the cells that the option ``rename`` turns into them."""
    cells = {tidy(cell) for row in rows for cell in row.filled} if source.options.rename is not None else ()
    return keys | {name_key(cell) for cell in cells if name_key(source.renamed(cell)) in keys}


def _check_cells(table: Table) -> None:
    """Refuse lines that are too wide. Digits after the last heading are from a number that a comma has split."""
    named = max(j + 1 for j, heading in enumerate(table.header) if heading or not j)
    spilt = table.source.delimiter == "," and table.header[0] and any(r.cell(named).isdecimal() for r in table.rows)
    check_widths(table._replace(header=table.header[:named]) if spilt else table)


def _is_data(row: Row, keys: set[str]) -> bool:
    return any(map(is_value, row.filled)) or any(name_key(cell) in keys for cell in row.filled)


def _is_units(row: Row, keys: set[str]) -> bool:
    return are_units(row.filled) and not any(name_key(cell) in keys for cell in row.filled)


def _fits(source: Source, rows: list[Row], keys: set[str], wanted: Sequence[str]) -> bool:
    tabular = [row for row in rows[:TOP_ROWS] if len(row.filled) > 1]
    if wanted and not any(columns_headed(row.cells(), wanted[0]) for row in tabular[:20]):
        return False
    named = not keys or any(
        name_key(cell) in keys for row in rows for cell in row.filled if not is_formatted_number(cell)
    )
    return named and sum(any(is_number(cell) or is_rating(source, cell) for cell in row.filled) for row in tabular) > 1


def _header_place(rows: list[Row], keys: set[str], wanted: Sequence[str]) -> int:
    """The fullest row with a wanted heading; or else the last row of headings before the data."""
    counts = [len(row.filled) for row in rows[:TOP_ROWS]]
    if max(counts) == 2 and all(first_column_headed(row.cells(), headings.NAMES) is None for row in rows[:TOP_ROWS]):
        # pandas writes a Series with one heading, beside an empty corner.
        counts = [2 if row.cell(1) else count for row, count in zip(rows, counts, strict=False)]
    usual = sorted(counts)[-min(3, len(counts) - 1 or 1)]
    candidates = [i for i, count in enumerate(counts) if count > 1 and not rows[i].filled[0].startswith("# ")]
    headed = [i for i in candidates if wanted and columns_headed(rows[i].cells(), wanted[0])]
    headed = [i for i in headed if i in candidates[:20]] or headed[:1]
    place = (
        max(headed, key=lambda i: counts[i]) if headed else next((i for i in candidates if counts[i] >= usual - 1), 0)
    )
    first = place
    for i in (i for i in candidates if i > first):
        if counts[i] < counts[place] or (headed and i not in headed) or not _is_headings(rows[i], keys):
            return place
        if (
            first_column_headed(rows[place].cells(), headings.NAMES) is not None
            and first_column_headed(rows[i].cells(), headings.NAMES) is None
        ):
            return place
        place = i
    return first  # the rows are all words, as ratings may be


def _is_headings(row: Row, keys: set[str]) -> bool:
    """Whether a row is words only, or the names across the top of a matrix."""
    cells = row.filled
    named = sum(name_key(cell) in keys for cell in cells)
    if named > 1 and named >= len(keys):
        return not any(map(is_formatted_number, cells)) and len(set(cells)) == len(cells)
    return not named and not any(is_value(cell) or is_gap(cell) for cell in cells) and not are_units(cells)


def value_column(keyed: Keyed, grades: bool = False) -> int:
    """The column that the options name, or else the only one of values. With ``grades``, ratings are values too."""
    table, source = keyed.table, keyed.table.source
    if source.options.column:
        return find_column(source, table.header, source.options.column)
    numeric, texts = numeric_columns(table)
    graded = [j for j, text in texts.items() if grades and is_grade(text)]
    worded = [j for j, text in texts.items() if grades and is_rating(source, text)]
    others = [j for j, heading in enumerate(table.header) if j != keyed.name_column and heading]
    others = [j for j in others if word_key(table.header[j]) not in _DATE_HEADINGS] or others
    # Words are the values only where nothing else could be.
    kinds = [worded if source.options.scale else [], numeric + graded, worded, list(texts) if grades else []]
    columns = next(filter(None, ([j for j in others if j in kind] for kind in kinds)), [])
    if not columns:
        raise source.error("No column beside the names holds numbers; add one, under a heading.")
    over_names = table.header[keyed.name_column]
    if is_value(table.header[columns[0]]) and word_key(over_names) not in ("", *headings.NAMES):
        raise source.error(f"The table starts with {over_names!r} and a value; {header_remedy(source)}.")
    if len(columns) > 1:
        choices = [table.header[j] for j in columns]
        raise source.error(
            f"Any of {listed(map(repr, choices), 25)} could be meant; {source.remedy('column', 'its heading')}."
        )
    return columns[0]


def warn_of_other_values(keyed: Keyed, taken: Collection[int], stem: str = "") -> None:
    """Warn if columns were ``taken`` for the form of their headings, although another column could hold the values.

    ``stem`` is the value of the option ``column`` that would confirm the choice, if there is one.
    """
    source, header = keyed.table.source, keyed.table.header
    if source.options.column:
        return
    numeric, texts = numeric_columns(keyed.table)
    columns = {*numeric, *(j for j, text in texts.items() if is_rating(source, text))} - {keyed.name_column, *taken}
    no_values = ("", *headings.NAMES, *_DATE_HEADINGS)
    if others := [header[j] for j in sorted(columns) if word_key(header[j]) not in no_values]:
        remedy = source.remedy("column", *others[:5], *filter(None, [stem]))
        text = f"Took the values from {listed((repr(header[j]) for j in taken), 3)}, and not from "
        source.note("warning", f"{text}{listed(map(repr, others), 5)}. To choose, {remedy}.")


def joined_rows(keyed: Keyed, names: Sequence[str], columns: Sequence[int] = ()) -> dict[str, Row]:
    """The rows of those of ``names`` that have one, of which there must be some. See :meth:`Keyed.rows_of`."""
    source, rows = keyed.table.source, keyed.rows_of(names, columns)
    if not rows:
        other_column = source.remedy("name_column", "its heading")
        remedy = keyed.hint(names, names) or f" Spell them alike with rename or, for another column, {other_column}."
        raise source.error(
            f"None of the assets ({listed(names, 3)}) is in the table, whose names are "
            f"{listed(filter(None, keyed.labels), 3) or 'missing'}.{remedy}"
        )
    return rows
