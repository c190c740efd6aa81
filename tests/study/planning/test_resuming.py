"""Which edits make a study a different one. No run is needed to tell."""

import linecache
import subprocess
import sys
import types
from collections import namedtuple
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms import HybridNSGA2, PaperNSGA2
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.operators import composition_operators
from gasrp_pymoo.study.planning import fingerprint, installed_code
from gasrp_pymoo.study.planning.cases import ALWAYS_DIGESTED, digested_fields
from gasrp_pymoo.study.planning.digests import digest
from gasrp_pymoo.study.planning.plan import plan_of
from gasrp_pymoo.study.planning.resuming import resumed
from gasrp_pymoo.study.storing.folder import read_settings, write_settings

MODEL = gp.random_case(5).model

CODE = '''
import collections, dataclasses, enum, logging, numba
import numpy as np
import pandas as pd
from pymoo.core.mutation import Mutation
from pymoo.util import default_random_state

RATE = 0.11
TABLE = {"weights": np.array([12, 1]), "series": pd.Series([13.0]), "names": {"n14", "m"}}
UNUSED = 99
LOG = logging.getLogger("mine")
Pair = collections.namedtuple("Pair", "left right", defaults=[15])

class Mode(enum.Enum):
    FAST = 16

@dataclasses.dataclass(frozen=True)
class Config:
    depth: int = 17

@numba.njit
def compiled():
    return 18

def scaled(factor):
    return lambda x: factor * x

@default_random_state
def decorated(random_state=None):
    return 19

triple, chosen = scaled(21), [lambda: 0, lambda: 22][True]

class Own(Mutation):
    """A remark."""
    size = 23

    @property
    def width(self):
        return 24

    @staticmethod
    def height(default=25):
        return f"{default:>{26}}"

    def _do(self, problem, X, **kwargs):
        import lazy_helper
        super().__init__()
        used = [TABLE[key] for key in TABLE], Pair, Mode.FAST, Config(), compiled, decorated, triple, chosen, LOG
        return X if RATE < 1 else used
'''

EDITS = [
    *((str(number), "77") for number in (*range(11, 20), *range(21, 27))),
    ("RATE <", "RATE <="),
    ("True", "False"),
]


def plan(algorithm, folder=Path()):
    return plan_of({"cases": [MODEL], "algorithms": {"a": algorithm}, "evaluations": 9}, folder)


def unchecked(first, second):
    return resumed(first.settings, second, Path("out")).algorithms[0].unchecked


@pytest.fixture(params=["notebook", "prompt", "beside", "installed"])
def plan_with(request, tmp_path, monkeypatch):
    """Makes the plan of a study whose mutation has the given source, kept in one of the places that users keep code."""
    site, home = tmp_path / "site", tmp_path / "home"
    site.mkdir()
    home.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def make(source, helper="STEP = 1"):
        (site / "lazy_helper.py").write_text("from deeper import *")
        (site / "deeper.py").write_text(helper)
        if request.param in ("beside", "installed"):
            ((home if request.param == "beside" else site) / "own_mutation.py").write_text(source)
            try:
                return plan({"algorithm": "nsga2", "mutation": "own_mutation:Own"}, home)
            finally:
                sys.modules.pop("own_mutation", None)
        if request.param == "notebook":
            monkeypatch.setitem(linecache.cache, "cell", (len(source), None, source.splitlines(True), "cell"))
        scope = {"__name__": "__main__"}
        exec(compile(source, "cell" if request.param == "notebook" else "<stdin>", "exec"), scope)
        return plan({"algorithm": "nsga2", "mutation": scope["Own"]()}, home)

    make.place = request.param
    return make


def test_an_option_that_json_cannot_hold_is_no_edit(tmp_path):
    def with_eta(eta):
        mutation = {"import": "pymoo.operators.mutation.pm:PM", "eta": eta}
        return plan({"algorithm": "nsga2", "encoding": "weights", "mutation": mutation})

    write_settings(tmp_path, with_eta(np.inf).settings)
    assert resumed(read_settings(tmp_path), with_eta(np.inf), tmp_path).algorithms[0].unchecked == []
    for other in (-np.inf, 20.0):
        with pytest.raises(gp.InputError, match="code of 'a' differ"):
            resumed(read_settings(tmp_path), with_eta(other), tmp_path)


