"""The estimator within skfolio, and skfolio as a second opinion on a backtest."""

import warnings
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from tests.backtesting.samples import LIMITS, monthly, run, weights_of

pytest.importorskip("skfolio")

from skfolio import MultiPeriodPortfolio, Portfolio
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import EWCovariance, EWMu
from skfolio.optimization import EqualWeighted, MeanRisk
from skfolio.prior import BlackLitterman, EmpiricalPrior, TimeSeriesFactorModel
from sklearn.model_selection import GridSearchCV

from gasrp_pymoo.skfolio import GASRP

pytestmark = pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")

FOLDS = WalkForward(train_size=24, test_size=12)
DRIFT = {"weight_drift": True}


def test_returns_and_measures_agree_with_skfolio_on_the_same_weights():
    returns = monthly()
    test = run(benchmark=gp.Benchmark(weights=[1, 2, 3, 4, 5, 6]), settings={"risk_free": 0.024})
    theirs = {}
    for strategy in test.returns:
        weights = weights_of(test, strategy).to_numpy()
        parts = [Portfolio(returns[24 + 12 * i :][:12], x, weight_drift=True) for i, x in enumerate(weights)]
        theirs[strategy] = MultiPeriodPortfolio(parts, annualization_factor=12, compounded=True, risk_free_rate=0.002)
    for strategy, portfolio in theirs.items():
        assert test.returns[strategy].to_numpy() == pytest.approx(portfolio.returns, abs=1e-14)
        ours = test.summary.loc[strategy, ["return", "risk", "sharpe", "max_drawdown", "tracking_error", "growth"]]
        assert ours.tolist() == pytest.approx(
            [
                portfolio.annualized_mean,
                portfolio.annualized_standard_deviation,
                portfolio.annualized_sharpe_ratio,
                portfolio.max_drawdown,
                np.std(portfolio.returns - theirs["benchmark"].returns, ddof=1) * 12**0.5,
                portfolio.cumulative_returns[-1] ** (1 / 3) - 1,
            ]
        )


def test_a_walk_forward_in_skfolio_is_the_backtest():
    goal = gp.Goal([10, 80, 30, 60, 20, 90])
    test = run(goal=goal, periods_per_year=None, settings={"evaluations": None})
    for strategy, estimator in (
        ("efficient", GASRP(0.4, constraints=LIMITS, tracer="compiled")),
        ("responsible", GASRP(0.4, constraints=LIMITS, goal=goal, tracer="compiled")),
        ("equal", EqualWeighted()),
    ):
        theirs = cross_val_predict(estimator, monthly(), cv=FOLDS, portfolio_params=DRIFT)
        assert test.returns[strategy].to_numpy() == pytest.approx(theirs.returns, abs=1e-6)


def test_costs_and_turnover_follow_skfolio_from_fold_to_fold():
    """With a choice in every period, a cost for each period is a cost for each trade."""
    returns = monthly(30)
    test = run(
        returns, periods_per_year=None, rebalance=gp.Rebalance(0, cost=0.001, max_turnover=0.1), settings={"every": 1}
    )
    estimator = GASRP(0.4, constraints=LIMITS, transaction_costs=0.001, max_turnover=0.1, tracer="compiled")
    theirs = cross_val_predict(estimator, returns, cv=WalkForward(train_size=24, test_size=1), portfolio_params=DRIFT)
    assert test.returns["efficient"].to_numpy() == pytest.approx(theirs.returns, abs=1e-9)


def test_a_prior_gives_the_moments():
    prior = BlackLitterman(views=["A - B == 0.05", "C == 0.03"])
    estimator = GASRP(0.5, prior_estimator=prior, tracer="compiled").fit(monthly())
    mean = estimator.prior_estimator_.return_distribution_.mu
    theirs = MeanRisk(prior_estimator=prior, min_return=mean @ estimator.weights_).fit(monthly())
    assert estimator.weights_ == pytest.approx(theirs.weights_, abs=1e-3)
    assert mean != pytest.approx(monthly().mean().to_numpy(), abs=1e-3)


def test_a_grid_search_sets_the_limits():
    search = GridSearchCV(GASRP(tracer="compiled"), {"max_assets": [1, 3]}, cv=FOLDS, error_score="raise").fit(
        monthly()
    )
    assert len(set(search.cv_results_["mean_test_score"])) == 2
    assert (search.best_estimator_.weights_ > 0).sum() == search.best_params_["max_assets"]


def test_a_box_out_of_reach_fails_or_falls_back():
    estimator = GASRP(preferences=gp.Preferences(target_return=1), tracer="compiled")
    with pytest.raises(gp.InputError, match=r"No portfolio was found.*per period"):
        estimator.fit(monthly())
    assert estimator.set_params(fallback=EqualWeighted()).fit(monthly()).weights_ == pytest.approx([1 / 6] * 6)


