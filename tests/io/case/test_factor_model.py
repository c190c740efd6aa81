import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.model.market.market import factors_of
from gasrp_pymoo.model.model import inputs_of, universe_of
from tests import oracle
from tests.backtesting.samples import monthly
from tests.model.market.test_factors import AMONG, COVARIANCE, LOADINGS, MEAN, assert_is_its_factors

CASE = """[market]
mean = { file = "assets.csv", column = "mean" }
[market.factor_model]
loadings = "loadings.csv"
covariance = "factors.csv"
specific_risk = { file = "assets.csv", column = "risk" }
"""
ASSETS = "asset,mean,risk\nD,0.06,0\nA,0.05,0.2\nC,0.09,0.3\nB,0.07,0.15\n"
ROWS = LOADINGS.to_csv(index_label="asset", lineterminator="\n")
TABLES = {"assets": ASSETS, "loadings": ROWS, "factors": AMONG.iloc[::-1, ::-1].to_csv()}


def in_market(line):
    return CASE.replace("[market]\n", f"[market]\n{line}\n")


@pytest.mark.parametrize(
    ("case", "tables"),
    [
        (CASE, {}),
        (CASE, {"loadings": ROWS.replace(",", ";").replace(".", ",")}),
        (CASE, {"loadings": "Exposures as of May\n\n" + LOADINGS.assign(sector="banks").to_csv(index_label="Ticker")}),
        (CASE, {"factors": "factor,market,value\nmarket,0.03,\nvalue,-0.002,0.005\n"}),
        (
            CASE.replace("assets.csv", "loadings.csv"),
            {"loadings": LOADINGS.assign(mean=MEAN, risk=[0.2, 0.15, 0.3, 0]).to_csv()},
        ),
        (
            CASE.replace('"loadings.csv"', '{ file = "loadings.csv", percent = true, rename = { "A.N" = "A" } }'),
            {"loadings": (100 * LOADINGS).rename({"A": "A.N"}).to_csv()},
        ),
        (in_market('drop = ["E", "F"]'), {"loadings": ROWS + "E,1.0,\n", "assets": ASSETS + "F,0.1,-1\n"}),
        (in_market('drop = ["E"]'), {"loadings": ROWS + "E,,\n", "assets": ASSETS + "E,,\n"}),
    ],
)
def test_the_files_join_by_name(load, case, tables):
    market = load(case, **TABLES | tables).model.market
    assert (market.names, market.mean.tolist()) == (tuple("ABCD"), MEAN.tolist())
    np.testing.assert_allclose(market.covariance, COVARIANCE)
    assert factors_of(market).names in (("market", "value"), ("value", "market"))


def test_an_index_leaves_a_yearly_model_whose_files_are_inputs(load, tmp_path):
    model = load(in_market("periods_per_year = 4") + '[benchmark]\nindex = "A"\nrelative = true', **TABLES).model
    less_index = np.eye(4)[1:] - np.eye(4)[0]
    np.testing.assert_allclose(universe_of(model).covariance, 4 * less_index @ COVARIANCE @ less_index.T)
    assert_is_its_factors(model.market)
    assert {path.stem for path in inputs_of(model)} == {"case", *TABLES}


