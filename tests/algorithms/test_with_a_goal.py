"""Any algorithm on CompositionProblem(model, goal=goal)."""

import copy

import numpy as np
import pytest
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.optimize import minimize

import gasrp_pymoo as gp
from gasrp_pymoo.operators import composition_operators
from gasrp_pymoo.problems import CompositionProblem, PortfolioProblem
from gasrp_pymoo.problems.objectives import Objectives
from gasrp_pymoo.study import load_study
from tests.mandates import random_mandate

CASE = gp.random_case(24, max_assets=5, seed=4)


@pytest.fixture(scope="module")
def reference():
    return gp.efficient_surface(CASE.model, CASE.goal, tracer="compiled")


@pytest.mark.parametrize("style", ["sectors", "everything"])
def test_f_is_the_least_weighted_sum_over_a_compositions_portfolios(style):
    mandate, scores = random_mandate(1, style=style, n=5), np.array([30.0, 10, 50, 20, 40])
    problem = CompositionProblem(mandate.model, goal=gp.Goal(scores, lower_is_better=True))
    held, scales, scaled = mandate.compositions[-1], Objectives.of(mandate.model, 3), (50 - scores) / 40
    ends = [mandate.best_portfolio(held), mandate.best_portfolio(held, scaled), *mandate.least_risky(held, [-9])]
    mixes = np.vstack([ends, np.random.default_rng(0).dirichlet([0.5] * 3, 400) @ ends])
    X = mandate.least_risky(held, mandate.net_return(mixes) - 1e-9, scaled, mixes @ scaled - 1e-9)
    criteria = (
        mandate.variances(X) ** 0.5 / scales.risk_scale,
        (scales.top - mandate.net_return(X)) / scales.return_scale,
    )
    sums = (np.eye(3) * 0.75 + 0.25 / 3) @ [*criteria, 1 - X @ scaled]
    F = problem.evaluate(np.isin(range(5), held))
    assert (sums.min(axis=1) >= F - 1e-6).all()
    np.testing.assert_allclose(F, sums.min(axis=1), atol=5e-3)


def test_the_archive_keeps_the_surface_of_all_that_was_evaluated(reference):
    archive, problem = gp.ArcArchive(), CompositionProblem(CASE.model, goal=CASE.goal, tracer="compiled")
    res = minimize(problem, SMSEMOA(20, **composition_operators()), ("n_gen", 15), evaluator=archive, seed=1)
    last, everything = problem.surface(res.opt), archive.surface()
    assert set(last.compositions) < set(everything.compositions)
    distances = [gp.indicators.igd_plus(each, reference) for each in (reference, everything, last)]
    assert 0 == distances[0] < distances[1] < distances[2]
    with pytest.raises(gp.InputError, match="degree"):
        gp.indicators.hypervolume(everything, reference.to_frame(10))
    opposite = CompositionProblem(CASE.model, goal=gp.Goal(CASE.goal.scores, lower_is_better=True)).surface(res.opt)
    with pytest.raises(gp.InputError, match="one goal"):
        gp.indicators.igd_plus(opposite, reference)


@pytest.mark.parametrize("algorithm", ["nsga3", "paper"])
def test_to_see_the_score_finds_a_better_surface(algorithm, reference):
    settings = {"algorithm": algorithm, "evaluations": 800, "tracer": "compiled"}
    blind = gp.efficient_frontier(CASE.model, **settings)
    held = [*blind.compositions, *(each.assets for each in blind.subefficient)]
    by_chance = CompositionProblem(CASE.model, goal=CASE.goal).surface(
        [np.isin(CASE.model.names, each) for each in held]
    )
    seeing = gp.efficient_surface(CASE.model, CASE.goal, **settings)
    assert gp.indicators.igd_plus(seeing, reference) < gp.indicators.igd_plus(by_chance, reference) / 2


def test_the_search_keeps_to_the_budget_and_to_a_subclass(reference):
    forbidden = CASE.model.names.index(reference.weights_at(-1, reference.score_range[1]).idxmax())

    class Without(CompositionProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["G"] = float(x[forbidden])

    archive = gp.ArcArchive(search=gp.NeighbourhoodSearch(), evaluations=6000)
    problem = Without(CASE.model, goal=CASE.goal, tracer="compiled", n_ieq_constr=1)
    minimize(problem, SMSEMOA(20, **composition_operators()), ("n_gen", 2), evaluator=archive, seed=1)
    found = copy.deepcopy(archive).surface()
    assert archive.n_eval <= 6000 + 20
    assert not any(CASE.model.names[forbidden] in assets for assets in found.compositions)
    assert np.interp(0.9, (0, 1), reference.score_range) < found.score_range[1] < reference.score_range[1]


def test_a_problem_without_a_goal_has_no_surface():
    problem = CompositionProblem(CASE.model)
    with pytest.raises(gp.InputError, match="goal=goal"):
        problem.surface(np.arange(24) < 5)
    with pytest.raises(gp.InputError, match="goal is a list"):
        CompositionProblem(CASE.model, goal=[1] * 24)


def test_the_pareto_front_on_weights_is_the_surface(reference):
    front = PortfolioProblem(CASE.model, CASE.goal).pareto_front() * [1, -1, -1]
    assert len(front) > 2000
    risk, r, score = front[::40].T
    np.testing.assert_allclose(reference.risk_at(r, score), risk, rtol=1e-3)


def test_a_study_of_both_encodings_needs_no_preferences(tmp_path):
    algorithms = [{"algorithm": name, "score": True} for name in ("hybrid", "nsga3")]
    algorithms += [{"algorithm": "nsga3", "score": True, "encoding": "weights"}, "nsga3"]
    cases = {"small": gp.Case(CASE.model, CASE.goal)}
    gp.compare(cases, algorithms, seeds=1, evaluations=1500, tracer="compiled", out=tmp_path)
    study = load_study(tmp_path)
    distances = study.runs.set_index("algorithm")["igd_plus_3d"]
    assert max(distances["hybrid (score)"], distances["nsga3 (score)"]) < distances["nsga3 (weights, score)"] / 2
    assert np.isnan(distances["nsga3"])
    assert study.runs["evaluations"].max() == 1500
    points = study.surface(algorithm="nsga3 (score)")
    assert gp.indicators.igd_plus(points, study.surface()) == pytest.approx(distances["nsga3 (score)"], abs=1e-8)
    with pytest.raises(gp.InputError, match="score = true"):
        study.surface(algorithm="nsga3")
    with pytest.raises(gp.InputError, match="one of the two"):
        gp.compare(cases, [{"algorithm": "nsga2", "encoding": "weights", "score": True, "n_obj": 2}], evaluations=9)
    with pytest.raises(gp.InputError, match="has no goal"):
        gp.compare([CASE.model], algorithms, evaluations=9)
