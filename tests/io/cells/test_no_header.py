"""Tables without a row of names, laid out as the literature's data sets are."""

from itertools import pairwise

import numpy as np
import pytest

import gasrp_pymoo as gp

pytestmark = pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")

RETURNS = np.random.default_rng(1).normal(0.002, 0.02, (30, 4)).round(6)
DATES = [f"2023-{month:02}-28" for month in range(1, 13)]


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in (("Assets_Returns", RETURNS), ("Index_Returns", RETURNS.mean(axis=1, keepdims=True))):
        sheet = book.create_sheet(title)
        for row in rows.tolist():
            sheet.append(row)
    book.save(tmp_path / "market.xlsx")
    return tmp_path / "market.xlsx"


def test_a_workbook_of_assets_and_their_index(workbook, load):
    with pytest.raises(gp.InputError, match="header=False"):
        gp.read_returns(workbook, sheet=1)
    with pytest.raises(gp.InputError, match="header = false"):
        load('[market]\nreturns = "market.xlsx"')
    with pytest.raises(gp.InputError, match="Several sheets"):
        gp.read_returns(workbook, header=False)
    entry = '{{ file = "market.xlsx", sheet = "{}_Returns", header = false }}'.format
    model = load(f"[market]\nreturns = {entry('Assets')}\n[benchmark]\nreturns = {entry('Index')}").model
    assert model.names == ("1", "2", "3", "4")
    assert model.market.mean == pytest.approx(RETURNS.mean(axis=0))
    assert gp.efficient_frontier(model).mandate.benchmark_return == pytest.approx(RETURNS.mean())
    short = '[benchmark]\nreturns = { file = "index.csv", header = false }'
    with pytest.raises(gp.InputError, match="It has 29"):
        load(f"[market]\nreturns = {entry('Assets')}\n{short}", index=text(RETURNS[1:, :1]))


@pytest.mark.parametrize(
    "content",
    [
        text(RETURNS[:12]),
        text(RETURNS[:12], "\t"),
        text([["", *row] for row in RETURNS[:12]], "   "),
        text(RETURNS[:12], ";").replace(".", ","),
        "Weekly returns\n" + text(RETURNS[:12]),
        text([date, *row] for date, row in zip(DATES, RETURNS, strict=False)),
        text([date.replace("-", ""), *row] for date, row in zip(DATES, RETURNS, strict=False)),
        text([*row, date] for date, row in zip(DATES, RETURNS, strict=False)),
    ],
    ids=range(8),
)
def test_every_row_is_data_and_the_assets_are_numbered(write, content):
    with pytest.raises(gp.InputError, match="header=False"):
        gp.read_returns(write(content))
    frame = gp.read_returns(write(content), header=False)
    assert list(frame) == ["1", "2", "3", "4"]
    assert frame.to_numpy() == pytest.approx(RETURNS[:12])


def test_an_asset_that_starts_late_or_never_keeps_its_number(write):
    frame = gp.read_prices(write(",,3.5,4\n1.5,,3.25,5\n1.25,,3.5,6\n"), header=False)
    assert frame.loc[:, ["1", "3", "4"]].iloc[-1].tolist() == [1.25, 3.5, 6]


def test_names_are_not_thrown_away(write):
    with pytest.raises(gp.InputError, match="remove header"):
        gp.read_returns(write("A,B,C,D\n" + text(RETURNS)), header=False)


