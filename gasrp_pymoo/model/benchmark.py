"""The benchmark, against which limits, returns and risks can be stated."""

from collections.abc import Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.coverage import notes_on_coverage, values_outside
from gasrp_pymoo.model.market.frames import as_history
from gasrp_pymoo.model.market.index import index_moments, split_off
from gasrp_pymoo.model.market.index_returns import IndexSeries
from gasrp_pymoo.model.market.market import Market, estimated, part_of, sample_of, with_notes
from gasrp_pymoo.model.notes import Note, listed, raise_warnings
from gasrp_pymoo.model.per_asset import AssetValues, PerAsset, per_asset
from gasrp_pymoo.model.values import flag, positions

SOURCES = ("weights", "index", "prices", "returns")

ITS_WEIGHTS = "The benchmark's weights"
"""What messages call them."""


class Moments(NamedTuple):
    """A benchmark beside a market: its mean, variance and covariance with each asset, and its weights if it has any."""

    market: Market
    mean: float
    variance: float
    covariances: Floats
    weights: Floats | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Benchmark:
    """A portfolio to compare with. Give one of ``weights``, ``index``, ``prices`` and ``returns``.

    Args:
        weights: a value for each asset, such as its market capitalisation, which is scaled to sum to 1 in the market:
            a Series or mapping by asset, an array in the market's order, or ``{"default": x, "assets": {name: y}}``.
            One number gives equal weights. Limits that are relative to the benchmark need weights. A note gives the
            share of any members that the market lacks.
        index: the name of a series in the market itself. It then leaves the market, and cannot be held.
        prices: the index's levels, as a Series by date. They are joined by date to the history that the market was
            estimated from, so the market must come from ``Market.from_prices``, ``from_returns`` or a case file.
        returns: the index's simple returns, as a Series of fractions by date, which is joined in the same way.
        relative: whether return and risk are those of the portfolio less the benchmark. The frontier is then one of
            excess return against tracking error. The default is False.

    Raises:
        InputError: unless exactly one of the first four arguments is given.

    Example:
        >>> tracked = Benchmark(weights={"A": 300, "B": 120, "C": 80, "D": 45}, relative=True)
    """

    weights: PerAsset = None
    index: str | None = None
    prices: Any = None
    returns: Any = None
    relative: bool = False
    _series: IndexSeries | None = field(default=None, init=False, repr=False)
    _moments: Moments | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        check_one_source(vars(self))
        for key in SOURCES:
            object.__setattr__(self, key, deepcopy(getattr(self, key)))
        object.__setattr__(self, "relative", flag(self.relative, "relative"))


def check_one_source(settings: Mapping[str, Any]) -> None:
    """Refuse the settings of a benchmark unless they say in exactly one way what it is."""
    if sum(settings.get(key) is not None for key in SOURCES) != 1:
        raise InputError("A benchmark takes one of weights, index, prices and returns; give exactly one.")


def with_series(benchmark: Benchmark, series: IndexSeries | None) -> Benchmark:
    """A copy of the benchmark whose series has been read already."""
    benchmark = copy(benchmark)
    object.__setattr__(benchmark, "_series", series)
    return benchmark


def of_series(series: IndexSeries, relative: bool) -> Benchmark:
    """The benchmark of a series that has been read already."""
    given: dict[str, Any] = {series.what: series.to_pandas()}
    return with_series(Benchmark(**given, relative=relative), series)


def series_of(benchmark: Benchmark) -> IndexSeries | None:
    """The benchmark's history, unless it has weights or is an index that is still in its market."""
    if benchmark._series is not None or (benchmark.prices is None and benchmark.returns is None):
        return benchmark._series
    what = "prices" if benchmark.prices is not None else "returns"
    history, _ = as_history(getattr(benchmark, what), what)
    if len(history.names) > 1:
        raise InputError(f"The benchmark's {what} have {len(history.names)} columns; give one Series.")
    name = getattr(getattr(benchmark, what), "name", None)
    return IndexSeries(history._replace(names=("index" if name is None else str(name),)), what)


