"""What has been proved about a frontier."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

PROVED_GAP = 1e-7
"""The relative gap in variance at which a return counts as proved; well above the rounding in the bounds."""


@dataclass(frozen=True)
class Interval:
    """A range of returns in a ``Certificate``, with what is proved on it.

    For each r in the range, no feasible portfolio with a return of at least r has a variance below the frontier's
    divided by ``1 + gap``.

    Attributes:
        r_min: the least return of the range, as a fraction.
        r_max: the greatest. Both ends belong to the range.
        gap: a share of variance, so 0.001 is 0.1%; or ``None`` if there is no bound. A range that is proved has 1e-7.
    """

    r_min: float
    r_max: float
    gap: float | None

    @property
    def proved(self) -> bool:
        """Whether the frontier is optimal here, which means a gap of at most 1e-7."""
        return self.gap is not None and self.gap <= PROVED_GAP


def greatest_gap(gaps: Iterable[float | None]) -> float | None:
    """The greatest of some gaps, of which None, for no bound, is above all."""
    return max(gaps, key=lambda gap: math.inf if gap is None else gap)


@dataclass(frozen=True)
class Certificate:
    """What is proved about a frontier. ``certify`` makes one, and ``print`` gives it as a phrase.

    Attributes:
        intervals: ``Interval`` objects by rising return. They run without a break from the frontier's least return to
            its greatest, and the first also holds for all lower returns.
        nodes: the number of nodes of the branch-and-bound tree that were bounded.
        returns: the least and the greatest return that the proof was asked for, or ``None`` for all. The other returns
            have no bound.
        checksums: weighted sums of the means and of the covariances, which tell the market that it holds for from any
            other. They are ``None`` in a result that version 0.2.0 wrote.

    Example:
        >>> import gasrp_pymoo as gp
        >>> certificate = gp.efficient_frontier(gp.demo_case().model, certify=60).certificate
        >>> certificate.proved, certificate.proved_share, certificate.gap
        (True, 1.0, 1e-07)
    """

    intervals: tuple[Interval, ...]
    nodes: int = 0
    returns: tuple[float, float] | None = None
    checksums: tuple[float, float] | None = field(default=None, repr=False)

    @property
    def proved(self) -> bool:
        """Whether the frontier is optimal at every return."""
        return all(interval.proved for interval in self.intervals)

    @property
    def proved_share(self) -> float:
        """The share of the whole range of returns, from 0 to 1, on which the frontier is optimal."""
        span = self.intervals[-1].r_max - self.intervals[0].r_min
        if self.proved or span <= 0:
            return float(self.proved)
        return sum(interval.r_max - interval.r_min for interval in self.intervals if interval.proved) / span

    @property
    def gap(self) -> float:
        """The greatest gap of the intervals, as a share of variance; infinite if some return has no bound."""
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
