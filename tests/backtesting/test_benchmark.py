"""The benchmark of a case and of a backtest is the one that its data define."""

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from tests.backtesting.samples import QUICK, monthly, run, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")

LABELS = {
    "last day": lambda table: table,
    "last weekday": lambda table: table.set_axis([pd.offsets.BMonthEnd().rollback(day) for day in table.index]),
    "period": lambda table: table.to_period("M"),
}


def daily_levels():
    days = pd.bdate_range("2018-01-01", "2021-06-30")
    return (1 + monthly(len(days), assets=3).set_axis(days) / 5).cumprod()


def case_in(folder, text, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")
    (folder / "case.toml").write_text('[market]\nreturns = "returns.csv"\nperiods_per_year = 12\n' + text)
    return folder / "case.toml"


@pytest.mark.parametrize("what", ["prices", "returns"])
@pytest.mark.parametrize("of_index", ["daily", *LABELS])
@pytest.mark.parametrize("of_market", LABELS)
def test_an_index_is_joined_by_period_however_months_are_labelled(of_market, of_index, what):
    levels = daily_levels()
    months = levels.resample("ME").last()
    index = levels["A"] if of_index == "daily" else LABELS[of_index](months["A"])
    benchmark = gp.Benchmark(**{what: index if what == "prices" else index.pct_change().dropna()})
    returns = months.pct_change().dropna()
    test = run(LABELS[of_market](returns), benchmark=benchmark, settings={"window": 30})
    assert test.returns["benchmark"].tolist() == pytest.approx(returns["A"][30:].tolist())


def test_an_index_loses_no_return_on_the_markets_holidays():
    levels = daily_levels()[:120]
    returns = levels.drop(levels.index[7::25]).pct_change().dropna()
    benchmark = gp.Benchmark(returns=levels["A"].pct_change().dropna())
    test = run(returns, periods_per_year=252, benchmark=benchmark, settings={"every": 100})
    assert test.returns["benchmark"].tolist() == pytest.approx(returns["A"][24:].tolist())


def test_a_long_gap_and_an_excess_return_are_warned_of():
    levels = daily_levels()[:120]
    terms = {"returns": levels.pct_change().dropna(), "periods_per_year": 252, "settings": {"every": 100}}
    with_gap = gp.Benchmark(prices=levels["A"].drop(levels.index[50:80]))
    assert "no value between 2018-03-09 and 2018-04-23" in warnings_of(run(benchmark=with_gap, **terms))
    assert "excess" in warnings_of(run(benchmark=gp.Benchmark(returns=terms["returns"]["A"].rename("Mkt-RF")), **terms))
    assert warnings_of(run(benchmark=gp.Benchmark(prices=levels["A"]), **terms)) == ""


@pytest.mark.parametrize("every", [5, "year"])
def test_lists_of_capitalisations_give_their_index_and_leavers_leave(every, tmp_path):
    """Each firm has one share. A leaves at the end of 2020, when F joins."""
    returns = monthly()
    prices = (1 + returns).cumprod()
    caps = prices.loc[["2018-12-31", "2020-12-31"]]
    caps.iloc[0, 5] = caps.iloc[1, 0] = np.nan
    first, second = (prices[list(names)].sum(axis=1).pct_change() for names in ("ABCDE", "BCDEF"))
    expected = [*first["2020":"2020"], *second["2021":]]
    lists = {day: gp.Benchmark(weights=row.dropna()) for day, row in caps.iterrows()}
    assert run(benchmark=lists, settings={"every": every}).returns["benchmark"].tolist() == pytest.approx(expected)
    for table in (caps, caps.stack().dropna().rename_axis(["date", "ticker"]).rename("cap")):
        case = case_in(tmp_path, '[benchmark]\nweights = "caps.csv"', returns=returns, caps=table)
        test = gp.backtest(case, position=0, **QUICK | {"every": every})
        assert test.returns["benchmark"].tolist() == pytest.approx(expected)


def test_an_asset_that_may_not_be_bought_stays_in_the_benchmark():
    benchmark, carbon = gp.Benchmark(weights=[0.5, *[0.1] * 5]), {"B": 1, "C": 2, "D": 3, "E": 4, "F": 5}
    whole = run(benchmark=benchmark).returns["benchmark"]
    for terms in (
        {"goal": gp.Goal(carbon), "unscored": "exclude"},
        {"goal": gp.Goal(carbon), "constraints": gp.Constraints(exclude=["A"])},
        {"constraints": gp.Constraints(exposures=[gp.Exposure(carbon, max_ratio=1, unscored="exclude")])},
    ):
        test = run(benchmark=benchmark, **terms)
        assert test.returns["benchmark"].equals(whole)
        assert not test.weights.xs("efficient", level="strategy")["A"].any()


def test_a_goal_does_not_move_a_limit_and_an_average_is_over_those_with_a_value(tmp_path):
    facts = pd.DataFrame({"esg": [50, 60, 70, np.nan], "carbon": [np.nan, 2, 3, 7]}, list("ABCD"))
    text = """[benchmark]\nweights = 1\n[[constraints.exposures]]\nmax_ratio = 0.9\nunscored = "exclude"
        values = { file = "facts.csv", column = "carbon" }\n"""
    goal = '[goal]\nscores = { file = "facts.csv", column = "esg" }\nunscored = "exclude"'
    for more in ("", goal):
        model = gp.load_case(case_in(tmp_path, text + more, returns=monthly(assets=4), facts=facts)).model
        limits = gp.efficient_frontier(model, tracer="compiled").mandate.limits
        assert [limit.max for limit in limits if limit.kind == "exposure"] == pytest.approx([0.9 * 4])
        assert "taken over the 75.0% of it" in " ".join(note.text for note in model.market.notes)


@pytest.mark.parametrize(("outside", "kind", "share"), [(40, "warning", "40%"), (0.3, "assumed", "0.498%")])
@pytest.mark.parametrize("name", ["ZINC", "Total"])
def test_the_share_outside_the_market_is_stated(name, outside, kind, share, tmp_path):
    caps = pd.Series({name: outside} | dict.fromkeys("ABCDEF", 10), name="cap").rename_axis("ticker")
    with_sum = pd.concat([caps, pd.Series({"Grand total": caps.sum()})]).rename("cap").rename_axis("ticker")
    case = case_in(tmp_path, '[benchmark]\nweights = "caps.csv"', returns=monthly(), caps=with_sum)
    market = gp.Market.from_returns(monthly())
    for notes in (
        gp.load_case(case).notes,
        gp.backtest(case, position=0, **QUICK).notes,
        gp.Model(market, benchmark=gp.Benchmark(weights=caps)).market.notes,
        run(benchmark=gp.Benchmark(weights=caps)).notes,
    ):
        assert [note.kind for note in notes if share in note.text and name in note.text] == [kind]


def test_an_information_ratio_takes_off_no_rate():
    returns = monthly()
    returns["A"] += 0.01
    benchmark = gp.Benchmark(weights=1, relative=True)
    model = gp.Model(gp.Market.from_returns(returns, periods_per_year=12), benchmark=benchmark)
    with pytest.warns(gp.InputWarning, match="risk_free"):
        table = gp.esg_frontier(model, gp.Goal([6, 2, 3, 4, 5, 7]), levels=[5], risk_free=0.04).to_frame()
    assert table["sharpe"].tolist() == pytest.approx((table["return"] / table["risk"]).tolist())
