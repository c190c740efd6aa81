"""STEP 2 (section 3.2): from a frontier to the ranked best portfolio of each composition."""

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.parallelization import StarmapParallelization

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.algorithms.pool import process_pool
from gasrp_pymoo.algorithms.search.scope import Scope
from gasrp_pymoo.algorithms.step2.alternatives import alternatives_among, far_portfolios
from gasrp_pymoo.algorithms.step2.candidates import Candidates, FundCandidates
from gasrp_pymoo.algorithms.step2.goal_search import GoalSearch
from gasrp_pymoo.algorithms.step2.polish import widened
from gasrp_pymoo.algorithms.step2.weights_run import WEIGHTS_ALGORITHMS, Job, best_weights
from gasrp_pymoo.clock import POLL, Clock, Progress
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.assemble import extend, held_by, keys_of
from gasrp_pymoo.frontier.compositions import Key
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.envelope import undercuts
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.frontier.optimality import NO_VARIANCE
from gasrp_pymoo.frontier.parabolas import VARIANCE
from gasrp_pymoo.frontier.proof.certify import Request
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.fuzzy.membership_proof import prove_membership
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.model import Model, universe_of
from gasrp_pymoo.model.values import one_of, whole
from gasrp_pymoo.problems.weights import weights_problem
from gasrp_pymoo.result import Portfolio, Result

RANKED = 15
"""The most portfolios in a result. The paper's method ranks every composition that reaches the box instead."""

SEARCH_SHARE = 0.6
"""The goal search gets this share of the time that is left. The rest is kept for the weights."""

SWEEP_WEIGHTS = tuple(i / 10 for i in range(11))
"""The values of w in the trade-off."""

WORTH_A_POOL = 4
"""From this many runs of the paper's length, worker processes repay the time that they take to start."""


