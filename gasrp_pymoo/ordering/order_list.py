"""The orders for some weights, with what they leave of the cash and make of the portfolio."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.mandate import NO_TRADE, Mandate
from gasrp_pymoo.frontier.order_inputs import OrderInputs
from gasrp_pymoo.model.account import SHARE_DECIMALS
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.orders import MAY_BE_ADJUSTED, PricedAccount
from gasrp_pymoo.model.per_asset import AssetValues, PerAsset, fractions
from gasrp_pymoo.ordering.nearest import FAR_DISTANCE, nearest_orders
from gasrp_pymoo.ordering.program import SLACK, Rounding
from gasrp_pymoo.ordering.refusals import ALLOWED_MISS, PRINTING_ERROR, remedies

if TYPE_CHECKING:
    import pandas as pd

NO_ORDERS = (
    "There is no account to make orders for. Add [orders] to the case file, or give the model orders=Orders(...), and "
    "run it again."
)

Membership = Callable[[Mapping[str, float], float, float], float]
"""Grades weights with their return and their variance."""


class Order(NamedTuple):
    """One asset's line. The last three are in shares, and the ``order`` of a sale is negative."""

    asset: str
    price: float
    held: float
    target: float
    order: float


@dataclass(frozen=True)
class OrderList:
    """The orders for one portfolio. Users get them as the table of ``to_frame``.

    Attributes:
        orders: the sales first.
        capital, costs, cash_left: in the account's money.
        distance: the sum of the differences between ``weights`` and ``chosen``.
        chosen: the weights that were asked for.
        weights: those of what is invested after trading.
        before, after: the return, risk, turnover and any score and membership, before and after rounding.
        notes: on the prices, and on where the orders depart from the chosen portfolio.
    """

    orders: list[Order]
    capital: float
    costs: float
    cash_left: float
    distance: float
    chosen: dict[str, float]
    weights: dict[str, float]
    before: dict[str, float]
    after: dict[str, float]
    notes: list[Note]

    def to_frame(self) -> "pd.DataFrame":
        """The table that users get, with the rest in its ``attrs``. Warnings are raised at their call."""
        import pandas as pd

        frame = pd.DataFrame(self.orders, columns=Order._fields).set_index("asset")
        frame.attrs = {key: value for key, value in vars(self).items() if key not in ("orders", "chosen")}
        frame.attrs["notes"] = tuple(note.text for note in self.notes)
        for note in self.notes:
            if note.kind == "warning":
                warnings.warn(note.text, InputWarning, stacklevel=3)
        return frame


def order_list(
    frontier: Frontier,
    weights: PerAsset,
    scores: Mapping[str, float] | None = None,
    membership: Membership | None = None,
) -> OrderList:
    """The orders for any weights, under a frontier's mandate. Raises InputError if there are none."""
    inputs, mandate = frontier._orders, frontier.mandate
    if inputs is None or mandate is None:
        raise InputError(NO_ORDERS)
    chosen = _checked_weights(weights, frontier.names)
    rounding, (shares, is_proved), tight_limits = nearest_orders(frontier, inputs.account, chosen)
    assert shares is not None
    values = shares * rounding.prices
    rounded = dict(compress(zip(rounding.assets, (values / values.sum()).tolist(), strict=True), values > 0))
    before, after = (_figures(each, inputs, mandate, scores, membership) for each in (chosen, rounded))
    before["turnover"] = float((rounding.weights - rounding.held * rounding.prices / rounding.capital).clip(0).sum())
    after["turnover"] = float(rounding.purchases(shares).sum())
    orders = _sales_first(rounding, shares)
    notes = [
        *_on_prices(inputs.account, orders),
        *_remarks(rounding, shares, orders, is_proved, inputs.account.deposit),
    ]
    if tight_limits and rounded.keys() != chosen.keys():
        text = f"The chosen assets alone leave no room for rounding under {tight_limits}."
        notes.append(Note("warning", f"{text} To keep to them, loosen that a little and run the case again."))
    if unknown := sorted({*chosen, *rounded} - set(inputs.assets)):
        text = f"The saved result has no mean or covariance for {listed(unknown)}, so some figures are missing"
        notes.append(Note("assumed", f"{text}. A result that has not been saved gives them for any weights."))
    return OrderList(
        orders,
        rounding.capital,
        rounding.cost(shares),
        max(rounding.cash_left(shares), 0.0),
        float(np.abs(values / values.sum() - rounding.weights).sum()),
        chosen,
        rounded,
        before,
        after,
        notes,
    )


