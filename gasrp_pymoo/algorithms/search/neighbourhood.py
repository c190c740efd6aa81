"""Neighbourhood search on the envelope: swaps, adds and drops, screened by a bound and traced in compiled code."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, combinations
from math import comb
from typing import NamedTuple, TypeVar

import numpy as np

from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.algorithms.search.elites import Elites, Traced
from gasrp_pymoo.algorithms.search.moves import BETTER, Probes, descend, neighbours, shake
from gasrp_pymoo.algorithms.search.seen import Seen
from gasrp_pymoo.clock import current_clock, on_threads, out_of_time
from gasrp_pymoo.frontier.compositions import NOBODY, Key, from_binary, to_binary, to_rows
from gasrp_pymoo.frontier.optimality import NO_VARIANCE
from gasrp_pymoo.frontier.parabolas import END, START
from gasrp_pymoo.frontier.qp.composition import MANY
from gasrp_pymoo.frontier.qp.tracers import trace_in_time, trace_rows
from gasrp_pymoo.frontier.qp.weights import feasible, feasible_in_time
from gasrp_pymoo.model.model import Model, top_composition, universe_of
from gasrp_pymoo.model.universe import BUY_INS, NO_WEIGHT, Universe, count_range, least_return, meets_rules, restricted
from gasrp_pymoo.model.values import whole

Part = TypeVar("Part")

FIRST_LEVELS = 20
"""The returns at which the first envelope is sought."""

LEVELS = 10
"""Of each of two kinds: the returns at which a round runs its descents and keeps its runners-up."""

FURTHER_WAVES = 3
"""Of descents in a round, after the first."""

TRAP = 1 - 1e-4
"""A descent is trapped if even this share of its variance is above the best known."""

DEEP, DEEP_RETRIES = 2.0, 8
"""A descent that ends at this multiple of the best variance is followed by this many more."""

SPARE_RESTARTS, SPARE_WORK = 12, 750_000
"""The most such descents in a wave, as a multiple of ``restarts``; and the most of their number times the assets times
the square of the holdings, which leaves few in a large market."""

SMOOTH, SMOOTH_AFTER = 0.01, 40
"""The greatest share of trapped descents on a smooth problem, and the fewest descents from which that is judged."""

FEW_COMPOSITIONS = 1000
"""Up to this many, tracing them all is quicker than a round of the search."""

SHORTLIST = 24
"""Neighbours traced for one composition before the thresholds are brought up to date."""

LONGEST = 8
"""Shortlist, as a multiple of the first."""

BATCH = 512
"""Compositions screened before their neighbours are traced."""

SLICES = 4
"""For each thread, so that one slow descent does not leave the others idle."""

WORTH_A_THREAD = 200_000
"""Items times assets times holdings below which handing work to a thread costs more than it saves."""


@dataclass(frozen=True, kw_only=True)
class NeighbourhoodSearch:
    """Settings of the neighbourhood search. ``ArcArchive(search=NeighbourhoodSearch())`` adds it to any algorithm.

    Args:
        depth: how many of the best compositions at each of a grid of returns have their neighbours tried.
        restarts: descents that open each round from shaken copies of those, besides one from each new offspring.
        workers: threads. The result does not depend on their number.
    """

    depth: int = 6
    restarts: int = 24
    workers: int = 1

    def __post_init__(self) -> None:
        whole(self.depth, "depth", 1)
        whole(self.restarts, "restarts", 0)
        whole(self.workers, "workers", 1)


class Gain(NamedTuple):
    """The search's envelope just after it moved, with the compositions traced by then and ``time.monotonic()``."""

    traced: int
    moment: float
    frontier: Floats


