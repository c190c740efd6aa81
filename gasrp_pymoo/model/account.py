"""What a broker holds for the investor, in shares and money."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import is_missing, name_key, named_items, number

SHARE_DECIMALS = 10
"""Of a number of shares that is worked out, so that three lots of 0.1 are 0.3."""


@dataclass(frozen=True, eq=False, repr=False)
class Account(Mapping[str, float]):
    """Positions and cash, to be the ``holdings`` of a ``Rebalance``. ``read_holdings`` makes one of a broker's export.

    All money is in one currency. As a mapping, it gives each position's share of the account's own total, which is NaN
    while some position has no price.

    Args:
        shares: the number held of each asset, as a Series or mapping. It need list only what is held.
        cash: the money that there is to invest; 0 by default. It is negative for a debt, which the trades then repay.
        prices: the price of one share, as a Series or mapping by asset. In a ``Model`` the prices of its ``Orders``
            come before these, and the market's last prices fill any gaps. A backtest and skfolio's estimator use only
            these.
        worth: the money in each asset whose number of shares is not known, as a Series or mapping.
        date: the date of the prices. It is only reported, and is kept as text.
        notes: sentences on what ``read_holdings`` read, dropped and assumed.

    Raises:
        InputError: if a position is short, a price is not above zero, or an asset has both ``shares`` and ``worth``.

    Example:
        >>> account = Account({"A": 10, "B": 5}, cash=200, prices={"A": 50, "B": 60})
        >>> dict(account)
        {'A': 0.5, 'B': 0.3}
    """

    shares: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    cash: float = 0.0
    prices: Mapping[str, float] = field(default_factory=dict)
    worth: Mapping[str, float] = field(default_factory=dict)
    date: str | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        shares, worth = _positions(self.shares, "shares"), _positions(self.worth, "worth")
        if both := [name for name in worth if name_key(name) in set(map(name_key, shares))]:
            raise InputError(f"The account has both shares and worth for {listed(both, 50)}; give one of them.")
        prices = checked_prices(self.prices, "The account's prices")
        vars(self).update(shares=shares, worth=worth, prices=prices, cash=number(self.cash, "cash"))
        vars(self).update(date=date_as_text(self.date))

    @cached_property
    def _weights(self) -> dict[str, float]:
        prices = {name_key(name): price for name, price in self.prices.items()}
        money = {name: count * prices.get(name_key(name), math.nan) for name, count in self.shares.items()}
        money |= self.worth
        total = sum(money.values()) + self.cash
        return {name: value / total if total > 0 else math.nan for name, value in money.items()}

    def __getitem__(self, asset: str) -> float:
        return self._weights[asset]

    def __iter__(self) -> Iterator[str]:
        return iter(self._weights)

    def __len__(self) -> int:
        return len(self._weights)

    def __repr__(self) -> str:
        return f"<Account: {counted(len(self), 'position')}, and {self.cash:,.2f} in cash>"


def _positions(given: Any, what: str) -> dict[str, float]:
    """The amounts that are above zero."""
    amounts = {name: number(amount, f"{what} of {name}") for name, amount in named_items(given, what).items()}
    if short := [name for name, amount in amounts.items() if amount < 0]:
        raise InputError(
            f"The account is short of {listed(short, 50)}, but a portfolio is long only. Close each such position, or "
            "leave it out."
        )
    return {name: amount for name, amount in amounts.items() if amount}


def checked_prices(given: Any, what: str) -> dict[str, float]:
    """Prices by name, less the gaps, once all are seen to be above zero."""
    stated = named_items(given, what).items()
    prices = {name: number(price, f"The price of {name}") for name, price in stated if not is_missing(price)}
    if wrong := [name for name, price in prices.items() if price <= 0]:
        raise InputError(f"{what} are not above zero for {listed(wrong, 50)}; correct them, or leave them out.")
    return prices


def date_as_text(date: Any) -> str | None:
    """A date that is only reported, less the time of midnight that pandas adds."""
    return None if date is None else str(date).removesuffix(" 00:00:00")
