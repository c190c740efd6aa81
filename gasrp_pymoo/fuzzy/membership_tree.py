"""Branch and bound on the membership itself.

A node fixes some assets, as in the frontier's proof, and also has a range of returns and a range of degrees. Its
relaxation gets the least of those degrees as a floor, and so bounds the risk at each return. The membership rises with
return and degree and falls with risk. So no portfolio of the node beats the membership of that bound at the greatest
of its degrees. A node that is still open is split on an asset, on its returns or on its degrees, whichever explains
most of its excess over the best membership known.

A node that fixes every asset is one composition. Its bound is then its own curve, which ``optimality.py`` has checked.
"""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import jit, kernel
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.parabolas import BEND, END, SLOPE, START, locate, variance_on
from gasrp_pymoo.frontier.proof.nodes import (
    DEGREE_HIGH,
    DEGREE_LOW,
    GAP,
    HIGH,
    IN,
    LOW,
    OPEN,
    OUT,
    Choices,
    Nodes,
    copy_node,
    count_of_choice,
    list_held,
    propagate,
)
from gasrp_pymoo.frontier.proof.relaxation import Pieces, portfolio_at
from gasrp_pymoo.frontier.proof.tree import Workspace, bound_node, branch, restart_at
from gasrp_pymoo.frontier.qp.active_set import COUNTS, LOWER, SIZE
from gasrp_pymoo.frontier.qp.checked import checked_trace
from gasrp_pymoo.fuzzy.memberships import Decision, unclipped_membership
from gasrp_pymoo.model.universe import NO_WEIGHT, Universe

BY_DEGREE = 0.9
"""A node's degrees are cut if their range explains this share of its excess. Each cut copies the whole subtree."""

CELLS = 256
"""The narrowest cell of a sweep is this share of the node's returns."""


class Aim(NamedTuple):
    """What a node's bound is held against.

    ``decision`` is in the tree's units, in which the degree is the last limit, scaled by ``degree_origin`` and
    ``degree_unit``. A node is closed once its bound is within ``tolerance`` of ``best``, the best membership known.
    """

    decision: Decision
    degree_origin: float
    degree_unit: float
    best: float
    tolerance: float


@jit
def explore_memberships(
    work: Workspace,
    universe: Universe,
    pieces: Pieces,
    aim: Aim,
    stack: Nodes,
    size: int,
    parked: Nodes,
    floor: float,
    limit: int,
) -> tuple[int, int, int, bool]:
    """Like ``tree.explore``, with a node's bound on the membership as its GAP. A find is left in ``work.weights``.

    The last of the universe's floors is overwritten with each node's least degree.
    """
    support, degrees = np.empty(len(universe.mean), np.int8), universe.limits[len(universe.limits) - 1]
    degree_row, target = work.relaxed.int_state[COUNTS, SIZE] + len(universe.limits) - 1, aim.best + aim.tolerance
    n_parked, bounded, found = 0, 0, False
    while 0 < size < len(stack.facts) and n_parked < len(parked.facts) and bounded < limit and not found:
        node = size = size - 1
        choices, facts = stack.choices[node], stack.facts[node]
        if facts[GAP] <= max(floor, target):
            copy_node(stack, node, parked, n_parked)
            n_parked += facts[GAP] > target
            continue
        bounded += 1
        work.relaxed.values[LOWER, degree_row] = universe.floors[len(universe.floors) - 1] = facts[DEGREE_LOW]
        if not propagate(universe, choices):
            continue
        is_leaf, held = count_of_choice(choices, OPEN) == 0, work.held[: list_held(choices, work.held)]
        count, verified = checked_trace(work.exact, universe, held, work.corners, work.table) if is_leaf else (0, False)
        if not verified:
            count = bound_node(work, universe, pieces, stack, node)
        if count == 0:
            continue
        table = work.table[: max(count - 1, 1) if verified else count + 1]
        low, high, bound, r, variance = _sweep(aim, table, facts[LOW], facts[HIGH], facts[DEGREE_HIGH])
        if low > high:
            continue
        facts[LOW], facts[HIGH], facts[GAP] = low, high, min(bound, facts[GAP])
        if verified:
            _portfolio_on_curve(held, work.corners[:count], table, r, work.weights)
        else:
            restart_at(work, pieces, stack, node, count, low)
            portfolio_at(work.relaxed, pieces, work.corners[:count], table, r, work.weights)
        degree = 0.0
        for i in range(len(degrees)):
            degree += degrees[i] * work.weights[i]
        at_top, at_own = _membership(aim, r, variance, facts[DEGREE_HIGH]), _membership(aim, r, variance, degree)
        is_portfolio = _is_portfolio(universe, choices, work.weights, support)
        settled = is_leaf or (is_portfolio and at_own <= target)
        found = is_portfolio and at_own > aim.best + aim.tolerance / 4
        if bound - at_top > max(at_top - at_own, (bound - target) / 2):
            copy_node(stack, node, stack, node + 1)
            facts[HIGH] = stack.facts[node + 1, LOW] = (low + high) / 2
        elif settled or at_top - at_own > BY_DEGREE * (bound - aim.best):
            copy_node(stack, node, stack, node + 1)
            facts[DEGREE_HIGH] = stack.facts[node + 1, DEGREE_LOW] = (facts[DEGREE_LOW] + facts[DEGREE_HIGH]) / 2
        else:
            branch(work, universe, pieces, stack, node)
        size += 2
    return size, n_parked, bounded, found


