"""The entry points: STEP 1 for the frontier or for the surface, the ESG-efficient frontier, and both steps."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from gasrp_pymoo._jit.ahead import prepare
from gasrp_pymoo.algorithms.ladder import LEVELS, Ladder
from gasrp_pymoo.algorithms.own_settings import own_seed
from gasrp_pymoo.algorithms.search.neighbourhood import NeighbourhoodSearch
from gasrp_pymoo.algorithms.search.scope import WHOLE, Scope
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.algorithms.step2.alternatives import ALTERNATIVES
from gasrp_pymoo.algorithms.step2.ranking import Step2
from gasrp_pymoo.algorithms.surface_run import SurfaceRun
from gasrp_pymoo.clock import Clock, Progress, quiet
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.frontier import Frontier, only_searched, parabolas_of
from gasrp_pymoo.frontier.given import own_frontier
from gasrp_pymoo.frontier.proof.certify import Request, prove
from gasrp_pymoo.frontier.proof.quick_gap import with_gap
from gasrp_pymoo.frontier.sharpe.esg_frontier import EsgFrontier
from gasrp_pymoo.frontier.surface.scale import ScoreScale
from gasrp_pymoo.frontier.surface.surface import Surface
from gasrp_pymoo.fuzzy.fuzzy_model import check_goal
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.model import Model, best_for, checked_model, universe_of
from gasrp_pymoo.model.universe import has_limits
from gasrp_pymoo.model.values import fraction, positive, stretch
from gasrp_pymoo.result import Result, UnreachableTarget, beyond_the_stretch

DEFAULT_SEED = 1

NO_STRETCH = "The best Sharpe ratio can lie at any return. Leave out the returns, or the ESG-efficient frontier."

STEP1_SHARE = 2 / 3
"""Of a time limit that both steps share."""

FRONTIER_PROOF_SHARE = 1 / 2
"""Of the time to certify, where the membership is proved too."""

SURFACE_SHARE = 0.8
"""Of a surface's time limit, for the search. Its pool is then traced once more."""

LADDER_SHARES = 0.6, 0.3
"""Of a ladder's time, for the search of the surface; and of what that leaves, for the search at its levels."""


