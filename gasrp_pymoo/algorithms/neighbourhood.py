"""Neighbourhood search on the envelope: swaps, adds and drops, screened by a bound and traced in compiled code."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.algorithms.elites import Elites, Key
from gasrp_pymoo.algorithms.moves import Probes, descend, neighbours, shake
from gasrp_pymoo.algorithms.seen import Seen
from gasrp_pymoo.frontier.parabolas import END, START
from gasrp_pymoo.frontier.rows import to_binary, to_rows
from gasrp_pymoo.frontier.tracers import trace_rows
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.model.universe import count_range, feasible
from gasrp_pymoo.model.values import whole

Part = TypeVar("Part")

LEVELS = 40
"""The returns at which descents run and runners-up are kept."""

SHORTLIST = 24
"""Neighbours traced for one composition before the thresholds are brought up to date."""

BATCH = 512
"""Compositions screened between two looks at the clock."""

WORTH_A_THREAD = 20_000
"""Items times assets times holdings below which handing work to a thread costs more than it saves."""


@dataclass(frozen=True, kw_only=True)
class NeighbourhoodSearch:
    """Settings of the neighbourhood search. ``ArcArchive(search=NeighbourhoodSearch())`` adds it to any algorithm.

    Attributes:
        depth: how many of the best compositions at each of a grid of returns have their neighbours tried.
        restarts: descents in each round from shaken copies of those, besides one from each new offspring.
        workers: threads. The result does not depend on their number.
    """

    depth: int = 6
    restarts: int = 60
    workers: int = 1

    def __post_init__(self) -> None:
        whole(self.depth, "depth", 1)
        whole(self.restarts, "restarts", 0)
        whole(self.workers, "workers", 1)


class Searcher:
    """The state of one run's neighbourhood search. ``traced`` counts every composition that it has traced."""

    def __init__(self, model: Model, settings: NeighbourhoodSearch) -> None:
        self.model, self.settings, self.traced = model, settings, 0
        self._counts = count_range(model._universe)
        self._elites = Elites(self._counts[1])
        self._seen = Seen(len(model.names))
        self._reported: set[Key] = set()
        self._limit = 0

    def round(self, starts: Bools, rng: np.random.Generator, allowance: int, stop: Callable[[], bool]) -> Bools:
        """Descend from ``starts`` and from shaken elites, then try neighbours until none is left to try.

        Traces at most ``allowance`` compositions, and ends early once ``stop()`` holds. Returns the compositions that
        are new on the envelope.
        """
        self._limit = self.traced + allowance
        rows = to_rows([np.flatnonzero(y) for y in starts], self._counts[1])
        if not len(self._elites.levels):
            self._begin(stop)
        if self._elites.tables and not stop():
            self._admit(rows)
            levels = self._elites.levels
            at = rng.integers(len(levels), size=len(rows) + self.settings.restarts)
            rows = np.concatenate([rows, self._shaken(at[len(rows) :], rng)])
            self._admit(self._descend(rows, levels[at], rng.random(len(rows)) < 0.5))
        for runners_up in (False, True):
            while self._left > 0 and not stop() and self._expand(runners_up):
                pass
        new = [key for key in self._elites.tables if key not in self._reported]
        self._reported.update(new)
        return to_binary(np.array(new, np.int64).reshape(-1, self._counts[1]), len(self.model.names))

    @property
    def _left(self) -> int:
        return self._limit - self.traced

    def _begin(self, stop: Callable[[], bool]) -> None:
        """A first envelope: one chain of descents from the top down to the least risk, then others back up."""
        universe, width = self.model._universe, self._counts[1]
        top = to_rows([np.flatnonzero(self.model._top)], width)
        self._admit(top)
        if not self._elites.tables:
            return
        highest, lowest = self._elites.frontier[-1, END], universe.mean.min()
        found = [top, self._descend(top, np.array([lowest]), np.array([False]))]
        self._admit(found[1])
        least = self._elites.frontier[0, START]
        # Compositions change fastest, and local optima are most, at the low-risk end.
        levels = np.append(lowest, least + (highest - least) * np.linspace(0, 1, LEVELS)[1:] ** 2)
        self._elites.set_levels(levels, self.settings.depth)
        self._seen = Seen(len(universe.mean))
        rows = np.concatenate([found[1], self._fullest()])
        for level in levels[::2]:
            if not stop() and len(rows):
                rows = self._descend(rows, np.full(len(rows), level), np.arange(len(rows)) > 0)
                found.append(rows)
        self._admit(np.concatenate(found))

    def _fullest(self) -> Ints:
        """Starts for the greatest counts, where buy-ins limit the count: no single move reaches those."""
        universe, (fewest, most) = self.model._universe, self._counts
        if (
            most == universe.most[0]
            and universe.upper[universe.allowed].size
            and np.sort(universe.lower)[-most:].sum() <= 1
        ):
            return np.empty((0, most), np.int64)
        order = np.lexsort([universe.lower, ~universe.required, ~universe.allowed])
        rows = to_rows([np.sort(order[:count]) for count in range(most, max(most - 3, fewest - 1), -1)], most)
        return rows[feasible(universe, to_binary(rows, len(order)))]

    def _shaken(self, levels: Ints, rng: np.random.Generator) -> Ints:
        """An elite of each of these levels, shaken."""
        elites = self._elites
        filled = np.isfinite(elites.values[levels]).sum(axis=1)
        rows = elites.rows[levels, (rng.random(len(levels)) * filled).astype(int)]
        rows[filled == 0] = next(iter(elites.tables))
        return shake(self.model._universe, rows, rng)

    def _descend(self, rows: Ints, returns: Floats, keep_count: Bools) -> Ints:
        """Local optima; a short allowance goes to few descents, and half of it is kept for what follows."""
        count = min(len(rows), self._left // 200)
        if count == 0:
            return rows[:0]
        quota = self._left // (2 * count)
        parts = self._split(
            lambda at: descend(self.model._universe, rows[at], returns[at], keep_count[at], quota), count
        )
        self.traced += sum(traced for _, traced in parts)
        return np.concatenate([ends for ends, _ in parts])

    def _expand(self, runners_up: bool) -> bool:
        """Screen the elites that are waiting, and trace their best neighbours. False if none was waiting."""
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
            return neighbours(self.model._universe, parents[at], probes, self._seen, SHORTLIST)

        found, promise = (np.concatenate(part) for part in zip(*self._split(shortlists, len(parents)), strict=True))
        self.traced += len(parents)
        listed = np.isfinite(promise)
        self._elites.tick_off(parents[~listed[:, -1]], self._seen, runners_up)
        self._admit(found.swapaxes(0, 1)[listed.T])
        return True

    def _admit(self, rows: Ints) -> None:
        """Trace those not seen before, as far as the allowance goes."""
        rows = rows[: max(self._left, 0)]
        rows = rows[self._seen.add(rows)]
        if len(rows):
            self.traced += len(rows)
            tables, offsets = zip(
                *self._split(lambda at: trace_rows(self.model._universe, rows[at]), len(rows)), strict=True
            )
            self._elites.admit(rows, np.concatenate(tables), np.cumsum(np.concatenate([[0], *map(np.diff, offsets)])))

    def _split(self, work: Callable[[slice], Part], count: int) -> list[Part]:
        """Run ``work`` on consecutive slices of ``count`` independent items, on threads when that pays."""
        workers = min(self.settings.workers, count)
        if workers == 1 or count * len(self.model.names) * self._counts[1] < WORTH_A_THREAD:
            return [work(slice(0, count))]
        cuts = np.linspace(0, count, workers + 1).astype(int).tolist()
        first, *others = map(slice, cuts[:-1], cuts[1:])
        with ThreadPoolExecutor(len(others)) as pool:
            futures = [pool.submit(work, part) for part in others]
            return [work(first), *(future.result() for future in futures)]
