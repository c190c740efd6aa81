"""Every run pays for all that it evaluates and starts with the greatest return, whatever code of the user's it has."""

import copy
import pickle
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling
from pymoo.operators.mutation.nom import NoMutation
from pymoo.optimize import minimize

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.algorithms.step2.peaks import Peaks
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.model.model import top_composition
from gasrp_pymoo.operators import CompositionMutation, CompositionSampling, composition_operators
from gasrp_pymoo.problems import CompositionProblem, PortfolioProblem
from gasrp_pymoo.study import load_study
from gasrp_pymoo.study.running.baseline import Baseline
from tests.study.running.test_one_run import study_of

STORED = Path(__file__).parents[1] / "own_code_by_0_2_0"


@pytest.fixture(scope="module")
def model():
    return gp.random_case(40, max_assets=5).model


def on_a_thread(algorithm, X):
    with ThreadPoolExecutor(1) as thread:
        thread.submit(copy.deepcopy(algorithm.problem).evaluate, X).result()


def a_new_problem_on_a_thread(algorithm, X):
    with ThreadPoolExecutor(1) as thread:
        thread.submit(type(algorithm.problem)(algorithm.problem.model).evaluate, X).result()


WAYS = {
    "a new problem on a thread": a_new_problem_on_a_thread,
    "evaluate": lambda algorithm, X: algorithm.problem.evaluate(X),
    "do": lambda algorithm, X: algorithm.problem.do(X, ["F"]),
    "frontier": lambda algorithm, X: algorithm.problem.frontier(X),
    "a copy on a thread": on_a_thread,
    "a new problem": lambda algorithm, X: type(algorithm.problem)(algorithm.problem.model).evaluate(X),
    "a new evaluator": lambda algorithm, X: Evaluator().eval(algorithm.problem, Population.new(X=X)),
    "its own evaluator": lambda algorithm, X: algorithm.evaluator.eval(algorithm.problem, Population.new(X=X)),
    "uncounted": lambda each, X: each.evaluator.eval(each.problem, Population.new(X=X), count_evals=False),
    "a run within": lambda each, X: gp.efficient_frontier(each.problem.model, evaluations=20, algorithm="paper"),
}


@pytest.mark.parametrize("on_weights", [False, True])
@pytest.mark.parametrize("way", WAYS)
def test_what_a_runs_own_code_evaluates_is_paid_for(model, way, on_weights):
    spent = []

    def ask(algorithm):
        spent.append(algorithm.evaluator.n_eval)
        WAYS[way](algorithm, algorithm.pop.get("X"))

    algorithm = NSGA2(pop_size=20, callback=ask, **({} if on_weights else composition_operators()))
    step1 = (Baseline if on_weights else Step1)(algorithm, "compiled", evaluations=140)
    assert step1.run(model, Clock(), quiet).run.evaluations == 140
    assert spent == [20, 60, 100, 140]


def test_the_search_of_an_archive_within_a_run_is_paid_for(model):
    inner, spent = gp.ArcArchive(search=gp.NeighbourhoodSearch()), []

    def ask(algorithm):
        minimize(algorithm.problem, NSGA2(10, **composition_operators()), ("n_gen", 1), evaluator=inner, seed=1)
        spent.append(algorithm.evaluator.n_eval)

    outer = NSGA2(20, callback=ask, **composition_operators())
    outer.termination = ("n_gen", 1)
    gp.efficient_frontier(model, algorithm=outer, tracer="compiled")
    assert spent[0] >= 20 + inner.n_eval > 200


def test_so_is_a_proof(model):
    def ask(algorithm):
        nodes.append(gp.certify(model, algorithm.evaluator.frontier(), node_limit=50).certificate.nodes)

    nodes, algorithm = [], NSGA2(20, callback=ask, **composition_operators())
    frontier = gp.efficient_frontier(model, algorithm=algorithm, tracer="compiled", evaluations=40)
    assert frontier.algorithm.evaluator.n_eval > 20 + sum(nodes) > 70


def test_so_is_the_search_of_step_2(monkeypatch):
    case, tried, peak = gp.demo_case(), set(), Peaks.peak
    known = gp.efficient_frontier(case.model, tracer="compiled")
    monkeypatch.setattr(Peaks, "peak", lambda s, d, held, *rest: tried.add(tuple(held)) or peak(s, d, held, *rest))

    def ask(algorithm):
        gp.solve(case.model, case.goal, case.preferences, frontier=known, alternatives=0)

    algorithm = NSGA2(20, callback=ask, **composition_operators())
    frontier = gp.efficient_frontier(case.model, algorithm=algorithm, tracer="compiled", evaluations=20)
    assert frontier.algorithm.evaluator.n_eval >= 20 + len(tried) > 50


def test_the_frontier_has_what_was_traced_within_the_budget_and_nothing_later(model, monkeypatch):
    class BestOfFive(CompositionMutation):
        def _do(self, problem, X, **kwargs):
            tries = super()._do(problem, np.repeat(X, 5, axis=0), **kwargs)
            return tries.reshape(len(X), 5, -1)[range(len(X)), problem.evaluate(tries).sum(1).reshape(-1, 5).argmin(1)]

    order, evaluate = [], CompositionProblem._evaluate
    monkeypatch.setattr(CompositionProblem, "_evaluate", lambda p, x, out: order.append(x) or evaluate(p, x, out))
    algorithm = NSGA2(20, **composition_operators() | {"mutation": BestOfFive()})
    frontier = gp.efficient_frontier(model, algorithm=algorithm, tracer="compiled", evaluations=70)
    kept = {*frontier.compositions, *(other.assets for other in frontier.subefficient)}
    assert len(order) > 100
    assert kept == {tuple(np.array(model.names)[y]) for y in order[:70]}
    spent = frontier.algorithm.evaluator.n_eval
    frontier.algorithm.problem.evaluate(order[0])
    assert frontier.algorithm.evaluator.n_eval == spent


