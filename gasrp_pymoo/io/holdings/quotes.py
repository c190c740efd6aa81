"""Read the prices at which orders are to be made."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gasrp_pymoo.io.assets.dated_rows import latest_rows
from gasrp_pymoo.io.assets.keyed import keyed_from_rows, read_sheet_rows, value_column
from gasrp_pymoo.io.assets.unpivot import in_long_form
from gasrp_pymoo.io.assets.values import read_column
from gasrp_pymoo.io.holdings.columns import price_column
from gasrp_pymoo.io.holdings.dates import days_of_rows, is_clear, stated_day
from gasrp_pymoo.io.holdings.money import currencies_of, mixed_currencies
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key

_OLD = np.timedelta64(7, "D")


def read_quotes(source: Source, names: Sequence[str], stated: str | None) -> tuple[dict[str, float], str | None]:
    """The latest price of those of ``names`` that have one, and the day or the days that they are of.

    A column of clear dates settles those. Without one, the user's ``stated`` day comes before any in a title.
    """
    wanted = source.options.value_headings
    rows = read_sheet_rows(source, names, wanted)
    keyed = in_long_form(keyed_from_rows(source, rows, names, wanted), names)
    if not wanted and (column := price_column(keyed.table.header)) is not None:
        source.options = replace(source.options, column=keyed.table.header[column])
    column = value_column(keyed)
    keyed = latest_rows(keyed, [column], names)
    found = read_column(keyed, names)
    if found.hint:
        source.note("warning", f"Some assets may have a price under another name.{found.hint}")
    priced = set(map(name_key, found.values))
    keyed = keyed.keeping([name_key(label) in priced for label in keyed.labels])
    if text := mixed_currencies(keyed.labels, currencies_of(keyed.table, column))[0]:
        raise source.error(f"{text} Give all prices in the account's currency.", column=found.heading)
    dated = list(zip(keyed.labels, days_of_rows(keyed), strict=True))
    _warn_of_old_prices(source, {label: np.datetime64(day) for label, day in dated if is_clear(day)})
    days = sorted({day for _, day in dated if day and (is_clear(day) or stated is None)})
    if (own := " to ".join(dict.fromkeys(days[:1] + days[-1:]))) and is_clear(stated) and stated != days[-1]:
        text = f"date is {stated}, but it chooses no prices, and the latest in this table are of {own}"
        source.note("warning", f"{text}. Remove date, or give a table that ends on that day.")
    return found.values, own or stated or stated_day(rows, source.path.name)


def _warn_of_old_prices(source: Source, days: dict[str, np.datetime64]) -> None:
    """Warn of old prices, since one in this table is preferred to the broker's export however old it is."""
    latest = max(days.values(), default=np.datetime64("NaT"))
    if old := [f"{label} ({day})" for label, day in days.items() if latest - day > _OLD]:
        text = f"The latest price of {listed(old, 50)} is more than a week older than the others, and was used"
        source.note("warning", f"{text}. Give today's, or take the asset out of this table.")
