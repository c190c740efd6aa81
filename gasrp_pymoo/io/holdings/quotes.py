"""Read the prices at which orders are to be made."""

from collections.abc import Sequence
from dataclasses import replace

from gasrp_pymoo.io.assets.by_year import of_one_period
from gasrp_pymoo.io.assets.keyed import keyed_of, keyed_rows, value_column
from gasrp_pymoo.io.assets.long_form import in_long_form
from gasrp_pymoo.io.assets.values import read_column
from gasrp_pymoo.io.holdings.columns import price_column
from gasrp_pymoo.io.holdings.dates import days_in_column, stated_day
from gasrp_pymoo.io.holdings.money import currencies_of, on_currencies
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.values import name_key


def read_quotes(source: Source, names: Sequence[str]) -> tuple[dict[str, float], str | None]:
    """The latest price of those of ``names`` that have one, and the day or the days that they are of."""
    wanted = [source.options.column] if source.options.column else []
    rows = keyed_rows(source, names, wanted)
    keyed = in_long_form(keyed_of(source, rows, names, wanted), names)
    if not wanted and (column := price_column(keyed.table.header)) is not None:
        source.options = replace(source.options, column=keyed.table.header[column])
    column, market = value_column(keyed), set(map(name_key, names))
    keyed = of_one_period(keyed, [column], names)
    found = read_column(keyed, names)
    if found.hint:
        source.note("warning", f"Some assets may have a price under another name.{found.hint}")
    keyed = keyed.keeping([name_key(label) in market for label in keyed.labels])
    if text := on_currencies(keyed.labels, currencies_of(keyed.table, column))[0]:
        raise source.error(f"{text} Give all prices in the account's currency.", column=found.heading)
    days = days_in_column(keyed)
    return found.values, " to ".join(dict.fromkeys(days[:1] + days[-1:])) or stated_day(rows, source.path.name)
