"""The tables and sentences that the terminal, the page and notebooks share."""

from typing import Any

import numpy as np
import pandas as pd

from gasrp_pymoo.backtesting.measures import Z_95
from gasrp_pymoo.backtesting.outcome import Backtest
from gasrp_pymoo.model.notes import counted
from gasrp_pymoo.model.universe import NO_WEIGHT
from gasrp_pymoo.report.text.layout import Row, Table
from gasrp_pymoo.report.text.numbers import Scale, percent
from gasrp_pymoo.report.text.tables import holdings_of

_UNKNOWN = "-"


def date_text(date: Any) -> str:
    """A date without a time of midnight, or the label of a period."""
    return str(date).removesuffix(" 00:00:00") if isinstance(date, pd.Timestamp) else str(date)


def _rate(test: Backtest, value: float) -> str:
    """A return or a risk. Those of one period are small, and get more digits."""
    return _UNKNOWN if np.isnan(value) else f"{value:z.{1 if test.settings['periods_per_year'] else 3}%}"


def _unit(test: Backtest) -> str:
    return "a year" if test.settings["periods_per_year"] else "a period"


def summary_table(test: Backtest) -> Table:
    """A column for each strategy, and a row for each measure that any of them has."""
    summary = test.summary
    score = Scale.of(summary["score"].dropna())

    def rate(value: float) -> str:
        return _rate(test, value)

    measures: list[tuple[str, str, Any]] = [
        ("Promised return", "promised_return", rate),
        ("Realised return", "return", rate),
        ("Promised risk", "promised_risk", rate),
        ("Realised risk", "risk", rate),
        ("Compound growth", "growth", rate),
        ("Greatest drawdown", "max_drawdown", percent),
        ("Sharpe ratio", "sharpe", "{:z.2f}".format),
        ("Its standard error", "sharpe_error", "{:.2f}".format),
        ("Excess return", "excess_return", rate),
        ("Tracking error", "tracking_error", rate),
        ("Turnover a choice", "turnover", percent),
        ("Costs", "costs", "{:.3%}".format),
        ("Score", "score", score),
        ("Assets held", "assets", "{:.1f}".format),
    ]
    rows = [
        Row(
            [title, *(_UNKNOWN if np.isnan(value) else write(value) for value in summary[key])],
            marked=key in ("return", "risk"),
        )
        for title, key, write in measures
        if summary[key].notna().any()
    ]
    footnote = f"Returns, risks and costs are {_unit(test)}, and returns are net of costs."
    return Table(Row(["measure", *summary.index]), rows, footnote)


def choices_table(test: Backtest, strategy: str) -> Table:
    """A row for each of a strategy's choices, with what it held."""
    choices, weights = (frame.xs(strategy, level="strategy") for frame in (test.choices, test.weights))
    rows = []
    for date, choice in choices.iterrows():
        held = weights.loc[date][lambda x: x > NO_WEIGHT].sort_values(ascending=False, kind="stable")
        promised = [_rate(test, choice[key]) for key in ("promised_return", "promised_risk")]
        cells = [date_text(date), choice["status"], *promised, percent(choice["turnover"])]
        listing = holdings_of(held.to_dict()) or ("cash",)
        rows.append(Row(cells, listing, marked=choice["status"] != "chosen"))
    return Table(
        Row(["date", "status", "return", "risk", "turnover"], ("holdings",)), rows, "Return and risk are as promised."
    )


def design(test: Backtest) -> str:
    """How the test was set up."""
    settings, dates = test.settings, test.returns.index
    count = len(test.choices.xs("efficient", level="strategy"))
    seen = "all the returns so far" if settings["growing"] else f"the latest {settings['window']:,} returns"
    position = settings["position"]
    target = "the case's preferences" if position is None else f"position {position:g} of each frontier"
    period = "" if isinstance(dates, pd.DatetimeIndex) else "period "
    every = settings["every"] if isinstance(settings["every"], str) else counted(settings["every"], "period")
    return (
        f"{counted(count, 'choice')}, one every {every}, each from {seen} and aimed at "
        f"{target}. They were held from {period}{date_text(dates[0])} to {date_text(dates[-1])}."
    )


def findings(test: Backtest) -> list[str]:
    """What the efficient strategy earned against its promise, and what responsibility cost."""
    efficient, unit = test.summary.loc["efficient"], _unit(test)
    promised, earned = (_rate(test, efficient[key]) for key in ("promised_return", "return"))
    found = [f"The efficient portfolios promised {promised} {unit}, and earned {earned}."]
    if "responsible" in test.summary.index:
        row, score = test.summary.loc["responsible"], Scale.of(test.summary["score"].dropna())
        gain, margin = row["over_efficient"], Z_95 * row["over_efficient_error"]
        text = f"The responsible ones earned {_rate(test, abs(gain))} {unit} {'less' if gain < 0 else 'more'}"
        if margin > 0:
            chance = "within" if abs(gain) <= margin else "beyond"
            text += f", which is {chance} what chance explains ({_rate(test, margin)} either way, at 95%)"
        better = "lower" if test.settings["lower_is_better"] else "higher"
        found.append(
            f"{text}. They scored {score(row['score'])} against {score(efficient['score'])}, where {better} is better."
        )
    return found
