"""Which columns are assets, what they are called, and which dates are theirs."""

import re

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.bdate_range("2024-03-04", periods=40)
PRICES = pd.DataFrame(
    (np.array([20, 35, 50]) * np.cumprod(1 + np.random.default_rng(0).normal(0, 0.02, (40, 3)), axis=0)).round(2),
    DAYS,
    ["ALDA", "BRIX", "CORV"],
)
OWN = [PRICES["ALDA"], PRICES["BRIX"].drop(DAYS[[2, 20]]), PRICES["CORV"][33:]]


def assert_same(found, expected):
    assert list(found) == list(expected)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected)


def side_by_side(header, row, day="%Y-%m-%d", series=OWN):
    """A sheet with a panel for each series. ``header`` and ``row`` are the lines of one panel."""
    panels = []
    for own in series:
        dates = (own.index - pd.Timestamp("1899-12-30")).days if day == "serial" else own.index.strftime(day)
        lines = [row.format(day=d, x=x, name=own.name) for d, x in zip(dates, own, strict=True)]
        panels.append([*header.format(name=own.name).split("\n"), *lines, *["," * row.count(",")] * (40 - len(own))])
    return "\n".join(map(",".join, zip(*panels, strict=True)))


@pytest.mark.parametrize("day", ["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d", "serial"])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,{name}", "{day},{x}"),
        (",{name}", "{day},{x}"),
        ("{name},", "{day},{x}"),
        ("{name},,", "{day},{x},"),
        ("{name},Datum", "{x},{day}"),
        ("Handelstag,{name}", "{day},{x}"),
        ("{name} Date,{name} Close", "{day},{x}"),
        ("{name},PX_LAST", "{day},{x}"),
        ("{name},,\nDate,PX_LAST,", "{day},{x},"),
        (",{name},,\nDates,PX_VOLUME,PX_LAST,", "{day},700,{x},"),
        ("Security,{name},\nCurrency,USD,\nDate,Close,", "{day},{x},"),
        ("{name},,\nHandelstag,Close,Note", "{day},{x},checked"),
        ("Ticker,Date,Close", "{name},{day},{x}"),
        ("Date,{name} Volume,Date,{name} Close", "{day},700,{day},{x}"),
    ],
)
def test_values_keep_their_own_dates(write, header, row, day, step):
    path = write(side_by_side(header, row, day, [own[::step] for own in OWN]))
    assert_same(gp.read_prices(path), pd.concat(OWN, axis=1))


def test_no_option_pairs_values_by_row(write):
    text = side_by_side("Date {name},{name}", "{day},{x}", series=OWN[::-1])
    for options in ({}, {"date_column": "Date ALDA"}, {"date_column": "Date CORV"}):
        assert_same(gp.read_prices(write(text), **options), pd.concat(OWN[::-1], axis=1, sort=True))
    path = write(side_by_side("{name},,\nDate,Open,Close", "{day},{x},7.5"))
    assert_same(gp.read_prices(path, column="Open", date_column="Date"), pd.concat(OWN, axis=1))


def test_counted_periods_and_rows_of_dates_are_paired_too(write):
    for text in (
        "week,A,week,B\n1,1.5,2,2.5\n2,1.6,3,2.6\n3,1.7,4,2.7",
        "Date,2024-01-10,2024-01-11,2024-01-12\nA,1.5,1.6,1.7\nDate,2024-01-11,2024-01-12,2024-01-15\nB,2.5,2.6,2.7",
    ):
        assert gp.read_prices(write(text)).dropna().to_dict("list") == {"A": [1.6, 1.7], "B": [2.5, 2.6]}
        returns = gp.read_returns(write(f"Returns in percent\n{text}")).dropna()
        np.testing.assert_allclose(returns, [[0.016, 0.025], [0.017, 0.026]])


