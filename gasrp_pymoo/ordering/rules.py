"""A mandate as linear rules on some assets. Each has a name for the messages that cite it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.mandate import ByAsset, Limit, Mandate, value_of
from gasrp_pymoo.model.settings import exceeds_deviation

On = Literal["weights", "buy-ins", "held", "purchases"]


class Rule(NamedTuple):
    """``least <= matrix @ z <= most``, where z has a value for each asset.

    Attributes:
        on: what z is: the "weights" of what is invested, whether an asset is "held", or the "purchases" as shares of
            the capital. "buy-ins" is a rule on weights with a row for each asset, which holds only if that is held.
    """

    name: str
    on: On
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

    def widened(self, slack: float) -> "Rule":
        """The rule with each bound on weights moved outwards."""
        return self if self.on == "held" else self._replace(least=self.least - slack, most=self.most + slack)


def rules_of(mandate: Mandate, assets: Sequence[str]) -> list[Rule]:
    """The rules for a portfolio of some ``assets``, which include all that it must hold."""

    def by_asset(values: ByAsset) -> Floats:
        return np.array([value_of(values, name) for name in assets], float)

    each, lower, upper = np.eye(len(assets)), by_asset(mandate.min_weight), by_asset(mandate.max_weight)
    rules = [
        Rule(_with_value("min_weight", mandate.min_weight), "buy-ins", each, least=lower),
        Rule(_with_value("max_weight", mandate.max_weight), "weights", each[upper < 1], most=upper[upper < 1]),
        Rule("require", "held", each[np.isin(assets, mandate.require)], least=1.0),
        Rule("exclude", "held", each[np.isin(assets, mandate.exclude)], most=0.0),
    ]
    if mandate.max_deviation is not None:
        index, most = by_asset(mandate.benchmark_weights or {}), by_asset(mandate.max_deviation)
        name = _with_value("max_deviation", mandate.max_deviation)
        rules.append(Rule(name, "weights", each, index - most, index + most))
    for limit in mandate.limits:
        rules += _of_limit(limit, by_asset(limit.values))
    return [rule for rule in rules if len(rule.matrix)]


def must_hold(mandate: Mandate) -> set[str]:
    """The assets that are required, or of which the benchmark has more than ``max_deviation``."""
    most, index = mandate.max_deviation, mandate.benchmark_weights or {}
    large = [] if most is None else [name for name, x in index.items() if exceeds_deviation(x, value_of(most, name))]
    return {*large, *mandate.require}


def _of_limit(limit: Limit, row: Floats) -> Iterator[Rule]:
    """A rule for each end. As weights sum to 1, a limit on them can be given coefficients from 0 to 1."""
    on: On = "held" if limit.kind == "count" else "purchases" if limit.kind == "turnover" else "weights"
    origin, spread = (row.min(), np.ptp(row) or limit.spread) if on == "weights" else (0.0, 1.0)
    scaled = (row[None] - origin) / spread
    if limit.min is not None:
        yield Rule(_described(limit, "min"), on, scaled, least=(limit.min - origin) / spread)
    if limit.max is not None:
        yield Rule(_described(limit, "max"), on, scaled, most=(limit.max - origin) / spread)


def _described(limit: Limit, end: str) -> str:
    """One end of a limit, in words. A weight or an exposure names no key, as its bound may follow from a benchmark."""
    value, whose = f"{getattr(limit, end):.6g}", limit.name + (f" of {limit.partition}" if limit.partition else "")
    if limit.kind == "turnover":
        return f"max_turnover = {value}"
    if limit.kind == "count":
        return f"{end}_assets = {value}" + f" for {whose}" * (limit.name != "assets held")
    bound = f"at {'least' if end == 'min' else 'most'} {value}"
    return f"a weight of {bound} in {whose}" if limit.kind == "weight" else f"{whose} of {bound}"


def _with_value(key: str, value: ByAsset) -> str:
    return f"each asset's {key}" if isinstance(value, Mapping) else f"{key} = {value:.6g}"
