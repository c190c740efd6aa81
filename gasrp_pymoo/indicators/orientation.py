"""Tells pymoo's F, in which return and degree have a minus sign, from rows of (risk, return) or with the degree too.

Nothing marks an array as one or the other, so this goes by the shape of a front and by where it lies beside the other.
"""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError

SIGNS = np.array([1, -1, -1])
"""From risk, return and degree to F, and back."""

SUGGESTIVE_ROWS, CERTAIN_ROWS = 4, 6
"""Undominated rows that suggest an orientation, and that leave no doubt. A few poor portfolios can do so by chance."""

MANY_TIMES = 3
"""A population, or several runs' pooled fronts, has this many times more undominated rows one way than the other."""

NO_SHORTFALL = 1e-9
"""The last column of a CompositionProblem's front is not negative, but comes down to 0."""

BY_NAME = 'A DataFrame with the columns "risk" and "return" is always taken as it is.'

NOT_RETURNS = (
    "The front's rows are undominated only if every column is minimised, as in pymoo's F, yet they are not risk and "
    f"minus return. For a CompositionProblem give problem.frontier(res.opt). {BY_NAME}"
)


class Rows(NamedTuple):
    """Points, and whether their signs are ``certain``: those of a frontier, or of columns with headings."""

    points: Floats
    certain: bool


def are_minimised(front: Rows, reference: Rows) -> tuple[bool | None, bool]:
    """Whether each of the two is pymoo's F. None if the front could as well be either."""
    is_F = not reference.certain and _is_minimised_reference(reference.points, front)
    best = flipped(reference.points) if is_F else reference.points
    verdict = _is_minimised_front(front, best)
    if verdict and not is_F and _ends_without_shortfall(front.points) and abs(best[:, -1].max()) > NO_SHORTFALL:
        raise InputError(NOT_RETURNS)
    return verdict, is_F


def flipped(points: Floats) -> Floats:
    """The same rows with the other signs."""
    return points * SIGNS[: points.shape[1]]


def _is_minimised_reference(points: Floats, front: Rows) -> bool:
    """A reference is meant to be undominated. One that is so either way, as a single point is, follows the front."""
    as_F, as_given, rows = _count_undominated(points)
    if as_F != as_given:
        has_minus = points[:, -1].min() <= NO_SHORTFALL  # only then do a few rows, or most of them, suffice
        return as_F == rows >= SUGGESTIVE_ROWS or bool(has_minus and (as_F == rows or _minimised_by_dominance(points)))
    if front.certain or _minimised_by_dominance(front.points) is False:
        return _sign(points) < 0 < _sign(front.points)
    return _sign(points) < 0 and (points.shape[1] == 3 or bool(_minimised_by_dominance(front.points)))


def _is_minimised_front(front: Rows, reference: Floats) -> bool | None:
    """Whether the front is F, beside a reference that has the usual signs. None if nothing shows it."""
    if front.certain:
        return False
    sign, by_dominance = _sign(front.points), _minimised_by_dominance(front.points)
    if sign * _sign(reference) < 0:
        return by_dominance is not False
    as_F, as_given, rows = _count_undominated(front.points)
    if sign * _sign(reference) > 0 and (by_dominance or as_F == rows > max(as_given, 2)):
        if as_F == rows >= CERTAIN_ROWS:
            raise InputError(NOT_RETURNS)
        return None
    if by_dominance is None and sign * (_sign(reference) or np.median(reference[:, 1])) > 0:
        return False
    return by_dominance


def _ends_without_shortfall(points: Floats) -> bool:
    """Whether the last column comes down to 0 at a risky end, as the F of a CompositionProblem does.

    Cash or the benchmark has a return of 0 too, but at the least risk.
    """
    end = points[points[:, -1].argmin()]
    return bool(abs(end[-1]) <= NO_SHORTFALL < points[:, -1].max() and end[0] > points[:, 0].min())


def _sign(points: Floats) -> int:
    """1 or -1 if the last column that is not all zero keeps to that side of zero, and else 0."""
    last = points[:, -1] if points[:, -1].any() else points[:, 1]
    return int(last.max() > 0) - int(last.min() < 0)


def _minimised_by_dominance(points: Floats) -> bool | None:
    """True if far more rows are undominated as F, False if as given, and None if their shape does not tell."""
    as_F, as_given, rows = _count_undominated(points)
    more, fewer = max(as_F, as_given), min(as_F, as_given)
    tells = more >= SUGGESTIVE_ROWS and (more >= MANY_TIMES * fewer or more == rows > fewer)
    return as_F > as_given if tells else None


def _count_undominated(points: Floats) -> tuple[int, int, int]:
    """How many distinct rows are undominated as F, how many as given, and how many there are."""
    from moocore import is_nondominated

    distinct = np.unique(points, axis=0)
    return int(is_nondominated(distinct).sum()), int(is_nondominated(flipped(distinct)).sum()), len(distinct)
