"""Make the choices of one window. This is what a worker does."""

import pickle
import warnings
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from gasrp_pymoo._types import Floats
from gasrp_pymoo.algorithms.search.scope import Scope
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.algorithms.step2.ranking import Step2
from gasrp_pymoo.backtesting.target import stretch_for, target_on
from gasrp_pymoo.backtesting.windows import Window
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.model.benchmark import Benchmark, of_series
from gasrp_pymoo.model.dated.market_data import MarketData
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.market.index_returns import known_with
from gasrp_pymoo.model.market.market import Market
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.model.rebalance import Rebalance

CHOSEN, NEAREST, KEPT = "chosen", "nearest", "kept"
"""A choice's status: at the target, at the frontier's nearest point to an unreachable box, or no trade at all."""


class SharedInputs(NamedTuple):
    """What all windows have in common."""

    data: MarketData
    relative: bool
    position: float | None
    preferences: Preferences | None
    step1: Step1


class Allocation(NamedTuple):
    """A strategy's weights on a window's assets, or None to keep its holdings, with their estimated moments."""

    weights: Floats | None
    status: str = CHOSEN
    reason: str = ""
    mean: float = np.nan
    variance: float = np.nan


class Allocations(NamedTuple):
    """The choices of one window by strategy, and what was assumed on the way."""

    by_strategy: dict[str, Allocation]
    notes: list[Note]


def choose(payload: bytes, window: Window, strategies: tuple[str, ...], rebalance: Rebalance | None) -> Allocations:
    """One window's weights for "equal", "benchmark" and the searched ``strategies``, which share ``rebalance``.

    Linear algebra gets one thread wherever this runs, since the order of its sums depends on their number.
    """
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        choices, notes = _choose(pickle.loads(payload), window, strategies, rebalance)
    return Allocations(
        choices, notes + [Note("warning", str(each.message)) for each in caught if each.category is InputWarning]
    )


def _choose(
    shared: SharedInputs, window: Window, strategies: tuple[str, ...], rebalance: Rebalance | None
) -> Allocations:
    case = window.case
    if not case.names:
        return Allocations(
            dict.fromkeys((*strategies, "equal", "benchmark"), Allocation(None, KEPT, window.obstacle)), []
        )
    choices = {"equal": Allocation(case.buyable / case.buyable.sum()), "benchmark": Allocation(window.benchmark)}
    market = None
    try:
        market = case.market(shared.data)
        if window.obstacle:
            raise InputError(window.obstacle)
        model = Model(market, case.constraints, benchmark=_benchmark(shared, window), rebalance=rebalance)
    except InputError as error:
        choices |= dict.fromkeys(strategies, Allocation(None, KEPT, str(error)))
    else:
        goal, market = case.goal if "responsible" in strategies else None, model.market
        found = portfolios_at_target(model, goal, shared.position, shared.preferences, shared.step1)
        choices |= {strategy: found[strategy] for strategy in strategies}
    if market is None:
        return Allocations(choices, [])
    return Allocations({name: _with_promise(choice, market) for name, choice in choices.items()}, list(market.notes))


def _benchmark(shared: SharedInputs, window: Window) -> Benchmark | None:
    """The benchmark for a window's model. An index is cut at the window's end, and given only to a relative model."""
    if window.case.members is not None:
        return window.case.benchmark(shared.data, shared.relative)
    if shared.data.series is None or not shared.relative:
        return None
    return of_series(known_with(shared.data.series, shared.data.history.dates[window.seen]), relative=True)


def portfolios_at_target(
    model: Model, goal: Goal | None, position: float | None, preferences: Preferences | None, step1: Step1
) -> dict[str, Allocation]:
    """The "efficient" portfolio at the target and, with a goal, the "responsible" one: the best of STEP 2."""
    if step1.searches:
        step1 = replace(step1, scope=Scope(partial(stretch_for, position, preferences, goal is not None)))
    frontier = step1.run(model, Clock(), quiet)
    target = target_on(frontier, model, position, preferences)
    weights = {"efficient": frontier.weights_at(target.expected_return).to_numpy()}
    if goal is not None:
        step2 = Step2(seed=step1.seed, as_in_paper=step1.name == "paper", searches=step1.searches, sweeps=False)
        best = step2.run(model, goal, target.preferences, frontier, Clock(), quiet).portfolios[0]
        weights["responsible"] = np.array([best.weights.get(name, 0.0) for name in model.names])
    status = NEAREST if target.missed else CHOSEN
    return {strategy: Allocation(np.maximum(x, 0), status, target.missed) for strategy, x in weights.items()}


def _with_promise(choice: Allocation, market: Market) -> Allocation:
    if (x := choice.weights) is None:
        return choice
    return choice._replace(mean=float(market.mean @ x), variance=max(float(x @ market.covariance @ x), 0.0))
