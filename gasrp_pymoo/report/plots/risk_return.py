"""The plane of risk and return, like the paper's Figure 2."""

from itertools import combinations, groupby, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.frontier import Frontier, may_be_wrong, parabolas_of, searched
from gasrp_pymoo.frontier.parabolas import END, START
from gasrp_pymoo.frontier.proof.certificate import Certificate
from gasrp_pymoo.report.geometry import Box, Span, investor_box, one_line, pieces
from gasrp_pymoo.report.plots.canvas import AMBER, BLUE, GREEN, GREY, INK, RED, SAND, axes, label_plane, set_title
from gasrp_pymoo.report.text import sentences
from gasrp_pymoo.report.text.tables import TOP
from gasrp_pymoo.result import Result

MOST_CURVES = 80
"""How many subefficient curves are drawn; more would merge into a grey block."""

_MARGIN = 0.06
_LETTER = 0.015
"""The width of a letter in a label, as a share of the view."""

_LABEL_REACH = (0.04, 0.04)
"""Portfolios this close, as shares of the view's width and height, share a label."""


def plot_frontier(frontier: Frontier, *, ax: Axes | None = None) -> Axes:
    """The frontier with its gaps, the nearest subefficient curves and the certificate's band."""
    return plot_result(Result(frontier), ax=ax)


def plot_result(result: Result, *, ax: Axes | None = None, zoom: bool = False) -> Axes:
    """``plot_frontier`` with the investor's box and the ranked portfolios; with ``zoom``, only the box."""
    frontier, box = result.frontier, investor_box(result)
    if zoom and box is None:
        raise InputError("This result has no preferences, so there is no box to zoom in on. Leave out zoom=True.")
    points = np.array([(each.risk, each.expected_return) for each in result.portfolios]).reshape(-1, 2)
    risks, returns = _view(frontier, points, box, zoom)
    ax = axes(ax)
    ax.set(xlim=risks, ylim=returns)
    label_plane(ax, frontier)
    _draw_frontier(ax, frontier, risks, returns)
    _draw_subefficient(ax, frontier, risks, returns)
    if frontier.certificate and not may_be_wrong(frontier):
        _draw_certificate(ax, frontier, frontier.certificate, risks, returns)
    size = 7 if zoom else 4.5
    if box:
        _draw_box(ax, box, size)
    if len(points):
        _draw_portfolios(ax, points, size)
    if zoom:
        _number_portfolios(ax, points[:TOP], np.ptp([risks, returns], axis=1))
        set_title(ax, "Inside the box, with the first ranks numbered", frontier.run.cut_short)
    else:
        ax.legend(loc="lower right", fontsize="small", framealpha=0.9, edgecolor="none", labelspacing=0.3)
        set_title(ax, f"Frontier: {sentences.proof(frontier)}", frontier.run.cut_short)
    return ax


def _view(frontier: Frontier, points: Floats, box: Box | None, zoom: bool) -> tuple[Span, Span]:
    """The limits of both axes. A box that holds portfolios is cropped to the data, however wide its tolerances."""
    is_whole, returns = frontier.run.returns is None, np.array(searched(frontier))
    corners = np.column_stack([frontier.risk_range if is_whole else frontier.risk_at(returns), returns])
    if frontier.certificate and is_whole:
        corners = np.vstack([corners, _certified_extent(frontier, frontier.certificate)])
    corners = np.vstack([corners, points])
    if box and not len(points):
        frame = np.column_stack([box.risks, box.returns])
        corners = frame if zoom else np.vstack([corners, frame])
    elif box and zoom:
        corners = np.column_stack([box.risks, box.returns]).clip(corners.min(axis=0), corners.max(axis=0))
    return _padded(corners[:, 0]), _padded(corners[:, 1])


def _certified_extent(frontier: Frontier, certificate: Certificate) -> Span:
    """The least risk and the greatest return of the certificate's band.

    The risk is cut off a quarter of the frontier's width to the left of the frontier.
    """
    low, high = frontier.risk_range
    least = low / np.sqrt(1 + (certificate.intervals[0].gap or 0.0))
    return max(least, low - (high - low) / 4), certificate.intervals[-1].r_max


def _padded(values: Floats) -> Span:
    margin = _MARGIN * (np.ptp(values) or abs(values[0]) or 1.0)
    return values.min() - margin, values.max() + margin


def _draw_frontier(ax: Axes, frontier: Frontier, risks: Span, returns: Span) -> None:
    parts = pieces(parabolas_of(frontier), returns, 300)
    ax.plot(*one_line(parts).T, color=RED, linewidth=2, solid_capstyle="round", zorder=4, label="Efficient frontier")
    isolated_points = [
        part[0] for part in parts if (np.ptp(part, axis=0) < 0.002 * np.ptp([risks, returns], axis=1)).all()
    ]
    if isolated_points:
        ax.plot(
            *np.transpose(isolated_points), "o", color=RED, markersize=4 if len(isolated_points) < 50 else 2, zorder=4
        )


