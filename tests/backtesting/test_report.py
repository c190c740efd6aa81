"""The command, its files and its page."""

import re
from dataclasses import replace

import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.backtesting.report.files import check_folder
from gasrp_pymoo.cli import main
from gasrp_pymoo.report.html.page import report_html
from tests.backtesting.samples import monthly, run
from tests.report import samples

CASE = """
[market]
returns = "returns.csv"
periods_per_year = 12
[constraints]
max_assets = 3
[benchmark]
index = "F"
[goal]
scores = { default = 1, assets = { "<b>" = 5, C = 3 } }
[backtest]
window = 24
every = 12
position = 0.5
"""


def gasrp(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(["backtest", *map(str, arguments), "--workers", "1", "--tracer", "compiled"])
    return ended.value.code, *capsys.readouterr()


def test_the_command_prints_and_writes_the_backtest(tmp_path, capsys):
    monthly().rename(columns={"B": "<b>"}).to_csv(tmp_path / "returns.csv")
    (case := tmp_path / "case.toml").write_text(CASE)
    status, out, errors = gasrp(capsys, case, "--out", folder := tmp_path / "test")
    assert status == 0
    assert errors.count("no dates: the scores.") == 1
    returns = pd.read_csv(folder / "returns.csv", index_col="date")
    assert (list(returns), returns.index[0]) == (["efficient", "equal", "responsible", "benchmark"], "2020-01-31")
    summary = pd.read_csv(folder / "summary.csv", index_col="strategy")
    assert summary["return"].tolist() == pytest.approx((12 * returns.mean()).tolist())
    weights = pd.read_csv(folder / "weights.csv").groupby(["date", "strategy"])["weight"].sum()
    assert weights.tolist() == pytest.approx([1] * len(pd.read_csv(folder / "choices.csv")))
    page = (folder / "report.html").read_text(encoding="utf-8")
    for text in (out, page):
        assert f"and earned {summary.loc['efficient', 'return']:.1%}" in text
    assert page.count("<img") == 5
    assert "&lt;b&gt;" in page
    assert not re.search(r"<b>|<script|\bnan\b|https?://", page)

    check_folder(folder)
    data = (tmp_path / "returns.csv").read_bytes()
    status, _, errors = gasrp(capsys, case, "--out", tmp_path)
    assert (status, (tmp_path / "returns.csv").read_bytes()) == (2, data)
    assert "would be overwritten" in errors


@pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")
def test_one_period_without_dates_can_be_shown_and_saved_again(tmp_path):
    test = run(monthly(25).to_numpy(), periods_per_year=None, settings={"out": tmp_path})
    test.save(tmp_path)
    assert repr(test) == "<Backtest: 1 choice, held for 1 period>"
    assert "Realised return" in test._repr_html_()
    assert isinstance(test, gp.Backtest)
    assert (tmp_path / "returns.csv").read_text().splitlines()[1].startswith("24,")

    (tmp_path / "weights.csv").write_text("date,strategy,asset,weight\n2020-01-31,mine,A,1\n")
    (tmp_path / "report.html").write_text(report_html(samples.result()), encoding="utf-8")
    with pytest.raises(gp.InputError) as refusal:
        replace(test, _inputs=(tmp_path / "returns.csv",)).save(tmp_path)
    causes = re.findall(r"(\w+\.\w+) is (an input|not)", str(refusal.value))
    assert causes == [("returns.csv", "an input"), ("weights.csv", "not"), ("report.html", "not")]
