"""``gasrp orders``: the orders for any portfolio of a saved result."""

from collections.abc import Sequence
from pathlib import Path

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.readers import read_holdings
from gasrp_pymoo.io.result_file import load_result
from gasrp_pymoo.model.account import Account
from gasrp_pymoo.model.per_asset import PerAsset
from gasrp_pymoo.ordering.of_result import orders_of
from gasrp_pymoo.report.folder import save_orders
from gasrp_pymoo.report.text.layout import Layout
from gasrp_pymoo.report.text.progress import monitored
from gasrp_pymoo.report.text.streams import show, terminal
from gasrp_pymoo.report.text.terminal import caveats, orders_text


def run_orders(path: Path, rank: int | None, alternative: int | None, weights: Path | None, out: Path | None) -> None:
    """Find the orders, save them, and print every one."""
    with monitored() as monitor:
        monitor.progress("Rounding to whole lots", None)
        result = load_result(path)
        given = None if weights is None else _read_weights(weights, result.frontier.names)
        orders = orders_of(result, rank, alternative, given)
        monitor.show_warnings(orders.notes)
    if out is not None:
        save_orders(orders, out, [] if weights is None else [weights.absolute()])
    whose = str(weights) if weights else f"A{alternative}" if alternative else f"#{rank or 1}"
    layout = Layout(*terminal())
    show("\n\n".join([orders_text(result, orders, whose, layout, shortened=False), *caveats(result, layout)]))


def _read_weights(path: Path, names: Sequence[str]) -> PerAsset:
    """Read the file of --weights. An error adds that the flag takes none of the options that the reader suggests."""
    remedy = (
        "--weights takes no options: give it a table with a column of the result's assets and one of their weights."
    )
    try:
        weights = read_holdings(path, names)
    except InputError as error:
        raise InputError(f"{error}\n{remedy}") from None
    if isinstance(weights, Account):
        raise InputError(f"{path} has shares or money. {remedy}")
    return weights
