"""Brokers' exports. Those under exports/ have the brokers' layouts, and all hold one invented account."""

import csv
import re
import warnings
from pathlib import Path

import openpyxl
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.model.model import priced_account, universe_of

EXPORTS = Path(__file__).with_name("exports")
NAMES = ["ALDA", "BRIX", "CORV", "DUNE"]
SHARES, PRICES = {"ALDA": 100, "BRIX": 150, "CORV": 12.5}, {"ALDA": 50, "BRIX": 20, "CORV": 160}
ISINS = {"NL0000000011": "ALDA", "US0000000022": "BRIX", "DE0000000033": "CORV"}
HISTORY = "date,ALDA,BRIX,CORV,DUNE\n2024-05-31,47,22,150,9\n2024-06-28,48,21,165,11\n2024-07-31,52,19,155,12\n"
HISTORY += "2024-08-30,50,20,160,10"
CASE = '[market]\nprices = "p.csv"\n[rebalance]\nholdings = "h.csv"\n'


def read(path, **options):
    with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
        return gp.read_holdings(path, NAMES, **options)


def said(account, pattern):
    return any(re.search(pattern, note) for note in account.notes)


@pytest.mark.parametrize(
    ("broker", "cash", "date", "note"),
    [
        (
            "fidelity",
            500,
            "2024-08-30",
            r"'SPAXX\*\*' \(420.00\), 'Pending Activity' \(-20.00\), 'CORE\*\*'.* for cash",
        ),
        ("schwab", 500, "2024-08-30", "'SWVXX'.*'Cash & Cash Investments'.* for cash"),
        ("schwab_accounts", 500, "2024-08-30", "2 accounts as one"),
        ("vanguard", 500, None, "'VMFXX' for cash"),
        ("degiro", 500, None, "BRIX is not worth shares times price"),
        ("degiro_dutch", 500, None, "'Waarde in EUR'"),
        ("zerodha_kite", 0, None, "no cash"),
        ("zerodha_console", 0, "2024-08-30", "ALDA that are pledged"),
        ("interactive_brokers", 500, "2024-08-30", "cash from line 20"),
        ("interactive_brokers_flex", 0, "2024-08-30", "'PositionValue'"),
    ],
)
def test_an_export_is_read_as_it_comes(broker, cash, date, note, tmp_path):
    options = {"rename": ISINS} if "degiro" in broker else {}
    account = read(EXPORTS / f"{broker}.csv", **options)
    assert (account.shares, account.prices, account.cash, account.date) == (SHARES, PRICES, cash, date)
    assert said(account, note)
    assert not said(account, "No account or lot|Check that none is missing")


