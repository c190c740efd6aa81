"""Check a composition's curve against the optimality conditions of the model. No code is shared with the tracers.

The check works on the weights themselves, where the tracers split each asset at its holding. It believes nothing that
a tracer says. A tracer hands over *witnesses*, the points of its path with their multipliers, and wrong ones can only
make the check fail.

The argument is weak duality. Take any weights x, a risk tolerance lam >= 0, and multipliers for the limits and for the
turnover. The variance is convex, so every feasible portfolio z has

    variance(z) >= variance(x) + 2 lam (return(z) - return(x)) - 2 gap,

where the gap is how far the Lagrangian's least value, with the variance replaced by its tangent at x, lies below its
value at x. That least value is found exactly, since the Lagrangian has one kink in each weight, at the holding. The gap
is zero just where x meets the optimality conditions.
"""

import numpy as np

from gasrp_pymoo._jit import jit, kernel, vector_kernel
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.parabolas import BEND, END, SLOPE, START, VARIANCE
from gasrp_pymoo.model.universe import LIMIT_SLACK, Universe, return_scale

PURCHASES, LAM = -2, -1
"""A witness is a weight for each asset held, a multiplier for each limit, and then these two: the multiplier of the
turnover, and the risk tolerance. A multiplier is positive for a floor and negative for a ceiling."""

VARIANCE_SLACK = 1e-8
"""The share by which a variance may be too high. It is a tenth of the gap that a certificate reports."""

NO_VARIANCE = 1e-12
"""The share of the composition's greatest variance by which any may be too high, since its terms can cancel."""

RETURN_SLACK = 1e-10
"""The share of the market's greatest mean by which a return may be too low."""

WEIGHT_SLACK = 2 * LIMIT_SLACK
"""How far weights may miss their bounds, the budget or a limit: the model's own slack, and as much for rounding."""

COST_KEPT, COST_BOUGHT, ROOM_KEPT, ROOM_BOUGHT = range(4)
"""Rows of the Lagrangian's pieces: each asset's slope below and above its holding, and the weight that fits there."""


@jit
def true_corners(universe: Universe, held: Ints, corners: Floats, table: Floats) -> int:
    """How many of a curve's first corners are feasible, and joined by rising arcs that are what their weights say."""
    covariance, variance_slack, return_slack = _own_terms(universe, held)
    gradient, middle = np.empty(len(held)), np.empty(len(held))
    for corner in range(len(corners)):
        x, arc = corners[corner], max(corner - 1, 0)
        cross = _product(gradient, x) if corner else 0.0
        r, variance = _net_return(universe, held, x), _variance(covariance, x, gradient)
        slack, width = variance_slack + VARIANCE_SLACK * variance, table[arc, END] - table[arc, START]
        holds = is_feasible(universe, held, x)
        if corner < len(table):
            holds &= abs(table[corner, START] - r) <= return_slack and abs(table[corner, VARIANCE] - variance) <= slack
        if corner:
            for i in range(len(held)):
                middle[i] = (corners[arc, i] + x[i]) / 2
            holds &= width >= 0 and table[arc, SLOPE] * width >= -slack
            # The net return is concave, so it is linear along the arc if it is at the middle.
            holds &= abs(_net_return(universe, held, middle) - r + width / 2) <= return_slack
            holds &= abs(table[arc, END] - r) <= return_slack and abs(_parabola(table, arc, width) - variance) <= slack
            holds &= abs(_parabola(table, arc, width / 2) - (table[arc, VARIANCE] + 2 * cross + variance) / 4) <= slack
        if not holds:
            return corner
    return len(corners)


