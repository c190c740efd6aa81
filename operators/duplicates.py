"""Duplicate elimination in linear time; pymoo's default compares all pairs."""

from typing import Any

import numpy as np
from pymoo.core.duplicate import DuplicateElimination

from gasrp_pymoo._types import Bools


class DuplicateCompositions(DuplicateElimination):
    """Duplicate elimination for STEP 1, which keeps each composition once.

    Pass it as ``eliminate_duplicates=``, except to MOEA/D. It takes linear time, where pymoo's default is quadratic.
    """

    def _do(self, pop: Any, other: Any, is_duplicate: Bools) -> Bools:
        seen = set() if other is None else {composition_key(individual.X) for individual in other}
        for i, individual in enumerate(pop):
            key = composition_key(individual.X)
            is_duplicate[i] = key in seen
            seen.add(key)
        return is_duplicate


def composition_key(x: np.ndarray) -> bytes:
    """A composition as something to hash."""
    x = np.asarray(x)
    return np.packbits(x if x.dtype == bool else x > 0.5).tobytes()
