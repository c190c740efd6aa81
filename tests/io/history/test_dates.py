"""Dates inside headings, and dates of long ago."""

import pytest

import gasrp_pymoo as gp

pytestmark = pytest.mark.filterwarnings("error")

ENDS = ["2022-01-31", "2022-02-28", "2022-03-31"]
MONTHS = [f"Return {end[:8]}01 to {end} USD" for end in ENDS]


def across(headings, rows=("Alda Fund,ALDA,2001-05-04,1.5,2.5,0.5", "Brix Fund,BRIX,2010-01-02,3.5,1.25,4.5")):
    return "\n".join(["Name,Ticker,Inception Date," + ",".join(f'"{each}"' for each in headings), *rows])


def days(frame):
    return [str(day.date()) for day in frame.index]


@pytest.mark.parametrize(
    "headings",
    [
        MONTHS,
        [f"Price {end}" for end in ENDS],
        [f"close_{end.replace('-', '')}" for end in ENDS],
        ["31.01.2022 Kurs", "28.02.2022 Kurs", "31.03.2022 Kurs"],
        ["NAV (Jan 31, 2022)", "NAV (Feb 28, 2022)", "NAV (Mar 31, 2022)"],
        ["1/1/2022 - 1/31/2022", "2/1/2022 - 2/28/2022", "3/1/2022 - 3/31/2022"],
    ],
)
def test_a_heading_is_dated_by_the_end_of_its_period(write, headings):
    prices = gp.read_prices(write(across(headings)))
    assert days(prices) == ENDS
    assert prices.to_dict("list") == {"ALDA": [1.5, 2.5, 0.5], "BRIX": [3.5, 1.25, 4.5]}


def test_the_words_around_the_date_say_percent_and_choose_the_field(write):
    headings = [f"{field} {end}" for end in ENDS[:2] for field in ("Price", "Return (%)")]
    path = write(across(headings, ["Alda,A,,10,1,11,10", "Brix,B,,20,2,19,-5"]))
    assert gp.read_prices(path).to_dict("list") == {"A": [10, 11], "B": [20, 19]}
    assert gp.read_returns(path).to_dict("list") == {"A": [0.01, 0.1], "B": [0.02, -0.05]}


def test_two_fields_of_one_kind_need_column(write):
    headings = [*MONTHS[:2], *(each.replace("USD", "EUR") for each in MONTHS[:2])]
    path = write(across(headings, ["Alda,A,,1,2,3,4", "Brix,B,,5,6,7,8"]))
    with pytest.raises(gp.InputError, match="column='Return USD' or column='Return EUR'"):
        gp.read_returns(path)
    assert gp.read_returns(path, column="Return EUR", percent=True)["A"].tolist() == [0.03, 0.04]


def test_a_period_that_spans_others_is_skipped(write):
    path = write(across([*MONTHS, "Return 2022-01-01 to 2022-03-31 USD"], ["Alda,A,,1,2,3,6.1", "Brix,B,,2,2,2,6.1"]))
    returns = gp.read_returns(path, percent=True)
    assert returns["A"].tolist() == [0.01, 0.02, 0.03]
    assert any("longer periods" in note for note in returns.attrs["notes"])


@pytest.mark.parametrize(
    ("starts", "message"), [(["2022-01-01"] * 3, "cumulative"), (["2021-02-01", "2021-03-01", "2021-04-01"], "overlap")]
)
def test_cumulative_and_rolling_periods_are_refused(write, starts, message):
    with pytest.raises(gp.InputError, match=message):
        gp.read_returns(write(across(f"Return {a} to {b}" for a, b in zip(starts, ENDS, strict=True))))


def test_a_maturity_in_a_name_is_no_date(write):
    names = ["Bund 2030-02-15", "Bund 2031-02-15", "Bund 2032-02-15"]
    text = "\n".join(["," + ",".join(names), *(f"{end},99.5,98.5,97.5" for end in ENDS)])
    assert list(gp.read_prices(write(text))) == names


@pytest.mark.parametrize("form", ["{}-01-31", "31/01/{}", "31 Jan {}", "{}-01", "{}Q1"])
def test_a_written_date_may_be_before_1800(write, form):
    years = [1602, 1795, 2021, 2022]
    prices = gp.read_prices(write("Date,A\n" + "".join(f"{form.format(year)},1.5\n" for year in years)))
    assert prices.index.year.tolist() == years


def test_an_index_may_start_centuries_before_the_market(load):
    rows = [f"{end},{10 + i * i},{20 - i}" for i, end in enumerate(["2021-12-31", *ENDS])]
    index = "Date,Close\n1795-01-31,1.1\n1795-02-28,1.2\n" + "\n".join(row.rpartition(",")[0] for row in rows)
    text = '[market]\nprices = "p.csv"\nstart = 2021\n[benchmark]\nprices = "i.csv"'
    assert load(text, p="\n".join(["date,A,B", *rows]), i=index).model.benchmark


def test_bare_numbers_below_1800_and_mistyped_years_are_no_dates(write):
    with pytest.warns(gp.InputWarning, match="no column of dates"):
        assert list(gp.read_prices(write("A,B\n1701,1.5\n1705,1.6\n1720,1.7"))) == ["A", "B"]
    with pytest.raises(gp.InputError, match=r"line 3.*out of order; correct its year"):
        gp.read_prices(write("Date,A\n2024-01-10,1.5\n1024-01-11,1.6\n2024-01-12,1.7"))


def dated(labels):
    return "Date,A\n" + "".join(f"{label},{10.5 + i}\n" for i, label in enumerate(labels))


@pytest.mark.parametrize(
    ("labels", "culprit"),
    [
        (["12/31/48", "12/31/49", "12/31/50", "12/31/51"], "12/31/49"),
        (["29-Jan", "30-Jan", "31-Jan", "01-Feb", "02-Feb"], "29-Jan"),
        (["Feb 02", "Feb 01", "Jan 31", "Jan 30", "Jan 29"], "Feb 02"),
        (["2024-01-01 10:00", "2024-01-02 25:99", "2024-01-03 10:00"], "25:99"),
        (["2024W01", "9999W52", "2024W03"], "9999W52"),
    ],
)
def test_dates_that_would_land_elsewhere_are_refused(write, labels, culprit):
    with pytest.raises(gp.InputError, match=f"{culprit}.*2024-01-31"):
        gp.read_prices(write(dated(labels)))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["Nov-23", "Dec-23", "Jan-24"], ["2023-11-01", "2023-12-01", "2024-01-01"]),
        (["Dec-21", "Dec-22", "Dec-23"], ["2021-12-01", "2022-12-01", "2023-12-01"]),
        (["12/31/98", "12/31/99", "12/31/00"], ["1998-12-31", "1999-12-31", "2000-12-31"]),
        (["202401021600", "202401031600"], ["2024-01-02", "2024-01-03"]),
        (["2024010216", "2024010316"], ["2024-01-02", "2024-01-03"]),
        (["199411200000", "199497600000"], ["1976-04-27", "1976-04-28"]),  # Unix time, in milliseconds
    ],
)
def test_short_years_and_compact_times(write, labels, expected):
    assert days(gp.read_prices(write(dated(labels)))) == expected
