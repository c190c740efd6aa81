"""The plots of the ESG-efficient frontier."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from gasrp_pymoo.frontier.frontier import parabolas_of
from gasrp_pymoo.frontier.sharpe.esg_frontier import EsgFrontier
from gasrp_pymoo.report.geometry import pieces
from gasrp_pymoo.report.plots.canvas import AMBER, BLUE, INK, RED, axes, draw_curve, label_axes, label_plane, set_title
from gasrp_pymoo.report.text.numbers import Scale
from gasrp_pymoo.report.text.units import Units

_MOST_IN_KEY = 8


def plot_sharpe(ladder: EsgFrontier, *, ax: Axes | None = None) -> Axes:
    """The best Sharpe ratio at each limit on the score. Stricter limits are to the right."""
    ax, ratio = axes(ax), Units.of(ladder.frontier).ratio
    finite = [each for each in ladder.portfolios if np.isfinite(each.sharpe)]
    if limited := [(each.level, each.sharpe) for each in finite if each.level is not None]:
        ax.plot(*np.array(limited).T, "o-", color=BLUE, markersize=5, label="Best found at each limit")
    if finite and finite[0].level is None:
        best = finite[0]
        ax.plot(best.score, best.sharpe, "*", color=AMBER, markersize=13, mec=INK, mew=0.7, label="Without a limit")
    if finite:
        ax.legend(loc="lower left", fontsize="small", frameon=False)
    else:
        ax.text(0.5, 0.5, "No level has a finite ratio\nat this risk-free rate.", ha="center", transform=ax.transAxes)
    ax.xaxis.set_inverted(ladder.lower_is_better)
    across = "Score, at most (lower is better)" if ladder.lower_is_better else "Score, at least"
    label_axes(ax, across, ratio[0].upper() + ratio[1:])
    set_title(ax, "The ESG-efficient frontier", ladder.cut_short)
    return ax


def plot_frontiers(ladder: EsgFrontier, *, ax: Axes | None = None) -> Axes:
    """The frontier at each limit on the score, with a dot at its best Sharpe ratio."""
    ax, write, count = axes(ax), Scale.of(ladder.levels), len(ladder.levels)
    sign, best = "≤" if ladder.lower_is_better else "≥", {each.level: each for each in ladder.portfolios}
    in_key = set(np.linspace(0, count - 1, _MOST_IN_KEY).round().tolist())
    colours = [RED, *colormaps["viridis"](np.linspace(0.1, 0.85, count))]
    labels = [f"Score {sign} {write(level)}" if i in in_key else None for i, level in enumerate(ladder.levels)]
    for level, frontier, colour, label in zip(
        (None, *ladder.levels), (ladder.frontier, *ladder.frontiers), colours, ["No limit", *labels], strict=True
    ):
        parts = pieces(parabolas_of(frontier), frontier.return_range, 200)
        draw_curve(ax, parts, colour, linewidth=2.5 if level is None else 1.4, label=label)
        if level in best:
            ax.plot(best[level].risk, best[level].expected_return, "o", color=colour, mec=INK, mew=0.7, zorder=3)
    label_plane(ax, ladder.frontier)
    ax.legend(loc="best", fontsize="x-small", framealpha=0.9, edgecolor="none", labelspacing=0.3)
    set_title(ax, f"Frontiers, with a dot at the best {Units.of(ladder.frontier).ratio}", ladder.cut_short)
    return ax
