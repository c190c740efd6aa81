import os
import signal
import threading

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.frontier.feasibility import highs
from gasrp_pymoo.frontier.qp.weights import top
from gasrp_pymoo.model.model import best_for, universe_of
from tests import oracle


def fixed_weights(easy_to_meet):
    """Forty assets, each with a weight of its own: a subset sum that no solver closes."""
    weights = np.random.default_rng(0).uniform(0.02, 0.1, 40)
    if easy_to_meet:
        weights[0] = 1.0
    return gp.random_case(40).model.market, gp.Constraints(min_weight=weights, max_weight=weights)


@pytest.fixture(scope="module")
def hard_model():
    market, constraints = fixed_weights(easy_to_meet=True)
    with Clock(60).in_force():
        return gp.Model(market, constraints)


def test_a_group_model_that_presolve_has_called_infeasible():
    model = oracle.random_model(181, "two_cash", "groups", 6)
    found = top(universe_of(model), best_for(model, model.market.mean)[0])
    assert found == pytest.approx(oracle.greatest_by_lp(model, model.market.mean))


def test_the_time_limit_ends_a_hard_program_and_nothing_is_printed_or_claimed(hard_model, capfd):
    frontier = gp.efficient_frontier(hard_model, time_limit=1, certify=0.5)
    oracle.assert_sound(hard_model, frontier)
    assert frontier.run.cut_short
    assert frontier.certificate.gap == np.inf
    assert capfd.readouterr().out == ""


def test_ctrl_c_ends_a_hard_program(hard_model, monkeypatch):
    run = highs._run

    def interrupted(solver):
        monkeypatch.setattr(highs, "_run", run)
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        return run(solver)

    monkeypatch.setattr(highs, "_run", interrupted)
    assert gp.efficient_frontier(hard_model).run.cut_short
    monkeypatch.setattr(highs, "_run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        gp.Model(*fixed_weights(easy_to_meet=False))
    for thread in threading.enumerate():  # one that is slow to stop is left to end by itself
        if thread.name == "HiGHS":
            thread.join(60)
    assert "HiGHS" not in [thread.name for thread in threading.enumerate()]


def test_feasibility_that_time_leaves_open_is_not_called_a_conflict():
    with Clock(0.3).in_force(), pytest.raises(gp.InputError, match="before it was known"):
        gp.Model(*fixed_weights(easy_to_meet=False))


def test_an_answer_that_was_cut_short_is_not_kept(monkeypatch):
    model, minimise = oracle.random_model(3, "plain", "groups", 6), highs.minimise
    with monkeypatch.context() as patch, Clock(10).in_force():
        patch.setattr(
            "gasrp_pymoo.frontier.feasibility.milp.minimise", lambda *args: minimise(*args)._replace(exact=False)
        )
        assert not best_for(model, model.market.mean)[1]
    assert best_for(model, model.market.mean)[1]