def efficient_frontier(
    model: Model,
    *,
    algorithm: str | Algorithm = "hybrid",
    tracer: str = "cvxopt",
    seed: int | None = None,
    workers: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    search: NeighbourhoodSearch | None = None,
    returns: tuple[float, float] | None = None,
    min_gain: float | None = None,
    certify: float | None = None,
    certify_gap: float | None = None,
    certify_returns: tuple[float, float] | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """STEP 1: the efficient frontier as exact arcs. Ctrl-C gives the best so far, marked ``run.cut_short``.

    A frontier that is cut short has a ``run.gap``, which says how far it can be from the best.

    Args:
        model: the market and its constraints.
        algorithm: "hybrid", "paper", "nsga2", "smsemoa", "nsga3", "moead", "agemoea", "rvea" or "spea2", each also
            with "+search" appended for the neighbourhood search; or a pymoo Algorithm, which is copied.
        tracer: "cvxopt" or "compiled", as for CompositionProblem.
        seed: the same seed gives the same frontier, on any number of workers. The default is the algorithm's own
            seed if it has one, and else 1.
        workers: cores to use.
        time_limit: seconds after which the search is cut short. Compiling does not count.
        evaluations: run until this many compositions have been traced, in place of the algorithm's own rule.
        search: adds the neighbourhood search, with these settings.
        returns: the least and the greatest return to search, of which either may be infinite. The frontier still has
            feasible portfolios at the other returns, but they can be far from efficient.
        min_gain: the least share of variance that is worth searching for. The default is 0 with up to 32 holdings or 50
            assets, and rises to 0.001 for a fund of 50 holdings among 150 assets. With 0 a fund can take minutes.
        certify: seconds to spend afterwards on a certificate; see ``certify``.
        certify_gap: the gap at which the proof stops, as a share of variance.
        certify_returns: the least and the greatest return that it covers. The default is ``returns``.
        progress: called as ``progress(stage, fraction)``; the fraction is None where it is not known.

    Returns:
        The ``Frontier``. Its returns are net of costs, and relative to the benchmark if the model is.

    Example:
        >>> import gasrp_pymoo as gp
        >>> len(gp.efficient_frontier(gp.demo_case().model).arcs)
        24
    """
    step1 = _step1(algorithm, tracer, seed, workers, evaluations, search, _scope(returns, min_gain))
    proof = _request(certify, certify_gap, certify_returns, workers)
    clock = _started(model, step1, time_limit, progress or quiet, proof=proof is not None)
    with clock.in_force(), clock.catching_interrupt():
        frontier = _first_step(model, step1, clock, progress or quiet, share=1.0)
        return with_gap(model, _certified(model, frontier, proof, clock, progress or quiet), clock)


def efficient_surface(
    model: Model,
    goal: Goal,
    *,
    algorithm: str | Algorithm = "hybrid",
    tracer: str = "cvxopt",
    seed: int | None = None,
    workers: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    search: NeighbourhoodSearch | None = None,
    returns: tuple[float, float] | None = None,
    min_gain: float | None = None,
    certify: float | None = None,
    certify_gap: float | None = None,
    certify_returns: tuple[float, float] | None = None,
    progress: Progress | None = None,
) -> Surface:
    """The efficient surface of risk, return and score, under all of the model's limits.

    STEP 1 runs on ``CompositionProblem(model, goal=goal)``, and the neighbourhood search also works under floors on the
    score. Ctrl-C gives the best so far, marked ``frontier.run.cut_short``.

    Args:
        model: the market and its constraints.
        goal: the scores and their direction. Its weight plays no part in the search.
        algorithm, tracer, seed, workers, time_limit, evaluations, search: as for ``efficient_frontier``.
        returns, min_gain, progress: likewise.
        certify, certify_gap, certify_returns: likewise, for the frontier without a limit on the score. To prove
            another slice, call ``certify`` with it.

    Returns:
        The ``Surface``, which answers at any return and any score.

    Example:
        >>> import gasrp_pymoo as gp
        >>> case = gp.demo_case()
        >>> surface = gp.efficient_surface(case.model, case.goal)
        >>> strict = surface.frontier_at(surface.score_range[1] * 0.9)
        >>> print(gp.certify(case.model, strict).certificate)
        proved optimal on the whole range
    """
    step1 = _step1(algorithm, tracer, seed, workers, evaluations, search, _scope(returns, min_gain))
    proof, progress = _request(certify, certify_gap, certify_returns, workers), progress or quiet
    ScoreScale.of(checked_model(model), goal)
    clock = _started(model, step1, time_limit, progress, limits=True, proof=proof is not None)
    with clock.in_force(), clock.catching_interrupt():
        with clock.limited_to(SURFACE_SHARE * clock.seconds):
            run = SurfaceRun.of(model, goal, step1, clock, progress)
        frontier = _certified(model, _within_scope(model, step1, run.frontier, clock), proof, clock, progress)
        surface = run.surface(frontier)
        return replace(surface, frontier=with_gap(model, surface.frontier, clock))


def esg_frontier(
    model: Model,
    goal: Goal,
    *,
    levels: int | Sequence[float] = LEVELS,
    risk_free: float = 0.0,
    algorithm: str | Algorithm = "hybrid",
    tracer: str = "cvxopt",
    seed: int | None = None,
    workers: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    search: NeighbourhoodSearch | None = None,
    min_gain: float | None = None,
    certify: float | None = None,
    certify_gap: float | None = None,
    certify_returns: tuple[float, float] | None = None,
    progress: Progress | None = None,
    frontier: Frontier | None = None,
) -> EsgFrontier:
    """The ESG-efficient frontier (Pedersen, Fitzgibbons and Pomorski, 2021), under all of the model's limits.

    Its frontiers are slices of ``efficient_surface`` at a ladder of floors on the score, or ceilings where lower is
    better, so they never cross. It takes no stretch of ``returns``, since the best Sharpe ratio can lie anywhere. The
    other keywords of ``efficient_frontier`` mean the same here.
    ``time_limit`` is for the whole ladder and ``evaluations`` for each level; ``certify`` is only for the frontier
    without a limit on the score. Ctrl-C gives the levels so far, marked ``cut_short``.

    Args:
        model: the market and its constraints.
        goal: the scores and their direction. Its weight plays no part.
        levels: a list of the limits, in the scores' own units; or how many to take, in even steps from the score of
            the portfolio with the best Sharpe ratio to the best feasible score. If there is no such portfolio, or it
            has the best score already, they start from the worst score along the frontier.
        risk_free: the rate of the Sharpe ratios, as a fraction for the same length of time as the returns. Relative
            to a benchmark they are information ratios, which take off none.
        frontier: one found earlier for this model, to be the one without a limit. It keeps its certificate.
        algorithm, tracer, seed, workers, search, progress: as for ``efficient_frontier``.
        min_gain, certify_gap, certify_returns: likewise.

    Returns:
        An ``EsgFrontier``: a ``Frontier`` for each level, and the best Sharpe ratio against the score.

    Raises:
        InputError: if no portfolio meets a level. The message gives the best feasible score.

    Example:
        >>> import gasrp_pymoo as gp
        >>> market = gp.Market([0.04, 0.08], [[0.01, 0.0], [0.0, 0.04]], names=["wind", "coal"])
        >>> ladder = gp.esg_frontier(gp.Model(market), gp.Goal({"wind": 90, "coal": 30}), levels=3)
        >>> ladder.to_frame()[["score", "sharpe"]].round(3).to_numpy().tolist()
        [[70.0, 0.566], [80.0, 0.52], [90.0, 0.4]]
    """
    step1 = _step1(algorithm, tracer, seed, workers, evaluations, search, _scope(None, min_gain))
    proof = _request(certify, certify_gap, certify_returns, workers)
    ladder = Ladder(checked_model(model), goal, levels, risk_free)
    frontier = None if frontier is None else own_frontier(model, frontier)
    progress = progress or quiet
    clock = _started(model, step1, time_limit, progress, limits=True, proof=proof is not None)
    with clock.in_force(), clock.catching_interrupt():
        found = _climb(ladder, frontier, step1, clock, progress, share=1.0)
        frontier = _certified(model, found.frontier, proof, clock, progress)
        return replace(found, frontier=with_gap(model, frontier, clock))


def solve(
    model: Model,
    goal: Goal,
    preferences: Preferences,
    *,
    algorithm: str | Algorithm = "hybrid",
    tracer: str = "cvxopt",
    seed: int | None = None,
    workers: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    search: NeighbourhoodSearch | None = None,
    returns: tuple[float, float] | None = None,
    min_gain: float | None = None,
    certify: float | None = None,
    certify_gap: float | None = None,
    certify_returns: tuple[float, float] | None = None,
    progress: Progress | None = None,
    frontier: Frontier | None = None,
    weights_algorithm: str | Algorithm = "ga",
    runner: Any = None,
    alternatives: int = ALTERNATIVES,
    esg_levels: int | Sequence[float] | None = None,
    risk_free: float = 0.0,
) -> Result:
    """Both steps: the frontier, and the best portfolio of each composition near the investor's target.

    The keywords of ``efficient_frontier`` mean the same here; STEP 1 gets two thirds of a time limit. Where STEP 1 has
    the neighbourhood search, STEP 2 searches compositions for the goal too.

    With ``certify``, the frontier's proof gets up to half of those seconds, and a proof of the membership the rest.
    That one stops once its ``membership_bound`` is within ``certify_gap`` of the best portfolio.

    Args:
        model: the market and its constraints.
        goal: the assets' scores, and the weight w of responsibility against efficiency.
        preferences: the target return and risk, with their tolerances.
        algorithm, tracer, seed, workers, time_limit, evaluations, search: as for ``efficient_frontier``.
        returns, min_gain, certify, certify_gap, certify_returns, progress: likewise.
        frontier: one found earlier for this model, in place of STEP 1.
        weights_algorithm: STEP 2's: "ga", "de", "pso", "cmaes", or a single-objective pymoo Algorithm.
        runner: a runner from ``pymoo.parallelization`` for STEP 2's runs, such as ``DaskParallelization(client)``.
        alternatives: how many portfolios to seek that differ from the best, and from each other, in a third of their
            weight. 0 saves that search.
        esg_levels: adds the ESG-efficient frontier to STEP 1, with these ``levels`` of ``esg_frontier``.
        risk_free: the rate of its Sharpe ratios, as a fraction for the same length of time as the returns.

    Returns:
        The ``Result``, with the frontier, the ranked portfolios and the alternatives.

    Raises:
        UnreachableTarget: if no portfolio found lies in the investor's box. It carries the frontier.

    Warns:
        InputWarning: if only a stretch of the returns was searched, and the box reaches beyond it.

    Example:
        >>> import gasrp_pymoo as gp
        >>> case = gp.demo_case()
        >>> result = gp.solve(case.model, case.goal, case.preferences)
        >>> round(result.portfolios[0].membership, 4)
        0.6652
    """
    step1 = _step1(algorithm, tracer, seed, workers, evaluations, search, _scope(returns, min_gain))
    proof = _request(certify, certify_gap, certify_returns, workers)
    step2 = Step2(
        weights_algorithm,
        step1.seed,
        workers,
        runner,
        as_in_paper=step1.name == "paper",
        searches=step1.searches,
        alternatives=alternatives,
        min_gain=step1.scope.min_gain,
    )
    check_goal(checked_model(model), goal, preferences)
    frontier = None if frontier is None else own_frontier(model, frontier)
    ladder = None if esg_levels is None else Ladder(model, goal, esg_levels, risk_free)
    if ladder is None and risk_free != 0:
        raise InputError("risk_free is only for the ESG-efficient frontier. Give esg_levels too, or leave it out.")
    if returns is not None and (ladder is not None or frontier is not None):
        raise InputError(NO_STRETCH if ladder else "A given frontier is not searched again. Leave out it or returns.")
    progress = progress or quiet
    clock = _started(model, step1, time_limit, progress, goal=True, limits=ladder is not None, proof=proof is not None)
    with clock.in_force(), clock.catching_interrupt():
        climbed = None
        if ladder is not None:
            climbed = _climb(ladder, frontier, step1, clock, progress, share=STEP1_SHARE)
            frontier = climbed.frontier
        elif frontier is None:
            frontier = _first_step(model, step1, clock, progress, share=STEP1_SHARE)
        left = clock.left
        if proof is not None:
            frontier, proof = _certified_in_part(model, frontier, proof, clock, progress)
        try:
            with clock.limited_to(left):
                result = step2.run(model, goal, preferences, frontier, clock, progress, proof)
        except UnreachableTarget as error:
            result = _completed(model, error.result, climbed, clock)
            raise UnreachableTarget(f"{error}{_doubts(result.frontier)}", result) from None
        if text := beyond_the_stretch(result):
            warnings.warn(text, InputWarning, stacklevel=2)
        return _completed(model, result, climbed, clock)


def warm_up(
    model: Model, *, workers: int = 1, progress: Progress = quiet, limits: bool = False, **features: bool
) -> None:
    """Compile, or load, all that a run needs, so that its time is spent on searching.

    ``search``, ``goal`` and ``proof`` say what the run has. ``limits`` is for one that adds limits to the model's own.
    """
    features["limits"] = limits or has_limits(universe_of(model))
    prepare([name for name, wanted in features.items() if wanted], workers, progress)


def _step1(
    algorithm: str | Algorithm,
    tracer: str,
    seed: int | None,
    workers: int,
    evaluations: int | None,
    search: NeighbourhoodSearch | None,
    scope: Scope,
) -> Step1:
    seed = next(each for each in (seed, own_seed(algorithm), DEFAULT_SEED) if each is not None)
    step1 = Step1(algorithm, tracer, seed, workers, evaluations, search, scope=scope)
    step1.warn_of_replaced_settings()
    return step1


def _scope(returns: tuple[float, float] | None, min_gain: float | None) -> Scope:
    return Scope(
        WHOLE.returns if returns is None else stretch(returns, "The returns to search"),
        None if min_gain is None else fraction(min_gain, "min_gain"),
    )


def _started(model: Model, step1: Step1, time_limit: float | None, progress: Progress, **features: bool) -> Clock:
    checked_model(model)
    clock = Clock(time_limit)
    warm_up(model, workers=step1.workers, progress=progress, search=step1.searches, **features)
    step1.warm_up()
    clock.restart()
    return clock


def _first_step(model: Model, step1: Step1, clock: Clock, progress: Progress, *, share: float) -> Frontier:
    with clock.limited_to(share * clock.seconds):
        frontier = step1.run(model, clock, progress)
    return _within_scope(model, step1, frontier, clock)


def _within_scope(model: Model, step1: Step1, frontier: Frontier, clock: Clock) -> Frontier:
    """The frontier with its time limit noted, once it is seen to reach the returns that were to be searched."""
    if (low := step1.scope.asked(parabolas_of(frontier))[0]) > frontier.return_range[1] and best_for(model)[1]:
        raise InputError(
            f"No portfolio has a return of {low:g}; the greatest is {frontier.return_range[1]:.6g}. Give the returns "
            "to search as fractions, so 0.08 for 8%."
        )
    return replace(frontier, run=replace(frontier.run, time_limit=clock.seconds if clock.seconds < np.inf else None))


def _climb(
    ladder: Ladder, frontier: Frontier | None, step1: Step1, clock: Clock, progress: Progress, *, share: float
) -> EsgFrontier:
    if frontier is not None and (only := only_searched(frontier)):
        raise InputError(f"{only} The best Sharpe ratio can lie at any return; give a whole frontier, or none.")
    ladder.check_levels()
    seconds = share * clock.seconds
    step1 = replace(step1, evaluations=step1.evaluations and step1.evaluations * (ladder.count + 1))
    with clock.limited_to(LADDER_SHARES[0] * seconds):
        run = SurfaceRun.of(ladder.model, ladder.goal, step1, clock, progress)
    frontier = frontier or _within_scope(ladder.model, step1, run.frontier, clock)
    with clock.limited_to(max(seconds - clock.elapsed, 0.0)):
        levels = ladder.levels_above(frontier)
        with clock.limited_to(LADDER_SHARES[1] * clock.left):
            run.visit(map(ladder.scale.scaled, levels), clock)
        return ladder.read_off(run.surface(frontier), levels, clock, progress)


def _completed(model: Model, result: Result, ladder: EsgFrontier | None, clock: Clock) -> Result:
    """STEP 2 and the certificate can only have improved the frontier, so it still lies above those of the ladder."""
    frontier = with_gap(model, result.frontier, clock)
    return replace(result, frontier=frontier, esg_frontier=ladder and replace(ladder, frontier=frontier))


def _doubts(frontier: Frontier) -> str:
    """Why a box that the frontier does not reach may yet hold portfolios."""
    text = " The search was cut short, so more time may be enough." * frontier.run.cut_short
    return f"{text} {only} Search more." if (only := only_searched(frontier)) else text


def _request(
    seconds: float | None, gap: float | None, returns: tuple[float, float] | None, workers: int
) -> Request | None:
    if seconds is None and (gap is not None or returns is not None):
        raise InputError(
            "A gap or a range of returns is only for a proof. Give certify, its seconds, or leave them out."
        )
    return None if seconds is None else Request(positive(seconds, "certify"), gap, returns, workers)


def _certified(model: Model, frontier: Frontier, proof: Request | None, clock: Clock, progress: Progress) -> Frontier:
    return frontier if proof is None else prove(model, frontier, proof, clock, progress)


def _certified_in_part(
    model: Model, frontier: Frontier, proof: Request, clock: Clock, progress: Progress
) -> tuple[Frontier, Request]:
    """The frontier's proof on its share of the time, and what is left for the membership's."""
    share, before = FRONTIER_PROOF_SHARE * proof.seconds, clock.elapsed
    proved = prove(model, frontier, replace(proof, seconds=share), clock, progress)
    rest = replace(proof, seconds=proof.seconds - min(clock.elapsed - before, share))
    return replace(proved, run=replace(proved.run, certify=proof.seconds)), rest
