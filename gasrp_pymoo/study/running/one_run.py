"""One run of a study. It takes and gives plain data, so any worker can make it."""

import pickle
import traceback
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo._versions import installed_versions
from gasrp_pymoo.algorithms.archive import ArcArchive, evaluations_of
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.algorithms.step2.ranking import Step2
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.envelope import envelope
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.io.case import Case
from gasrp_pymoo.model.model import degrees_in, top_composition
from gasrp_pymoo.result import UnreachableTarget
from gasrp_pymoo.steps import warm_up
from gasrp_pymoo.study.running.baseline import PortfolioArchive, responsibilities, surface_points
from gasrp_pymoo.study.storing.records import Failure, Holdings, Record, Snapshot

CHECKPOINTS = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
"""The shares of the budget at which convergence is shown, besides the whole."""

WARM_UP_EVALUATIONS = 150
"""Evaluations that take an algorithm through its first generations, where it imports and compiles."""

_warmed_up: set[bytes] = set()
"""The pickled algorithms that this worker has already warmed up."""


_Portfolio = tuple[tuple[float, float, float], dict[str, float]]
"""A portfolio's return, risk and responsibility, and its weights."""


class _Step(NamedTuple):
    """Where a run stood after a batch of evaluations, or at a gain within a round of the neighbourhood search.

    Attributes:
        curves: how many curves the archive had.
        searched: within a round, the arcs of the search's envelope.
    """

    evaluations: int
    seconds: float
    curves: int
    searched: Floats | None = None


class _RunLog:
    """The steps of one run."""

    def __init__(self, clock: Clock) -> None:
        self.steps: list[_Step] = []
        self.archive: Any = None
        self._clock, self._traced, self._under_floors = clock, 0, 0

    def watch(self, archive: ArcArchive | PortfolioArchive) -> None:
        """Add the step that has just ended, after one for each gain that the search made within it."""
        self.archive = archive
        if isinstance(archive, PortfolioArchive):
            self.steps.append(_Step(archive.n_eval, self._clock.elapsed, len(archive.curves)))
            return
        evaluations = evaluations_of(archive)
        under_floors = evaluations.floors.traced if evaluations.floors else 0
        before_floors, self._under_floors = archive.n_eval - (under_floors - self._under_floors), under_floors
        if (searcher := evaluations.searcher) is not None and searcher.traced > self._traced:
            self._traced = searcher.traced
            for traced, moment, frontier in searcher.gains:
                spent = before_floors - (searcher.traced - traced)
                self.steps.append(_Step(spent, moment - self._clock.start, evaluations.before_round, frontier))
        self.steps.append(_Step(archive.n_eval, self._clock.elapsed, len(evaluations.curves)))

    def curves(self) -> list[Floats]:
        if isinstance(self.archive, PortfolioArchive):
            return self.archive.curves
        return [curve.parabolas for curve in evaluations_of(self.archive).curves]


def make_run(case: bytes, algorithm: bytes, seed: int, seconds: float | None) -> Record | Failure:
    """Run a pickled Step1 on a pickled Case. Each run unpickles its own, so nothing passes from one to the next."""
    try:
        _warm_up_algorithm(case, algorithm)
        return _record(pickle.loads(case), replace(pickle.loads(algorithm), seed=seed), seconds)
    except (Exception, SystemExit) as error:
        return Failure(error=f"{type(error).__name__}: {error}", traceback=traceback.format_exc())


def _warm_up_algorithm(case: bytes, algorithm: bytes) -> None:
    """Run an algorithm briefly the first time that a process sees it, so that its start-up is not timed."""
    problem = pickle.loads(case)
    warm_up(problem.model, search=True, goal=problem.goal is not None, limits=problem.goal is not None)
    if algorithm not in _warmed_up:
        _warmed_up.add(algorithm)
        short = replace(pickle.loads(algorithm), evaluations=WARM_UP_EVALUATIONS, use_all_time=False)
        try:
            _with_goal(short, problem).run(problem.model, Clock(), quiet)
        except Exception:  # whether the run fails is for the run itself to show
            return


