"""NSGA2's own keywords on this package's algorithms, and what a callback sees of a run."""

import pickle

import pytest
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.callback import Callback
from pymoo.optimize import minimize

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms import HybridNSGA2, PaperNSGA2
from gasrp_pymoo.algorithms.catalogue import NAMES, named_algorithm
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.problems import CompositionProblem

MODEL = gp.random_case(25, max_assets=6).model


class Watching(Callback):
    def notify(self, algorithm):
        self.data.setdefault("progress", []).append(algorithm.termination.perc)
        self.data.setdefault("offspring", []).append(len(algorithm.off))


@pytest.mark.parametrize("kind", [PaperNSGA2, HybridNSGA2])
def test_they_take_what_nsga2_takes(kind, capsys):
    def run(**options):
        algorithm = kind(termination=("n_gen", 3), n_offsprings=7, **options)
        return gp.efficient_frontier(MODEL, algorithm=algorithm, tracer="compiled", certify=30)

    frontier = run(callback=Watching(), verbose=True, save_history=True)
    assert frontier.algorithm.callback.data == {"progress": [1 / 3, 2 / 3, 1], "offspring": [20, 7, 7]}
    assert [each.n_gen for each in frontier.algorithm.history] == [1, 2, 3]
    assert len(capsys.readouterr().out.splitlines()) == 6  # the header has three
    assert run().run == frontier.run
    assert not capsys.readouterr().out


def test_verbose_holds_under_minimize(capsys, monkeypatch):
    monkeypatch.setattr(CompositionProblem, "pareto_front", lambda self: None)
    for options in ({}, {"verbose": False}):
        minimize(CompositionProblem(MODEL), PaperNSGA2(verbose=True), ("n_gen", 1), **options)
        assert ("n_eval" in capsys.readouterr().out) == (not options)


@pytest.mark.parametrize("name", NAMES)
def test_progress_is_the_share_of_the_budget_and_reaches_one(name):
    algorithm, seen = named_algorithm(name, 3, save_history=True), []
    algorithm.callback = lambda each: seen.append((each.termination.perc, each.evaluator.n_eval))
    gp.efficient_frontier(MODEL, algorithm=algorithm, tracer="compiled", evaluations=111)
    assert [progress for progress, _ in seen] == [min(spent / 111, 1) for _, spent in seen]
    assert [progress for progress, _ in seen].index(1) == len(seen) - 1


@pytest.mark.parametrize("seconds", [None, 0.05])
def test_it_reaches_one_at_a_stall_and_under_a_budget_of_time(seconds):
    step1 = Step1(HybridNSGA2(callback=Watching()), "compiled", use_all_time=bool(seconds))
    assert step1.run(MODEL, Clock(seconds), quiet).algorithm.callback.data["progress"][-1] == 1


def test_also_if_the_time_runs_out_between_two_generations():
    clock, step1 = Clock(1000), Step1(PaperNSGA2(callback=Watching()), "compiled", use_all_time=True)
    frontier = step1.run(MODEL, clock, quiet, lambda archive: setattr(clock, "seconds", clock.elapsed))
    assert frontier.algorithm.callback.data["progress"][-1] == 1


def test_the_hybrid_searches_under_a_schedule_of_pymoos():
    algorithm = AdaptiveEpsilonConstraintHandling(HybridNSGA2(termination=("n_gen", 3)))
    found = gp.efficient_frontier(MODEL, algorithm=algorithm, tracer="compiled")
    assert found.compositions == gp.efficient_frontier(MODEL, tracer="compiled").compositions


def test_solve_keeps_the_algorithm_and_a_pickle_does_not():
    case, algorithm = gp.demo_case(), HybridNSGA2(callback=lambda each: each.data.update(last=each.n_gen))
    result = gp.solve(case.model, case.goal, case.preferences, algorithm=algorithm, alternatives=0, esg_levels=2)
    assert result.frontier.algorithm.data["last"] >= 1
    assert not algorithm.data
    assert pickle.loads(pickle.dumps(result)).frontier.algorithm is None
