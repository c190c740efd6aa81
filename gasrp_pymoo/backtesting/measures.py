"""Measures of realised returns. ``per_year`` is the periods in a year, or 1 to leave them per period."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

Z_95 = 1.959964
"""Standard errors on either side of an estimate, for an interval of 95%."""


def wealth_of(returns: "pd.DataFrame") -> "pd.DataFrame":
    """What 1 has grown to by the end of each period."""
    return (1 + returns).cumprod()


def drawdown_of(returns: "pd.DataFrame") -> "pd.DataFrame":
    """The share of the highest wealth so far, the first 1 included, that has been lost."""
    wealth = wealth_of(returns)
    return 1 - wealth / wealth.cummax().clip(lower=1)


def realised(returns: "pd.DataFrame", per_year: float, risk_free: float) -> dict[str, "pd.Series"]:
    """The realised measures of each strategy's column. Those against the benchmark are NaN if it has no column."""
    sharpe, error = _sharpe(returns - risk_free / per_year)
    measures = {
        "return": returns.mean() * per_year,
        "risk": returns.std() * per_year**0.5,
        "growth": (1 + returns).prod(min_count=1) ** (per_year / returns.count()) - 1,
        "max_drawdown": drawdown_of(returns).max(),
        "sharpe": sharpe * per_year**0.5,
        "sharpe_error": error * per_year**0.5,
    }
    excess = returns.sub(returns.get("benchmark", np.nan), axis=0)
    gain = returns.sub(returns["efficient"], axis=0)
    return measures | {
        "excess_return": excess.mean() * per_year,
        "tracking_error": excess.std() * per_year**0.5,
        "over_efficient": gain.mean() * per_year,
        "over_efficient_error": gain.sem() * per_year,
    }


def _sharpe(excess: "pd.DataFrame") -> tuple["pd.Series", "pd.Series"]:
    """The Sharpe ratio per period, and its standard error for independent returns of any skewness and kurtosis.

    By the delta method, its variance is (1 - skewness * ratio + (kurtosis - 1) / 4 * ratio^2) / (T - 1).
    """
    deviations, risk = excess - excess.mean(), excess.std()
    ratio, standard = excess.mean() / risk.where(risk > 0), deviations / excess.std(ddof=0)
    variance = 1 - (standard**3).mean() * ratio + ((standard**4).mean() - 1) / 4 * ratio**2
    return ratio, (variance.clip(lower=0) / (excess.count() - 1)) ** 0.5
