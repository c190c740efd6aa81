"""The critical line: follow a program's optimum from corner to corner as its parameter changes.

Markowitz (1956), "The optimization of a quadratic function subject to linear constraints", Naval Research Logistics
Quarterly 3. On one active set, x and the multipliers are linear in the parameter. A corner comes where a free variable
or a row reaches a bound, or where the multiplier of a bound reaches zero.

A singular H adds one case. The variable that should become free may open a direction of no curvature. The optimum then
slides along that direction at once, at a constant parameter, as far as the next bound. The same happens
when a row leaves its bound, if that row was all that gave some direction its curvature: a variable is then parked, and
slides first. The two parts of an asset that is split at its holding, under a limit on turnover, are such a case.
"""

import numpy as np

from gasrp_pymoo._jit import kernel, routine
from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.qp.active_set import (
    AT_LOWER,
    AT_UPPER,
    AUXILIARY_COST,
    COST,
    COUNTS,
    CYCLE_GUARD,
    FREE,
    FREE_LIST,
    FREE_SIZE,
    GRADIENT,
    GRADIENT_STEP,
    PARKED,
    RATE,
    ROWS,
    SIZE,
    STALLED,
    STATE,
    STEP,
    TIMED,
    Program,
    X,
    bind,
    first_bound,
    move,
    pin,
    release,
    unbind,
    update_factor,
)
from gasrp_pymoo.frontier.qp.cholesky import dot, solve_upper
from gasrp_pymoo.frontier.qp.kkt import finish_step, price, solve_step
from gasrp_pymoo.frontier.timed import time_is_up
from gasrp_pymoo.model.universe import LIMIT_SLACK

ENDLESS = 1e30
"""A parameter at which only the parametric cost counts. It is finite so that a step of zero times it stays zero."""

STEEPEST = 1e13
"""Where a path up ends. In a program scaled to 1, all that c' x could still gain is below its reciprocal."""

NO_RATE = 1e-12
"""With rows, a multiplier that changes more slowly than this, for each unit of the rows' own rates, is constant."""

NO_SLOPE = 1e-11
"""A slope below this along a direction of no curvature, for each unit of weight moved, is rounding."""

TURNS = 50
"""Changes of the active set allowed for each variable and row. A path takes two or three."""

TURNS_PER_LOOK = 16
"""The fewest turns between two looks at the clock. A turn is much less work than a whole program."""

UP, DOWN = 1.0, -1.0
"""The directions in which a path's parameter can go."""


def empty_corners(p: Program) -> Floats:
    """Workspace for the corners of a program. Each is its variables, then its rows' multipliers, then the parameter."""
    return np.empty((8 * len(p.hessian), len(p.hessian)))


