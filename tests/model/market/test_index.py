"""An index beside a market, estimators from scikit-learn, and a chosen period."""

import pickle

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.model.benchmark import moments_of
from gasrp_pymoo.model.model import universe_of

pytestmark = pytest.mark.filterwarnings("ignore::gasrp_pymoo.InputWarning")


def sample(periods=80, assets=6):
    rng = np.random.default_rng(3)
    values = rng.normal(0.001, 0.01, (periods, 1)) + rng.normal(0, 0.01, (periods, assets))
    returns = pd.DataFrame(values, pd.bdate_range("2023-01-02", periods=periods), [f"S{i}" for i in range(assets)])
    return returns, (returns.mean(axis=1) + rng.normal(0, 0.002, periods)).rename("Index")


def levels(returns):
    start = returns.iloc[:1].set_axis([returns.index[0] - pd.offsets.BDay()]) * 0
    return 100 * (1 + pd.concat([start, returns])).cumprod()


@pytest.mark.parametrize("market_has", ["prices", "returns"])
@pytest.mark.parametrize("index_has", ["prices", "returns"])
def test_relative_moments_are_those_of_the_excess_returns(market_has, index_has):
    returns, index = sample()
    table = levels(returns) if market_has == "prices" else returns
    market = getattr(gp.Market, f"from_{market_has}")(table, periods_per_year=252)
    benchmark = gp.Benchmark(**{index_has: levels(index) if index_has == "prices" else index}, relative=True)
    universe, excess = (
        universe_of(gp.Model(pickle.loads(pickle.dumps(market)), benchmark=benchmark)),
        returns.sub(index, axis=0),
    )
    assert universe.mean == pytest.approx(252 * excess.mean().to_numpy())
    assert universe.covariance == pytest.approx(252 * excess.cov().to_numpy())


@pytest.mark.parametrize("index_has", ["prices", "returns"])
def test_a_daily_index_serves_a_weekly_market(index_has):
    returns, index = sample(200)
    weekly = levels(returns).iloc[5::5]
    benchmark = gp.Benchmark(**{index_has: levels(index) if index_has == "prices" else index})
    moments = moments_of(gp.Model(gp.Market.from_prices(weekly), benchmark=benchmark).benchmark)
    assert moments.variance == pytest.approx(levels(index).iloc[5::5].pct_change().var())


@pytest.mark.parametrize("estimator", ["sample", "ledoit_wolf"])
@pytest.mark.parametrize(("periods", "assets", "gaps"), [(80, 6, 0), (80, 6, 9), (30, 29, 0), (20, 40, 3)])
def test_an_index_leaves_the_assets_alone_and_the_joint_matrix_sound(estimator, periods, assets, gaps):
    returns, index = sample(periods, assets)
    index = index.mask(np.arange(periods) < gaps)
    alone = gp.Market.from_returns(returns, estimator=estimator)
    joint = gp.Market.from_returns(returns.join(index), estimator=estimator)
    for market, benchmark in ((alone, {"returns": index}), (joint, {"index": "Index"})):
        model = gp.Model(market, benchmark=gp.Benchmark(**benchmark))
        moments = moments_of(model.benchmark)
        assert model.market.periods_per_year is None
        assert model.market.covariance == pytest.approx(alone.covariance, rel=1e-12)
        matrix = np.block([[alone.covariance, moments.covariances[:, None]], [moments.covariances, moments.variance]])
        assert np.linalg.eigvalsh(matrix).min() > -1e-17
        assert moments.variance == pytest.approx(alone.covariance.mean() + 0.002**2, rel=0.3)


def test_shrinkage_does_not_make_an_index_hard_to_track():
    """As one more asset, the index would be shrunk towards having nothing in common with the others."""
    returns, _ = sample(60, 30)
    market = gp.Market.from_returns(returns, estimator="ledoit_wolf")
    benchmark, x = gp.Benchmark(returns=returns.mean(axis=1), relative=True), np.full(30, 1 / 30)
    assert x @ universe_of(gp.Model(market, benchmark=benchmark)).covariance @ x < 0.002 * x @ market.covariance @ x


@pytest.mark.parametrize("components", [1, 3])
def test_the_correlations_that_a_factor_model_leaves_out_do_not_tilt_the_index(components):
    rng = np.random.default_rng(1)
    returns = 0.01 * (rng.normal(size=(500, 30)) + rng.normal(size=(500, 1)) + rng.normal(size=(500, 6)).repeat(5, 1))
    weights = rng.dirichlet(np.full(30, 3))
    market = gp.Market.from_returns(returns, estimator="pca", components=components)
    model = gp.Model(market, benchmark=gp.Benchmark(returns=returns @ weights, relative=True))
    assert weights @ universe_of(model).covariance @ weights < 1e-4 * weights @ market.covariance @ weights


def test_a_series_needs_a_market_with_a_history():
    with pytest.raises(gp.InputError, match="Estimate the market from prices or returns"):
        gp.Model(gp.Market([0.1, 0.2], np.eye(2)), benchmark=gp.Benchmark(returns=sample()[1]))


def test_any_covariance_estimator_of_scikit_learn():
    covariance, decomposition = pytest.importorskip("sklearn.covariance"), pytest.importorskip("sklearn.decomposition")
    returns, _ = sample()
    for estimator in (covariance.OAS(), covariance.EmpiricalCovariance(assume_centered=True)):
        market = gp.Market.from_returns(returns, periods_per_year=252, estimator=estimator)
        assert not hasattr(estimator, "covariance_")
        assert market.covariance == pytest.approx(252 * estimator.fit(returns).covariance_)
    for wrong, message in ((covariance.OAS, "give an instance"), (decomposition.PCA(), "no covariance_")):
        with pytest.raises(gp.InputError, match=message):
            gp.Market.from_returns(returns, estimator=wrong)


def test_start_and_end_count_whole_and_come_before_min_history():
    returns, _ = sample()
    returns.loc[:"2023-01-31", "S0"] = np.nan
    market = gp.Market.from_returns(returns, start=pd.Timestamp("2023-02-01"), end="2023-03", min_history=1)
    assert market.mean == pytest.approx(returns["2023-02":"2023-03"].mean().to_numpy())
    assert gp.Market.from_returns(returns.to_numpy(), start=30, end=39).mean == pytest.approx(
        returns[30:40].mean().to_numpy()
    )
