"""What a backtest chooses, holds and earns."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.backtesting.measures import realised
from tests.backtesting.samples import LIMITS, QUICK, monthly, run, warnings_of, weights_of

pytestmark = pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")

GOAL = gp.Goal([10, 80, 30, 60, 20, 90])


def test_the_dow_gives_the_expected_returns(shared, tmp_path):
    gp.backtest(shared / "cases/backtest/dow.toml", tracer="compiled", out=tmp_path)
    expected = pd.read_csv(shared / "cases/backtest/dow.expected.csv", index_col=0)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "returns.csv", index_col=0), expected, check_names=False, atol=1e-6, rtol=0
    )


@pytest.mark.parametrize("growing", [False, True])
def test_each_choice_is_that_of_its_window_alone(growing):
    returns = monthly()
    test = run(goal=GOAL, settings={"growing": growing, "evaluations": None})
    model = gp.Model(gp.Market.from_returns(returns[0 if growing else 12 : 36], periods_per_year=12), LIMITS)
    frontier = gp.efficient_frontier(model, tracer="compiled")
    target = np.interp(0.4, [0, 1], frontier.return_range)
    best = gp.solve(model, GOAL, gp.Preferences(target_return=target), frontier=frontier).portfolios[0]
    chosen, choice = (
        test.weights.loc["2020-12-31"].reindex(columns=model.names, fill_value=0),
        test.choices.loc["2020-12-31"],
    )
    assert chosen.loc["efficient"].to_numpy() == pytest.approx(frontier.weights_at(target).to_numpy())
    assert chosen.loc["responsible"][lambda x: x > 0].to_dict() == pytest.approx(best.weights, abs=1e-4)
    promised = choice.loc["responsible", ["promised_return", "promised_risk", "score"]].tolist()
    assert promised == pytest.approx([best.expected_return, best.risk, best.score], rel=1e-3)


def test_the_limit_on_turnover_counts_from_the_drifted_weights():
    start = pd.Series({"A": 0.5, "B": 0.3, "C": 0.2, "D": 0, "E": 0, "F": 0})
    test = run(goal=GOAL, rebalance=gp.Rebalance(start, max_turnover=0.25, cost=0.01), settings={"every": 8})
    assert test.choices["turnover"].drop("equal", level="strategy").max() == pytest.approx(0.25)
    assert test.summary.loc["efficient", "turnover"] > 0.05


def test_cash_is_invested_whatever_the_limit_on_turnover():
    test = run(rebalance=gp.Rebalance(0, max_turnover=0.01))
    assert test.choices.xs("efficient", level="strategy")["turnover"].tolist() == pytest.approx([1, 0.01, 0.01])


def test_prices_give_what_their_returns_do_and_a_model_is_a_case():
    returns = monthly(61)
    prices = (1 + returns).cumprod()
    benchmark = gp.Benchmark(prices=prices.mean(axis=1), relative=True)
    model = gp.Model(gp.Market.from_prices(prices, periods_per_year=12), LIMITS, benchmark=benchmark)
    test = gp.backtest(model, position=0.4, **QUICK)
    pd.testing.assert_frame_equal(test.returns, run(returns[1:], benchmark=benchmark).returns)
    assert test.returns["benchmark"].tolist() == pytest.approx(prices.mean(axis=1).pct_change()[25:].tolist())


def test_assets_list_and_delist():
    returns = monthly()
    returns.loc["2020-07":, "A"] = np.nan
    returns.loc[:"2019-06", "F"] = np.nan
    test = run(returns, constraints=replace(LIMITS, max_weight=[0.7] * 6), settings={"delisted": "sell"})
    assert ["".join(row[row > 0].index) for _, row in weights_of(test, "equal").iterrows()] == [
        "ABCDE",
        "BCDE",
        "BCDEF",
    ]
    grown = (1 + returns["2020":"2020"].iloc[:, :5].fillna(0)).prod().mean()
    assert (1 + test.returns.loc["2020", "equal"]).prod() == pytest.approx(grown)
    assert "A (after 2020-06-30) stop while they are held" in warnings_of(test)


def test_a_weekend_or_a_holiday_is_no_delisting():
    returns = monthly(49).set_axis(pd.date_range("2024-01-01", periods=49))
    returns.loc[returns.index.day_of_week > 4, ["A", "B"]] = np.nan
    test = run(returns, periods_per_year=365, settings={"window": 28, "every": 7})
    assert weights_of(test, "equal").to_numpy() == pytest.approx(np.full((3, 6), 1 / 6))
    assert "stop while they are held" not in warnings_of(test)


@pytest.mark.parametrize(
    "limits",
    [
        gp.Constraints(min_assets=6, min_weight=0.1),
        gp.Constraints(require=["A"], min_weight=0.1),
        gp.Constraints(groups=[gp.Group(by=list("xyyyyy"), min_weight={"groups": {"x": 0.1}})]),
    ],
)
def test_where_nothing_is_feasible_the_holdings_are_kept(limits):
    returns = monthly()
    returns.loc["2020-12-31", "A"] = np.nan
    test = run(returns, constraints=limits)
    choices, weights = test.choices.xs("efficient", level="strategy"), weights_of(test, "efficient")
    assert choices["status"].tolist() == ["chosen", "kept", "chosen"]
    drifted = weights.iloc[0] * (1 + returns["2020":"2020"].fillna(0)).prod()[weights.columns]
    assert weights.iloc[1].tolist() == pytest.approx((drifted / drifted.sum()).tolist())
    assert choices["turnover"].iloc[1] == 0
    assert "In 1 of 3 windows nothing could be chosen, so the holdings were kept: 2020-12-31" in warnings_of(test)


def test_preferences_are_the_target_and_the_nearest_point_stands_in():
    by_preferences = {"settings": {"position": None}}
    met = run(preferences=gp.Preferences(target_risk=0.12), **by_preferences).choices.xs("efficient", level="strategy")
    assert set(met["status"]) == {"chosen"}
    assert met["promised_risk"].max() == pytest.approx(0.12)
    for wish, position in ((gp.Preferences(target_return=5), 1), (gp.Preferences(target_risk=0.001), 0)):
        missed = run(goal=GOAL, preferences=wish, **by_preferences)
        assert set(missed.choices["status"].drop("equal", level="strategy")) == {"nearest"}
        assert "In 3 of 3 windows no portfolio reached the box" in warnings_of(missed)
        at_the_end = run(goal=GOAL, settings={"position": position})
        pd.testing.assert_frame_equal(missed.returns, at_the_end.returns, atol=1e-6)


def test_any_number_of_workers_gives_the_same_and_shows_progress():
    terms, fractions = {"goal": GOAL, "rebalance": gp.Rebalance(0, max_turnover=0.4, cost=0.002)}, []
    one = run(**terms)
    two = run(
        **terms, settings={"workers": 2, "progress": lambda stage, done: stage == "Choosing" and fractions.append(done)}
    )
    assert one.returns.equals(two.returns)
    assert one.choices.equals(two.choices)
    assert one.notes == two.notes
    assert fractions == [i / 6 for i in range(7)]


def test_dask_gives_the_same():
    distributed = pytest.importorskip("distributed")
    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", **private
    ) as cluster:
        for terms in ({}, {"rebalance": gp.Rebalance(0, cost=0.002)}):
            assert run(**terms, settings={"scheduler": cluster.scheduler_address}).returns.equals(run(**terms).returns)


def test_the_errors_of_the_measures_are_their_spread_over_samples():
    rng = np.random.default_rng(1)
    draws = pd.DataFrame(0.03 - 0.02 * rng.exponential(size=(400, 2000))).rename(columns={0: "efficient"})
    measures = realised(draws, 12, 0.0)
    assert measures["sharpe_error"].mean() == pytest.approx(measures["sharpe"].std(), rel=0.06)
    assert measures["over_efficient_error"].mean() == pytest.approx(2**0.5 * measures["return"].std(), rel=0.1)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"settings": {"window": 60}}, "leaves no period.*60 returns"),
        ({"settings": {"every": None}}, "needs window.*and every"),
        ({"settings": {"position": None}}, "needs a target"),
        ({"settings": {"position": 40}}, "for 40% write 0.4"),
        ({"settings": {"workers": 2, "scheduler": "somewhere"}}, "either a number of workers"),
        ({"constraints": gp.Constraints(max_assets=2, max_weight=0.3)}, "in any window. In the first: No portfolio"),
        ({"constraints": gp.Constraints(exclude=["Z"])}, "'Z', which is not in the market"),
        (
            {"constraints": gp.Constraints(groups=[gp.Group(by=list("xxxyyy"), max_weight={"groups": {"z": 0.1}})])},
            "'z'",
        ),
        ({"goal": {2022: GOAL}}, "choice of 2021-12-31: The first entry of goal holds from 2022-12-31"),
        ({"goal": gp.Goal({"A": 1, "B": 2})}, "no score for 4 assets"),
        ({"goal": [1, 2]}, r"give a Goal\(...\), or a mapping"),
        ({"returns": 100 * monthly()}, "percent"),
        ({"goal": {2019: [1, 2]}}, "goal of 2019 is a list.*Goal"),
        ({"rebalance": gp.Rebalance({"default": 0, "assets": {"Z": 0.5}})}, "'Z', which is not in the market"),
    ],
)
def test_mistakes_are_named(terms, message):
    with pytest.raises(gp.InputError, match=message):
        run(**terms)


def test_a_market_without_a_history_is_refused():
    for case in (gp.demo_case(), gp.demo_case().model):
        with pytest.raises(gp.InputError, match="needs its history"):
            gp.backtest(case, position=0, **QUICK)
