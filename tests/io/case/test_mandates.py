"""Groups, exposures, the benchmark and the holdings of a case file."""

import runpy

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.model.benchmark import moments_of
from gasrp_pymoo.model.model import settings_of, universe_of

PRICES = (
    "date,A,B,C,Index\n2024-01-31,10,20,30,100\n2024-02-29,11,19,31,103\n2024-03-31,12,21,29,104\n"
    "2024-04-30,11,22,33,108\n2024-05-31,13,21,32,107\n2024-06-30,14,23,35,113\n"
)
FACTS = "ticker,sector,carbon,cap,esg\nC,Banks,10,100,5\nb,Energy,300,300,2\nA,banks ,50,600,7\nZ,Mining,900,50,1\n"
MARKET = '[market]\nprices = "p.csv"\ndrop = ["Index"]\n'
WITH_INDEX = '[market]\nprices = "p.csv"\n[benchmark]\nindex = "Index"\nrelative = true\n'
BY_SECTOR = '[[constraints.groups]]\nby = { file = "f.csv", column = "sector" }\nmax_weight = 0.9\n'
CARBON = '[[constraints.exposures]]\nvalues = { file = "f.csv", column = "carbon" }\n'
HELD = '[rebalance]\nholdings = "h.csv"\n'


def subjects(case):
    return {each.name: each for setting in settings_of(case.model) for each in setting.subjects}


@pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")
@pytest.mark.parametrize("name", ["port2_classes", "sp90_mandate", "sp90_tracking", "sp90_rebalance", "indtrack1"])
def test_the_shared_mandates_mean_what_the_checker_takes_them_to(shared, name):
    path = shared / "cases" / f"{name}.toml"
    model, theirs = gp.load_case(path).model, runpy.run_path(str(shared / "check_result.py"))["Case"](path)
    universe = universe_of(model)
    assert list(model.names) == theirs.names
    assert universe.covariance == pytest.approx(theirs.covariance, abs=1e-14)
    assert universe.mean + universe.costs @ universe.holdings == pytest.approx(theirs.mean, abs=1e-14)
    assert (universe.holdings.tolist(), universe.costs.tolist()) == (theirs.holdings.tolist(), theirs.cost.tolist())
    for x in np.random.default_rng(1).dirichlet(np.full(len(model.names), 0.3), 200):
        totals = universe.limits @ x
        broken = sum(not least <= row @ x <= most for row, least, most in theirs.weight_rows)
        assert ((totals < universe.floors) | (totals > universe.ceilings)).sum() == broken


def test_labels_and_values_join_by_name_and_take_their_headings(load):
    benchmark = '[benchmark]\nweights = { file = "f.csv", column = "cap" }\n'
    found = subjects(load(MARKET + benchmark + BY_SECTOR + CARBON + "max_ratio = 0.5", p=PRICES, f=FACTS))
    assert {name: each.coefficients.tolist() for name, each in found.items()} == {
        "banks": [1, 0, 1],
        "Energy": [0, 1, 0],
        "carbon": [50, 300, 10],
    }
    assert (found["Energy"].partition, found["Energy"].benchmark, found["carbon"].benchmark) == ("sector", 0.3, 121)


def test_labels_and_values_take_the_options_of_scores(load):
    facts = "id;year;sector;risk\nA.O;2022;X;Poor\nA.O;2023;Y;Good\nB.O;2022;Y;Good\nC.O;2022;tbd;Fair\n"
    options = "file = \"f.csv\", rename = '(.+)\\.O', year = 2022"
    text = f'[[constraints.groups]]\nby = {{ {options}, column = "sector", missing = ["tbd"], default = "other" }}\n'
    text += "max_assets = 1\n[[constraints.exposures]]\n"
    text += f'values = {{ {options}, scale = ["Poor", "Fair", "Good"] }}\nmin = 2'
    case = load(MARKET + text, p=PRICES, f=facts)
    found = {name: each.coefficients.tolist() for name, each in subjects(case).items()}
    assert found == {"X": [1, 0, 0], "Y": [0, 1, 0], "other": [0, 0, 1], "risk": [1, 3, 2]}
    assert any("default sector, other, to 1 asset: C" in note.text for note in case.notes)