class Searcher:
    """The state of one run's neighbourhood search.

    ``traced`` counts every composition that it has traced, and ``solved`` says that nothing is left to find.
    ``gains`` tells how the envelope moved within the latest round, which a study's curves of convergence show.
    """

    def __init__(self, model: Model, settings: NeighbourhoodSearch) -> None:
        self.model, self.settings, self.traced = model, settings, 0
        self.solved = False
        self.gains: list[Gain] = []
        self._counts = count_range(universe_of(model))
        self._no_risk = NO_VARIANCE * universe_of(model).covariance.diagonal().max()
        self._spare = min(SPARE_RESTARTS * settings.restarts, SPARE_WORK // (len(model.names) * self._counts[1] ** 2))
        self._elites = Elites(self._counts[1])
        self._seen = Seen(len(model.names))
        self._reported: set[Key] = set()
        self._useful = np.array([NOBODY])
        self._allowed: Callable[[Bools], Bools] | None = None
        self._limit = self._descents = self._misses = self._free_descents = self._traps = 0

    def round(
        self,
        starts: Bools,
        rng: np.random.Generator,
        allowance: int,
        stop: Callable[[], bool],
        allowed: Callable[[Bools], Bools] | None = None,
    ) -> Bools:
        """Descend from ``starts`` and from shaken elites, then try neighbours until none is left to try.

        Traces at most ``allowance`` compositions, and ends early once ``stop()`` holds. Returns the compositions that
        are new on the envelope. If the problem has constraints of its own, ``allowed`` tells which of some compositions
        meet them, and only those become elites.
        """
        self._limit, self._allowed = self.traced + allowance, allowed
        self.gains = []
        rows = from_binary(starts, self._counts[1])
        if not self._elites.tables and not self.solved:
            self._begin(rows, rng, stop)
        if self._elites.tables and not self.solved and not stop():
            self._move_levels(rng)
            self._admit(rows)
            self._restart(rows, rng, stop)
        for runners_up in (False, True):
            for turn in range(sys.maxsize):
                if self._left <= 0 or self.solved or stop() or not self._expand(runners_up, turn):
                    break
        new = [key for key in self._elites.tables if key not in self._reported]
        self._reported.update(new)
        self._allowed = None
        return to_binary(np.array(new, np.int64).reshape(-1, self._counts[1]), len(self.model.names))

    @property
    def ruggedness(self) -> float:
        """The share of descents that ended in a local optimum other than the best known."""
        return self._misses / max(self._descents, 1)

    @property
    def is_smooth(self) -> bool:
        """Whether descents that may add and drop assets nearly always end as good as the best known."""
        return self._free_descents >= SMOOTH_AFTER and self._traps <= SMOOTH * self._free_descents

    @property
    def _left(self) -> int:
        return self._limit - self.traced

    def _begin(self, starts: Ints, rng: np.random.Generator, stop: Callable[[], bool]) -> None:
        """A first envelope: one chain of descents from the top down to the least risk, then others back up.

        The worst misses are at the least risk, so a small market also gets some descents there from random starts.
        """
        universe, width = universe_of(self.model), self._counts[1]
        if self._trace_all():
            return
        top = to_rows([np.flatnonzero(top_composition(self.model))], width)
        self._admit(top)
        if not self._elites.tables:  # the problem's own constraints rule the top out
            self._admit(starts)
        if self._left > 0 and not stop() and (width > MANY or not universe.lower[universe.allowed].any()):
            self._relax()
        if self.solved or not self._elites.tables or stop():
            return
        found = [top, self._descend(universe, top, np.array([least_return(universe)]), np.array([False]))[0]]
        self._keep(found[1])
        rows = np.concatenate([found[1], self._fullest()])
        for level in self._spaced(np.linspace(0, 1, FIRST_LEVELS)):
            if not stop() and len(rows):
                rows = self._descend(universe, rows, np.full(len(rows), level), np.arange(len(rows)) > 0)[0]
                found.append(rows)
        if not stop() and len(rows := np.repeat(found[1], self._spare // 4, axis=0)):
            lowest = np.full(len(rows), least_return(universe))
            found.append(self._descend(universe, shake(universe, rows, rng), lowest, np.zeros(len(rows), bool))[0])
        self._keep(np.concatenate(found))

    def _trace_all(self) -> bool:
        """Trace every composition if there are few enough, and say whether that was so."""
        universe, (fewest, most) = universe_of(self.model), self._counts
        optional, fixed = np.flatnonzero(universe.allowed & ~universe.required), int(universe.required.sum())
        sizes = range(fewest - fixed, most - fixed + 1)
        if any(
            total > min(FEW_COMPOSITIONS, self._left) for total in accumulate(comb(len(optional), k) for k in sizes)
        ):
            return False
        chosen = to_rows([some for size in sizes for some in combinations(optional.tolist(), size)], most)
        y = to_binary(chosen, len(universe.mean)) | universe.required
        self._keep(from_binary(y[meets_rules(universe, y)], most))
        self.solved = True
        return True

    def _relax(self) -> None:
        """Take the holdings along the frontier without counts or buy-ins, but for those below half their buy-in.

        If there are no buy-ins and all of these are feasible, that is the frontier.
        """
        universe = universe_of(self.model)
        curve = trace_in_time(universe._replace(lower=0 * universe.lower), np.flatnonzero(universe.allowed))
        self.traced += 1
        if curve is None or out_of_time():
            return
        y = np.tile(universe.required, (len(curve.parabolas), 1))
        y[:, curve.held] |= curve.corners[: len(y)] + curve.corners[-len(y) :] > universe.lower[curve.held] + NO_WEIGHT
        permitted = feasible_in_time(universe, y)
        is_exact = not universe.lower[universe.allowed].any() and self._allowed is None
        self.solved = is_exact and bool(permitted.all()) and len(y) <= self._left
        self._admit(from_binary(y[permitted], self._counts[1]))

    def _spaced(self, shares: Floats) -> Floats:
        """Returns that lie closer at the low-risk end, where local optima are most."""
        least, top = self._elites.frontier[0, START], self._elites.frontier[-1, END]
        return least + (top - least) * shares**2

    def _move_levels(self, rng: np.random.Generator) -> None:
        """Draw new levels: the least risk, some across the range, and some where the envelope changes composition."""
        elites = self._elites
        known = np.concatenate([np.array(list(elites.tables)), elites.rows[np.isfinite(elites.values)]])
        strata = (np.arange(LEVELS) + rng.random((2, LEVELS))) / LEVELS
        starts = elites.frontier[:, START]
        busy = np.interp(
            strata[1] * len(starts), np.arange(len(starts) + 1), np.append(starts, elites.frontier[-1, END])
        )
        elites.set_levels(
            np.unique([least_return(universe_of(self.model)), *self._spaced(strata[0]), *busy]), self.settings.depth
        )
        self._seen = Seen(len(self.model.names))
        self._admit(known)

    def _fullest(self) -> Ints:
        """Starts for the greatest counts, where buy-ins limit the count: no single move reaches those."""
        universe, (fewest, most) = universe_of(self.model), self._counts
        if np.sort(universe.lower)[-most:].sum() <= universe.most[BUY_INS]:
            return np.empty((0, most), np.int64)
        order = np.lexsort([universe.lower, ~universe.required, ~universe.allowed])
        rows = to_rows([np.sort(order[:count]) for count in range(most, max(most - 3, fewest - 1), -1)], most)
        return rows[feasible(universe, to_binary(rows, len(order)))]

    def _restart(self, starts: Ints, rng: np.random.Generator, stop: Callable[[], bool]) -> None:
        """Waves of descents.

        If a descent ends at a worse portfolio than the best known at its return, two more are started at that return,
        so that the effort goes where the local optima are. Only the first wave sees the whole market. The others see
        the assets that have been in some local optimum, which in a large market is many times quicker.

        With few periods, some assets can hedge each other almost wholly, and one descent in hundreds finds them. The
        sign of that is local optima that are several times worse than the best, and those get many more descents.
        """
        elites, universe = self._elites, universe_of(self.model)
        restarts = self.settings.restarts
        at = rng.permutation(np.resize(np.arange(len(elites.levels)), len(starts) + restarts))
        rows = np.concatenate([starts, shake(universe, elites.drawn(at[len(starts) :], rng), rng)])
        keep_count = rng.random(len(rows)) < 0.5
        ends, variances = self._descend(universe, rows, elites.levels[at], keep_count)
        for _ in range(FURTHER_WAVES):
            self._keep(ends)
            at, free = at[: len(ends)], ~keep_count[: len(ends)] & np.isfinite(variances)
            missed, trapped = at[BETTER * variances > elites.values[at, 0]], TRAP * variances > elites.values[at, 0]
            self._descents, self._misses = self._descents + len(ends), self._misses + len(missed)
            self._free_descents, self._traps = self._free_descents + free.sum(), self._traps + trapped[free].sum()
            deep = at[free & (variances > DEEP * elites.values[at, 0] + self._no_risk)]
            at = np.append(
                rng.permutation(np.repeat(missed, 2))[: 3 * restarts],
                rng.permutation(np.repeat(deep, DEEP_RETRIES))[: self._spare],
            )
            if not len(at) or self.is_smooth or stop():
                return
            rows = elites.drawn(at, rng)
            self._useful = np.union1d(self._useful, np.concatenate([ends, rows]))
            assets = np.roll(self._useful, -1)  # NOBODY last, where it is its own position
            part = restricted(universe, assets[:-1])
            rows = shake(part, np.searchsorted(self._useful, rows) - 1, rng)
            keep_count = rng.random(len(rows)) < 0.5
            ends, variances = self._descend(part, rows, elites.levels[at], keep_count)
            ends = assets[ends]
        self._keep(ends)

    def _descend(self, universe: Universe, rows: Ints, returns: Floats, keep_count: Bools) -> tuple[Ints, Floats]:
        """Local optima and their variances. A short allowance goes to few descents, which leave half of it."""
        count = min(len(rows), self._left // 200)
        if count <= 0:
            return rows[:0], returns[:0]
        quota = self._left // (2 * count)
        parts = self._split(lambda at: descend(universe, rows[at], returns[at], keep_count[at], quota), count)
        ends, variances, traced = zip(*parts, strict=True)
        self.traced += sum(traced)
        return np.concatenate(ends), np.concatenate(variances)

    def _expand(self, runners_up: bool, turn: int) -> bool:
        """Screen the elites that are waiting, and trace their best neighbours. False if none was waiting.

        The shortlists grow from turn to turn, since an elite with more neighbours than that is screened again.
        """
        if not self._elites.tables:
            return False
        rows, returns, thresholds = self._elites.waiting(runners_up)
        if not len(rows):
            return False
        keys = self._seen.keys(rows)
        order = np.lexsort([-returns, keys])
        keys, returns, thresholds = keys[order], returns[order], thresholds[order]
        offsets = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1], [True]]))
        parents = rows[order[offsets[:-1]]][: min(BATCH, max(self._left // 8, 1))]

        def shortlists(at: slice) -> tuple[Ints, Floats]:
            probes = Probes(offsets[at.start : at.stop + 1], returns, thresholds)
            return neighbours(
                universe_of(self.model), parents[at], probes, self._seen, SHORTLIST * min(1 + turn // 4, LONGEST)
            )

        found, bounds = (np.concatenate(part) for part in zip(*self._split(shortlists, len(parents)), strict=True))
        self.traced += len(parents)
        listed = np.isfinite(bounds)
        self._elites.tick_off(parents[~listed[:, -1]], self._seen, runners_up)
        self._admit(found.swapaxes(0, 1)[listed.T])
        return True

    def _keep(self, rows: Ints) -> None:
        """``_admit`` with the clock's grace, for what is worth most: the ends of descents, or a whole small market."""
        with current_clock().with_grace():
            self._admit(rows)

    def _admit(self, rows: Ints) -> None:
        """Trace those not seen before, as far as the allowance goes."""
        rows = rows[: max(self._left, 0)]
        rows = rows[self._seen.add(rows)]
        if len(rows):
            self.traced += len(rows)
            tables, offsets = zip(
                *self._split(lambda at: trace_rows(universe_of(self.model), rows[at]), len(rows)), strict=True
            )
            traced = Traced(rows, np.concatenate(tables), np.cumsum(np.concatenate([[0], *map(np.diff, offsets)])))
            if not (lengths := np.diff(traced.offsets)).all():  # some break the limits on weights
                traced = traced.only(lengths > 0)
            if self._allowed is not None and len(traced.rows):  # asking is dear, so only of those that would be kept
                traced = traced.only(self._elites.would_keep(traced))
                traced = traced.only(self._allowed(to_binary(traced.rows, len(self.model.names))))
            before = self._elites.frontier
            self._elites.admit(traced)
            if self._elites.frontier is not before:
                self.gains.append(Gain(self.traced, time.monotonic(), self._elites.frontier))

    def _split(self, work: Callable[[slice], Part], count: int) -> list[Part]:
        """Run ``work`` on consecutive slices of ``count`` independent items, on threads when that pays."""
        workers = min(self.settings.workers, count)
        if workers == 1 or count * len(self.model.names) * self._counts[1] < WORTH_A_THREAD:
            return [work(slice(0, count))]
        cuts = np.linspace(0, count, min(count, SLICES * workers) + 1).astype(int).tolist()
        return on_threads(work, map(slice, cuts[:-1], cuts[1:]), workers)
