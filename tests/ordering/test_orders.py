"""Orders in whole lots. The soak holds them to enumeration under every feature; these are the cases with a name."""

import json
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.ordering import program

NAMES = list("ABCDEF")
PRICES = dict(zip(NAMES, [101.37, 52.11, 247.93, 19.07, 333.31, 76.49], strict=True))
MARKET = gp.Market([0.12, 0.11, 0.1, 0.09, 0.08, 0.05], np.diag([0.09, 0.07, 0.06, 0.05, 0.04, 0.02]), names=NAMES)
GOAL = gp.Goal([10, 50, 20, 80, 40, 90])
SPLIT = {"A": 0.4, "B": 0.35, "C": 0.25}


def model_of(constraints=None, account=None, cost=0.0, **terms):
    rebalance = gp.Rebalance(0 if account is None else account, cost=cost)
    return gp.Model(
        MARKET, constraints or gp.Constraints(), rebalance=rebalance, orders=gp.Orders(prices=PRICES, **terms)
    )


def orders_for(weights, *arguments, **terms):
    return gp.efficient_frontier(model_of(*arguments, **terms), tracer="compiled").orders(weights)


def said(table, pattern):
    return any(re.search(pattern, note) for note in table.attrs["notes"])


def test_fractional_shares_give_the_weights_and_leave_only_the_costs():
    table = orders_for(SPLIT, account=gp.Account({"A": 3.21, "D": 1000}, cash=50), cost=0.01, lot=1e-9)
    assert table.attrs["weights"] == pytest.approx(SPLIT, abs=1e-5)
    assert table.attrs["costs"] == pytest.approx(0.01 * (table["order"].abs() @ table["price"]))
    assert 0 <= table.attrs["cash_left"] < 1e-4 * table.attrs["capital"]


def test_all_the_cash_may_be_spent():
    table = orders_for({"A": 1}, deposit=7 * PRICES["A"])
    assert (table.loc["A", "order"], table.attrs["cash_left"]) == (7, pytest.approx(0))
    with pytest.warns(gp.InputWarning, match="leave 14% of it in cash"):
        assert orders_for({"A": 1}, deposit=7 * PRICES["A"] - 0.01).loc["A", "order"] == 6


def test_orders_are_whole_lots_but_a_position_is_sold_whole_and_sales_come_first():
    table = orders_for({"B": 0.5, "F": 0.5}, account=gp.Account({"B": 3.5, "D": 1003.25}), lot=10)
    assert list(table["order"].items()) == [("D", -1003.25), ("B", 180), ("F", 120)]
    assert table["target"].to_dict() == {"D": 0, "B": 183.5, "F": 120}


def test_a_withdrawal_is_raised_by_sales():
    table = orders_for(SPLIT, account=gp.Account({"A": 100, "B": 100, "C": 20}), cost=0.005, deposit=-8000)
    raised = -table["order"] @ table["price"] - table.attrs["costs"]
    assert raised == pytest.approx(8000 + table.attrs["cash_left"])
    assert table.attrs["distance"] < 0.02


@pytest.mark.parametrize(
    ("constraints", "stays"),
    [({}, True), ({"max_assets": 3}, False), ({"min_weight": 0.02}, False), ({"exclude": ["D"]}, False)],
)
def test_a_position_below_min_order_is_sold_only_where_it_cannot_stay(constraints, stays):
    with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
        table = orders_for(SPLIT, gp.Constraints(**constraints), gp.Account({"D": 2}, cash=2e4), min_order=100)
    assert table.loc["D", "target"] == 2 * stays
    assert said(table, "but kept: D" if stays else "below min_order.*: D")
    assert table.attrs["distance"] < 0.02


