"""Values by date: their layouts, restatements and late starts, and the user's own forecasts."""

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.model.per_asset import per_asset
from tests.backtesting.samples import QUICK, case_in, monthly, run, warnings_of, weights_of

pytestmark = pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")

GOAL = '[goal]\nscores = "esg.csv"'
DAYS = pd.DatetimeIndex(["2019-06-30", "2020-06-30", "2021-06-30"], name="date")


def scores_of(test):
    return test.choices.xs("equal", level="strategy")["score"].tolist()


@pytest.mark.parametrize("layout", ["dates down", "dates across", "a row for each"])
def test_every_layout_gives_each_assets_latest_value(layout, tmp_path):
    scores = pd.DataFrame([[10, 20, np.nan], [np.nan, 50, 60], [70, 80, 90]], DAYS, pd.Index(list("ABC"), name="asset"))
    table = {"dates down": scores, "dates across": scores.T.rename(columns=lambda day: f"{day:%F}")}.get(layout)
    table = scores.stack().dropna().rename("esg") if table is None else table
    case = case_in(tmp_path, '[goal]\nscores = "esg.csv"\nunscored = "exclude"', esg=table)
    assert scores_of(gp.backtest(case, position=0, **QUICK)) == pytest.approx([15, 40, 80])
    assert dict(gp.load_case(case).goal.scores) == {"A": 70, "B": 80, "C": 90}


def test_a_restatement_counts_from_its_publication(tmp_path):
    rows = [*((name, 2018, "2019-04-01", 10) for name in "ABC"), ("A", 2018, "2021-06-01", 40)]
    table = pd.DataFrame(rows, columns=["ticker", "year", "published", "esg"]).set_index("ticker")
    case = case_in(tmp_path, '[goal]\nscores = { file = "esg.csv", column = "esg" }', esg=table)
    assert scores_of(gp.backtest(case, position=0, **QUICK)) == pytest.approx([10, 10, 20])
    assert dict(gp.load_case(case).goal.scores)["A"] == 40


def test_a_column_of_publication_is_heeded_or_warned_of_in_a_wide_table(tmp_path):
    years = pd.Index([2018, 2019, 2020], name="year")
    down = pd.DataFrame({"A": years - 2000, "B": 1, "C": 2, "published": [f"{x + 1}-03-15" for x in years]}, years)
    as_serials = down.assign(published=[43539, 43905, 44270])
    for table in (down, as_serials, down.reset_index().set_index("A")):
        test = gp.backtest(case_in(tmp_path, GOAL, esg=table), position=0, **QUICK)
        assert scores_of(test) == pytest.approx([7, 22 / 3, 23 / 3])
    across = down[list("ABC")].T.rename_axis("ticker").assign(published="2021-03-15")
    test = gp.backtest(case_in(tmp_path, GOAL, esg=across), position=0, **QUICK)
    assert "The dates in 'published' were not used" in warnings_of(test)


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("entry", [GOAL, '[benchmark]\nweights = "esg.csv"'], ids=["scores", "members"])
def test_a_refusal_lists_the_words_of_every_date(entry, is_long, tmp_path):
    table = pd.DataFrame([["n.r.", 2, 3], [1, "pending", 3], [1, 2, "withdrawn"]], DAYS, list("ABC"))
    table = table.stack().rename_axis(["date", "ticker"]).rename("esg") if is_long else table
    with pytest.raises(gp.InputError, match=r'missing = \["n.r.", "pending", "withdrawn"\]'):
        gp.backtest(case_in(tmp_path, entry, esg=table), position=0, **QUICK)


@pytest.mark.parametrize("is_long", [False, True])
def test_early_rows_that_are_blank_or_of_other_firms_are_no_start(is_long, tmp_path):
    table = pd.DataFrame([[np.nan] * 3 + [9], [1, 2, 3, 9], [4, 5, 6, 9]], DAYS, list("ABCZ"))
    written = table.reset_index().melt("date", var_name="ticker").set_index("date") if is_long else table
    for test in (
        gp.backtest(case_in(tmp_path, GOAL, esg=written), position=0, **QUICK),
        run(monthly(assets=3), mean=table[list("ABC")]),
    ):
        assert "The test starts on 2020-12-31" in warnings_of(test)


def test_the_test_starts_once_the_values_do():
    test = run(goal={2020: gp.Goal([1, 2, 3, 4, 5, 6])})
    assert test.returns.index[0] == pd.Timestamp("2021-01-31")
    assert "The test starts on 2020-12-31, and leaves out 1 choice." in warnings_of(test)