def test_every_edit_is_seen_wherever_the_code_lies(plan_with):
    first = plan_with(CODE)
    assert unchecked(first, plan_with(CODE)) == []
    for old, new in EDITS:
        with pytest.raises(gp.InputError, match="code of 'a' differ"):
            unchecked(first, plan_with(CODE.replace(old, new)))
    with pytest.raises(gp.InputError, match="in the module deeper"):
        unchecked(first, plan_with(CODE, helper="STEP = 2"))


def test_comments_and_code_that_is_not_used_are_no_edit(plan_with):
    edited = "# A comment.\n" + CODE.replace("A remark", "Another")
    if plan_with.place != "installed":
        edited = edited.replace("99", "98") + "\nclass Later(Own): pass"
    assert unchecked(plan_with(CODE), plan_with(edited)) == []


def test_a_new_python_resumes_and_only_code_without_source_goes_unchecked(plan_with, monkeypatch):
    first, real = plan_with(CODE), fingerprint.bytecode
    for module in (fingerprint, installed_code):
        monkeypatch.setattr(module, "PYTHON", "Python 9.9")
    monkeypatch.setattr(fingerprint, "bytecode", lambda code: ["other", real(code)])
    notes = unchecked(first, plan_with(CODE))
    if plan_with.place == "prompt":
        assert any("the code of Own._do" in note for note in notes)
    else:
        assert notes == []
    with pytest.raises(gp.InputError, match="differ"):
        unchecked(first, plan_with(CODE.replace("0.11", "0.12")))


def test_a_module_that_was_edited_after_its_import_is_not_taken_for_unchanged(tmp_path, monkeypatch):
    module, entry = types.ModuleType("stale"), {"algorithm": "nsga2", "mutation": "stale:Own"}
    module.__file__ = str(file := tmp_path / "stale.py")
    monkeypatch.setitem(sys.modules, "stale", module)
    file.write_text(CODE)
    exec(compile(CODE, file, "exec"), vars(module))
    first = plan(entry, tmp_path)
    file.write_text(CODE.replace("0.11", "0.125"))
    with pytest.raises(gp.InputError, match="in the global RATE"):
        unchecked(first, plan(entry, tmp_path))