@jit
def is_optimal(universe: Universe, held: Ints, table: Floats, witnesses: Floats) -> bool:
    """Whether the witnesses, given by rising return, show that no feasible portfolio is better than the table's arcs.

    The first must show that none has less risk, and the last that none has more return. Between two, the weights and
    the multipliers are interpolated. The gap is then a convex function plus a parabola, so it exceeds the greater of
    its ends by no more than that parabola's bulge.
    """
    covariance, variance_slack, return_slack = _own_terms(universe, held)
    gradient, pieces = np.zeros(len(held)), np.empty((4, len(held)))
    last, top = witnesses[len(witnesses) - 1], table[len(table) - 1, END]
    holds = _least(universe, held, last, gradient, _total(last, len(held)), pieces) >= -last[LAM] * (top + return_slack)
    holds &= last[LAM] > 0 and witnesses[0, LAM] == 0
    r0, variance0, lam0, excess0, arc = 0.0, 0.0, 0.0, 0.0, 0
    for witness in witnesses:  # each bound is for the witness's own total, which takes its rounding out of the gap
        holds &= abs(_total(witness, len(held)) - 1) <= WEIGHT_SLACK
    for place in range(len(witnesses) - 1):
        x, lam = witnesses[place], witnesses[place, LAM]
        cross = _product(gradient, x)
        r, variance = _net_return(universe, held, x), _variance(covariance, x, gradient)
        gap = variance - lam * r - _least(universe, held, x, gradient, _total(x, len(held)), pieces)
        excess, slack = 2 * (gap - lam * return_slack), variance_slack + VARIANCE_SLACK * variance
        if place == 0:
            r0, variance0, cross, excess0 = r, variance, variance, excess
        bend = variance0 - 2 * cross + variance
        bulge = max((lam - lam0) * (r - r0 - return_slack) - bend, 0.0) / 2
        is_tight = excess0 + bulge <= slack and excess + bulge <= slack  # max() would let a NaN pass
        # Near the least risk of a singular covariance, it is enough that no variance is below zero.
        holds &= lam >= 0 and (is_tight or max(variance0, variance) <= slack)
        for share in (0.0, 0.5, 1.0):
            level = r0 + share * (r - r0) - return_slack
            bound = variance0 + share * (variance - variance0) - share * (1 - share) * bend
            while arc + 1 < len(table) and table[arc, END] < level:
                arc += 1
            holds &= level <= table[arc, END] and _parabola(table, arc, level - table[arc, START]) <= bound + slack
        r0, variance0, lam0, excess0 = r, variance, lam, excess
    return holds and len(witnesses) > 1 and r0 >= top - return_slack


@jit
def is_infeasible(universe: Universe, held: Ints, witness: Floats) -> bool:
    """Whether a witness without risk tolerance is Farkas' proof that no weights meet the limits."""
    least = _least(universe, held, witness, np.zeros(len(held)), 1.0, np.empty((4, len(held))))
    return witness[LAM] == 0 and least > LIMIT_SLACK / 2


@kernel
def _least(universe: Universe, held: Ints, witness: Floats, gradient: Floats, budget: float, pieces: Floats) -> float:
    """A lower bound on ``gradient @ z - lam * return(z)`` for all feasible z: the Lagrangian's least value.

    Each weight starts at its buy-in, and the rest of the budget goes to the cheapest pieces.
    """
    size, lam, least = len(held), witness[LAM], 0.0
    price = max(-witness[PURCHASES], 0.0) if universe.max_turnover < np.inf else 0.0
    least -= price * universe.max_turnover if price > 0 else 0.0
    for i in range(size):
        pieces[COST_KEPT, i] = gradient[i] - lam * universe.mean[held[i]]
    for limit in range(len(universe.limits)):
        multiplier = witness[size + limit]
        bound = universe.floors[limit] if multiplier > 0 else universe.ceilings[limit]
        if multiplier != 0 and abs(bound) < np.inf:
            least += multiplier * bound
            for i in range(size):
                pieces[COST_KEPT, i] -= multiplier * universe.limits[limit, held[i]]
    for i in range(size):
        low, high, holding = universe.lower[held[i]], universe.upper[held[i]], universe.holdings[held[i]]
        slope, charge, kink = pieces[COST_KEPT, i], lam * universe.costs[held[i]], min(max(holding, low), high)
        least += slope * low + charge * (abs(low - holding) - holding) + price * max(low - holding, 0.0)
        pieces[COST_KEPT, i], pieces[COST_BOUGHT, i] = slope - charge, slope + charge + price
        pieces[ROOM_KEPT, i], pieces[ROOM_BOUGHT, i], budget = kink - low, high - kink, budget - low
    return least + _cheapest(pieces, budget)