@pytest.mark.parametrize(
    ("case", "tables", "message"),
    [
        (CASE, {"loadings": LOADINGS.T.to_csv()}, "a row for each factor; transpose"),
        (CASE, {"loadings": LOADINGS.stack().to_csv(index_label=["asset", "factor"], header=["x"])}, "pivot"),
        (CASE, {"loadings": ROWS.replace("1.3", "")}, "line 4, column 'market': The loading of C on market is missing"),
        (CASE, {"loadings": ROWS.replace("1.3", "high")}, r"'high' is not a finite number; correct it\."),
        (CASE, {"loadings": ",market\nA,n/a\nB,1\nC,1\nD,1", "factors": ",market\nmarket,0.03"}, "line 2.*of A"),
        (CASE, {"loadings": LOADINGS.to_csv(index=False)}, "rows have no names"),
        (CASE, {"loadings": "asset,market,value\n,0.8,0.3\n,1.0,0.5"}, "No row has both"),
        (CASE, {"loadings": ROWS + "A,1,1\n"}, "'A' is repeated"),
        (CASE, {"loadings": ROWS.replace("value", "market")}, "repeated"),
        (CASE, {"loadings": ROWS.replace("value", "values")}, "no column for value, .* Did you mean 'values'"),
        (CASE, {"loadings": LOADINGS.assign(size=0.5).to_csv()}, "covariance lacks 'size'"),
        (CASE, {"loadings": LOADINGS[:3].to_csv()}, "loadings.csv has no row of loadings for D"),
        (CASE, {"loadings": ROWS + "E,1,1\n"}, "no value for E"),
        (CASE, {"factors": AMONG[:1].to_csv()}, "no row for value; give each factor both"),
        (CASE, {"factors": ",market,value\nmarket,1,0.2\nvalue,0.2,1"}, "correlation matrix"),
        (CASE, {"assets": ASSETS.replace("0.15", "-0.15")}, "negative for B"),
        (
            CASE.replace('"risk"', '"specific_variance"'),
            {"assets": ASSETS.replace("risk", "specific_variance")},
            "roots",
        ),
        (in_market('covariance = "factors.csv"'), {}, "factor_model and covariance"),
        (in_market('prices = "prices.csv"'), {}, "factor_model and prices"),
        (in_market('estimator = "pca"'), {}, "estimator needs prices or returns"),
        (in_market('loadings = "loadings.csv"'), {}, r"belongs in \[market.factor_model\]"),
        (CASE.replace("mean = ", "# "), {}, "factor_model needs mean"),
        (CASE.replace("specific_risk = ", "# "), {}, "has no specific_risk"),
    ],
)
def test_wrong_files_are_refused(load, case, tables, message):
    with pytest.raises(gp.InputError, match=message):
        load(case, **TABLES | tables)


@pytest.mark.parametrize("factors", [",market\nmarket,0.03", "factor,market\nmarket,0.03", "May\n,market\nmarket,0.03"])
def test_one_factor_is_enough(load, factors):
    betas = LOADINGS["market"]
    market = load(CASE, assets=ASSETS, loadings=betas.to_csv(), factors=factors).model.market
    np.testing.assert_allclose(market.covariance, 0.03 * np.outer(betas, betas) + np.diag([0.2, 0.15, 0.3, 0]) ** 2)


def test_a_series_is_read_as_pandas_writes_it(load):
    case = CASE.replace('{ file = "assets.csv", column = "mean" }', '"mean.csv"')
    case += '[[constraints.groups]]\nby = "sectors.csv"\nmax_weight = 0.6'
    tables = {"mean": ",mean\nA,0.05\nB,0.07\nC,0.09\nD,0.06", "sectors": ",sector\nA,oil\nB,oil\nC,gas\nD,gas"}
    model = load(case, **TABLES | tables).model
    assert model.market.mean.tolist() == [0.05, 0.07, 0.09, 0.06]
    assert sorted(universe_of(model).limits.tolist()) == [[0, 0, 1, 1], [1, 1, 0, 0]]


def test_a_case_estimates_components(load):
    case = '[market]\nreturns = "returns.csv"\ncomponents = 2\n'
    market = load(case + 'estimator = "pca"', returns=monthly().to_csv()).model.market
    np.testing.assert_allclose(market.covariance, oracle.principal_covariance(monthly().to_numpy(), 2))
    with pytest.raises(gp.InputError, match=r"\[market\]: components goes with"):
        load(case)


def test_max_deviation_is_read_by_asset(load):
    limits = '[benchmark]\nweights = 1\n[constraints]\nmax_deviation = "limits.csv"'
    model = load(CASE + limits, limits="asset,limit (%)\nD,5\nC,30\nB,25\nA,10", **TABLES).model
    np.testing.assert_allclose(universe_of(model).lower, [0.15, 0, 0, 0.2])
    np.testing.assert_allclose(universe_of(model).upper, [0.35, 0.5, 0.55, 0.3])
    assert universe_of(model).required.tolist() == [True, False, False, True]
