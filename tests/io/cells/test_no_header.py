"""Tables without a row of names, laid out as the literature's data sets are."""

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
