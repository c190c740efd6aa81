"""A case through time, stated in Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.case.load import Case
from gasrp_pymoo.io.history.describe import doubts_of_columns
from gasrp_pymoo.model.benchmark import Benchmark, series_of
from gasrp_pymoo.model.constraints import Constraints
from gasrp_pymoo.model.dated.case import CaseInTime
from gasrp_pymoo.model.dated.market_data import NEEDS_HISTORY, MarketData
from gasrp_pymoo.model.dated.scores import UNSCORED
from gasrp_pymoo.model.dated.statement import PythonParts
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.market.estimate import Sample, prepared
from gasrp_pymoo.model.market.estimators import estimator_of
from gasrp_pymoo.model.market.frames import as_history
from gasrp_pymoo.model.market.index import split_off
from gasrp_pymoo.model.market.market import sample_of
from gasrp_pymoo.model.model import inputs_of
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.model.rebalance import Rebalance
from gasrp_pymoo.model.values import one_of, positions

_KINDS = {"constraints": Constraints, "benchmark": Benchmark, "goal": Goal}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DatedCase:
    """A case for ``backtest`` whose assets may list and delist, and whose scores and limits may change with time.

    ``mean``, ``constraints``, ``benchmark`` and ``goal`` may each be a mapping by date. An entry then holds from its
    day, or from the last day of its month ("2024-01") or year (2024), until the next. Of two entries for one day, the
    later in the mapping counts. Values without dates serve every choice, with a warning that they may look ahead.

    Args:
        prices: a DataFrame of shape (dates, assets), as for ``Market.from_prices``, with NaN where an asset has none.
        returns: simple returns in the same shape, as for ``Market.from_returns``. Give this or ``prices``.
        mean: your own expected returns, as for ``Market.from_returns``, or a DataFrame with a row for each date, in
            which a gap keeps the asset's earlier value. The default is each window's mean.
        periods_per_year: makes returns and risks yearly: 252 for daily data, 52 for weekly and 12 for monthly. The
            default leaves them per period.
        estimator: the estimator of each window's covariance, as for ``Market.from_returns``; "sample" by default.
        min_history: an asset may be bought only if it has this share, from 0 to 1, of the number of values that the
            fullest asset has in the window; 0.9 by default.
        start: the first day, month or year to use; the history's first by default.
        end: the last day, month or year to use; the history's last by default.
        constraints: the ``Constraints``; any long-only portfolio by default. An array in them has a value for each
            column of the history, apart from an index.
        benchmark: a ``Benchmark``, or None. Those of a mapping need weights, and each is a complete list of members.
        rebalance: a ``Rebalance``, with the holdings on the day of the first choice, and the costs and the limit on
            turnover of every choice. The default starts from cash, and trades for free.
        goal: a ``Goal``, which adds the strategy "responsible"; or None.
        unscored: what becomes of an asset without a score on a date. "refuse", the default, raises an error, "exclude"
            keeps it from being bought, and "worst" gives it the worst score of that date.
        preferences: the ``Preferences``, which are the target unless the backtest has a position.
        components: the number of factors of the estimator "pca".

    Raises:
        InputError: if an argument is of the wrong kind. The data themselves are checked by ``backtest``.

    Example:
        >>> import gasrp_pymoo as gp
        >>> import pandas as pd
        >>> months = pd.date_range("2023-10-31", periods=5, freq="ME")
        >>> returns = pd.DataFrame({"A": [0.01, 0.03, -0.02, 0.02, 0.0], "B": [0.02, -0.01, 0.0, 0.01, 0.03]}, months)
        >>> case = gp.DatedCase(returns=returns, goal={2023: gp.Goal([60, 40]), "2024-01": gp.Goal([55, 70])})
    """

    prices: Any = None
    returns: Any = None
    mean: Any = None
    periods_per_year: float | None = None
    estimator: Any = "sample"
    min_history: float | None = None
    start: Any = None
    end: Any = None
    constraints: Constraints | Mapping[Any, Constraints] = field(default_factory=Constraints)
    benchmark: Benchmark | Mapping[Any, Benchmark] | None = None
    rebalance: Rebalance | None = None
    goal: Goal | Mapping[Any, Goal] | None = None
    unscored: str = "refuse"
    preferences: Preferences | None = None
    components: int | None = None

    def __post_init__(self) -> None:
        if (self.prices is None) == (self.returns is None):
            raise InputError("A DatedCase takes one of prices and returns; give exactly one.")
        one_of(self.unscored, "unscored", UNSCORED)
        for key, kind in (_KINDS | {"rebalance": Rebalance, "preferences": Preferences}).items():
            given = getattr(self, key)
            if isinstance(given, Mapping) and key in _KINDS and given:
                entries = {f"{key} of {date}": each for date, each in given.items()}
            else:
                entries = {} if given is None and key != "constraints" else {key: given}
            for what, each in entries.items():
                if not isinstance(each, kind):
                    also = ", or a mapping of them by date" if what in _KINDS else ""
                    raise InputError(f"{what} is a {type(each).__name__}; give a {kind.__name__}(...){also}.")
        if isinstance(self.benchmark, Mapping):
            dated = self.benchmark.values()
            if any(each.weights is None for each in dated) or len({each.relative for each in dated}) > 1:
                raise InputError(
                    "Benchmarks by date each need weights, and the same relative; a series needs no dates."
                )


def of_dated_case(case: DatedCase) -> CaseInTime:
    """The case through time, from its own history."""
    what, benchmark = "prices" if case.prices is not None else "returns", case.benchmark
    history, notes = as_history(getattr(case, what), what)
    notes += doubts_of_columns(history) if what == "prices" else []
    series = series_of(benchmark) if isinstance(benchmark, Benchmark) else None
    if isinstance(benchmark, Benchmark) and benchmark.index is not None:
        (column,) = positions([benchmark.index], history.names, "The benchmark's index")
        history, series = split_off(history, what, column)
    estimator = estimator_of(case.estimator, case.components)
    sample = prepared(Sample(history, what, case.periods_per_year, estimator, notes), 0, case.start, case.end)
    data = MarketData(history.names, sample.history.names, sample, min_history=case.min_history, series=series)
    parts = PythonParts(case.constraints, benchmark, case.goal, case.mean, case.rebalance, case.unscored)
    return CaseInTime.of_parts(data, parts)


def of_case(case: Case) -> CaseInTime:
    """The case through time, from the history that its market was estimated from."""
    model = case.model
    if (sample := sample_of(model.market)) is None:
        raise InputError(NEEDS_HISTORY)
    if any("below min_history" in note.text for note in model.market.notes):
        text = (
            "The market dropped assets by min_history, which looks ahead to the whole history. Give the backtest the "
            "case file's path or a DatedCase, and it judges each window alone."
        )
        sample = sample._replace(notes=[*sample.notes, Note("warning", text)])
    series = None if model.benchmark is None else series_of(model.benchmark)
    parts = PythonParts(model.constraints, model.benchmark, case.goal, sample.forecasts, model.rebalance)
    in_time = CaseInTime.of_parts(MarketData(model.names, model.names, sample, series=series), parts)
    return replace(in_time, inputs=inputs_of(model))
