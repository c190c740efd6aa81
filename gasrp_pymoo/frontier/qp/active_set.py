"""The parametric program behind every curve, and the changes of its active set.

    minimise  x' H x / 2 + linear' x - t * c' x   subject to  sum(x) = 1,  lower <= x <= upper,
                                                              floor <= a' x <= ceiling  for each row a

The vector c is the *parametric cost*. With the mean as c, t is Markowitz's risk tolerance lambda (``lam``): half the
slope of variance against return.

H is a covariance plus a constant in every entry. On the budget plane that constant changes nothing, yet it makes H
positive definite on the free variables exactly when their optimum is unique, cash included. Likewise a multiple of
a a' for each binding row changes nothing. The Cholesky factor is *augmented* with those once H alone turns out to be
nearly singular, and must then be built afresh whenever a row binds or leaves its bound. The free set is kept positive
definite: a variable that would make it singular, such as the twin of a free one, is parked. At least one variable is
always free.

A row is stored like one more variable, after the real ones: its coefficients are its row and its column of
``hessian``, so that GRADIENT holds its value a' x, and it has bounds and a state. With no rows, the budget is all that
is left, and no work is done for them.
"""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import kernel, routine, vector_kernel
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.qp.cholesky import append, remove, rotate, solve_upper

MEAN, LINEAR, LOWER, UPPER, X, GRADIENT, STEP, GRADIENT_STEP, AUXILIARY_COST, COST, RATE, SCRATCH = range(12)
"""Rows of ``Program.values``. GRADIENT is H x + linear. STEP is in the order of the free list. AUXILIARY_COST is a
parametric cost other than the mean. At parameter t, a variable's reduced cost, or a row's multiplier, is
COST + t * RATE."""

STATE, FREE_LIST, BINDING_LIST, CYCLE_GUARD, SOURCE, SOLVED, COUNTS = range(7)
"""Rows of ``Program.int_state``. CYCLE_GUARD names the active set that a variable or a row may not enter again, which
prevents cycling. SOURCE says which asset a variable is a part of, and which limit a row stands for. SOLVED says how
many entries of a row's ``solved_row`` are up to date."""

SIZE, ROWS, FREE_SIZE, BINDING_SIZE, STALLED, SQUARED, TIMED, AUGMENTED = range(8)
"""Entries of the row COUNTS. STALLED is set when a path has not come to its end. SQUARED, unless it is 0, is a row
without bounds whose multiple of a a' is a part of H, so that a dense term can change at the cost of one row.
Where TIMED is set, a long path stalls once the time is up."""

AT_LOWER, AT_UPPER, FREE, PARKED, FIXED, WAIVED = range(6)
"""States. A parked variable lies between its bounds but is not free, and a fixed one has equal bounds. A row is free
while it does not bind, and waived while x breaks it."""

NO_MOVE = 1e-11
"""With rows, an entry of STEP below this share of the greatest is the rounding of zero. A bound that it seems to reach
depends on those that bind already."""

SMALL_PIVOT, PIVOT_ROUNDING = 1e-6, 2e-15
"""A pivot below the first share of its diagonal entry is compared with the second share of its terms' sizes."""


class Program(NamedTuple):
    """Workspace for one program, reused from trace to trace. Few arrays, since each costs time in every call.

    Attributes:
        hessian: H, bordered by the rows' coefficients.
        factor: the Cholesky factor of H on the free variables, and below it the workspace of ``kkt.py``.
        values: the floating-point state, with the rows from MEAN to SCRATCH.
        int_state: the integer state, with the rows from STATE to COUNTS.
    """

    hessian: Floats
    factor: Floats
    values: Floats
    int_state: Ints


def empty_program(variables: int, rows: int) -> Program:
    """Workspace for up to this many variables and rows."""
    side = variables + rows + 7
    factor = np.zeros((side + rows + 1, side))
    return Program(np.zeros((side, side)), factor, np.zeros((12, side)), np.zeros((COUNTS + 1, side), np.int64))


@kernel
def solved_row(p: Program, row: int) -> int:
    """Where ``factor`` keeps L^-1 a, for a row a on the free variables. The budget counts as the row after the last."""
    return len(p.hessian) + row - p.int_state[COUNTS, SIZE]


@vector_kernel
def add_row(target: Floats, row: Floats, times: float, size: int) -> None:
    """``target += times * row``."""
    for i in range(size):
        target[i] += times * row[i]


@kernel
def add_squared(p: Program, gradient: Floats) -> None:
    """Complete a gradient, which holds the rows' values too, with the part of H that is kept as a row."""
    row = p.int_state[COUNTS, SQUARED]
    if row:
        add_row(gradient, p.hessian[row], p.hessian[row, row] * gradient[row], p.int_state[COUNTS, SIZE])


