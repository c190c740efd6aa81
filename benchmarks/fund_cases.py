"""Funds beyond those of the data folder: other benchmarks, counts and mandates, a rebalancing, and a larger market."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import gasrp_pymoo as gp
from benchmarks.common import case, data_folder

FUND50, FUND100, FUND200 = FUNDS = ("funds/sp500_fund50", "funds/sp500_fund100", "funds/nasdaq_fund200")


def goal_of(name: str) -> gp.Goal:
    """Less carbon, or less ESG risk."""
    file, column = ("nasdaq_factors/assets.csv", "carbon") if name == FUND200 else ("sp500_esg/scores.csv", "totalEsg")
    scores = pd.read_csv(data_folder() / "data" / file, index_col=0, keep_default_na=False)[column]
    return gp.Goal(scores, lower_is_better=True, weight=0.6)


def _limited(name: str, **limits: object) -> gp.Model:
    model = case(name).model
    return replace(model, constraints=replace(model.constraints, **limits))


def _estimated(name: str, days: int | None = None, **estimator: object) -> gp.Model:
    prices = gp.read_prices(data_folder() / "data" / "sp500_esg" / "prices.csv")
    market = gp.Market.from_prices(prices.iloc[-(days or 0) :], periods_per_year=252, **estimator)
    return replace(case(name).model, market=market)


def _drawn_index(seed: int, holdings: int) -> gp.Model:
    """An index of random weights, none of them large, on a year of prices. Many distant portfolios track it alike."""
    model = _estimated(FUND50, 253, estimator="ledoit_wolf")
    weights = np.random.default_rng(seed).lognormal(0, 1, len(model.names))
    constraints = replace(model.constraints, max_assets=holdings)
    return replace(model, constraints=constraints, benchmark=gp.Benchmark(weights=weights, relative=True))


def rebalancing() -> gp.Model:
    """The fund of 100 holds what was least risky on the first half of the history, and may turn over 15% of it."""
    model, prices = case(FUND100).model, gp.read_prices(data_folder() / "data" / "sp500_esg" / "prices.csv")
    early = gp.Market.from_prices(prices.iloc[: len(prices) // 2], periods_per_year=252, estimator="ledoit_wolf")
    frontier = gp.efficient_frontier(replace(model, market=early), returns=(-np.inf, -np.inf))
    holdings = frontier.weights_at(frontier.return_range[0]).clip(lower=0)
    return replace(model, rebalance=gp.Rebalance(holdings, max_turnover=0.15, cost=0.002))


def large(assets: int = 4000, holdings: int = 300, cap: float = 0.02) -> gp.Model:
    """An invented market with a factor for itself, for each of 11 sectors and for 8 styles."""
    rng = np.random.default_rng(1)
    sector, styles = rng.integers(11, size=assets), rng.normal(size=(assets, 8))
    loadings = np.column_stack([rng.normal(1, 0.25, assets), np.eye(11)[sector], styles])
    risks, size = np.repeat([0.16, 0.08, 0.03], [1, 11, 8]), rng.lognormal(0, 1.5, assets)
    mean = 0.06 * loadings[:, 0] + styles @ rng.normal(0, 0.005, 8) + rng.normal(0, 0.03, assets)
    market = gp.Market.from_factors(mean, loadings, np.diag(risks**2), 0.3 * rng.lognormal(0, 0.3, assets) / size**0.1)
    constraints = gp.Constraints(
        max_assets=holdings,
        min_weight=0.0005,
        max_weight=cap,
        groups=[gp.Group(by=sector.tolist(), max_deviation=0.01)],
        exposures=[gp.Exposure(rng.lognormal(sector / 5, 1), max_ratio=0.5)],
    )
    return gp.Model(market, constraints, benchmark=gp.Benchmark(weights=size, relative=True))


OTHERS: dict[str, Callable[[], gp.Model]] = {
    "50, against equal weights": lambda: replace(case(FUND50).model, benchmark=gp.Benchmark(weights=1, relative=True)),
    "50, against random weights": lambda: _drawn_index(1, 50),
    "80, against random weights": lambda: _drawn_index(2, 80),
    "exactly 75, from 1% each": lambda: _limited(FUND50, min_assets=75, max_assets=75, min_weight=0.01),
    "any count, from 1% each": lambda: _limited(FUND50, max_assets=None, min_weight=0.01),
    "60, without buy-ins": lambda: _limited(FUND50, max_assets=60, min_weight=0),
    "50, on ten components": lambda: _estimated(FUND50, estimator="pca", components=10),
    "100, on a singular covariance": lambda: _estimated(FUND100, 200),
    "80 of at most 2%, in absolute risk": lambda: replace(
        _limited(FUND50, max_assets=80, min_weight=0.005, max_weight=0.02),
        benchmark=replace(case(FUND50).model.benchmark, relative=False),
    ),
    "the fund of 100, rebalanced": rebalancing,
}


@cache
def other(title: str) -> gp.Model:
    with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
        return OTHERS[title]()
