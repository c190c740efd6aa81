"""Search compositions for the goal. STEP 1 picks them on finance alone, and so can miss the responsible ones."""

from collections.abc import Callable, Iterable
from itertools import takewhile

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.algorithms.search.descent import Effort, descend
from gasrp_pymoo.algorithms.search.moves import Probes, neighbours, shake
from gasrp_pymoo.algorithms.search.scope import effort_for
from gasrp_pymoo.algorithms.search.seen import Seen
from gasrp_pymoo.algorithms.step2.peaks import CLOSE, FINE, ROUGH, Peak, Peaks
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.frontier.compositions import NOBODY, Key, to_rows
from gasrp_pymoo.frontier.feasibility.restore import restore
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.meter import charge
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.model.universe import Universe, count_range, net_return, really_held

SHORTLIST = 24
"""Neighbours tried for each leading composition, in the order of the screen's bound."""

REACH = 4.0
"""The screen's threshold, as a multiple of the parent's variance. It is wide: runners-up are wanted too."""

DESCENTS = 8
"""The number of descents for each blend in a round of restarts."""

REFINED = 25
"""The most leaders whose peaks are refined. Only the paper's method keeps more leaders than this."""

EXPANDED = 0.2
"""The share of a fund's leaders whose neighbours are tried. A search that keeps only a few tries none."""

QUOTA = 5000
"""Traces after which a descent is cut off."""


