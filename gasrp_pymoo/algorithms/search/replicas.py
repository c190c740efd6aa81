"""How the assets held can stand in for each of the others. The screen's bounds are made of this.

The *response* P is the inverse of the held assets' Hessian, projected onto the budget: how their weights change for a
unit of force on each. An asset's *replica* is the mix of held assets that tracks it best, and its *residual* is the
variance that is left. For k of n assets these take O(k^2 n) to build, and O(k n) to carry over a move.
"""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import kernel, routine, vector_kernel
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.compositions import NOBODY
from gasrp_pymoo.frontier.qp.active_set import Program, add_row
from gasrp_pymoo.frontier.qp.cholesky import append, dot, solve_lower, solve_upper
from gasrp_pymoo.frontier.qp.composition import Scales
from gasrp_pymoo.model.universe import Universe

RIDGE = 1e-10
"""Keeps the algebra finite for a singular composition. It only shifts a screen, never a result."""

WELL_APART = 1e-5
"""The least scaled residual of an asset against the others held with which a move is carried over. Nearer to a singular
composition, that would lose too many digits."""

BLOCK = 256
"""Assets whose replicas are built together, so that their covariances stay in the processor's cache."""


class Replicas(NamedTuple):
    """The arrays of a composition of k assets among n, in the scale of its program.

    Attributes:
        response: P, in its first (k, k) entries.
        mixes: (k, n), each asset's replica.
        residuals: (n,).
        by_asset, by_place: workspace for n and for k numbers.
    """

    response: Floats
    mixes: Floats
    residuals: Floats
    by_asset: Floats
    by_place: Floats


@routine
def build(p: Program, r: Replicas, universe: Universe, held: Ints, scales: Scales) -> None:
    """Fill the arrays afresh, for the composition that is loaded in ``p``."""
    _invert(p, r, len(held))
    _replicate(p, r, universe, held, scales)


@routine
def carry_over(r: Replicas, universe: Universe, before: Ints, held: Ints, old_unit: float, unit: float) -> bool:
    """Turn the arrays of ``before`` into those of ``held``, one move away. False if they must be built afresh."""
    for i in range(len(before)):
        if not WELL_APART < r.response[i, i] < 1 / WELL_APART:
            return False
    for i in range(len(before) if unit != old_unit else 0):
        _scale(r.response[i], unit / old_unit, len(before))
    _scale(r.residuals, old_unit / unit, len(r.residuals))
    leaver, entrant = _first_missing(before, held), _first_missing(held, before)
    if leaver != NOBODY:
        _drop(r, len(before), leaver)
    if entrant != NOBODY:
        if not r.residuals[held[entrant]] > WELL_APART:
            return False
        _add(r, universe, held, entrant, unit)
    return True


@kernel
def _invert(p: Program, r: Replicas, size: int) -> None:
    """The response. ``by_place`` gets the least risky mix of the held assets, without their bounds."""
    mix = r.by_place
    for i in range(size):
        for j in range(i):
            p.factor[i, j] = p.hessian[i, j]
        if not append(p.factor, i, p.hessian[i, i] + RIDGE):
            p.factor[i, i] = 1 / np.sqrt(RIDGE)
    total = 0.0
    for i in range(size):
        for j in range(size):
            r.response[i, j] = i == j
        solve_lower(p.factor, size, r.response[i], i)
        solve_upper(p.factor, size, r.response[i])
        mix[i] = 0.0
        for j in range(size):
            mix[i] += r.response[i, j]
        total += mix[i]
    for i in range(size):
        add_row(r.response[i], mix, -mix[i] / total, size)
    _scale(mix, 1 / total, size)


@vector_kernel
def _replicate(p: Program, r: Replicas, universe: Universe, held: Ints, scales: Scales) -> None:
    unit, shift, _, _ = scales
    size, n, mix = len(held), len(universe.mean), r.by_place
    least = dot(p.hessian[0], mix, size) - shift
    for j in range(n):
        r.residuals[j] = universe.covariance[j, j] * (1 / unit) + least
    for start in range(0, n, BLOCK):
        end, residuals = min(start + BLOCK, n), r.residuals[start:]
        for i in range(size):
            replica, own, share = r.mixes[i, start:end], universe.covariance[held[i], start:], mix[i]
            for j in range(len(replica)):
                replica[j] = 0.0
            add_rows(replica, universe.covariance, held, start, r.response[i])
            for j in range(len(replica)):
                replica[j] = replica[j] * (1 / unit) + share
                residuals[j] -= (replica[j] + share) * own[j] * (1 / unit)


