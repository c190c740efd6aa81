"""The first seeds of the soak, and those on which it has found a fault."""

import pytest

from benchmarks.soak import claims
from benchmarks.soak.misses import misses
from benchmarks.soak.models import CHANCES, FUND_CHANCES, small_model
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.frontier.proof.certify import Request
from gasrp_pymoo.frontier.qp.tracers import TRACERS, trace_compiled
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.fuzzy.membership_proof import prove_membership

MODELS = 100

WRONG_LINES = (303, 327, 468, 485, 496, 615, 709, 770, 786, 942)
REFUSED_FRONTIERS = (338, 339, 442)
FALSE_PROOFS = (4841,)
ROUNDED_ZEROS = (12831, 13546, 13918, 16903)
LATE_FIRST_RETURNS = (8510,)


@pytest.mark.parametrize(
    "seeds",
    [
        *(range(k, k + 20) for k in range(0, MODELS, 20)),
        WRONG_LINES,
        REFUSED_FRONTIERS,
        FALSE_PROOFS,
        ROUNDED_ZEROS,
        LATE_FIRST_RETURNS,
    ],
    ids=str,
)
def test_no_model_disagrees(seeds):
    assert [line for seed in seeds for line in claims.verdict(seed, funds=seed < MODELS).disagreements] == []


def test_those_models_cross_every_feature_with_every_other():
    drawn = [set(small_model(seed, funds=True).features) for seed in range(MODELS)]
    features = [*CHANCES, *FUND_CHANCES, "withdrawal"]
    assert all(any({first, second} <= each for each in drawn) for first in features for second in features)


def test_the_soak_notices_a_wrong_tracer(monkeypatch):
    monkeypatch.setitem(TRACERS, "compiled", lambda u, held: trace_compiled(u._replace(costs=0 * u.costs), held))
    assert any(
        line.startswith("seed 59 ") and "tracers" in line for line in claims.verdict(59, funds=False).disagreements
    )


@pytest.mark.parametrize("seed", [655, 733, 919, 992, 7107, 7491, 8502])
def test_step_2_finds_a_best_portfolio_beyond_a_plateau_or_at_a_jump(seed):
    assert claims.verdict(seed, funds=False) == ([], pytest.approx(0, abs=1e-4))


@pytest.mark.parametrize("seed", [8012, 8289])
def test_the_memberships_proof_closes_where_equalities_leave_no_weight_free(seed):
    trial = claims.Trial(seed, funds=False)
    fuzzy_model = FuzzyModel.of(trial.mandate.model, *trial.investor, trial.result.frontier)
    bound, met = prove_membership(fuzzy_model, 0.0, Request(600, node_limit=claims.NODES), Clock(), quiet)
    assert bound == pytest.approx(max(each.membership for each in met), abs=1e-6)


@pytest.mark.parametrize("seed", [3, 246])
def test_the_search_finds_a_rare_hedge_at_the_least_risk(seed):
    found = misses(seed, funds=False)
    assert found.proved
    assert max(found.excesses) < 1e-6
