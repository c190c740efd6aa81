"""A study's runs with their indicators and statistics: what ``Study``, its tables and its plots all read."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.frontier import Frontier, Run
from gasrp_pymoo.model.values import number, one_of
from gasrp_pymoo.study.analysing import statistics
from gasrp_pymoo.study.analysing.scores import CaseScorer, indicators_of
from gasrp_pymoo.study.storing.records import Failure, Record, Records, RunKey, Settings

KEY_COLUMNS = ("case", "algorithm", "seed")

DEFAULT_TARGETS = 10 ** np.linspace(1, -3, 21)
"""Area gaps from 10% to 0.001%, five to a decade."""


class ScoredRuns:
    """The runs that have ended. Each table is computed on first use, and ``Study`` describes its columns.

    Args:
        earlier: the same study with fewer runs, whose scores are reused where a case's reference has not moved.

    Attributes:
        finished, failed: the records, in the order of the tables.
        scorers: by the index of each case that has a finished run.
    """

    def __init__(self, settings: Settings, records: Records, earlier: "ScoredRuns | None" = None) -> None:
        ended = {key: records[key] for key in settings.run_keys() if key in records}
        self.settings = settings
        self.finished = {key: record for key, record in ended.items() if isinstance(record, Record)}
        self.failed = {key: record for key, record in ended.items() if isinstance(record, Failure)}
        self.scorers: dict[int, CaseScorer] = {}
        for i, case in enumerate(settings.cases):
            of_case = [record for key, record in self.finished.items() if key.case == i]
            if earlier and of_case and len(of_case) == sum(key.case == i for key in earlier.finished):
                self.scorers[i] = earlier.scorers[i]
            elif of_case:
                self.scorers[i] = CaseScorer.of(case, of_case, earlier.scorers.get(i) if earlier else None)

    @cached_property
    def runs(self) -> pd.DataFrame:
        indicators, rows = indicators_of(self.settings), []
        for key, record in self.finished.items():
            scorer = self.scorers[key.case]
            values = (
                scorer.score(key, record, each.name) if each.values is None else each.values.get(key.stem, math.nan)
                for each in indicators
            )
            rows.append((*self.names(key), record.evaluations, round(record.seconds, 4), *values))
        return pd.DataFrame(rows, columns=[*KEY_COLUMNS, "evaluations", "seconds", *(each.name for each in indicators)])

    @cached_property
    def failures(self) -> pd.DataFrame:
        rows = [(*self.names(key), failure.error, failure.traceback) for key, failure in self.failed.items()]
        return pd.DataFrame(rows, columns=[*KEY_COLUMNS, "error", "traceback"])

    @cached_property
    def convergence(self) -> pd.DataFrame:
        unit, size = self.settings.budget
        rows = [
            (*self.names(key), round(share * size, 6), gap)
            for key, record in self.finished.items()
            for share, gap in self.scorers[key.case].convergence(record)
        ]
        return pd.DataFrame(rows, columns=[*KEY_COLUMNS, unit, "area_gap"])

    @cached_property
    def summary(self) -> pd.DataFrame:
        return statistics.summary(self.runs)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        return statistics.friedman_ranks(self.runs, self.higher_is_better)

    @property
    def contested_ranks(self) -> pd.DataFrame:
        """The ranks by those indicators that rank at least two algorithms."""
        return self.ranks[self.ranks.duplicated("indicator", keep=False)]

    @cached_property
    def pairwise(self) -> pd.DataFrame:
        return statistics.pairwise_tests(self.runs, self.higher_is_better)

    @property
    def higher_is_better(self) -> list[str]:
        """The indicators of which that holds."""
        return [each.name for each in indicators_of(self.settings) if each.higher_is_better]

    @property
    def algorithms(self) -> list[str]:
        """Their names in the folder's order, so that each keeps its colour as the study grows."""
        return [algorithm.name for algorithm in self.settings.algorithms]

    @property
    def versions(self) -> list[str]:
        """Each set of package versions that made a run, as text."""
        sets = [record.versions for record in self.finished.values()] or [self.settings.versions]
        return sorted({", ".join(f"{name} {version}" for name, version in each.items()) for each in sets})

    def targets_reached(self, case: str | None, targets: Floats) -> pd.DataFrame:
        """The table of ``Study.targets``. Without a case, all count together."""
        self.check_finished()
        tables = (self.runs, self.convergence)
        runs, convergence = tables if case is None else (self.rows_of_case(table, case) for table in tables)
        return statistics.targets_reached(runs, convergence, self.settings.budget[0], targets)

    def frontier(self, key: RunKey) -> Frontier:
        """A finished run's frontier, with its weights if its record has them."""
        record = self.finished[key]
        if record.holdings is None:
            return self.scorers[key.case].frontier(key, record)
        arcs = []
        for parabola, held in zip(record.frontier, record.holdings, strict=True):
            ends = held.weights_at_r_min, held.weights_at_r_max or held.weights_at_r_min
            arcs.append(Arc(held.assets, *parabola, held.at_lower, held.at_upper, *ends))
        run = Run(self.names(key)[1], self.settings.tracer, key.seed, record.evaluations)
        return Frontier(tuple(self.settings.cases[key.case].names), tuple(arcs), run=run)

    def find(self, *wanted: object) -> list[RunKey]:
        """The finished runs of a case, and then of an algorithm and a seed. None stands for the only one."""
        self.check_finished()
        keys = list(self.finished)
        for column, given in enumerate(wanted):
            choices = list(dict.fromkeys(str(self.names(key)[column]) for key in keys))
            if given is not None or len(choices) > 1:
                one_of(given if given is None else str(given), KEY_COLUMNS[column], choices)
                keys = [key for key in keys if str(self.names(key)[column]) == str(given)]
        return keys

    def names(self, key: RunKey) -> tuple[str, str, int]:
        """The names of a run's case and algorithm, and its seed."""
        return self.settings.cases[key.case].name, self.settings.algorithms[key.algorithm].name, key.seed

    def rows_of_case(self, table: pd.DataFrame, case: str | None) -> pd.DataFrame:
        """The rows of one case in a table. None stands for the only case."""
        return table[table["case"] == self.names(self.find(case)[0])[0]]

    def check_finished(self) -> None:
        """Raise InputError unless some run has finished."""
        if not self.finished:
            raise InputError("No run has finished, so there is nothing to draw or show. See the study's failures.")


def indicator_among(table: pd.DataFrame, given: str | None) -> str:
    """The given indicator, which must be in the table's column of that name; by default the first there."""
    choices = table["indicator"].unique()
    return choices[0] if given is None else one_of(given, "indicator", choices)


def checked_targets(targets: Sequence[float] | None) -> Floats:
    """The user's area gaps as an array, or the default ones."""
    if targets is None:
        return DEFAULT_TARGETS
    if np.ndim(targets) != 1 or not len(targets):
        raise InputError(f"targets is {targets!r}; give a list of area gaps in percent, as [1, 0.1].")
    return np.array([number(target, "A target") for target in targets])
