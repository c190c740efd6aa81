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
from gasrp_pymoo.algorithms.search.floor import Care, Floor
from gasrp_pymoo.algorithms.search.neighbourhood import Searcher, few_compositions
from gasrp_pymoo.frontier.compositions import Key, from_binary, to_binary, to_keys, to_rows
from gasrp_pymoo.frontier.qp.weights import feasible, feasible_in_time
from gasrp_pymoo.frontier.surface.pool import SAME_FLOOR, Pool
from gasrp_pymoo.frontier.surface.scale import ScoreScale
from gasrp_pymoo.frontier.surface.surface import best_for_score
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.universe import count_range, has_buy_ins

CARE = {Care.MAP: 1 / 8, Care.RESTARTS: 1 / 32, Care.RUNNERS_UP: 1 / 64, Care.ENVELOPE: 1 / 128}
"""A floor gets the first of these whose share of the range of scores is less than the gap that it fills."""

WIDEST, WIDEST_AT_THE_BEST = 1 / 32, 1 / 1024
"""The gaps that are left in any case, as such shares. Near the best score the compositions change fastest."""

DIFFERENT = 0.03
"""A gap gets a floor if its share, times the compositions that only one of its two ends has, is at least this. A
fund gets no such floors, since its neighbouring floors never share a composition."""

SHARES, LEAST_SHARE = 24, 100
"""A floor may trace one such share of a budget, or this many, so that a short budget still spans the scores."""

DEAREST, DEAR = 8, 300_000
"""A round may trace this multiple of what the search without a floor has, or this many. That bounds the time where
there are countless near ties and yet no least gain, as with 30 holdings and no buy-ins."""

MOST_FLOORS = 180
"""Of the first round. Each later round adds one."""


class Terms(NamedTuple):
    """What a round may trace in all, when it must stop, and which compositions meet a problem's own constraints."""

    limit: int
    stop: Callable[[], bool]
    allowed: Callable[[Bools], Bools] | None