@pytest.mark.parametrize("names", [[], list("WXYZ")])
def test_a_mean_a_covariance_and_scores(load, names):
    def table(rows):
        return text([*names[i : i + 1], *row] for i, row in enumerate(rows))

    mean, covariance = RETURNS.mean(axis=0), np.cov(RETURNS.T)
    tables = {"mean": table(mean[:, None]), "covariance": table(covariance), "scores": table([[40], [10], [30], [20]])}
    case = "[market]\nmean = {}\ncovariance = {}\n[goal]\nscores = {}\n"
    entries = [f'{{ file = "{name}.csv", header = false }}' for name in tables]
    read = load(case.format(*entries), **tables)
    assert read.model.names == tuple(names or "1234")
    assert read.model.market.mean == pytest.approx(mean)
    assert read.model.market.covariance == pytest.approx(covariance)
    assert read.goal.scores_for(read.model.names).tolist() == [40, 10, 30, 20]
    for place, name in enumerate(tables):
        with pytest.raises(gp.InputError, match="header = false"):
            load(case.format(*entries[:place], f'"{name}.csv"', *entries[place + 1 :]))


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (gp.read_scores, '55\n""\n70\n80\n', "line 2: This row is empty"),
        (gp.read_scores, "\n55\n70\n80\n", "line 1: This row is empty"),
        (gp.read_scores, "0.5,1.5\n\n0.25,2.5\n", "line 2: This row is empty"),
        (gp.read_scores, "55,70,80\n", "a row for each"),
        (gp.read_returns, "0,0089\n-0,012\n", "one number or two"),
        (gp.read_returns, "0,1,2,3\n" + text(RETURNS), "remove header"),
        (gp.read_returns, "0.1,0.2\n#DIV/0!,0.3\n", "line 2: '#DIV/0!' is no number"),
        (gp.read_prices, text([a, 1.5, b, 2.5] for a, b in pairwise(DATES)), "Columns 1, 3 hold dates"),
        (gp.read_scores, "about 61\n72\n40\n", "line 1: 'about' is no number"),
        (gp.read_scores, "0.5,1.5\n#DIV/0!,2.5\n0.25,3.5\n", "line 2: '#DIV/0!' is no number"),
        (gp.read_scores, "A,#DIV/0!\nB,2.5\nC,3.5\n", "line 1: .* if not, correct the row"),
    ],
    ids=range(11),
)
def test_what_is_in_doubt_is_refused(write, read, content, message):
    with pytest.raises(gp.InputError, match=message):
        read(write(content), header=False)


BARE = '{ file = "values.csv", header = false }'
MARKET = '[market]\nreturns = { file = "market.csv", header = false }\nperiods_per_year = 52\n'


@pytest.mark.parametrize(
    "entry", ['[goal]\nunscored = "worst"\nscores', "[rebalance]\nholdings", "[benchmark]\nweights"]
)
@pytest.mark.parametrize("rows", [3, 5])
def test_values_by_place_need_a_row_for_each_asset(load, entry, rows):
    with pytest.raises(gp.InputError, match=f"has {rows} rows and no names, but the market has 4"):
        load(f"{MARKET}{entry} = {BARE}", market=text(RETURNS), values="0.2\n" * rows)


def test_a_dropped_asset_keeps_its_row_and_a_lost_column_is_noticed(load):
    scores = {"values": "10\n20\n30\n40\n"}
    case = load(f'{MARKET}drop = ["2"]\n[goal]\nscores = {BARE}', market=text(RETURNS), **scores)
    assert case.goal.scores_for(case.model.names).tolist() == [10, 30, 40]
    with pytest.raises(gp.InputError, match="first or last column is empty"):
        load(f"{MARKET}[goal]\nscores = {BARE}", market=text(["", *row[1:]] for row in RETURNS), **scores)


def test_a_first_column_of_whole_numbers(write):
    table = write("2,12.5\n1,13.5\n3,11.5\n")
    assert gp.read_scores(table, header=False, column="1").to_dict() == {"1": 2, "2": 1, "3": 3}
    with pytest.warns(gp.InputWarning, match="starts with 2, for the assets' names"):
        assert gp.read_scores(table, header=False).to_dict() == {"2": 12.5, "1": 13.5, "3": 11.5}


@pytest.mark.parametrize("content", ["AAA\nBB\nNA\nB\n", "W,AAA\nX,BB\nY,NR\nZ,B\n"])
def test_ratings_may_have_a_gap(write, content):
    best, second, gap, worst = gp.read_scores(write(content), header=False)
    assert best > second > worst
    assert np.isnan(gap)


def test_the_remedies_for_those_work(write):
    assert gp.read_returns(write("0,0089\n-0,012\n"), header=False, decimal=",")["1"].tolist() == [0.0089, -0.012]
    assert gp.read_scores(write("7203,55\n6758,70\n"), header=False, decimal=".").to_dict() == {"7203": 55, "6758": 70}
    assert list(gp.read_scores(write("7203,55\n130A,70\n6758,60\n"), header=False).index) == ["7203", "130A", "6758"]
    assert gp.read_scores(write("NA\n55\nNA\n80\n"), header=False).dropna().to_dict() == {"2": 55, "4": 80}


def test_numbers_that_are_taken_for_dates_are_warned_of(write):
    with pytest.warns(gp.InputWarning, match="Took column 1, which starts with 40000, for the dates"):
        gp.read_prices(write(text([40000 + 7 * i, 1.5 + i] for i in range(12))), header=False)
