"""Neighbourhood search on the envelope: swaps, adds and drops, screened by a bound and traced in compiled code."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.algorithms.search.descent import descend
from gasrp_pymoo.algorithms.search.elites import Elites, Traced
from gasrp_pymoo.algorithms.search.moves import BETTER, Probes, neighbours, shake
from gasrp_pymoo.algorithms.search.scope import LISTS, WORTH_KEEPING, Scope, effort_for
from gasrp_pymoo.algorithms.search.seen import Seen
from gasrp_pymoo.algorithms.search.starts import all_compositions, convex_holdings
from gasrp_pymoo.algorithms.search.waves import Planner, Wave
from gasrp_pymoo.clock import current_clock, on_threads
from gasrp_pymoo.frontier.compositions import NOBODY, Key, from_binary, to_binary, to_rows
from gasrp_pymoo.frontier.optimality import NO_VARIANCE
from gasrp_pymoo.frontier.parabolas import variances_at
from gasrp_pymoo.frontier.qp.composition import MANY
from gasrp_pymoo.frontier.qp.tracers import trace_rows
from gasrp_pymoo.frontier.qp.weights import feasible_in_time
from gasrp_pymoo.model.model import Model, top_composition, universe_of
from gasrp_pymoo.model.universe import Universe, count_range, has_buy_ins, least_return, restricted
from gasrp_pymoo.model.values import whole

Part = TypeVar("Part")

FURTHER_WAVES = 3
"""The most waves of descents in a round's restarts, after the first."""

TRAP = 1 - 1e-4
"""A descent is trapped if even this share of its variance is above the best known."""

DEEP, DEEP_RETRIES = 2.0, 8
"""A descent that ends at this multiple of the best variance is followed by this many more."""

SPARE_RESTARTS, SPARE_WORK = 12, 750_000
"""Two limits on the number of those further descents in a wave. It is at most the first times ``restarts``, and at most
the second divided by the assets and by the square of the holdings, which leaves few in a large market."""

SMOOTH, SMOOTH_AFTER = 0.01, 40
"""A problem is smooth if at most this share of its descents are trapped, once there have been so many descents."""

FEW_COMPOSITIONS = 1000
"""Up to this many, tracing them all is quicker than a round of the search."""

SHORTLIST = 24
"""Neighbours traced for one composition before the thresholds are brought up to date."""

LONGEST = 8
"""The longest shortlist, as a multiple of SHORTLIST."""

BATCH = 512
"""Compositions screened before their neighbours are traced."""

SLICES = 4
"""The work is cut into this many slices for each thread, so that one slow descent does not leave the others idle."""

WORTH_A_THREAD = 200_000
"""Items times assets times holdings below which handing work to a thread costs more than it saves."""


