"""Small accounts under a ``Mandate``, and their nearest orders by enumeration. It shares no code with the package."""

import re
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

import gasrp_pymoo as gp
from tests import oracle
from tests.mandates import Mandate

CAPITAL = 1000.0
SLACK = 1e-9


@dataclass
class Account:
    mandate: Mandate
    prices: np.ndarray
    lots: np.ndarray
    held: np.ndarray
    cash: float  # with the deposit
    deposit: float
    min_order: float

    @classmethod
    def random(cls, rng, mandate):
        """The mandate's holdings in shares, mostly in odd lots. The capital buys about ten lots."""
        n, lots = len(mandate.mean), rng.choice([1, 1, 10, 0.25], len(mandate.mean))
        worth = rng.choice([50, 100, 200], n) if rng.random() < 0.3 else rng.uniform(8 * n, 35 * n, n)
        cash = CAPITAL * (1 - mandate.holdings.sum())
        deposit, min_order = cash - rng.choice([0, 50]), rng.choice([0, 0, 110, 210])
        return cls(mandate, worth / lots, lots, CAPITAL * mandate.holdings / (worth / lots), cash, deposit, min_order)

    @property
    def capital(self):
        return self.held @ self.prices + self.cash

    @cached_property
    def model(self):
        names, rebalance = self.mandate.market.names, self.mandate.rebalance or gp.Rebalance(0)
        account = gp.Account(dict(zip(names, self.held, strict=True)), cash=self.cash - self.deposit)
        orders = gp.Orders(deposit=self.deposit, lot=self.lots, min_order=self.min_order, prices=self.prices)
        with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
            return replace(self.mandate.model, rebalance=replace(rebalance, holdings=account), orders=orders)

    def cash_left(self, shares):
        traded = (shares - self.held) * self.prices
        return self.cash - traded.sum(axis=-1) - np.abs(traded) @ self.mandate.cost

    def distances(self, shares, weights):
        """From the values that have the weights and leave no cash, as a share of the capital."""
        invested = brentq(lambda total: self.cash_left(total * weights / self.prices), 0, 2 * self.capital)
        return np.abs(shares * self.prices - invested * weights).sum(axis=-1) / self.capital

    def meet_the_mandate(self, shares):
        """For each row."""
        mandate, counts, names = self.mandate, self.mandate.counts, self.mandate.market.names
        values, y = shares * self.prices, shares > 0
        x = values / np.maximum(values.sum(axis=1, keepdims=True), 1e-300)
        lower, upper = oracle.bounds_of(mandate.market, counts)
        fine = y.any(axis=1) & ((x >= lower * y - SLACK) & (x <= upper + SLACK)).all(axis=1)
        fine &= y[:, np.isin(names, counts.require)].all(axis=1)
        fine &= ~y[:, np.isin(names, counts.exclude)].any(axis=1)
        for group in (counts, *counts.groups):
            members = np.isin(names, getattr(group, "assets", names))
            count, most = y[:, members].sum(axis=1), len(names) if group.max_assets is None else group.max_assets
            fine &= ((group.min_assets or 0) <= count) & (count <= most)
        for row, least, most in mandate.rows:
            slack = SLACK * np.abs(row).max()
            fine &= (least - slack <= x @ row) & (x @ row <= most + slack)
        purchases = np.maximum(values - self.held * self.prices, 0).sum(axis=1)
        return fine & (purchases <= (mandate.max_turnover + SLACK) * self.capital) & (self.cash_left(shares) >= -SLACK)

    def least_distance(self, weights):
        """Of all orders that buy only what is chosen or required, and none of which is too small; or else infinite."""
        chosen, rows = (
            (weights > 1e-9) | np.isin(self.mandate.market.names, self.mandate.counts.require),
            np.zeros((1, 0)),
        )
        for i, (held, lot, price) in enumerate(zip(self.held, self.lots, self.prices, strict=True)):
            options = held + lot * np.arange(-int(held / lot), chosen[i] * int(self.capital / lot / price) + 1)
            options = np.unique(np.append(options[options > SLACK], 0))
            options = options[(options == held) | (np.abs(options - held) * price >= self.min_order - SLACK)]
            rows = np.column_stack([np.repeat(rows, len(options), axis=0), np.tile(options, len(rows))])
            rows = rows[rows @ self.prices[: i + 1] <= self.capital + SLACK]
        return self.distances(rows[self.meet_the_mandate(rows)], weights).min(initial=np.inf)

    def check(self, orders_for, weights):
        """Hold ``orders_for()`` to enumeration. Gives the table, or None if it was rightly refused."""
        least = self.least_distance(weights)
        try:
            with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
                table = orders_for()
        except gp.InputError as error:
            refusal, table = str(error), None
        if table is None:
            assert least == np.inf, refusal
            assert re.search("too small|no room", refusal), refusal
            return None
        full = table.reindex(self.mandate.market.names, fill_value=0.0)
        shares, traded, notes = full["target"].to_numpy(), full["order"].to_numpy(), " ".join(table.attrs["notes"])
        np.testing.assert_allclose(self.held + traded, shares, atol=SLACK)
        shares = np.where(shares == 0, 0, self.held + traded)
        assert self.meet_the_mandate(shares[None])[0]
        assert (np.isclose(traded / self.lots, np.round(traded / self.lots)) | (shares == 0)).all()
        if (small := (traded != 0) & (np.abs(traded) * self.prices < self.min_order - 1e-6)).any():
            assert not shares[small].any()
            assert "below min_order" in notes
        assert not (traded[weights <= 1e-9] > 0).any() or "bought to meet the limits" in notes
        assert self.distances(shares, weights) <= least + 2e-5
        assert abs(table.attrs["cash_left"] - self.cash_left(shares)) < 1e-6
        x, after = shares * self.prices / (shares @ self.prices), table.attrs["after"]
        assert abs(after["return"] - self.mandate.net_return(x)) <= 1e-8 * self.mandate.scale
        assert abs(after["risk"] ** 2 - self.mandate.variances(x)) <= 1e-8 * self.mandate.market.covariance.max()
        return table
