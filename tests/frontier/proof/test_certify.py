from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gasrp_pymoo as gp
from benchmarks.soak.models import small_model
from gasrp_pymoo.frontier.assemble import assemble, extend
from gasrp_pymoo.frontier.frontier import Run
from gasrp_pymoo.frontier.given import own_frontier
from gasrp_pymoo.frontier.proof import gap as gap_module
from gasrp_pymoo.frontier.proof import pool, prover
from gasrp_pymoo.frontier.proof.certificate import Certificate, Interval
from gasrp_pymoo.frontier.proof.diagonal import diagonal_split
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.io.result_file import result_json
from gasrp_pymoo.model.model import top_composition, universe_of
from tests import oracle


def poor_frontier(model, pick=0):
    curves = oracle.all_curves(model)
    return assemble(model, [curves[pick % len(curves)]], Run())


def assert_true_certificate(model, frontier, truth):
    oracle.assert_true_certificate(frontier, truth, abs(model.market.mean).max(), model.market.covariance.max())


@settings(max_examples=150)
@given(model=oracle.models((4, 9)), pick=st.integers(0, 999), nodes=st.sampled_from([0, 1, 2, 3, 5, 10, 30]))
def test_a_stopped_proof_from_a_poor_frontier_is_true(model, pick, nodes):
    frontier = gp.certify(model, poor_frontier(model, pick), node_limit=nodes)
    assert frontier.certificate.nodes <= nodes
    oracle.assert_sound(model, frontier)
    assert_true_certificate(model, frontier, oracle.whole_frontier(model))


@settings(max_examples=150)
@given(model=oracle.models((4, 9)), pick=st.integers(0, 999))
def test_a_finished_proof_gives_the_enumerated_frontier(model, pick):
    frontier, truth = gp.certify(model, poor_frontier(model, pick)), oracle.whole_frontier(model)
    assert frontier.certificate.proved
    assert_true_certificate(model, frontier, truth)
    returns = oracle.probe_returns(model, 200)
    oracle.assert_same_variances(model, frontier.variance_at(returns), truth.variance_at(returns))


@settings(max_examples=25)
@given(oracle.models((4, 5)))
def test_a_finished_proof_agrees_with_an_independent_solver(model):
    returns = oracle.probe_returns(model)
    found = gp.certify(model, poor_frontier(model)).variance_at(returns)
    oracle.assert_same_variances(model, found, oracle.enumerated_variances(model, returns))


@pytest.mark.parametrize("memory", [pool.MEMORY, 1500])
@pytest.mark.parametrize("seed", [1, 2])
def test_bounds_are_true_where_the_count_binds_hard(monkeypatch, seed, memory):
    monkeypatch.setattr(pool, "MEMORY", memory)
    monkeypatch.setattr(pool, "TURN", 1)
    model = gp.random_case(16, max_assets=4, seed=seed).model
    truth, start = oracle.whole_frontier(model), poor_frontier(model)
    for nodes in (5, 20, 80, None):
        frontier = gp.certify(model, start, node_limit=nodes)
        assert_true_certificate(model, frontier, truth)
    assert frontier.compositions == truth.compositions


@pytest.mark.parametrize("kind", ["least_count", "buy_ins", "groups", "ridge"])
def test_bounds_are_true_and_the_tree_is_small_under_each_kind_of_count(kind):
    market = gp.random_case(14, seed=4).model.market
    names, limits = market.names, {"max_assets": 4, "min_weight": 0.03}
    if kind == "least_count":
        limits |= {"min_assets": 9, "max_assets": 9}
    if kind == "buy_ins":
        limits = {"min_weight": np.linspace(0.2, 0.3, 14), "max_weight": 0.45}
    if kind == "groups":
        limits |= {"max_weight": 0.4, "groups": [gp.Group(names[:5], min_assets=2), gp.Group(names[5:], max_assets=1)]}
    if kind == "ridge":
        market, limits = gp.Market(market.mean, market.covariance + 5 * np.eye(14)), {"max_assets": 4}
    model = gp.Model(market, gp.Constraints(**limits))
    curves = oracle.all_curves(model)
    truth, start = assemble(model, curves, Run()), assemble(model, curves[:1], Run())
    for nodes in (1, 3, 10, 40, None):
        assert_true_certificate(model, gp.certify(model, start, node_limit=nodes), truth)
    proved = gp.certify(model, truth).certificate
    assert proved.proved
    assert proved.nodes < len(curves) / 2


