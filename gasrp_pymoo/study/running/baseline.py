"""A run on real weights: any pymoo algorithm on PortfolioProblem, scored on all the portfolios that it evaluated."""

import copy
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual

from gasrp_pymoo._types import Floats
from gasrp_pymoo.algorithms.driving import Budget, drive, put_first
from gasrp_pymoo.algorithms.known_fronts import non_dominated
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.clock import Clock, Progress
from gasrp_pymoo.frontier.frontier import Frontier, Run
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.frontier.qp.weights import top
from gasrp_pymoo.frontier.surface.surface import Surface, dense_points
from gasrp_pymoo.indicators.fronts import efficient_rows
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.model import Model, best_for, degrees_in, top_composition, universe_of
from gasrp_pymoo.model.universe import with_criterion
from gasrp_pymoo.problems import PortfolioProblem

PRUNE_EVERY = 2000
"""Evaluations between two prunings of the dominated solutions, which would otherwise fill the memory."""


class PortfolioArchive(Evaluator):
    """Keeps the solutions that nothing within the budget dominates.

    The first is the portfolio with the greatest return, as a run on compositions starts with that one's composition.

    Attributes:
        curves: the efficient points of each batch, each as the table of an isolated point, in their order.
    """

    n_eval: int

    def __init__(self, problem: PortfolioProblem, evaluations: int | None, clock: Clock) -> None:
        super().__init__()
        self.problem, self.budget = problem, evaluations or sys.maxsize
        self.curves: list[Floats] = []
        self._X: list[Floats] = []
        self._F: list[Floats] = []
        self._pruned_at, self._clock = 0, clock
        start = _top_weights(problem.model)
        self._start: Floats | None = start
        self._keep(start[None], problem._usual_objectives(start[None]))

    def best(self) -> tuple[Floats, Floats]:
        """X and F of the solutions that are not dominated."""
        X, F = np.concatenate(self._X), np.concatenate(self._F)
        kept = non_dominated(F)
        self._X, self._F, self._pruned_at = [X[kept]], [F[kept]], self.n_eval
        return X[kept], F[kept]

    def eval(
        self,
        problem: Any,
        pop: Any,
        skip_already_evaluated: bool | None = None,
        evaluate_values_of: list[str] | None = None,
        count_evals: bool = True,
        **kwargs: Any,
    ) -> Any:
        """pymoo's evaluation. The meter does the counting, so that it is the same for whatever else evaluates."""
        if self._start is not None and not isinstance(pop, Individual) and len(pop):
            put_first(pop, self._start)
            pop.apply(lambda individual: individual.evaluated.clear())  # what another run evaluated is not free
            self._start = None
        return super().eval(problem, pop, skip_already_evaluated, evaluate_values_of, False, **kwargs)

    def _pay(self, count: int, found: tuple[Floats, Floats] | None) -> None:
        """The meter's call: count evaluations, and keep the rows of their X and F that are within the budget."""
        if self._clock.left == 0:
            self.budget = min(self.budget, self.n_eval)
        if found is not None and found[1].shape[1] == self.problem.n_obj and self.n_eval < self.budget:
            self._keep(*(np.array(rows[: self.budget - self.n_eval], dtype=float) for rows in found))
        self.n_eval += count
        if self.n_eval - self._pruned_at >= PRUNE_EVERY:
            self.best()

    def _keep(self, X: Floats, F: Floats) -> None:
        self._X.append(X)
        self._F.append(F)
        risk, r = F[:, 0], -F[:, 1]
        self.curves += [np.array([[r[i], r[i], risk[i] ** 2, 0, 0]]) for i in efficient_rows(risk, r)]


@dataclass(frozen=True)
class Baseline(Step1):
    """Takes the place of STEP 1 in a study. With a ``goal`` it has three objectives."""

    def run(
        self, model: Model, clock: Clock, progress: Progress, watch: Callable[[Any], None] | None = None
    ) -> Frontier:
        """The efficient portfolios, as isolated points. ``watch`` sees the PortfolioArchive after each step."""
        problem = PortfolioProblem(model, self.goal)
        archive = PortfolioArchive(problem, self.evaluations, clock)
        rule = Budget(archive, clock if self.use_all_time else archive.budget)

        def stops(done: float) -> bool:
            if watch is not None:
                watch(archive)
            return False

        drive(copy.deepcopy(self.algorithm), problem, archive, rule, self.seed, stops)
        run = Run(self.name, None, self.seed, min(archive.n_eval, archive.budget))
        return replace(problem.frontier(archive.best()[0]), run=run)


def _top_weights(model: Model) -> Floats:
    """The weights of the feasible portfolio with the greatest return."""
    weights, held = np.zeros(len(model.names)), np.flatnonzero(top_composition(model))
    weights[held] = trace_compiled(universe_of(model), held).corners[-1]
    return weights


def surface_points(model: Model, goal: Goal, surface: Surface) -> list[tuple[float, float, float]]:
    """Rows of risk, return and responsibility all over a surface, to as many digits as an indicator needs."""
    points = dense_points(surface)
    points[:, 2] = responsibilities(model, goal, points[:, 2])
    return [(float(f"{risk:.8g}"), float(f"{r:.8g}"), round(share, 8)) for risk, r, share in points.tolist()]


def responsibilities(model: Model, goal: Goal, degrees: Floats) -> Floats:
    """Degrees of portfolios as shares of the greatest feasible one, as STEP 2 has them."""
    of_assets = degrees_in(model, goal)
    greatest = top(with_criterion(universe_of(model), of_assets), best_for(model, of_assets)[0])
    return np.clip(degrees / greatest, 0, 1) if greatest > 0 else np.ones(len(degrees))
