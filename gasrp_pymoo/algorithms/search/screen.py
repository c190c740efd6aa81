"""Rule out most swaps, adds and drops of a composition without tracing them.

Take the composition's optimum x at some return, with risk tolerance lam and reduced costs g. A neighbour's portfolio is
x + d, and half its variance is higher by at least g'd + d'Vd / 2, plus lam times its gain in return. It is "at least"
because the terms of the binding limits, each a multiplier times a slack, are never negative and are left out. For the
assets that stay, the terms of g'd are never negative either. Leaving those out, and their bounds too, gives a lower
bound in closed form: after O(k^2) work for each entrant, it costs O(1) for each pair of leaver and entrant.

Costs and turnover enter by their tangents at x, which keeps the bound true since both are convex.
"""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import kernel, routine, vector_kernel
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.algorithms.search.replicas import RIDGE, Replicas, add_rows, build, carry_over
from gasrp_pymoo.frontier.qp.active_set import (
    COST,
    COUNTS,
    FREE_LIST,
    FREE_SIZE,
    GRADIENT,
    LOWER,
    MEAN,
    RATE,
    ROWS,
    SIZE,
    SOURCE,
    UPPER,
    Program,
    X,
    add_row,
)
from gasrp_pymoo.frontier.qp.cholesky import dot
from gasrp_pymoo.frontier.qp.composition import (
    TURNOVER,
    Scales,
    load,
    merge_parts,
    position,
    program_for,
    seek,
    warm_start,
)
from gasrp_pymoo.frontier.qp.critical_line import STEEPEST
from gasrp_pymoo.model.universe import NO_WEIGHT, Universe

WORTH_CARRYING = 6
"""With fewer assets than this, building the replicas afresh is as quick as carrying them over a move."""

BELOW_TOP = 1e-9
"""A probe at the top stands this share of the spread below it, where the risk tolerance is finite."""

RESIDUAL, EXCESS, REDUCED_COST, MARGINAL_MEAN, SHARE_BOUGHT = range(5)
"""Rows of ``Screen.entrants``, for every asset: the variance and the mean that the held assets cannot replicate; its
reduced cost; its scaled mean, with the cost of trading it at the margin; and the slope of its purchases."""

RETURN, PURCHASES, FIRST_LIMIT = range(3)
"""The constraints on a move, after the bounds of the k held assets: the return, the turnover, and then each limit."""

WEIGHTS, SALE_SHORTFALL, SALE_TURNOVER = range(3)
"""Rows of ``Screen.vectors``, for the held assets: x, and what the tangents of the return and of the purchases miss
when an asset is sold whole."""

LOW, HIGH, FIRST_PRICE, PRICE, VALUE, ALPHA, BETA = range(3, 10)
"""Further rows, for the constraints on a move: the range of each, its multiplier at x, and ``refine``'s workspace."""

PROBE, (VARIANCE, THRESHOLD) = 10, range(2)
"""The last row, and its entries: the scaled variance of x, and the one to beat."""


class Screen(NamedTuple):
    """Workspace to screen one composition of k assets among n.

    Attributes:
        response: its first (k, k) entries are the response of ``replicas.py``. The rest is the same for the other
            constraints on a move.
        coefficients: (constraints, k), of the held assets in those other constraints.
        replicas: (k, n), each entrant's.
        bounds: (k + 1, n + 1), for each leaver and entrant the bound at the last probe, as a share of its threshold.
            Index -1, NOBODY, is the last row and column.
    """

    response: Floats
    coefficients: Floats
    replicas: Floats
    vectors: Floats
    entrants: Floats
    bounds: Floats


def empty_screen(universe: Universe, capacity: int) -> tuple[Program, Screen]:
    """Workspace for compositions of up to ``capacity`` assets."""
    n, p, rows = len(universe.mean), program_for(universe, capacity), FIRST_LIMIT + len(universe.limits)
    side = len(p.hessian)
    shapes = (side, side), (rows, capacity), (capacity, n), (PROBE + 1, side), (5, n), (capacity + 1, n + 1)
    return p, Screen(*map(np.zeros, shapes))


