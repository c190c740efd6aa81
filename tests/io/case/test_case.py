import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.case.demo import demo_files

PRICES = "Date,A,BRK.B,Nestlé\n2024-01-10,10,20,40\n2024-01-11,11,19,42\n2024-01-12,12,21,41\n2024-01-15,11,22,44\n"
MARKET = '[market]\nprices = "p.csv"\n'
MOMENTS = '[market]\nmean = "m.csv"\ncovariance = "c.csv"\n'
MEANS = "asset,mean\nb,0.2\nA,0.1\n"
COVARIANCE = ",A,B\nA,4,1\nB,1,9\n"


def notes(case, kind):
    return " ".join(note.text for note in case.notes if note.kind == kind)


def test_the_demo_is_its_own_template(write):
    files = demo_files()
    assert "reconstruction" in files["case.toml"]
    paths = {name: write(text, name) for name, text in files.items()}
    case = pickle.loads(pickle.dumps(gp.load_case(paths["case.toml"])))
    assets = pd.read_csv(paths["assets.csv"], index_col=0)
    np.testing.assert_allclose(case.model.market.mean, assets["mean"])
    np.testing.assert_allclose(case.model.market.covariance, pd.read_csv(paths["covariance.csv"], index_col=0))
    np.testing.assert_allclose(case.goal.degrees_for(case.model.names), assets["responsibility"])
    assert case.model.constraints.max_weight == assets["max_weight"].to_dict()
    assert case.notes == gp.demo_case().notes
    assert case.preferences.target_risk == 1.98


@pytest.mark.filterwarnings("ignore::gasrp_pymoo.errors.InputWarning")
@pytest.mark.parametrize("name", ["sp500_esg", "nasdaq2196", "sp476_k10"])
def test_real_histories_agree_with_pandas(shared, name):
    path = shared / "cases" / f"{name}.toml"
    spec = tomllib.loads(path.read_text())["market"]
    table = pd.read_csv(path.parent / spec.get("prices", spec.get("returns")), index_col=0, keep_default_na=False)
    returns, periods = table.pct_change().iloc[1:] if "prices" in spec else table, spec.get("periods_per_year", 1)
    market = gp.load_case(path).model.market
    assert market.names == tuple(table)
    np.testing.assert_allclose(market.mean, returns.mean() * periods, atol=1e-14)
    np.testing.assert_allclose(market.covariance, np.cov(returns.to_numpy().T) * periods, atol=1e-14)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_case_files_as_windows_saves_them(load, encoding):
    text = f"# Café\n{MARKET}[constraints]\nmin_weight\xa0= 0.1\nrequire = [“nestlé”]\n".replace("\n", "\r\n")
    model = load(text.encode(encoding), p=PRICES).model
    assert model.is_feasible([[0, 0, 1], [1, 1, 0]]).tolist() == [True, False]


@pytest.mark.parametrize("path", [r'"data\prices.csv"', r'"data\new.csv"', r'"data\\new.csv"', r"'data\new.csv'"])
def test_backslashes_in_paths(load, write, path):
    write(PRICES, "data/prices.csv")
    write(PRICES, "data/new.csv")
    assert load(f"[market]\nprices = {path}").model.names == ("A", "BRK.B", "Nestlé")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("[markets]", "Did you mean 'market'"),
        ("[constraints]", r"no \[market\]"),
        ("market = 3", "give a table"),
        ("[market]", "no source"),
        (MARKET + 'returns = "p.csv"', "prices and returns"),
        (MARKET + 'covariance = "p.csv"', "covariance needs mean"),
        (MARKET + "periods_per_yr = 12", "Did you mean 'periods_per_year'"),
        (MARKET + "periods_per_year = 0", "above zero"),
        (
            MARKET
            + '[goal.funds]\nscreens = "p.csv"\nquality = "p.csv"\nholdings = { file = "p.csv", ignore = ["A"] }',
            "'ignore' in goal.funds.holdings.*remove it",
        ),
        (MARKET + "max_assets = 2", r"belongs in \[constraints\]"),
        (MARKET + 'decimal = ","', "beside a file's name"),
        (MARKET + 'estimator = "shrunk"', "sample, ledoit_wolf"),
        (MARKET + 'drop = ["Nestle"]', "Did you mean 'Nestlé'"),
        ("[market]\nprices = 3", "not a path"),
        ('[market]\nprices = { file = "p.csv", shet = 1 }', "Did you mean 'sheet'"),
        ('[market]\nprices = { file = "p.csv", encoding = "klingon" }', "encoding is 'klingon'"),
        (MARKET + "[constraints]\nmax_weight = 10", "for 10% write 0.1"),
        (MARKET + "[constraints]\nmax_weight = 10%", "line 4.*0.1 for 10%"),
        (MARKET + "[constraints]\nmax_weight = 0,5", "line 4.*decimal point"),
        (MARKET + "[constraints]\nmax_weight = [1, 1, 1]", "join by name"),
        (MARKET + "[constraints]\nmax_weight = { default = 1, asset = { A = 1 } }", "Did you mean 'assets'"),
        (MARKET + "[constraints]\nmax_weight = { default = 1, assets = { Z = 1 } }", "'Z', which is not in"),
        (MARKET + '[constraints]\nmax_assets = "2"', "not text in quotes"),
        (MARKET + "[constraints]\nmax_assets = 2\nmax_weight = 0.4", "No portfolio"),
        (MARKET + '[constraints.groups]\nassets = ["A"]', "double brackets"),
        (MARKET + "[[constraints.groups]]\nmax_assets = 1", "group 1: A group takes either assets"),
        (MARKET + 'drop = ["A"]\n[constraints]\nrequire = ["A"]', "was dropped"),
        (MARKET + "[goal]\nweight = 0.5", "Give either scores"),
        (MARKET + "[goal]\nscores = 1\nweight = 80", "for 80% write 0.8"),
        (MARKET + '[goal]\nscores = 1\nlower_is_better = "false"', "true or false"),
        (MARKET + "[preferences]\nrisk_tolerance = 1", "no target"),
    ],
)
def test_mistakes_name_the_case_file(load, text, message):
    with pytest.raises(gp.InputError, match=rf"case\.toml.*{message}"):
        load(text, p=PRICES)