def test_a_file_of_holdings_lists_only_what_is_held(load):
    case = load(MARKET + HELD, p=PRICES, h="Asset,Weight (%)\nc,60\nA,30\nSOLD,0\nTotal,90\n")
    assert universe_of(case.model).holdings.tolist() == [0.3, 0, 0.6]
    assert any("1 asset that the file does not list as not held" in note.text for note in case.notes)


@pytest.mark.parametrize(
    ("text", "tables", "message"),
    [
        (MARKET + BY_SECTOR, {"f": FACTS.replace("Energy", "")}, "column 'sector'.*no label for 1 asset: B.*default"),
        (MARKET + BY_SECTOR, {"f": FACTS.replace("b,", "B.O,")}, "no label for 1 asset: B.*rename"),
        (MARKET + CARBON + "max = 99", {"f": FACTS.replace("Energy,300", "Energy,n/a")}, "no value for 1 asset: B"),
        (MARKET + '[benchmark]\nweights = "f.csv"', {"f": "asset,w\nA,1\nC,2\n"}, "no value for 1 asset: B"),
        (MARKET + CARBON + "max_ratio = 0.5", {}, "relative to the benchmark's weights"),
        (MARKET + '[[constraints.groups]]\nby = "sector"\nmax_assets = 1', {}, "name a table and its column"),
        (MARKET + "[[constraints.exposures]]\nmax = 1", {}, "exposure 1 has no values"),
        (MARKET + HELD, {"h": "asset,weight\nA,0.5\nZ,0.2\n"}, "Z is held, but not in the market"),
        (MARKET + HELD, {"h": "asset,weight\nA,0.5\nIndex,0.2\n"}, "Index is held, but not in the market"),
        (MARKET + HELD, {"h": "asset,weight\nA,0.2\nB,0.1\nA,0.2\n"}, "'A' is repeated"),
        (MARKET + HELD, {"h": "asset,weight\nA,0.5\nB,\nC,0.1\n"}, "no value for 1 asset: B"),
        (MARKET + HELD, {"h": "asset,weight\nA,0.5\nB,0.6\n"}, "holdings sum to 1.1"),
        (
            MARKET + "[rebalance]\nholdings = { default = 0, assets = { Index = 0.1 } }",
            {},
            "Index, which the market dropped",
        ),
        (MARKET + "[rebalance]\nholdings = { assets = { A = 0.1 } }", {}, "no value for B, C.*default of 0"),
        (MARKET + "[rebalance]\ncost = 0.01", {}, "has no holdings"),
        (MARKET + "[benchmark]\nrelative = true", {}, "one of weights, index, prices and returns"),
        (MARKET + '[benchmark]\nindex = "Index"', {}, r"named in \[market\] drop"),
        (WITH_INDEX.replace('"Index"', '"Indx"'), {}, "Did you mean 'Index'"),
        (MARKET + '[benchmark]\nprices = "p.csv"', {}, "one series, but the file has A, B, C, Index.*column"),
        (MARKET + '[benchmark]\nprices = "i.csv"', {"i": "date,X\n2020-01-31,1\n2020-02-29,2\n"}, "has 0 returns"),
    ],
)
def test_what_is_missing_or_outside_the_market_is_named(load, text, tables, message):
    with pytest.raises(gp.InputError, match=message):
        load(text, **{"p": PRICES, "f": FACTS} | tables)