@settings(max_examples=80)
@given(
    model=oracle.models((5, 8)),
    pick=st.integers(0, 999),
    gap=st.sampled_from([None, 0.01, 0.3]),
    shares=st.sampled_from([(-1, 0.5), (0.3, 0.3), (0.2, 0.7), (0.6, 2)]),
)
def test_a_gap_and_a_range_are_kept_and_true(model, pick, gap, shares):
    truth = oracle.whole_frontier(model)
    low, high = truth.return_range[0] + np.ptp(truth.return_range) * np.array(shares)
    frontier = gp.certify(model, poor_frontier(model, pick), gap=gap, returns=(low - 1e-15, high))
    assert_true_certificate(model, frontier, truth)
    inside = [each for each in frontier.certificate.intervals if max(low + 1e-15, each.r_min) < min(high, each.r_max)]
    assert all(each.gap == (gap or 1e-7) for each in inside)
    assert str(frontier.certificate)


def test_a_gap_and_a_range_save_nodes_and_are_stated():
    model = gp.random_case(60, max_assets=8).model
    frontier = gp.efficient_frontier(model, tracer="compiled")
    low, high = np.quantile(frontier.return_range, [0.5, 0.8])
    whole, loose, part = (
        gp.certify(model, frontier, **asked).certificate for asked in ({}, {"gap": 0.05}, {"returns": (low, high)})
    )
    assert max(loose.nodes, part.nodes) < whole.nodes / 2
    assert str(loose) == "within 5% of the least variance on the whole range"
    assert str(part).startswith(f"proved optimal on the returns from {low:.4g} to {high:.4g}; no bound")
    assert not part.proved
    with pytest.raises(gp.InputError, match="nothing to prove"):
        gp.certify(model, frontier, returns=(99, 100))
    with pytest.raises(gp.InputError, match="Give certify"):
        gp.efficient_frontier(model, certify_gap=0.01)


def test_a_node_limit_gives_the_same_certificate_on_any_number_of_workers():
    model = gp.random_case(120, max_assets=12).model
    start = gp.efficient_frontier(model, algorithm="nsga2", evaluations=5)
    one, three = (gp.certify(model, start, node_limit=1500, workers=workers) for workers in (1, 3))
    assert (one.arcs, one.certificate) == (three.arcs, three.certificate)
    assert one.certificate.nodes == 1500


def test_open_nodes_stay_within_their_memory(monkeypatch):
    monkeypatch.setattr(pool, "MEMORY", 50_000)
    model = gp.random_case(120, max_assets=15).model
    proof = prover.Prover(
        universe_of(model),
        [trace_compiled(universe_of(model), np.flatnonzero(top_composition(model)))],
    )
    most = 0
    while proof.turns(2500, lambda: True):
        most = max(most, len(proof.pool))
    assert proof.pool.bounded == 2500
    assert most <= 2 * proof.pool.capacity + 2 * pool.HEADROOM


def test_a_certificate_stays_true_when_the_frontier_improves():
    model = gp.demo_case().model
    truth = oracle.whole_frontier(model)
    for nodes in (1, 5, 20):
        stopped = gp.certify(model, poor_frontier(model), node_limit=nodes)
        assert_true_certificate(model, extend(model, stopped, oracle.all_curves(model)[::7]), truth)


def test_a_stretch_stays_open_when_rounding_puts_its_root_just_beyond_an_end():
    positive_part = getattr(gap_module._positive_part, "_function", gap_module._positive_part)
    rng = np.random.default_rng(0)
    with mock.patch.object(gap_module, "crossings", getattr(gap_module.crossings, "_function", gap_module.crossings)):
        for a, other, width in rng.random((2000, 3)) + 0.01:
            falling = positive_part(a * other * width, a * (width - other), -a, width)  # a (d + other) (width - d)
            assert falling == (0, pytest.approx(width))


def test_the_split_leaves_a_definite_matrix_and_little_to_spare():
    covariance = gp.random_case(30).model.market.covariance
    diagonal = diagonal_split(covariance, lambda: np.ones(30))
    assert np.linalg.eigvalsh(covariance - np.diag(diagonal))[0] > 0
    assert np.linalg.eigvalsh(covariance - np.diag(1.1 * diagonal))[0] < 0
    assert not diagonal_split(np.ones((3, 3)), lambda: np.ones(3)).any()


