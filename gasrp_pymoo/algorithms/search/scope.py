"""How much of the frontier a search is after: which returns, and how small a gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.parabolas import END, START

Stretch = tuple[float, float]
"""The least and the greatest return."""

FUND_GAIN = 1e-3
"""The least share of variance that is worth searching for in a fund. It is 0.05% of the risk."""

HOLDINGS, ASSETS = (32, 50), (50, 150)
"""Up to the first of either, every gain is worth searching for. From the second of both, only FUND_GAIN is."""


@dataclass(frozen=True)
class Scope:
    """What a search is after.

    Attributes:
        returns: the stretch to search; or a function that tells it from the parabolas of the envelope so far.
        min_gain: the least share of variance that is worth searching for. None leaves that to ``usual_gain``.
    """

    returns: Stretch | Callable[[Floats], Stretch] = (-np.inf, np.inf)
    min_gain: float | None = None

    def asked(self, frontier: Floats) -> Stretch:
        """The stretch, which may reach beyond the envelope."""
        return self.returns(frontier) if callable(self.returns) else self.returns

    def on(self, frontier: Floats) -> Stretch:
        """The stretch, moved into the envelope's own returns."""
        low, high = np.clip(self.asked(frontier), frontier[0, START], frontier[-1, END]).tolist()
        return low, high


WHOLE = Scope()


def usual_gain(holdings: int, assets: int) -> float:
    """The least gain for portfolios of this size. Many holdings have countless near ties, which take long to settle."""
    return FUND_GAIN * float(np.interp(holdings, HOLDINGS, (0, 1)) * np.interp(assets, ASSETS, (0, 1)))
