"""The crisp model CP of section 2.2: a market with hard constraints that can be met.

The functions below the class are the package's own way to a model's arrays and special compositions.
"""

import warnings
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.model.arrays import universe_from
from gasrp_pymoo.model.benchmark import Benchmark, excess_moments, moments_of, placed, with_remarks
from gasrp_pymoo.model.constraints import Constraints
from gasrp_pymoo.model.goal.goal import Goal, completed
from gasrp_pymoo.model.market.market import Market
from gasrp_pymoo.model.orders import Orders, PricedAccount, account_for, priced
from gasrp_pymoo.model.per_asset import fractions
from gasrp_pymoo.model.rebalance import Rebalance, holdings_of
from gasrp_pymoo.model.settings import (
    ResolvedConstraints,
    Setting,
    Subject,
    benchmark_average,
    portfolio_values,
    ranges,
    resolve,
)
from gasrp_pymoo.model.universe import COUNT, Universe, with_criterion
from gasrp_pymoo.model.values import check_kind

if TYPE_CHECKING:
    from gasrp_pymoo.frontier.feasibility.milp_cache import MilpCache

UNDECIDED = (
    "The time limit passed before it was known whether any portfolio meets the constraints, or they can only just be "
    "met. Weights that are fixed, or nearly so, make that hard to tell. Allow more time, or loosen the limits a little."
)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A market and its constraints, with a benchmark and the current holdings if there are any.

    Every return of a model is net of the costs of rebalancing, and return and risk are relative to the benchmark if
    that says so. The arguments are also its attributes, and it cannot be changed once it is made.

    Args:
        market: the ``Market``. An index that serves as the benchmark leaves it, so the attribute lacks that series.
        constraints: the ``Constraints`` that every portfolio must meet. The default is any long-only portfolio.
        benchmark: a ``Benchmark``, for limits that are relative to it, or for tracking it; none by default.
        rebalance: a ``Rebalance``: the portfolio already held, a limit on turnover, and costs; none by default.
        orders: ``Orders``, so that its portfolios can become orders in whole shares. Their deposit and their prices
            change the weights that are held. There are none by default.

    Raises:
        InputError: if a constraint does not fit the market, or no portfolio meets them all. The message then names a
            smallest set of limits that conflict, and the values that would do.

    Example:
        >>> import gasrp_pymoo as gp
        >>> market = gp.Market([0.05, 0.08, 0.11], np.diag([0.01, 0.03, 0.06]), names=["A", "B", "C"])
        >>> model = gp.Model(market, gp.Constraints(max_assets=2, min_weight=0.1))
        >>> model.is_feasible([[1, 1, 0], [1, 1, 1]]).tolist()
        [True, False]
    """

    market: Market
    constraints: Constraints = field(default_factory=Constraints)
    _: KW_ONLY
    benchmark: Benchmark | None = None
    rebalance: Rebalance | None = None
    orders: Orders | None = None
    _account: PricedAccount | None = field(default=None, init=False)
    if TYPE_CHECKING:
        _milp_cache: MilpCache = field(init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.market, Market) or not isinstance(self.constraints, Constraints):
            raise InputError("A Model takes a Market and Constraints: Model(Market(mean, covariance), Constraints()).")
        for key, kind in (("benchmark", Benchmark), ("rebalance", Rebalance), ("orders", Orders)):
            check_kind(getattr(self, key), kind, key)
        if self.benchmark is not None:
            benchmark, market = placed(self.benchmark, self.market)
            vars(self).update(benchmark=benchmark, market=market)
        notes = self._resolved.notes
        vars(self).update(zip(("benchmark", "market"), with_remarks(self.benchmark, self.market, notes), strict=True))
        self._price_account()
        self._check_bounds()
        self._check_feasible()
        self._warn_of_idle_counts()

    @property
    def names(self) -> tuple[str, ...]:
        """The assets, in the order of every array."""
        return self.market.names

    def is_feasible(self, y: Any) -> Any:
        """Test whether some weights on a set of assets meet all the constraints.

        Args:
            y: a composition, as 1 or True for each asset held, of shape (n,); or several, of shape (m, n).

        Returns:
            A bool for one composition, or an array of shape (m,) for several.

        Raises:
            InputError: if ``y`` does not have a number or a bool for each asset.
        """
        from gasrp_pymoo.frontier.qp.weights import feasible

        if (held := np.asarray(y)).shape[-1:] != (len(self.names),) or held.dtype.kind in "SU":
            raise InputError(
                f"y is no composition of {len(self.names)} assets; give 1 or 0 for each, in the order of model.names."
            )
        return feasible(self._universe, np.asarray(held, dtype=bool))

    def _price_account(self) -> None:
        if (account := account_for(self.rebalance, self.orders)) is not None:
            vars(self)["_account"], doubts = priced(account, self.orders, self.market)
            for text in doubts:
                warnings.warn(text, InputWarning, stacklevel=4)

    def _check_bounds(self) -> None:
        own = portfolio_values(self._settings)
        lower, upper = own["min_weight"], own["max_weight"]
        if (crossed := ~own["exclude"] & (upper > 0) & (lower > upper)).any():
            i = crossed.argmax()
            raise InputError(
                f"min_weight of {self.names[i]} is {lower[i]:g}, above its max_weight of {upper[i]:g}; "
                "lower one, raise the other, or exclude the asset."
            )

    def _check_feasible(self) -> None:
        from gasrp_pymoo.frontier.feasibility import conflicts, milp, milp_cache, repair

        universe = self._universe
        y, exact = (guess, True) if (guess := repair.guessed(universe)) is not None else milp.any_composition(universe)
        if y is None:
            build = partial(universe_from, universe.mean, universe.covariance, universe.holdings, universe.costs)
            raise InputError(conflicts.conflict(build, self._settings, self.names) if exact else UNDECIDED)
        object.__setattr__(self, "_milp_cache", milp_cache.MilpCache(y))

    def _warn_of_idle_counts(self) -> None:
        universe = self._universe
        counted = universe.required | (universe.least[COUNT] > 1)
        for subject, (least, _) in ranges(self._settings, counts=True).items():
            counted = counted | ((subject.coefficients > 0) & (least > 0))
        if (universe.lower[universe.allowed & counted] == 0).any():
            warnings.warn(
                "With a min_weight of 0 an asset counts as held even when it has no weight, so min_assets and "
                "require may have no effect. Set min_weight above 0.",
                InputWarning,
                stacklevel=4,
            )

    @cached_property
    def _resolved(self) -> ResolvedConstraints:
        max_turnover = None if self.rebalance is None else self.rebalance.max_turnover
        return resolve(self.constraints, self.names, benchmark_weights(self), max_turnover)

    @property
    def _settings(self) -> list[Setting]:
        return self._resolved.settings

    @cached_property
    def _universe(self) -> Universe:
        if self.benchmark is not None and self.benchmark.relative:
            mean, covariance = excess_moments(moments_of(self.benchmark))
        else:
            mean, covariance = self.market.mean, np.array(self.market.covariance, order="C")
        holdings = costs = np.zeros(len(mean))
        if self.rebalance is not None:
            holdings = self._account.weights(self.names) if self._account else holdings_of(self.rebalance, self.names)
            costs = fractions(self.rebalance.cost, self.names, "cost")
        return universe_from(mean - costs @ holdings, covariance, holdings, costs, self._settings)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_universe", "_resolved")}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Model":
        return self

    def __repr__(self) -> str:
        limits, n = self.constraints, len(self.names)
        return f"<Model: {limits.min_assets} to {min(limits.max_assets or n, n)} of {n} assets>"


def universe_of(model: Model) -> Universe:
    """The model as the plain arrays that the numerical code works on. They are built once, and must not be changed."""
    return model._universe


def settings_of(model: Model) -> list[Setting]:
    """The model's constraints, as one setting for each number that the user gave."""
    return model._settings


