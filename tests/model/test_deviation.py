"""Each asset's distance from the benchmark. The soak holds its frontiers to other solvers."""

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.problems import PortfolioProblem
from tests.backtesting.samples import monthly, run, weights_of

MARKET = gp.Market.from_returns(monthly())
INDEX = np.array([0.35, 0.25, 0.2, 0.1, 0.06, 0.04])
BENCHMARK = gp.Benchmark(weights=INDEX)


def model_of(**limits):
    return gp.Model(MARKET, gp.Constraints(**{"max_deviation": 0.08} | limits), benchmark=BENCHMARK)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"max_assets": 3}, r"4 assets, which must be held: A \(0.35\), B.* = 0.1 for each asset, or max_assets = 4 "),
        ({"exclude": ["F", "C"]}, r"is excluded.* benchmark: C \(0.2\)\..* = 0.2 for each asset"),
        ({"exposures": [gp.Exposure({"A": 1, "B": 1, "C": 1}, max=2, unscored="exclude")]}, r"benchmark: D \(0.1\)"),
        ({"max_weight": 0.25}, r"benchmark: A \(0.35\).* = 0.1 for each asset, or max_weight = 0.27 would do"),
        ({"min_weight": 0.2}, r"benchmark: D \(0.1\).* min_weight = 0.18 would do"),
        ({"max_deviation": 2}, "for 2% write 0.02"),
    ],
)
def test_a_conflict_names_the_assets_and_a_value_that_would_do(limits, message):
    with pytest.raises(gp.InputError, match=message):
        model_of(**limits)


def test_it_needs_the_weights_of_a_benchmark():
    for benchmark in (None, gp.Benchmark(index="A")):
        with pytest.raises(gp.InputError, match="max_deviation for each asset is relative to the benchmark's weights"):
            gp.Model(MARKET, gp.Constraints(max_deviation=0.1), benchmark=benchmark)


def test_rounding_neither_requires_an_asset_nor_bars_one():
    market = gp.Market(np.arange(6.0), np.diag(np.arange(1, 7.0)))
    benchmark = gp.Benchmark(weights=[0.01, 0.07, 0.7, 0.07, 0.08, 0.07])
    limits = gp.Constraints(min_weight=0.08, max_deviation={"default": 0.07, "assets": {"3": 0.1}})
    universe = universe_of(gp.Model(market, limits, benchmark=benchmark))
    assert universe.required.tolist() == [False, False, True, False, True, False]
    assert universe.allowed.all()
    assert (universe.lower <= universe.upper).all()


def test_without_any_deviation_the_benchmark_is_held():
    frontier = gp.efficient_frontier(model_of(max_deviation=0), tracer="compiled")
    np.testing.assert_allclose(frontier.weights_at(frontier.return_range[0]), INDEX)


def test_the_baseline_and_the_ladder_keep_to_it():
    model = model_of(max_assets=5, min_weight=0.02)
    weights = PortfolioProblem(model).weights(np.random.default_rng(0).random((30, 6)))
    ladder = gp.esg_frontier(model, gp.Goal([1, 5, 2, 6, 3, 4]), levels=2, tracer="compiled")
    ends = [each.weights_at(r) for each in ladder.frontiers for r in each.return_range]
    assert abs(weights - INDEX).max() == pytest.approx(0.08)
    assert abs(np.array(ends) - INDEX).max() == pytest.approx(0.08)


def test_skfolios_estimator_keeps_to_it():
    pytest.importorskip("skfolio")
    from gasrp_pymoo.skfolio import GASRP

    fitted = GASRP(1, benchmark=BENCHMARK, max_deviation=0.05, tracer="compiled").fit(monthly())
    assert abs(fitted.weights_ - INDEX).max() == pytest.approx(0.05)


def test_a_backtest_follows_the_weights_of_each_date():
    lists = {"2019-12": INDEX, "2020-12": INDEX[::-1], "2021-12": np.roll(INDEX, 2)}
    dated = {date: gp.Benchmark(weights=dict(zip("ABCDEF", x, strict=True))) for date, x in lists.items()}
    test = run(constraints=gp.Constraints(max_assets=5, max_deviation=0.08), benchmark=dated)
    weights = weights_of(test, "efficient").reindex(columns=list("ABCDEF"), fill_value=0).to_numpy()
    np.testing.assert_allclose(abs(weights - list(lists.values())).max(axis=1), 0.08)


@pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")
def test_a_large_member_that_cannot_be_bought_stops_a_choice_unless_it_has_its_own_limit():
    returns = monthly()
    returns.iloc[:12, 0] = np.nan
    for limit, first in ((0.15, "kept"), ({"default": 0.15, "assets": {"A": 1}}, "chosen")):
        test = run(returns, constraints=gp.Constraints(max_deviation=limit), benchmark=BENCHMARK)
        choices = test.choices.xs("efficient", level="strategy")
        assert choices["status"].tolist() == [first, "chosen", "chosen"]
        assert ("more than max_deviation of A" in choices["reason"].iloc[0]) == (first == "kept")
