import numpy as np
import pytest
from hypothesis import given, settings
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.optimize import minimize

import gasrp_pymoo as gp
from gasrp_pymoo import operators as op
from gasrp_pymoo.algorithms import FrontierStall
from gasrp_pymoo.operators.survival import front_and_niche
from gasrp_pymoo.problems import CompositionProblem, PortfolioProblem, WeightsProblem
from tests import oracle

PAIRS = np.arange(40).reshape(20, 2)


def assert_feasible(model, pop):
    assert all(oracle.is_feasible(model.market, model.constraints, np.flatnonzero(y)) for y in pop.get("X"))


def weights_problem(model):
    frontier = oracle.whole_frontier(model)
    goal, wish = gp.Goal(np.arange(len(model.names))), gp.Preferences(target_return=frontier.return_range[0])
    return WeightsProblem(model, goal, wish, frontier, max(frontier.compositions, key=len))


@settings(max_examples=100)
@given(oracle.models((4, 9)))
def test_every_composition_operator_gives_feasible_output(model):
    problem, rng = CompositionProblem(model), np.random.default_rng(0)
    parents = op.CompositionSampling().do(problem, 40, random_state=rng)
    assert_feasible(model, parents)
    children = op.CompositionCrossover(prob=1).do(problem, parents, PAIRS, random_state=rng)
    assert_feasible(model, children)
    counts, child_counts = parents.get("X").sum(axis=1)[PAIRS], children.get("X").sum(axis=1).reshape(2, 20)
    assert ((counts.min(axis=1) <= child_counts) & (child_counts <= counts.max(axis=1))).all()
    assert_feasible(model, op.CompositionMutation().do(problem, children, random_state=rng))
    noise = Population.new(X=rng.random((20, problem.n_var)) ** rng.uniform(0.1, 5, (20, 1)))
    assert_feasible(model, op.CompositionRepair().do(problem, noise, random_state=rng))
    before = parents.get("X")
    np.testing.assert_array_equal(op.CompositionRepair().do(problem, parents, random_state=rng).get("X"), before)


@settings(max_examples=60)
@given(oracle.models((4, 7)))
def test_every_weights_operator_gives_feasible_output(model):
    problem, rng = weights_problem(model), np.random.default_rng(0)
    parents = op.WeightsSampling().do(problem, 40, random_state=rng)
    outputs = [
        parents.get("X"),
        op.WeightsSampling(parents[0].X).do(problem, 9, random_state=rng).get("X"),
        op.BlendCrossover(prob=1).do(problem, parents, PAIRS, random_state=rng).get("X"),
        op.WeightsMutation(prob=1).do(problem, parents, random_state=rng).get("X"),
        op.WeightsRepair().do(problem, Population.new(X=rng.normal(size=(20, problem.n_var)))).get("X"),
    ]
    for x in np.concatenate(outputs):
        oracle.assert_feasible_weights(model, problem.assets, x)


@settings(max_examples=40)
@given(oracle.models((4, 7)))
def test_the_first_sample_has_the_greatest_return(model):
    problem = CompositionProblem(model, tracer="compiled")
    curve = problem.evaluate(op.CompositionSampling().do(problem, 3, seed=1)[0].X, return_values_of=["arcs"])
    assert curve.parabolas[-1, 1] == pytest.approx(oracle.whole_frontier(model).return_range[1], rel=1e-9, abs=1e-15)


def test_crossover_cuts_at_one_point():
    problem = CompositionProblem(gp.random_case(20).model)
    parents = op.CompositionSampling().do(problem, 40, seed=1)
    children = op.CompositionCrossover(prob=1).do(problem, parents, PAIRS, seed=1).get("X").reshape(2, 20, 20)
    mixed = 0
    for (a, b), first, second in zip(parents.get("X")[PAIRS], *children, strict=True):
        cuts = [cut for cut in range(21) if (first == np.r_[b[:cut], a[cut:]]).all()]
        assert (second == np.r_[a[: cuts[0]], b[cuts[0] :]]).all()
        mixed += 0 not in cuts and 20 not in cuts
    assert mixed >= 12


