"""A lower Cholesky factor that gains and loses one variable at a time, each in O(size^2).

The diagonal holds reciprocals, which turns the divisions of every solve into multiplications.
"""

import numpy as np

from gasrp_pymoo._jit import kernel, vector_kernel
from gasrp_pymoo._types import Floats

SINGULAR = 1e-13
"""A pivot below this share of its diagonal entry is rounding: the variable is a combination of the others."""


@vector_kernel
def solve_lower(factor: Floats, size: int, vector: Floats, solved: int) -> None:
    """Replace ``vector`` by L^-1 ``vector``. Its first ``solved`` entries are those of the answer already."""
    for i in range(solved, size):
        total = vector[i]
        for j in range(i):
            total -= factor[i, j] * vector[j]
        vector[i] = total * factor[i, i]


@vector_kernel
def solve_upper(factor: Floats, size: int, vector: Floats) -> None:
    """Replace ``vector`` by L^-T ``vector``."""
    for i in range(size - 1, -1, -1):
        value = vector[i] * factor[i, i]
        vector[i] = value
        for j in range(i):
            vector[j] -= factor[i, j] * value


@vector_kernel
def dot(first: Floats, second: Floats, size: int) -> float:
    """The inner product of the first ``size`` entries."""
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total


@kernel
def append(factor: Floats, size: int, diagonal: float) -> bool:
    """Add a variable whose matrix entries stand in row ``size``. False, with that row solved, if it is dependent."""
    row = factor[size]
    solve_lower(factor, size, row, 0)
    pivot = diagonal - dot(row, row, size)
    if pivot <= SINGULAR * diagonal:
        return False
    row[size] = 1 / np.sqrt(pivot)
    return True


@kernel
def remove(factor: Floats, size: int, position: int, cosines: Floats, sines: Floats) -> None:
    """Take one variable out, and restore the triangle by Givens rotations, which are left for ``rotate``."""
    for i in range(position, size - 1):
        source, target = factor[i + 1], factor[i]
        for j in range(i + 2):
            target[j] = source[j]
    for i in range(position, size - 1):
        kept, spilled = factor[i, i], 1 / factor[i, i + 1]
        inverse = 1 / np.sqrt(kept * kept + spilled * spilled)
        cosine, sine = kept * inverse, spilled * inverse
        factor[i, i], cosines[i], sines[i] = inverse, cosine, sine
        for j in range(i + 1, size - 1):
            left, right = factor[j, i], factor[j, i + 1]
            factor[j, i], factor[j, i + 1] = cosine * left + sine * right, cosine * right - sine * left


@kernel
def rotate(solved: Floats, cosines: Floats, sines: Floats, position: int, size: int) -> None:
    """After ``remove`` has left ``size`` variables, turn L^-1 a into the same for the new factor."""
    left = solved[position]
    for i in range(position, size):
        right = solved[i + 1]
        solved[i], left = cosines[i] * left + sines[i] * right, cosines[i] * right - sines[i] * left
