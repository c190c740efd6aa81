"""``gasrp orders``: the orders for any portfolio of a saved result."""

from pathlib import Path

from gasrp_pymoo.io.readers import read_holdings
from gasrp_pymoo.io.result_file import load_result
from gasrp_pymoo.ordering.of_result import orders_of
from gasrp_pymoo.report.folder import save_orders
from gasrp_pymoo.report.text.layout import Layout
from gasrp_pymoo.report.text.progress import monitored
from gasrp_pymoo.report.text.streams import show, terminal
from gasrp_pymoo.report.text.terminal import orders_text


def run_orders(path: Path, rank: int | None, alternative: int | None, weights: Path | None, out: Path | None) -> None:
    """Find the orders, save them, and print every one."""
    with monitored() as monitor:
        monitor.progress("Rounding to whole lots", None)
        result = load_result(path)
        given = None if weights is None else read_holdings(weights, result.frontier.names)
        orders = orders_of(result, rank, alternative, given)
        monitor.show_warnings(orders.notes)
    if out is not None:
        save_orders(orders, out, [] if weights is None else [weights.absolute()])
    whose = str(weights) if weights else f"A{alternative}" if alternative else f"#{rank or 1}"
    show(orders_text(result, orders, whose, Layout(*terminal()), shortened=False))
