"""The baseline on real weights, the way back from pymoo's results, and the known fronts."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms import known_fronts
from gasrp_pymoo.operators import composition_operators
from gasrp_pymoo.problems import CompositionProblem, PortfolioProblem
from tests import oracle
from tests.mandates import mandates

CASE = gp.random_case(9, max_assets=3)


@settings(max_examples=40)
@given(mandates())
def test_any_x_stands_for_a_feasible_portfolio(mandate):
    names, rng = np.array(mandate.market.names), np.random.default_rng(0)
    scores = rng.random(len(names))
    problem = PortfolioProblem(mandate.model, gp.Goal(scores))
    X = np.vstack(
        [rng.random((5, len(names))) ** 3, np.eye(len(names))[:2], 0 * scores, 0 * scores + 1, 9 * scores - 4]
    )
    for x, weights, F in zip(X, problem.weights(X), problem.evaluate(X), strict=True):
        (arc,) = problem.frontier(x).arcs
        assert np.allclose(mandate.full(arc.assets, arc.weights_at_r_min), weights)
        expected = (weights @ mandate.covariance @ weights, -mandate.net_return(weights), -scores @ weights)
        assert (F[0] ** 2, *F[1:]) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", ["plain", "buy_ins", "exact", "classes"])
def test_feasible_weights_stand_for_themselves(kind):
    problem = PortfolioProblem(gp.random_case(20, max_assets=5, kind=kind).model)
    weights = problem.weights(np.random.default_rng(1).random((20, 20)))
    assert np.allclose(problem.weights(weights), weights, atol=1e-9)


def test_bad_x_is_refused():
    for X, message in ((np.ones(4), "has 9 assets"), (np.full(9, np.nan), "NaN"), (None, "no solutions")):
        with pytest.raises(gp.InputError, match=message):
            PortfolioProblem(CASE.model).weights(X)


def test_from_a_result_on_weights_to_a_frontier():
    problem = PortfolioProblem(CASE.model)
    res = minimize(problem, NSGA2(pop_size=20), ("n_gen", 4), seed=1)
    points, exact = problem.frontier(res.opt), problem.frontier(res, exact=True)
    assert np.allclose(points.risk_at(-res.F[:, 1]), res.F[:, 0])
    assert np.allclose(points.weights_at(-res.F[0, 1]), problem.weights(res.opt)[0])
    assert gp.indicators.area_gap(points, exact) > 0
    oracle.assert_sound(CASE.model, exact)


class WithoutTheFirst(CompositionProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["G"] = [float(x[0])]


def test_from_a_result_on_compositions_to_a_frontier():
    problem = CompositionProblem(CASE.model, tracer="compiled")
    res = minimize(problem, NSGA2(pop_size=10, **composition_operators()), ("n_gen", 3), seed=1)
    frontier, returns = problem.frontier(res.opt), oracle.probe_returns(CASE.model)
    each = [oracle.least_variances(CASE.model, np.flatnonzero(y), returns) for y in problem.compositions(res.opt)]
    oracle.assert_same_variances(CASE.model, frontier.variance_at(returns), np.min(each, axis=0))
    two = np.array([np.arange(9) < 3, np.arange(9) > 5])
    assert WithoutTheFirst(CASE.model, n_ieq_constr=1).frontier(two).compositions == (("A7", "A8", "A9"),)


@pytest.mark.parametrize("constrained", [False, True])
def test_the_pareto_front_of_compositions_is_that_of_enumeration(constrained, monkeypatch):
    monkeypatch.setattr(known_fronts, "COMPROMISE_EVALUATIONS", 300)
    kind, keywords = (WithoutTheFirst, {"n_ieq_constr": 1}) if constrained else (CompositionProblem, {})
    problem = kind(CASE.model, tracer="compiled", **keywords)
    Y = np.array(list(product([False, True], repeat=9)))
    F = problem.evaluate(Y[CASE.model.is_feasible(Y) & ~(Y[:, 0] & constrained)], return_values_of=["F"])
    front = problem.pareto_front()
    assert (front[:, None] <= F + 1e-12).all(axis=2).any(axis=0).all()
    assert not ((F[:, None] <= front).all(axis=2) & (F[:, None] < front - 1e-12).any(axis=2)).any()


def test_no_random_portfolio_beats_the_pareto_front_on_weights():
    X = np.random.default_rng(1).random((200, 9))
    for goal in (None, gp.Goal(CASE.goal.scores, lower_is_better=True)):
        problem = PortfolioProblem(CASE.model, goal)
        front, F = problem.pareto_front(), problem.evaluate(X)
        assert front.shape[1] == problem.n_obj
        assert not (F[:, None] < front - 1e-9).all(axis=2).any()
        assert (front.min(axis=0) <= F.min(axis=0) + 1e-7).all()
