import json
from dataclasses import replace

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.frontier.frontier import Run, Subefficient
from gasrp_pymoo.frontier.mandate import Mandate
from gasrp_pymoo.io import result_file
from gasrp_pymoo.io.result_file import result_json
from gasrp_pymoo.report.geometry import MOST_ARCS, weight_paths
from gasrp_pymoo.report.html.page import report_html
from gasrp_pymoo.report.text import mandate_tables, tables
from gasrp_pymoo.report.text.terminal import result_text
from tests.model.market.test_factors import AMONG, LOADINGS, SPECIFIC, market_of
from tests.report import samples

INDEX = np.array([0.4, 0.3, 0.2, 0.1])


@pytest.fixture(scope="module")
def tracker():
    limits = gp.Constraints(max_assets=3, min_weight=0.05, max_deviation=0.25)
    model, goal = gp.Model(market_of(), limits, benchmark=gp.Benchmark(weights=INDEX, relative=True)), gp.Goal(INDEX)
    result = gp.solve(model, goal, gp.Preferences(target_return=0.003, risk_tolerance=0.1), tracer="compiled")
    ladder = gp.esg_frontier(model, goal, levels=2, frontier=result.frontier, tracer="compiled")
    return replace(result, esg_frontier=ladder)


def test_the_tracking_error_splits_into_factors_and_the_rest(tracker):
    active = tracker.weights().reindex(columns=LOADINGS.index, fill_value=0) - INDEX
    exposures, split, factors = active @ LOADINGS, tracker.risk_split(), tracker.factors()
    np.testing.assert_allclose(factors["active"].unstack(), exposures)
    np.testing.assert_allclose(factors.loc[1, "benchmark"], INDEX @ LOADINGS)
    np.testing.assert_allclose(split["specific_risk"] ** 2, active**2 @ SPECIFIC**2)
    np.testing.assert_allclose(np.linalg.norm(split, axis=1), tracker.to_frame()["risk"])
    variances = tracker.to_frame()[["risk"]].to_numpy() ** 2
    np.testing.assert_allclose(factors["share"].unstack(), exposures @ AMONG * exposures / variances)
    np.testing.assert_allclose(tracker.limits().xs("largest deviation", level="name")["value"], abs(active).max(axis=1))


def test_every_view_shows_them(tracker):
    for text in (result_text(tracker, width=100), report_html(tracker), tracker._repr_html_()):
        assert "Sources of tracking error" in text
        assert "Active exposures" in text
        assert f"{tracker.factors().loc[(1, 'value'), 'active']:.3f}" in text


def test_they_are_saved_with_the_model_once(tracker, tmp_path):
    (tmp_path / "result.json").write_text(text := result_json(tracker))
    loaded = gp.load_result(tmp_path)
    assert result_json(loaded) == text
    assert loaded.frontier.mandate == tracker.frontier.mandate
    assert loaded.factors().equals(tracker.factors())
    assert text.count('"loadings"') == 1
    assert gp.Result(loaded.esg_frontier.frontiers[0]).risk_split().notna().all(axis=None)
    document = json.loads(text)
    assert document["portfolios"][0]["specific_risk"] == tracker.risk_split().loc[1, "specific_risk"]
    document["mandate"]["factor_model"]["loadings"]["A"].pop()
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(gp.InputError, match="a number for each of its factors"):
        gp.load_result(tmp_path)


@pytest.mark.parametrize("benchmark", [None, gp.Benchmark(index="A", relative=True)])
def test_a_frontier_without_a_benchmarks_weights_has_those_of_its_least_risky_portfolio(benchmark):
    model = gp.Model(market_of(), benchmark=benchmark)
    result = gp.Result(frontier := gp.efficient_frontier(model, tracer="compiled"))
    x = frontier.weights_at(frontier.return_range[0])
    np.testing.assert_allclose(result.factors().loc[0, "exposure"], x @ LOADINGS.loc[x.index])
    assert result.factors()["active"].isna().all()
    assert np.square(result.risk_split().loc[0]).sum() == pytest.approx(x @ model.market.covariance @ x)
    assert json.loads(result_json(result))["least_risky"]["factor_risk"] == result.risk_split().loc[0, "factor_risk"]
    assert ("the portfolio's own risk" in result_text(result, width=100)) == (benchmark is not None)


def test_without_a_factor_model_nothing_is_added():
    result = replace(samples.result(), frontier=replace(samples.frontier(), mandate=Mandate()))
    assert not any(key in result_json(result) for key in ("factor", "least_risky", "max_deviation"))
    with pytest.raises(gp.InputError, match="no factor model"):
        result.factors()


def test_two_hundred_holdings_are_shown_by_their_largest():
    frontier, base = samples.large(held=200), samples.result()
    weights = dict(zip(frontier.names, (np.arange(1, 201) / 20_100).tolist(), strict=False))
    mandate = Mandate(holdings=dict.fromkeys(frontier.names[100:300], 0.005))
    best = replace(base.portfolios[0], weights=weights)
    result = gp.Result(replace(frontier, mandate=mandate), (best,))
    held, trades = tables.weights(result), mandate_tables.of_mandate(result, mandate_tables.ranked(result))[-1]
    assert [row.cells for row in held.rows[19:]] == [
        ["S180", "0.90%"],
        ["all others", "81.04%"],
        ["assets held", "200"],
    ]
    assert trades.rows[0].cells == ["S200", "0.50%", "-0.50%"]
    assert (len(held.whole.rows), len(trades.whole.rows)) == (200, 302)
    assert tables.holdings_of(weights)[9:] == ("S190 0.95%", "190 others 90.27%")
    assert result_text(result, width=100, arcs=True).count("\n") < 110
    assert "weights=<200 assets>" in repr(best)
    assert "weights_at_r_min=<200 assets>" in repr(frontier.arcs[0])
    returns, paths = weight_paths(frontier)
    assert len(returns) <= 3 * MOST_ARCS
    np.testing.assert_allclose(np.sum(list(paths.values()), axis=0), 1)


@pytest.mark.parametrize(("min_gain", "kept"), [(0.001, "AB"), (0, "ABCDE")])
def test_only_a_fund_saves_just_the_nearest_of_many_subefficient_curves(monkeypatch, min_gain, kept):
    monkeypatch.setattr(result_file, "MOST_SUBEFFICIENT", 250)
    curves = tuple(Subefficient((name,), np.zeros((20, 5))) for name in "ABCDE")
    frontier = replace(samples.frontier(), subefficient=curves, run=Run(min_gain=min_gain))
    saved = json.loads(result_json(gp.Result(frontier)))
    assert [each["assets"] for each in saved["subefficient"]] == [[name] for name in kept]


@pytest.mark.parametrize("shares", [(0, 0.1), (0.4, 0.6), (0.5, 0.5), (1, 1)])
def test_the_plot_of_the_holdings_keeps_to_the_returns_searched(shares):
    whole = samples.large(held=5)
    low, high = np.interp(shares, (0, 1), whole.return_range)
    returns, paths = weight_paths(replace(whole, run=Run(returns=(low, high))))
    widest = max(arc.r_max - arc.r_min for arc in whole.arcs)
    assert returns[0] < returns[-1]
    np.testing.assert_allclose(returns[[0, -1]], (low, high), atol=2 * widest)
    np.testing.assert_allclose(np.sum(list(paths.values()), axis=0), 1)
