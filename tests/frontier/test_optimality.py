"""The check of the optimality conditions, and what happens to a curve that fails it."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gasrp_pymoo as gp
from benchmarks.soak.models import middling_model
from gasrp_pymoo.frontier import optimality
from gasrp_pymoo.frontier.parabolas import BEND, COLUMNS, SLOPE, VARIANCE
from gasrp_pymoo.frontier.proof import prover
from gasrp_pymoo.frontier.qp import attempts, tracers
from gasrp_pymoo.frontier.qp.active_set import COUNTS, ROWS, SIZE
from gasrp_pymoo.frontier.qp.checked import checked_arcs
from gasrp_pymoo.frontier.qp.composition import program_for
from gasrp_pymoo.frontier.qp.critical_line import empty_corners
from gasrp_pymoo.frontier.qp.trace import walk
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.study.planning.source_code import tree_of
from tests import mandates, oracle

MEAN, HOLDINGS, ALL = np.array([0.07, 0.05, 0.05, 0.06]), np.array([0, 0.3, 0.4, 0.3]), np.arange(4)
COVARIANCE = np.array([[686, -77, -259, -91], [-77, 542, 115, -33], [-259, 115, 570, 83], [-91, -33, 83, 458]]) / 1e4


def four_assets(max_turnover=0.5, cost=0.005, covariance=COVARIANCE, **limits):
    rebalance = gp.Rebalance(HOLDINGS, cost=cost, max_turnover=max_turnover)
    return gp.Model(gp.Market(MEAN, covariance), gp.Constraints(**limits), rebalance=rebalance)


def verdict(universe, held=ALL, traced_in=None, spoil=lambda path, rows: path):
    """The check's word on a line that was traced for another model, or was changed afterwards."""
    traced_in = traced_in or universe
    p = program_for(traced_in, len(held))
    corners = empty_corners(p)
    count, scales = walk(p, traced_in, held, corners)
    size, rows = p.int_state[COUNTS, [SIZE, ROWS]]
    path = np.array(spoil(corners[:count], slice(size, size + rows)))
    return checked_arcs(p, scales, universe, held, path, len(path), np.empty((len(corners), COLUMNS)))[1]


