"""The neighbourhood search under one floor on the score."""

import math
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
"""At how many returns, besides the lowest, a floor keeps runners-up. A fund makes its tabu searches at as many."""

NEAR_THE_TOP = 0.9, 0.97, 0.99
"""Further returns for a fund's tabu searches, as shares of the stretch. The compositions change fastest there."""

DEPTH_DIVISOR, RESTARTS_DIVISOR = 2, 3
"""A floor divides the search's depth and restarts by these, since it also gets the finds of the floors beside it."""

CLIMB, CLIMB_LISTS = 0.05, 3
"""The descent that seeks a greater return aims this share of the returns' size above the top, with this many
shortlists in a step."""


class Thoroughness(IntEnum):
    """How thoroughly a floor is searched, after the climb to its greatest return. Each level includes those before it.

    Attributes:
        CHANGES: try the neighbours of the compositions on its envelope, except those that both adjacent floors have.
        ENVELOPE: try the neighbours of all compositions on its envelope.
        RUNNERS_UP: try the neighbours of the runners-up too.
        RESTARTS: make descents from shaken compositions.
        MAP: map the whole envelope by descents.
        TOP: find the greatest return by an integer program, in place of the climb.
    """

    CHANGES, ENVELOPE, RUNNERS_UP, RESTARTS, MAP, TOP = range(6)


def _never() -> bool:
    return False


class Floor(Searcher):
    """The search for the frontier of the portfolios whose scaled score is at least ``floor``.

    ``unfloored`` is the run's search without a floor, whose settings and least gain this one takes over.
    """

    def __init__(self, unfloored: Searcher, scores: Floats, floor: float) -> None:
        depth = math.ceil(unfloored.settings.depth / DEPTH_DIVISOR)
        restarts = unfloored.settings.restarts // RESTARTS_DIVISOR
        super().__init__(unfloored.model, replace(unfloored.settings, depth=depth, restarts=restarts), unfloored.scope)
        self.floor, self.min_gain, self._holdings = floor, unfloored.min_gain, unfloored._holdings
        limited = with_limits(unfloored.universe, scores, floor)
        self._limits = {name: getattr(limited, name) for name in ("limits", "floors", "ceilings")}
        self._stop: Callable[[], bool] = _never

    @property
    def universe(self) -> Universe:
        """The model with the floor."""
        return universe_of(self.model)._replace(**self._limits)

    @property
    def keys(self) -> set[Key]:
        """The compositions on its envelope."""
        return set(self._elites.tables)

    def allow(
        self, allowance: int, stop: Callable[[], bool] = _never, allowed: Callable[[Bools], Bools] | None = None
    ) -> None:
        """Set the traces allowed, the test for stopping and the own constraints, as ``Searcher.round`` takes them."""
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

    def search(self, below: "Floor", above: "Floor", thoroughness: Thoroughness, rng: np.random.Generator) -> None:
        """Find the envelope, from what is known at the floors on either side."""
        elites, universe = self._elites, self.universe
        if not self.min_gain and below._elites.tables:
            elites.set_levels(below._plan.lower_levels(LEVELS, LOW_END, rng), self.settings.depth)
        known = np.concatenate([above._elites.with_runners_up, below._elites.with_runners_up])
        self._admit(known)
        if not elites.tables:  # a problem's own constraints have ruled out the best score
            self._admit(restore(universe, known, rng.random((len(known), len(universe.mean))))[0])
        if self._goes_on():
            self._climb(thoroughness)
        if self._goes_on() and thoroughness >= Thoroughness.MAP:
            wave = self._plan.first_wave(universe)
            while len(wave.rows) and self._goes_on():
                wave = self._map(wave)
        if self._goes_on() and self.min_gain:
            self._search_fund(thoroughness, rng)
        elif self._goes_on() and thoroughness >= Thoroughness.RESTARTS:
            self._restart(known[:0], rng, self._stop)
        if thoroughness == Thoroughness.CHANGES:
            elites.skip_neighbours_of(below.keys & above.keys)
        self._try_neighbours(runners_up=thoroughness >= Thoroughness.RUNNERS_UP)

    def _goes_on(self) -> bool:
        return bool(self._elites.tables) and not self.solved and self._left > 0 and not self._stop()

    def _climb(self, thoroughness: Thoroughness) -> None:
        """Seek the greatest return under this floor."""
        if thoroughness >= Thoroughness.TOP and (y := best_composition(self.universe).y) is not None:
            self._keep(from_binary(y[None], self._counts[1]))
            return
        top = self._elites.frontier[-1:, END]
        wave = Wave(self._elites.owners_at(top), top + CLIMB * return_scale(self.universe), np.array([False]))
        self._keep(self._descend(self.universe, wave._replace(patience=0), lists=CLIMB_LISTS)[0])

    def _search_fund(self, thoroughness: Thoroughness, rng: np.random.Generator) -> None:
        """Without buy-ins the convex frontier may keep to the count. Else a few tabu searches stand in for a map."""
        if not has_buy_ins(self.universe) and self._holdings < self._counts[1]:
            self._relax()
        if thoroughness < Thoroughness.MAP and not self.solved:
            highest = np.interp(NEAR_THE_TOP, (0, 1), self._plan.stretch)
            levels = np.append(self._plan.lower_levels(LEVELS, 1.0, rng), highest)
            self._map(Wave(self._elites.owners_at(levels), levels, np.zeros(len(levels), bool)))

    def _try_neighbours(self, *, runners_up: bool) -> None:
        """Try the elites' neighbours until none is left. A fund skips this, since it has countless near ties."""
        if not self.min_gain:
            self._exhaust(self._goes_on, runners_up=False)
        if not self.min_gain and runners_up:
            self._exhaust(self._goes_on, runners_up=True)
