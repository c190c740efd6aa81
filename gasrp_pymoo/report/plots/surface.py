"""The surface, as a map of the best score over risk and return."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.frontier import parabolas_of, searched
from gasrp_pymoo.frontier.parabolas import END, START, variances_at
from gasrp_pymoo.frontier.surface.surface import Surface, pool_of, scale_of
from gasrp_pymoo.report.geometry import JOINED, Span, pieces
from gasrp_pymoo.report.plots.canvas import RED, SCORE_COLOURS, axes, draw_curve, label_plane, set_title
from gasrp_pymoo.report.text.numbers import Scale

BANDS = 12
"""The number of colour bands, which divide the range of scores evenly."""

_MARGIN = 0.04


def plot_surface(surface: Surface, *, ax: Axes | None = None) -> Axes:
    """Plot the best score by risk and return.

    Each band lies to the right of the frontier under one limit on the score.
    """
    ax, pool, frontier = axes(ax), pool_of(surface), surface.frontier
    floors = np.linspace(pool.worst, pool.best, BANDS + 1 if pool.best > pool.worst else 1)
    tables = [found.parabolas for floor in floors if (found := pool.at(floor))]
    low, high = searched(frontier)
    if frontier.run.returns is None:
        low = min(table[0, START] for table in tables)
    returns = _widened((low, high))
    lines = [_edge(table, returns) for table in tables]
    risks = _widened(
        (lines[0][0, 0], max(variances_at(each, np.minimum(each[-1:, END], high))[0] for each in tables) ** 0.5)
    )
    colours = LinearSegmentedColormap.from_list("score", SCORE_COLOURS, max(len(floors) - 1, 2))
    for band, line in enumerate(lines[:-1] or lines):
        ax.fill_betweenx(line[:, 1], line[:, 0], np.maximum(line[:, 0], risks[1]), color=colours(band), linewidth=0)
    draw_curve(ax, pieces(parabolas_of(frontier), returns, 200), RED, linewidth=2, label="Frontier")
    ax.set(xlim=(max(risks[0], 0), risks[1]), ylim=returns)
    label_plane(ax, frontier)
    if len(floors) > 1:
        label = f"Best score ({'lower' if surface.lower_is_better else 'higher'} is better)"
        bar = ax.figure.colorbar(ScalarMappable(BoundaryNorm(range(BANDS + 1), BANDS), colours), ax=ax, label=label)
        scores = scale_of(surface).unscaled(floors[::2])
        bar.set_ticks(range(0, BANDS + 1, 2), labels=list(map(Scale.of(scores), scores)))
    ax.legend(loc="upper left", fontsize="small", frameon=False)
    set_title(ax, "The best score at each risk and return", frontier.run.cut_short)
    return ax


def _edge(table: Floats, returns: Span) -> Floats:
    """A band's left edge, as rows of (least risk, return), from the bottom of the view to its frontier's top."""
    at = np.unique([*np.linspace(*returns, 300), *table[:, END]])
    at = np.append(returns[0], at[(at >= returns[0]) & (at <= table[-1, END])])
    return np.column_stack([np.sqrt(variances_at(table, np.minimum(at, table[-1, END]))), at])


def _widened(span: Span) -> Span:
    size = max(map(abs, span)) or 1.0
    margin = _MARGIN * (span[1] - span[0] if span[1] - span[0] > JOINED * size else size)
    return span[0] - margin, span[1] + margin
