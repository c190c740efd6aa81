"""Total losses, and refusals that list all their like and offer the option that works."""

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp

pytestmark = pytest.mark.filterwarnings("error")

MARKET = '[market]\nprices = "p.csv"\n'
A = [10.5, 11.2, 10.8, 11.9, 11.1, 12.3, 12.9, 12.2]
B = [20.1, 19.4, 21.3, 22.2, 21.6, 23.5, 22.7, 24.4]


def table(start=10, **columns):
    rows = [
        f"2024-01-{day}," + ",".join(map(str, row))
        for day, row in enumerate(zip(*columns.values(), strict=True), start)
    ]
    return "\n".join(["Date," + ",".join(columns), *rows])


def test_every_spelling_that_is_no_number_is_offered_as_missing(load, refusal):
    prices = table(A=["<0.01%", *A[1:6], "halted", A[7]], B=[B[0], "halted", 'a "b"', *B[3:]])
    message, mended = refusal(MARKET, p=prices)
    assert "line 2, column 'A': '<0.01%' is not a finite number" in message
    assert "'halted' (line 3), 'a \"b\"' (line 4)" in message
    assert load(mended).model.names == ("A", "B")


def test_a_folder_is_refused_once_for_all_its_files(load, refusal):
    files = {"f/a": table(A=[*A[:7], "halted"]), "f/b": table(B=[*B[:7], "closed"])}
    message, mended = refusal('[market]\nprices = "f"', **files)
    assert "'closed' (f/b.csv, line 9)" in message
    assert load(mended).model.names == ("A", "B")


def test_a_covariance_is_not_offered_an_option_that_it_lacks(refusal):
    message, mended = refusal('[market]\nmean = 0.1\ncovariance = "c.csv"', c=",A,B\nA,4,x\nB,y,9")
    assert "'x' is not a finite number" in message
    assert "'y'" in message
    assert mended is None


def test_every_price_at_or_below_zero_is_listed(load, refusal):
    message, mended = refusal(MARKET, p=table(A=[A[0], 0, 0, *A[3:]], B=[*B[:4], -1, *B[5:]]))
    assert "line 3, column 'A': The price of A is 0" in message
    assert "A (0 at 2024-01-11, 0 at 2024-01-12), B (-1 at 2024-01-14)" in message
    assert load(mended).model.names == ("A", "B")


@pytest.mark.parametrize(
    "other", [[52000, 0, 81000, 33000, 95000, 41000, 0, 67000], [1000, 1100, 1050, 990, 1010, 1200, 1100, 0], [0] * 8]
)
def test_one_asset_under_unknown_headings_is_offered_column(load, refusal, other):
    message, mended = refusal(MARKET, p=table(Avaus=np.add(A, 0.25), Loppu=A, Vaihto=other))
    assert "'Vaihto', which behave like a volume" in message
    assert "missing" not in message
    assert 'column = "Loppu"' in mended
    assert load(mended).model.names == ("p",)


def test_whole_prices_beside_small_ones_are_no_volume(refusal):
    message, _ = refusal(MARKET, p=table(AAPL=A, SMSN=[70100, 70500, 0, 71000, 70800, 69900, 70200, 70400]))
    assert "missing = [0]" in message


def test_every_repeated_name_and_date_is_listed(write):
    with pytest.raises(gp.InputError, match="'A', 'B' is repeated in the header"):
        gp.read_prices(write("Date,A,B,A,B\n2024-01-10,1.5,2,3,4\n2024-01-11,1.5,2,3,4"))
    with pytest.raises(gp.InputError, match=r"'2024-01-10' is repeated.*'2024-01-11' \(lines 4, 5\)"):
        gp.read_prices(write("Date,A\n2024-01-10,1.5\n2024-01-10,1.6\n2024-01-11,1.5\n2024-01-11,1.7"))
    with pytest.raises(gp.InputError, match=r"'A' is repeated.*Also repeated: 'B'"):
        gp.read_prices([write(table(A=A, B=B), name) for name in ("a.csv", "b.csv")])


