"""Repairs: onto the hard constraints in STEP 1, onto the feasible weights in STEP 2."""

from typing import Any

import numpy as np
from pymoo.core.repair import Repair

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.frontier.feasibility.repair import repaired
from gasrp_pymoo.frontier.qp.weights import feasible_in_time
from gasrp_pymoo.model.model import universe_of


class CompositionRepair(Repair):
    """Make each composition feasible with few changes. A feasible one is left alone; real values count above 0.5."""

    def _do(self, problem: Any, X: np.ndarray, random_state: Any = None, **kwargs: Any) -> Bools:
        if random_state is None:  # some algorithms pass none, and their runs must still repeat
            return problem.compositions(X.astype(float))
        Y = X > 0.5
        for i in np.flatnonzero(~feasible_in_time(universe_of(problem.model), Y)):
            Y[i] = repaired(problem.model, Y[i], random_state.random(problem.n_var))
        return Y


class WeightsRepair(Repair):
    """Put weights within their bounds, onto the budget and within the limits, by the problem's ``project``."""

    def _do(self, problem: Any, X: Floats, **kwargs: Any) -> Floats:
        return problem.project(X)
