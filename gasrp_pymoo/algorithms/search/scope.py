"""How much of the frontier a search is after: which returns, and how small a gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.algorithms.search.descent import Effort
from gasrp_pymoo.frontier.parabolas import END, START
from gasrp_pymoo.model.universe import Universe

Stretch = tuple[float, float]
"""The least and the greatest return."""

FUND_GAIN = 1e-3
"""The least share of variance that is worth searching for in a fund. It is 0.05% of the risk."""

HOLDINGS, ASSETS = (32, 50), (50, 150)
"""The ranges of holdings and of assets over which the least gain rises from 0 to FUND_GAIN. It is 0 up to the start of
either range, and FUND_GAIN from the end of both."""

WORTH_KEEPING = 0.25
"""A share of the least gain. A descent that gains less is dropped, and a step that gains less does not renew its
patience."""

LISTS = 30
"""The most shortlists in one step of a descent, where no search of the neighbours follows it."""

PATIENCE, LEAST_PATIENCE = 3000, 10
"""A tabu search goes on without a gain for this many steps, divided by the holdings: with more of them the local optima
differ less, and each step takes longer."""


@dataclass(frozen=True)
class Scope:
    """What a search is after.

    Attributes:
        returns: the stretch to search; or a function that tells it from the parabolas of the envelope so far.
        min_gain: the least share of variance that is worth searching for. None leaves that to the size.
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

    def gain_for(self, universe: Universe, holdings: int) -> float:
        """The least gain for portfolios of this size. Many holdings have countless near ties, which take long."""
        usual = FUND_GAIN * np.interp(holdings, HOLDINGS, (0, 1)) * np.interp(universe.allowed.sum(), ASSETS, (0, 1))
        return float(usual) if self.min_gain is None else self.min_gain


WHOLE = Scope()


def effort_for(holdings: int, min_gain: float, quota: int) -> Effort:
    """A plain descent where every gain counts, since restarts and neighbours follow it; and else a tabu search."""
    patience = max(PATIENCE // max(holdings, HOLDINGS[1]), LEAST_PATIENCE)
    return Effort(quota, patience, WORTH_KEEPING * min_gain, LISTS) if min_gain else Effort(quota)
