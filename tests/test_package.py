import ast
import inspect
import re
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path
from types import FunctionType

import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.study.planning.source_code import tree_of

ROOT = Path(__file__).parents[1]

LAYERS = [
    "errors _types _users_cache _jit _outputs _versions",
    "model clock meter",
    "frontier",
    "result",
    "fuzzy",
    "indicators ordering",
    "problems",
    "operators",
    "algorithms",
    "steps pools",
    "io",
    "report",
    "study",
    "backtesting",
    "skfolio",
    "commands cli __main__",
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names.split()}


def sources():
    for path in [*(ROOT / "gasrp_pymoo").rglob("*.py"), *ROOT.glob("problems/*.py"), *ROOT.glob("operators/*.py")]:
        layer = path.relative_to(ROOT).with_suffix("").parts[path.is_relative_to(ROOT / "gasrp_pymoo")]
        if layer != "__init__":
            yield (
                layer,
                path,
                [node for node in tree_of(path.read_text(encoding="utf-8")).body if isinstance(node, ast.ImportFrom)],
            )


def test_imports_go_one_way():
    """Methods such as ``plot`` and ``save`` reach up late, inside the function; no module does so at its top."""
    for layer, path, imports in sources():
        for package, *rest in (node.module.split(".") for node in imports):
            assert package != "pymoo" or HEIGHT[layer] >= HEIGHT["problems"], path
            assert package != "gasrp_pymoo" or not rest or HEIGHT[rest[0]] <= HEIGHT[layer], path


def test_every_public_name_loads_and_is_documented():
    from gasrp_pymoo import algorithms, indicators, operators, problems, study

    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for module in (gp, algorithms, indicators, operators, problems, study):
        for name in module.__all__:
            assert re.search(rf"\b{name}\b", page), name


def public_callables():
    from gasrp_pymoo import algorithms, operators, problems, study

    for module in (gp, algorithms, operators, problems, study):
        for name in module.__all__:
            yield name, (value := getattr(module, name))
            members = vars(value).items() if inspect.isclass(value) else ()
            for key, member in members:
                if not key.startswith("_") and isinstance(member, FunctionType | staticmethod | classmethod):
                    yield f"{name}.{key}", getattr(value, key)


def test_help_describes_every_public_name_and_each_of_its_parameters():
    """The text is taken from the source, since a dataclass without a docstring is given its signature as one."""
    lacking = []
    for name, value in public_callables():
        if inspect.ismodule(value):
            continue
        text = ast.get_docstring(tree_of(textwrap.dedent(inspect.getsource(value))).body[0]) or ""
        inherits = inspect.isclass(value) and not value.__init__.__qualname__.startswith(value.__name__)
        parameters = set() if inherits else set(inspect.signature(value).parameters) - {"self", "args", "kwargs"}
        lacking += [
            (name, each) for each in sorted(parameters) if each[0] != "_" and not re.search(rf"\b{each}\b", text)
        ]
        lacking += [] if text else [(name, "docstring")]
    assert lacking == []


def test_importing_and_running_change_no_global_state(tmp_path):
    script = """
import logging, os, random, signal, warnings
import cvxopt.solvers, matplotlib, numba, numpy, pandas, scipy.optimize, scipy.stats
import pymoo.algorithms.soo.nonconvex.cmaes

def state():
    return [list(warnings.filters), numpy.geterr(), str(numpy.random.get_state()), random.getstate(), dict(os.environ),
            dict(cvxopt.solvers.options), dict.copy(matplotlib.rcParams), signal.getsignal(signal.SIGINT),
            list(logging.root.handlers), numpy.get_printoptions()]

before = state()
import gasrp_pymoo as gp
case = gp.demo_case()
gp.solve(case.model, case.goal, case.preferences, certify=5, weights_algorithm="cmaes").save("run")
assert [i for i, (old, new) in enumerate(zip(before, state())) if old != new] == [], state()[0][:3]
assert os.listdir() == ["run"]
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/surface.md", "docs/orders.md"])
def test_the_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    assert names["result"].surface or names["result"].portfolios[0].membership > 0


def test_links_between_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_an_install_gets_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT) for path in (ROOT / "gasrp_pymoo").rglob("__init__.py")}
    assert set(listed) == {".".join(each.parts) for each in folders} | {"gasrp_pymoo.operators", "gasrp_pymoo.problems"}
