"""From any point to the exact optimum at one risk tolerance, by following critical lines of auxiliary costs.

First an artificial force makes the start optimal, and the path takes that force down to zero. Rows that the start
breaks are waived meanwhile. Then each of those is met in turn, as in a dual active-set method: a growing force along
the row moves x until the row holds, and becomes its multiplier. If no force is enough, the program is infeasible.
"""

import numpy as np

from gasrp_pymoo._jit import kernel, routine
from gasrp_pymoo.frontier.qp.active_set import (
    AT_LOWER,
    AT_UPPER,
    AUXILIARY_COST,
    COUNTS,
    FIXED,
    FREE,
    FREE_LIST,
    FREE_SIZE,
    GRADIENT,
    LOWER,
    MEAN,
    RATE,
    ROWS,
    SIZE,
    STATE,
    UPPER,
    WAIVED,
    Program,
    X,
    add_row,
    bind,
    refactor,
    release,
    reset,
    update_factor,
)
from gasrp_pymoo.frontier.qp.critical_line import DOWN, UP, follow
from gasrp_pymoo.model.universe import LIMIT_SLACK

ROUNDING = 1e-15
"""How far a sum of weights, or a row's value, can be off by rounding alone."""


@routine
def settle(p: Program, lam: float) -> bool:
    """Move x to the optimum, and leave the active set ready for ``follow``. False if no x meets the rows."""
    relax(p, lam)
    row = most_broken(p)
    while row >= 0 and enforce(p, row) == 0:
        row = most_broken(p)
    add_row(p.values[GRADIENT], p.values[MEAN], lam, p.int_state[COUNTS, SIZE])
    return row < 0


@kernel
def relax(p: Program, lam: float) -> None:
    """Move x to the optimum without the rows that it breaks. GRADIENT is left to include the term -lam * MEAN."""
    size, v = p.int_state[COUNTS, SIZE], p.values
    _meet_budget(p)
    reset(p)
    add_row(v[GRADIENT], v[MEAN], -lam, size)
    most_broken(p)
    refactor(p)
    for i in range(size):
        if p.int_state[COUNTS, FREE_SIZE] == 0 and p.int_state[STATE, i] != FIXED:
            release(p, i)
    count, level, greatest = p.int_state[COUNTS, FREE_SIZE], 0.0, 0.0
    for i in range(count):
        level += v[GRADIENT, p.int_state[FREE_LIST, i]] / count
    for i in range(size):
        state, cost = p.int_state[STATE, i], v[GRADIENT, i] - level
        at_rest = state == FIXED or (state == AT_LOWER and cost >= 0) or (state == AT_UPPER and cost <= 0)
        v[AUXILIARY_COST, i] = 0.0 if at_rest else cost
        greatest = max(greatest, abs(v[AUXILIARY_COST, i]))
    for i in range(size):  # with a margin, the variables on the wrong bound leave it one by one, the most eager first
        if v[AUXILIARY_COST, i] != 0 and (p.int_state[STATE, i] == AT_LOWER or p.int_state[STATE, i] == AT_UPPER):
            v[AUXILIARY_COST, i] += np.copysign(greatest, v[AUXILIARY_COST, i])
    follow(p, AUXILIARY_COST, 1.0, DOWN, -np.inf, p.factor[:0])


@kernel
def most_broken(p: Program) -> int:
    """The waived row that x breaks most, or -1. Those that it meets by now are no longer waived."""
    size, v, worst, greatest = p.int_state[COUNTS, SIZE], p.values, -1, 0.0
    for row in range(size, size + p.int_state[COUNTS, ROWS]):
        if p.int_state[STATE, row] == WAIVED:
            excess = max(v[LOWER, row] - v[GRADIENT, row], v[GRADIENT, row] - v[UPPER, row])
            if excess <= LIMIT_SLACK:
                p.int_state[STATE, row] = FREE
            elif excess > greatest:
                worst, greatest = row, excess
    return worst


@kernel
def enforce(p: Program, row: int) -> float:
    """Make a broken row bind, and return 0; or else return by how much it stays broken.

    In that case RATE holds Farkas' proof: a multiplier for each row, this one included, and the reduced costs.
    """
    size, v = p.int_state[COUNTS, SIZE], p.values
    too_high = v[GRADIENT, row] > v[UPPER, row]
    sign, bound = (-1.0, v[UPPER, row]) if too_high else (1.0, v[LOWER, row])
    for i in range(size):
        v[AUXILIARY_COST, i] = sign * p.hessian[row, i]
    follow(p, AUXILIARY_COST, 0.0, UP, sign * bound, p.factor[:0])
    shortfall = sign * (bound - v[GRADIENT, row])
    if shortfall > LIMIT_SLACK + ROUNDING:
        v[RATE, row] = sign
        return shortfall
    bind(p, row, too_high)
    update_factor(p)
    return 0.0


@kernel
def _meet_budget(p: Program) -> None:
    """Bring x within its bounds and onto the budget, moving variables off their bounds only if need be."""
    size, v, missing = p.int_state[COUNTS, SIZE], p.values, 1.0
    for i in range(size):
        v[X, i] = min(max(v[X, i], v[LOWER, i]), v[UPPER, i])
        missing -= v[X, i]
    for attempt in range(2):
        for i in range(size):
            if abs(missing) > ROUNDING and (attempt == 1 or v[LOWER, i] < v[X, i] < v[UPPER, i]):
                moved = min(max(v[X, i] + missing, v[LOWER, i]), v[UPPER, i])
                missing -= moved - v[X, i]
                v[X, i] = moved
