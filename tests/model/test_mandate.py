import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.frontier.mandate import stated_mandate

RETURNS = pd.DataFrame(np.random.default_rng(1).normal(0.01, 0.05, (60, 5)), columns=[*"ABCD", "Index"])
MARKET = gp.Market.from_returns(RETURNS[list("ABCD")])
SECTOR = {"A": "Energy", "B": "Banks", "C": "banks ", "D": "Health"}


def model(benchmark=None, rebalance=None, **limits):
    return gp.Model(MARKET, gp.Constraints(**limits), benchmark=benchmark, rebalance=rebalance)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: model(groups=[gp.Group(by={"A": "x", "B": None, "C": " "}, max_weight=0.5)]), "no label for B, C, D"),
        (lambda: model(exposures=[gp.Exposure({"A": 1, "B": np.nan, "C": 2}, max=1)]), "no value for B, D"),
        (lambda: model(groups=[gp.Group(by=SECTOR, max_weight={"groups": {"Enrgy": 0.1}})]), "Did you mean 'Energy'"),
        (lambda: model(groups=[gp.Group(by=SECTOR, max_deviation=0.1)]), "the model has none"),
        (lambda: model(gp.Benchmark(index="A"), exposures=[gp.Exposure(1, max_ratio=1)]), "the model has none"),
        (lambda: model(gp.Benchmark(weights={"A": 1, "B": 2})), "no value for C, D"),
        (lambda: model(gp.Benchmark(weights=[1, -1, 0, 0])), "negative for B"),
        (lambda: model(rebalance=gp.Rebalance([0.5, 0.6, 0, 0])), "sum to 1.1"),
        (lambda: model(rebalance=gp.Rebalance(dict(zip("ABCDZ", [0.2] * 5, strict=True)))), "'Z', which is not in"),
        (lambda: model(rebalance=gp.Rebalance(0.25, cost=5)), r"for 5% write 0\.05"),
        (lambda: gp.Group(by=SECTOR, max_weight=25), r"for 25% write 0\.25"),
        (lambda: gp.Group(["A"], max_weight={"default": 0.2}), "one group"),
        (lambda: gp.Group(["A"], by=SECTOR, max_weight=0.2), "give one"),
        (lambda: gp.Group(by=SECTOR), "sets no limit"),
        (lambda: gp.Exposure(1, min=2, max=1), "above max"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(gp.InputError, match=words):
        make()


def test_labels_that_differ_in_case_are_one_group():
    limited = model(groups=[gp.Group(by=SECTOR, max_assets={"groups": {"BANKS": 1}})])
    assert limited.is_feasible([[0, 1, 1, 0], [1, 1, 0, 1]]).tolist() == [False, True]


def test_tracking_an_index_is_the_frontier_of_the_differences():
    constraints, benchmark = gp.Constraints(max_assets=2), gp.Benchmark(index="Index", relative=True)
    tracking = gp.Model(gp.Market.from_returns(RETURNS), constraints, benchmark=benchmark)
    differences = gp.Market.from_returns(RETURNS[list("ABCD")].sub(RETURNS["Index"], axis=0))
    expected = gp.efficient_frontier(gp.Model(differences, constraints))
    returns = np.linspace(*expected.return_range, 20)[:-1]
    assert tracking.names == tuple("ABCD")
    for same in (tracking, replace(tracking), replace(pickle.loads(pickle.dumps(tracking)))):
        np.testing.assert_allclose(gp.efficient_frontier(same).risk_at(returns), expected.risk_at(returns))


def test_no_turnover_leaves_the_holdings_at_no_cost():
    holdings = np.array([0.4, 0.35, 0.25, 0])
    (arc,) = gp.efficient_frontier(model(rebalance=gp.Rebalance(holdings, max_turnover=0, cost=0.01))).arcs
    assert arc.weights_at_r_min == pytest.approx(holdings[:3])
    assert (arc.r_min, arc.r_max) == pytest.approx([MARKET.mean @ holdings] * 2)


def test_a_mandate_reads_a_series_over_all_assets_as_the_assets_held():
    market = gp.Market([0.04, 0.06, 0.08], np.diag([0.01, 0.02, 0.04]), names=list("ABC"))
    limits = gp.Constraints(max_assets=2, min_weight=0.2, groups=[gp.Group(by=list("xxy"), max_weight=0.9)])
    mandate = stated_mandate(gp.Model(market, limits, rebalance=gp.Rebalance([0, 0.5, 0.5], max_turnover=0.5)))
    weights = pd.Series({"A": 0.3, "B": 0.0, "C": 0.7})
    assert [each.value for each in mandate.limits_at(weights)] == pytest.approx([2, 0.3, 0.3, 0.7, 0.5])
    assert [each.value for each in mandate.sectors_at(weights)] == [0.3, 0.7]
    assert {each.asset: each.trade for each in mandate.trades_to(weights)} == pytest.approx(
        {"A": 0.3, "B": -0.5, "C": 0.2}
    )


@pytest.mark.parametrize("y", [[1, 0], [[1, 0]], list("ABCD"), 1])
def test_a_composition_needs_a_number_for_each_asset(y):
    with pytest.raises(gp.InputError, match=r"4 assets.*model\.names"):
        gp.Model(MARKET).is_feasible(y)
