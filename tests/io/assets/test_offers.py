"""A refusal of a table by asset lists all its like, and the option that it offers works."""

import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.model.benchmark import moments_of

PRICES = "date,ALD.PA,ALD.MC,BRX,BRX.L,CORV\n" + "".join(
    f"2024-0{month}-28," + ",".join(str(20 + month**2 % k) for k in (3, 5, 7, 11, 13)) + "\n" for month in range(1, 9)
)
INDEX = (
    "Ticker,Name,Weight (%),Exchange\nALD,Banco Aldo,30,Madrid\nALD,Alda Pharma,40,Paris\n"
    "BRX,Brix Oil,5,London\nBRX,Brox Inc,15,New York\nCORV,Corv Energy,10,London"
)
MARKET = '[market]\nprices = "p.csv"\n'


@pytest.mark.parametrize("rename", ["", ', rename = { ALD = "ALD.PA" }'])
def test_firms_that_share_a_ticker_are_all_told_apart_at_once(load, refusal, rename):
    message, mended = refusal(MARKET + f'[benchmark]\nweights = {{ file = "i.csv"{rename} }}', p=PRICES, i=INDEX)
    assert "guess" in message
    assert 'name_column = "Name"' in mended
    assert moments_of(load(mended).model.benchmark).weights == pytest.approx([0.4, 0.3, 0.15, 0.05, 0.1])


def test_shared_tickers_are_pointed_out_where_no_row_joins_twice(load, refusal):
    index = INDEX.replace("BRX,Brix", "BRX.L,Brix")
    _, mended = refusal(MARKET + '[benchmark]\nweights = "i.csv"', p=PRICES, i=index)
    assert moments_of(load(mended).model.benchmark).weights == pytest.approx([0.4, 0.3, 0.15, 0.05, 0.1])


def test_without_a_market_the_column_of_firms_is_offered(write):
    with pytest.raises(gp.InputError, match=r"Also repeated: BRX.*name_column='Name'"):
        gp.read_scores(write(INDEX))


@pytest.mark.parametrize(
    "entry", ['[benchmark]\nweights = "i.csv"', '[[constraints.exposures]]\nmax = 0.3\nvalues = "i.csv"']
)
def test_values_below_a_tiny_bound_become_zero(load, refusal, entry):
    table = "Ticker,Part\nALD.PA,60%\nALD.MC,<0.01%\nBRX,39.9%\nBRX.L,<0.1%\nCORV,<0.01%"
    message, mended = refusal(MARKET + entry, p=PRICES, i=table)
    assert 'missing = ["<0.01%", "<0.1%"]' in message
    assert any("for 0 in 3 cells" in note.text for note in load(mended).notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("n,g\nX,AA\nY,pending\nZ,withdrawn", r"missing=\['pending', 'withdrawn'\]"),
        ("n,low,high\nX,2,1\nY,1,2\nZ,3,", "line 2.*no interval.*line 4"),
        ("name,s,t\n,1.5,u\nX,2.5,u\n,3.7,u\nY,9.5,u", "line 2.*no name.*line 4"),
        ("n,s\nX,1.5\nX,2\nY,3\nY,4", r"'X' is repeated.*Y \(lines 4, 5\).*Keep one"),
    ],
)
def test_all_like_faults_are_listed(write, table, message):
    with pytest.raises(gp.InputError, match=message):
        gp.read_scores(write(table))
