"""The neighbourhood search under one floor on the score."""

from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum

import numpy as np

from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.algorithms.search.neighbourhood import Searcher
from gasrp_pymoo.algorithms.search.waves import LOW_END, Wave
from gasrp_pymoo.frontier.compositions import Key, from_binary
from gasrp_pymoo.frontier.feasibility.milp import best_composition
from gasrp_pymoo.frontier.feasibility.restore import restore
from gasrp_pymoo.frontier.parabolas import END
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.model.universe import Universe, has_buy_ins, return_scale, with_limits

LEVELS = 5
"""Returns besides the lowest, at which a floor keeps its runners-up, or a fund's makes its tabu searches."""

NEAR_THE_TOP = 0.9, 0.97, 0.99
"""Further returns of a fund's floor, as shares of its stretch. There the compositions change fastest with the floor."""

FEWER = 2, 3
"""The search's depth and its restarts are divided by these, since each floor also has its neighbours' finds."""

CLIMB, CLIMB_LISTS = 0.05, 3
"""The descent that seeks a greater return aims this share of the returns' size above the top, with this many
shortlists in a step."""


class Care(IntEnum):
    """How much a floor does besides climbing to its greatest return. Each does all that the earlier ones do.

    It tries the neighbours of the compositions that only one of the floors beside it has; or of all on its envelope;
    or of the runners-up too. Then come restarts, a map of the whole envelope, and an integer program for the top.
    """

    CHANGES, ENVELOPE, RUNNERS_UP, RESTARTS, MAP, TOP = range(6)


class Floor(Searcher):
    """A search like the ``whole`` frontier's, for portfolios whose scaled ``scores`` come to at least ``floor``."""

    def __init__(self, whole: Searcher, scores: Floats, floor: float) -> None:
        depth, restarts = -(-whole.settings.depth // FEWER[0]), whole.settings.restarts // FEWER[1]
        super().__init__(whole.model, replace(whole.settings, depth=depth, restarts=restarts), whole.scope)
        self.floor, self.min_gain, self._holdings = floor, whole.min_gain, whole._holdings
        limited = with_limits(whole.universe, scores, floor)
        self._limits = {name: getattr(limited, name) for name in ("limits", "floors", "ceilings")}
        self._stop: Callable[[], bool] = bool

    @property
    def universe(self) -> Universe:
        """The model with the floor."""
        return universe_of(self.model)._replace(**self._limits)

    @property
    def keys(self) -> set[Key]:
        """The compositions on its envelope."""
        return set(self._elites.tables)

    def allow(
        self, allowance: int, stop: Callable[[], bool] = bool, allowed: Callable[[Bools], Bools] | None = None
    ) -> None:
        """Set the terms of the work that follows, as ``Searcher.round`` has them."""
        self._limit, self._stop, self._allowed, self.gains = self.traced + allowance, stop, allowed, []

    def start(self, rows: Ints) -> None:
        """Take in compositions, and leave their neighbours for later."""
        self._keep(rows)

    def take(self, rows: Ints) -> bool:
        """Take in compositions, and try the neighbours of those that reach the envelope. Tells whether any did."""
        before = self._elites.frontier
        self._admit(rows)
        if self._elites.frontier is before:
            return False
        self._try_neighbours(runners_up=False)
        return True

    def search(self, below: "Floor", above: "Floor", care: Care, rng: np.random.Generator) -> None:
        """Find the envelope, from what is known at the floors on either side."""
        elites, universe = self._elites, self.universe
        if not self.min_gain and below._elites.tables:
            elites.set_levels(below._plan.lower_levels(LEVELS, LOW_END, rng), self.settings.depth)
        known = np.concatenate([above._elites.everyone, below._elites.everyone])
        self._admit(known)
        if not elites.tables:  # a problem's own constraints have ruled out the best score
            self._admit(restore(universe, known, rng.random((len(known), len(universe.mean))))[0])
        if self._goes_on():
            self._climb(care)
        if self._goes_on() and care >= Care.MAP:
            wave = self._plan.first_wave(universe)
            while len(wave.rows) and self._goes_on():
                wave = self._map(wave)
        if self._goes_on() and self.min_gain:
            self._search_fund(care, rng)
        elif self._goes_on() and care >= Care.RESTARTS:
            self._restart(known[:0], rng, self._stop)
        if care == Care.CHANGES:
            elites.pass_over(below.keys & above.keys)
        self._try_neighbours(runners_up=care >= Care.RUNNERS_UP)

    def _goes_on(self) -> bool:
        return bool(self._elites.tables) and not self.solved and self._left > 0 and not self._stop()

    def _climb(self, care: Care) -> None:
        if care >= Care.TOP and (y := best_composition(self.universe).y) is not None:
            self._keep(from_binary(y[None], self._counts[1]))
            return
        top = self._elites.frontier[-1:, END]
        wave = Wave(self._elites.owners_at(top), top + CLIMB * return_scale(self.universe), np.array([False]))
        self._keep(self._descend(self.universe, wave._replace(patience=0), lists=CLIMB_LISTS)[0])

    def _search_fund(self, care: Care, rng: np.random.Generator) -> None:
        """Without buy-ins the convex frontier may keep to the count. Else a few tabu searches stand in for a map."""
        if not has_buy_ins(self.universe) and self._holdings < self._counts[1]:
            self._relax()
        if care < Care.MAP and not self.solved:
            highest = np.interp(NEAR_THE_TOP, (0, 1), self._plan.stretch)
            levels = np.append(self._plan.lower_levels(LEVELS, 1.0, rng), highest)
            self._map(Wave(self._elites.owners_at(levels), levels, np.zeros(len(levels), bool)))

    def _try_neighbours(self, *, runners_up: bool) -> None:
        """A fund has countless near ties, which it leaves unsettled."""
        if not self.min_gain:
            self._exhaust(self._goes_on, runners_up=False)
        if not self.min_gain and runners_up:
            self._exhaust(self._goes_on, runners_up=True)
