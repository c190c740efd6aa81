"""A study's plots. An algorithm has the same colour in all of them."""

import re
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.indicators.gaps import risk_floor
from gasrp_pymoo.report.plots.canvas import INK, axes, label_axes
from gasrp_pymoo.study.analysing.scored_runs import ScoredRuns, indicator_among
from gasrp_pymoo.study.analysing.scores import title_of
from gasrp_pymoo.study.analysing.significance import p_value_text
from gasrp_pymoo.study.analysing.statistics import LEVEL, critical_difference

LINEAR_BELOW = 1e-3
"""Gaps span orders of magnitude and reach 0, so their axis is logarithmic only above this percentage."""

ATTAINMENT_RETURNS = 400
"""The number of returns at which an attainment surface is drawn."""

LOG_AXIS_RATIO = 20
"""Boxes get a logarithmic axis if one reaches this many times as far as another."""

MOST_DECADES = 6
"""The most powers of ten on that axis."""

LEGEND_ROWS = 17

_MARKERS = "osD^vP<X>*h"


def plot_convergence(scored: ScoredRuns, case: str | None, ax: Axes | None) -> Axes:
    """One case's convergence. A line starts where every seed has ended its first step."""
    rows, unit = scored.rows_of_case(scored.convergence, case), scored.settings.budget[0]
    ax = axes(ax)
    label_axes(ax, unit.capitalize(), title_of("area_gap"))
    for name, own in rows.groupby("algorithm", sort=False):
        gaps = own.pivot(index="seed", columns=unit, values="area_gap").dropna(axis=1)
        low, median, high = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0)
        style = _line_style(name, scored.algorithms)
        ax.plot(gaps.columns, median, **style)
        ax.fill_between(gaps.columns, low, high, color=style["color"], alpha=0.15, linewidth=0)
    _gap_scale(ax, rows["area_gap"].to_numpy())
    ax.set_xlim(left=0)
    _legend(ax)
    _set_title(ax, rows["case"].iloc[0], "median and quartiles")
    return ax


