"""Wealth, drawdown, score and holdings over time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import AutoLocator, FuncFormatter, LogLocator, NullFormatter, PercentFormatter, ScalarFormatter

from gasrp_pymoo.backtesting.measures import drawdown_of, wealth_of
from gasrp_pymoo.backtesting.outcome import Backtest
from gasrp_pymoo.model.notes import counted
from gasrp_pymoo.report.plots.canvas import AMBER, BLUE, GREEN, INK, axes, label_axes
from gasrp_pymoo.report.plots.holdings import OTHERS, PALETTE

_STYLES: dict[str, dict[str, Any]] = {
    "efficient": {"color": BLUE, "linewidth": 1.5, "zorder": 3},
    "responsible": {"color": GREEN, "linewidth": 1.5, "zorder": 4},
    "equal": {"color": AMBER, "linewidth": 1.0},
    "benchmark": {"color": INK, "linewidth": 0.9, "linestyle": "--"},
}

_LOG_RANGE = 5
"""Wealth that spans more than this factor gets a logarithmic axis."""


def plot_wealth(test: Backtest, ax: Axes | None = None) -> Axes:
    """Plot each strategy's wealth, from 1 at the first choice."""
    ax, wealth = axes(ax), wealth_of(test.returns)
    _lines(ax, test, wealth, start=1.0)
    _finish(ax, test, "Wealth, net of costs", "Value of 1 at the first choice")
    if wealth.max(axis=None) > _LOG_RANGE * wealth.min(axis=None) > 0:
        ax.set_yscale("log")
        ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    return ax


def plot_drawdown(test: Backtest, ax: Axes) -> None:
    """How far wealth is below its highest so far."""
    _lines(ax, test, -drawdown_of(test.returns), start=0.0)
    _finish(ax, test, "Drawdown", "Below the highest wealth so far")
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def plot_score(test: Backtest, ax: Axes) -> None:
    """The score of each choice, on the scores known then."""
    for strategy, choices in test.choices.groupby(level="strategy", sort=False):
        scores = choices["score"].to_numpy()
        ax.step(_edges(test), np.append(scores, scores[-1]), where="post", label=strategy, **_STYLES[strategy])
    _legend(ax)
    better = "lower" if test.settings["lower_is_better"] else "higher"
    _finish(ax, test, "Score of each choice", f"Score ({better} is better)")


def colours_of(test: Backtest, strategies: list[str]) -> dict[str, str]:
    """A colour for each of the assets that these strategies hold most, so that it is the same in all their plots."""
    totals = test.weights[test.weights.index.isin(strategies, level="strategy")].sum()
    return dict(zip(totals[totals > 0].sort_values(ascending=False, kind="stable").index, PALETTE, strict=False))


def draw_holdings(test: Backtest, strategy: str, colours: dict[str, str], ax: Axes) -> list[tuple[str, str]]:
    """Stack the weights of each choice, and give the key from the bottom up: pairs of name and colour."""
    weights = test.weights.xs(strategy, level="strategy").loc[:, lambda frame: frame.max() > 0]
    key = [(name, colour) for name, colour in colours.items() if name in weights]
    layers = [weights[name].to_numpy() for name, _ in key]
    if others := [name for name in weights if name not in colours]:
        layers.append(weights[others].sum(axis=1).to_numpy())
        key.append((counted(len(others), "other asset"), OTHERS))
    if layers:
        steps = [np.append(layer, layer[-1]) for layer in layers]
        ax.stackplot(_edges(test), steps, colors=[colour for _, colour in key], step="post", linewidth=0)
    ax.set_ylim(0, 1)
    _finish(ax, test, f"Holdings of the {strategy} strategy", "Weight at each choice")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return key


def _times(test: Backtest) -> np.ndarray:
    """The times of the first choice and of each period's end. Other labels than dates or numbers become 0, 1, ..."""
    dates = test.returns.index.insert(0, test.choices.index[0][0])
    return dates.to_numpy() if dates.dtype.kind in "Miuf" else np.arange(len(dates))


def _edges(test: Backtest) -> np.ndarray:
    """The time of each choice, and the end."""
    times = _times(test)
    later = test.returns.index.get_indexer(test.choices.xs("efficient", level="strategy").index[1:])
    return times[[0, *later + 1, -1]]


def _lines(ax: Axes, test: Backtest, values: pd.DataFrame, start: float) -> None:
    for strategy, column in values.items():
        ax.plot(_times(test), np.append(start, column), label=strategy, **_STYLES[strategy])
    _legend(ax)


def _legend(ax: Axes) -> None:
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.45, -0.14),
        ncols=4,
        fontsize="small",
        frameon=False,
        columnspacing=1,
        handlelength=1.5,
    )


def _finish(ax: Axes, test: Backtest, title: str, ylabel: str) -> None:
    times = _times(test)
    is_dated = times.dtype.kind == "M"
    ax.set_xlim(times[0], times[-1])
    if is_dated:  # label_axes sets up axes of numbers
        ax.xaxis.set(major_locator=AutoLocator(), major_formatter=ScalarFormatter())
    label_axes(ax, "" if is_dated else "Period", ylabel)
    if is_dated:
        locator = AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.set_title(title, loc="left", fontsize="medium")
