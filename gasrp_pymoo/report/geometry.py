"""The shapes of a result in the plane of risk and return, as plain arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.frontier import Frontier, holdings_on, parabolas_of, searched
from gasrp_pymoo.frontier.parabolas import END, START, arcs_at
from gasrp_pymoo.model.goal.preferences import corner_of
from gasrp_pymoo.result import Result

Span = tuple[float, float]

JOINED = 1e-6
"""Arcs whose ends are closer than this share of the curve's extent are drawn as one line."""

MOST_ARCS = 600
"""The most arcs that a plot of the weights draws, which is about its width in pixels."""


@dataclass(frozen=True)
class Box:
    """The risks and returns that the investor accepts. The frontier sets the box's top and its left side."""

    risks: Span
    returns: Span
    target_risk: float
    target_return: float


@dataclass(frozen=True)
class EfficientPortfolio:
    """A point of the frontier, with the weights of the assets that it holds."""

    expected_return: float
    risk: float
    weights: dict[str, float]


def investor_box(result: Result) -> Box | None:
    """The box of section 4, if the result has preferences."""
    stated = result.preferences
    if stated is None or stated.target_return is None or stated.target_risk is None:
        return None
    least_return, most_risk = corner_of(stated)
    least_risk = min(result.frontier.risk_at(least_return), stated.target_risk)
    most_return = max(result.frontier.return_at(most_risk), stated.target_return)
    return Box((least_risk, most_risk), (least_return, most_return), stated.target_risk, stated.target_return)


def pieces(parabolas: Floats, window: Span, points: int) -> list[Floats]:
    """A curve's unbroken pieces between two returns, each as rows of (risk, return).

    Every arc gives its two ends, and about ``points`` more are spread over the window.
    """
    table = parabolas[(parabolas[:, END] >= window[0]) & (parabolas[:, START] <= window[1])]
    if not len(table):
        return []
    low, high = np.clip(table[:, [START, END]], *window).T
    counts = 2 + (points * (high - low) / (window[1] - window[0] or 1.0)).astype(int)
    # Each point keeps its own arc, because where the curve jumps two arcs share a return.
    arcs, seams = np.repeat(np.arange(len(table)), counts), np.cumsum(counts)[:-1]
    shares = (np.arange(len(arcs)) - np.append(0, seams)[arcs]) / (counts[arcs] - 1)
    returns = np.where(shares < 1, low[arcs] + shares * (high - low)[arcs], high[arcs])
    start, _, variance, slope, bend = table[arcs].T
    above = returns - start
    curve = np.column_stack([np.sqrt(np.maximum(variance + (slope + bend * above) * above, 0)), returns])
    broken = (np.abs(curve[seams] - curve[seams - 1]) > JOINED * np.ptp(curve, axis=0)).any(axis=1)
    return np.split(curve, seams[broken])


def one_line(parts: Iterable[Floats]) -> Floats:
    """The pieces as one line, which NaN breaks between them."""
    return np.vstack([np.empty((0, 2)), *(rows for part in parts for rows in (part, np.full((1, 2), np.nan)))])


def arc_indices(frontier: Frontier, returns: Floats) -> list[int]:
    """For each return, the first arc that reaches it."""
    return list(arcs_at(parabolas_of(frontier), returns).tolist())


def efficient_portfolios(frontier: Frontier, number: int = 11) -> list[EfficientPortfolio]:
    """Efficient portfolios across the returns that were searched; fewer where several of these fall in one gap."""
    returns = np.linspace(*searched(frontier), number)
    arcs = [frontier.arcs[i] for i in arc_indices(frontier, returns)]
    reached = {float(np.clip(r, arc.r_min, arc.r_max)): (r, arc) for r, arc in zip(returns, arcs, strict=True)}
    return [
        EfficientPortfolio(r, frontier.risk_at(asked), holdings_on(arc, asked)) for r, (asked, arc) in reached.items()
    ]


def weight_paths(frontier: Frontier) -> tuple[Floats, dict[str, Floats]]:
    """Returns, and each asset's weight in the least risky portfolio with at least that return.

    The weights run straight between the returns. The assets come by falling average weight. Only the arcs that serve
    the returns searched are given, and of more than MOST_ARCS a sample stands for the rest.
    """
    sample = sorted(set(arc_indices(frontier, np.linspace(*searched(frontier), MOST_ARCS))))
    arcs = frontier.arcs if frontier.run.returns is None else frontier.arcs[sample[0] : sample[-1] + 1]
    if len(arcs) > MOST_ARCS:
        arcs = tuple(frontier.arcs[i] for i in sample)
    ends = np.array([(arc.r_min, arc.r_max) for arc in arcs])
    low, high = ends[0, 0], ends[-1, 1]
    # If the frontier starts with an isolated point, a lead-in gives that point a visible width.
    lead_in = 0.03 * (high - low or abs(low) or 1.0) if ends[0, 0] == ends[0, 1] else 0.0
    returns = np.column_stack([np.append(low - lead_in, ends[:-1, 1]), ends])
    paths = {name: np.zeros(returns.shape) for name in dict.fromkeys(chain(*(arc.assets for arc in arcs)))}
    for i, arc in enumerate(arcs):
        for name, start, end in zip(arc.assets, arc.weights_at_r_min, arc.weights_at_r_max, strict=True):
            paths[name][i] = start, start, end
    by_area = sorted(paths, key=lambda name: -np.trapezoid(paths[name].ravel(), returns.ravel()))
    return returns.ravel(), {name: paths[name].ravel() for name in by_area}
