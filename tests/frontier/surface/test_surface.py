import json
import pickle
import signal
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import gasrp_pymoo as gp
from benchmarks.surface import EASED, published_market
from gasrp_pymoo.frontier.given import model_of
from gasrp_pymoo.frontier.parabolas import variances_at
from gasrp_pymoo.frontier.surface.pool import checked_slice
from gasrp_pymoo.frontier.surface.surface import pool_of
from gasrp_pymoo.io.result_file import result_json
from tests import oracle
from tests.mandates import random_mandate

CASE = gp.random_case(30, max_assets=5, seed=2)


@pytest.fixture(scope="module")
def surface():
    return gp.efficient_surface(CASE.model, CASE.goal)


def between(surface, shares):
    return np.interp(shares, (0, 1), surface.score_range)


@pytest.mark.parametrize(("seed", "style"), list(enumerate(["sectors", "tracking", "costs", "everything"])))
def test_the_search_agrees_with_enumeration_at_any_score(seed, style):
    mandate, sign = random_mandate(seed, style=style, n=6), (-1) ** seed
    scores = np.random.default_rng(seed).uniform(10, 40, 6)
    with oracle.searching_small_markets():
        found = gp.efficient_surface(mandate.model, gp.Goal(scores, lower_is_better=sign < 0), tracer="compiled")
    best = max(mandate.greatest(held, sign * scores) for held in mandate.compositions)
    assert found.score_range[1] == pytest.approx(sign * best)
    for level in between(found, [0.21, 0.67, 0.98]):
        limited = replace(mandate, rows=[*mandate.rows, (sign * scores, sign * level, np.inf)])
        limited.assert_sound(found.frontier_at(level))
        returns = limited.probe_returns(6)
        expected = np.min([limited.least_variances(held, returns) for held in limited.compositions], axis=0)
        limited.assert_same_variances(found.variance_at(returns, level), expected)


@pytest.mark.parametrize("name", ["eurostoxx6", "sp90"])
@pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")
def test_it_reaches_gurobi(name, shared):
    path = shared / "cases" / "surface" / f"{name}.toml"
    case = gp.load_case(path)
    r, score, variance = np.array(json.loads(path.with_suffix(".reference.json").read_text())["surface"]).T
    excess = gp.efficient_surface(case.model, case.goal, seed=7).variance_at(r, score) / variance - 1
    assert -1e-4 < excess.min() <= excess.max() < 1e-3
    assert excess.mean() < 5e-5


def test_no_point_of_the_published_front_beats_it(shared):
    model, goal, points = published_market()
    r, variance, score = points.T
    assert (gp.efficient_surface(model, goal).variance_at(r * EASED, score * EASED) <= variance).all()


def test_a_slice_is_proved_with_the_plain_model_or_the_limited_one(surface, tmp_path):
    level = between(surface, 0.6)
    part = surface.frontier_at(level)
    exposure = gp.Exposure(CASE.goal.scores, min=level, name="ESG")
    limited = replace(CASE.model, constraints=replace(CASE.model.constraints, exposures=[exposure]))
    assert model_of(limited, part) is limited
    (tmp_path / "result.json").write_text(result_json(gp.Result(part)))
    returns = np.linspace(*part.return_range, 200)
    for model, given in ((CASE.model, part), (limited, part), (CASE.model, gp.load_result(tmp_path).frontier)):
        proved = gp.certify(model, given)
        assert proved.certificate.proved
        np.testing.assert_allclose(proved.variance_at(returns), part.variance_at(returns), rtol=1e-6)
    assert gp.certify(CASE.model, proved, node_limit=1).run.score == level
    with pytest.raises(gp.InputError, match="not found for this model"):
        gp.solve(CASE.model, CASE.goal, CASE.preferences, frontier=part)


def test_a_proof_mends_the_slice_of_a_poor_surface_within_its_limit(surface):
    poor = gp.efficient_surface(CASE.model, CASE.goal, algorithm="nsga2", evaluations=40, tracer="compiled")
    level = between(surface, 0.5)
    proved, returns = gp.certify(CASE.model, poor.frontier_at(level)), np.linspace(*surface.frontier.return_range, 50)
    assert (poor.variance_at(returns, level) > 1.01 * surface.variance_at(returns, level)).any()
    np.testing.assert_allclose(proved.variance_at(returns), surface.variance_at(returns, level), rtol=1e-6)


