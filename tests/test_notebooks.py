import ast
import re
from pathlib import Path

import pytest

from gasrp_pymoo.study.planning.source_code import tree_of

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

FOLDER = Path(__file__).parents[1] / "notebooks"

FINDINGS = {
    "1_the_paper_step_by_step": ["24 of 24 arcs have the same", "t_r = 0.0285", "t_R = 0.0907", "0.6652", "0.6225"],
    "2_swapping_algorithms": ["ga: best membership 0.6652", "de: best membership 0.6652"],
    "3_comparison_study": ["proved optimal on the whole range", "gradient", r"\textbf{0 (0)}", "mean error"],
    "4_from_prices_to_a_portfolio": ["proved optimal on the whole range", "report.html result.json"],
    "5_a_mandate_and_a_rebalancing": ["The carbon limit binds: True", "Purchases: 35.0%", "trades.csv"],
    "6_the_surface": ["slice is proved optimal on the whole range", "reference: nsga3 (weights, score)", "MB of HTML"],
}
"""What each notebook's text relies on its cells to print."""

PUBLIC_MODULES = {"gasrp_pymoo", *(f"gasrp_pymoo.{name}" for name in ("algorithms", "operators", "problems", "study"))}


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def printed(notebook):
    return "\n".join(each.get("text") or each.get("data", {}).get("text/plain", "") for each in outputs(notebook))


def plots(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def test_every_notebook_is_listed():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(FINDINGS)


@pytest.mark.parametrize("name", FINDINGS)
def test_it_runs_and_finds_what_its_text_says(name, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # the kernel then draws inline
    notebook = nbclient.execute(read(name), cwd=str(FOLDER), timeout=1200)
    assert [finding for finding in FINDINGS[name] if finding not in printed(notebook)] == []
    assert "InputWarning" not in printed(notebook)
    assert plots(notebook) == plots(read(name)) > 0


@pytest.mark.parametrize("name", FINDINGS)
def test_it_is_committed_run_and_clean(name):
    notebook = read(name)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert not [each for each in outputs(notebook) if each.output_type == "error" or each.get("name") == "stderr"]
    assert not re.search(r"/\w+/\w+|[A-Z]:\\", printed(notebook))


@pytest.mark.parametrize("name", FINDINGS)
def test_it_uses_only_public_names(name):
    nodes = list(ast.walk(tree_of("\n".join(cell.source for cell in read(name).cells if cell.cell_type == "code"))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {module for module in modules if module.startswith("gasrp_pymoo")} <= PUBLIC_MODULES
    assert not [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