def test_the_check_shares_no_code_with_the_tracers():
    tree = tree_of(Path(optimality.__file__).read_text(encoding="utf-8"))
    imports = {node.module: node.names for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    own = ("_jit", "_types", "model.universe", "frontier.parabolas")
    assert set(imports) == {f"gasrp_pymoo.{module}" for module in own}
    assert all(name.name.isupper() for name in imports["gasrp_pymoo.frontier.parabolas"])


@pytest.mark.parametrize("tracer", tracers.TRACERS)
def test_costs_with_a_limit_on_turnover_carry_no_wash_trade(tracer):
    frontier, x = gp.efficient_frontier(four_assets(), tracer=tracer, certify=20), np.array([0.464, 0.066, 0.17, 0.3])
    assert frontier.certificate.proved
    assert frontier.variance_at(MEAN @ x - 0.005 * abs(x - HOLDINGS).sum()) <= x @ COVARIANCE @ x
    for r in np.linspace(*frontier.return_range, 50):
        x = frontier.weights_at(r).to_numpy()
        assert MEAN @ x - 0.005 * abs(x - HOLDINGS).sum() == pytest.approx(r, abs=1e-12)


def test_the_line_that_version_0_2_0_proved_is_caught():
    with pytest.warns(gp.InputWarning, match="Run it again"):
        stored = gp.load_result(Path(__file__).parents[1] / "io/stored_by_0_2_0/cost_and_turnover.json").frontier
    corners = np.array([arc.weights_at_r_min for arc in stored.arcs] + [stored.arcs[-1].weights_at_r_max])
    universe = universe_of(four_assets())
    assert optimality.true_corners(universe, ALL, corners, stored._parabolas) < len(corners)
    right = tracers.trace_compiled(universe, ALL)
    assert optimality.true_corners(universe, ALL, right.corners, right.parabolas) == len(right.corners)


@pytest.mark.parametrize(
    "other",
    [
        {"max_turnover": 0.499},
        {"max_turnover": 0.501},
        {"cost": 0.00501},
        {"max_weight": 0.49},
        {"min_weight": 0.05},
        {"covariance": COVARIANCE + np.diag([1e-6, 0, 0, 0])},
    ],
)
def test_the_line_of_a_slightly_different_model_is_caught(other):
    universe = universe_of(four_assets())
    assert verdict(universe)
    assert not verdict(universe, traced_in=universe_of(four_assets(**other)))


def test_a_line_that_lacks_any_one_corner_or_its_multipliers_is_caught():
    universe = universe_of(four_assets())
    for corner in tracers.trace_compiled(universe, ALL).corners:
        assert not verdict(universe, spoil=lambda path, _, x=corner: path[abs(path[:, :4] - x).max(axis=1) > 1e-9])
    for value in (0.0, np.nan):

        def without_multipliers(path, rows, value=value):
            path[:, rows] = value
            return path

        assert not verdict(universe, spoil=without_multipliers)


@pytest.mark.parametrize("column", [VARIANCE, SLOPE, BEND])
def test_a_parabola_that_is_not_that_of_its_weights_is_caught(column):
    universe = universe_of(four_assets())
    curve = tracers.trace_compiled(universe, ALL)
    curve.parabolas[1, column] *= 0.9999
    assert optimality.true_corners(universe, ALL, curve.corners, curve.parabolas) <= 2


@settings(max_examples=100)
@given(mandate=mandates.mandates((4, 6)), seed=st.integers(0, 999))
def test_a_line_for_other_risks_passes_only_if_an_independent_qp_agrees(mandate, seed):
    rng, universe, held = np.random.default_rng(seed), universe_of(mandate.model), mandate.compositions[-1]
    noise = rng.normal(size=universe.covariance.shape) * 10.0 ** rng.uniform(-3, 0)
    other = universe._replace(covariance=universe.covariance + noise @ noise.T * universe.covariance.max())
    assert verdict(universe, held)
    if verdict(universe, held, other):
        curve = tracers.trace_compiled(other, held)
        X = np.array([mandate.full([mandate.model.names[i] for i in held], x) for x in curve.corners])
        returns = mandate.net_return(X) - 1e-9 * mandate.scale
        mandate.assert_same_variances(mandate.variances(X), mandate.least_variances(held, returns))


def test_a_false_verdict_of_infeasibility_is_caught():
    assert verdict(tight := universe_of(four_assets(max_turnover=0.2)), ALL[:2])
    assert not tracers.best_attempt(tight, ALL[:2]).curve
    assert not verdict(universe_of(four_assets(max_turnover=0.8)), ALL[:2], tight)


@pytest.mark.parametrize("seed", range(0, 60, 4))
def test_large_compositions_of_singular_markets_are_verified(seed):
    universe = universe_of(middling_model(seed).mandate.model)
    assert tracers.best_attempt(universe._replace(lower=0 * universe.lower), np.arange(len(universe.mean))).verified


def break_ways(monkeypatch, composition, *names):
    """Make these ways trace one composition for the wrong risks. The real check is what finds them out."""

    def wrong(universe, held):
        p = program_for(universe, len(held))
        corners = empty_corners(p)
        table, other = np.empty((len(corners), COLUMNS)), universe.covariance + 0.02 * np.eye(len(universe.mean))
        count, scales = walk(p, universe._replace(covariance=other), held, corners)
        return attempts.attempt_of(
            held, corners, table, *checked_arcs(p, scales, universe, held, corners, count, table)
        )

    for name in names:

        def way(universe, held, *lam, right=getattr(attempts, name)):  # noqa: B008
            return wrong(universe, held) if held.tolist() == composition else right(universe, held, *lam)

        monkeypatch.setattr(tracers, name, way)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("tracer", "way"), [("compiled", "from_an_end"), ("cvxopt", "from_a_qp")])
def test_a_wrong_line_is_traced_another_way(monkeypatch, tracer, way):
    model = four_assets(min_weight=0.05)
    truth = gp.efficient_frontier(model)
    break_ways(monkeypatch, [0, 1, 2, 3], way)
    found, returns = gp.efficient_frontier(model, tracer=tracer, certify=20), np.linspace(*truth.return_range, 50)
    assert found.certificate.proved
    np.testing.assert_allclose(found.variance_at(returns), truth.variance_at(returns), rtol=1e-9)


def test_what_cannot_be_verified_is_said_everywhere_and_gets_no_proof(monkeypatch, tmp_path):
    model = four_assets(min_weight=0.1, max_turnover=0.7)
    truth = gp.efficient_frontier(model)
    break_ways(monkeypatch, [0, 1, 2, 3], "from_an_end", "from_a_qp")
    with pytest.warns(gp.InputWarning, match="could not be verified for 1 composition, such as 1, 2, 3, 4"):
        result = gp.solve(model, gp.Goal([1, 2, 3, 4]), gp.Preferences(target_return=0.057), certify=20)
    frontier = result.frontier
    assert frontier.unverified == (("1", "2", "3", "4"),)
    assert not frontier.certificate.proved
    oracle.assert_true_certificate(frontier, truth, MEAN.max(), COVARIANCE.max())
    doubted = [(arc.r_min + arc.r_max) / 2 for arc in (*truth.arcs, *frontier.arcs) if len(arc.assets) == 4]
    assert doubted
    assert not any(
        each.proved and each.r_min <= r <= each.r_max for each in frontier.certificate.intervals for r in doubted
    )
    result.save(tmp_path)
    assert "could not be verified" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "could not be verified" in frontier._repr_html_()
    with pytest.warns(gp.InputWarning, match="could not be verified"):
        assert gp.load_result(tmp_path).frontier.unverified == frontier.unverified


