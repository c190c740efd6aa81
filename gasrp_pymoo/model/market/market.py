"""The market: expected returns and their covariance (section 2.2)."""

from collections.abc import Iterable, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.market.covariance import checked_covariance
from gasrp_pymoo.model.market.estimate import Sample, moments, prepared
from gasrp_pymoo.model.market.estimators import estimator_of
from gasrp_pymoo.model.market.factors import Factors
from gasrp_pymoo.model.market.frames import as_history
from gasrp_pymoo.model.market.joining import joined_factors, joined_moments
from gasrp_pymoo.model.market.short_histories import factors_with_short_histories, with_short_histories
from gasrp_pymoo.model.notes import Note, counted, listed, raise_warnings
from gasrp_pymoo.model.per_asset import per_asset
from gasrp_pymoo.model.values import first_true, positions, positive


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Market:
    """Assets with their mean returns and covariance. It cannot be changed once it is made.

    Give the moments here, give a factor model to :meth:`from_factors`, or estimate them with :meth:`from_prices` or
    :meth:`from_returns`. Returns are fractions (0.1 is 10%), for any one length of time; every return and risk in a
    result is for that same length.

    Args:
        mean: the expected returns: an array of shape (n,), or a Series or mapping by asset.
        covariance: the covariance of the returns: an array of shape (n, n), or a DataFrame labelled by asset on both
            axes. It may be singular.
        names: the n assets, in the order of the arrays. The default is the labels, or else "1" to "n".
        periods_per_year: multiplies the mean and the covariance, which makes them yearly: 12 if they are monthly, and 1
            if they are yearly already. The default leaves them as they are, for a length of time that is not known.

    Attributes:
        names: the assets, as a tuple of text.
        mean: the expected returns, as a read-only array of shape (n,) in the order of ``names``.
        covariance: their covariance, as a read-only array of shape (n, n) in the same order.
        notes: a tuple of ``Note``, on what was read, dropped and assumed.
        periods_per_year: as it was given, or None. Where it is known, the mean and the covariance are yearly.

    Raises:
        InputError: if the labels do not join, or the covariance is asymmetric or indefinite beyond rounding.

    Example:
        >>> import gasrp_pymoo as gp
        >>> gp.Market([0.05, 0.08], [[0.01, 0.002], [0.002, 0.04]], names=["bonds", "shares"])
        <Market of 2 assets: bonds, shares>
    """

    names: tuple[str, ...]
    mean: Floats
    covariance: Floats
    notes: tuple[Note, ...]
    periods_per_year: float | None
    _sample: Sample | None
    _inputs: tuple[Path, ...]
    _factors: Factors | None

    def __init__(
        self, mean: Any, covariance: Any, *, names: Sequence[str] | None = None, periods_per_year: float | None = None
    ) -> None:
        labels, means, matrix = joined_moments(mean, covariance, names)
        matrix, notes = checked_covariance(matrix, labels)
        if periods_per_year is not None:
            periods_per_year = positive(periods_per_year, "periods_per_year")
            means, matrix = means * periods_per_year, matrix * periods_per_year
        self.__setstate__((labels, means, matrix, notes, None, periods_per_year))
        raise_warnings(notes)

    @staticmethod
    def from_factors(
        mean: Any,
        loadings: Any,
        covariance: Any,
        specific_risk: Any,
        *,
        names: Sequence[str] | None = None,
        periods_per_year: float | None = None,
    ) -> "Market":
        """The market of a factor model, whose covariance is ``loadings @ covariance @ loadings.T`` plus a diagonal.

        Whatever has labels is joined by them. A result then also has exposures, and splits its risk.

        Args:
            mean: the expected returns: an array of shape (n,), or a Series or mapping by asset.
            loadings: an array or a DataFrame of shape (n, k), with a row for each asset and a column for each factor.
            covariance: the covariance of the factors' returns: an array of shape (k, k), or a DataFrame labelled by
                factor on both axes. It may be singular.
            specific_risk: the standard deviation of what the factors leave of each asset's return, as a fraction, in
                any form of ``mean``.
            names: the n assets, in the order of the arrays. The default is the labels, or else "1" to "n".
            periods_per_year: multiplies the mean and all variances, which makes them yearly. By default
                they stay as they are.

        Returns:
            The market. Doubts about the units are among its ``notes``, and are also raised as ``InputWarning``.

        Raises:
            InputError: if the labels do not join, a specific risk is negative, or the factors' covariance is
                asymmetric, indefinite or a correlation matrix.

        Example:
            >>> import gasrp_pymoo as gp
            >>> market = gp.Market.from_factors([0.05, 0.08], [[0.5], [1.5]], [[0.04]], [0.1, 0.2])
            >>> market.covariance.round(4).tolist()
            [[0.02, 0.03], [0.03, 0.13]]
        """
        if periods_per_year is not None:
            periods_per_year = positive(periods_per_year, "periods_per_year")
        market = of_factors(*joined_factors(mean, loadings, covariance, specific_risk, names), periods_per_year)
        raise_warnings(market.notes)
        return market

    @staticmethod
    def from_prices(
        prices: Any,
        *,
        periods_per_year: float | None = None,
        estimator: Any = "sample",
        min_history: float = 0,
        start: Any = None,
        end: Any = None,
        names: Sequence[str] | None = None,
        mean: Any = None,
        components: int | None = None,
    ) -> "Market":
        """Estimate a market from the simple returns of prices.

        Without gaps, these are the plain sample moments. With gaps, the covariance comes from the dates that all
        assets share, and a return counts for as many periods as it spans. docs/data-files.md has the rules.

        Args:
            prices: a DataFrame of shape (dates, assets) with the dates as its index, in any order; or such an array,
                oldest first. NaN is a gap.
            periods_per_year: multiplies the mean and the covariance: 252 for daily prices, 52 for weekly and 12 for
                monthly ones. The default leaves them per period.
            estimator: how the covariance is estimated: "sample" (divisor T - 1, the default), "ledoit_wolf" (divisor T,
                shrunk towards a multiple of the identity), "pca" (a factor model), or any covariance estimator of
                scikit-learn or skfolio, such as ``OAS()``, of which a copy is fitted.
            min_history: drop the assets that have values on less than this share of the dates, from 0, the default, to
                1. An asset with no values at all is always dropped, with a warning.
            start: the first day, month or year to use, as a date or as "2024-01-31", "2024-01" or 2024. For rows
                without dates it is the number of a row.
            end: the last day, month or year to use, in the same forms. Both ends count, and the default is all dates.
            names: the assets of an array, one for each column; "1" to "n" by default.
            mean: your own expected returns, in place of the history's: a Series or mapping by asset, or an array with
                a value for each column. They are in the market's units, so yearly with ``periods_per_year``.
            components: for "pca", how many principal components of the correlation matrix are its factors.

        Returns:
            The market. Its ``notes`` say what was dropped and assumed; warnings are also raised as ``InputWarning``.

        Raises:
            InputError: if a price is not above zero, or the assets share fewer than three dates.

        Example:
            >>> import gasrp_pymoo as gp
            >>> market = gp.Market.from_prices([[100, 50], [102, 49], [101, 51], [104, 52]], names=["A", "B"])
            >>> market.mean.round(4).tolist()
            [0.0133, 0.0135]
        """
        from gasrp_pymoo.io.history.describe import doubts_of_columns

        history, remarks = as_history(prices, "prices", names)
        remarks += doubts_of_columns(history)
        estimator = estimator_of(estimator, components)
        sample = prepared(Sample(history, "prices", periods_per_year, estimator, remarks), min_history, start, end)
        market = _of_history(sample, mean, history.names)
        raise_warnings(market.notes)
        return market

    @staticmethod
    def from_returns(
        returns: Any,
        *,
        periods_per_year: float | None = None,
        estimator: Any = "sample",
        min_history: float = 0,
        start: Any = None,
        end: Any = None,
        names: Sequence[str] | None = None,
        mean: Any = None,
        components: int | None = None,
    ) -> "Market":
        """Estimate a market from returns, on the dates that all assets share.

        Args:
            returns: simple returns of one period each, as fractions: a DataFrame of shape (dates, assets) with the
                dates as its index, or such an array. NaN is a gap.
            periods_per_year: multiplies the mean and the covariance: 252 for daily returns, 52 for weekly and 12 for
                monthly ones. The default leaves them per period.
            estimator: how the covariance is estimated: "sample" (divisor T - 1, the default), "ledoit_wolf" (divisor T,
                shrunk towards a multiple of the identity), "pca" (a factor model), or any covariance estimator of
                scikit-learn or skfolio, such as ``OAS()``, of which a copy is fitted.
            min_history: drop the assets that have values on less than this share of the dates, from 0, the default, to
                1. An asset with no values at all is always dropped, with a warning.
            start: the first day, month or year to use, as a date or as "2024-01-31", "2024-01" or 2024. For rows
                without dates it is the number of a row.
            end: the last day, month or year to use, in the same forms. Both ends count, and the default is all dates.
            names: the assets of an array, one for each column; "1" to "n" by default.
            mean: your own expected returns, in place of the history's: a Series or mapping by asset, or an array with
                a value for each column. They are in the market's units, so yearly with ``periods_per_year``.
            components: for "pca", how many principal components of the correlation matrix are its factors.

        Returns:
            The market. Its ``notes`` say what was dropped and assumed; warnings are also raised as ``InputWarning``.

        Raises:
            InputError: if the assets share fewer than two dates.

        Example:
            >>> import gasrp_pymoo as gp
            >>> monthly = [[0.01, 0.03], [0.02, -0.02], [0.0, 0.05]]
            >>> gp.Market.from_returns(monthly, periods_per_year=12).mean.round(4).tolist()
            [0.12, 0.24]
        """
        history, remarks = as_history(returns, "returns", names)
        estimator = estimator_of(estimator, components)
        sample = prepared(Sample(history, "returns", periods_per_year, estimator, remarks), min_history, start, end)
        market = _of_history(sample, mean, history.names)
        raise_warnings(market.notes)
        return market

    def __getstate__(self) -> tuple[Any, ...]:
        first = self.names, self.mean, self.covariance, self.notes
        return *first, self._sample, self.periods_per_year, self._inputs, self._factors

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        state = (*state, None, None, None, None)  # an older pickle has the first four
        names, mean, covariance, notes, sample, periods_per_year, inputs, factors = state[:8]
        for array in (mean, covariance, *(factors or ())[1:]):
            array.flags.writeable = False
        vars(self).update(names=tuple(names), mean=mean, covariance=covariance, notes=tuple(notes), _sample=sample)
        vars(self).update(periods_per_year=None if periods_per_year is None else float(periods_per_year))
        vars(self).update(_inputs=inputs or (), _factors=factors)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Market":
        return self

    def __repr__(self) -> str:
        return f"<Market of {counted(len(self.names), 'asset')}: {listed(self.names, 5)}>"


