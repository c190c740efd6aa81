"""Score tables, and the fund model from files."""

import numpy as np
import pytest

import gasrp_pymoo as gp

PRICES = "Date,NA,0700,Big Co\n2024-01-10,10,20,40\n2024-01-11,11,19,42\n2024-01-12,12,21,41\n2024-01-15,11,22,44\n"
CASE = '[market]\nprices = "p.csv"\n[goal]\n'
SCORED = CASE + 'scores = { file = "s.csv", column = "score" }\n'
SCORES = "ticker,score\nbigco,3\n0700,-1.5\nOther,oops\nna,2\n"


def scores(case):
    return dict(zip(case.model.names, case.goal.scores_for(case.model.names).tolist(), strict=True))


@pytest.mark.parametrize(
    "table",
    [
        SCORES,
        "Score;Name;Symbol\n3;x;Big Co\n-1,5;y;0700\n2;z;NA",
        "ESG scores\nYear,2024\n\nticker,Score \n,points\nBig Co,3\n0700,-1.5\nNA,2\nAverage,1.2\nSource: ours",
        'ticker,note,score\nBig Co,"two\nlines, quoted",3\n="0700",,-1.5\nNA,,2',
        "ticker,name,score\nBig Co,Газпром,3\n0700,,-1.5\nNA,,2".encode("cp1251"),
    ],
)
def test_scores_join_by_name(load, table):
    case = load(SCORED, p=PRICES, s=table)
    assert scores(case) == {"NA": 2, "0700": -1.5, "Big Co": 3}
    assert case.preferences is None


def test_grades_and_intervals(load):
    grades = "ticker,low,high\nNA,C,CCC\n0700,aa,AAA\nBig Co,BB,BB"
    assert list(scores(load(CASE + 'scores = "s.csv"', p=PRICES, s=grades)).values()) == [2, 8.5, 5]
    intervals = "ticker,from,to\nNA,0.2,0.4\n0700,0,1\nBig Co,2,2"
    case = load(CASE + 'scores = { file = "s.csv", low = "from", high = "to" }', s=intervals)
    assert list(scores(case).values()) == pytest.approx([0.3, 0.5, 2])
    case = load(CASE + 'scores = { default = "B", assets = { NA = ["A", "AAA"] } }')
    assert list(scores(case).values()) == [8, 4, 4]


@pytest.mark.parametrize(
    ("case", "table", "message"),
    [
        (SCORED, SCORES.replace("0700", "700"), r"no score for 1 asset: 0700\. If '700' is '0700'.*unscored"),
        (SCORED, SCORES + "NA,4", "line 6: 'NA' is repeated, from line 5"),
        (SCORED, SCORES.replace("-1.5", "-1,5"), "line 3: The line has 3 cells"),
        (SCORED, SCORES.replace("-1.5", "high"), "line 3, column 'score': 'high'"),
        (SCORED, SCORES.replace("score", "scores"), "Did you mean 'scores'"),
        (SCORED, "ticker,score,score\nNA,1,2\n0700,1,2", "both headed 'score'"),
        (SCORED, "ticker,score,\nNA,1,5\n0700,2,5", "line 2: The line has 3 cells"),
        (CASE + 'scores = "s.csv"', "NA,1\n0700,2\nBig Co,3", "add a header"),
        (SCORED, "ticker,score\nX,1\nY,2", "None of the assets"),
        (SCORED, "ticker,score\nNA,F\n0700,B\nBig Co,C", r"line 2.*'F' is not one of the grades"),
        (SCORED + "lower_is_better = true", "ticker,score\nNA,A\n0700,B\nBig Co,C", "favour the worst"),
        (CASE + 'scores = "s.csv"', "ticker,e,s\nNA,1,2\n0700,1,2", "Any of 'e', 's'.*column ="),
        (CASE + 'scores = "s.csv"', "ticker,low,high\nNA,1,2\n0700,3,2", "line 3.*no interval"),
    ],
)
def test_bad_scores(load, case, table, message):
    with pytest.raises(gp.InputError, match=message):
        load(case, p=PRICES, s=table)


def test_assets_without_a_score(load):
    table, gapped = SCORES.replace("na,2", "na,n/a"), PRICES.replace("11,11,", "11,,")
    case = load(SCORED + 'unscored = "exclude"', p=gapped, s=table)
    assert scores(case) == {"0700": -1.5, "Big Co": 3}
    assert case.model.market.mean[0] == pytest.approx(np.mean([19 / 20, 21 / 19, 22 / 21]) - 1)
    assert any("without a score: NA" in note.text for note in case.notes)
    assert scores(load(SCORED + 'unscored = "worst"'))["NA"] == -1.5
    assert scores(load(SCORED + 'unscored = "worst"\nlower_is_better = true'))["NA"] == 3
    assert "NA" not in scores(load(SCORED + '[constraints]\nexclude = ["na"]'))