@dataclass(frozen=True)
class Step2:
    """The checked settings of STEP 2; ``solve`` describes them.

    Attributes:
        as_in_paper: run the paper's GA, with no warm start and no polish, on every composition that reaches the box.
        searches: look for compositions beyond those of STEP 1.
        sweeps: also find the best portfolio for each w from 0 to 1.
        alternatives: how many portfolios to seek that are far from the best, and from each other.
        min_gain: as in STEP 1, and by default set in the same way from the frontier's holdings.
    """

    algorithm: str | Algorithm = "ga"
    seed: int = 1
    workers: int = 1
    runner: Any = None
    as_in_paper: bool = False
    searches: bool = True
    sweeps: bool = True
    alternatives: int = 0
    min_gain: float | None = None

    def __post_init__(self) -> None:
        whole(self.alternatives, "alternatives", 0)
        if not isinstance(self.algorithm, Algorithm):
            one_of(self.algorithm, "weights_algorithm", WEIGHTS_ALGORITHMS)
        if self.runner is not None and not callable(self.runner):
            raise InputError(
                f"runner is {self.runner!r}; give one from pymoo.parallelization, such as DaskParallelization(client)."
            )

    def run(
        self,
        model: Model,
        goal: Goal,
        preferences: Preferences,
        frontier: Frontier,
        clock: Clock,
        progress: Progress,
        proof: Request | None = None,
    ) -> Result:
        """The ranking, with a bound if there is a ``proof``. Raises UnreachableTarget if no portfolio is in the box."""
        progress("Choosing compositions for the goal", None)
        fuzzy_model, finder = FuzzyModel.of(model, goal, preferences, frontier), self._finder(model, frontier, clock)
        candidates = finder.of_step_1(fuzzy_model)
        if self.searches:
            with clock.limited_to(SEARCH_SHARE * clock.left):
                candidates = finder.searched(fuzzy_model, candidates)
            if better := _beating_the_frontier(fuzzy_model, map(np.array, candidates)):
                fuzzy_model = FuzzyModel.of(model, goal, preferences, extend(model, frontier, better))
                candidates += finder.of_step_1(fuzzy_model)
        leaders = finder.goal_search(fuzzy_model, goal.weight, len(candidates) if self.as_in_paper else RANKED)
        with clock.with_grace():
            leaders.consider(candidates)
            leaders.refine()
        portfolios = self._optimise(fuzzy_model, leaders, clock, progress, is_brief=finder.min_gain > 0)
        own = [(fuzzy_model.decision.weight, portfolios[0])] if self.sweeps else []
        sweep = tuple(sorted(own + finder.sweep(fuzzy_model, candidates, next(iter(leaders.leaders)))))
        far = self._far(fuzzy_model, portfolios, [*leaders.leaders], sweep, finder, progress)
        met: list[Portfolio] = []
        bound, started = None, time.monotonic()
        if proof is not None:
            best = max(each.membership for each in (portfolios[0], *far))
            bound, met = prove_membership(fuzzy_model, best, proof, clock, progress)
            better = _beating_the_frontier(fuzzy_model, held_by(model, (list(each.weights) for each in met)))
            spent = time.monotonic() - started
            if better and spent < proof.seconds and not clock.interrupted:  # every membership changes with the frontier
                with clock.limited_to(clock.left + spent):
                    rest = replace(proof, seconds=proof.seconds - spent)
                    return self.run(
                        model, goal, preferences, extend(model, fuzzy_model.frontier, better), clock, progress, rest
                    )
        if better_still := [each for each in (*far, *met) if each.membership > portfolios[0].membership]:
            portfolios = _ranked([*portfolios, *better_still])[: None if self.as_in_paper else RANKED]
            sweep = tuple((w, portfolios[0] if w == fuzzy_model.decision.weight else each) for w, each in sweep)
        run = replace(frontier.run, cut_short=frontier.run.cut_short or clock.cut_short or clock.interrupted)
        notes = (*model.market.notes, *fuzzy_model.notes)
        return Result(
            replace(fuzzy_model.frontier, run=run),
            portfolios,
            fuzzy_model.preferences,
            goal.weight,
            goal.lower_is_better,
            sweep,
            notes,
            alternatives=alternatives_among([*portfolios, *far], self.alternatives),
            membership_bound=bound,
            _grading=fuzzy_model.grading(),
        )

    def _finder(self, model: Model, frontier: Frontier, clock: Clock) -> Candidates:
        holdings = max(map(len, frontier.compositions))
        gain = Scope(min_gain=self.min_gain).gain_for(universe_of(model), holdings) * self.searches
        kind = FundCandidates if gain else Candidates
        return kind(clock, self.seed, SWEEP_WEIGHTS if self.sweeps else (), self.workers, gain)

    def _far(
        self,
        fuzzy_model: FuzzyModel,
        portfolios: tuple[Portfolio, ...],
        leaders: list[Key],
        sweep: tuple[tuple[float, Portfolio], ...],
        finder: Candidates,
        progress: Progress,
    ) -> list[Portfolio]:
        """Candidates for the alternatives. The search starts from the leaders, and from the best for each other w."""
        if not self.alternatives or finder.clock.expired():
            return []
        progress("Looking for alternatives", None)
        swept = keys_of(fuzzy_model.model, (list(each.weights) for _, each in sweep))
        known = list(dict.fromkeys(leaders + swept))
        seed = self.seed if self.searches else None
        return far_portfolios(fuzzy_model, portfolios, known, self.alternatives, finder.clock, seed, finder.min_gain)

    def _optimise(
        self, fuzzy_model: FuzzyModel, leaders: GoalSearch, clock: Clock, progress: Progress, *, is_brief: bool
    ) -> tuple[Portfolio, ...]:
        """One run for each leader, the most promising first."""
        keys = [
            key
            for rank, (key, peak) in enumerate(leaders.leaders.items())
            if rank == 0 or peak.unclipped_membership > 0
        ]
        weights = {key: leaders.leaders[key].weights for key in keys}
        with self._runner(len(keys), clock) as (runner, batch):
            for first in range(0, len(keys), batch):
                progress("Optimising weights", first / len(keys))
                if clock.expired():
                    break
                some = keys[first : first + batch]
                jobs = [self._job(fuzzy_model, key, weights[key], time.time() + clock.left, is_brief) for key in some]
                for key, (best, finished) in zip(some, runner(best_weights, jobs), strict=True):
                    weights[key] = best
                    clock.cut_short |= not finished
        portfolios = _ranked(fuzzy_model.portfolio(np.array(key), x) for key, x in weights.items())
        if self.as_in_paper or is_brief or clock.expired():
            return portfolios
        return _ranked([*portfolios, *widened(fuzzy_model, portfolios[0], leaders.leaders)])[:RANKED]

    def _job(self, fuzzy_model: FuzzyModel, key: Key, start: np.ndarray, deadline: float, is_brief: bool) -> Job:
        seed = int(np.random.SeedSequence([self.seed, *key]).generate_state(1)[0] >> 1)
        problem = weights_problem(fuzzy_model, np.array(key))
        return Job(problem, self.algorithm, start, self.as_in_paper, seed, deadline, is_brief)

    @contextmanager
    def _runner(self, jobs: int, clock: Clock) -> Iterator[tuple[Any, int]]:
        """A pymoo runner, and how many jobs to give it between two looks at the clock."""
        if self.runner is not None:
            yield self.runner, 256
        elif self.workers > 1 and self.as_in_paper and jobs >= WORTH_A_POOL and clock.left > 0:
            with process_pool(min(self.workers, jobs)) as pool:
                yield StarmapParallelization(partial(_on_pool, pool, clock)), 2 * self.workers
        else:
            yield StarmapParallelization(itertools.starmap), 1


def _on_pool(pool: Any, clock: Clock, work: Any, calls: Iterable[Sequence[Job]]) -> list[tuple[Floats, bool]]:
    """A starmap that waits no longer than the clock allows. A job that has not answered by then keeps its start."""
    runs = {pool.submit(work, job): job for (job,) in calls}
    with clock.with_grace():
        while wait(runs, POLL).not_done and not clock.expired():
            pass
    answers = [run.result() if run.done() else (job.start, False) for run, job in runs.items()]
    if clock.left == 0:
        pool.shutdown(kill_workers=True)
    return answers


def _ranked(portfolios: Iterable[Portfolio]) -> tuple[Portfolio, ...]:
    """The best of each composition, best first. Without buy-ins, two runs can end on the same assets."""
    ranked: dict[tuple[str, ...], Portfolio] = {}
    for portfolio in sorted(portfolios, key=lambda portfolio: -portfolio.membership):
        ranked.setdefault(tuple(portfolio.weights), portfolio)
    return tuple(ranked.values())


def _beating_the_frontier(fuzzy_model: FuzzyModel, compositions: Iterable[Ints]) -> list[Curve]:
    """The curves that are better somewhere, by more than the rounding of a variance near zero."""
    universe, lowered = universe_of(fuzzy_model.model), parabolas_of(fuzzy_model.frontier).copy()
    lowered[:, VARIANCE] -= NO_VARIANCE * universe.covariance.diagonal().max()
    curves = (trace_compiled(universe, held) for held in compositions)
    return [curve for curve in curves if undercuts(curve.parabolas, lowered)]
