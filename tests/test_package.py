import ast
import inspect
import re
import subprocess
import sys
import textwrap
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path
from types import FunctionType

import gasrp_pymoo as gp
from gasrp_pymoo import _outputs
from gasrp_pymoo.study.planning.source_code import tree_of

ROOT = Path(__file__).parents[1]

PUBLIC_SUBMODULES = ("algorithms", "indicators", "operators", "problems", "study")
PUBLIC_MODULES = [gp, *map(import_module, (f"gasrp_pymoo.{name}" for name in PUBLIC_SUBMODULES))]

REACH_A_LATER_LAYER = {
    ("model.model", "frontier"),
    ("model.market.market", "io"),
    ("problems.composition", "algorithms"),
    ("problems.portfolio", "algorithms"),
}


def layers():
    """The row of each top folder and file in the table of docs/architecture.md."""
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").split("| --- |\n")[1].split("\n\n")[0]
    cells = (line.split("|")[1] for line in table.splitlines())
    return {name: row for row, cell in enumerate(cells) for name in re.findall(r"`(\w+)(?:/|\.py)`", cell)}


@cache
def imports():
    """For each module, the full names of all that it imports, inside functions and for annotations too."""
    found = {}
    for path in [*(ROOT / "gasrp_pymoo").rglob("*.py"), *ROOT.glob("problems/*.py"), *ROOT.glob("operators/*.py")]:
        parts = path.relative_to(ROOT).with_suffix("").parts[path.is_relative_to(ROOT / "gasrp_pymoo") :]
        if parts != ("__init__",):
            nodes = [*ast.walk(tree_of(path.read_text(encoding="utf-8")))]
            names = [f"{n.module}.{each.name}" for n in nodes if isinstance(n, ast.ImportFrom) for each in n.names]
            names += [each.name for n in nodes if isinstance(n, ast.Import) for each in n.names]
            found[".".join(parts).removesuffix(".__init__")] = names
    return found


def own_imports():
    """Pairs of modules of the package, of which the first imports the second."""
    for module, names in imports().items():
        for name in (each.removeprefix("gasrp_pymoo.") for each in names if each.startswith("gasrp_pymoo.")):
            yield module, name if name in imports() else name.rpartition(".")[0]


def test_the_table_of_layers_holds_for_every_import():
    row = layers()
    assert row.keys() == {module.split(".")[0] for module in imports()}
    reached = {(module, other.split(".")[0]) for module, other in own_imports()}
    assert {pair for pair in reached if row[pair[1]] > row[pair[0].split(".")[0]]} == REACH_A_LATER_LAYER
    with_pymoo = {module for module, names in imports().items() if any(name.startswith("pymoo") for name in names)}
    assert min(row[module.split(".")[0]] for module in with_pymoo) == row["indicators"]


def test_no_other_imports_run_in_a_circle():
    order = TopologicalSorter()
    for module, other in own_imports():
        if (module, other.split(".")[0]) not in REACH_A_LATER_LAYER:
            order.add(module, other)
    assert set(order.static_order()) <= imports().keys()


def test_every_output_of_a_result_is_where_its_table_says():
    asked = {
        name
        for path in (ROOT / "gasrp_pymoo").rglob("*.py")
        for name in re.findall(r"(?<![\w.])_outputs\.(\w+)\(", path.read_text(encoding="utf-8"))
    }
    assert asked == {name for names in _outputs.MAKERS.values() for name in names}
    assert all(getattr(_outputs, name).__name__ == name for name in asked)


def test_type_checkers_see_the_names_that_are_exported():
    block = next(node for node in tree_of(inspect.getsource(gp)).body if isinstance(node, ast.If))
    seen = {each.name: getattr(import_module(node.module), each.name) for node in block.body for each in node.names}
    assert seen == {name: getattr(gp, name) for name in gp.__all__}


def test_every_type_that_a_user_receives_is_exported():
    exported = [getattr(module, name) for module in PUBLIC_MODULES for name in module.__all__]
    annotations = [value.__annotations__.get("return") for _, value in public_callables() if inspect.isfunction(value)]
    for kind in filter(inspect.isclass, exported):
        annotations += [hint for name, hint in inspect.get_annotations(kind).items() if not name.startswith("_")]
        members = (member for name, member in vars(kind).items() if not name.startswith("_"))
        annotations += [member.fget.__annotations__["return"] for member in members if isinstance(member, property)]
    received = set(re.findall(r"gasrp_pymoo[\w.]*\.([A-Z]\w+)", str(annotations)))
    assert {"Portfolio", "Arc", "Mandate"} <= received <= {value.__name__ for value in exported}


def public_callables():
    for module in PUBLIC_MODULES:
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
        bases = value.__mro__[1:] if inspect.isclass(value) else ()
        described = text + "".join(base.__doc__ for base in bases if base.__module__.startswith("gasrp_pymoo"))
        inherits = inspect.isclass(value) and not value.__init__.__qualname__.startswith(value.__name__)
        parameters = set() if inherits else set(inspect.signature(value).parameters) - {"self", "args", "kwargs"}
        lacking += [
            (name, each) for each in sorted(parameters) if each[0] != "_" and not re.search(rf"\b{each}\b", described)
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


def test_an_install_gets_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT) for path in (ROOT / "gasrp_pymoo").rglob("__init__.py")}
    assert set(listed) == {".".join(each.parts) for each in folders} | {"gasrp_pymoo.operators", "gasrp_pymoo.problems"}
