import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms.search import neighbourhood
from gasrp_pymoo.model.model import universe_of
from tests import oracle

QUICK_CASES = [
    "port1",
    "port2",
    "port3",
    "port4",
    "port5",
    "port1_groups",
    "tied_means",
    "twin_assets",
    "cash",
    "equal_weights",
    "sp476_k10",
    "pard200_c",
]


@pytest.mark.parametrize("algorithm", ["hybrid", "paper"])
def test_the_24_arcs_of_table_3(algorithm):
    table = pd.read_csv(Path(__file__).parents[2] / "notebooks" / "data" / "table3.csv", keep_default_na=False)
    found = gp.efficient_frontier(gp.demo_case().model, algorithm=algorithm).to_frame()
    for column in ("assets", "at_lower", "at_upper"):
        assert found[column].map(" ".join).tolist() == table[column].tolist()
    ends = ["r_min", "r_max", "risk_min", "risk_max"]
    np.testing.assert_allclose(found[ends], table[ends], rtol=0, atol=1e-5)
    np.testing.assert_allclose(found["a"], table["a"], rtol=1e-4)


@settings(max_examples=40)
@given(oracle.models((4, 5)))
def test_agrees_with_enumeration_and_an_independent_solver(model):
    frontier, returns = gp.efficient_frontier(model), oracle.probe_returns(model)
    oracle.assert_sound(model, frontier)
    oracle.assert_same_variances(model, frontier.variance_at(returns), oracle.enumerated_variances(model, returns))


@settings(max_examples=35)
@given(oracle.models((8, 11)))
def test_finds_the_enumerated_frontier_of_larger_markets(model):
    with oracle.searching_small_markets():
        frontier, returns = gp.efficient_frontier(model, tracer="compiled"), oracle.probe_returns(model, 300)
    oracle.assert_same_variances(
        model, frontier.variance_at(returns), oracle.whole_frontier(model).variance_at(returns)
    )


@pytest.mark.parametrize("name", QUICK_CASES)
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")
def test_reaches_the_reference(shared, check, name, seed):
    check(name, gp.Result(gp.efficient_frontier(gp.load_case(shared / "cases" / f"{name}.toml").model, seed=seed)))


@pytest.mark.parametrize("algorithm", ["hybrid", "paper", "smsemoa", "moead"])
@pytest.mark.parametrize("assets", [1, 2])
def test_a_market_with_one_composition(algorithm, assets):
    market = gp.Market([0.1, 0.2][:assets], np.diag([0.04, 0.09][:assets]))
    model = gp.Model(market, gp.Constraints(min_assets=assets, min_weight=0.1))
    frontier = gp.efficient_frontier(model, algorithm=algorithm, evaluations=100)
    assert frontier.variance_at(0) == pytest.approx(1 / (1 / market.covariance.diagonal()).sum())


def test_a_market_with_few_compositions_is_enumerated():
    model = gp.demo_case().model
    compositions = len(oracle.feasible_compositions(model.market, model.constraints))
    assert gp.efficient_frontier(model).run.evaluations == compositions + 20  # and the first generation


def test_without_limits_it_is_the_convex_frontier():
    model = gp.Model(gp.random_case(60).model.market)
    returns = oracle.probe_returns(model, 100)
    convex = oracle.trace_compiled(universe_of(model), np.arange(60)).variances_at(returns)
    oracle.assert_same_variances(model, gp.efficient_frontier(model).variance_at(returns), convex)


def test_workers_do_not_change_the_result(monkeypatch):
    monkeypatch.setattr(neighbourhood, "WORTH_A_THREAD", 0)
    one, three = (gp.efficient_frontier(gp.random_case(80).model, seed=4, workers=workers) for workers in (1, 3))
    assert (one.arcs, one.run) == (three.arcs, three.run)


def test_a_time_limit_gives_a_valid_frontier_marked_as_cut_short():
    model = gp.random_case(100).model
    frontier = gp.efficient_frontier(model, time_limit=1e-4)
    assert frontier.run.cut_short
    assert "cut short" in repr(frontier)
    oracle.assert_sound(model, frontier)
    assert not gp.efficient_frontier(model, time_limit=1e4).run.cut_short


@pytest.fixture
def python_handles_ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("python_handles_ctrl_c")
def test_ctrl_c_gives_ranked_portfolios_marked_as_cut_short():
    case, pressed = gp.random_case(60), []

    def press_once(stage, fraction):
        if not pressed and stage != "Compiling":
            pressed.append(signal.raise_signal(signal.SIGINT))

    result = gp.solve(case.model, case.goal, case.preferences, progress=press_once)
    assert result.cut_short
    assert result.portfolios[0].membership > 0
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    "bad",
    [
        {"algorithm": "nsga"},
        {"algorithm": 3},
        {"seed": -1},
        {"workers": 0},
        {"time_limit": 0},
        {"certify": -1},
        {"search": True},
        {"progress": True},
        {"evaluations": 0},
    ],
)
def test_bad_settings_are_refused_by_name(bad):
    with pytest.raises(gp.InputError, match=next(iter(bad)).replace("_", ".")):
        gp.efficient_frontier(gp.demo_case().model, **bad)
