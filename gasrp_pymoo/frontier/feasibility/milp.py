"""Mixed-integer linear programs over the feasible set X of section 2.2."""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.frontier.feasibility.highs import Rows, minimise
from gasrp_pymoo.frontier.qp.tracers import best_attempt
from gasrp_pymoo.frontier.qp.weights import feasible
from gasrp_pymoo.model.universe import (
    COUNT,
    FIRST_GROUP,
    LIMIT_SLACK,
    Universe,
    count_range,
    has_limits,
    meets_rules,
    top_without_limits,
)

OBJECTIVE_SCALE = 1e5
"""HiGHS stops at an absolute gap of 1e-6, so an objective of this size is solved to eleven digits."""

RULE_SCALE = 1e2
"""The rows are multiplied by this, so that HiGHS's tolerance is below the slack of the budget and of the limits."""

REJECTIONS = 50
"""Compositions that HiGHS may offer, and this package find just infeasible, before the question is left open."""

NODES_FOR_A_SAMPLE = 200
"""The nodes spent on a random feasible composition. Unlike a time limit, this gives the same one in every run."""


class Found(NamedTuple):
    """A composition, or None. Unless ``exact`` is set the program was cut short, and a better one may exist."""

    y: Bools | None
    exact: bool


def best_composition(universe: Universe) -> Found:
    """The composition of the feasible portfolio with the greatest net return."""
    if _interchangeable(universe):
        return Found(_best_of_equals(universe), True)
    n = len(universe.mean)
    # The mean has paid for selling all the holdings. What is kept wins that cost back, and what is bought pays it.
    gain = np.append(universe.mean - universe.mean.min() + universe.costs, -2 * universe.costs)
    cost = np.append(np.zeros(n), -OBJECTIVE_SCALE * gain / (abs(gain).max() or 1.0))
    return _solve(universe, cost[: 3 * n if universe.trading else 2 * n])


def any_composition(universe: Universe, node_limit: int | None = None) -> Found:
    """A feasible composition, if there is one."""
    if _interchangeable(universe):
        return Found(_best_of_equals(universe), True)
    return _solve(universe, np.zeros(len(universe.mean)), node_limit)


def random_composition(universe: Universe, seed: int) -> Bools | None:
    """A feasible composition that depends on the seed alone; None if a short search finds none."""
    return _solve(universe, np.random.default_rng(seed).normal(size=len(universe.mean)), NODES_FOR_A_SAMPLE).y


def _interchangeable(universe: Universe) -> bool:
    """Whether the constraints treat all optional assets alike, so that sorting solves the program."""
    optional = universe.allowed & ~universe.required
    alike = all(len(np.unique(bound[optional])) <= 1 for bound in (universe.lower, universe.upper))
    return alike and len(universe.rules) == FIRST_GROUP and not (has_limits(universe) or universe.trading)


def _best_of_equals(universe: Universe) -> Bools | None:
    """Further assets only tie up their buy-ins in worse ones, so the best few are the optimum for each count."""
    optional = np.flatnonzero(universe.allowed & ~universe.required)
    ranked = optional[np.argsort(-universe.mean[optional], kind="stable")]
    fewest, most = count_range(universe)
    best, best_value = None, -np.inf
    for count in range(fewest, most + 1):
        y = universe.required.copy()
        y[ranked[: count - int(y.sum())]] = True
        if not meets_rules(universe, y):
            continue
        value = top_without_limits(universe, y)
        if value <= best_value:
            break
        best, best_value = y, value
    return best


def _solve(universe: Universe, cost: Floats, node_limit: int | None = None) -> Found:
    """Minimise ``cost`` over y, the weights and the purchases, in that order. Entries left off the cost are zero."""
    n = len(universe.mean)
    least, most = universe.least.copy(), universe.most.copy()
    # The range of the count is exact, where the solver would take three caps of 0.3333333 for 1.
    least[COUNT], most[COUNT] = count_range(universe)
    if (least > most).any() or (universe.required > universe.allowed).any():
        return Found(None, True)
    if (universe.floors > universe.ceilings + LIMIT_SLACK).any():
        return Found(None, True)
    rows, continuous = [Rows(RULE_SCALE * universe.rules, RULE_SCALE * least, RULE_SCALE * most)], 0
    if len(cost) > n or has_limits(universe):
        rows, continuous = rows + _weight_rows(universe), 2 * n if universe.trading else n
    cost = np.pad(cost, (0, n + continuous - len(cost)))
    lowest, highest = np.zeros(len(cost)), np.ones(len(cost))
    lowest[:n], highest[:n] = universe.required, universe.allowed
    is_sure = True  # that each composition which was ruled out is infeasible
    for _ in range(REJECTIONS):
        point, exact = minimise(cost, (lowest, highest), n, rows, node_limit)
        if point is None:
            return Found(None, exact and is_sure)
        y = point[:n] > 0.5
        if feasible(universe, y):
            return Found(y, exact and is_sure)
        if not exact:
            break
        # The solver's tolerance is wider than ours: rule this composition out and ask again.
        is_sure &= not meets_rules(universe, y) or best_attempt(universe, np.flatnonzero(y)) == (None, True)
        rows.append(Rows(np.where(y, 1.0, -1.0)[None], -np.inf, y.sum() - 1.0))
    return Found(None, False)


def _weight_rows(universe: Universe) -> list[Rows]:
    """The bounds that tie the weights to y, the budget, the limits, and the purchases where they matter."""
    from scipy import sparse

    n = len(universe.mean)
    each, limits = sparse.eye_array(n), np.vstack([np.ones(n), universe.limits])
    floors, ceilings = np.append(1.0, np.minimum(universe.floors, universe.ceilings)), np.append(1.0, universe.ceilings)
    rows = [
        Rows(sparse.hstack([-sparse.diags_array(universe.lower), each]), 0.0, np.inf),
        Rows(sparse.hstack([-sparse.diags_array(universe.upper), each]), -np.inf, 0.0),
        Rows(np.pad(limits, ((0, 0), (n, 0))), floors, ceilings),
    ]
    if universe.trading:  # a purchase is at least x - holding * y, which is tighter than x - holding
        rows.append(Rows(sparse.hstack([sparse.diags_array(universe.holdings), -each, each]), 0.0, np.inf))
        rows.append(Rows(np.repeat([[0.0, 0.0, 1.0]], n, axis=1), -np.inf, universe.max_turnover))
    return [Rows(*(RULE_SCALE * part for part in block)) for block in rows]
