from itertools import combinations

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms.step2.ranking import Step2
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from tests.mandates import random_mandate


def ranked(model, goal, preferences, frontier, alternatives=3, clock=None, progress=quiet):
    step2 = Step2(sweeps=False, alternatives=alternatives)
    return step2.run(model, goal, preferences, frontier, clock or Clock(), progress)


def wide_box(frontier):
    (low, high), riskiest = frontier.return_range, frontier.risk_range[1]
    return gp.Preferences(target_return=(low + high) / 2, return_tolerance=high - low, risk_tolerance=riskiest)


@pytest.mark.parametrize(("seed", "style"), [(1, "sectors"), (2, "costs"), (3, "exposures")])
def test_they_are_feasible_far_apart_and_as_good_as_a_dense_sample(seed, style):
    mandate, rng = random_mandate(seed, style=style), np.random.default_rng(seed)
    model, goal = mandate.model, gp.Goal(rng.uniform(10, 90, 6))
    frontier = gp.efficient_frontier(model, tracer="compiled", evaluations=200)
    result = ranked(model, goal, wide_box(frontier), frontier)
    chosen = [result.portfolios[0], *result.alternatives]
    X = [mandate.full(each.weights, list(each.weights.values())) for each in chosen]
    assert len(X) > 1
    assert all(abs(x - y).sum() / 2 >= 1 / 3 - 1e-7 for x, y in combinations(X, 2))
    for each, x in zip(result.alternatives, X[1:], strict=True):
        assert each.distance == pytest.approx(abs(x - X[0]).sum() / 2)
        assert each.expected_return == pytest.approx(mandate.net_return(x))
        assert 0 <= each.membership_given_up == pytest.approx(chosen[0].membership - each.membership)

    fuzzy_model, sampled = FuzzyModel.of(model, goal, result.preferences, result.frontier), 0.0
    for held in map(np.array, mandate.compositions):
        (G, h, _, _), W = mandate.inequalities(held), rng.dirichlet(np.ones(len(held)), 2000)
        feasible = (np.c_[W, np.maximum(W - mandate.holdings[held], 0)] @ G.T <= h).all(axis=1)
        W = W[feasible & (np.minimum(W, X[0][held]).sum(axis=1) <= 2 / 3)]
        sampled = fuzzy_model.subproblem(held).grades(W)[:, 0].max(initial=sampled)
    assert chosen[1].membership >= sampled - 1e-3 > 0


def test_they_repeat_leave_the_ranking_alone_and_are_skipped_when_time_is_out():
    case, clock = gp.demo_case(), Clock()
    problem = case.model, case.goal, case.preferences, gp.efficient_frontier(case.model, tracer="compiled")
    result, without = ranked(*problem), ranked(*problem, alternatives=0)
    assert result.alternatives == ranked(*problem).alternatives != ()
    assert (without.portfolios, without.alternatives) == (result.portfolios, ())

    def stop_at_the_weights(stage, _):
        assert "alternatives" not in stage
        clock.interrupted |= "weights" in stage

    assert ranked(*problem, clock=clock, progress=stop_at_the_weights).cut_short
