"""Read columns of a table as numbers."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.cells.not_numbers import first_cells_by_text, refusal
from gasrp_pymoo.io.cells.numerals import is_gap, is_number, parse_number, possible_marks
from gasrp_pymoo.io.cells.rows import Row, Table, also_in
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import first_true, name_key

GAP_CODES = (-99.99, -999.0)
"""What Kenneth French's files, and others after them, write for a missing value."""

_MONEY = re.compile(r"[$€£]?(-?(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?)")
"""The commonest formatted numbers, such as $1,234.50, which have a fast path."""

_BELOW = ("<", "\u2264")

_TINY = 0.01
"""A bound is too small to matter up to this share of 1, or of its column's largest value if that is more."""

_MARK_NAMES = {".": "point", ",": "comma"}


def read_numbers(
    table: Table,
    columns: Sequence[int],
    *,
    rows: Sequence[Row] | None = None,
    percent: Collection[int] = (),
    gap_codes: bool = False,
    gap_words: Collection[str] = (),
    may_have_gaps: bool = True,
    tiny_is_zero: bool = False,
) -> Floats:
    """The values of ``columns``, shape (rows, columns), with NaN for a gap.

    Args:
        rows: those to read, if not all. The whole table still shows which decimal mark it uses.
        percent: the columns that are in percent even where a cell has no sign.
        gap_codes: whether -99.99 and -999 are gaps. Those in the option ``missing`` always are.
        gap_words: further codes for a gap.
        may_have_gaps: whether a refusal can offer the option ``missing``.
        tiny_is_zero: whether a cell such as "<0.01%" is 0, and no gap, once the option ``missing`` lists it and
            the file has no default.
    """
    rows = table.rows if rows is None else rows
    mark, evidence = _decimal_mark(table, rows, columns)
    values = np.empty((len(rows), len(columns)))
    signed = np.zeros(values.shape, bool)
    width = max(columns, default=0) + 1
    missing, coded_words = missing_words(table.source), Counter[str]()
    for i, row in enumerate(rows):
        all_cells = row.cells(width)
        cells = [all_cells[j] for j in columns]
        if not _read_plain(cells, mark, values[i]):
            if gap_words or missing:
                coded_words.update(cell for cell in cells if cell in gap_words)
                cells = ["" if cell in gap_words or name_key(cell) in missing else cell for cell in cells]
            values[i] = [_read_cell(cell, mark) for cell in cells]
            signed[i] = ["%" in cell or "\uff05" in cell for cell in cells]
    if unread := first_cells_by_text(table, rows, columns, np.isinf(values)):
        raise refusal(unread, f"a decimal {_MARK_NAMES[mark]}, as {evidence}", may_have_gaps)
    if coded_words:
        text = f"Took {listed(coded_words)} for a missing value in {counted(coded_words.total(), 'cell')}."
        table.source.note("assumed", text)
    if codes := _missing_numbers(table.source, mark):
        values[np.isin(np.where(signed, (100 * values).round(9), values), codes)] = np.nan
    if gap_codes and (coded := np.isin(values, GAP_CODES)).any():
        values[coded] = np.nan
        table.source.note("assumed", f"Took -99.99 or -999 for a missing value in {counted(coded.sum(), 'cell')}.")
    scaled = np.isin(columns, list(percent))
    unsigned = signed.any(axis=0) & ~scaled & ~signed & (np.abs(values) > 1)
    if fault := first_true(unsigned):
        i, j = fault
        text = f"{values[i, j]:g} has no percent sign, but others in the column have; add it, or write a fraction."
        text += also_in(table.source, [rows[k] for k in np.nonzero(unsigned)[0].tolist()])
        raise table.source.error(text, rows[i].line, table.header[columns[j]])
    np.divide(values, 100, out=values, where=scaled & ~signed)
    if tiny_is_zero and table.source.default is None and any(code.startswith(_BELOW) for code in missing):
        _fill_tiny(table, rows, columns, values, mark, percent)
    return values


def _fill_tiny(
    table: Table, rows: Sequence[Row], columns: Sequence[int], values: Floats, mark: str, percent: Collection[int]
) -> None:
    """Put 0 in the gaps whose cells only say that the value is below a bound that is too small to matter."""
    most, found = _TINY * np.fmax.reduce(np.abs(values), axis=0, initial=1), Counter[str]()
    for i, j in np.argwhere(np.isnan(values)):
        cell = rows[i].cell(columns[j])
        bound = parse_number(cell[1:], mark) if cell.startswith(_BELOW) else None
        if bound and 0 < bound / (100 if columns[j] in percent and "%" not in cell else 1) <= most[j]:
            values[i, j] = 0
            found[cell] += 1
    if found:
        table.source.note("assumed", f"Took {listed(map(repr, found))} for 0 in {counted(found.total(), 'cell')}.")