def test_a_workbook_with_its_date_in_its_name(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Producto", "Symbol/ISIN", "Cantidad", "Precio de ", "Valor local", None, "Valor en EUR"])
    book.active.append(["CASH & CASH FUND & FTX CASH (EUR)", None, None, None, "EUR", 500.5, 500.5])
    for isin, name in ISINS.items():
        value = SHARES[name] * PRICES[name]
        book.active.append([f"{name} SA", isin, SHARES[name], PRICES[name], "EUR", value, value])
    book.save(path := tmp_path / "Portfolio_2024-08-30.xlsx")
    account = read(path, rename=ISINS)
    assert (account.shares, account.prices, account.cash, account.date) == (SHARES, PRICES, 500.5, "2024-08-30")


def test_a_workbook_whose_last_sheet_combines_the_others(tmp_path):
    rows = list(csv.reader((EXPORTS / "zerodha_console.csv").read_text().splitlines()))
    fund = ["", "ACME FLEXI CAP FUND", "INF000D01044", "-", 7.5, 0, 0, 0, 0, 90, 100, 75, 11.1111]
    book = openpyxl.Workbook()
    for title, own in {"Equity": rows, "Mutual Funds": [*rows[:8], fund], "Combined": [*rows, fund]}.items():
        sheet = book.create_sheet(title)
        for row in own:
            sheet.append(row)
    book.save(path := tmp_path / "holdings-AB0001.xlsx")
    with pytest.raises(gp.InputError, match=r"'Combined'.*ACME FLEXI CAP FUND is held.*ignore"):
        read(path)
    account = read(path, ignore=[fund[1]])
    assert (account.shares, account.prices, account.date) == (SHARES, PRICES, "2024-08-30")


@pytest.mark.parametrize(
    ("table", "shares", "worth", "cash"),
    [
        ("Symbol,Shares\nALDA,10\nBRIX,0\nCash,250.5", {"ALDA": 10}, {}, 250.5),
        ("Symbol,Price,Value\nALDA,$50.00,$500.00\nUSD,,$7.00", {"ALDA": 10}, {}, 7),
        ("Symbol,Value\nALDA,$500.00\nBRIX,$20.00\nPrime Money Market,$5", {}, {"ALDA": 500, "BRIX": 20}, 5),
        ("Symbol,Qty,Price,Value\nALDA,1,50,50\nFZDXX,30,1.00,30", {"ALDA": 1}, {}, 30),
        ("Symbol,Qty,Avg Cost,Paid\nALDA,10,40,400\nBRIX,10,22,220", {"ALDA": 10, "BRIX": 10}, {}, 0),
        ("Symbol,Qty,Price,Value\nALDA,10,50,500\nGONE,5,0,0\nCash,,,-100", {"ALDA": 10}, {}, -100),
        ("Symbol,Qty,Price,Opening Value,Value Now\nALDA,10,50,450,500", {"ALDA": 10}, {}, 0),
        ("Cash balance,$75.00\nSymbol,Qty,Price,Value\nALDA,10,50,500", {"ALDA": 10}, {}, 75),
        ("Account,Symbol,Name,Qty,Price\nX,ALDA,Alda Inc,1,50\nY,ALDA,ALDA WORKS,2,50", {"ALDA": 3}, {}, 0),
        ("Symbol,Qty,Price,Value\nALDA,10,50,500\nTotal Cash,,,40", {"ALDA": 10}, {}, 40),
        ("Symbol,Qty,Value\nALDA,10,500\nCash equivalents,,70\nCash,,30\nVMFXX,40,40", {"ALDA": 10}, {}, 70),
        ("Symbol,Qty,Value\nALDA,10,500\nCash,,30\nCash available to trade,,25", {"ALDA": 10}, {}, 30),
        ("Cash balance,$5\nSymbol,Qty,Price,Value\nALDA,10,50,500\nVMFXX,40,1,40", {"ALDA": 10}, {}, 45),
        ("Symbol,Name,Qty,Value\nALDA,Alda,10,500\n--,Margin balance,,-90", {"ALDA": 10}, {}, -90),
        ("Symbol,Acquired,Qty,Value\nALDA,,10,500\nALDA,2020-01-13,4,200\nALDA,2021-05-14,6,300", {"ALDA": 10}, {}, 0),
        ("Symbol,Acquired,Qty,Value\nALDA,2019-02-18,5,250\nALDA,2020-01-13,5,250", {"ALDA": 10}, {}, 0),
        ("Symbol,Quantity Available,Total Quantity,Quantity Pledged,Price\nALDA,6,10,4,50", {"ALDA": 10}, {}, 0),
        ("Instrument,Qty.,T1 Quantity,LTP\nALDA,6,4,50", {"ALDA": 10}, {}, 0),
        (
            "Symbol,Qty,Price,Value\nALDA,10,50,500\n\nSymbol,Price,Qty,Value\nBRIX,20,3,60\nCORV,160,1,160",
            {"ALDA": 10},
            {},
            0,
        ),
        ("WKN;Name;Stück;Kurs;Kurswert\nALDA;Alda AG;1.000;50,00;50.000,00", {"ALDA": 1000}, {}, 0),
    ],
)
def test_plain_tables(write, table, shares, worth, cash):
    account = read(write(table))
    assert (account.shares, account.worth, account.cash) == (shares, worth, cash)


@pytest.mark.parametrize(
    ("table", "prices"),
    [
        ("Name;Stück/Nom.;Kurs;Kaufwert in EUR;Kurswert\nALDA;10;50,00;400,00;500,00", {"ALDA": 50}),
        ("Symbol,Qty,Price,Loan Value\nALDA,10,50,350", {"ALDA": 50}),
        ("Symbol,Qty,Price (purchase),Price,Last Price\nALDA,10,40,45,50", {"ALDA": 50}),
        ("Symbol,Qty,Price,Purchase Date\nALDA,10,40,2020-01-13", {}),
        ("Symbol,Qty,Price (p),Value (£)\nALDA,10,5000,500", {"ALDA": 50}),
    ],
)
def test_what_was_paid_is_not_todays_price(write, table, prices):
    assert read(write(table)).prices == prices


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("Symbol,Quantity,Price,Value\nALDA,10,50,500\nCASH,10,60,600", "CASH is held, but not in the market"),
        ("Symbol,Qty,Value\nALDA,10,500\nNon-cash assets,,500", "Non-cash assets is held"),
        ("Account,Symbol,Qty,Price\nX,ALDA,1,50\nY,ALDA,2,12.5", "ALDA have prices so far apart"),
        ("Symbol,Side,Qty,Value\nALDA,long,10,500\nBRIX,short,10,200", "BRIX is sold short"),
        ("Symbol,Qty,Value,Currency\nALDA,10,$500,USD\nBRIX,10,$200,CAD", "CAD: BRIX; USD: ALDA"),
        ("Symbol,Qty,Value\nALDA,10,500\nCash,,30\nCash,,30", "'Cash' is repeated"),
        ("Symbol,Qty,Value (USD 000)\nALDA,10000,500", "in thousands"),
    ],
)
def test_what_would_give_wrong_orders_is_refused(write, table, cause):
    with pytest.raises(gp.InputError, match=cause):
        read(write(table))


