"""The linear algebra on one active set: how the free variables respond to a force, and the multipliers.

Let L be the Cholesky factor, and A the budget and the binding rows on the free variables. The response d to a force f
solves L L' d = f - A' y with A d = 0. So L' d is the part of L^-1 f that is orthogonal to the columns of L^-1 A'. Few
rows bind, so those columns are orthogonalised afresh for each step, by modified Gram-Schmidt. The columns themselves
follow the changes of the factor, unless that is augmented: near a singular matrix their rounding would build up.

They are kept in the rows of ``Program.factor`` that the factor never reaches: row ``size + 1 + j`` holds column j, and
from column ``size + 1`` on its coefficients on the earlier ones, then the reciprocal of its squared length.
"""

from gasrp_pymoo._jit import kernel
from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.qp.active_set import (
    AUGMENTED,
    BINDING_LIST,
    BINDING_SIZE,
    COST,
    COUNTS,
    FREE_LIST,
    FREE_SIZE,
    GRADIENT,
    GRADIENT_STEP,
    RATE,
    ROWS,
    SCRATCH,
    SIZE,
    SOLVED,
    STEP,
    Program,
    add_row,
    add_squared,
    held_row,
    solved_row,
    unbind,
    update_factor,
)
from gasrp_pymoo.frontier.qp.cholesky import dot, solve_lower, solve_upper

DEPENDENT = 1e-24
"""A vector that keeps less than this share of its squared length in a projection lay in the span, but for rounding."""


@kernel
def solve_step(p: Program, parametric_cost: int, direction: float) -> None:
    """Put in STEP the free variables' response to a unit change of the parameter in ``direction``."""
    while not _orthogonalise(p):
        update_factor(p)
    count, binding, step = p.int_state[COUNTS, FREE_SIZE], p.int_state[COUNTS, BINDING_SIZE], p.values[STEP]
    # The budget absorbs a force that is common to all. With it taken off, equal forces cancel exactly.
    common = p.values[parametric_cost, p.int_state[FREE_LIST, 0]]
    for i in range(count):
        step[i] = direction * (p.values[parametric_cost, p.int_state[FREE_LIST, i]] - common)
    solve_lower(p.factor, count, step, 0)
    length = dot(step, step, count)
    for _ in range(2 if binding else 1):  # a second pass keeps the rows to full precision
        _project(p, step, binding + 1, p.factor[p.int_state[COUNTS, SIZE]])
    if binding and (count <= binding + 1 or dot(step, step, count) <= DEPENDENT * length):
        for i in range(count):
            step[i] = 0.0
    solve_upper(p.factor, count, step)
    finish_step(p)


@kernel
def finish_step(p: Program) -> None:
    """Make STEP sum to zero exactly, and compute its effect on the gradient and on the rows."""
    end, count, v = p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS], p.int_state[COUNTS, FREE_SIZE], p.values
    total = 0.0
    for i in range(1, count):
        total -= v[STEP, i]
    v[STEP, 0] = total
    for i in range(end):
        v[GRADIENT_STEP, i] = 0.0
    for i in range(count):
        add_row(v[GRADIENT_STEP], p.hessian[p.int_state[FREE_LIST, i]], v[STEP, i], end)
    add_squared(p, v[GRADIENT_STEP])


@kernel
def price(p: Program, parametric_cost: int, t: float, direction: float) -> None:
    """After ``solve_step``, write the reduced costs and the multipliers as functions of the parameter: COST and RATE.

    On this active set the gradient at parameter s is GRADIENT + (s - t) * direction * GRADIENT_STEP. The two terms are
    kept apart, so that a huge t cancels nothing.
    """
    size, v, base = p.int_state[COUNTS, SIZE], p.values, p.int_state[FREE_LIST, 0]
    step_level, cost_level, level = v[GRADIENT_STEP, base], v[parametric_cost, base], v[GRADIENT, base]
    for i in range(size):
        response = direction * (v[GRADIENT_STEP, i] - step_level)
        v[RATE, i] = response - (v[parametric_cost, i] - cost_level)
        v[COST, i] = (v[GRADIENT, i] - level) - t * response
    for row in range(size, size + p.int_state[COUNTS, ROWS]):
        v[COST, row] = v[RATE, row] = 0.0
    if p.int_state[COUNTS, BINDING_SIZE]:
        _take_multipliers(p, v[COST])
        _take_multipliers(p, v[RATE])


@kernel
def _orthogonalise(p: Program) -> bool:
    """Build the basis. False if a binding row turns out to depend on the others; it then no longer counts as one."""
    count, first = p.int_state[COUNTS, FREE_SIZE], p.int_state[COUNTS, SIZE] + 1
    for j in range(p.int_state[COUNTS, BINDING_SIZE] + 1):
        column, row = p.factor[first + j], held_row(p, j)
        solved, known = p.factor[solved_row(p, row)], 0 if p.int_state[COUNTS, AUGMENTED] else p.int_state[SOLVED, row]
        for i in range(known, count):
            solved[i] = p.hessian[row, p.int_state[FREE_LIST, i]] if j else 1.0
        solve_lower(p.factor, count, solved, known)
        p.int_state[SOLVED, row] = count
        for i in range(count):
            column[i] = solved[i]
        length = left = dot(column, column, count)
        if j:
            _project(p, column, j, column)
            left = dot(column, column, count)
            if j >= count or left <= DEPENDENT * length:
                unbind(p, row)
                return False
        column[first + j] = 1 / left
    return True


@kernel
def _project(p: Program, vector: Floats, columns: int, coefficients: Floats) -> None:
    """Take the first ``columns`` of the basis out of ``vector``, and write how much of each, from ``size + 1`` on."""
    count, first = p.int_state[COUNTS, FREE_SIZE], p.int_state[COUNTS, SIZE] + 1
    for j in range(first, first + columns):
        coefficients[j] = dot(vector, p.factor[j], count) * p.factor[j, j]
        add_row(vector, p.factor[j], -coefficients[j], count)


@kernel
def _take_multipliers(p: Program, force: Floats) -> None:
    """Take from ``force`` the mix of binding rows that cancels it on the free variables, and note each row's share."""
    size, count, binding = p.int_state[COUNTS, SIZE], p.int_state[COUNTS, FREE_SIZE], p.int_state[COUNTS, BINDING_SIZE]
    scratch, shares, first = p.values[SCRATCH], p.factor[size], size + 1
    for i in range(count):
        scratch[i] = force[p.int_state[FREE_LIST, i]]
    solve_lower(p.factor, count, scratch, 0)
    _project(p, scratch, binding + 1, shares)
    for j in range(first + binding, first, -1):
        row = p.int_state[BINDING_LIST, j - first - 1]
        for k in range(first, j):
            shares[k] -= shares[j] * p.factor[j, k]
        force[row] = shares[j]
        add_row(force, p.hessian[row], -shares[j], size)
    level = force[p.int_state[FREE_LIST, 0]]
    for i in range(size):
        force[i] -= level
