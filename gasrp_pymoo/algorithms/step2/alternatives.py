"""Good portfolios that are far from the best one, where the ranked ones differ by a small holding or two.

The distance of x from b is the weight that must be sold to get from one to the other: the sum of max(b - x, 0). To ask
for a distance of at least FAR is not convex. But for any set S of assets, "x holds FAR less of S than b does" is one
linear limit that implies it, and every far portfolio meets that limit for some S. So the goal search runs with one
such limit for each portfolio to keep away from.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.algorithms.step2.goal_search import GoalSearch
from gasrp_pymoo.algorithms.step2.polish import polish
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.frontier.compositions import Key
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel, WeightsSubproblem
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.model.universe import Universe, restricted, with_limits
from gasrp_pymoo.result import Alternative, Portfolio

ALTERNATIVES = 3
"""The default number of alternatives in a result."""

FAR = 1 / 3
"""The least distance of an alternative from the best portfolio, and from each other alternative."""

ROUNDING = 1e-8
"""How far a distance may fall short of FAR, as weights may miss their limits by rounding."""

LEADERS = 2
"""The number of compositions that each search for an alternative keeps and expands."""


def far_portfolios(
    fuzzy_model: FuzzyModel,
    ranked: Sequence[Portfolio],
    known: list[Key],
    count: int,
    clock: Clock,
    seed: int | None,
    min_gain: float = 0.0,
) -> list[Portfolio]:
    """Up to ``count`` portfolios, each sought far from the best of ``ranked`` and from the alternatives before it.

    The search starts from the ``known`` compositions. Without a ``seed`` it looks at no others.
    """
    found: list[Portfolio] = []
    rng, known = None if seed is None else np.random.default_rng([seed, count]), list(known)
    for taken in range(1, count + 1):
        others = _spread_out([*ranked, *found])[:taken]
        if len(others) < taken or clock.expired():
            break
        weights = np.array([[each.weights.get(name, 0.0) for name in fuzzy_model.model.names] for each in others])
        if best := _best_far_from(fuzzy_model, weights, known, clock, rng, min_gain):
            known.append(best[0])
            found.append(fuzzy_model.portfolio(np.array(best[0]), best[1]))
    return found


def alternatives_among(portfolios: Sequence[Portfolio], count: int) -> tuple[Alternative, ...]:
    """The alternatives to the first of ``portfolios``, which is the best."""
    best = portfolios[0]
    return tuple(
        Alternative(
            **vars(each), distance=each.distance_from(best), membership_given_up=best.membership - each.membership
        )
        for each in _spread_out(portfolios)[1 : count + 1]
    )


def _spread_out(portfolios: Iterable[Portfolio]) -> list[Portfolio]:
    """The best, then again and again the best acceptable one that is far from all those taken."""
    taken: list[Portfolio] = []
    for each in sorted(portfolios, key=lambda portfolio: -portfolio.membership):
        if each.membership > 0 and all(each.distance_from(other) >= FAR - ROUNDING for other in taken):
            taken.append(each)
    return taken


def _best_far_from(
    fuzzy_model: FuzzyModel,
    others: Floats,
    known: list[Key],
    clock: Clock,
    rng: np.random.Generator | None,
    min_gain: float,
) -> tuple[Key, Floats] | None:
    """The best composition found, with its weights, that is far from each row of ``others``.

    S is first all that the other portfolio holds, which leaves the search free to choose what to replace. A small
    market may have too little else, so then S is only the largest holdings.
    """
    for sets in (others > 0, _largest_holdings(others)):
        search = GoalSearch(fuzzy_model, LEADERS, clock, _away_from(fuzzy_model, others, sets), min_gain)
        search.consider(known)
        if rng is not None:
            search.find_feasible(known, rng)
            if search.leaders:
                search.explore(rng, 0)
        if search.leaders and next(iter(search.leaders.values())).unclipped_membership > 0:
            break
    if not search.leaders:
        return None
    # With S as just the assets that were sold, the point stays feasible and the others are free to grow.
    key, peak = next(iter(search.leaders.items()))
    x = np.zeros(others.shape[1])
    x[list(key)] = peak.weights
    universe = _away_from(fuzzy_model, others, x < others)
    freed = GoalSearch(fuzzy_model, 1, clock, universe, min_gain)
    freed.consider([*search.leaders, *known])
    if rng is not None and freed.leaders:
        freed.explore(rng, 0)
    key, peak = max([(key, peak), *freed.leaders.items()], key=lambda leader: leader[1].unclipped_membership)
    held = np.array(key)
    own = WeightsSubproblem(restricted(universe, held), fuzzy_model.degrees[held], fuzzy_model.decision)
    return key, peak.weights if min_gain else polish(own, peak.weights)


def _largest_holdings(portfolios: Floats) -> Bools:
    """For each row, the fewest assets that make up half of it."""
    order = np.argsort(-portfolios, axis=1, kind="stable")
    falling = np.take_along_axis(portfolios, order, axis=1)
    return np.take_along_axis(falling.cumsum(axis=1) - falling < 0.5, order.argsort(axis=1), axis=1)


def _away_from(fuzzy_model: FuzzyModel, others: Floats, sets: Bools) -> Universe:
    """The model's feasible set, less what does not hold FAR less of each set than that row of ``others`` does."""
    return with_limits(universe_of(fuzzy_model.model), sets, ceilings=(others * sets).sum(axis=1) - FAR)
