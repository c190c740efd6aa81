"""From the records of runs to their indicators. All runs of a case are held against the same reference."""

import math
from itertools import accumulate, chain
from typing import Any

from gasrp_pymoo import indicators
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.indicators.fronts import from_parabolas, pooled
from gasrp_pymoo.indicators.literature import default_returns, percentage_loss
from gasrp_pymoo.study.storing.records import CaseSettings, IndicatorSettings, Record, RunKey, Settings

RUN_COLUMNS = ("case", "algorithm", "seed", "evaluations", "seconds")
"""The columns of a run that are not indicators."""

_AGAINST_THE_REFERENCE = {
    "area_gap": "Area gap, %",
    "max_gap": "Greatest gap, %",
    "hypervolume": "Hypervolume",
    "igd_plus": "IGD+",
    "epsilon": "Additive epsilon",
}
_AGAINST_THE_MARKET = {
    "mean_percentage_error": "Error at even returns (not Chang's), %",
    "chang_error": "Chang's mean error, %",
    "mean_euclidean_distance": "Mean Euclidean distance",
    "variance_of_return_error": "Variance of return error, %",
    "mean_return_error": "Mean return error, %",
}
_AGAINST_THE_SURFACE = {
    "hypervolume_3d": "Hypervolume with the score",
    "igd_plus_3d": "IGD+ with the score",
    "epsilon_3d": "Additive epsilon with the score",
}
TITLES = {
    **_AGAINST_THE_REFERENCE,
    **_AGAINST_THE_MARKET,
    **_AGAINST_THE_SURFACE,
    "average_percentage_loss": "Average percentage loss",
    "membership": "Best membership",
}
"""The package's indicators, by their columns."""

HIGHER_IS_BETTER = ("hypervolume", "hypervolume_3d", "membership")

DECIMALS = 8
"""Indicators are rounded, so that runs that found the same frontier tie instead of being ranked by rounding errors."""


def indicators_of(settings: Settings) -> list[IndicatorSettings]:
    """Those that the study chose, or else the default ones."""
    if settings.indicators is not None:
        return settings.indicators
    names = ["area_gap", "max_gap", "hypervolume", "igd_plus", "mean_percentage_error"]
    if any(case.preferences for case in settings.cases):
        names.append("membership")
    if any(case.ladder for case in settings.cases):
        names += ["hypervolume_3d", "igd_plus_3d"]
    return [IndicatorSettings(name=name, higher_is_better=name in HIGHER_IS_BETTER) for name in names]


def title_of(column: str) -> str:
    """What tables and axes call a column."""
    return TITLES.get(column, column.capitalize() if column in RUN_COLUMNS else column)


class CaseScorer:
    """Scores runs against one case's reference frontier, and remembers the scores."""

    def __init__(self, case: CaseSettings, reference: Frontier) -> None:
        self.case, self.reference = case, reference
        self._unconstrained = from_parabolas(case.unconstrained)
        self._frontiers: dict[RunKey, Frontier] = {}
        self._scores: dict[tuple[RunKey, str], float] = {}

    @classmethod
    def of(cls, case: CaseSettings, records: list[Record], earlier: "CaseScorer | None" = None) -> "CaseScorer":
        """For the given reference, or else the runs' pooled envelope. ``earlier`` is kept if that has not moved."""
        arcs = chain.from_iterable(record.frontier for record in records)
        reference = from_parabolas(case.reference) if case.reference else pooled(arcs)
        return earlier if earlier and earlier.reference.arcs == reference.arcs else cls(case, reference)

    def frontier(self, key: RunKey, record: Record) -> Frontier:
        """A run's frontier, without its portfolios."""
        if key not in self._frontiers:
            self._frontiers[key] = from_parabolas(record.frontier)
        return self._frontiers[key]

    def score(self, key: RunKey, record: Record, name: str) -> float:
        """One of the package's indicators of a run; NaN if it does not apply."""
        if (key, name) not in self._scores:
            self._scores[key, name] = rounded(self._score(self.frontier(key, record), record, name))
        return self._scores[key, name]

    def convergence(self, record: Record) -> list[tuple[float, float]]:
        """Shares of the budget, each with the area gap by then."""
        so_far = accumulate(snapshot.arcs for snapshot in record.snapshots)
        steps = [(snapshot.share, pooled(arcs)) for snapshot, arcs in zip(record.snapshots, so_far, strict=True)]
        steps.append((1.0, from_parabolas(record.frontier)))
        return [(share, rounded(indicators.area_gap(frontier, self.reference))) for share, frontier in steps]

    def _score(self, frontier: Frontier, record: Record, name: str) -> float:
        if name in _AGAINST_THE_REFERENCE:
            return getattr(indicators, name)(frontier, self.reference)
        if name in _AGAINST_THE_MARKET:
            return getattr(indicators, name)(frontier, self._unconstrained)
        if name == "average_percentage_loss":  # caps and limits can put the greatest returns out of any run's reach
            returns = default_returns(self._unconstrained)
            return percentage_loss(frontier, self._unconstrained, returns[self.reference.risk_at(returns) < math.inf])
        case = self.case
        if name in _AGAINST_THE_SURFACE and (points := points_with_score(record)) and case.ladder:
            return getattr(indicators, name.removesuffix("_3d"))(points_frame(points), points_frame(case.ladder))
        if name == "membership" and case.preferences is not None and case.weight is not None:
            return indicators.membership(portfolio_points(record), self.reference, case.preferences, case.weight)
        return math.nan


def points_with_score(record: Record) -> list[tuple[float, float, float]]:
    """Rows of risk, return and responsibility: a run's surface, or on weights its undominated portfolios."""
    return (record.surface or portfolio_points(record)) if record.three_objectives else []


def portfolio_points(record: Record) -> list[tuple[float, float, float]]:
    """A run's portfolios as rows of risk, return and responsibility. The record has the return first."""
    return [(risk, r, responsibility) for r, risk, responsibility in record.portfolios]


def points_frame(rows: list[tuple[float, float, float]]) -> Any:
    """Rows of risk, return and responsibility as a DataFrame, so that no indicator takes them for pymoo's F."""
    import pandas as pd

    return pd.DataFrame(rows, columns=["risk", "return", "responsibility"])


def rounded(value: float) -> float:
    """An indicator's value as a study shows it."""
    return round(float(value), DECIMALS) + 0.0  # the sum turns -0.0 into 0.0
