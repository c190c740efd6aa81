"""Which assets orders may trade, and the nearest orders among them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.mandate import Mandate, value_of
from gasrp_pymoo.model.orders import PricedAccount, no_price
from gasrp_pymoo.ordering.program import MARGIN, SLACK, Rounded, Rounding
from gasrp_pymoo.ordering.refusals import ALMOST, check_weights, conflict, no_room, too_small
from gasrp_pymoo.ordering.rules import Rule, must_hold, rules_of

FAR = 0.1
"""Orders at a greater distance than this are not the chosen portfolio any more."""

MOST_SPARES = 50
"""The further assets that are tried where the chosen ones leave no room within the limits."""

SPARE_PENALTY = 0.1
"""The last of them counts as this much further away than the first."""

FEW_LOTS = 300
"""Whole lots that meet a fixed weight exactly are sought only if the capital buys no more than this of any asset.
With many more, that search can take minutes."""


class Nearest(NamedTuple):
    """A program and its answer. ``pinned_by`` names the limits that leave the chosen assets no room, if any do."""

    rounding: Rounding
    found: Rounded
    pinned_by: str = ""

    @property
    def distance(self) -> float:
        """From the chosen weights; infinite if there are no orders."""
        return np.inf if self.found.shares is None else self.rounding.distance(self.found.shares)


def nearest_orders(frontier: Frontier, account: PricedAccount, weights: Mapping[str, float]) -> Nearest:
    """The nearest orders. Raises InputError if there are none, or if the weights themselves break the mandate."""
    rounding = _rounding(frontier, account, weights, ())
    check_weights(rounding)
    chosen, each = rounding.weights > 0, np.eye(len(rounding.assets))
    as_chosen = Rule("", "held", each, chosen.astype(float), (rounding.may_buy | rounding.kept).astype(float))

    def is_pinned(some: Rounding) -> bool:
        return not replace(some, rules=[*some.rules, as_chosen]).has_room()

    if is_pinned(rounding):
        return _without_room(frontier, account, weights, rounding)._replace(pinned_by=conflict(rounding, is_pinned))
    if (best := _solved(rounding)).found.shares is None:
        raise too_small(best.rounding, account.deposit, is_proved=best.found.exact)
    return best


def _solved(rounding: Rounding) -> Nearest:
    """Positions below ``min_order`` are sold if there is no other way."""
    if (found := rounding.nearest()).shares is None and rounding.kept.any():
        return _solved(replace(rounding, kept=np.zeros_like(rounding.kept)))
    return Nearest(rounding, found)


def _without_room(
    frontier: Frontier, account: PricedAccount, weights: Mapping[str, float], rounding: Rounding
) -> Nearest:
    """Where the chosen assets meet the limits only with exact weights, as five do under a cap of 20%.

    Whole lots may have those by chance. Otherwise an asset is dropped or kept, or a further one joins them. Failing
    that, very small lots come within ``ALMOST`` of the limits.
    """
    lots = (rounding.lots * rounding.prices)[rounding.may_buy] / rounding.capital
    tries = [_solved(rounding) if lots.min() * FEW_LOTS >= 1 else Nearest(rounding, rounding.plainly_rounded())]
    spares = _spares(frontier, account, weights)
    wide = _rounding(frontier, account, weights, spares)
    wide = replace(wide, kept=np.zeros_like(wide.kept))
    ranks = np.array([spares.index(name) + 1 if name in spares else 0 for name in wide.assets])
    if (shares := wide.nearest_with_room(SPARE_PENALTY * ranks / MOST_SPARES)) is not None:
        used = list(compress(wide.assets, wide.purchases(shares) > SLACK))
        tries.append(roomy := _solved(replace(_rounding(frontier, account, weights, used), margin=MARGIN)))
    if min(each.distance for each in tries) > FAR and lots.max() <= ALMOST:
        eased = _solved(replace(rounding, rules=[rule.widened(ALMOST) for rule in rounding.rules]))
        tries.append(Nearest(rounding, eased.found))
    if (best := min(tries, key=lambda each: each.distance)).found.shares is not None:
        return best
    if shares is None:
        raise no_room(wide, is_slice=frontier.run.score is not None)
    raise too_small(roomy.rounding, account.deposit, is_proved=roomy.found.exact)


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
    rules, may_buy = rules_of(mandate, assets), np.array([name in buyable for name in assets])
    small = held * prices * (held * prices < account.min_order) / account.capital
    kept = (small > 0) & ~_cannot_stay(small, may_buy, rules)
    return Rounding(assets, x, held, prices, lots, costs, may_buy, account.cash, account.min_order, rules, kept)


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
