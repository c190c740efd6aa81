"""What a study's folder holds: its settings, and a record of each run. All else is computed from these."""

from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, model_validator

from gasrp_pymoo.model.goal.preferences import Preferences

FORMAT = 1
"""Rises only when a reader of the earlier format would misread a folder. A new key does not raise it."""

Parabola = tuple[float, float, float, float, float]
"""An arc: r_min, r_max, the variance and its slope at r_min, and a."""

Parts = dict[str, dict[str, str]]
"""What an algorithm depends on: for each named part, its digests by their basis, the most lasting first.

A basis is "source" or "value", or the versions under which the digest can be repeated, as "Python 3.11" for bytecode.
Only digests of the same basis can be compared.
"""


class RunKey(NamedTuple):
    """A run: the indices of its case and its algorithm in the settings, and its seed."""

    case: int
    algorithm: int
    seed: int

    @property
    def stem(self) -> str:
        """The name of its record's file."""
        return f"case{self.case + 1}-algorithm{self.algorithm + 1}-seed{self.seed}"


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, frozen=True, defer_build=True)


class Named(_Stored):
    """A case or an algorithm: how the user stated it, and a digest of what that stood for."""

    name: str
    stated: Any = None
    digest: str


class AlgorithmSettings(Named):
    """``digest`` identifies the algorithm in its folder for good, and ``parts`` tell whether it has been edited.

    Version 0.1.0 stored no parts. ``unchecked`` lists what had to be taken on trust when the study was resumed.
    """

    parts: Parts | None = None
    unchecked: list[str] = []


class CaseSettings(Named):
    """All that scoring needs of a case. ``reference`` is None where the runs' pooled envelope serves.

    ``names`` are the market's assets, which version 0.1.0 did not store. ``ladder`` has rows of risk, return and
    responsibility over the default algorithm's surface, once some algorithm sees the score. Version 0.2.0 took them
    along ten floors alone, and the key has its name from that.
    """

    unconstrained: list[Parabola] = Field(min_length=1)
    reference: list[Parabola] | None = Field(None, min_length=1)
    certificate: str | None = None
    preferences: Preferences | None = None
    weight: float | None = None
    names: list[str] = []
    ladder: list[tuple[float, float, float]] | None = None


class IndicatorSettings(_Stored):
    """A column of the runs. One of the user's own has ``values``, by the stem of each run, once all runs have ended."""

    name: str
    higher_is_better: bool
    values: dict[str, float] | None = None


class RunName(_Stored):
    """All that decides a run's result. It holds no index, so it stays true when a study gains other runs."""

    case: str
    algorithm: str
    seed: int
    budget: str


class Settings(_Stored):
    """study.json. Either ``evaluations`` or ``seconds`` is the budget. Version 0.1.0's records had no names.

    Cases and algorithms keep their indices for good, since those name the records. ``case_order`` and
    ``algorithm_order`` list the indices as the tables show them, if that is another order.
    """

    format: int = FORMAT
    versions: dict[str, str]
    evaluations: int | None
    seconds: float | None
    tracer: str
    seeds: list[int]
    records_are_named: bool = False
    algorithms: list[AlgorithmSettings]
    cases: list[CaseSettings]
    case_order: list[int] | None = None
    algorithm_order: list[int] | None = None
    indicators: list[IndicatorSettings] | None = None

    @model_validator(mode="after")
    def _check_orders(self) -> "Settings":
        for order, entries in ((self.case_order, self.cases), (self.algorithm_order, self.algorithms)):
            if order is not None and sorted(order) != list(range(len(entries))):
                raise ValueError("an order must name each place once")
        return self

    @property
    def budget(self) -> tuple[str, float]:
        """Its unit and its size."""
        return ("seconds", self.seconds) if self.seconds else ("evaluations", self.evaluations or 0)

    def run_name(self, key: RunKey) -> RunName:
        """The digests of a run's case and algorithm, its seed, and its budget with the tracer that spends it."""
        unit, size = self.budget
        case, algorithm = self.cases[key.case].digest, self.algorithms[key.algorithm].digest
        return RunName(case=case, algorithm=algorithm, seed=key.seed, budget=f"{size!r} {unit}, {self.tracer} tracer")

    def run_keys(self) -> list[RunKey]:
        """Every run, in the order of the tables."""
        cases = self.case_order or range(len(self.cases))
        algorithms = self.algorithm_order or range(len(self.algorithms))
        return [RunKey(case, algorithm, seed) for case in cases for algorithm in algorithms for seed in self.seeds]


class Snapshot(_Stored):
    """The arcs that joined the envelope since the last snapshot, by the time ``share`` of the budget was spent."""

    share: float
    arcs: list[Parabola]


class Holdings(_Stored):
    """What is held along an arc. An isolated point has no ``weights_at_r_max``."""

    assets: tuple[str, ...]
    at_lower: tuple[str, ...]
    at_upper: tuple[str, ...]
    weights_at_r_min: tuple[float, ...]
    weights_at_r_max: tuple[float, ...] | None = None


class Record(_Stored):
    """A run that finished.

    ``portfolios`` holds the return, risk and responsibility of each that STEP 2 ranked, or that a run on weights left
    undominated. ``weights`` are theirs, and ``holdings`` those of the frontier's arcs; version 0.1.0 stored neither.
    ``equal_terms`` marks a run that had the common start and paid for all that it evaluated, as none did before 0.3.0.
    A run on compositions that sees the score has a ``surface``, with rows like those of the case's ``ladder``.
    """

    run: RunName | None = None
    versions: dict[str, str]
    evaluations: int
    seconds: float
    frontier: list[Parabola] = Field(min_length=1)
    snapshots: list[Snapshot]
    portfolios: list[tuple[float, float, float]]
    weights: list[dict[str, float]] | None = None
    holdings: list[Holdings] | None = None
    three_objectives: bool = False
    equal_terms: bool = False
    surface: list[tuple[float, float, float]] | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> "Record":
        for details, rows in ((self.weights, self.portfolios), (self.holdings, self.frontier)):
            if details is not None and len(details) != len(rows):
                raise ValueError("each arc and portfolio must have its weights")
        return self


class Failure(_Stored):
    """A run that raised an error, or whose worker died."""

    run: RunName | None = None
    error: str
    traceback: str = ""


Records = dict[RunKey, Record | Failure]
