"""What the parts of result.json share."""

import numpy as np
from pydantic import BaseModel, ConfigDict

from gasrp_pymoo._types import Floats


class Finite(BaseModel):
    """An entry whose numbers are all finite."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


def lower_triangle(matrix: Floats) -> list[Floats]:
    """The rows of a symmetric matrix, each up to the diagonal."""
    return [row[: i + 1] for i, row in enumerate(matrix)]


def symmetric(rows: list[list[float]], n: int) -> Floats:
    """The n by n matrix of a :func:`lower_triangle`. Raises ValueError if the rows are not one."""
    if list(map(len, rows)) != list(range(1, n + 1)):
        raise ValueError("a covariance does not have a row for each of its assets")
    matrix, triangle = np.empty((n, n)), np.tril_indices(n)
    matrix[triangle] = matrix.T[triangle] = [value for row in rows for value in row]
    return matrix
