"""What the plots share: colours, the look of an axes, and titles that tell how far a result can be trusted."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.report.geometry import one_line
from gasrp_pymoo.report.text.units import Units

RED, BLUE, GREEN = "#c1272d", "#1f5fa8", "#2e9e6b"
AMBER, SAND = "#e69f00", "#f7d488"
GREY, INK = "#aab2bb", "#1c2530"

SCORE_COLOURS = ("#fdf3d0", "#dcecb0", "#a6dab0", "#6bc3bd", "#45a3c4", "#4a7fc0")
"""From the worst score to the best. All are light enough for the frontier and the marks to show on them."""


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new pyplot figure, which a notebook or ``plt.show()`` then shows."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(7.0, 4.8), layout="constrained")[1]


def label_axes(ax: Axes, xlabel: str, ylabel: str) -> None:
    """Label the axes, and leave a faint grid with few ticks. Set the limits first."""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=GREY, alpha=0.3, linewidth=0.6)
    long_labels = abs(ax.viewLim.width) < 0.01
    ax.locator_params(axis="x", nbins=4 if long_labels else 6, steps=[1, 2, 5, 10])
    ax.locator_params(axis="y", nbins=7, steps=[1, 2, 5, 10])
    ax.ticklabel_format(useOffset=False)


def label_plane(ax: Axes, frontier: Frontier) -> None:
    """Label risk across and return up, in the frontier's own terms."""
    units = Units.of(frontier)
    label_axes(ax, units.risk_axis, units.return_axis)
    percent_if_yearly(frontier, ax.xaxis, ax.yaxis)


def draw_curve(ax: Axes, parts: list[Floats], colour: Any, **line: Any) -> None:
    """Draw the pieces of a frontier as one broken line, and its isolated points as dots."""
    ax.plot(*one_line(parts).T, color=colour, **line)
    if isolated_points := [part[0] for part in parts if not np.ptp(part[:, 1])]:
        ax.plot(*np.transpose(isolated_points), "o", color=colour, markersize=2.5)


def percent_if_yearly(frontier: Frontier, *each: Axis) -> None:
    """Write the ticks of axes of return or risk as percentages, if they are yearly. The data stay fractions."""
    if Units.of(frontier).yearly:
        for axis in each:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(100 * value, 10):z.10g}%"))


def set_title(ax: Axes, title: str, cut_short: bool) -> None:
    """Set the title, with a warning if the search was cut short."""
    text = textwrap.fill(f"Cut short. {title}" if cut_short else title, 50)
    ax.set_title(text, loc="left", fontsize="medium", fontdict={"color": RED} if cut_short else None)
