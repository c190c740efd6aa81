"""One parabola arc of an efficient frontier (section 3.1)."""

import math
from collections.abc import Sized
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats

MANY_HOLDINGS = 30
"""A portfolio with more is not shown in full, and its weights are so small that they get another decimal."""


def brief_repr(record: Any) -> str:
    """A dataclass's usual repr, in which a fund's names and weights are only counted."""

    def text(value: object) -> str:
        return f"<{len(value)} assets>" if isinstance(value, Sized) and len(value) > MANY_HOLDINGS else repr(value)

    pairs = (f"{each.name}={text(getattr(record, each.name))}" for each in fields(record))
    return f"{type(record).__name__}({', '.join(pairs)})"


def weights_along(first: Any, last: Any, r_min: float, r_max: float, r: Any) -> Floats:
    """The weights at return ``r``, or at each of several, on an arc with these ends. Beyond an end they are its own."""
    share = np.clip((np.asarray(r)[..., None] - r_min) / ((r_max - r_min) or np.inf), 0, 1)
    first, last = np.asarray(first), np.asarray(last)
    return np.where(share < 1, first + share * (last - first), last)


@dataclass(frozen=True, repr=False)
class Arc:
    """A stretch of returns on which the same assets are held, and the same ones are at their bounds.

    The weights move in a straight line from one end to the other, and variance = a r^2 + b r + c. The parabola is
    kept about its lower end, because on a narrow arc a, b and c cancel badly. An isolated point has
    ``r_min == r_max`` and ``a == b == 0``.

    Attributes:
        assets: the composition y, which is the set of assets held.
        r_min: the return at its lower end, as a fraction.
        r_max: the return at its upper end.
        variance_at_r_min: the variance at the lower end.
        slope_at_r_min: the slope of the variance against the return there. With d = r - ``r_min``, the variance is
            ``variance_at_r_min + slope_at_r_min * d + a * d**2``.
        a: the coefficient of r^2.
        at_lower: the set L of assets held at their least weight along the whole arc.
        at_upper: the set U of those held at their greatest.
        weights_at_r_min: the portfolio at the lower end, in the order of ``assets``.
        weights_at_r_max: the portfolio at the upper end.
    """

    assets: tuple[str, ...]
    r_min: float
    r_max: float
    variance_at_r_min: float
    slope_at_r_min: float
    a: float
    at_lower: tuple[str, ...]
    at_upper: tuple[str, ...]
    weights_at_r_min: tuple[float, ...]
    weights_at_r_max: tuple[float, ...]

    @property
    def b(self) -> float:
        """The coefficient of r."""
        return self.slope_at_r_min - 2 * self.a * self.r_min

    @property
    def c(self) -> float:
        """The constant term."""
        return self.variance_at_r_min - (self.slope_at_r_min - self.a * self.r_min) * self.r_min

    @property
    def risk_min(self) -> float:
        """The standard deviation at ``r_min``."""
        return math.sqrt(max(self.variance_at_r_min, 0.0))

    @property
    def risk_max(self) -> float:
        """The standard deviation at ``r_max``."""
        width = self.r_max - self.r_min
        return math.sqrt(max(self.variance_at_r_min + (self.slope_at_r_min + self.a * width) * width, 0.0))

    def __repr__(self) -> str:
        return brief_repr(self)
