"""Read a column of numbers by asset, such as means or bounds on weights."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.assets.dated_rows import latest_rows
from gasrp_pymoo.io.assets.keyed import Keyed, joined_rows, value_column
from gasrp_pymoo.io.assets.unpivot import in_long_form
from gasrp_pymoo.io.cells.columns import read_numbers
from gasrp_pymoo.io.cells.rows import Row, Table
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import listed


class Column(NamedTuple):
    """What a column says of the assets that have something in it.

    Attributes:
        hint: sentences on assets that may be there under another spelling, or nothing.
    """

    values: dict[str, Any]
    heading: str
    hint: str = ""


def read_column(keyed: Keyed, names: Sequence[str], *, weights: bool = False) -> Column:
    """The numbers of those of ``names`` that have one. ``weights`` are fractions, or percent if the heading says so."""
    keyed = in_long_form(keyed, names)
    column = value_column(keyed)
    keyed = latest_rows(keyed, [column], names)
    table, source, rows = keyed.table, keyed.table.source, joined_rows(keyed, names, [column])
    percent = bool(keyed.in_percent([column]) if weights else source.options.percent)
    chosen = list(rows.values())
    values = read_numbers(table, [column], rows=chosen, percent=[column] if percent else [], tiny_is_zero=True)[:, 0]
    if weights:
        check_weights(table, column, list(rows), chosen, values, percent)
    source.note("read", f"Took the column {table.header[column]!r}{', in percent' if percent else ''}.")
    found = {name: value for name, value in zip(rows, values.tolist(), strict=True) if not np.isnan(value)}
    absent = [name for name in names if name not in rows]
    return Column(found, table.header[column], keyed.hint(absent, names) if absent else "")


def check_weights(
    table: Table, column: int, names: Sequence[str], rows: Sequence[Row], values: Floats, divided: bool, more: str = ""
) -> None:
    """Refuse all the ``values`` that are not from 0 to 1. ``more`` is a sentence on another remedy."""
    if wrong := np.flatnonzero((values < 0) | (values > 1)).tolist():
        found = listed((f"{names[i]} has {values[i]:g}" for i in wrong), 50)
        text = f"{found}, but a weight is a fraction from 0 to 1; {fraction_remedy(table.source, values, divided)}."
        raise table.source.error(text + more, rows[wrong[0]].line, table.header[column])


def read_values(keyed: Keyed, names: Sequence[str]) -> Floats:
    """A number for each of ``names``."""
    column = read_column(keyed, names)
    if missing := [name for name in names if name not in column.values]:
        text = f"There is no value for {listed(missing, 50)}; add one for each.{column.hint}"
        raise keyed.table.source.error(text, column=column.heading)
    return np.array([column.values[name] for name in names])


def fraction_remedy(source: Source, values: Floats, divided: bool) -> str:
    """What to do about values that should lie from 0 to 1. Percent is offered only if it would explain them all."""
    given = values[np.abs(values) > 0]
    if divided or given.min() < 0 or given.max() > 100:
        return "correct it"
    if 2 * (given >= 1).sum() <= len(given):
        return "correct it, as most of the others are fractions (if all are in percent, add % to their heading)"
    return f"if the values are in percent, {source.remedy('percent', True)}"