@vector_kernel
def add_rows(target: Floats, matrix: Floats, rows: Ints, start: int, times: Floats) -> None:
    """``target += times @ matrix[rows, start:]``. Four rows at once save most of the writing."""
    whole = len(rows) - len(rows) % 4
    for i in range(0, whole, 4):
        first, second = matrix[rows[i], start:], matrix[rows[i + 1], start:]
        third, fourth = matrix[rows[i + 2], start:], matrix[rows[i + 3], start:]
        a, b, c, d = times[i], times[i + 1], times[i + 2], times[i + 3]
        for j in range(len(target)):
            target[j] += a * first[j] + b * second[j] + c * third[j] + d * fourth[j]
    for i in range(whole, len(rows)):
        add_row(target, matrix[rows[i], start:], times[i], len(target))


@kernel
def _first_missing(assets: Ints, others: Ints) -> int:
    """The place of the first of ``assets`` that is not among ``others``, or NOBODY. Both are rising."""
    place = 0
    for i in range(len(assets)):
        while place < len(others) and others[place] < assets[i]:
            place += 1
        if place == len(others) or others[place] != assets[i]:
            return i
    return NOBODY


@vector_kernel
def _drop(r: Replicas, size: int, place: int) -> None:
    """Each replica hands its weight in the leaver to the leaver's own replica among the rest."""
    own, force, stiffness = r.by_asset, r.by_place, 1 / r.response[place, place]
    for j in range(len(own)):
        own[j] = r.mixes[place, j]
        r.residuals[j] += stiffness * own[j] * own[j]
    for i in range(size - 1):
        force[i] = r.response[place, i + (i >= place)]
    for i in range(size - 1):
        source, share = i + (i >= place), -stiffness * force[i]
        _move_row(r.mixes, source, i, own, share)
        for k in range(size - 1):
            r.response[i, k] = r.response[source, k + (k >= place)] + share * force[k]


@vector_kernel
def _add(r: Replicas, universe: Universe, held: Ints, place: int, unit: float) -> None:
    """Each replica takes on some of the *hedge*, the entrant less its own replica, by a regression on that."""
    size, own, hedge, residual = len(held), r.by_asset, r.by_place, r.residuals[held[place]]
    for i in range(size):
        hedge[i] = 1.0 if i == place else -r.mixes[i - (i > place), held[place]]
    for j in range(len(own)):
        own[j] = 0.0
    add_rows(own, universe.covariance, held, 0, hedge)
    common = own[held[1 if place == 0 else 0]]  # the hedge has the same covariance with every mix of the others
    for j in range(len(own)):
        own[j] = (own[j] - common) * (1 / (unit * residual))
        r.residuals[j] -= residual * own[j] * own[j]
    for i in range(size - 1, -1, -1):
        source, share = i - (i > place), hedge[i] / residual
        if i == place:
            for j in range(len(own)):
                r.mixes[i, j] = own[j]
        else:
            _move_row(r.mixes, source, i, own, hedge[i])
        for k in range(size - 1, -1, -1):
            known = 0.0 if i == place or k == place else r.response[source, k - (k > place)]
            r.response[i, k] = known + share * hedge[k]


@vector_kernel
def _move_row(matrix: Floats, source: int, target: int, row: Floats, times: float) -> None:
    """``matrix[target] = matrix[source] + times * row``."""
    old, new = matrix[source], matrix[target]
    if source == target:  # the loop below is only vectorised for rows that do not overlap
        add_row(new, row, times, len(row))
        return
    for j in range(len(row)):
        new[j] = old[j] + times * row[j]


@vector_kernel
def _scale(values: Floats, times: float, size: int) -> None:
    for i in range(size):
        values[i] *= times
