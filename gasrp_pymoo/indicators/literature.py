"""The measures that papers report on OR-Library's markets. All compare with the unconstrained long-only frontier."""

from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.indicators.arguments import (
    CHECK_COLUMNS,
    frontier_of,
    is_frontier,
    points_of,
    unconstrained_frontier,
    warn,
    with_usual_signs,
)
from gasrp_pymoo.indicators.fronts import sampled
from gasrp_pymoo.model.market import Market
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.model.values import whole

TABLE_POINTS, LOSS_STRIDE = 2000, 20
"""OR-Library's portef files have this many evenly spaced returns, and the percentage loss takes every 20th."""

NO_VARIANCE = 1e-10
"""A share of the greatest variance that is the rounding of zero, as with cash or a benchmark that can be held."""

IMPOSSIBLE = 0.02
"""Points that beat the unconstrained frontier by more than this share of its range were not merely rounded."""


def average_percentage_loss(front: Any, market: Any, returns: Any = None) -> float:
    """The mean excess of variance over the unconstrained frontier, in percent of the latter.

    Args:
        front: a Frontier, a Result, or an array of shape (m, 2) with rows of (risk, return).
        market: a Market, a Model, or the unconstrained frontier itself.
        returns: the returns to compare at, shape (k,). The default is every 20th, from the lowest, of 2,000 evenly
            spaced over the unconstrained frontier, less any at which that has no risk.

    Returns:
        The loss in percent; lower is better. It is infinite, with a warning, if the front misses one of the returns.

    Raises:
        InputError: if the unconstrained frontier does not reach one of ``returns``, or has no risk there.

    Example:
        >>> import gasrp_pymoo as gp
        >>> market = gp.Market([0.04, 0.08], [[0.01, 0], [0, 0.01]])
        >>> round(average_percentage_loss([(0.1, 0.08)], market, returns=[0.06, 0.08]), 6)
        50.0
    """
    front, unconstrained = _checked(front, market)
    frontier = frontier_of(front, "front")
    wanted = default_returns(unconstrained) if returns is None else _checked_returns(returns, unconstrained)
    loss = percentage_loss(frontier, unconstrained, wanted)
    if np.isinf(loss):
        warn(
            f"The front's returns end at {frontier.return_range[1]:g}, below {wanted.max():g}, so its loss is "
            "infinite. Give returns=, with those that the constraints allow."
        )
    return loss


def chang_error(front: Any, market: Any, *, trade_offs: int | None = 50) -> float:
    """The mean percentage error of Chang, Meade, Beasley and Sharaiha (2000), under their protocol.

    For each λ = 0, 1/49, ..., 1, take the front's portfolio with the least λ variance - (1 - λ) return. Its error is
    the smaller of two percentage distances to the unconstrained frontier: in standard deviation, and in return. This
    is the only figure to hold against Chang's published errors, which have exactly 10 assets and a buy-in of 0.01.

    Args:
        front: a Frontier, a Result, or an array of shape (m, 2) with rows of (risk, return).
        market: a Market, a Model, or the unconstrained frontier itself.
        trade_offs: the number of λ, at least 2. None takes each row of ``front`` as it is, dominated or not, which
            suits the 50 answers of a heuristic that ran once for each λ.

    Returns:
        The mean error in percent; lower is better.

    Example:
        >>> import gasrp_pymoo as gp
        >>> market = gp.Market([0.04, 0.08], [[0.01, 0], [0, 0.01]])
        >>> round(chang_error([(0.1, 0.072)], market), 6)
        10.0
    """
    front, unconstrained = _checked(front, market)
    return _mean_error(*_portfolios(front, trade_offs), unconstrained)


