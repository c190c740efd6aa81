"""A clock that runs out at any look leaves a sound result, and little work follows. Seconds are for the benchmarks."""

import signal
from types import SimpleNamespace

import numpy as np
import pytest
from pymoo.algorithms.moo import age

import gasrp_pymoo as gp
from benchmarks.soak.models import middling_model
from gasrp_pymoo import clock as clock_module
from gasrp_pymoo.algorithms.search.descent import Effort, descend
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.clock import Clock, on_threads, out_of_time
from gasrp_pymoo.frontier.compositions import to_binary
from gasrp_pymoo.frontier.feasibility.restore import restore
from gasrp_pymoo.frontier.qp.tracers import trace_in_time, trace_rows
from gasrp_pymoo.meter import Meter, charge
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.operators import CompositionSampling
from gasrp_pymoo.problems import CompositionProblem
from tests import oracle


@pytest.fixture
def ctrl_c_at(monkeypatch):
    """Press Ctrl-C at the given look at a clock, and allow no grace. Gives a list that counts the looks."""
    left, looks = Clock.left.fget, []

    def press_at(look):
        def counted(clock):
            looks.append(1)
            clock.interrupted |= len(looks) > look
            return left(clock)

        looks.clear()
        monkeypatch.setattr(Clock, "left", property(counted))
        return looks

    monkeypatch.setattr(clock_module, "GRACE_SECONDS", 1e-9)
    monkeypatch.setattr(clock_module, "GRACE_SHARE", 0.0)
    return press_at


@pytest.fixture(scope="module")
def rebalancing():
    """With exposures, sectors, costs and turnover. Gives the mandate and its proved frontier."""
    mandate = middling_model(259).mandate
    return mandate, gp.efficient_frontier(mandate.model, certify=200)


@pytest.mark.parametrize("algorithm", ["hybrid", "moead", "nsga3+search"])
def test_both_steps_and_both_proofs_are_sound_wherever_they_are_stopped(ctrl_c_at, rebalancing, algorithm):
    mandate, truth = rebalancing
    goal = gp.Goal(np.cos(np.arange(len(mandate.mean))))
    wish = gp.Preferences(target_return=truth.return_range[0], return_tolerance=0.5, risk_tolerance=0.5)
    settings = {"algorithm": algorithm, "evaluations": 1500 if algorithm != "moead" else 100, "certify": 200}
    looks = ctrl_c_at(np.inf)
    gp.efficient_frontier(mandate.model, **settings)
    for look in np.unique(np.geomspace(1, 1.3 * len(looks) + 2000, 22).astype(int)):
        ctrl_c_at(look)
        result = gp.solve(mandate.model, goal, wish, **settings)
        assert result.cut_short or len(looks) <= look
        mandate.assert_sound(result.frontier)
        oracle.assert_true_certificate(result.frontier, truth, mandate.scale, mandate.covariance.max())
        if (gap := result.frontier.run.gap) is not None:
            returns = np.linspace(truth.return_range[0], result.frontier.return_range[1], 50)
            assert (result.frontier.variance_at(returns) <= (1 + gap + 1e-6) * truth.variance_at(returns)).all()
        for each in (*result.portfolios, *result.alternatives):
            mandate.full(list(each.weights), list(each.weights.values()))
        assert result.portfolios[0].membership <= result.membership_bound


def test_sampling_repairs_nothing_once_the_time_is_up(ctrl_c_at, rebalancing):
    problem = CompositionProblem(rebalancing[0].model)
    ctrl_c_at(0)
    with Clock().in_force():
        Y = CompositionSampling().do(problem, 50, random_state=np.random.default_rng(0)).get("X")
    assert problem.model.is_feasible(Y).all()
    assert len(np.unique(Y, axis=0)) <= 2


def large_rows(count=30):
    market, rng = gp.random_case(400).model.market, np.random.default_rng(0)
    exposures = [gp.Exposure(rng.random(400), min=0.1, max=0.35) for _ in range(3)]
    model = gp.Model(market, gp.Constraints(max_assets=150, min_weight=0.005, max_weight=0.01))
    tight = universe_of(model)._replace(
        limits=np.array([each.values for each in exposures]), floors=np.full(3, 0.1), ceilings=np.full(3, 0.35)
    )
    return universe_of(model), tight, np.sort([rng.choice(400, 150, replace=False) for _ in range(count)])


def test_compiled_loops_end_after_a_step_or_two(ctrl_c_at):
    universe, tight, rows = large_rows()
    ctrl_c_at(0)
    with Clock().in_force():
        ends, _, traced = descend(universe, rows, np.zeros(len(rows)), np.zeros(len(rows), bool), Effort(10**6))
        assert traced <= 3
        assert restore(tight, rows, np.ones((len(rows), 400)))[2] <= 3
        assert np.count_nonzero(np.diff(trace_rows(universe, rows)[1])) == 1
        whole_market = universe._replace(lower=np.zeros(400), upper=np.ones(400), covariance=np.eye(400))
        assert trace_in_time(whole_market, np.arange(400)) is None
        cut = len(trace_rows(whole_market, np.arange(400)[None])[0])
    assert cut < len(trace_rows(whole_market, np.arange(400)[None])[0]) / 2
    assert (to_binary(ends, 400).sum(axis=1) == 150).all()


def test_an_error_in_a_signal_handler_passes_through_compiled_code(monkeypatch):
    universe, _, rows = large_rows()
    monkeypatch.setattr(clock_module, "out_of_time", lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        trace_rows(universe, rows)


def test_age_moea_is_compiled_before_the_clock_starts():
    compiled = (age.AGEMOEASurvival.minkowski_distances, age.find_corner_solutions, age.point_2_line_distance)
    Step1("agemoea").warm_up()
    before = [len(each.signatures) for each in compiled]
    gp.efficient_frontier(gp.demo_case().model, algorithm="agemoea", evaluations=200)
    assert [len(each.signatures) for each in compiled] == before


def test_threads_see_the_clock_in_force():
    clock = Clock()
    clock.interrupted = True
    with clock.in_force():
        assert on_threads(lambda _: out_of_time(), range(3), 2) == [True] * 3
    assert on_threads(lambda _: out_of_time(), range(3), 2) == [False] * 3


def test_a_surface_without_time_still_has_the_best_score_and_a_ladder_no_levels():
    case = gp.random_case(40, seed=3)
    surface = gp.efficient_surface(case.model, case.goal, time_limit=1e-6)
    assert surface.frontier.run.cut_short
    assert case.model.is_feasible(surface.weights_at(-1, surface.score_range[1]) > 0)
    ladder = gp.esg_frontier(case.model, case.goal, time_limit=1e-6)
    assert (ladder.cut_short, ladder.levels) == (True, ())


@pytest.mark.parametrize("workers", [1, 3])
def test_work_on_threads_is_charged_to_the_run_that_started_it(workers):
    paid = []
    with Meter(SimpleNamespace(), lambda count, _: paid.append(count)).in_force():
        on_threads(lambda count: charge(None, count), [1, 2, 3], workers)
    assert sorted(paid) == [1, 2, 3]
