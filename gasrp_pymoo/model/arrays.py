"""From a list of settings to the arrays of a ``Universe``."""

from collections.abc import Iterator, Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.model.settings import SAME_WEIGHT, Setting, deviation_in, portfolio_values, ranges
from gasrp_pymoo.model.universe import BUDGET_SLACK, LIMIT_SLACK, Universe

Row = tuple[Floats, float, float]
"""Coefficients, with the least and the greatest total."""


def universe_from(
    mean: Floats, covariance: Floats, holdings: Floats, costs: Floats, settings: Sequence[Setting]
) -> Universe:
    """The arrays under these settings. A setting that is left out of the list does not apply."""
    n = len(mean)
    value = portfolio_values(settings)
    lower, upper = value.get("min_weight", 0.0) * np.ones(n), value.get("max_weight", 1.0) * np.ones(n)
    required = value.get("require", np.zeros(n, dtype=bool))
    if (deviation := deviation_in(settings)) is not None:
        (lower, upper), required = _near_benchmark(lower, upper, deviation), required | deviation.must_hold
    max_turnover, most_assets = float(value.get("max_turnover", np.inf)), min(value.get("max_assets", n), n)
    limits = [_scaled(subject.coefficients, *ends) for subject, ends in ranges(settings, counts=False).items()]
    limits = [(row, floor, ceiling) for row, floor, ceiling in limits if floor > 0 or ceiling < row.max()]
    rules: list[Row] = [
        (np.ones(n), value.get("min_assets", 1), most_assets),
        (lower, 0.0, 1 + BUDGET_SLACK),
        (upper, 1 - BUDGET_SLACK, n),
        *((subject.coefficients, *ends) for subject, ends in ranges(settings, counts=True).items()),
        *_implied_rules(limits, lower, upper, most_assets),
    ]
    if max_turnover < np.inf:  # what is not bought is kept, and a new asset is bought at least up to its buy-in
        rules.append((np.minimum(holdings, upper), 1 - max_turnover - 2 * LIMIT_SLACK, n))
        rules.append((np.maximum(lower - holdings, 0), 0.0, max_turnover + 2 * LIMIT_SLACK))
    return Universe(
        mean=mean,
        covariance=covariance,
        lower=lower,
        upper=upper,
        rules=np.array([row for row, _, _ in rules]),
        least=np.array([max(least, 0) for _, least, _ in rules], dtype=float),
        most=np.array([min(most, n) for _, _, most in rules], dtype=float),
        required=required,
        allowed=~value.get("exclude", np.zeros(n, dtype=bool)) & (upper > 0) & (lower <= upper),
        limits=np.array([row for row, _, _ in limits]).reshape(-1, n),
        floors=np.array([floor if floor > 0 else -np.inf for _, floor, _ in limits], dtype=float),
        ceilings=np.array([ceiling if ceiling < row.max() else np.inf for row, _, ceiling in limits], dtype=float),
        holdings=holdings,
        costs=costs,
        max_turnover=max_turnover,
        trading=bool(costs.any() or max_turnover < np.inf),
    )


def _near_benchmark(lower: Floats, upper: Floats, deviation: Setting) -> tuple[Floats, Floats]:
    """The bounds of the assets held, within a deviation from the benchmark. They may cross, but not by rounding."""
    lower = np.maximum(lower, np.where(deviation.must_hold, deviation.benchmark - deviation.value, 0))
    upper = np.minimum(upper, deviation.benchmark + deviation.value)
    return np.where(lower <= upper + SAME_WEIGHT, np.minimum(lower, upper), lower), upper


def _scaled(values: Floats, least: float, most: float) -> Row:
    """The same limit with coefficients from 0 to 1. As weights sum to 1, a constant can be taken off them all."""
    origin, spread = values.min(), np.ptp(values) or abs(values).max() or 1.0
    return (values - origin) / spread, (least - origin) / spread, (most - origin) / spread


def _implied_rules(limits: list[Row], lower: Floats, upper: Floats, most_assets: int) -> Iterator[Row]:
    """Rules that every feasible composition meets anyway. They let the operators and the search skip most others.

    The caps of the assets held must be able to reach a limit's floor, and their buy-ins must stay below its ceiling.
    The same goes for the limit on one less each coefficient, which says the same thing from the other side.
    """
    for row, floor, ceiling in limits:
        for side, least, most in ((row, floor, ceiling), (1 - row, 1 - ceiling, 1 - floor)):
            reach, forced = np.minimum(side * upper, max(least, 0)), side * lower
            if least > 0 and np.sort(reach)[:most_assets].sum() < least:
                yield reach, least - 2 * LIMIT_SLACK, np.inf
            if np.sort(forced)[-most_assets:].sum() > most:
                yield forced, 0.0, most + 2 * LIMIT_SLACK