@kernel
def reset(p: Program) -> None:
    """Compute the gradient at x, and give each variable the state of where it stands. All rows are waived."""
    size, end, v = p.int_state[COUNTS, SIZE], p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS], p.values
    p.int_state[COUNTS, FREE_SIZE] = p.int_state[COUNTS, BINDING_SIZE] = p.int_state[COUNTS, STALLED] = 0
    p.int_state[COUNTS, AUGMENTED] = p.int_state[SOLVED, end] = 0
    for i in range(size):
        v[GRADIENT, i] = v[LINEAR, i]
    for row in range(size, end):
        v[GRADIENT, row], v[COST, row], v[RATE, row], p.int_state[STATE, row] = 0.0, 0.0, 0.0, WAIVED
    for i in range(size):
        if v[X, i] != 0:
            add_row(v[GRADIENT], p.hessian[i], v[X, i], end)
        if v[LOWER, i] >= v[UPPER, i]:
            p.int_state[STATE, i] = FIXED
        elif v[X, i] <= v[LOWER, i]:
            p.int_state[STATE, i] = AT_LOWER
        else:
            p.int_state[STATE, i] = AT_UPPER if v[X, i] >= v[UPPER, i] else PARKED
    add_squared(p, v[GRADIENT])


@kernel
def release(p: Program, variable: int) -> bool:
    """Make a variable free, unless it depends on those that are. Its solved row then stays in the factor."""
    while not _append(p, variable):
        if p.int_state[COUNTS, AUGMENTED]:
            return False
        p.int_state[COUNTS, AUGMENTED] = 1
        if p.int_state[COUNTS, BINDING_SIZE]:
            refactor(p)
    return True


@kernel
def _append(p: Program, variable: int) -> bool:
    """``release``, except that a factor which is not augmented takes no small pivot."""
    count, diagonal = p.int_state[COUNTS, FREE_SIZE], p.hessian[variable, variable]
    is_augmented = p.int_state[COUNTS, AUGMENTED]
    for i in range(count):
        p.factor[count, i] = p.hessian[variable, p.int_state[FREE_LIST, i]]
    for k in range(-1 if p.int_state[COUNTS, SQUARED] else 0, p.int_state[COUNTS, BINDING_SIZE] if is_augmented else 0):
        row = p.int_state[BINDING_LIST, k] if k >= 0 else p.int_state[COUNTS, SQUARED]
        weight = p.hessian[row, row] * p.hessian[row, variable]  # a row's own diagonal entry is its multiple
        diagonal += weight * p.hessian[row, variable]
        for i in range(count):
            p.factor[count, i] += weight * p.hessian[row, p.int_state[FREE_LIST, i]]
    if not append(p.factor, count, diagonal):
        return False
    if SMALL_PIVOT * diagonal * p.factor[count, count] ** 2 >= 1 and (not is_augmented or _is_rounding(p, variable)):
        return False
    p.int_state[FREE_LIST, count] = variable
    p.int_state[STATE, variable] = FREE
    p.int_state[COUNTS, FREE_SIZE] = count + 1
    return True


@kernel
def _is_rounding(p: Program, variable: int) -> bool:
    """Whether the pivot just appended is within its own error.

    It is the curvature along a direction that moves the variable by 1. If the free variables must move far to make up
    for that, as they do when they are nearly dependent themselves, the error grows with the square of their moves.
    """
    count, moves = p.int_state[COUNTS, FREE_SIZE], p.values[SCRATCH]
    pivot, length = 1 / p.factor[count, count] ** 2, np.sqrt(p.hessian[variable, variable])
    for i in range(count):
        moves[i] = p.factor[count, i]
    solve_upper(p.factor, count, moves)
    for i in range(count):
        length += abs(moves[i]) * np.sqrt(p.hessian[p.int_state[FREE_LIST, i], p.int_state[FREE_LIST, i]])
    return pivot <= PIVOT_ROUNDING * length * length


