"""Compositions that a search starts from, besides that of the greatest return."""

from itertools import accumulate, combinations
from math import comb

import numpy as np

from gasrp_pymoo._types import Bools, Ints
from gasrp_pymoo.clock import out_of_time
from gasrp_pymoo.frontier.compositions import from_binary, to_binary, to_rows
from gasrp_pymoo.frontier.qp.tracers import convex_curve
from gasrp_pymoo.frontier.qp.weights import feasible
from gasrp_pymoo.model.universe import BUY_INS, NO_WEIGHT, Universe, count_range, meets_rules


def all_compositions(universe: Universe, limit: int) -> Ints | None:
    """Every composition that meets the rules; None if there are more than ``limit`` to look at."""
    fewest, most = count_range(universe)
    optional, fixed = np.flatnonzero(universe.allowed & ~universe.required), int(universe.required.sum())
    sizes = range(fewest - fixed, most - fixed + 1)
    if any(total > limit for total in accumulate(comb(len(optional), k) for k in sizes)):
        return None
    chosen = to_rows([some for size in sizes for some in combinations(optional.tolist(), size)], most)
    y = to_binary(chosen, len(universe.mean)) | universe.required
    return from_binary(y[meets_rules(universe, y)], most)


def convex_holdings(universe: Universe) -> Bools | None:
    """The assets along the frontier without counts or buy-ins, but for those below half their buy-in.

    There is a row for each arc, which need not be feasible. None if the time runs out.
    """
    curve = convex_curve(universe)
    if curve is None or out_of_time():
        return None
    y = np.tile(universe.required, (len(curve.parabolas), 1))
    y[:, curve.held] |= curve.corners[: len(y)] + curve.corners[-len(y) :] > universe.lower[curve.held] + NO_WEIGHT
    return y


def fullest(universe: Universe) -> Ints:
    """Compositions of the greatest counts, where buy-ins limit the count: no single move reaches those."""
    fewest, most = count_range(universe)
    if np.sort(universe.lower)[-most:].sum() <= universe.most[BUY_INS]:
        return np.empty((0, most), np.int64)
    order = np.lexsort([universe.lower, ~universe.required, ~universe.allowed])
    rows = to_rows([np.sort(order[:count]) for count in range(most, max(most - 3, fewest - 1), -1)], most)
    return rows[feasible(universe, to_binary(rows, len(order)))]
