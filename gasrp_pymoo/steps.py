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
from gasrp_pymoo.clock import Clock, Progress, checked_progress, quiet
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
"""STEP 1's share of a time limit for both steps."""

FRONTIER_PROOF_SHARE = 1 / 2
"""The frontier's share of the time to certify, where the membership is proved too."""

SURFACE_SHARE = 0.8
"""The search's share of a surface's time limit. The rest is for tracing its pool once more."""

LADDER_SHARES = 0.6, 0.3
"""The share of a ladder's time for the search of the surface; and the share of the rest for the search at its
levels."""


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
    """STEP 1: find the efficient frontier as exact arcs.

    A time limit or Ctrl-C, in any phase, gives the best frontier so far. It is marked ``run.cut_short``, and its
    ``run.gap`` says how far it can be from the best.

    Args:
        model: the market and its constraints.
        algorithm: a name, or a pymoo ``Algorithm`` that has not been run. The names are ``"hybrid"``, which is the
            paper's algorithm with the neighbourhood search; ``"paper"``; and pymoo's ``"nsga2"``, ``"smsemoa"``,
            ``"nsga3"``, ``"moead"``, ``"agemoea"``, ``"rvea"`` and ``"spea2"``. Append ``"+search"`` to a name to add
            the neighbourhood search. An ``Algorithm`` is copied, and the copy that ran becomes the frontier's
            ``algorithm``. Its own ``seed`` and ``termination`` are used, and so are the settings of its ``ArcArchive``.
        tracer: ``"cvxopt"`` starts each curve from a CVXOPT QP. ``"compiled"`` gives the same curves sooner.
        seed: a whole number from 0. The same seed gives the same result on any number of workers, unless the run is cut
            short. The default is the algorithm's own seed if it has one, and else 1.
        workers: the number of cores to use. A script needs no ``__main__`` guard.
        time_limit: the seconds after which the search is cut short; by default there is no limit. Compiling and
            ``certify`` do not count.
        evaluations: a budget, as the number of compositions traced, in place of the algorithm's own termination.
            Without either, pymoo's algorithms stop at 8,000, or at 50,000 with the neighbourhood search.
        search: a ``NeighbourhoodSearch``, to add the search to an algorithm or to replace its default settings. It
            brings its own ``workers``.
        returns: the least and the greatest return to search, as fractions; by default all. Either may be infinite: an
            index fund wants the low end, such as ``(-math.inf, 0.02)``. The frontier still has feasible portfolios at
            the other returns, but they can be far from efficient. It needs the neighbourhood search.
        min_gain: the least share of variance that is worth searching for. The default is 0 with up to 32 holdings or 50
            assets, and rises to 0.001 for a fund of 50 holdings among 150 assets. With 0 a fund can take minutes. It
            needs the neighbourhood search.
        certify: the seconds to spend afterwards on a certificate, as the function ``certify`` does; by default none.
        certify_gap: the gap at which that proof stops, as a share of variance. The default proves the frontier optimal.
        certify_returns: the least and the greatest return that it covers. The default is the returns searched.
        progress: a function that is called as ``progress(stage, fraction)``, with the name of the stage and the
            fraction of it that is done, or ``None`` where that is not known.

    Returns:
        The ``Frontier``. Its returns are net of costs, and relative to the benchmark if the model is.

    Raises:
        InputError: for a bad argument, or if ``returns`` lie above every portfolio's.

    Warns:
        InputWarning: if ``seed`` or ``evaluations`` takes the place of the algorithm's own seed or termination.

    Example:
        >>> import gasrp_pymoo as gp
        >>> len(gp.efficient_frontier(gp.demo_case().model).arcs)
        24
    """
    step1 = _step1(algorithm, tracer, seed, workers, evaluations, search, _scope(returns, min_gain))
    proof = _request(certify, certify_gap, certify_returns, workers)
    progress = checked_progress(progress)
    clock = _started(model, step1, time_limit, progress, proof=proof is not None)
    with clock.in_force(), clock.catching_interrupt():
        frontier = _first_step(model, step1, clock, progress, share=1.0)
        return with_gap(model, _certified(model, frontier, proof, clock, progress), clock)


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
    """Find the efficient surface of risk, return and score, under all of the model's limits.

    STEP 1 runs on ``CompositionProblem(model, goal=goal)``, and the neighbourhood search also works under floors on the
    score. With any algorithm, the composition with the best score joins the surface. A time limit or Ctrl-C gives the
    best surface so far, marked ``frontier.run.cut_short``.

    Args:
        model: the market and its constraints.
        goal: the scores and their direction. Its weight plays no part in the search.
        algorithm, tracer, seed, workers, evaluations, search, returns, min_gain, progress: as for
            ``efficient_frontier``.
        time_limit: in seconds. The search gets four fifths, and the rest is for tracing what it found.
        certify, certify_gap, certify_returns: as for ``efficient_frontier``. They prove the frontier without a limit on
            the score. To prove another slice, pass it to the function ``certify``.

    Returns:
        The ``Surface``, which answers at any return and any score.

    Raises:
        InputError: for a bad argument, or if ``returns`` lie above every portfolio's.

    Example:
        >>> import gasrp_pymoo as gp
        >>> case = gp.demo_case()
        >>> surface = gp.efficient_surface(case.model, case.goal)
        >>> strict = surface.frontier_at(surface.score_range[1] * 0.9)
        >>> print(gp.certify(case.model, strict).certificate)
        proved optimal on the whole range
    """
    step1 = _step1(algorithm, tracer, seed, workers, evaluations, search, _scope(returns, min_gain))
    proof, progress = _request(certify, certify_gap, certify_returns, workers), checked_progress(progress)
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
    """Find the ESG-efficient frontier (Pedersen, Fitzgibbons and Pomorski, 2021), under all of the model's limits.

    This is the best Sharpe ratio against the score. Its frontiers are slices of ``efficient_surface`` at a ladder of
    floors on the score, or ceilings where lower is better, so they never cross. Each level is searched once more. Their
    paper fixes the score; a floor gives the efficient half of that curve, from its peak to the best score.

    It takes no ``returns``, since the best Sharpe ratio can lie at any return. A time limit or Ctrl-C gives the levels
    so far, marked ``cut_short``.

    Args:
        model: the market and its constraints.
        goal: the scores and their direction. Its weight plays no part.
        levels: a list of the limits, in the scores' own units; or how many to take, at least 2. Those go in even steps
            from the score of the portfolio with the best Sharpe ratio to the best feasible score. If there is no such
            portfolio, or it has the best score already, they start from the worst score along the frontier. Such a
            level is eased by up to 1e-5 of the scores' spread if it can be met only within rounding.
        risk_free: the rate of the Sharpe ratios, as a fraction for the same length of time as the returns. Relative
            to a benchmark the ratios are information ratios, and the rate is not used.
        algorithm, tracer, seed, workers, search, min_gain, progress: as for ``efficient_frontier``.
        time_limit: the seconds for the whole ladder.
        evaluations: the search of the surface gets this budget once for each level, and once more.
        certify, certify_gap, certify_returns: as for ``efficient_frontier``. They prove only the frontier without a
            limit on the score.
        frontier: one found earlier for this model, on all returns, to be the frontier without a limit on the score. It
            is checked as in ``solve``.

    Returns:
        An ``EsgFrontier``: a ``Frontier`` for each level, and the best Sharpe ratio against the score.

    Raises:
        InputError: for a bad argument, or if no portfolio meets a level. The message then gives the best score.

    Warns:
        InputWarning: if ``risk_free`` is given for a model that is relative to a benchmark.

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
    progress = checked_progress(progress)
    clock = _started(model, step1, time_limit, progress, limits=True, proof=proof is not None)
    with clock.in_force(), clock.catching_interrupt():
        found = _ladder_of_frontiers(ladder, frontier, step1, clock, progress, share=1.0)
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
    """Run both steps: find the frontier, and rank the best portfolio of each composition near the investor's target.

    Where STEP 1 has the neighbourhood search, STEP 2 searches compositions for the goal too. The name ``"paper"`` as
    the algorithm also selects the paper's STEP 2. A time limit or Ctrl-C, in any phase, gives the best result so far,
    marked ``cut_short``.

    Args:
        model: the market and its constraints.
        goal: the assets' scores, and the weight w of responsibility against efficiency.
        preferences: the target return and risk, with their tolerances. They define the investor's box.
        algorithm, tracer, seed, workers, evaluations, search, min_gain, progress: as for ``efficient_frontier``.
        time_limit: the seconds for both steps, of which STEP 1 gets two thirds.
        returns: as for ``efficient_frontier``. The box should lie within them. They cannot go with ``frontier`` or
            ``esg_levels``.
        certify: the seconds for two proofs. The frontier's certificate gets up to half, and the result's
            ``membership_bound`` the rest.
        certify_gap: the gap at which both proofs stop: a share of variance for the frontier, and the distance of
            ``membership_bound`` from the best portfolio's membership.
        certify_returns: as for ``efficient_frontier``.
        frontier: one found earlier for this model, in place of STEP 1. Another model's is refused. Its certificate is
            kept, unless the limits or the market have changed.
        weights_algorithm: STEP 2's algorithm on the weights of each composition: ``"ga"``, ``"de"``, ``"pso"`` or
            ``"cmaes"``, which start from the best weights known; or a single-objective pymoo ``Algorithm``, which is
            copied and gets no warm start.
        runner: a runner from ``pymoo.parallelization`` for STEP 2's runs, such as ``DaskParallelization(client)``.
        alternatives: how many portfolios to seek that differ from the best, and from each other, in at least a third of
            their weight. 0 saves that search.
        esg_levels: adds the ESG-efficient frontier to STEP 1, and so to the result and its report. It means what
            ``levels`` does in ``esg_frontier``.
        risk_free: the rate of its Sharpe ratios, as a fraction for the same length of time as the returns. It needs
            ``esg_levels``.

    Returns:
        The ``Result``, with the frontier, the ranked portfolios and the alternatives.

    Raises:
        UnreachableTarget: if no portfolio found lies in the box. The message says what the frontier offers, and the
            error's ``result`` holds that frontier.
        InputError: for any other bad argument.

    Warns:
        InputWarning: if the box reaches beyond the ``returns`` searched, or a given frontier's certificate is dropped.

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
    progress = checked_progress(progress)
    clock = _started(model, step1, time_limit, progress, goal=True, limits=ladder is not None, proof=proof is not None)
    with clock.in_force(), clock.catching_interrupt():
        esg = None
        if ladder is not None:
            esg = _ladder_of_frontiers(ladder, frontier, step1, clock, progress, share=STEP1_SHARE)
            frontier = esg.frontier
        elif frontier is None:
            frontier = _first_step(model, step1, clock, progress, share=STEP1_SHARE)
        left = clock.left
        if proof is not None:
            frontier, proof = _certified_in_part(model, frontier, proof, clock, progress)
        try:
            with clock.limited_to(left):
                result = step2.run(model, goal, preferences, frontier, clock, progress, proof)
        except UnreachableTarget as error:
            result = _completed(model, error.result, esg, clock)
            raise UnreachableTarget(f"{error}{_why_more_may_exist(result.frontier)}", result) from None
        if text := beyond_the_stretch(result):
            warnings.warn(text, InputWarning, stacklevel=2)
        return _completed(model, result, esg, clock)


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


def _ladder_of_frontiers(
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
    """The result with its gap, and with the ladder.

    STEP 2 and the proof can only have improved the frontier, so it still bounds those of the ladder.
    """
    frontier = with_gap(model, result.frontier, clock)
    return replace(result, frontier=frontier, esg_frontier=ladder and replace(ladder, frontier=frontier))


def _why_more_may_exist(frontier: Frontier) -> str:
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
