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
from gasrp_pymoo.ordering.refusals import ALLOWED_MISS, check_weights, conflict, no_room, too_small
from gasrp_pymoo.ordering.rules import Rule, must_hold, rules_of

FAR_DISTANCE = 0.1
"""Orders at a greater distance than this are not the chosen portfolio any more."""

MOST_EXTRA_ASSETS = 50
"""The most assets that are tried besides the chosen ones, where those leave no room within the limits."""

EXTRA_PENALTY = 0.1
"""Each unit held of the last of them adds this much to the distance, and of an earlier one proportionally less."""

FEW_LOTS = 300
"""Whole lots that meet a fixed weight exactly are sought only if the capital buys no more than this of any asset.
With many more, that search can take minutes."""


class Nearest(NamedTuple):
    """A program and its answer. ``tight_limits`` names the limits that leave the chosen assets no room, if any do."""

    rounding: Rounding
    found: Rounded
    tight_limits: str = ""

    @property
    def distance(self) -> float:
        """The distance from the chosen weights; infinite if there are no orders."""
        return np.inf if self.found.shares is None else self.rounding.distance(self.found.shares)


def nearest_orders(frontier: Frontier, account: PricedAccount, weights: Mapping[str, float]) -> Nearest:
    """The nearest orders. Raises InputError if there are none, or if the weights themselves break the mandate."""
    rounding = _rounding(frontier, account, weights, ())
    check_weights(rounding)
    chosen, each = rounding.weights > 0, np.eye(len(rounding.assets))
    as_chosen = Rule("", "held", each, chosen.astype(float), (rounding.may_buy | rounding.must_keep).astype(float))

    def lacks_room(some: Rounding) -> bool:
        return not replace(some, rules=[*some.rules, as_chosen]).has_room()

    if lacks_room(rounding):
        return _without_room(frontier, account, weights, rounding)._replace(tight_limits=conflict(rounding, lacks_room))
    if (best := _solve(rounding)).found.shares is None:
        raise too_small(best.rounding, account.deposit, is_proved=best.found.is_proved)
    return best


def _solve(rounding: Rounding) -> Nearest:
    """The nearest orders. Positions below ``min_order`` are sold only if there are none without that."""
    if (found := rounding.nearest()).shares is None and rounding.must_keep.any():
        return _solve(replace(rounding, must_keep=np.zeros_like(rounding.must_keep)))
    return Nearest(rounding, found)


def _without_room(
    frontier: Frontier, account: PricedAccount, weights: Mapping[str, float], rounding: Rounding
) -> Nearest:
    """The orders where the chosen assets meet the limits only with exact weights, as five do under a cap of 20%.

    Whole lots may have those by chance. Otherwise an asset is dropped or kept, or a further one joins them. Failing
    that, very small lots come within ``ALLOWED_MISS`` of the limits.
    """
    lots = (rounding.lots * rounding.prices)[rounding.may_buy] / rounding.capital
    tries = [_solve(rounding) if lots.min() * FEW_LOTS >= 1 else Nearest(rounding, rounding.naively_rounded())]
    extras = _extra_assets(frontier, account, weights)
    wide = _rounding(frontier, account, weights, extras)
    wide = replace(wide, must_keep=np.zeros_like(wide.must_keep))
    ranks = np.array([extras.index(name) + 1 if name in extras else 0 for name in wide.assets])
    if (shares := wide.nearest_with_room(EXTRA_PENALTY * ranks / MOST_EXTRA_ASSETS)) is not None:
        used = list(compress(wide.assets, wide.purchases(shares) > SLACK))
        tries.append(with_room := _solve(replace(_rounding(frontier, account, weights, used), margin=MARGIN)))
    if min(each.distance for each in tries) > FAR_DISTANCE and lots.max() <= ALLOWED_MISS:
        eased = _solve(replace(rounding, rules=[rule.widened(ALLOWED_MISS) for rule in rounding.rules]))
        tries.append(Nearest(rounding, eased.found))
    if (best := min(tries, key=lambda each: each.distance)).found.shares is not None:
        return best
    if shares is None:
        raise no_room(wide, is_slice=frontier.run.score is not None)
    raise too_small(with_room.rounding, account.deposit, is_proved=with_room.found.is_proved)


def _rounding(
    frontier: Frontier, account: PricedAccount, weights: Mapping[str, float], extras: Collection[str]
) -> Rounding:
    """The problem on the assets that are held, chosen or required, and on these ``extras``."""
    mandate = frontier.mandate or Mandate()
    buyable = {*weights, *extras, *must_hold(mandate)}
    assets = [name for name in frontier.names if name in buyable or name in account.shares]
    if unpriced := [name for name in assets if name not in account.prices]:
        raise no_price(unpriced)
    x, held, prices, lots, costs = (
        np.array([value_of(values, name) for name in assets], float)
        for values in (weights, account.shares, account.prices, account.lots, mandate.cost)
    )
    rules, may_buy = rules_of(mandate, assets), np.array([name in buyable for name in assets])
    small = held * prices * (held * prices < account.min_order) / account.capital
    must_keep = (small > 0) & ~_cannot_stay(small, may_buy, rules)
    return Rounding(assets, x, held, prices, lots, costs, may_buy, account.cash, account.min_order, rules, must_keep)


def _cannot_stay(small: Floats, chosen: Bools, rules: Sequence[Rule]) -> Bools:
    """The positions below ``min_order`` that the rules do not allow beside the chosen. ``small`` has their weights."""
    ruled_out = np.zeros(len(small), bool)
    for rule in rules:
        if rule.on == "buy-ins":
            ruled_out |= small < rule.least
        elif rule.on != "purchases":
            broken = rule.matrix @ (chosen | (small > 0) if rule.on == "held" else small) > rule.most
            ruled_out |= rule.matrix[broken].any(axis=0) & ~chosen
    return ruled_out


def _extra_assets(frontier: Frontier, account: PricedAccount, weights: Mapping[str, float]) -> list[str]:
    """Other assets that may be bought, first those of the compositions that have most of the chosen weight."""
    similar = sorted(frontier.compositions, key=lambda assets: -round(sum(weights.get(a, 0) for a in assets), 9))
    ruled_out = {*weights, *(frontier.mandate or Mandate()).exclude}
    ordered = dict.fromkeys(name for assets in (*similar, account.shares, frontier.names) for name in assets)
    return [name for name in ordered if name in account.prices and name not in ruled_out][:MOST_EXTRA_ASSETS]
