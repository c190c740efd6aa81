"""The indicators of multi-objective optimisation, with two objectives or with the degree as a third."""

from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.frontier.parabolas import END, START, VARIANCE
from gasrp_pymoo.frontier.surface.surface import Surface, dense_points
from gasrp_pymoo.indicators.arguments import front_and_reference, heading_for, is_frontier, with_usual_signs
from gasrp_pymoo.indicators.fronts import sampled
from gasrp_pymoo.indicators.orientation import flipped

NADIR = 1.1
"""The hypervolume's reference point, in each scaled objective."""

NO_SPAN = 1e-9
"""An objective whose values in the reference differ by less than this share of their size does not vary there."""


def hypervolume(front: Any, reference: Any) -> float:
    """pymoo's ``HV``: the hypervolume of the scaled front, up to 1.1 in each objective.

    Args:
        front: a Frontier, a Result, a Surface, or rows of (risk, return) or of (risk, return, degree).
        reference: what sets the scale, with as many objectives.

    Returns:
        The area or volume that the front dominates. Higher is better.

    Example:
        >>> ends = [(0.1, 0.05), (0.2, 0.09)]
        >>> round(hypervolume(ends, ends), 6)
        0.21
    """
    from pymoo.indicators.hv import HV

    own, _ = _scaled(front, reference)
    return float(HV(ref_point=np.full(own.shape[1], NADIR))(own))


def igd_plus(front: Any, reference: Any) -> float:
    """pymoo's ``IGDPlus``: the mean distance by which the scaled front falls short of each point of the reference.

    Args:
        front: a Frontier, a Result, a Surface, or rows of (risk, return) or of (risk, return, degree).
        reference: the frontier or points to reach, with as many objectives.

    Returns:
        The distance, as a share of the reference's span. Lower is better.
    """
    from pymoo.indicators.igd_plus import IGDPlus

    own, best = _scaled(front, reference)
    return float(IGDPlus(best)(own))


def epsilon(front: Any, reference: Any) -> float:
    """pymoo's additive ``Epsilon``: the least shift in every objective with which the front dominates the reference.

    Args:
        front: a Frontier, a Result, a Surface, or rows of (risk, return) or of (risk, return, degree).
        reference: the frontier or points to reach, with as many objectives.

    Returns:
        The shift, as a share of the reference's span. Lower is better, and it is negative if the front beats the
        reference everywhere.
    """
    from pymoo.indicators.epsilon import Epsilon

    own, best = _scaled(front, reference)
    return float(Epsilon(best)(own))


def _scaled(front: Any, reference: Any) -> tuple[Floats, Floats]:
    """The points of both, with every objective to be minimised."""
    front, reference = (_as_rows(each, other) for each, other in ((front, reference), (reference, front)))
    if _has_degrees(front) and _has_degrees(reference):
        own, best = with_usual_signs(front, reference, 3)
    else:
        frontiers = front_and_reference(front, reference)
        own, best = (_points(each, frontiers[1].return_range) for each in frontiers)
    own, best = flipped(own), flipped(best)
    span, size = np.ptp(best, axis=0), np.abs(best).max(axis=0)
    unit = np.where(span > NO_SPAN * size, span, np.where(size > 0, size, 1.0))
    return (own - best.min(axis=0)) / unit, (best - best.min(axis=0)) / unit


def _as_rows(given: Any, other: Any) -> Any:
    """A Surface as points with headings, which no check takes for pymoo's F."""
    if not isinstance(given, Surface):
        return given
    if not (isinstance(other, Surface) or _has_degrees(other)):
        raise InputError(
            "A Surface is compared with another, or with rows of (risk, return, degree). Give the other its degrees "
            'of responsibility, as goal.degrees_for has them, in a column "degree"; or compare surface.frontier.'
        )
    if isinstance(other, Surface) and (given.scores, given.lower_is_better) != (other.scores, other.lower_is_better):
        raise InputError(
            "The two surfaces have different scores, or different directions of them, so their degrees of "
            "responsibility cannot be compared. Find both with one goal, or compare their frontiers."
        )
    import pandas as pd

    return pd.DataFrame(dense_points(given), columns=["risk", "return", "degree"])


def _points(frontier: Frontier, span: tuple[float, float]) -> Floats:
    """Distinct rows of risk and return. ``span`` is the reference's range of returns."""
    table, (low, high) = parabolas_of(frontier), frontier.return_range
    isolated = table[table[:, START] == table[:, END]]
    points = [np.column_stack([np.sqrt(isolated[:, VARIANCE]), isolated[:, START]])]
    if len(isolated) < len(table):
        spans = [span, *(beyond for beyond in ((low, span[0]), (span[1], high)) if beyond[0] < beyond[1])]
        points += [np.column_stack(sampled(frontier, each)) for each in spans]
    rows = np.vstack(points)
    return rows[np.unique(rows[:, 1], return_index=True)[1]]


def _has_degrees(given: Any) -> bool:
    if hasattr(given, "columns"):
        return heading_for(given, "degree") is not None
    return not is_frontier(given) and np.asarray(given, dtype=object).shape[-1:] == (3,)
