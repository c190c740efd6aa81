"""STEP 2 (section 3.2): from a frontier to the ranked best portfolio of each composition."""

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.parallelization import StarmapParallelization

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.algorithms.pool import process_pool
from gasrp_pymoo.algorithms.search.scope import WHOLE
from gasrp_pymoo.algorithms.step2.alternatives import alternatives_among, far_portfolios
from gasrp_pymoo.algorithms.step2.goal_search import GoalSearch
from gasrp_pymoo.algorithms.step2.polish import widened
from gasrp_pymoo.algorithms.step2.weights_run import WEIGHTS_ALGORITHMS, Job, best_weights
from gasrp_pymoo.clock import POLL, Clock, Progress, on_threads
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.assemble import extend, held_by
from gasrp_pymoo.frontier.compositions import Key, to_rows
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.envelope import undercuts
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.frontier.optimality import NO_VARIANCE
from gasrp_pymoo.frontier.parabolas import VARIANCE, locate
from gasrp_pymoo.frontier.proof.certify import Request
from gasrp_pymoo.frontier.qp.tracers import trace_compiled, trace_rows
from gasrp_pymoo.fuzzy.judge import Judge
from gasrp_pymoo.fuzzy.membership_proof import prove_membership
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.model import Model, universe_of
from gasrp_pymoo.model.values import one_of, whole
from gasrp_pymoo.problems.weights import weights_problem
from gasrp_pymoo.result import Portfolio, Result

RANKED = 15
"""Portfolios in a result. The paper's method ranks every composition that reaches the box instead."""

PATIENCE = 5
"""Rounds of restarts without a new best composition, after which the goal search ends."""

FUND_STARTS = 5
"""Evenly spread returns of the box, whose efficient compositions start the goal search of a fund."""

SEARCH_SHARE = 0.6
"""Of the time that is left, for the goal search; the rest is kept for the weights."""

SWEEP_WEIGHTS = tuple(i / 10 for i in range(11))
SWEEP_LEADERS = 3

TIE_BREAK = 1e-6
"""At w = 0 and w = 1 many portfolios tie; this much weight on the other criterion picks the sensible one."""

WORTH_A_POOL = 4
"""Runs of the paper's length that outweigh the start of worker processes."""


