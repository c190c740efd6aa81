"""What a frontier was found under, as plain values that are saved with it, and how a portfolio stands against that."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.model.attribution import Attribution, FactorModel
from gasrp_pymoo.model.benchmark import moments_of
from gasrp_pymoo.model.constraints import EXPOSURE_KEYS, Exposure
from gasrp_pymoo.model.market.market import factors_of
from gasrp_pymoo.model.model import Model, settings_of, universe_of
from gasrp_pymoo.model.settings import Subject, excluded_by, group_subjects, ranges

Kind = Literal["count", "holding", "deviation", "weight", "exposure", "turnover"]

ByAsset = float | Mapping[str, float]
"""One number for all assets, or a mapping that leaves out those at zero."""

BINDS = 1e-6
"""A limit binds within this share of the size of its values, which is as near as STEP 2 comes to a bound."""

NO_TRADE = 1e-9
"""A change of weight up to this is rounding."""


@dataclass(frozen=True)
class Limit:
    """A range for one total of a portfolio.

    Attributes:
        kind: "count" of assets held, "weight" of a group, "exposure" (a weighted average), or "turnover".
        name: of the group or the value.
        partition: for a group that a label makes, the kind of label, such as "sector".
        min: the least total allowed, or None. Ratios to the benchmark and deviations from it are worked in.
        max: the greatest, or None. A sector with neither is there only to be reported.
        benchmark: the benchmark's own total, if it has weights.
        values: what each asset adds for a unit of weight, or to a count for being held.
    """

    kind: Kind
    name: str
    partition: str | None
    min: float | None
    max: float | None
    benchmark: float | None
    values: ByAsset = field(repr=False)

    @cached_property
    def spread(self) -> float:
        """The size of the values, against which a distance from a bound is measured."""
        values = list(self.values.values()) if isinstance(self.values, Mapping) else [self.values]
        return max(0.0, *values) - min(0.0, *values) or 1.0


@dataclass(frozen=True)
class Reading:
    """A portfolio's ``value`` for one limit, and whether that ``binds``: whether the value is at ``min`` or ``max``.

    The other fields are those of the ``Limit``. The kind "holding" is the weight of the asset that is nearest to its
    buy-in, or to its cap, and "deviation" is the distance from the benchmark of the asset nearest to its limit on that.
    ``breach`` is how far the value is outside its range, as a share of the values' size.
    """

    kind: Kind
    name: str
    partition: str | None
    value: float
    min: float | None
    max: float | None
    benchmark: float | None
    binds: bool
    breach: float


@dataclass(frozen=True)
class Trade:
    """From the ``current`` weight of an asset to its ``target``. All are fractions of the portfolio; a sale is < 0."""

    asset: str
    current: float
    target: float
    trade: float
    cost: float


@dataclass(frozen=True)
class Mandate:
    """The limits that a frontier's portfolios meet, and what its returns and risks mean.

    Attributes:
        yearly: whether returns and risks are known to be for a year.
        relative: whether they are those of the portfolio less the benchmark: excess return and tracking error.
        benchmark_return: the benchmark's own expected return, if there is a benchmark.
        benchmark_risk: its standard deviation.
        limits: on counts, the weights of groups, exposures and turnover.
        min_weight: the buy-in: one number, or a mapping by asset without those at zero.
        max_weight: the cap, likewise.
        require: the assets that every portfolio holds.
        exclude: those that none holds.
        holdings: the current weights by asset, or None if nothing is rebalanced.
        cost: of each unit bought or sold, in the form of ``min_weight``.
        max_deviation: of each asset from the benchmark, in the same form, or None.
        benchmark_weights: by asset, where ``max_deviation`` or the factor model needs them.
        factor_model: the market's, if it has one. It limits nothing, so two mandates are equal whatever it is.
    """

    yearly: bool = False
    relative: bool = False
    benchmark_return: float | None = None
    benchmark_risk: float | None = None
    limits: tuple[Limit, ...] = ()
    min_weight: ByAsset = 0.0
    max_weight: ByAsset = 1.0
    require: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    holdings: Mapping[str, float] | None = None
    cost: ByAsset = 0.0
    max_deviation: ByAsset | None = None
    benchmark_weights: Mapping[str, float] | None = field(default=None, repr=False)
    factor_model: FactorModel | None = field(default=None, repr=False, compare=False)

    @property
    def net_of_costs(self) -> bool:
        """Whether the cost of trading is taken off every return."""
        return bool(self.cost)

    def limits_at(self, weights: Mapping[str, float]) -> list[Reading]:
        """Each limit with its value for ``weights``, which maps the assets held to their fractions."""
        limited = [self._read(limit, weights) for limit in self.limits if (limit.min, limit.max) != (None, None)]
        return [*limited[:1], *self._nearest_to_bounds(weights), *self._deviation(weights), *limited[1:]]

    def sectors_at(self, weights: Mapping[str, float]) -> list[Reading]:
        """The total of ``weights`` for each label of the groups that were made with ``by``, limited or not."""
        sectors = (limit for limit in self.limits if limit.kind == "weight" and limit.partition is not None)
        return [self._read(limit, weights) for limit in sectors]

    def trades_to(self, weights: Mapping[str, float]) -> list[Trade]:
        """The trades from the holdings to ``weights``, from the largest purchase to the largest sale."""
        if self.holdings is None:
            return []
        trades = []
        for asset in {**self.holdings, **weights}:
            current, target = self.holdings.get(asset, 0.0), weights.get(asset, 0.0)
            if abs(change := target - current) > NO_TRADE:
                trades.append(Trade(asset, current, target, change, abs(change) * value_of(self.cost, asset)))
        return sorted(trades, key=lambda trade: -round(trade.trade, 9))

    def attribution_of(self, weights: Mapping[str, float]) -> Attribution:
        """The exposures of ``weights`` to the ``factors``, and their ``factor_risk`` and ``specific_risk``.

        Those split the tracking error if returns are relative to a benchmark with weights, and else the plain risk.
        """
        if self.factor_model is None:
            raise InputError('The market has no factor model; use Market.from_factors, or estimator="pca".')
        return self.factor_model.attribution(weights, self.benchmark_weights, self.relative)

    def _read(self, limit: Limit, weights: Mapping[str, float]) -> Reading:
        if limit.kind == "count":
            return _reading(limit, sum(value_of(limit.values, asset) for asset in weights))
        if limit.kind == "turnover":
            return _reading(limit, sum(max(trade.trade, 0.0) for trade in self.trades_to(weights)))
        return _reading(limit, sum(value_of(limit.values, asset) * weight for asset, weight in weights.items()))

    def _nearest_to_bounds(self, weights: Mapping[str, float]) -> Iterator[Reading]:
        """Distances are rounded, so that of several assets at their bounds the first is shown."""
        if self.min_weight != 0:
            asset = min(weights, key=lambda asset: round(weights[asset] - value_of(self.min_weight, asset), 9))
            name = "holding nearest its buy-in" if isinstance(self.min_weight, Mapping) else "smallest holding"
            yield _reading(
                Limit("holding", name, None, value_of(self.min_weight, asset), None, None, 1), weights[asset]
            )
        if self.max_weight != 1:
            asset = min(weights, key=lambda asset: round(value_of(self.max_weight, asset) - weights[asset], 9))
            name = "holding nearest its cap" if isinstance(self.max_weight, Mapping) else "largest holding"
            yield _reading(
                Limit("holding", name, None, None, value_of(self.max_weight, asset), None, 1), weights[asset]
            )

    def _deviation(self, weights: Mapping[str, float]) -> Iterator[Reading]:
        """An asset that neither the portfolio nor the benchmark holds is at no distance, and is passed over."""
        if (most := self.max_deviation) is None:
            return
        benchmark = self.benchmark_weights or {}
        distances = {each: abs(weights.get(each, 0.0) - benchmark.get(each, 0.0)) for each in {**benchmark, **weights}}
        asset = min(distances, key=lambda asset: round(value_of(most, asset) - distances[asset], 9))
        name = "deviation nearest its limit" if isinstance(most, Mapping) else "largest deviation"
        yield _reading(Limit("deviation", name, None, None, value_of(most, asset), None, 1), distances[asset])


def has_cost_and_turnover(mandate: Mandate | None) -> bool:
    """Whether trading both costs something and is limited."""
    return mandate is not None and mandate.net_of_costs and any(each.kind == "turnover" for each in mandate.limits)


def with_score_limit(
    mandate: Mandate, scores: Mapping[str, float], level: float, lower_is_better: bool, benchmark: float | None
) -> Mandate:
    """The mandate of the same model with a limit on the score as its last exposure."""
    least, most = (None, level) if lower_is_better else (level, None)
    values = _by_asset(np.array(list(scores.values())), tuple(scores))
    limits = (*mandate.limits, Limit("exposure", "score", None, least, most, benchmark, values))
    return replace(mandate, limits=tuple(sorted(limits, key=lambda limit: limit.kind == "turnover")))


def model_with_score_limit(model: Model, mandate: Mandate) -> Model:
    """The model under the limit that ``with_score_limit`` gave a mandate, unless it has that limit already."""
    limit = next((each for each in reversed(mandate.limits) if each.kind == "exposure"), None)
    own_limits = stated_mandate(model).limits
    if limit is None or any(
        (own.values, own.min, own.max) == (limit.values, limit.min, limit.max) for own in own_limits
    ):
        return model
    scores = [value_of(limit.values, name) for name in model.names]
    exposures = (*model.constraints.exposures, Exposure(scores, min=limit.min, max=limit.max, name=limit.name))
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the model has given them already
        return replace(model, constraints=replace(model.constraints, exposures=exposures))


def stated_mandate(model: Model) -> Mandate:
    """A model's mandate, in the user's own units and names."""
    universe, names, benchmark = universe_of(model), model.names, model.benchmark
    moments = None if benchmark is None else moments_of(benchmark)
    weights = None if moments is None else moments.weights
    own = {setting.key: setting.value for setting in settings_of(model) if not setting.subjects}
    factors = factors_of(model.market)
    needs_weights = "max_deviation" in own or factors is not None
    return Mandate(
        yearly=model.market.periods_per_year is not None,
        relative=benchmark is not None and benchmark.relative,
        benchmark_return=None if moments is None else float(moments.mean),
        benchmark_risk=None if moments is None else max(float(moments.variance), 0.0) ** 0.5,
        limits=tuple(_limits(model, weights)),
        min_weight=_by_asset(own["min_weight"], names),
        max_weight=_by_asset(own["max_weight"], names),
        require=tuple(_nonzero(own["require"], names)),
        exclude=tuple(_nonzero(own["exclude"], names)),
        holdings=None if model.rebalance is None else _nonzero(universe.holdings, names),
        cost=_by_asset(universe.costs, names),
        max_deviation=_by_asset(own["max_deviation"], names) if "max_deviation" in own else None,
        benchmark_weights=_nonzero(weights, names) if weights is not None and needs_weights else None,
        factor_model=None if factors is None else FactorModel.of(factors, names),
    )


def _limits(model: Model, benchmark: Floats | None) -> Iterator[Limit]:
    constraints, names, settings = model.constraints, model.names, settings_of(model)
    most = None if constraints.max_assets is None else float(constraints.max_assets)
    yield Limit("count", "assets held", None, float(constraints.min_assets), most, None, 1.0)

    def limit(kind: Kind, subject: Subject, least: float, most: float) -> Limit:
        floor = float(least) if least > (-np.inf if kind == "exposure" else 0) else None
        ceiling = float(most) if most < np.inf else None
        own = None if kind == "count" else subject.benchmark
        return Limit(kind, subject.name, subject.partition, floor, ceiling, own, _by_asset(subject.coefficients, names))

    for subject, ends in ranges(settings, counts=True).items():
        yield limit("count", subject, *ends)
    totals = ranges(settings, counts=False)
    exposures = {each for setting in settings if setting.key in EXPOSURE_KEYS for each in setting.subjects}
    # Every label is listed, with a limit or without. Where two groups limit the same one, the tighter bounds count.
    groups: dict[tuple[str | None, str, bytes], tuple[Subject, float, float]] = {}
    excluded = excluded_by(constraints, names)
    labelled = [(number, group) for number, group in enumerate(constraints.groups, 1) if group.by is not None]
    labels = [each for number, group in labelled for each in group_subjects(group, number, names, benchmark, excluded)]
    for subject in (*labels, *(each for each in totals if each not in exposures)):
        key = subject.partition, subject.name, subject.coefficients.tobytes()
        _, least, most = groups.get(key, (subject, -np.inf, np.inf))
        low, high = totals.get(subject, (-np.inf, np.inf))
        groups[key] = subject, max(least, low), min(most, high)
    yield from (limit("weight", *group) for group in groups.values())
    yield from (limit("exposure", subject, *ends) for subject, ends in totals.items() if subject in exposures)
    if model.rebalance is not None and model.rebalance.max_turnover is not None:
        yield Limit("turnover", "turnover", None, None, model.rebalance.max_turnover, None, 1.0)


def _reading(limit: Limit, value: float) -> Reading:
    spread = limit.spread
    below = -np.inf if limit.min is None else (limit.min - value) / spread
    above = -np.inf if limit.max is None else (value - limit.max) / spread
    outside = max(below, above)
    described = limit.kind, limit.name, limit.partition
    return Reading(
        *described, float(value), limit.min, limit.max, limit.benchmark, outside >= -BINDS, max(outside, 0.0)
    )


def value_of(values: ByAsset, asset: str) -> float:
    """That of one asset."""
    return values if isinstance(values, (float, int)) else values.get(asset, 0.0)


def _by_asset(values: Floats, names: tuple[str, ...]) -> ByAsset:
    return _nonzero(values, names) if np.ptp(values) else float(values[0])


def _nonzero(values: Floats, names: tuple[str, ...]) -> dict[str, float]:
    return {names[i]: float(values[i]) for i in np.flatnonzero(values).tolist()}
