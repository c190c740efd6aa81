"""What pymoo gives back, as plain rows of X."""

from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.problems.subclasses import meets_own_constraints


def variables_of(solutions: Any, n_var: int) -> Any:
    """The X, of shape (n_var,) or (m, n_var), of an array, an Individual, a Population, or the ``opt`` of a Result."""
    if isinstance(solutions, Result):
        solutions = solutions.opt
    if solutions is None:
        raise InputError("There are no solutions: pymoo gives None if a run found nothing that meets G and H.")
    X = np.asarray(solutions.get("X") if isinstance(solutions, Population | Individual) else solutions)
    if X.dtype == object:  # as a DataFrame of mixed types gives; real values must not pass for whole ones
        X = np.array(X.tolist())
    if X.ndim > 2 or X.shape[-1:] != (n_var,):
        raise InputError(
            f"X has the shape {X.shape}, but the market has {n_var} assets. Give res.opt, or rows with a value for "
            "each asset."
        )
    return X


def allowed_rows(problem: Any, solutions: Any) -> Any:
    """The rows of X that meet the constraints G and H of a subclass; all, if it has none."""
    X = variables_of(solutions, problem.n_var).reshape(-1, problem.n_var)
    X = X[meets_own_constraints(problem, X)]
    if not len(X):
        raise InputError("None of these solutions is feasible, so they have no frontier. Run for longer.")
    return X
