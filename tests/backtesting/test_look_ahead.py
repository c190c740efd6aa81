"""No choice sees a later date."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.io.cells.dates import date_readings, end_of_period, numeric_date
from tests.backtesting.samples import monthly, run, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")

CASE = """
[market]
prices = "prices.csv"
periods_per_year = 12
estimator = "ledoit_wolf"
min_history = 0.8

[constraints]
max_assets = 4
min_weight = 0.05

[[constraints.exposures]]
values = { file = "facts.csv", column = "carbon" }
max = 60

[goal]
scores = { file = "facts.csv", column = "esg" }
unscored = "exclude"

[backtest]
window = 23
every = 12
position = 0.5

[benchmark]
relative = true
"""


def facts(seed):
    index = pd.MultiIndex.from_product([range(2019, 2023), list("ABCDEFGH")], names=["year", "ticker"])
    return pd.DataFrame(np.random.default_rng(seed).uniform(10, 90, (32, 3)), index, ["esg", "carbon", "cap"])


def backtest(folder, text, returns, table):
    prices = (1 + returns).cumprod()
    prices.iloc[:, :-1].to_csv(folder / "prices.csv")
    prices.iloc[:, -1:].to_csv(folder / "index.csv")
    table.to_csv(folder / "facts.csv")
    (folder / "case.toml").write_text(text)
    return gp.backtest(folder / "case.toml", tracer="compiled", evaluations=20)


TRADING = 'prices = "index.csv"\n[rebalance]\nholdings = 0\ncost = 0.002\nmax_turnover = 0.8'


@pytest.mark.parametrize(
    "benchmark", [TRADING, 'weights = { file = "facts.csv", column = "cap" }'], ids=["index", "weights"]
)
def test_altering_the_future_changes_no_earlier_choice(tmp_path, benchmark):
    returns, table = monthly(assets=8), facts(1).drop((2019, "B"))
    before = backtest(tmp_path, CASE + benchmark, returns, table)
    returns["2021":] = monthly(assets=8, seed=2)["2021":]
    returns.loc["2021":, "A"] = np.nan  # over the whole history it is now below min_history
    returns.insert(0, "NEW", returns["C"]["2021-03":])
    after = backtest(tmp_path, CASE + benchmark, returns, pd.concat([table.loc[:2020], facts(2).loc[2021:]]))
    assert set(before.choices["status"]) == {"chosen"}
    assert before.weights.loc[("2019-12-31", "equal"), "B"] == 0 < before.weights.loc[("2020-12-31", "equal"), "B"]
    for name in ("weights", "choices", "returns"):
        old, new = (getattr(test, name).sort_index().loc[:"2020-12-31"] for test in (before, after))
        pd.testing.assert_frame_equal(old, new, atol=1e-12, rtol=0)
    assert not np.allclose(before.weights.loc["2021-12-31"], after.weights.loc["2021-12-31"])
    assert "looks ahead" not in warnings_of(before)


SCORED = '[market]\nprices = "prices.csv"\n[backtest]\nwindow = 23\nevery = 6\nposition = 0\n[goal]\nscores = '


def scores_seen(tmp_path, table, entry='{ file = "facts.csv", column = "esg" }'):
    test = backtest(tmp_path, SCORED + entry, monthly(40, assets=3), table)
    return test.choices.xs("equal", level="strategy")["score"].round(9).tolist(), warnings_of(test)


def test_a_score_is_known_once_its_year_is_over_and_it_is_published(tmp_path):
    """The choices are made on 2019-12-31, 2020-06-30 and 2020-12-31."""
    rows = [(name, year, f"{year + 1}-05-15", year - 2000) for name in "AB" for year in (2018, 2019, 2020)]
    table = pd.DataFrame(rows, columns=["ticker", "year", "published", "esg"]).set_index("ticker")
    assert scores_seen(tmp_path, table)[0] == [18, 19, 19]
    assert scores_seen(tmp_path, table.drop(columns="published"))[0] == [19, 19, 20]
    assert scores_seen(tmp_path, table.pivot(columns="year", values="esg"), '"facts.csv"')[0] == [19, 19, 20]
    seen, warnings = scores_seen(tmp_path, table, '{ file = "facts.csv", column = "esg", year = 2020 }')
    assert seen == [20, 20, 20]
    assert "no dates: the scores." in warnings
    with pytest.raises(gp.InputError, match=r"choice of 2020-12-31: facts.csv: No value was known yet.*2021-05-15"):
        scores_seen(tmp_path, table[table["year"] == 2020])


def test_in_python_goals_go_by_date_and_undated_values_are_warned_of():
    dated = run(goal={"2019-06": gp.Goal(1), 2021: gp.Goal(3), pd.Timestamp("2021-01-01"): gp.Goal(2)})
    assert dated.choices.xs("equal", level="strategy")["score"].tolist() == pytest.approx([1, 1, 3])
    assert "looks ahead" not in warnings_of(dated)
    with pytest.warns(gp.InputWarning, match=r"no dates: the scores; the benchmark's weights.*looks ahead"):
        run(goal=gp.Goal([1, 2, 3, 4, 5, 6]), benchmark=gp.Benchmark(weights=[6, 5, 4, 3, 2, 1]))


def test_a_loaded_case_is_read_again_for_each_choice(tmp_path):
    by_path = backtest(tmp_path, CASE + 'prices = "index.csv"', monthly(40, assets=8), facts(1))
    assert gp.backtest(gp.load_case(tmp_path / "case.toml"), tracer="compiled", evaluations=20).returns.equals(
        by_path.returns
    )


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        *((cell, "2024-12-31") for cell in ("2024", "FY2024", "2024.0", "2024-Q4", "202412", "Dec 2024", "12/2024")),
        *((cell, "2024-02-29") for cell in ("2024-02", "Feb-24", "2024年2月")),
        *((cell, "2024-01-01") for cell in ("2024-01-01", "20240101", "1 Jan 2024", "45292", "1704067200")),
        ("2024-W01", "2024-01-07"),
    ],
)
def test_a_period_ends_on_its_last_day(cell, day):
    assert end_of_period(cell, numeric_date(cell) or date_readings(cell)["ymd"]) == datetime.fromisoformat(day)
