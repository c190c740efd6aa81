"""The search for the compositions of a surface: where the floors on the score go, and how they share their finds.

Each floor starts from the elites of the floors beside it, and hands back what it finds. A new one goes halfway between
the two that are furthest apart, in their scores and in their compositions.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Ints
from gasrp_pymoo.algorithms.search.floor import Floor, Thoroughness
from gasrp_pymoo.algorithms.search.neighbourhood import Searcher, few_compositions
from gasrp_pymoo.frontier.compositions import Key, from_binary, to_binary, to_keys, to_rows
from gasrp_pymoo.frontier.qp.weights import feasible, feasible_in_time
from gasrp_pymoo.frontier.surface.pool import SAME_FLOOR, Pool
from gasrp_pymoo.frontier.surface.scale import ScoreScale
from gasrp_pymoo.frontier.surface.surface import best_for_score
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.universe import count_range, has_buy_ins

THOROUGHNESS_BY_GAP = {
    Thoroughness.MAP: 1 / 8,
    Thoroughness.RESTARTS: 1 / 32,
    Thoroughness.RUNNERS_UP: 1 / 64,
    Thoroughness.ENVELOPE: 1 / 128,
}
"""A new floor gets the first level for which the gap that it halves is wider than this share of the scores' range."""

WIDEST_GAP, WIDEST_LAST_GAP = 1 / 32, 1 / 1024
"""A gap wider than this share of the range always gets a floor. The second share is for the gap below the best score,
where the compositions change fastest."""

WORTH_A_FLOOR = 0.03
"""A narrower gap gets a floor if its share of the range, times the number of compositions that only one of its two ends
has, is at least this. A fund gets no such floors, since its adjacent floors never share a composition."""

BUDGET_PARTS, LEAST_ALLOWANCE = 24, 100
"""A floor may trace the remaining budget divided by the first number, or the second number of compositions if that is
more. So even a short budget spans the scores."""

TRACES_MULTIPLE, LEAST_TRACE_LIMIT = 8, 300_000
"""A round may trace this multiple of what the search without a floor has traced, or the second number if that is more.
This bounds the time where near ties are countless and yet there is no least gain, as with 30 holdings and no buy-ins.
It does not apply to a fund."""

MOST_FLOORS = 180
"""The most floors that the first round makes. Each later round adds at least one."""


class RoundBudget(NamedTuple):
    """The count of traces at which a round ends, its test for stopping, and the test of a problem's own constraints."""

    traces: int
    stop: Callable[[], bool]
    allowed: Callable[[Bools], Bools] | None