def test_a_missing_file_suggests_the_nearest(load):
    with pytest.raises(gp.InputError, match=r"^price\.csv: .*Did you mean 'prices.csv'"):
        load('[market]\nprices = "price.csv"', prices=PRICES)


def test_the_remedy_for_an_ambiguous_file_works_as_printed(load):
    prices = "Date,A\n01/02/2024,1\n01/03/2024,1.1\n01/04/2024,1.2"
    with pytest.raises(gp.InputError, match="date_order") as caught:
        load(MARKET, p=prices)
    entry = str(caught.value).partition("as in ")[2].rstrip(".")
    assert "2024-02-01 to 2024-04-01" in notes(load(f"[market]\nprices = {entry}"), "read")


def test_bounds_by_name(load):
    def bounds(entry, **tables):
        return load(f"{MARKET}[constraints]\nmax_weight = {entry}", p=PRICES, **tables).model.constraints.max_weight

    assert bounds("{ default = 0.5, assets = { BRK.B = 0.1 } }") == {"default": 0.5, "assets": {"BRK.B": 0.1}}
    table = "name,Max weight{}\nNESTLÉ,60\nZ,1\na,50\nbrk.b,10"
    expected = {"A": 0.5, "BRK.B": 0.1, "Nestlé": 0.6}
    assert bounds('{ file = "b.csv", column = "max_weight" }', b=table.format(" (%)")) == expected
    assert bounds('{ file = "b.csv", percent = true }', b=table.format("")) == expected
    with pytest.raises(gp.InputError, match=r"b\.csv, line 4, column 'Max weight': A has 50.*percent = true"):
        bounds('"b.csv"')


def test_short_histories_are_named_with_the_key_that_drops_them(load, write):
    frame = pd.DataFrame({"A": np.linspace(10, 12, 20), "B": np.linspace(9, 8, 20), "NEW": [np.nan] * 15 + [5.0] * 5})
    write(frame.set_axis(pd.date_range("2024-01-01", periods=20)).to_csv(), "p.csv")
    with pytest.warns(gp.InputWarning, match=r"NEW \(5\): min_history = 0.26 drops them and keeps 20 dates"):
        case = gp.load_case(write(MARKET, "case.toml"))
    assert "Dropped 15 of 20 dates" in notes(case, "dropped")
    assert set(case.model.market.notes) <= set(case.notes)
    for key in ("min_history = 0.26", 'drop = ["new"]'):
        case = load(f'{MARKET}{key}\n[constraints]\nexclude = ["NEW"]')
        assert case.model.names == ("A", "B")
        np.testing.assert_allclose(case.model.market.mean, frame[["A", "B"]].pct_change().mean())


def test_an_asset_that_is_dropped_may_have_a_price_of_zero(load):
    assert load(MARKET + 'drop = ["A"]', p=PRICES.replace(",11,", ",0,")).model.names == ("BRK.B", "Nestlé")


