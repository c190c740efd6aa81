"""The crossovers of sections 3.1 and 3.2."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.clock import out_of_time
from gasrp_pymoo.frontier.qp.weights import first_feasible
from gasrp_pymoo.model.universe import COUNT, Universe, fill_budget, has_limits
from gasrp_pymoo.model.values import fraction
from gasrp_pymoo.operators.checks import check_has_weights, universe_for


class CompositionCrossover(Crossover):
    """STEP 1's one-point crossover.

    The cut is drawn from those at which both children are feasible, and hold a number of assets between their parents'
    numbers. Parents that have no such cut pass on unchanged.

    Args:
        prob: the chance, from 0 to 1, that a pair of parents is crossed.
    """

    def __init__(self, *, prob: float = 0.8) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=fraction(prob, "The crossover's prob"))

    def _do(self, problem: Any, X: np.ndarray, *args: Any, random_state: Any, **kwargs: Any) -> Bools:
        universe, children = universe_for(self, problem), X > 0.5
        for first, second in zip(*children, strict=True):
            if (cut := _cut(universe, first, second, random_state)) is not None:
                first[:cut], second[:cut] = second[:cut].copy(), first[:cut].copy()
        return children


def _cut(universe: Universe, first: Bools, second: Bools, rng: np.random.Generator) -> int | None:
    """One of the cuts whose children are feasible, at random. Limits on weights are tried only until one is found."""
    if not len(cuts := _cuts(universe, first, second)) or out_of_time():
        return None
    if not has_limits(universe):
        return int(cuts[rng.integers(len(cuts))])
    cuts = rng.permutation(cuts)
    before = np.arange(len(first)) < cuts[:, None]
    place = first_feasible(universe, np.stack([np.where(before, second, first), np.where(before, first, second)], 1))
    return None if place is None else int(cuts[place])


def _cuts(universe: Universe, first: Bools, second: Bools) -> np.ndarray:
    """The cuts that keep the rules and give new children: those between two assets on which the parents differ."""
    differing = np.flatnonzero(first != second)
    gained = np.cumsum(universe.rules[:, differing] * np.where(second[differing], 1, -1), axis=1).T[:-1]
    parents = np.array([universe.rules @ first, universe.rules @ second])
    totals = np.array([parents[0] + gained, parents[1] - gained])
    permitted = ((totals >= universe.least) & (totals <= universe.most)).all(axis=(0, 2))
    counts = totals[0, :, COUNT]
    return differing[1:][permitted & (counts >= parents[:, COUNT].min()) & (counts <= parents[:, COUNT].max())]


class BlendCrossover(Crossover):
    """STEP 2's BLX-alpha: draw each weight from the parents' interval, widened by ``alpha`` and kept in bounds.

    A child starts at the lower bounds and takes the drawn weights in random order until the budget is spent. If
    it then breaks a limit on weights, it moves to the nearest point that breaks none.

    Args:
        prob: the chance, from 0 to 1, that a pair of parents is crossed.
        alpha: how far the interval is widened at each end, as a share of its width from 0 to 1.
    """

    def __init__(self, *, prob: float = 0.85, alpha: float = 0.5) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=fraction(prob, "The crossover's prob"))
        self.alpha = fraction(alpha, "alpha")

    def _do(self, problem: Any, X: Floats, *args: Any, random_state: Any, **kwargs: Any) -> Floats:
        check_has_weights(self, problem)
        margin = self.alpha * np.ptp(X, axis=0)
        low, high = (
            np.clip(end, problem.lower, problem.upper) for end in (X.min(axis=0) - margin, X.max(axis=0) + margin)
        )
        order = np.argsort(random_state.random(X.shape), axis=-1)
        return problem.project(fill_budget(problem.lower, random_state.uniform(low, high, X.shape), order))
