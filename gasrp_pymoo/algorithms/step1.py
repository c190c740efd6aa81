"""STEP 1 (section 3.1): run an algorithm over compositions, and take the envelope of all that it evaluated."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from gasrp_pymoo.algorithms.archive import ArcArchive, archive_for, budget_of, evaluations_of
from gasrp_pymoo.algorithms.catalogue import NAMES, named_algorithm
from gasrp_pymoo.algorithms.driving import Budget, drive
from gasrp_pymoo.algorithms.nsga2 import HybridNSGA2, PaperNSGA2
from gasrp_pymoo.algorithms.own_settings import own_seed, own_termination, warn_replaced
from gasrp_pymoo.algorithms.search.neighbourhood import NeighbourhoodSearch
from gasrp_pymoo.algorithms.search.scope import WHOLE, Scope
from gasrp_pymoo.algorithms.termination import FrontierStall
from gasrp_pymoo.clock import Clock, Progress
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.frontier.qp.tracers import TRACERS
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.model import Model, top_composition
from gasrp_pymoo.model.values import one_of, whole
from gasrp_pymoo.problems import CompositionProblem
from gasrp_pymoo.problems.composition import N_OBJ
from gasrp_pymoo.problems.subclasses import NO_MIXED_VARIABLES

STAGE = "Searching compositions"

STOCK_EVALUATIONS = 8000
"""Where an algorithm without a rule of its own stops: the paper's 20 individuals times 400 generations."""

SEARCH_EVALUATIONS = 50_000
"""Where such an algorithm stops if it has the neighbourhood search, whose traces are many and cheap."""

SEARCH_SUFFIX = "+search"


