"""The plot of how score, return and risk move with the goal's weight w."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.report.plots.canvas import BLUE, GREY, RED, axes, label_axes, percent_if_yearly, set_title
from gasrp_pymoo.report.text.sentences import direction
from gasrp_pymoo.report.text.units import Units
from gasrp_pymoo.result import Result

# For each panel from the top: the portfolio's field, and the field for the efficient portfolio at the same risk.
_PANELS = (("score", "efficient_score"), ("expected_return", "efficient_return"), ("risk", ""))
_KEY_HEIGHT, _GAP = 0.12, 0.05

_LEAST_SPAN = 0.002
"""A panel spans at least this share of its values, so that rounding does not look like a trend."""


def plot_trade_off(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot score, return and risk against the goal's weight w, as three panels inside ``ax`` that share its x-axis."""
    if not result.sweep:
        raise InputError("This result has no trade-off: that comes from a full run of solve, with a goal.")
    ax = axes(ax)
    ax.set_xlim(-0.03, 1.03)
    label_axes(ax, "w, the weight of responsibility against efficiency", "")
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    ax.grid(False)
    height = (1 - _KEY_HEIGHT - 2 * _GAP) / 3
    key: dict[object, Line2D] = {}
    units = Units.of(result.frontier)
    for row, name, (own, efficient) in zip((2, 1, 0), ("score", units.returns, units.risk), _PANELS, strict=True):
        label = textwrap.fill(name.capitalize(), 11)
        panel = ax.inset_axes((0, row * (height + _GAP), 1, height), xlim=ax.get_xlim())
        key |= {line.get_label(): line for line in _draw_panel(panel, result, label, own, efficient)}
    ax.legend(handles=[*key.values()], loc="upper left", ncols=2, fontsize="small", frameon=False, borderaxespad=0)
    set_title(ax, f"The trade-off (score: {direction(result)})", result.cut_short)
    return ax


def _draw_panel(panel: Axes, result: Result, label: str, own: str, efficient: str) -> list[Line2D]:
    ws = [w for w, _ in result.sweep]
    lines = panel.plot(ws, _series(result, own), "o-", color=BLUE, markersize=3.5, zorder=3, label="Best found")
    if efficient:
        lines += panel.plot(ws, _series(result, efficient), "--", color=RED, label="Efficient at the same risk")
    if result.weight is not None:
        panel.axvline(result.weight, color=GREY, linewidth=6, alpha=0.4, zorder=1)
    label_axes(panel, "", label)
    if own != "score":
        percent_if_yearly(result.frontier, panel.yaxis)
    panel.locator_params(axis="y", nbins=5)
    panel.tick_params(axis="x", length=0, labelbottom=False)
    low, high = panel.dataLim.intervaly
    margin = max(0.12 * (high - low), _LEAST_SPAN / 2 * abs(high)) or 1.0
    panel.set_ylim(low - margin, high + margin)
    return lines


def _series(result: Result, field: str) -> list[float]:
    return [getattr(portfolio, field) for _, portfolio in result.sweep]
