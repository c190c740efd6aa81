"""The best known Pareto fronts of the pymoo problems. Each takes a search, with a fixed seed."""

import copy
import warnings
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.algorithms.archive import ArcArchive, evaluations_of
from gasrp_pymoo.algorithms.catalogue import named_algorithm
from gasrp_pymoo.algorithms.search.neighbourhood import NeighbourhoodSearch
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.algorithms.surface_run import SurfaceRun
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.errors import InputWarning
from gasrp_pymoo.frontier.compositions import to_binary, to_rows
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.surface.surface import Surface, dense_points
from gasrp_pymoo.indicators.fronts import POINTS, sampled
from gasrp_pymoo.meter import meter_for
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.problems import CompositionProblem

COMPROMISE_EVALUATIONS = 4000
"""The budget in which NSGA-II seeks the compositions that are good at several trade-offs and best at none."""

SLICES = 10
"""A subclass is tried on the weights along this many slices of the surface."""


def non_dominated(F: Floats) -> Ints:
    """The places of the rows that no other dominates, all being minimised. Of equal rows the first counts."""
    distinct, places = np.unique(F, axis=0, return_index=True)
    return places[np.sort(NonDominatedSorting().do(distinct, only_non_dominated_front=True))]


def best_compositions(problem: CompositionProblem) -> Bools:
    """The compositions whose F no other that was found dominates.

    The best at each single objective lies on the frontier or the surface, so the default algorithm finds those. NSGA-II
    goes on from there. Both run on the problem itself, so that a subclass's own F, G and H count.
    """
    warn_if_charged(problem)
    problem = copy.copy(problem)
    problem.tracer = "compiled"
    first, second = ArcArchive(search=NeighbourhoodSearch()), ArcArchive()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* has objectives of its own", InputWarning)  # the second run reads them
        minimize(problem, named_algorithm("hybrid", problem.n_obj), evaluator=first, seed=1)
    algorithm = named_algorithm("nsga2", problem.n_obj, sampling=Population.new(X=_best_in(first)))
    minimize(problem, algorithm, ("n_eval", COMPROMISE_EVALUATIONS), evaluator=second, seed=1)
    return _best_in(second)


def _best_in(archive: ArcArchive) -> Bools:
    evaluations = evaluations_of(archive)
    held = [curve.key for curve in evaluations.allowed_curves()]
    held += evaluations.floors.compositions if evaluations.floors else []
    Y = to_binary(to_rows(held, max(map(len, held))), evaluations.problem.n_var)
    return Y[non_dominated(np.array([output["F"] for output in evaluations.outputs(Y) if output]))]


def best_portfolios(model: Model, goal: Goal | None) -> tuple[Floats, Floats]:
    """Rows of (risk, return) along the frontier, or with a goal of (risk, return, degree) over the surface; and the
    weights of portfolios all over it."""
    if goal is None:
        return _points_along([Step1(tracer="compiled").run(model, Clock(), quiet)], POINTS)
    surface = best_surface(model, goal)
    slices = [surface.frontier_at(score) for score in np.linspace(*surface.score_range, SLICES)]
    return dense_points(surface), _points_along(slices, POINTS // SLICES)[1]


def best_surface(model: Model, goal: Goal) -> Surface:
    """The surface that the default algorithm finds."""
    return SurfaceRun.of(model, goal, Step1(tracer="compiled"), Clock(), quiet).surface()


def _points_along(frontiers: list[Frontier], count: int) -> tuple[Floats, Floats]:
    points = [np.column_stack(sampled(each, each.return_range, count)) for each in frontiers]
    weights = [each.weights_at(r).to_numpy() for each, own in zip(frontiers, points, strict=True) for r in own[:, 1]]
    return np.vstack(points), np.array(weights)


def warn_if_charged(problem: Any) -> None:
    """Say that a run's own code is about to spend its budget on the search for the front."""
    if meter_for(problem) is not None:
        warnings.warn(
            "The Pareto front was asked for during a run, and the thousands of evaluations of its search count against "
            "the run's budget. To measure the run against it, find it beforehand on a problem of your own.",
            InputWarning,
            stacklevel=2,
        )
