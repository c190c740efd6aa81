"""The tables of a mandate: its limits, the sectors and the trades, each with a column for every portfolio."""

from collections.abc import Callable, Mapping

from gasrp_pymoo.frontier.arc import MANY_HOLDINGS
from gasrp_pymoo.frontier.mandate import Limit, Mandate, Reading
from gasrp_pymoo.report.geometry import efficient_portfolios
from gasrp_pymoo.report.text.layout import Row, Table
from gasrp_pymoo.report.text.numbers import Scale, Scales, percent, percent_for
from gasrp_pymoo.report.text.tables import MOST_ROWS, TOP
from gasrp_pymoo.report.text.units import Units
from gasrp_pymoo.result import Result

Columns = Mapping[str, Mapping[str, float]]
"""The weights of some portfolios, by their headings."""

_ALONG_FRONTIER = 5

_BINDS, _SLACK = "*", " "


def ranked(result: Result, first: int = 0, last: int = TOP) -> Columns:
    """The weights of the ranked portfolios ``[first:last]``; if none are ranked, of a few along the frontier."""
    if result.portfolios:
        return {f"#{rank}": each.weights for rank, each in enumerate(result.portfolios[first:last], first + 1)}
    write, points = Scales.of(result), efficient_portfolios(result.frontier, _ALONG_FRONTIER)
    return {write.returns(each.expected_return): each.weights for each in points}


def alternatives(result: Result) -> Columns:
    """The best portfolio and its alternatives."""
    return {**ranked(result, 0, 1), **{f"A{i}": each.weights for i, each in enumerate(result.alternatives, 1)}}


def whose(result: Result) -> str:
    """Words for a caption that say what the columns of :func:`ranked` are, unless they are ranks."""
    return "" if result.portfolios else f" along the frontier, by {Units.of(result.frontier).returns}"


def of_mandate(result: Result, columns: Columns) -> list[Table]:
    """The limits, the sectors for each kind of label, and the trades, as far as the result has them."""
    mandate = result.frontier.mandate
    return tables_of(mandate, columns, whose(result)) if mandate is not None and columns else []


def tables_of(mandate: Mandate, columns: Columns, where: str = "") -> list[Table]:
    """The tables of a mandate's limits, sectors and trades, less the empty ones. ``where`` is added to each caption."""
    found = [_limits(mandate, columns, where), *_sectors(mandate, columns, where), _trades(mandate, columns, where)]
    return [table for table in found if table.rows]


def _limits(mandate: Mandate, columns: Columns, whose: str) -> Table:
    """The table of the limits, except those on sectors' weights, which the table of sectors shows."""
    by_limit = zip(*map(mandate.limits_at, columns.values()), strict=True)
    rows = [readings for readings in by_limit if readings[0].kind != "weight" or readings[0].partition is None]
    return _table("limit", rows, columns, f"Limits{whose} (* binds)")


def _sectors(mandate: Mandate, columns: Columns, whose: str) -> list[Table]:
    partitions: dict[str, list[tuple[Reading, ...]]] = {}
    for readings in zip(*map(mandate.sectors_at, columns.values()), strict=True):
        partitions.setdefault(readings[0].partition, []).append(readings)
    return [_table(name, rows, columns, f"Weights by {name}{whose} (* binds)") for name, rows in partitions.items()]


def _table(heading: str, rows: list[tuple[Reading, ...]], columns: Columns, caption: str) -> Table:
    stated = [key for key in ("min", "max", "benchmark") if any(getattr(row[0], key) is not None for row in rows)]
    lines = []
    for readings in rows:
        write = _writer(readings, columns)
        bounds = [_shared({getattr(each, key) for each in readings}, write) for key in stated]
        values = [write(each.value) + (_BINDS if each.binds else _SLACK) for each in readings]
        lines.append(Row([name_of(readings[0]), *bounds, *values]))
    return Table(Row([heading, *stated, *(name + _SLACK for name in columns)]), lines, caption=caption)


def _shared(bounds: set[float | None], write: Callable[[float], str]) -> str:
    """A bound as text, or "varies" if it differs between portfolios, as a buy-in or a cap of different assets may."""
    bound = bounds.pop()
    return "varies" if bounds else "-" if bound is None else write(bound)


def name_of(reading: Reading | Limit) -> str:
    """What a table calls a limit."""
    if reading.kind == "count" and reading.name != "assets held":
        return f"assets in {reading.name}" + (f" of {reading.partition}" if reading.partition else "")
    return f"weight of {reading.name}" if reading.kind == "weight" and reading.partition is None else reading.name


def _writer(readings: tuple[Reading, ...], columns: Columns) -> Callable[[float], str]:
    first = readings[0]
    if first.kind == "exposure":
        numbers = (first.min, first.max, first.benchmark, *(each.value for each in readings))
        return Scale.of([max(abs(number) for number in numbers if number is not None)])
    if first.kind in ("holding", "deviation"):
        return percent_for(*columns.values())
    return "{:.0f}".format if first.kind == "count" else percent


def _trades(mandate: Mandate, columns: Columns, whose: str) -> Table:
    header = Row(["asset", "held now", *columns])
    if mandate.holdings is None:
        return Table(header, [])
    trades = [{trade.asset: trade for trade in mandate.trades_to(weights)} for weights in columns.values()]
    held, write = mandate.holdings, percent_for(mandate.holdings, *columns.values())
    assets = sorted(
        dict.fromkeys([*(asset for each in trades for asset in each), *held]), key=lambda a: -held.get(a, 0)
    )
    rows = {}
    for asset in assets:
        changes = (_signed(each[asset].trade, write) if asset in each else "-" for each in trades)
        rows[asset] = Row([asset, write(held[asset]) if asset in held else "-", *changes])
    bought = [write(sum(max(trade.trade, 0.0) for trade in each.values())) for each in trades]
    costs = [f"{sum(trade.cost for trade in each.values()):.3%}" for each in trades]
    sums = [Row(["all purchases", "", *bought], marked=True), Row(["cost of trading", "", *costs], marked=True)]
    whole = Table(header, [*rows.values(), *sums], caption=f"Trades{whose} (+ buy, - sell)")
    if all(len(each) <= MANY_HOLDINGS for each in (held, *columns.values())):
        return whole
    size = {asset: abs(trade.trade) for asset, trade in trades[0].items()}
    largest = [rows[asset] for asset in sorted(assets, key=lambda asset: -round(size.get(asset, 0), 9))[:MOST_ROWS]]
    count = Row(["assets traded", "", *(str(len(each)) for each in trades)])
    footnote = f"The {MOST_ROWS} largest trades of the first portfolio, among {len(assets):,} assets."
    return Table(header, [*largest, count, *sums], footnote, whole.caption, whole)


def _signed(trade: float, write: Callable[[float], str]) -> str:
    return ("+" if trade > 0 else "-") + write(abs(trade))
