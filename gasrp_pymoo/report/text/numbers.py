"""Numbers as text. Yearly returns and risks are percentages; others, and scores, stay in the units of the case file."""

import math
from collections.abc import Callable, Iterable, Sized
from dataclasses import dataclass
from functools import partial

from gasrp_pymoo.frontier.arc import MANY_HOLDINGS
from gasrp_pymoo.report.text.units import Units
from gasrp_pymoo.result import Result

_NOISE = 1e-6
"""A value below this share of the largest adds no decimals: it is zero but for rounding, like the risk of cash."""


@dataclass(frozen=True)
class Scale:
    """Writes the values of one quantity with the same decimals."""

    decimals: int
    as_percent: bool = False

    @classmethod
    def of(cls, values: Iterable[float], *, as_percent: bool = False) -> "Scale":
        """A scale with four significant digits of the largest value.

        It has up to two more where another value is far smaller, or where the values differ little.
        """
        given = list(values) or [0.0]
        size, span = max(map(abs, given)) or 1.0, max(given) - min(given)
        usual = 3 - magnitude(size)
        wanted = [2 - magnitude(abs(value)) for value in (*given, span) if abs(value) > _NOISE * size]
        return cls(max(0, usual, min(max(wanted, default=0), usual + 2)), as_percent)

    def __call__(self, value: float) -> str:
        return f"{value:z.{max(self.decimals - 2, 0)}%}" if self.as_percent else f"{value:z.{self.decimals}f}"

    def span(self, ends: tuple[float, float]) -> str:
        """A range as text, such as ``0.10 to 0.36``."""
        return " to ".join(map(self, ends))


@dataclass(frozen=True)
class Scales:
    """The number formats for one result's returns, risks and scores."""

    returns: Scale
    risk: Scale
    score: Scale

    @classmethod
    def of(cls, result: Result) -> "Scales":
        """Scales that suit the frontier's range and the portfolios' scores."""
        portfolios = (*result.portfolios, *(portfolio for _, portfolio in result.sweep))
        scores = [score for each in portfolios for score in (each.score, each.efficient_score)]
        frontier, yearly = result.frontier, Units.of(result.frontier).yearly
        returns, risk = (Scale.of(span, as_percent=yearly) for span in (frontier.return_range, frontier.risk_range))
        levels = result.esg_frontier.levels if result.esg_frontier else ()
        return cls(returns, risk, Scale.of(scores or levels or (result.surface.score_range if result.surface else ())))


def magnitude(value: float) -> int:
    """The power of ten of a positive number's first digit."""
    return math.floor(math.log10(value))


def percent(weight: float, decimals: int = 1) -> str:
    """A weight as a percentage. A tiny one above zero reads as "<0.1%" or the like, and never as zero."""
    least = 10.0 ** -(decimals + 2)
    return f"<{least:.{decimals}%}" if 0 < weight < least / 2 else f"{weight:z.{decimals}%}"


def percent_for(*portfolios: Sized) -> Callable[[float], str]:
    """A formatter for weights, with a second decimal if any of these portfolios has many holdings."""
    return partial(percent, decimals=2 if any(len(each) > MANY_HOLDINGS for each in portfolios) else 1)
