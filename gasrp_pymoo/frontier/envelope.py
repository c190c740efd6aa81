"""The exact lower envelope of many curves: the efficient frontier of section 2.2, as pieces of their arcs.

Each curve counts as its R_ef, which is flat to the left of its least variance. Such functions are merged in pairs, by
intersecting parabolas, in O(N log N) for N arcs. A function is a list of pieces, each with the return where it ends and
a code: twice the row of its arc, plus one if it is the flat stretch before that arc. Where curves tie, the first wins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import jit, kernel
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.parabolas import (
    COLUMNS,
    END,
    RETURN_ROUNDING,
    START,
    VARIANCE,
    VARIANCE_ROUNDING,
    crossings,
    expand,
    locate,
    return_rounding,
    variance_at,
    variance_on,
)


class Envelope(NamedTuple):
    """Efficient pieces by rising return: their parabolas, and the curve and the arc of it that each comes from."""

    parabolas: Floats
    curves: Ints
    arcs: Ints


def envelope(tables: Sequence[Floats]) -> Envelope:
    """The envelope of curves, each given by its table of parabolas."""
    offsets = np.cumsum([0, *map(len, tables)], dtype=np.int64)
    table = np.concatenate(tables)
    rounding = RETURN_ROUNDING * np.abs(table[:, :2]).max()
    parabolas, rows = _efficient_pieces(table, *_lowest(table, offsets, rounding))
    curves = np.searchsorted(offsets, rows, side="right") - 1
    return Envelope(parabolas, curves, rows - offsets[curves])


@jit
def _lowest(table: Floats, offsets: Ints, rounding: float) -> tuple[Floats, Ints]:
    count = len(offsets) - 1
    ends, codes = np.empty(len(table) + count), np.empty(len(table) + count, np.int64)
    starts = np.empty(count + 1, np.int64)
    used = starts[0] = 0
    for curve in range(count):
        ends[used], codes[used] = table[offsets[curve], START], 2 * offsets[curve] + 1
        used += 1
        for arc in range(offsets[curve], offsets[curve + 1]):
            if table[arc, END] > table[arc, START]:
                ends[used], codes[used] = table[arc, END], 2 * arc
                used += 1
        starts[curve + 1] = used
    while count > 1:
        # Two parabolas cross at most twice, so each piece gives at most three.
        merged_ends, merged_codes = np.empty(3 * used), np.empty(3 * used, np.int64)
        used = 0
        for pair in range((count + 1) // 2):
            first, middle, last = starts[2 * pair], starts[2 * pair + 1], starts[min(2 * pair + 2, count)]
            starts[pair] = used
            used += _merge(table, ends, codes, first, middle, last, rounding, merged_ends[used:], merged_codes[used:])
        count, ends, codes = (count + 1) // 2, merged_ends, merged_codes
        starts[count] = used
    return ends[:used], codes[:used]


@kernel
def _merge(
    table: Floats,
    ends: Floats,
    codes: Ints,
    i: int,
    middle: int,
    last: int,
    rounding: float,
    out: Floats,
    out_codes: Ints,
) -> int:
    """Write the lower of the functions with pieces ``i:middle`` and ``middle:last``; return its number of pieces."""
    j, used, left = middle, 0, -np.inf
    while i < middle or j < last:
        right = min(ends[i] if i < middle else np.inf, ends[j] if j < last else np.inf)
        if i == middle or j == last:
            used = _emit(out, out_codes, used, right, codes[j] if i == middle else codes[i])
        else:
            left = right if used == 0 else left  # both are flat up to here
            v0, s0, a0 = _about(table, codes[i], left)
            v1, s1, a1 = _about(table, codes[j], left)
            width, tie = right - left, VARIANCE_ROUNDING * (v0 + (s0 + a0 * (right - left)) * (right - left))
            first_root, second_root = crossings(v1 - v0, s1 - s0, a1 - a0)
            done = 0.0
            for cut in (first_root, second_root, width):
                if cut == width or done + rounding < cut < width - rounding:
                    challenger_wins = _clearly_negative(v1 - v0, s1 - s0, a1 - a0, done, cut, tie)
                    end = right if cut == width else left + cut
                    used, done = _emit(out, out_codes, used, end, codes[j] if challenger_wins else codes[i]), cut
                    if cut == width:
                        break
        while i < middle and ends[i] <= right + rounding:
            i += 1
        while j < last and ends[j] <= right + rounding:
            j += 1
        left = right
    return used


@kernel
def _emit(ends: Floats, codes: Ints, used: int, end: float, code: int) -> int:
    if used == 0 or codes[used - 1] != code:
        used += 1
    ends[used - 1], codes[used - 1] = end, code
    return used


@kernel
def _about(table: Floats, code: int, r: float) -> tuple[float, float, float]:
    """A piece's value, slope and bend at ``r``."""
    return (table[code // 2, VARIANCE], 0.0, 0.0) if code % 2 else expand(table, code // 2, r)


@kernel
def _clearly_negative(c: float, b: float, a: float, low: float, high: float, tie: float) -> bool:
    """Whether a parabola that keeps its sign from ``low`` to ``high`` is below zero there by more than a tie."""
    middle = (low + high) / 2
    centre = c + (b + a * middle) * middle
    return centre < 0 and min(centre, c + (b + a * low) * low, c + (b + a * high) * high) < -tie


@jit
def _efficient_pieces(table: Floats, ends: Floats, codes: Ints) -> tuple[Floats, Ints]:
    """Cut the arcs to their pieces. A flat stretch is a gap, which ends in an isolated point if the risk then jumps."""
    parabolas, rows, used = np.empty((len(ends), COLUMNS)), np.empty(len(ends), np.int64), 0
    for i in range(len(ends)):
        arc = codes[i] // 2
        start = end = table[arc, START]
        variance, slope, bend = table[arc, VARIANCE], 0.0, 0.0
        if codes[i] % 2 == 0:
            start, end = max(ends[i - 1], start), min(ends[i], table[arc, END])
            variance, slope, bend = expand(table, arc, start)
        elif i + 1 < len(ends) and (
            codes[i + 1] == codes[i] - 1
            or _about(table, codes[i + 1], ends[i])[0] <= variance * (1 + VARIANCE_ROUNDING)
        ):
            continue
        for column, value in enumerate((start, end, variance, slope, bend)):
            parabolas[used, column] = value
        rows[used] = arc
        used += 1
    return parabolas[:used], rows[:used]


@kernel
def undercuts(curve: Floats, frontier: Floats) -> bool:
    """Whether a curve is below a frontier anywhere, by more than rounding. Both are tables of parabolas."""
    if variance_at(frontier, curve[len(curve) - 1, END]) == np.inf:
        return True
    piece, rounding = locate(frontier, curve[0, START]), return_rounding(frontier)
    for arc in range(len(curve)):
        low = curve[arc, START]
        while True:
            # Before a piece starts the frontier is flat and the curve rises, so ``low`` is its best chance there.
            if variance_on(curve, arc, low) < variance_on(frontier, piece, low) * (1 - 2 * VARIANCE_ROUNDING):
                return True
            low, high = max(low, frontier[piece, START]), min(curve[arc, END], frontier[piece, END])
            if low < high:
                v0, s0, a0 = expand(frontier, piece, low)
                v1, s1, a1 = expand(curve, arc, low)
                d = min(max((s0 - s1) / (2 * (a1 - a0)), 0.0), high - low) if a1 > a0 else high - low
                if v1 + (s1 + a1 * d) * d < (v0 + (s0 + a0 * d) * d) * (1 - 2 * VARIANCE_ROUNDING):
                    return True
            if piece + 1 == len(frontier) or frontier[piece, END] >= curve[arc, END] - rounding:
                break
            low, piece = frontier[piece, END], piece + 1
    return False