@kernel
def _portfolio_on_curve(held: Ints, corners: Floats, table: Floats, r: float, weights: Floats) -> None:
    """Write the weights of all assets at the return ``r`` of one composition's curve."""
    arc = min(locate(table, r), len(table) - 1)
    first, last, width = corners[arc], corners[min(arc + 1, len(corners) - 1)], table[arc, END] - table[arc, START]
    share = min(max((r - table[arc, START]) / width, 0.0), 1.0) if width > 0 else 0.0
    for i in range(len(weights)):
        weights[i] = 0.0
    for i in range(len(held)):
        weights[held[i]] = first[i] + share * (last[i] - first[i])


@kernel
def _membership(aim: Aim, r: float, variance: float, degree: float) -> float:
    return min(
        unclipped_membership(aim.decision, r, np.sqrt(variance), aim.degree_origin + aim.degree_unit * degree), 1.0
    )


@kernel
def _sweep(aim: Aim, table: Floats, low: float, high: float, degree: float) -> tuple[float, float, float, float, float]:
    """Go through a node's returns in cells, each bounded by its greatest return and its least variance.

    Cells shrink where that bound is near the target. Returns the least and the greatest return that stay open, which
    are reversed if none does; the bound there; and the return and the variance with the greatest membership.
    """
    target, high = aim.best + aim.tolerance, min(high, table[len(table) - 1, END])
    first, last, bound, peak, peak_r, peak_variance = np.inf, -np.inf, -np.inf, -np.inf, low, 0.0
    narrowest, step, row, start = (high - low) / CELLS, (high - low) / 4, 0, low
    while start <= high:
        while row < len(table) - 1 and table[row, END] < start:
            row += 1
        end, variance = min(start + step, high), variance_on(table, row, start)
        least = variance
        for later in range(row, len(table)):  # the safeguards can make a bound dip where rows meet
            least = min(least, _least_on(table, later, start))
            if table[later, END] >= end:
                break
        here, cell = _membership(aim, start, variance, degree), _membership(aim, end, least, degree)
        if here > peak:
            peak, peak_r, peak_variance = here, start, variance
        if cell > max(target, peak + (peak - target) / 8) and step > narrowest:
            step /= 2
            continue
        if cell > target:
            first, last, bound = min(first, start), end, max(bound, cell)
        if not end > start or end == high:
            break
        start, step = end, 1.5 * step
    return first, last, bound, peak_r, peak_variance


@kernel
def _least_on(table: Floats, row: int, r: float) -> float:
    """A row's least variance from ``r`` on. It rises, but for rounding at the least risk."""
    lowest = table[row, START] - table[row, SLOPE] / (2 * table[row, BEND]) if table[row, BEND] > 0 else np.inf
    return min(variance_on(table, row, r), variance_on(table, row, max(r, lowest)))


@kernel
def _is_portfolio(universe: Universe, choices: Choices, weights: Floats, support: Choices) -> bool:
    """Whether relaxed weights keep their buy-ins and the rules."""
    for i in range(len(choices)):
        support[i] = IN if choices[i] == IN or weights[i] > NO_WEIGHT else OUT
        if support[i] == IN and weights[i] < universe.lower[i] - NO_WEIGHT:
            return False
    return propagate(universe, support)
