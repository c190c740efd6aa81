"""What a frontier was found under, as plain values that are saved with it, and how a portfolio stands against that."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.model.attribution import Attribution, FactorModel, attribution_under, factor_model_of
from gasrp_pymoo.model.benchmark import moments_of
from gasrp_pymoo.model.constraints import EXPOSURE_KEYS, Exposure
from gasrp_pymoo.model.market.market import factors_of
from gasrp_pymoo.model.model import Model, benchmark_weights, label_groups_of, settings_of, universe_of
from gasrp_pymoo.model.settings import Subject, portfolio_values, ranges

Kind = Literal["count", "holding", "deviation", "weight", "exposure", "turnover"]

ByAsset = float | Mapping[str, float]
"""One number for all assets, or a mapping that leaves out those at zero."""

BINDS = 1e-6
"""A limit binds within this share of the size of its values, which is as near as STEP 2 comes to a bound."""

NO_TRADE = 1e-9
"""A change of weight up to this is rounding."""


@dataclass(frozen=True)
class Limit:
    """The range that a mandate allows one total of a portfolio. ``Mandate.limits`` has them all.

    Attributes:
        kind: ``"count"`` for a number of assets held, ``"weight"`` for the total weight of a group, ``"exposure"`` for
            a weighted average, or ``"turnover"`` for the sum of the purchases.
        name: the group's name or label, or the exposure's name. The count of the whole portfolio is "assets held".
        partition: for a group that a label makes, the kind of label, such as "sector"; otherwise None.
        min: the least total allowed, or None. Weights and turnover are fractions, and an exposure is in its values' own
            units. Ratios to the benchmark and deviations from it have been converted to plain totals.
        max: the greatest total allowed, or None. A sector with neither bound is listed only to be reported.
        benchmark: the benchmark's own total. It is None for a count, for turnover, and without a benchmark's weights.
        values: what each asset adds for a unit of weight, or to a count for being held: one number for all assets, or
            a mapping by asset that leaves out the zeros.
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
        """The range of ``values`` and 0, or 1 if all are 0. A distance from a bound is measured against it."""
        values = list(self.values.values()) if isinstance(self.values, Mapping) else [self.values]
        return max(0.0, *values) - min(0.0, *values) or 1.0


