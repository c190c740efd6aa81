"""Orders in whole shares, against PyPortfolioOpt's two ways of rounding, on random accounts."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import gasrp_pymoo as gp
from benchmarks.common import case, table, timed
from gasrp_pymoo.frontier.mandate import value_of
from gasrp_pymoo.frontier.order_inputs import order_inputs_of
from gasrp_pymoo.model.model import priced_account

CASES = {
    "sp90_mandate": (1e4, 1e6, 60),
    "sp90_rebalance": (1e4, 1e6, 60),
    "funds/sp500_fund100": (2e5, 2e7, 20),
    "funds/nasdaq_fund200": (5e5, 5e7, 20),
}
"""The least and the greatest capital of each case's accounts, and how many there are."""

BREACH = 1e-7
"""A limit is broken if it is missed by this share of its values' size."""

Method = Callable[[gp.Frontier, pd.Series, pd.Series, float], pd.Series]


def _ours(frontier: gp.Frontier, weights: pd.Series, prices: pd.Series, spendable: float) -> pd.Series:
    return frontier.orders(weights)["target"]


def _peer(name: str) -> Method:
    from pypfopt import DiscreteAllocation

    def allocate(frontier: gp.Frontier, weights: pd.Series, prices: pd.Series, spendable: float) -> pd.Series:
        allocation = DiscreteAllocation(weights.to_dict(), prices[weights.index], spendable)
        return pd.Series(getattr(allocation, name)()[0], dtype=float)

    return allocate


def _accounts(name: str) -> Iterator[tuple[gp.Model, gp.Frontier, pd.Series]]:
    """Each has random prices, a random capital, and a random point of the frontier as its weights."""
    model, rng, (least, most, count) = case(name).model, np.random.default_rng(1), CASES[name]
    frontier = gp.efficient_frontier(model)
    holdings = frontier.mandate.holdings
    for _ in range(count):
        prices = pd.Series(rng.lognormal(4.4, 0.9, len(model.names)).round(2), model.names)
        capital = np.exp(rng.uniform(np.log(least), np.log(most)))
        if holdings is None:
            own = replace(model, orders=gp.Orders(deposit=capital, prices=prices))
            found = replace(frontier, _orders=order_inputs_of(own))
        else:
            shares = (pd.Series(holdings) * capital / prices).dropna() // 1
            account = gp.Account(shares, cash=capital - (shares * prices).sum())
            own = replace(model, rebalance=replace(model.rebalance, holdings=account), orders=gp.Orders(prices=prices))
            found = gp.efficient_frontier(own)
        weights = found.weights_at(rng.uniform(*found.return_range))
        yield own, found, weights[weights > 0]


def _outcome(method: Method, model: gp.Model, frontier: gp.Frontier, weights: pd.Series) -> list[float]:
    """The distance and the cash left; whether a limit is broken, the cash overdrawn, or an asset added; the seconds."""
    account, mandate = priced_account(model), frontier.mandate
    prices, held = pd.Series(account.prices), pd.Series(account.shares, dtype=float).reindex(model.names, fill_value=0)
    expected_costs = sum(trade.cost for trade in mandate.trades_to(weights.to_dict()))
    try:
        seconds, shares = timed(lambda: method(frontier, weights, prices, account.capital * (1 - expected_costs)))
    except gp.InputError:
        return [np.nan] * 6
    values = shares.reindex(model.names, fill_value=0) * prices
    x, traded = values / values.sum(), (values - held * prices) / account.capital
    cash = 1 - values.sum() / account.capital - sum(value_of(mandate.cost, a) * abs(t) for a, t in traded.items())
    readings = mandate.limits_at(x[x > 0].to_dict())
    breaches = [traded.clip(0).sum() - each.max if each.kind == "turnover" else each.breach for each in readings]
    faults = [max(breaches) > BREACH, cash < -1e-12, (traded.drop(weights.index) > 0).any()]
    return [x.sub(weights, fill_value=0).abs().sum(), cash, *faults, seconds]


def against_pyportfolioopt() -> str:
    methods = {"ours": _ours, "greedy": _peer("greedy_portfolio"), "integer program": _peer("lp_portfolio")}
    rows = []
    with warnings.catch_warnings(action="ignore"):
        for name in CASES:
            found = np.array([[_outcome(each, *drawn) for each in methods.values()] for drawn in _accounts(name)])
            is_served = ~np.isnan(found).any(axis=(1, 2))
            needs_spare = is_served & (found[:, 0, 4] == 1)
            for kind, rows_of_kind in (("", is_served & ~needs_spare), (", no room", needs_spare)):
                rows += _rows(name.rpartition("/")[2] + kind, list(methods), found[rows_of_kind])
            if not is_served.all():
                rows.append([name, int((~is_served).sum()), "refused", *"------"])
    return table(
        ["case", "accounts", "method", "distance", "cash left", "break a limit", "overdraw", "s", "at most"], rows
    )


def _rows(name: str, methods: list[str], found: np.ndarray) -> Iterator[list[object]]:
    for method, own in zip(methods, found.transpose(1, 2, 0), strict=True) if len(found) else ():
        distance, cash, broken, overdrawn, _, seconds = own
        shares = [
            f"{np.median(distance):.2%}",
            f"{np.median(cash):.2%}",
            f"{broken.mean():.0%}",
            f"{overdrawn.mean():.0%}",
        ]
        yield [name, len(found), method, *shares, np.median(seconds), seconds.max()]
