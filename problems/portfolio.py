"""The literature's usual baseline: a real vector that stands for one portfolio, with no exact arcs."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core.problem import Problem

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.assemble import ON_BOUND, assemble
from gasrp_pymoo.frontier.feasibility.repair import repaired
from gasrp_pymoo.frontier.frontier import Frontier, Run
from gasrp_pymoo.frontier.mandate import stated_mandate
from gasrp_pymoo.frontier.order_inputs import order_inputs_of
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.frontier.qp.weights import project
from gasrp_pymoo.indicators.fronts import efficient_rows
from gasrp_pymoo.indicators.orientation import flipped
from gasrp_pymoo.meter import Meter, carry_meter, charge
from gasrp_pymoo.model.goal.goal import Goal, checked_goal
from gasrp_pymoo.model.model import Model, checked_model, degrees_in, inputs_of, universe_of
from gasrp_pymoo.model.universe import count_range, net_return, really_held, restricted
from gasrp_pymoo.problems.solutions import allowed_rows, variables_of
from gasrp_pymoo.problems.subclasses import (
    OneVector,
    are_same_objectives,
    evaluated,
    has_own_constraints,
    meets_own_constraints,
    objectives_of,
    warn_of_own_objectives,
)


class PortfolioProblem(OneVector, Problem):
    """The literature's usual baseline: a real X from 0 to 1, with an entry for each asset, stands for one portfolio.

    F is the risk, as a standard deviation, and minus the return. With a goal, minus the degree of responsibility is a
    third objective. It needs no operators and declares no constraints, since every X is decoded to a feasible
    portfolio, on a mandate too:

    1. The assets with the greatest values are held, as many as may be.
    2. Each gets a share in proportion to its lead over the first asset left out. Shares in proportion to the values
       themselves would stay nearly equal in a large market, and make the baseline needlessly weak.
    3. An asset whose share is below half its buy-in is dropped, and an infeasible composition is repaired.
    4. The shares are moved within the bounds and the limits on weights.

    So feasible weights stand for themselves, and every portfolio can be reached.

    ``pareto_front()`` gives F along the default algorithm's frontier, or with a goal at some thousands of points of its
    surface. It is the best known, not a proved one, and its first call takes a search. For a subclass whose own F or
    constraints change that front, it is ``None``, with a warning.

    Args:
        model: the market and its constraints. X has an entry for each of its n assets.
        goal: the assets' scores, for three objectives. Its weight plays no part.

    Example:
        >>> import gasrp_pymoo as gp
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> problem = PortfolioProblem(gp.demo_case().model)
        >>> res = minimize(problem, NSGA2(pop_size=20), ("n_gen", 5), seed=1)
        >>> weights = problem.weights(res.opt)
        >>> weights.shape[1], bool(np.allclose(weights.sum(axis=1), 1))
        (10, True)
    """

    _meter: Meter | None = None

    def __init__(self, model: Model, goal: Goal | None = None) -> None:
        self.model, self.goal = checked_model(model), checked_goal(goal)
        self._degrees = None if goal is None else degrees_in(model, goal)
        carry_meter(self)
        super().__init__(n_var=len(model.names), n_obj=2 if goal is None else 3, xl=0.0, xu=1.0)

    def weights(self, X: Any) -> Floats:
        """The feasible portfolio that each row of X stands for, decoded in the four steps above.

        Args:
            X: shape (n,) or (m, n), with values clipped to 0 to 1; or pymoo's ``res.opt``, ``res.pop`` or ``res``.

        Returns:
            The weights over all assets, as fractions, in the market's order and in the shape of X.

        Raises:
            InputError: if X has another shape, or holds NaN.
        """
        X = variables_of(X, self.n_var)
        weights = np.zeros(X.shape)
        for row, x in zip(weights.reshape(-1, self.n_var), X.reshape(-1, self.n_var), strict=True):
            held, shares = self._decoded(x)
            row[held] = shares
        return weights

    def frontier(self, X: Any, *, exact: bool = False) -> Frontier:
        """The frontier of some solutions, with their compositions and weights.

        Args:
            X: as for ``weights``. Solutions that break a subclass's G or H are left out.
            exact: whether to trace the whole curve of each solution's composition, which shows what better weights
                would give. Otherwise the frontier has the efficient solutions alone, as isolated points.

        Returns:
            The ``Frontier`` of what is efficient in risk and return; the degree plays no part.

        Warns:
            InputWarning: if a subclass has changed F; or, with ``exact``, if it has G or H, which the curves may break.
        """
        X = allowed_rows(self, X)
        decoded, run = [self._decoded(x) for x in X], Run(own_constraints=has_own_constraints(self))
        F = np.array([self._objectives(*each) for each in decoded])
        charge(self, len(X))
        if exact:
            compositions = {tuple(held): held for held, _ in decoded}.values()
            curves = [trace_compiled(universe_of(self.model), held) for held in compositions]
            frontier = assemble(self.model, curves, run)
        else:
            arcs = (self._point(decoded[i], F[i]) for i in efficient_rows(F[:, 0], -F[:, 1]))
            mandate, inputs, orders = stated_mandate(self.model), inputs_of(self.model), order_inputs_of(self.model)
            frontier = Frontier(self.model.names, tuple(arcs), run=run, mandate=mandate, _inputs=inputs, _orders=orders)
        if type(self) is not PortfolioProblem:
            if exact and self.n_var == len(self.model.names):  # a penalty may be 0 at X, and not along the curves
                returns = (r for arc in frontier.arcs for r in np.linspace(arc.r_min, arc.r_max, 3))
                along = np.array([frontier.weights_at(r) for r in returns])
                X, F = np.vstack([X, along]), np.vstack([F, self._usual_objectives(along)])
            if not are_same_objectives(objectives_of(evaluated(self, X)), F):
                warn_of_own_objectives(self, "its frontier")
        if exact and run.own_constraints:
            text = f"The curves know the model alone, so they may break the G and H of {type(self).__name__}."
            warnings.warn(f"{text} Without exact=True the frontier meets them.", InputWarning, stacklevel=2)
        return frontier

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self._usual_objectives(X)
        charge(self, len(X), (X, out["F"]))

    def _calc_pareto_front(self) -> Floats | None:
        from gasrp_pymoo.algorithms.known_fronts import best_portfolios, warn_if_charged

        if isinstance(self, ConstraintsAsObjective):  # it adds its own column to the front of what it wraps
            return self.__object__.pareto_front()
        warn_if_charged(self)
        points, weights = best_portfolios(self.model, self.goal)
        front = flipped(points)
        if type(self) is PortfolioProblem or self._keeps(weights):
            return front
        warnings.warn(
            f"{type(self).__name__} has objectives or constraints of its own, under which no Pareto front is known, so "
            "pareto_front() is None. Pool the F of your runs for a reference, or override _calc_pareto_front.",
            InputWarning,
            stacklevel=4,
        )
        return None

    def _keeps(self, weights: Floats) -> bool:
        """Whether a subclass allows all of the model's front, and has the usual F there and away from it."""
        if self.n_var != weights.shape[1]:
            return False
        X = np.vstack([weights, np.random.default_rng(0).random((len(weights) // 10 + 1, self.n_var))])
        out, usual = evaluated(self, X), self._usual_objectives(X)
        return are_same_objectives(out["F"], usual) and bool(meets_own_constraints(self, X, out)[: len(weights)].all())

    def _usual_objectives(self, X: Floats) -> Floats:
        """This class's own F for the rows of X, whatever a subclass makes of it."""
        return np.array([self._objectives(*self._decoded(x)) for x in X])

    @cached_property
    def _counts(self) -> tuple[int, int]:
        return count_range(universe_of(self.model))

    def _decoded(self, x: Floats) -> tuple[Ints, Floats]:
        """The positions of the assets held, and their weights."""
        universe, (fewest, most) = universe_of(self.model), self._counts
        x = np.clip(x.astype(float), 0, 1)
        if np.isnan(x).any():
            raise InputError("X holds NaN. Give values from 0 to 1; an operator may have divided by zero.")
        order = np.lexsort([-x, ~universe.required])
        order = order[universe.allowed[order]]
        lead = np.maximum(x - (x[order[most]] if most < len(order) else 0.0), 0)
        chosen = order[:most]
        shares = _shares(lead[chosen])
        kept = (shares > universe.lower[chosen] / 2) | universe.required[chosen] | (np.arange(len(chosen)) < fewest)
        y = np.zeros(self.n_var, dtype=bool)
        y[chosen[kept]] = True
        held = np.flatnonzero(y if self.model.is_feasible(y) else repaired(self.model, y, x))
        return held, project(restricted(universe, held), _shares(lead[held])[None])[0]

    def _objectives(self, held: Ints, weights: Floats) -> list[float]:
        universe = universe_of(self.model)
        variance = float(weights @ universe.covariance[np.ix_(held, held)] @ weights)
        both = [max(variance, 0.0) ** 0.5, -net_return(universe, held, weights)]
        return both if self._degrees is None else [*both, -float(self._degrees[held] @ weights)]

    def _point(self, portfolio: tuple[Ints, Floats], F: Floats) -> Arc:
        universe, (held, weights) = universe_of(self.model), portfolio
        used = really_held(universe, held, weights)
        held, weights = held[used], weights[used]
        saturated = (held[abs(weights - bound[held]) <= ON_BOUND] for bound in (universe.lower, universe.upper))
        assets, at_lower, at_upper = (tuple(self.model.names[i] for i in some) for some in (held, *saturated))
        r, shares = -float(F[1]), tuple(weights.tolist())
        return Arc(assets, r, r, float(F[0]) ** 2, 0.0, 0.0, at_lower, at_upper, shares, shares)


def _shares(values: Floats) -> Floats:
    """In proportion to the values, or equal if all are 0."""
    total = values.sum()
    return values / total if total > 0 else np.full(len(values), 1 / len(values))
