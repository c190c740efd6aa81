"""Compositions as rows of rising asset positions, padded with -1, and the moves between them.

A move takes one asset out, puts one in, or both; NOBODY stands for the side that is missing.
"""

from collections.abc import Sequence

import numpy as np

from gasrp_pymoo._jit import kernel
from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.model.universe import Universe

NOBODY = -1

Key = tuple[int, ...]
"""A composition as something to hash and sort by: its positions, or its padded row."""


def to_rows(compositions: Sequence[Sequence[int] | Ints], width: int) -> Ints:
    """Pad lists of positions to one width."""
    rows = np.full((len(compositions), width), NOBODY, dtype=np.int64)
    for row, held in zip(rows, compositions, strict=True):
        row[: len(held)] = held
    return rows


def to_keys(rows: Ints) -> list[Key]:
    """The positions of each row, without the padding."""
    return [tuple(row[row != NOBODY].tolist()) for row in rows]


def from_binary(y: Bools, width: int | None = None) -> Ints:
    """The row of each y, as wide as the largest unless a width is given."""
    counts = y.sum(axis=1)
    rows = np.full((len(y), counts.max(initial=1) if width is None else width), NOBODY, dtype=np.int64)
    rows[np.arange(rows.shape[1]) < counts[:, None]] = np.nonzero(y)[1]
    return rows


def to_binary(rows: Ints, n: int) -> Bools:
    """The paper's y for each row."""
    y = np.zeros((len(rows), n + 1), dtype=bool)
    y[np.arange(len(rows))[:, None], rows] = True
    return y[:, :n].copy()


@kernel
def count_of(row: Ints) -> int:
    """The number of assets in a row."""
    count = 0
    while count < len(row) and row[count] != NOBODY:
        count += 1
    return count


@kernel
def apply_move(held: Ints, leaver: int, entrant: int, row: Ints) -> int:
    """Write ``held`` after the move into ``row``, and return its number of assets."""
    count = 0
    for asset in held:
        if NOBODY < entrant < asset:
            row[count], entrant = entrant, NOBODY
            count += 1
        if asset != leaver:
            row[count] = asset
            count += 1
    if entrant != NOBODY:
        row[count] = entrant
        count += 1
    for i in range(count, len(row)):
        row[i] = NOBODY
    return count


@kernel
def rule_totals(universe: Universe, held: Ints, totals: Floats) -> None:
    """Write ``rules @ y`` into ``totals``."""
    for rule in range(len(totals)):
        totals[rule] = 0.0
        for asset in held:
            totals[rule] += universe.rules[rule, asset]


@kernel
def keeps_rules(universe: Universe, totals: Floats, leaver: int, entrant: int) -> bool:
    """Whether a composition with these ``rule_totals`` meets the rules after a move."""
    if (leaver != NOBODY and universe.required[leaver]) or (entrant != NOBODY and not universe.allowed[entrant]):
        return False
    for rule in range(len(totals)):
        total = totals[rule] - (universe.rules[rule, leaver] if leaver != NOBODY else 0.0)
        total += universe.rules[rule, entrant] if entrant != NOBODY else 0.0
        if not universe.least[rule] <= total <= universe.most[rule]:
            return False
    return True
