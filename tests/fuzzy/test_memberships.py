import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.fuzzy.memberships import UNCLIPPED_MEMBERSHIP, grades
from tests import oracle


@pytest.fixture(scope="module")
def case():
    return gp.demo_case()


@pytest.fixture(scope="module")
def fuzzy_model(case):
    return FuzzyModel.of(case.model, case.goal, case.preferences, oracle.whole_frontier(case.model))


def test_defaults_are_those_of_section_4(fuzzy_model):
    assert fuzzy_model.preferences.efficiency_return_tolerance == pytest.approx(0.0285, abs=5e-5)
    assert fuzzy_model.preferences.efficiency_risk_tolerance == pytest.approx(0.0907, abs=5e-5)
    assert fuzzy_model.decision.greatest_degree == pytest.approx(0.25 * (0.98 + 0.538 + 0.3621 + 0.3325))


def test_the_parts_of_table_4s_n2(fuzzy_model):
    n2 = fuzzy_model.portfolio(np.array([0, 1, 2, 8, 9]), np.array([0.225809, 0.236769, 0.25, 0.15, 0.137422]))
    assert (n2.score, n2.expected_return, n2.risk) == pytest.approx((0.4055, 0.260, 1.980), abs=5e-4)
    assert n2.acceptability == pytest.approx(1, abs=0.01)
    assert n2.responsibility == pytest.approx(0.4055 / 0.55315, abs=1e-4)
    assert n2.efficiency == pytest.approx(1 - 0.0185 / 0.0285, abs=2e-3)
    assert n2.membership == pytest.approx(0.657, abs=1e-3)
    assert n2.return_given_up == pytest.approx(0.0185, abs=1e-4)


def test_unclipped_membership_falls_outside_the_box_where_membership_is_flat(fuzzy_model):
    table = grades(fuzzy_model.decision, np.array([0.255, 0.25, 0.24, 0.23]), np.full(4, 1.95**2), np.full(4, 0.5))
    assert table[:, 0] == pytest.approx([0.5, 0, 0, 0])
    assert table[:, UNCLIPPED_MEMBERSHIP] == pytest.approx([0.5, 0, -1, -2])


def test_one_target_gives_the_other_and_says_so(case, fuzzy_model):
    by_return = FuzzyModel.of(case.model, case.goal, gp.Preferences(target_return=0.25), fuzzy_model.frontier)
    by_risk = FuzzyModel.of(case.model, case.goal, gp.Preferences(target_risk=2.0), fuzzy_model.frontier)
    assert by_return.preferences.target_risk == pytest.approx(1.9093, abs=5e-5)
    assert by_risk.preferences.target_return == pytest.approx(0.2785, abs=5e-5)
    assert by_risk.preferences.return_tolerance == pytest.approx(0.05 * (0.360541 - 0.099653), abs=1e-6)
    assert any("return_tolerance" in note.text and "5%" in note.text for note in by_risk.notes)


def test_a_box_out_of_reach_says_what_the_frontier_offers(case, fuzzy_model):
    wish = gp.Preferences(target_return=0.31, target_risk=1.98, return_tolerance=0.01, risk_tolerance=0.02)
    with pytest.raises(gp.UnreachableTarget, match=r"takes a risk of 2\.0703.*allows a return of 0\.2785") as refusal:
        FuzzyModel.of(case.model, case.goal, wish, fuzzy_model.frontier)
    assert refusal.value.result.frontier is fuzzy_model.frontier


def test_at_full_weight_an_efficient_portfolio_without_any_degree_has_no_membership():
    model = gp.Model(
        gp.Market([0.08, 0.04], np.diag([0.01, 0.04]), names=["coal", "wind"]), gp.Constraints(max_assets=1)
    )
    wish = gp.Preferences(target_return=0.08, target_risk=0.1, return_tolerance=0.08, risk_tolerance=0.2)
    result = gp.solve(model, gp.Goal([0, 1], weight=1), wish)
    assert {next(iter(each.weights)): each.membership for each in result.portfolios if each.membership} == {
        "wind": pytest.approx(0.5)
    }
