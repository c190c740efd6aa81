"""What a case states beside its market, as it was known on one day."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gasrp_pymoo.errors import InputError, NotKnownYet
from gasrp_pymoo.model.benchmark import Benchmark
from gasrp_pymoo.model.constraints import BOUND_KEYS, Constraints
from gasrp_pymoo.model.dated.market_data import Day
from gasrp_pymoo.model.dated.scores import KnownScores, scores_of
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.market.span import last_day, period_of
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.model.orders import Orders
from gasrp_pymoo.model.per_asset import AssetValues, PerAsset, is_table
from gasrp_pymoo.model.rebalance import Rebalance

SCORES, WEIGHTS, LIMITS, FORECASTS = (
    "scores",
    "benchmark's weights",
    "labels and values in the constraints",
    "expected returns",
)
"""The kinds of value that may have dates."""


class Statement(ABC):
    """A case's scores, weights, constraints and other parts, as they were known on one day.

    Each method gives its part for the assets ``names``, or None if the case has none. ``exempt`` assets need no value.

    Attributes:
        undated: the kinds of value that it has given, and that have no dates, so that they may not have been known.
    """

    def __init__(self) -> None:
        self.undated: dict[str, None] = {}

    @abstractmethod
    def excluded(self) -> Sequence[str]:
        """The assets that the constraints exclude by name."""

    @abstractmethod
    def scores(self, names: Sequence[str]) -> KnownScores | None:
        """The scores of those assets that have one."""

    @abstractmethod
    def weights(self, names: Sequence[str], exempt: Collection[str]) -> PerAsset:
        """The benchmark's weights, where they are not lists of members by date."""

    @abstractmethod
    def constraints(self, names: Sequence[str], exempt: Collection[str]) -> Constraints:
        """The constraints, which may name other assets too."""

    @abstractmethod
    def forecasts(self, names: Sequence[str], exempt: Collection[str]) -> PerAsset:
        """The user's own expected returns beside a history."""

    @abstractmethod
    def rebalance(self, names: Sequence[str], exempt: Collection[str]) -> Rebalance | None:
        """The holdings, the limit on turnover and the costs."""

    def orders(self, names: Sequence[str], exempt: Collection[str]) -> Orders | None:
        """The settings for orders. Only a case that sees its whole history asks for them, so a backtest has none."""
        return None

    def notes(self) -> list[Note]:
        """The notes on the parts that have been asked for so far."""
        return []

    def _mark(self, kind: str, is_undated: bool) -> None:
        if is_undated:
            self.undated[kind] = None


def data_in(constraints: Constraints) -> list[PerAsset]:
    """The labels and the values of exposures, which are facts about the assets rather than a mandate's own limits."""
    return [*(group.by for group in constraints.groups), *(exposure.values for exposure in constraints.exposures)]


def is_by_date(given: Any) -> bool:
    """Whether expected returns are a DataFrame with a row for each date, or a mapping from dates to such rows."""
    if isinstance(given, Mapping):
        return bool(given) and all(map(is_table, given.values()))
    return hasattr(given, "columns")


def days_of(entries: Mapping[Any, Any], key: str) -> dict[np.datetime64, Any]:
    """The entries of a mapping by date, under the day from which each holds."""
    return {last_day(period_of(date, f"A date of {key}")): entry for date, entry in entries.items()}


@dataclass(frozen=True, eq=False)
class PythonParts:
    """The parts of a case as Python gives them. All but the last two may be mappings by date."""

    constraints: Constraints | Mapping[Any, Constraints]
    benchmark: Benchmark | Mapping[Any, Benchmark] | None = None
    goal: Goal | Mapping[Any, Goal] | None = None
    mean: Any = None
    rebalance: Rebalance | None = None
    unscored: str = "refuse"


class PythonStatement(Statement):
    """A statement of parts given in Python. An array among them has a value for each of ``all_names``."""

    def __init__(self, parts: PythonParts, all_names: Sequence[str], day: Day) -> None:
        super().__init__()
        self.parts, self.all_names, self.day = parts, all_names, day

    def excluded(self) -> Sequence[str]:
        return self._constraints().exclude

    def scores(self, names: Sequence[str]) -> KnownScores | None:
        if (goal := self.parts.goal) is None:
            return None
        self._mark(SCORES, isinstance(goal, Goal))
        known: Goal = goal if isinstance(goal, Goal) else self._in_force(goal, "goal")
        return KnownScores(scores_of(known, names, self.all_names), known, self.parts.unscored, "goal")

    def weights(self, names: Sequence[str], exempt: Collection[str]) -> PerAsset:
        if not isinstance(benchmark := self.parts.benchmark, Benchmark) or benchmark.weights is None:
            return None
        self._mark(WEIGHTS, is_table(benchmark.weights))
        return benchmark.weights

    def constraints(self, names: Sequence[str], exempt: Collection[str]) -> Constraints:
        if isinstance(given := self.parts.constraints, Constraints):
            bounds = (AssetValues.parse(getattr(given, key), key) for key in BOUND_KEYS)
            self._mark(LIMITS, any(not bound.has_default for bound in bounds) or any(map(is_table, data_in(given))))
        return self._constraints()

    def forecasts(self, names: Sequence[str], exempt: Collection[str]) -> PerAsset:
        given = self.parts.mean
        if not is_by_date(given):
            self._mark(FORECASTS, is_table(given))
            return given
        if isinstance(given, Mapping):
            return self._in_force(given, "mean")
        given = given.dropna(how="all")
        rows = days_of({date: i for i, date in enumerate(given.index)}, "mean")
        in_order = [rows[day] for day in sorted(rows)]
        return given.iloc[in_order[: in_order.index(self._in_force(rows, "mean")) + 1]].ffill().iloc[-1]

    def rebalance(self, names: Sequence[str], exempt: Collection[str]) -> Rebalance | None:
        return self.parts.rebalance

    def _constraints(self) -> Constraints:
        given = self.parts.constraints
        return given if isinstance(given, Constraints) else self._in_force(given, "constraints")

    def _in_force(self, given: Mapping[Any, Any], key: str) -> Any:
        """The latest entry of a mapping by date that was known on the statement's day."""
        if self.day is None:
            raise InputError(f"{key} is given by date, but the history has no dates; index it by date.")
        entries = days_of(given, key)
        if not entries:
            raise InputError(f"{key} has no values; give some, or leave it out.")
        if min(entries) > self.day:
            raise NotKnownYet(
                f"The first entry of {key} holds from {min(entries)}; add an earlier one, or start later."
            )
        return entries[max(date for date in entries if date <= self.day)]