def assembled(
    names: Sequence[str],
    mean: Floats,
    covariance: Floats,
    notes: Iterable[Note],
    periods_per_year: float | None = None,
    factors: Factors | None = None,
) -> Market:
    """A market that takes over arrays whose covariance is known to be sound. Raises no warnings."""
    if fault := first_true(~np.isfinite(mean + covariance.diagonal())):
        (i,) = fault
        raise InputError(f"The mean or variance of {names[i]} is too large for a float; check its values.")
    market = object.__new__(Market)
    market.__setstate__((names, mean, covariance, notes, None, periods_per_year, (), factors))
    return market


@np.errstate(over="ignore", invalid="ignore")
def of_factors(
    names: Sequence[str], mean: Floats, factors: Factors, notes: Iterable[Note], periods_per_year: float | None
) -> Market:
    """The market of a checked factor model for one period. Raises no warnings."""
    periods = periods_per_year or 1
    factors = factors.over(periods)
    return assembled(names, mean * periods, factors.multiplied_out(), notes, periods_per_year, factors)


def estimated(sample: Sample) -> Market:
    """The market of a sample. Raises no warnings."""
    history, what, short = sample.history, sample.what, sample.is_short
    periods = 1 if sample.periods_per_year is None else sample.periods_per_year
    mean, covariance, factors, notes = moments(
        history.assets(~short) if short.any() else history, what, periods, sample.estimator
    )
    if short.any() and factors is not None:
        mean, factors = factors_with_short_histories(history, what, short, mean, covariance, factors)
        covariance = factors.multiplied_out()
    elif short.any():
        mean, covariance = with_short_histories(history, what, short, mean, covariance)
    if sample.forecasts:
        mean = np.array([sample.forecasts.get(name, own) for name, own in zip(history.names, mean, strict=True)])
        unit = "a period" if sample.periods_per_year is None else "a year"
        notes.append(Note("read", f"The expected returns are those given as mean, taken to be for {unit}."))
    market = assembled(history.names, mean, covariance, sample.notes + notes, sample.periods_per_year, factors)
    vars(market).update(_sample=sample._replace(estimator=deepcopy(sample.estimator)))
    return market


