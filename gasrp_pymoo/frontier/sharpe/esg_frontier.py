"""The ESG-efficient frontier of Pedersen, Fitzgibbons and Pomorski (2021), as the user sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gasrp_pymoo import _outputs
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.frontier.sharpe.tangency import tangency

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class BestSharpe:
    """The portfolio with the greatest Sharpe ratio under one limit on the score.

    Attributes:
        level: the limit, in the scores' own units; None for no limit.
        sharpe: its return less the risk-free rate, over its risk; infinite for a premium without risk.
        score: its weighted score, which may be better than the limit.
        expected_return: as a fraction.
        risk: its standard deviation.
        weights: of the assets held.
    """

    level: float | None
    sharpe: float
    score: float
    expected_return: float
    risk: float
    weights: Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class EsgFrontier:
    """The efficient frontier at each of a ladder of limits on the score. ``esg_frontier`` finds one.

    No frontier lies above that of a looser limit, so the best Sharpe ratio never rises along the ladder.

    Attributes:
        frontier: the model's own, without a limit on the score.
        levels: floors on the weighted score, or ceilings where lower is better, from the loosest to the strictest.
        frontiers: a ``Frontier`` for each level.
        scores: by asset, in the user's own units.
        lower_is_better: the direction of the scores.
        risk_free: the rate of the Sharpe ratios, as a fraction for the same length of time as the returns.
            Relative to a benchmark they are information ratios, which take off none.
        cut_short: whether a time limit or Ctrl-C ended the work early. The strictest levels may then be missing.
    """

    frontier: Frontier
    levels: tuple[float, ...]
    frontiers: tuple[Frontier, ...]
    scores: Mapping[str, float]
    lower_is_better: bool = False
    risk_free: float = 0.0
    cut_short: bool = False

    @property
    def portfolios(self) -> tuple[BestSharpe, ...]:
        """The best portfolio without a limit, then that of each level at which some return reaches ``risk_free``."""
        found, mandate = [], self.frontier.mandate
        rate = 0.0 if mandate is not None and mandate.relative else self.risk_free  # a stored ladder may have one
        for level, frontier in zip((None, *self.levels), (self.frontier, *self.frontiers), strict=True):
            if best := tangency(parabolas_of(frontier), rate):
                weights = frontier.max_sharpe(rate)[list(frontier.arcs[best.arc].assets)].to_dict()
                score = sum(self.scores[asset] * weight for asset, weight in weights.items())
                found.append(BestSharpe(level, best.ratio, score, best.expected_return, best.risk, weights))
        return tuple(found)

    def to_frame(self) -> "pd.DataFrame":
        """The best Sharpe ratio against the score.

        Returns:
            A row for each level, with the ``sharpe``, ``score``, ``return``, ``risk`` and ``assets`` of its best
            portfolio. They are NaN where every return is below ``risk_free``.
        """
        import pandas as pd

        best = {each.level: each for each in self.portfolios}
        rows = [
            [each.sharpe, each.score, each.expected_return, each.risk, tuple(each.weights)] if each else [np.nan] * 5
            for each in map(best.get, self.levels)
        ]
        columns = ["sharpe", "score", "return", "risk", "assets"]
        return pd.DataFrame(rows, index=pd.Index(self.levels, name="level"), columns=columns)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the best Sharpe ratio against the limit on the score, into ``ax`` or a new figure. Returns the axes."""
        return _outputs.plot_sharpe(self, ax=ax)

    def plot_frontiers(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each level's frontier and best portfolio, into ``ax`` or a new figure. Returns the axes."""
        return _outputs.plot_frontiers(self, ax=ax)

    def __repr__(self) -> str:
        span = f", scores {self.levels[0]:g} to {self.levels[-1]:g}" if self.levels else ""
        return f"<EsgFrontier: {len(self.levels)} levels{span}{', cut short' if self.cut_short else ''}>"
