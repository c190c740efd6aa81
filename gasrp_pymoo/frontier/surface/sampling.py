"""The surface as points: rows of risk, return and scaled score."""

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.parabolas import END, START, VARIANCE, arcs_at, returns_at, variances_at
from gasrp_pymoo.frontier.surface.pool import Pool, Slice

Window = tuple[float, float]
"""The least and the greatest return."""

EVERYWHERE = (-np.inf, np.inf)

DENSE = 50
"""The steps of the lattice that indicators see, which then has some thousands of points."""

NEAR_THE_BEST = 3
"""The number of further floors, each halfway from the last to the best score, where risk rises fastest."""

SAME_POINT = 1e-9
"""Points are the same if each criterion agrees to this share of its size."""


def lattice(pool: Pool, steps: int = DENSE, window: Window = EVERYWHERE) -> Floats:
    """Efficient points, on floors and at returns and risks that divide each range into ``steps`` to twice as many.

    The steps are powers of two, counted from zero. So two surfaces of one model are sampled at the same places, and an
    indicator sees only where they differ. Only the returns within the ``window`` count.
    """
    floors = np.concatenate([[0.0], _ticks(pool.worst, pool.best, steps)])
    floors = np.concatenate([floors, pool.best - (pool.best - floors[-1]) / 2.0 ** np.arange(1, NEAR_THE_BEST + 1)])
    slices = [each for floor in np.unique([*floors, pool.best]) if (each := pool.at(floor))]
    ends = np.vstack([_along(pool, each, window, 2) for each in slices])
    risks, returns = (_ticks(column.min(), column.max(), steps) for column in ends.T[:2])
    points = [ends]
    for each in slices:
        by_risk = returns_at(each.parabolas, risks**2)
        steep = by_risk[1:][np.diff(np.maximum(by_risk, ends[:, 1].min())) < np.ptp(ends[:, 1]) / (2 * steps)]
        points.append(_points(pool, each, np.concatenate([returns, steep]), window))
    return _distinct(np.vstack(points))


def spread_evenly(pool: Pool, count: int, window: Window) -> Floats:
    """That many points, or fewer if the surface is a few isolated ones.

    Each is the point of a finer lattice that is furthest from those before it (Gonzalez, 1985), with each criterion
    scaled by its range. The first three are the best in one criterion each.
    """
    points = lattice(pool, max(int(2 * count**0.5), 8), window)
    if len(points) < count:  # a surface that is one curve
        points = _distinct(np.vstack([points, _along(pool, pool.whole, window, 4 * count)]))
    scaled = np.ascontiguousarray((points / np.maximum(np.ptp(points, axis=0), SAME_POINT * _sizes(points))).T)
    extremes = list(dict.fromkeys([points[:, 0].argmin(), points[:, 1].argmax(), points[:, 2].argmax()]))
    chosen, distances = [], np.full(len(points), np.inf)
    for turn in range(min(count, len(points))):
        chosen.append(extremes[turn] if turn < len(extremes) else distances.argmax())
        np.minimum(distances, np.square(scaled - scaled[:, chosen[-1:]]).sum(axis=0), out=distances)
    return points[np.sort(chosen)]


def _ticks(low: float, high: float, steps: int) -> Floats:
    """The multiples of a power of two from ``low`` to below ``high``: between ``steps`` and twice as many of them."""
    if high - low <= SAME_POINT * max(abs(low), abs(high)):
        return np.empty(0)
    step = 2.0 ** np.floor(np.log2((high - low) / steps))
    return step * np.arange(np.ceil(low / step), np.ceil(high / step))


def _along(pool: Pool, found: Slice, window: Window, count: int) -> Floats:
    """Points at even returns, from one end of a slice or of the window to the other."""
    low, high = np.clip(found.parabolas[[0, -1], [START, END]], *window)
    return _points(pool, found, np.linspace(low, high, count), window)


def _points(pool: Pool, found: Slice, returns: Floats, window: Window) -> Floats:
    """The least risky portfolio with at least each of these returns, as far as there is one."""
    table = found.parabolas
    returns = returns[(window[0] <= returns) & (returns <= min(table[-1, END], window[1]))]
    pieces = arcs_at(table, returns)
    start, end = table[pieces, START], table[pieces, END]
    reached, (first, last) = np.clip(returns, start, end), found.totals(pool.scores)[pieces].T
    share = np.divide(reached - start, end - start, out=np.zeros(len(start)), where=end > start)
    variances = np.maximum(variances_at(table, reached), table[pieces, VARIANCE])
    return np.column_stack([np.sqrt(variances), reached, first + share * (last - first)])


def _sizes(points: Floats) -> Floats:
    return np.maximum(abs(points).max(axis=0), np.finfo(float).tiny ** 0.5)


def _distinct(points: Floats) -> Floats:
    """By rising score and then return, without those that another equals or dominates."""
    from moocore import is_nondominated

    rounded = np.round(points / (SAME_POINT * _sizes(points)))
    kept = np.flatnonzero(is_nondominated(rounded * [1, -1, -1]))
    return points[kept[np.lexsort(rounded[kept].T)]]
