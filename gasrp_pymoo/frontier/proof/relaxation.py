"""A node's convex relaxation, as a parametric program.

This is the perspective bound of Frangioni and Gentile (2006), "Perspective cuts for a class of convex 0-1 mixed integer
programs", Mathematical Programming. Split the covariance into Q + D with D diagonal, write d x^2 as its perspective
d x^2 / y, and put a multiplier, the price, on each unit of y in place of the limit on their sum. Minimising over y in
[0, 1] with l y <= x <= u y leaves, for an open asset, a cost that is linear in x up to a knee and d x^2 + price beyond
it. Every price of at least zero gives a true bound. The code carries its square root, which the knees grow with.

One price cannot suit all the returns of a node, and the weights swing far for a small error in it. So the bound also
gets the term (price / K) (Y - K)^2, where Y is the sum of those y and K the places left. It stays true: each asset's
cost is convex in the root of the price, so its tangent there bounds it at any other price, and this term is what the
best such price gains. If no open asset is beyond its knee, the bound is then exact whatever the price.

An asset becomes a variable for each piece of its cost: it is cut at its knee, and at its holding if it has one.

The other constraints are rows, whose multipliers the path finds anew at every return. The limits on weights are rows
already. A least count becomes one since y <= min(x / l, 1), and a group's greatest count since y >= x / u.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import kernel, routine
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.parabolas import END, START
from gasrp_pymoo.frontier.proof.nodes import IN, OPEN, OUT, Choices
from gasrp_pymoo.frontier.qp.active_set import (
    COUNTS,
    LINEAR,
    LOWER,
    MEAN,
    ROWS,
    SIZE,
    SQUARED,
    TIMED,
    UPPER,
    Program,
    X,
    empty_program,
)
from gasrp_pymoo.model.universe import COUNT, FIRST_GROUP, Universe

SHIFT = 1.0
"""The constant in every entry of the Hessian, for a covariance scaled to about 1."""

KINK = 1e-6
"""The part below the knee is this share of the price cheaper than it should be. At a smooth knee the part above would
have a reduced cost of exactly zero, and the path would dither."""

STEEP = 1e3
"""The greatest risk tolerance that a child starts from; ``settle`` loses digits beyond it."""

HALVINGS = 12
"""The steps of the bisection for a fair price."""

RULE, IS_LEAST = range(2)
"""Columns of ``Pieces.counts``."""


class Pieces(NamedTuple):
    """How the assets and the rules appear in the program.

    Attributes:
        diagonal: each asset's entry of D.
        linear: each asset's entry of the term that ``Split`` takes out of the covariance.
        first: asset i has the variables from ``first[i]`` up to ``first[i + 1]``, by rising weight.
        has_knee: whether an asset is cut at its knee.
        counts: for each row that stands for a count, its rule and which side of it.
    """

    diagonal: Floats
    linear: Floats
    first: Ints
    has_knee: Ints
    counts: Ints


def pieces_of(universe: Universe, diagonal: Floats, linear: Floats) -> Pieces:
    """The layout for this diagonal."""
    counted = [rule for rule, row in enumerate(universe.rules) if np.isin(row, (0, 1)).all()]
    counted = [rule for rule in counted if rule == COUNT or rule >= FIRST_GROUP]
    least = [rule for rule in counted if universe.least[rule] > (1 / universe.upper.max() if rule == COUNT else 0)]
    most = [rule for rule in counted if _can_bind(universe, rule)]
    has_knee = (diagonal > 0) | (universe.rules[least].any(axis=0) & (universe.lower > 0))
    at_holding = universe.trading & (universe.holdings > 0) & (universe.holdings < universe.upper)
    counts = np.array([(rule, True) for rule in least] + [(rule, False) for rule in most], np.int64).reshape(-1, 2)
    return Pieces(
        diagonal,
        linear,
        np.append(0, np.cumsum(1 + has_knee + at_holding)),
        has_knee.astype(np.int64),
        counts,
    )


def _can_bind(universe: Universe, rule: int) -> bool:
    """Whether the sum of x / u over a group can exceed its greatest count."""
    caps = universe.upper[universe.rules[rule] > 0]
    return bool(min(len(caps), 1 / caps.min(initial=1.0)) > universe.most[rule])


def relaxed_program(universe: Universe, pieces: Pieces) -> Program:
    """Workspace for the nodes. Its rows are the limits, the counts, Y, and the turnover if that is limited."""
    assets, limits = np.repeat(np.arange(len(pieces.diagonal)), np.diff(pieces.first)), len(universe.limits)
    size, rows = len(assets), limits + len(pieces.counts) + 1 + (universe.max_turnover < np.inf)
    p = empty_program(size, rows)
    p.int_state[COUNTS, [SIZE, ROWS, TIMED]] = size, rows, True  # a path that is cut short still gives a true bound
    for i, (start, end) in enumerate(pairwise(pieces.first.tolist())):  # a whole matrix at once would double the memory
        p.hessian[start:end, :size] = (universe.covariance[i] - pieces.linear - pieces.linear[i] + SHIFT)[assets]
        p.hessian[start:end, start:end] -= pieces.diagonal[i]
    p.hessian[size : size + limits, :size] = universe.limits[:, assets]
    p.hessian[:size, size : size + limits] = universe.limits[:, assets].T
    p.hessian[size : size + rows, size : size + rows] = SHIFT * np.eye(rows)
    p.values[LOWER, size : size + rows], p.values[UPPER, size : size + rows] = -np.inf, universe.max_turnover
    p.int_state[COUNTS, SQUARED] = size + limits + len(pieces.counts)
    p.values[UPPER, p.int_state[COUNTS, SQUARED]] = np.inf
    p.values[LOWER, size : size + limits], p.values[UPPER, size : size + limits] = universe.floors, universe.ceilings
    return p


@kernel
def _knee(universe: Universe, pieces: Pieces, asset: int, root_price: float) -> float:
    """The weight from which an open asset counts as wholly held."""
    d = pieces.diagonal[asset]
    return min(max(root_price / np.sqrt(d) if d > 0 else 0.0, universe.lower[asset]), universe.upper[asset])


@routine
def load_node(
    p: Program, universe: Universe, pieces: Pieces, choices: Choices, weights: Floats, root_price: float
) -> float:
    """Set the pieces' bounds, costs and rows, and start at ``weights``. Returns the objective's constant."""
    v, price, places = p.values, root_price * root_price, universe.most[COUNT]
    squared, turnover = p.int_state[COUNTS, SQUARED], p.int_state[COUNTS, SQUARED] + 1
    for i in range(len(choices)):
        d, cap, is_open = pieces.diagonal[i], universe.upper[i], choices[i] == OPEN
        places -= choices[i] == IN
        knee = _knee(universe, pieces, i, root_price) if is_open and pieces.has_knee[i] else 0.0
        holding = universe.holdings[i] if universe.trading else 0.0
        cut, start, last = holding if holding < cap else 0.0, 0.0, pieces.first[i + 1] - 1
        for j in range(pieces.first[i], last + 1):
            end = cap if j == last else max(knee, cut) if j == last - 1 else min(knee, cut)
            v[UPPER, j] = 0.0 if choices[i] == OUT else end - start
            v[LOWER, j] = min(max(universe.lower[i] - start, 0.0), end - start) if choices[i] == IN else 0.0
            v[X, j] = weights[i] - start
            p.hessian[j, j] = universe.covariance[i, i] - 2 * pieces.linear[i] + SHIFT - (d if start < knee else 0.0)
            y = 1 / cap if is_open and d == 0 else 1 / knee if start < knee else 0.0  # for a unit of weight
            v[LINEAR, j] = (d * knee / 2 if start < knee else d * start) - (1 + KINK) * price * y / 2 + pieces.linear[i]
            p.hessian[j, squared] = p.hessian[squared, j] = y * root_price
            v[MEAN, j] = universe.mean[i] + (universe.costs[i] if start < holding else -universe.costs[i])
            if universe.max_turnover < np.inf:
                p.hessian[j, turnover] = p.hessian[turnover, j] = start >= holding
            start = end
    for k in range(len(pieces.counts)):
        _load_count(p, universe, pieces, choices, k)
    p.hessian[squared, squared] = 1 / max(places, 1.0)
    return -SHIFT


@kernel
def _load_count(p: Program, universe: Universe, pieces: Pieces, choices: Choices, k: int) -> None:
    """The row of a count, scaled so that its greatest coefficient is 1.

    For a least count, the pieces that begin below the buy-in count for 1 / l a unit. That is exact when the knee is at
    the buy-in, as it is without a price; and with a price, the least count does not bind.
    """
    rule, is_least = pieces.counts[k, RULE], pieces.counts[k, IS_LEAST]
    row, unit = p.int_state[COUNTS, SIZE] + len(universe.limits) + k, 1.0
    left, whole = (
        universe.least[rule] if is_least else universe.most[rule],
        universe.lower if is_least else universe.upper,
    )
    for i in range(len(choices)):
        unit = min(unit, whole[i] if universe.rules[rule, i] and whole[i] > 0 else 1.0)
    for i in range(len(choices)):
        member, start = universe.rules[rule, i] > 0, 0.0
        left -= member and (choices[i] == IN or (choices[i] == OPEN and whole[i] == 0))
        for j in range(pieces.first[i], pieces.first[i + 1]):
            counts = member and choices[i] == OPEN and start < whole[i]
            p.hessian[row, j] = p.hessian[j, row] = unit / whole[i] if counts else 0.0
            start += p.values[UPPER, j]
    p.values[LOWER, row] = unit * left if is_least and left > 0 else -np.inf
    p.values[UPPER, row] = np.inf if is_least else unit * left


@routine
def portfolio_at(p: Program, pieces: Pieces, corners: Floats, table: Floats, r: float, weights: Floats) -> float:
    """Write the relaxed portfolio at return ``r`` of ``trace_node``'s table; return its risk tolerance."""
    row = 0
    while row < len(corners) and table[row, END] < r:
        row += 1
    first, last = corners[max(row - 1, 0)], corners[min(row, len(corners) - 1)]
    width = table[row, END] - table[row, START]
    t = min(max((r - table[row, START]) / width, 0.0), 1.0) if width > 0 else 0.0
    for i in range(len(weights)):
        weights[i] = 0.0
        for j in range(pieces.first[i], pieces.first[i + 1]):
            weights[i] += (1 - t) * first[j] + t * last[j]
    return min(first[p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS]], STEEP)


@kernel
def fair_root_price(universe: Universe, pieces: Pieces, choices: Choices, weights: Floats, held: Ints) -> float:
    """The root of the price at which the open assets' y sum to the places left, by bisection. ``held`` is workspace."""
    count, places, low, high = 0, universe.most[COUNT], 0.0, 0.0
    for i in range(len(weights)):
        places -= choices[i] == IN
        if choices[i] == OPEN and weights[i] > 0:
            held[count], count, high = i, count + 1, high + weights[i] * np.sqrt(pieces.diagonal[i])
    high /= max(places, 1.0)
    for halving in range(HALVINGS):
        middle, total = (low + high) / 2 if halving else 0.0, 0.0
        for i in held[:count]:
            whole = _knee(universe, pieces, i, middle) if pieces.diagonal[i] > 0 else universe.upper[i]
            total += min(weights[i] / whole, 1.0)
        low, high = (middle, high) if total > places + 1e-6 else (low, middle)
        if high == 0:
            break
    return high
