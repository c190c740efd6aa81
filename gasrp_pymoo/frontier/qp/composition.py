"""One composition as a program: load it, and bring it to its optimum at some return.

The first variables are its assets. An asset whose holding lies between its bounds is split there: its own variable is
the part up to the holding, whose mean gains the cost of not selling, and a further variable is the part that is bought,
whose mean pays the cost. The purchases are then one more row, and the net return is linear in the variables.
"""

import numpy as np

from gasrp_pymoo._jit import kernel, routine
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.qp.active_set import (
    COUNTS,
    FREE_LIST,
    GRADIENT,
    LINEAR,
    LOWER,
    MEAN,
    ROWS,
    SCRATCH,
    SIZE,
    SOURCE,
    UPPER,
    Program,
    X,
    empty_program,
    release,
    reset,
)
from gasrp_pymoo.frontier.qp.cholesky import dot
from gasrp_pymoo.frontier.qp.critical_line import DOWN, ENDLESS, UP, follow
from gasrp_pymoo.frontier.qp.settle import settle
from gasrp_pymoo.model.universe import Universe, return_scale

TIE_BREAK = 1e-15
"""Tied means are set apart by this share of their spread, which makes the top of the path unique. The arcs that this
adds have no width, and ``to_parabolas`` drops them; what is left is the least risky of the tied portfolios."""

MANY = 16
"""Beyond this many variables, the path from the top is longer than the way from a good start."""

FEW = 32
"""Up to this many variables, most are free at the optimum, so a start with all of them free is the nearer one."""

STEEP_START = 100.0
"""The greatest scaled risk tolerance that a warm start settles at; ``settle`` loses digits beyond it."""

TURNOVER = -1
"""The SOURCE of the row of purchases."""

INFEASIBLE = -1.0
"""In place of a risk tolerance, for a composition that has no feasible weights."""

Scales = tuple[float, float, float, float]
"""How a program relates to the market: H = covariance / unit + shift and mean = (return - origin) / spread, as
(unit, shift, origin, spread)."""


def program_for(universe: Universe, assets: int) -> Program:
    """Workspace for compositions of up to this many assets."""
    split = min(assets, int(np.count_nonzero(universe.holdings))) if universe.trading else 0
    return empty_program(assets + split, len(universe.limits) + universe.trading)


@routine
def load(p: Program, universe: Universe, held: Ints) -> Scales:
    """Fill the program with the assets ``held``, scaled to about 1, and put x at a neutral start."""
    size, v, source = len(held), p.values, p.int_state[SOURCE]
    greatest, least = 0.0, np.inf
    for i in range(size):
        asset = held[i]
        source[i], v[MEAN, i] = i, universe.mean[asset]
        v[LOWER, i], v[UPPER, i] = universe.lower[asset], universe.upper[asset]
        variance = universe.covariance[asset, asset]
        greatest, least = max(greatest, variance), min(least, variance if variance > 0 else np.inf)
    constant = bought = 0.0
    if universe.trading:
        size, constant, bought = _split_at_holdings(p, universe, held)
    p.int_state[COUNTS, SIZE], p.int_state[COUNTS, ROWS] = size, 0
    unit = greatest if greatest > 0 else 1.0
    shift = max(min(least / unit, 1.0), 1e-6)  # no larger than the small variances, which it would drown
    origin, top, spare, width = np.inf, -np.inf, 1.0, 0.0
    for i in range(size):
        covariances = universe.covariance[held[source[i]]]
        for j in range(i + 1):
            p.hessian[i, j] = p.hessian[j, i] = covariances[held[source[j]]] * (1 / unit) + shift
        origin, top = min(origin, v[MEAN, i]), max(top, v[MEAN, i])
        spare, width = spare - v[LOWER, i], width + (v[UPPER, i] - v[LOWER, i])
    spread = top - origin if top > origin else return_scale(universe)
    share = spare / width if width > 0 and size <= FEW else 0.0
    for i in range(size):
        v[MEAN, i], v[LINEAR, i] = (v[MEAN, i] - origin) / spread, 0.0
        v[X, i] = v[LOWER, i] + share * (v[UPPER, i] - v[LOWER, i])
    if universe.max_turnover < np.inf:
        _add_limit(p, TURNOVER, -np.inf, universe.max_turnover - bought, spare, shift)
    for limit in range(len(universe.limits)):
        for i in range(size):
            v[SCRATCH, i] = universe.limits[limit, held[source[i]]]
        _add_limit(p, limit, universe.floors[limit], universe.ceilings[limit], spare, shift)
    return unit, shift, origin + constant, spread


@kernel
def _split_at_holdings(p: Program, universe: Universe, held: Ints) -> tuple[int, float, float]:
    """Returns the number of variables, and the constants in the return and in the purchases. SCRATCH gets their row."""
    size, v, constant, bought = len(held), p.values, 0.0, 0.0
    for i in range(len(held)):
        holding, cost = universe.holdings[held[i]], universe.costs[held[i]]
        if holding <= v[LOWER, i]:
            v[MEAN, i], v[SCRATCH, i] = v[MEAN, i] - cost, 1.0
            constant, bought = constant + 2 * cost * holding, bought - holding
            continue
        if holding < v[UPPER, i]:
            p.int_state[SOURCE, size], v[MEAN, size], v[SCRATCH, size] = i, v[MEAN, i] - cost, 1.0
            v[LOWER, size], v[UPPER, size], v[UPPER, i] = 0.0, v[UPPER, i] - holding, holding
            size += 1
        v[MEAN, i], v[SCRATCH, i] = v[MEAN, i] + cost, 0.0
    return size, constant, bought


