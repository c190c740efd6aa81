"""From the accounts of the strategies to the tables of a backtest."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from gasrp_pymoo._types import Floats
from gasrp_pymoo.backtesting.account import HoldingPeriod, StrategyAccount
from gasrp_pymoo.backtesting.choice_dates import rows_per_year
from gasrp_pymoo.backtesting.measures import realised
from gasrp_pymoo.backtesting.outcome import Backtest
from gasrp_pymoo.backtesting.windows import Window
from gasrp_pymoo.io.case.schedule import Schedule
from gasrp_pymoo.model.dated.case import CaseInTime
from gasrp_pymoo.model.market.estimate import Sample
from gasrp_pymoo.model.market.history import History
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.model.universe import NO_WEIGHT

_SUMMARY = [
    *("promised_return", "return", "promised_risk", "risk", "growth", "max_drawdown", "sharpe", "sharpe_error"),
    *("excess_return", "tracking_error", "over_efficient", "over_efficient_error"),
    *("turnover", "costs", "score", "assets"),
]


def backtest_of(
    case: CaseInTime,
    schedule: Schedule,
    windows: Sequence[Window],
    accounts: dict[str, StrategyAccount],
    of_index: Floats | None,
    settings: dict[str, Any],
    notes: list[Note],
) -> Backtest:
    """The ``Backtest``, once every account has gone through every window. ``of_index`` is an index's return by row."""
    sample, history, first = case.data.dated, case.data.history, windows[0].held.start
    per_year = rows_per_year(history.dates[first - 1 :], sample.periods_per_year)
    returns = pd.DataFrame(
        {name: np.concatenate([period.returns for period in account.periods]) for name, account in accounts.items()},
        pd.Index(history.dates[first:], name="date"),
    )
    keys = [history.dates[[window.row for window in windows]], list(accounts)]
    index = pd.MultiIndex.from_product(keys, names=["date", "strategy"])
    periods = [(window, account.periods[i]) for i, window in enumerate(windows) for account in accounts.values()]
    weights = pd.DataFrame([period.weights for _, period in periods], index, list(history.names))
    choices = pd.DataFrame([_row(window, period, history) for window, period in periods], index)
    promises = {name: _promises(choices.xs(name, level="strategy"), windows, per_year) for name in accounts}
    if of_index is not None:
        returns["benchmark"], promises["benchmark"] = of_index[first:], _promises_of_index(of_index, sample, windows)
    measures = pd.DataFrame(realised(returns, per_year, schedule.risk_free))
    summary = measures.join(pd.DataFrame(promises).T)[_SUMMARY]
    goal = next((window.case.goal for window in windows if window.case.goal is not None), None)
    settings = asdict(schedule) | settings
    settings |= {"periods_per_year": sample.periods_per_year, "lower_is_better": bool(goal and goal.lower_is_better)}
    held, summary = weights.loc[:, weights.max() > 0], summary.rename_axis("strategy")
    return Backtest(
        returns, held, choices, summary, settings, tuple(dict.fromkeys(notes)), _inputs=tuple(sorted(case.inputs))
    )


def _row(window: Window, period: HoldingPeriod, history: History) -> dict[str, Any]:
    scores = np.array([window.case.scores.get(name, np.nan) for name in history.names])
    choice, rated = period.choice, np.where(np.isnan(scores), 0, period.weights)
    score = np.nan_to_num(scores) @ rated / rated.sum() if rated.any() else np.nan
    return {
        "status": choice.status,
        "promised_return": choice.mean,
        "promised_risk": choice.variance**0.5,
        "score": score,
        "assets": int((period.weights > NO_WEIGHT).sum()),
        "turnover": period.turnover,
        "cost": period.cost,
        "reason": choice.reason,
    }


def _average(values: Any, windows: Sequence[Window]) -> float:
    """The mean over time of a value for each choice, where it is known."""
    values, lengths = np.asarray(values, float), np.array([each.held.stop - each.held.start for each in windows])
    known = ~np.isnan(values)
    return float(np.average(values[known], weights=lengths[known])) if known.any() else np.nan


def _promises(choices: pd.DataFrame, windows: Sequence[Window], per_year: float) -> dict[str, float]:
    costs = choices["cost"].sum() * per_year / (windows[-1].held.stop - windows[0].held.start)
    return {
        "promised_return": _average(choices["promised_return"], windows) - costs,
        "promised_risk": _average(choices["promised_risk"] ** 2, windows) ** 0.5,
        "turnover": choices["turnover"].iloc[1:].mean(),
        "costs": costs,
        "score": _average(choices["score"], windows),
        "assets": _average(choices["assets"], windows),
    }


def _promises_of_index(returns: Floats, sample: Sample, windows: Sequence[Window]) -> dict[str, float]:
    """An index's promised return and risk: its sample moments in each window, averaged over time."""
    means, variances = [], []
    for window in windows:
        seen = pd.Series(returns[window.seen][int(sample.what == "prices") :])
        per_year = rows_per_year(sample.history.dates[window.seen], sample.periods_per_year)
        means.append(seen.mean() * per_year)
        variances.append(seen.var() * per_year)
    return {"promised_return": _average(means, windows), "promised_risk": _average(variances, windows) ** 0.5}