def missing_words(source: Source) -> set[str]:
    """The values in the option ``missing``, as :func:`name_key` spells them."""
    return set(map(name_key, source.options.missing or ()))


def _missing_numbers(source: Source, mark: str) -> list[float]:
    codes = (parse_number(code, mark) if isinstance(code, str) else code for code in source.options.missing or ())
    return [code for code in codes if code is not None]


def _read_plain(cells: list[str], mark: str, out: Floats) -> bool:
    """The fast path: fill ``out`` from a row of bare numbers and empty cells. False if the row has anything else."""
    joined = "\n".join(cells)
    if "_" in joined or (mark == "," and ("." in joined or joined.count("\n") >= len(cells))):
        return False
    if mark == ",":
        cells = joined.replace(",", ".").split("\n")
    try:
        out[:] = [float(cell) if cell else np.nan for cell in cells]
    except ValueError:
        return False
    return True


def _read_cell(cell: str, mark: str) -> float:
    """The number in a cell; NaN for a gap, and infinity for anything else."""
    if mark == "." and (money := _MONEY.fullmatch(cell)):
        return float(money[1].replace(",", ""))
    if is_gap(cell):
        return np.nan
    return np.inf if (value := parse_number(cell, mark)) is None else value


def _decimal_mark(table: Table, rows: Sequence[Row], columns: Sequence[int]) -> tuple[str, str]:
    """The decimal mark, and words for a message on what shows it: the first number that fits only one mark."""
    source = table.source
    if source.options.decimal:
        return source.options.decimal, "the option decimal says"
    if source.delimiter == "," and not any("," in row.packed for row in table.rows):
        return ".", ""
    ambiguous: dict[bool, tuple[Row, int]] = {}
    for searched, among in ((rows, columns), (table.rows, range(len(table.header)))):
        for row, j, cell, marks in _marked_cells(searched, among):
            if len(marks) == 1:
                if marks == ",":
                    source.note("read", "Numbers have a decimal comma.")
                return marks, f"{cell!r} in {source.axes[0]} {row.line} has"
            ambiguous.setdefault("," in cell, (row, j))
        if not ambiguous:
            return ".", ""
    _check_point_is_safe(table, *ambiguous[max(ambiguous)])
    return ".", ""


def _marked_cells(rows: Sequence[Row], columns: Sequence[int]) -> Iterator[tuple[Row, int, str, str]]:
    """The numbers that hold a point or a comma, each with the decimal marks that it allows."""
    width = max(columns) + 1
    for row in rows:
        if "." in row.packed or "," in row.packed:
            cells = row.cells(width)
            yield from ((row, j, cells[j], marks) for j in columns if (marks := possible_marks(cells[j])))


def _check_point_is_safe(table: Table, row: Row, column: int) -> None:
    """With no other sign, 1.234 has a decimal point, except between semicolons; 1,234 could always be either."""
    source, cell = table.source, row.cell(column)
    if "," in cell or source.delimiter == ";":
        values = f"{parse_number(cell, '.'):g} or {parse_number(cell, ','):g}"
        text = f"{cell!r} could be {values}, and no other number shows which; {source.remedy('decimal', '.', ',')}."
        raise source.error(text, row.line, table.header[column])
    if source.delimiter != ",":
        source.note("assumed", f"Took the point in {cell!r} for a decimal point.")


def numeric_columns(table: Table) -> tuple[list[int], dict[int, str]]:
    """The columns that hold a number, and a sample of each other column that holds text."""
    width = len(table.header)
    pending, texts = list(range(width)), dict[int, str]()
    words: set[str] = set()
    for row in table.rows:
        cells, left = row.cells(width), []
        for j in pending:
            if cells[j] not in words and is_number(cells[j]):
                continue
            words.add(cells[j])
            left.append(j)
            if j not in texts and not is_gap(cells[j]):
                texts[j] = cells[j]
        if not (pending := left):
            break
    return sorted(set(range(width)) - set(pending)), {j: texts[j] for j in pending if j in texts}
