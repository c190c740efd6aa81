"""The market: expected returns and their covariance (section 2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.model.notes import Note


@dataclass(frozen=True, eq=False, init=False)
class Market:
    """Assets with their mean returns, shape (n,), and covariance, shape (n, n)."""

    names: tuple[str, ...]
    mean: Floats
    covariance: Floats
    notes: tuple[Note, ...]

    def __init__(self, mean: Any, covariance: Any, *, names: Sequence[str] | None = None) -> None:
        object.__setattr__(self, "mean", np.array(mean, dtype=float))
        object.__setattr__(self, "covariance", np.array(covariance, dtype=float))
        object.__setattr__(self, "names", tuple(names or (str(i + 1) for i in range(len(self.mean)))))
        object.__setattr__(self, "notes", ())