@dataclass(frozen=True)
class Step2:
    """The checked settings of STEP 2; ``solve`` describes them.

    Attributes:
        as_in_paper: run the paper's GA, unseeded and unpolished, on every composition that reaches the box.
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

    @property
    def _gain(self) -> float:
        return self.min_gain or 0.0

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
        if self.min_gain is None:
            usual = WHOLE.gain_for(universe_of(model), max(map(len, frontier.compositions))) * self.searches
            return replace(self, min_gain=usual).run(model, goal, preferences, frontier, clock, progress, proof)
        progress("Choosing compositions for the goal", None)
        judge = Judge.of(model, goal, preferences, frontier)
        candidates = self._starts(judge)
        if self.searches:
            with clock.limited_to(SEARCH_SHARE * clock.left):
                candidates = (self._search_fund if self.min_gain else self._search)(judge, candidates, clock)
            if better := _beating_the_frontier(judge, map(np.array, candidates)):
                judge = Judge.of(model, goal, preferences, extend(model, frontier, better))
                candidates += self._starts(judge)
        leaders = self._goal_search(judge, goal.weight, len(candidates) if self.as_in_paper else RANKED, clock)
        with clock.with_grace():
            leaders.consider(candidates)
            leaders.refine()
        portfolios = self._optimise(judge, leaders, clock, progress)
        sweep = self._sweep(judge, candidates, [*leaders.leaders], portfolios[0], clock) if self.sweeps else ()
        far = self._far(judge, portfolios, [*leaders.leaders], sweep, clock, progress)
        met: list[Portfolio] = []
        bound, started = None, time.monotonic()
        if proof is not None:
            best = max(each.membership for each in (portfolios[0], *far))
            bound, met = prove_membership(judge, best, proof, clock, progress)
            better = _beating_the_frontier(judge, held_by(model, (list(each.weights) for each in met)))
            spent = time.monotonic() - started
            if better and spent < proof.seconds and not clock.interrupted:  # every membership changes with the frontier
                with clock.limited_to(clock.left + spent):
                    rest = replace(proof, seconds=proof.seconds - spent)
                    return self.run(
                        model, goal, preferences, extend(model, judge.frontier, better), clock, progress, rest
                    )
        if better_still := [each for each in (*far, *met) if each.membership > portfolios[0].membership]:
            portfolios = _ranked([*portfolios, *better_still])[: None if self.as_in_paper else RANKED]
            sweep = tuple((w, portfolios[0] if w == judge.decision.weight else each) for w, each in sweep)
        run = replace(frontier.run, cut_short=frontier.run.cut_short or clock.cut_short or clock.interrupted)
        notes = (*model.market.notes, *judge.notes)
        return Result(
            replace(judge.frontier, run=run),
            portfolios,
            judge.preferences,
            goal.weight,
            goal.lower_is_better,
            sweep,
            notes,
            alternatives=alternatives_among([*portfolios, *far], self.alternatives),
            membership_bound=bound,
        )

    def _far(
        self,
        judge: Judge,
        portfolios: tuple[Portfolio, ...],
        leaders: list[Key],
        sweep: tuple[tuple[float, Portfolio], ...],
        clock: Clock,
        progress: Progress,
    ) -> list[Portfolio]:
        """Candidates for the alternatives. The search starts from the leaders, and from the best for each other w."""
        if not self.alternatives or clock.expired():
            return []
        progress("Looking for alternatives", None)
        swept = [tuple(held.tolist()) for held in held_by(judge.model, (list(each.weights) for _, each in sweep))]
        known = list(dict.fromkeys(leaders + swept))
        seed = self.seed if self.searches else None
        return far_portfolios(judge, portfolios, known, self.alternatives, clock, seed, self._gain)

    def _starts(self, judge: Judge) -> list[Key]:
        """The compositions of STEP 1 that reach the box. A fund has many that are much alike, and a few will do."""
        if not self.min_gain:
            return _in_box(judge)
        frontier, (least_return, most_variance) = judge.frontier, judge.corner
        returns = np.linspace(least_return, frontier.return_at(most_variance**0.5), 2 * FUND_STARTS + 1)[1::2]
        arcs = (frontier.arcs[locate(parabolas_of(frontier), r)] for r in returns)
        return [tuple(held.tolist()) for held in held_by(judge.model, dict.fromkeys(arc.assets for arc in arcs))]

    def _search(self, judge: Judge, known: list[Key], clock: Clock) -> list[Key]:
        """The leading compositions for the investor's own w, then those for each other w."""
        rng = np.random.default_rng(self.seed)
        found: list[Key] = []
        for w in (judge.decision.weight, *(SWEEP_WEIGHTS if self.sweeps else ())):
            if found and clock.expired():
                break
            search = self._goal_search(judge, w, SWEEP_LEADERS if found else RANKED + 5, clock)
            with nullcontext() if found else clock.with_grace():
                search.consider(found if found and w > 0 else found + known)  # the best at w = 0 is among STEP 1's
            search.explore(rng, 0 if found else PATIENCE)
            found += search.leaders
        return list(dict.fromkeys(found))

    def _search_fund(self, judge: Judge, starts: list[Key], clock: Clock) -> list[Key]:
        """The leaders for the investor's own w. The merit can peak anywhere in the box, so each start climbs alone."""

        def climb(start: Key) -> list[GoalSearch]:
            is_late = start != starts[0] and clock.expired()
            return [] if is_late else [self._climbed(judge, judge.decision.weight, [start], clock)]

        search = self._goal_search(judge, judge.decision.weight, RANKED + 5, clock)
        for each in itertools.chain(*on_threads(climb, starts, self.workers)):
            search.take(each)
        search.explore(np.random.default_rng(self.seed), PATIENCE)
        return [*search.leaders]

    def _climbed(self, judge: Judge, weight: float, starts: list[Key], clock: Clock) -> GoalSearch:
        """The one leader that descents reach from the best of these."""
        search = self._goal_search(judge, weight, 1, clock)
        search.consider(starts)
        search.explore(np.random.default_rng(self.seed), 0)
        return search

    def _goal_search(self, judge: Judge, weight: float, keep: int, clock: Clock) -> GoalSearch:
        return GoalSearch(judge.weighted(min(max(weight, TIE_BREAK), 1 - TIE_BREAK)), keep, clock, None, self._gain)

    def _sweep(
        self, judge: Judge, candidates: list[Key], leaders: list[Key], chosen: Portfolio, clock: Clock
    ) -> tuple[tuple[float, Portfolio], ...]:
        """The best portfolio for each w; for the investor's own that is the chosen one.

        A fund has no candidates for the other w yet. Each descends by itself, so that threads can share them.
        """
        starts = [leaders[0], *self._starts(judge)] if self.min_gain else candidates

        def best_for(w: float) -> list[tuple[float, Portfolio]]:
            if clock.expired():
                return []
            if self.min_gain:
                search = self._climbed(judge, w, starts, clock)
            else:
                search = self._goal_search(judge, w, SWEEP_LEADERS, clock)
                search.consider(starts)
            search.refine()
            key, peak = next(iter(search.leaders.items()))
            return [(w, judge.weighted(w).portfolio(np.array(key), peak.weights))]

        others = [w for w in SWEEP_WEIGHTS if w != judge.decision.weight]
        found = on_threads(best_for, others, self.workers if self.min_gain else 1)
        return tuple(sorted(dict([(judge.decision.weight, chosen), *itertools.chain(*found)]).items()))

    def _optimise(self, judge: Judge, leaders: GoalSearch, clock: Clock, progress: Progress) -> tuple[Portfolio, ...]:
        """One run for each leader, the most promising first."""
        keys = [key for rank, (key, peak) in enumerate(leaders.leaders.items()) if rank == 0 or peak.merit > 0]
        weights = {key: leaders.leaders[key].weights for key in keys}
        with self._runner(len(keys), clock) as (runner, batch):
            for first in range(0, len(keys), batch):
                progress("Optimising weights", first / len(keys))
                if clock.expired():
                    break
                some = keys[first : first + batch]
                jobs = [self._job(judge, key, weights[key], time.time() + clock.left) for key in some]
                for key, (best, finished) in zip(some, runner(best_weights, jobs), strict=True):
                    weights[key] = best
                    clock.cut_short |= not finished
        portfolios = _ranked(judge.portfolio(np.array(key), x) for key, x in weights.items())
        if self.as_in_paper or self.min_gain or clock.expired():
            return portfolios
        return _ranked([*portfolios, *widened(judge, portfolios[0], leaders.leaders)])[:RANKED]

    def _job(self, judge: Judge, key: Key, start: np.ndarray, deadline: float) -> Job:
        seed = int(np.random.SeedSequence([self.seed, *key]).generate_state(1)[0] >> 1)
        problem = weights_problem(judge, np.array(key))
        return Job(problem, self.algorithm, start, self.as_in_paper, seed, deadline, self._gain > 0)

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


