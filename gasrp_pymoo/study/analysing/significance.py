"""Rank tests whose p-values hold for few seeds and for ties.

The usual normal and chi-square approximations fail on both, and runs tie whenever they find the same frontier. So each
test counts the rearrangements of the observed ranks that are at least as extreme (Lehmann 1975, "Nonparametrics").
Tied values share their mean rank, and ranks are doubled to keep the counting in whole numbers.
"""

import math
from functools import lru_cache
from itertools import permutations

import numpy as np
from scipy import stats

from gasrp_pymoo._types import Floats, Ints

MOST_ADDITIONS = 5e7
"""The work allowed for an exact Mann-Whitney test. It covers 50 seeds without ties, and more with many."""

MOST_RANK_SUMS = 200_000
"""The work allowed for one block of an exact Friedman test, in vectors of rank sums."""

SHUFFLES = 19_999
"""Random rearrangements, where there are too many to count. A p-value of 0.05 then has a standard error of 0.0015."""

MANY_BLOCKS = 50
"""Above this many blocks that are not wholly tied, Friedman's statistic is taken to be chi-square."""

UNDERFLOW = 1e-300
"""A smaller p-value is printed as this bound."""


def mann_whitney(first: Floats, second: Floats) -> tuple[float, float]:
    """The chance that a value of the first sample is the higher, ties counting half, and the two-sided p-value."""
    n, m = len(first), len(second)
    ranks = (2 * stats.rankdata(np.concatenate([first, second]))).astype(int)
    a12 = float((ranks[:n].sum() - n * (n + 1)) / (2 * n * m))
    smaller = ranks[:n] if n <= m else ranks[n:]
    distribution = _rank_sums(tuple(sorted(ranks.tolist())), len(smaller))
    if distribution is None:
        return a12, float(stats.mannwhitneyu(first, second, method="asymptotic").pvalue)
    sums, chances = distribution
    mean = len(smaller) * (n + m + 1)
    return a12, _rounded(chances[np.abs(sums - mean) >= abs(smaller.sum() - mean)].sum())


def least_p_value(n: int, m: int) -> float:
    """The least p-value that ``mann_whitney`` can give for samples of these sizes.

    It counts both tails, unless the sizes differ: ties can then make one tail empty.
    """
    return _rounded((2 if n == m else 1) / math.comb(n + m, n))


def friedman(ranks: Floats) -> float:
    """The p-value of Friedman's test, from ranks of shape (blocks, algorithms). NaN for a single algorithm."""
    if ranks.shape[1] < 2:
        return np.nan
    blocks = (2 * ranks[np.ptp(ranks, axis=1) > 0]).astype(int)  # a block that is wholly tied says nothing
    if not len(blocks):
        return 1.0
    if blocks.shape[1] == 2:  # for two algorithms, this is the sign test
        return _rounded(stats.binomtest(int((blocks[:, 0] < blocks[:, 1]).sum()), len(blocks)).pvalue)
    if len(blocks) > MANY_BLOCKS:
        return float(stats.friedmanchisquare(*blocks.T).pvalue)
    # Rearranging within blocks keeps the ties, so the statistic rises and falls with the sum of squared rank sums.
    observed = np.square(blocks.sum(axis=0)).sum()
    if (distribution := _rank_sum_vectors(blocks)) is not None:
        totals, chances = distribution
        return _rounded(chances[np.square(totals).sum(axis=1) >= observed].sum())
    rng = np.random.default_rng(0)
    shuffled = sum(rng.permuted(np.tile(block, (SHUFFLES, 1)), axis=1) for block in blocks)
    return (1 + np.count_nonzero(np.square(shuffled).sum(axis=1) >= observed)) / (1 + SHUFFLES)


def p_value_text(p_value: float) -> str:
    """A p-value of ``friedman`` for print. One that the shuffles, or floating point, cannot resolve is a bound."""
    if p_value == 1 / (1 + SHUFFLES) or p_value < UNDERFLOW:
        return f"≤ {max(p_value, UNDERFLOW):.2g}"
    return f"{p_value:.2g}"


def holm(p_values: Floats) -> Floats:
    """Holm's step-down correction of a family of p-values."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.array([_rounded(p_value, digits=10) for p_value in stepped])[np.argsort(order)]


@lru_cache(maxsize=8)
def _rank_sums(ranks: tuple[int, ...], size: int) -> tuple[Ints, Floats] | None:
    """The possible sums of ``size`` of these sorted ranks, and their chances. None if that is too much work.

    The commonest rank is set aside, since the number drawn from the others is hypergeometric. For those others,
    ``ways[k, s]`` counts the subsets of k whose steps above the lowest add up to s.
    """
    commonest = int(np.bincount(ranks).argmax())
    others = np.array([rank for rank in ranks if rank != commonest], dtype=int)
    lowest = int(others[0]) if len(others) else 0
    unit = int(np.gcd.reduce(others - lowest)) or 1
    steps, most = (others - lowest) // unit, min(size, len(others))
    width = int(steps[len(steps) - most :].sum()) + 1
    if len(steps) * most * max(width, most) > MOST_ADDITIONS:
        return None
    ways = np.zeros((most + 1, width))
    ways[0, 0] = 1
    for step in steps:
        ways[1:, step:] += ways[:-1, : width - step].copy()
    drawn = np.arange(most + 1)[:, None]
    chances = ways / ways.sum(axis=1, keepdims=True) * stats.hypergeom.pmf(drawn, len(ranks), len(others), size)
    return (size - drawn) * commonest + drawn * lowest + unit * np.arange(width), chances


def _rank_sum_vectors(blocks: Ints) -> tuple[Ints, Floats] | None:
    """The possible rank sums of the algorithms, and their chances. None if that is too much work.

    Blocks are added one by one, in every order of their ranks. The statistic does not depend on which algorithm has
    which sum, so each vector is sorted and equal ones are merged.
    """
    count = blocks.shape[1]
    totals, chances = np.sort(blocks[:1], axis=1), np.ones(1)
    for block in blocks[1:]:
        if len(totals) * math.factorial(count) > MOST_RANK_SUMS:
            return None
        orders = np.array(sorted(set(permutations(block.tolist()))))
        grown = np.sort((totals[:, None] + orders).reshape(-1, count), axis=1)
        totals, merged = np.unique(grown, axis=0, return_inverse=True)
        chances = np.bincount(merged.ravel(), np.repeat(chances, len(orders))) / len(orders)
    return totals, chances


def _rounded(p_value: float, digits: int = 12) -> float:
    """To so many digits and at most 1, so that rounding errors do not take exactly 0.05 below that level."""
    return min(float(f"{p_value:.{digits}g}"), 1.0)
