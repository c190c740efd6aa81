"""Moments for assets that belong to a benchmark, but whose histories are too short to share in the estimate.

Each is taken for a multiple of the other assets' average plus an independent residual, by regression on the returns
that it has. So it costs the others no date, and the covariance stays positive semidefinite.
"""

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.model.market.factors import Factors
from gasrp_pymoo.model.market.history import History

_FEWEST_RETURNS = 12
"""An asset with fewer returns than this gets a beta of 1 and a typical residual variance, without regression."""


def with_short_histories(
    history: History, what: str, short: Bools, mean: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """The moments of all of a history's assets, from those of the assets that are not ``short``."""
    multiples, residuals = _regressions(history, what, short, covariance)
    loadings = np.eye(len(short))[:, ~short]
    loadings[short] = multiples[short, None] / len(mean)
    joint = loadings @ covariance @ loadings.T + np.diag(residuals)
    return _means(short, mean), (joint + joint.T) / 2


def factors_with_short_histories(
    history: History, what: str, short: Bools, mean: Floats, covariance: Floats, factors: Factors
) -> tuple[Floats, Factors]:
    """The mean and the factor model of all of a history's assets, from those of the assets that are not ``short``.

    So that the result is a factor model too, a short asset is correlated with the others only through the factors.
    """
    multiples, residuals = _regressions(history, what, short, covariance)
    loadings = np.outer(multiples, factors.loadings.mean(axis=0))
    specific = residuals + multiples**2 * factors.specific_variances.mean() / len(mean)
    loadings[~short], specific[~short] = factors.loadings, factors.specific_variances
    return _means(short, mean), factors._replace(loadings=loadings, specific_variances=specific)


def _regressions(history: History, what: str, short: Bools, covariance: Floats) -> tuple[Floats, Floats]:
    """Each short asset's beta on the other assets' average, and its residual variance. Both are 0 for the others."""
    values = history.values[~np.isnan(history.values[:, ~short]).any(axis=1)]
    returns = values[1:] / np.where(values > 0, values, np.nan)[:-1] - 1 if what == "prices" else values
    average, variance = returns[:, ~short].mean(axis=1), covariance.mean()
    multiples, residuals = np.zeros(len(short)), np.zeros(len(short))
    for column in np.flatnonzero(short):
        known = ~np.isnan(returns[:, column])
        multiple, residual = 1.0, max(np.median(covariance.diagonal()) - variance, 0)
        if known.sum() >= _FEWEST_RETURNS and np.ptp(average[known]) > 0:
            (of_average, shared), (_, own) = np.cov(average[known], returns[known, column])
            multiple = shared / of_average
            residual = max(own / of_average - multiple**2, 0) * variance
        multiples[column], residuals[column] = multiple, residual
    return multiples, residuals


def _means(short: Bools, mean: Floats) -> Floats:
    means = np.full(len(short), mean.mean())
    means[~short] = mean
    return means