@routine
def open_screen(p: Program, s: Screen, universe: Universe, held: Ints, start: Floats) -> tuple[Scales, float]:
    """Do the work that all probes of a composition share. Returns its scales, and ``warm_start``'s risk tolerance."""
    scales = load(p, universe, held)
    build(p, _replicas(s), universe, held, scales)
    return scales, warm_start(p, scales, held, start)


@kernel
def move_screen(s: Screen, universe: Universe, before: Ints, held: Ints, old_unit: float, unit: float) -> bool:
    """Carry a screen that is open for ``before`` over one move. False if it must be opened afresh."""
    return len(before) >= WORTH_CARRYING and carry_over(_replicas(s), universe, before, held, old_unit, unit)


@kernel
def _replicas(s: Screen) -> Replicas:
    """The screen's arrays as Replicas. Their workspace is two rows that the next probe fills afresh."""
    return Replicas(s.response, s.replicas, s.entrants[RESIDUAL], s.entrants[EXCESS], s.vectors[BETA])


@routine
def probe(
    p: Program, s: Screen, universe: Universe, held: Ints, scales: Scales, lam: float, r: float, threshold: float
) -> float:
    """Go to the return ``r``, and fill ``s.bounds``: a move below 1 may beat the threshold. Returns the new ``lam``."""
    unit, _, origin, spread = scales
    level = (r - origin) / spread
    for _ in range(2):
        lam = seek(p, lam, level)
        if lam < STEEPEST:
            break
        level = dot(p.values[MEAN], p.values[X], p.int_state[COUNTS, SIZE]) - BELOW_TOP
    reached, variance = position(p, scales)
    s.vectors[PROBE, VARIANCE], s.vectors[PROBE, THRESHOLD] = variance / unit, max(threshold / unit, RIDGE)
    _price(p, s, universe, held, scales, lam)
    _state_constraints(s, universe, held, (r - reached) / spread)
    for leaver in range(-1, len(held)):
        _bound(s, universe, held, leaver)
    return lam


@vector_kernel
def _state_constraints(s: Screen, universe: Universe, held: Ints, rise: float) -> None:
    """The constraints on a move from x, for a return that is ``rise`` higher: their ranges and their responses."""
    size, rows, v, mean = len(held), FIRST_LIMIT + len(universe.limits), s.vectors, s.entrants[MARGINAL_MEAN]
    v[LOW, size + RETURN], v[HIGH, size + RETURN] = rise, np.inf
    v[LOW, size + PURCHASES], v[HIGH, size + PURCHASES] = -np.inf, universe.max_turnover
    for limit in range(len(universe.limits)):
        v[LOW, size + FIRST_LIMIT + limit], v[HIGH, size + FIRST_LIMIT + limit] = (
            universe.floors[limit],
            universe.ceilings[limit],
        )
    for j in range(len(mean)):
        s.entrants[EXCESS, j] = mean[j]
    for i in range(size):
        asset, weight, own = held[i], v[WEIGHTS, i], s.coefficients[:, i]
        add_row(s.entrants[EXCESS], s.replicas[i], -mean[asset], len(mean))
        v[LOW, i], v[HIGH, i] = universe.lower[asset] - weight, universe.upper[asset] - weight
        v[FIRST_PRICE, i] = s.entrants[REDUCED_COST, asset] if v[LOW, i] >= 0 or v[HIGH, i] <= NO_WEIGHT else 0.0
        v[HIGH, size + PURCHASES] -= max(weight - universe.holdings[asset], 0.0)
        own[RETURN], own[PURCHASES] = mean[asset], s.entrants[SHARE_BOUGHT, asset]
        for row in range(FIRST_LIMIT, rows):
            own[row] = universe.limits[row - FIRST_LIMIT, asset]
            v[LOW, size + row], v[HIGH, size + row] = (
                v[LOW, size + row] - own[row] * weight,
                v[HIGH, size + row] - own[row] * weight,
            )
    for i in range(size + rows):
        for row in range(rows):
            s.response[i, size + row] = s.response[size + row, i] = dot(s.response[i], s.coefficients[row], size)
    for i in range(size + rows + 1):  # the last is for the entrant's bounds
        s.response[i, size + rows] = s.response[size + rows, i] = 0.0


