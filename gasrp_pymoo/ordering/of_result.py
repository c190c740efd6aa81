"""The orders for one of a result's portfolios, graded as its ranking was."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.frontier import parabolas_of
from gasrp_pymoo.fuzzy.memberships import MEMBERSHIP, Decision, grades
from gasrp_pymoo.model.per_asset import PerAsset
from gasrp_pymoo.model.values import whole
from gasrp_pymoo.ordering.order_list import NO_ORDERS, OrderList, order_list
from gasrp_pymoo.result import Result


def orders_of(
    result: Result, rank: int | None = None, alternative: int | None = None, weights: PerAsset = None
) -> OrderList:
    """The orders for a rank, an alternative or any weights, as ``Result.orders`` describes them."""
    if result.frontier._orders is None:
        raise InputError(NO_ORDERS)
    if sum(each is not None for each in (rank, alternative, weights)) > 1:
        raise InputError("Orders are for one portfolio; give only one of rank, alternative and weights.")
    if weights is None:
        weights = (
            _weights_of(result, "rank", rank)
            if alternative is None
            else _weights_of(result, "alternative", alternative)
        )
    if (grading := result._grading) is None:
        scored = result.surface or result.esg_frontier
        return order_list(result.frontier, weights, scored.scores if scored else None)
    assert result.preferences is not None
    decision = Decision(
        parabolas_of(result.frontier),
        **asdict(result.preferences),
        weight=float(result.weight or 0),
        greatest_degree=grading.greatest_degree,
    )

    def membership(held: Mapping[str, float], r: float, variance: float) -> float:
        degree = sum(grading.degrees[name] * weight for name, weight in held.items())
        return float(grades(decision, np.array([r]), np.array([variance]), np.array([degree]))[0, MEMBERSHIP])

    return order_list(result.frontier, weights, grading.scores, membership)


def orders_or_refusal(result: Result) -> OrderList | str:
    """The best portfolio's orders, or the reason why there are none."""
    try:
        return orders_of(result)
    except InputError as error:
        return str(error)


def best_orders(result: Result) -> OrderList | str | None:
    """``orders_or_refusal``, found only once for a result; None if it has no portfolio or no ``Orders``."""
    return result._best_orders


def _weights_of(result: Result, kind: str, number: int | None) -> Mapping[str, float]:
    portfolios = result.portfolios if kind == "rank" else result.alternatives
    number = whole(1 if number is None else number, kind, least=1)
    if number > len(portfolios):
        remedy = f"choose from 1 to {len(portfolios)}" if portfolios else "it has none, so give weights"
        raise InputError(f"This result has no {kind} {number}; {remedy}.")
    return portfolios[number - 1].weights
