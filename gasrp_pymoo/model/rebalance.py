"""The portfolio that is already held, and what it costs to leave it."""

from copy import deepcopy
from dataclasses import KW_ONLY, dataclass

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.account import Account
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import PerAsset, fraction, fractions, has_default, is_missing, name_key, positions

HOLDINGS_SLACK = 1e-6
"""Holdings that were rounded can sum to this much over 1."""


@dataclass(frozen=True, eq=False)
class Rebalance:
    """Current holdings, a limit on turnover, and proportional costs.

    Args:
        holdings: the current weight of each asset, as a fraction: a Series or mapping by asset, an array in the
            market's order, or ``{"default": 0, "assets": {name: weight}}``. What they leave of 1 is cash to invest.
            Or an ``Account`` of shares and cash, which ``Orders`` need.
        max_turnover: the greatest sum of the purchases, as a fraction of the portfolio.
        cost: of each unit bought or sold, as a fraction (0.005 is 50 basis points), in the forms of ``holdings`` or as
            one number. It is taken once off the return, whatever length of time the return is for.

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


def named_holdings(holdings: PerAsset) -> list[str]:
    """The assets that holdings name with an amount other than zero."""
    if isinstance(holdings, Account):
        return list(holdings)
    named = holdings.get("assets", {}) if has_default(holdings) else holdings
    return [name for name, x in named.items() if not is_missing(x) and x] if hasattr(named, "items") else []


def holdings_of(rebalance: Rebalance, names: tuple[str, ...]) -> Floats:
    """The current weights, in the order of ``names``. A holding outside the market is refused, not taken as cash.

    An account counts at its own prices here. A ``Model`` can also value it at others, and repay its debt.
    """
    given = rebalance.holdings
    if isinstance(given, Account):
        if given.cash < 0 or np.isnan(list(given.values())).any():
            raise InputError(
                "The account has a debt, or a position without a price, so it has no weights to start from. Give each "
                "position's value and no negative cash, or give weights."
            )
        given = {"default": 0, "assets": dict(given)}
    if hasattr(given, "items") and not has_default(given):
        keys = {name_key(name) for name, _ in given.items()}
        positions((name for name, weight in given.items() if weight != 0), names, "holdings")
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
