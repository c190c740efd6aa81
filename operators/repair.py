"""Repairs: onto the hard constraints in STEP 1, onto the feasible weights in STEP 2."""

from typing import Any

import numpy as np
from pymoo.core.repair import Repair

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.frontier.feasibility.repair import repaired
from gasrp_pymoo.frontier.qp.weights import feasible_in_time
from gasrp_pymoo.operators.checks import check_has_weights, universe_for


class CompositionRepair(Repair):
    """STEP 1's repair: make each composition feasible, by few swaps, adds and drops.

    A feasible composition is left alone. Real values mark the assets above 0.5.
    """

    def _do(self, problem: Any, X: np.ndarray, random_state: Any = None, **kwargs: Any) -> Bools:
        universe = universe_for(self, problem)
        if random_state is None:  # some algorithms pass none, and their runs must still repeat
            return problem.compositions(X.astype(float))
        Y = X > 0.5
        for i in np.flatnonzero(~feasible_in_time(universe, Y)):
            Y[i] = repaired(problem.model, Y[i], random_state.random(problem.n_var))
        return Y


class WeightsRepair(Repair):
    """STEP 2's repair: move weights within their bounds, the budget and the limits, by the problem's ``project``."""

    def _do(self, problem: Any, X: Floats, **kwargs: Any) -> Floats:
        check_has_weights(self, problem)
        return problem.project(X)
