import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.backtesting.dated_case import of_dated_case
from gasrp_pymoo.model.benchmark import moments_of
from gasrp_pymoo.model.market.market import factors_of, part_of, with_notes
from gasrp_pymoo.model.notes import Note
from tests import oracle
from tests.backtesting.samples import monthly, run, weights_of

ASSETS, FACTORS = list("ABCD"), ["market", "value"]
MEAN = pd.Series([0.05, 0.07, 0.09, 0.06], ASSETS)
LOADINGS = pd.DataFrame([[0.8, 0.3], [1.0, -0.5], [1.3, 0.0], [0.9, 1.1]], ASSETS, FACTORS)
AMONG = pd.DataFrame([[0.03, -0.002], [-0.002, 0.005]], FACTORS, FACTORS)
SPECIFIC = pd.Series([0.2, 0.15, 0.3, 0.0], ASSETS)
COVARIANCE = (LOADINGS @ AMONG @ LOADINGS.T + np.diag(SPECIFIC**2)).to_numpy()


def market_of(**changes):
    parts = {"mean": MEAN, "loadings": LOADINGS, "covariance": AMONG, "specific_risk": SPECIFIC}
    return gp.Market.from_factors(**parts | changes)


def assert_is_its_factors(market):
    _, loadings, covariance, specific = factors_of(market)
    np.testing.assert_allclose(market.covariance, loadings @ covariance @ loadings.T + np.diag(specific), atol=1e-15)
    assert np.array_equal(market.covariance, market.covariance.T)
    assert (specific >= 0).all()


def test_the_parts_join_by_their_labels_or_else_by_place():
    turned = market_of(mean=MEAN[::-1], covariance=AMONG.iloc[::-1], specific_risk=dict(SPECIFIC[::-1]))
    plain = gp.Market.from_factors(*(each.to_numpy() for each in (MEAN, LOADINGS, AMONG, SPECIFIC)), names=ASSETS)
    for market in (turned, plain, market_of(loadings=LOADINGS.iloc[::-1, ::-1], names=ASSETS)):
        assert (market.names, market.mean.tolist()) == (tuple(ASSETS), MEAN.tolist())
        np.testing.assert_allclose(market.covariance, COVARIANCE)
    yearly = market_of(periods_per_year=12)
    np.testing.assert_allclose(yearly.covariance, 12 * COVARIANCE)
    np.testing.assert_allclose(yearly.mean, 12 * MEAN)
    assert_is_its_factors(yearly)


def test_betas_and_standardised_factors_are_models_too():
    betas = LOADINGS["market"]
    single = market_of(loadings=betas, covariance=0.03, specific_risk=0.2)
    np.testing.assert_allclose(single.covariance, 0.03 * np.outer(betas, betas) + 0.04 * np.eye(4))
    standardised = market_of(loadings=LOADINGS.to_numpy() @ np.linalg.cholesky(AMONG), covariance=np.eye(2))
    np.testing.assert_allclose(standardised.covariance, COVARIANCE)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loadings": LOADINGS.T}, "transpose"),
        ({"loadings": LOADINGS.T.to_numpy()}, "transpose"),
        ({"loadings": LOADINGS.rename(columns={"value": "size"})}, "do not match the factors, in size, value"),
        ({"loadings": LOADINGS.replace(1.3, np.nan)}, "loading of C on market is nan"),
        ({"loadings": LOADINGS.assign(value="high")}, "not a matrix of numbers"),
        ({"mean": MEAN[:3]}, "the mean do not match the assets, in D"),
        ({"covariance": [0.03, 0.005]}, r"numpy.diag"),
        ({"covariance": np.eye(3) / 50}, "2 columns, and the factors' covariance 3"),
        ({"covariance": [[0.03, 0.002], [0.004, 0.005]]}, "The factors: .* not symmetric"),
        ({"covariance": [[0.0301, 0.0502], [0.0502, 0.0051]]}, "The factors: .* indefinite"),
        ({"covariance": [[1, -0.16], [-0.16, 1]]}, "correlation matrix"),
        ({"specific_risk": -SPECIFIC}, r"negative for A \(-0.2\)"),
        ({"specific_risk": (SPECIFIC**2).rename("SpecVar")}, "square roots"),
    ],
)
def test_a_wrong_model_is_refused(changes, message):
    with pytest.raises(gp.InputError, match=message):
        market_of(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"specific_risk": 100 * SPECIFIC}, "divide it by 100"),
        ({"covariance": 10_000 * AMONG}, "percent squared"),
        ({"covariance": AMONG / 252}, "same length of time"),
        ({"covariance": AMONG / 252, "specific_risk": SPECIFIC**2 / 252}, "not a variance"),
    ],
)
def test_mixed_units_are_warned_of(changes, message):
    with pytest.warns(gp.InputWarning, match=message):
        market_of(**changes)


