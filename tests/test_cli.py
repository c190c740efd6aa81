import hashlib
import json
import os
import re
import subprocess
import sys
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.io.case.demo import demo_files
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.report.csv_files import TRADES_HEADER
from tests.report import samples

FILES = {"result.json", "frontier.csv", "portfolios.csv", "frontier.png", "report.html"}
QUICK = ("--workers", "1", "--tracer", "compiled")


@pytest.fixture
def case(tmp_path):
    for name, text in demo_files().items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / "case.toml"


@pytest.fixture
def searches(monkeypatch):
    """Puts a ready result in the solver's place, and lists the settings that it is called with."""
    calls = []

    def solve(model, goal, preferences, **settings):
        calls.append(settings)
        return samples.result(samples.AWKWARD_NAMES)

    monkeypatch.setattr("gasrp_pymoo.steps.solve", solve)
    return calls


def cut(case, table):
    """Drops a table of the case file, with all that follows it."""
    case.write_text(case.read_text().partition(f"\n{table}")[0] + "\n")


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, check=False)


def test_the_demo_solves_the_example_and_leaves_a_template(gasrp, tmp_path):
    status, out, _ = gasrp("demo", "--out", tmp_path / "demo")
    assert status == 0
    assert {path.name for path in (tmp_path / "demo").iterdir()} == FILES | set(demo_files())
    for text in (" ".join(out.split()), (tmp_path / "demo" / "report.html").read_text(encoding="utf-8")):
        assert all(words in text for words in ("24 arcs", "0.665", "reconstruction", "Table 4"))


def test_the_template_stays_as_every_version_wrote_it():
    """The demo replaces only its own files, so any edit would make it refuse the folders of earlier versions."""
    text = "".join(text for _, text in sorted(demo_files().items()))
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "6d3c803de49f7fb1"


def test_the_demo_overwrites_its_own_files_but_no_edited_one(gasrp, case, searches):
    assert gasrp("demo", "--out", case.parent)[0] == 0
    case.write_text("# mine")
    status, _, err = gasrp("demo", "--out", case.parent)
    assert (status, len(searches), case.read_text()) == (2, 1, "# mine")
    assert f"{case} is not the demo's own" in err


def test_the_block_that_frontier_ends_with_can_be_pasted_and_solved(gasrp, case):
    cut(case, "[preferences]")
    status, out, _ = gasrp("frontier", case, *QUICK)
    block = out[out.rindex("[preferences]") :]
    assert status == 0
    assert "0.0997 to 0.3605" in out
    case.write_text(case.read_text() + block)
    assert gasrp("solve", case, "--out", case.parent, *QUICK)[0] == 0
    result = gp.load_result(case.parent)
    assert result.preferences.target_risk == tomllib.loads(block)["preferences"]["target_risk"]
    assert result.portfolios[0].membership > 0.5


def test_another_process_with_an_ascii_pipe_and_no_pyplot_writes_the_same_bytes(gasrp, case):
    for name in ("assets.csv", "covariance.csv"):
        (case.parent / name).write_text(demo_files()[name].replace("F2", "Nestlé"), encoding="utf-8")
    first, second = case.parent / "first", case.parent / "é"
    gasrp("solve", case, "--out", first, "--seed", 7, *QUICK)
    code = "import sys, gasrp_pymoo.cli as cli; sys.modules['matplotlib.pyplot'] = None; cli.main()"
    ended = python("-c", code, "solve", case, "--out", second, "--seed", 7, *QUICK, PYTHONIOENCODING="ascii")
    assert ended.returncode == 0, ended.stderr
    assert rb"Nestl\xe9" in ended.stdout
    for name in FILES:
        assert (first / name).read_bytes() == (second / name).read_bytes(), name


def test_a_box_out_of_reach_gives_the_files_and_status_2(gasrp, case):
    case.write_text(case.read_text().replace("target_return = 0.26", "target_return = 0.35"))
    status, out, err = gasrp("solve", case, "--out", case.parent / "run", *QUICK)
    assert status == 2
    assert "[preferences]" in out
    assert err.count("Error:") == 1
    assert {path.name for path in (case.parent / "run").iterdir()} == FILES
    assert "out of reach" in (case.parent / "run" / "report.html").read_text(encoding="utf-8")


def test_a_time_limit_gives_a_result_marked_as_cut_short(gasrp, case):
    status, out, _ = gasrp("frontier", case, "--out", case.parent, "--algorithm", "paper", "--time-limit", 1e-6)
    assert status == 0
    assert "Cut short" in out
    assert json.loads((case.parent / "result.json").read_text())["run"]["cut_short"]