def test_mutation_enables_disables_and_swaps_alike():
    problem, y = CompositionProblem(gp.random_case(20).model), np.arange(20) < 7
    mutated = op.CompositionMutation().do(problem, Population.new(X=np.tile(y, (900, 1))), seed=1).get("X")
    moves, counts = np.unique(np.c_[(mutated & ~y).sum(axis=1), (~mutated & y).sum(axis=1)], axis=0, return_counts=True)
    assert moves.tolist() == [[0, 1], [1, 0], [1, 1]]
    assert counts == pytest.approx([300] * 3, abs=50)


def test_weights_mutation_exchanges_or_redraws():
    case = gp.random_case(8)
    problem = WeightsProblem(
        case.model, case.goal, case.preferences, oracle.whole_frontier(case.model), case.model.names[:6]
    )
    x = np.array([0.1, 0.12, 0.15, 0.18, 0.21, 0.24])
    mutated = op.WeightsMutation(prob=1).do(problem, Population.new(X=np.tile(x, (400, 1))), seed=1).get("X")
    assert (mutated != x).any(axis=1).all()
    assert (np.sort(mutated) == x).all(axis=1).mean() == pytest.approx(0.5, abs=0.08)


def test_survival_keeps_all_that_have_an_efficient_arc_and_n_others():
    model = gp.demo_case().model
    problem, compositions = (
        CompositionProblem(model, tracer="compiled"),
        oracle.feasible_compositions(model.market, model.constraints),
    )
    pop = gp.ArcArchive().eval(
        problem, Population.new(X=np.array([np.isin(np.arange(10), held) for held in compositions]))
    )
    survivors = op.NicheSurvival().do(problem, pop, n_survive=5, seed=1)
    efficient = {tuple(np.array(model.names)[each.X]) for each in survivors if each.get("rank") == 0}
    assert efficient == set(oracle.whole_frontier(model).compositions)
    assert len(survivors) == len(efficient) + 5
    dominated = np.sort([each.get("crowding") for each in pop if each.get("rank") == 1])
    assert sorted(survivors[-5:].get("crowding")) == dominated[-5:].tolist()


def test_front_and_niche_is_the_distance_between_neighbours():
    niche = front_and_niche(np.array([0.0, 1, 2, 10]), np.array([1.0, 2, 5, 6]))
    assert niche == pytest.approx([np.inf, 2 / 10 + 4 / 5, 9 / 10 + 4 / 5, np.inf])


@pytest.mark.parametrize(
    ("selection", "values"),
    [
        (op.NicheTournament, {"rank": [0, 0, 1], "crowding": [2.0, 1.0, 9.0]}),
        (op.FitnessTournament, {"F": np.array([[-0.9], [-0.5], [-0.1]])}),
    ],
)
def test_tournaments_are_binary(selection, values):
    winners = selection().do(None, Population.new(**values), 4500, 2, to_pop=False, seed=1)
    assert np.bincount(winners.ravel()) / 9000 == pytest.approx([5 / 9, 3 / 9, 1 / 9], abs=0.02)


def test_duplicates_are_removed_within_and_across_populations():
    new, old = (
        Population.new(X=np.array([[1, 0], [0, 1], [1, 0], [1, 1]], bool)),
        Population.new(X=np.array([[0.0, 1.0]])),
    )
    assert op.DuplicateCompositions().do(new, old).get("X").tolist() == [[True, False], [True, True]]


def test_a_part_that_does_not_fit_the_problem_says_what_does():
    model = gp.Model(gp.Market([0.04, 0.08], np.diag([0.01, 0.04])))
    on_weights, baseline = weights_problem(model), PortfolioProblem(model)
    mistakes = [
        (on_weights, op.composition_operators(), "CompositionSampling.*weights_operators"),
        (baseline, {"mutation": op.WeightsMutation(prob=1)}, "WeightsMutation.*composition_operators"),
        (baseline, {"survival": op.NicheSurvival()}, "NicheSurvival.*CompositionProblem"),
        (on_weights, {"selection": op.NicheTournament()}, "NicheTournament.*NicheSurvival"),
        (on_weights, {"sampling": op.WeightsSampling([0.2, 0.3, 0.5])}, "seeds.*2 assets"),
        (baseline, {}, "FrontierStall.*CompositionProblem"),
    ]
    for problem, parts, message in mistakes:
        algorithm = (GA if problem is on_weights else NSGA2)(pop_size=4, **parts)
        with pytest.raises(gp.InputError, match=message):
            minimize(problem, algorithm, ("n_gen", 2) if parts else FrontierStall(), seed=1)
