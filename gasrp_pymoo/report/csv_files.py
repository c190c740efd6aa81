"""A result's CSV files."""

from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING

from gasrp_pymoo.io.files import csv_bytes, frame_csv
from gasrp_pymoo.ordering.order_list import Order, OrderList
from gasrp_pymoo.result import RANKING_COLUMNS, Result, ranking_row

if TYPE_CHECKING:
    import pandas as pd

LIMITS_HEADER = ("rank", "name", "kind", "partition", "value", "min", "max", "benchmark", "binds", "cut_short")
TRADES_HEADER = ("rank", "asset", "current", "target", "trade", "cost", "cut_short")

_ARC_NUMBERS = ("r_min", "r_max", "risk_min", "risk_max", "a", "b", "c")
_ARC_LISTS = ("assets", "at_lower", "at_upper", "weights_at_r_min", "weights_at_r_max")

FRONTIER_HEADER = ("arc", *_ARC_NUMBERS, *_ARC_LISTS, "cut_short")
PORTFOLIOS_HEADER = ("rank", *RANKING_COLUMNS[:-1], "cut_short")


def frontier_csv(result: Result) -> bytes:
    """A row for each arc."""
    joined = lru_cache(2 * len(_ARC_LISTS))(_joined)  # consecutive arcs often repeat assets and weights
    rows = (
        [
            number,
            *(getattr(arc, column) for column in _ARC_NUMBERS),
            *(joined(getattr(arc, column)) for column in _ARC_LISTS),
            result.cut_short,
        ]
        for number, arc in enumerate(result.frontier.arcs, 1)
    )
    return csv_bytes(FRONTIER_HEADER, rows)


def portfolios_csv(result: Result) -> bytes:
    """A row for each ranked portfolio.

    The prefix "weight_" keeps an asset's name as text, and apart from other columns.
    """
    in_any = {name for each in result.portfolios for name in each.weights}
    held = [name for name in result.frontier.names if name in in_any]
    rows = (
        [rank, *ranking_row(each)[:-1], result.cut_short, *(each.weights.get(name, 0.0) for name in held)]
        for rank, each in enumerate(result.portfolios, 1)
    )
    return csv_bytes([*PORTFOLIOS_HEADER, *(f"weight_{name}" for name in held)], rows)


def limits_csv(result: Result) -> bytes:
    """A row for each ranked portfolio and each limit or sector."""
    import pandas as pd

    sectors = result.sectors().assign(kind="weight")
    unlimited = sectors[sectors["min"].isna() & sectors["max"].isna()]
    frame = pd.concat([result.limits(), unlimited]) if len(unlimited) else result.limits()
    return _by_rank(frame, LIMITS_HEADER, result)


def trades_csv(result: Result) -> bytes:
    """A row for each ranked portfolio and each asset that it trades."""
    return _by_rank(result.trades(), TRADES_HEADER, result)


def orders_csv(orders: OrderList) -> bytes:
    """A row for each asset, the sales first. A whole number of shares has no decimal point, as brokers want it."""
    rows = (
        [asset, price, *(int(n) if n.is_integer() else n for n in shares)] for asset, price, *shares in orders.orders
    )
    return csv_bytes(Order._fields, rows)


def _by_rank(frame: "pd.DataFrame", header: tuple[str, ...], result: Result) -> bytes:
    frame = frame.reset_index().sort_values("rank", kind="stable").assign(cut_short=result.cut_short)[list(header)]
    return frame_csv(frame)


def _joined(items: Iterable[object]) -> str:
    return " | ".join(map(str, items))