LOST = [*B[:5], 0, "", 0]
LAYOUTS = {
    "wide": table(A=A, B=LOST),
    "newest first": "\n".join(["Date,A,B", *table(A=A, B=LOST).split("\n")[:0:-1]]),
    "long": "Date,Ticker,Close\n"
    + "".join(f"2024-01-{10 + i},{name},{x}\n" for name, own in (("A", A), ("B", LOST)) for i, x in enumerate(own)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_zeros_that_end_an_asset_are_a_total_loss(write, layout):
    path = write(LAYOUTS[layout])
    with pytest.warns(gp.InputWarning, match=r"B \(2024-01-15\) end in zero.*total loss.*missing=\[0\]"):
        np.testing.assert_equal(gp.read_prices(path)["B"].to_numpy()[4:], [21.6, 0, np.nan, 0])
    assert gp.read_prices(path, missing=[0])["B"].count() == 5


def test_the_joined_history_shows_whether_a_zero_is_the_end(write):
    early = write(table(A=[*A[:3], 0], B=B[:4]), "early.csv")
    with pytest.raises(gp.InputError, match=r"early\.csv, line 5, column 'A': The price of A is 0"):
        gp.read_prices([early, write(table(14, A=A[4:], B=B[4:]))])
    with pytest.warns(gp.InputWarning, match=r"A \(2024-01-13\), B \(2024-01-14\) end in zero"):
        gp.read_prices([early, write(table(14, A=[0, 0], B=[0, 0]))])


@pytest.mark.parametrize("prices", [[0, 0, 0], [5, 0, -1], [5, -1, 0], [0, 5, 6]])
def test_other_zeros_are_refused(write, prices):
    with pytest.raises(gp.InputError, match="The price of B is"):
        gp.read_prices(write(table(A=A[:3], B=prices)))


def test_a_price_that_lurches_to_nothing_is_no_volume(write):
    path = write(table(Alda=A, Brix=np.add(A, 0.5), Corv=[12, 6, 9, 4, 7, 2, 0, 0]))
    with pytest.warns(gp.InputWarning, match="Corv .* total loss"):
        assert gp.read_prices(path)["Corv"].iloc[-1] == 0


@pytest.mark.parametrize(
    ("damage", "cause"),
    [("{},1.5", "has 2 cells"), ("{},1.5,2,3", "has 4 cells"), ("{}x7,1.5,2", "is not a date")],
)
def test_every_damaged_line_is_listed(write, damage, cause):
    lines = table(A=A, B=B).split("\n")
    for i in (2, 4, 5):
        lines[i] = damage.format(lines[i][:10])
    with pytest.raises(gp.InputError, match=f"line 3.*{cause}.*lines 5, 6"):
        gp.read_prices(write("\n".join(lines)))


def test_percentages_are_no_prices_after_a_gap_either(write):
    with pytest.raises(gp.InputError, match=r"line 3, column 'A'.*0\.5%.*returns"):
        gp.read_prices(write(table(A=["", "0.5%", "0.7%"], B=B[:3])))


@pytest.mark.parametrize(("corner", "a"), [("When", "A"), ("Date", "NA")])
def test_a_header_in_another_order_starts_another_table(write, corner, a):
    first = f"{corner},{a},B\n2024-01-01,1.0,2.0\n2024-01-02,1.1,2.1\n"
    path = write(first + f"{corner},B,{a}\n2024-01-03,2.2,1.2\n2024-01-04,2.3,1.3")
    with pytest.warns(gp.InputWarning, match="table=2"):
        assert gp.read_prices(path).to_dict("list") == {a: [1.0, 1.1], "B": [2.0, 2.1]}
    assert gp.read_prices(path, table=2).to_dict("list") == {a: [1.2, 1.3], "B": [2.2, 2.3]}


@pytest.mark.parametrize(("path", "cause"), [("", "empty"), (b"p.csv", "bytes"), (pd.DataFrame({"A": A}), "DataFrame")])
def test_what_is_no_path_is_named(path, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.read_prices(path)