def test_an_index_needs_no_score_label_or_history(load):
    gapped = PRICES.replace(",104", ",")
    goal = '[goal]\nscores = { file = "f.csv", column = "esg" }\nunscored = "exclude"\n'
    text = WITH_INDEX.replace("[benchmark]", "min_history = 1\n[benchmark]") + goal + BY_SECTOR
    case, alone = load(text, p=gapped, f=FACTS), load(MARKET, p=PRICES).model.market
    assert case.model.names == ("A", "B", "C")
    assert (case.model.market.covariance == alone.covariance).all()
    assert not any(note.kind == "dropped" for note in case.notes)
    assert any("has 3 of the market's 5 returns" in note.text for note in case.notes)


def test_an_index_among_given_moments(load):
    tables = {"m": "asset,mean\nA,0.1\nI,0.05\nB,0.2\n", "c": ",A,I,B\nA,4,1,0\nI,1,2,1\nB,0,1,9\n"}
    text = '[market]\nmean = "m.csv"\ncovariance = "c.csv"\n[benchmark]\nindex = "I"\nrelative = true\n'
    universe = universe_of(load(text + "[goal]\nscores = { assets = { A = 1, B = 2 } }", **tables).model)
    assert universe.mean == pytest.approx([0.05, 0.15])
    assert universe.covariance.tolist() == [[4, 0], [0, 9]]


@pytest.mark.parametrize("what", ["prices", "returns"])
def test_a_series_in_a_file_of_its_own_is_the_same_index(load, what):
    levels = np.array([100, 103, 104, 108, 107, 113])
    days = ["2024-01-31", "2024-02-29", "2024-03-28", "2024-04-30", "2024-05-31", "2024-06-28"]  # last trading days
    rows = (
        zip(days, levels, strict=True) if what == "prices" else zip(days[1:], levels[1:] / levels[:-1] - 1, strict=True)
    )
    series = "date,SPX\n" + "".join(f"{day},{value}\n" for day, value in rows)
    own = moments_of(load(MARKET + f'[benchmark]\n{what} = "i.csv"', p=PRICES, i=series).model.benchmark)
    inside = moments_of(load(WITH_INDEX).model.benchmark)
    assert (own.mean, own.variance, *own.covariances) == pytest.approx(
        (inside.mean, inside.variance, *inside.covariances)
    )


@pytest.mark.parametrize(("start", "end"), [("2024-02-29", "2024-05-31"), ('"2024-02"', '"2024-05"')])
def test_start_and_end_choose_the_period(load, start, end):
    market = load(MARKET + f"start = {start}\nend = {end}", p=PRICES).model.market
    assert market.mean[0] == pytest.approx(np.mean([12 / 11, 11 / 12, 13 / 11]) - 1)


@pytest.mark.parametrize(
    ("line", "message"), [("start = 2025", "runs from 2024-01-31 to 2024-06-30"), ('end = "1/2/2024"', "give a day")]
)
def test_a_wrong_period_is_refused(load, line, message):
    with pytest.raises(gp.InputError, match=message):
        load(MARKET + line, p=PRICES)


@pytest.mark.parametrize(
    ("rename", "kinds"),
    [('{ X = "Y" }', ["warning"]), ("'(.+)_US'", ["warning"]), ('{ A = "D", X = "Y" }', ["read"]), ('{ A = "D" }', [])],
)
def test_a_rename_that_matches_nothing_is_told(load, rename, kinds):
    case = load(f'[market]\nprices = {{ file = "p.csv", rename = {rename} }}', p=PRICES)
    assert [note.kind for note in case.notes if "rename" in note.text] == kinds


@pytest.mark.parametrize(("labels", "warned"), [(("Health Care", "Health-Care"), True), (("A+", "A-"), False)])
def test_labels_that_differ_in_punctuation_alone_are_warned_of(load, labels, warned):
    case = load(MARKET + BY_SECTOR, p=PRICES, f="ticker,sector\nA,{}\nB,{}\nC,Energy\n".format(*labels))
    assert any("make different groups" in note.text for note in case.notes) == warned
