"""pymoo's F in the indicators, and points outside the reference's range, against moocore."""

import warnings
from dataclasses import replace

import moocore
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import gasrp_pymoo as gp
from gasrp_pymoo import indicators
from gasrp_pymoo.algorithms import known_fronts
from gasrp_pymoo.indicators.fronts import from_parabolas
from gasrp_pymoo.operators import composition_operators
from gasrp_pymoo.problems import CompositionProblem, PortfolioProblem

pytestmark = pytest.mark.filterwarnings("error::gasrp_pymoo.InputWarning")

PARETO = (indicators.hypervolume, indicators.igd_plus, indicators.epsilon)


def by_moocore(F, reference):
    own, best = ((each - reference.min(axis=0)) / np.ptp(reference, axis=0) for each in (F, reference))
    nadir = np.full(F.shape[1], 1.1)
    return moocore.hypervolume(own, ref=nadir), moocore.igd_plus(own, best), moocore.epsilon_additive(own, best)


def shifted(by):
    case = gp.random_case(12, max_assets=4)
    return gp.Model(gp.Market(case.model.market.mean + by, case.model.market.covariance), case.model.constraints)


@pytest.mark.parametrize("goal", [None, gp.Goal(range(12))], ids=["two", "three"])
@pytest.mark.parametrize("returns", ["above 0", "around 0", "below 0"])
def test_either_sign_on_either_side_gives_the_same_value(returns, goal):
    middle = np.mean(gp.efficient_frontier(shifted(0), tracer="compiled").return_range)
    problem = PortfolioProblem(shifted({"above 0": 0, "around 0": -middle, "below 0": -1}[returns]), goal)
    F, front = minimize(problem, NSGA2(30), ("n_gen", 10), seed=1).F, problem.pareto_front()
    signs, expected = np.array([1, -1, -1])[: problem.n_obj], by_moocore(F, front)
    assert [each(F * signs, front * signs) for each in PARETO] == pytest.approx(expected)
    for pair in ((F, front), (F * signs, front), (F, front * signs)):
        with pytest.warns(gp.InputWarning, match="pymoo's F"):
            assert [each(*pair) for each in PARETO] == pytest.approx(expected)


def test_the_other_measures_read_it_too():
    model = shifted(0)
    F, best = minimize(PortfolioProblem(model), NSGA2(30), ("n_gen", 5), seed=1).F, gp.efficient_frontier(model)
    for measure in (
        lambda rows: indicators.area_gap(rows, best),
        lambda rows: indicators.max_gap(best, rows),
        lambda rows: indicators.igd_plus(rows[:1], best),
        lambda rows: indicators.chang_error(rows, model, trade_offs=None),
        lambda rows: indicators.mean_euclidean_distance(rows, model.market),
        lambda rows: indicators.membership([(*F[0] * [1, -1], 1)], rows, gp.Preferences(target_return=-F[0, 1])),
    ):
        with pytest.warns(gp.InputWarning, match="pymoo's F"):
            value = measure(F)
        assert value == measure(F * [1, -1])


@pytest.mark.parametrize("n_obj", [2, 3])
def test_the_f_of_compositions_is_minimised_too_and_is_no_frontier(n_obj, monkeypatch):
    monkeypatch.setattr(known_fronts, "COMPROMISE_EVALUATIONS", 300)
    problem = CompositionProblem(gp.random_case(25).model, n_obj=n_obj, tracer="compiled")
    F, front = minimize(problem, NSGA2(30, **composition_operators()), ("n_gen", 5), seed=1).F, problem.pareto_front()
    with pytest.warns(gp.InputWarning, match="pymoo's F"):
        assert [each(F, front) for each in PARETO] == pytest.approx(by_moocore(F, front))
    with pytest.raises(gp.InputError, match=r"problem\.frontier"):
        indicators.hypervolume(front, gp.efficient_frontier(problem.model))


@pytest.mark.parametrize("by", [-0.1, -1])
def test_nor_is_it_where_returns_are_negative(by):
    problem = CompositionProblem(shifted(by), n_obj=2, tracer="compiled")
    F = minimize(problem, NSGA2(20, **composition_operators()), ("n_gen", 10), seed=1).F
    with pytest.raises(gp.InputError, match=r"problem\.frontier"):
        indicators.area_gap(F, gp.efficient_frontier(problem.model, tracer="compiled"))


