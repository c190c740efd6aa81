"""Read the loadings of a factor model: a row for each asset, and a column for each factor."""

from collections.abc import Collection, Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.assets.keyed import Keyed, read_keyed
from gasrp_pymoo.io.cells.columns import numeric_columns, read_numbers
from gasrp_pymoo.io.cells.headings import distinct_headings
from gasrp_pymoo.io.cells.rows import also_in, note_skipped
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.market.size_limits import check_size
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import first_true, name_key, suggestion


def read_loadings(
    source: Source, factors: Sequence[str], dropped: Collection[str] = (), taken: Collection[str] = ()
) -> tuple[tuple[str, ...], Floats]:
    """The assets, and their loadings in the order of ``factors``.

    Args:
        dropped: the assets whose rows are not read, and have NaN.
        taken: the headings of the columns that other entries take from this table, such as the specific risk.
    """
    try:
        keyed = read_keyed(source, (), factors)
    except InputError:  # where the factors run down the side, the row of the first was taken for the header
        _check_factors_run_across(read_keyed(source), factors)
        raise
    columns = _columns_of(keyed, factors)
    _check_other_columns(keyed, columns, taken)
    keyed = keyed.without_totals(columns)
    names, unread = keyed.row_names(columns), set(map(name_key, dropped))
    empty = unread - set(map(name_key, names))  # a dropped asset may be listed without loadings
    names += {name_key(label): label for label in keyed.labels if name_key(label) in empty}.values()
    if not names:
        raise source.error("No row has both an asset's name and its loadings; add a row for each asset.")
    note_skipped(source, [row for row in keyed.table.rows if len(row.filled) < 2], "what has no loadings")
    with blamed_on(source.label):
        check_size(len(names))
    needed = [i for i, name in enumerate(names) if name_key(name) not in unread]
    rows = list(keyed.rows_of([names[i] for i in needed], columns).values())
    percent = columns if source.options.percent else []
    values = read_numbers(keyed.table, columns, rows=rows, percent=percent, may_have_gaps=False)
    if fault := first_true(np.isnan(values)):
        i, j = fault
        more = also_in(source, [rows[k] for k in np.flatnonzero(np.isnan(values).any(axis=1))])
        raise source.error(
            f"The loading of {names[needed[i]]} on {factors[j]} is missing; give it, write 0 if there is none, or name "
            f"the asset in [market] drop.{more}",
            rows[i].line,
            factors[j],
        )
    loadings = np.full((len(names), len(factors)), np.nan)
    loadings[needed] = values
    source.note("read", f"Read the loadings of {counted(len(names), 'asset')} on {counted(len(factors), 'factor')}.")
    return tuple(names), loadings


def _columns_of(keyed: Keyed, factors: Sequence[str]) -> list[int]:
    """The column of each factor."""
    table, source, wanted = keyed.table, keyed.table.source, set(map(name_key, factors))
    found = [j for j, heading in enumerate(table.header) if name_key(heading) in wanted and j != keyed.name_column]
    with blamed_on(source.label):
        distinct_headings((table.header[j] for j in found), "the header")
    places = {name_key(table.header[j]): j for j in found}
    if not (missing := [name for name in factors if name_key(name) not in places]):
        return [places[name_key(name)] for name in factors]
    _check_factors_run_across(keyed, factors)
    if name_key(table.header[keyed.name_column]) in map(name_key, missing):
        raise source.error("The rows have no names; add a column with the assets.")
    spare = [heading for j, heading in enumerate(table.header) if heading and j not in (*found, keyed.name_column)]
    raise source.error(
        f"There is no column for {listed(missing, 50)}, which the factors' covariance has; give both tables the same "
        f"factors, under the same names. {suggestion(missing[0], spare, '')}".rstrip()
    )


def _check_factors_run_across(keyed: Keyed, factors: Sequence[str]) -> None:
    table, wanted = keyed.table, set(map(name_key, factors))
    down = [name_key(cell) for row in table.rows for cell in row.filled[:4] if name_key(cell) in wanted]
    if len(set(down)) > len(wanted.intersection(map(name_key, table.header))):
        each, remedy = ("factor", "transpose") if len(down) == len(set(down)) else ("asset and factor", "pivot")
        raise table.source.error(
            f"The table has a row for each {each}; {remedy} it, to a row for each asset and a column for each factor."
        )


def _check_other_columns(keyed: Keyed, columns: Sequence[int], taken: Collection[str]) -> None:
    """Another column of numbers is a factor without a covariance, unless the table is known to hold other values."""
    table, source, known = keyed.table, keyed.table.source, set(map(name_key, taken))
    numeric, _ = numeric_columns(table)
    others = [table.header[j] for j in numeric if j not in (*columns, keyed.name_column)]
    if not (unknown := [heading for heading in others if name_key(heading) not in known]):
        return
    text = f"The factors' covariance lacks {listed(map(repr, unknown), 50)}"
    if not taken:
        raise source.error(f"{text}; add each factor to it, or remove the columns that are no factors.")
    source.note("warning", f"{text}, so those columns were not taken for loadings. If one is a factor, add it there.")