def test_read_scores(write):
    found = gp.read_scores(write("Rank,Ticker,ESG\n1,NA,12.5\n2,0700,\n3,TRUE,-999\n,Total,12.5"), column="esg")
    assert list(found.index) == ["NA", "0700", "TRUE"]
    np.testing.assert_array_equal(found, [12.5, np.nan, np.nan])


FUNDS = CASE + '[goal.funds]\nscreens = "s.csv"\nholdings = "h.csv"\nquality = "q.csv"'
SCREENS = "firm,air_low,air_high,Waste low,Waste high\nX,0.2,0.4,0.1,0.5\nY,0.6,0.9,0,0.3"
HOLDINGS = "fund,firm,weight\nNA,X,0.5\nna,y,0.5\n0700,Y,0.9\nBig Co,X,1"
QUALITY = "fund,low,high\nBig Co,0,0\nNA,0.2,0.4\n0700,0.5,1"


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"s": "screen,firm,low,high\nair,X,0.2,0.4\nwaste,X,0.1,0.5\nair,Y,0.6,0.9\nwaste,Y,0,0.3"},
        {"h": "fund,X,Y\nNA,50%,50%\n0700,,90%\nBig Co,100%,0"},
        {"h": "firm,NA,0700,Big Co\nX,0.5,0,1\nY,0.5,0.9,0"},
        {"h": "Company,Fund,Weight (%)\nX,NA,50\nY,NA,50\nY,0700,90\nX,Big Co,100"},
    ],
)
def test_the_fund_model(load, tables):
    case = load(FUNDS, p=PRICES, **{"s": SCREENS, "h": HOLDINGS, "q": QUALITY} | tables)
    # The firms' intervals are X = [0.3, 0.9] and Y = [0.6, 1.2].
    expected = {"NA": (0.2 * 0.45 + 0.4 * 1.05) / 2, "0700": (0.5 * 0.54 + 1.08) / 2, "Big Co": 0}
    assert scores(case) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"s": SCREENS.replace("0.9", "9")}, r"s\.csv, line 3, column 'air_high'"),
        ({"s": SCREENS.replace("air_high", "water_high")}, "needs a low and a high"),
        ({"h": HOLDINGS.replace("X,1", "X,10")}, r"h\.csv, line 5.*correct it"),
        ({"h": HOLDINGS.replace("0.", "").replace("X,1", "X,10")}, r"h\.csv, line 2.*percent = true"),
        ({"h": HOLDINGS.replace("X,1", "Z,1")}, "Big Co holds Z"),
        ({"h": HOLDINGS + "\nNA,x,0.1"}, "line 6.*repeated, from line 2"),
        ({"h": HOLDINGS + "\n0700,X,0.5"}, "0700 sum to 1.4"),
        ({"h": HOLDINGS.replace("\nBig Co,X,1", "")}, "no score for 1 asset: Big Co"),
        ({"q": QUALITY.replace("Big Co,0,0\n", "")}, "no weight for Big Co"),
    ],
)
def test_bad_fund_tables(load, tables, message):
    with pytest.raises(gp.InputError, match=message):
        load(FUNDS, p=PRICES, **{"s": SCREENS, "h": HOLDINGS, "q": QUALITY} | tables)


def test_a_holding_under_a_misspelt_fund_is_not_lost_in_silence(load):
    case = load(FUNDS, p=PRICES, s=SCREENS, h=HOLDINGS.replace("na,y", "NA.,y"), q=QUALITY)
    assert any(note.kind == "warning" and "rows of 'NA.' (not 'NA')" in note.text for note in case.notes)


@pytest.mark.parametrize("headings", ["Revenue 2022,Revenue 2023", "Low,High"])
def test_a_plain_column_beside_years_or_intervals_is_offered(write, headings):
    path = write(f"Ticker,ESG,{headings}\nA,50,100,200\nB,60,300,400")
    with pytest.warns(gp.InputWarning, match="column='ESG'"):
        gp.read_scores(path)
    assert gp.read_scores(path, column="ESG").to_dict() == {"A": 50, "B": 60}


def test_a_date_column_without_dates_is_refused(write):
    with pytest.raises(gp.InputError, match=r"'Sector'.*date_column"):
        gp.read_scores(write("Ticker,Sector,ESG\nA,Oil,1\nB,Gas,2"), date_column="Sector", year=2020)


def test_a_section_whose_columns_have_changed_places_is_not_read_by_the_first_header(load):
    table = "ticker,score,carbon\nNA,1,10\n0700,2,20\n\nticker,carbon,score\nBig Co,30,3\nOther,40,4"
    with pytest.raises(gp.InputError, match="Big Co"):
        load(SCORED, p=PRICES, s=table)


def test_the_note_on_a_table_by_date_names_no_column_that_the_file_lacks(write):
    scores = gp.read_scores(write("date,A,B\n2023-01-31,1,2\n2024-01-31,3,4"))
    assert scores.to_dict() == {"A": 3, "B": 4}
    assert not [note for note in scores.attrs["notes"] if "'value'" in note or "'asset'" in note]
