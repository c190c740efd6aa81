"""A lower bound from a relaxation's critical line, which stays true even if the path went astray.

Nothing that the path claims is believed. At each corner the gradient is computed afresh, and weak duality says how much
any feasible point could still gain. The bound is lowered by that much, so an error costs strength and not truth. The
claims that a node is infeasible, or has no greater return, are checked in the same way.
"""

import numpy as np

from gasrp_pymoo._jit import kernel, routine, vector_kernel
from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.parabolas import BEND, END, SLOPE, START, VARIANCE
from gasrp_pymoo.frontier.qp.active_set import (
    COUNTS,
    GRADIENT,
    GRADIENT_STEP,
    LINEAR,
    LOWER,
    MEAN,
    RATE,
    ROWS,
    SCRATCH,
    SIZE,
    UPPER,
    Program,
    X,
    add_row,
    add_squared,
)
from gasrp_pymoo.frontier.qp.cholesky import dot
from gasrp_pymoo.frontier.qp.critical_line import DOWN, UP, follow
from gasrp_pymoo.frontier.qp.settle import settle
from gasrp_pymoo.model.universe import LIMIT_SLACK

NARROW = 1e-12
"""Returns this close, in a market scaled to about 1, are the same."""


@routine
def trace_node(p: Program, constant: float, lam: float, low: float, high: float, corners: Floats, table: Floats) -> int:
    """A lower bound from ``low`` up, as parabolas without gaps; it ends before ``high`` only if the node's returns do.

    Row j + 1 runs from corner j to the next, and the first and the last row are flat. Returns the number of corners,
    which is 0 if the node is infeasible; the table has one row more.
    """
    size, end, v = p.int_state[COUNTS, SIZE], p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS], p.values
    is_refused = not settle(p, lam) and _is_on_budget(v[X], size)
    if is_refused and _duality_gap(p, v[X], v[RATE], 1.0, 0.0, 0.0) < -LIMIT_SLACK / 2:
        return 0
    _, lam = follow(p, MEAN, lam, DOWN, low, corners[:0])
    count, _ = follow(p, MEAN, lam, UP, high, corners)
    gradient, previous = v[GRADIENT], v[GRADIENT_STEP]
    last_r = last_value = last_error = 0.0
    certain = -np.inf  # what a corner shows for its own return holds for all greater ones too
    for j in range(count):
        x = corners[j]
        for i in range(end):
            previous[i], gradient[i] = gradient[i], v[LINEAR, i] if i < size else 0.0
        for i in range(size):
            if x[i] != 0:
                add_row(gradient, p.hessian[i], x[i], end)
        add_squared(p, gradient)
        r, value = dot(v[MEAN], x, size), dot(gradient, x, size) + dot(v[LINEAR], x, size) + constant
        error = 2 * max(_duality_gap(p, x, x, 1.0, 1.0, x[end]), 0.0)
        if not (np.isfinite(value + error) and _is_on_budget(x, size)):  # then only a variance of zero is certain
            _set_row(table, 0, low, low, 0.0, 0.0, 0.0)
            _set_row(table, 1, low, high, 0.0, 0.0, 0.0)
            return 1
        if j == 0:
            # Towards lower returns only the tangent is certain, and it is flat where the path starts from rest.
            _set_row(table, j, min(low, r), r, value - error - 2 * x[end] * max(r - low, 0.0), 0.0, 0.0)
        elif r - last_r > NARROW:
            slope, bend = _along(previous, gradient, corners[j - 1], x, size)
            width = r - last_r
            # The gap between two corners can exceed that at both, by this much, if the arc is not a critical line.
            bulge = max((x[end] - corners[j - 1, end]) * width - bend, 0.0) / 2
            value_at_start = last_value - max(error, last_error) - bulge
            _set_row(table, j, last_r, r, value_at_start, 2 * slope / width, bend / (width * width))
        else:
            r = max(r, last_r)
            _set_row(table, j, last_r, r, certain, 0.0, 0.0)
        last_r, last_value, last_error, certain = r, value, error, max(certain, value - error)
    x = corners[count - 1]
    more_return = _duality_gap(p, x, x, 1 / max(x[end], 1.0), 0.0, 1.0)
    top = last_r + more_return if last_r + more_return < high else max(high, last_r)
    _set_row(table, count, last_r, last_r if more_return <= NARROW else top, certain, 0.0, 0.0)
    return count


@vector_kernel
def _is_on_budget(x: Floats, size: int) -> bool:
    """What ``_duality_gap`` takes for granted."""
    total = 0.0
    for i in range(size):
        total += x[i]
    return abs(total - 1) <= LIMIT_SLACK


@kernel
def _set_row(table: Floats, row: int, start: float, end: float, variance: float, slope: float, bend: float) -> None:
    table[row, START], table[row, END] = start, end
    table[row, VARIANCE], table[row, SLOPE], table[row, BEND] = variance, slope, bend


@vector_kernel
def _along(before: Floats, after: Floats, start: Floats, end: Floats, size: int) -> tuple[float, float]:
    """Half the objective's slope, and its bend, from one corner to the next, given the gradients at both."""
    slope = bend = 0.0
    for i in range(size):
        slope += before[i] * (end[i] - start[i])
        bend += (after[i] - before[i]) * (end[i] - start[i])
    return slope, bend


@kernel
def _duality_gap(p: Program, x: Floats, multipliers: Floats, scale: float, on_gradient: float, on_mean: float) -> float:
    """A bound on w'(x - z) over all feasible z, for w = ``on_gradient`` * GRADIENT - ``on_mean`` * MEAN.

    It holds for any multipliers of the rows, here ``scale`` times those given. The budget's multiplier is the least
    reduced cost of the variables that can still grow. With w = 0, a bound below zero proves that no z is feasible.
    """
    size, v, gap, level = p.int_state[COUNTS, SIZE], p.values, 0.0, np.inf
    cost = v[SCRATCH]
    for i in range(size):
        cost[i] = on_gradient * v[GRADIENT, i] - on_mean * v[MEAN, i]
    for row in range(size, size + p.int_state[COUNTS, ROWS]):
        multiplier = scale * multipliers[row]
        bound = v[LOWER, row] if multiplier > 0 else v[UPPER, row]
        if multiplier != 0 and np.isfinite(bound):
            add_row(cost, p.hessian[row], -multiplier, size)
            gap += multiplier * (dot(p.hessian[row], x, size) - bound)
    for i in range(size):
        if x[i] < v[UPPER, i] - NARROW / size:
            level = min(level, cost[i])
    for i in range(size if level < np.inf else 0):
        gap += (cost[i] - level) * (x[i] - v[LOWER if cost[i] > level else UPPER, i])
    return gap