@dataclass(frozen=True)
class Reading:
    """How one portfolio stands against one limit. ``Mandate.limits_at`` and ``Mandate.sectors_at`` give these.

    Attributes:
        kind: that of the ``Limit``, or one of two more. ``"holding"`` is the weight of the asset that is nearest to its
            buy-in, or to its cap. ``"deviation"`` is the distance from the benchmark's weight of the asset that is
            nearest to its ``max_deviation``.
        name: that of the ``Limit``, or a description such as "largest holding".
        partition: for a group that a label makes, the kind of label, such as "sector"; otherwise None.
        value: the portfolio's total: a count, a fraction, or an average in the exposure's own units.
        min: the least value allowed, or None.
        max: the greatest value allowed, or None.
        benchmark: the benchmark's own total, or None.
        binds: whether the value is at ``min`` or ``max``, to within 1e-6 of the limit's ``spread``, or beyond them.
        breach: how far the value is outside its range, as a share of that ``spread``; 0 if the limit is met.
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
    """The change in one asset's weight. ``Mandate.trades_to`` gives these. All numbers are fractions of the portfolio.

    Attributes:
        asset: its name.
        current: its weight in the holdings.
        target: its weight afterwards.
        trade: the target less the current weight, so negative for a sale.
        cost: what the trade costs.
    """

    asset: str
    current: float
    target: float
    trade: float
    cost: float


@dataclass(frozen=True)
class Mandate:
    """The limits that a frontier's portfolios meet, and what its returns and risks mean.

    It is a frontier's ``mandate``, and is saved with it, so it needs neither the model nor its files. Its methods read
    any portfolio against those limits. To state limits, use ``Constraints``.

    The methods take ``weights`` as fractions by asset, spelt as in the market. Every asset of a mapping counts as held,
    as in a portfolio's ``weights``. A Series, such as ``Frontier.weights_at`` gives, is read without its zeros.

    Attributes:
        yearly: whether returns and risks are known to be for a year.
        relative: whether they are those of the portfolio less the benchmark: excess return and tracking error.
        benchmark_return: the benchmark's own expected return, as a fraction; None without a benchmark.
        benchmark_risk: the standard deviation of its return; None without a benchmark.
        limits: a ``Limit`` for the number of assets held, then those on the counts of groups, the weights of groups,
            exposures and turnover.
        min_weight: the buy-in, as a fraction: one number for all assets, or a mapping by asset without the zeros.
        max_weight: the cap, in the same forms.
        require: the names of the assets that every portfolio holds.
        exclude: the names of those that none holds, the assets that an exposure excludes for want of a value included.
        holdings: the current weights by asset, without the zeros; None without a ``Rebalance``. They sum to more than 1
            where a withdrawal or a debt must be paid.
        cost: the cost of each unit bought or sold, as a fraction, in the forms of ``min_weight``.
        max_deviation: how far each asset's weight may be from the benchmark's, in the same forms; or None.
        benchmark_weights: the benchmark's weights by asset, if ``max_deviation`` or the factor model needs them;
            otherwise None.
        factor_model: the market's ``FactorModel``, or None. It limits nothing, so comparing two mandates ignores it.

    Example:
        >>> import gasrp_pymoo as gp
        >>> market = gp.Market([0.04, 0.08], [[0.01, 0.0], [0.0, 0.04]], names=["A", "B"])
        >>> mandate = gp.efficient_frontier(gp.Model(market, gp.Constraints(max_weight=0.7))).mandate
        >>> [(each.name, each.value, each.binds) for each in mandate.limits_at({"A": 0.3, "B": 0.7})]
        [('assets held', 2.0, False), ('largest holding', 0.7, True)]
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
        """Read a portfolio against every limit.

        Args:
            weights: the portfolio, as fractions by asset.

        Returns:
            A ``Reading`` for the number of assets held; for the buy-in, the cap and ``max_deviation``, where they are
            set; and for each other of ``limits`` that has a bound. ``require`` and ``exclude`` have none.
        """
        weights = _held(weights)
        limited = [self._read(limit, weights) for limit in self.limits if (limit.min, limit.max) != (None, None)]
        return [*limited[:1], *self._nearest_to_bounds(weights), *self._deviation(weights), *limited[1:]]

    def sectors_at(self, weights: Mapping[str, float]) -> list[Reading]:
        """Total a portfolio's weight in each sector, or under any other label.

        Args:
            weights: the portfolio, as fractions by asset.

        Returns:
            A ``Reading`` for each label of every ``Group`` that was made with ``by``, whether it is limited or not.
        """
        sectors = (limit for limit in self.limits if limit.kind == "weight" and limit.partition is not None)
        return [self._read(limit, weights) for limit in sectors]

    def trades_to(self, weights: Mapping[str, float]) -> list[Trade]:
        """List the trades that turn the holdings into a portfolio.

        Args:
            weights: the portfolio, as fractions by asset.

        Returns:
            A ``Trade`` for each asset whose weight changes, from the largest purchase to the largest sale. The list is
            empty if ``holdings`` is None.
        """
        if self.holdings is None:
            return []
        trades, weights = [], _held(weights)
        for asset in {**self.holdings, **weights}:
            current, target = self.holdings.get(asset, 0.0), weights.get(asset, 0.0)
            if abs(change := target - current) > NO_TRADE:
                trades.append(Trade(asset, current, target, change, abs(change) * value_of(self.cost, asset)))
        return sorted(trades, key=lambda trade: -round(trade.trade, 9))

    def attribution_of(self, weights: Mapping[str, float]) -> Attribution:
        """Split a portfolio's risk by the factor model.

        Args:
            weights: the portfolio, as fractions by asset.

        Returns:
            Its ``Attribution``. That splits the tracking error if returns are relative to a benchmark with weights, and
            otherwise the portfolio's own risk.

        Raises:
            InputError: if the market has no factor model.
        """
        if self.factor_model is None:
            raise InputError('The market has no factor model; use Market.from_factors, or estimator="pca".')
        return attribution_under(self.factor_model, weights, self.benchmark_weights, self.relative)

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
    """A model's mandate, in the user's own units and names. It follows from the model's settings and benchmark."""
    universe, names, benchmark = universe_of(model), model.names, model.benchmark
    moments = None if benchmark is None else moments_of(benchmark)
    weights, own = benchmark_weights(model), portfolio_values(settings_of(model))
    factors = factors_of(model.market)
    needs_weights = "max_deviation" in own or factors is not None
    return Mandate(
        yearly=model.market.periods_per_year is not None,
        relative=benchmark is not None and benchmark.relative,
        benchmark_return=None if moments is None else float(moments.mean),
        benchmark_risk=None if moments is None else max(float(moments.variance), 0.0) ** 0.5,
        limits=tuple(_limits(model)),
        min_weight=_by_asset(own["min_weight"], names),
        max_weight=_by_asset(own["max_weight"], names),
        require=tuple(_nonzero(own["require"], names)),
        exclude=tuple(_nonzero(own["exclude"], names)),
        holdings=None if model.rebalance is None else _nonzero(universe.holdings, names),
        cost=_by_asset(universe.costs, names),
        max_deviation=_by_asset(own["max_deviation"], names) if "max_deviation" in own else None,
        benchmark_weights=_nonzero(weights, names) if weights is not None and needs_weights else None,
        factor_model=None if factors is None else factor_model_of(factors, names),
    )


def _limits(model: Model) -> Iterator[Limit]:
    names, settings = model.names, settings_of(model)
    values = portfolio_values(settings)
    most = float(values["max_assets"]) if "max_assets" in values else None
    yield Limit("count", "assets held", None, float(values["min_assets"]), most, None, 1.0)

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
    for subject in (*label_groups_of(model), *(each for each in totals if each not in exposures)):
        key = subject.partition, subject.name, subject.coefficients.tobytes()
        _, least, most = groups.get(key, (subject, -np.inf, np.inf))
        low, high = totals.get(subject, (-np.inf, np.inf))
        groups[key] = subject, max(least, low), min(most, high)
    yield from (limit("weight", *group) for group in groups.values())
    yield from (limit("exposure", subject, *ends) for subject, ends in totals.items() if subject in exposures)
    if "max_turnover" in values:
        yield Limit("turnover", "turnover", None, None, values["max_turnover"], None, 1.0)


def _held(weights: Mapping[str, float]) -> Mapping[str, float]:
    """The assets that count as held. Without a buy-in, one that a mapping lists may be held at a weight of 0."""
    return weights if isinstance(weights, Mapping) else {str(name): float(x) for name, x in weights.items() if x}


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
