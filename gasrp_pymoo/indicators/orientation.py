"""Tells pymoo's F, in which return and degree have a minus sign, from rows of (risk, return) or with the degree too.

Nothing marks an array as one or the other, so this goes by the shape of a front and by where it lies beside the other.
"""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError

SIGNS = np.array([1, -1, -1])
"""From risk, return and degree to F, and back."""

TELLING_ROWS = 4
"""With fewer rows, a set of poor portfolios can have the shape of pymoo's front by chance."""

POOLED = 3
"""A reference that pools several runs' F has at least this many times more undominated rows as F than otherwise."""

BY_NAME = 'A DataFrame with the columns "risk" and "return" is always taken as it is.'


class Rows(NamedTuple):
    """Points, and whether their signs are ``certain``: those of a frontier, or of columns with headings."""

    points: Floats
    certain: bool


def are_minimised(front: Rows, reference: Rows) -> tuple[bool, bool]:
    """Whether each of the two is pymoo's F."""
    if not reference.certain and _is_minimised_reference(reference.points, front):
        return _is_minimised_front(front, flipped(reference.points), True), True
    return _is_minimised_front(front, reference.points, False), False


def flipped(points: Floats) -> Floats:
    """The same rows with the other signs."""
    return points * SIGNS[: points.shape[1]]


def _is_minimised_reference(points: Floats, front: Rows) -> bool:
    """A reference is meant to be undominated. One that is so either way, as a single point is, follows the front."""
    as_F, as_given, rows = _undominated(points)
    if as_F != as_given:
        return as_F > as_given and (as_F == rows or (as_F >= POOLED * as_given and points[:, -1].max() <= 0))
    if front.certain or _shape(front.points) is False:
        return _side(points) < 0 < _side(front.points)
    return _side(points) < 0 and (points.shape[1] == 3 or bool(_shape(front.points)))


def _is_minimised_front(front: Rows, reference: Floats, reference_was: bool) -> bool:
    if front.certain:
        return False
    sides, shape = _side(front.points) * _side(reference), _shape(front.points)
    if sides > 0 and shape:
        raise InputError(
            "The front's rows are undominated only if every column is minimised, as in pymoo's F, yet they are not "
            f"the reference's risk and minus return. For a CompositionProblem give problem.frontier(res.opt). {BY_NAME}"
        )
    return sides < 0 if sides else reference_was if shape is None else shape


def _side(points: Floats) -> int:
    """The sign that the whole last column has, or 0. A degree may be 0 at best or at worst, and a return seldom is."""
    last = points[:, -1]
    return int(last.max() > 0) - int(last.min() < 0)


def _shape(points: Floats) -> bool | None:
    """True if the rows are undominated only as F, False if only as given, and None if their shape does not tell."""
    as_F, as_given, rows = _undominated(points)
    if as_given == rows > as_F:
        return False
    return True if as_F == rows > as_given and rows >= TELLING_ROWS else None


def _undominated(points: Floats) -> tuple[int, int, int]:
    """How many distinct rows are undominated as F, how many as given, and how many there are."""
    from moocore import is_nondominated

    distinct = np.unique(points, axis=0)
    return int(is_nondominated(distinct).sum()), int(is_nondominated(flipped(distinct)).sum()), len(distinct)
