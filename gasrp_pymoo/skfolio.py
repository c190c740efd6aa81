"""This optimiser as an estimator of skfolio, for its cross-validation, its grid search and its priors."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.backtesting.account import turnover_limit
from gasrp_pymoo.backtesting.choosing import portfolios_at_target
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.model.benchmark import Benchmark
from gasrp_pymoo.model.constraints import Constraints
from gasrp_pymoo.model.dated.case import CaseInTime
from gasrp_pymoo.model.dated.market_data import MarketData
from gasrp_pymoo.model.dated.statement import PythonParts
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.market import Market
from gasrp_pymoo.model.market.market import part_of
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.rebalance import Rebalance
from gasrp_pymoo.model.selection import Selection
from gasrp_pymoo.model.values import check_kind, fraction, positions

try:
    from skfolio.optimization import BaseOptimization
    from skfolio.prior import BasePrior, EmpiricalPrior, ReturnDistribution
    from skfolio.utils.tools import check_estimator
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError("This module needs skfolio. Install it with: pip install 'gasrp-pymoo[skfolio]'") from error

__all__ = ["GASRP"]

_OWN_LIMITS = ("min_assets", "max_assets", "min_weight", "max_weight", "max_deviation")
_KINDS = {"preferences": Preferences, "goal": Goal, "constraints": Constraints, "benchmark": Benchmark}
_PER_ASSET = ("previous_weights", "transaction_costs")


class GASRP(BaseOptimization):
    """The efficient portfolio at a target under limits on the count, or with a goal the responsible one near it.

    As everywhere in skfolio, returns, risks and costs are per period of ``X``. The columns of ``X`` name the assets;
    those of an array are "1" to "n". Any setting may also name assets that a DataFrame lacks, as it does behind a
    pre-selection; what is said of those does not apply. A ``require`` or a floor that falls away so gets a warning.

    Args:
        position: the target, from 0 for the frontier's least return to 1 for its greatest. Without it the target is
            ``preferences``, or else 0.
        preferences: the ``Preferences``, per period. With a position, only their tolerances count.
        goal: a ``Goal``, with a score for every asset that may be held. The weights are then the best of STEP 2.
        goal_weight: takes the place of the goal's own weight w, so that a grid can search it.
        constraints: the ``Constraints``, with any groups and exposures; any long-only portfolio by default.
        min_assets: the least number of assets held. Like the next three and ``max_deviation``, it takes the place of
            the same argument of ``constraints``, so that a grid can search it.
        max_assets: the greatest number of assets held.
        min_weight: the least weight of an asset that is held. It is a buy-in, unlike skfolio's ``min_weights``.
        max_weight: the greatest weight of an asset.
        benchmark: a ``Benchmark`` with weights. If the fit leaves out some members, the rest are scaled up, with a
            warning.
        transaction_costs: the cost of each unit traded, as a fraction: a number, or any form of ``previous_weights``; 0
            by default. skfolio takes them off the return of every period, so divide a one-off cost by the number of
            periods for which a portfolio is held.
        max_turnover: the greatest sum of the purchases; no limit by default. It is raised, with a warning, where
            there is more than that to invest. skfolio's own optimisers apply the limit of this name to each asset.
        prior_estimator: one of skfolio's priors, which gives the mean and the covariance; by default the sample's.
        algorithm: the algorithm of STEP 1, as for ``efficient_frontier``; "hybrid" by default.
        tracer: "cvxopt", the default, or "compiled", as for ``efficient_frontier``.
        seed: the seed of the search; 1 by default. The same seed gives the same weights.
        evaluations: the search's budget in compositions traced, in place of the algorithm's own rule.
        portfolio_params: skfolio's own, for the ``Portfolio`` that ``predict`` gives.
        fallback: skfolio's own: what to use if ``fit`` fails, as when nothing is feasible or reaches the box.
        previous_weights: the holdings: an array, a dict or Series by asset, in which one that is not named has 0,
            ``{"default": x, "assets": {name: y}}``, or an ``Account`` with prices. A holding that the fit leaves out
            counts as sold, and a default covers only the assets that the fit sees. Without any, the portfolio starts
            from cash. A walk forward sets them for each fold.
        raise_on_failure: skfolio's own: False makes a failure a warning, with ``weights_`` of None.
        max_deviation: how far each asset's weight may be from the benchmark's. It needs a benchmark.

    Attributes:
        weights_: the chosen weights, of shape (n,) in the order of the columns.
        model_: the ``Model`` that was solved.
        prior_estimator_: the fitted prior.
        investable_mask_: which columns the prior has an estimate for; None if all.
        absent_: the names in the settings that ``X`` lacks. A misspelt one is found here.

    Example:
        >>> returns = np.random.default_rng(1).normal(0.001, 0.01, (60, 6))
        >>> int((GASRP(max_assets=2, min_weight=0.1).fit(returns).weights_ > 0).sum())
        2
    """

    def __init__(
        self,
        position: float | None = None,
        *,
        preferences: Preferences | None = None,
        goal: Goal | None = None,
        goal_weight: float | None = None,
        constraints: Constraints | None = None,
        min_assets: int | None = None,
        max_assets: int | None = None,
        min_weight: Any = None,
        max_weight: Any = None,
        benchmark: Benchmark | None = None,
        transaction_costs: Any = 0.0,
        max_turnover: float | None = None,
        prior_estimator: Any = None,
        algorithm: Any = "hybrid",
        tracer: str = "cvxopt",
        seed: int = 1,
        evaluations: int | None = None,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        previous_weights: Any = None,
        raise_on_failure: bool = True,
        max_deviation: Any = None,
    ) -> None:
        super().__init__(
            portfolio_params=portfolio_params,
            fallback=fallback,
            previous_weights=previous_weights,
            raise_on_failure=raise_on_failure,
        )
        self.position, self.preferences, self.goal, self.goal_weight = position, preferences, goal, goal_weight
        self.constraints, self.benchmark, self.prior_estimator = constraints, benchmark, prior_estimator
        self.min_assets, self.max_assets = min_assets, max_assets
        self.min_weight, self.max_weight, self.max_deviation = min_weight, max_weight, max_deviation
        self.transaction_costs, self.max_turnover = transaction_costs, max_turnover
        self.algorithm, self.tracer, self.seed, self.evaluations = algorithm, tracer, seed, evaluations

    def get_metadata_routing(self) -> Any:
        """scikit-learn's router, which hands the further arguments of ``fit`` to the prior."""
        to_fit = MethodMapping().add(caller="fit", callee="fit")
        return MetadataRouter(owner=type(self).__name__).add(
            prior_estimator=self.prior_estimator, method_mapping=to_fit
        )

    def fit(self, X: Any, y: Any = None, **fit_params: Any) -> "GASRP":
        """Choose the weights.

        Args:
            X: simple returns, shape (periods, assets). An asset for which the prior has no estimate gets no weight.
            y: for the prior, if it takes any.
            **fit_params: for the prior too, such as the returns of factors.

        Returns:
            The estimator itself.

        Raises:
            InputError: if a setting is wrong, no portfolio is feasible, or none reaches the box of the preferences.
        """
        for key, kind in _KINDS.items():
            check_kind(getattr(self, key), kind, key)
        routed = process_routing(self, "fit", **fit_params)
        validate_data(self, X, skip_check_array=True)
        step1 = Step1(self.algorithm, self.tracer, self.seed, evaluations=self.evaluations)
        position = 0 if self.position is None and self.preferences is None else self.position
        position = None if position is None else fraction(position, "position")
        self.prior_estimator_ = check_estimator(self.prior_estimator, default=EmpiricalPrior(), check_type=BasePrior)
        prior = self.prior_estimator_.fit(X, y, **routed.prior_estimator.fit).return_distribution_
        self.investable_mask_, all_names = prior.investable_mask, _names_of(X)
        usable = np.ones(len(all_names), dtype=bool) if self.investable_mask_ is None else self.investable_mask_
        names = list(compress(all_names, usable))
        market = Market(prior.mu[usable], prior.covariance[np.ix_(usable, usable)], names=names)
        selection = Selection(all_names, names, named=hasattr(X, "columns"))
        limits = {key: getattr(self, key) for key in _OWN_LIMITS if getattr(self, key) is not None}
        parts = PythonParts(
            selection.constraints(replace(self.constraints or Constraints(), **limits)),
            benchmark=self._benchmark(selection),
            rebalance=self._rebalance(selection, usable),
            goal=self._goal(selection),
        )
        in_time = CaseInTime.of_parts(MarketData(names, names, of_moments=partial(part_of, market)), parts)
        case, self.absent_ = in_time.as_of(), list(selection.absent)
        self.model_ = in_time.model(case)
        selection.warn_of_misspellings()
        choices = portfolios_at_target(self.model_, case.goal, position, self.preferences, step1)
        choice = choices.get("responsible", choices["efficient"])
        if choice.reason:
            raise InputError(f"{choice.reason} Give preferences per period, or a position, or set a fallback.")
        self.weights_ = np.zeros(len(all_names))
        self.weights_[positions(case.names, all_names, "X")] = choice.weights
        return self

    def _goal(self, selection: Selection) -> Goal | None:
        if self.goal is None:
            if self.goal_weight is not None:
                raise InputError("goal_weight needs a goal; give Goal(scores), or leave goal_weight out.")
            return None
        weight = self.goal.weight if self.goal_weight is None else self.goal_weight
        return replace(self.goal, scores=selection.values(self.goal.scores, "scores"), weight=weight)

    def _benchmark(self, selection: Selection) -> Benchmark | None:
        if self.benchmark is not None and self.benchmark.weights is None:
            raise InputError("A prior says nothing of a series beside the assets; give the benchmark as weights.")
        return None if self.benchmark is None else selection.benchmark(self.benchmark)

    def _rebalance(self, selection: Selection, usable: np.ndarray) -> Rebalance:
        """What is held of an asset that is left out counts as sold, and so as cash."""
        previous, charged = (selection.parse(getattr(self, key), key) for key in _PER_ASSET)
        holdings, costs = selection.array(previous), selection.array(charged)
        limit = turnover_limit(self.max_turnover, holdings[usable])
        sold = [*compress(selection.all_names, ~usable & (holdings > 0)), *selection.absent_in(previous)]
        held, is_raised = holdings[usable].sum(), limit != self.max_turnover
        if (is_raised and held) or (sold and not held):
            text = f"previous_weights has {100 * held:.4g}% in the assets of this fit, and the rest counts as cash."
            if sold:
                text = f"previous_weights holds {listed(sold)}, which this fit has no returns for, so that is sold."
            raised = " The limit on turnover was raised to invest it." * is_raised
            warnings.warn(text + raised, InputWarning, stacklevel=2)
        if selection.absent_in(charged) and not costs.any():
            warnings.warn("transaction_costs gives no asset of this fit a cost.", InputWarning, stacklevel=2)
        return Rebalance(holdings[usable], max_turnover=limit, cost=costs[usable])

    def predict(self, X: Any) -> Any:
        """Hold the chosen weights over some returns.

        Args:
            X: simple returns, shape (periods, assets), with the columns that ``fit`` had.

        Returns:
            skfolio's ``Portfolio``, with the holdings and costs of ``fit``.
        """
        names = getattr(self, "feature_names_in_", None)
        with self._in_skfolios_forms(_names_of(X) if names is None else list(names)):
            return super().predict(X)

    def _run_fallback_chain(self, X: Any, *args: Any, **kwargs: Any) -> None:
        with self._in_skfolios_forms(_names_of(X)) if self.fallback is not None else nullcontext():
            super()._run_fallback_chain(X, *args, **kwargs)

    @contextmanager
    def _in_skfolios_forms(self, names: list[str]) -> Iterator[None]:
        """skfolio reads two settings for itself. It would take a default for an asset's name, and a Series by place."""
        stated, selection = {key: getattr(self, key) for key in _PER_ASSET}, Selection(names, names)
        sold = selection.absent_in(selection.parse(self.previous_weights, "previous_weights"))
        try:
            for key, value in stated.items():
                if (given := selection.parse(value, key)).form == "default":
                    values = selection.array(given)
                    by_name = dict.fromkeys(sold, given.default) | selection.absent_in(given, zeros=True)
                    by_name |= zip(names, values.tolist(), strict=True)
                    setattr(self, key, by_name if hasattr(self, "feature_names_in_") else values)
            yield
        finally:
            for key, value in stated.items():
                setattr(self, key, value)


def _names_of(X: Any) -> list[str]:
    returns = X.returns if isinstance(X, ReturnDistribution) else X
    return [str(name) for name in getattr(returns, "columns", range(1, np.shape(returns)[1] + 1))]