def test_a_certificate_reaches_the_terminal_and_the_file(gasrp, case):
    status, out, _ = gasrp("frontier", case, "--out", case.parent, "--certify", 600, *QUICK)
    assert status == 0
    assert "proved optimal on the whole range" in out
    assert gp.load_result(case.parent).frontier.certificate.proved


def test_the_flags_reach_the_solver(gasrp, case, searches):
    flags = {"seed": 5, "workers": 3, "time_limit": 1.5, "algorithm": "paper", "tracer": "compiled", "certify": 2.0}
    flags["certify_gap"] = 0.01
    gasrp("solve", case, *(f"--{name.replace('_', '-')}={value}" for name, value in flags.items()))
    assert callable(searches[0].pop("progress"))
    assert searches == [flags | dict.fromkeys(["certify_returns", "returns", "min_gain"])]


def test_notes_are_merged_and_warnings_go_once_to_standard_error(gasrp, case, searches, monkeypatch):
    theirs = samples.result(samples.AWKWARD_NAMES).notes
    loaded = replace(gp.demo_case(), notes=(Note("read", "A case."), theirs[-1]))
    monkeypatch.setattr("gasrp_pymoo.io.case.load_case", lambda path: loaded)
    _, out, err = gasrp("solve", case, "--out", case.parent)
    assert err.count("Warning: Few periods for <b>.\n") == 1
    assert "Few periods" not in out
    assert gp.load_result(case.parent).notes == (*loaded.notes, *theirs[:-1])


def test_an_unwritable_folder_is_found_before_the_search(gasrp, case, searches):
    status, out, err = gasrp("solve", case, "--out", case / "run")
    assert (status, out, searches) == (2, "", [])
    assert f"{case} is not a folder" in err


def test_only_files_that_would_be_written_are_in_the_way_and_before_the_search(gasrp, case, searches):
    for name in ("limits.csv", "trades.csv"):
        (case.parent / name).write_text("mine")
    assert gasrp("solve", case, "--out", case.parent)[0] == 0
    case.write_text(case.read_text() + "\n[rebalance]\nholdings = 0\n")
    (case.parent / "report.html").write_text("mine")
    status, _, err = gasrp("solve", case, "--out", case.parent)
    assert (status, len(searches)) == (2, 1)
    assert re.findall(r"(\w+\.\w+) is not a result's", err) == ["report.html", "trades.csv"]


def test_an_input_stays_even_if_it_reads_like_an_output(gasrp, case):
    loaded = gp.load_case(case)
    frontier = gp.efficient_frontier(loaded.model, tracer="compiled", evaluations=40)
    gp.Result(frontier).save(out := case.parent / "out")
    given = gp.load_result(out).frontier
    solved = gp.solve(loaded.model, loaded.goal, loaded.preferences, frontier=given, alternatives=0)
    table = case.parent / "assets.csv"
    table.write_text(",".join(TRADES_HEADER) + "\n")
    (out / "trades.csv").hardlink_to(table)
    solved.save(out)
    assert (out / "trades.csv").exists()

    table.unlink()
    table.hardlink_to(out / "portfolios.csv")
    for result in (gp.Result(frontier), solved):
        with pytest.raises(gp.InputError, match=r"portfolios\.csv is an input"):
            result.save(out)
    table.write_text(demo_files()["assets.csv"], encoding="utf-8")
    status, printed, err = gasrp("frontier", case, "--out", out)
    assert (status, printed, "portfolios.csv is an input" in err) == (2, "", True)


def test_a_full_disk_does_not_cost_the_printed_result(gasrp, case, searches, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, out, err = gasrp("solve", case, "--out", case.parent)
    assert status == 2
    assert "0.8000" in out
    assert "No space left" in err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--seed", "-1"], "--seed"),
        (["--workers", "0"], "--workers"),
        (["--time-limit", "nan"], "--time-limit"),
        (["--certify", "soon"], "--certify"),
        (["--algorithm", "nsga"], "nsga2"),
        (["--tracer", "fast"], "compiled"),
        (["--sede", "1"], "--seed"),
    ],
)
def test_a_bad_flag_gets_status_2_and_one_message(gasrp, case, flags, words):
    status, out, err = gasrp("frontier", case, *flags)
    assert (status, out, err.count("Error:")) == (2, "", 1)
    assert words in err


@pytest.mark.parametrize("table", ["[goal]", "[preferences]"])
def test_solve_names_the_table_that_it_lacks(gasrp, case, table):
    cut(case, table)
    status, _, err = gasrp("solve", case)
    assert status == 2
    assert f"{case} has no {table}" in err


def test_a_missing_case_file_is_named(gasrp, tmp_path):
    status, _, err = gasrp("frontier", tmp_path / "absent.toml")
    assert status == 2
    assert "absent.toml" in err