def _checked_weights(weights: PerAsset, names: tuple[str, ...]) -> dict[str, float]:
    """The weights above zero, scaled to sum to 1."""
    x = fractions(AssetValues.parse(weights, "weights").with_default(0), names, "weights")
    if abs(x.sum() - 1) > PRINTING_ERROR:
        raise InputError(
            f"The weights sum to {x.sum():.6g}; give fractions that sum to 1. To keep cash aside, lower the deposit."
        )
    x = np.where(x > NO_TRADE, x, 0.0)
    return dict(compress(zip(names, (x / x.sum()).tolist(), strict=True), x > 0))


def _figures(
    weights: dict[str, float],
    inputs: OrderInputs,
    mandate: Mandate,
    scores: Mapping[str, float] | None,
    membership: Membership | None,
) -> dict[str, float]:
    """The return after costs, the risk, and any score and membership of these weights."""
    gross, variance = inputs.moments_of(weights)
    r = gross - sum(trade.cost for trade in mandate.trades_to(weights))
    figures = {"return": r, "risk": variance**0.5}
    if scores is not None:
        figures["score"] = sum(scores[name] * weight for name, weight in weights.items())
    if membership is not None:
        figures["membership"] = np.nan if np.isnan(r) else membership(weights, r, variance)
    return figures


def _sales_first(rounding: Rounding, shares: Floats) -> list[Order]:
    """The sales, the purchases and what stays as it is, each from the largest value."""
    counts = (rounding.held, shares, shares - rounding.held)
    columns = (rounding.prices, *(np.array([round(n, SHARE_DECIMALS) + 0.0 for n in each.tolist()]) for each in counts))
    orders = [Order(*row) for row in zip(rounding.assets, *(each.tolist() for each in columns), strict=True)]
    return sorted(
        (each for each in orders if each.held or each.target),
        key=lambda each: (each.order >= 0, each.order == 0, -abs(each.order or each.held) * each.price),
    )


def _on_prices(account: PricedAccount, orders: list[Order]) -> Iterator[Note]:
    for quotes in account.quotes:
        if assets := [each.asset for each in orders if each.asset in quotes.prices]:
            which = "all assets" if len(assets) == len(orders) else listed(assets, 50)
            text = f"For {which}, the orders use {quotes}."
            yield Note("warning", f"{text} {MAY_BE_ADJUSTED}") if quotes.origin == "market" else Note("read", text)


def _remarks(
    rounding: Rounding, shares: Floats, orders: list[Order], is_proved: bool, deposit: float
) -> Iterator[Note]:
    """A note for each way in which the orders are not simply the chosen weights, rounded."""
    assets, chosen = np.array(rounding.assets, object), rounding.weights > 0
    values = shares * rounding.prices
    excesses = (rule.excess(values / values.sum(), rounding.purchases(shares)).max() for rule in rounding.rules)
    if missed := [rule.name for rule, excess in zip(rounding.rules, excesses, strict=True) if excess > SLACK]:
        text = (
            f"The limits leave no room for rounding, so the orders miss {listed(missed)}, by up to {ALLOWED_MISS:.3%}."
        )
        yield Note("warning", text)
    distance, idle = rounding.distance(shares), max(rounding.cash_left(shares), 0.0) / rounding.capital
    if distance + idle > FAR_DISTANCE:
        yield Note(
            "warning",
            f"The orders miss the chosen weights by {distance:.0%} of the capital, and leave {idle:.0%} of it in cash. "
            + remedies(rounding, deposit),
        )
    small = [each.asset for each in orders if 0 < -each.order * each.price < rounding.min_order * (1 - 1e-9)]
    if len(added := assets[~chosen & (shares > rounding.held)]):
        yield Note("warning", f"Not chosen, but bought to meet the limits: {listed(added, 50)}.")
    if len(dropped := assets[chosen & (shares == 0)]):
        yield Note("assumed", f"Chosen, but not held after rounding: {listed(dropped, 50)}.")
    if len(kept := assets[~chosen & (shares > 0) & (shares <= rounding.held)]):
        yield Note("assumed", f"Not chosen, but kept: {listed(kept, 50)}.")
    if small:
        yield Note("warning", f"Sold although below min_order, as it cannot stay: {listed(small, 50)}.")
    if not is_proved:
        text = f"These are the nearest orders found among {counted(len(assets), 'asset')}; nearer ones may exist."
        yield Note("assumed", text)
