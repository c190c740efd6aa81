"""The search with many holdings, on a stretch of returns, and cut short."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

import gasrp_pymoo as gp
from benchmarks.fund_cases import large
from gasrp_pymoo.algorithms.search.descent import Effort, descend
from gasrp_pymoo.algorithms.search.elites import Elites, Traced
from gasrp_pymoo.algorithms.search.moves import shake
from gasrp_pymoo.algorithms.search.scope import WHOLE
from gasrp_pymoo.algorithms.search.waves import Planner
from gasrp_pymoo.backtesting.target import stretch_for
from gasrp_pymoo.cli import main
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.frontier.assemble import held_by
from gasrp_pymoo.frontier.compositions import from_binary, to_rows
from gasrp_pymoo.frontier.frontier import parabolas_of
from gasrp_pymoo.frontier.proof.quick_gap import quick_gap, with_gap
from gasrp_pymoo.frontier.qp.tracers import trace_compiled, trace_rows
from gasrp_pymoo.model.model import top_composition, universe_of
from gasrp_pymoo.report.text import sentences
from gasrp_pymoo.report.text.suggested_preferences import preferences_block
from tests import oracle

GOAL = gp.Goal(np.arange(30))


@pytest.fixture(scope="module")
def fund():
    model = large(assets=160, holdings=50, cap=0.1)
    return model, gp.efficient_frontier(model, tracer="compiled")


def test_a_fund_ends_near_a_proved_bound_and_is_the_same_on_two_workers(fund):
    model, frontier = fund
    assert frontier.run.min_gain == 0.001
    assert gp.efficient_frontier(model, tracer="compiled", workers=2).arcs == frontier.arcs
    proved = gp.certify(model, frontier, gap=0.05, node_limit=100)
    assert proved.certificate.gap <= 0.05
    assert quick_gap(model, frontier) < 0.1


def test_step_2_ranks_a_funds_portfolios_alike_on_two_workers(fund):
    model, frontier = fund
    low, high = frontier.return_range
    wish = gp.Goal(np.cos(np.arange(160)), weight=0.6), gp.Preferences(target_return=low + (high - low) / 5)
    one, two = (gp.solve(model, *wish, frontier=frontier, alternatives=1, workers=workers) for workers in (1, 2))
    assert (one.portfolios, one.sweep) == (two.portfolios, two.sweep)
    assert len(one.portfolios) == 15
    assert all(model.is_feasible([name in each.weights for name in model.names]) for each in one.portfolios)
    assert one.portfolios[0].score > one.portfolios[0].efficient_score


def test_a_long_descent_reports_the_variance_of_where_it_ends(fund):
    """Its screen is carried over every move, and its program over every change of the active set."""
    universe, r = universe_of(fund[0]), np.array([np.mean(fund[1].return_range)])
    start = from_binary(top_composition(fund[0])[None], 50)
    ends, variances, traced = descend(universe, start, r, np.array([False]), Effort(10**6, 100, 1e-4, 3))
    assert traced > 200
    assert variances == pytest.approx(trace_compiled(universe, ends[0][ends[0] >= 0]).variances_at(r), rel=1e-9)
    assert variances <= 1.002 * fund[1].variance_at(r)


def test_patience_leads_past_local_optima_to_the_best_of_all():
    model, rng = gp.random_case(16, max_assets=3, kind="tracking", seed=2).model, np.random.default_rng(1)
    universe, r = universe_of(model), np.full(30, -1.0)
    everything = oracle.feasible_compositions(model.market, model.constraints)
    best = min(trace_compiled(universe, held).variances_at(r[:1])[0] for held in everything)
    starts = shake(universe, to_rows([np.arange(3)] * 30, 3), rng)
    plain, patient = (descend(universe, starts, r, r > 0, Effort(10**6, steps))[1] / best for steps in (0, 40))
    assert plain.max() > 1.001
    assert (patient <= plain * (1 + 1e-9)).all()
    assert 1 - 1e-9 < patient.min() <= patient.mean() < plain.mean()


@pytest.mark.parametrize(("gain", "is_rugged"), [(0.0, False), (-np.inf, False), (-0.02, True), (0.02, True)])
def test_offspring_that_end_far_from_the_envelope_bring_long_searches(fund, gain, is_rugged):
    (model, frontier), elites, rng = fund, Elites(50), np.random.default_rng(1)
    rows = to_rows(held_by(model, frontier.compositions), 50)
    elites.admit(Traced(rows, *trace_rows(universe_of(model), rows)))
    plan = Planner(universe_of(model), elites, WHOLE)
    waves = plan.later_waves(rows, 50, 1e-3, rng)
    first = next(waves)
    plan.next_wave(first, first.rows, gain * np.ones(len(first.rows)), 1e-3)
    further = list(waves)
    assert len(further) == is_rugged
    for wave in further:
        assert wave.patience > first.patience
        assert (wave.rows != elites.owners_at(wave.returns)).any()
        assert wave.returns.max() < np.mean(frontier.return_range)


@pytest.mark.parametrize(
    ("assets", "holdings", "gain"), [(400, 32, 0), (50, 50, 0), (150, 50, 1e-3), (100, 41, 2.5e-4)]
)
def test_the_least_gain_follows_the_size(assets, holdings, gain):
    universe = universe_of(gp.random_case(assets).model)
    assert WHOLE.gain_for(universe, holdings) == pytest.approx(gain)


def test_a_stretch_is_searched_exactly_and_the_result_says_so(tmp_path):
    model = gp.random_case(30, max_assets=5).model
    whole = gp.efficient_frontier(model, tracer="compiled")
    low, high = whole.return_range[0], np.interp(0.1, (0, 1), whole.return_range)
    part = gp.efficient_frontier(model, tracer="compiled", returns=(-np.inf, high), certify=60)
    returns = np.linspace(low, high, 50)
    np.testing.assert_allclose(part.variance_at(returns), whole.variance_at(returns), rtol=1e-9)
    assert part.run.returns == pytest.approx((low, high))
    assert part.certificate.returns == pytest.approx((low, high))
    assert whole.run.returns is None
    with pytest.warns(gp.InputWarning, match="reaches beyond"):
        result = gp.solve(model, GOAL, gp.Preferences(target_return=high), frontier=part, alternatives=0)
    result.save(tmp_path)
    with pytest.warns(gp.InputWarning, match="reaches beyond"):
        assert gp.load_result(tmp_path / "result.json").frontier.run == result.frontier.run
    assert "reaches beyond" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def stretch():
    model = gp.random_case(30, max_assets=5).model
    low, high = gp.efficient_frontier(model, tracer="compiled").return_range
    return model, gp.efficient_frontier(model, tracer="compiled", returns=(-np.inf, low + (high - low) / 20))


@pytest.mark.filterwarnings("error")
def test_the_preferences_suggested_on_a_stretch_lie_within_it(stretch):
    model, part = stretch
    box = gp.Preferences(**tomllib.loads(preferences_block(part))["preferences"])
    best = gp.solve(model, GOAL, box, frontier=part, alternatives=0).portfolios[0]
    assert best.expected_return <= part.run.returns[1]


def test_a_stretch_does_not_pass_for_the_whole_frontier(stretch):
    model, part = stretch
    with pytest.warns(gp.InputWarning, match="were searched"):
        part.max_sharpe()
    with pytest.raises(gp.InputError, match="give a whole frontier"):
        gp.esg_frontier(model, GOAL, frontier=part)
    with pytest.raises(gp.InputError, match="no whole frontier"):
        gp.compare([{"case": model, "reference": part}], ["nsga2"], evaluations=20)


def test_a_stretch_near_the_top_has_the_funds_least_gain(fund):
    model, whole = fund
    low = float(np.interp(0.97, (0, 1), whole.return_range))
    part = gp.efficient_frontier(model, tracer="compiled", returns=(low, np.inf))
    assert part.run.min_gain == whole.run.min_gain
    assert part.variance_at(low) == pytest.approx(whole.variance_at(low), rel=0.003)


def test_a_fund_with_only_deviations_and_no_count_is_solved_outright():
    """The assets that must be held have a least weight, which leaves the problem convex."""
    model = large(assets=60, holdings=60, cap=0.5)
    limits = replace(model.constraints, min_weight=0, max_deviation=0.05)
    frontier = gp.efficient_frontier(model := replace(model, constraints=limits), tracer="compiled")
    assert universe_of(model).required.any()
    returns = np.linspace(*frontier.return_range, 50)[:-1]
    everything = trace_compiled(universe_of(model), np.arange(60))
    np.testing.assert_allclose(frontier.variance_at(returns), everything.variances_at(returns), rtol=1e-8)
    assert frontier.run.evaluations < 3 * len(frontier.arcs) + 40


def test_a_choice_asks_for_the_returns_up_to_its_target_or_its_box():
    frontier = gp.efficient_frontier(gp.demo_case().model)
    table, (low, high) = parabolas_of(frontier), frontier.return_range
    assert stretch_for(0.25, None, False, table) == (-np.inf, pytest.approx(low + (high - low) / 4))
    box = gp.Preferences(target_return=low, target_risk=frontier.risk_at((low + high) / 2), risk_tolerance=1e-9)
    assert stretch_for(None, box, True, table)[1] == pytest.approx((low + high) / 2, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"returns": (0.3, 0.1)}, "least first"),
        ({"returns": 0.3}, "two numbers"),
        ({"returns": (8, 12)}, "as fractions"),
        ({"min_gain": 2}, "min_gain"),
        ({"returns": (0, 1), "algorithm": "paper"}, r"\+search"),
    ],
)
def test_a_wrong_scope_is_refused(settings, message):
    with pytest.raises(gp.InputError, match=message):
        gp.efficient_frontier(gp.demo_case().model, **settings)


def test_a_box_out_of_reach_names_the_stretch_and_a_ladder_takes_none():
    case, far = gp.demo_case(), gp.Preferences(target_return=5)
    with oracle.searching_small_markets(), pytest.raises(gp.UnreachableTarget, match="were searched"):
        gp.solve(case.model, case.goal, far, returns=(-np.inf, 0.28), tracer="compiled", evaluations=400)
    with pytest.raises(gp.InputError, match="Sharpe"):
        gp.solve(case.model, case.goal, case.preferences, returns=(0, 1), esg_levels=3)


def test_the_command_takes_a_stretch_and_a_gain(capsys):
    with oracle.searching_small_markets(), pytest.raises(SystemExit):
        main(["demo", "--returns", "-inf", "0.3", "--min-gain", "0.002", "--workers", "1"])
    text = " ".join(capsys.readouterr().out.split())
    assert "were searched" in text
    assert "gains of 0.2%" in text


@pytest.mark.parametrize("has_factors", [True, False])
def test_a_run_that_is_cut_short_cannot_pass_for_nearly_done(fund, has_factors, monkeypatch, tmp_path):
    monkeypatch.setattr("gasrp_pymoo.frontier.proof.quick_gap.SECONDS", 600)
    model, finished = fund
    if not has_factors:
        model = replace(model, market=gp.Market(model.market.mean, model.market.covariance))
        top_composition(model)
    early = gp.efficient_frontier(model, time_limit=1e-6)
    returns = np.linspace(finished.return_range[0], early.return_range[1], 100)
    assert 0.5 < (early.variance_at(returns) / finished.variance_at(returns)).max() - 1 <= early.run.gap
    assert finished.run.gap is None
    gp.Result(early).save(tmp_path)
    assert "% above a bound" in sentences.cut_short(gp.load_result(tmp_path / "result.json"))
    proved = gp.certify(model, early, node_limit=0)
    assert proved.run.gap == pytest.approx(early.run.gap)
    without_top = with_gap(model, replace(early, arcs=early.arcs[:1]), Clock())
    assert "No bound" in sentences.cut_short(gp.Result(without_top))
