import numpy as np
import pytest
from hypothesis import given, settings

import gasrp_pymoo as gp
from gasrp_pymoo import indicators
from gasrp_pymoo.frontier.frontier import parabolas_of
from gasrp_pymoo.indicators.fronts import from_parabolas, pooled, unconstrained_parabolas
from tests import oracle

AGAINST_A_REFERENCE = (indicators.area_gap, indicators.max_gap, indicators.igd_plus)


def line(low, high, risk, slope):
    """The arc on which risk rises in a straight line."""
    return (low, high, risk**2, 2 * risk * slope, slope**2)


def found(model, evaluations, seed=1):
    return gp.efficient_frontier(model, algorithm="paper", evaluations=evaluations, seed=seed, tracer="compiled")


@pytest.fixture(scope="module")
def poor_and_good():
    model = gp.random_case(14, max_assets=3).model
    return found(model, 20), gp.efficient_frontier(model, tracer="compiled")


def test_parallel_lines_by_hand():
    reference, above = from_parabolas([line(0, 1, 1, 1)]), from_parabolas([line(0, 1, 1.1, 1)])
    assert indicators.area_gap(from_parabolas([line(0, 1, 1.1, 1)]), reference) == pytest.approx(100 * 0.1 / 1.5)
    assert indicators.max_gap(above, reference) == pytest.approx(10)
    assert indicators.area_gap(reference, above) == pytest.approx(-100 * 0.1 / 1.6)
    assert indicators.hypervolume(reference, reference) == pytest.approx(1.21 - 0.5, abs=1e-3)
    assert indicators.hypervolume(above, reference) == pytest.approx(1.1 - 0.5, abs=1e-3)
    # The distance between the lines is 0.1 / sqrt(2), but up to 0.1 near the end of least risk.
    assert 0.1 / 2**0.5 < indicators.igd_plus(above, reference) < 0.073


def test_returns_never_reached_are_charged_twice_the_greatest_risk():
    reference, half = from_parabolas([line(0, 1, 1, 1)]), from_parabolas([line(0, 0.5, 1, 1)])
    assert indicators.area_gap(half, reference) == pytest.approx(100 * 0.5 * (4 - 1.75) / 1.5)
    assert indicators.max_gap(half, reference) == pytest.approx(100 * (4 / 1.5 - 1))


def test_a_narrow_miss_counts_and_a_rounding_error_does_not():
    def jumping_at(r):
        return from_parabolas([line(0, r, 1, 0), line(r, 1, 2, 0)])

    assert indicators.max_gap(jumping_at(0.503 - 1e-7), jumping_at(0.503)) == pytest.approx(100)
    assert indicators.max_gap(jumping_at(0.503 - 1e-11), jumping_at(0.503)) == 0


def test_gaps_agree_with_a_dense_grid(poor_and_good):
    poor, good = poor_and_good
    r = np.linspace(*good.return_range, 400_001)
    risk, best = poor.risk_at(r), good.risk_at(r)
    assert indicators.area_gap(poor, good) == pytest.approx(100 * (risk.mean() / best.mean() - 1), rel=1e-3)
    assert indicators.max_gap(poor, good) == pytest.approx(100 * (risk / best - 1).max(), rel=1e-3)
    assert indicators.area_gap(poor, good) > 0.5


def test_hypervolume_and_igd_plus_agree_with_their_definitions(poor_and_good):
    poor, good = poor_and_good
    (low, high), (safest, riskiest) = good.return_range, good.risk_range
    model = gp.random_case(14, max_assets=3).model

    def points(frontier):
        weights = np.unique([frontier.weights_at(r).to_numpy() for r in np.linspace(low, high, 1000)], axis=0)
        risk = np.einsum("ij,jk,ik->i", weights, model.market.covariance, weights) ** 0.5
        scaled = [(risk - safest) / (riskiest - safest), (high - weights @ model.market.mean) / (high - low)]
        return np.column_stack(scaled)[np.argsort(risk)]

    own, best = points(poor), points(good)
    slabs = np.diff(np.append(own[:, 0], 1.1).clip(max=1.1)) * (1.1 - own[:, 1])
    assert indicators.hypervolume(poor, good) == pytest.approx(slabs.sum())
    distances = np.linalg.norm((own[None] - best[:, None]).clip(min=0), axis=2)
    assert indicators.igd_plus(poor, good) == pytest.approx(distances.min(axis=1).mean())


def test_the_percentage_error_takes_the_smaller_distance():
    through_the_origin = from_parabolas([line(0.5, 10, 0.5, 1)])
    # A quarter more risk at the same return is a fifth less return at the same risk.
    assert indicators.mean_percentage_error(
        from_parabolas([line(1, 2, 1.25, 1.25)]), through_the_origin
    ) == pytest.approx(20)
    flat = from_parabolas([line(0, 100, 1, 0.01)])
    assert indicators.mean_percentage_error(from_parabolas([line(10, 10, 1.21, 0)]), flat) == pytest.approx(10)


@pytest.mark.parametrize("number", range(1, 6))
def test_the_unconstrained_frontier_is_the_or_librarys(shared, number):
    model = gp.load_case(shared / "cases" / f"port{number}.toml").model
    r, variance = np.loadtxt(shared / "data" / "orlib" / f"portef{number}.txt").T
    frontier = from_parabolas(unconstrained_parabolas(model).tolist())
    assert frontier.variance_at(r.clip(max=frontier.return_range[1])) == pytest.approx(variance, rel=1e-5)


def test_the_percentage_error_agrees_with_interpolation_in_the_or_librarys_table(shared):
    model = gp.load_case(shared / "cases" / "port2.toml").model
    table_r, variance = np.loadtxt(shared / "data" / "orlib" / "portef2.txt")[::-1].T
    frontier = found(model, 60)
    weights = np.unique([frontier.weights_at(r).to_numpy() for r in np.linspace(*frontier.return_range, 1000)], axis=0)
    r, risk = weights @ model.market.mean, np.einsum("ij,jk,ik->i", weights, model.market.covariance, weights) ** 0.5
    in_risk, in_return = (
        risk / np.interp(r, table_r, variance**0.5) - 1,
        1 - r / np.interp(risk, variance**0.5, table_r),
    )
    error = indicators.mean_percentage_error(frontier, from_parabolas(unconstrained_parabolas(model).tolist()))
    assert error == pytest.approx(100 * np.minimum(abs(in_risk), abs(in_return)).mean(), rel=1e-3)


@settings(max_examples=25)
@given(oracle.models())
def test_awkward_markets_pool_to_the_least_risk_and_score_finitely(model):
    frontiers = [found(model, evaluations, seed) for seed, evaluations in enumerate((2, 5, 20))]
    pool = pooled(tuple(row) for frontier in frontiers for row in parabolas_of(frontier).tolist())
    r = oracle.probe_returns(model)
    oracle.assert_same_variances(model, pool.variance_at(r), np.min([f.variance_at(r) for f in frontiers], axis=0))
    for indicator in AGAINST_A_REFERENCE:
        assert indicator(pool, pool) == pytest.approx(0, abs=1e-9)
        assert all(-1e-3 < indicator(frontier, pool) < np.inf for frontier in frontiers)
    assert np.isfinite(indicators.hypervolume(frontiers[0], pool))
    assert np.isfinite(
        indicators.mean_percentage_error(frontiers[0], from_parabolas(unconstrained_parabolas(model).tolist()))
    )