def mean_percentage_error(front: Any, market: Any) -> float:
    """Chang's distance averaged over evenly spaced returns. It is not a published figure: see ``chang_error``.

    The portfolios are the efficient ones for 1,000 returns over the front's own range. Chang's crowd at its two ends,
    so the two differ widely: on port1 with exactly 10 assets this gives 0.656, and ``chang_error`` 1.096.

    Args:
        front: a Frontier, a Result, or an array of shape (m, 2) with rows of (risk, return).
        market: a Market, a Model, or the unconstrained frontier itself.

    Returns:
        The mean error in percent; lower is better.
    """
    front, unconstrained = _checked(front, market)
    frontier = frontier_of(front, "front")
    return _mean_error(*sampled(frontier, frontier.return_range), unconstrained)


def mean_euclidean_distance(front: Any, market: Any, *, trade_offs: int | None = 50) -> float:
    """Cura's (2009) first measure: the mean distance to the nearest unconstrained point, in (variance, return).

    The portfolios are those of ``chang_error``. The unconstrained points are 2,000, evenly spaced in return.

    Args:
        front: a Frontier, a Result, or an array of shape (m, 2) with rows of (risk, return).
        market: a Market, a Model, or the unconstrained frontier itself.
        trade_offs: the number of λ, or None for the rows as they are, as for ``chang_error``.

    Returns:
        The distance, in the market's own units; lower is better.
    """
    own, nearest = _nearest(*_checked(front, market), trade_offs)
    return float(np.linalg.norm(own - nearest, axis=1).mean())


def variance_of_return_error(front: Any, market: Any, *, trade_offs: int | None = 50) -> float:
    """Cura's (2009) second measure: the mean difference in variance, in percent of the portfolio's own.

    The difference is between each portfolio and its nearest point, both as in ``mean_euclidean_distance``.

    Args:
        front: a Frontier, a Result, or an array of shape (m, 2) with rows of (risk, return).
        market: a Market, a Model, or the unconstrained frontier itself.
        trade_offs: the number of λ, or None for the rows as they are, as for ``chang_error``.

    Returns:
        The error in percent; lower is better.
    """
    own, nearest = _nearest(*_checked(front, market), trade_offs)
    return float(_percent(nearest[:, 0], own[:, 0]).mean())


def mean_return_error(front: Any, market: Any, *, trade_offs: int | None = 50) -> float:
    """Cura's (2009) third measure: the mean difference in return, in percent of the portfolio's own.

    The difference is between each portfolio and its nearest point, both as in ``mean_euclidean_distance``.

    Args:
        front: a Frontier, a Result, or an array of shape (m, 2) with rows of (risk, return).
        market: a Market, a Model, or the unconstrained frontier itself.
        trade_offs: the number of λ, or None for the rows as they are, as for ``chang_error``.

    Returns:
        The error in percent; lower is better.
    """
    own, nearest = _nearest(*_checked(front, market), trade_offs)
    return float(_percent(nearest[:, 1], own[:, 1]).mean())


def default_returns(unconstrained: Frontier) -> Floats:
    """Every 20th return of the unconstrained frontier's table, from the lowest, at which it has some risk."""
    returns = np.linspace(*unconstrained.return_range, TABLE_POINTS)[::LOSS_STRIDE]
    return returns[_has_risk(unconstrained, returns)]


def percentage_loss(frontier: Frontier, unconstrained: Frontier, returns: Floats) -> float:
    """The mean excess of variance at these returns; NaN if there are none."""
    if not len(returns):
        return np.nan
    return float(100 * (frontier.variance_at(returns) / unconstrained.variance_at(returns) - 1).mean())


def _has_risk(unconstrained: Frontier, returns: Floats) -> Any:
    return unconstrained.variance_at(returns) > NO_VARIANCE * unconstrained.risk_range[1] ** 2