@kernel
def _price(p: Program, s: Screen, universe: Universe, held: Ints, scales: Scales, lam: float) -> None:
    """Every asset's reduced cost and marginal mean at x."""
    unit, shift, _, spread = scales
    n, size, v = len(universe.mean), p.int_state[COUNTS, SIZE], p.values
    cost, mean, weights = s.entrants[REDUCED_COST], s.entrants[MARGINAL_MEAN], s.vectors[WEIGHTS]
    for i in range(size):
        weights[i] = v[X, i]
    merge_parts(p, len(held), weights)
    base = p.int_state[FREE_LIST, 0] if p.int_state[COUNTS, FREE_SIZE] else 0  # when every weight is fixed, any will do
    own = held[p.int_state[SOURCE, base]]
    base_is_bought = base >= len(held) or universe.holdings[own] <= universe.lower[own]
    origin = universe.mean[own] + (-universe.costs[own] if base_is_bought else universe.costs[own])
    level, prices = v[GRADIENT, base] - shift, s.vectors[FIRST_PRICE, len(held) :]
    for row in range(FIRST_LIMIT + len(universe.limits)):
        prices[row] = lam if row == RETURN else 0.0
    for j in range(n):  # at first as if every asset were below its holding
        mean[j] = (universe.mean[j] + universe.costs[j] - origin) * (1 / spread)
        cost[j] = -lam * mean[j]
    for row in range(size, size + p.int_state[COUNTS, ROWS]):
        multiplier = v[COST, row] + lam * v[RATE, row]
        if not np.isfinite(v[LOWER if multiplier > 0 else UPPER, row]):  # the rounding of zero
            multiplier = 0.0
        level -= multiplier * p.hessian[row, base]
        prices[PURCHASES if p.int_state[SOURCE, row] == TURNOVER else FIRST_LIMIT + p.int_state[SOURCE, row]] = (
            multiplier
        )
        if multiplier != 0 and p.int_state[SOURCE, row] != TURNOVER:
            add_row(cost, universe.limits[p.int_state[SOURCE, row]], -multiplier, n)
    scaled = s.vectors[BETA]
    for i in range(len(held)):
        scaled[i] = weights[i] / unit
    add_rows(cost, universe.covariance, held, 0, scaled)
    for j in range(n):
        cost[j] -= level
    if universe.trading:
        _price_purchases(s, universe, held, spread, lam, -prices[PURCHASES])


@kernel
def _price_purchases(s: Screen, universe: Universe, held: Ints, spread: float, lam: float, price: float) -> None:
    """Charge the assets that are bought at the margin: twice their cost of trading, and the ``price`` of turnover.

    An asset at its holding has a range of tangents, and takes the one that brings its reduced cost nearest to zero.
    """
    cost, mean, place = s.entrants[REDUCED_COST], s.entrants[MARGINAL_MEAN], 0
    for j in range(len(universe.mean)):
        holding, loss = universe.holdings[j], 2 * universe.costs[j] / spread
        charge, share = lam * loss + price, 1.0 if holding == 0 else 0.0
        if place < len(held) and held[place] == j:
            above = s.vectors[WEIGHTS, place] - holding
            share = 1.0 if above > 0 else 0.0
            if abs(above) <= NO_WEIGHT and charge > 0:
                share = min(max(-cost[j] / charge, 0.0), 1.0)
            s.vectors[SALE_TURNOVER, place] = share * holding
            s.vectors[SALE_SHORTFALL, place] = share * loss * holding
            place += 1
        cost[j], mean[j], s.entrants[SHARE_BOUGHT, j] = cost[j] + share * charge, mean[j] - share * loss, share