@dataclass(frozen=True, kw_only=True)
class NeighbourhoodSearch:
    """Settings of the neighbourhood search, which improves a frontier by swapping, adding and dropping assets.

    Pass it as ``search=`` to ``efficient_frontier`` or ``ArcArchive``, to add the search to any algorithm. It makes a
    round in each generation, or after every 20 offspring if a generation has fewer. ``HybridNSGA2`` has it already.

    Args:
        depth: how many of the best compositions, at each of about 20 returns, have their neighbours tried. At least 1.
        restarts: how many descents each round starts from shaken copies of those, besides one from each offspring.
        workers: the number of threads. The result does not depend on it.

    Example:
        >>> import gasrp_pymoo as gp
        >>> search = gp.NeighbourhoodSearch(depth=3)
        >>> len(gp.efficient_frontier(gp.demo_case().model, algorithm="nsga2", search=search, evaluations=500).arcs)
        24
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


def few_compositions(universe: Universe, allowance: int) -> Ints | None:
    """Every composition that meets the rules, if they are so few that no search is needed."""
    return all_compositions(universe, min(FEW_COMPOSITIONS, allowance))


class Searcher:
    """The state of one run's neighbourhood search.

    ``traced`` counts every composition that it has traced, and ``solved`` says that nothing is left to find.
    ``min_gain`` is the least share of variance that it searches for, once the first round has settled that.
    ``gains`` tells how the envelope moved within the latest round, which a study's curves of convergence show.
    """

    def __init__(self, model: Model, settings: NeighbourhoodSearch, scope: Scope | None = None) -> None:
        self.model, self.settings, self.scope, self.traced = model, settings, scope or Scope(), 0
        self.solved, self.min_gain = False, 0.0
        self.gains: list[Gain] = []
        self._counts = count_range(universe_of(model))
        self._no_risk = NO_VARIANCE * universe_of(model).covariance.diagonal().max()
        self._spare = min(SPARE_RESTARTS * settings.restarts, SPARE_WORK // (len(model.names) * self._counts[1] ** 2))
        self._elites = Elites(self._counts[1])
        self._seen = Seen(len(model.names))
        self._reported: set[Key] = set()
        self._plan = Planner(universe_of(model), self._elites, self.scope)
        self._useful = np.array([NOBODY])
        self._allowed: Callable[[Bools], Bools] | None = None
        self._limit = self._descents = self._misses = self._free_descents = self._traps = self._holdings = 0

    def round(
        self,
        starts: Bools,
        rng: np.random.Generator,
        allowance: int,
        stop: Callable[[], bool],
        allowed: Callable[[Bools], Bools] | None = None,
    ) -> Iterator[Bools]:
        """Improve the envelope, with ``starts`` among the starts, and give the compositions that are new on it.

        The envelope is mapped by descents, down to some least gain. Where smaller gains matter too, that is done only
        once, and each round goes on to settle them: by restarts, and by trying neighbours until none is left to try.

        Traces at most ``allowance`` compositions, and ends early once ``stop()`` holds. If the problem has constraints
        of its own, ``allowed`` tells which of some compositions meet them, and only those become elites.
        """
        self._limit, self._allowed, self.gains = self.traced + allowance, allowed, []
        rows, is_first = from_binary(starts, self._counts[1]), not self._elites.tables

        def goes_on() -> bool:
            return bool(self._elites.tables) and not self.solved and self._left > 0 and not stop()

        if is_first and not self.solved:
            self._begin(rows, rng, goes_on)
        for wave in self._openings(is_first, rows, rng) if goes_on() else ():
            while len(wave.rows) and goes_on():
                wave = self._map(wave)
                if self.min_gain:  # a fund's round is long, so its finds are handed over before time can run out
                    yield self._new_finds()
        if goes_on() and not self.min_gain:
            self._move_levels(rng)
            self._admit(rows)
            self._restart(rows, rng, stop)
            self._exhaust(goes_on, runners_up=False)
            self._exhaust(goes_on, runners_up=True)
        self._allowed = None
        yield self._new_finds()

    def _openings(self, is_first: bool, offspring: Ints, rng: np.random.Generator) -> Iterable[Wave]:
        """The first wave of each map of the envelope that this round makes."""
        if is_first:
            return [self._plan.first_wave(self.universe)]
        return self._plan.later_waves(offspring, self._holdings, self.min_gain, rng) if self.min_gain else ()

    def _new_finds(self) -> Bools:
        """The compositions on the envelope that have not been reported yet."""
        new = [key for key in self._elites.tables if key not in self._reported]
        self._reported.update(new)
        return to_binary(np.array(new, np.int64).reshape(-1, self._counts[1]), len(self.model.names))

    @property
    def universe(self) -> Universe:
        """What it searches. A copy of the search shares these arrays with the model."""
        return universe_of(self.model)

    @property
    def efficient(self) -> Ints:
        """The compositions on its envelope."""
        return self._elites.on_envelope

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

    def _begin(self, starts: Ints, rng: np.random.Generator, goes_on: Callable[[], bool]) -> None:
        """The two ends of the envelope, and from the size of the lower one the least gain.

        The worst misses are at the least risk, so a small market also gets some descents there from random starts.
        """
        universe, width = self.universe, self._counts[1]
        if (everything := few_compositions(universe, self._left)) is not None:
            self._keep(everything)
            self.solved = True
            return
        top = to_rows([np.flatnonzero(top_composition(self.model))], width)
        self._admit(top)
        if not self._elites.tables:  # the problem's own constraints rule the top out
            self._admit(starts)
        buy_ins = has_buy_ins(universe)
        is_convex = not buy_ins and width == universe.allowed.sum()
        if goes_on() and is_convex:
            self._relax()
        if not goes_on():
            return
        downhill = Wave(top, np.array([least_return(universe)]), np.array([False]))
        safest = self._descend(universe, downhill, lists=LISTS)[0]
        self._keep(safest)
        self._holdings = int((np.concatenate([top, safest]) != NOBODY).sum(axis=1).max())
        if self._allowed is None or self.scope.min_gain:  # only the neighbours lead around a problem's own constraints
            self.min_gain = self.scope.gain_for(universe, self._holdings)
        may_be_exact = not buy_ins and self._holdings < width
        if goes_on() and not is_convex and (may_be_exact or (not self.min_gain and (width > MANY or not buy_ins))):
            self._relax()
        if goes_on() and len(rows := np.repeat(safest, self._spare // 4, axis=0)):
            wave = Wave(shake(universe, rows, rng), np.full(len(rows), self._plan.lowest), np.zeros(len(rows), bool))
            self._keep(self._descend(universe, wave)[0])

    def _relax(self) -> None:
        """Take the convex frontier's holdings. If all are feasible and there are no buy-ins, it is the frontier."""
        universe = self.universe
        self.traced += 1
        if (y := convex_holdings(universe)) is None:
            return
        permitted = feasible_in_time(universe, y)
        is_exact = not has_buy_ins(universe) and self._allowed is None
        self.solved = is_exact and bool(permitted.all()) and len(y) <= self._left
        if self.solved or not self.min_gain:
            self._admit(from_binary(y[permitted], self._counts[1]))

    def _map(self, wave: Wave) -> Wave:
        """Make a wave of descents, and give the next."""
        ends, variances = self._descend(self.universe, wave)
        before = variances_at(self._elites.frontier, wave.returns[: len(ends)])
        gains = (before - variances) / (before + (self._no_risk or 1.0))
        self._keep(ends[gains > WORTH_KEEPING * self.min_gain])
        return self._plan.next_wave(wave, ends, gains, self.min_gain)

    def _move_levels(self, rng: np.random.Generator) -> None:
        """Keep the runners-up at new levels."""
        elites = self._elites
        known = elites.with_runners_up
        elites.set_levels(self._plan.drawn_levels(rng), self.settings.depth)
        self._seen = Seen(len(self.model.names))
        self._admit(known)

    def _restart(self, starts: Ints, rng: np.random.Generator, stop: Callable[[], bool]) -> None:
        """Waves of descents.

        If a descent ends at a worse portfolio than the best known at its return, two more are started at that return,
        so that the effort goes where the local optima are. Only the first wave sees the whole market. The others see
        the assets that have been in some local optimum, which in a large market is many times quicker.

        With few periods, some assets can hedge each other almost wholly, and one descent in hundreds finds them. The
        sign of that is local optima that are several times worse than the best, and those get many more descents.
        """
        elites, universe = self._elites, self.universe
        restarts = self.settings.restarts
        at = rng.permutation(np.resize(np.arange(len(elites.levels)), len(starts) + restarts))
        rows = np.concatenate([starts, shake(universe, elites.drawn(at[len(starts) :], rng), rng)])
        keep_count = rng.random(len(rows)) < 0.5
        ends, variances = self._descend(universe, Wave(rows, elites.levels[at], keep_count))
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
            ends, variances = self._descend(part, Wave(rows, elites.levels[at], keep_count))
            ends = assets[ends]
        self._keep(ends)

    def _descend(self, universe: Universe, wave: Wave, lists: int = 1) -> tuple[Ints, Floats]:
        """The local optima of a wave, and their variances.

        A short allowance goes to only a few descents, which together may use half of it.
        """
        rows, returns, keep_count, patience, _ = wave
        count = min(len(rows), self._left // 200)
        if count <= 0:
            return rows[:0], returns[:0]
        effort = effort_for(self._holdings, self.min_gain, self._left // (2 * count))
        effort = effort._replace(patience=patience * effort.patience, lists=max(lists, effort.lists))
        parts = self._split(lambda at: descend(universe, rows[at], returns[at], keep_count[at], effort), count)
        ends, variances, traced = zip(*parts, strict=True)
        self.traced += sum(traced)
        return np.concatenate(ends), np.concatenate(variances)

    def _exhaust(self, goes_on: Callable[[], bool], *, runners_up: bool) -> None:
        """Try neighbours until none is left to try."""
        turn = 0
        while goes_on() and self._expand(runners_up, turn):
            turn += 1

    def _expand(self, runners_up: bool, turn: int) -> bool:
        """Screen the elites that are waiting, and trace their best neighbours. False if none was waiting.

        The shortlists grow from turn to turn, since an elite with more neighbours than that is screened again.
        """
        rows, returns, thresholds = self._elites.waiting(runners_up, self._plan.stretch)
        if not len(rows):
            return False
        keys = self._seen.keys(rows)
        order = np.lexsort([-returns, keys])
        keys, returns, thresholds = keys[order], returns[order], thresholds[order]
        offsets = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1], [True]]))
        parents = rows[order[offsets[:-1]]][: min(BATCH, max(self._left // 8, 1))]

        def shortlists(at: slice) -> tuple[Ints, Floats]:
            probes = Probes(offsets[at.start : at.stop + 1], returns, thresholds)
            return neighbours(self.universe, parents[at], probes, self._seen, SHORTLIST * min(1 + turn // 4, LONGEST))

        found, bounds = (np.concatenate(part) for part in zip(*self._split(shortlists, len(parents)), strict=True))
        self.traced += len(parents)
        listed = np.isfinite(bounds)
        self._elites.mark_searched(parents[~listed[:, -1]], self._seen, runners_up)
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
            tables, offsets = zip(*self._split(lambda at: trace_rows(self.universe, rows[at]), len(rows)), strict=True)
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
        """Run ``work`` on consecutive slices of ``count`` independent items, on threads when that pays.

        A fund's items are tabu searches and long curves, so each is a slice of its own.
        """
        workers, is_fund = min(self.settings.workers, count), self.min_gain > 0
        if workers == 1 or (not is_fund and count * len(self.model.names) * self._counts[1] < WORTH_A_THREAD):
            return [work(slice(0, count))]
        cuts = np.linspace(0, count, (count if is_fund else min(count, SLICES * workers)) + 1).astype(int).tolist()
        return on_threads(work, map(slice, cuts[:-1], cuts[1:]), workers)
