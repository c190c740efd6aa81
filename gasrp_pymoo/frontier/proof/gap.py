"""Where a node's bound lies below the incumbent, and by how much."""

import numpy as np

from gasrp_pymoo._jit import kernel
from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.parabolas import END, START, VARIANCE, crossings, expand, locate
from gasrp_pymoo.frontier.proof.bound import NARROW

NO_RISK = 1e-14
"""A variance below this, in a market scaled to about 1, is zero."""


def without_gaps(frontier: Floats, low: float) -> Floats:
    """A frontier's parabolas with a flat row before each, so that they cover every return from ``low`` to the top."""
    flats = np.zeros_like(frontier)
    flats[:, START], flats[:, END] = np.append(low, frontier[:-1, END]), frontier[:, START]
    flats[:, VARIANCE] = frontier[:, VARIANCE]
    table = np.stack([flats, frontier], axis=1).reshape(-1, frontier.shape[1])
    return table[table[:, END] > table[:, START]]


@kernel
def gap_to(
    bound: Floats, incumbent: Floats, enough: float, low: float, high: float
) -> tuple[float, float, float, float]:
    """The least and the greatest return from ``low`` to ``high`` at which the bound is below ``enough`` of the
    incumbent; they are reversed if there is none.

    Then the greatest gap there, and the return where it is.
    """
    first, last, least_ratio, worst_r = np.inf, -np.inf, np.inf, low
    row, piece = 0, locate(incumbent, low)
    while row < len(bound) and piece < len(incumbent) and low < high:
        end = min(bound[row, END], incumbent[piece, END], high)
        if end - low > NARROW:
            v0, s0, a0 = expand(bound, row, low)
            v1, s1, a1 = expand(incumbent, piece, low)
            since, until = _positive_part(enough * v1 - v0 - NO_RISK, enough * s1 - s0, enough * a1 - a0, end - low)
            if since <= until and v1 + (s1 + a1 * until) * until > NO_RISK:
                first, last = min(first, low + since), low + until
                turn, other_turn = crossings(s0 * v1 - v0 * s1, 2 * (a0 * v1 - v0 * a1), a0 * s1 - s0 * a1)
                for candidate in (since, until, turn, other_turn):
                    d = min(max(candidate, since), until)
                    ratio = (v0 + (s0 + a0 * d) * d) / max(v1 + (s1 + a1 * d) * d, NO_RISK)
                    if ratio < least_ratio:
                        least_ratio, worst_r = ratio, low + d
        low = max(low, end)
        if bound[row, END] <= low:
            row += 1
        if incumbent[piece, END] <= low:
            piece += 1
    return first, last, 1 / least_ratio - 1 if least_ratio > 0 else np.inf, worst_r


@kernel
def _positive_part(c: float, b: float, a: float, width: float) -> tuple[float, float]:
    """The hull of the d in [0, ``width``] with a d^2 + b d + c > 0; its ends are reversed if there is none.

    A node's range ends at a root of its parent's, so a root often lies at an end, and rounding can put it on either
    side. So the roots only cut the range, and each stretch is judged by its middle.
    """
    since, until, start = np.inf, -np.inf, 0.0
    first_root, second_root = crossings(c, b, a)
    for cut in (first_root, second_root, width):
        end = min(max(cut, start), width)
        middle = (start + end) / 2
        if c + (b + a * middle) * middle > 0:
            since, until = min(since, start), end
        start = end
    return since, until
