"""A model as plain arrays, which is what the numerical code works on."""

from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats, Ints

BUDGET_SLACK = 1e-10
"""How far bounds may miss the budget: ten buy-ins of 0.1 do not sum to exactly 1 in floating point."""

NO_WEIGHT = 1e-11
"""A weight up to this is the rounding of zero."""

COUNT, BUY_INS, CAPS, FIRST_GROUP = range(4)
"""The rows of ``Universe.rules``."""


class Universe(NamedTuple):
    """A binary composition y is feasible when ``least <= rules @ y <= most`` and ``required <= y <= allowed``."""

    mean: Floats
    covariance: Floats
    lower: Floats
    upper: Floats
    rules: Floats
    least: Floats
    most: Floats
    required: Bools
    allowed: Bools


def feasible(universe: Universe, y: Bools) -> Any:
    """Whether each composition, along the last axis of ``y``, meets the hard constraints."""
    totals = y @ universe.rules.T
    within = ((totals >= universe.least) & (totals <= universe.most)).all(axis=-1)
    return within & ((y >= universe.required) & (y <= universe.allowed)).all(axis=-1)


def really_held(universe: Universe, held: Ints, weights: Floats) -> Bools:
    """Which of ``held`` have weight in some row of ``weights``; without buy-ins not all need to.

    All of them, if the constraints count on those that have none.
    """
    used = (np.atleast_2d(weights) > NO_WEIGHT).any(axis=0) | universe.required[held] | (universe.lower[held] > 0)
    if used.all():
        return used
    y = np.zeros(len(universe.mean), dtype=bool)
    y[held[used]] = True
    return used | ~feasible(universe, y)


def restricted(universe: Universe, assets: Ints) -> Universe:
    """The same problem on these assets alone, which must include the required ones."""
    some = {name: getattr(universe, name)[assets] for name in ("mean", "lower", "upper", "required", "allowed")}
    covariance, rules = universe.covariance[np.ix_(assets, assets)], np.ascontiguousarray(universe.rules[:, assets])
    return universe._replace(covariance=covariance, rules=rules, **some)


def count_range(universe: Universe) -> tuple[int, int]:
    """Bounds on the number of assets held, from the count limits, the buy-ins and the caps."""
    optional = universe.allowed & ~universe.required
    fixed = universe.rules @ universe.required
    buy_ins = fixed[BUY_INS] + np.cumsum(np.append(0.0, np.sort(universe.lower[optional])))
    caps = fixed[CAPS] + np.cumsum(np.append(0.0, np.sort(universe.upper[optional])[::-1]))
    fewest = fixed[COUNT] + np.count_nonzero(caps < universe.least[CAPS])
    most = fixed[COUNT] + np.count_nonzero(buy_ins <= universe.most[BUY_INS]) - 1
    return int(max(fewest, universe.least[COUNT])), int(min(most, universe.most[COUNT]))


def greediest_weights(universe: Universe, held: Ints, values: Floats) -> Floats:
    """The weights of the assets ``held`` that make ``values @ x`` greatest."""
    order = np.argsort(-values[held], kind="stable")
    weights = universe.lower[held]
    room = (universe.upper[held] - weights)[order]
    weights[order] += np.clip(1 - weights.sum() - (np.cumsum(room) - room), 0, room)
    return weights
