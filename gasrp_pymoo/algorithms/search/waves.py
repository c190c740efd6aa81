"""Where descents are made: the returns, or *levels*, of a round, and the waves that map the envelope."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.algorithms.search.elites import Elites
from gasrp_pymoo.algorithms.search.scope import Scope, Stretch
from gasrp_pymoo.algorithms.search.starts import fullest
from gasrp_pymoo.frontier.parabolas import END, START
from gasrp_pymoo.model.universe import Universe, least_return

FIRST_LEVELS = 6
"""The number of returns at which the first envelope is sought."""

ROUGH = 0.01
"""The share of variance to which the envelope is mapped, where the neighbours then find all smaller gains."""

WORTH_A_WAVE = 3.0
"""A descent that gains this multiple of the least gain gets further descents on both sides, where about a quarter as
much is left to gain."""

PAST_A_JUMP, CLOSEST = 1e-4, 1e-3
"""Two shares of the stretch. A new level lies PAST_A_JUMP above the end of a composition's piece, since that end may be
its greatest return. It is at least CLOSEST from the map's other levels, or the map would never end: near the greatest
return, each composition serves ever fewer returns."""

FAR_STARTS, LONGER = 12, 5
"""The number of further tabu searches in each round of a rugged problem, and their patience as a multiple of the
usual."""

LOW_END, FAR_END = 0.55, 0.7
"""Those searches are made at levels below LOW_END, where the local optima are, and start from the envelope below
FAR_END. Both are square roots of a share of the stretch."""

FRESH_STARTS = 200
"""A round starts tabu searches from this many offspring, divided by the holdings, since each search must replace most
of its assets."""

LEVELS = 10
"""A round descends and keeps runners-up at this many returns across the stretch, and at as many again where the
envelope changes composition."""


class Wave(NamedTuple):
    """Descents to make: their starts, their returns, and which of them keep their number of assets.

    ``patience`` is a multiple of the usual. The first ``offspring`` of the starts come from the population.
    """

    rows: Ints
    returns: Floats
    keep_count: Bools
    patience: int = 1
    offspring: int = 0


class Planner:
    """Chooses levels and waves for the envelope of some elites, within a scope."""

    def __init__(self, universe: Universe, elites: Elites, scope: Scope) -> None:
        self._floor, self._elites, self._scope = least_return(universe), elites, scope
        self._mapped: Floats = np.empty(0)
        self._offspring_gains: Floats = np.empty(0)

    @property
    def stretch(self) -> Stretch:
        """The returns to search."""
        return self._scope.on(self._elites.frontier)

    @property
    def lowest(self) -> float:
        """The level at the low end of the stretch. Unless that was given, it lies below every portfolio."""
        frontier = self._elites.frontier
        return min(max(self._scope.asked(frontier)[0], self._floor), frontier[-1, END])

    def drawn_levels(self, rng: np.random.Generator) -> Floats:
        """The low end, some returns across the stretch, and some where the envelope changes composition."""
        strata, (low, high) = (np.arange(LEVELS) + rng.random((2, LEVELS))) / LEVELS, self.stretch
        edges = np.unique(np.clip(np.append(self._elites.frontier[:, START], high), low, high))
        busy = np.interp(strata[1] * (len(edges) - 1), np.arange(len(edges)), edges)
        return np.union1d(self._spaced(np.append(0, strata[0])), busy)

    def lower_levels(self, count: int, share: float, rng: np.random.Generator) -> Floats:
        """The low end, and this many returns in a lower part of the stretch. ``share`` is as for LOW_END."""
        return self._spaced(np.append(0, share * (np.arange(count) + rng.random(count)) / count))

    def first_wave(self, universe: Universe) -> Wave:
        """The wave that opens the first map."""
        levels, full = np.unique(self._spaced(np.linspace(0, 1, FIRST_LEVELS))), fullest(universe)
        return self._wave(levels, np.repeat(full, len(levels), axis=0), np.tile(levels, len(full)), keep_count=True)

    def later_waves(self, offspring: Ints, holdings: int, min_gain: float, rng: np.random.Generator) -> Iterator[Wave]:
        """The waves that open the maps of each further round. Each is planned once the map before it is done.

        The offspring go mostly to the low end, and the first to the lowest. On a smooth problem they end where the
        envelope is. If they end well above or below it, the problem is rugged. Long searches then start from the
        envelope at other returns, since the composition at a search's own return would mostly lead back to itself.
        """
        levels, some = self.drawn_levels(rng), offspring[: max(FRESH_STARTS // max(holdings, 1), 1)]
        shares, self._mapped = np.linspace(0, 1, len(some), endpoint=False) * rng.random(len(some)), np.empty(0)
        yield self._wave(levels, some, self._spaced(shares), keep_count=False)._replace(offspring=len(some))
        if np.square(self._offspring_gains).sum() > len(self._offspring_gains) * (WORTH_A_WAVE * min_gain) ** 2:
            strata, self._mapped = np.arange(FAR_STARTS), np.empty(0)
            levels = self._spaced(LOW_END * (strata + rng.random(FAR_STARTS) * (strata > 0)) / FAR_STARTS)
            starts = self._elites.owners_at(self._spaced(FAR_END * rng.random(FAR_STARTS)))
            yield Wave(starts, levels, np.zeros(FAR_STARTS, bool), patience=LONGER)

    def next_wave(self, wave: Wave, ends: Ints, gains: Floats, min_gain: float) -> Wave:
        """What follows a wave whose ``ends`` gained these shares of the envelope's variance, and have joined it.

        A composition is furthest from the best where it hands over to another. So if a descent gains enough, the next
        wave goes to both ends of each piece of the envelope that it has won.
        """
        of_offspring = gains[: wave.offspring]
        self._offspring_gains = np.append(self._offspring_gains, of_offspring[np.isfinite(of_offspring)])
        (low, high), enough = self.stretch, WORTH_A_WAVE * min_gain or ROUGH
        edges = self._elites.edges_of(ends[gains > enough]) + PAST_A_JUMP * (high - low)
        self._mapped = np.append(self._mapped, np.clip(wave.returns, low, high))
        is_new = abs(edges[:, None] - self._mapped).min(axis=1) > CLOSEST * (high - low)
        levels = np.unique(edges[is_new & (low < edges) & (edges < high)])
        return Wave(self._elites.owners_at(levels), levels, np.zeros(len(levels), bool))

    def _wave(self, levels: Floats, others: Ints, returns: Floats, *, keep_count: bool) -> Wave:
        """Descents from the envelope at each level, and from some ``others`` at their ``returns``."""
        rows = np.concatenate([others, self._elites.owners_at(levels)])
        return Wave(rows, np.append(returns, levels), (np.arange(len(rows)) < len(others)) & keep_count)

    def _spaced(self, shares: Floats) -> Floats:
        """Returns that lie closer at the low-risk end, where local optima are most."""
        low, high = self.stretch
        return np.where(shares > 0, np.minimum(low + (high - low) * shares**2, high), self.lowest)