def _checked_returns(given: Any, unconstrained: Frontier) -> Floats:
    try:
        returns = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        returns = np.empty(0)
    if returns.ndim != 1 or not len(returns) or not np.isfinite(returns).all():
        raise InputError("returns must be a list of at least one finite number.")
    if np.isinf(unconstrained.variance_at(returns)).any():
        raise InputError(
            f"No portfolio has a return of {returns.max():g}; give at most {unconstrained.return_range[1]!r}."
        )
    if not _has_risk(unconstrained, returns).all():
        raise InputError(f"A return of {returns.min():g} takes no risk, so it has no percentage loss; leave it out.")
    return returns


def _checked(front: Any, market: Any) -> tuple[Any, Frontier]:
    """The front, with the right signs, and the unconstrained frontier. Warns of a front that is impossible."""
    exact = unconstrained_frontier(market) if isinstance(market, Market | Model) else market
    front, exact = with_usual_signs(front, exact, what="market")
    frontier, unconstrained = frontier_of(front, "front"), unconstrained_frontier(exact)
    risk, r = sampled(frontier, frontier.return_range)
    slack = IMPOSSIBLE * max(map(abs, unconstrained.return_range))
    too_good = risk < unconstrained.risk_at(r - slack) - IMPOSSIBLE * unconstrained.risk_range[1]
    all_negative = not is_frontier(front) and r.max() < 0 < unconstrained.return_range[0]
    if too_good.any() or all_negative:
        fault = "it beats the unconstrained frontier" if too_good.any() else "all its returns are negative"
        warn(
            f"The front does not fit this market: {fault}. {CHECK_COLUMNS} "
            "For a relative benchmark or costs, give the Model as the market."
        )
    return front, unconstrained


def _portfolios(front: Any, trade_offs: int | None) -> tuple[Floats, Floats]:
    """The risk and return of the portfolio with the least λ variance - (1 - λ) return, for each λ."""
    if trade_offs is None:
        if is_frontier(front):
            raise InputError("trade_offs=None takes rows of (risk, return); a Frontier needs a number of trade-offs.")
        points = points_of(front, "front")
        return points[:, 0], points[:, 1]
    aversion = np.linspace(0, 1, whole(trade_offs, "trade_offs", 2))[:, None]
    start, end, variance, slope, bend = parabolas_of(frontier_of(front, "front")).T
    # Along an arc the objective is a parabola in the step d from its start; without a bend, an end is best.
    descent, curvature = 1 - aversion - aversion * slope, 2 * aversion * bend
    free = np.divide(descent, curvature, out=np.where(descent > 0, np.inf, 0.0), where=curvature > 0)
    d = np.clip(free, 0, end - start)
    variances, returns = np.maximum(variance + (slope + bend * d) * d, 0), start + d
    best = np.arange(len(aversion)), (aversion * variances - (1 - aversion) * returns).argmin(axis=1)
    return np.sqrt(variances[best]), returns[best]


def _mean_error(risk: Floats, r: Floats, unconstrained: Frontier) -> float:
    """Chang's error of these portfolios. The unconstrained frontier is taken to be flat beyond its ends."""
    low, high = unconstrained.return_range
    best_risk, best_return = unconstrained.risk_at(np.minimum(r, high)), np.maximum(unconstrained.return_at(risk), low)
    return float(np.minimum(_percent(risk, best_risk), _percent(r, best_return)).mean())


def _nearest(front: Any, unconstrained: Frontier, trade_offs: int | None) -> tuple[Floats, Floats]:
    """Rows of (variance, return): the front's portfolios, and the unconstrained point nearest to each."""
    from scipy.spatial import KDTree

    risk, r = _portfolios(front, trade_offs)
    returns = np.linspace(*unconstrained.return_range, TABLE_POINTS)
    own, table = np.column_stack([risk**2, r]), np.column_stack([unconstrained.variance_at(returns), returns])
    return own, table[KDTree(table).query(own)[1]]


def _percent(values: Floats, bases: Floats) -> Floats:
    """The absolute differences, in percent of ``bases``."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(values == bases, 0.0, 100 * np.abs((values - bases) / bases))