def test_one_message_names_all_that_cannot_be_held_and_its_remedy_works(load, refusal):
    others = [f"X{i}" for i in range(60)]
    table = "Symbol,Currency,Quantity,Price,Value\nALDA,USD,10,50,500\nBRIX,USD,-5,20,-100\nCORV,EUR,1,160,160\n"
    table += "".join(f"{name},USD,1,3,3\n" for name in others) + "Cash,USD,,,500"
    message, mended = refusal(CASE, p=HISTORY, h=table)
    assert f"{', '.join(others)} are held, but not in the market" in message
    assert "BRIX is sold short" in message
    assert "EUR: CORV;" in message
    assert universe_of(load(mended).model).holdings.tolist() == [0.5, 0, 0, 0]


def test_a_statements_cash_in_another_currency_is_named(write):
    statement = (EXPORTS / "interactive_brokers.csv").read_text()
    each = "Cash Report,Data,Ending Cash,USD,390,390,0,,,\nCash Report,Data,Ending Cash,EUR,100,100,0,,,\n"
    path = write(statement.replace("Open Positions,Header", f"{each}Open Positions,Header"))
    with pytest.raises(gp.InputError, match="EUR: EUR Cash;"):
        read(path)
    assert read(path, ignore=["EUR Cash"]).cash == 390
    with pytest.raises(gp.InputError, match="JPY: JPY Cash;"):
        read(write(statement.replace("Base Currency,USD", "Base Currency,JPY")))


def test_prices_of_several_days_are_warned_of(write):
    assert said(read(write("Symbol,Date,Shares,Price\nALDA,2019-03-14,10,43\nBRIX,2020-05-15,5,17")), "what was paid")


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("Weight", 0.5, 0.3), ("% of Acct (% of Account)", "50%", "30%"), ("Weight", 50, 30)],
)
def test_weights_that_show_unlisted_cash_are_warned_of(write, heading, first, second):
    table = f"Symbol,Qty,Value,{heading}\nALDA,10,500,{first}\nBRIX,15,300,{second}"
    assert said(read(write(table)), "sums to 80%.* in a row Cash")
    assert not said(read(write(f"{table}\nCORV,1,200,{first}")), "sums to")


