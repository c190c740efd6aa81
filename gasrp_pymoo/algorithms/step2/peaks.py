"""A composition's best portfolio for the goal, sought on its three-criterion efficient surface.

Membership rises with return and degree and falls with risk, so an optimum is efficient for the blended mean
(1 - t) * return + t * degree, for some t. This searches over t, and along each blend's critical line.
"""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import jit, kernel
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.parabolas import BEND, COLUMNS, END, SLOPE, START, VARIANCE, variance_on
from gasrp_pymoo.frontier.qp.active_set import Program
from gasrp_pymoo.frontier.qp.composition import MANY, program_for
from gasrp_pymoo.frontier.qp.critical_line import empty_corners
from gasrp_pymoo.frontier.qp.trace import trace, trace_near, trading_cost
from gasrp_pymoo.fuzzy.memberships import Decision, ceiling, unclipped_membership
from gasrp_pymoo.model.universe import Universe, net_return

ROUGH, CLOSE, FINE = (4, 7), (16, 13), (16, 24)
"""Efforts of the search over t: the intervals of a first grid, then the halvings around its best point."""

ALONG_ARC = 24
"""The number of halvings of the step around the best of five points on an arc."""

SAME_MEMBERSHIP = 1e-8
"""About the error that those halvings leave."""

CLEAR_OF_A_JUMP = 1e-9
"""Efficiency falls at once where the risk reaches that of a better stretch of the frontier. A peak keeps this share
below such a risk, or the rounding of its weights could put it on the wrong side."""

NEAR = 1 / 8
"""The step in t, before it is first halved, around the peak of a similar composition."""

NARROW = 3
"""Halvings of a first grid, after which the step in t is short enough to take the membership for concave."""

STRETCH = 0.5
"""How far a stretch of a line reaches to either side, in the blend's units, for each unit of the step in t."""

BEST_RETURN, BEST_DEGREE, LAM = -3, -2, -1
"""The last entries of a warm start, after a weight for each asset: its return, its degree and its risk tolerance."""

DEGREE, SCALED_RETURN, SCALED_COST, SCALED_DEGREE = range(4)
"""Rows of the criteria. Those that are scaled are divided by the spread of the returns, or of the degrees."""


class Peak(NamedTuple):
    """The best point found for a composition, the blend t on whose critical line it lies, and lambda there."""

    unclipped_membership: float
    blend: float
    weights: Floats
    lam: float


class Peaks:
    """Finds the best points of a market's compositions."""

    def __init__(self, universe: Universe, degrees: Floats) -> None:
        self._universe = universe
        self._units = (float(universe.mean.std()) or 1.0, float(degrees.std()) or 1.0)
        scaled = np.array([universe.mean, universe.costs]) / self._units[0]
        self._criteria = np.array([degrees, *scaled, degrees / self._units[1]])
        self._scratch = universe._replace(mean=universe.mean.copy(), costs=universe.costs.copy())

    def blended(self, t: float) -> Universe:
        """The market with the blend t in place of its net return."""
        _, mean, costs, degrees = self._criteria
        return self._universe._replace(mean=(1 - t) * mean + t * degrees, costs=(1 - t) * costs)

    def peak(
        self,
        decision: Decision,
        held: Ints,
        effort: tuple[int, int],
        floor: float = -np.inf,
        near: tuple[Ints, Peak] | None = None,
    ) -> Peak | None:
        """The composition's best point; None if it is infeasible, or its unclipped membership cannot pass ``floor``.

        A large composition is only searched around the peak of the composition ``near``, if one is given.
        """
        program, weights = program_for(self._universe, len(held)), np.empty(len(held))
        corners, start, first_t = empty_corners(program), np.zeros(len(self._universe.mean) + 3), -1.0
        if near is not None and len(held) > MANY:
            assets, peak = near
            start[assets], first_t = peak.weights, peak.blend
            start[-3:] = (
                net_return(self._universe, assets, peak.weights),
                self._criteria[DEGREE, assets] @ peak.weights,
                peak.lam,
            )
        workspace = program, corners, np.empty((len(corners), COLUMNS)), self._scratch, start
        value, t = _peak(
            *workspace, self._universe, self._criteria, self._units, decision, held, *effort, first_t, floor, weights
        )
        return None if value == -np.inf else Peak(value, t, weights, start[LAM])


