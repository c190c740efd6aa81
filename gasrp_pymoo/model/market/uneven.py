"""The moments of one period, from prices whose returns span different numbers of periods.

With independent periods, a return over k of them has k times the mean and k times the covariance of one, once its
compounding is taken out.
"""

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.model.market.history import History
from gasrp_pymoo.model.market.trading_calendar import Calendar


def one_period_deviations(returns: Floats, spans: Floats) -> Floats:
    """Each return's deviation from its mean, at the size of one period: (r - k m) / sqrt(k).

    These are the residuals of weighted least squares, so their products sum to T - 1 times the covariance on average,
    as those of plain deviations do. ``returns`` has shape (T, assets) and ``spans``, the k of each, shape (T,).
    """
    k = spans[:, None]
    sums = _uncompounded(returns, k)
    return (sums - k * sums.sum(axis=0) / k.sum()) / np.sqrt(k)


def one_period_means(prices: History, calendar: Calendar, shared: Ints, variances: Floats) -> Floats:
    """Each asset's mean from all of its own prices between the first and the last of the ``shared`` rows.

    So one asset's gap leaves the others' means as they are. Within a gap of k periods the returns would have varied,
    which makes their sum greater than that of k equal ones, by (k - 1) / 2 times the variance on average.
    """
    means, periods = np.empty(len(prices.names)), calendar.spans(shared).sum()
    for all_rows, columns in prices.calendars():
        rows = all_rows[(shared[0] <= all_rows) & (all_rows <= shared[-1])]
        values, k = prices.values[np.ix_(rows, columns)], calendar.spans(rows)
        total = _uncompounded(values[1:] / values[:-1] - 1, k[:, None]).sum(axis=0)
        means[columns] = (total + (k[k >= 2] - 1).sum() * variances[columns] / 2) / periods
    return means


def _uncompounded(returns: Floats, k: Floats) -> Floats:
    """The sum of the k equal returns that compound to each return over two periods or more."""
    return np.where(k >= 2, k * np.expm1(np.log1p(returns) / np.maximum(k, 1)), returns)
