"""Which assets orders may trade, and the nearest orders among them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.mandate import Mandate, value_of
from gasrp_pymoo.model.orders import PricedAccount, no_price
from gasrp_pymoo.ordering.program import Rounded, Rounding
from gasrp_pymoo.ordering.refusals import no_room, too_small
from gasrp_pymoo.ordering.rules import Rule, must_hold, rules_of

FAR = 0.1
"""Orders at a greater distance than this are not the chosen portfolio any more."""

MOST_SPARES = 50
"""The further assets that are tried where the chosen ones leave no room within the limits."""

SPARE_PENALTY = 0.1
"""The last of them counts as this much further away than the first."""


def nearest_orders(
    frontier: Frontier, account: PricedAccount, weights: Mapping[str, float]
) -> tuple[Rounding, Rounded]:
    """The nearest orders, with the program that they solve. Raises InputError if there are none.

    Only chosen assets are bought, unless the limits leave them no room: five assets under a cap of 20% would need the
    same value to the cent. A further asset then joins them, from the most similar composition of the frontier.
    """
    rounding = _rounding(frontier, account, weights, ())
    found = rounding.nearest()
    if _distance(rounding, found) > FAR and not rounding.has_room():
        spares = _spares(frontier, account, weights)
        wide = _rounding(frontier, account, weights, spares)
        ranks = np.array([spares.index(name) + 1 if name in spares else 0 for name in wide.assets])
        if (shares := wide.nearest_with_room(SPARE_PENALTY * ranks / MOST_SPARES)) is not None:
            used = list(compress(wide.assets, wide.purchases(shares) > 1e-9))
            wider = _rounding(frontier, account, weights, used)
            if _distance(wider, other := wider.nearest()) <= _distance(rounding, found):
                rounding, found = wider, other
        elif found.shares is None:
            raise no_room(wide)
    if found.shares is None:
        raise too_small(rounding, account.deposit, is_proved=found.exact)
    return rounding, found


def _distance(rounding: Rounding, found: Rounded) -> float:
    return np.inf if found.shares is None else rounding.distance(found.shares)


def _rounding(
    frontier: Frontier, account: PricedAccount, weights: Mapping[str, float], spares: Collection[str]
) -> Rounding:
    mandate = frontier.mandate or Mandate()
    buyable = {*weights, *spares, *must_hold(mandate)}
    assets = [name for name in frontier.names if name in buyable or name in account.shares]
    if unpriced := [name for name in assets if name not in account.prices]:
        raise no_price(unpriced)
    x, held, prices, lots, costs = (
        np.array([value_of(values, name) for name in assets], float)
        for values in (weights, account.shares, account.prices, account.lots, mandate.cost)
    )
    rules = rules_of(mandate, assets, frontier.names, x > 0)
    may_buy = np.array([name in buyable for name in assets])
    rounding = Rounding(assets, x, held, prices, lots, costs, may_buy, account.cash, account.min_order, rules)
    small = held * prices * (held * prices < account.min_order) / rounding.capital
    if (kept := (small > 0) & ~_cannot_stay(small, x > 0, rules)).any():
        rule = Rule(f"min_order = {account.min_order:g}", "held", np.eye(len(assets))[kept], least=1.0)
        rounding = replace(rounding, rules=[*rules, rule])
    return rounding


def _cannot_stay(small: Floats, chosen: Bools, rules: Sequence[Rule]) -> Bools:
    """Of positions below ``min_order``, with these weights, those that the rules do not allow beside the chosen."""
    barred = np.zeros(len(small), bool)
    for rule in rules:
        if rule.on == "buy-ins":
            barred |= small < rule.least
        elif rule.on != "purchases":
            broken = rule.matrix @ (chosen | (small > 0) if rule.on == "held" else small) > rule.most
            barred |= rule.matrix[broken].any(axis=0) & ~chosen
    return barred


def _spares(frontier: Frontier, account: PricedAccount, weights: Mapping[str, float]) -> list[str]:
    """Other assets that may be bought, first those of the compositions that have most of the chosen weight."""
    similar = sorted(frontier.compositions, key=lambda assets: -round(sum(weights.get(a, 0) for a in assets), 9))
    barred = {*weights, *(frontier.mandate or Mandate()).exclude}
    ordered = dict.fromkeys(name for assets in (*similar, account.shares, frontier.names) for name in assets)
    return [name for name in ordered if name in account.prices and name not in barred][:MOST_SPARES]