@jit
def _peak(
    p: Program,
    corners: Floats,
    table: Floats,
    blend: Universe,
    start: Floats,
    universe: Universe,
    criteria: Floats,
    units: tuple[float, float],
    d: Decision,
    held: Ints,
    intervals: int,
    halvings: int,
    first_t: float,
    floor: float,
    weights: Floats,
) -> tuple[float, float]:
    """The best unclipped membership of one composition, and its blend. ``weights`` gets the portfolio.

    Why blends suffice. The membership never falls as return or degree rise, or as risk falls, so some optimum is
    efficient in these three. The feasible weights are convex, the variance is convex, the net return is concave and the
    degree is linear. So each efficient portfolio minimises variance - lam * ((1 - t) * return + t * degree) for some
    lam >= 0 and t in [0, 1]: it lies on the critical line of the blend t.

    The trials, in order:

    1. t = 0 and t = 1. Their tops are the greatest return and the greatest degree, and each line starts at the least
       risk. No portfolio beats all three at once, so if even that could not rank, the composition is skipped.
    2. The inner points of a grid of ``intervals``.
    3. ``halvings`` times, the two points at half the last step on either side of the best t so far. Many blends can
       share one best portfolio, and a better one can then only lie beyond them. So the points are on either side of
       all the blends that tie for the best. Once the step is short, this ends if the membership could not pass
       ``floor`` even if it rose beyond the centre as steeply as it falls on the other side.

    A large composition has long lines, and a peak that moves little from one trial to the next. So step 3 traces only
    a stretch around the best point so far, which ``start`` holds. Given a ``first_t``, with the peak of a similar
    composition in ``start``, that one trial replaces steps 1 and 2.

    The membership need not have one peak in t, since the frontier that efficiency is measured against jumps. So this is
    a search and not a proof, and the composition's GA and the polish start from its answer.
    """
    is_near = first_t >= 0
    best, best_t, step = -np.inf, 0.0, NEAR if is_near else 1 / intervals
    first_tied = last_tied = below = 0.0
    grid, top_return, before, lowest = 1 if is_near else intervals + 1, 0.0, 0.0, 0.0
    for trial in range(grid + 2 * halvings):
        if trial < grid:
            t = first_t if is_near else (trial - 1) * step if trial > 1 else 1.0 * trial
        elif (trial - grid) % 2 == 0:
            if trial >= grid + 2 * (1 if is_near else NARROW) and best == before and 2 * best - lowest <= floor:
                break
            step, before, lowest = step / 2, best, best
            t, below = last_tied + step, first_tied - step
        else:
            t = below
        if not 0 <= t <= 1:
            continue
        for asset in held:
            blend.mean[asset] = (1 - t) * criteria[SCALED_RETURN, asset] + t * criteria[SCALED_DEGREE, asset]
            blend.costs[asset] = (1 - t) * criteria[SCALED_COST, asset]
        if len(held) > MANY and (is_near or trial >= grid):
            level = (1 - t) * start[BEST_RETURN] / units[0] + t * start[BEST_DEGREE] / units[1]
            count = trace_near(p, blend, held, start, level, STRETCH * step, corners, table)
        else:
            count = trace(p, blend, held, corners, table)
        if count == 0:
            return -np.inf, 0.0
        if trial == 0 and not is_near:
            top_return = _net_return(universe, held, corners[count - 1])
        elif trial == 1 and not is_near:
            top_degree = _total(criteria[DEGREE], held, corners[count - 1])
            if ceiling(d, top_return, np.sqrt(table[0, VARIANCE]), top_degree) <= floor:
                return -np.inf, 0.0
        value, arc, share = _best_on_path(
            universe, criteria[DEGREE], d, held, corners[:count], table, -np.inf if is_near else best
        )
        lowest = min(lowest, value)
        if value > best + SAME_MEMBERSHIP:
            first_tied = last_tied = t
        elif value >= best - SAME_MEMBERSHIP:
            first_tied, last_tied = min(first_tied, t), max(last_tied, t)
        if value > best:
            best, best_t, last = value, t, min(arc + 1, count - 1)
            for i in range(len(held)):
                start[held[i]] = weights[i] = corners[arc, i] + share * (corners[last, i] - corners[arc, i])
            start[BEST_RETURN], start[BEST_DEGREE] = (
                _net_return(universe, held, weights),
                _total(criteria[DEGREE], held, weights),
            )
            start[LAM] = table[arc, SLOPE] / 2 + table[arc, BEND] * share * (table[arc, END] - table[arc, START])
    return best, best_t


@kernel
def _best_on_path(
    universe: Universe, degrees: Floats, d: Decision, held: Ints, corners: Floats, table: Floats, to_beat: float
) -> tuple[float, int, float]:
    """The path's best unclipped membership, if that is above ``to_beat``, with its arc and how far along that it lies.

    The corners come first. Then an arc is searched only if its greater return and degree, at its least risk, beat them.
    The last two columns of ``corners``, which no weight uses, get each corner's return and degree.
    """
    best, best_arc, best_share, arcs = -np.inf, 0, 0.0, len(corners) - 1
    for i in range(arcs + 1):
        corners[i, -2], corners[i, -1] = _net_return(universe, held, corners[i]), _total(degrees, held, corners[i])
        arc = min(i, max(arcs - 1, 0))
        value = unclipped_membership(
            d, corners[i, -2], np.sqrt(variance_on(table, arc, table[arc, END if i > arc else START])), corners[i, -1]
        )
        if value > best:
            best, best_arc, best_share = value, arc, 1.0 * (i - arc)
    for arc in range(arcs):
        r0, r1, s0, s1 = corners[arc, -2], corners[arc + 1, -2], corners[arc, -1], corners[arc + 1, -1]
        if unclipped_membership(d, max(r0, r1), np.sqrt(table[arc, VARIANCE]), max(s0, s1)) <= max(best, to_beat):
            continue
        top, share, centre, step = -np.inf, 0.0, 0.0, 0.25
        for trial in range(5 + 2 * ALONG_ARC):
            if trial >= 5 and trial % 2:
                centre, step = share, step / 2
            at = trial * step if trial < 5 else min(max(centre + (step if trial % 2 else -step), 0.0), 1.0)
            rise = at * (table[arc, END] - table[arc, START])  # added to a narrow arc's start, it would lose digits
            variance = max(table[arc, VARIANCE] + (table[arc, SLOPE] + table[arc, BEND] * rise) * rise, 0.0)
            value = unclipped_membership(
                d, r0 + at * (r1 - r0), (1 + CLEAR_OF_A_JUMP) * np.sqrt(variance), s0 + at * (s1 - s0)
            )
            if value > top:
                top, share = value, at
        if top > best:
            best, best_arc, best_share = top, arc, share
    return best, best_arc, best_share


@kernel
def _net_return(universe: Universe, held: Ints, weights: Floats) -> float:
    return _total(universe.mean, held, weights) - trading_cost(universe, held, weights)


@kernel
def _total(values: Floats, held: Ints, weights: Floats) -> float:
    total = 0.0
    for i in range(len(held)):
        total += values[held[i]] * weights[i]
    return total
