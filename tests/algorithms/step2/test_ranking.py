from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.parallelization import StarmapParallelization

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms.step2 import ranking, weights_run
from gasrp_pymoo.algorithms.step2.peaks import FINE, Peaks
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.operators import weights_operators
from gasrp_pymoo.problems import WeightsProblem
from tests import oracle

BEST_OF_TEN_FUNDS = [0.6652, 0.64982, 0.62255, 0.613, 0.61126, 0.61084, 0.5933, 0.58683, 0.58638]


@pytest.fixture(scope="module")
def case():
    return gp.demo_case()


@pytest.fixture(scope="module")
def frontier(case):
    return oracle.whole_frontier(case.model)


@pytest.fixture(scope="module")
def result(case):
    return gp.solve(case.model, case.goal, case.preferences)


def random_portfolios(model, count):
    """Along chords between the corners of each composition's curve and random points of its box."""
    rng, rows = np.random.default_rng(0), []
    lower, upper = oracle.bounds_of(model.market, model.constraints)
    for curve in oracle.all_curves(model):
        held, x = curve.held, np.zeros((count, len(model.names)))
        spread = lower[held] + rng.dirichlet(np.ones(len(held)), count) * (1 - lower[held].sum())
        t = rng.random((count, 1)) ** 2
        x[:, held] = (1 - t) * (rng.dirichlet(np.full(len(curve.corners), 0.3), count) @ curve.corners) + t * spread
        rows.append(x[(x <= upper + 1e-12).all(axis=1)])
    return np.concatenate(rows)


def test_the_examples_ranking(result):
    assert [portfolio.membership for portfolio in result.portfolios[:9]] == pytest.approx(BEST_OF_TEN_FUNDS, abs=2e-4)
    assert len(result.portfolios) == 13
    assert list(result.portfolios[0].weights) == ["F1", "F2", "F3", "F9", "F10"]


def test_the_papers_settings_on_a_process_pool(monkeypatch, case):
    """Each of the 13 compositions in the box would get a run of some seconds, so only the first two do here."""
    asked, optimise = [], ranking.Step2._optimise

    def first_two(self, fuzzy_model, search, *rest, **keywords):
        asked.append(len(search.leaders))
        search.leaders = dict(list(search.leaders.items())[:2])
        return optimise(self, fuzzy_model, search, *rest, **keywords)

    monkeypatch.setattr(ranking.Step2, "_optimise", first_two)
    monkeypatch.setattr(ranking, "WORTH_A_POOL", 2)
    found = gp.solve(case.model, case.goal, case.preferences, algorithm="paper", workers=2)
    assert asked[0] == 13
    assert 0.66 <= found.portfolios[0].membership <= 0.66521


def test_workers_do_not_change_the_papers_result(monkeypatch, case, frontier):
    monkeypatch.setattr(ranking, "WORTH_A_POOL", 2)
    wish = replace(case.preferences, target_risk=1.9, risk_tolerance=0.0155)
    short = GA(pop_size=20, eliminate_duplicates=False, **weights_operators())
    short.termination = ("n_gen", 40)
    settings = {"algorithm": "paper", "frontier": frontier, "weights_algorithm": short}
    one, two = (gp.solve(case.model, case.goal, wish, workers=n, **settings) for n in (1, 2))
    assert len(one.portfolios) == 3
    assert one.portfolios == two.portfolios


@settings(max_examples=25)
@given(oracle.models((4, 6)))
def test_memberships_are_right_and_no_sampled_portfolio_is_better(model):
    goal = gp.Goal(np.cos(np.arange(len(model.names))), weight=0.7)
    frontier = oracle.whole_frontier(model)
    result = gp.solve(model, goal, gp.Preferences(target_return=np.mean(frontier.return_range)), frontier=frontier)
    for portfolio in result.portfolios:
        oracle.assert_feasible_weights(model, list(portfolio.weights), list(portfolio.weights.values()))
    chosen = result.weights().reindex(columns=model.names, fill_value=0.0).to_numpy()
    expected = oracle.memberships(model, goal, result, np.concatenate([chosen, random_portfolios(model, 200)]))
    assert result.to_frame()["membership"].to_numpy() == pytest.approx(expected[: len(chosen)], abs=1e-6)
    assert result.portfolios[0].membership >= expected.max() - 1e-4


def test_the_goal_search_finds_what_enumeration_does():
    case = gp.random_case(13, max_assets=5, seed=3)
    result = gp.solve(case.model, case.goal, case.preferences, tracer="compiled")
    fuzzy_model = FuzzyModel.of(case.model, case.goal, case.preferences, result.frontier)
    surface, curves = Peaks(universe_of(case.model), fuzzy_model.degrees), oracle.all_curves(case.model)
    memberships = sorted(
        (
            surface.peak(fuzzy_model.decision, c.held, FINE).unclipped_membership
            for c in curves
            if fuzzy_model.reaches_box(c.parabolas)
        ),
        reverse=True,
    )
    assert [portfolio.membership for portfolio in result.portfolios[:10]] == pytest.approx(memberships[:10], abs=2e-4)


