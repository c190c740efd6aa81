"""The p-values, against listing every rearrangement."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

from gasrp_pymoo.study.analysing import significance
from gasrp_pymoo.study.analysing.significance import friedman, mann_whitney


@pytest.mark.parametrize("seed", range(40))
def test_mann_whitney_counts_every_split(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 7, 2)
    values = rng.integers(0, rng.choice([1, 2, 3, 6, 1000]), n + m).astype(float)

    def wins(chosen):
        return np.sign(values[list(chosen), None] - np.delete(values, chosen)).sum()

    a12, p_value = mann_whitney(values[:n], values[n:])
    observed = wins(range(n))
    assert a12 == pytest.approx((1 + observed / (n * m)) / 2)
    assert p_value == pytest.approx(np.mean([abs(wins(c)) >= abs(observed) for c in combinations(range(n + m), n)]))


def test_fifty_seeds_are_still_exact():
    first, second = np.random.default_rng(1).normal([[0], [0.5]], size=(2, 50))
    assert mann_whitney(first, second)[1] == pytest.approx(stats.mannwhitneyu(first, second, method="exact").pvalue)


def test_many_seeds_that_nearly_all_tie_name_no_false_winner():
    """The normal approximation gives 0.045 here. All four misses fall to one side in about one case in eight."""
    first, second = np.zeros(200), np.append(np.zeros(196), [1, 2, 3, 4])
    assert mann_whitney(first, second)[1] == pytest.approx(2 * stats.hypergeom.pmf(4, 400, 4, 200))


def test_large_samples_get_the_normal_approximation():
    first, second = np.random.default_rng(1).normal([[0], [0.2]], size=(2, 300))
    assert mann_whitney(first, second)[1] == stats.mannwhitneyu(first, second).pvalue


@pytest.mark.parametrize("seed", range(24))
def test_friedman_counts_every_order(seed):
    rng = np.random.default_rng(seed)
    shape = [(7, 2), (4, 3), (3, 4), (1, 3)][seed % 4]
    ranks = stats.rankdata(rng.integers(0, rng.choice([2, 3, 1000]), shape), axis=1)
    spreads = np.array(list(product(*map(permutations, ranks)))).sum(axis=1).var(axis=1)
    assert friedman(ranks) == pytest.approx(np.mean(spreads >= ranks.sum(axis=0).var() - 1e-9))


def test_shuffling_agrees_with_counting_and_is_repeatable(monkeypatch):
    ranks = stats.rankdata(np.random.default_rng(3).integers(0, 3, (8, 4)) + np.array([0, 0, 0, 1]), axis=1)
    exact = friedman(ranks)
    monkeypatch.setattr(significance, "MOST_RANK_SUMS", 0)
    assert friedman(ranks) == friedman(ranks) == pytest.approx(exact, abs=4 * np.sqrt(exact / 20_000))
    assert friedman(ranks) != exact


def test_tied_blocks_do_not_make_a_sample_large():
    ranks = np.array([[1, 2.5, 2.5]] * 3 + [[2, 2, 2]] * 100)
    assert friedman(ranks) == pytest.approx(1 / 9)
