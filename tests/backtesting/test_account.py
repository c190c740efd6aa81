"""What the account books, against a ledger in shares and against figures worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from tests import ledger
from tests.backtesting.samples import QUICK, monthly, run, warnings_of, weights_of

pytestmark = pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")


@pytest.mark.parametrize("calendar", ledger.CALENDARS)
@pytest.mark.parametrize("seed", range(3))
def test_a_random_history_gives_the_ledger_whatever_its_future(seed, calendar, tmp_path):
    seed += 3 * list(ledger.CALENDARS).index(calendar)
    world = ledger.world_of(seed, calendar=calendar)
    ledger.check(world, test := world.run())
    pd.testing.assert_frame_equal(world.run_from_files(tmp_path).returns, test.returns, atol=1e-7, **ledger.ANY_INDEX)
    days = test.choices.index.unique("date")
    day = days[len(days) // 2]
    other = world.with_future_of(ledger.world_of(seed + 1000, calendar=calendar), day).run()
    before, after = (each.weights[each.weights.index.get_level_values("date") <= day] for each in (test, other))
    assert before.index.equals(after.index)
    assert before.sub(after, fill_value=0.0).abs().to_numpy().max() < 1e-9
    assert not test.returns.equals(other.returns)


def of_prices(prices, periods_per_year=12, **settings):
    case = gp.DatedCase(prices=prices, periods_per_year=periods_per_year)
    return gp.backtest(case, **QUICK | {"position": 0} | settings)


def prices_of_four():
    """With QUICK, the choices fall at the ends of 2019 and 2020."""
    return (1 + monthly(49, assets=4).shift(-1, freq="ME")).cumprod()


@pytest.mark.parametrize(("day", "left"), [("2020-04-12", 0.05), ("2020-04-30", 0.05), ("2020-04-30", 0)])
def test_the_last_price_is_booked(day, left):
    prices = prices_of_four()
    last = left * prices.loc["2020-03-31", "A"]
    prices.loc["2020-04":, "A"] = np.nan
    prices.loc[pd.Timestamp(day), "A"] = last
    prices = prices.sort_index()
    test, closes = of_prices(prices), prices.ffill()
    growth = (closes.loc["2020-12-31"] / closes.loc["2019-12-31"]).mean()
    assert (1 + test.returns.loc["2020", "equal"]).prod() == pytest.approx(growth)
    assert weights_of(test, "equal").loc["2020-12-31", "A"] == pytest.approx(
        last / prices.loc["2019-12-31", "A"] / 4 / growth
    )
    assert ("lose everything" if left == 0 else "stop while they are held") in warnings_of(test)


def test_a_halted_asset_cannot_be_sold_before_its_fall():
    prices = prices_of_four()
    prices.loc["2020-11":"2021-02", "A"] = np.nan
    prices.loc["2021-03":, "A"] *= 0.05
    test, closes = of_prices(prices), prices.ffill()
    grown = closes.loc["2020-12-31"] / closes.loc["2019-12-31"]
    stuck = grown["A"] / grown.sum()
    weights = pd.Series([stuck, *[(1 - stuck) / 3] * 3], list("ABCD"))
    assert weights_of(test, "equal").loc["2020-12-31"].to_dict() == pytest.approx(weights.to_dict())
    growth = weights @ (closes.iloc[-1] / closes.loc["2020-12-31"])
    assert (1 + test.returns.loc["2021", "equal"]).prod() == pytest.approx(growth)
    assert "A could not be sold" in warnings_of(test)
    assert of_prices(prices, delisted="sell").returns.equals(test.returns)


@pytest.mark.parametrize("resumes", [False, True])
def test_a_price_in_mid_month_after_a_halt_moves_no_other_date(resumes):
    prices = prices_of_four()
    last = prices.loc["2020-05-31", "A"]
    prices.loc["2020-06":, "A"] = np.nan
    prices.loc[pd.Timestamp("2020-09-09"), "A"] = 0.2 * last
    prices = prices.sort_index()
    if resumes:
        prices.loc["2020-09-30":, "A"] = 0.1 * last
    wealth = (prices.ffill() / prices.loc["2019-12-31"]).mean(axis=1).drop("2020-09-09")
    pd.testing.assert_series_equal(
        of_prices(prices).returns.loc["2020", "equal"],
        wealth.pct_change()["2020"],
        check_names=False,
        **ledger.ANY_INDEX,
    )


def test_nothing_worthless_is_bought_or_held_at_the_start():
    returns = monthly()
    returns.loc["2020-12-31", "A"], returns.loc["2021":, "A"] = -1, 0.5
    test = run(returns)
    assert not test.weights.loc["2020-12-31":, "A"].any()
    with pytest.raises(gp.InputError, match="first choice, 2021-12-31, but A had lost everything"):
        run(returns, rebalance=gp.Rebalance(1 / 6), settings={"window": 48})


def test_a_strategy_that_loses_everything_ends():
    returns = monthly()
    returns.loc["2020-06-30", "A"] = -1
    test = run(returns, constraints=gp.Constraints(max_assets=1, min_weight=0.1, require=["A"]))
    assert test.returns.loc["2020-06-30", "efficient"] == -1
    assert test.returns.loc["2020-07":, "efficient"].isna().all()
    assert test.summary.loc["efficient", ["growth", "max_drawdown"]].abs().tolist() == [1, 1]
    assert "These strategies lose everything" in warnings_of(test)


@pytest.mark.parametrize("closed", [[], [4, 5]], ids=["all week", "Sunday to Thursday"])
def test_yearly_figures_follow_the_calendar(closed):
    days = pd.date_range("2019-01-01", "2021-12-31")
    noise = np.random.default_rng(0).normal(0, 1e-5, (len(days), 3))
    prices = pd.DataFrame(1.1 ** (np.arange(len(days))[:, None] / 365.25) + noise, days, list("ABC"))
    prices.loc[days.day_of_week > 4, ["A", "B"]] = np.nan
    prices.loc[days.day_of_week.isin(closed), "C"] = np.nan
    test = of_prices(prices.dropna(how="all"), 252, window=250, every="year")
    assert test.summary.loc["equal", ["growth", "return"]].tolist() == pytest.approx([0.1, np.log(1.1)], rel=0.01)
    assert set(test.choices["status"]) == {"chosen"}
    assert weights_of(test, "equal").to_numpy() == pytest.approx(1 / 3)


@pytest.mark.parametrize(("every", "period"), [("week", "W"), ("month", "M"), ("quarter", "Q"), ("year", "Y")])
def test_choices_fall_on_the_last_date_of_each_period(every, period):
    days = pd.bdate_range("2023-11-01", periods=45 if every == "week" else 130).drop("2023-12-29")
    returns = monthly(len(days), assets=2).set_axis(days)
    test = run(returns, periods_per_year=252, settings={"every": every})
    ends = days.to_series().groupby(days.to_period(period)).max()
    assert test.choices.index.unique("date").tolist() == ends[(ends >= days[23]) & (ends < days[-1])].tolist()


def test_amortised_costs_weigh_as_often_as_a_choice_is_made():
    """A search that is to pay a cost four times a year is one that pays four times the cost once."""
    holdings, quarterly = [0.4, 0.3, 0.3, 0, 0, 0], {"every": "quarter", "window": 51}
    amortised = run(rebalance=gp.Rebalance(holdings, cost=0.01), settings=quarterly | {"amortise_costs": True})
    fourfold, plain = (run(rebalance=gp.Rebalance(holdings, cost=cost), settings=quarterly) for cost in (0.04, 0.01))
    pd.testing.assert_frame_equal(amortised.weights, fourfold.weights, atol=1e-6)
    assert amortised.choices["cost"].tolist() == pytest.approx((fourfold.choices["cost"] / 4).tolist(), abs=1e-8)
    assert not np.allclose(amortised.choices["turnover"], plain.choices["turnover"], atol=0.01)
    assert "over the time that a choice is held." in " ".join(note.text for note in amortised.notes)
    assert "against the return of a year" in " ".join(note.text for note in plain.notes)


def test_every_implausible_price_is_warned_of():
    prices = prices_of_four()
    for name, month in (("A", "2018-06"), ("B", "2020-06"), ("C", "2021-11")):
        prices.loc[month:, name] *= 100
    told = warnings_of(of_prices(prices))
    assert all(month in told for month in ("2018-06-30", "2020-06-30", "2021-11-30"))
    told = warnings_of(run(prices.pct_change().dropna()))
    assert all(month in told for month in ("2018-06-30", "2020-06-30", "2021-11-30"))


@pytest.mark.parametrize("since", ["2019-03", "2021-03"])
def test_prices_that_stop_moving_are_warned_of_once(since):
    prices = prices_of_four()
    prices.loc[since:, "C"] = 1.0
    assert warnings_of(of_prices(prices)).count("The prices stop moving for C") == 1


def test_the_euro_stoxx_case_chooses_with_the_scores_of_each_date(shared):
    test = gp.backtest(shared / "cases/backtest/eurostoxx.toml", every=1100, tracer="compiled", evaluations=20)
    scores = test.choices["score"].unstack()
    assert set(test.choices["status"]) == {"chosen"}
    assert scores["equal"].is_unique
    assert (scores["responsible"] >= scores["efficient"] - 1e-9).all()
    assert "looks ahead" not in warnings_of(test)
