"""The portfolio that is already held, and what it costs to leave it."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.account import Account
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.per_asset import AssetValues, PerAsset, fractions
from gasrp_pymoo.model.values import fraction, is_missing, name_key, positions

HOLDINGS_SLACK = 1e-6
"""Holdings that were rounded can sum to this much over 1."""


@dataclass(frozen=True, eq=False)
class Rebalance:
    """Current holdings, a limit on turnover, and proportional costs.

    Args:
        holdings: the current weight of each asset, as a fraction: a Series or mapping by asset, an array in the
            market's order, or ``{"default": 0, "assets": {name: weight}}``. What they leave of 1 is cash to invest,
            so 0 is a new portfolio. It may also be an ``Account`` of shares and cash, which ``Orders`` need.
        max_turnover: the greatest sum of the purchases, as a fraction of the portfolio; no limit by default. Cash that
            is invested counts as bought.
        cost: the cost of each unit bought or sold, as a fraction (0.005 is 50 basis points): one number, or a value for
            each asset; 0 by default. It is taken once off the return, whatever length of time the return is for.

    Raises:
        InputError: if ``max_turnover`` is not from 0 to 1. The rest is checked when a ``Model`` is made.

    Example:
        >>> rebalance = Rebalance({"default": 0, "assets": {"A": 0.6, "B": 0.4}}, max_turnover=0.3, cost=0.005)
    """

    holdings: PerAsset
    _: KW_ONLY
    max_turnover: float | None = None
    cost: PerAsset = 0.0

    def __post_init__(self) -> None:
        for key in ("holdings", "cost"):
            object.__setattr__(self, key, deepcopy(getattr(self, key)))
        if self.max_turnover is not None:
            object.__setattr__(self, "max_turnover", fraction(self.max_turnover, "max_turnover"))


def named_holdings(holdings: PerAsset, all_names: Sequence[str]) -> list[str]:
    """The assets that holdings list with an amount other than zero. An array has one for each of ``all_names``."""
    if isinstance(holdings, Account):
        return list(holdings)
    named = AssetValues.parse(holdings, "holdings").with_names(all_names).named
    return [name for name, amount in named.items() if not is_missing(amount) and np.any(amount)]


def weights_in(account: Account, what: str) -> dict[str, float]:
    """An account's weights at its own prices. Only a ``Model`` can value it at others, and repay its debt."""
    if account.cash < 0:
        raise InputError(
            f"{what} is an account with a debt of {-account.cash:,.2f}, so it has no weights to start from. Give it no "
            "negative cash, or give weights."
        )
    priced = set(map(name_key, account.prices))
    if unpriced := [name for name in account.shares if name_key(name) not in priced]:
        raise InputError(
            f"{what} is an account without a price for {listed(unpriced)}, so it has no weights to start from. Give "
            "each position's price or value, as Account(shares, prices=...) does in Python, or give weights."
        )
    return dict(account)


def holdings_of(rebalance: Rebalance, names: tuple[str, ...]) -> Floats:
    """The current weights, in the order of ``names``. A holding outside the market is refused, not taken as cash."""
    if isinstance(rebalance.holdings, Account):
        given = AssetValues("holdings", "default", 0, weights_in(rebalance.holdings, "holdings"))
    else:
        given = AssetValues.parse(rebalance.holdings, "holdings")
    if given.form == "named":
        positions(named_holdings(given, names), names, "holdings")
        keys = set(map(name_key, given.named))
        if unlisted := [name for name in names if name_key(name) not in keys]:
            raise InputError(
                f"holdings has no value for {listed(unlisted)}. If they are not held, say so with a default of 0: "
                '{"default": 0, "assets": {...}} in Python, and { default = 0, assets = { ... } } in a case file.'
            )
    holdings = fractions(given, names, "holdings")
    if holdings.sum() > 1 + HOLDINGS_SLACK:
        raise InputError(
            f"The holdings sum to {holdings.sum():.7g}. Give each as a fraction of the portfolio, so that they sum to "
            "1 at most."
        )
    return holdings
