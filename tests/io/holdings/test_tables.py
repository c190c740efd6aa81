"""Tables of holdings: money, accounts, rounding, totals and further tables."""

import re

import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.model.model import universe_of

PRICES = "date,A,B,SUM\n" + "".join(
    f"2024-0{month}-28,{10 + month % 2},{20 + month % 3},{30 + month % 4}\n" for month in range(1, 8)
)
CASE = '[market]\nprices = "p.csv"\n[rebalance]\nholdings = '
ACCOUNTS = "Account,Symbol,Value,Percent Of Account\nX,A,$6000,75%\nX,B,$2000,25%\nY,A,$500,25%\nY,SUM,$1500,75%"
TRADES = "Trade Date,Type,Symbol,Shares,Price\n2024-03-01,Buy,A,10,50.0\n2024-04-03,Buy,B,12,20.0"


def case(column):
    return CASE + (f'{{ file = "h.csv", column = "{column}" }}' if column else '"h.csv"')


def held(loaded):
    return pytest.approx(universe_of(loaded.model).holdings.tolist())


@pytest.mark.parametrize(
    ("table", "column", "weights", "note"),
    [
        ("Symbol,Weight\nA,0.4\nB,0.25\nSUM,0.35", "", [0.4, 0.25, 0.35], "Took the column"),
        ("Symbol,Weight\nA,0.4\nB,0.25\nSUM,0.35\nSum,1", "", [0.4, 0.25, 0.35], "Skipped totals: line 5"),
        ("Symbol,Weight\nA,0.4\nB,0.25\nSUM,0.65", "", [0.4, 0.25, 0], "for a total"),
        ("Symbol,Weight\nA,0.25\nB,0.25\nSUM,0.5", "", [0.25, 0.25, 0.5], "for the asset"),
        ("Symbol,Weight\nA,0.072\nB,0.121\nSUM,0.194", "", [0.072, 0.121, 0.194], "for the asset"),
        ("Symbol,Weight\nA,0.1\nB,0.2\nSUM,0.3\nCash,0.4", "", [0.1, 0.2, 0.3], "'Cash' for cash"),
        ("Symbol,Weight\nTotal,0.9\nA,0.6\nB,0.3", "", [0.6, 0.3, 0], "Skipped totals: line 2"),
        ("Symbol,Weight\nA,0.6\nB,0.3\nTotal,1", "", [0.6, 0.3, 0], "do not sum up the rest"),
        ('Symbol,Held\nA,"$5,000.00"\nB,"$3,000.00"\nSUM,"$2,000.00"', "", [0.5, 0.3, 0.2], "money.*10,000"),
        ("Symbol;Kurswert\nA;6.000,50\nB;6.000,50\nSumme;12.001,00", "", [0.5, 0.5, 0], "money"),
        (
            "Symbol,Held (EUR)\nA,30\nB,10\nEUR Cash,10\nAccount Total,50",
            "",
            [0.6, 0.2, 0],
            "cash to invest, 10.00, or 20",
        ),
        ("Symbol,n,p,x\nA,10,60,600\nB,20,20,400", "x", [0.6, 0.4, 0], "money"),
        ("Symbol,Value\nA,0.6\nB,0.3", "", [0.6, 0.3, 0], "Took the column"),
        (ACCOUNTS, "Value", [0.65, 0.2, 0.15], "Added up.* A"),
        (
            "Account,Symbol,Value\nX,A,600\nX,B,200\nX,Total,800\nY,A,200\nY,Total,200\n,Total,1000",
            "",
            [0.8, 0.2, 0],
            "Skipped totals",
        ),
        ("Account,Symbol,Weight\n1,A,0.5\n1,B,0.3\n2,A,0.2", "Weight", [0.7, 0.3, 0], "Added up"),
        ("Symbol,Acquired,Value\nA,2020-01-13,300\nA,2021-05-14,300\nB,,400", "", [0.6, 0.4, 0], "Added up"),
        ("Symbol,Value\nA,100\nA,500\nB,400", "", [0.6, 0.4, 0], "No account or lot tells"),
        ("Symbol,Part\nA,41.67%\nB,41.67%\nSUM,16.67%", "", [4167 / 10001, 4167 / 10001, 1667 / 10001], "scaled to 1"),
        ("Symbol,Weight (%)\nA,51\nB,50\nTotal,100", "", [51 / 101, 50 / 101, 0], "scaled to 1"),
        ("Symbol,Weight\nA,0.33\nB,0.33\nSUM,0.33", "", [0.33] * 3, "Took the column"),
        (f"Symbol,Weight\nA,0.6\nB,0.4\n\n{TRADES}", "", [0.6, 0.4, 0], "first table only.*line 5"),
        (f"Symbol,Weight\nA,0.6\nTotal,0.6\nTrades\n{TRADES}", "Weight", [0.6, 0, 0], "Only those have B"),
        (f"{TRADES}\n\nSymbol,Weight\nA,0.6\nB,0.4", "Weight", [0.6, 0.4, 0], "above the header"),
        ("Symbol,Value\nA,600\nB,400\n\nDate,Symbol,Value\n2024-03-01,A,50", "Value", [0.6, 0.4, 0], "first table"),
        ("Symbol,Weight\nA,0.6\n\nSymbol,Target\nB,0.4", "", [0.6, 0, 0], "Only those have B"),
        ("Stocks,Weight\nA,0.6\n\nBonds,Weight\nB,0.4", "", [0.6, 0.4, 0], "Took the column"),
    ],
)
def test_what_is_held_is_read_and_the_notes_say_how(load, table, column, weights, note):
    loaded = load(case(column), p=PRICES, h=table)
    assert weights == held(loaded)
    assert any(re.search(note, each.text) for each in loaded.notes)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("Symbol,Weight\nA,0.4\nB,0.2\nTOTAL,0.3", "TOTAL is held, but not in the market"),
        ("Symbol,Value\nA,600\nB,200\nTotal,1000", "Total is held.*if it is a total"),
        ("Symbol,n\nA,600\nB,200", "A has 600, B has 200.*head them Quantity.*name the currency"),
        ("Symbol,Value\nA,60\nB,30", "percent = true"),
        ("Symbol,Last Price\nA,$600\nB,$200", "a weight is a fraction"),
        ("Symbol,Value\nA,$600\nB,€200", "currencies are not converted"),
        ("Symbol,Value,Currency\nA,600,USD\nB,200,JPY", "JPY, USD"),
        ("Symbol,Value\nA,$600\nB,-$200\nSUM,-$1", "B, SUM are sold short"),
        ("Symbol,Value\nA,$600\nB,n/a", "no value for B"),
        ("Symbol,Value\nA,$600\nA,$600\nB,$1\nB,$1", "'A' is repeated.*Also repeated: B"),
        ("Date,Symbol,Value\n2024-01-31,A,$600\n2024-02-29,A,$700", "'A' is repeated"),
        ("Symbol,Name,Value\nA,Alda,$600\nA,Aldo,$700", "share a ticker.*name_column"),
        ("Symbol,Weight\nA,50.00%\nB,30.00%\nSUM,21.00%", "more than rounding explains"),
    ],
)
def test_what_is_not_clear_is_refused(refusal, table, cause):
    assert re.search(cause, refusal(case(""), p=PRICES, h=table)[0])