def _of_history(sample: Sample, mean: Any, given: Sequence[str]) -> Market:
    """The market of a sample, with the user's own ``mean`` if there is one. ``given`` includes dropped assets."""
    if mean is not None:
        values = per_asset(mean, given, "mean", exempt=~np.isin(given, sample.history.names))
        sample = sample._replace(forecasts=dict(zip(given, values.tolist(), strict=True)))
    return estimated(sample)


def part_of(market: Market, names: Sequence[str]) -> Market:
    """A market whose moments were given, restricted to the assets ``names``."""
    kept = positions(names, market.names, "The market")
    covariance = market.covariance[np.ix_(kept, kept)]
    factors = None if market._factors is None else market._factors.of_assets(kept)
    part = assembled(names, market.mean[kept], covariance, market.notes, market.periods_per_year, factors)
    return with_inputs(part, market._inputs)


def sample_of(market: Market) -> Sample | None:
    """What a market was estimated from, unless its moments were given."""
    return market._sample


def factors_of(market: Market) -> Factors | None:
    """The factor model that the market's covariance is, if it was given as one or estimated by "pca"."""
    return market._factors


def with_notes(market: Market, notes: Sequence[Note]) -> Market:
    """The market with further notes."""
    if notes:
        market = copy(market)
        vars(market).update(notes=tuple(dict.fromkeys((*market.notes, *notes))))
    return market


def with_inputs(market: Market, paths: Iterable[Path]) -> Market:
    """The market with the files that its case was read from, which no result of any model on it may replace."""
    market = copy(market)
    vars(market).update(_inputs=tuple(sorted(paths)))
    return market
