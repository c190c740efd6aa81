"""A mandate as linear rules on some assets. Each has the name by which a message blames it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.frontier.mandate import ByAsset, Limit, Mandate, value_of
from gasrp_pymoo.model.mandate import SAME_WEIGHT


class Rule(NamedTuple):
    """``least <= matrix @ z <= most``, where z has a value for each asset.

    Attributes:
        on: what z is: the "weights" of what is invested, whether an asset is "held", or the "purchases" as shares of
            the capital. "buy-ins" is a rule on weights with a row for each asset, which holds only if that is held.
    """

    name: str
    on: Literal["weights", "buy-ins", "held", "purchases"]
    matrix: Floats
    least: Floats | float = -np.inf
    most: Floats | float = np.inf

    def excess(self, weights: Floats, purchases: Floats) -> Floats:
        """By how much a portfolio is outside each row; not above 0 where it is inside."""
        totals = self.matrix @ {"held": np.sign(weights), "purchases": purchases}.get(self.on, weights)
        outside = np.maximum(self.least - totals, totals - self.most)
        return outside * (weights > 0) if self.on == "buy-ins" else outside

    def narrowed(self, share: float) -> "Rule":
        """The rule with each bound on weights moved inwards, by a share of its distance from the nearer extreme.

        So a bound at an extreme stays, as that of a sector which may not be held: whole lots can meet it exactly.
        """
        if self.on == "held" or not share:
            return self
        low, high = (0.0, 1.0) if self.on != "weights" else (self.matrix.min(axis=1), self.matrix.max(axis=1))
        up, down = (share * np.minimum(end - low, high - end).clip(0) for end in (self.least, self.most))
        return self._replace(least=self.least + up, most=self.most - down)


def rules_of(mandate: Mandate, assets: Sequence[str], every: Sequence[str], chosen: Bools) -> list[Rule]:
    """The rules for a portfolio of some ``assets`` among ``every`` one, which include all that it must hold.

    The model counts an asset without a buy-in as held even when it has no weight. Orders cannot do so, and keep as
    many of such assets as are ``chosen``.
    """

    def by_asset(values: ByAsset) -> Floats:
        return np.array([value_of(values, name) for name in assets], float)

    each, lower, upper = np.eye(len(assets)), by_asset(mandate.min_weight), by_asset(mandate.max_weight)
    weightless = {name for name in every if not value_of(mandate.min_weight, name)}
    weightless -= {*mandate.exclude, *np.array(assets, object)[chosen]}
    required = [name in mandate.require and name not in weightless for name in assets]
    rules = [
        Rule(_with_value("min_weight", mandate.min_weight), "buy-ins", each, least=lower),
        Rule(_with_value("max_weight", mandate.max_weight), "weights", each[upper < 1], most=upper[upper < 1]),
        Rule("require", "held", each[required], least=1.0),
        Rule("exclude", "held", each[np.isin(assets, mandate.exclude)], most=0.0),
    ]
    if mandate.max_deviation is not None:
        index, most = by_asset(mandate.benchmark_weights or {}), by_asset(mandate.max_deviation)
        name = _with_value("max_deviation", mandate.max_deviation)
        rules.append(Rule(name, "weights", each, index - most, index + most))
    for limit in mandate.limits:
        row = by_asset(limit.values)
        if limit.kind == "count" and limit.min is not None:
            idle = sum(value_of(limit.values, name) for name in weightless)
            least = max(min(limit.min, float(row @ chosen)), limit.min - idle)
            rules.append(Rule(_described(limit, "min"), "held", row[None], least=least))
        rules += _of_limit(limit, row)
    return [rule for rule in rules if len(rule.matrix)]


def must_hold(mandate: Mandate) -> set[str]:
    """The assets that are required with a buy-in, or of which the benchmark has more than ``max_deviation``."""
    most, index = mandate.max_deviation, mandate.benchmark_weights or {}
    large = [] if most is None else [name for name, x in index.items() if x > value_of(most, name) + SAME_WEIGHT]
    return {*large, *(name for name in mandate.require if value_of(mandate.min_weight, name))}


def _of_limit(limit: Limit, row: Floats) -> Iterator[Rule]:
    """All but the floor of a count. As weights sum to 1, an exposure can be given coefficients from 0 to 1."""
    if limit.kind == "count" or limit.kind == "turnover":
        if limit.max is not None:
            yield Rule(
                _described(limit, "max"), "held" if limit.kind == "count" else "purchases", row[None], most=limit.max
            )
        return
    origin, spread = row.min(), np.ptp(row) or limit.spread
    scaled = (row[None] - origin) / spread
    if limit.min is not None:
        yield Rule(_described(limit, "min"), "weights", scaled, least=(limit.min - origin) / spread)
    if limit.max is not None:
        yield Rule(_described(limit, "max"), "weights", scaled, most=(limit.max - origin) / spread)


def _described(limit: Limit, end: str) -> str:
    """One end of a limit, as in "max_weight = 0.35 for Energy of sector"."""
    key = {"count": "_assets", "weight": "_weight", "turnover": "_turnover"}.get(limit.kind, "")
    whose = f" for {limit.name}" + (f" of {limit.partition}" if limit.partition else "")
    is_of_all = limit.kind == "turnover" or (limit.kind, limit.name) == ("count", "assets held")
    return f"{end}{key} = {getattr(limit, end):.6g}{'' if is_of_all else whose}"


def _with_value(key: str, value: ByAsset) -> str:
    return f"each asset's {key}" if isinstance(value, Mapping) else f"{key} = {value:.6g}"
