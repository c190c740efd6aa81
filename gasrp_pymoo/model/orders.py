"""How weights become orders: the investor's settings, and the account at the prices that the orders will use."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, compress
from typing import Literal

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.account import Account, checked_prices, date_as_text
from gasrp_pymoo.model.market.market import Market, sample_of
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.per_asset import AssetValues, PerAsset, per_asset
from gasrp_pymoo.model.rebalance import Rebalance
from gasrp_pymoo.model.values import name_key, number

Origin = Literal["given", "account", "market"]

ORIGINS: dict[Origin, str] = {
    "given": "the prices given for the orders",
    "account": "the account's own prices",
    "market": "the market's last prices",
}
"""Where prices come from, in order of preference."""

MAY_BE_ADJUSTED = "Those may be adjusted for dividends and splits, or be old; give today's as the prices of [orders]."

FAR_APART = 0.05
"""Two lists of prices that typically differ by this share are not of one day and one currency."""

OUTLYING, TYPICAL_TIMES = 1.5, 5
"""One asset's prices in two lists are suspect beyond this factor, after so many times the lists' typical difference."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Orders:
    """The terms on which a model's portfolios become orders in whole shares.

    Its ``Rebalance`` must hold an ``Account``. A model without holdings is a new portfolio, bought with the deposit.

    Args:
        deposit: cash that is added to the account, or taken out if it is negative; 0 by default.
        lot: how many shares make a lot: one number, or a value for each asset; 1 by default. Below 1 it allows
            fractional shares.
        min_order: the least amount of money that is worth trading in one asset; 0 by default.
        prices: the price of one share, as a Series or mapping by asset, or an array in the market's order. An asset
            without one has the account's own price, or else the market's last.
        date: the date of ``prices``. It is only reported, and is kept as text.

    Raises:
        InputError: if ``deposit`` is no number, or ``min_order`` is negative. The rest is checked by the ``Model``.

    Example:
        >>> import gasrp_pymoo as gp
        >>> market = gp.Market([0.04, 0.08], [[0.01, 0.0], [0.0, 0.04]], names=["wind", "coal"])
        >>> model = gp.Model(market, orders=gp.Orders(deposit=1000, prices={"wind": 30, "coal": 70}))
        >>> frontier = gp.efficient_frontier(model)
        >>> frontier.orders(frontier.weights_at(0.06))["order"].to_dict()
        {'wind': 17.0, 'coal': 7.0}
    """

    deposit: float = 0.0
    lot: PerAsset = 1.0
    min_order: float = 0.0
    prices: PerAsset = None
    date: str | None = None

    def __post_init__(self) -> None:
        vars(self).update(deposit=number(self.deposit, "deposit"), min_order=number(self.min_order, "min_order"))
        vars(self).update(lot=deepcopy(self.lot), prices=deepcopy(self.prices), date=date_as_text(self.date))
        if self.min_order < 0:
            raise InputError(f"min_order is {self.min_order:g}; give an amount of money of at least 0.")


@dataclass(frozen=True)
class Quotes:
    """Prices by asset that have one origin and one date, which may be unknown."""

    origin: Origin
    date: str | None
    prices: Mapping[str, float]

    def __str__(self) -> str:
        return ORIGINS[self.origin] + (f", of {self.date}" if self.date else ", which have no date")


@dataclass(frozen=True)
class PricedAccount:
    """An account after its deposit, with the market's spelling of each name.

    Attributes:
        cash: the ``deposit`` is included.
        lots: the shares to a lot, for each asset.
        quotes: the prices in use. No asset is in two of them.
    """

    shares: Mapping[str, float]
    cash: float
    deposit: float
    min_order: float
    lots: Mapping[str, float]
    quotes: tuple[Quotes, ...]

    @cached_property
    def prices(self) -> dict[str, float]:
        """Of all the assets that have one."""
        return {name: price for each in self.quotes for name, price in each.prices.items()}

    @cached_property
    def capital(self) -> float:
        """The positions and the cash together."""
        return sum(count * self.prices[name] for name, count in self.shares.items()) + self.cash

    def weights(self, names: Sequence[str]) -> Floats:
        """The positions as shares of the capital. They sum to more than 1 where some must be sold to pay cash out."""
        return np.array([self.shares.get(name, 0) * self.prices.get(name, 0) for name in names]) / self.capital


def account_for(rebalance: Rebalance | None, orders: Orders | None) -> Account | None:
    """The account that a model trades, unless it has only weights. That of a new portfolio is empty."""
    holdings: PerAsset = 0 if rebalance is None else rebalance.holdings
    if isinstance(holdings, Account):
        return holdings
    if orders is None:
        return None
    if any(map(np.any, AssetValues.parse(holdings, "holdings").stated())):
        raise InputError(
            "Orders need the holdings in shares or money, but they are weights. Give a table with quantities or "
            "values, such as a broker's export, and name no column of weights; in Python, give an Account."
        )
    return Account()