def _draw_subefficient(ax: Axes, frontier: Frontier, risks: Span, returns: Span) -> None:
    in_range = (
        pieces(each.parabolas, returns, 60)
        for each in frontier.subefficient
        if each.parabolas[0, START] <= returns[1] and each.parabolas[-1, END] >= returns[0]
    )
    curves = list(islice((parts for parts in in_range if parts and parts[0][0, 0] <= risks[1]), MOST_CURVES))
    parts = [part for curve in curves for part in curve]
    if parts:
        lines = LineCollection(parts, colors=GREY, linewidths=0.7, alpha=0.8, zorder=1, label="Subefficient")
        ax.add_collection(lines, autolim=False)
    if isolated_points := [part[0] for part in parts if not np.ptp(part[:, 1])]:
        ax.plot(*np.transpose(isolated_points), "o", color=GREY, markersize=2.5, zorder=1)


def _draw_certificate(ax: Axes, frontier: Frontier, certificate: Certificate, risks: Span, returns: Span) -> None:
    """A halo where the frontier is proved, and a band, from the bound to the frontier, where a better one may lie."""
    halo: list[Floats] = []
    band: list[Floats] = []
    for proved, run in groupby(certificate.intervals, key=lambda interval: interval.proved):
        intervals = list(run)
        low, high = max(intervals[0].r_min, returns[0]), min(intervals[-1].r_max, returns[1])
        if low > high:
            continue
        if proved:
            halo += pieces(parabolas_of(frontier), (low, high), 2 + int(200 * (high - low) / np.ptp(returns)))
        else:
            r = np.linspace(low, high, 2 + int(600 * (high - low) / np.ptp(returns)))
            gaps = np.array([np.inf if interval.gap is None else interval.gap for interval in intervals])
            gap = gaps[np.searchsorted([interval.r_max for interval in intervals], r)]
            r[0] += 1e-6 * (r[1] - r[0])  # past a jump that ends the interval before
            found = np.nan_to_num(frontier.risk_at(r), posinf=risks[1])
            band.append(np.column_stack([np.append(found, (found / np.sqrt(1 + gap))[::-1]), np.append(r, r[::-1])]))
    if halo:
        ax.plot(*one_line(halo).T, color=GREEN, linewidth=7, alpha=0.4, solid_capstyle="round", label="Proved")
    for i, outline in enumerate(band):  # the thick edge keeps a thin band in sight behind the frontier
        label = None if i else "Room for better"
        ax.fill(*outline.T, color=SAND, linewidth=5, joinstyle="round", zorder=0.9, label=label)


def _draw_box(ax: Axes, box: Box, size: float) -> None:
    corner, (width, height) = (box.risks[0], box.returns[0]), np.ptp([box.risks, box.returns], axis=1)
    ax.add_patch(Rectangle(corner, width, height, facecolor=(BLUE, 0.08), edgecolor=BLUE, zorder=3, label="Box"))
    ax.plot(box.target_risk, box.target_return, "+", color=INK, markersize=2.9 * size, zorder=5, label="Target")


def _draw_portfolios(ax: Axes, points: Floats, size: float) -> None:
    if len(points) > 1:
        ax.plot(*points[1:].T, "o", color=BLUE, markersize=size, mec="white", mew=0.5, zorder=6, label="Portfolios")
    ax.plot(*points[0], "*", color=AMBER, markersize=2.1 * size, mec=INK, mew=0.7, zorder=7, label="Best found")


def _number_portfolios(ax: Axes, points: Floats, extent: Floats) -> None:
    groups = [[i] for i in range(len(points))]
    while pair := next((pair for pair in combinations(groups, 2) if _labels_collide(points / extent, *pair)), None):
        groups = sorted([*(group for group in groups if group not in pair), sorted(pair[0] + pair[1])])
    for group in groups:
        ax.annotate(
            _runs([i + 1 for i in group]),
            tuple(points[group].max(axis=0)),
            xytext=(6, 3),
            textcoords="offset points",
            fontsize="small",
            color=INK,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            zorder=8,
        )


def _labels_collide(places: Floats, *groups: list[int]) -> bool:
    """Whether two groups' labels would touch. Each starts at its group's upper right corner and runs to the right."""
    left, right = sorted(groups, key=lambda group: places[group, 0].max())
    across, up = places[right].max(axis=0) - places[left].max(axis=0)
    return bool(abs(up) < _LABEL_REACH[1] and across < _LABEL_REACH[0] + _LETTER * len(_runs([i + 1 for i in left])))


def _runs(ranks: list[int]) -> str:
    """Ascending ranks as ranges, such as ``1-4, 7``."""
    runs = [[rank for _, rank in run] for _, run in groupby(enumerate(ranks), key=lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