@dataclass(frozen=True)
class Step1:
    """The checked settings of STEP 1. ``efficient_frontier`` describes those that are not listed here.

    Attributes:
        n_obj: the length of F. The default is that of the algorithm's reference directions, or else N_OBJ.
        use_all_time: go on until the clock expires, as a study under a budget of time wants.
        equal_start: put the composition of greatest return in the first population, whatever the sampling, as every
            run of a study does.
        scope: the returns to search, and the least gain.
        goal: search for the surface of these scores.
        sees_score: asks a study to set ``goal`` to that of each case.
    """

    algorithm: str | Algorithm = "hybrid"
    tracer: str = "cvxopt"
    seed: int = 1
    workers: int = 1
    evaluations: int | None = None
    search: NeighbourhoodSearch | None = None
    n_obj: int | None = None
    use_all_time: bool = False
    equal_start: bool = False
    scope: Scope = WHOLE
    goal: Goal | None = None
    sees_score: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.algorithm, str):
            one_of(self.algorithm.removesuffix(SEARCH_SUFFIX), "algorithm", NAMES)
        elif not isinstance(self.algorithm, Algorithm) or self.algorithm.problem is not None:
            raise InputError(
                f"algorithm is {self.algorithm!r}; give a name, or a pymoo Algorithm that has not been run."
            )
        elif type(getattr(self.algorithm, "mating", None)).__name__ == "MixedVariableMating":
            raise InputError(NO_MIXED_VARIABLES)
        one_of(self.tracer, "tracer", TRACERS)
        whole(self.seed, "seed", 0)
        whole(self.workers, "workers", 1)
        ArcArchive(search=self.search, evaluations=self.evaluations)
        if self.scope != WHOLE and not self.searches:
            raise InputError(
                f"returns and min_gain steer the neighbourhood search, which the algorithm {self.name} lacks. Use "
                '"hybrid", append "+search" to a name, or leave them out.'
            )

    def warn_of_replaced_settings(self, *, seeds_vary: bool = False) -> None:
        """Warn of each setting on the algorithm itself that these settings, or a study's seeds, take the place of."""
        algorithm = self.algorithm
        if isinstance(algorithm, str):
            return
        if own_seed(algorithm) is not None and (seeds_vary or own_seed(algorithm) != self.seed):
            warn_replaced(algorithm, "seed", "the seed of the run")
        termination = own_termination(algorithm)
        if termination is not None and self._has_budget and not _is_default(algorithm, termination):
            warn_replaced(algorithm, "termination", "the budget of the run")
        if type(algorithm.evaluator) not in (Evaluator, ArcArchive) or algorithm.evaluator.callback is not None:
            warn_replaced(algorithm, "evaluator", "an ArcArchive")

    @property
    def _has_budget(self) -> bool:
        return self.evaluations is not None or self.use_all_time

    @property
    def _own_archive(self) -> ArcArchive:
        """The algorithm's archive, whose settings the run takes over."""
        evaluator = getattr(self.algorithm, "evaluator", None)
        return evaluator if isinstance(evaluator, ArcArchive) else ArcArchive()

    @property
    def name(self) -> str:
        """What a result calls the algorithm."""
        return self.algorithm if isinstance(self.algorithm, str) else type(self.algorithm).__name__

    @property
    def searches(self) -> bool:
        """Whether the neighbourhood search takes part."""
        by_name = self.name == "hybrid" or self.name.endswith(SEARCH_SUFFIX)
        return by_name or isinstance(self.algorithm, HybridNSGA2) or bool(self.search or self._own_archive.search)

    def warm_up(self) -> None:
        """Let pymoo import and compile what the algorithm needs, which is seconds for AGE-MOEA's survival."""
        algorithm = self.algorithm
        if isinstance(algorithm, str):
            algorithm = named_algorithm(algorithm.removesuffix(SEARCH_SUFFIX), self.n_obj or N_OBJ)
        survival: Any = getattr(algorithm, "survival", None)
        if type(survival).__module__.startswith("pymoo.algorithms.moo.age"):
            rng = np.random.default_rng(0)
            for size in (2, 12):  # it has other code for a front with fewer points than objectives
                front = rng.dirichlet(np.ones(N_OBJ), size)
                fronts = Population.new(F=np.vstack([front, front + 1, front + 2]))
                copy.deepcopy(survival).do(Problem(n_obj=N_OBJ), fronts, n_survive=3 * size - 1, random_state=rng)

    def run(
        self, model: Model, clock: Clock, progress: Progress, watch: Callable[[ArcArchive], None] | None = None
    ) -> Frontier:
        """The frontier. Something is always evaluated; ``watch`` sees the archive after each evaluation step."""
        directions = getattr(self.algorithm, "ref_dirs", None)
        n_obj = self.n_obj or (N_OBJ if directions is None else directions.shape[1])
        problem = CompositionProblem(model, goal=self.goal, n_obj=n_obj, tracer=self.tracer)
        if isinstance(self.algorithm, str):
            algorithm = named_algorithm(self.algorithm.removesuffix(SEARCH_SUFFIX), n_obj)
        else:
            algorithm = copy.deepcopy(self.algorithm)
        default_search = NeighbourhoodSearch(workers=self.workers) if self.searches else None
        search = self.search or self._own_archive.search or default_search
        budget = self.evaluations or budget_of(self._own_archive)
        archive = archive_for(problem, search, budget, top_composition(model) if self.equal_start else None)
        evaluations_of(archive).scope, problem._workers = self.scope, self.workers
        usual = SEARCH_EVALUATIONS if self.searches else STOCK_EVALUATIONS
        own_rule = None if self._has_budget else own_termination(algorithm)
        rule = own_rule or Budget(archive, clock if self.use_all_time else budget or usual)

        def stops(done: float) -> bool:
            progress(STAGE, None if isinstance(rule, FrontierStall) else done)
            if watch is not None:
                watch(archive)
            return done < 1 and not rule.force_termination and clock.expired()

        with clock.in_force():
            drive(algorithm, problem, archive, rule, self.seed, stops)
        frontier, ran = archive.frontier(), None if isinstance(self.algorithm, str) else algorithm
        run = replace(frontier.run, algorithm=self.name, seed=int(self.seed), cut_short=clock.cut_short)
        searcher = evaluations_of(archive).searcher
        if searcher is not None and not searcher.solved:
            stretch = self.scope.on(parabolas_of(frontier))
            run = replace(run, returns=None if stretch == frontier.return_range else stretch)
        return replace(frontier, run=run, algorithm=ran)


def _is_default(algorithm: Algorithm, termination: Any) -> bool:
    """Whether this is the termination that one of this package's algorithms has unless it is given another."""
    if not isinstance(algorithm, PaperNSGA2):
        return False
    default = algorithm._default_termination()
    return type(termination) is type(default) and vars(termination) == vars(default)
