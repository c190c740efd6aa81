"""The portfolios that the page chooses among, as chains of straight segments in the weights.

They lie on the surface's slices: the efficient frontiers under evenly spaced floors on the score.

Two portfolios of one composition are feasible, so all between them are, and their variance is a parabola. The page
needs no solver for that. Nor does it miss much: the best portfolio for any preferences has, in the slice below it, one
with as much return and no more risk, and a responsibility that is lower by at most the step between two floors.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.frontier.curve import weights_on
from gasrp_pymoo.frontier.parabolas import END, START
from gasrp_pymoo.frontier.surface.pool import Pool, Slice
from gasrp_pymoo.frontier.surface.surface import Surface, pool_of, scale_of
from gasrp_pymoo.model.universe import net_return, really_held

STEP = 0.0025
"""The step in responsibility between two floors, unless the page would then be too large."""

FEWEST_FLOORS = 64
"""The least number of floors, so that the map is smooth even where the scores hardly differ."""

MOST_BYTES = 3_900_000
"""The greatest size of a compressed mesh. As text it takes a third more, and the plotting library about 2 MB."""

BYTES_A_PORTFOLIO, BYTES_A_WEIGHT = 36, 3.3

SLACK = 1e-4
"""The share of variance that a segment may add by skipping corner portfolios, where there is no room for all."""

TRIAL_FLOORS = 4
"""How many slices are traced first, to estimate the size of the whole mesh."""

WHOLE = 10**9
"""Weights are stored as whole numbers that sum to this."""


class Chain(NamedTuple):
    """Portfolios of one composition by rising return, each joined to the next.

    Attributes:
        held: the assets, as positions among those of the surface's pool.
        weights: a row for each portfolio, in parts of WHOLE.
        returns, variances, scores: those of each portfolio. The scores are scaled from 0 to 1.
        covariances: that of each portfolio with the next, and NaN for the last.
    """

    held: Ints
    weights: Ints
    returns: Floats
    variances: Floats
    scores: Floats
    covariances: Floats


class Mesh(NamedTuple):
    """The chains, and the greatest ``step`` of responsibility between two floors."""

    chains: list[Chain]
    step: float


def mesh_of(surface: Surface) -> Mesh:
    """As fine a mesh as the page needs and has room for. To save room, corner portfolios go first, and then floors.

    With many holdings this takes long, so Ctrl-C gives a coarser mesh rather than losing the search's result.
    """
    pool, scale, slack = pool_of(surface), scale_of(surface), surface.frontier.run.min_gain / 2
    with (clock := Clock()).catching_interrupt():
        span = 1 - scale.degree(pool.worst) / scale.degree(pool.best) if pool.best > pool.worst else 0.0
        count = max(math.ceil(span / STEP), FEWEST_FLOORS) if span else 0
        trials = [pool.at(floor) for floor in np.linspace(pool.worst, pool.best, TRIAL_FLOORS + 2)[1:-1]]
        if _room_for(pool, trials, slack) < count:
            slack = max(slack, SLACK)
            count = min(count, _room_for(pool, trials, slack))
        while True:
            chains, widest = _on_floors(pool, count, slack, clock)
            if (size := _size(chains)) <= MOST_BYTES or count <= 1:
                return Mesh(chains, span * widest)
            count = max(int(0.97 * count * MOST_BYTES / size), 1)


def _on_floors(pool: Pool, count: int, slack: float, clock: Clock) -> tuple[list[Chain], float]:
    """The chains of floors that divide the scores into ``count`` gaps, and the widest gap as a share of the range.

    The lowest and the highest floor are traced first. The others follow by bisection, until the clock expires.
    """
    floors, found = np.linspace(pool.worst, pool.best, count + 1), dict[int, list[Chain]]()
    for place in dict.fromkeys([0, count, *sorted(range(1, count), key=lambda place: -(place & -place))]):
        if len(found) >= 2 and clock.expired():
            break
        found[place] = list(_chains(pool, pool.at(floors[place]), slack))
    places = sorted(found)
    # Where a floor does not bind, a slice has the same chains as the one below.
    distinct = {(chain.held.tobytes(), chain.weights.tobytes()): chain for place in places for chain in found[place]}
    return list(distinct.values()), float(np.diff(places).max() / count) if count else 0.0


def _room_for(pool: Pool, trials: list[Slice | None], slack: float) -> int:
    """How many slices of the ``trials``' average size fit in MOST_BYTES."""
    return max(int(MOST_BYTES * len(trials) / sum(_size(_chains(pool, each, slack)) for each in trials)), 1)


def _size(chains: Iterable[Chain]) -> float:
    """About how many bytes the chains take once they are compressed. Weights of zero take next to none."""
    return sum(
        BYTES_A_PORTFOLIO * len(chain.weights) + BYTES_A_WEIGHT * (np.count_nonzero(chain.weights) + len(chain.held))
        for chain in chains
    )


def _chains(pool: Pool, found: Slice | None, slack: float) -> Iterator[Chain]:
    """The chains of one slice.

    A corner portfolio is skipped if that adds at most the share ``slack`` to the variance.
    """
    for assets, corners in _stretches(found) if found else ():
        used = really_held(pool.universe, assets, corners)
        held, weights = assets[used], corners[:, used]
        returns = net_return(pool.universe, held, weights)
        products = weights @ pool.universe.covariance[np.ix_(held, held)] @ weights.T
        kept = _corners_needed(returns, products, slack) if slack else np.arange(len(weights))
        # The rounded sums give weights that sum to WHOLE, and leave a round bound as it is.
        parts = np.diff(np.round(np.cumsum(np.maximum(weights[kept], 0), axis=1) * WHOLE), prepend=0).astype(np.int64)
        covariances = np.append(products[kept[:-1], kept[1:]], np.nan)
        yield Chain(held, parts, returns[kept], products[kept, kept], weights[kept] @ pool.scores[held], covariances)


def _stretches(found: Slice) -> Iterator[tuple[Ints, Floats]]:
    """The assets and the corners of each stretch of a slice that one composition serves."""
    table, (_, curves, arcs) = found.parabolas, found.lowest
    breaks = np.flatnonzero((np.diff(curves) != 0) | (np.diff(arcs) != 1)) + 1
    for first, *others in np.split(np.arange(len(table)), breaks):
        last, curve = others[-1] if others else first, found.curves[curves[first]]
        rows = [weights_on(curve, arcs[first], table[first, START]), *curve.corners[arcs[first] + 1 : arcs[last] + 1]]
        rows += [weights_on(curve, arcs[last], table[last, END])] * bool(table[last, END] > table[first, START])
        yield curve.held, np.array(rows)


def _corners_needed(returns: Floats, products: Floats, slack: float) -> Ints:
    kept = [0]
    for end in range(2, len(returns)):
        start, between = kept[-1], np.arange(kept[-1] + 1, end)
        t = (returns[between] - returns[start]) / (returns[end] - returns[start] or 1.0)
        chord = (
            (1 - t) ** 2 * products[start, start] + 2 * t * (1 - t) * products[start, end] + t**2 * products[end, end]
        )
        if (chord > (1 + slack) * products[between, between]).any():
            kept.append(end - 1)
    return np.unique([*kept, len(returns) - 1])
