"""What the neighbourhood search remembers: the envelope, and the few best compositions at each of some returns."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import routine
from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.algorithms.search.moves import BETTER
from gasrp_pymoo.algorithms.search.scope import Stretch
from gasrp_pymoo.algorithms.search.seen import Seen
from gasrp_pymoo.frontier.compositions import Key
from gasrp_pymoo.frontier.envelope import envelope, undercuts
from gasrp_pymoo.frontier.parabolas import BEND, COLUMNS, END, SLOPE, START, VARIANCE, variance_at, variances_at

SAG_LIMIT = 1e-3
"""Between two probes a neighbour can dip by about the arc's own sag, which is allowed for up to this share."""

STRETCHED = 1e-6
"""Once the stretch has grown by this share, the envelope's compositions are screened again, for their new pieces."""

FAR = 1.25
"""A runner-up's neighbours are screened against at most this multiple of the best variance at its level."""


class Traced(NamedTuple):
    """Compositions and their curves: row i has the parabolas ``table[offsets[i] : offsets[i + 1]]``."""

    rows: Ints
    table: Floats
    offsets: Ints

    def only(self, wanted: Bools) -> "Traced":
        """Some of the compositions."""
        lengths = np.diff(self.offsets)
        return Traced(self.rows[wanted], self.table[np.repeat(wanted, lengths)], np.append(0, lengths[wanted].cumsum()))


