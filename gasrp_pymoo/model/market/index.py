"""The moments of an index beside a market, whose own moments stay as they are.

The index is taken for a portfolio of the assets plus a residual that is independent of them, both found by regression
on the dates that they share. Its covariances then follow from the market's, so the joint matrix is positive
semidefinite whatever estimator gave that, and whatever dates the index lacks. For the sample covariance and an index
without gaps, the results are the plain sample moments.
"""

import re

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.market import plausibility
from gasrp_pymoo.model.market.estimate import Sample
from gasrp_pymoo.model.market.estimators import ledoit_wolf
from gasrp_pymoo.model.market.history import History, shared_rows
from gasrp_pymoo.model.market.index_returns import IndexSeries, known_with, returns_on
from gasrp_pymoo.model.market.trading_calendar import calendar_of, with_weekends_compounded, yearly_factor
from gasrp_pymoo.model.notes import Note, counted

_FEWEST_RETURNS = 2

_EXCESS = re.compile(r"excess|(?:[-_.\u2212]|minus|less) ?(?:rf|risk.?free)\b|^(?:mkt|rm)rf$", re.IGNORECASE)
"""In the name of a return from which the risk-free rate has been taken, such as Kenneth French's Mkt-RF."""


def split_off(history: History, what: str, column: int) -> tuple[History, IndexSeries]:
    """A history without one of its series, and that series."""
    is_index = np.arange(len(history.names)) == column
    if is_index.all():
        raise InputError(f"The market has nothing but the index {history.names[0]}; add the assets that may be held.")
    return history.assets(~is_index).without_empty_rows(), IndexSeries(history.assets(is_index), what)


def is_excess(name: str) -> bool:
    """Whether a series is named as a return over the risk-free rate."""
    return bool(_EXCESS.search(name))


def index_moments(
    index: IndexSeries, sample: Sample, mean: Floats, covariance: Floats
) -> tuple[float, float, Floats, list[Note]]:
    """The index's mean, variance and covariance with each asset, for the market that was estimated from ``sample``."""
    estimable = ~sample.is_short
    sample = sample._replace(history=sample.history.assets(estimable))
    returns, own, spans, factor, notes = _paired(index, sample)
    known, name = ~np.isnan(own), index.history.names[0]
    if known.sum() < _FEWEST_RETURNS:
        raise InputError(
            f"The benchmark {name} has {counted(known.sum(), 'return')} on the market's dates. It runs from "
            f"{index.history.when(0)} to {index.history.when(-1)}, and the market from {sample.history.when(0)} to "
            f"{sample.history.when(-1)}; give both for the same dates, at the same frequency."
        )
    joint, k = np.column_stack([returns, own])[known], spans[known, None]
    means = joint.sum(axis=0) / k.sum()
    deviations = (joint - k * means) / np.sqrt(k)
    assets, series, scale = deviations[:, :-1], deviations[:, -1], factor / (len(joint) - 1)
    notes = doubts_of_index(index, sample.history.dates, notes) + _on_missing_returns(name, own, sample.history)
    if sample.estimator == "sample" and known.all() and (spans == 1).all() and not (sample.forecasts or sample.short):
        return float(means[-1] * factor), float(series @ series * scale), series @ assets * scale, notes
    weights = _mimicking_portfolio(assets, series, sample)
    residual, covariances = series - assets @ weights, covariance[:, estimable] @ weights
    implied = mean[estimable] @ weights + (means[-1] - means[:-1] @ weights) * factor
    variance = weights @ covariances[estimable] + residual @ residual * scale
    return float((sample.forecasts or {}).get(name, implied)), float(variance), covariances, notes


def _paired(index: IndexSeries, sample: Sample) -> tuple[Floats, Floats, Floats, float, list[Note]]:
    """The market's returns and the index's, paired by period.

    With them come the number of periods that each return spans, the factor that annualises, and the notes on joining.
    """
    history, periods = sample.history, sample.periods_per_year or 1
    calendar = calendar_of(history, periods)
    factor, _ = yearly_factor(calendar, periods)
    if sample.what == "prices":
        rows, _ = shared_rows(history, least=2)
        shared = history.rows(rows)
        own, notes = returns_on(index, shared, "prices")
        return shared.values[1:] / shared.values[:-1] - 1, own[1:], calendar.spans(rows), factor, notes
    history = with_weekends_compounded(history, calendar)[0].without_empty_rows()
    rows, _ = shared_rows(history, least=2)
    own, notes = returns_on(index, history, "returns")
    if index.what == "prices":  # across a missing row, the market's return is still that of one period
        own[1:][calendar_of(history, periods).spans(np.arange(len(own))) >= 2] = np.nan
    return history.values[rows], own[rows], np.ones(len(rows)), factor, notes


def _mimicking_portfolio(assets: Floats, series: Floats, sample: Sample) -> Floats:
    """The weights of the assets that best replicate the index's returns.

    They come from least squares for the sample covariance, and else from a ridge regression, rescaled to fit best.

    The ridge is Ledoit and Wolf's. The estimator's own covariance would not do: a factor model leaves out correlations
    that the series still shows, and the regression would take those for large tilts.
    """
    if sample.estimator == "sample":
        return np.asarray(np.linalg.lstsq(assets, series, rcond=None)[0], float)
    direction = np.asarray(np.linalg.lstsq(ledoit_wolf(assets)[0], series @ assets, rcond=None)[0], float)
    fitted = assets @ direction
    return direction * (fitted @ series / (fitted @ fitted)) if fitted.any() else direction


def doubts_of_index(index: IndexSeries, dates: np.ndarray, on_joining: list[Note]) -> list[Note]:
    """The warnings on an index's values over a market's ``dates``, and the notes ``on_joining`` it, under its name."""
    series = known_with(index, dates).history.without_empty_rows()
    if dates.dtype.kind == "M":
        series = series.rows(np.flatnonzero(series.dates >= dates[0]))
    if len(series.dates) <= _FEWEST_RETURNS:
        notes = []
    elif index.what == "prices":
        notes = plausibility.doubts_of_prices(series, series.values[1:] / series.values[:-1] - 1)
    else:
        notes = plausibility.doubts_of_returns(series)
    if is_excess(series.names[0]):
        text = (
            "Its name is that of an excess return, but it was taken for a total one, which flatters every portfolio. "
            "Add the risk-free rate to it, unless the market's returns are excess returns too."
        )
        notes.append(Note("warning", text))
    return [Note(note.kind, f"The benchmark {series.names[0]}: {note.text}") for note in notes + on_joining]


def _on_missing_returns(name: str, own: Floats, market: History) -> list[Note]:
    known = int((~np.isnan(own)).sum())
    if known == len(own):
        return []
    text = (
        f"The benchmark {name} has {known:,} of the market's {len(own):,} returns. Its moments come from a regression "
        "on the assets over those."
    )
    if 2 * known < len(own) or known <= len(market.names) < len(own):
        return [Note("warning", f"{text} They are few: give it for all the dates, or a shorter market.")]
    return [Note("assumed", text)]