@pytest.mark.parametrize("heading", ["Position", "Holding", "Amount"])
def test_fractions_under_a_heading_that_could_be_of_shares_are_weights(write, heading):
    table = f"Symbol,{heading},Price\nALDA,0.5,12\nBRIX,0.3,14"
    assert read(write(table), column=heading).tolist() == [0.5, 0.3, 0, 0]
    assert read(write(table.replace("0.", "")), column=heading).shares == {"ALDA": 5, "BRIX": 3}


def test_a_total_that_the_rows_do_not_reach_is_warned_of(write):
    with pytest.warns(gp.InputWarning, match="Check that none is missing"):
        account = gp.read_holdings(write("Symbol,Qty,Price,Value\nALDA,10,50,500\nAccount Total,,,800"), NAMES)
    assert dict(account) == {"ALDA": 1}


def test_weights_that_were_written_for_a_spreadsheet_are_read_back(write):
    assert gp.read_holdings(write("asset,weight\n'=A,0.25\nB,0.75"), ["=A", "B"]).tolist() == [0.25, 0.75]


@pytest.mark.parametrize("table", ["Symbol,Weight\nALDA,0.6\nBRIX,0.4", "Symbol,Quantity,Price\nALDA,6,10\nBRIX,4,10"])
def test_a_name_to_ignore_that_no_row_has_is_warned_of(write, table):
    with pytest.warns(gp.InputWarning, match="ignore has BRIKS"):
        gp.read_holdings(write(table), NAMES, ignore=["BRIKS"])


def test_ignored_weights_are_no_cash(write):
    assert read(write("Symbol,Weight\nALDA,0.3\nXOM,0.4\nCash,0.3"), ignore=["xom"]).tolist() == [0.5, 0, 0, 0]


@pytest.mark.parametrize(
    ("quotes", "date"),
    [
        ("Symbol,Bid,Ask,Last\nALDA,50,52,51\nDUNE,10,11,10.5", None),
        ("Prices as of 2 September 2024\nTicker,Price\nALDA,$51\nDUNE,$10.50\nXOM,€3", "2024-09-02"),
        ("date,ALDA,DUNE\n2024-08-30,50,10.5\n2024-09-02,51,", "2024-08-30 to 2024-09-02"),
    ],
)
def test_given_prices_come_before_the_exports_and_those_before_the_markets(load, quotes, date):
    export = "Symbol,Qty,Price\nALDA,10,49\nBRIX,10,19.5\nCORV,1,--"
    case = load(CASE + '[orders]\nprices = "q.csv"\ndeposit = 135', p=HISTORY, h=export, q=quotes)
    assert [(each.origin, each.date, each.prices) for each in priced_account(case.model).quotes] == [
        ("given", date, {"ALDA": 51, "DUNE": 10.5}),
        ("account", None, {"BRIX": 19.5}),
        ("market", "2024-08-30", {"CORV": 160}),
    ]
    assert universe_of(case.model).holdings == pytest.approx([0.51, 0.195, 0.16, 0])
    assert any(note.kind == "warning" and "CORV were valued at the market's last" in note.text for note in case.notes)


def test_prices_in_another_currency_are_warned_of(load):
    case = load(CASE + "[orders]", p=HISTORY, h="Symbol,Qty,Price\nALDA,10,45\nBRIX,10,18")
    assert any(note.kind == "warning" and "0.9 to 0.9 times" in note.text for note in case.notes)