def test_the_cells_change_no_slice_and_slices_never_cross(surface):
    pool, returns = pool_of(surface), np.linspace(-0.1, surface.frontier.return_range[1], 300)
    floors, found = np.random.default_rng(0).uniform(pool.worst, pool.best, 150), {}
    for floor in floors:
        found[floor] = variances_at(pool.at(floor).parabolas, returns)
    assert max(len(pool._candidates(floor)) for floor in floors) < len(pool.rows) / 2
    for floor in floors[-10:]:
        whole = checked_slice(pool.under(floor), pool.rows)
        np.testing.assert_allclose(found[floor], variances_at(whole.parabolas, returns), rtol=1e-10)
    assert all((found[low] <= found[high] * (1 + 1e-9)).all() for low, high in pairwise(sorted(floors)))


def test_the_answers_agree_with_each_other_and_with_the_weights(surface):
    frame, market = surface.to_frame(300), CASE.model.market
    assert (list(frame), len(frame)) == (["risk", "return", "score"], 300)
    assert frame["score"].max() == pytest.approx(surface.score_range[1])
    assert frame["return"].max() == surface.frontier.return_range[1]
    np.testing.assert_allclose(surface.risk_at(frame["return"], frame["score"]), frame["risk"], rtol=1e-6)
    for risk, r, score in frame.to_numpy()[::10]:
        x = surface.weights_at(r, score).to_numpy()
        own = (x @ market.covariance @ x) ** 0.5, x @ market.mean, x @ CASE.goal.scores_for(market.names)
        assert own == pytest.approx((risk, r, score), rel=1e-6)
    scaled = (frame / (frame.max() - frame.min())).to_numpy()
    nearest = np.sort(np.linalg.norm(scaled[:, None] - scaled, axis=2), axis=1)[:, 1]
    assert nearest.max() < 3 * nearest.min()


def test_arrays_broadcast_and_what_is_out_of_reach_is_said(surface):
    (low, high), (worst, best) = surface.frontier.return_range, surface.score_range
    grid = surface.variance_at([low - 1, high, np.nan], [[-np.inf], [best], [best + 1]])
    assert grid[0, :2] == pytest.approx(surface.frontier.variance_at([low, high]), rel=1e-12)
    assert np.isinf(grid[1:, :2]).tolist() == [[False, True], [True, True]]
    assert np.isnan(grid[:, 2]).all()
    assert surface.variance_at([], worst).shape == (0,)
    for call, message in (
        (lambda: surface.frontier_at(best + 1), f"The best is {best:.10g}"),
        (lambda: surface.weights_at(high, best), "return of at most"),
        (lambda: surface.variance_at([1, 2], [1, 2, 3]), "arrays of one shape"),
        (lambda: surface.frontier_at("AA"), "each grade"),
        (lambda: surface.to_frame(0), "points"),
        (lambda: surface.explore({"target_return": 0.1}), "Preferences"),
        (lambda: gp.efficient_surface(CASE.model, None), "needs scores"),
    ):
        with pytest.raises(gp.InputError, match=message):
            call()


def test_it_repeats_on_any_workers_and_keeps_the_plain_frontier(surface):
    again = gp.efficient_surface(CASE.model, CASE.goal, workers=2)
    assert again.compositions == surface.compositions
    assert surface.frontier.arcs == gp.efficient_frontier(CASE.model).arcs
    assert pickle.loads(pickle.dumps(surface)).to_frame(20).equals(again.to_frame(20))


@pytest.mark.parametrize("scores", [[7, 7], [0, 0], [1, 2]])
def test_a_surface_that_is_one_curve(scores):
    model = gp.Model(gp.Market([0.04, 0.08], np.diag([0.01, 0.04])))
    found = gp.efficient_surface(model, gp.Goal(scores))
    assert found.score_range[1] == pytest.approx(scores[1])
    assert found.risk_at(0.06, scores[0]) == pytest.approx(0.0125**0.5)
    assert len(found.to_frame(50)) == 50
    assert found.plot().get_title("left")
    assert "0.1" in found._repr_html_()


def test_a_surface_of_isolated_portfolios_gives_only_those():
    model = gp.Model(gp.Market([0.04, 0.08, 0.03], np.diag([0.01, 0.04, 0.09])), gp.Constraints(max_assets=1))
    frame = gp.efficient_surface(model, gp.Goal([2, 1, 3])).to_frame()
    np.testing.assert_allclose(frame, [[0.2, 0.08, 1], [0.1, 0.04, 2], [0.3, 0.03, 3]])


