"""Lower bounds on the variance under a factor model, in milliseconds, from the dual of the perspective relaxation.

With V = R R' + D, the factor risk |R' x|^2 is at least 2 u' R' x - |u|^2 for every u. Put multipliers on the budget,
the count, the return, the turnover and the limits, and what is left falls apart by asset: each is held at its cheapest
weight, or not at all. Every choice of u and of the multipliers gives a true bound, by weak duality. There are only a
few dozen of them, so Newton's method finds good ones, on a smoothed choice between holding an asset and not.
"""

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.clock import out_of_time
from gasrp_pymoo.frontier.proof.diagonal import Split
from gasrp_pymoo.model.universe import Universe, count_range, return_scale

BUDGET, COUNT, RETURN, TURNOVER = range(4)
"""The first multipliers. Those of the limits follow, and then u."""

SMOOTHING = (0.3, 0.05, 0.01)
"""The smoothings that are used in turn, as shares of the variance for each holding. Each is also the weight of the
barrier that keeps the multipliers above zero. A start from the answer at another return skips the first."""

LARGE = 1e3
"""The multiple of the variance beyond which a multiplier is held back. The two of an equality would grow for ever."""

ROUNDING = 1e-13
"""This share of the multipliers' total size is taken off a bound, for rounding."""

NEWTON_STEPS, HALVINGS = 12, 30
"""The most Newton steps for each smoothing, and the most halvings of each step."""


class FactorDual:
    """The dual of one market. ``root`` is R, shape (n, factors). Some asset must have a specific risk."""

    def __init__(self, universe: Universe, split: Split, root: Floats) -> None:
        own, self._return_unit = universe.allowed, return_scale(universe)
        self._lower, self._upper, self._required = universe.lower[own], universe.upper[own], universe.required[own]
        self._holdings, self._costs = universe.holdings[own], universe.costs[own] / self._return_unit
        self._diagonal, self._linear, self._most = split.diagonal[own], split.linear[own], count_range(universe)[1]
        bounds = np.append(universe.floors, -universe.ceilings)
        sides = np.vstack([universe.limits, -universe.limits])[np.isfinite(bounds)]
        first = np.zeros((4, len(own)))
        first[BUDGET], first[RETURN] = 1.0, universe.mean / self._return_unit
        self._slopes = np.asfortranarray(np.vstack([-first, -sides, 2 * root.T]).T[own])  # of each asset's cost
        fixed = [1.0, -self._most, 0.0, -min(universe.max_turnover, 1.0)]
        self._constants = np.concatenate([fixed, bounds[np.isfinite(bounds)], np.zeros(root.shape[1])])
        self._is_factor = np.arange(len(self._constants)) >= len(self._constants) - root.shape[1]
        self._is_signed = ~self._is_factor & (np.arange(len(self._constants)) != BUDGET)
        self._curvatures = np.maximum(self._diagonal, 1e-12 * self._diagonal.max())  # cash has none
        self._large = np.inf
        self._answers: dict[float, Floats] = {}

    def tangent(self, r: float, variance: float) -> tuple[float, float]:
        """A line that no portfolio's variance is below: its value at the return ``r``, and its slope.

        ``variance`` is about the least at that return, and above zero.
        """
        self._constants[RETURN], scale = r / self._return_unit, variance / self._most
        self._large = LARGE * variance
        nearest = min(self._answers, key=lambda other: abs(other - r), default=None)
        y = scale * self._is_signed if nearest is None else self._answers[nearest]
        for smoothing in scale * np.array(SMOOTHING[nearest is not None :]):
            for _ in range(NEWTON_STEPS):
                if out_of_time() or (better := self._newton_step(y, smoothing)) is None:
                    break
                y = better
        self._answers[r] = y
        return self._value(y, 0.0), y[RETURN] / self._return_unit

    def _newton_step(self, y: Floats, smoothing: float) -> Floats | None:
        """The multipliers after one step; None once little is left to gain."""
        x, costs = self._cheapest(y)
        held = np.where(self._required, 1.0, (1 - np.tanh(costs / (2 * smoothing))) / 2)
        by_y, by_weight, trade = self._slopes * x[:, None], self._slopes.copy("F"), x - self._holdings
        by_y[:, COUNT], by_y[:, TURNOVER] = 1.0, np.maximum(trade, 0)
        by_y[:, RETURN] += self._costs * (abs(trade) - self._holdings)
        by_weight[:, RETURN] += self._costs * np.sign(trade)
        by_weight[:, TURNOVER] = trade > 0
        gives = held * ((self._lower < x) & (x < self._upper) & (trade != 0)) / (2 * self._curvatures)
        barrier = np.divide(1.0, y, out=np.zeros(len(y)), where=self._is_signed)
        gradient = self._constants - 2 * y * self._is_factor + held @ by_y
        gradient += smoothing * (barrier - self._is_signed / self._large)
        hessian = by_weight.T * gives @ by_weight + by_y.T * (held * (1 - held) / smoothing) @ by_y
        hessian += np.diag(2 * self._is_factor + smoothing * barrier**2)
        hessian[BUDGET, BUDGET] += 1e-3 / (smoothing * self._most)  # in case no weight gives way
        size = hessian.diagonal() ** -0.5
        step = size * np.linalg.solve(hessian * np.outer(size, size) + 1e-12 * np.eye(len(y)), size * gradient)
        if not gradient @ step > smoothing:
            return None
        step *= 1 / max(1.0, (-1.1 * step * barrier).max())
        now, trials = self._value(y, smoothing), (y + step / 2**halving for halving in range(HALVINGS))
        return next((trial for trial in trials if self._value(trial, smoothing) > now), None)

    def _cheapest(self, y: Floats) -> tuple[Floats, Floats]:
        """Each asset's cheapest weight if it is held, and what holding it then costs."""
        slopes, charges, holdings = 2 * self._linear + self._slopes @ y, y[RETURN] * self._costs, self._holdings
        per_slope = -0.5 / self._curvatures
        x = np.clip(holdings, (slopes + charges + y[TURNOVER]) * per_slope, (slopes - charges) * per_slope)
        x = np.clip(x, self._lower, self._upper)
        trading = charges * (abs(x - holdings) - holdings) + y[TURNOVER] * np.maximum(x - holdings, 0)
        return x, (self._diagonal * x + slopes) * x + trading + y[COUNT]

    def _value(self, y: Floats, smoothing: float) -> float:
        """The bound; or, with a smoothing, what Newton's method climbs."""
        costs, factors = self._cheapest(y)[1], y[self._is_factor]
        if smoothing:
            optional = np.minimum(costs, 0) - smoothing * np.log1p(np.exp(-abs(costs) / smoothing))
            barrier = smoothing * (np.log(y[self._is_signed]) - y[self._is_signed] / self._large).sum()
        else:
            optional, barrier = np.minimum(costs, 0), -ROUNDING * abs(y[~self._is_factor]).sum()
        total = np.where(self._required, costs, optional).sum()
        return float(self._constants @ y - factors @ factors + total + barrier)