@pytest.mark.parametrize(
    ("quotes", "date", "warning"),
    [
        ("Symbol,Price\nALDA,50.5\nBRIX,2000\nCORV,161\nDUNE,10", "", r"of BRIX \(2000 in .* but 20 in the account's"),
        ("Symbol,Price\nALDA,50.5\nBRIX,20\nCORV,161\nDUNE,0.1", "", r"of DUNE \(0.1 in .* but 10 in the market's"),
        ("date,ALDA,DUNE\n2024-06-28,48,11\n2024-08-30,50,", "", r"DUNE \(2024-06-28\) is more than a week older"),
        ("date,ALDA,DUNE\n2024-08-29,49,11\n2024-08-30,50,10", "date = 2024-08-29", "latest .* are of 2024-08-30"),
        ("date,ALDA,DUNE\n2024-08-29,49,11\n2024-08-30,50,10", "date = 2024-08-30", None),
        ("Symbol,Price\nALDA,50\nBRIX,20\nCORV,160\nDUNE,13", "date = 2024-09-30", None),
    ],
)
def test_a_single_price_that_is_suspect_is_warned_of(load, quotes, date, warning):
    export = "Symbol,Qty,Price\nALDA,10,50\nBRIX,10,20\nCORV,1,160"
    case = load(f'{CASE}[orders]\nprices = "q.csv"\n{date}', p=HISTORY, h=export, q=quotes)
    warned = [note.text for note in case.notes if note.kind == "warning" and "price" in note.text]
    assert [bool(re.search(warning, text)) for text in warned] == ([True] if warning else [])


@pytest.mark.parametrize(("exclude", "is_warned"), [("[]", True), ('["BRIX"]', False)])
def test_an_ignored_position_that_may_be_bought_is_warned_of(load, exclude, is_warned):
    text = (
        CASE.replace('"h.csv"', '{ file = "h.csv", ignore = ["brix", "XOM"] }') + f"[constraints]\nexclude = {exclude}"
    )
    case = load(text, p=HISTORY, h="Symbol,Qty,Price\nALDA,10,50\nBRIX,10,20\nXOM,1,99")
    assert any(re.search("ignore has BRIX, which.*exclude", note.text) for note in case.notes) == is_warned


@pytest.mark.parametrize(
    ("orders", "table", "cause"),
    [
        ("", "Symbol,Weight\nALDA,1", r"\[orders\].*they are weights"),
        ("deposit = -600", "Symbol,Qty,Price\nALDA,10,50", "worth 500.00.*Take out less"),
        ("lot = { default = 1, assets = { DUNE = 0 } }", "Symbol,Qty\nALDA,10", "lot is not above zero for DUNE"),
        ("min_order = -1", "Symbol,Qty\nALDA,10", "min_order is -1"),
        ('deposit = "500"', "Symbol,Qty\nALDA,10", "not text in quotes"),
        ("prices = 50", "Symbol,Qty\nALDA,10", "give each asset its own"),
        ("prices = { assets = { ALDA = 0 } }", "Symbol,Qty\nALDA,10", "not above zero for ALDA"),
        ("lots = 10", "Symbol,Qty\nALDA,10", "Did you mean 'lot'"),
    ],
)
def test_orders_that_cannot_be_made_are_refused_on_loading(refusal, orders, table, cause):
    assert re.search(cause, refusal(f"{CASE}[orders]\n{orders}", p=HISTORY, h=table)[0])


def test_a_held_asset_without_a_score_stays_to_be_sold(load):
    goal = '[goal]\nscores = "s.csv"\nunscored = "exclude"\n[orders]\nlot = "s.csv"'
    case = load(CASE + goal, p=HISTORY, h="Symbol,Qty\nALDA,10\nCORV,1.5", s="Symbol,x\nALDA,1\nBRIX,2")
    assert case.model.names == ("ALDA", "BRIX", "CORV")
    frontier = gp.efficient_frontier(case.model)
    with pytest.warns(gp.InputWarning, match="market's last prices, of 2024-08-30"):
        orders = frontier.orders({"ALDA": 0.5, "BRIX": 0.5})
    assert orders["order"].to_dict() == {"CORV": -1.5, "ALDA": -3, "BRIX": 18}