@kernel
def pin(p: Program, position: int, rising: bool) -> None:
    """Put the free variable at ``position`` of the free list on the bound that it has reached."""
    count, variable = p.int_state[COUNTS, FREE_SIZE], p.int_state[FREE_LIST, position]
    p.values[X, variable] = p.values[UPPER if rising else LOWER, variable]
    p.int_state[STATE, variable] = AT_UPPER if rising else AT_LOWER
    cosines, sines = p.values[SCRATCH], p.factor[p.int_state[COUNTS, SIZE]]
    remove(p.factor, count, position, cosines, sines)
    for k in range(p.int_state[COUNTS, BINDING_SIZE] + 1):
        row = held_row(p, k)
        if p.int_state[SOLVED, row] == count:
            rotate(p.factor[solved_row(p, row)], cosines, sines, position, count - 1)
        p.int_state[SOLVED, row] = (
            count - 1 if p.int_state[SOLVED, row] == count else min(p.int_state[SOLVED, row], position)
        )
    for i in range(position, count - 1):
        p.int_state[FREE_LIST, i] = p.int_state[FREE_LIST, i + 1]
    p.int_state[COUNTS, FREE_SIZE] = count - 1


@kernel
def held_row(p: Program, k: int) -> int:
    """The budget for k = 0, and then each binding row."""
    return p.int_state[BINDING_LIST, k - 1] if k else p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS]


@kernel
def bind(p: Program, row: int, rising: bool) -> None:
    """Hold a row at the bound that it has reached. ``update_factor`` must follow."""
    is_equality = p.values[LOWER, row] >= p.values[UPPER, row]
    p.int_state[STATE, row] = FIXED if is_equality else AT_UPPER if rising else AT_LOWER
    p.int_state[BINDING_LIST, p.int_state[COUNTS, BINDING_SIZE]] = row
    p.int_state[COUNTS, BINDING_SIZE] += 1
    p.int_state[SOLVED, row] = 0


@kernel
def unbind(p: Program, row: int) -> None:
    """Let a row leave its bound. ``update_factor`` must follow."""
    count = p.int_state[COUNTS, BINDING_SIZE] = p.int_state[COUNTS, BINDING_SIZE] - 1
    p.int_state[STATE, row] = FREE
    for k in range(count):
        if p.int_state[BINDING_LIST, k] == row:
            p.int_state[BINDING_LIST, k] = p.int_state[BINDING_LIST, count]


@kernel
def update_factor(p: Program) -> None:
    """Bring the factor up to date with the binding rows, or after a slide. Only an augmented one needs it."""
    if p.int_state[COUNTS, AUGMENTED]:
        refactor(p)


@routine
def refactor(p: Program) -> None:
    """Build the factor afresh, from all the free and parked variables. Those that depend on the others are parked."""
    for k in range(p.int_state[COUNTS, BINDING_SIZE] + 1):
        p.int_state[SOLVED, held_row(p, k)] = 0
    i = p.int_state[COUNTS, FREE_SIZE] = 0
    while i < p.int_state[COUNTS, SIZE]:
        if p.int_state[STATE, i] == FREE or p.int_state[STATE, i] == PARKED:
            p.int_state[STATE, i] = PARKED
            if not _append(p, i) and not p.int_state[COUNTS, AUGMENTED]:
                p.int_state[COUNTS, AUGMENTED], p.int_state[COUNTS, FREE_SIZE], i = 1, 0, -1
        i += 1


@kernel
def first_bound(p: Program) -> tuple[int, float]:
    """What STEP brings to a bound first, and the length of that move.

    The answer is a position in the free list, or a row. Of several at once it is the one with the least index, which
    is the classical guard against cycling.
    """
    size, rows, count, v = (
        p.int_state[COUNTS, SIZE],
        p.int_state[COUNTS, ROWS],
        p.int_state[COUNTS, FREE_SIZE],
        p.values,
    )
    first, shortest, rounding = -1, np.inf, 0.0
    for i in range(count if rows else 0):
        rounding = max(rounding, NO_MOVE * abs(v[STEP, i]))
    for i in range(count):
        if abs(v[STEP, i]) > rounding:
            variable = p.int_state[FREE_LIST, i]
            length = max((v[UPPER if v[STEP, i] > 0 else LOWER, variable] - v[X, variable]) / v[STEP, i], 0.0)
            if length < shortest or (first >= 0 and length == shortest and variable < p.int_state[FREE_LIST, first]):
                first, shortest = i, length
    for row in range(size, size + rows):
        speed = v[GRADIENT_STEP, row]
        if p.int_state[STATE, row] == FREE and abs(speed) > rounding:
            length = max((v[UPPER if speed > 0 else LOWER, row] - v[GRADIENT, row]) / speed, 0.0)
            if length < shortest:
                first, shortest = row, length
    return first, shortest


@kernel
def move(p: Program, length: float) -> None:
    """Go ``length`` along STEP."""
    v = p.values
    for i in range(p.int_state[COUNTS, FREE_SIZE]):
        v[X, p.int_state[FREE_LIST, i]] += length * v[STEP, i]
    add_row(v[GRADIENT], v[GRADIENT_STEP], length, p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS])
