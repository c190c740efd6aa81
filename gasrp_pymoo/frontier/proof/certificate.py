"""What has been proved about a frontier."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

PROVED_GAP = 1e-7
"""The relative gap in variance at which a return counts as proved; well above the rounding in the bounds."""


@dataclass(frozen=True)
class Interval:
    """For each r here, no feasible portfolio with a return of at least r has a variance below the frontier's
    divided by ``1 + gap``. A gap of ``None`` means that there is no bound."""

    r_min: float
    r_max: float
    gap: float | None

    @property
    def proved(self) -> bool:
        """Whether the frontier is optimal here."""
        return self.gap is not None and self.gap <= PROVED_GAP


def greatest_gap(gaps: Iterable[float | None]) -> float | None:
    """The greatest of some gaps, of which None, for no bound, is above all."""
    return max(gaps, key=lambda gap: math.inf if gap is None else gap)


@dataclass(frozen=True)
class Certificate:
    """Intervals that run without a break from the frontier's least return to the greatest feasible one.

    The first also speaks for all lower returns. ``nodes`` counts the nodes of the tree that were bounded.
    ``returns`` is the range that the proof was asked for, unless that was all; the rest then has no bound.
    ``checksums`` tell the market that it holds for from any other; version 0.2.0 stored none.
    """

    intervals: tuple[Interval, ...]
    nodes: int = 0
    returns: tuple[float, float] | None = None
    checksums: tuple[float, float] | None = field(default=None, repr=False)

    @property
    def proved(self) -> bool:
        """Whether the whole frontier is optimal."""
        return all(interval.proved for interval in self.intervals)

    @property
    def proved_share(self) -> float:
        """The share of the range of returns on which the frontier is optimal."""
        span = self.intervals[-1].r_max - self.intervals[0].r_min
        if self.proved or span <= 0:
            return float(self.proved)
        return sum(interval.r_max - interval.r_min for interval in self.intervals if interval.proved) / span

    @property
    def gap(self) -> float:
        """The greatest gap; infinite if some return has no bound."""
        return max(math.inf if interval.gap is None else interval.gap for interval in self.intervals)

    def __str__(self) -> str:
        if self.returns is None:
            return self._summary("the whole range", "the range")
        low, high = self.returns
        touching = [each for each in self.intervals if each.r_min <= high and each.r_max >= low]
        inside = [each for each in touching if low < each.r_max and each.r_min < high]
        asked = Certificate(tuple(inside or [each for each in touching if each.gap is not None] or self.intervals))
        words = f"the returns from {low:.4g} to {high:.4g}"
        return f"{asked._summary(words, words)}; no bound was sought on the others"

    def _summary(self, whole: str, part: str) -> str:
        if self.proved:
            return f"proved optimal on {whole}"
        share = f"proved optimal on {min(math.floor(100 * self.proved_share), 99)}% of {part}"
        if math.isinf(self.gap):
            return f"{share}, with no bound on some of the rest"
        unit = 10.0 ** (math.floor(math.log10(100 * self.gap)) - 1)  # two digits, rounded up to stay true
        within = f"within {math.ceil(100 * self.gap / unit - 1e-9) * unit:g}%"
        if self.proved_share < 0.01:
            return f"{within} of the least variance on {whole}"
        return f"{share}, {within} elsewhere"