class Elites:
    """Compositions whose neighbours are worth trying, and which of them have been tried.

    Those on the envelope are screened along their pieces, against the envelope. The runners-up at each level are
    screened against the worst of them, which carries the search across the ridges between local optima.
    """

    def __init__(self, width: int) -> None:
        self.frontier: Floats = np.empty((0, COLUMNS))
        self.tables: dict[Key, Floats] = {}
        self._owners: Ints = np.empty(0, np.int64)
        self._done: set[Key] = set()
        self._width, self._searched_to = width, -np.inf
        self.set_levels(np.empty(0), 1)

    def set_levels(self, levels: Floats, depth: int) -> None:
        """Start keeping the ``depth`` best compositions at each of these rising returns."""
        self.levels = levels
        self.values = np.full((len(levels), depth), np.inf)
        self.rows = np.zeros((len(levels), depth, self._width), np.int64)
        self._waiting = np.zeros((len(levels), depth), dtype=bool)

    @property
    def on_envelope(self) -> Ints:
        """The compositions of the envelope, as rows."""
        return np.array(list(self.tables), np.int64).reshape(-1, self._width)

    @property
    def with_runners_up(self) -> Ints:
        """The compositions of the envelope, and then the runners-up at each level."""
        return np.concatenate([self.on_envelope, self.rows[np.isfinite(self.values)]])

    def would_keep(self, traced: Traced) -> Bools:
        """Which compositions would reach the envelope, or be among the best at some level."""
        curves = np.split(traced.table, traced.offsets[1:-1])
        ranked = [(variances_at(curve, self.levels) < self.values[:, -1]).any() for curve in curves]
        return self._undercutting(traced) | ranked

    def _undercutting(self, traced: Traced) -> Bools:
        better = np.ones(len(traced.rows), dtype=bool)
        if self.tables:
            _mark_better(self.frontier, traced.table, traced.offsets, better)
        return better

    def admit(self, traced: Traced) -> None:
        """Take in traced compositions."""
        rows, table, offsets = traced
        _rank(self.levels, self.values, self.rows, self._waiting, rows, table, offsets)
        better = self._undercutting(traced)
        if not better.any():
            return
        for i in np.flatnonzero(better).tolist():
            self.tables[tuple(rows[i].tolist())] = table[offsets[i] : offsets[i + 1]].copy()
        keys = list(self.tables)
        self.frontier, curves, _ = envelope(list(self.tables.values()))
        kept, self._owners = np.unique(curves, return_inverse=True)
        self.tables = {keys[i]: self.tables[keys[i]] for i in kept.tolist()}

    def drawn(self, levels: Ints, rng: np.random.Generator) -> Ints:
        """An elite of each of these levels, at random."""
        filled = np.isfinite(self.values[levels]).sum(axis=1)
        rows = self.rows[levels, (rng.random(len(levels)) * filled).astype(int)]
        rows[filled == 0] = next(iter(self.tables))
        return rows

    def owners_at(self, returns: Floats) -> Ints:
        """The composition of the envelope at each of these returns."""
        return self.on_envelope[self._owners[self._pieces_at(returns)]]

    def edges_of(self, rows: Ints) -> Floats:
        """The returns at which the envelope goes over to one of these compositions, or from one."""
        wanted = set(map(tuple, rows.tolist()))
        is_wanted, owners = np.array([key in wanted for key in self.tables])[self._owners], self._owners
        return self.frontier[:-1, END][(owners[:-1] != owners[1:]) & (is_wanted[:-1] | is_wanted[1:])]

    def _pieces_at(self, returns: Floats) -> Ints:
        return np.searchsorted(self.frontier[:-1, END], returns)

    def waiting(self, runners_up: bool, stretch: Stretch) -> tuple[Ints, Floats, Floats]:
        """The probes still to be made on a stretch: for each, the composition, the return and the variance to beat."""
        keys, (first, last) = list(self.tables), self._pieces_at(np.array(stretch))
        if stretch[1] > self._searched_to + STRETCHED * (stretch[1] - stretch[0]):
            self._done, self._searched_to = set(), stretch[1]
        last = len(self.frontier) if stretch[1] >= self.frontier[-1, END] else last + 1
        pieces = first + np.flatnonzero(np.array([key not in self._done for key in keys])[self._owners[first:last]])
        arcs = self.frontier[pieces]
        widths = arcs[:, END] - arcs[:, START]
        steps = widths[:, None] * np.array([0.0, 0.5, 1.0])
        variances = arcs[:, [VARIANCE]] + (arcs[:, [SLOPE]] + arcs[:, [BEND]] * steps) * steps
        margins = np.minimum(arcs[:, BEND] * widths**2 / 16, SAG_LIMIT * arcs[:, VARIANCE])
        level, place = np.nonzero(self._waiting & runners_up)
        return (
            np.concatenate([np.array(keys)[np.repeat(self._owners[pieces], 3)], self.rows[level, place]]),
            np.append(arcs[:, [START]] + steps, self.levels[level]),
            np.append(variances + margins[:, None], np.minimum(self.values[level, -1], FAR * self.values[level, 0])),
        )

    def skip_neighbours_of(self, keys: Iterable[Key]) -> None:
        """Leave the neighbours of these compositions untried along the envelope, however far that grows."""
        self._done, self._searched_to = self._done.union(keys), np.inf

    def mark_searched(self, rows: Ints, seen: Seen, runners_up: bool) -> None:
        """Note that these compositions have no neighbours left to try at the probes that ``waiting`` gave."""
        self._done.update(key for key in map(tuple, rows.tolist()) if key in self.tables)
        if runners_up:
            self._waiting[self._waiting] = ~np.isin(seen.keys(self.rows[self._waiting]), seen.keys(rows))


@routine
def _mark_better(frontier: Floats, table: Floats, offsets: Ints, better: Bools) -> None:
    for i in range(len(better)):
        better[i] = undercuts(table[offsets[i] : offsets[i + 1]], frontier)


@routine
def _rank(
    levels: Floats, values: Floats, ranked: Ints, waiting: Bools, rows: Ints, table: Floats, offsets: Ints
) -> None:
    """Insert each composition wherever it is among the best. One that ties with another adds no diversity."""
    depth = values.shape[1]
    for i in range(len(rows)):
        curve = table[offsets[i] : offsets[i + 1]]
        for level in range(len(levels)):
            variance, place = variance_at(curve, levels[level]), depth
            while place > 0 and variance < BETTER * values[level, place - 1]:
                place -= 1
            if place == depth or (place > 0 and BETTER * variance <= values[level, place - 1]):
                continue
            for k in range(depth - 1, place - 1, -1):
                source = ranked[level, k - 1] if k > place else rows[i]
                values[level, k] = values[level, k - 1] if k > place else variance
                waiting[level, k] = waiting[level, k - 1] if k > place else True
                for j in range(len(source)):
                    ranked[level, k, j] = source[j]
