"""Read scores: numbers, ratings or intervals."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.assets.dated_rows import latest_rows
from gasrp_pymoo.io.assets.keyed import Keyed, joined_rows, read_keyed, value_column, warn_of_other_values
from gasrp_pymoo.io.assets.ratings import read_ratings
from gasrp_pymoo.io.assets.unpivot import in_long_form
from gasrp_pymoo.io.assets.values import Column
from gasrp_pymoo.io.cells.columns import read_numbers
from gasrp_pymoo.io.cells.headings import columns_headed, find_column
from gasrp_pymoo.io.cells.rows import Row, Table, also_in
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.goal.intervals import Interval, expected_value
from gasrp_pymoo.model.notes import counted


class Scores(NamedTuple):
    """The scores found, by asset.

    Attributes:
        graded: whether they were letter grades.
        hint: sentences on assets whose scores may be there under another spelling, or nothing.
        heading: that of their column, or those of an interval's ends.
    """

    values: dict[str, float]
    graded: bool = False
    hint: str = ""
    heading: str = ""


def read_score_table(source: Source, names: Sequence[str] = ()) -> Scores:
    """The scores of those of ``names`` that have one; without names, NaN or a score for every row."""
    keyed = read_keyed(source, names, source.options.value_headings)
    return scores_in(keyed, names)


def read_exposures(keyed: Keyed, names: Sequence[str]) -> Column:
    """The values of an exposure, which may be anything that a score may be."""
    scores = scores_in(keyed, names, "value")
    return Column(scores.values, scores.heading, scores.hint)


def scores_in(keyed: Keyed, names: Sequence[str], noun: str = "score") -> Scores:
    """The scores of ``names`` in a table that has been read. ``noun`` is what messages call a score."""
    source, as_written, keyed = keyed.table.source, keyed.table.header, in_long_form(keyed, names)
    columns = _score_columns(keyed)
    full_table, keyed = keyed.table, latest_rows(keyed, columns, names)
    if not (wanted := names or keyed.own_names(columns)):
        raise source.error(f"No row has both an asset's name and a {noun}; add a row for each asset.")
    rows = joined_rows(keyed, wanted, columns)
    table, chosen = keyed.table, list(rows.values())
    percent = columns if source.options.percent else []
    ends, graded = read_ratings(full_table, chosen, columns) or (
        read_numbers(full_table, columns, rows=chosen, percent=percent, gap_codes=True, tiny_is_zero=noun != "score"),
        False,
    )
    check_intervals(table, chosen, columns, ends)
    if np.isnan(ends).all():
        raise source.error(f"No asset has a {noun}; name another column.", column=table.header[columns[0]])
    values = {name: expected_value(Interval(pair[0], pair[-1])) for name, pair in zip(rows, ends.tolist(), strict=True)}
    _describe(keyed, columns, as_written, int(np.isfinite(ends[:, 0]).sum()), noun)
    if not names:
        return Scores(values, graded)
    absent = [name for name in names if name not in rows]
    scored = {name: value for name, value in values.items() if not np.isnan(value)}
    heading = " to ".join(table.header[j] for j in columns)
    return Scores(scored, graded, keyed.hint(absent, names) if absent else "", heading)


def _score_columns(keyed: Keyed) -> list[int]:
    source, header = keyed.table.source, keyed.table.header
    if source.options.low and source.options.high:
        return [find_column(source, header, source.options.low), find_column(source, header, source.options.high)]
    if not source.options.column and columns_headed(header, "low") and columns_headed(header, "high"):
        ends = [find_column(source, header, "low"), find_column(source, header, "high")]
        warn_of_other_values(keyed, ends)
        return ends
    return [value_column(keyed, grades=True)]


def check_intervals(table: Table, rows: Sequence[Row], columns: Sequence[int], ends: Floats) -> None:
    """Refuse an interval, a row of ``ends``, that lacks one end or runs backwards."""
    low, high = ends[:, 0], ends[:, -1]
    if wrong := list(compress(rows, (np.isnan(low) != np.isnan(high)) | (low > high))):
        first, last = (f"{table.header[j]} = {wrong[0].cell(j).strip()!r}" for j in (columns[0], columns[-1]))
        text = f"{first} and {last} are no interval; give both ends, the lower first."
        raise table.source.error(text + also_in(table.source, wrong), wrong[0].line)


def _describe(keyed: Keyed, columns: list[int], as_written: Sequence[str], count: int, noun: str) -> None:
    """Note what was taken. A table that was turned into long form has headings that are not ``as_written``."""
    source, header = keyed.table.source, keyed.table.header
    taken = " and ".join(repr(header[j]) for j in columns)
    how = f"midpoints of {taken}" if len(columns) > 1 else f"column {taken}"
    if header[columns[0]] not in as_written:
        how = "table by date"
    names = header[keyed.name_column]
    by = f", by the names in {names!r}" if names and names in as_written else ""
    source.note("read", f"Took the {noun}s of {counted(count, 'asset')} from the {how}{by}.")
