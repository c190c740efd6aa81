"""Every part of the method on random mandates, against enumeration and solvers that are not the package's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.population import Population

import gasrp_pymoo as gp
from gasrp_pymoo import operators as op
from gasrp_pymoo.frontier.assemble import assemble
from gasrp_pymoo.frontier.frontier import Run
from gasrp_pymoo.frontier.qp.tracers import TRACERS
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.problems import CompositionProblem, WeightsProblem
from tests import mandates, oracle

PAIRS = np.arange(12).reshape(6, 2)


@pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(mandates.BOUNDS), st.sampled_from(mandates.STYLES))
def test_feasibility_is_that_of_a_linear_program(seed, bounds, style):
    mandate = mandates.any_mandate(np.random.default_rng(seed), 5, "plain", bounds, style)
    if not mandate.compositions:
        with pytest.raises(gp.InputError, match="No portfolio"):
            mandate.model  # noqa: B018
        return
    every = np.arange(32)[:, None] >> np.arange(5) & 1
    found = {tuple(np.flatnonzero(y)) for y in every[mandate.model.is_feasible(every)]}
    assert found == {tuple(held) for held in mandate.compositions}


@settings(max_examples=100)
@given(mandate=mandates.mandates((4, 7)), pick=st.integers(0, 999))
def test_both_tracers_agree_with_an_independent_qp(mandate, pick):
    curves, returns = mandates.all_curves(mandate), mandate.probe_returns()
    held = curves[-1 - pick % min(len(curves), 10)].held
    top, expected = mandate.greatest(held), mandate.least_variances(held, returns)
    for tracer in TRACERS.values():
        curve = tracer(universe_of(mandate.model), held)
        assert curve.parabolas[-1, 1] == pytest.approx(top, abs=1e-8 * mandate.scale)
        mandate.assert_same_variances(curve.variances_at(returns), expected)
        mandate.assert_sound(assemble(mandate.model, [curve], Run()))


@pytest.mark.parametrize("kind", ["plain", "few_periods", "two_cash", "tied"])
@pytest.mark.parametrize("style", ["equalities", "redundant", "everything"])
def test_forty_assets_agree_with_an_independent_qp(kind, style):
    rng, held = np.random.default_rng(3), np.arange(40)
    drawn = (mandates.any_mandate(rng, 40, kind, "no_buy_in", style) for _ in range(100))
    mandate = next(each for each in drawn if each.greatest(held) is not None)
    expected = mandate.least_variances(held, mandate.probe_returns())
    for tracer in TRACERS.values():
        curve = tracer(universe_of(mandate.model), held)
        mandate.assert_same_variances(curve.variances_at(mandate.probe_returns()), expected)


@settings(max_examples=25)
@given(mandates.mandates((4, 5)))
def test_the_frontier_is_that_of_enumeration_and_an_independent_qp(mandate):
    with oracle.searching_small_markets():
        frontier, returns = gp.efficient_frontier(mandate.model), mandate.probe_returns()
    mandate.assert_sound(frontier)
    expected = np.min([mandate.least_variances(held, returns) for held in mandate.compositions], axis=0)
    mandate.assert_same_variances(frontier.variance_at(returns), expected)
    top = max(map(mandate.greatest, mandate.compositions))
    assert frontier.return_range[1] == pytest.approx(top, abs=1e-8 * mandate.scale)


@pytest.mark.parametrize("style", ["tight", "equalities", "everything"])
def test_the_search_finds_the_enumerated_frontier_of_a_larger_tight_mandate(style):
    rng = np.random.default_rng(1)
    mandate = mandates.tight_mandate(rng, 14, style)
    truth, found = mandates.whole_frontier(mandate), gp.efficient_frontier(mandate.model, tracer="compiled")
    returns = np.linspace(*truth.return_range, 300)[:-1]
    mandate.assert_same_variances(found.variance_at(returns), truth.variance_at(returns))


@pytest.mark.parametrize("algorithm", ["paper", "nsga2", "moead", "smsemoa+search"])
def test_other_algorithms_take_a_mandate(algorithm):
    mandate = mandates.tight_mandate(np.random.default_rng(2), 12, "everything")
    mandate.assert_sound(gp.efficient_frontier(mandate.model, algorithm=algorithm, evaluations=120))


@settings(max_examples=60)
@given(mandates.mandates((4, 7)))
def test_every_operator_gives_feasible_output(mandate):
    model, rng = mandate.model, np.random.default_rng(0)
    problem = CompositionProblem(model)
    parents = op.CompositionSampling().do(problem, 12, random_state=rng)
    outputs = [
        parents.get("X"),
        op.CompositionCrossover(prob=1).do(problem, parents, PAIRS, random_state=rng).get("X"),
        op.CompositionMutation().do(problem, parents, random_state=rng).get("X"),
        op.CompositionRepair().do(problem, Population.new(X=rng.random((6, problem.n_var))), random_state=rng).get("X"),
    ]
    for y in np.unique(np.concatenate(outputs), axis=0):
        assert oracle.is_feasible(mandate.market, mandate.counts, np.flatnonzero(y))
        assert mandate.greatest(np.flatnonzero(y)) is not None

    frontier = mandates.whole_frontier(mandate)
    goal, wish = gp.Goal(np.arange(len(model.names))), gp.Preferences(target_return=frontier.return_range[0])
    problem = WeightsProblem(model, goal, wish, frontier, max(frontier.compositions, key=len))
    parents = op.WeightsSampling().do(problem, 12, random_state=rng)
    outputs = [
        parents.get("X"),
        op.BlendCrossover(prob=1).do(problem, parents, PAIRS, random_state=rng).get("X"),
        op.WeightsMutation(prob=1).do(problem, parents, random_state=rng).get("X"),
        op.WeightsRepair().do(problem, Population.new(X=rng.normal(size=(6, problem.n_var)))).get("X"),
    ]
    for x in np.concatenate(outputs):
        mandate.full(problem.assets, x)
    np.testing.assert_allclose(problem.project(outputs[0]), outputs[0], atol=1e-9)


@settings(max_examples=100)
@given(mandate=mandates.mandates((4, 8)), pick=st.integers(0, 999), nodes=st.sampled_from([1, 2, 4, 10, 30, None]))
def test_a_certificate_from_a_poor_frontier_is_true(mandate, pick, nodes):
    curves, truth = mandates.all_curves(mandate), mandates.whole_frontier(mandate)
    frontier = gp.certify(mandate.model, assemble(mandate.model, [curves[pick % len(curves)]], Run()), node_limit=nodes)
    mandate.assert_sound(frontier)
    oracle.assert_true_certificate(frontier, truth, mandate.scale, mandate.covariance.max())
    assert frontier.certificate.proved or nodes is not None


@settings(max_examples=15)
@given(mandates.mandates((4, 5)))
def test_step_2_is_feasible_graded_right_and_no_sampled_portfolio_is_better(mandate):
    model, frontier, rng = mandate.model, mandates.whole_frontier(mandate), np.random.default_rng(0)
    goal, wish = (
        gp.Goal(np.cos(np.arange(len(model.names))) + 1),
        gp.Preferences(target_return=np.mean(frontier.return_range)),
    )
    result = gp.solve(model, goal, wish, frontier=frontier)
    greatest = max(mandate.greatest(held, np.array(goal.scores)) for held in mandate.compositions)
    for portfolio in result.portfolios:
        x = mandate.full(list(portfolio.weights), list(portfolio.weights.values()))
        assert portfolio.expected_return == pytest.approx(mandate.net_return(x), abs=1e-9 * mandate.scale)
        assert portfolio.risk**2 == pytest.approx(x @ mandate.covariance @ x, abs=1e-12 * mandate.covariance.max())
        assert portfolio.responsibility == pytest.approx(x @ goal.scores / greatest, abs=1e-7)
    fuzzy_model = FuzzyModel.of(model, goal, wish, result.frontier)
    for curve in mandates.all_curves(mandate):
        problem = WeightsProblem(model, goal, wish, frontier, [model.names[i] for i in curve.held])
        X = problem.project(
            rng.dirichlet(np.ones(len(curve.corners)), 50) @ curve.corners
            + rng.normal(0, 0.05, (50, 1)) * rng.normal(size=(50, len(curve.held)))
        )
        assert fuzzy_model.subproblem(curve.held).grades(X)[:, 0].max() <= result.portfolios[0].membership + 1e-4


@pytest.mark.parametrize(
    "name",
    ["port2_classes", "sp90_mandate", "sp90_tracking", "sp90_rebalance", "sp500_mandate", "indtrack1", "indtrack2"],
)
@pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")
def test_reaches_the_reference(shared, check, name):
    case = gp.load_case(shared / "cases" / f"{name}.toml")
    frontier = gp.efficient_frontier(case.model)
    check(
        name, gp.solve(case.model, case.goal, case.preferences, frontier=frontier) if case.goal else gp.Result(frontier)
    )
