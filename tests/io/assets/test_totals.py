"""A row is a total only if it is one, in every table by asset."""

import pytest

import gasrp_pymoo as gp

pytestmark = pytest.mark.filterwarnings("error")

COVARIANCE = ",A,B,TOTAL\nA,4,1,0\nB,1,9,2\nTOTAL,0,2,7"
MARKET = '[market]\ncovariance = "c.csv"\nmean = "m.csv"\n'
FUNDS = (
    '[market]\nmean = 0.1\ncovariance = "c.csv"\n[goal.funds]\nscreens = "s.csv"\nholdings = "h.csv"\nquality = "q.csv"'
)


@pytest.mark.parametrize(
    ("foot", "assets"),
    [
        ("TOTAL,60", ["TOTAL"]),
        ("MAX,65\nSUM,12", ["MAX", "SUM"]),
        ("Total,120\nAverage,60\nMax,70\nCount,2", []),
        ("SUM,30\nTotal,150", ["SUM"]),
        ("Total Energy,55", ["Total Energy"]),
    ],
)
def test_scores_keep_the_assets_that_are_named_like_summaries(write, foot, assets):
    assert list(gp.read_scores(write(f"Name,ESG\nA,50\nB,70\n{foot}")).index) == ["A", "B", *assets]


def test_a_word_that_names_no_firm_is_skipped_even_so(write):
    with pytest.warns(gp.InputWarning, match="do not sum up"):
        assert len(gp.read_scores(write("Name,ESG\nA,50\nB,70\nAverage,64"))) == 2


@pytest.mark.parametrize("means", ["A,0.1\nTOTAL,0.4\nB,0.2\nTotal,0.7", "A,0.1\nB,0.2\nTOTAL,0.4\nAverage,0.233"])
def test_an_asset_and_a_total_may_share_a_name(load, means):
    case = load(MARKET, c=COVARIANCE + "\nTotal,5,12,9", m=f"asset,mean\n{means}")
    assert case.model.market.mean.tolist() == [0.1, 0.2, 0.4]


def test_a_total_is_not_taken_for_the_asset_of_its_name(load, refusal):
    message, _ = refusal(MARKET, c=COVARIANCE, m="asset,mean\nA,0.113\nB,0.214\nTOTAL,0.327")
    assert "no value for TOTAL" in message
    assert "move it above" in message
    case = load(MARKET, m="asset,mean\nA,0.1\nB,0.2\nTOTAL,0.3")
    assert any(note.kind == "warning" and "for the asset" in note.text for note in case.notes)


def test_an_asset_that_the_covariance_lacks_is_not_passed_over(load, refusal):
    covariance = ",A,B,Total\nA,4,1,5\nB,1,9,10\nTotal,5,10,15"
    assert "no covariance for SUM" in refusal(MARKET, c=covariance, m="asset,mean\nA,0.1\nB,0.2\nSUM,0.4")[0]
    assert any("as a summary" in note.text for note in load(MARKET, m="asset,mean\nA,0.1\nB,0.2\nTotal,0.17").notes)
    assert load(MARKET, m="asset,2022,2023\nA,0.1,0.2\nB,0.2,0.3\nSum,0.3,0.5").model.names == ("A", "B")


@pytest.mark.parametrize(
    "holdings",
    [
        "fund,firm,weight\nF,X,0.6\nF,Total,0.4\nG,X,0.9\nG,Total,0.1",
        "fund,firm,weight\nF,X,0.6\nF,Total,0.4\nF,Sum,1\nG,Total,0.1\nG,X,0.9\nG,Total,1",
        "fund,X,Total,Sum\nF,0.6,0.4,1\nG,0.9,0.1,1",
        "firm,F,G\nX,0.6,0.9\nTotal,0.4,0.1\nTotal,1,1",
    ],
)
def test_a_fund_may_hold_the_firm_total(load, holdings):
    tables = {"c": ",F,G\nF,4,1\nG,1,9", "q": "fund,low,high\nF,1,1\nG,1,1"}
    screens, plain = "firm,low,high\nX,0.1,0.2\nTotal,0.7,0.9", "firm,F,G\nX,0.6,0.9\nY,0.4,0.1"
    expected = load(FUNDS, s=screens.replace("Total", "Y"), h=plain, **tables).goal.scores_for(("F", "G"))
    assert load(FUNDS, s=screens, h=holdings).goal.scores_for(("F", "G")) == pytest.approx(expected)
