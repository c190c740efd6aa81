import pickle
import sys
import threading
import warnings
from dataclasses import replace
from pathlib import Path

import cloudpickle
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2

import gasrp_pymoo as gp
from gasrp_pymoo.operators import composition_operators
from gasrp_pymoo.study.planning.plan import plan_of, read_plan
from tests.study.samples import write_study

GOOD = {"cases": '["case.toml"]', "algorithms": '["paper"]', "evaluations": "50"}


def study_with(folder, **changes):
    return write_study(folder, "\n".join(f"{key} = {value}" for key, value in (GOOD | changes).items() if value))


def step1_of(folder, entry):
    return pickle.loads(read_plan(study_with(folder, algorithms=f"[{entry}]")).algorithms[0].payload)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": "3"}, "Unknown key 'seed'.*Did you mean 'seeds'"),
        ({"cases": ""}, "has no cases"),
        ({"cases": '"case.toml"'}, "square brackets"),
        ({"cases": '["cse.toml"]'}, "cases, entry 1.*Did you mean 'case.toml'"),
        ({"cases": '["case.toml", "case.toml"]'}, "entry 2.*also called 'case'"),
        ({"cases": "[3]"}, "3 is no case"),
        ({"cases": '[{ name = "x" }]'}, "either case"),
        ({"cases": "[{ random = { asset = 5 } }]"}, "Did you mean 'assets'"),
        ({"cases": '[{ case = "case.toml", reference = "none" }]'}, "Cannot read .*none"),
        ({"cases": '[{ case = "case.toml", name = " " }]'}, "one line of text"),
        ({"evaluations": ""}, "either evaluations or seconds"),
        ({"seconds": "1"}, "either evaluations or seconds"),
        ({"evaluations": "0"}, "evaluations is 0"),
        ({"evaluations": "", "seconds": "-1"}, "seconds is -1"),
        ({"seeds": "[1, 1]"}, "different seeds"),
        ({"seeds": "20240101"}, r"write \[20240101\]"),
        ({"seeds": '"3"'}, "not text in quotes"),
        ({"tracer": '"fast"'}, "choose one of cvxopt"),
        ({"algorithms": "[]"}, "at least one"),
        ({"algorithms": '["nsga"]'}, "algorithms, entry 1.*choose one of hybrid"),
        ({"algorithms": "[5]"}, "algorithm is 5"),
        ({"algorithms": '["nowhere:Thing"]'}, "No module named 'nowhere'.*beside the study file"),
        ({"algorithms": '["own_code:Missing"]'}, "no attribute 'Missing'"),
        ({"algorithms": '["code/own_code.py"]'}, "not an import path"),
        ({"algorithms": '["own_code:Flip"]'}, "give a name, or a pymoo Algorithm"),
        ({"algorithms": '["pymoo.algorithms.moo.nsga3:NSGA3"]'}, "ref_dirs.*build it in a function"),
        ({"algorithms": '[{ algorithm = "nsga2", options = { popsize = 9 } }]'}, "Did you mean 'pop_size'"),
        ({"algorithms": '[{ algorithm = "own_code:Steady", options = { popsize = 9 } }]'}, "Did you mean 'pop_size'"),
        ({"algorithms": '[{ algorithm = "nsga2", crossover = "own_code:Flip" }]'}, "no pymoo Crossover"),
        ({"algorithms": '[{ algorithm = "nsga2", mutation = { flips = 2 } }]'}, "mutation has no import"),
        ({"algorithms": '[{ algorithm = "paper", mutation = { import = "own_code:Flip", flip = 2 } }]'}, "'flips'"),
        ({"algorithms": '[{ algorithm = "paper", search = "yes" }]'}, "true or false"),
        ({"algorithms": '[{ algorithm = "nsga2", encoding = "real" }]'}, "choose one of compositions, weights"),
        ({"algorithms": '[{ algorithm = "hybrid", encoding = "weights" }]'}, "hybrid works on compositions"),
        ({"algorithms": '[{ algorithm = "nsga2+search", encoding = "weights" }]'}, "search works on compositions"),
        ({"algorithms": '[{ algorithm = "nsga2", encoding = "weights", n_obj = 4 }]'}, "cannot be 4"),
        ({"algorithms": '[{ algorithm = "nsga2", encoding = "weights", n_obj = 3 }]'}, "'case' has no goal"),
        ({"cases": '[{ orlib = "port6" }]'}, "choose one of port1"),
        ({"cases": '[{ case = "case.toml", constraints = { max_assets = 3 } }]'}, "goes with orlib"),
        ({"cases": '[{ random = { kind = "hard" } }]'}, "choose one of plain"),
        ({"indicators": '["igd"]'}, "indicators, entry 1.*choose one of area_gap"),
        ({"indicators": '["own_helper:mask"]'}, r"a function of \(front, reference\)"),
        ({"indicators": '["membership"]'}, "needs a case with a goal"),
        ({"indicators": '["igd_plus_3d"]'}, "score = true"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(gp.InputError, match=f"study.toml: .*{message}"):
        gp.compare(study_with(tmp_path, **changes), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_bad_arguments_are_refused(tmp_path):
    path, case = study_with(tmp_path), gp.demo_case()
    locked = NSGA2(**composition_operators())
    locked.lock = threading.Lock()
    for call, message in [
        (lambda: gp.compare(tmp_path / "case.toml"), "This is a case file"),
        (lambda: gp.compare(path, seeds=3), "states seeds itself"),
        (lambda: gp.compare(path, workers=0), "workers is 0"),
        (lambda: gp.compare(path, workers=2, scheduler="tcp://127.0.0.1:8786"), "either a number of workers"),
        (
            lambda: gp.compare([gp.Case(case.model, case.goal)], ["paper"], evaluations=9, indicators=["membership"]),
            "preferences",
        ),
        (lambda: gp.compare([case], [locked], evaluations=9), "cannot be sent to a worker"),
        (lambda: gp.compare([case], [{"algorithm": locked, "options": {"pop_size": 3}}], evaluations=9), "already"),
    ]:
        with pytest.raises(gp.InputError, match=message):
            call()


def test_the_defaults(tmp_path):
    algorithms = '["paper", { algorithm = "paper", search = true }, "own_code:Steady"]'
    settings = read_plan(study_with(tmp_path, algorithms=algorithms)).settings
    assert [algorithm.name for algorithm in settings.algorithms] == ["paper", "paper+search", "Steady"]
    assert (settings.seeds, settings.tracer) == (list(range(1, 12)), "cvxopt")


def test_operators_and_options_reach_the_algorithm(tmp_path):
    mutation = 'mutation = { import = "own_code:Flip", flips = 3 }'
    step1 = step1_of(tmp_path, f'{{ algorithm = "nsga3+search", n_obj = 2, options = {{ pop_size = 9 }}, {mutation} }}')
    assert step1.searches
    assert step1.algorithm.mating.mutation.flips == 3
    assert step1.algorithm.ref_dirs.shape == (9, 2)


@pytest.mark.parametrize(
    ("path", "mutation"),
    [
        ("own_code:Steady", "Flip"),
        ("more:WithDefault", "Flip"),
        ("more.build", "Flip"),
        ("more:BUILT", "Flip"),
        ("pymoo.algorithms.moo.sms:SMSEMOA", "CompositionMutation"),
    ],
)
def test_an_imported_algorithm_keeps_its_own_operators_and_gets_the_rest(tmp_path, path, mutation):
    (tmp_path / "more.py").write_text(
        "from own_code import NSGA2, Flip\n"
        "from gasrp_pymoo.operators import composition_operators\n"
        "class WithDefault(NSGA2):\n"
        "    def __init__(self, mutation=Flip(), **kwargs): super().__init__(mutation=mutation, **kwargs)\n"
        "def build(): return NSGA2(**(composition_operators() | {'mutation': Flip()}))\n"
        "BUILT = build()\n"
    )
    mating = step1_of(tmp_path, f'"{path}"').algorithm.mating
    assert (type(mating.mutation).__name__, type(mating.crossover).__name__) == (mutation, "CompositionCrossover")


def test_reading_a_study_leaves_no_trace(tmp_path):
    path = write_study(tmp_path)
    read_plan(path)
    before = list(sys.path), list(warnings.filters)
    read_plan(path)
    assert (sys.path, warnings.filters) == before
    assert not {"own_code", "own_helper"} & (set(sys.modules) | cloudpickle.list_registry_pickle_by_value())


def test_a_module_with_a_taken_name_is_refused(tmp_path):
    (tmp_path / "json.py").write_text("class Mine: pass")
    with pytest.raises(gp.InputError, match="already imported; rename it"):
        read_plan(study_with(tmp_path, algorithms='["json:Mine"]'))


def test_a_reference_must_belong_to_the_case():
    case = gp.random_case(8, max_assets=3)
    for other in (gp.random_case(8, max_assets=3, seed=2), gp.random_case(8, max_assets=6), gp.demo_case()):
        entry = {"case": case, "reference": gp.efficient_frontier(other.model, tracer="compiled", evaluations=40)}
        with pytest.raises(gp.InputError, match="another market or other constraints"):
            plan_of({"cases": [entry], "algorithms": ["paper"], "evaluations": 9}, Path())


def test_a_cases_digest_follows_its_goal_and_its_reference():
    case = gp.demo_case()
    cases = [
        case,
        case.model,
        replace(case, goal=replace(case.goal, weight=0.7)),
        replace(case, goal=replace(case.goal, lower_is_better=True)),
        replace(case, preferences=replace(case.preferences, target_return=0.25)),
        {"case": case, "reference": gp.efficient_frontier(case.model, evaluations=9)},
    ]
    stated = {"cases": dict(zip("abcdef", cases, strict=True)), "algorithms": ["paper"], "evaluations": 9}
    assert len({each.digest for each in plan_of(stated, Path()).settings.cases}) == len(cases)


def test_a_seed_that_the_study_replaces_is_warned_of(tmp_path):
    with pytest.warns(gp.InputWarning, match="seed"):
        step1_of(tmp_path, '{ algorithm = "nsga2", options = { seed = 1 } }')