def placed(benchmark: Benchmark, market: Market) -> tuple[Benchmark, Market]:
    """A copy of the benchmark that knows its moments beside this market, and the market without it.

    Both can be given to a new model as they are, although an index is no longer in that market.
    """
    if benchmark._moments is None or benchmark._moments.market is not market:
        series, sample = series_of(benchmark), sample_of(market)
        if benchmark.index is not None and sample and (series is None or series.history.names[0] in market.names):
            (column,) = positions([benchmark.index], market.names, "The benchmark's index")
            assets, series = split_off(sample.history, sample.what, column)
            market = estimated(sample._replace(history=assets))
        if benchmark.weights is not None:
            moments = _of_weights(benchmark.weights, market)
        elif benchmark.index is not None and sample is None:
            moments = _of_index(benchmark.index, market)
        else:
            assert series is not None
            moments = _of_series(series, market)
        benchmark = with_series(benchmark, series)
        object.__setattr__(benchmark, "_moments", moments)
    return benchmark, moments_of(benchmark).market


def with_remarks(benchmark: Benchmark | None, market: Market, notes: Sequence[Note]) -> tuple[Benchmark | None, Market]:
    """A :func:`placed` benchmark, if there is one, and its market with further notes."""
    market = with_notes(market, notes)
    if benchmark is not None and notes:
        benchmark = copy(benchmark)
        object.__setattr__(benchmark, "_moments", moments_of(benchmark)._replace(market=market))
    return benchmark, market


def moments_of(benchmark: Benchmark) -> Moments:
    """The moments of a model's benchmark."""
    assert benchmark._moments is not None, "a Model has placed its benchmark"
    return benchmark._moments


def excess_moments(moments: Moments) -> tuple[Floats, Floats]:
    """The mean and covariance of each asset less the benchmark. As weights sum to 1, they give a portfolio's too."""
    market, shared = moments.market, moments.covariances - moments.variance / 2
    covariance = shared[:, None] + shared
    np.subtract(market.covariance, covariance, out=covariance)
    np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), 0))  # an asset can be the benchmark itself
    return market.mean - moments.mean, covariance


def checked_weights(weights: Floats, names: Sequence[str]) -> Floats:
    """A benchmark's weights on these assets, once none is seen to be negative."""
    if (weights < 0).any():
        short = listed(np.array(names, object)[weights < 0])
        raise InputError(f"The benchmark's weights are negative for {short}; give values of at least 0.")
    return weights


def _of_weights(stated: PerAsset, market: Market) -> Moments:
    given = AssetValues.parse(stated, ITS_WEIGHTS)
    values = checked_weights(per_asset(given, market.names, ITS_WEIGHTS), market.names)
    if not values.any():
        raise InputError("The benchmark's weights are all 0; give a value above 0 for at least one asset.")
    weights, outside = values / values.sum(), values_outside(given, market.names)
    whole = values.sum() + sum(outside.values())
    covariances, notes = market.covariance @ weights, notes_on_coverage({key: x / whole for key, x in outside.items()})
    raise_warnings(notes)
    mean, variance = float(market.mean @ weights), float(weights @ covariances)
    return Moments(with_notes(market, notes), mean, variance, covariances, weights)


def _of_series(series: IndexSeries, market: Market) -> Moments:
    if (sample := sample_of(market)) is None:
        raise InputError(
            f"The benchmark's {series.what} are joined to the market by date, but its mean and covariance were given. "
            "Estimate the market from prices or returns; or add the index to the mean and the covariance, and name it "
            "with index."
        )
    mean, variance, covariances, notes = index_moments(series, sample, market.mean, market.covariance)
    raise_warnings(notes)
    return Moments(with_notes(market, notes), mean, variance, covariances, None)


def _of_index(name: str, market: Market) -> Moments:
    (index,) = positions([name], market.names, "The benchmark's index")
    rest = np.delete(np.arange(len(market.names)), index)
    if not len(rest):
        raise InputError(f"The market has nothing but the index {name}; add the assets that may be held.")
    assets, covariance = part_of(market, [market.names[i] for i in rest]), market.covariance
    return Moments(assets, float(market.mean[index]), float(covariance[index, index]), covariance[index, rest], None)
