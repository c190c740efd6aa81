"""Tables of parabola arcs, and the functions R_ef and r_ef that they define (section 2.2).

A table has a row for each arc, by rising return, and the five columns named below. Between its ends an arc's variance
is ``VARIANCE + SLOPE * d + BEND * d**2``, where d is the return above ``START``.
"""

import numpy as np

from gasrp_pymoo._jit import jit, kernel
from gasrp_pymoo._types import Floats, Ints

START, END, VARIANCE, SLOPE, BEND = range(5)
COLUMNS = 5

RETURN_ROUNDING = 1e-12
"""Returns closer than this share of their size are the same return, summed in another order."""

VARIANCE_ROUNDING = 1e-11
"""The same for variances, whose terms can cancel."""


@kernel
def variance_on(table: Floats, arc: int, r: float) -> float:
    """The variance of one arc at ``r``, which is first moved into the arc."""
    d = max(min(r, table[arc, END]) - table[arc, START], 0.0)
    return max(table[arc, VARIANCE] + (table[arc, SLOPE] + table[arc, BEND] * d) * d, 0.0)


@kernel
def expand(table: Floats, arc: int, r: float) -> tuple[float, float, float]:
    """One arc's parabola about ``r``: its value, slope and bend there."""
    d, slope, bend = r - table[arc, START], table[arc, SLOPE], table[arc, BEND]
    return table[arc, VARIANCE] + (slope + bend * d) * d, slope + 2 * bend * d, bend


@kernel
def crossings(c: float, b: float, a: float) -> tuple[float, float]:
    """Where a d^2 + b d + c changes sign, the lower first; infinite for a root that is missing."""
    discriminant = b * b - 4 * a * c
    if discriminant <= 0:
        return np.inf, np.inf
    q = -(b + np.copysign(np.sqrt(discriminant), b)) / 2  # the form that does not cancel
    other = q / a if a != 0 else np.inf
    return min(c / q, other), max(c / q, other)


@kernel
def return_rounding(table: Floats) -> float:
    """How far apart two returns of this table can be and still be the same."""
    return RETURN_ROUNDING * max(abs(table[0, START]), abs(table[len(table) - 1, END]))


@kernel
def locate(table: Floats, r: float) -> int:
    """The first arc that reaches return ``r``, or the number of arcs if none does."""
    low, high = 0, len(table)
    r -= return_rounding(table)
    while low < high:
        middle = (low + high) // 2
        if table[middle, END] < r:
            low = middle + 1
        else:
            high = middle
    return low


def arcs_at(table: Floats, returns: Floats) -> Ints:
    """``locate`` for many returns, with the last arc for those that none reaches."""
    return np.searchsorted(table[:-1, END], returns - RETURN_ROUNDING * max(abs(table[0, START]), abs(table[-1, END])))


@kernel
def variance_at(table: Floats, r: float) -> float:
    """The least variance with a return of at least ``r``."""
    arc = locate(table, r)
    return variance_on(table, arc, r) if arc < len(table) else np.inf


@kernel
def return_at(table: Floats, variance: float) -> float:
    """The greatest return with at most this variance."""
    low, high = 0, len(table)
    while low < high:
        middle = (low + high) // 2
        if table[middle, VARIANCE] <= variance * (1 + VARIANCE_ROUNDING):
            low = middle + 1
        else:
            high = middle
    if low == 0:
        return -np.inf
    arc = low - 1
    if variance * (1 + VARIANCE_ROUNDING) >= variance_on(table, arc, np.inf):
        return table[arc, END]
    rise, slope = variance - table[arc, VARIANCE], table[arc, SLOPE]
    if rise <= 0:
        return table[arc, START]
    return table[arc, START] + 2 * rise / (slope + np.sqrt(slope * slope + 4 * table[arc, BEND] * rise))


@jit
def variances_at(table: Floats, returns: Floats) -> Floats:
    """``variance_at`` for many returns."""
    variances = np.empty(len(returns))
    for i in range(len(returns)):
        variances[i] = variance_at(table, returns[i])
    return variances


@jit
def returns_at(table: Floats, variances: Floats) -> Floats:
    """``return_at`` for many variances."""
    returns = np.empty(len(variances))
    for i in range(len(variances)):
        returns[i] = return_at(table, variances[i])
    return returns