@pytest.mark.parametrize("weight", [0.3, 0.9])
def test_with_many_holdings_the_best_portfolio_is_near_the_proved_bound(weight):
    case = gp.random_case(40)
    model = gp.Model(case.model.market, gp.Constraints(min_weight=0.01, max_weight=0.08))
    frontier = gp.efficient_frontier(model, tracer="compiled")
    wish = gp.Preferences(
        target_return=np.quantile(frontier.return_range, 0.3), return_tolerance=0.02, risk_tolerance=0.02
    )
    result = gp.solve(
        model, replace(case.goal, weight=weight), wish, frontier=frontier, certify=6, certify_gap=1e-3, alternatives=0
    )
    plain = gp.solve(model, replace(case.goal, weight=weight), wish, frontier=frontier, alternatives=0)
    assert len(plain.portfolios[0].weights) > 16
    assert plain.portfolios[0].membership == pytest.approx(result.portfolios[0].membership, abs=1e-4)
    assert result.membership_bound - plain.portfolios[0].membership < 2e-3


def test_the_bound_skips_only_compositions_that_cannot_rank(case, frontier):
    fuzzy_model = FuzzyModel.of(case.model, case.goal, case.preferences, frontier)
    surface = Peaks(universe_of(case.model), fuzzy_model.degrees)
    skipped = [
        c.held for c in oracle.all_curves(case.model) if surface.peak(fuzzy_model.decision, c.held, FINE, 0.6) is None
    ]
    assert len(skipped) > 200
    assert all(surface.peak(fuzzy_model.decision, held, FINE).unclipped_membership <= 0.6 for held in skipped)


def test_a_better_portfolio_joins_the_frontier(case):
    poor = gp.efficient_frontier(case.model, algorithm="nsga2", evaluations=3)
    result = gp.solve(case.model, case.goal, gp.Preferences(target_return=0.26), frontier=poor)
    assert result.frontier.risk_at(0.26) < poor.risk_at(0.26)
    assert all(each.risk >= result.frontier.risk_at(each.expected_return) - 1e-9 for each in result.portfolios)


def test_the_trade_off_runs_from_efficient_to_responsible(result):
    table = result.trade_off()
    assert (table.index[0], table.index[-1]) == (0, 1)
    assert table.loc[0.0, ["efficiency", "return_given_up"]].tolist() == pytest.approx([1, 0], abs=1e-5)
    assert (np.diff(table["score"]) >= -1e-5).all()
    assert table.loc[0.8, "membership"] == result.portfolios[0].membership
    efficient = table[table["efficiency"] > 0.99999]
    assert efficient["efficient_score"].tolist() == pytest.approx(efficient["score"].tolist(), abs=1e-4)


@pytest.mark.parametrize("algorithm", ["ga", "de", "pso", "cmaes", DE(pop_size=20)])
def test_each_algorithm_for_the_weights_finds_the_peak_by_itself(monkeypatch, case, frontier, algorithm):
    """From a poor start and without the polish, so that only the algorithm can have found it."""
    monkeypatch.setattr(weights_run, "polish", lambda problem, weights: weights)
    monkeypatch.setattr(weights_run, "WARM_PATIENCE", 50)
    problem = WeightsProblem(case.model, case.goal, case.preferences, frontier, ["F1", "F2", "F4", "F9", "F10"])
    start = problem.project(problem.upper * np.linspace(1, 0, 5))
    job = weights_run.Job(problem, algorithm, start, as_in_paper=False, seed=1, deadline=np.inf)
    weights, finished = weights_run.best_weights(job)
    assert finished
    assert -problem.evaluate(start)[0] < 0.6
    assert -problem.evaluate(weights)[0] == pytest.approx(0.6225, abs=3e-3)
    np.testing.assert_array_equal(weights_run.best_weights(job)[0], weights)


def test_an_algorithm_for_the_weights_keeps_its_own_termination(case, frontier):
    generations = []

    class Counting(DE):
        def _advance(self, **kwargs):
            generations.append(self.n_gen)
            return super()._advance(**kwargs)

    algorithm = Counting(pop_size=10)
    algorithm.termination = ("n_gen", 3)
    gp.solve(case.model, case.goal, case.preferences, frontier=frontier, weights_algorithm=algorithm)
    assert max(generations) == 3


def test_a_runner_gets_one_job_for_each_composition(case, frontier, result):
    jobs = []

    def starmap(function, calls):
        jobs.extend(calls)
        return [function(*call) for call in calls]

    found = gp.solve(case.model, case.goal, case.preferences, frontier=frontier, runner=StarmapParallelization(starmap))
    assert {job.problem.assets for (job,) in jobs} == {tuple(each.weights) for each in found.portfolios}
    assert all(isinstance(weights_run._build(job), weights_run.GA) for (job,) in jobs)


def test_scores_that_are_all_equal_leave_efficiency_to_decide(case, frontier):
    found = gp.solve(case.model, gp.Goal(5.0, lower_is_better=True), case.preferences, frontier=frontier)
    assert found.portfolios[0].membership == pytest.approx(1)


@pytest.mark.parametrize("name", ["ten_funds", "sp500_esg"])
@pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")
def test_reaches_the_reference(shared, check, name):
    loaded = gp.load_case(shared / "cases" / f"{name}.toml")
    check(name, gp.solve(loaded.model, loaded.goal, loaded.preferences))


def test_without_buy_ins_no_asset_is_listed_at_zero_and_no_portfolio_twice():
    case = gp.random_case(20)
    result = gp.solve(gp.Model(case.model.market, gp.Constraints(max_assets=8)), case.goal, case.preferences)
    assert all(min(each.weights.values()) > 0 for each in result.portfolios)
    assert all(np.add(arc.weights_at_r_min, arc.weights_at_r_max).all() for arc in result.frontier.arcs)
    assert len({tuple(each.weights) for each in result.portfolios}) == len(result.portfolios) >= 10