def test_a_small_account_is_told_the_limit_and_a_capital_that_does():
    constraints, weights = gp.Constraints(min_weight=0.2, max_weight=0.4), {"A": 0.35, "C": 0.35, "E": 0.3}
    with pytest.raises(gp.InputError, match=r"of 500.00, is too small.*cannot meet max_weight = 0.4\.") as caught:
        orders_for(weights, constraints, deposit=500)
    enough = int(re.search(r"a deposit of ([\d,]+)", str(caught.value))[1].replace(",", ""))
    least = PRICES["E"] + PRICES["C"] + 3 * PRICES["A"]
    assert least <= enough <= 1.1 * least
    with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
        assert max(orders_for(weights, constraints, deposit=enough).attrs["weights"].values()) <= 0.4


def test_a_withdrawal_that_leaves_too_little_is_told_one_that_does():
    constraints, account = gp.Constraints(max_weight=0.4), gp.Account({"A": 100})
    with pytest.raises(gp.InputError, match="Take out less") as caught:
        orders_for(SPLIT, constraints, account, deposit=-10_000)
    most = int(re.search(r"a withdrawal of ([\d,]+)", str(caught.value))[1].replace(",", ""))
    with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
        assert max(orders_for(SPLIT, constraints, account, deposit=-most).attrs["weights"].values()) <= 0.4


def test_the_capital_that_comes_near_the_weights_allows_for_min_order():
    constraints, terms = gp.Constraints(max_weight=0.4), {"lot": 0.01, "min_order": 500}
    with pytest.raises(gp.InputError, match="lower min_order") as caught:
        orders_for(SPLIT, constraints, deposit=700, **terms)
    ample = int(re.search(r"takes about ([\d,]+)", str(caught.value))[1].replace(",", ""))
    assert orders_for(SPLIT, constraints, deposit=ample, **terms).attrs["distance"] < 0.05


def test_an_account_that_buys_no_share_is_told_so():
    with pytest.raises(gp.InputError, match=r"too small.* 5[34] would do"):
        orders_for(SPLIT, deposit=10)


def test_assets_that_are_all_at_their_caps_get_the_frontiers_next_for_company():
    frontier = gp.efficient_frontier(model_of(gp.Constraints(min_weight=0.02, max_weight=0.25), deposit=1e5))
    with pytest.warns(gp.InputWarning, match="bought to meet the limits: E|no room"):
        table = frontier.orders(frontier.weights_at(frontier.return_range[1]))
    assert max(table.attrs["weights"].values()) <= 0.25
    assert 0.02 <= table.attrs["weights"]["E"] < 0.025
    assert said(table, "bought to meet the limits: E")
    assert said(table, r"no room for rounding under max_weight = 0.25\.")


def test_fixed_weights_are_refused_with_the_limits_that_leave_no_room():
    with pytest.raises(gp.InputError, match=r"max_weight = 0.25 together with max_assets = 4\. That leaves.* no room"):
        orders_for(dict.fromkeys("ABCD", 0.25), gp.Constraints(max_assets=4, max_weight=0.25), deposit=1e4)


def test_fixed_weights_are_met_by_round_prices_and_almost_by_tiny_lots():
    weights, constraints = dict.fromkeys("ABCD", 0.25), gp.Constraints(max_assets=4, max_weight=0.25)
    with pytest.warns(gp.InputWarning, match=r"miss max_weight = 0.25, by up to 0.001%"):
        table = orders_for(weights, constraints, deposit=1e4, lot=1e-4)
    assert table.attrs["weights"] == pytest.approx(weights, abs=3e-5)
    model = gp.Model(MARKET, constraints, orders=gp.Orders(deposit=1e6, prices=[10, 20, 50, 100, 7, 7]))
    assert gp.efficient_frontier(model).orders(weights)["order"].tolist() == [25000, 12500, 5000, 2500]


def test_weights_that_break_the_mandate_are_refused():
    with pytest.raises(gp.InputError, match=r"The weights break max_weight = 0.38 \(A\), max_assets = 3"):
        orders_for(dict(SPLIT, C=0.1, D=0.15), gp.Constraints(max_weight=0.38, max_assets=3), deposit=1e5)