def _record(case: Case, step1: Step1, seconds: float | None) -> Record:
    case.model.is_feasible(top_composition(case.model))  # builds the model's arrays before the clock starts
    clock = Clock(seconds)
    log = _RunLog(clock)
    frontier = _with_goal(step1, case).run(case.model, clock, quiet, log.watch)
    spent = [step.seconds / seconds if seconds else step.evaluations / (step1.evaluations or 1) for step in log.steps]
    on_weights = isinstance(log.archive, PortfolioArchive)
    portfolios = _undominated(case, log.archive) if on_weights else _ranked(case, frontier, step1.seed)
    return Record(
        versions=installed_versions(),
        evaluations=frontier.run.evaluations,
        seconds=log.steps[-1].seconds,
        frontier=parabolas_of(frontier).tolist(),
        snapshots=_snapshots(log.curves(), list(zip(spent, log.steps, strict=True))),
        portfolios=[figures for figures, _ in portfolios],
        weights=[weights for _, weights in portfolios],
        holdings=[_holdings(arc) for arc in frontier.arcs],
        three_objectives=step1.sees_score,
        surface=_surface(case, log.archive, frontier) if step1.sees_score and not on_weights else None,
        equal_terms=True,
    )


def _with_goal(step1: Step1, case: Case) -> Step1:
    return replace(step1, goal=case.goal) if step1.sees_score else step1


def _surface(case: Case, archive: ArcArchive, frontier: Frontier) -> list[tuple[float, float, float]]:
    """The points of the surface of the compositions that the run's budget paid for, and no others."""
    assert case.goal is not None
    return surface_points(case.model, case.goal, evaluations_of(archive).surface(frontier))


def _holdings(arc: Arc) -> Holdings:
    return Holdings(
        assets=arc.assets,
        at_lower=arc.at_lower,
        at_upper=arc.at_upper,
        weights_at_r_min=arc.weights_at_r_min,
        weights_at_r_max=None if arc.weights_at_r_max == arc.weights_at_r_min else arc.weights_at_r_max,
    )


def _snapshots(curves: list[Floats], steps: list[tuple[float, _Step]]) -> list[Snapshot]:
    """The envelope at each checkpoint, of all that the run had found by the last step before it."""
    snapshots, used = [], 0
    efficient: list[Floats] = []
    known: set[tuple[float, ...]] = set()
    for checkpoint in CHECKPOINTS:
        step = next((step for spent, step in reversed(steps) if spent <= checkpoint), None)
        if step is None:
            continue
        # An envelope has gaps, so each of its arcs counts as a curve.
        searched = [] if step.searched is None else list(step.searched[:, None])
        tables, used = efficient + curves[used : step.curves] + searched, step.curves
        if tables:
            lowest = envelope(tables)
            efficient = [tables[i] for i in sorted(set(lowest.curves.tolist()))]
            arcs = {tuple(tables[i][row].tolist()) for i, row in zip(lowest.curves, lowest.arcs, strict=True)}
            snapshots.append(Snapshot.model_validate({"share": checkpoint, "arcs": sorted(arcs - known)}))
            known |= arcs
    return snapshots


def _ranked(case: Case, frontier: Frontier, seed: int) -> list[_Portfolio]:
    """STEP 2, the same for every algorithm, and only on the compositions that the run's budget paid for."""
    if case.goal is None or case.preferences is None:
        return []
    step2 = Step2(seed=seed, searches=False, sweeps=False)
    try:
        result = step2.run(case.model, case.goal, case.preferences, frontier, Clock(), quiet)
    except UnreachableTarget:
        return []
    return [((each.expected_return, each.risk, each.responsibility), dict(each.weights)) for each in result.portfolios]


def _undominated(case: Case, archive: PortfolioArchive) -> list[_Portfolio]:
    """A run on weights gets no STEP 2: it answers with the portfolios that it found."""
    if case.goal is None:
        return []
    X, F = archive.best()
    weights, names = archive.problem.weights(X), case.model.names
    shares = responsibilities(case.model, case.goal, weights @ degrees_in(case.model, case.goal))
    return [
        ((-f[1], f[0], share), {names[i]: x[i] for i in np.flatnonzero(x).tolist()})
        for f, share, x in zip(F, shares, weights, strict=True)
    ]
