"""Tables of prices and returns, as people save them."""

import datetime as dt
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gasrp_pymoo as gp
from gasrp_pymoo.model.market.size_limits import check_size

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["NA", "0700", "TRUE", "Nestlé"]
DAYS = [dt.datetime(2024, 1, day) for day in (10, 11, 12, 15, 16)]
PRICES = np.array([1234.5, 20.25, 3.5, 101.0]) + np.arange(5)[:, None] * [1.25, 0.5, 0.25, -2]


def table(sep=",", day="%Y-%m-%d", number=str, step=1):
    rows = [[date.strftime(day), *map(number, row)] for date, row in zip(DAYS, PRICES.tolist(), strict=True)]
    return "".join(sep.join(row) + "\n" for row in [["Date", *NAMES], *rows[::step]])


def european(x, group="."):
    return f"{x:,.2f}".translate(str.maketrans(",.", group + ","))


def insert(text, place, *rows):
    lines = text.splitlines()
    return "\n".join([*lines[:place], *rows, *lines[place:]]) + "\n"


def by_line(change):
    return "".join(change(i, line) + "\n" for i, line in enumerate(CLEAN.splitlines()))


CLEAN = table()
FRAME = pd.DataFrame(PRICES, index=pd.Index(DAYS, name="Date"), columns=NAMES)
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "tabs": table("\t"),
    "pipes": table("|"),
    "spaces": table("   "),
    "padded": table(" , "),
    "declared separator": "sep=;\n" + table(";"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "each line in quotes": by_line(lambda _, line: f'"{line}"'),
    "decimal commas": table(";", number=european),
    "decimal commas in quotes": table(number=lambda x: f'"{european(x)}"'),
    "euros": table(";", "%d.%m.%Y", lambda x: european(x, "\u202f") + "\xa0€"),
    "dollars": table(number=lambda x: f'"${x:,.2f}"'),
    "francs": table(";", number=lambda x: f"CHF {x:,.2f}".replace(",", "'")),
    "exponents": table(number=lambda x: f"{x:.6E}"),
    "newest first": table(step=-1),
    **{
        day: table(";", day)
        for day in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%m-%Y", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d-%b-%y"),
            *("%b %d, %Y", "%A, %B %d, %Y", "%d%b%Y", "%d. Januar %Y", "%d janv. %Y", "%Y年%m月%d日"),
            *("%Y-%m-%d 00:00:00-05:00", "%Y-%m-%dT23:30:00.000Z", "%m/%d/%Y 4:00:00 PM"),
        )
    },
    "serial dates": FRAME.set_axis([45301, 45302, 45303, 45306, 45307]).to_csv(),
    "unix time": FRAME.set_axis([1704844800 + 86400 * day for day in (0, 1, 2, 5, 6)]).to_csv(),
    "titles": insert(CLEAN, 0, "Prices, daily", "Exported,2024-02-01", "Rows,5", ",,,,"),
    "group row": insert(CLEAN, 0, ",Banks,Tech,Tech,Food"),
    "price heading": insert(CLEAN, 0, ",Close,,,"),
    "units row": insert(CLEAN, 1, ",USD,HKD,USD,CHF"),
    "empty rows": insert(CLEAN, 3, "", ",,,,", "  "),
    "comment among rows": insert(CLEAN, 3, "Closed for the weekend"),
    "header again": insert(CLEAN, 3, "Page 2", CLEAN.splitlines()[0]),
    "footer": CLEAN + "\nAverage,1,2,3,4\nSource: a vendor, all rights reserved\n",
    "remarks": by_line(lambda i, line: line + (",checked" if i else ",Remarks")),
    "trailing separators": by_line(lambda _, line: line + ",,"),
    "row numbers": by_line(lambda i, line: f"{i - 1 if i else ''},{line}"),
    "no corner": CLEAN.removeprefix("Date,"),
    "dates last": FRAME.reset_index()[[*NAMES, "Date"]].to_csv(index=False),
    "year, month and day": table(day="%Y,%m,%d").replace("Date", "Year,Month,Day"),
    "dated footer": CLEAN + "Total (5 rows),1,2,3,4\n2024-01-16\n",
    "dates across": FRAME.T.to_csv(),
    "long": FRAME.stack().rename_axis(["day", "who"]).rename("x").to_csv(),
    "joined headings": pd.concat([FRAME.add_suffix(".Close"), (FRAME * 0).add_suffix(".Volume")], axis=1).to_csv(),
    "dates beside each asset": "NA,,0700,,TRUE,,Nestlé,\n"
    + "Date,PX_LAST," * 3
    + "Date,PX_LAST\n"
    + "".join(",".join(f"{d:%Y-%m-%d},{x}" for x in row) + "\n" for d, row in zip(DAYS, PRICES, strict=True)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(write, form):
    prices = gp.read_prices(write(FORMS[form]))
    assert list(prices) == NAMES
    assert list(prices.index) == DAYS
    np.testing.assert_array_equal(prices, PRICES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("20.75", "0"), "line 3, column '0700': The price of 0700 is 0"),
        (CLEAN.replace("20.75", "-20.75"), "line 3, column '0700': The price of 0700 is -20.75"),
        (CLEAN.replace("20.75", "about 20"), "line 3, column '0700': 'about 20' is not"),
        (CLEAN.replace("20.75", "inf"), "line 3, column '0700': 'inf' is not"),
        (CLEAN.replace("20.75", "#DIV/0!"), "line 3, column '0700'"),
        (CLEAN.replace("20.75", '"20,75"'), "line 3.*does not have a decimal point"),
        (CLEAN.replace("20.75", "20,75"), "line 3: The line has 6 cells"),
        (CLEAN.replace("20.75,", ""), "line 3: The line has 4 cells"),
        (CLEAN.replace("20.75", '"20.75'), "line 3: A quotation mark"),
        (CLEAN.replace("01-12", "01-11"), "line 4: The date '2024-01-11' is repeated, from line 3"),
        (CLEAN.replace("01-12", "02-30"), "line 4: '2024-02-30' is not a date"),
        (CLEAN.replace("01-10", "01-1O"), "line 2: '2024-01-1O' is not a date"),
        (CLEAN.replace("01-16", "01-1b"), "line 6: '2024-01-1b' is not a date"),
        (table(number=lambda x: f"{x:.0f}").replace("01-10", "01-1O"), "line 2: '2024-01-1O' is not a date"),
        (CLEAN.replace("2024-01-12", ""), "line 4: The row has values but no date"),
        (table(day="%d/%m/%Y").replace("16/01", "01/16"), "line 6.*not a date with the day first"),
        (CLEAN.replace("TRUE", "n a"), "'n a' is repeated in the header"),
        (CLEAN.replace("TRUE", ""), "Column 4 has numbers but no heading"),
        (CLEAN.partition("\n")[2], "line 1: No row above"),
        ("Traded,Settled,A\n2024-01-10,2024-01-11,2.5\n2024-01-11,2024-01-12,2.5", "hold different dates"),
        ("Date,A\n2024-01-10,-0.01\n2024-01-11,0.02", "look like returns"),
        ("Date,A\n2024-01-10,1%\n2024-01-11,2%", "line 2.*a percentage, not a price"),
        ("Date,A\nyesterday,1.5\ntoday,2.5", "No column holds dates"),
        ("Date,A\n", "no rows of data"),
        ("", "empty"),
        ("<!DOCTYPE html>\n<p>Too many requests, try later</p>", "web page"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_damage_is_refused_by_place(write, content, message):
    with pytest.raises(gp.InputError, match=f"table.csv.*{message}"):
        gp.read_prices(write(content))


@pytest.mark.parametrize(
    ("content", "key", "choice", "expected"),
    [
        ("Date,A\n01/02/2024,1\n01/03/2024,2", "date_order", "dmy", ("2024-03-01", "A", 2)),
        ("Date,A\n01/02/2024,1\n01/03/2024,2", "date_order", "mdy", ("2024-01-03", "A", 2)),
        ("Date;A\n2024-01-01;1.234\n2024-01-02;1.250", "decimal", ",", ("2024-01-02", "A", 1250)),
        ('Date,A\n2024-01-01,"1,234"\n2024-01-02,"1,250"', "decimal", ",", ("2024-01-02", "A", 1.25)),
        ('Date,A\n2024-01-01,"1,234"\n2024-01-02,"1,250"', "decimal", ".", ("2024-01-02", "A", 1250)),
        (
            "Date,Газпром\n2024-01-01,1\n2024-01-02,2".encode("cp1251"),
            "encoding",
            "cp1251",
            ("2024-01-02", "Газпром", 2),
        ),
        ("Date,トヨタ\n2024-01-01,1\n2024-01-02,2".encode("cp932"), "encoding", "cp932", ("2024-01-02", "トヨタ", 2)),
        ("Date,Ticker,x,y\n2024-01-01,A,1,2\n2024-01-01,B,3,4", "column", "y", ("2024-01-01", "B", 4)),
    ],
)
def test_what_is_ambiguous_names_the_key_that_settles_it(write, content, key, choice, expected):
    with pytest.raises(gp.InputError, match=f"pass {key}="):
        gp.read_prices(write(content))
    date, name, value = expected
    assert gp.read_prices(write(content), **{key: choice}).loc[date, name] == value


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%Y%m"])
def test_monthly_dates_over_several_years(write, form):
    months = pd.date_range("1998-01-01", periods=40, freq="MS")
    path = write(pd.DataFrame({"A": np.arange(40) + 10.5}, index=months.strftime(form)).to_csv())
    assert list(gp.read_prices(path).index) == list(months)


def test_two_digit_years_do_not_swap_with_days(write):
    days = pd.bdate_range("2023-01-02", "2023-12-29")
    for form in ("%d/%m/%y", "%y/%m/%d"):
        path = write(pd.DataFrame({"A": 1.5}, index=days.strftime(form)).to_csv())
        assert list(gp.read_prices(path).index) == list(days)


def test_intraday_times_are_kept(write):
    times = pd.date_range("2024-01-10 09:00", periods=6, freq="h")
    assert list(gp.read_prices(write(pd.DataFrame({"A": 1.5}, index=times).to_csv())).index) == list(times)


def test_numeric_codes_and_field_like_tickers_are_assets(write):
    for names in (["7203", "2024", "45301"], ["LOW", "OPEN", "NAV"], ["Low Beta", "High Beta", "Low Vol"]):
        path = write(f"Date,{','.join(names)}\n2024-01-10,1,2,3\n2024-01-11,4,5,6")
        assert gp.read_prices(path).iloc[1].to_dict() == dict(zip(names, (4, 5, 6), strict=True))


def test_fields_taken_for_assets_are_warned_of(write):
    path = write("Datum,Öppning,Högsta,Lägsta,Stängning\n2024-01-10,101,104,100,103\n2024-01-11,103,105,99,102")
    with pytest.warns(gp.InputWarning, match="open, high, low and close.*column="):
        gp.read_prices(path)
    assert gp.read_prices(path, column="Stängning", name="X").to_dict("list") == {"X": [103, 102]}
    with pytest.warns(gp.InputWarning, match="'Total' as assets"):
        gp.read_prices(write("Date,A,Total\n2024-01-10,1.5,100\n2024-01-11,1.6,300"))


def test_periods_may_be_counted_or_absent(write):
    assert gp.read_returns(write("week,A\n2,0.02\n1,0.01\n3,0.03"))["A"].tolist() == [0.01, 0.02, 0.03]
    with pytest.warns(gp.InputWarning, match="no column of dates"):
        assert gp.read_prices(write("A,B\n100,5.5\n103,5.25\n104,5")).to_numpy().tolist() == [
            [100, 5.5],
            [103, 5.25],
            [104, 5],
        ]


@pytest.mark.parametrize(
    "content",
    [
        "Date,A\n2024-01-10,1.5%\n2024-01-11,(2.25%)",
        "Date;A\n2024-01-10;+1,5 %\n2024-01-11;\u22122,25 %",
        "Date,A (%)\n2024-01-10,1.5\n2024-01-11,-2.25",
        "Date,A (%)\n2024-01-10,1.5%\n2024-01-11,-2.25%",
        "Date,A\n,%\n2024-01-10,1.5\n2024-01-11,-2.25",
        "Returns in percent\nDate,A\n2024-01-10,1.5\n2024-01-11,-2.25",
        "Top 10% by size\nDate,A\n2024-01-10,0.015\n2024-01-11,-0.0225",
    ],
)
def test_returns_become_fractions(write, content):
    assert gp.read_returns(write(content))["A"].tolist() == pytest.approx([0.015, -0.0225])


def test_percent_without_a_sign_must_be_declared(write):
    path = write("Date,A\n2024-01-10,1.5\n2024-01-11,-2.25")
    with pytest.raises(gp.InputError, match=r"line 3.*percent=True"):
        gp.read_returns(path)
    assert gp.read_returns(path, percent=True)["A"].tolist() == [0.015, -0.0225]
    with pytest.raises(gp.InputError, match=r"line 3.*no percent sign"):
        gp.read_returns(write("Date,A\n2024-01-10,1.5%\n2024-01-11,2.25"))


def test_files_join_by_date_and_name(write):
    early = write("Date,A,B\n2024-01-10,1,5\n2024-01-11,2,6", "early.csv")
    late = write("Date;b;A\n15.01.2024;7,5;3", "late.csv")
    assert gp.read_prices([late, early]).to_dict("list") == {"b": [5, 6, 7.5], "A": [1, 2, 3]}
    with pytest.raises(gp.InputError, match=r"'A' is repeated: .*early\.csv also has it at 2024-01-10"):
        gp.read_prices([early, early])


def test_an_unknown_option_suggests_the_nearest(write):
    with pytest.raises(gp.InputError, match="Did you mean 'date_order'"):
        gp.read_prices(write(CLEAN), dateorder="dmy")


def test_limits_are_refused(write, monkeypatch):
    check_size(20_000)
    with pytest.raises(gp.InputError, match="20,001 assets, and the limit is 20,000"):
        check_size(20_001)
    monkeypatch.setattr("gasrp_pymoo.model.market.size_limits.MAX_ASSETS", 1000)
    header = "Date," + ",".join(f"A{i}" for i in range(1001))
    with pytest.raises(gp.InputError, match="1,001 assets, and the limit is 1,000"):
        gp.read_prices(write(f"{header}\n2024-01-10{',1' * 1001}"))
    monkeypatch.setattr("gasrp_pymoo.model.market.size_limits.MAX_PERIODS", 4)
    with pytest.raises(gp.InputError, match="5 periods, and the limit is 4"):
        gp.read_prices(write(CLEAN))
    monkeypatch.setattr("gasrp_pymoo.io.source.MAX_BYTES", 100)
    with pytest.raises(gp.InputError, match="bytes, and the limit is 100"):
        gp.read_prices(write(CLEAN))


@given(st.sampled_from([f for f in FORMS.values() if isinstance(f, str)]), st.data())
def test_a_mangled_file_gives_positive_prices_or_a_message(tmp_path, text, data):
    for _ in range(3):
        start = data.draw(st.integers(0, len(text)))
        text = (
            text[:start]
            + data.draw(st.text(',;"\n\t.-%19 e', max_size=3))
            + text[start + data.draw(st.integers(0, 9)) :]
        )
    (tmp_path / "mangled.csv").write_text(text, encoding="utf-8")
    with suppress(gp.InputError), warnings.catch_warnings(action="ignore", category=gp.InputWarning):
        prices = gp.read_prices(tmp_path / "mangled.csv")
        assert prices.index.is_monotonic_increasing
        assert not (prices <= 0).any(axis=None)


def test_a_field_that_is_named_in_each_row_can_say_percent(write):
    fields = (("Return (%)", 0.5), ("Close", 20))
    rows = [f"2024-01-0{day},{name},{field},{x}" for day in (2, 3) for name in "AB" for field, x in fields]
    returns = gp.read_returns(write("\n".join(["Date,Ticker,Field,Value", *rows])))
    assert returns.to_dict("list") == {"A": [0.005, 0.005], "B": [0.005, 0.005]}
