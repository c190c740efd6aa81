"""A diagonal D that leaves H - D positive definite. The perspective bound is as strong as D is large."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from gasrp_pymoo._types import Floats
from gasrp_pymoo.clock import out_of_time
from gasrp_pymoo.frontier.parabolas import START
from gasrp_pymoo.frontier.proof.relaxation import SHIFT
from gasrp_pymoo.frontier.qp.tracers import trace_in_time
from gasrp_pymoo.model.market.market import factors_of
from gasrp_pymoo.model.model import Model, universe_of
from gasrp_pymoo.model.universe import Universe

SPECIFIC_SHARE = 0.999
"""The share of a factor model's specific variances that goes into D. The rest keeps H - D away from singular."""

LEAST_IMPORTANCE = 0.15
"""The least importance of an asset, as a share of the greatest. One with too small an entry of D would look cheap, and
draw weight."""

MOST_SPLIT = 400
"""The most assets that get an entry of D. Each adds a variable to every node, and the cost of finding D is cubic."""

CONDITION = 1e-9
"""A matrix whose Cholesky pivots span more than this counts as singular, and has no diagonal to spare."""

BARRIERS = (1.0, 0.2, 0.04, 0.008, 0.0015)
"""The barrier's weights, in turn. The last keeps H - D away from singular."""

HALVINGS = 20
"""The most halvings of a step that would leave the definite matrices. If none will do, d stays where it is."""


class Split(NamedTuple):
    """D, and the t for which H - D - t 1' - 1 t' is positive semidefinite. As weights sum to 1, t is a linear term."""

    diagonal: Floats
    linear: Floats


def factor_split(model: Model) -> Split | None:
    """The specific variances, if the market has a factor model.

    Against a benchmark, the covariance differs from the market's own by just such a linear term.
    """
    if (factors := factors_of(model.market)) is None:
        return None
    linear = (universe_of(model).covariance.diagonal() - model.market.covariance.diagonal()) / 2
    return Split(SPECIFIC_SHARE * factors.specific_variances, linear)


def perspective_diagonal(universe: Universe, least: float, top: float) -> Floats:
    """The diagonal for a scaled market, chosen for the returns from ``least`` to ``top``."""
    return diagonal_split(universe.covariance + SHIFT, lambda: _importance(universe, least, top))


def _importance(universe: Universe, least: float, top: float) -> Floats:
    """How much each asset matters to the bound: by its weight, without buy-ins or counts, at the hard low returns."""
    n = len(universe.mean)
    if (curve := trace_in_time(universe._replace(lower=np.zeros(n)), np.arange(n))) is None:
        return np.ones(n)
    returns = least + (top - least) * np.linspace(0, 0.7, 12) ** 2
    corners = np.minimum(np.searchsorted(curve.parabolas[:, START], returns), len(curve.corners) - 1)
    importance = np.sqrt(np.maximum(curve.corners[corners].mean(axis=0), 0))
    return importance + LEAST_IMPORTANCE * importance.max()


def diagonal_split(hessian: Floats, rate_assets: Callable[[], Floats]) -> Floats:
    """The d that about maximises ``importance @ sqrt(d)``, which is how the bound depends on it.

    ``rate_assets`` gives the importance, above zero; it is not called for a singular matrix, whose d is zero. So
    it is when the time is up, since no node will be bounded then.
    """
    nothing = np.zeros(len(hessian))
    try:
        diagonal = nothing if out_of_time() else _split(hessian, rate_assets)
    except LinAlgError:
        return nothing
    return diagonal if not out_of_time() and _is_definite(hessian - np.diag(diagonal)) else nothing


def _split(hessian: Floats, rate_assets: Callable[[], Floats]) -> Floats:
    factor, diagonal = cho_factor(hessian), np.zeros(len(hessian))
    pivots = factor[0].diagonal() ** 2
    if pivots.min() < CONDITION * pivots.max():
        return diagonal
    importance = rate_assets()
    if out_of_time():
        return diagonal
    chosen = np.argsort(-importance, kind="stable")[:MOST_SPLIT]
    # H - D is positive definite exactly when the Schur complement on the chosen assets, less D, is.
    picks = np.zeros((len(hessian), len(chosen)))
    picks[chosen, np.arange(len(chosen))] = 1
    inverse = cho_solve(factor, picks)[chosen]
    scale = inverse.diagonal() ** -0.5
    complement = np.linalg.inv(inverse * np.outer(scale, scale))
    weights = importance[chosen] * scale
    diagonal[chosen] = scale**2 * _barrier_path((complement + complement.T) / 2, weights / weights.mean())
    return diagonal


def _barrier_path(matrix: Floats, weights: Floats) -> Floats:
    """Newton's method on ``weights @ sqrt(d) + barrier * log det(matrix - D)``."""
    d = np.full(len(matrix), 0.5 * np.linalg.eigvalsh(matrix)[0])
    if not d[0] > 0:
        return np.zeros(len(matrix))
    for barrier in BARRIERS:
        for _ in range(8):
            if out_of_time():
                return d
            inverse = np.linalg.inv(matrix - np.diag(d))
            gradient = weights / (2 * np.sqrt(d)) - barrier * inverse.diagonal()
            step = np.linalg.solve(barrier * inverse**2 + np.diag(weights / (4 * d**1.5)), gradient)
            decrement = gradient @ step / barrier
            step = np.maximum(step, -0.8 * d)
            trials = (step / 2**halving for halving in range(HALVINGS))
            d = d + next((trial for trial in trials if _is_definite(matrix - np.diag(d + 1.2 * trial))), 0.0)
            if decrement < 0.5:
                break
    return d


def _is_definite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except LinAlgError:
        return False
    return True