def test_a_front_that_shows_no_sign_follows_the_reference_and_says_so():
    r = np.linspace(0.01, 0.05, 9)
    reference, front = np.column_stack([0.1 + r, -r]), np.array([(0.2, -0.02), (0.2, 0.01)])
    with pytest.warns(gp.InputWarning) as caught:
        assert indicators.igd_plus(front, reference) == pytest.approx(by_moocore(front, reference)[1])
    assert [str(each.message)[:25] for each in caught] == ["The reference looked like", "The front was taken for F"]


def test_headings_settle_it():
    losses, best = pd.DataFrame({"risk": [0.1], "return": [-0.05]}), [(0.1, 0.05), (0.2, 0.1)]
    with pytest.warns(gp.InputWarning, match="returns run from -0.05"):
        assert indicators.hypervolume(losses, best) == 0


def test_a_reference_of_two_portfolios_of_which_one_is_dominated_is_not_f():
    assert indicators.area_gap([(0.11, 0.05)], [(0.1, 0.05), (0.2, 0.04)]) == pytest.approx(10)


@pytest.mark.parametrize("seed", range(20))
def test_every_point_counts_wherever_it_lies(seed):
    rng = np.random.default_rng(seed)
    r = np.sort(rng.uniform(0.04, 0.08, rng.choice([2, 30, 3000])))
    reference = np.column_stack([0.1 + 30 * r**2, r])
    r = rng.uniform(0, 0.12, rng.choice([1, 5, 2000]))
    points = np.column_stack([0.1 + 30 * r**2 * rng.uniform(0.9, 1.3, len(r)), r])
    expected = by_moocore(points * [1, -1], reference * [1, -1])
    assert [each(points, reference) for each in PARETO] == pytest.approx(expected)


def test_so_do_the_arcs_beyond_the_references_returns():
    def line(low, high, risk, slope):
        return (low, high, risk**2, 2 * risk * slope, slope**2)

    r = np.linspace(0, 1, 5000)
    front, reference = from_parabolas([line(0.7, 2.5, 1.0, 2)]), from_parabolas([line(1, 2, 1, 1)])
    expected = by_moocore(np.column_stack([1 + 3.6 * r, -0.7 - 1.8 * r]), np.column_stack([1 + r, -1 - r]))
    assert [each(front, reference) for each in PARETO] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("generations", [1, 3, 10])
def test_a_population_with_returns_of_both_signs_is_never_misread_in_silence(generations):
    model = replace(gp.random_case(30).model, benchmark=gp.Benchmark(weights=1, relative=True))
    best, doubted = gp.efficient_frontier(model, tracer="compiled"), []
    for seed in range(4):
        F = minimize(PortfolioProblem(model), NSGA2(60), ("n_gen", generations), seed=seed).pop.get("F")
        right = indicators.area_gap(pd.DataFrame(F * [1, -1], columns=["risk", "return"]), best)
        with warnings.catch_warnings(action="ignore"):
            assert indicators.area_gap(F * [1, -1], best) == right
        with pytest.warns(gp.InputWarning) as caught:
            value = indicators.area_gap(F, best)
        doubted.append("nothing in it shows" in str(caught[0].message))
        assert value == right or doubted[-1]
    assert generations < 10 or not any(doubted)


LINE = np.array([(0.1, 0.05), (0.12, 0.06), (0.15, 0.07), (0.2, 0.09), (0.25, 0.1)])


@pytest.mark.parametrize("name", indicators.__all__)
def test_a_warning_points_at_the_callers_line(name):
    F = LINE * [1, -1]
    arguments = ([(0.1, 0.05, 1)], F, gp.Preferences(target_return=0.06)) if name == "membership" else (F, LINE)
    with pytest.warns(gp.InputWarning) as caught:
        getattr(indicators, name)(*arguments)
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.parametrize("risk", [{"risk": 0.3}, {"Variance": 0.09}])
def test_one_row_of_a_table_is_read_by_its_headings(risk):
    table = pd.DataFrame([{"return": 0.1, "name": "a", **risk}])
    assert indicators.max_gap(table.iloc[0], LINE) == indicators.max_gap(table, LINE) == pytest.approx(200)
