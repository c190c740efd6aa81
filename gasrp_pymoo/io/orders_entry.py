"""The "orders" of result.json: the best portfolio's orders, and the inputs for those of any other portfolio."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from gasrp_pymoo.frontier.order_inputs import OrderInputs
from gasrp_pymoo.io.stored import Finite, lower_triangle, symmetric
from gasrp_pymoo.model.orders import PricedAccount
from gasrp_pymoo.ordering.of_result import best_orders
from gasrp_pymoo.ordering.order_list import OrderList
from gasrp_pymoo.result import Grading, Result


def orders_entry(result: Result, inputs: OrderInputs) -> dict[str, Any]:
    """The "orders" entry. It has the moments of only the assets held somewhere, as a whole market's can fill 300 MB."""
    best = best_orders(result)
    stored = inputs.of_assets({*_held_anywhere(result), *(best.weights if isinstance(best, OrderList) else ())})
    return {
        "best": _best_entry(best) if isinstance(best, OrderList) else None,
        "refusal": best if isinstance(best, str) else None,
        "account": asdict(inputs.account),
        "grading": result._grading and asdict(result._grading),
        "assets": stored.assets,
        "mean": stored.mean,
        "covariance": lower_triangle(stored.covariance),
    }


def _held_anywhere(result: Result) -> Iterator[str]:
    frontiers = (result.frontier, *(result.esg_frontier.frontiers if result.esg_frontier else ()))
    for compositions in (
        *(each.compositions for each in frontiers),
        result.surface.compositions if result.surface else (),
    ):
        yield from (name for assets in compositions for name in assets)
    for portfolio in (*result.portfolios, *result.alternatives, *(each for _, each in result.sweep)):
        yield from portfolio.weights
    yield from (result.frontier.mandate and result.frontier.mandate.holdings) or ()


def _best_entry(best: OrderList) -> dict[str, Any]:
    """The best portfolio's orders. A NaN, from a stored result that lacked some asset's moments, is written as null."""
    entry: dict[str, Any] = asdict(best) | {"orders": [each._asdict() for each in best.orders]}
    for key in ("before", "after"):
        entry[key] = {name: None if np.isnan(value) else value for name, value in entry[key].items()}
    return {key: value for key, value in entry.items() if key != "chosen"}


class StoredOrders(Finite):
    """What ``orders_entry`` wrote. The best portfolio's orders follow from the rest, so they are not read back."""

    account: PricedAccount
    grading: Grading | None
    assets: tuple[str, ...]
    mean: list[float]
    covariance: list[list[float]]

    def inputs(self) -> OrderInputs:
        """The stored ``OrderInputs``. Raises ValueError if the moments do not fit their assets."""
        if len(self.mean) != (n := len(self.assets)):
            raise ValueError("orders does not have a mean for each of its assets")
        return OrderInputs(self.account, self.assets, np.array(self.mean), symmetric(self.covariance, n))