def test_an_asset_is_barred_until_it_has_the_value_of_an_exposure(tmp_path):
    carbon = pd.DataFrame([[1, 2, np.nan], [1, 2, 3], [1, 2, 3]], DAYS, list("ABC"))
    text = '[[constraints.exposures]]\nvalues = "carbon.csv"\nmax = 5\n'
    with pytest.raises(gp.InputError, match=r'no value for 1 asset: C.*unscored = "exclude"'):
        gp.backtest(case_in(tmp_path, text, carbon=carbon), position=0, **QUICK)
    test = gp.backtest(case_in(tmp_path, text + 'unscored = "exclude"', carbon=carbon), position=0, **QUICK)
    assert (weights_of(test, "efficient")["C"] > 0).tolist() == [False, True, True]


def test_forecasts_take_the_place_of_the_historys_means(tmp_path):
    forecasts = pd.DataFrame(0.05 + 0.1 * np.eye(3), DAYS, list("ABC"))
    case, returns = case_in(tmp_path, 'mean = "mean.csv"', mean=forecasts), monthly(assets=3)
    in_python = run(returns, constraints=gp.Constraints(), mean=forecasts, settings={"position": 1})
    for test in (gp.backtest(case, position=1, **QUICK), in_python):
        assert weights_of(test, "efficient")[list("ABC")].to_numpy() == pytest.approx(np.eye(3))
        assert test.summary.loc["efficient", "promised_return"] == pytest.approx(0.15)
        assert "looks ahead" not in warnings_of(test)
    by_name = forecasts.iloc[-1, ::-1]
    for market in (gp.load_case(case).model.market, gp.Market.from_returns(returns, periods_per_year=12, mean=by_name)):
        assert np.asarray(market.mean) == pytest.approx([0.05, 0.05, 0.15])
        assert np.asarray(market.covariance) == pytest.approx(12 * returns.cov().to_numpy())
    assert "no dates: the expected returns" in warnings_of(run(returns, mean=by_name))


def test_a_value_below_a_bound_is_zero_or_else_the_default(tmp_path):
    caps = pd.DataFrame({"cap": ["60%", "70%", "<0.01%"]}, pd.Index(list("ABC"), name="ticker"))
    entry = '[constraints]\nmax_weight = {{ file = "caps.csv"{} }}'
    with pytest.raises(gp.InputError, match=r'default = 0.2, missing = \["<0.01%"\]'):
        gp.load_case(case_in(tmp_path, entry.format(", default = 0.2"), caps=caps))
    for more, top in (("", 0), (", default = 0.2", 0.2)):
        model = gp.load_case(case_in(tmp_path, entry.format(f', missing = ["<0.01%"]{more}'), caps=caps)).model
        assert per_asset(model.constraints.max_weight, model.names, "").tolist() == [0.6, 0.7, top]


def test_a_backtest_from_cash_loads_and_keeps_its_limit_on_turnover(tmp_path):
    path = case_in(tmp_path, "[rebalance]\nholdings = 0\nmax_turnover = 0.01\n[backtest]\nposition = 0.9")
    case = gp.load_case(path)
    assert case.model.rebalance.max_turnover is None
    turnover = gp.backtest(case, **QUICK).choices.xs("efficient", level="strategy")["turnover"]
    assert turnover.iloc[0] == pytest.approx(1)
    assert 0 < turnover.iloc[1:].max() <= 0.01 + 1e-9


def test_no_file_of_a_backtest_replaces_its_input(tmp_path):
    case = case_in(tmp_path, "")
    before = (tmp_path / "returns.csv").read_bytes()
    with pytest.raises(gp.InputError, match=r"returns\.csv"):
        gp.backtest(case, position=0, out=tmp_path, **QUICK)
    with pytest.raises(gp.InputError, match=r"returns\.csv"):
        gp.backtest(case, position=0, **QUICK).save(tmp_path)
    assert (tmp_path / "returns.csv").read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case.toml", "returns.csv"]


def test_a_model_on_a_loaded_market_keeps_its_inputs(tmp_path):
    case = case_in(tmp_path, "")
    gp.backtest(case, position=0, out=tmp_path / "test", **QUICK)
    case.write_text('[market]\nreturns = "test/returns.csv"')
    model = gp.Model(gp.load_case(case).model.market, gp.Constraints(max_assets=1))
    with pytest.raises(gp.InputError, match=r"returns\.csv is an input"):
        gp.backtest(model, position=0, out=tmp_path / "test", **QUICK)


def test_a_folder_that_is_read_as_data_takes_no_output(tmp_path):
    (tmp_path / "data").mkdir()
    monthly().to_csv(tmp_path / "data" / "all.csv")
    (tmp_path / "case.toml").write_text('[market]\nreturns = "data"')
    with pytest.raises(gp.InputError, match="data is an input"):
        gp.backtest(tmp_path / "case.toml", position=0, out=tmp_path / "data", **QUICK)