@kernel
def _cheapest(pieces: Floats, budget: float) -> float:
    """The least cost of spending the budget. Any multiplier of it gives a bound, and the best is one of the slopes."""
    too_low, enough, best = -np.inf, np.inf, -np.inf
    for side in (COST_KEPT, COST_BOUGHT):
        for level in pieces[side]:
            if too_low < level < enough:
                room, value = 0.0, level * budget
                for i in range(pieces.shape[1]):
                    for cost, width in ((COST_KEPT, ROOM_KEPT), (COST_BOUGHT, ROOM_BOUGHT)):
                        if not pieces[cost, i] > level:
                            room, value = room + pieces[width, i], value + (pieces[cost, i] - level) * pieces[width, i]
                too_low, enough = (level, enough) if room < budget else (too_low, level)
                best = value if value > best else best
    return best


@kernel
def is_feasible(universe: Universe, held: Ints, x: Floats) -> bool:
    """Whether the first entries of x are weights that meet the bounds, the budget, the limits and the turnover."""
    holds, purchases = abs(_total(x, len(held)) - 1) <= WEIGHT_SLACK, 0.0
    for i in range(len(held)):
        holds &= universe.lower[held[i]] - WEIGHT_SLACK <= x[i] <= universe.upper[held[i]] + WEIGHT_SLACK
        purchases += max(x[i] - universe.holdings[held[i]], 0.0)
    for limit in range(len(universe.limits)):
        value = 0.0
        for i in range(len(held)):
            value += universe.limits[limit, held[i]] * x[i]
        holds &= universe.floors[limit] - WEIGHT_SLACK <= value <= universe.ceilings[limit] + WEIGHT_SLACK
    return holds and purchases <= universe.max_turnover + WEIGHT_SLACK


@jit
def _own_terms(universe: Universe, held: Ints) -> tuple[Floats, float, float]:
    """The composition's covariance, and the slack in its variances and in its returns."""
    covariance, greatest_variance = np.empty((len(held), len(held))), 0.0
    for i in range(len(held)):
        for j in range(len(held)):
            covariance[i, j] = universe.covariance[held[i], held[j]]
        greatest_variance = max(greatest_variance, covariance[i, i])
    return covariance, NO_VARIANCE * greatest_variance, RETURN_SLACK * return_scale(universe)


@kernel
def _net_return(universe: Universe, held: Ints, x: Floats) -> float:
    r = 0.0
    for i in range(len(held)):
        holding = universe.holdings[held[i]]
        r += universe.mean[held[i]] * x[i] - universe.costs[held[i]] * (abs(x[i] - holding) - holding)
    return r


@kernel
def _variance(covariance: Floats, x: Floats, gradient: Floats) -> float:
    """``gradient`` gets the covariance times x, which is half the variance's gradient."""
    for i in range(len(gradient)):
        gradient[i] = 0.0
    for j in range(len(gradient)):
        if x[j] != 0:
            _add(gradient, covariance[j], x[j])
    return _product(gradient, x)


@kernel
def _parabola(table: Floats, arc: int, rise: float) -> float:
    """An arc's variance at this much above its first return, and flat below that."""
    return table[arc, VARIANCE] + (table[arc, SLOPE] + table[arc, BEND] * max(rise, 0.0)) * max(rise, 0.0)


@vector_kernel
def _add(total: Floats, values: Floats, times: float) -> None:
    for i in range(len(total)):
        total[i] += times * values[i]


@vector_kernel
def _product(values: Floats, x: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i] * x[i]
    return total


@kernel
def _total(x: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += x[i]
    return total