def test_step_2_starts_from_the_proved_frontier():
    case = gp.demo_case()
    result = gp.solve(case.model, case.goal, case.preferences, algorithm="nsga2", evaluations=5, certify=60)
    assert len(result.frontier.arcs) == 24
    assert str(result.frontier.certificate) == "proved optimal on the whole range"
    assert not result.cut_short
    assert 0 <= result.membership_bound - result.portfolios[0].membership <= 1e-6
    assert result.portfolios[0].membership == pytest.approx(0.6652, abs=1e-4)


@pytest.mark.parametrize(
    ("gap", "words"), [(0.01101, "83% of the range, within 1.2% elsewhere"), (None, "83% of the range, with no bound")]
)
def test_the_summary_rounds_towards_caution(gap, words):
    assert words in str(Certificate((Interval(0, 0.161, gap), Interval(0.161, 1, 1e-7))))


def test_a_certificate_does_not_pass_to_a_model_in_which_the_same_arcs_are_not_optimal():
    market = gp.Market([0.1, 0.08, 0.01], np.diag([0.04, 0.02, 0.05]))
    model = gp.Model(market, gp.Constraints(max_assets=2, min_weight=0.1))
    proved, investor = (
        gp.efficient_frontier(model, certify=20),
        (gp.Goal([1, 2, 3]), gp.Preferences(target_return=0.09)),
    )
    safer = gp.Market(market.mean, np.diag([0.04, 0.02, 0.001]))
    for other in (replace(model, market=safer), gp.Model(market, gp.Constraints(max_assets=3, min_weight=0.1))):
        assert gp.efficient_frontier(other).risk_range[0] < proved.risk_range[0]
        with pytest.warns(gp.InputWarning, match="certificate is for other limits or another market"):
            assert gp.solve(other, *investor, frontier=proved).frontier.certificate is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(25))
def test_a_stored_certificate_passes_to_its_own_model(seed, tmp_path):
    model = small_model(seed).mandate.model
    proved = gp.efficient_frontier(model, tracer="compiled", evaluations=100, certify=20)
    (tmp_path / "result.json").write_text(result_json(gp.Result(proved)), encoding="utf-8")
    assert own_frontier(replace(model), gp.load_result(tmp_path).frontier).certificate == proved.certificate


def test_a_frontier_of_another_model_is_refused():
    model = gp.demo_case().model
    frontier = oracle.whole_frontier(model)
    riskier = gp.Market(model.market.mean, 1.001 * model.market.covariance, names=model.names)
    for other in (
        gp.random_case(10).model,
        gp.Model(model.market, replace(model.constraints, min_weight=0.1)),
        replace(model, market=riskier),
    ):
        with pytest.raises(gp.InputError, match="not found for this model"):
            gp.certify(other, frontier)


@pytest.mark.parametrize("name", ["port1", "port2", "port3", "port5"])
def test_the_solvers_optimum_is_proved_from_one_composition(shared, check, name):
    model = gp.load_case(shared / "cases" / f"{name}.toml").model
    frontier = gp.certify(model, gp.efficient_frontier(model, algorithm="nsga2", evaluations=1), 300)
    assert frontier.certificate.gap <= 1e-6
    check(name, gp.Result(frontier))


@pytest.mark.parametrize("size", 10.0 ** -np.arange(5, 15))
def test_a_covariance_that_is_nearly_singular_is_proved(size):
    for seed in range(8):
        model, noise = (
            oracle.random_model(seed, "few_periods", "groups", 5),
            np.random.default_rng(seed).normal(size=(5, 2)),
        )
        covariance = model.market.covariance + size * model.market.covariance.max() * noise @ noise.T
        model = gp.Model(gp.Market(model.market.mean, covariance), model.constraints)
        frontier = gp.certify(model, poor_frontier(model))
        assert frontier.certificate.proved
        assert_true_certificate(model, frontier, oracle.whole_frontier(model))


def test_the_returns_to_prove_may_be_an_array():
    model = gp.Model(gp.Market([0.04, 0.08], np.diag([0.01, 0.04])))
    proved = gp.certify(model, oracle.whole_frontier(model), returns=np.array([0.05, 0.07]))
    assert proved.certificate.returns == (0.05, 0.07)
    with pytest.raises(gp.InputError, match=r"progress is True.*\(stage, fraction\)"):
        gp.certify(model, proved, progress=True)