def test_factors_reach_the_prior_and_an_asset_without_an_estimate_is_left_out():
    returns = monthly()
    by_factors = GASRP(max_assets=3, prior_estimator=TimeSeriesFactorModel(), tracer="compiled")
    by_factors.fit(returns, factors=monthly(assets=2, seed=2))
    assert by_factors.model_.market.mean == pytest.approx(by_factors.prior_estimator_.return_distribution_.mu)
    returns["B"] = np.nan
    prior = EmpiricalPrior(mu_estimator=EWMu(half_life=12), covariance_estimator=EWCovariance(half_life=12))
    estimator = GASRP(max_weight=[0.3] * 6, prior_estimator=prior, tracer="compiled").fit(returns)
    assert estimator.model_.names == tuple("ACDEF")
    assert (estimator.weights_[1], estimator.weights_.sum()) == pytest.approx((0, 1))


SECTORS = dict(zip("ABCDEFG", "xxyyzzw", strict=True))


def test_limits_may_name_assets_that_were_left_out():
    def stated(left_out):
        caps, sectors = {"A": 0.1} | dict.fromkeys(left_out, 0.05), {"x": 0.3} | {SECTORS[n]: 0.1 for n in left_out}
        limits = gp.Constraints(
            max_weight={"default": 1, "assets": caps},
            exclude=["B", *left_out],
            groups=[
                gp.Group(["C", *left_out], max_weight=0.25),
                gp.Group(by=SECTORS, max_weight={"groups": sectors}),
                *(gp.Group([name], max_weight=0.1) for name in left_out),
            ],
            exposures=[gp.Exposure({"default": 1, "assets": {"D": 2} | dict.fromkeys(left_out, 9)}, max=1.2)],
        )
        benchmark = gp.Benchmark(weights={"default": 1, "assets": dict.fromkeys(left_out, 0)})
        costs = {"A": 1e-12} | dict.fromkeys(left_out, 0.1)
        return GASRP(constraints=limits, benchmark=benchmark, transaction_costs=costs)

    with warnings.catch_warnings(action="error", category=gp.InputWarning):
        ours = stated("G").fit(monthly())
    groups = {name: [label] for name, label in SECTORS.items()}
    caps = {"A": 0.1, "B": 0, "C": 0.25, "D": 0.2, "G": 0.05}
    theirs = MeanRisk(max_weights=caps, groups=groups, linear_constraints=["x <= 0.3"]).fit(monthly())
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=1e-3)
    assert (ours.absent_, stated("").fit(monthly()).absent_) == (["G"], [])


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"require": ["G"]}, "require G"),
        ({"groups": [gp.Group(["G"], min_weight=0.2)]}, "min_weight in the group G"),
        ({"groups": [gp.Group(by=SECTORS, min_assets={"groups": {"w": 1}})]}, "min_assets for w"),
        ({"groups": [gp.Group(by=SECTORS, min_weight=0.1)]}, "min_weight for w"),
        ({"groups": [gp.Group(by=SECTORS, min_weight={"default": 0.1, "groups": {"x": 0.2}})]}, "min_weight for w"),
        ({"exclude": ["A.O"]}, "'A' for A.O"),
    ],
)
def test_a_floor_that_falls_away_and_a_near_miss_are_warned_of(limits, message):
    with pytest.warns(gp.InputWarning, match=message):
        assert GASRP(constraints=gp.Constraints(**limits)).fit(monthly()).weights_.sum() == pytest.approx(1)


@pytest.mark.parametrize("weights", [pd.Series(1.0, list(SECTORS)), {"default": 1, "assets": {"G": 9}}])
def test_so_is_a_benchmark_that_loses_assets(weights):
    with pytest.warns(gp.InputWarning, match=r"The benchmark holds G.*That is [\d.]+% of it"):
        estimator = GASRP(benchmark=gp.Benchmark(weights=weights, relative=True)).fit(monthly())
    assert estimator.weights_ == pytest.approx([1 / 6] * 6, abs=1e-6)


def test_a_label_that_no_asset_ever_had_is_still_refused():
    with pytest.raises(gp.InputError, match="'v'"):
        GASRP(constraints=gp.Constraints(groups=[gp.Group(by=SECTORS, max_weight={"groups": {"v": 0}})])).fit(monthly())


def test_the_fallback_drops_an_asset_without_an_estimate():
    prior = EmpiricalPrior(mu_estimator=EWMu(half_life=12), covariance_estimator=EWCovariance(half_life=12))
    shared = {"prior_estimator": prior, "previous_weights": [1 / 6] * 6, "fallback": "previous_weights"}
    returns = monthly().assign(B=np.nan)
    ours, theirs = GASRP(preferences=gp.Preferences(target_return=1), **shared), MeanRisk(min_return=1, **shared)
    assert ours.fit(returns).weights_ == pytest.approx(theirs.fit(returns).weights_)
    assert ours.investable_mask_.tolist() == theirs.investable_mask_.tolist()


