"""Habits of pymoo's users: warm starts, constraints in a subclass, ask and tell, and settings on the algorithm."""

import importlib
import inspect
import pkgutil
import warnings

import numpy as np
import pymoo.algorithms.moo
import pytest
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.ref_dirs import get_reference_directions

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms import HybridNSGA2, PaperNSGA2
from gasrp_pymoo.frontier.assemble import assemble
from gasrp_pymoo.frontier.frontier import Run
from gasrp_pymoo.operators import composition_operators
from gasrp_pymoo.problems import CompositionProblem
from tests import oracle


@pytest.fixture(scope="module")
def model():
    return gp.random_case(25, max_assets=6).model


def nsga2(**settings):
    return NSGA2(pop_size=20, **(composition_operators() | settings))


def searching():
    return gp.ArcArchive(search=gp.NeighbourhoodSearch())


def evaluated(frontier):
    return {*frontier.compositions, *(other.assets for other in frontier.subefficient)}


def names_of(model, X):
    return {tuple(np.array(model.names)[y]) for y in X}


def shipped_algorithms():
    for module in pkgutil.iter_modules(pymoo.algorithms.moo.__path__):
        home = importlib.import_module(f"pymoo.algorithms.moo.{module.name}")
        for _, kind in inspect.getmembers(home, inspect.isclass):
            if issubclass(kind, Algorithm) and kind.__module__ == home.__name__:
                yield kind


def built(kind, **settings):
    directions, parameters = (
        get_reference_directions("das-dennis", 3, n_partitions=4),
        inspect.signature(kind).parameters,
    )
    if kind.__name__ == "RNSGA3":
        return kind(ref_points=np.full((1, 3), 0.3), pop_per_ref_point=15, **settings)
    if "ref_points" in parameters:
        settings["ref_points"] = np.full((1, 3), 0.3)
    if "tau" in parameters:  # PINSGA2 asks a person to rank individuals every tau generations
        settings["tau"] = 10**6
    return kind(**({"ref_dirs": directions} if "ref_dirs" in parameters else {"pop_size": 16}), **settings)


@pytest.mark.parametrize("search", [None, gp.NeighbourhoodSearch()], ids=["alone", "search"])
@pytest.mark.parametrize("own_operators", [False, True], ids=["real", "binary"])
@pytest.mark.parametrize("kind", list(shipped_algorithms()), ids=lambda kind: kind.__name__)
def test_every_algorithm_that_pymoo_ships_runs_and_repeats(model, kind, own_operators, search):
    def frontier():
        with warnings.catch_warnings():
            algorithm = built(kind, **(composition_operators() if own_operators else {}))
        budget = 9000 if search else 150
        return gp.efficient_frontier(model, algorithm=algorithm, tracer="compiled", evaluations=budget, search=search)

    if own_operators and kind.__name__ == "CMOPSO":
        with pytest.warns(gp.InputWarning, match="Leave out the composition operators"):
            oracle.assert_sound(model, frontier())
        return
    first = frontier()
    oracle.assert_sound(model, first)
    assert len(evaluated(first)) > 20
    assert evaluated(frontier()) == evaluated(first)


def test_a_real_coded_algorithm_learns(model):
    best = gp.efficient_frontier(model, tracer="compiled")
    returns = np.linspace(*best.return_range, 50)[:40]
    early, late = (
        gp.efficient_frontier(model, algorithm=GDE3(pop_size=40), tracer="compiled", evaluations=budget)
        for budget in (40, 4000)
    )
    assert (late.variance_at(returns) / best.variance_at(returns)).mean() < 1.03
    assert (early.variance_at(returns) / best.variance_at(returns)).mean() > 1.1


def test_real_values_stand_for_the_feasible_composition_with_the_greatest(model):
    problem, X = CompositionProblem(model), np.random.default_rng(0).uniform(0.4, 1, (20, 25))
    for x, y, curve in zip(X, problem.compositions(X), problem.evaluate(X, return_values_of=["arcs"]), strict=True):
        assert set(np.flatnonzero(y)) == set(np.argsort(x)[-6:]) == set(curve.held)


def test_a_warm_start_brings_its_arcs(model):
    problem = CompositionProblem(model, tracer="compiled")
    earlier = minimize(problem, nsga2(), ("n_gen", 15), seed=1)
    archive = gp.ArcArchive()
    minimize(problem, nsga2(sampling=earlier.pop), ("n_gen", 2), evaluator=archive, seed=2)
    assert names_of(model, earlier.pop.get("X")) <= evaluated(archive.frontier())


def test_a_warm_start_from_another_market_is_traced_again(model):
    other = gp.Model(gp.random_case(25, seed=9).model.market, model.constraints)
    earlier = minimize(CompositionProblem(other, tracer="compiled"), nsga2(), ("n_gen", 2), seed=1)
    archive = gp.ArcArchive()
    minimize(CompositionProblem(model), nsga2(sampling=earlier.pop), ("n_gen", 2), evaluator=archive, seed=2)
    oracle.assert_sound(model, archive.frontier())


