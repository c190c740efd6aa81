"""``Study``, the public face of a study's scored runs."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from gasrp_pymoo import _outputs
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.study.analysing.scored_runs import ScoredRuns, checked_targets
from gasrp_pymoo.study.analysing.scores import points_frame, points_with_score, portfolio_points
from gasrp_pymoo.study.analysing.statistics import too_few_seeds
from gasrp_pymoo.study.analysing.tables import medians_latex
from gasrp_pymoo.study.storing.records import Records, Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Study:
    """The runs of a study, their statistics and their plots. ``compare`` and ``load_study`` make one.

    Unless the study chooses others from ``gasrp_pymoo.indicators``, each run is scored by these:

    - ``area_gap``, ``max_gap``: the mean and the greatest excess of risk over the case's reference, in percent.
    - ``hypervolume``, ``igd_plus``: pymoo's, where the reference spans the unit square.
    - ``mean_percentage_error``: the distance to the unconstrained frontier at evenly spaced returns, in percent. It is
      not the figure that papers publish, which is ``chang_error``.
    - ``membership``: the best portfolio's, from 0 to 1, for a case with a goal and preferences.
    - ``hypervolume_3d``, ``igd_plus_3d``: for runs that see the score, against the default algorithm's surface.

    Higher is better for the hypervolumes and ``membership``, and lower for the others. Values are rounded to 8
    decimals, so that equal frontiers tie.

    A method that takes a case, an algorithm or a seed raises ``InputError`` if no finished run has it, or if it is left
    out where there are several. An algorithm has the same colour in every plot. To embed TrueType fonts in a PDF that
    you save yourself, as the folder's figures do, set matplotlib's ``pdf.fonttype`` to 42.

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
        self._scored: ScoredRuns = ScoredRuns(settings, records, earlier._scored if earlier else None)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, as in runs.csv.

        The columns are ``case``, ``algorithm``, ``seed``, ``evaluations`` (compositions traced, or on weights
        portfolios evaluated), ``seconds`` (of STEP 1's search) and the indicators. An indicator that does not apply to
        a run is NaN.
        """
        return self._scored.runs

    @cached_property
    def failures(self) -> pd.DataFrame:
        """A row for each run that failed: ``case``, ``algorithm``, ``seed``, ``error`` and ``traceback``."""
        return self._scored.failures

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """A row for each finished run at up to 14 points from 1% to 100% of its budget, as in convergence.csv.

        The columns are ``case``, ``algorithm``, ``seed``, the budget spent (``evaluations`` or ``seconds``), and the
        ``area_gap`` by then, in percent. A point before the end of the run's first step is left out.
        """
        return self._scored.convergence

    def summary(self) -> pd.DataFrame:
        """The spread over the seeds of each indicator, and of ``evaluations`` and ``seconds``.

        Returns:
            A row for each ``indicator``, ``case`` and ``algorithm``: the number of ``runs``, and their ``median``,
            quartiles ``q1`` and ``q3``, ``min`` and ``max``, in the indicator's units.
        """
        return self._scored.summary.copy()

    def ranks(self) -> pd.DataFrame:
        """The algorithms' mean ranks over all cases and seeds, with Friedman's test of whether they differ at all.

        Returns:
            A row for each ``indicator`` and ``algorithm``: its ``mean_rank`` (1 is the best), the number of ``blocks``
            (pairs of case and seed that every algorithm finished), and the indicator's ``p_value``. Up to 50 blocks
            that is from an exact or a permutation test. The latter gives at least 0.00005, which is then a bound.
        """
        return self._scored.ranks.copy()

    def pairwise(self) -> pd.DataFrame:
        """A two-sided Mann-Whitney test over the seeds for each pair of algorithms, exact for up to 50 seeds.

        Returns:
            A row for each ``indicator``, ``case`` and pair ``first``, ``second``. ``a12`` is the chance that a run of
            the first beats one of the second, ties counting half. ``p_holm`` is ``p_value`` after Holm's correction
            among the pairs of that case and indicator. ``better`` names the winner where ``p_holm`` is below 0.05, and
            is empty elsewhere.

        Warns:
            InputWarning: if the seeds are too few for any pair of some case to be decided, whatever the runs gave.
        """
        if remark := too_few_seeds(self.runs):
            warnings.warn(remark, InputWarning, stacklevel=2)
        return self._scored.pairwise.copy()

    def targets(self, case: str | None = None, *, targets: Sequence[float] | None = None) -> pd.DataFrame:
        """The share of targets that each algorithm has reached as its budget is spent.

        Args:
            case: a case's name; by default all cases count together.
            targets: area gaps in percent. The default is 21 from 10 to 0.001, evenly spaced in their logarithm.

        Returns:
            A row for each ``algorithm`` and budget spent (``evaluations`` or ``seconds``), with the ``share``, from 0
            to 1, of the pairs of run and target in which the run's gap is at most the target.
        """
        return self._scored.targets_reached(case, checked_targets(targets))

    def to_latex(self, indicator: str | None = None, *, against: str | None = None) -> str:
        """A table of medians for print, with the best in bold and marks of significance. It needs ``booktabs``.

        Each entry is a median over the seeds, with the interquartile range. Its mark says whether it is better (+),
        worse (-) or not significantly different (≈) by the test of ``pairwise()``.

        Args:
            indicator: a column of ``runs``: an indicator, or "evaluations" or "seconds", which get no marks. The
                default is the first indicator.
            against: the algorithm that the marks compare the others with; by default the best on each case.

        Returns:
            The text of a LaTeX table, or of several if one would be too wide for the page.
        """
        return medians_latex(self._scored, indicator, against)

    def frontier(self, case: str | None = None, algorithm: str | None = None, seed: int | None = None) -> Frontier:
        """A finished run's frontier, with its compositions and the weights at every return.

        ``solve`` and ``certify`` take it, if the run was on compositions.

        Args:
            case: the case's name, which may be left out if there is only one.
            algorithm: the algorithm's name, likewise.
            seed: the seed, likewise.

        Returns:
            A Frontier, without the subefficient compositions and the mandate. That of a run on weights has isolated
            points. Version 0.1.0 stored no portfolios, so the frontier of one of its runs has only risks and returns,
            and raises ``InputError`` when asked for more.

        Example:
            >>> import gasrp_pymoo as gp
            >>> study = gp.compare([gp.random_case(10).model], ["paper"], seeds=2, evaluations=40)
            >>> frontier = study.frontier(seed=2)
            >>> round(float(frontier.weights_at(frontier.return_range[0]).sum()), 9)
            1.0
        """
        (key,) = self._scored.find(case, algorithm, seed)
        return self._scored.frontier(key)

    def portfolios(
        self, case: str | None = None, algorithm: str | None = None, seed: int | None = None
    ) -> pd.DataFrame:
        """The portfolios behind a run's ``membership``: STEP 2's, or those that a run on weights left undominated.

        Args:
            case: the case's name, which may be left out if there is only one. It must have a goal.
            algorithm: the algorithm's name, likewise.
            seed: the seed, likewise.

        Returns:
            A row for each: ``risk``, ``return``, ``responsibility`` from 0 to 1, and ``weights``, a dict by asset.

        Raises:
            InputError: if the case has no goal, or has no preferences and the run was on compositions.

        Warns:
            InputWarning: for a run that version 0.1.0 made, which has no column of weights.
        """
        (key,) = self._scored.find(case, algorithm, seed)
        record, of_case = self._scored.finished[key], self._scored.settings.cases[key.case]
        if of_case.preferences is None and not record.portfolios:
            raise InputError(
                f"The case {of_case.name!r} has no goal with preferences; see frontier() for its portfolios."
            )
        table = points_frame(portfolio_points(record))
        if record.weights is None:
            warnings.warn("Version 0.1.0 made this run, and stored no weights for it.", InputWarning, stacklevel=2)
            return table
        return table.assign(weights=record.weights)

    def surface(self, case: str | None = None, algorithm: str | None = None, seed: int | None = None) -> pd.DataFrame:
        """The points behind the indicators with the score: those of a run, or without ``algorithm`` the reference's.

        Args:
            case: the case's name, which may be left out if there is only one.
            algorithm: the name of one that sees the score.
            seed: the seed, which may be left out if there is only one.

        Returns:
            A row for each point: ``risk``, ``return``, and ``responsibility`` from 0 to 1.

        Raises:
            InputError: if that algorithm does not see the score, or without one, if none does.
        """
        scored = self._scored
        if algorithm is None:
            rows = scored.settings.cases[scored.find(case)[0].case].ladder
        else:
            rows = points_with_score(scored.finished[scored.find(case, algorithm, seed)[0]])
        if not rows:
            raise InputError("Only a run that sees the score has a surface; give its algorithm score = true.")
        return points_frame(rows)

    def reference(self, case: str | None = None) -> Frontier:
        """The frontier that a case's runs are scored against.

        Args:
            case: the case's name, which may be left out if there is only one.

        Returns:
            The frontier that the study gave for the case, or else the pooled one: the best of all its runs at each
            return. It has risks and returns, but no portfolios.
        """
        return self._scored.scorers[self._scored.find(case)[0].case].reference

    def plot_convergence(self, case: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each algorithm's median area gap, and its quartiles, against the budget spent on a case.

        Args:
            case: the case's name, which may be left out if there is only one.
            ax: the matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        return _outputs.plot_convergence(self._scored, case, ax)

    def plot_boxes(self, case: str | None = None, *, indicator: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw each algorithm's spread of an indicator on a case, as a box with a dot for each seed.

        If one box reaches 20 times as far as another, the axis is logarithmic: from 0, or down from the best value
        where higher is better. Infinite values are counted beside the algorithm's name.

        Args:
            case: the case's name, which may be left out if there is only one.
            indicator: a column of ``runs``: an indicator, "evaluations" or "seconds". The default is the first
                indicator.
            ax: the matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        return _outputs.plot_boxes(self._scored, case, indicator, ax)

    def plot_attainment(self, case: str | None = None, *, relative: bool = False, ax: "Axes | None" = None) -> "Axes":
        """Draw what at least half of each algorithm's runs attain on a case, in a band from the best to the worst.

        The line is the median attainment surface: the least risk at each return that half of the runs attain. The band
        ends where some run does.

        Args:
            case: the case's name, which may be left out if there is only one.
            relative: whether to show the excess of risk over the reference at each return, in percent, in place of
                risk and return. Good algorithms can only be told apart that way.
            ax: the matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        return _outputs.plot_attainment(self._scored, case, relative, ax)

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
        return _outputs.plot_targets(self._scored, case, checked_targets(targets), ax)

    def plot_critical_difference(self, indicator: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean ranks of ``ranks()``, with bars that join the algorithms that Nemenyi's test cannot tell apart.

        A bar joins those that are closer than the critical difference at 0.05, or all if Friedman's test finds no
        difference. The blocks are cases and seeds, so the diagram speaks of these cases only.

        Args:
            indicator: the indicator to rank by; by default the first.
            ax: the matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.

        Raises:
            InputError: if there is only one algorithm, or no case and seed that all have finished.
        """
        return _outputs.plot_critical_difference(self._scored, indicator, ax)

    def __repr__(self) -> str:
        scored = self._scored
        failed = f", {len(scored.failed)} failed" if scored.failed else ""
        return f"<Study: {len(scored.finished)} of {len(scored.settings.run_keys())} runs finished{failed}>"