def test_the_factors_follow_the_market():
    market = market_of()
    tracking = gp.Model(market, benchmark=gp.Benchmark(index="B", relative=True))
    narrower = replace(tracking, constraints=gp.Constraints(max_assets=2)).market
    noted = with_notes(market, [Note("read", "A table.")])
    for each in (pickle.loads(pickle.dumps(market)), noted, part_of(market, ["D", "A"]), tracking.market, narrower):
        assert_is_its_factors(each)
        assert np.array_equal(factors_of(each).loadings, LOADINGS.loc[list(each.names)])
    older = object.__new__(gp.Market)
    older.__setstate__(market.__getstate__()[:7])
    assert factors_of(older) is None


def test_a_large_model_makes_one_matrix():
    rng, n = np.random.default_rng(0), 1500
    parts = rng.random(n), rng.normal(size=(n, 10)), np.eye(10) / 200, np.full(n, 0.3)
    tracemalloc.start()
    market = gp.Market.from_factors(*parts)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.2 * market.covariance.nbytes


@pytest.mark.parametrize("periods", [60, 5])
def test_pca_keeps_the_largest_components_and_each_variance(periods):
    returns = monthly(periods, 8)
    market = gp.Market.from_returns(returns, periods_per_year=12, estimator="pca", components=2)
    np.testing.assert_allclose(market.covariance, 12 * oracle.principal_covariance(returns.to_numpy(), 2), atol=1e-14)
    assert_is_its_factors(market)
    np.testing.assert_allclose(np.square(factors_of(market).loadings).mean(axis=0), 1)
    assert (factors_of(market).loadings.sum(axis=0) > 0).all()


def test_pca_has_the_components_of_scikit_learn():
    decomposition, returns = pytest.importorskip("sklearn.decomposition"), monthly()
    theirs = decomposition.PCA(3).fit(returns / returns.std())
    _, loadings, covariance, _ = factors_of(gp.Market.from_returns(returns, estimator="pca", components=3))
    ours = loadings * np.sqrt(covariance.diagonal()) / returns.std().to_numpy()[:, None]
    np.testing.assert_allclose(abs(ours), abs(theirs.components_.T * np.sqrt(theirs.explained_variance_)))


def test_cash_takes_no_component_even_where_its_returns_are_rounded():
    prices = (1 + monthly()).cumprod()
    without = gp.Market.from_prices(prices, estimator="pca", components=2)
    market = gp.Market.from_prices(prices.assign(cash=1.002 ** np.arange(60)), estimator="pca", components=2)
    np.testing.assert_allclose(market.covariance, np.pad(without.covariance, (0, 1)), atol=1e-15)
    assert not factors_of(market).loadings[-1].any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"estimator": "pca"}, "needs components"),
        ({"components": 2}, "goes with"),
        ({"estimator": "pca", "components": 0.9}, "whole number"),
        ({"estimator": "pca", "components": 5}, "5 returns of 6 assets have only 4 components"),
    ],
)
def test_wrong_components_are_refused(keys, message):
    with pytest.raises(gp.InputError, match=message):
        gp.Market.from_returns(monthly(5), **keys)


def test_all_components_are_the_sample_covariance():
    with pytest.warns(gp.InputWarning, match="no risk is specific"):
        market = gp.Market.from_returns(monthly(), estimator="pca", components=6)
    np.testing.assert_allclose(market.covariance, monthly().cov())


def test_an_index_takes_no_part_in_the_components():
    returns = monthly()
    index = (returns.mean(axis=1) + monthly(seed=2)["A"] / 20).rename("index")
    alone = gp.Market.from_returns(returns, estimator="pca", components=2)
    within = gp.Market.from_returns(returns.join(index), estimator="pca", components=2)
    for market, source in ((within, {"index": "index"}), (alone, {"returns": index})):
        model = gp.Model(market, benchmark=gp.Benchmark(**source, relative=True))
        np.testing.assert_allclose(factors_of(model.market).loadings, factors_of(alone).loadings)
        _, _, variance, covariances, _ = moments_of(model.benchmark)
        assert variance >= covariances @ np.linalg.solve(alone.covariance, covariances)
        assert variance == pytest.approx(index.var(), rel=0.3)


def test_a_member_with_a_short_history_gets_loadings_too():
    returns = monthly()
    returns.iloc[:45, -1] = np.nan
    in_time = of_dated_case(
        gp.DatedCase(returns=returns, estimator="pca", components=2, benchmark=gp.Benchmark(weights=1))
    )
    market = in_time.as_of(slice(0, 60)).market(in_time.data)
    assert_is_its_factors(market)
    others = oracle.principal_covariance(returns.to_numpy()[:, :-1], 2)
    np.testing.assert_allclose(market.covariance[:-1, :-1], others)
    multiple, _ = np.polyfit(returns.iloc[45:, :-1].mean(axis=1), returns.iloc[45:, -1], 1)
    loadings = factors_of(market).loadings
    np.testing.assert_allclose(loadings[-1], multiple * loadings[:-1].mean(axis=0))


def test_a_backtest_estimates_the_components_of_each_window():
    test = run(estimator="pca", components=1)
    x = weights_of(test, "efficient").iloc[-1].reindex(monthly().columns, fill_value=0)
    covariance = 12 * oracle.principal_covariance(monthly().to_numpy()[24:48], 1)
    promised = test.choices.xs("efficient", level="strategy")["promised_risk"].iloc[-1]
    assert promised == pytest.approx(np.sqrt(x @ covariance @ x))
