"""The benchmark of a case and of a backtest is the one that its data define."""

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from tests.backtesting.samples import QUICK, case_in, monthly, run, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")

WEIGHTS = '[benchmark]\nweights = "caps.csv"'
LABELS = {
    "last day": lambda table: table,
    "last weekday": lambda table: table.set_axis([pd.offsets.BMonthEnd().rollback(day) for day in table.index]),
    "period": lambda table: table.to_period("M"),
}


def daily_levels():
    days = pd.bdate_range("2018-01-01", "2021-06-30")
    return (1 + monthly(len(days), assets=3).set_axis(days) / 5).cumprod()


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
    for name in ("Mkt-RF", "Mkt.RF"):
        assert "excess" in warnings_of(run(benchmark=gp.Benchmark(returns=terms["returns"]["A"].rename(name)), **terms))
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
        case = case_in(tmp_path, WEIGHTS, returns=returns, caps=table)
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
    case = case_in(tmp_path, WEIGHTS, returns=monthly(), caps=with_sum)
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


def lists_of(**members):
    """Rows of date, ticker and weight, for keys such as end_2018."""
    rows = [(f"{key[-4:]}-12-31", name, 1) for key, names in members.items() for name in names]
    return pd.DataFrame(rows, columns=["date", "ticker", "weight"]).set_index("date")


def test_a_labelled_month_sees_the_values_of_its_last_day():
    members = {2018: gp.Benchmark(weights={"A": 1}), 2019: gp.Benchmark(weights={"B": 1})}
    goal = {2018: gp.Goal([1, 1, 1, 1, 1, 7]), 2019: gp.Goal([2, 2, 2, 2, 2, 8])}
    test = run(monthly(30).to_period("M"), benchmark=members, goal=goal)
    assert test.weights.xs("benchmark", level="strategy")["B"].tolist() == [1]
    assert test.summary.loc["equal", "score"] == pytest.approx(3)


@pytest.mark.parametrize("weights", [1, {2019: gp.Benchmark(weights=1)}], ids=["undated", "a list"])
def test_a_halted_member_falls_with_the_benchmark(weights):
    """A is halted for longer than a window, and the others stand still."""
    prices = 1 + monthly(assets=4) / 1e6
    prices.loc["2020-03":"2022-04", "A"] = np.nan
    prices.loc["2022-05":, "A"] *= 0.2
    benchmark = gp.Benchmark(weights=1) if weights == 1 else weights
    case = gp.DatedCase(prices=prices, periods_per_year=12, benchmark=benchmark)
    test = gp.backtest(case, position=0, **QUICK | {"window": 23, "every": 9})
    assert test.returns.loc["2022-05-31", "benchmark"] == pytest.approx(-0.2, abs=1e-5)


def test_a_new_member_earns_from_its_first_return():
    returns = monthly()
    returns.loc[:"2020-06", "A"] = np.nan
    test = run(returns, benchmark={2018: gp.Benchmark(weights={"B": 1}), "2020-06": gp.Benchmark(weights={"A": 1})})
    assert test.returns.loc["2020-07":, "benchmark"].tolist() == pytest.approx(returns.loc["2020-07":, "A"].tolist())


def test_a_new_member_is_waited_for_over_another_exchanges_weekend():
    returns = monthly(40, assets=3).set_axis(pd.date_range("2024-01-01", periods=40)) / 10
    returns.loc[(returns.index.day_of_week > 4) | (returns.index < "2024-01-29"), "A"] = np.nan
    members = {2023: gp.Benchmark(weights={"B": 1}), "2024-01-26": gp.Benchmark(weights={"A": 1, "B": 1})}
    wealth = (1 + run(returns, periods_per_year=365, benchmark=members).returns["benchmark"]["2024-01-27":]).prod()
    assert wealth == pytest.approx((1 + returns.loc["2024-01-27":, ["A", "B"]]).prod().mean())


def test_a_row_that_is_published_late_changes_no_earlier_list(tmp_path):
    caps = lists_of(end_2018="AB", end_2019="BCDE")
    caps["published"] = [*caps.index[:-1], "2021-06-30"]
    test = gp.backtest(case_in(tmp_path, WEIGHTS, returns=monthly(), caps=caps), position=0, **QUICK)
    held = test.weights.xs("benchmark", level="strategy") > 0
    assert ["".join(sorted(row.index[row])) for _, row in held.iterrows()] == ["BCD", "BCD", "BCDE"]


def test_a_year_takes_its_last_list(tmp_path):
    caps = pd.concat([lists_of(end_2019="ABCDEF").rename(lambda _: "2019-06-30"), lists_of(end_2019="AB")])
    case = case_in(tmp_path, '[benchmark]\nweights = { file = "caps.csv", year = 2019 }', returns=monthly(), caps=caps)
    assert [name for name, x in gp.load_case(case).model.benchmark.weights.items() if x] == ["A", "B"]


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ("date,A,B,Z\n2018-12-31,1,1,\n2022-01-31,1,1,8", "most on 2022-01-31: The market has no returns for 80%"),
        ("date,ticker,weight\n2018-12-31,A,1\n2018-12-31,Z,80 bn", "The weights of Z ('80 bn') are no numbers"),
        ("date,A,B\n2016-12-31,1,1", "list of 2016-12-31 is older than the market"),
        ("date,A,B,C,Total\n2018-12-31,50,30,20,100\n2019-12-31,,66.667,33.333,100", ""),
    ],
)
def test_what_a_list_leaves_open_is_warned_of(table, told, tmp_path):
    (tmp_path / "caps.csv").write_text(table)
    warned = warnings_of(gp.backtest(case_in(tmp_path, WEIGHTS, returns=monthly()), position=0, **QUICK))
    assert told in warned
    assert bool(told) == bool(warned)


def test_a_member_that_loses_everything_is_not_outside_the_market():
    returns = monthly()
    returns.loc["2020-06-30", "A"] = -1
    assert "no returns for" not in warnings_of(run(returns, benchmark={2018: gp.Benchmark(weights={"A": 1, "B": 1})}))


def test_a_weekly_index_beside_months_is_warned_of():
    levels = daily_levels()
    weekly = gp.Benchmark(prices=levels["A"].resample("W-FRI").last())
    assert "It is weekly" in warnings_of(run(levels.resample("ME").last().pct_change().dropna(), benchmark=weekly))


def test_a_year_passes_over_a_row_without_a_date(tmp_path):
    (tmp_path / "caps.csv").write_text("year,ticker,weight\n2019,A,1\n2019,B,1\n2019,C,2\n2020,A,1\n,Total,5\n")
    case = case_in(tmp_path, '[benchmark]\nweights = { file = "caps.csv", year = 2019 }')
    assert gp.load_case(case).model.benchmark.weights == {"A": 1, "B": 1, "C": 2}
