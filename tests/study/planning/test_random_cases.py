from pathlib import Path

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.study.planning.cases import study_case


def test_the_seed_decides_the_case():
    first, again, other = (gp.random_case(20, seed=seed) for seed in (3, 3, 4))
    assert np.array_equal(first.model.market.covariance, again.model.market.covariance)
    assert (first.goal.scores, first.preferences) == (again.goal.scores, again.preferences)
    assert not np.array_equal(first.model.market.mean, other.model.market.mean)


@pytest.mark.parametrize("factors", [1, 4])
def test_the_covariances_come_from_that_many_factors(factors):
    covariance = gp.random_case(40, factors=factors).model.market.covariance
    assert np.linalg.matrix_rank(covariance[:20, 20:]) == factors
    assert np.linalg.eigvalsh(covariance).min() > 0


@pytest.mark.filterwarnings("error::gasrp_pymoo.InputWarning")
@pytest.mark.parametrize(("assets", "most"), [(1, 10), (2, 10), (3, 1), (9, 3), (60, 10), (70, 60)])
def test_any_size_solves(assets, most):
    case = gp.random_case(assets, max_assets=most)
    result = gp.solve(case.model, case.goal, case.preferences, algorithm="paper", evaluations=20, time_limit=0.5)
    assert len(case.model.names) == assets
    assert result.portfolios[0].membership > 0
    assert len(result.portfolios[0].weights) <= most


@pytest.mark.parametrize(
    "arguments", [{"assets": 0}, {"assets": 10**9}, {"factors": 1.5}, {"seed": -1}, {"classes": 3}]
)
def test_bad_sizes_are_refused(arguments):
    with pytest.raises(gp.InputError, match=next(iter(arguments))):
        gp.random_case(**arguments)


def test_the_plain_case_is_that_of_0_1_0():
    assert study_case(None, {"random": {"assets": 20}}, Path()).settings.digest == "f6890199f5d8cc929a7a64d916de3060"


@pytest.mark.filterwarnings("error::gasrp_pymoo.InputWarning")
@pytest.mark.parametrize("kind", ["buy_ins", "exact", "classes", "tracking"])
@pytest.mark.parametrize(("assets", "most"), [(1, 10), (4, 1), (3, 2), (7, 7), (30, 13)])
def test_each_hard_kind_can_be_met_at_any_size(kind, assets, most):
    case = gp.random_case(assets, max_assets=most, kind=kind, seed=assets)
    frontier = gp.efficient_frontier(case.model, algorithm="paper", evaluations=4, tracer="compiled")
    assert case.preferences.target_return <= frontier.return_range[1] + 1e-12


def test_the_hard_kinds_have_their_limits():
    def safest(kind):
        model = gp.random_case(30, kind=kind).model
        frontier = gp.efficient_frontier(model, evaluations=100, tracer="compiled")
        return model, frontier.weights_at(frontier.return_range[0])

    assert safest("buy_ins")[1].loc[lambda x: x > 0].between(0.075, 0.1875).all()
    assert safest("exact")[1].between(0.09 - 1e-9, 0.11 + 1e-9).sum() == 10
    model, weights = safest("classes")
    assert (
        weights.groupby(model.constraints.groups[0].by).sum().between(0.75 / 6 - 1e-9, 1.25 / 6 + 1e-9).tolist()
        == [True] * 6
    )
    assert safest("tracking")[0].benchmark.relative