@pytest.mark.parametrize(
    "form",
    [
        lambda values: {"default": values[-1], "assets": {"A": values[0], "b ": values[1]}},
        lambda values: pd.Series(values, list("ABCDEF"))[::-1],
        lambda values: MappingProxyType(dict(zip("ABCDEF", values, strict=True))),
        lambda values: pd.Series(values, [0, 1, 2, 3, 4, 5]),
    ],
    ids=["default", "series", "mapping", "unlabelled"],
)
def test_holdings_and_costs_mean_the_same_in_every_form(form):
    held, costs, returns = [0.5, 0.3, 0.05, 0.05, 0.05, 0.05], [0.002, 0.0, 0.001, 0.001, 0.001, 0.001], monthly()
    ours = GASRP(previous_weights=form(held), transaction_costs=form(costs), max_turnover=0.1).fit(returns)
    plain = GASRP(previous_weights=held, transaction_costs=costs, max_turnover=0.1).fit(returns)
    assert np.maximum(ours.weights_ - held, 0).sum() == pytest.approx(0.1)
    assert ours.predict(returns).returns == pytest.approx(plain.predict(returns).returns)
    assert ours.predict(returns).total_cost == pytest.approx(abs(ours.weights_ - held) @ costs)
    assert type(ours.previous_weights) is type(form(held))
    ours.set_params(preferences=gp.Preferences(target_return=1), fallback="previous_weights")
    assert ours.fit(returns).weights_ == pytest.approx(held)
    assert ours.set_params(fallback=MeanRisk(max_turnover=0)).fit(returns).weights_ == pytest.approx(held, abs=1e-6)


def test_the_columns_of_an_array_are_named_by_their_numbers():
    returns = monthly().to_numpy()
    estimator = GASRP(previous_weights={"default": 0, "assets": {"2": 1}}, max_turnover=0.1).fit(returns)
    assert estimator.weights_[1] == pytest.approx(0.9)
    assert estimator.predict(returns).previous_weights.tolist() == [0, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("held", "cause"), [({"A": 0.6, "G": 0.4}, "holds G"), ({"G": 1.0}, "holds G"), ({"default": 0.125}, "has 75%")]
)
def test_a_holding_that_must_be_sold_lifts_the_limit_on_turnover_with_a_warning(held, cause):
    with pytest.warns(gp.InputWarning, match=f"{cause}.*was raised"):
        GASRP(previous_weights=held, max_turnover=0.1).fit(monthly())


@pytest.mark.parametrize(
    ("settings", "form", "message"),
    [
        ({"constraints": gp.Constraints(exclude=["D"])}, np.asarray, "X is an array"),
        ({"previous_weights": {"x0": 0.5, "x1": 0.5}}, np.asarray, "X is an array"),
        ({"previous_weights": {0: 0.5, 1: 0.5}}, np.asarray, "X is an array"),
        ({"transaction_costs": pd.Series([0.001] * 8)}, pd.DataFrame, "8 values for 6"),
        ({"transaction_costs": {"default": 0.001, "A": 0.01}}, pd.DataFrame, "default beside"),
        ({"goal": {"A": 1}}, pd.DataFrame, "goal is a dict.*Goal"),
        ({"constraints": {"max_assets": 2}}, pd.DataFrame, "constraints is a dict.*Constraints"),
        ({"max_turnover": 30}, pd.DataFrame, "max_turnover is 30.*0.3"),
        ({"previous_weights": {"assets": {"A": 1}}}, pd.DataFrame, "no single number for assets"),
        ({"previous_weights": pd.DataFrame({"held": {"A": 1}})}, pd.DataFrame, "previous_weights is a DataFrame"),
        ({"previous_weights": gp.Account({"A": 10, "B": 5}, prices={"A": 2})}, pd.DataFrame, "price for B.*prices="),
        ({"previous_weights": gp.Account(worth={"A": 10}, cash=-1)}, pd.DataFrame, "previous_weights.*debt"),
    ],
)
def test_settings_that_cannot_be_joined_to_the_columns_are_refused(settings, form, message):
    with pytest.raises(gp.InputError, match=message):
        GASRP(**settings).fit(form(monthly()))


@pytest.mark.parametrize("key", ["previous_weights", "transaction_costs"])
def test_holdings_or_costs_that_name_no_column_are_warned_of(key):
    with pytest.warns(gp.InputWarning, match=key):
        GASRP(**{key: {"G": 0.01}}).fit(monthly())


def test_a_default_cost_is_also_that_of_selling_what_was_left_out():
    ours, plain = (
        GASRP(previous_weights={"A": 0.5, "G": 0.5}, transaction_costs=cost).fit_predict(monthly())
        for cost in ({"default": 0.001}, 0.001)
    )
    assert ours.total_cost == pytest.approx(plain.total_cost)
