"""How far a frontier can be from the best, by a bound that takes no search. A result that is cut short says so."""

from dataclasses import replace

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.clock import Clock, out_of_time
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of, searched
from gasrp_pymoo.frontier.optimality import NO_VARIANCE, RETURN_SLACK
from gasrp_pymoo.frontier.parabolas import END, RETURN_ROUNDING
from gasrp_pymoo.frontier.proof.diagonal import factor_split
from gasrp_pymoo.frontier.proof.factor_dual import FactorDual
from gasrp_pymoo.frontier.qp.tracers import convex_curve
from gasrp_pymoo.frontier.qp.weights import top
from gasrp_pymoo.model.market.market import factors_of
from gasrp_pymoo.model.model import Model, best_for, universe_of
from gasrp_pymoo.model.universe import Universe, least_return, return_scale

SECONDS, SHARE = 0.15, 0.08
"""The time for the bound: these seconds, and this share of the time that the run has had."""

USUAL_DELAY, LEAST_SECONDS = 0.25, 0.01
"""A run may take USUAL_DELAY seconds to stop, plus half of SHARE of its time. Any longer delay is taken off the time
for the bound, down to LEAST_SECONDS."""

POINTS = 1000
"""Evenly spread returns at which the gap is taken, besides those on both sides of each arc's end."""

SOME_SPECIFIC = 1e-6
"""A factor model whose specific variances are all below this share of the greatest variance has no diagonal to use."""

TANGENTS = 40
"""The most tangents that make up a factor model's bound."""


def with_gap(model: Model, frontier: Frontier, clock: Clock) -> Frontier:
    """The frontier, with its ``run.gap`` if it was cut short and no certificate gives a gap already."""
    if not frontier.run.cut_short or (frontier.certificate and np.isfinite(frontier.certificate.gap)):
        return frontier
    if not _reaches_far_enough(model, frontier):
        return replace(frontier, run=replace(frontier.run, gap=None))
    delay = max(clock.overdue - USUAL_DELAY - SHARE / 2 * clock.elapsed, 0.0)
    with Clock(max(SECONDS + SHARE * clock.elapsed - delay, LEAST_SECONDS)).in_force():
        return replace(frontier, run=replace(frontier.run, gap=quick_gap(model, frontier)))


def _reaches_far_enough(model: Model, frontier: Frontier) -> bool:
    """Whether it has every return that was asked for. The search for the greatest may have been cut short too."""
    high, (y, is_greatest), universe = frontier.return_range[1], best_for(model), universe_of(model)
    if frontier.run.returns is not None and frontier.run.returns[1] < high:
        return True
    return is_greatest and top(universe, y) <= high + RETURN_SLACK * return_scale(universe)


def quick_gap(model: Model, frontier: Frontier) -> float | None:
    """The greatest share by which the variance is above the bound, on the returns searched. None if there is none."""
    universe, ends = universe_of(model), parabolas_of(frontier)[:, END]
    # Below its own least return the frontier is flat, and a better one goes on falling.
    low, high = searched(frontier)
    low = least_return(universe) if low == frontier.return_range[0] else low
    beyond = ends + 10 * RETURN_ROUNDING * return_scale(universe)
    returns = np.unique(np.clip([*np.linspace(low, high, POINTS), *ends, *beyond], low, high))
    no_risk = NO_VARIANCE * universe.covariance.diagonal().max()
    variances = frontier.variance_at(returns)
    factors, split = factors_of(model.market), factor_split(model)
    least_specific = SOME_SPECIFIC * universe.covariance.diagonal().max()
    if factors and split and split.diagonal[universe.allowed].max() > least_specific:
        bounds = _tangents(FactorDual(universe, split, factors.root()), returns, variances * (variances > no_risk))
    else:
        bounds = _convex(universe, returns)
    risky = variances > no_risk
    if (bounds[risky] <= 0).any():
        return None
    return float((variances[risky] / bounds[risky]).max(initial=1.0) - 1)


def _convex(universe: Universe, returns: Floats) -> Floats:
    """The variances of the convex frontier, or zeros if the time runs out."""
    curve = convex_curve(universe)
    return 0 * returns if curve is None else curve.variances_at(np.minimum(returns, curve.parabolas[-1, END]))


def _tangents(dual: FactorDual, returns: Floats, variances: Floats) -> Floats:
    """The greatest of some tangents to the perspective bound, each laid where the gap is greatest so far."""
    bounds, untried = np.zeros(len(returns)), variances > 0
    while untried.any() and (~untried & (variances > 0)).sum() < TANGENTS and not out_of_time():
        worst = np.flatnonzero(untried)[(bounds[untried] / variances[untried]).argmin()]
        value, slope = dual.tangent(returns[worst], variances[worst])
        bounds, untried[worst] = np.maximum(bounds, value + slope * (returns - returns[worst])), False
    return bounds