def test_dates_without_values_of_their_own_are_details(write):
    frame = PRICES.rename_axis("Date").reset_index()
    frame.insert(2, "Updated", "2024-06-28")
    assert_same(gp.read_prices(write(frame.to_csv(index=False))), PRICES)
    frame = pd.DataFrame({"Date": DAYS, "Open": 7.5, "Settled": DAYS + pd.Timedelta(days=2), "Close": OWN[0]})
    assert_same(gp.read_prices(write(frame.to_csv(index=False), "ALDA.csv")), PRICES[["ALDA"]])
    path = write(PRICES.set_index([DAYS + pd.Timedelta(days=2), DAYS]).rename_axis(["Settled", "Traded"]).to_csv())
    with pytest.raises(gp.InputError, match="date_column='Settled' or date_column='Traded'"):
        gp.read_prices(path)
    assert_same(gp.read_prices(path, date_column="Traded"), PRICES)


@pytest.mark.parametrize(
    "header",
    [
        "Date,NAV,Shares Outstanding,Market Value (USD m)",
        "As Of,NAV per Share,NAV Change (%),Fund Flows",
        "Date,Close,Analysts,Trades",
        "Datum,Rücknahmepreis,Ausgabepreis,Fondsvolumen",
        "Date,Valeur liquidative,Actif net,Nombre de parts",
        "Fecha,Último,Vol.,% var.",
        "Data,Chiusura,Volumi,Variazione %",
        "Data,Fechamento,Máxima,Variação",
        "Datum,Slotkoers,Hoog,Laag",
        "Data,Kurs zamknięcia,Zmiana,Obrót",
        "Дата,Цена,Объём,Изм. %",
        "交易日期,收盘价(元),涨跌幅(%),总市值",
        "净值日期,单位净值,累计净值,日增长率",
        "年月日,基準価額（円）,純資産総額（百万円）,分配金",  # noqa: RUF001
        "일자,종가,등락률,시가총액",
    ],
)
def test_other_fields_of_one_asset_are_not_assets(write, header):
    rows = [f"{day:%Y-%m-%d},{x},{1000 + i},{x * 7:.1f}" for i, (day, x) in enumerate(OWN[0].items())]
    assert_same(gp.read_prices(write("\n".join([header, *rows]), "ALDA.csv")), PRICES[["ALDA"]])


@pytest.mark.parametrize(
    ("price", "other"),
    [
        ("{}_PX_LAST", "{}_CUR_MKT_CAP"),
        ("{}_PX_LAST", "{}_EQY_BETA"),
        ("{} (Close)", "{} (Volume)"),
        ("{}(P)", "{}(MV)"),
        ("{}_P", "{}_MV"),
        ("{}", "{}(NOSH)"),
        ("{}", "{} - MARKET VALUE"),
        ("{} - TOT RETURN IND", "{}"),
        ("{}", "{} Change %"),
        ("{}", "{} Volume"),
        ("{} NAV", "{} Shares Outstanding"),
        ("{} Schlusskurs", "{} Umsatz"),
        ("Cierre {}", "Volumen {}"),
        ("{}_收盘价", "{}_成交量"),
        ("{}終値", "{}出来高"),
        ("{} Adj Close", "{} Close"),
    ],
)
@pytest.mark.parametrize("turned", [False, True])
def test_the_field_is_not_part_of_the_name(write, price, other, turned):
    table = pd.concat([PRICES.rename(columns=price.format), (PRICES * 9).rename(columns=other.format)], axis=1)
    assert_same(gp.read_prices(write((table.T if turned else table).to_csv())), PRICES)


@pytest.mark.parametrize(
    "names",
    [
        ["T. Rowe Price", "Apple", "Fisher"],
        ["Russell 1000", "Russell 1000 Value", "Russell 1000 Growth"],
        ["Small Value", "Mid Value", "Large Value"],
        ["MSCI World", "MSCI World Low Vol", "MSCI World High Dividend"],
        ["BAC", "BAC-PL", "BAC.P"],
        ["P", "RI", "MV"],
        ["Value", "Momentum", "Dividend"],
        ["2002", "2003", "2004"],
    ],
)
def test_names_that_only_look_like_fields_stay(write, names):
    assert_same(gp.read_prices(write(PRICES.set_axis(names, axis=1).to_csv())), PRICES.set_axis(names, axis=1))


