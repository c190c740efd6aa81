import signal
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import gasrp_pymoo as gp
from tests.mandates import random_mandate

QUICK = {"tracer": "compiled", "evaluations": 100}


@pytest.mark.parametrize(("seed", "style"), list(enumerate(["sectors", "tracking", "costs", "everything"])))
def test_each_level_agrees_with_enumeration(seed, style):
    mandate, sign = random_mandate(seed, style=style, n=5), (-1) ** seed
    scores = np.random.default_rng(seed).uniform(10, 40, 5)
    goal = gp.Goal(scores, lower_is_better=sign < 0)
    benchmark = mandate.model.benchmark
    rate = 0 if benchmark is not None and benchmark.relative else -mandate.scale
    ladder = gp.esg_frontier(mandate.model, goal, levels=3, risk_free=rate, **QUICK)
    best = max(mandate.greatest(held, sign * scores) for held in mandate.compositions)
    assert ladder.levels[-1] == pytest.approx(sign * best)
    assert ladder.levels[0] == pytest.approx(scores @ ladder.frontier.max_sharpe(rate))
    for level, frontier in zip(ladder.levels, ladder.frontiers, strict=True):
        limited = replace(mandate, rows=[*mandate.rows, (sign * scores, sign * level - 1e-9, np.inf)])
        limited.assert_sound(frontier)
        returns = limited.probe_returns(5)
        expected = np.min([limited.least_variances(held, returns) for held in limited.compositions], axis=0)
        limited.assert_same_variances(frontier.variance_at(returns), expected)
    is_reached = [frontier.return_range[1] >= rate for frontier in ladder.frontiers]
    assert (sign * ladder.to_frame()["score"] >= sign * np.array(ladder.levels) - 1e-7).tolist() == is_reached


def test_the_frontiers_of_a_poor_search_do_not_cross_and_repeat_on_any_workers():
    case = gp.random_case(30, seed=2)
    poor = {"levels": 4, "algorithm": "nsga2", "tracer": "compiled", "evaluations": 20, "seed": 5}
    ladder = gp.esg_frontier(case.model, case.goal, **poor)
    returns = np.linspace(*ladder.frontier.return_range, 500)
    for looser, stricter in pairwise((ladder.frontier, *ladder.frontiers)):
        assert (looser.variance_at(returns - 1e-10) <= stricter.variance_at(returns) * (1 + 1e-9)).all()
    assert ladder.to_frame().equals(gp.esg_frontier(case.model, case.goal, workers=2, **poor).to_frame())


def test_ctrl_c_gives_the_levels_so_far():
    case, fractions = gp.demo_case(), []

    def progress(stage, fraction):
        if "score" in stage:
            if fraction > 0.3 and max(fractions) <= 0.3:
                signal.raise_signal(signal.SIGINT)
            fractions.append(fraction)

    ladder = gp.esg_frontier(case.model, case.goal, levels=4, progress=progress, **QUICK)
    assert (ladder.cut_short, len(ladder.levels), len(ladder.frontiers)) == (True, 2, 2)
    assert fractions == sorted(fractions)
    assert gp.esg_frontier(case.model, case.goal, time_limit=1e-6, **QUICK).cut_short


def test_levels_of_the_user_and_edges():
    model, goal = gp.Model(gp.Market([0.04, 0.08], np.diag([0.01, 0.04]))), gp.Goal([10, 40], lower_is_better=True)
    ladder = gp.esg_frontier(model, goal, levels=[10, 25], risk_free=0.05, **QUICK)
    assert ladder.levels == (25, 10)
    np.testing.assert_allclose(ladder.to_frame()["sharpe"], [0.01 / 0.0125**0.5, np.nan])
    assert gp.esg_frontier(model, goal, levels=2, risk_free=1, **QUICK).levels == pytest.approx((40, 10))
    assert gp.esg_frontier(model, gp.Goal([7, 7]), **QUICK).levels == pytest.approx((7,))
    for levels, message in (([9], "allow is 10;"), ([], "empty"), (1, "number of levels"), (["high"], "A level")):
        with pytest.raises(gp.InputError, match=message):
            gp.esg_frontier(model, goal, levels=levels)
    with pytest.raises(gp.InputError, match="needs scores"):
        gp.esg_frontier(model, None)
