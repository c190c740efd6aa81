"""Terminations that watch for a stall."""

from typing import Any

import numpy as np
from pymoo.core.termination import Termination

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.envelope import envelope, undercuts
from gasrp_pymoo.model.values import whole


class FrontierStall(Termination):
    """Stop STEP 1 when the frontier has not moved for ``patience`` generations.

    A late gain shows a rugged problem, so the wait is also at least twice as long as the run took to make its last.
    """

    def __init__(self, patience: int = 6) -> None:
        super().__init__()
        self.patience = whole(patience, "patience", 1)
        self._efficient: list[Floats] = []
        self._frontier: Floats | None = None
        self._last_gain = 0

    def _update(self, algorithm: Any) -> float:
        tables = [individual.get("arcs").parabolas for individual in algorithm.pop]
        better = [table for table in tables if self._frontier is None or undercuts(table, self._frontier)]
        if better:
            candidates = self._efficient + better
            before, (self._frontier, curves, _) = self._frontier, envelope(candidates)
            self._efficient = [candidates[i] for i in np.unique(curves)]
            if before is None or not np.array_equal(before, self._frontier):
                self._last_gain = algorithm.n_gen
        return (algorithm.n_gen - self._last_gain) / max(self.patience, 2 * self._last_gain)


class MembershipStall(Termination):
    """Stop a run of STEP 2 when its best F has gained less than ``GAIN`` for ``patience`` generations."""

    GAIN = 1e-6

    def __init__(self, patience: int, generations: int) -> None:
        super().__init__()
        self.patience, self.generations = patience, generations
        self._best, self._last_gain = np.inf, 0

    def _update(self, algorithm: Any) -> float:
        if (best := algorithm.opt[0].F[0]) < self._best - self.GAIN:
            self._best, self._last_gain = best, algorithm.n_gen
        return max((algorithm.n_gen - self._last_gain) / self.patience, algorithm.n_gen / self.generations)
