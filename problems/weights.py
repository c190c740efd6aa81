"""STEP 2 (section 3.2): how much to hold of each asset of one composition."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.frontier import Frontier, checked_frontier
from gasrp_pymoo.frontier.qp.weights import project
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel, WeightsSubproblem
from gasrp_pymoo.fuzzy.memberships import UNCLIPPED_MEMBERSHIP
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.model import Model, checked_model
from gasrp_pymoo.model.values import positions
from gasrp_pymoo.problems.subclasses import OneVector

NARROWEST = 1e-9
"""The least width of the box that pymoo sees: several algorithms divide by it."""


class WeightsProblem(OneVector, Problem):
    """STEP 2 for one composition, as a single-objective pymoo problem. X holds the weights of ``assets``.

    F is minus the membership in the paper's model FP. Outside the investor's box, where membership is flat at 0, F
    goes on rising with the distance, so that a search can find its way in. Any X is first made feasible by ``project``,
    so algorithms that take no repair work too.

    Args:
        model: the market and its constraints.
        goal: the assets' scores, and the weight w of responsibility.
        preferences: the investor's box.
        frontier: the model's frontier, against which efficiency is measured.
        assets: the names of the k assets of a feasible composition.

    Attributes:
        assets: those names in the market's order, which is the order of X.
        lower: their least weights, shape (k,).
        upper: their greatest weights, shape (k,).

    Raises:
        InputError: if the composition breaks the model's constraints.
        UnreachableTarget: if no portfolio of the frontier lies in the box.

    Example:
        >>> import gasrp_pymoo as gp
        >>> case = gp.demo_case()
        >>> frontier = gp.efficient_frontier(case.model)
        >>> problem = WeightsProblem(case.model, case.goal, case.preferences, frontier, ["F1", "F2", "F4", "F9", "F10"])
        >>> round(-float(problem.evaluate(np.array([0.206, 0.25, 0.25, 0.144, 0.15]))[0]), 2)
        0.62
    """

    def __init__(
        self, model: Model, goal: Goal, preferences: Preferences, frontier: Frontier, assets: Sequence[str]
    ) -> None:
        model, frontier = checked_model(model), checked_frontier(frontier)
        y = np.zeros(len(model.names), dtype=bool)
        y[positions(assets, model.names, "assets")] = True
        if not model.is_feasible(y):
            raise InputError(f"The composition {', '.join(assets)} breaks the model's constraints; choose another.")
        self._load(FuzzyModel.of(model, goal, preferences, frontier), np.flatnonzero(y))

    def _load(self, fuzzy_model: FuzzyModel, held: Ints) -> None:
        self._subproblem = fuzzy_model.subproblem(held)
        self.assets = tuple(fuzzy_model.model.names[i] for i in held)
        self.lower, self.upper = self._subproblem.universe.lower, self._subproblem.universe.upper
        super().__init__(n_var=len(held), n_obj=1, xl=self.lower, xu=np.maximum(self.upper, self.lower + NARROWEST))

    def project(self, X: Floats) -> Floats:
        """The feasible weights that X stands for. Feasible weights stand for themselves.

        They are clipped to the bounds, and moved onto the budget in proportion to the slack that each has. If they
        then break a limit on weights, the nearest point that breaks none takes their place.

        Args:
            X: weights of the k assets; shape (k,) or (m, k).

        Returns:
            Feasible weights, in the same shape.
        """
        if np.shape(X)[-1:] != (self.n_var,):
            raise InputError(f"X has the shape {np.shape(X)}; give a weight for each of the {self.n_var} assets.")
        return project(self._subproblem.universe, X)

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = -self._subproblem.grades(self.project(X))[:, UNCLIPPED_MEMBERSHIP]


def weights_problem(fuzzy_model: FuzzyModel, held: Ints) -> WeightsProblem:
    """The problem of a feasible composition, for a fuzzy model that is already built."""
    problem = WeightsProblem.__new__(WeightsProblem)
    problem._load(fuzzy_model, held)
    return problem


def subproblem_of(problem: WeightsProblem) -> WeightsSubproblem:
    """A problem's composition, with its feasible set and its grades."""
    return problem._subproblem
