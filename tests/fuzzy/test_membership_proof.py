"""The bound on the membership, against the best portfolio of every composition."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms.step2.peaks import FINE, Peaks
from gasrp_pymoo.cli import main
from gasrp_pymoo.frontier.assemble import assemble
from gasrp_pymoo.frontier.frontier import Run
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.fuzzy.membership_proof import MembershipProver
from gasrp_pymoo.model.model import universe_of
from tests import mandates, oracle


def best_by_enumeration(fuzzy_model, curves):
    surface = Peaks(universe_of(fuzzy_model.model), fuzzy_model.degrees)
    return max(
        fuzzy_model.portfolio(c.held, surface.peak(fuzzy_model.decision, c.held, FINE).weights).membership
        for c in curves
    )


def assert_true_at_every_stop(model, curves, pick):
    """From no incumbent at all, and for some picks against a frontier of one composition."""
    frontier = assemble(model, curves if pick % 3 else [curves[pick % len(curves)]], Run())
    goal = gp.Goal(np.cos(pick * np.arange(len(model.names))), weight=[0.0, 0.5, 0.8, 1.0][pick % 4])
    low, high = frontier.return_range
    wish = gp.Preferences(target_return=low + pick % 7 / 7 * (high - low), return_tolerance=(high - low) / 4 or None)
    fuzzy_model = FuzzyModel.of(model, goal, wish, frontier)
    prover, best = MembershipProver(fuzzy_model, 0.0, tolerance=1e-4), best_by_enumeration(fuzzy_model, curves)
    for nodes in (1, 3, 10, 40, 200, 20_000):
        while prover.turn(lambda: True, nodes):
            pass
        assert prover.bound >= best
    assert prover.bound - prover.best <= 2e-3
    return prover.finds


@settings(max_examples=80)
@given(oracle.models((4, 7)), st.integers(0, 999))
def test_the_bound_is_true_whenever_it_stops_and_closes(model, pick):
    for find in assert_true_at_every_stop(model, oracle.all_curves(model), pick):
        oracle.assert_feasible_weights(model, [model.names[i] for i in find.held], find.weights)


@settings(max_examples=60)
@given(mandates.mandates((4, 6)), st.integers(0, 999))
def test_the_bound_is_true_under_a_mandate(mandate, pick):
    for find in assert_true_at_every_stop(mandate.model, mandates.all_curves(mandate), pick):
        mandate.full([mandate.model.names[i] for i in find.held], find.weights)


def test_a_node_limit_gives_the_same_bound_on_any_number_of_workers():
    case = gp.random_case(80)
    fuzzy_model = FuzzyModel.of(
        case.model, case.goal, case.preferences, gp.efficient_frontier(case.model, tracer="compiled")
    )
    provers = [MembershipProver(fuzzy_model, 0.0, workers=workers) for workers in (1, 3)]
    for prover in provers:
        while prover.turn(lambda: True, 800):
            pass
    assert (provers[0].bound, provers[0].best) == (provers[1].bound, provers[1].best)


def test_a_better_portfolio_that_the_proof_meets_joins_the_ranking():
    case = gp.random_case(13, max_assets=5, seed=3)
    frontier = oracle.whole_frontier(case.model)
    efficient = {name for assets in frontier.compositions for name in assets}
    goal = gp.Goal([0.1 + (name not in efficient) for name in case.model.names], weight=0.95)
    settings = {"frontier": replace(frontier, subefficient=()), "algorithm": "nsga2", "alternatives": 0}
    plain, proved = (gp.solve(case.model, goal, case.preferences, certify=each, **settings) for each in (None, 60))
    best = best_by_enumeration(
        FuzzyModel.of(case.model, goal, case.preferences, frontier), oracle.all_curves(case.model)
    )
    assert plain.membership_bound is None
    assert plain.portfolios[0].membership < best - 1e-3
    assert (
        best - 1e-6
        <= proved.portfolios[0].membership
        <= proved.membership_bound
        <= proved.portfolios[0].membership + 1e-6
    )


def test_the_command_shows_and_stores_the_bound(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["demo", "--certify", "60", "--certify-returns", "0.25", "0.3", "--out", str(tmp_path)])
    assert stop.value.code == 0
    words = "#1 is proved optimal: no feasible portfolio has a membership above 0.665"
    assert words in " ".join(capsys.readouterr().out.split())
    assert words in (tmp_path / "report.html").read_text(encoding="utf-8")
    result = gp.load_result(tmp_path)
    assert result.membership_bound == pytest.approx(result.portfolios[0].membership, abs=1e-6)
    assert result.frontier.certificate.returns == (0.25, 0.3)