class SurfaceSearch:
    """The state of one run's search under floors on the score. ``unfloored`` is its search without one.

    Attributes:
        traced: the compositions that it has traced.
        best: the composition that reaches the best score, unless a problem's own constraints rule it out.
    """

    def __init__(self, unfloored: Searcher, goal: Goal) -> None:
        self.traced = 0
        self.best: Key | None = None
        self._unfloored, self._goal, self._scores = unfloored, goal, ScoreScale.of(unfloored.model, goal).assets
        self._floors: list[Floor] = []
        self._exact_pool: Ints | None = None

    @property
    def compositions(self) -> list[Key]:
        """The compositions on the envelope of any floor; or the exact pool, if no search was needed."""
        found = (floor.efficient for floor in self._floors) if self._exact_pool is None else [self._exact_pool]
        return [key for rows in found for key in to_keys(rows)]

    def round(
        self,
        rng: np.random.Generator,
        allowance: int,
        stop: Callable[[], bool],
        allowed: Callable[[Bools], Bools] | None = None,
    ) -> int:
        """Search on, and tell how many compositions that took. The arguments are as for ``Searcher.round``."""
        before, is_first = self.traced, not self._floors
        most = max(TRACES_MULTIPLE * self._unfloored.traced, LEAST_TRACE_LIMIT)
        budget = RoundBudget(before + (allowance if self._unfloored.min_gain else min(allowance, most)), stop, allowed)
        if is_first and self._exact_pool is None and len(self._unfloored.efficient) and self._goes_on(budget):
            self._begin(budget, rng)
        if self._floors:
            self._hand_on(self._unfloored.efficient, 0, 1, budget)
            self._fill_gaps(budget, rng, is_first)
        return self.traced - before

    def _fill_gaps(self, budget: RoundBudget, rng: np.random.Generator, is_first: bool) -> None:
        """Add floors until no two are far apart, or else one more."""
        count = len(self._floors)
        while self._goes_on(budget):
            needs = list(map(self._need, self._floors, self._floors[1:]))
            place = int(np.argmax(needs)) + 1
            if (needs[place - 1] < WORTH_A_FLOOR or len(self._floors) >= MOST_FLOORS) and len(self._floors) > count:
                break
            below, above = self._floors[place - 1 : place + 1]
            if above.floor - below.floor < SAME_FLOOR:
                break
            earned = (level for level, gap in THOROUGHNESS_BY_GAP.items() if self._gap(below, above) > gap)
            thoroughness = next(earned, Thoroughness.CHANGES)
            if above is self._floors[-1] or not is_first:
                thoroughness = max(thoroughness, Thoroughness.RESTARTS)
            self._add(place, (below.floor + above.floor) / 2, thoroughness, budget, rng)

    def visit(self, floor: float, rng: np.random.Generator, allowance: int, stop: Callable[[], bool]) -> None:
        """Search one more floor, as thoroughly as possible."""
        floors = [each.floor for each in self._floors]
        if floors and (floor := min(floor, floors[-1])) > floors[0]:
            budget = RoundBudget(self.traced + allowance, stop, None)
            self._add(bisect_left(floors, floor), floor, Thoroughness.TOP, budget, rng)

    def _goes_on(self, budget: RoundBudget) -> bool:
        return self.traced < budget.traces and not budget.stop()

    def _begin(self, budget: RoundBudget, rng: np.random.Generator) -> None:
        """Make the first two floors: the highest that does not bind, and the best score.

        No floor is needed if the model is convex, so that one composition does all, or if all can be listed.
        """
        unfloored, universe = self._unfloored, self._unfloored.universe
        width, n = count_range(universe)[1], len(universe.mean)
        if budget.allowed is None and not has_buy_ins(universe) and feasible(universe, universe.allowed):
            self._exact_pool, self.traced = from_binary(universe.allowed[None]), self.traced + 1
            return
        if (rows := few_compositions(universe, budget.traces - self.traced)) is not None:
            rows, self.traced = rows[feasible_in_time(universe, to_binary(rows, n))], self.traced + len(rows)
            self._exact_pool = rows if budget.allowed is None else rows[budget.allowed(to_binary(rows, n))]
            return
        best = best_for_score(unfloored.model, self._goal)
        ends = Pool.of(universe, self._scores, to_keys(unfloored.efficient), best)
        self.best = best if budget.allowed is None or budget.allowed(to_binary(np.array([best]), n))[0] else None
        self._floors = [Floor(unfloored, self._scores, floor) for floor in (ends.worst, ends.best)]
        low, high = self._floors
        with self._on_budget(low, budget):
            low.start(unfloored.efficient)
        with self._on_budget(high, budget):
            high.start(to_rows([best], width))
            high.search(low, high, Thoroughness.MAP, rng)

    def _gap(self, below: Floor, above: Floor) -> float:
        """The gap as a share of the range of scores. It is 1% less, so that rounding never decides a threshold."""
        return 0.99 * (above.floor - below.floor) / (self._floors[-1].floor - self._floors[0].floor or 1.0)

    def _need(self, below: Floor, above: Floor) -> float:
        """How much the gap between two floors needs another. Those that are too wide come first, the widest first."""
        gap, is_fund = self._gap(below, above), self._unfloored.min_gain > 0
        if gap > (WIDEST_LAST_GAP if above is self._floors[-1] else WIDEST_GAP):
            return 1 / SAME_FLOOR + gap
        return gap * (WORTH_A_FLOOR if is_fund else len(below.keys ^ above.keys) or WORTH_A_FLOOR)

    def _add(
        self, place: int, level: float, thoroughness: Thoroughness, budget: RoundBudget, rng: np.random.Generator
    ) -> None:
        """Insert a floor at this place, search it, and offer anything new to the floors beside it."""
        below, above = self._floors[place - 1 : place + 1]
        self._floors.insert(place, floor := Floor(self._unfloored, self._scores, level))
        with self._on_budget(floor, budget):
            floor.search(below, above, thoroughness, rng)
        if not floor.min_gain and floor.keys - below.keys - above.keys:
            self._hand_on(floor.efficient, place - 1, -1, budget)
            self._hand_on(floor.efficient, place + 1, 1, budget)

    def _hand_on(self, rows: Ints, place: int, direction: int, budget: RoundBudget) -> None:
        """Offer compositions to the floor at ``place``, and go on in ``direction`` for as long as floors improve.

        A floor that improves offers its envelope to the next one, and also to the one before if it found something new.
        """
        offers = [(rows, place, direction)]
        while offers and self._goes_on(budget):
            rows, place, direction = offers.pop()
            if not 0 <= place < len(self._floors):
                continue
            floor = self._floors[place]
            known = floor.keys.union(map(tuple, rows.tolist()))
            with self._on_budget(floor, budget):
                has_moved = floor.take(rows)
            if has_moved and not floor.min_gain:
                ways = (direction, -direction) if floor.keys - known else (direction,)
                offers += [(floor.efficient, place + way, way) for way in ways]

    @contextmanager
    def _on_budget(self, floor: Floor, budget: RoundBudget) -> Iterator[None]:
        """Give a floor its allowance for the block, and count what it traces."""
        before = floor.traced
        left = budget.traces - self.traced
        floor.allow(min(max(left // BUDGET_PARTS, LEAST_ALLOWANCE), left), budget.stop, budget.allowed)
        yield
        floor.allow(0)
        self.traced += floor.traced - before
