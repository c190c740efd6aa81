"""A composition as one point F, for algorithms that compare points and never see arcs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.parabolas import END, variance_at
from gasrp_pymoo.frontier.qp.tracers import trace_compiled, trace_rows
from gasrp_pymoo.model.model import Model, top_composition, universe_of

LEAN = 0.75
"""How far the trade-offs with a score lie from equal weights, as a share of the way to a single criterion."""


@dataclass(frozen=True, eq=False)
class Objectives:
    """F[j] is the least value, along the curve, of (1 - s_j) * risk + s_j * shortfall from the greatest return.

    Risk and shortfall are scaled to about [0, 1] by the model alone, so that F needs no state.
    """

    shares: Floats
    top: float
    return_scale: float
    risk_scale: float

    @classmethod
    def of(cls, model: Model, n_obj: int) -> "Objectives":
        """Evenly spread trade-offs, from risk alone to return alone."""
        universe = universe_of(model)
        curve = trace_compiled(universe, np.flatnonzero(top_composition(model))).parabolas
        top = curve[-1, END]
        typical = np.median(universe.covariance.diagonal()[universe.allowed])
        risk_scale = np.sqrt(max(variance_at(curve, top), typical))
        return cls(
            np.linspace(0, 1, n_obj),
            top,
            (top - (universe.mean - universe.costs)[universe.allowed].min()) or 1.0,
            risk_scale or 1.0,
        )

    def __call__(self, curve: Curve) -> Floats:
        shares = self.shares[:, None]
        return _least_sums(curve.parabolas, (1 - shares) / self.risk_scale, shares / self.return_scale, self.top)


@dataclass(frozen=True, eq=False)
class ObjectivesWithScore:
    """F[j] is the least weighted sum, over all of a composition's portfolios, of risk and of two shortfalls.

    Those are from the greatest return, and from the best asset's scaled score. Together they are the shortfall of one
    blended return, so each F[j] takes one more curve.

    Attributes:
        weights: a row for each j, of risk, return and score.
    """

    model: Model
    scores: Floats
    weights: Floats
    scales: Objectives

    @classmethod
    def of(cls, model: Model, scores: Floats, n_obj: int) -> "ObjectivesWithScore":
        """Trade-offs on a circle around equal weights. Three lean to one criterion each."""
        angles = 2 * np.pi * (np.arange(n_obj)[:, None] / n_obj - np.arange(3) / 3)
        weights = np.maximum(1 + 2 * LEAN * np.cos(angles), 1 - LEAN)
        return cls(model, scores, weights / weights.sum(axis=1, keepdims=True), Objectives.of(model, n_obj))

    def blended(self, rows: Ints, j: int) -> list[Floats]:
        """The parabolas of some feasible compositions, with the blend of trade-off j in place of the return."""
        universe, (_, for_return, for_score) = universe_of(self.model), self.weights[j]
        price = for_return / self.scales.return_scale
        mean = price * (universe.mean - self.scales.top) + for_score * (self.scores - 1)
        with Clock().in_force():  # a curve that was cut short would give a wrong F
            table, offsets = trace_rows(universe._replace(mean=mean, costs=price * universe.costs), rows)
        return [each if len(each) else _FAR for each in np.split(table, offsets[1:-1])]

    def __call__(self, curve: Curve) -> Floats:
        prices = self.weights[:, 0] / self.scales.risk_scale
        curves = (self.blended(curve.held[None], j)[0] for j in range(len(prices)))
        return np.array([_least_sums(each, price, 1.0, 0.0) for each, price in zip(curves, prices, strict=True)])


_FAR = np.array([[-10.0, -10.0, 0.0, 0.0, 0.0]])
"""The blended curve of a composition that is feasible only within the slack of the limits, and was not found so."""


def _least_sums(parabolas: Floats, risk_price: Any, return_price: Any, top: float) -> Floats:
    """The least of risk_price * risk + return_price * (top - return) along a curve, for each row of prices."""
    start, end, variance, slope, bend = parabolas.T
    # On each arc the best point is where the slope of risk equals the ratio of the prices, or else an end.
    excess = bend * risk_price**2 - return_price**2
    with np.errstate(divide="ignore", invalid="ignore"):
        d = (return_price * np.sqrt(np.maximum(bend * variance - slope**2 / 4, 0) / excess) - slope / 2) / bend
    d = np.clip(np.where(excess > 0, d, np.inf), 0, end - start)
    risk = np.sqrt(np.maximum(variance + (slope + bend * d) * d, 0))
    return (risk_price * risk + return_price * (top - start - d)).min(axis=-1)