def test_other_fields_among_assets_are_warned_of(write):
    with pytest.warns(gp.InputWarning, match="Skipped 'Market Cap', 'ALDA %'"):
        assert_same(gp.read_prices(write(PRICES.assign(**{"Market Cap": 5e9, "ALDA %": -0.5}).to_csv())), PRICES)
    fund = pd.DataFrame({"Andelskurs": OWN[0], "Andelar": 1000, "Förmögenhet": OWN[0] * 1000})
    with pytest.warns(gp.InputWarning, match="price, shares and market value"):
        gp.read_prices(write(fund.to_csv()))


@pytest.mark.parametrize(
    "periods",
    [
        ["2021", "2022", "2023"],
        ["2023", "2022", "2021"],
        ["FY2021", "FY2022", "FY2023"],
        ["202111", "202112", "202201"],
        ["20240130", "20240131", "20240201"],
        ["45321", "45322", "45323"],
        ["Q3 2021", "Q4 2021", "Q1 2022"],
        ["Nov-21", "Dec-21", "Jan-22"],
        ["1", "2", "3"],
    ],
)
@pytest.mark.parametrize(
    ("labels", "details"),
    [("", "{}"), ("Name,ISIN", "{0},XS{0}"), ("Company,Sector,ISIN,Currency,Launch", "{0},S{0},XS{0},USD,2001-05-17")],
)
def test_periods_may_run_across(write, periods, labels, details):
    rows = [",".join([details.format(name), *map(str, PRICES[name][:3]), "checked"]) for name in PRICES]
    path = write("\n".join([",".join([labels, *periods, "Note"]), *rows]))
    found = gp.read_prices(path)
    assert list(found) == list(PRICES)
    np.testing.assert_array_equal(found, PRICES[:3][:: -1 if periods[0] == "2023" else 1])
    if "ISIN" in labels:
        assert list(gp.read_prices(path, name_column="ISIN")) == [f"XS{name}" for name in PRICES]


LONG = PRICES.rename_axis(index="date", columns="ticker").stack().rename("close").reset_index()
CODES = LONG["ticker"].map({"ALDA": 90001, "BRIX": 90002, "CORV": 90003})


@pytest.mark.parametrize("heading", ["PERMNO", "gvkey", "ISIN"])
def test_a_permanent_identifier_beats_a_ticker(write, heading):
    early = LONG["date"] < DAYS[20]
    renamed = LONG.assign(ticker=LONG["ticker"].mask(early & (CODES == 90001), "OLD"), **{heading: CODES})
    assert_same(gp.read_prices(write(renamed.to_csv(index=False))), PRICES)
    path = write(LONG.assign(**{heading: CODES.mask(early & (CODES == 90003), 7)}).to_csv(index=False))
    with pytest.warns(gp.InputWarning, match=f"{heading}.*name_column='ticker'"):
        counts = gp.read_prices(path).count().to_dict()
    assert counts == {"ALDA": 40, "BRIX": 40, f"CORV ({heading} 7)": 20, "CORV": 20}
    assert_same(gp.read_prices(path, name_column="ticker"), PRICES)


def test_one_security_of_crsp(write):
    path = write("PERMNO,date,TICKER,RET\n1,20220131,A,C\n1,20220228,A,0.01\n1,20220331,A,0.02")
    assert gp.read_returns(path).dropna().to_dict("list") == {"A": [0.01, 0.02]}


@pytest.mark.parametrize("fields", [("Volume", "Close"), ("MV", "P")])
def test_a_column_may_name_the_field_of_each_row(write, fields):
    stacked = pd.concat([LONG.assign(close=7e9, field=fields[0]), LONG.assign(field=fields[1])])
    assert_same(gp.read_prices(write(stacked.rename(columns={"close": "value"}).to_csv(index=False))), PRICES)
    across = stacked.pivot(index=["ticker", "field"], columns="date", values="close")
    assert_same(gp.read_prices(write(across.to_csv())), PRICES)


def test_two_listings_of_one_security_stay_apart(write):
    assert_same(gp.read_prices(write(LONG.assign(ISIN=CODES.clip(upper=90002)).to_csv(index=False))), PRICES)