@pytest.mark.parametrize(
    ("table", "column", "weights"),
    [
        (ACCOUNTS, "Percent Of Account", [0.65, 0.2, 0.15]),
        ("Symbol,n,Market Value\nA,200,600\nB,5,400", "n", [0.6, 0.4, 0]),
        ("Symbol,Weight\nA,99.99%\nB,<0.01%\nSUM,< 0.01%", "", [0.9999, 0, 0]),
    ],
)
def test_the_option_that_is_offered_works(load, refusal, table, column, weights):
    assert weights == held(load(refusal(case(column), p=PRICES, h=table)[1]))


@pytest.mark.parametrize("pence", ["GBp", "GBX"])
def test_pence_and_pounds_are_two_currencies(write, pence):
    with pytest.raises(gp.InputError, match="GBP: B; GBX: A"):
        gp.read_holdings(write(f"Symbol,Quantity,Price,Currency\nA,10,150,{pence}\nB,20,2.5,GBP"), ["A", "B"])


@pytest.mark.parametrize(("row", "cause"), [("Cash,#REF!", "line 4.*#REF!"), ("X,#N/A", "no value for X")])
def test_a_holding_whose_amount_is_a_spreadsheets_error_is_not_passed_over(write, row, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.read_holdings(write(f"Symbol,Value (USD)\nA,150\nB,500\n{row}"), ["A", "B"])


def test_values_in_thousands_give_weights_and_a_warning_for_orders(write):
    with pytest.warns(gp.InputWarning, match="USD 000.*orders"):
        account = gp.read_holdings(write("Symbol,Value (USD 000)\nA,150\nB,50"), ["A", "B"])
    assert dict(account) == {"A": 0.75, "B": 0.25}


def test_a_repeated_name_of_the_market_is_refused(write):
    with pytest.raises(gp.InputError, match="'a' is repeated"):
        gp.read_holdings(write("Symbol,Weight\nA,0.5\nB,0.5"), ["A", "a", "B"])