@kernel
def after_leaving(s: Screen, held: Ints, leaver: int) -> tuple[float, float, float]:
    """``base``, the leaver's weight and ``stiffness``, as ``_bound`` derives them."""
    v, size = s.vectors, len(held)
    lam, purchase_price = v[FIRST_PRICE, size + RETURN], -v[FIRST_PRICE, size + PURCHASES]
    base = v[PROBE, VARIANCE] / 2 + lam * v[LOW, size + RETURN]
    if leaver < 0:
        return base, 0.0, 0.0
    weight, stiffness = v[WEIGHTS, leaver], 1 / max(s.response[leaver, leaver], RIDGE)
    base += lam * v[SALE_SHORTFALL, leaver] + purchase_price * v[SALE_TURNOVER, leaver]
    return base + (stiffness * weight / 2 - s.entrants[REDUCED_COST, held[leaver]]) * weight, weight, stiffness


@vector_kernel
def _bound(s: Screen, universe: Universe, held: Ints, leaver: int) -> None:
    """Bound the moves of one leaver, for a return that is ``rise`` above that of x.

    Derivation. Let P be the response matrix, and ``tilt`` = P mean. The leaver i has weight w, and the entrant j gets
    weight t. Write the move as d = t (e_j - replica_j) + u, where u moves the held assets within the budget. The
    replica is the projection of j on them, so d'Vd = t^2 residual_j + u'Vu, and the return gains t excess_j + mean'u.

    1. The leaver ends at zero, so u_i = t replica_ij - w. The cheapest such u is that times P e_i / P_ii. It adds
       u_i^2 * ``stiffness`` to u'Vu, where ``stiffness`` = 1 / P_ii, and u_i * ``stiffness`` * tilt_i to the return.
    2. The return must gain ``rise``, which step 1 leaves short by ``shortfall - gain * t``. Raise the risk tolerance
       by e, as a multiplier for that. The assets that stay respond with a return of e * ``give``, where ``give`` =
       mean' tilt - ``stiffness`` * tilt_i^2, which lowers the Lagrangian by ``give`` * e^2 / 2.
    3. So for every e >= -lam, half the neighbour's variance is at least the least value, over t within its bounds, of

           base + slope * t + bend * t^2 / 2 + e * (shortfall - gain * t) - give * e^2 / 2

       where ``base`` = variance / 2 + lam * rise - g_i w + stiffness * w^2 / 2, ``slope`` = g_j - stiffness * w *
       replica_ij, and ``bend`` = residual_j + stiffness * replica_ij^2.

    Any e gives a true bound. The loop takes the e of the saddle point, with t clipped, and then minimises over t.
    """
    entrants, returns = s.entrants, len(held) + RETURN
    base, weight, stiffness = after_leaving(s, held, leaver)
    lam, shortfall, give, tilt = (
        s.vectors[FIRST_PRICE, returns],
        s.vectors[LOW, returns],
        s.response[returns, returns],
        0.0,
    )
    if leaver >= 0:
        tilt = s.response[leaver, returns]
        shortfall += stiffness * weight * tilt + s.vectors[SALE_SHORTFALL, leaver]
    give = max(give - tilt * tilt * stiffness, RIDGE)
    per_give, scale, replica, bounds = (
        1 / give,
        2 / s.vectors[PROBE, THRESHOLD],
        s.replicas[max(leaver, 0)],
        s.bounds[leaver],
    )
    lower, upper, n = universe.lower, universe.upper, len(universe.mean)
    residual, cost, excess = entrants[RESIDUAL], entrants[REDUCED_COST], entrants[EXCESS]
    # For an x that has the return, to add an entrant without weight is no move.
    least = 0.0 if leaver < 0 and shortfall <= RIDGE else -np.inf
    for j in range(n):
        bend = max(residual[j] + stiffness * replica[j] * replica[j], RIDGE)
        slope = cost[j] - stiffness * weight * replica[j]
        gain = excess[j] + stiffness * tilt * replica[j]
        t = min(max((gain * shortfall - slope * give) / (bend * give + gain * gain), lower[j]), upper[j])
        e = max((shortfall - gain * t) * per_give, -lam)
        slope -= e * gain
        t = min(max(-slope / bend, lower[j]), upper[j])
        half = base + (slope + bend * t / 2) * t + e * (shortfall - give * e / 2)
        bounds[j] = half * scale if t > least else np.inf
    e = max(shortfall * per_give, -lam)
    bounds[n] = (base + e * (shortfall - give * e / 2)) * scale if leaver >= 0 else np.inf