@pytest.mark.parametrize("header", [["Trddt", "Stkcd", "Clsprc"], ["dag", "nummer", "kurs"], ["date", "permno", "prc"]])
def test_a_long_table_may_have_numbers_for_names(write, header):
    path = write(LONG.assign(ticker=CODES).set_axis(header, axis=1).to_csv(index=False))
    assert_same(gp.read_prices(path), PRICES.set_axis(["90001", "90002", "90003"], axis=1))


def test_a_row_that_is_repeated_exactly_is_read_once(write):
    assert_same(gp.read_prices(write(pd.concat([LONG, LONG[5:9]]).to_csv(index=False))), PRICES)


RETURNS = PRICES.pct_change()[1:].round(4)


def with_cell(table, value):
    changed = table.astype(object)
    changed.iloc[[3, 9], 1] = value
    return changed


@pytest.mark.parametrize("code", ["B", "C", -55, -66.0, -77, -88, -99])
def test_the_gap_codes_of_crsp(write, code):
    expected = with_cell(RETURNS, np.nan).astype(float)
    assert_same(gp.read_returns(write(with_cell(RETURNS, code).to_csv())), expected)


@pytest.mark.parametrize(
    ("read", "table", "expected", "remedies"),
    [
        (gp.read_prices, with_cell(PRICES, 0), with_cell(PRICES, np.nan), ["missing"]),
        (gp.read_prices, with_cell(PRICES, -1), with_cell(PRICES, np.nan), ["missing"]),
        (gp.read_prices, with_cell(PRICES, "halted"), with_cell(PRICES, np.nan), ["missing"]),
        (gp.read_returns, with_cell(RETURNS, -9999), with_cell(RETURNS, np.nan), ["missing"]),
        (gp.read_returns, RETURNS * 100, RETURNS, ["percent"]),
        (gp.read_returns, with_cell(RETURNS * 100, -9999), with_cell(RETURNS, np.nan), ["missing", "percent"]),
        (gp.read_returns, with_cell(RETURNS * 100, -99), with_cell(RETURNS, np.nan), ["percent", "missing"]),
    ],
)
def test_following_the_remedies_gives_the_right_values(write, read, table, expected, remedies):
    path, options = write(table.to_csv()), {}
    for key in remedies:
        with pytest.raises((gp.InputError, gp.InputWarning), match=f"pass {key}=") as caught:
            read(path, **options)
        options |= eval(f"dict({re.search(r'pass (.*)[.]$', str(caught.value))[1]})")
    assert_same(read(path, **options), expected.astype(float))


def test_percent_is_not_offered_for_what_it_would_spoil(write):
    with pytest.raises(gp.InputError, match="Correct it") as caught:
        gp.read_returns(write(with_cell(RETURNS, -1.5).to_csv()))
    assert "percent=True" not in str(caught.value)
    mixed = RETURNS * [1, 100, 1]
    with pytest.raises(gp.InputError, match=r"ALDA, CORV may not be. Add \(%\)"):
        gp.read_returns(write(mixed.to_csv()))
    assert_same(gp.read_returns(write(mixed.rename(columns={"BRIX": "BRIX (%)"}).to_csv())), RETURNS)


def test_rename_takes_names_a_file_or_a_pattern(write):
    path, names = write(PRICES.add_suffix(".O").to_csv()), {f"{name}.o": name for name in PRICES}
    for rename in (names, pd.Series(names), write(pd.Series(names).to_csv(), "names.csv"), r"(.+)\.O"):
        assert_same(gp.read_prices(path, rename=rename), PRICES)
    for name in PRICES:
        folder = write(PRICES[name].rename("Close").to_csv(), f"files/export {name} v2.csv").parent
    assert_same(gp.read_prices(folder, rename=r"export (\w+)"), PRICES)
    for rename, message in ((r"\.O", "one group"), ("(", "not a regular"), (3, "rename is 3"), ("no.csv", "no such")):
        with pytest.raises(gp.InputError, match=message):
            gp.read_prices(path, rename=rename)


def test_a_remedy_for_a_folder_keeps_the_folder_and_its_options(load, write):
    write("Date;Close\n2024-01-10;0\n2024-01-11;1,5", "files/A.csv")
    with pytest.raises(gp.InputError, match=re.escape('{ file = "files", decimal = ",", missing = [0] }')):
        load('market.prices = { file = "files", decimal = "," }')