@pytest.mark.parametrize("kind", [Step1, Baseline])
def test_the_pareto_front_is_no_free_oracle(kind):
    algorithm = NSGA2(10, callback=lambda each: each.problem.pareto_front())
    steps = []
    with pytest.warns(gp.InputWarning, match="count against"):
        kind(algorithm, "compiled", evaluations=50).run(gp.demo_case().model, Clock(), quiet, steps.append)
    assert len(steps) == 1


@pytest.mark.parametrize("kind", [Step1, Baseline])
def test_under_a_budget_of_time_what_is_evaluated_too_late_is_discarded(model, kind):
    class Late(NoMutation):
        def do(self, problem, pop, **kwargs):
            clock.seconds = clock.elapsed
            problem.evaluate(pop.get("X"))
            return pop

    def run(clock, **budget):
        return kind(NSGA2(20, mutation=Late()), "compiled", **budget).run(model, clock, quiet)

    late, in_time = run(clock := Clock(1000), use_all_time=True), run(Clock(), evaluations=20)
    assert (late.run.evaluations, late.arcs) == (20, in_time.arcs)


def test_a_checkpoint_leaves_the_meter_behind(model):
    saved = []
    algorithm = NSGA2(10, callback=lambda each: saved.append(pickle.dumps(each.problem)), **composition_operators())
    assert gp.efficient_frontier(model, algorithm=algorithm, evaluations=20).run.evaluations == 20
    assert pickle.loads(saved[0])._meter is None


class Uniform(Sampling):
    def _do(self, problem, n_samples, random_state=None, **kwargs):
        return random_state.random((n_samples, problem.n_var)).argsort() < 5


class Extravagant(Uniform):
    def _do(self, problem, n_samples, **kwargs):
        gp.efficient_frontier(problem.model, tracer="compiled", evaluations=100)
        return super()._do(problem, n_samples, **kwargs)


@pytest.mark.parametrize(
    "entry",
    [
        *({"algorithm": name, "sampling": Uniform()} for name in ("nsga2", "moead", "hybrid", "paper")),
        {"algorithm": "nsga2", "sampling": Extravagant()},
        {"algorithm": "nsga2", "encoding": "weights", "sampling": Extravagant()},
        {"algorithm": "nsga2", "options": {"sampling": np.eye(40, dtype=bool)[:10]}},
        {"algorithm": "pymoo.algorithms.moo.gde3:GDE3", "encoding": "weights"},
        {"algorithm": "nsga2", "encoding": "weights"},
        NSGA2(20),
    ],
    ids=range(10),
)
@pytest.mark.parametrize("evaluations", [1, 50])
def test_every_run_reaches_the_greatest_return(model, entry, evaluations):
    study, _ = study_of(model, entry, evaluations=evaluations)
    cap = model.constraints.max_weight  # the best assets are filled up in turn
    weights = np.diff(np.minimum(cap * np.arange(6), 1))
    assert study.frontier().return_range[1] == pytest.approx(np.sort(model.market.mean)[:-6:-1] @ weights)
    assert study.runs["evaluations"].tolist() == [evaluations]


@pytest.mark.parametrize("kind", [Step1, Baseline])
def test_the_common_start_is_a_parent_and_spares_the_ends_of_a_sampling(model, kind):
    X = CompositionSampling().do(CompositionProblem(model), 11, seed=3).get("X")[1:]
    seen = []
    algorithm = NSGA2(10, sampling=X * 1.0, callback=lambda each: seen.append(each.off.get("X")))
    kind(algorithm, "compiled", evaluations=10, equal_start=True).run(model, Clock(), quiet)
    assert np.array_equal(seen[0][1:], np.delete(X, 5, axis=0))
    assert np.array_equal(seen[0][0] > 0, top_composition(model))


def test_on_weights_what_another_run_evaluated_is_not_free(model):
    earlier = minimize(PortfolioProblem(model), NSGA2(10), ("n_gen", 3), seed=1)
    spent = []
    algorithm = NSGA2(10, sampling=earlier.pop, callback=lambda each: spent.append(each.evaluator.n_eval))
    Baseline(algorithm, evaluations=20).run(model, Clock(), quiet)
    assert spent == [10, 20]


def test_a_study_of_0_2_0_opens_and_resumes_with_a_warning_until_its_runs_are_made_again(tmp_path):
    def doubted(call):
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert len(call().runs) == 3
        return [str(each.message).split("'")[1] for each in caught if "unequal terms" in str(each.message)]

    out = shutil.copytree(STORED / "out", tmp_path / "out")
    assert doubted(lambda: load_study(out)) == ["coin", "nsga2 (weights)"]
    (out / "runs" / "case1-algorithm2-seed1.json").unlink()
    assert doubted(lambda: gp.compare(STORED / "study.toml", out=out)) == ["nsga2 (weights)"]
    assert (out / "summary.md").read_text().count("unequal terms") == 1
    assert doubted(lambda: load_study(out)) == ["nsga2 (weights)"]
