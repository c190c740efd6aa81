"""Terminations that watch for a stall."""

from typing import Any

import numpy as np
from pymoo.core.termination import Termination

from gasrp_pymoo._types import Floats
from gasrp_pymoo.algorithms.archive import ArcArchive, evaluations_of
from gasrp_pymoo.algorithms.search.neighbourhood import Searcher
from gasrp_pymoo.frontier.envelope import envelope, undercuts
from gasrp_pymoo.frontier.parabolas import END, START, variances_at
from gasrp_pymoo.model.values import whole
from gasrp_pymoo.problems.composition import curves_on

LONGEST_WAIT = 3
"""The longest wait for a gain, as a multiple of the patience."""

RUGGED = (0.35, 0.55)
"""The shares of descents ending in poor local optima between which the wait grows from its shortest to its longest."""

SMALL_TO_LARGE = (200, 400)
"""The numbers of assets between which the default algorithm's shortest wait doubles."""

FRONTIER_GAIN = 1e-9
"""The least share of variance that counts as a move of the frontier."""

MEAN_GAIN, AVERAGED = 0.5, 200
"""With a least gain, the frontier has moved if it gains MEAN_GAIN times that, averaged over AVERAGED returns which lie
closer at the low end."""

MEMBERSHIP_GAIN = 1e-6
"""The least rise in membership that counts as a gain."""


class FrontierStall(Termination):
    """A pymoo termination that stops STEP 1 when the frontier has not moved for ``patience`` generations.

    On a rugged problem it waits up to three times as long: when a gain came late, or when many of the neighbourhood
    search's descents end in poor local optima. It stops at once if the search has found the exact frontier.

    Args:
        patience: the least number of generations to wait.
    """

    def __init__(self, patience: int = 6) -> None:
        super().__init__()
        self.patience = whole(patience, "patience", 1)
        self._efficient: list[Floats] = []
        self._frontier: Floats | None = None
        self._last_gain = 0

    def _update(self, algorithm: Any) -> float:
        allowed = (
            algorithm.pop[algorithm.pop.get("FEAS")[:, 0]] if algorithm.problem.has_constraints() else algorithm.pop
        )
        tables = [curve.parabolas for curve in curves_on(allowed, self)]
        searcher = evaluations_of(algorithm.evaluator).searcher if isinstance(algorithm.evaluator, ArcArchive) else None
        if better := [table for table in tables if self._frontier is None or undercuts(table, self._frontier)]:
            candidates = self._efficient + better
            before, (self._frontier, curves, _) = self._frontier, envelope(candidates)
            self._efficient = [candidates[i] for i in np.unique(curves)]
            if before is None or _has_gained(before, self._frontier, searcher):
                self._last_gain = algorithm.n_gen
        if searcher and searcher.solved:
            return 1.0
        ruggedness = searcher.ruggedness if searcher else 0.0
        wait = max(
            np.interp(ruggedness, RUGGED, (self._shortest_wait(algorithm.problem), LONGEST_WAIT * self.patience)),
            min(2 * self._last_gain, LONGEST_WAIT * self.patience),
        )
        return min((algorithm.n_gen - self._last_gain) / self._shortened(wait, searcher), 1.0)

    def _shortest_wait(self, problem: Any) -> float:
        return self.patience

    def _shortened(self, wait: float, searcher: Searcher | None) -> float:
        return wait


def _has_gained(before: Floats, now: Floats, searcher: Searcher | None) -> bool:
    """Whether the frontier has moved on the returns that the search is after: anywhere, or by enough on average."""
    low, high = searcher.scope.on(now) if searcher else (-np.inf, np.inf)
    if searcher and searcher.min_gain:
        returns = low + (high - low) * np.linspace(0, 1, AVERAGED, endpoint=False) ** 2
        old, new = variances_at(before, returns), variances_at(now, returns)
        gains = 1 - np.divide(new, old, out=np.ones(AVERAGED), where=old > 0)
        return bool(gains.mean() > MEAN_GAIN * searcher.min_gain)
    returns = np.clip(now[:, START : END + 1].mean(axis=1), low, high)
    return bool((variances_at(now, returns) < (1 - FRONTIER_GAIN) * variances_at(before, returns)).any())


class SizedStall(FrontierStall):
    """``FrontierStall`` with half the patience in a small market, where each round of the search covers more.

    On a smooth problem, where nearly every descent finds the best, it stops after one generation without a gain. So
    it does where small gains do not count, since each descent is then a tabu search that passes many local optima.
    """

    def _shortest_wait(self, problem: Any) -> float:
        return float(np.interp(problem.n_var, SMALL_TO_LARGE, (self.patience / 2, self.patience)))

    def _shortened(self, wait: float, searcher: Searcher | None) -> float:
        return 1 if searcher and (searcher.is_smooth or searcher.min_gain) else wait


class MembershipStall(Termination):
    """Stop a run of STEP 2 when its best F has gained nothing of note for ``patience`` generations."""

    def __init__(self, patience: int, generations: int) -> None:
        super().__init__()
        self.patience, self.generations = patience, generations
        self._best, self._last_gain = np.inf, 0

    def _update(self, algorithm: Any) -> float:
        if (best := algorithm.opt[0].F[0]) < self._best - MEMBERSHIP_GAIN:
            self._best, self._last_gain = best, algorithm.n_gen
        return max((algorithm.n_gen - self._last_gain) / self.patience, algorithm.n_gen / self.generations)
