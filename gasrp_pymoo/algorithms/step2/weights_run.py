"""One run of STEP 2 (section 3.2): the best weights of one composition. A job is plain data, for any worker."""

import copy
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.algorithm import Algorithm

from gasrp_pymoo._types import Floats
from gasrp_pymoo.algorithms.own_settings import own_seed, own_termination
from gasrp_pymoo.algorithms.step2.polish import polish
from gasrp_pymoo.algorithms.termination import MembershipStall
from gasrp_pymoo.clock import out_of_time
from gasrp_pymoo.operators import WeightsRepair, WeightsSampling, weights_operators
from gasrp_pymoo.problems import WeightsProblem
from gasrp_pymoo.problems.weights import subproblem_of

WEIGHTS_ALGORITHMS = ("ga", "de", "pso", "cmaes")

GENERATIONS = 800
"""The length of the paper's run, and the limit of any other that has no termination of its own."""
PAPER_POP_SIZE, WARM_POP_SIZE = 60, 24

BRIEF_PATIENCE, WARM_PATIENCE, COLD_PATIENCE = 2, 6, 50
"""Generations without a gain after which a run stops: for a fund, with a warm start at the composition's peak, and with
no warm start."""


@dataclass(frozen=True, eq=False)
class Job:
    """A composition's problem and how to solve it.

    Attributes:
        start: the best weights known. They stand if there is no time for a run.
        as_in_paper: run all the paper's generations from a random population, and do not polish.
        deadline: by ``time.time()``, which workers on other machines share.
        is_brief: stop soon, and do not polish. For a fund the last digits would take longer than all the rest.
    """

    problem: WeightsProblem
    algorithm: str | Algorithm
    start: Floats
    as_in_paper: bool
    seed: int
    deadline: float
    is_brief: bool = False


def best_weights(job: Job) -> tuple[Floats, bool]:
    """The weights found, and whether the run finished before the deadline."""
    problem = job.problem
    if min(1 - problem.lower.sum(), problem.upper.sum() - 1) < 1e-9 or (problem.upper > problem.lower).sum() < 2:
        return job.start, True
    is_warm_started = isinstance(job.algorithm, str) and not job.as_in_paper
    patience = GENERATIONS if job.as_in_paper else COLD_PATIENCE
    if is_warm_started:
        patience = BRIEF_PATIENCE if job.is_brief else WARM_PATIENCE
    found = []
    with warnings.catch_warnings():  # several stock algorithms change the filters as they run
        algorithm = _build(job)
        termination = None if isinstance(job.algorithm, str) else own_termination(algorithm)
        seed = job.seed if own_seed(job.algorithm) is None else own_seed(job.algorithm)
        algorithm.setup(problem, termination=termination or MembershipStall(patience, GENERATIONS), seed=seed)
        while algorithm.has_next() and time.time() < job.deadline and not out_of_time():
            algorithm.next()
    if algorithm.opt is not None:
        found.append(problem.project(algorithm.opt[0].X))
    finished = not algorithm.has_next()
    # Even the paper's GA keeps the start in reserve, in case it is cut short or never finds a narrow box.
    if not (job.as_in_paper and finished and problem.evaluate(found[0])[0] < 0):
        found.append(job.start)
    best = found[int(problem.evaluate(np.array(found)).argmin())]
    polishes = finished and not (job.as_in_paper or job.is_brief)
    return (polish(subproblem_of(problem), best) if polishes else best), finished


def _build(job: Job) -> Any:
    if not isinstance(job.algorithm, str):
        return copy.deepcopy(job.algorithm)
    size = PAPER_POP_SIZE if job.as_in_paper else WARM_POP_SIZE
    sampling = WeightsSampling(None if job.as_in_paper else job.start)
    if job.algorithm == "ga":
        return GA(pop_size=size, eliminate_duplicates=False, **(weights_operators() | {"sampling": sampling}))
    if job.algorithm == "de":
        from pymoo.algorithms.soo.nonconvex.de import DE

        return copy.deepcopy(DE(pop_size=size, sampling=sampling, repair=WeightsRepair()))
    if job.algorithm == "pso":
        from pymoo.algorithms.soo.nonconvex.pso import PSO

        return copy.deepcopy(PSO(pop_size=size, sampling=sampling, repair=WeightsRepair()))
    from pymoo.algorithms.soo.nonconvex.cmaes import CMAES

    rng = np.random.default_rng(job.seed)  # left to itself, cma seeds and draws from numpy's global generator
    return CMAES(x0=job.start, pop_size=size, randn=lambda *shape: rng.standard_normal(shape))