def test_graded_scores_leave_many_portfolios_at_the_best():
    goal = gp.Goal(["AAA", "A", "BB"] * 10)
    best = gp.efficient_surface(CASE.model, goal).frontier_at(9)
    others = [name for i, name in enumerate(CASE.model.names) if i % 3]
    expected = gp.efficient_frontier(replace(CASE.model, constraints=replace(CASE.model.constraints, exclude=others)))
    returns = np.linspace(*expected.return_range, 100)
    np.testing.assert_allclose(best.variance_at(returns), expected.variance_at(returns), rtol=1e-6)


def test_a_stretch_a_least_gain_and_a_certificate(surface):
    low, high = surface.frontier.return_range
    returns, levels = np.linspace(low, (low + high) / 2, 40), between(surface, [[0.3], [0.7]])
    part = gp.efficient_surface(CASE.model, CASE.goal, returns=(-np.inf, returns[-1]), tracer="compiled")
    assert part.frontier_at(levels[0, 0]).run.returns[1] == returns[-1]
    inside = part.to_frame(200)
    assert (len(inside), inside["return"].quantile(0.9) <= returns[-1]) == (200, True)
    np.testing.assert_allclose(inside["risk"], surface.risk_at(inside["return"], inside["score"]), rtol=1e-3)
    upper = gp.efficient_surface(CASE.model, CASE.goal, returns=(0.01 * low + 0.99 * high, np.inf), tracer="compiled")
    assert gp.certify(CASE.model, upper.frontier_at(upper.score_range[1])).certificate is not None
    np.testing.assert_allclose(part.variance_at(returns, levels), surface.variance_at(returns, levels), rtol=1e-3)
    fund = gp.efficient_surface(CASE.model, CASE.goal, min_gain=1e-3, certify=30, tracer="compiled")
    assert fund.frontier.certificate.proved
    assert np.median(fund.variance_at(returns, levels) / surface.variance_at(returns, levels)) < 1.001


def test_a_fund_comes_near_the_greatest_return_at_scores_near_the_best():
    limits = gp.Constraints(max_assets=40, min_weight=0.01, max_weight=0.03)
    model = gp.Model(gp.random_case(120).model.market, limits)
    goal = gp.Goal(np.random.default_rng(0).uniform(20, 90, 120))
    fund = gp.efficient_surface(model, goal, min_gain=0.003, tracer="compiled")
    for part in map(fund.frontier_at, between(fund, [0.98, 0.99, 0.995])):
        by_integer_program = gp.efficient_frontier(model_of(model, part), evaluations=50, tracer="compiled")
        assert by_integer_program.return_range[1] - part.return_range[1] < 0.01 * np.ptp(fund.frontier.return_range)


def test_ctrl_c_gives_a_feasible_surface():
    def interrupt(stage, fraction):
        if "Searching" in stage:
            signal.raise_signal(signal.SIGINT)

    found = gp.efficient_surface(CASE.model, CASE.goal, progress=interrupt)
    assert "cut short" in repr(found)
    assert CASE.model.is_feasible(found.weights_at(0, between(found, 0.9)) > 0)


@pytest.mark.parametrize("seed", range(4))
def test_equal_means_leave_one_return_and_still_a_plot(seed):
    market = gp.Market(np.full(6, 0.07), gp.random_case(6, max_assets=3, seed=seed).model.market.covariance)
    found = gp.efficient_surface(gp.Model(market, gp.Constraints(max_assets=3, min_weight=0.1)), gp.Goal([*range(6)]))
    low, high = found.plot().get_ylim()
    assert (low, high) == pytest.approx((0.07, 0.07), abs=0.01)
    assert high - low > 0.001


def test_scores_far_from_zero_give_their_own_portfolios_back():
    found = gp.efficient_surface(CASE.model, gp.Goal(1e5 + np.random.default_rng(0).random(30)), evaluations=2000)
    frame = found.to_frame(300)
    np.testing.assert_allclose(found.risk_at(frame["return"], frame["score"]), frame["risk"], rtol=1e-5)


def test_the_benchmarks_score_is_over_its_members_that_have_one():
    market = gp.Market([0.04, 0.06, 0.08], np.diag([0.01, 0.02, 0.04]), names=list("ABC"))
    model = gp.Model(market, gp.Constraints(exclude=["C"]), benchmark=gp.Benchmark(weights=[0.25, 0.25, 0.5]))
    for scores, expected in (({"A": 90, "B": 30}, 60), ({"A": 90, "B": 30, "C": 30}, 45)):
        found = gp.efficient_surface(model, gp.Goal(scores))
        assert found.benchmark_score == found.frontier_at(70).mandate.limits[-1].benchmark == expected
