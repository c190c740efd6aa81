import numpy as np
import pytest
from hypothesis import given, settings
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

import gasrp_pymoo as gp
from gasrp_pymoo.operators import CompositionSampling, weights_operators
from gasrp_pymoo.problems import CompositionProblem, WeightsProblem
from tests import oracle


@settings(max_examples=60)
@given(oracle.models((4, 7)))
def test_f_is_the_best_weighted_sum_along_the_curve(model):
    problem = CompositionProblem(model, n_obj=4)
    scales, X = problem._objectives, CompositionSampling().do(problem, 4, seed=1).get("X")
    for F, curve in zip(*problem.evaluate(X, return_values_of=["F", "arcs"]), strict=True):
        returns = np.concatenate([np.linspace(start, end, 400) for start, end in curve.parabolas[:, :2]])
        risk, shortfall = (
            np.sqrt(curve.variances_at(returns)) / scales.risk_scale,
            (scales.top - returns) / scales.return_scale,
        )
        np.testing.assert_allclose(F, [((1 - s) * risk + s * shortfall).min() for s in scales.shares], atol=2e-3)


def test_the_problem_is_elementwise_and_f_is_scaled():
    problem = CompositionProblem(gp.random_case(60).model)
    F = problem.evaluate(CompositionSampling().do(problem, 50, seed=1).get("X"))
    assert isinstance(problem, ElementwiseProblem)
    assert not problem.has_constraints()
    assert -1e-12 <= F.min() < F.max() <= 1.2


def test_an_infeasible_composition_is_refused_with_the_remedy():
    with pytest.raises(gp.InputError, match="composition_operators"):
        CompositionProblem(gp.demo_case().model).evaluate(np.ones(10, bool))


@pytest.mark.parametrize("settings", [{"n_obj": 1}, {"tracer": "fast"}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(gp.InputError, match=next(iter(settings))):
        CompositionProblem(gp.demo_case().model, **settings)


def test_pymoos_ga_finds_the_best_weights_of_n1s_composition():
    case = gp.demo_case()
    problem = WeightsProblem(
        case.model, case.goal, case.preferences, oracle.whole_frontier(case.model), ["F1", "F2", "F4", "F9", "F10"]
    )
    found = minimize(problem, GA(pop_size=60, **weights_operators()), ("n_gen", 80), seed=1)
    assert -found.F[0] == pytest.approx(0.6225, abs=5e-4)
    np.testing.assert_allclose(found.X, [0.205847, 0.25, 0.25, 0.144153, 0.15], atol=5e-3)


def test_a_curve_takes_returns_of_any_shape():
    problem = CompositionProblem(gp.Model(gp.Market([0.04, 0.08], np.diag([0.01, 0.04]))), tracer="compiled")
    curve = problem.evaluate(np.array([True, True]), return_values_of=["arcs"])
    assert curve.variances_at(0.06) == pytest.approx(0.01 / 4 + 0.04 / 4)
    np.testing.assert_allclose(curve.variances_at([[0, 0.08], [0.06, 1]]), [[0.008, 0.04], [0.0125, np.inf]])


def test_real_values_are_repaired_whatever_their_dtype():
    problem = CompositionProblem(gp.demo_case().model)
    x = np.linspace(0.6, 0.9, 10)
    assert problem.model.is_feasible(problem.compositions(x.astype(object)))
    with pytest.raises(gp.InputError, match=r"\(2, 2, 10\).*res.opt"):
        problem.compositions(np.zeros((2, 2, 10)))


def test_a_weights_problem_refuses_what_is_not_its_input():
    model = gp.Model(gp.Market([0.04, 0.08], np.diag([0.01, 0.04]), names=["A", "B"]))
    investor, frontier = (gp.Goal([1, 2]), gp.Preferences(target_return=0.06)), oracle.whole_frontier(model)
    with pytest.raises(gp.InputError, match="efficient_frontier"):
        WeightsProblem(model, *investor, None, ["A", "B"])
    with pytest.raises(gp.InputError, match="Model"):
        WeightsProblem(model.market, *investor, frontier, ["A", "B"])
    with pytest.raises(gp.InputError, match=r"\(1,\).*2 assets"):
        WeightsProblem(model, *investor, frontier, ["A", "B"]).project([0.5])
