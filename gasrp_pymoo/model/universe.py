"""A model as plain arrays, which is what the numerical code works on.

What depends on the limits on weights is in ``frontier/qp/weights.py``. This module has what the counts alone settle.
"""

from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._jit import kernel
from gasrp_pymoo._types import Bools, Floats, Ints

BUDGET_SLACK = 1e-10
"""How far bounds may miss the budget: ten buy-ins of 0.1 do not sum to exactly 1 in floating point."""

LIMIT_SLACK = 1e-9
"""How far a portfolio may miss a limit on weights, whose coefficients lie from 0 to 1."""

NO_WEIGHT = 1e-11
"""A weight up to this is the rounding of zero."""

COUNT, BUY_INS, CAPS, FIRST_GROUP = range(4)
"""The rows of ``Universe.rules``."""


class Universe(NamedTuple):
    """The arrays of a market of n assets and its constraints.

    A binary composition y meets the *rules* when ``least <= rules @ y <= most`` and ``required <= y <= allowed``. Its
    weights x sum to 1, lie from ``lower`` to ``upper``, and meet the *limits*: ``floors <= limits @ x <= ceilings``,
    and purchases of at most ``max_turnover``. Every entry of ``rules`` and ``limits`` lies from 0 to 1.

    Attributes:
        mean: relative to the benchmark if the model is, and less the cost of selling all the ``holdings``. So the net
            return of x is ``mean @ x - costs @ (|x - holdings| - holdings)``, to which an asset that is not in the
            composition adds nothing.
        lower: the buy-ins, raised where ``max_deviation`` asks for more.
        upper: the caps, lowered where ``max_deviation`` allows less.
        rules: the linear constraints on y. The rows are the count, the sum of the buy-ins and the sum of the caps; from
            ``FIRST_GROUP`` on come the counts of groups, and then those that the limits imply.
        limits: the linear constraints on x: the weights of groups, and exposures.
        trading: whether the holdings matter, through a cost or a limit on turnover.
    """

    mean: Floats
    covariance: Floats
    lower: Floats
    upper: Floats
    rules: Floats
    least: Floats
    most: Floats
    required: Bools
    allowed: Bools
    limits: Floats
    floors: Floats
    ceilings: Floats
    holdings: Floats
    costs: Floats
    max_turnover: float = np.inf
    trading: bool = False


def has_buy_ins(universe: Universe) -> bool:
    """Whether any asset may be left out, but not held in small amounts. A required asset's buy-in is a plain bound."""
    return bool(universe.lower[universe.allowed & ~universe.required].any())


def has_limits(universe: Universe) -> bool:
    """Whether anything but the bounds and the budget limits the weights."""
    return len(universe.limits) > 0 or universe.max_turnover < np.inf


def meets_rules(universe: Universe, y: Bools) -> Any:
    """Whether each composition, along the last axis of ``y``, meets the rules. Without limits it is then feasible."""
    totals = y @ universe.rules.T
    within = ((totals >= universe.least) & (totals <= universe.most)).all(axis=-1)
    return within & ((y >= universe.required) & (y <= universe.allowed)).all(axis=-1)


def net_return(universe: Universe, held: Ints | slice, weights: Floats) -> Any:
    """The return, net of costs, of each row of ``weights`` on the assets ``held``."""
    gross, holdings = weights @ universe.mean[held], universe.holdings[held]
    return gross - (abs(weights - holdings) - holdings) @ universe.costs[held] if universe.trading else gross


def least_return(universe: Universe) -> float:
    """A return that no portfolio is below."""
    return float((universe.mean - universe.costs).min())


@kernel
def return_scale(universe: Universe) -> float:
    """A size that no net return exceeds by much, to measure their rounding against. It is 1 if all are zero."""
    greatest = 0.0
    for i in range(len(universe.mean)):
        greatest = max(greatest, abs(universe.mean[i]) + universe.costs[i])
    return greatest if greatest > 0 else 1.0


def with_criterion(universe: Universe, values: Floats) -> Universe:
    """The same feasible set, with ``values @ x`` in place of the net return."""
    return universe._replace(mean=np.array(values, dtype=float), costs=np.zeros(len(values)))


def with_limits(universe: Universe, rows: Floats | Bools, floors: Any = -np.inf, ceilings: Any = np.inf) -> Universe:
    """The same problem under further limits on weights. Their coefficients lie from 0 to 1."""
    count = len(np.atleast_2d(rows))
    return universe._replace(
        limits=np.vstack([universe.limits, rows]),
        floors=np.append(universe.floors, np.full(count, floors)),
        ceilings=np.append(universe.ceilings, np.full(count, ceilings)),
    )


def long_only(universe: Universe) -> Universe:
    """The same returns and risks, with any long-only weights allowed. The rules stay, but no tracer reads them."""
    n = len(universe.mean)
    no_limits = {name: getattr(universe, name)[:0] for name in ("limits", "floors", "ceilings")}
    return universe._replace(lower=np.zeros(n), upper=np.ones(n), max_turnover=np.inf, **no_limits)


def really_held(universe: Universe, held: Ints, weights: Floats) -> Bools:
    """Which of ``held`` have weight in some row of ``weights``; without buy-ins not all need to.

    All of them, if the rules count on those that have none.
    """
    used = (np.atleast_2d(weights) > NO_WEIGHT).any(axis=0) | universe.required[held] | (universe.lower[held] > 0)
    if used.all():
        return used
    y = np.zeros(len(universe.mean), dtype=bool)
    y[held[used]] = True
    return used | ~meets_rules(universe, y)


def restricted(universe: Universe, assets: Ints) -> Universe:
    """The same problem on these assets alone, which must include the required ones."""
    vectors = ("mean", "lower", "upper", "required", "allowed", "holdings", "costs")
    some = {name: getattr(universe, name)[assets] for name in vectors}
    some |= {name: np.ascontiguousarray(getattr(universe, name)[:, assets]) for name in ("rules", "limits")}
    return universe._replace(covariance=universe.covariance[np.ix_(assets, assets)], **some)


def count_range(universe: Universe) -> tuple[int, int]:
    """Bounds on the number of assets held, from the count limits, the buy-ins and the caps."""
    optional = universe.allowed & ~universe.required
    fixed = universe.rules @ universe.required
    buy_ins = fixed[BUY_INS] + np.cumsum(np.append(0.0, np.sort(universe.lower[optional])))
    caps = fixed[CAPS] + np.cumsum(np.append(0.0, np.sort(universe.upper[optional])[::-1]))
    fewest = fixed[COUNT] + np.count_nonzero(caps < universe.least[CAPS])
    most = fixed[COUNT] + np.count_nonzero(buy_ins <= universe.most[BUY_INS]) - 1
    return int(max(fewest, universe.least[COUNT])), int(min(most, universe.most[COUNT]))


def fill_budget(lower: Floats, wanted: Floats, order: Ints) -> Floats:
    """Start from the weights ``lower``, and raise each to ``wanted``, in ``order``, until the budget is spent."""
    raises = np.take_along_axis(wanted - lower, order, axis=-1)
    granted = np.clip(1 - lower.sum() - (np.cumsum(raises, axis=-1) - raises), 0, raises)
    return lower + np.take_along_axis(granted, np.argsort(order, axis=-1), axis=-1)


def top_without_limits(universe: Universe, y: Bools) -> float:
    """The greatest return of a composition under its bounds alone, with no limits on weights and no costs."""
    mean = universe.mean[y]
    return float(mean @ fill_budget(universe.lower[y], universe.upper[y], np.argsort(-mean, kind="stable")))