def _beating_the_frontier(judge: Judge, compositions: Iterable[Ints]) -> list[Curve]:
    """The curves that are better somewhere, by more than the rounding of a variance near zero."""
    universe, lowered = universe_of(judge.model), parabolas_of(judge.frontier).copy()
    lowered[:, VARIANCE] -= NO_VARIANCE * universe.covariance.diagonal().max()
    curves = (trace_compiled(universe, held) for held in compositions)
    return [curve for curve in curves if undercuts(curve.parabolas, lowered)]


def _in_box(judge: Judge) -> list[Key]:
    """The efficient and subefficient compositions that reach the investor's box.

    An efficient one may reach it only away from the frontier, so its whole curve is traced, as far as time allows.
    """
    model, frontier = judge.model, judge.frontier
    efficient = held_by(model, frontier.compositions)
    table, offsets = trace_rows(universe_of(model), to_rows(efficient, max(map(len, efficient))))
    curves = [
        *zip(frontier.compositions, np.split(table, offsets[1:-1]), strict=True),
        *zip((arc.assets for arc in frontier.arcs), parabolas_of(frontier)[:, None], strict=True),
        *((other.assets, other.parabolas) for other in frontier.subefficient),
    ]
    reaching = dict.fromkeys(assets for assets, curve in curves if len(curve) and judge.reaches_box(curve))
    return [tuple(held.tolist()) for held in held_by(model, reaching)]
