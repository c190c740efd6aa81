"""The files of a result."""

from collections.abc import Callable, Collection
from os import PathLike
from pathlib import Path

from gasrp_pymoo.frontier.frontier import checked_frontier
from gasrp_pymoo.frontier.mandate import Mandate
from gasrp_pymoo.frontier.surface.page import TITLE
from gasrp_pymoo.io.files import write_atomically
from gasrp_pymoo.io.guard import IsOwn, check_outputs, is_marked, is_plot, may_replace, opens_with, page_titled
from gasrp_pymoo.io.result_file import FILE_NAME, result_json
from gasrp_pymoo.ordering.of_result import best_orders
from gasrp_pymoo.ordering.order_list import Order, OrderList
from gasrp_pymoo.report import csv_files
from gasrp_pymoo.report.explore.page import page_of
from gasrp_pymoo.report.html.page import report_html
from gasrp_pymoo.report.plots.images import frontier_png
from gasrp_pymoo.result import Result

EXPLORE = "explore.html"
"""A later result without a surface does not delete this page: it stands alone, and served to choose the targets."""

ORDERS = "orders.csv"

_UNMARKED_DPI, _UNMARKED_SIZES = 150, ((1125, 750), (1800, 750))
"""The resolution and the sizes in pixels of frontier.png before version 0.3.0, which lacked this package's mark."""


def _is_own_plot(path: Path) -> bool:
    """Whether a frontier.png is this package's.

    One without its mark must have an old plot's size, and lie beside a result.json that lacks "checked".
    """
    return is_marked(path) or (
        any(is_plot(path, _UNMARKED_DPI, size) for size in _UNMARKED_SIZES)
        and b'"checked": true' not in path.with_name(FILE_NAME).read_bytes()
    )


def _best_orders_csv(result: Result) -> bytes:
    orders = best_orders(result)
    assert isinstance(orders, OrderList)
    return csv_files.orders_csv(orders)


_FILES: dict[str, tuple[Callable[[Result], str | bytes], IsOwn]] = {
    FILE_NAME: (result_json, opens_with(r'\{\s*"format": \d+,\s*"versions": \{[^}]*\},\s*"run": \{\s*"algorithm"')),
    "frontier.csv": (csv_files.frontier_csv, opens_with(",".join(csv_files.FRONTIER_HEADER) + "\n")),
    "portfolios.csv": (csv_files.portfolios_csv, opens_with(",".join(csv_files.PORTFOLIOS_HEADER))),
    "frontier.png": (frontier_png, _is_own_plot),
    "report.html": (report_html, page_titled(r"(Portfolio report|Efficient frontier)( \(cut short\))?")),
    "limits.csv": (csv_files.limits_csv, opens_with(",".join(csv_files.LIMITS_HEADER) + "\n")),
    "trades.csv": (csv_files.trades_csv, opens_with(",".join(csv_files.TRADES_HEADER) + "\n")),
    ORDERS: (_best_orders_csv, opens_with(",".join(Order._fields) + "\n")),
    EXPLORE: (lambda result: page_of(result).html, page_titled(TITLE)),
}
"""For each file, the function that makes it, and the test that recognises an earlier result's copy.

Only some results have the last four files.
"""


def files_of(ranked_under: Mandate | None, *, surface: bool = False, orders: bool = False) -> dict[str, IsOwn]:
    """The files that a result writes, each with the test that recognises an earlier copy.

    ``ranked_under`` is the mandate of its ranked portfolios, or None if it has no mandate or no portfolios.
    """
    has = {
        "limits.csv": ranked_under is not None
        and (ranked_under.max_deviation is not None or any(limit.kind != "count" for limit in ranked_under.limits)),
        "trades.csv": ranked_under is not None and ranked_under.holdings is not None,
        ORDERS: orders and ranked_under is not None,
        EXPLORE: surface,
    }
    return {name: is_own for name, (_, is_own) in _FILES.items() if has.get(name, True)}


def check_folder(folder: Path, files: dict[str, IsOwn], inputs: Collection[Path]) -> None:
    """Refuse a folder that cannot be written, or in which one of these files must not be replaced."""
    check_outputs(folder, files, inputs, "a result's")


def save_result(result: Result, folder: str | PathLike[str]) -> None:
    """Write a result's files. All are made before any is replaced, so that a stop while drawing mixes no two runs."""
    inputs = checked_frontier(result.frontier)._inputs
    mandate, orders = result.frontier.mandate if result.portfolios else None, best_orders(result)
    files = files_of(mandate, surface=result.surface is not None, orders=isinstance(orders, OrderList))
    check_folder(Path(folder), files, inputs)
    contents = {name: make(result) for name, (make, _) in _FILES.items() if name in files}
    for name, (_, is_own) in _FILES.items():
        path = Path(folder, name)
        if name in contents:
            write_atomically(path, contents[name])
        elif name != EXPLORE and may_replace(path, is_own, inputs):  # a stale file would pass for this run's
            path.unlink(missing_ok=True)


def save_orders(orders: OrderList, folder: Path, inputs: Collection[Path]) -> None:
    """Write orders.csv alone."""
    check_folder(folder, {ORDERS: _FILES[ORDERS][1]}, inputs)
    write_atomically(folder / ORDERS, csv_files.orders_csv(orders))
