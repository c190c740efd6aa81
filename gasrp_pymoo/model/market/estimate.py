"""From a history of prices or returns to a mean and a covariance."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.model.market import plausibility
from gasrp_pymoo.model.market.components import PrincipalComponents
from gasrp_pymoo.model.market.covariance import checked_covariance
from gasrp_pymoo.model.market.estimators import (
    check_estimator,
    deviations_of,
    fitted_covariance,
    ledoit_wolf,
    sample_covariance,
)
from gasrp_pymoo.model.market.factors import Factors
from gasrp_pymoo.model.market.history import History, shared_rows, without_short
from gasrp_pymoo.model.market.periods import on_common_periods
from gasrp_pymoo.model.market.span import between
from gasrp_pymoo.model.market.trading_calendar import calendar_of, with_weekends_compounded, yearly_factor
from gasrp_pymoo.model.market.uneven import one_period_deviations, one_period_means
from gasrp_pymoo.model.notes import Note, counted
from gasrp_pymoo.model.values import positive


class Sample(NamedTuple):
    """What a market was estimated from: a :func:`prepared` history of "prices" or "returns", and the notes so far.

    Attributes:
        forecasts: the user's own expected returns, by name, which take the place of the history's means.
        short: the assets whose moments follow from the others', as they have too few values to share in the estimate.
        unaligned: the history before it was put on common periods, if that changed it.
    """

    history: History
    what: str
    periods_per_year: float | None
    estimator: Any
    notes: list[Note]
    forecasts: Mapping[str, float] | None = None
    short: tuple[str, ...] = ()
    unaligned: History | None = None

    @property
    def is_short(self) -> Bools:
        """Which of the history's assets are ``short``."""
        return np.isin(self.history.names, self.short)


def prepared(given: Sample, min_history: float, start: Any = None, end: Any = None) -> Sample:
    """A sample with a row for each period from ``start`` to ``end``, less the assets that have too few values."""
    unaligned, outside = between(given.history, start, end)
    aligned, joined = on_common_periods(unaligned, given.what)
    history, dropped = without_short(aligned, min_history)
    notes = [*given.notes, *outside, *joined, *dropped]
    return given._replace(history=history, notes=notes, unaligned=None if aligned is unaligned else unaligned)


@np.errstate(over="ignore", invalid="ignore")
def moments(
    history: History, what: str, periods_per_year: float, estimator: Any
) -> tuple[Floats, Floats, Factors | None, list[Note]]:
    """The mean, the covariance and any factor model of a :func:`prepared` history, times the periods in a year."""
    periods_per_year = positive(periods_per_year, "periods_per_year")
    check_estimator(estimator)
    if what == "prices":
        plausibility.check_prices(history)
    rows, notes = shared_rows(history, least=3 if what == "prices" else 2)
    calendar = calendar_of(history, periods_per_year)
    if what == "prices":
        shared, spans = history.rows(rows), calendar.spans(rows)
        returns = shared.values[1:] / shared.values[:-1] - 1
        notes += plausibility.doubts_of_prices(shared, returns)
    else:
        doubts = plausibility.doubts_of_frequencies(history)
        history, compounded = with_weekends_compounded(history, calendar)
        if compounded:
            rows, notes = shared_rows(history, least=2)
        shared = history.rows(rows)
        returns, spans = shared.values, np.ones(len(rows))
        notes += compounded + doubts + plausibility.doubts_of_returns(shared)
    notes += plausibility.doubts_of_stale_values(shared, returns, what)
    if (spans == 1).all():
        mean, deviations = returns.mean(axis=0), deviations_of(returns)
    else:
        deviations = one_period_deviations(returns, spans)
        mean = one_period_means(history, calendar, rows, np.square(deviations).sum(axis=0) / (len(returns) - 1))
        text = f"The {len(spans):,} returns span {spans.sum():,.6g} periods, and each was weighed by its length."
        notes.append(Note("assumed", text))
    factor, misfit = yearly_factor(calendar, periods_per_year)
    covariance, factors, remarks = _covariance_of(deviations, mean, history.names, estimator)
    covariance *= factor
    if factors is not None:
        factors, remarks = factors.over(factor), estimator.notes_on(factors, len(returns))
    unit = "per period" if factor == 1 else f"per year of {factor:g} periods"
    text = (
        f"Estimated from {len(returns):,} returns of {counted(len(history.names), 'asset')}, "
        f"{shared.when(0)} to {shared.when(-1)}; return and risk are {unit}."
    )
    return mean * factor, covariance, factors, [*notes, *misfit, Note("read", text), *remarks]


def _covariance_of(
    deviations: Floats, mean: Floats, names: Sequence[str], estimator: Any
) -> tuple[Floats, Factors | None, list[Note]]:
    """The covariance of one period and any factor model, from returns less their means, shape (periods, assets)."""
    periods, assets = deviations.shape
    if isinstance(estimator, PrincipalComponents):
        factors = estimator.factors(deviations)
        return factors.multiplied_out(), factors, []
    if not isinstance(estimator, str):
        covariance, repairs = checked_covariance(fitted_covariance(estimator, deviations + mean), names)
        return covariance, None, [Note("assumed", f"The covariance is that of {type(estimator).__name__}."), *repairs]
    if estimator == "ledoit_wolf":
        covariance, shrinkage = ledoit_wolf(deviations)
        text = f"The covariance is Ledoit and Wolf's, with a shrinkage of {shrinkage:.3g}."
        return covariance, None, [Note("assumed", text)]
    text = (
        f"There are {'fewer' if periods < assets else 'no more'} periods ({periods:,}) than assets ({assets:,}), so "
        'the covariance is singular and understates some risks. Consider estimator = "ledoit_wolf".'
    )
    return sample_covariance(deviations), None, [Note("warning", text)] if periods <= assets else []