class WithOwnRules(CompositionProblem):
    """At most one of the three assets with the greatest means, and exactly one of the two least risky."""

    def __init__(self, model):
        super().__init__(model, tracer="compiled", n_ieq_constr=1, n_eq_constr=1)
        self.best, self.safest = np.argsort(model.market.mean)[-3:], np.argsort(model.market.covariance.diagonal())[:2]

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out, *args, **kwargs)
        out["G"], out["H"] = x[self.best].sum() - 1, x[self.safest].sum() - 1

    def allows(self, held):
        return len(set(held) & set(self.best)) <= 1 and len(set(held) & set(self.safest)) == 1


@pytest.mark.parametrize(
    ("algorithm", "archive", "exact"),
    [
        (nsga2, gp.ArcArchive, False),
        (PaperNSGA2, gp.ArcArchive, False),
        (nsga2, searching, True),
        (HybridNSGA2, searching, True),
    ],
)
def test_constraints_of_a_subclass_are_honoured(algorithm, archive, exact):
    model = gp.random_case(12, max_assets=5).model
    problem, archive = WithOwnRules(model), archive()
    result = minimize(problem, algorithm(), ("n_gen", 12), evaluator=archive, seed=1)
    assert all(problem.allows(np.flatnonzero(y)) for y in result.X)
    frontier = archive.frontier()
    assert all(problem.allows([model.names.index(name) for name in assets]) for assets in evaluated(frontier))
    if exact:
        expected = assemble(model, [curve for curve in oracle.all_curves(model) if problem.allows(curve.held)], Run())
        assert frontier.compositions == expected.compositions != oracle.whole_frontier(model).compositions


def test_constraints_that_nothing_meets_are_named(model):
    class Impossible(CompositionProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out, *args, **kwargs)
            out["G"] = 1.0

    archive = searching()
    minimize(Impossible(model, n_ieq_constr=1), HybridNSGA2(), evaluator=archive, seed=1)
    with pytest.raises(gp.InputError, match="G and H"):
        archive.frontier()


def test_ask_and_tell_with_the_search_gives_what_minimize_does(model):
    problem = CompositionProblem(model, tracer="compiled")

    def ask_and_tell(seed):
        algorithm = nsga2().setup(problem, termination=("n_gen", 3), evaluator=searching(), seed=seed)
        while algorithm.has_next():
            algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))
        return algorithm.evaluator.n_eval, evaluated(algorithm.evaluator.frontier())

    archive = searching()
    minimize(problem, nsga2(), ("n_gen", 3), evaluator=archive, seed=1)
    assert ask_and_tell(1) == (archive.n_eval, evaluated(archive.frontier())) != ask_and_tell(2)


@pytest.mark.parametrize("generations", [1, 3])
def test_a_second_run_on_one_archive_is_warned_of(model, generations):
    problem, archive = CompositionProblem(model, tracer="compiled"), gp.ArcArchive()
    with warnings.catch_warnings(action="error", category=gp.InputWarning):
        minimize(problem, nsga2(), ("n_gen", generations), evaluator=archive, seed=1)
    with pytest.warns(gp.InputWarning, match="another run") as caught:
        minimize(problem, nsga2(), ("n_gen", 3), evaluator=archive, seed=2)
    assert len(caught) == 1


def smsemoa(**settings):
    return SMSEMOA(pop_size=10, **composition_operators(), **settings)


@pytest.mark.filterwarnings("error::gasrp_pymoo.InputWarning")
def test_an_algorithms_own_termination_seed_and_archive_are_used(model):
    def run(algorithm, **settings):
        return gp.efficient_frontier(model, algorithm=algorithm, tracer="compiled", **settings)

    own = run(smsemoa(termination=("n_gen", 3), seed=7))
    assert (own.run.evaluations, own.run.seed) == (30, 7)
    assert (
        evaluated(own) == evaluated(run(smsemoa(), evaluations=30, seed=7)) != evaluated(run(smsemoa(), evaluations=30))
    )
    assert run(smsemoa(evaluator=gp.ArcArchive(evaluations=25))).run.evaluations == 25
    assert run(smsemoa(termination=("n_gen", 1), evaluator=searching())).run.evaluations > 300
    assert run(PaperNSGA2(), evaluations=50).run.evaluations == 50
    algorithm = nsga2()
    algorithm.termination = DefaultMultiObjectiveTermination(n_max_gen=2)
    assert run(algorithm).run.evaluations == 40


@pytest.mark.parametrize(
    ("own", "given"),
    [({"seed": 7}, {"seed": 8}), ({"termination": ("n_gen", 2)}, {}), ({"evaluator": Evaluator(callback=len)}, {})],
)
def test_a_setting_that_is_replaced_is_named(model, own, given):
    with pytest.warns(gp.InputWarning, match=f"The {next(iter(own))} that was set on this SMSEMOA"):
        frontier = gp.efficient_frontier(model, algorithm=smsemoa(**own), tracer="compiled", evaluations=40, **given)
    assert (frontier.run.evaluations, frontier.run.seed) == (40, given.get("seed", 1))


def test_a_binary_algorithm_without_a_mating_is_not_told_to_drop_its_operators(model):
    class RandomSearch(Algorithm):
        def _infill(self):
            return composition_operators()["sampling"].do(self.problem, 10, random_state=self.random_state)

        def _advance(self, infills=None, **kwargs):
            self.pop = infills

        _initialize_infill = _infill

    with warnings.catch_warnings(action="error"):
        oracle.assert_sound(model, gp.efficient_frontier(model, algorithm=RandomSearch(), evaluations=30))
