"""Numbers as text. Returns, risks and scores stay in the units of the case file, so that they can be typed into it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from gasrp_pymoo.result import Result


@dataclass(frozen=True)
class Scale:
    """Writes the values of one quantity with the same decimals."""

    decimals: int

    @classmethod
    def of(cls, values: Iterable[float]) -> "Scale":
        """Four digits of the largest value, and up to two more where the values differ little."""
        given = list(values) or [0.0]
        size, span = max(map(abs, given)) or 1.0, max(given) - min(given)
        decimals = 3 - magnitude(size)
        if span > 1e-9 * size:
            decimals = min(max(decimals, 1 - magnitude(span)), decimals + 2)
        return cls(max(decimals, 0))

    def __call__(self, value: float) -> str:
        return f"{value:z.{self.decimals}f}"

    def span(self, ends: tuple[float, float]) -> str:
        """``0.10 to 0.36``."""
        return " to ".join(map(self, ends))


@dataclass(frozen=True)
class Scales:
    """The scales of one result."""

    returns: Scale
    risk: Scale
    score: Scale

    @classmethod
    def of(cls, result: Result) -> "Scales":
        """Scales that suit the frontier's range and the portfolios' scores."""
        portfolios = (*result.portfolios, *(portfolio for _, portfolio in result.sweep))
        scores = [score for each in portfolios for score in (each.score, each.efficient_score)]
        return cls(Scale.of(result.frontier.return_range), Scale.of(result.frontier.risk_range), Scale.of(scores))


def magnitude(value: float) -> int:
    """The power of ten of a positive number's first digit."""
    return math.floor(math.log10(value))


def percent(weight: float) -> str:
    """A weight. One that is held never reads as zero."""
    return "<0.1%" if 0 < weight < 0.0005 else f"{weight:z.1%}"


def count(number: int, noun: str) -> str:
    """``1 arc``, ``1,200 arcs``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