def test_a_leaf_that_cannot_be_verified_stays_open(monkeypatch):
    model = four_assets(min_weight=0.1, max_turnover=0.7)
    truth = gp.efficient_frontier(model)
    start = replace(truth, arcs=truth.arcs[-1:])
    monkeypatch.setattr(prover, "best_attempt", lambda universe, held: attempts.Attempt(None, False))
    with pytest.warns(gp.InputWarning, match="could not be verified"):
        proved = gp.certify(model, start)
    assert not proved.certificate.proved
    oracle.assert_true_certificate(proved, truth, MEAN.max(), COVARIANCE.max())


def test_with_no_line_at_all_a_linear_program_gives_the_top(monkeypatch):
    universe = universe_of(four_assets(exposures=[gp.Exposure([1, 2, 3, 4], min=2.4)]))
    right = tracers.trace_compiled(universe, ALL)
    for name in ("from_an_end", "from_a_qp"):
        monkeypatch.setattr(tracers, name, lambda *_: attempts.Attempt(None, False))
    point = tracers.trace_cvxopt(universe, ALL)
    assert not point.verified
    assert point.parabolas[0, 1] == pytest.approx(right.parabolas[-1, 1], abs=1e-9)


@pytest.mark.filterwarnings("ignore:The optimality conditions could not be verified")
@pytest.mark.parametrize(
    ("seed", "rounded"), [(0, True), (10, True), (21, True), (1, False), (2, False), (10, False), (34, False)]
)
def test_limits_that_almost_coincide_give_feasible_answers_and_no_refusal(seed, rounded):
    """One limit is on the rounded scores of the goal, or two oppose each other on almost the same values."""
    rng, holdings = np.random.default_rng(seed), np.full(8, 1 / 8)
    values = rng.uniform(3, 9, 8)
    level, near = float(np.median(values)), values * (1 + 10.0 ** -(8 + seed % 3) * rng.normal(size=8))
    opposed = [gp.Exposure(values, max=level), gp.Exposure(near, min=level)]
    exposures = [gp.Exposure(values.round(6), max=level)] if rounded else opposed
    model = gp.Model(
        gp.random_case(8, seed=seed).model.market,
        gp.Constraints(max_assets=4, min_weight=0.05, exposures=exposures),
        rebalance=gp.Rebalance(holdings, cost=0.001, max_turnover=0.7),
    )
    ladder = gp.esg_frontier(model, gp.Goal(values if rounded else np.arange(8.0)), levels=2, evaluations=300)
    assert ladder.levels
    for frontier in (*ladder.frontiers, gp.certify(model, gp.efficient_frontier(model, evaluations=300))):
        for r in np.linspace(*frontier.return_range, 5):
            x = frontier.weights_at(r).to_numpy()
            assert values @ x <= level + 1e-6
            assert np.maximum(x - holdings, 0).sum() <= 0.7 + 1e-8


@pytest.mark.parametrize("witness", [[1.6, 0.4, 0.0], [0.5, 0.5, np.nan]], ids=["off the budget", "no multiplier"])
def test_no_witness_makes_a_portfolio_with_needless_risk_pass(witness):
    """With equal means the curve is one point, of variance 0.008 at (0.8, 0.2). Equal weights have 0.0125."""
    limit = gp.Constraints(groups=[gp.Group(["A"], max_weight=0.9)])
    universe = universe_of(gp.Model(gp.Market([0.0, 0.0], np.diag([0.01, 0.04]), names=["A", "B"]), limit))
    top, best = [0.8, 0.2, 0.0, 0.0, 1.0], [0.8, 0.2, 0.0, 0.0, 0.0]

    def passes(variance, *witnesses):
        return optimality.is_optimal(universe, np.arange(2), np.array([[0, 0, variance, 0, 0]]), np.array(witnesses))

    assert passes(0.008, best, top)
    assert not passes(0.0125, [*witness, 0.0, 0.0], top)