@kernel
def _add_limit(p: Program, limit: int, floor: float, ceiling: float, spare: float, multiple: float) -> None:
    """Add the row in SCRATCH, unless the bounds and the ``spare`` budget above them already make it hold."""
    size, v = p.int_state[COUNTS, SIZE], p.values
    at_lower, at_upper, least, greatest = 0.0, 0.0, np.inf, 0.0
    for i in range(size):
        at_lower, at_upper = at_lower + v[SCRATCH, i] * v[LOWER, i], at_upper + v[SCRATCH, i] * v[UPPER, i]
        least, greatest = min(least, v[SCRATCH, i]), max(greatest, v[SCRATCH, i])
    if floor <= at_lower + spare * least and min(at_lower + spare * greatest, at_upper) <= ceiling:
        return
    row = size + p.int_state[COUNTS, ROWS]
    for i in range(size):
        p.hessian[row, i] = p.hessian[i, row] = v[SCRATCH, i]
    p.hessian[row, row], p.int_state[SOURCE, row], v[LOWER, row], v[UPPER, row] = multiple, limit, floor, ceiling
    p.int_state[COUNTS, ROWS] += 1


@kernel
def start_from(p: Program, held: Ints, weights: Floats) -> None:
    """Put x at these weights, which are given for all assets of the market."""
    v = p.values
    for i in range(p.int_state[COUNTS, SIZE]):
        own = p.int_state[SOURCE, i]
        v[X, i] = weights[held[own]] - (v[UPPER, own] if own != i else 0.0)


@kernel
def merge_parts(p: Program, assets: int, x: Floats) -> None:
    """Add each split asset's second part to its first, so that ``x`` begins with the weights of the assets."""
    for i in range(assets, p.int_state[COUNTS, SIZE]):
        x[p.int_state[SOURCE, i]] += x[i]


@kernel
def begin(p: Program, lam: float) -> float:
    """Put a loaded program on its critical line, and return the risk tolerance there, or INFEASIBLE.

    With rows it settles at ``lam``, and so it does from a warm start with many variables. Otherwise it goes to the top,
    which takes only a sort.
    """
    if p.int_state[COUNTS, ROWS] or (lam > 0 and p.int_state[COUNTS, SIZE] > MANY):
        return lam if settle(p, lam) else INFEASIBLE
    _start_at_top(p)
    return ENDLESS


@kernel
def warm_start(p: Program, scales: Scales, held: Ints, start: Floats) -> float:
    """``begin`` near ``start``: a weight for each asset of the market, then a risk tolerance in the market's units.

    An empty ``start`` stands for none.
    """
    if len(start) == 0:
        return begin(p, 0.0)
    start_from(p, held, start)
    return begin(p, min(max(start[-1] * scales[3] / scales[0], TIE_BREAK), STEEP_START))


@kernel
def _start_at_top(p: Program) -> None:
    """Fill the budget by falling mean, which is the optimum for an ENDLESS risk tolerance."""
    size, v, order, spare, marginal, floor = p.int_state[COUNTS, SIZE], p.values, p.int_state[FREE_LIST], 1.0, -1, 0.0
    for i in range(size):
        spare, place = spare - v[LOWER, i], i
        while place > 0 and v[MEAN, order[place - 1]] < v[MEAN, i]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = i
    for rank in range(size - 1, -1, -1):
        v[MEAN, order[rank]] = max(v[MEAN, order[rank]], floor)
        floor = v[MEAN, order[rank]] + TIE_BREAK
    for rank in range(size):
        i = order[rank]
        width = v[UPPER, i] - v[LOWER, i]
        if width > 0 and (spare > 0 or marginal < 0):
            marginal = i
        v[X, i] = v[UPPER, i] if spare >= width else v[LOWER, i] + max(spare, 0.0)
        spare -= width
    reset(p)
    if marginal >= 0:
        release(p, marginal)


@kernel
def seek(p: Program, lam: float, level: float) -> float:
    """Follow the critical line from ``lam`` to this scaled return, or to its nearer end. Returns the risk tolerance."""
    direction = UP if dot(p.values[MEAN], p.values[X], p.int_state[COUNTS, SIZE]) < level else DOWN
    return follow(p, MEAN, lam, direction, level, p.factor[:0])[1]


@kernel
def position(p: Program, scales: Scales) -> tuple[float, float]:
    """The net return and the variance of x, in the market's units."""
    unit, shift, origin, spread = scales
    size, v = p.int_state[COUNTS, SIZE], p.values
    return origin + spread * dot(v[MEAN], v[X], size), unit * max(dot(v[GRADIENT], v[X], size) - shift, 0.0)
