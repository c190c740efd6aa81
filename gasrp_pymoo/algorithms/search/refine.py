"""A closer bound for a move that has passed the screen, by ascent on all its multipliers.

The screen keeps the multipliers of the present optimum, and adjusts only that of the return. That is weak when limits
or bounds bind, since a move mostly breaks them. Here each constraint q on the move d is a range for some z_q = c_q'd:
the bounds of the assets that stay, the return, the turnover, each limit, and the entrant's bounds.

For given multipliers the best d has a closed form. Raising multiplier q by delta moves z by delta times column q of

    G = C P C' - beta beta' / stiffness + alpha alpha' / bend

where P is the screen's response matrix, and ``stiffness`` and ``bend`` are as in ``screen._bound``. beta is the change
of z for a unit of the leaver's weight, and alpha for a unit of the entrant's. So each multiplier in turn can be set to
its best value in O(number of constraints), which is Hildreth's method. Every step gives a true bound.
"""

from gasrp_pymoo._jit import kernel, vector_kernel
from gasrp_pymoo._types import Ints
from gasrp_pymoo.algorithms.search.replicas import RIDGE
from gasrp_pymoo.algorithms.search.screen import (
    ALPHA,
    BETA,
    FIRST_LIMIT,
    FIRST_PRICE,
    HIGH,
    LOW,
    MARGINAL_MEAN,
    PRICE,
    PROBE,
    PURCHASES,
    REDUCED_COST,
    RESIDUAL,
    RETURN,
    SALE_SHORTFALL,
    SALE_TURNOVER,
    SHARE_BOUGHT,
    THRESHOLD,
    VALUE,
    Screen,
    after_leaving,
)
from gasrp_pymoo.frontier.qp.cholesky import dot
from gasrp_pymoo.model.universe import Universe

SWEEPS = 6
"""The most sweeps over all the multipliers. Most moves are ruled out in the first two."""

DAMPING = 1e-4
"""Added to a diagonal entry of G, so that a constraint which no weight can mend gets a large but finite step."""

SLOW = 0.1
"""A sweep that covers less than this share of what the bound lacks to the cutoff is the last."""


@kernel
def refined(s: Screen, universe: Universe, held: Ints, leaver: int, entrant: int, cutoff: float) -> float:
    """The bound of a move at the last probe, as a share of its threshold. The ascent stops once it passes ``cutoff``.

    ``leaver`` is a place in ``held``, and ``entrant`` an asset; either may be NOBODY.
    """
    size, v = len(held), s.vectors
    last = size + FIRST_LIMIT + len(universe.limits)  # the entrant's bounds
    base, weight, stiffness = after_leaving(s, held, leaver)
    for q in range(last):
        v[BETA, q], v[ALPHA, q], v[PRICE, q] = stiffness * s.response[max(leaver, 0), q], 0.0, v[FIRST_PRICE, q]
    v[BETA, last], v[ALPHA, last], v[PRICE, last], v[LOW, last], v[HIGH, last] = 0.0, 0.0, 0.0, 0.0, 0.0
    t, per_bend = 0.0, 0.0
    if entrant >= 0:
        replica = s.replicas[max(leaver, 0), entrant]
        per_bend = 1 / max(s.entrants[RESIDUAL, entrant] + stiffness * replica * replica, RIDGE)
        slope = s.entrants[REDUCED_COST, entrant] - stiffness * weight * replica
        t, base = -slope * per_bend, base - slope * slope * per_bend / 2
        _entrant_effects(s, universe, size, entrant, replica)
    for q in range(last + 1):
        v[VALUE, q] = t * v[ALPHA, q] - weight * v[BETA, q]
    if leaver >= 0:  # what the tangents miss in a sale counts against the return and the turnover
        v[VALUE, size + RETURN] -= v[SALE_SHORTFALL, leaver]
        v[VALUE, size + PURCHASES] += v[SALE_TURNOVER, leaver]
    scale, per_stiffness = 2 / v[PROBE, THRESHOLD], 1 / stiffness if leaver >= 0 else 0.0
    for _ in range(SWEEPS):
        before = base
        for turn in range(last + 1):
            q = last - turn
            if q != leaver and (v[PRICE, q] != 0 or not v[LOW, q] <= v[VALUE, q] <= v[HIGH, q]):
                base += _ascend(s, q, last, per_stiffness, per_bend)
                if base * scale >= cutoff:
                    return base * scale
        if base - before < SLOW * (cutoff / scale - base):
            break
    return base * scale


@kernel
def _entrant_effects(s: Screen, universe: Universe, size: int, entrant: int, replica: float) -> None:
    """Fill alpha: the entrant takes the place of its replica, and the leaver's part of that is put back."""
    v, rows = s.vectors, FIRST_LIMIT + len(universe.limits)
    for i in range(size):
        v[ALPHA, i] = -s.replicas[i, entrant]
    v[ALPHA, size + RETURN], v[ALPHA, size + PURCHASES] = (
        s.entrants[MARGINAL_MEAN, entrant],
        s.entrants[SHARE_BOUGHT, entrant],
    )
    for limit in range(len(universe.limits)):
        v[ALPHA, size + FIRST_LIMIT + limit] = universe.limits[limit, entrant]
    for row in range(rows):
        v[ALPHA, size + row] += dot(v[ALPHA], s.coefficients[row], size)
    for q in range(size + rows):
        v[ALPHA, q] += replica * v[BETA, q]
    v[ALPHA, size + rows], v[LOW, size + rows], v[HIGH, size + rows] = (
        1.0,
        universe.lower[entrant],
        universe.upper[entrant],
    )


@vector_kernel
def _ascend(s: Screen, q: int, last: int, per_stiffness: float, per_bend: float) -> float:
    """Give multiplier q its best value, and return what the bound gains. A positive one holds z_q at its low end."""
    value, alpha, beta, column = s.vectors[VALUE], s.vectors[ALPHA], s.vectors[BETA], s.response[q]
    price, low, high = s.vectors[PRICE, q], s.vectors[LOW, q], s.vectors[HIGH, q]
    by_beta, by_alpha = beta[q] * per_stiffness, alpha[q] * per_bend
    curvature = max(column[q] - beta[q] * by_beta, 0.0) + alpha[q] * by_alpha
    step = 1 / (curvature + DAMPING + 1e-12 * column[q])
    new = max(price + (low - value[q]) * step, 0.0) + min(price + (high - value[q]) * step, 0.0)
    delta = new - price
    gain = _support(new, low, high) - _support(price, low, high) - delta * (value[q] + delta * curvature / 2)
    for other in range(last + 1):
        value[other] += delta * (column[other] - by_beta * beta[other] + by_alpha * alpha[other])
    s.vectors[PRICE, q] = new
    return gain


@kernel
def _support(price: float, low: float, high: float) -> float:
    return price * low if price > 0 else price * high if price < 0 else 0.0