def plot_attainment(scored: ScoredRuns, case: str | None, relative: bool, ax: Axes | None) -> Axes:
    """What at least half of each algorithm's runs attain, in a band from what one attains to what all do."""
    keys = scored.find(case)
    ax, scorer = axes(ax), scored.scorers[keys[0].case]
    returns = np.linspace(*scorer.reference.return_range, ATTAINMENT_RETURNS)
    least, excesses = scorer.reference.risk_at(returns), []
    for name, of_algorithm in groupby(keys, lambda key: scored.names(key)[1]):
        risks = np.sort([scorer.frontier(key, scored.finished[key]).risk_at(returns) for key in of_algorithm], axis=0)
        surfaces = risks[[0, (len(risks) - 1) // 2, -1]]
        surfaces[np.isinf(surfaces)] = np.nan  # a surface ends at the greatest return that enough runs reach
        style = _line_style(name, scored.algorithms)
        style.update(markevery=(7 * scored.algorithms.index(name) % 50, 50), linewidth=1.2)
        band: dict[str, Any] = {"color": style["color"], "alpha": 0.15, "linewidth": 0}
        if relative:
            excesses.append(excess := 100 * (surfaces - least) / np.maximum(least, risk_floor(scorer.reference)))
            ax.plot(returns, excess[1], **style)
            ax.fill_between(returns, excess[0], excess[2], **band)
        else:
            ax.plot(surfaces[1], returns, **style)
            ax.fill_betweenx(returns, surfaces[0], surfaces[2], **band)
    if relative:
        label_axes(ax, "Return", "Risk above the reference, %")
        _gap_scale(ax, np.ravel(excesses), linear_below=0.1)
    else:
        ax.plot(least, returns, color=INK, linestyle=":", linewidth=1.2, label="reference")
        label_axes(ax, "Risk", "Return")
    _legend(ax)
    _set_title(ax, scorer.case.name, "median attainment, best to worst")
    return ax


def plot_targets(scored: ScoredRuns, case: str | None, targets: Floats, ax: Axes | None) -> Axes:
    """The share of targets reached against the budget, on a logarithmic axis."""
    shares = scored.targets_reached(case, targets)
    ax, unit = axes(ax), scored.settings.budget[0]
    label_axes(ax, unit.capitalize(), "Share of targets reached")
    for name, own in shares.groupby("algorithm", sort=False):
        ax.plot(own[unit], own["share"], drawstyle="steps-post", **_line_style(name, scored.algorithms))
    ax.set(xscale="log", ylim=(-0.02, 1.02))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    _legend(ax)
    _set_title(ax, case or "All cases", f"area gaps of {targets.max():g}% to {targets.min():g}%")
    return ax


def plot_critical_difference(scored: ScoredRuns, indicator: str | None, ax: Axes | None) -> Axes:
    """Demšar's diagram of one indicator's mean ranks. A bar joins algorithms that cannot be told apart."""
    if (ranks := scored.contested_ranks).empty:
        raise InputError("Ranks need two algorithms, and a case and seed that all have finished. Add or run more.")
    ranks = ranks[ranks["indicator"] == indicator_among(ranks, indicator)]
    ax, ranks = axes(ax), ranks.sort_values("mean_rank", kind="stable")
    means, count, first = ranks["mean_rank"].to_numpy(), len(ranks), ranks.iloc[0]
    difference = critical_difference(count, first["blocks"])
    # Nemenyi's test may follow only where Friedman's has found a difference.
    reach = difference if first["p_value"] < LEVEL else np.inf
    lasts = np.searchsorted(means, means + reach) - 1
    bars = [(i, last) for i, last in enumerate(lasts) if last > i and (i == 0 or last > lasts[i - 1])]
    margin, top = 0.04 * (count - 1), 0.9 + 0.4 * len(bars)
    for level, (i, last) in enumerate(bars):
        ends, height = [means[i] - margin / 5, means[last] + margin / 5], -0.5 - 0.4 * level
        ax.plot(ends, [height, height], color=INK, linewidth=3, solid_capstyle="butt", gid="group")
    for place, (name, mean) in enumerate(zip(ranks["algorithm"], means, strict=True)):
        on_left = place < count / 2
        edge, depth = (1 - margin, top + place) if on_left else (count + margin, top + count - 1 - place)
        ax.plot([mean, mean, edge], [0, -depth, -depth], color=INK, linewidth=0.8)
        label = f"{_literal(name)} ({mean:.2f}) " if on_left else f" ({mean:.2f}) {_literal(name)}"
        ax.text(edge, -depth, label, ha="right" if on_left else "left", va="center", fontsize="small")
    ax.set(xlim=(1 - margin, count + margin), ylim=(-top - (count + 1) // 2 + 0.4, 0), yticks=[])
    ax.set_xticks(range(1, count + 1))
    ax.xaxis.tick_top()
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.spines["top"].set_bounds(1, count)
    p_value = p_value_text(first["p_value"])
    remark = f"critical difference {difference:.2f}, Friedman p {p_value if '≤' in p_value else f'= {p_value}'}"
    ax.set_title(f"{_literal(title_of(first['indicator']))}: mean rank\n{remark}", fontsize="medium")
    return ax


def plot_boxes(scored: ScoredRuns, case: str | None, indicator: str | None, ax: Axes | None) -> Axes:
    """One case's runs, as a box and dots for each algorithm. Infinite values are counted beside its name."""
    indicator = indicator_among(scored.rows_of_case(scored.summary, case), indicator)
    rows, higher = scored.rows_of_case(scored.runs, case), indicator in scored.higher_is_better
    ax = axes(ax)
    label_axes(ax, "", _literal(title_of(indicator)))
    groups = rows.dropna(subset=indicator).groupby("algorithm", sort=False)[indicator]
    samples = {name: values[np.isfinite(values)].to_numpy() for name, values in groups}
    infinite = {name: np.isinf(values).sum() for name, values in groups}
    labels = [_literal(name) + (f" ({count} infinite)" if count else "") for name, count in infinite.items()]
    drawn = ax.boxplot(list(samples.values()), patch_artist=True, showfliers=False, medianprops={"color": INK})
    for x, (box, (name, values)) in enumerate(zip(drawn["boxes"], samples.items(), strict=True), 1):
        colour = _colour(scored.algorithms.index(name))
        box.set(facecolor=(*colour[:3], 0.3), edgecolor=colour)
        ax.plot(x + np.linspace(-0.12, 0.12, len(values) + 2)[1:-1], values, ".", color=colour, markersize=4)
    _use_log_axis_if_needed(ax, [values for values in samples.values() if len(values)], higher)
    ax.set_xticks(range(1, len(samples) + 1), labels, rotation=35, ha="right", rotation_mode="anchor")
    _set_title(ax, rows["case"].iloc[0], f"{'higher' if higher else 'lower'} is better")
    return ax


def _use_log_axis_if_needed(ax: Axes, samples: list[Floats], higher: bool) -> None:
    """Where one algorithm is so far off that the other boxes would be flat, make the axis logarithmic.

    It shows the distance from 0 if lower is better, and otherwise the distance below the best value.
    """
    if not samples:
        return
    values = np.concatenate(samples)
    origin = values.max() if higher else 0.0
    reaches = np.array([abs(each - origin).max() for each in samples])
    if not reaches.any() or reaches.max() < LOG_AXIS_RATIO * reaches[reaches > 0].min():
        return
    least = max(reaches[reaches > 0].min(), reaches.max() / 10**MOST_DECADES)
    powers = np.arange(np.floor(np.log10(least / 3)), np.log10(reaches.max()))
    unit = 10 ** powers[0]
    if higher:
        functions = (lambda y: np.arcsinh((y - origin) / unit), lambda z: origin + unit * np.sinh(z))
        ax.set_yscale("function", functions=functions)
        ax.set_yticks([round(origin, -int(powers[0])), *(round(origin - 2 * 10**k, -int(k)) for k in powers)])
        ax.set_ylim(origin - 1.5 * reaches.max(), origin + unit)
    else:
        ax.set_yscale("symlog", linthresh=unit, linscale=0.5)
        low, high = values.min(), values.max()
        ax.set_ylim(low - abs(low) / 3 - unit / 6, high + abs(high) / 2 + unit / 6)
    ax.yaxis.set_major_formatter("{x:.9g}")


def _line_style(name: str, algorithms: list[str]) -> dict[str, Any]:
    """The markers tell the lines apart in black and white."""
    place = algorithms.index(name)
    marker = _MARKERS[place % len(_MARKERS)]
    return {"color": _colour(place), "marker": marker, "markersize": 3.5, "label": _literal(name)}


def _gap_scale(ax: Axes, gaps: Floats, linear_below: float = LINEAR_BELOW) -> None:
    ax.set_yscale("symlog", linthresh=linear_below, linscale=0.5)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylim(1.5 * np.nanmin(gaps, initial=-linear_below / 6), 1.5 * np.nanmax(gaps, initial=linear_below))


def _legend(ax: Axes) -> None:
    """Of every named line. matplotlib by itself would leave out a name that starts with an underscore."""
    lines = [line for line in ax.lines if not re.fullmatch(r"_child\d+|_nolegend_", str(line.get_label()))]
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "ncols": 1 + len(lines) // LEGEND_ROWS}
    legend = ax.legend(lines, ["name"] * len(lines), frameon=False, fontsize="small", **place)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set_text(str(line.get_label()))


def _colour(place: int) -> Any:
    """Ten strong colours, then their pale twins."""
    return colormaps["tab20"](2 * place % 20 + place // 10 % 2)


def _set_title(ax: Axes, case: str, remark: str) -> None:
    ax.set_title(f"{_literal(case)}: {remark}", loc="left", fontsize="medium")


def _literal(name: str) -> str:
    """Text in which matplotlib does not take dollar signs for mathematics."""
    return name.replace("$", r"\$")
