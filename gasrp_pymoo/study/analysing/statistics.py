"""Medians, ranks and tests, from a table with a row for each run."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, count

import numpy as np
import pandas as pd
from scipy.stats import studentized_range

from gasrp_pymoo._types import Floats
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.study.analysing.scores import HIGHER_IS_BETTER, RUN_COLUMNS
from gasrp_pymoo.study.analysing.significance import friedman, holm, least_p_value, mann_whitney

LEVEL = 0.05
"""A corrected p-value below this names the better algorithm."""


def indicators_in(runs: pd.DataFrame) -> list[str]:
    """The indicators that some run has."""
    return [name for name in runs if name not in RUN_COLUMNS and runs[name].notna().any()]


def quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """numpy's, for values that may be infinite, as the percentage loss of a run that misses a return is."""
    with np.errstate(invalid="ignore"):
        between = np.quantile(values, shares)
    return np.where(np.isnan(between), np.quantile(values, shares, method="higher"), between)


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """The median, quartiles and extremes over the seeds."""
    rows = [
        (indicator, case, algorithm, len(values), *quantiles(values, [0.5, 0.25, 0.75, 0, 1]))
        for indicator, case, samples in _samples(runs, [*indicators_in(runs), "evaluations", "seconds"])
        for algorithm, values in samples.items()
    ]
    return pd.DataFrame(rows, columns=["indicator", "case", "algorithm", "runs", "median", "q1", "q3", "min", "max"])


def friedman_ranks(runs: pd.DataFrame, higher: Collection[str] = HIGHER_IS_BETTER) -> pd.DataFrame:
    """Mean ranks, 1 the best, with the p-value of Friedman's test. A block is a case and seed that all have run.

    ``higher`` names the indicators where more is better. An algorithm that an indicator never applies to has no rank.
    """
    rows = []
    for indicator in indicators_in(runs):
        blocks = runs.pivot(index=["case", "seed"], columns="algorithm", values=indicator)
        blocks = blocks[runs["algorithm"].unique()].dropna(axis=1, how="all").dropna()
        if len(blocks):
            ranks = blocks.rank(axis=1, ascending=indicator not in higher)
            p_value = friedman(ranks.to_numpy())
            rows += [(indicator, algorithm, rank, len(blocks), p_value) for algorithm, rank in ranks.mean().items()]
    return pd.DataFrame(rows, columns=["indicator", "algorithm", "mean_rank", "blocks", "p_value"])


def critical_difference(algorithms: int, blocks: int) -> float:
    """The least difference in mean rank that Nemenyi's test finds significant at LEVEL (Demšar 2006)."""
    q = studentized_range.ppf(1 - LEVEL, algorithms, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(algorithms * (algorithms + 1) / (6 * blocks)))


def targets_reached(runs: pd.DataFrame, convergence: pd.DataFrame, unit: str, targets: Floats) -> pd.DataFrame:
    """The share of pairs of run and target whose area gap is within the target, by algorithm and budget spent.

    A run that has not ended its first step has reached none.
    """
    reached = (convergence["area_gap"].to_numpy()[:, None] <= targets).mean(axis=1)
    totals = convergence.assign(share=reached).groupby([unit, "algorithm"])["share"].sum().unstack(fill_value=0.0)
    shares = (totals / runs["algorithm"].value_counts())[runs["algorithm"].unique()]
    return shares.rename_axis(columns="algorithm").unstack().rename("share").reset_index()


def pairwise_tests(runs: pd.DataFrame, higher: Collection[str] = HIGHER_IS_BETTER) -> pd.DataFrame:
    """Two-sided Mann-Whitney tests over the seeds, with Holm's correction among the pairs of a case and indicator."""
    rows = []
    for indicator, case, samples in _samples(runs, indicators_in(runs)):
        sign, pairs = 1 if indicator in higher else -1, list(combinations(samples, 2))
        tests = [mann_whitney(sign * samples[first], sign * samples[second]) for first, second in pairs]
        corrected = holm(np.array([p_value for _, p_value in tests]))
        for pair, (a12, p_value), p_holm in zip(pairs, tests, corrected, strict=True):
            winner = pair[0] if a12 > 0.5 else pair[1]
            rows.append((indicator, case, *pair, a12, p_value, p_holm, winner if p_holm < LEVEL else ""))
    return pd.DataFrame(rows, columns=["indicator", "case", "first", "second", "a12", "p_value", "p_holm", "better"])


def too_few_seeds(runs: pd.DataFrame, indicators: list[str] | None = None) -> str:
    """A sentence on the cases where no pair could have been decided, even by winning every run; or nothing."""
    seeds_needed: dict[str, int] = {}
    for _, case, samples in _samples(runs, indicators or indicators_in(runs)):
        sizes = list(combinations(map(len, samples.values()), 2))
        if sizes and len(sizes) * min(least_p_value(*pair) for pair in sizes) >= LEVEL:
            enough = next(n for n in count(1) if len(sizes) * least_p_value(n, n) < LEVEL)
            seeds_needed[case] = max(enough, seeds_needed.get(case, 0))
    if not seeds_needed:
        return ""
    where = "" if len(seeds_needed) == runs["case"].nunique() else f" on {listed(seeds_needed)}"
    return (
        f"The seeds are too few for any pair to be decided{where}, whatever the results: with these algorithms, that "
        f"takes at least {max(seeds_needed.values())} seeds."
    )


def _samples(runs: pd.DataFrame, columns: list[str]) -> Iterator[tuple[str, str, dict[str, Floats]]]:
    """For each column and case, the values of each algorithm."""
    for column in columns:
        for case, rows in runs.dropna(subset=column).groupby("case", sort=False):
            groups = rows.groupby("algorithm", sort=False)[column]
            yield column, case, {algorithm: values.to_numpy(float) for algorithm, values in groups}
