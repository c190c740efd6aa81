"""Moments for assets that belong to a benchmark, but whose histories are too short to share in the estimate.

Each is taken for a multiple of the other assets' average plus an independent residual, by regression on the returns
that it has. So it costs the others no date, and the covariance stays positive semidefinite.
"""

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.model.market.history import History

_FEWEST_RETURNS = 12
"""An asset with fewer is taken to be like the typical one: a multiple of 1, with the median residual."""


def with_short_histories(
    history: History, what: str, short: Bools, mean: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """The moments of all of a history's assets, from those of the assets that are not ``short``."""
    values = history.values[~np.isnan(history.values[:, ~short]).any(axis=1)]
    returns = values[1:] / np.where(values > 0, values, np.nan)[:-1] - 1 if what == "prices" else values
    average, variance = returns[:, ~short].mean(axis=1), covariance.mean()
    loadings, residuals = np.eye(len(short))[:, ~short], np.zeros(len(short))
    for column in np.flatnonzero(short):
        known = ~np.isnan(returns[:, column])
        multiple, residual = 1.0, max(np.median(covariance.diagonal()) - variance, 0)
        if known.sum() >= _FEWEST_RETURNS and np.ptp(average[known]) > 0:
            (of_average, shared), (_, own) = np.cov(average[known], returns[known, column])
            multiple = shared / of_average
            residual = max(own / of_average - multiple**2, 0) * variance
        loadings[column], residuals[column] = multiple / len(mean), residual
    means, joint = np.full(len(short), mean.mean()), loadings @ covariance @ loadings.T + np.diag(residuals)
    means[~short] = mean
    return means, (joint + joint.T) / 2