def test_a_limit_is_named_by_its_bound_where_that_follows_from_a_benchmark():
    groups = [gp.Group(name="first two", assets=["A", "B"], max_deviation=0.1)]
    model = gp.Model(
        MARKET,
        gp.Constraints(groups=groups, exposures=[gp.Exposure(name="carbon", values=[9, 9, 9, 1, 1, 1], max_ratio=1)]),
        benchmark=gp.Benchmark(weights=[0.1, 0.1, 0.3, 0.3, 0.1, 0.1]),
        orders=gp.Orders(deposit=1e5, prices=PRICES),
    )
    with pytest.raises(gp.InputError, match=r"a weight of at most 0.3 in first two, carbon of at most 5,"):
        gp.efficient_frontier(model, tracer="compiled").orders(SPLIT)


def test_assets_that_count_without_weight_get_a_lot():
    with pytest.warns(gp.InputWarning, match="bought to meet the limits|under min_assets = 5|min_weight of 0"):
        table = orders_for(SPLIT, gp.Constraints(min_assets=5, require=["E"]), deposit=1e5)
    assert (len(table), table.loc["E", "target"]) == (5, 1)
    assert said(table, "bought to meet the limits")


def test_a_withdrawal_from_small_positions_sells_one_unless_the_costs_take_all():
    account = gp.Account({"A": 4, "B": 8, "C": 2})
    with pytest.warns(gp.InputWarning, match="below min_order|of it in cash"):
        table = orders_for(SPLIT, account=account, deposit=-300, min_order=500)
    assert (table["target"] == 0).sum() == 1
    assert said(table, "below min_order")
    with pytest.raises(gp.InputError, match="Take out less"):
        orders_for(SPLIT, account=account, cost=0.1, deposit=-1200)


@pytest.mark.parametrize(
    ("weights", "cause"), [({"A": 0.5}, "sum to 0.5"), ({"A": 0.5, "Z": 0.5}, "'Z'"), ({"A": 60, "B": 40}, "for 60%")]
)
def test_what_are_no_weights_are_refused(weights, cause):
    with pytest.raises(gp.InputError, match=cause):
        orders_for(weights, deposit=1e4)


def test_what_is_missing_is_named():
    with pytest.raises(gp.InputError, match=r"Add \[orders\]"):
        gp.efficient_frontier(gp.Model(MARKET)).orders(SPLIT)
    with pytest.raises(gp.InputError, match="has X, Y, which the market lacks"):
        model_of(account=gp.Account({"X": 1, "a": 2, "Y": 3}))
    with pytest.raises(gp.InputError, match="give its capital as the deposit"):
        model_of()
    with pytest.raises(gp.InputError, match="no price for A, B, C, D, E, F"):
        gp.Model(MARKET, orders=gp.Orders(deposit=100))
    with pytest.raises(gp.InputError, match=r"no price for B, C\."):
        gp.efficient_frontier(gp.Model(MARKET, orders=gp.Orders(deposit=100, prices={"A": 1}))).orders(SPLIT)


def test_a_fund_comes_near_what_the_whole_program_gives(monkeypatch):
    rng, n = np.random.default_rng(1), 60
    market, sectors = gp.Market(rng.normal(0.08, 0.02, n), 0.04 * np.eye(n)), np.arange(n) % 5
    constraints = gp.Constraints(max_weight=0.025, groups=[gp.Group(by=sectors, max_weight=0.21)])
    orders = gp.Orders(deposit=2e5, prices=rng.lognormal(4, 1, n), min_order=300)
    frontier = gp.efficient_frontier(gp.Model(market, constraints, orders=orders), tracer="compiled")
    weights = frontier.weights_at(np.mean(frontier.return_range))
    quick = frontier.orders(weights)
    monkeypatch.setattr(program, "FEW_ASSETS", n)
    assert len(quick) > 40
    assert quick.attrs["distance"] <= 1.15 * frontier.orders(weights).attrs["distance"]
    assert max(each.breach for each in frontier.mandate.limits_at(quick.attrs["weights"])) < 1e-9
    assert (quick["order"] * quick["price"]).min() >= 300