def priced(account: Account, orders: Orders | None, market: Market) -> tuple[PricedAccount, list[str]]:
    """The account at the first price that each asset has among the ``ORIGINS``, and the texts of any warnings."""
    names, terms = market.names, orders or Orders()
    lists = [
        Quotes("given", terms.date, _given_prices(terms.prices, names)),
        Quotes("account", account.date, _given_prices(account.prices, names)),
        *_last_prices(market),
    ]
    shares, worth = _spelt(account.shares, names), _spelt(account.worth, names)
    if orders is None:  # nothing is counted in shares then, so money needs no price
        lists.insert(0, Quotes("account", None, dict.fromkeys(worth, 1.0)))
    prices, quotes = dict[str, float](), []
    for each in lists:
        if new := {name: price for name, price in each.prices.items() if name not in prices}:
            prices |= new
            quotes.append(Quotes(each.origin, each.date, new))
    if not prices.keys() >= {*shares, *worth} or (orders is not None and not prices):
        raise no_price([name for name in [*shares, *worth] or names if name not in prices])
    shares |= {name: money / prices[name] for name, money in worth.items()}
    lots = _lots(terms.lot, names)
    found = PricedAccount(shares, account.cash + terms.deposit, terms.deposit, terms.min_order, lots, tuple(quotes))
    _check_capital(found)
    doubts = [
        f"The holdings of {listed(held)} were valued at {each}. {MAY_BE_ADJUSTED}"
        for each in quotes
        if each.origin == "market" and (held := [name for name in shares if name in each.prices])
    ]
    if orders is not None:
        uses_market = any(each.origin == "market" for each in quotes)
        doubts += [*_on_worth(worth), *_on_differences(lists if uses_market else lists[:2]), *_on_outliers(lists)]
    return found, doubts


def no_price(names: Sequence[str]) -> InputError:
    """The refusal for assets that are held or chosen, and have no price."""
    return InputError(
        f"There is no price for {listed(names, 50)}. Give a table of prices under [orders], as in "
        'prices = "quotes.csv", or in Python as Orders(prices=...).'
    )


def _spelt(amounts: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    market = {name_key(name): name for name in names}
    if outside := [name for name in amounts if name_key(name) not in market]:
        raise InputError(
            f"The account has {listed(outside, 1000)}, which the market lacks. Correct each name, add it to the market "
            "with exclude if it must be sold, or leave it out of the account."
        )
    return {market[name_key(name)]: amount for name, amount in amounts.items()}


def _given_prices(given: PerAsset, names: Sequence[str]) -> dict[str, float]:
    if given is None:
        return {}
    if AssetValues.parse(given, "prices").has_default:
        raise InputError("prices has one number for several assets; give each asset its own, and no default.")
    values = per_asset(given, names, "prices", exempt=True)
    return checked_prices(dict(zip(names, values.tolist(), strict=True)), "The prices")


def _last_prices(market: Market) -> Iterator[Quotes]:
    """Each asset's last price in the market's history, with a list for each date, the latest first."""
    sample = sample_of(market)
    if sample is None or sample.what != "prices":
        return
    history = sample.unaligned or sample.history
    history = history.assets(np.isin(history.names, market.names))
    lasts = len(history.dates) - 1 - (~np.isnan(history.values[::-1])).argmax(axis=0)
    for row in np.unique(lasts)[::-1]:
        date = str(history.dates[row].astype("datetime64[D]")) if history.dates.dtype.kind == "M" else None
        own = zip(history.names, history.values[row].tolist(), strict=True)
        yield Quotes("market", date, dict(compress(own, lasts == row)))


def _lots(lot: PerAsset, names: Sequence[str]) -> dict[str, float]:
    lots = per_asset(lot, names, "lot")
    if (wrong := lots <= 0).any():
        which = "" if wrong.all() else f" for {listed(compress(names, wrong), 50)}"
        raise InputError(f"lot is not above zero{which}; give 1 for whole shares, or such as 0.001 for fractions.")
    return dict(zip(names, lots.tolist(), strict=True))


def _check_capital(account: PricedAccount) -> None:
    if account.capital > 0:
        return
    if not account.shares and account.cash == 0:
        raise InputError("There is nothing to invest. For a new portfolio, give its capital as the deposit.")
    raise InputError(
        f"The account is worth {account.capital - account.deposit:,.2f}, so a deposit of {account.deposit:,.2f} leaves "
        "nothing to invest. Take out less, or pay in more."
    )


def _on_worth(worth: Mapping[str, float]) -> Iterator[str]:
    if worth:
        yield (
            f"The account gives no number of shares for {listed(worth)}, so each was worked out from its value and its "
            "price. Check them before you sell, or give the quantities."
        )


def _compared(lists: Sequence[Quotes]) -> Iterator[tuple[Quotes, Quotes, list[str], Floats]]:
    """Each two lists that have assets in common, with those assets and the ratios of their prices."""
    for first, second in combinations(lists, 2):
        if names := [name for name in first.prices if name in second.prices]:
            yield first, second, names, np.array([first.prices[name] / second.prices[name] for name in names])


def _on_differences(lists: Sequence[Quotes]) -> Iterator[str]:
    """Prices of another currency or another year would give orders of the wrong size."""
    for first, second, _, ratios in _compared(lists):
        if np.median(np.abs(np.log(ratios))) > np.log1p(FAR_APART):
            yield (
                f"Where both have an asset, {ORIGINS[first.origin]} are {min(ratios):.3g} to {max(ratios):.3g} times "
                f"{ORIGINS[second.origin]}. If they are not of one day and one currency, orders will have the wrong "
                "size. Give today's price of every asset, in the account's currency, as the prices of [orders]."
            )
            return


def _on_outliers(lists: Sequence[Quotes]) -> Iterator[str]:
    """A single price in pence, or from before a split, would give one order of the wrong size."""
    suspects: dict[str, str] = {}
    for first, second, names, ratios in _compared(lists):
        apart = np.abs(np.log(ratios))
        for name in compress(names, apart > np.log(OUTLYING) + TYPICAL_TIMES * np.median(apart)):
            both = (f"{each.prices[name]:g} in {ORIGINS[each.origin]}" for each in (first, second))
            suspects.setdefault(name, f"{name} ({', but '.join(both)})")
    if suspects:
        yield (
            f"The prices of {listed(suspects.values())} are far apart, as after a split or in another unit, and the "
            "first is used. If it is wrong, give today's as the prices of [orders]."
        )
