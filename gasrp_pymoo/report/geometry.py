"""The shapes of a result in the plane of risk and return, as plain arrays."""

from dataclasses import dataclass

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.parabolas import BEND, END, SLOPE, START, VARIANCE
from gasrp_pymoo.result import Result

Span = tuple[float, float]

JOINED = 1e-6
"""Arcs whose ends are closer than this share of the curve's extent are drawn as one line."""


@dataclass(frozen=True)
class Box:
    """The part of the plane that the investor accepts, closed above and to the left where the frontier ends it."""

    risks: Span
    returns: Span
    target_risk: float
    target_return: float


@dataclass(frozen=True)
class Stop:
    """An efficient portfolio."""

    expected_return: float
    risk: float
    weights: dict[str, float]


def investor_box(result: Result) -> Box | None:
    """The box of section 4, if the result has preferences."""
    wish = result.preferences
    if wish is None or wish.target_return is None or wish.target_risk is None:
        return None
    least_return = wish.target_return - (wish.return_tolerance or 0.0)
    most_risk = wish.target_risk + (wish.risk_tolerance or 0.0)
    least_risk = min(result.frontier.risk_at(least_return), wish.target_risk)
    most_return = max(result.frontier.return_at(most_risk), wish.target_return)
    return Box((least_risk, most_risk), (least_return, most_return), wish.target_risk, wish.target_return)


def pieces(parabolas: Floats, window: Span, points: int) -> list[Floats]:
    """A curve's unbroken pieces between two returns, each as rows of (risk, return).

    Every arc gives its two ends, and about ``points`` more are spread over the window.
    """
    table = parabolas[(parabolas[:, END] >= window[0]) & (parabolas[:, START] <= window[1])]
    if not len(table):
        return []
    low, high = np.clip(table[:, [START, END]], *window).T
    counts = 2 + (points * (high - low) / (window[1] - window[0] or 1.0)).astype(int)
    firsts = np.cumsum(counts) - counts
    arc = np.repeat(np.arange(len(table)), counts)
    returns = low[arc] + (high - low)[arc] * (np.arange(len(arc)) - firsts[arc]) / (counts[arc] - 1)
    rise = returns - table[arc, START]
    variances = table[arc, VARIANCE] + (table[arc, SLOPE] + table[arc, BEND] * rise) * rise
    curve = np.column_stack([np.sqrt(variances.clip(0)), returns])
    seams = firsts[1:]
    broken = (np.abs(curve[seams] - curve[seams - 1]) > JOINED * np.ptp(curve, axis=0)).any(axis=1)
    return np.split(curve, seams[broken])


def arc_indices(frontier: Frontier, returns: Floats) -> list[int]:
    """For each return, the first arc that reaches it."""
    ends = [arc.r_max for arc in frontier.arcs]
    return np.searchsorted(ends, returns).clip(max=len(ends) - 1).tolist()


def stops(frontier: Frontier, number: int = 11) -> list[Stop]:
    """Efficient portfolios at evenly spaced returns; fewer where several of these fall in one gap."""
    returns = np.linspace(*frontier.return_range, number)
    found = [_stop(frontier.arcs[i], r) for i, r in zip(arc_indices(frontier, returns), returns, strict=True)]
    return list({stop.expected_return: stop for stop in found}.values())


def weight_paths(frontier: Frontier) -> tuple[Floats, dict[str, Floats]]:
    """Returns, and each asset's weight in the least risky portfolio with at least that return.

    The weights run straight between the returns. The assets come by falling average weight.
    """
    low, high = frontier.return_range
    ends = np.array([(arc.r_min, arc.r_max) for arc in frontier.arcs])
    # The lead-in gives a first isolated point a width to be seen by.
    lead_in = 0.03 * (high - low or abs(low) or 1.0) if ends[0, 0] == ends[0, 1] else 0.0
    returns = np.column_stack([np.append(low - lead_in, ends[:-1, 1]), ends])
    paths = {name: np.zeros(returns.shape) for name in dict.fromkeys(n for arc in frontier.arcs for n in arc.assets)}
    for i, arc in enumerate(frontier.arcs):
        for name, start, end in zip(arc.assets, arc.weights_at_r_min, arc.weights_at_r_max, strict=True):
            paths[name][i] = start, start, end
    by_area = sorted(paths, key=lambda name: -np.trapezoid(paths[name].ravel(), returns.ravel()))
    return returns.ravel(), {name: paths[name].ravel() for name in by_area}


def _stop(arc: Arc, asked: float) -> Stop:
    r = float(min(max(asked, arc.r_min), arc.r_max))
    rise = r - arc.r_min
    share = rise / (arc.r_max - arc.r_min) if rise else 0.0
    variance = arc.variance_at_r_min + (arc.slope_at_r_min + arc.a * rise) * rise
    ends = zip(arc.assets, arc.weights_at_r_min, arc.weights_at_r_max, strict=True)
    return Stop(r, max(variance, 0.0) ** 0.5, {name: start + share * (end - start) for name, start, end in ends})