class GoalSearch:
    """The ``keep`` compositions of the greatest unclipped membership in one fuzzy model, each with its best point.

    ``universe`` takes the place of the model's own, to search under further limits. Such a search may end with
    no leader when the time is up. If a run's own code has started the search, that run pays for each composition.

    With a ``min_gain``, as for a fund, near ties are left unsettled: a tabu search takes the place of the restarts,
    and only the first leaders have their neighbours tried.
    """

    def __init__(
        self, fuzzy_model: FuzzyModel, keep: int, clock: Clock, universe: Universe | None = None, min_gain: float = 0.0
    ) -> None:
        self._fuzzy_model, self._keep, self._clock, self._min_gain = fuzzy_model, keep, clock, min_gain
        self._is_optional = universe is not None
        self._universe = universe or universe_of(fuzzy_model.model)
        self._peaks = Peaks(self._universe, fuzzy_model.degrees)
        self._width = count_range(self._universe)[1]
        self._seen = Seen(len(fuzzy_model.model.names))
        self._expanded: set[Key] = set()
        self.leaders: dict[Key, Peak] = {}

    def consider(self, compositions: Iterable[Key]) -> None:
        """Find the peaks of these compositions, and rank them. Once the time is up, stop as soon as one is in the
        box."""
        rows = to_rows(list(compositions), self._width)
        fresh: dict[Key, Peak] = {}
        for row in rows[self._seen.add(rows)]:
            near = self._best_in_box()
            if self._clock.expired() and (self._is_optional or near is not None):
                break
            held, floor = row[row != NOBODY], self._membership_to_rank()
            peak = self._peaks.peak(self._fuzzy_model.decision, held, ROUGH, floor, near)
            charge(None, 1)
            if peak is not None and peak.unclipped_membership > floor:
                used = really_held(self._universe, held, peak.weights)
                fresh[tuple(held[used].tolist())] = peak._replace(weights=peak.weights[used])
            if len(fresh) > len(self.leaders) // REFINED:  # a long list is sorted only now and then
                self._rank(fresh)
                fresh = {}
        self._rank(fresh)

    def find_feasible(self, compositions: list[Key], rng: np.random.Generator) -> None:
        """If no feasible composition is known yet, move the first few of these until they meet the limits."""
        if not self.leaders:
            rows = to_rows(compositions[: 1 if self._min_gain else DESCENTS], self._width)
            rows, restored, _ = restore(self._universe, rows, rng.random((len(rows), len(self._universe.mean))))
            self._consider_rows(rows[restored])

    def explore(self, rng: np.random.Generator, patience: int) -> None:
        """Try the leaders' neighbours, and restart from shaken leaders until ``patience`` rounds bring no new best."""
        self._climb(effort_for(len(next(iter(self.leaders))), self._min_gain if patience else 0.0, QUOTA))
        self._expand_leaders()
        idle = 0
        while idle < patience and not (self._min_gain or self._clock.expired()):
            best = next(iter(self.leaders))
            self._restart(rng)
            self._expand_leaders()
            idle = idle + 1 if next(iter(self.leaders)) == best else 0

    def merge(self, other: "GoalSearch") -> None:
        """Take in the leaders of another search in the same fuzzy model."""
        self._rank(other.leaders)

    def refine(self) -> None:
        """Find the first leaders' peaks more precisely. For a fund, only the region around each peak is searched."""
        finer = {}
        for key in takewhile(lambda _: not self._clock.expired(), list(self.leaders)[:REFINED]):
            held = np.array(key)
            effort, near = (CLOSE, (held, self.leaders[key])) if self._min_gain else (FINE, None)
            finer[key] = self._peaks.peak(self._fuzzy_model.decision, held, effort, -np.inf, near)
        self._rank({key: peak for key, peak in finer.items() if peak})

    def _best_in_box(self) -> tuple[Ints, Peak] | None:
        """The assets and the peak of the best leader, if its membership is positive."""
        return next(
            ((np.array(key), peak) for key, peak in self.leaders.items() if peak.unclipped_membership > 0), None
        )

    def _membership_to_rank(self) -> float:
        """The unclipped membership that a composition must beat to become a leader."""
        if len(self.leaders) < self._keep:
            return -np.inf
        return next(reversed(self.leaders.values())).unclipped_membership

    def _rank(self, peaks: dict[Key, Peak]) -> None:
        """Take these in, where they are better than what is known of their compositions."""
        peaks = self.leaders | {
            key: peak
            for key, peak in peaks.items()
            if peak.unclipped_membership >= self.leaders.get(key, peak).unclipped_membership
        }
        self.leaders = dict(
            sorted(peaks.items(), key=lambda item: (-item[1].unclipped_membership, len(item[0])))[: self._keep]
        )

    def _expand_leaders(self) -> None:
        """Expand the best leader that has not been expanded, until none is left."""
        while (key := next((key for key in self.leaders if key not in self._expanded), None)) is not None:
            if self._clock.expired() or (self._min_gain and len(self._expanded) >= int(self._keep * EXPANDED)):
                return
            self._expanded.add(key)
            peak, held = self.leaders[key], np.array(key)
            blended = self._peaks.blended(peak.blend)
            variance = peak.weights @ blended.covariance[np.ix_(held, held)] @ peak.weights
            self._try_neighbours(blended, key, net_return(blended, held, peak.weights), REACH * variance)
            if sum(leader.unclipped_membership > 0 for leader in self.leaders.values()) < self._keep:
                self._try_neighbours(self._universe, key, *self._fuzzy_model.corner)

    def _try_neighbours(self, universe: Universe, key: Key, level: float, threshold: float) -> None:
        """Consider the neighbours that may have a variance below ``threshold`` at the return ``level``."""
        probes = Probes(np.array([0, 1]), np.array([level]), np.array([threshold]))
        found, bounds = neighbours(universe, to_rows([key], self._width), probes, self._seen, SHORTLIST)
        self._consider_rows(found[np.isfinite(bounds)])

    def _climb(self, effort: Effort) -> None:
        """Descents from the best leader make many moves at once, where expanding makes one at a time."""
        best, enough = None, -np.inf
        while best != (best := next(iter(self.leaders))) and self.leaders[best].unclipped_membership >= enough:
            enough = self.leaders[best].unclipped_membership + self._min_gain
            self._descend(lambda: to_rows([next(iter(self.leaders))], self._width), np.array([0, -0.1, 0.1]), effort)

    def _restart(self, rng: np.random.Generator) -> None:
        """Descend from shaken copies of random leaders."""
        leaders = to_rows(list(self.leaders), self._width)
        shifts = np.array([0, -0.2, 0.2]) * rng.random(3)

        def shaken() -> Ints:
            return shake(self._universe, leaders[rng.integers(len(leaders), size=DESCENTS)], rng)

        self._descend(shaken, shifts, Effort(QUOTA))

    def _descend(self, starts: Callable[[], Ints], shifts: Floats, effort: Effort) -> None:
        """Descend to the least variance at the best portfolio's level, in blends shifted from its own."""
        (key, peak), done = next(iter(self.leaders.items())), set()
        for t in np.clip(peak.blend + shifts, 0, 1):
            if self._clock.expired():
                return
            blended, rows = self._peaks.blended(t), starts()
            if (t, rows.tobytes()) in done:  # at either end of the blends, two shifts give the same
                continue
            done.add((t, rows.tobytes()))
            levels = np.full(len(rows), net_return(blended, np.array(key), peak.weights))
            ends, _, traced = descend(blended, rows, levels, np.arange(len(rows)) % 2 == 1, effort)
            charge(None, traced)
            self._consider_rows(ends)

    def _consider_rows(self, rows: Ints) -> None:
        self.consider(tuple(row[row != NOBODY]) for row in rows)
