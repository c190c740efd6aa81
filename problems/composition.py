"""STEP 1 (section 3.1): which assets to hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core.problem import ElementwiseProblem, LoopedElementwiseEvaluation

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.clock import current_clock
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.assemble import assemble
from gasrp_pymoo.frontier.compositions import from_binary, to_keys
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.feasibility.repair import FEW_HOLDINGS, repaired
from gasrp_pymoo.frontier.frontier import Frontier, Run
from gasrp_pymoo.frontier.qp.tracers import TRACERS
from gasrp_pymoo.frontier.surface.scale import ScoreScale
from gasrp_pymoo.frontier.surface.surface import Surface, surface_from
from gasrp_pymoo.meter import Meter, carry_meter, charge
from gasrp_pymoo.model.goal.goal import Goal, checked_goal
from gasrp_pymoo.model.model import Model, checked_model, universe_of
from gasrp_pymoo.model.values import one_of, whole
from gasrp_pymoo.problems.objectives import Objectives, ObjectivesWithScore
from gasrp_pymoo.problems.solutions import allowed_rows, variables_of
from gasrp_pymoo.problems.subclasses import (
    OneVector,
    are_same_objectives,
    evaluated,
    has_own_constraints,
    objectives_of,
    warn_of_own_objectives,
)

N_OBJ = 3
"""The default length of F; docs/benchmarks.md has the measurement behind it."""


class CompositionProblem(OneVector, ElementwiseProblem):
    """STEP 1 as a pymoo ``ElementwiseProblem``: a binary vector y marks the assets held.

    An evaluation solves that composition's parametric QP. It sets ``out["arcs"]``, the exact ``Curve``, and
    ``out["F"]``. The model's constraints are not declared to pymoo, since ``composition_operators`` keep y feasible. A
    real-coded algorithm needs no operators: ``compositions`` turns each of its X into a feasible y.

    **What F means.** Stock algorithms compare points and never see arcs, so F summarises a curve. ``F[j]`` is the least
    value along it of ``(1 - s) * risk + s * shortfall``, for ``n_obj`` evenly spaced s from 0 to 1. The shortfall is
    the distance below the greatest feasible return, divided by the distance from there to the least mean. The risk is
    divided by that of the portfolio of greatest return, or of the median asset if that is greater. With ``n_obj=2``, F
    stands for the curve's least risk and greatest return, and ignores its middle.

    **What F means with a goal.** ``F[j]`` is the least value, over all of the composition's portfolios, of a weighted
    sum of risk, shortfall of return and shortfall of score. The first two are scaled as above. The third is the
    distance from the best asset's score, divided by the spread of the assets' scores. With ``n_obj=3``, each ``F[j]``
    gives 5/6 of the weight to one criterion. Other lengths spread their trade-offs on the same circle around equal
    weights, but keep each weight above zero. An evaluation traces one more curve for each, and still counts as one. The
    algorithm then searches for the surface, which ``ArcArchive.surface`` gives.

    **Subclasses** can add constraints on the composition, as ``out["G"] <= 0`` and ``out["H"] == 0``, after calling
    ``super()._evaluate``. An ``ArcArchive``, the neighbourhood search and ``NicheSurvival`` keep the compositions that
    break them off the frontier. The first two do so under pymoo's wrappers too. A subclass can also change F. A
    ``Frontier`` is always one of variance and return, and then comes with a warning.

    ``pareto_set()`` gives the compositions whose F is not dominated, and ``pareto_front()`` their F, for pymoo's own
    indicators and plots. They are the best known, not proved ones, and they follow a subclass's F, G and H. The first
    call takes a search of some seconds, and ``minimize`` makes that call itself under ``verbose=True``.

    Args:
        model: the market and its constraints. X has an entry for each of its n assets.
        goal: the assets' scores, for F to see. Its weight plays no part.
        n_obj: the length of F, at least 2. The default does about as well as any longer one. An algorithm's reference
            directions need this many columns.
        tracer: ``"cvxopt"`` starts each curve from a CVXOPT QP. ``"compiled"`` gives the same curves sooner.
        elementwise_runner: a runner from ``pymoo.parallelization``. It loses its pool when it is copied, so set it
            again after loading a checkpoint.
        n_ieq_constr: the length of a subclass's G.
        n_eq_constr: the length of a subclass's H.

    Attributes:
        model: the ``Model``. An operator can read its ``market`` and ``names``, and call its ``is_feasible(y)``.

    Example:
        >>> import gasrp_pymoo as gp
        >>> problem = CompositionProblem(gp.demo_case().model)
        >>> curve = problem.evaluate(np.arange(10) < 5, return_values_of=["arcs"])
        >>> curve.held.tolist()
        [0, 1, 2, 3, 4]
    """

    _meter: Meter | None = None
    _workers = 1
    goal: Goal | None = None

    def __init__(
        self,
        model: Model,
        *,
        goal: Goal | None = None,
        n_obj: int = N_OBJ,
        tracer: str = "cvxopt",
        elementwise_runner: Any = None,
        n_ieq_constr: int = 0,
        n_eq_constr: int = 0,
    ) -> None:
        self.model, self.goal = checked_model(model), checked_goal(goal)
        self.tracer = one_of(tracer, "tracer", TRACERS)
        n_obj = whole(n_obj, "n_obj", 2)
        self._objectives = (
            Objectives.of(model, n_obj)
            if goal is None
            else ObjectivesWithScore.of(model, ScoreScale.of(model, goal).assets, n_obj)
        )
        carry_meter(self)
        super().__init__(
            n_var=len(model.names),
            n_obj=n_obj,
            n_ieq_constr=whole(n_ieq_constr, "n_ieq_constr", 0),
            n_eq_constr=whole(n_eq_constr, "n_eq_constr", 0),
            xl=0,
            xu=1,
            vtype=bool,
            elementwise_runner=elementwise_runner or LoopedElementwiseEvaluation(),
        )

    def compositions(self, X: Any) -> Bools:
        """The binary compositions that some solutions stand for.

        Booleans and whole numbers stand for themselves. Real values mark the assets above 0.5. Where those break the
        model's constraints they are repaired, in favour of the assets with the greater values.

        Args:
            X: pymoo's ``res.opt``, ``res.pop`` or ``res``, or an array of shape (n,) or (m, n).

        Returns:
            A Boolean array in the shape of X, which is true for the assets held.
        """
        X = variables_of(X, self.n_var)
        if X.dtype.kind != "f":
            return X if X.dtype == bool else X > 0.5
        keys = np.atleast_2d(X)
        Y = keys > 0.5
        for i in np.flatnonzero(~self.model.is_feasible(Y)):
            Y[i] = repaired(self.model, Y[i], keys[i])
        return Y.reshape(X.shape)

    def frontier(self, X: Any) -> Frontier:
        """The exact envelope of some solutions' curves, with their compositions and the weights at every return.

        An ``ArcArchive`` gives that of all that a run evaluated, which is usually better than its last population's.

        Args:
            X: pymoo's ``res.opt``, ``res.pop`` or ``res``, or an array of shape (n,) or (m, n). Solutions that break a
                subclass's G or H are left out.

        Returns:
            A ``Frontier``, which ``solve(..., frontier=)`` and ``certify`` take.

        Raises:
            InputError: if a binary solution breaks the model's constraints, or none meets G and H.
        """
        Y = np.unique(self.compositions(allowed_rows(self, X)), axis=0)
        out = evaluated(self, Y)
        curves = curves_in(self, out)
        if has_own_objectives(self, objectives_of(out), curves):
            warn_of_own_objectives(self, "its frontier")
        return assemble(self.model, curves, Run(tracer=self.tracer, own_constraints=has_own_constraints(self)))

    def surface(self, X: Any) -> Surface:
        """The surface of some solutions' compositions. It needs the problem to have a ``goal``.

        Args:
            X: as for ``frontier``.

        Returns:
            A ``Surface``. An ``ArcArchive`` gives that of all that a run evaluated.
        """
        Y = self.compositions(allowed_rows(self, X))
        return surface_from(self.model, goal_of(self), self.frontier(X), to_keys(from_binary(Y)))

    def _calc_pareto_set(self) -> Bools:
        from gasrp_pymoo.algorithms.known_fronts import best_compositions

        return best_compositions(self)

    def _calc_pareto_front(self) -> Floats:
        if isinstance(self, ConstraintsAsObjective):  # it adds its own column to the front of what it wraps
            return self.__object__.pareto_front()
        return evaluated(self, self.pareto_set())["F"]

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        y = self.compositions(x)
        if not self.model.is_feasible(y):
            raise InputError(
                f"A composition of {y.sum()} assets breaks the model's constraints. Give the algorithm "
                "**composition_operators(), or at least repair=CompositionRepair()."
            )
        tracer = "compiled" if current_clock().left == 0 else self.tracer  # the same curve, sooner
        out["arcs"] = curve = TRACERS[tracer](universe_of(self.model), np.flatnonzero(y))
        out["F"] = self._objectives(curve)
        charge(self, 1, curve)


def goal_of(problem: CompositionProblem) -> Goal:
    """The goal of a problem whose surface is asked for."""
    if problem.goal is None:
        raise InputError(
            "The problem has no scores, and so no surface. Make it as CompositionProblem(model, goal=goal)."
        )
    return problem.goal


def threads_for(problem: Any, holdings: int) -> int:
    """The threads for work on compositions of this size.

    With few holdings that is mostly Python, which threads cannot share. A subclass's code need not be safe on them.
    """
    return problem._workers if type(problem) is CompositionProblem and holdings > FEW_HOLDINGS else 1


def curves_in(problem: CompositionProblem, out: dict[str, Any]) -> Sequence[Curve]:
    """The curves that an evaluation gave."""
    if "arcs" not in out:
        raise InputError(
            f"{type(problem).__name__} traced no curves, so there is no frontier. In its _evaluate, call "
            "super()._evaluate(x, out) first."
        )
    return out["arcs"]


def curves_on(pop: Any, user: object) -> list[Curve]:
    """The curves that a population carries, for a ``user`` that cannot work without them."""
    curves = [individual.get("arcs") for individual in pop]
    if any(curve is None for curve in curves):
        raise InputError(
            f"{type(user).__name__} compares curves, which only the individuals of a CompositionProblem carry. Use "
            "it on that problem, or take one of pymoo's own in its place."
        )
    return curves


def has_own_objectives(problem: CompositionProblem, F: Any, curves: Sequence[Curve]) -> bool:
    """Whether a subclass or a wrapper gave these curves an F other than their usual summary."""
    if type(problem) is CompositionProblem or not isinstance(problem, CompositionProblem) or not len(curves):
        return False
    return not are_same_objectives(np.array(F), np.array([problem._objectives(curve) for curve in curves]))
