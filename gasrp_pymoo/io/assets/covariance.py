"""Read a covariance table."""

from collections.abc import Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import blamed_on
from gasrp_pymoo.io.assets.dated_rows import period_column
from gasrp_pymoo.io.assets.keyed import Keyed, read_keyed
from gasrp_pymoo.io.cells.columns import numeric_columns, read_numbers
from gasrp_pymoo.io.cells.headings import SUMMARIES, distinct_headings
from gasrp_pymoo.io.cells.numerals import is_number
from gasrp_pymoo.io.cells.rows import Row, also_in, note_skipped
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.market.size_limits import check_size
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import first_true, name_key


def read_covariance(
    source: Source, expected: Sequence[str] = (), noun: str = "asset"
) -> tuple[tuple[str, ...], Floats]:
    """The assets, or whatever ``noun`` says, and their matrix. Rows join columns by name; one triangle is enough."""
    keyed = read_keyed(source, expected, square=True)
    table = keyed.table._replace(header=list(map(source.renamed, keyed.table.header)))
    numeric, _ = numeric_columns(table)
    labels = set(map(name_key, keyed.labels))
    unlabelled = keyed.name_column in numeric and labels.isdisjoint(map(name_key, table.header))
    with_values = set(numeric)
    columns = [
        j
        for j, heading in enumerate(table.header)
        if (unlabelled or j != keyed.name_column) and (j in with_values or (heading and name_key(heading) in labels))
    ]
    if not columns:
        raise source.error(f"The table holds no numbers; give a row and a column for each {noun}.")
    if not unlabelled:
        keyed = keyed.without_totals(columns, [table.header[j] for j in columns])
        totals = labels - set(map(name_key, keyed.labels)) - {""}
        columns = [j for j in columns if name_key(table.header[j]) not in totals] or columns
    with blamed_on(source.label):
        check_size(len(columns))
        names = distinct_headings((table.header[j] for j in columns), "the header")
    if unlabelled and len(table.rows) == len(names):
        source.note("assumed", "The rows have no names, and were taken to be in the order of the columns.")
        rows = table.rows
    else:
        rows = list(_square(keyed, names, columns, noun).values())
    matrix = read_numbers(table, columns, rows=rows, may_have_gaps=False)
    gaps = np.isnan(matrix)
    upper = np.triu(np.ones(matrix.shape, bool), 1)
    if gaps.any() and (np.array_equal(gaps, upper) or np.array_equal(gaps, upper.T)):
        matrix = np.where(gaps, matrix.T, matrix)
        source.note("read", "Completed the matrix from its one triangle.")
    if fault := first_true(np.isnan(matrix)):
        i, j = fault
        more = also_in(source, [rows[k] for k in np.flatnonzero(np.isnan(matrix).any(axis=1))])
        text = f"The covariance of {names[i]} and {names[j]} is missing; give it.{more}"
        raise source.error(text, rows[i].line, names[j])
    source.note("read", f"Read the covariance of {counted(len(names), noun)}.")
    return names, matrix


def _square(keyed: Keyed, names: Sequence[str], columns: list[int], noun: str) -> dict[str, Row]:
    source, rows = keyed.table.source, keyed.rows_of(names, columns)
    if missing := [name for name in names if name not in rows]:
        text = f"There is a column but no row for {listed(missing, 50)}; give each {noun} both, under the same name."
        raise source.error(text + keyed.hint(missing, names))
    if extra := assets_not_in(keyed, names, columns):
        raise source.error(f"There is a row but no column for {listed(extra, 50)}; give each {noun} both.")
    return rows


def assets_not_in(keyed: Keyed, names: Sequence[str], columns: Sequence[int]) -> list[str]:
    """The assets of a table that have a number in ``columns`` and are not among ``names``."""
    known = set(map(name_key, names))
    period = period_column(keyed, columns) if len(set(keyed.labels)) < len(keyed.labels) else None
    years = [] if period is None else keyed.table.column(period)
    keyed = keyed.without_totals(columns, names, groups=years)
    spare = [
        (label, row) for label, row in zip(keyed.labels, keyed.table.rows, strict=True) if name_key(label) not in known
    ]
    assets = [label for label, row in spare if label and any(is_number(row.cell(j)) for j in columns[:3])]
    # Such a row is often the portfolio's weighted mean, which the table gives no way to check.
    if doubtful := [label for label in assets if word_key(label) in SUMMARIES and not label.isupper()]:
        text = f"Skipped {listed(map(repr, dict.fromkeys(doubtful)))} as a summary, which its numbers do not show."
        keyed.table.source.note("warning", f"{text} If it is an asset, give it a row and a column of covariances.")
        assets = [label for label in assets if label not in doubtful]
    note_skipped(keyed.table.source, [row for label, row in spare if label not in assets], "what is not an asset")
    return assets