@pytest.fixture(scope="module")
def result():
    constraints = gp.Constraints(max_assets=3, min_weight=0.1)
    model = model_of(constraints, gp.Account({"A": 40, "E": 12}, cash=900), 0.002, date=pd.Timestamp("2024-08-30"))
    return gp.solve(
        model,
        GOAL,
        gp.Preferences(target_return=0.08, target_risk=0.15, return_tolerance=0.02, risk_tolerance=0.03),
        tracer="compiled",
    )


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    result.save(path := tmp_path_factory.mktemp("run"))
    return path


def test_any_rank_or_alternative_has_orders_and_a_stored_result_gives_the_same(result, folder):
    stored = gp.load_result(folder)
    asked = [
        ({}, result.portfolios[0]),
        ({"rank": 3}, result.portfolios[2]),
        ({"alternative": 1}, result.alternatives[0]),
    ]
    for which, portfolio in asked:
        table, again = result.orders(**which), stored.orders(**which)
        pd.testing.assert_frame_equal(table, again)
        assert table.attrs == again.attrs
        assert table.attrs["weights"] == pytest.approx(portfolio.weights, abs=0.03)
        expected = [portfolio.expected_return, portfolio.risk, portfolio.score, portfolio.membership]
        assert list(table.attrs["before"].values())[:4] == pytest.approx(expected, abs=1e-6)
    for which, cause in (
        ({"rank": 99}, "no rank 99"),
        ({"rank": 0}, "at least 1"),
        ({"rank": 1, "alternative": 1}, "one of"),
    ):
        with pytest.raises(gp.InputError, match=cause):
            result.orders(**which)


def test_the_files_have_the_best_portfolios_orders(result, folder):
    table, page = result.orders(), (folder / "report.html").read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(pd.read_csv(folder / "orders.csv", index_col=0), table, check_dtype=False)
    best = json.loads((folder / "result.json").read_text())["orders"]["best"]
    assert best["orders"] == table.reset_index().to_dict("records")
    for text in (
        "of 2024-08-30",
        f"leaves {table.attrs['cash_left']:,.2f}",
        f"{table.attrs['after']['membership']:.4f}",
    ):
        assert text in page


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda orders: orders["account"]["shares"].update(A=41), "mandate's holdings"),
        (lambda orders: orders["account"]["lots"].update(B=0), "not above zero"),
        (lambda orders: orders["covariance"].pop(), "a row for each"),
        (lambda orders: orders["grading"]["scores"].pop("A"), "grading"),
    ],
)
def test_an_edited_account_is_refused(folder, tmp_path, edit, cause):
    document = json.loads((folder / "result.json").read_text())
    edit(document["orders"])
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(gp.InputError, match=cause):
        gp.load_result(tmp_path)


def test_a_result_whose_moments_were_not_all_stored_still_gives_orders(result):
    frontier = replace(result.frontier, _orders=result.frontier._orders.of_assets("AB"))
    table = replace(result, frontier=frontier).orders(weights=SPLIT)
    pd.testing.assert_frame_equal(table, result.orders(weights=SPLIT))
    assert np.isnan([table.attrs["after"][key] for key in ("return", "risk", "membership")]).all()
    assert said(table, "no mean or covariance for C,")


def test_a_surface_gives_orders_with_their_score_and_a_slice_keeps_its_floor():
    surface = gp.efficient_surface(model_of(gp.Constraints(max_assets=4), deposit=9000), GOAL, tracer="compiled")
    for score in (64, 68, 72):
        weights = surface.weights_at(0.085, score)
        free, held = surface.orders(weights), surface.frontier_at(score).orders(weights)
        assert free.attrs["after"]["score"] == pytest.approx(score, abs=2)
        assert sum(surface.scores[name] * x for name, x in held.attrs["weights"].items()) >= score