def test_entries_of_a_list_have_their_own_options(load):
    one = "Date,Close\n01/02/2024,1\n02/02/2024,1.1\n05/02/2024,1.21"
    case = load('[market.prices]\nfile = ["x.csv", { file = "x.csv", name = "Y" }]\ndate_order = "dmy"', x=one)
    assert case.model.names == ("x", "Y")
    np.testing.assert_allclose(case.model.market.mean, 0.1)


@pytest.mark.parametrize(
    "covariance",
    [
        COVARIANCE,
        "asset,A,B\nb,1,9\na,4,1",
        "Covariances\n\n;A;B\nA;4,0;1,0\nB;1,0;9,0\nTotal;5,0;10,0",
        ",A,B\nA,4,\nB,1,9",
        "A,B\nA,4,1\nB,1,9",
        "A,B\n4,1\n1,9",
    ],
)
def test_mean_and_covariance(load, covariance):
    market = load(MOMENTS + "periods_per_year = 2", m=MEANS, c=covariance).model.market
    assert (market.names, market.mean.tolist()) == (("A", "B"), [0.2, 0.4])
    assert market.covariance.tolist() == [[8, 2], [2, 18]]


def test_assets_named_by_numbers(load):
    case = MOMENTS.replace('"m.csv"', '{ file = "m.csv", column = "mean" }')
    market = load(case, m="rank,asset,mean\n1,2,0.2\n2,1,0.1", c=",1,2\n1,2,1\n2,1,3").model.market
    assert (market.mean.tolist(), market.covariance.tolist()) == ([0.1, 0.2], [[2, 1], [1, 3]])


@pytest.mark.parametrize(
    ("means", "covariance", "message"),
    [
        (MEANS, ",A,B\nA,4,1\nB,2,9", "c.csv: .*not symmetric: row A, column B"),
        (MEANS, ",A,B\nA,4,7\nB,7,9", "c.csv: .*indefinite.*A and B"),
        (MEANS, ",A,B\nA,4,1\nC,1,9", "c.csv: .*no row for B"),
        (MEANS, ",A,B\nA,,1\nB,1,9", "c.csv, line 2, column 'A'"),
        (MEANS + "B,0.3", COVARIANCE, "m.csv, line 4: 'B' is repeated, from line 2"),
        (MEANS + "C,0.3", COVARIANCE, "m.csv: c.csv has no covariance for C"),
        ("asset,mean\nA,0.1\nC,0.1", COVARIANCE, "m.csv, column 'mean': There is no value for B"),
    ],
)
def test_bad_moments(load, means, covariance, message):
    with pytest.raises(gp.InputError, match=message):
        load(MOMENTS, m=means, c=covariance)


def test_drop_settles_an_asset_that_one_table_lacks(load):
    market = load(MOMENTS + 'drop = ["A", "C"]', m="asset,mean\nC,0.3\nB,0.2", c=COVARIANCE).model.market
    assert (market.names, market.mean.tolist(), market.covariance.tolist()) == (("B",), [0.2], [[9]])


ORLIB = " 2\n .01 .2\n -.02 .3\n 1 1 1.000000\n 1 2 .5\n 2 2 1.000000\n"


@pytest.mark.parametrize("text", [ORLIB, "A market\n" + ORLIB.replace(" .", "\t0,"), " ".join(ORLIB.split())])
def test_orlib(load, text):
    market = load('market.orlib = "o.csv"', o=text).model.market
    assert (market.names, market.mean.tolist()) == (("1", "2"), [0.01, -0.02])
    np.testing.assert_allclose(market.covariance, [[0.04, 0.03], [0.03, 0.09]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 1 2 .5\n", "", "1 and 2 is missing"),
        ("1 2 .5", "1 3 .5", "line 5.*not two of the assets"),
        ("1 2 .5", "1 2 1.5", "line 5.*cannot be the correlation"),
        ("1 2 .5", "1 2 .5\n2 1 .4", "line 5.*two different"),
        (".3", "-.3", "line 3.*negative"),
        (".3", "nan", "line 3.*not a number"),
        (" .3", "", "do not fit 2 assets"),
    ],
)
def test_bad_orlib(load, old, new, message):
    with pytest.raises(gp.InputError, match=message):
        load('market.orlib = "o.csv"', o=ORLIB.replace(old, new))


def test_the_manual_has_every_key(pytestconfig):
    manual = (pytestconfig.rootpath / "docs" / "case-file.md").read_text(encoding="utf-8")
    keys = {key for section in case_keys.SECTIONS.values() for key in section}
    keys |= {*case_keys.GROUP, *case_keys.FUNDS, *case_keys.RETURNS, *case_keys.SCORES}
    assert {key for key in keys if f"`{key}`" not in manual} == set()
