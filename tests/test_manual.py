"""The guides are followed as a reader would, and the reference is held against the code. Sphinx checks the links."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import gasrp_pymoo as gp
from gasrp_pymoo.cli import app
from gasrp_pymoo.study import load_study

ROOT = Path(__file__).parents[1]
QUICK = ("--workers", "1", "--tracer", "compiled")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def guide(name):
    return read(f"docs/guides/{name}.md")


def blocks(language, page):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def run_python(page):
    """The names that a page's examples leave, when they run in order."""
    names = {}
    for block in blocks("python", page):
        exec(block, names)
    return names


def test_the_analysts_guides_lead_from_downloads_to_orders_and_a_backtest(gasrp, shared, tmp_path):
    page = "".join(map(guide, ("tutorial", "mandate", "rebalance", "backtest"))).partition("## Fourteen years")[0]
    shutil.copy(shared / "data" / "sp500_esg" / "prices.csv", tmp_path)
    shutil.copy(shared / "data" / "downloads" / "public_company_esg_ratings.csv", tmp_path / "ratings.csv")
    shutil.copy(shared / "data" / "sp500_esg" / "scores.csv", tmp_path / "companies.csv")
    for language, block in re.findall(r"```(toml|sh|text(?=\nSymbol))\n(.*?)```", page, re.DOTALL):
        if language == "toml":
            with open("case.toml", "a", encoding="utf-8") as file:
                file.write(block)
        elif language == "text":
            Path("positions.csv").write_text(block)
        elif "gasrp orders" in block:
            assert "Orders for #2" in gasrp(*shlex.split(block)[1:])[1]
        else:
            if "backtest" in block:  # it has no time limit, so it gets a small market and two choices
                few = ["MSFT", "WMT", "PGR", "KO", "LLY", "COP", "DIS", "JPM", "GE", "AMZN"]
                gp.read_prices("prices.csv")[few][:300].to_csv("prices.csv")
            brief = ("--time-limit", "3") if block.split()[-1] in ("paris", "rebalanced") else ()
            assert gasrp(*shlex.split(block)[1:], *QUICK, *brief)[0] == 0
    companies = pd.read_csv("companies.csv")
    of_all = np.average(companies["environmentScore"], weights=companies["marketCap"])
    assert gp.load_result("paris").limits().loc[(1, "environmentScore"), "max"] == pytest.approx(of_all / 2)
    assert gp.load_result("rebalanced").trades().loc[(1, "COP"), "trade"] == pytest.approx(-5006.76 / 50000)
    assert "COP,113.79,44,0,-44" in Path("rebalanced", "orders.csv").read_text()
    assert "2 choices, one every 42 periods" in Path("test", "report.html").read_text(encoding="utf-8")
    assert gp.load_result("run").portfolios[0].membership == pytest.approx(0.8244, abs=0.002)
    assert "Dropped 61 assets" in Path("run", "report.html").read_text(encoding="utf-8")


def test_the_readmes_example_gives_the_papers_best_portfolio():
    assert run_python(read("README.md"))["result"].portfolios[0].membership == pytest.approx(0.6652, abs=1e-4)


def test_the_guide_to_python_ends_with_orders_that_the_cash_pays_for():
    names = run_python(guide("python"))
    assert list(names["scored_only"].exclude) == ["G", "H"]
    assert names["worst_for_the_rest"].scores_for(["A", "H"]).tolist() == [71, 48]
    orders = names["orders"]
    assert 0 < orders["order"] @ orders["price"] <= 11_500


def test_the_guide_to_the_surface_proves_a_slice():
    names = run_python(guide("surface"))
    assert names["proved"].certificate.proved
    assert len(names["ladder"].levels) == 3


def test_the_guide_to_backtests_runs_without_files():
    assert len(run_python(guide("backtest"))["test"].returns) == 24


def test_the_guide_to_skfolio_walks_forward():
    pytest.importorskip("skfolio")
    assert len(run_python(guide("skfolio"))["portfolio"].returns) == 24


def test_no_algorithm_of_the_guide_beats_the_default_on_the_papers_example():
    names = run_python(guide("algorithms"))
    assert all(gp.indicators.area_gap(names[each], names["frontier"]) >= -1e-8 for each in ("by_name", "passed"))


def test_the_guide_to_measures_gives_changs_error(shared, monkeypatch):
    monkeypatch.setenv("GASRP_ORLIB_DIR", str(shared / "data" / "orlib"))
    names = run_python(guide("measures"))
    assert gp.indicators.chang_error(names["ours"], names["market"]) == pytest.approx(1.0956, abs=1e-4)


def test_the_study_of_the_guide_runs_with_an_operator_of_ones_own(gasrp):
    page = guide("study")
    (text,), (command,), (entry,) = (blocks(language, page) for language in ("toml", "sh", "text"))
    text = text.replace("seeds = 6", "seeds = 1").replace("evaluations = 1000", "evaluations = 100")
    operator = next(block for block in blocks("python", guide("algorithms")) if "class FlipOne" in block)
    Path("my_code.py").write_text(operator.partition("\ngp.")[0])
    Path("study.toml").write_text(text.replace("algorithms = [", f"algorithms = [{entry.strip()}, "))
    assert gasrp(*shlex.split(command)[1:], "--workers", "1")[0] == 0
    assert load_study("study").runs["algorithm"].value_counts().tolist() == [2] * 5
    assert all(Path("study", name).exists() for name in re.findall(r"`(\w+\.(?:csv|png|tex))`", page))
    assert len(run_python(page)["study"].runs) == 8


def test_the_reference_has_every_public_name_once():
    pages = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/api/*.md"))
    assert sorted(re.findall(r"\.\. auto(?:class|function|exception):: (\w+)", pages)) == sorted([*gp.__all__, "GASRP"])
    modules = re.findall(r"\.\. automodule:: gasrp_pymoo\.(\w+)", pages)
    assert sorted(modules) == ["algorithms", "indicators", "operators", "problems", "study"]


def test_the_reference_has_every_command_and_flag():
    page, commands = read("docs/command-line.md"), typer.main.get_command(app).commands
    flags = {flag for each in commands.values() for given in each.params for flag in given.opts if flag[0] == "-"}
    assert [each for each in (*(f"gasrp {name}" for name in commands), *flags) if f"`{each}" not in page] == []