@routine
def follow(
    p: Program, parametric_cost: int, t: float, direction: float, stop: float, corners: Floats
) -> tuple[int, float]:
    """From the optimum at parameter ``t``, go UP or DOWN until c' x is ``stop`` or the path ends.

    ``parametric_cost`` is the row that holds c: MEAN or AUXILIARY_COST. Writes the start and each corner into
    ``corners``, unless that has no rows. Returns their number and the last parameter, at which COST and RATE still
    hold.
    """
    size, v, int_state = p.int_state[COUNTS, SIZE], p.values, p.int_state
    if int_state[COUNTS, FREE_SIZE] == 0:
        return _record(p, 0.0, corners, 0), 0.0
    for i in range(size + int_state[COUNTS, ROWS]):
        int_state[CYCLE_GUARD, i] = -1
    end, count, sliding = max(STEEPEST, t) if direction > 0 else 0.0, 0, False
    # An active set, or basis, is named by the turn in which it began. CYCLE_GUARD bars an entrant from one such set.
    basis, earlier_basis, newcomer = 0, 0, -1
    for turn in range(1, TURNS * (size + int_state[COUNTS, ROWS] + 1)):
        entrant, entry, to_entry = -1, t, np.inf
        if not sliding:
            solve_step(p, parametric_cost, direction)
            price(p, parametric_cost, t, direction)
            entrant, entry = _next_entrant(p, t, direction, end, basis)
            to_entry = abs(entry - t)
        if turn == 1:
            count = _record(p, t, corners, count)
        # STEP holds the parked variables still. So while one of them has to move, no bound can be said to block.
        blocker, to_bound = (-1, np.inf) if entrant >= 0 and int_state[STATE, entrant] == PARKED else first_bound(p)
        to_stop, near_stop = _length_to(p, parametric_cost, direction, stop)
        length = min(to_bound, to_entry, to_stop)
        move(p, length)
        if not sliding:
            t = entry if length == to_entry else max(t + direction * length, 0.0)
        finished, stale, sliding = length >= near_stop or (length == to_entry and entrant < 0), sliding, False
        if finished:
            pass
        elif length == to_bound:
            if blocker < size:
                leaver = int_state[FREE_LIST, blocker]
                pin(p, blocker, v[STEP, blocker] > 0)
            else:
                leaver, stale = blocker, True
                bind(p, blocker, v[GRADIENT_STEP, blocker] > 0)
            basis = turn
            if leaver == newcomer and length == 0:  # only rounding let it in
                basis = int_state[CYCLE_GUARD, leaver] = earlier_basis
            newcomer = -1
        else:
            if entrant >= size:
                stale = entered = True
                unbind(p, entrant)
            else:
                entered = release(p, entrant)
                sliding = not entered and _aim_slide(p, entrant, parametric_cost, direction)
            if entered or sliding:
                earlier_basis, basis, newcomer = basis, turn, entrant
            else:
                int_state[CYCLE_GUARD, entrant] = basis
        if stale:
            update_factor(p)
        if length > 0:
            count = _record(p, t, corners, count)
        if finished:
            return count, t
        may_look = int_state[COUNTS, TIMED] and turn % TURNS_PER_LOOK == 0
        if may_look and time_is_up(turn // TURNS_PER_LOOK, int_state[COUNTS, FREE_SIZE] + size // TURNS_PER_LOOK):
            break
    if sliding:
        update_factor(p)
    int_state[COUNTS, STALLED] = 1
    return count, t


@kernel
def _next_entrant(p: Program, t: float, direction: float, end: float, basis: int) -> tuple[int, float]:
    """The bound, of a variable or of a row, whose multiplier reaches zero first, and the parameter at which it does.

    A parked variable whose reduced cost changes comes before all of them, since their rates depend on where it goes.
    """
    size, rows, v = p.int_state[COUNTS, SIZE], p.int_state[COUNTS, ROWS], p.values
    entrant, entry, rounding = -1, end, NO_RATE if rows else 0.0
    for row in range(size, size + rows):
        rounding += NO_RATE * abs(v[RATE, row])
    for i in range(size + rows):
        state, rate = p.int_state[STATE, i], direction * v[RATE, i]
        nearing = (state == AT_LOWER and rate < 0) or (state == AT_UPPER and rate > 0) or state == PARKED
        if nearing and abs(rate) > rounding and p.int_state[CYCLE_GUARD, i] != basis:
            if state == PARKED and t != end:
                return i, t
            zero = t if state == PARKED else -v[COST, i] / v[RATE, i]
            zero = max(zero, t) if direction > 0 else min(zero, t)
            if direction * zero < direction * entry:
                entrant, entry = i, zero
    return entrant, entry


@kernel
def _aim_slide(p: Program, entrant: int, parametric_cost: int, direction: float) -> bool:
    """After ``release`` has refused a variable, put its direction of no curvature in STEP, if the path should take it.

    Along that direction z the objective's slope is (gradient - t * c)' z. The slide is not made if that does not
    change with t, as between twins, or if it reaches zero only where a path down ends anyway.
    """
    count, v = p.int_state[COUNTS, FREE_SIZE], p.values
    sign = 1.0 if direction * v[RATE, entrant] < 0 else -1.0
    for i in range(count):
        v[STEP, i] = -sign * p.factor[count, i]
    solve_upper(p.factor, count, v[STEP])
    v[STEP, count], p.int_state[FREE_LIST, count] = sign, entrant
    gain = slope = rounding = 0.0
    for i in range(count + 1):
        gain += v[STEP, i] * v[parametric_cost, p.int_state[FREE_LIST, i]]
        slope += v[STEP, i] * v[GRADIENT, p.int_state[FREE_LIST, i]]
        rounding += NO_SLOPE * abs(v[STEP, i])
    if direction * gain <= rounding or (direction < 0 and abs(slope) <= rounding):
        return False
    p.int_state[STATE, entrant], p.int_state[COUNTS, FREE_SIZE] = FREE, count + 1
    finish_step(p)
    return True


@kernel
def _length_to(p: Program, parametric_cost: int, direction: float, stop: float) -> tuple[float, float]:
    """How far along STEP c' x becomes ``stop``; and how far it is near enough, for a row's bound."""
    v, c, free, speed = p.values, p.values[parametric_cost], p.int_state[FREE_LIST], 0.0
    if np.isinf(stop):
        return np.inf, np.inf
    for i in range(p.int_state[COUNTS, FREE_SIZE]):
        speed += v[STEP, i] * (c[free[i]] - c[free[0]])
    if direction * speed <= 0:
        return np.inf, np.inf
    length = max((stop - dot(c, v[X], p.int_state[COUNTS, SIZE])) / speed, 0.0)
    return length, length - LIMIT_SLACK / abs(speed) if parametric_cost == AUXILIARY_COST else length


@kernel
def _record(p: Program, t: float, corners: Floats, count: int) -> int:
    if count == len(corners):
        p.int_state[COUNTS, STALLED] |= count > 0
        return count
    size, end = p.int_state[COUNTS, SIZE], p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS]
    for i in range(size):
        corners[count, i] = p.values[X, i]
    for row in range(size, end):
        corners[count, row] = p.values[COST, row] + t * p.values[RATE, row]
    corners[count, end] = t
    return count + 1
