"""The model of each seed. Every feature is drawn by itself, so that all combinations come up.

Limits are set around a portfolio that is drawn first. So a model is feasible however many limits it has, and
many limits bind at the same corner.
"""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

import gasrp_pymoo as gp
from gasrp_pymoo._types import Floats, Ints
from tests import oracle
from tests.mandates import Mandate

CHANCES = {
    "sectors": 0.25,
    "equalities": 0.15,
    "exposures": 0.25,
    "redundant": 0.1,
    "deviation": 0.15,
    "ratio": 0.15,
    "relative": 0.25,
    "costs": 0.55,
    "turnover": 0.55,
    "round numbers": 0.5,
    "cash to invest": 0.25,
}
"""The chance of each feature. The market's kind and the counts and bounds are drawn from ``tests/oracle.py``."""

FUND_CHANCES = {"factor model": 0.25, "pca": 0.25, "asset deviation": 0.3}
"""These have random numbers of their own, so a seed that once showed a fault gives that model again without them."""

WITHDRAWAL = 0.3
"""The chance, where those features are allowed, that holdings must be sold to pay cash out. It too is drawn apart."""


@dataclass
class Drawn:
    """A model, written out for the independent solvers, and the names of its features."""

    mandate: Mandate
    features: list[str]


def small_model(seed: int, funds: bool = False) -> Drawn:
    """Four to seven assets. ``funds`` allows the features of FUND_CHANCES."""
    rng = np.random.default_rng([seed, 0])
    n, kind = int(rng.choice([4, 5, 6, 7], p=[0.45, 0.35, 0.15, 0.05])), str(rng.choice(oracle.KINDS))
    market, bounds = oracle.random_market(rng, n, kind), str(rng.choice([*oracle.BOUNDS, "none"]))
    while True:
        counts = gp.Constraints() if bounds == "none" else oracle.random_constraints(rng, n, bounds)
        if compositions := oracle.feasible_compositions(market, counts):
            held = compositions[-1 - rng.integers((len(compositions) + 1) // 2)]
            return _with_features(rng, market, counts, held, [f"{kind} market", f"{bounds} bounds"], funds)


def middling_model(seed: int, funds: bool = False) -> Drawn:
    """30 to 40 assets with three factors, of which 4 to 8 may be held. Half have ten periods, and so are singular."""
    rng = np.random.default_rng([seed, 1])
    n, periods, most = int(rng.integers(30, 41)), int(rng.choice([10, 10, 20, 120])), int(rng.integers(4, 9))
    returns = rng.normal(size=(periods, 3)) @ rng.normal([[0.6], [0], [0]], 0.4, (3, n)) * rng.random()
    returns += rng.normal(size=(periods, n)) * rng.uniform(0.5, 1.5, n)
    market = gp.Market(rng.normal(0.08, 0.04, n), 0.04 * np.cov(returns.T))
    counts = gp.Constraints(
        max_assets=most, min_weight=rng.choice([0.02, 0.05, 0.1]), max_weight=rng.choice([0.3, 0.5])
    )
    return _with_features(
        rng, market, counts, np.sort(rng.choice(n, most, replace=False)), [f"{periods} periods"], funds
    )


def _with_features(
    rng: np.random.Generator, market: gp.Market, counts: gp.Constraints, held: Ints, names: list[str], funds: bool
) -> Drawn:
    n, features = len(market.names), [name for name, chance in CHANCES.items() if rng.random() < chance]
    is_round, caps = "round numbers" in features, rng.integers(1, 5, n) * 1.0
    limits = _Limits(rng, _portfolio(rng, market, counts, held, is_round), caps / caps.sum(), is_round)
    limits.add(features, market.mean)
    holdings, cost, turnover = _holdings(rng, limits.inside, features), np.zeros(n), None
    if "costs" in features:
        shares = rng.choice([0, 0.05, 0.3], n) if rng.random() < 0.5 else np.full(n, rng.choice([0.001, 0.03, 0.1]))
        cost = shares * min(np.abs(market.mean).max(), 1)
    if "turnover" in features:
        turnover = min(limits.above(np.maximum(limits.inside - holdings, 0).sum()), 1.0)
    trades = "costs" in features or "turnover" in features
    relative = "relative" in features
    change = np.eye(n) - relative * limits.index
    constraints = replace(counts, groups=[*counts.groups, *limits.groups], exposures=limits.exposures)
    own = rng.spawn(1)[0]
    features += [name for name, chance in FUND_CHANCES.items() if own.random() < chance and funds]
    covariance = market.covariance
    for name, change_risk in (("factor model", _with_factors), ("pca", _with_components)):
        if name in features:
            with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
                market, covariance = change_risk(own, market.mean, covariance)
    if "asset deviation" in features:
        most, counts = replace(limits, rng=own).near_index(market, counts)
        constraints = replace(constraints, max_deviation=most)
    account: object = holdings
    if (last := rng.spawn(1)[0]).random() < WITHDRAWAL and funds:
        features.append("withdrawal")  # the holdings then sum to more than 1, which only an account can state
        holdings = holdings / holdings.sum() * last.choice([1.1, 1.5, 3])
        account = gp.Account(worth=dict(zip(market.names, holdings, strict=True)), cash=1 - holdings.sum())
    mandate = Mandate(
        market=market,
        constraints=constraints,
        benchmark=gp.Benchmark(weights=caps, relative=relative),
        rebalance=gp.Rebalance(account, max_turnover=turnover, cost=cost) if trades else None,
        rows=limits.rows,
        mean=change @ market.mean,
        covariance=change @ covariance @ change.T,
        holdings=holdings,
        cost=cost,
        max_turnover=2.0 if turnover is None else turnover,
        counts=counts,
    )
    return Drawn(mandate, names + features)


def _root(covariance: Floats) -> Floats:
    """R with R R' = covariance, its largest column first. Cash keeps a row of zeros."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1] * (covariance.diagonal() > 0)[:, None]


def _with_factors(rng: np.random.Generator, mean: Floats, covariance: Floats) -> tuple[gp.Market, Floats]:
    """A market of two correlated factors that is as degenerate as the covariance, and its own covariance."""
    root, mixing = _root(covariance), np.array([[2, 0], [rng.normal(), 1]])
    loadings, among = root[:, :2] @ np.linalg.inv(mixing), mixing @ mixing.T
    specific = np.linalg.norm(root[:, 2:], axis=1) * (rng.random(len(mean)) < 0.8)
    return gp.Market.from_factors(mean, loadings, among, specific), loadings @ among @ loadings.T + np.diag(specific**2)


def _with_components(rng: np.random.Generator, mean: Floats, covariance: Floats) -> tuple[gp.Market, Floats]:
    """The same for a market that is estimated from returns with that covariance, perhaps fewer than the assets."""
    returns, count = rng.normal(size=(rng.choice([4, 30]), len(mean))) @ _root(covariance).T, int(rng.integers(1, 3))
    market = gp.Market.from_returns(returns, estimator="pca", components=count, mean=mean)
    return market, oracle.principal_covariance(returns, count)


def _portfolio(
    rng: np.random.Generator, market: gp.Market, counts: gp.Constraints, held: Ints, is_round: bool
) -> Floats:
    """Weights within the bounds. The budget is handed out in small lots, each to an asset that has room."""
    lower, upper = (bound[held] for bound in oracle.bounds_of(market, counts))
    weights = lower.astype(float)
    while (spare := 1 - weights.sum()) > 1e-14:
        i = rng.choice(np.flatnonzero(weights < upper))
        weights[i] = min(weights[i] + min(spare, 0.1 if is_round else 0.2 * rng.random()), upper[i])
    x = np.zeros(len(market.names))
    x[held] = weights
    return x


def _holdings(rng: np.random.Generator, inside: Floats, features: list[str]) -> Floats:
    """They need not meet any limit. Some are those of the portfolio ``inside`` the limits, which is then no trade."""
    shares = rng.dirichlet(np.full(len(inside), min(1.0, 6 / len(inside))))
    holdings = rng.multinomial(10, shares) / 10 if "round numbers" in features else np.where(shares > 0.02, shares, 0)
    if rng.random() < 0.15:
        holdings = inside
    return holdings / holdings.sum() * (rng.choice([0.5, 0.8]) if "cash to invest" in features else 1.0)


@dataclass
class _Limits:
    """Limits that the portfolio ``inside`` meets, each both as the package takes it and as a row."""

    rng: np.random.Generator
    inside: Floats
    index: Floats
    is_round: bool
    groups: list[gp.Group] = field(default_factory=list)
    exposures: list[gp.Exposure] = field(default_factory=list)
    rows: list[tuple[Floats, float, float]] = field(default_factory=list)

    def above(self, value: float) -> float:
        """A ceiling that this value meets, and now and then only just."""
        ceiling = value + self.rng.choice([0, 0.02, 0.1, 0.1, 0.3])
        return float(np.ceil(20 * ceiling - 1e-13) / 20 if self.is_round else ceiling) + 0.0

    def add(self, features: list[str], mean: Floats) -> None:
        rng, n = self.rng, len(self.inside)
        labels = rng.integers(3, size=n)
        sectors = np.array([labels == label for label in np.unique(labels)]) * 1.0
        totals = np.minimum(sectors @ self.inside, 1)
        if "sectors" in features:
            least, most = max(-self.above(-totals.min()), 0.0), min(self.above(totals.max()), 1.0)
            self.groups.append(gp.Group(by=labels.tolist(), min_weight=least, max_weight=most))
            self.rows += [(sector, least, most) for sector in sectors]
        if "equalities" in features and rng.random() < 0.6:
            table = {"groups": dict(zip(map(str, np.unique(labels)), totals, strict=True))}
            self.groups.append(gp.Group(by=labels.tolist(), min_weight=table, max_weight=table))
            self.rows += zip(sectors, totals, totals, strict=True)
        elif "equalities" in features:
            values = self._values()
            self._average(values, values @ self.inside, values @ self.inside)
        for _ in range(rng.integers(1, 4) if "exposures" in features else 0):
            values = self._values()
            self._average(values, -self.above(-values @ self.inside), self.above(values @ self.inside))
        if "deviation" in features:
            centres = sectors @ self.index
            most = min(self.above(abs(totals - centres).max()), 1.0)
            self.groups.append(gp.Group(by=labels.tolist(), max_deviation=most))
            self.rows += zip(sectors, centres - most, centres + most, strict=True)
        if "ratio" in features:
            carbon = rng.lognormal(4, 1.5, n)
            ratio = self.above(carbon @ self.inside / (carbon @ self.index))
            self.exposures.append(gp.Exposure(carbon, max_ratio=ratio))
            self.rows.append((carbon, -np.inf, ratio * carbon @ self.index))
        if "redundant" in features:
            for values, least, most in self.rows[:2]:
                self._average(3 - 2 * values, 3 - 2 * most, 3 - 2 * max(least, -1e3))
            self._average(np.full(n, 7.0), 7.0, 7.0)
            self._average(mean, mean.min() - abs(mean).max(), max(np.median(mean), mean @ self.inside))

    def near_index(self, market: gp.Market, counts: gp.Constraints) -> tuple[Floats | float, gp.Constraints]:
        """A max_deviation, as one number or by asset, and the counts and bounds that mean the same."""
        distances = abs(self.inside - self.index)
        by_asset = np.minimum([self.above(distance) for distance in distances], 1)
        most = by_asset if self.rng.random() < 0.5 else min(self.above(distances.max()), 1.0)
        lower, upper = oracle.bounds_of(market, counts)
        large = np.array(market.names)[self.index > most + 1e-12].tolist()
        return most, replace(
            counts,
            min_weight=np.maximum(lower, self.index - most),
            max_weight=np.minimum(upper, self.index + most),
            require=sorted({*counts.require, *large}),
        )

    def _values(self) -> Floats:
        return (
            self.rng.integers(4, size=len(self.inside)) * 1.0
            if self.is_round
            else self.rng.normal(size=len(self.inside))
        )

    def _average(self, values: Floats, least: float, most: float) -> None:
        least, most = sorted((least, most))  # rounding can cross them
        self.exposures.append(gp.Exposure(values, min=least, max=most))
        self.rows.append((values, least, most))
