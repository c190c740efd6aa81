"""Single runs, made in this process."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo import indicators
from gasrp_pymoo.algorithms.search import neighbourhood
from gasrp_pymoo.frontier.frontier import parabolas_of
from gasrp_pymoo.frontier.qp import tracers
from gasrp_pymoo.indicators.fronts import from_parabolas
from gasrp_pymoo.problems import PortfolioProblem
from gasrp_pymoo.study import Study
from gasrp_pymoo.study.planning.cases import study_case
from gasrp_pymoo.study.planning.plan import plan_of
from gasrp_pymoo.study.running import baseline
from gasrp_pymoo.study.running.one_run import make_run
from tests.mandates import random_mandate


def study_of(case, algorithm, seeds=1, **budget):
    plan = plan_of({"cases": [case], "algorithms": [algorithm], "seeds": seeds, "tracer": "compiled", **budget}, Path())
    payloads = pickle.dumps(plan.cases[0]), plan.algorithms[0].payload
    records = {key: make_run(*payloads, key.seed, plan.settings.seconds) for key in plan.settings.run_keys()}
    return Study(plan.settings, records), list(records.values())


@pytest.fixture(scope="module")
def model():
    return gp.random_case(40, max_assets=5).model


@pytest.mark.parametrize("algorithm", ["hybrid", "paper", "moead", "rvea+search"])
def test_a_run_is_the_solvers_own_under_the_budget(model, algorithm):
    _, (record,) = study_of(model, algorithm, seeds=[7], evaluations=111)
    alone = gp.efficient_frontier(model, algorithm=algorithm, seed=7, evaluations=111, tracer="compiled")
    assert record.evaluations == 111
    assert np.array_equal(record.frontier, parabolas_of(alone))


def test_a_repeated_run_traces_as_much_again(model, monkeypatch):
    study_of(model, "hybrid", evaluations=300)
    traced = []
    monkeypatch.setitem(tracers.TRACERS, "compiled", lambda *a: traced.append(1) or tracers.trace_compiled(*a))
    monkeypatch.setattr(neighbourhood, "trace_rows", lambda u, y: traced.append(len(y)) or tracers.trace_rows(u, y))
    study_of(model, "hybrid", evaluations=300)
    first = sum(traced)
    study_of(model, "hybrid", evaluations=300)
    assert sum(traced) == 2 * first > 0


def test_convergence_shows_what_a_smaller_budget_would_have_found(model):
    reference = gp.efficient_frontier(model, tracer="compiled", evaluations=3000)
    study, _ = study_of({"case": model, "reference": reference}, "paper", evaluations=200)
    gaps = study.convergence.set_index("evaluations")["area_gap"]
    assert gaps.index[0] == 20
    assert gaps.is_monotonic_decreasing
    for budget in (20, 100, 200):
        early = gp.efficient_frontier(model, algorithm="paper", evaluations=budget, tracer="compiled")
        assert gaps[budget] == pytest.approx(indicators.area_gap(early, reference), abs=1e-7)


def test_a_budget_of_time_is_used_up(model):
    study, _ = study_of(model, "hybrid", seconds=0.3)
    assert study.runs["seconds"][0] >= 0.29
    assert study.convergence["seconds"].iloc[-1] == 0.3


def test_membership_is_graded_by_the_reference_and_not_by_the_runs_own_frontier():
    model = gp.random_case(20, max_assets=4).model
    best = gp.efficient_frontier(model, tracer="compiled", evaluations=2000)
    poor = gp.efficient_frontier(model, algorithm="paper", tracer="compiled", evaluations=3)
    r0, risk0 = poor.return_range[0], poor.risk_range[0] + 0.002
    box = {"target_return": r0, "target_risk": risk0, "return_tolerance": 0.001, "risk_tolerance": 0.001}
    wishes = gp.Preferences(**box, efficiency_return_tolerance=0.5, efficiency_risk_tolerance=0.5)
    case = gp.Case(model, gp.Goal(np.ones(20), weight=0), wishes)
    own, _ = study_of(case, "paper", evaluations=3)
    graded, (record,) = study_of({"case": case, "reference": best}, "paper", evaluations=3)
    expected = max(
        min(1 - (best.return_at(risk) - r) / 0.5, 1 - (risk - best.risk_at(r)) / 0.5)
        for r, risk, _ in record.portfolios
    )
    assert graded.runs["membership"][0] == pytest.approx(expected)
    assert own.runs["membership"][0] == pytest.approx(1)
    assert 0 < expected < 0.9


def test_the_papers_example_reaches_its_known_membership():
    study, _ = study_of(gp.demo_case(), "paper", evaluations=2000)
    assert study.runs["membership"][0] == pytest.approx(0.6652, abs=1e-4)


def test_a_target_out_of_reach_scores_zero():
    case = gp.demo_case()
    study, _ = study_of(gp.Case(case.model, case.goal, gp.Preferences(target_return=9)), "paper", evaluations=20)
    assert study.runs["membership"].tolist() == [0]


def test_a_round_of_the_search_shows_as_a_curve(model):
    reference = gp.efficient_frontier(model, tracer="compiled", evaluations=3000)
    study, _ = study_of({"case": model, "reference": reference}, "hybrid", evaluations=500)
    gaps = study.convergence.set_index("evaluations")["area_gap"]
    first_generation = gp.efficient_frontier(model, algorithm="paper", evaluations=20, tracer="compiled")
    assert gaps.index[0] == 25
    assert gaps[25] == pytest.approx(indicators.area_gap(first_generation, reference), abs=1e-7)
    assert gaps.is_monotonic_decreasing
    assert gaps.nunique() >= 3


@pytest.mark.parametrize("algorithm", ["nsga2", "moead", "rvea", "pymoo.algorithms.moo.cmopso:CMOPSO"])
def test_a_run_on_weights_keeps_the_best_of_all_that_its_budget_paid_for(model, algorithm, monkeypatch):
    entry = {"algorithm": algorithm, "encoding": "weights"}
    first, _ = study_of(model, entry, evaluations=130)
    seen, evaluate = [], PortfolioProblem._evaluate
    monkeypatch.setattr(PortfolioProblem, "_evaluate", lambda p, X, out: evaluate(p, X, out) or seen.extend(out["F"]))
    monkeypatch.setattr(baseline, "PRUNE_EVERY", 30)
    study, (record,) = study_of(model, entry, evaluations=130)
    points = np.array(seen[:130]) * [1, -1]
    efficient = {tuple(p) for p in points if not ((points[:, 0] <= p[0]) & (points[:, 1] > p[1])).any()}
    assert record.evaluations == 130
    assert np.allclose([(arc.risk_min, arc.r_min) for arc in study.frontier().arcs], sorted(efficient))
    assert study.frontier().arcs == first.frontier().arcs
    assert study.convergence["area_gap"].is_monotonic_decreasing


def test_a_run_on_weights_uses_up_a_budget_of_time(model):
    study, _ = study_of(model, {"algorithm": "nsga2", "encoding": "weights"}, seconds=0.1)
    assert study.runs["seconds"][0] >= 0.1


@pytest.mark.parametrize("style", ["sectors", "tracking", "costs", "everything"])
def test_a_mandate_is_scored_in_its_own_returns_and_risks(style):
    mandate = random_mandate(3, style=style, n=5)
    goal, best = gp.Goal([3, 1, 4, 1, 5]), gp.efficient_frontier(mandate.model, tracer="compiled")
    case = gp.Case(mandate.model, goal, gp.Preferences(target_return=float(np.mean(best.return_range))))
    degrees = goal.degrees_for(mandate.model.names)
    greatest = max(mandate.greatest(held, degrees) for held in mandate.compositions)
    for entry in ("hybrid", {"algorithm": "nsga2", "encoding": "weights"}):
        study, _ = study_of({"case": case, "reference": best}, entry, evaluations=80)
        mandate.assert_sound(study.frontier())
        assert study.runs["area_gap"][0] == 0 if entry == "hybrid" else study.runs["area_gap"][0] >= 0
        portfolios = study.portfolios()
        assert len(portfolios)
        for risk, r, responsibility, weights in portfolios.itertuples(index=False):
            x = mandate.full(list(weights), list(weights.values()))
            expected = (x @ mandate.covariance @ x, mandate.net_return(x), degrees @ x / greatest)
            assert (risk**2, r, responsibility) == pytest.approx(expected, abs=1e-7)
    # The unconstrained frontier drops every limit, and keeps the benchmark and the costs.
    loose = {"counts": gp.Constraints(), "rows": [], "max_turnover": 2.0}
    returns, standard = mandate.probe_returns(), from_parabolas(study._scored.settings.cases[0].unconstrained)
    expected = replace(mandate, **loose).least_variances(list(range(5)), returns)
    mandate.assert_same_variances(standard.variance_at(returns), expected)


def test_every_part_of_a_mandate_changes_the_digest_of_its_case():
    market = gp.random_case(4).model.market
    two, held = market.names[:2], [0.25] * 4
    limits = [{}, *({"groups": [gp.Group(two, **{key: 0.4})]} for key in ("min_weight", "max_weight"))]
    limits += [{"exposures": [gp.Exposure(v, max=most)]} for v in ([1, 2, 3, 4], [2, 1, 3, 4]) for most in (2, 3)]
    models = [gp.Model(market, gp.Constraints(**each)) for each in limits]
    models += [gp.Model(market, benchmark=gp.Benchmark(weights=w, relative=True)) for w in (1, [1, 2, 3, 4])]
    trades = [{"cost": 0.01}, {"cost": 0.02}, {"max_turnover": 0.2}, {"max_turnover": 0.0}]
    models += [
        gp.Model(market, rebalance=gp.Rebalance(x, **each)) for x in (held, [0.7] + [0.1] * 3) for each in trades
    ]
    assert len({study_case(None, model, Path()).settings.digest for model in models}) == len(models)