class SurfaceSearch:
    """The state of one run's search under floors on the score. ``whole`` is its search without one.

    Attributes:
        traced: the compositions that it has traced.
        best: the composition that reaches the best score, unless a problem's own constraints rule it out.
    """

    def __init__(self, whole: Searcher, goal: Goal) -> None:
        self.traced = 0
        self.best: Key | None = None
        self._whole, self._goal, self._scores = whole, goal, ScoreScale.of(whole.model, goal).assets
        self._floors: list[Floor] = []
        self._everything: Ints | None = None

    @property
    def compositions(self) -> list[Key]:
        """Those on the envelope of any floor; or all that matter, if no search was needed."""
        found = (floor.efficient for floor in self._floors) if self._everything is None else [self._everything]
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
        most = max(DEAREST * self._whole.traced, DEAR)
        terms = Terms(before + (allowance if self._whole.min_gain else min(allowance, most)), stop, allowed)
        if is_first and self._everything is None and len(self._whole.efficient) and self._goes_on(terms):
            self._begin(terms, rng)
        if self._floors:
            self._hand_on(self._whole.efficient, 0, 1, terms)
            self._fill_gaps(terms, rng, is_first)
        return self.traced - before

    def _fill_gaps(self, terms: Terms, rng: np.random.Generator, is_first: bool) -> None:
        """Add floors until no two are far apart, or else one more."""
        count = len(self._floors)
        while self._goes_on(terms):
            needs = list(map(self._need, self._floors, self._floors[1:]))
            place = int(np.argmax(needs)) + 1
            if (needs[place - 1] < DIFFERENT or len(self._floors) >= MOST_FLOORS) and len(self._floors) > count:
                break
            below, above = self._floors[place - 1 : place + 1]
            if above.floor - below.floor < SAME_FLOOR:
                break
            care = next((care for care, gap in CARE.items() if self._gap(below, above) > gap), Care.CHANGES)
            if above is self._floors[-1] or not is_first:
                care = max(care, Care.RESTARTS)
            self._add(place, (below.floor + above.floor) / 2, care, terms, rng)

    def visit(self, floor: float, rng: np.random.Generator, allowance: int, stop: Callable[[], bool]) -> None:
        """Search one more floor, with all the care there is."""
        floors = [each.floor for each in self._floors]
        if floors and (floor := min(floor, floors[-1])) > floors[0]:
            self._add(bisect_left(floors, floor), floor, Care.TOP, Terms(self.traced + allowance, stop, None), rng)

    def _goes_on(self, terms: Terms) -> bool:
        return self.traced < terms.limit and not terms.stop()

    def _begin(self, terms: Terms, rng: np.random.Generator) -> None:
        """The lowest floor, which does not yet bind, and the best; unless the compositions are few, or one will do."""
        whole, universe = self._whole, self._whole.universe
        width, n = count_range(universe)[1], len(universe.mean)
        if terms.allowed is None and not has_buy_ins(universe) and feasible(universe, universe.allowed):
            self._everything, self.traced = from_binary(universe.allowed[None]), self.traced + 1
            return
        if (rows := few_compositions(universe, terms.limit - self.traced)) is not None:
            rows, self.traced = rows[feasible_in_time(universe, to_binary(rows, n))], self.traced + len(rows)
            self._everything = rows if terms.allowed is None else rows[terms.allowed(to_binary(rows, n))]
            return
        best = best_for_score(whole.model, self._goal)
        ends = Pool.of(universe, self._scores, to_keys(whole.efficient), best)
        self.best = best if terms.allowed is None or terms.allowed(to_binary(np.array([best]), n))[0] else None
        self._floors = [Floor(whole, self._scores, floor) for floor in (ends.worst, ends.best)]
        low, high = self._floors
        with self._at_work(low, terms):
            low.start(whole.efficient)
        with self._at_work(high, terms):
            high.start(to_rows([best], width))
            high.search(low, high, Care.MAP, rng)

    def _gap(self, below: Floor, above: Floor) -> float:
        """As a share of the range, and a little less, so that rounding does not decide."""
        return 0.99 * (above.floor - below.floor) / (self._floors[-1].floor - self._floors[0].floor or 1.0)

    def _need(self, below: Floor, above: Floor) -> float:
        """How much the gap between two floors needs another. Those that are too wide come first, the widest first."""
        gap, is_fund = self._gap(below, above), self._whole.min_gain > 0
        if gap > (WIDEST_AT_THE_BEST if above is self._floors[-1] else WIDEST):
            return 1 / SAME_FLOOR + gap
        return gap * (DIFFERENT if is_fund else len(below.keys ^ above.keys) or DIFFERENT)

    def _add(self, place: int, level: float, care: Care, terms: Terms, rng: np.random.Generator) -> None:
        below, above = self._floors[place - 1 : place + 1]
        self._floors.insert(place, floor := Floor(self._whole, self._scores, level))
        with self._at_work(floor, terms):
            floor.search(below, above, care, rng)
        if not floor.min_gain and floor.keys - below.keys - above.keys:
            self._hand_on(floor.efficient, place - 1, -1, terms)
            self._hand_on(floor.efficient, place + 1, 1, terms)

    def _hand_on(self, rows: Ints, place: int, direction: int, terms: Terms) -> None:
        """Offer compositions to a floor. If they are of use its own go on to the next, and any new ones go back."""
        offers = [(rows, place, direction)]
        while offers and self._goes_on(terms):
            rows, place, direction = offers.pop()
            if not 0 <= place < len(self._floors):
                continue
            floor = self._floors[place]
            known = floor.keys.union(map(tuple, rows.tolist()))
            with self._at_work(floor, terms):
                has_moved = floor.take(rows)
            if has_moved and not floor.min_gain:
                ways = (direction, -direction) if floor.keys - known else (direction,)
                offers += [(floor.efficient, place + way, way) for way in ways]

    @contextmanager
    def _at_work(self, floor: Floor, terms: Terms) -> Iterator[None]:
        before = floor.traced
        left = terms.limit - self.traced
        floor.allow(min(max(left // SHARES, LEAST_SHARE), left), terms.stop, terms.allowed)
        yield
        floor.allow(0)
        self.traced += floor.traced - before
