"""What depends on the constraints on weights: whether a composition is ``feasible``, its ``top``, and ``project``.

Its curve comes from ``tracers.py``.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._jit import jit, routine
from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.clock import current_clock
from gasrp_pymoo.frontier.compositions import NOBODY, count_of, from_binary
from gasrp_pymoo.frontier.optimality import is_feasible
from gasrp_pymoo.frontier.parabolas import END
from gasrp_pymoo.frontier.qp.active_set import COUNTS, LINEAR, LOWER, MEAN, ROWS, SIZE, SOURCE, UPPER, Program, X
from gasrp_pymoo.frontier.qp.checked import shows_infeasible
from gasrp_pymoo.frontier.qp.composition import INFEASIBLE, begin, load, merge_parts, program_for, start_from
from gasrp_pymoo.frontier.qp.settle import settle
from gasrp_pymoo.frontier.qp.tracers import best_attempt, trace_compiled
from gasrp_pymoo.frontier.timed import WORK_PER_LOOK
from gasrp_pymoo.model.universe import LIMIT_SLACK, Universe, has_limits, meets_rules


def feasible(universe: Universe, y: Bools) -> Any:
    """Whether each composition, along the last axis of ``y``, has weights that meet all the constraints."""
    verdicts = meets_rules(universe, y)
    if not has_limits(universe) or not verdicts.any():
        return verdicts
    rows, verdicts = from_binary(y[verdicts]), np.array(verdicts)
    passed, verified = np.empty((2, len(rows)), dtype=bool)
    _check(program_for(universe, rows.shape[1]), universe, rows, passed, verified)
    for i in np.flatnonzero(~verified):
        passed[i] = best_attempt(universe, rows[i][rows[i] != NOBODY]).curve is not None
    verdicts[verdicts] = passed
    return verdicts[()]


def feasible_in_time(universe: Universe, Y: Bools) -> Bools:
    """``feasible`` for each row, but False for those that are left when the time is up."""
    verdicts = np.zeros(len(Y), dtype=bool)
    for part in batches(Y):
        verdicts[part] = feasible(universe, Y[part])
    return verdicts


def first_feasible(universe: Universe, Y: Bools) -> int | None:
    """The first place in ``Y`` whose one or more compositions are all feasible; None if none is met in time."""
    for part in current_clock().slices(len(Y), 4):
        verdicts = feasible(universe, Y[part])
        if (places := np.flatnonzero(verdicts.reshape(len(verdicts), -1).all(axis=1))).size:
            return part.start + int(places[0])
    return None


def batches(Y: Bools) -> Iterator[slice]:
    """Parts of some compositions to work on between looks at the clock. Small compositions make one part."""
    return current_clock().slices(len(Y), 1 + WORK_PER_LOOK // (1 + int(Y.sum(axis=-1).max(initial=0)) ** 2))


def top(universe: Universe, y: Bools) -> float:
    """The greatest net return of a feasible composition."""
    return float(trace_compiled(universe, np.flatnonzero(y)).parabolas[-1, END])


def within_limits(own: Universe, X: Floats) -> Any:
    """Whether each row of weights meets the limits. ``own`` is restricted to the composition's assets."""
    values, purchases = X @ own.limits.T, np.maximum(X - own.holdings, 0).sum(axis=-1)
    excess = np.maximum(own.floors - values, values - own.ceilings).max(axis=-1, initial=0.0)
    return np.maximum(excess, purchases - own.max_turnover) <= LIMIT_SLACK


def project(own: Universe, X: Floats) -> Floats:
    """Feasible weights near each row of ``X``. ``own`` is restricted to the assets of a feasible composition.

    They are clipped to the bounds, and moved onto the budget in proportion to the slack that each has. If they then
    break a limit, the nearest point that breaks none takes their place.
    """
    X = np.clip(X, own.lower, own.upper)
    missing = 1 - X.sum(axis=-1, keepdims=True)
    slack = np.where(missing > 0, own.upper - X, X - own.lower)
    X = X + slack * np.clip(missing / np.maximum(slack.sum(axis=-1, keepdims=True), 1e-300), -1, 1)
    if has_limits(own) and (broken := ~within_limits(own, X)).any():
        size, points = len(own.mean), X[broken]
        _nearest(program_for(own, size), own._replace(covariance=np.eye(size)), np.arange(size), points)
        X[broken] = points
    return X


class LinearForm(NamedTuple):
    """A composition's feasible set in variables z in which the net return is linear: its assets, split at the holdings.

    The weights are ``z @ parts``, and the net return is ``z @ mean``. z sums to 1, lies from ``lower`` to ``upper``,
    and meets ``floors <= rows @ z <= ceilings``.
    """

    parts: Floats
    mean: Floats
    lower: Floats
    upper: Floats
    rows: Floats
    floors: Floats
    ceilings: Floats

    def split(self, weights: Floats) -> Floats:
        """The variables of these weights."""
        first = np.minimum(weights, self.upper[: len(weights)])
        return np.append(first, self.parts[len(weights) :] @ (weights - first))


def linear_form(own: Universe) -> LinearForm:
    """The feasible set for a solver of one's own. ``own`` is restricted to the composition's assets."""
    p = program_for(own, len(own.mean))
    _, _, origin, spread = load(p, own, np.arange(len(own.mean)))
    size, rows = p.int_state[COUNTS, [SIZE, ROWS]]
    mean, lower, upper = p.values[[MEAN, LOWER, UPPER], :size]
    floors, ceilings = p.values[[LOWER, UPPER], size : size + rows]
    parts = np.eye(len(own.mean))[p.int_state[SOURCE, :size]]
    return LinearForm(
        parts, origin + spread * mean, lower, upper, p.hessian[size : size + rows, :size], floors, ceilings
    )


@jit
def _check(p: Program, universe: Universe, rows: Ints, passed: Bools, verified: Bools) -> None:
    """Write whether each row is feasible into ``passed``, and whether the check confirms that into ``verified``."""
    for i in range(len(rows)):
        held = rows[i, : count_of(rows[i])]
        load(p, universe, held)
        passed[i] = begin(p, 0.0) != INFEASIBLE
        merge_parts(p, len(held), p.values[X])
        verified[i] = is_feasible(universe, held, p.values[X]) if passed[i] else shows_infeasible(p, universe, held)


@routine
def _nearest(p: Program, identity: Universe, held: Ints, points: Floats) -> None:
    """Replace each point w by the feasible x with the least x' x / 2 - w' x."""
    for point in points:
        load(p, identity, held)
        start_from(p, held, point)
        for i in range(p.int_state[COUNTS, SIZE]):
            p.values[LINEAR, i] = -point[p.int_state[SOURCE, i]]
        settle(p, 0.0)
        merge_parts(p, len(held), p.values[X])
        for i in range(len(held)):
            point[i] = p.values[X, i]