def test_upgrading_a_package_from_an_index_is_noted_and_editing_it_is_refused(tmp_path, monkeypatch):
    def parts(version, source):
        (info := tmp_path / "tool-1.dist-info").mkdir(exist_ok=True)
        files = {"METADATA": f"Name: tool\nVersion: {version}", "INSTALLER": "pip", "top_level.txt": "tool"}
        for name, text in files.items():
            (info / name).write_text(text)
        (tmp_path / "tool.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)

        def build():
            import tool  # noqa: F401

        algorithm = PaperNSGA2()
        algorithm.extra = build
        return plan(algorithm)

    first = parts(1, "A = 1")
    assert "the package tool" in unchecked(first, parts(2, "A = 2"))[0]
    with pytest.raises(gp.InputError, match="in the package tool"):
        unchecked(first, parts(1, "A = 2"))


@pytest.mark.parametrize("build", [PaperNSGA2, HybridNSGA2, lambda **size: NSGA2(**size, **composition_operators())])
def test_an_instance_is_known_by_its_settings(build):
    first = plan(build(pop_size=10))
    assert unchecked(first, plan(build(pop_size=10))) == []
    with pytest.raises(gp.InputError, match="in the settings"):
        unchecked(first, plan(build(pop_size=11)))


def test_the_search_of_an_algorithms_own_archive_counts():
    first, second = (plan(NSGA2(evaluator=gp.ArcArchive(search=each))) for each in (None, gp.NeighbourhoodSearch()))
    with pytest.raises(gp.InputError, match="in the settings"):
        unchecked(first, second)


def test_using_a_model_does_not_change_an_algorithm_that_holds_it():
    algorithm = PaperNSGA2()
    algorithm.model = gp.random_case(6).model
    first = plan(algorithm)
    gp.efficient_frontier(algorithm.model, evaluations=5, tracer="compiled")
    assert unchecked(first, plan(algorithm)) == []


def test_the_digest_is_the_same_in_another_process(tmp_path):
    script = f"""{CODE}
import pathlib, gasrp_pymoo as gp
from gasrp_pymoo.algorithms import PaperNSGA2
from gasrp_pymoo.study.planning.plan import plan_of
stated = dict(cases=[gp.random_case(5)], algorithms=[PaperNSGA2(mutation=Own())], evaluations=9)
print(plan_of(stated, pathlib.Path()).settings.algorithms[0].digest)
"""
    (tmp_path / "script.py").write_text(script)
    runs = [subprocess.Popen([sys.executable, tmp_path / "script.py"], stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (run.communicate()[0].strip() for run in runs)
    assert first == second != b""


def as_0_1_0(first, stored=None, **versions):
    stored = stored or first.algorithms[0].legacy_digest.value
    old = first.settings.algorithms[0].model_copy(update={"digest": stored, "parts": None})
    update = {"algorithms": [old], "versions": first.settings.versions | versions}
    return replace(first, settings=first.settings.model_copy(update=update))


def test_0_1_0_is_trusted_as_far_as_it_looked(plan_with):
    old = as_0_1_0(plan_with(CODE))
    assert "installed modules" in unchecked(old, plan_with(CODE))[0]  # each imports an installed module
    if plan_with.place != "installed":
        with pytest.raises(gp.InputError, match="differ"):
            unchecked(old, plan_with(CODE.replace("RATE <", "RATE <=")))
    adopted = replace(old, settings=resumed(old.settings, plan_with(CODE), Path()))
    with pytest.raises(gp.InputError, match="differ"):
        unchecked(adopted, plan_with(CODE.replace("0.11", "0.12")))


def test_0_1_0_resumes_with_a_note_where_its_digest_cannot_be_repeated():
    with_clock = as_0_1_0(plan(PaperNSGA2()), stored="a value that no second call gave")
    assert "of its objects" in unchecked(with_clock, plan(PaperNSGA2()))[0]
    before, after = (plan(NSGA2(callback=each)) for each in (lambda algorithm: 1, lambda algorithm: 2))
    assert "of its objects" in unchecked(as_0_1_0(before, python="3.1.0"), after)[0]
    with pytest.raises(gp.InputError, match="differ"):
        unchecked(as_0_1_0(plan("paper"), python="3.1.0"), plan("nsga2"))


def test_0_1_0_digests_of_objects_keep_their_value():
    """Version 0.1.0 gave this. It covers the attributes of the package's operators, so those must not change."""
    if plan("paper").settings.versions["pymoo"] != "0.6.2":
        pytest.skip("the attributes of pymoo's objects are those of 0.6.2")
    assert (
        plan({"algorithm": "nsga2", **composition_operators()}).algorithms[0].legacy_digest.value
        == "1f9bf034be7a786e7ef4204f57cfae8f"
    )


def test_further_fields_of_the_universe_count_only_where_they_are_used():
    today = [getattr(universe_of(MODEL), name) for name in ALWAYS_DIGESTED]
    grown = namedtuple("Universe", [*ALWAYS_DIGESTED, "rows", "held", "turnover", "costs"], defaults=[np.inf, None])
    plain = grown(*today, np.zeros((0, 5)), np.zeros(5))
    assert digest(digested_fields(plain)) == digest(today)
    changes = [{}, {"rows": np.ones((1, 5))}, {"held": np.ones(5)}, {"turnover": 0.0}, {"costs": np.ones(5)}]
    assert len({digest(digested_fields(plain._replace(**change))) for change in changes}) == len(changes)