def test_help_imports_nothing_heavy():
    ended = python("-X", "importtime", "-m", "gasrp_pymoo", "solve", "--help")
    imported = {line.rpartition("|")[2].strip() for line in ended.stderr.decode().splitlines()}
    assert b"--certify" in ended.stdout
    assert "typer" in imported
    assert imported.isdisjoint({"numpy", "numba", "pandas", "matplotlib", "pymoo", "jinja2"})


def test_the_version_is_the_packages(gasrp):
    assert gasrp("--version") == (0, f"gasrp-pymoo {gp.__version__}\n", "")


def test_the_esg_frontier_comes_on_request(gasrp, tmp_path):
    for name, text in demo_files().items():
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    status, out, _ = gasrp("frontier", tmp_path / "case.toml", "--esg-frontier", "2", "--risk-free", "0.01", *QUICK)
    assert status == 0
    assert "each floor on the score, at a risk-free rate of 0.01" in " ".join(out.split())
    status, _, err = gasrp("demo", "--risk-free", "0.01")
    assert status == 2
    assert "Add --esg-frontier" in err


def test_the_demo_never_imports_pandas(tmp_path):
    ended = python("-X", "importtime", "-m", "gasrp_pymoo", "demo", "--out", str(tmp_path))
    imported = {line.rpartition("|")[2].strip() for line in ended.stderr.decode().splitlines()}
    assert (tmp_path / "portfolios.csv").exists()
    assert "matplotlib" in imported
    assert "pandas" not in imported


def with_orders(case, deposit):
    prices = "".join(f"{name},{20 + 7.31 * i:.2f}\n" for i, name in enumerate(gp.demo_case().model.names))
    case.with_name("quotes.csv").write_text(f"fund,price\n{prices}")
    case.write_text(f'{demo_files()["case.toml"]}\n[orders]\ndeposit = {deposit}\nprices = "quotes.csv"\n')
    return case


def test_orders_are_printed_and_written_for_the_best_portfolio_and_then_for_any_other(gasrp, case, tmp_path):
    run, other = tmp_path / "run", tmp_path / "other"
    status, out, _ = gasrp("solve", with_orders(case, 20000), "--out", run, *QUICK)
    result = gp.load_result(run)
    assert status == 0
    assert f"leaves {result.orders().attrs['cash_left']:,.2f}" in " ".join(out.split())
    assert (run / "orders.csv").read_text().startswith("asset,price,held,target,order\n")
    result.weights().loc[2].rename("weight").rename_axis("asset").to_csv(tmp_path / "weights.csv")
    for flags in (("--rank", 2), ("--weights", tmp_path / "weights.csv")):
        assert gasrp("orders", run, *flags, "--out", other)[0] == 0
        assert pd.read_csv(other / "orders.csv")["order"].tolist() == result.orders(2)["order"].tolist()
    for table in ("asset,weight,other\n{},1,1", "asset,shares\n{},20"):
        (tmp_path / "weights.csv").write_text(table.format(result.frontier.names[0]))
        assert "--weights takes no options" in gasrp("orders", run, "--weights", tmp_path / "weights.csv")[2]
    stored = json.loads((run / "result.json").read_text())
    stored["run"]["cut_short"] = True
    (run / "result.json").write_text(json.dumps(stored))
    assert "Cut short" in gasrp("orders", run)[1]
    status, _, error = gasrp("solve", with_orders(case, 30), "--out", run, *QUICK)
    assert (status, (run / "orders.csv").exists()) == (2, False)
    assert "too small" in error
    assert "too small" in (run / "report.html").read_text(encoding="utf-8")


def test_the_shared_account_gets_orders_within_its_mandate(gasrp, shared, tmp_path):
    assert gasrp("solve", shared / "cases/orders/sp90_orders.toml", "--out", tmp_path, *QUICK)[0] == 0
    orders = pd.read_csv(tmp_path / "orders.csv", index_col="asset")
    values, traded = orders["target"] * orders["price"], orders["order"] * orders["price"]
    x = values[values > 0] / values.sum()
    sectors = pd.read_csv(shared / "data/sp500_esg/scores.csv", index_col=0)["GICS Sector"]
    costs = traded.abs() @ np.where(orders.index.isin(["TSLA", "NVDA"]), 0.02, 0.005)
    assert (orders.loc["AAPL", "held"], len(x)) == (46, 10)
    assert 0.03 <= x.min() <= x.max() <= 0.2
    assert x.groupby(sectors).sum().max() <= 0.35
    assert traded.clip(lower=0).sum() <= 0.35 * 51033.79
    assert 0 <= 3250.40 - traded.sum() - costs < 500
    assert x.sub(pd.Series(gp.load_result(tmp_path).portfolios[0].weights), fill_value=0).abs().sum() < 0.02
