"""First populations."""

from typing import Any

import numpy as np
from pymoo.core.sampling import Sampling

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.clock import current_clock, on_threads
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.feasibility.repair import repaired
from gasrp_pymoo.model.model import top_composition
from gasrp_pymoo.model.universe import count_range
from gasrp_pymoo.operators.checks import check_has_weights, universe_for
from gasrp_pymoo.problems.composition import threads_for

COUNT_SPREAD = 40
"""How far above the least count a sample goes. Without a limit on assets, tracing thousands would swamp the run."""

TIME_SHARE = 1 / 3
"""Repairing the samples gets this share of the time that is left. Those that come later are one known composition."""


class CompositionSampling(Sampling):
    """STEP 1's sampling: random feasible compositions, of which the first has the greatest feasible return.

    Their sizes are drawn evenly from the least feasible count to the greatest, or to 40 more than the least.
    """

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any, **kwargs: Any) -> Bools:
        universe = universe_for(self, problem)
        fewest, most = count_range(universe)
        optional = np.flatnonzero(universe.allowed & ~universe.required)
        Y = np.tile(universe.required, (n_samples, 1))
        Y[:1], clock = top_composition(problem.model), current_clock()
        priorities = np.empty(Y.shape)
        for y, priority in zip(Y[1:], priorities[1:], strict=True):
            count = random_state.integers(fewest, min(most, fewest + COUNT_SPREAD) + 1)
            y[random_state.choice(optional, count - y.sum(), replace=False)] = True
            priority[:] = random_state.random(len(y))

        def repair(i: int) -> None:
            Y[i] = repaired(problem.model, Y[i], priorities[i])

        with clock.limited_to(TIME_SHARE * clock.left), clock.with_grace():
            on_threads(repair, range(1, n_samples), threads_for(problem, most))
        return Y


class WeightsSampling(Sampling):
    """STEP 2's sampling: random feasible weights.

    Args:
        seeds: a warm start: weights of the k assets, shape (k,) or (m, k), which become the first individuals. Half of
            the others then lie near the first of them.
    """

    def __init__(self, seeds: Floats | None = None) -> None:
        super().__init__()
        self.seeds = None if seeds is None else np.atleast_2d(seeds)

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any, **kwargs: Any) -> Floats:
        check_has_weights(self, problem)
        X = problem.project(random_state.uniform(problem.lower, problem.upper, (n_samples, problem.n_var)))
        if self.seeds is not None:
            if self.seeds.shape[1:] != (problem.n_var,):
                raise InputError(
                    f"seeds has the shape {self.seeds.shape}; give a weight for each of the {problem.n_var} assets."
                )
            near = X[::2]
            near[:] = self.seeds[0] + (near - self.seeds[0]) * 10 ** random_state.uniform(-3, 0, (len(near), 1))
            X[: len(self.seeds)] = self.seeds[:n_samples]
        return problem.project(X)
