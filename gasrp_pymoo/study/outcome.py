"""What a study gives."""

import math
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.frontier import Frontier, Run
from gasrp_pymoo.model.values import number, one_of
from gasrp_pymoo.study.analysing.fairness import unequal_terms
from gasrp_pymoo.study.analysing.scores import CaseScorer, headed, indicators_of, points_with_score
from gasrp_pymoo.study.storing.folder import read_records, read_settings
from gasrp_pymoo.study.storing.records import Failure, Record, Records, RunKey, Settings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_RUN = ["case", "algorithm", "seed"]

TARGETS = 10 ** np.linspace(1, -3, 21)
"""Area gaps from 10% to 0.001%, five to a decade."""


class Study:
    """The runs of a study, their statistics and their plots. ``compare`` and ``load_study`` make one.

    Unless the study chooses others from ``gasrp_pymoo.indicators``, each run is scored by these:

    - ``area_gap``, ``max_gap``: the mean and the greatest excess of risk over the case's reference, in percent.
    - ``hypervolume``, ``igd_plus``: pymoo's, where the reference spans the unit square.
    - ``mean_percentage_error``: the distance to the unconstrained frontier at evenly spaced returns, in percent. It is
      not the figure that papers publish, which is ``chang_error``.
    - ``membership``: the best portfolio's, from 0 to 1, for a case with a goal and preferences.
    - ``hypervolume_3d``, ``igd_plus_3d``: for runs that see the score, against the default algorithm's surface.

    Higher is better for the hypervolumes and ``membership``, and lower for the others.

    Args:
        settings: the contents of the folder's study.json.
        records: the runs that have ended, by case, algorithm and seed.
        earlier: the same study with fewer runs, whose scores are reused where the reference has not moved.

    Example:
        >>> import gasrp_pymoo as gp
        >>> study = gp.compare([gp.random_case(10).model], ["paper", "nsga2"], seeds=4, evaluations=40)
        >>> study.summary().query("indicator == 'area_gap'")[["algorithm", "runs"]].to_numpy().tolist()
        [['paper', 4], ['nsga2', 4]]
        >>> study.pairwise().query("indicator == 'area_gap'")[["first", "second"]].to_numpy().tolist()
        [['paper', 'nsga2']]
    """

    def __init__(self, settings: Settings, records: Records, earlier: "Study | None" = None) -> None:
        ended = {key: records[key] for key in settings.run_keys() if key in records}
        self._settings = settings
        self._finished = {key: record for key, record in ended.items() if isinstance(record, Record)}
        self._failed = {key: record for key, record in ended.items() if isinstance(record, Failure)}
        self._scorers: dict[int, CaseScorer] = {}
        for i, case in enumerate(settings.cases):
            own = [record for key, record in self._finished.items() if key.case == i]
            if earlier and own and len(own) == sum(key.case == i for key in earlier._finished):
                self._scorers[i] = earlier._scorers[i]
            elif own:
                self._scorers[i] = CaseScorer.of(case, own, earlier._scorers.get(i) if earlier else None)

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """A row for each finished run.

        The columns are ``case``, ``algorithm``, ``seed``, ``evaluations`` (compositions traced), ``seconds`` (of
        STEP 1's search) and the indicators. An indicator that does not apply to a run is NaN.
        """
        indicators, rows = indicators_of(self._settings), []
        for key, record in self._finished.items():
            scorer = self._scorers[key.case]
            values = (
                scorer.score(key, record, each.name) if each.values is None else each.values.get(key.stem, math.nan)
                for each in indicators
            )
            rows.append((*self._names(key), record.evaluations, round(record.seconds, 4), *values))
        return _frame(rows, [*_RUN, "evaluations", "seconds", *(each.name for each in indicators)])

    @cached_property
    def failures(self) -> "pd.DataFrame":
        """A row for each run that failed: ``case``, ``algorithm``, ``seed``, ``error`` and ``traceback``."""
        rows = [(*self._names(key), failure.error, failure.traceback) for key, failure in self._failed.items()]
        return _frame(rows, [*_RUN, "error", "traceback"])

    @cached_property
    def convergence(self) -> "pd.DataFrame":
        """A row for each finished run at up to 14 points along its budget.

        The columns are ``case``, ``algorithm``, ``seed``, the budget spent (``evaluations`` or ``seconds``), and the
        ``area_gap`` by then, in percent.
        """
        unit, size = self._settings.budget
        rows = [
            (*self._names(key), round(share * size, 6), gap)
            for key, record in self._finished.items()
            for share, gap in self._scorers[key.case].convergence(record)
        ]
        return _frame(rows, [*_RUN, unit, "area_gap"])

    def summary(self) -> "pd.DataFrame":
        """The spread over the seeds of each indicator, and of ``evaluations`` and ``seconds``.

        Returns:
            A row for each ``indicator``, ``case`` and ``algorithm``: the number of ``runs``, and their ``median``,
            quartiles ``q1`` and ``q3``, ``min`` and ``max``, in the indicator's units.
        """
        return self._summary.copy()

    def ranks(self) -> "pd.DataFrame":
        """The algorithms' mean ranks over all cases and seeds, with Friedman's test of whether they differ at all.

        Returns:
            A row for each ``indicator`` and ``algorithm``: its ``mean_rank`` (1 is the best), the number of ``blocks``
            (pairs of case and seed that every algorithm finished), and the indicator's ``p_value``. Up to 50 blocks
            that is from an exact or a permutation test. The latter gives at least 0.00005, which is then a bound.
        """
        return self._ranks.copy()

    def pairwise(self) -> "pd.DataFrame":
        """A two-sided Mann-Whitney test over the seeds for each pair of algorithms, exact for up to 50 seeds.

        Returns:
            A row for each ``indicator``, ``case`` and pair ``first``, ``second``. ``a12`` is the chance that a run of
            the first beats one of the second, ties counting half. ``p_holm`` is ``p_value`` after Holm's correction
            among the pairs of that case and indicator. ``better`` names the winner where ``p_holm`` is below 0.05, and
            is empty elsewhere.

        Warns:
            InputWarning: if the seeds are too few for any pair of some case to be decided, whatever the runs gave.
        """
        from gasrp_pymoo.study.analysing.statistics import too_few_seeds

        if remark := too_few_seeds(self.runs):
            warnings.warn(remark, InputWarning, stacklevel=2)
        return self._pairwise.copy()

    def targets(self, case: str | None = None, *, targets: Sequence[float] | None = None) -> "pd.DataFrame":
        """The share of targets that each algorithm has reached as its budget is spent.

        Args:
            case: a case's name; by default all cases count together.
            targets: area gaps in percent. The default is 21 from 10 to 0.001, evenly spaced in their logarithm.

        Returns:
            A row for each ``algorithm`` and budget spent (``evaluations`` or ``seconds``), with the ``share``, from 0
            to 1, of the pairs of run and target in which the run's gap is at most the target.
        """
        from gasrp_pymoo.study.analysing.statistics import targets_reached

        self._check_finished()
        tables = (self.runs, self.convergence)
        runs, convergence = tables if case is None else (self._of_case(table, case) for table in tables)
        return targets_reached(runs, convergence, self._settings.budget[0], _checked_targets(targets))

    def to_latex(self, indicator: str | None = None, *, against: str | None = None) -> str:
        """A table of medians for print, with the best in bold and marks of significance. It needs ``booktabs``.

        Args:
            indicator: a column of ``runs``; by default the first indicator.
            against: the algorithm that the marks compare the others with; by default the best on each case.

        Returns:
            The text of a LaTeX table, or of several if one would be too wide for the page.
        """
        from gasrp_pymoo.study.analysing.latex import latex
        from gasrp_pymoo.study.analysing.tables import medians_table

        self._check_finished()
        column = _first_or(indicator, "indicator", self._summary["indicator"].unique())
        if against is not None:
            one_of(against, "against", self._summary.query("indicator == @column")["algorithm"].unique())
        return latex([medians_table(self, column, against)])

    def frontier(self, case: str | None = None, algorithm: str | None = None, seed: int | None = None) -> Frontier:
        """A finished run's frontier, with its compositions and the weights at every return.

        Args:
            case: the case's name, which may be left out if there is only one.
            algorithm: the algorithm's name, likewise.
            seed: the seed, likewise.

        Returns:
            A Frontier, without the subefficient compositions and the mandate. That of a run on weights has isolated
            points. Version 0.1.0 stored no portfolios, so that of one of its runs has the risks and returns alone, and
            says so when asked for more.

        Example:
            >>> import gasrp_pymoo as gp
            >>> study = gp.compare([gp.random_case(10).model], ["paper"], seeds=2, evaluations=40)
            >>> frontier = study.frontier(seed=2)
            >>> round(float(frontier.weights_at(frontier.return_range[0]).sum()), 9)
            1.0
        """
        (key,) = self._keys(case, algorithm, seed)
        record = self._finished[key]
        if record.holdings is None:
            return self._scorers[key.case].outline(key, record)
        arcs = []
        for parabola, held in zip(record.frontier, record.holdings, strict=True):
            ends = held.weights_at_r_min, held.weights_at_r_max or held.weights_at_r_min
            arcs.append(Arc(held.assets, *parabola, held.at_lower, held.at_upper, *ends))
        run = Run(self._names(key)[1], self._settings.tracer, key.seed, record.evaluations)
        return Frontier(tuple(self._settings.cases[key.case].names), tuple(arcs), run=run)

    def portfolios(
        self, case: str | None = None, algorithm: str | None = None, seed: int | None = None
    ) -> "pd.DataFrame":
        """The portfolios behind a run's ``membership``: STEP 2's, or those that a run on weights left undominated.

        Args:
            case: the case's name, which may be left out if there is only one. It must have a goal.
            algorithm: the algorithm's name, likewise.
            seed: the seed, likewise.

        Returns:
            A row for each: ``risk``, ``return``, ``responsibility`` from 0 to 1, and ``weights``, a dict by asset.
            A run of version 0.1.0 has no column of weights, and warns of that.
        """
        (key,) = self._keys(case, algorithm, seed)
        record = self._finished[key]
        if self._settings.cases[key.case].preferences is None and not record.portfolios:
            raise InputError(
                f"The case {self._names(key)[0]!r} has no goal with preferences; see frontier() for its portfolios."
            )
        table = _frame(record.portfolios, ["return", "risk", "responsibility"])[["risk", "return", "responsibility"]]
        if record.weights is None:
            warnings.warn("Version 0.1.0 made this run, and stored no weights for it.", InputWarning, stacklevel=2)
            return table
        return table.assign(weights=record.weights)

    def surface(self, case: str | None = None, algorithm: str | None = None, seed: int | None = None) -> "pd.DataFrame":
        """The points behind the indicators with the score: those of a run, or without ``algorithm`` the reference's.

        Args:
            case: the case's name, which may be left out if there is only one.
            algorithm: the name of one that sees the score.
            seed: the seed, which may be left out if there is only one.

        Returns:
            A row for each point: ``risk``, ``return``, and ``responsibility`` from 0 to 1.
        """
        key = self._keys(case)[0] if algorithm is None else self._keys(case, algorithm, seed)[0]
        rows = self._settings.cases[key.case].ladder if algorithm is None else points_with_score(self._finished[key])
        if not rows:
            raise InputError("Only a run that sees the score has a surface; give its algorithm score = true.")
        return headed(rows)

    def reference(self, case: str | None = None) -> Frontier:
        """The frontier that a case's runs are scored against.

        Args:
            case: the case's name, which may be left out if there is only one.

        Returns:
            The given frontier or the pooled one, with its risks and returns but no portfolios.
        """
        return self._scorers[self._keys(case)[0].case].reference

    def plot_convergence(self, case: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each algorithm's median area gap, and its quartiles, against the budget spent on a case.

        Args:
            case: the case's name, which may be left out if there is only one.
            ax: the matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        from gasrp_pymoo.study.analysing.plots import plot_convergence

        rows = self._of_case(self.convergence, case)
        return plot_convergence(rows, self._settings.budget[0], self._algorithms, ax)

    def plot_boxes(self, case: str | None = None, *, indicator: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw each algorithm's spread of an indicator on a case, as a box with a dot for each seed.

        Args:
            case: the case's name, which may be left out if there is only one.
            indicator: a column of ``runs``: an indicator, "evaluations" or "seconds". The default is the first
                indicator.
            ax: the matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        from gasrp_pymoo.study.analysing.plots import plot_boxes

        indicator = _first_or(indicator, "indicator", self._of_case(self._summary, case)["indicator"].unique())
        return plot_boxes(self._of_case(self.runs, case), indicator, indicator in self._higher, self._algorithms, ax)

    def plot_attainment(self, case: str | None = None, *, relative: bool = False, ax: "Axes | None" = None) -> "Axes":
        """Draw what at least half of each algorithm's runs attain on a case, in a band from the best to the worst.

        Args:
            case: the case's name, which may be left out if there is only one.
            relative: whether to show the excess of risk over the reference at each return, in percent, in place of
                risk and return. Good algorithms can only be told apart that way.
            ax: the matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        from gasrp_pymoo.study.analysing.plots import plot_attainment

        keys, runs = self._keys(case), dict[str, list[Frontier]]()
        scorer = self._scorers[keys[0].case]
        for key in keys:
            runs.setdefault(self._names(key)[1], []).append(scorer.outline(key, self._finished[key]))
        return plot_attainment(scorer.case.name, runs, scorer.reference, relative, self._algorithms, ax)

    def plot_targets(
        self, case: str | None = None, *, targets: Sequence[float] | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw each algorithm's share of targets reached against the budget spent.

        Args:
            case: a case's name; by default all cases count together.
            targets: area gaps in percent, as for ``targets``.
            ax: the matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        from gasrp_pymoo.study.analysing.plots import plot_targets

        shares = self.targets(case, targets=targets)
        return plot_targets(shares, case or "All cases", _checked_targets(targets), self._algorithms, ax)

    def plot_critical_difference(self, indicator: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean ranks of ``ranks()``, with bars that join the algorithms that Nemenyi's test cannot tell apart.

        Args:
            indicator: the indicator to rank by; by default the first.
            ax: the matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        from gasrp_pymoo.study.analysing.plots import plot_critical_difference

        ranks = self._ranks[self._ranks.duplicated("indicator", keep=False)]
        if ranks.empty:
            raise InputError("Ranks need two algorithms, and a case and seed that all have finished. Add or run more.")
        indicator = _first_or(indicator, "indicator", ranks["indicator"].unique())
        return plot_critical_difference(ranks[ranks["indicator"] == indicator], ax)

    @cached_property
    def _summary(self) -> "pd.DataFrame":
        from gasrp_pymoo.study.analysing.statistics import summary

        return summary(self.runs)

    @cached_property
    def _ranks(self) -> "pd.DataFrame":
        from gasrp_pymoo.study.analysing.statistics import friedman_ranks

        return friedman_ranks(self.runs, self._higher)

    @cached_property
    def _pairwise(self) -> "pd.DataFrame":
        from gasrp_pymoo.study.analysing.statistics import pairwise_tests

        return pairwise_tests(self.runs, self._higher)

    @property
    def _higher(self) -> list[str]:
        return [each.name for each in indicators_of(self._settings) if each.higher_is_better]

    @property
    def _algorithms(self) -> list[str]:
        """In the folder's order, so that each keeps its colour as the study grows."""
        return [algorithm.name for algorithm in self._settings.algorithms]

    def _keys(self, *wanted: object) -> list[RunKey]:
        """The finished runs of a case, and then of an algorithm and a seed. None stands for the only one."""
        self._check_finished()
        keys = list(self._finished)
        for place, given in enumerate(wanted):
            choices = list(dict.fromkeys(str(self._names(key)[place]) for key in keys))
            if given is not None or len(choices) > 1:
                one_of(given if given is None else str(given), _RUN[place], choices)
                keys = [key for key in keys if str(self._names(key)[place]) == str(given)]
        return keys

    def _check_finished(self) -> None:
        if not self._finished:
            raise InputError("No run has finished, so there is nothing to draw or show. See the study's failures.")

    def _names(self, key: RunKey) -> tuple[str, str, int]:
        return self._settings.cases[key.case].name, self._settings.algorithms[key.algorithm].name, key.seed

    def _of_case(self, table: "pd.DataFrame", case: str | None) -> "pd.DataFrame":
        return table[table["case"] == self._names(self._keys(case)[0])[0]]

    def __repr__(self) -> str:
        failed = f", {len(self._failed)} failed" if self._failed else ""
        return f"<Study: {len(self._finished)} of {len(self._settings.run_keys())} runs finished{failed}>"


def load_study(folder: str | PathLike[str], *, indicators: Sequence[Any] | Mapping[str, Any] | None = None) -> Study:
    """Open the folder of a study, finished or not. That needs neither its cases nor its algorithms.

    Args:
        folder: the ``out`` of ``compare``, or the ``--out`` of ``gasrp compare``. It is only read.
        indicators: others to score the runs by, as for ``compare``; by default those that the study last had.

    Returns:
        The Study of the runs that have ended. A damaged record, or another study's, is left out with a warning.

    Raises:
        InputError: if the folder holds no study, or one in a later format.

    Example:
        >>> import tempfile
        >>> import gasrp_pymoo as gp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = gp.compare([gp.random_case(10).model], ["paper"], seeds=1, evaluations=40, out=folder)
        ...     load_study(folder)
        <Study: 1 of 1 runs finished>
    """
    settings = read_settings(Path(folder))
    records = read_records(Path(folder), settings)
    for message in unequal_terms(settings, records):
        warnings.warn(message, InputWarning, stacklevel=2)
    study = Study(settings, records)
    if indicators is None:
        return study
    from gasrp_pymoo.study.analysing.own_indicators import scored_by
    from gasrp_pymoo.study.planning.plan import chosen_indicators

    return scored_by(study, chosen_indicators(indicators, Path()))


def _first_or(given: str | None, what: str, choices: Sequence[str]) -> str:
    return choices[0] if given is None else one_of(given, what, choices)


def _checked_targets(targets: Sequence[float] | None) -> Floats:
    if targets is None:
        return TARGETS
    if np.ndim(targets) != 1 or not len(targets):
        raise InputError(f"targets is {targets!r}; give a list of area gaps in percent, as [1, 0.1].")
    return np.array([number(target, "A target") for target in targets])


def _frame(rows: list[Any], columns: list[str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)