def label_groups_of(model: Model) -> list[Subject]:
    """A group for each label of the model's constraints, such as each sector, whether it is limited or not."""
    return model._resolved.label_groups


def benchmark_weights(model: Model) -> Floats | None:
    """The weights of the model's benchmark, which sum to 1; None without a benchmark, or for an index."""
    return None if model.benchmark is None else moments_of(model.benchmark).weights


def priced_account(model: Model) -> PricedAccount | None:
    """The account that the model trades, unless its holdings are only weights."""
    return model._account


def scores_in(model: Model, goal: Goal) -> Floats:
    """A goal's score of each of a model's assets. One that is excluded needs none, and then has the worst."""
    return completed(goal, model.names, _excluded(model)).scores_for(model.names)


def degrees_in(model: Model, goal: Goal) -> Floats:
    """The responsibility degrees of :func:`scores_in`."""
    return replace(goal, scores=scores_in(model, goal)).degrees_for(model.names)


def benchmark_score(model: Model, goal: Goal) -> float | None:
    """The benchmark's score, over the part of it that has one; None without weights."""
    if (weights := benchmark_weights(model)) is None:
        return None
    excluded = _excluded(model)
    scored = ~(excluded & np.isin(model.names, list(completed(goal, model.names, excluded)._unscored)))
    return benchmark_average(scores_in(model, goal), scored, weights)[0] if weights[scored].any() else None


def _excluded(model: Model) -> Bools:
    return np.asarray(portfolio_values(model._settings)["exclude"])


def inputs_of(model: Model) -> tuple[Path, ...]:
    """The files that a model's case was read from, the case file among them, as absolute paths."""
    return model.market._inputs


def top_composition(model: Model) -> Bools:
    """The feasible composition with the greatest return, or the best found in time. It must not be changed."""
    return best_for(model)[0]


def best_for(model: Model, values: Floats | None = None) -> tuple[Bools, bool]:
    """The feasible composition with the greatest ``values @ x``, or else net return, and whether that was proved."""
    return model._milp_cache.best(model._universe if values is None else with_criterion(model._universe, values))


def sample_composition(model: Model, number: int) -> Bools:
    """One of a few random feasible compositions, chosen by any whole number. It must not be changed."""
    return model._milp_cache.sample(model._universe, number)


def checked_model(model: object) -> Model:
    """``model``, once it is seen to be one."""
    if not isinstance(model, Model):
        raise InputError(
            f"Expected a Model, not {type(model).__name__}. Pass case.model, or Model(market, constraints)."
        )
    return model
