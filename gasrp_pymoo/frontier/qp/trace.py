"""A composition's whole critical line, and its corners as parabolas."""

import numpy as np

from gasrp_pymoo._jit import kernel, routine
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.parabolas import BEND, END, RETURN_ROUNDING, SLOPE, START, VARIANCE
from gasrp_pymoo.frontier.qp.active_set import COUNTS, GRADIENT, GRADIENT_STEP, MEAN, ROWS, SIZE, STEP, Program, add_row
from gasrp_pymoo.frontier.qp.cholesky import dot
from gasrp_pymoo.frontier.qp.composition import INFEASIBLE, Scales, begin, load, merge_parts, seek, warm_start
from gasrp_pymoo.frontier.qp.critical_line import DOWN, UP, follow
from gasrp_pymoo.model.universe import Universe

FLAT = 1e-14
"""A variance, or a rise in it, below this share of the greatest asset's is rounding."""


@routine
def trace(p: Program, universe: Universe, held: Ints, corners: Floats, table: Floats) -> int:
    """Trace a composition. Returns the number of corners, as ``to_parabolas`` leaves them; 0 if it is infeasible."""
    count, _ = walk(p, universe, held, corners)
    return to_parabolas(p, universe, held, corners, count, table) if count else 0


@routine
def walk(p: Program, universe: Universe, held: Ints, corners: Floats) -> tuple[int, Scales]:
    """Follow the line from one of its ends. Returns the number of corners, which is 0 if it is infeasible.

    They are left by rising return, as ``follow`` writes them but with the weights of the assets first.
    """
    scales = load(p, universe, held)
    lam = begin(p, 0.0)
    if lam == INFEASIBLE:
        return 0, scales
    direction = DOWN if lam > 0 else UP
    count, _ = follow(p, MEAN, lam, direction, direction * np.inf, corners)
    for i in range(count):
        merge_parts(p, len(held), corners[i])
    for i in range(count // 2 if direction == DOWN else 0):
        for j in range(p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS] + 1):
            corners[i, j], corners[count - 1 - i, j] = corners[count - 1 - i, j], corners[i, j]
    return count, scales


@kernel
def trace_near(
    p: Program, universe: Universe, held: Ints, start: Floats, r: float, width: float, corners: Floats, table: Floats
) -> int:
    """``trace``, but only within ``width`` of the return ``r``, and from a ``start`` as for ``warm_start``."""
    scales = load(p, universe, held)
    _, _, origin, spread = scales
    lam = warm_start(p, scales, held, start)
    if lam == INFEASIBLE:
        return 0
    count, _ = follow(p, MEAN, seek(p, lam, (r - width - origin) / spread), UP, (r + width - origin) / spread, corners)
    for i in range(count):
        merge_parts(p, len(held), corners[i])
    return to_parabolas(p, universe, held, corners, count, table)


@routine
def to_parabolas(p: Program, universe: Universe, held: Ints, corners: Floats, count: int, table: Floats) -> int:
    """Keep the corners, given by rising return, that differ in return, and write the arcs between them into ``table``.

    Returns the number kept. One corner alone gives one row, of no width. Everything is computed afresh from the
    weights, so no rounding carries over from the path. The program serves as scratch space.
    """
    size, covariance = len(held), p.hessian
    mean, step, gradient, change = p.values[MEAN], p.values[STEP], p.values[GRADIENT], p.values[GRADIENT_STEP]
    narrowest = flat = 0.0
    for i in range(size):
        mean[i] = universe.mean[held[i]]
        for j in range(size):
            covariance[i, j] = universe.covariance[held[i], held[j]]
        narrowest = max(narrowest, RETURN_ROUNDING * (abs(mean[i]) + universe.costs[held[i]]))
        flat = max(flat, FLAT * covariance[i, i])
        gradient[i] = dot(covariance[i], corners[0], size)
    cost, no_return = trading_cost(universe, held, corners[0]), narrowest / 10
    r, arc = _beyond(no_return, dot(mean, corners[0], size) - cost), 0
    for corner in range(1, count):
        for i in range(size):
            step[i], change[i] = corners[corner, i] - corners[arc, i], 0.0
        next_cost = trading_cost(universe, held, corners[corner])
        width = dot(mean, step, size) - (next_cost - cost)
        if width <= narrowest:
            continue
        for i in range(size):
            if step[i] != 0:
                add_row(change, covariance[i], step[i], size)
        slope, bend = 2 * dot(gradient, step, size), max(dot(change, step, size), 0.0)
        table[arc, START], table[arc, VARIANCE] = r, _beyond(flat, max(dot(gradient, corners[arc], size), 0.0))
        slope = slope if table[arc, VARIANCE] > 0 else max(slope, 0.0)  # so that no rounding takes it below zero
        r, cost = _beyond(no_return, dot(mean, corners[corner], size) - next_cost), next_cost
        width = r - table[arc, START]  # as it is stored, so that even a narrow arc ends at its corner's variance
        table[arc, END], table[arc, SLOPE], table[arc, BEND] = r, slope / width, bend / (width * width)
        add_row(gradient, change, 1.0, size)
        if arc > 0 or slope + bend > flat:  # of several portfolios with the least variance, only the last is efficient
            arc += 1
        for i in range(size):
            corners[arc, i] = corners[corner, i]
    if arc == 0:
        table[0, START] = table[0, END] = r
        table[0, VARIANCE] = _beyond(flat, max(dot(gradient, corners[0], size), 0.0))
        table[0, SLOPE] = table[0, BEND] = 0.0
    return arc + 1


@kernel
def _beyond(rounding: float, value: float) -> float:
    """``value``, or exactly zero if it is within ``rounding`` of zero.

    Values are compared as shares of their size, so rounding would otherwise decide between two portfolios that both
    have no risk, or no return.
    """
    return value if abs(value) > rounding else 0.0


@kernel
def trading_cost(universe: Universe, held: Ints, weights: Floats) -> float:
    """What the net return of these weights lacks against ``universe.mean @ weights``."""
    cost = 0.0
    for i in range(len(held) if universe.trading else 0):
        holding = universe.holdings[held[i]]
        cost += universe.costs[held[i]] * (abs(weights[i] - holding) - holding)
    return cost
