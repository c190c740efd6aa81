"""The excess of risk over a reference frontier, on average and at worst."""

from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.frontier.parabolas import END
from gasrp_pymoo.indicators.arguments import front_and_reference

WORST_RISK = 2.0
"""What a return that a run never reached is charged, as a multiple of the reference's greatest risk."""

LEAST_RISK = 0.01
"""A gap is a share of at least this much of the reference's greatest risk, as with cash the risk falls to 0."""

SAME_RETURN = 1e-9
"""Two frontiers whose jumps lie this share of the greatest return apart jump at the same place."""


def area_gap(front: Any, reference: Any) -> float:
    """The area between the front's R(r) and the reference's, as a percentage of the area under the reference's.

    R(r) is the least risk with a return of at least r. The reference's range of returns is cut at every end of an arc
    of both frontiers, and at each hundredth, so that no jump is missed. Each piece gets 4 Gauss nodes.

    The front's R is capped at twice the reference's greatest risk, and a return that it never reaches is charged that
    much. A percentage is taken of at least 1% of that greatest risk, because with cash the reference's risk falls to 0.

    Args:
        front: a Frontier, a Result, or an array of shape (m, 2) with rows of (risk, return).
        reference: the frontier to reach, in the same forms.

    Returns:
        The mean excess of risk, in percent. Lower is better, and it is negative if the front beats the reference.

    Example:
        >>> round(area_gap([(0.11, 0.05), (0.22, 0.09)], [(0.1, 0.05), (0.2, 0.09)]), 6)
        10.0
    """
    frontier, reference = front_and_reference(front, reference)
    left, right = _smooth_pieces(frontier, reference)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    risk, best = _risks(frontier, reference, left + (right - left) * (nodes + 1) / 2)
    weights = weights * np.maximum(right - left, 1e-300)
    area = max(np.average(best, weights=weights), risk_floor(reference))
    return float(100 * np.average(risk - best, weights=weights) / area)


def max_gap(front: Any, reference: Any) -> float:
    """The greatest excess of the front's R(r) over the reference's, as a percentage of the latter.

    It is sought at 9 evenly spaced returns in each of the pieces of ``area_gap``, whose cap on R and floor under the
    denominator hold here too.

    Args:
        front: a Frontier, a Result, or an array of shape (m, 2) with rows of (risk, return).
        reference: the frontier to reach, in the same forms.

    Returns:
        The excess in percent. Lower is better.
    """
    frontier, reference = front_and_reference(front, reference)
    left, right = _smooth_pieces(frontier, reference)
    inset = np.minimum(_resolution(reference) / 2, right - left)
    inside = left + inset + (right - left - 2 * inset) * np.linspace(0, 1, 9)
    risk, best = _risks(frontier, reference, np.append(inside, reference.return_range))
    return float(100 * ((risk - best) / np.maximum(best, risk_floor(reference))).max())


def _smooth_pieces(frontier: Frontier, reference: Frontier) -> tuple[Floats, Floats]:
    """Columns of left and right ends that cut the reference's returns wherever an arc of either frontier ends."""
    low, high = reference.return_range
    ends = [parabolas_of(each)[:, : END + 1].ravel() for each in (frontier, reference)]
    cuts = np.unique(np.clip(np.concatenate([*ends, np.linspace(low, high, 101)]), low, high))
    wide = np.diff(cuts) > _resolution(reference)
    return (cuts[:-1][wide, None], cuts[1:][wide, None]) if wide.any() else (np.array([[high]]), np.array([[high]]))


def _risks(frontier: Frontier, reference: Frontier, returns: Floats) -> tuple[Floats, Floats]:
    worst = WORST_RISK * (reference.risk_range[1] or 1.0)
    return np.minimum(frontier.risk_at(returns), worst), reference.risk_at(returns)


def _resolution(reference: Frontier) -> float:
    return SAME_RETURN * max(map(abs, reference.return_range))


def risk_floor(reference: Frontier) -> float:
    """The least risk that a percentage is taken of."""
    return LEAST_RISK * (reference.risk_range[1] or 1.0)
