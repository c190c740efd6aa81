"""Run a walk-forward test."""

import os
from collections import deque
from contextlib import closing
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from gasrp_pymoo._jit.ahead import prepare
from gasrp_pymoo._types import Floats
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.backtesting import remarks
from gasrp_pymoo.backtesting.account import BenchmarkAccount, StrategyAccount
from gasrp_pymoo.backtesting.choice_dates import holdings_per_unit
from gasrp_pymoo.backtesting.choosing import KEPT, Allocations, SharedInputs, choose
from gasrp_pymoo.backtesting.dated_case import DatedCase, of_case, of_dated_case
from gasrp_pymoo.backtesting.outcome import Backtest
from gasrp_pymoo.backtesting.report.files import check_folder
from gasrp_pymoo.backtesting.results import backtest_of
from gasrp_pymoo.backtesting.windows import plan_windows
from gasrp_pymoo.clock import Progress, checked_progress
from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.case.load import Case, file_of, open_case
from gasrp_pymoo.io.case.schedule import Schedule
from gasrp_pymoo.model.dated.case import CaseInTime
from gasrp_pymoo.model.dated.market_data import MarketData
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.market.estimators import check_estimator
from gasrp_pymoo.model.market.index import doubts_of_index
from gasrp_pymoo.model.market.index_returns import returns_on
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.model.narrowing import Narrowing
from gasrp_pymoo.model.notes import Note, listed, raise_warnings
from gasrp_pymoo.model.per_asset import fractions
from gasrp_pymoo.model.rebalance import Rebalance, holdings_of
from gasrp_pymoo.model.values import positive
from gasrp_pymoo.pools.cluster import run_on_cluster
from gasrp_pymoo.pools.local import run_locally
from gasrp_pymoo.pools.work import Call, FailedCall, Outcomes, Work, checked_workers
from gasrp_pymoo.steps import DEFAULT_SEED

STAGE = "Choosing"

_PLAIN = ("equal", "benchmark")
"""The strategies that need no search. They are booked with the results of the first lane; see ``_Walk``."""


def backtest(
    case: str | os.PathLike[str] | Case | DatedCase | Model,
    *,
    window: int | None = None,
    every: int | str | None = None,
    position: float | None = None,
    growing: bool | None = None,
    risk_free: float | None = None,
    amortise_costs: bool | None = None,
    delisted: str | None = None,
    algorithm: Any = "hybrid",
    tracer: str = "cvxopt",
    seed: int = DEFAULT_SEED,
    evaluations: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Run a walk-forward test: choose a portfolio on the past alone, hold it while its weights drift, and repeat.

    Each choice is made and traded at the close of its window's last date, and sees no later value. An asset without a
    price then can be neither bought nor sold. The arguments from ``window`` to ``delisted`` are the keys of a case
    file's ``[backtest]``, and take the place of the case's own. The test needs ``window`` and ``every`` from either.
    docs/backtests.md has the rules.

    Args:
        case: a case file's path; a ``DatedCase``; or a ``Case`` or ``Model`` whose market has prices or returns.
        window: the number of latest returns that each estimate sees, at least 2. The first choice comes after one
            window.
        every: the number of periods between two choices; or "week", "month", "quarter" or "year", for the last date
            of each. The last choice is held for what is left.
        position: the target on each window's frontier, from 0 for its least return to 1 for its greatest. Without
            it, the case's preferences are the target.
        growing: whether each estimate sees all the returns so far, instead of one window; False by default.
        risk_free: the rate for the Sharpe ratio, as a fraction in the market's units; 0 by default.
        amortise_costs: whether the search weighs a cost against the return over the time that a choice is held. By
            default it takes it once off the market's return, which is a year's with ``periods_per_year``. What is paid
            for a trade is the same either way.
        delisted: what becomes of a holding whose values never resume. "keep", the default, leaves it in the account,
            and "sell" sells it at its last value at the next choice, which is the one rule that looks at later dates.
        algorithm: the algorithm of STEP 1, as for ``efficient_frontier``; "hybrid" by default.
        tracer: "cvxopt", the default, or "compiled", as for ``efficient_frontier``.
        seed: the seed of every window's search; 1 by default. It gives the same result on any number of workers.
        evaluations: each search's budget in compositions traced. The default is the algorithm's own rule.
        out: a folder for the files of ``Backtest.save``, which is checked before the search. The default writes none.
        workers: the number of processes on this machine; 1 by default.
        scheduler: the address of a Dask scheduler, instead of ``workers``.
        progress: called as ``progress(stage, fraction)``, with a fraction from 0 to 1, or None if it is not known.

    Returns:
        The ``Backtest``: returns, weights and a summary for each strategy. Its notes that are warnings are also raised
        as ``InputWarning``.

    Raises:
        InputError: before any search, if the case or an argument is wrong; later, if no window has a portfolio.

    Example:
        >>> import gasrp_pymoo as gp
        >>> returns = np.random.default_rng(1).normal(0.01, 0.05, (36, 5))
        >>> case = gp.DatedCase(returns=returns, periods_per_year=12, constraints=gp.Constraints(max_assets=2))
        >>> test = gp.backtest(case, window=24, every=6, position=0)
        >>> test, list(test.returns)
        (<Backtest: 2 choices, held for 12 periods>, ['efficient', 'equal'])
    """
    workers, progress = checked_workers(workers, scheduler), checked_progress(progress)
    step1 = Step1(algorithm, tracer, seed, evaluations=evaluations)
    step1.warn_of_replaced_settings()
    if out is not None:
        check_folder(Path(out))
    progress("Reading", None)
    in_time, schedule, preferences = _opened(case)
    keys: dict[str, Any] = {
        "window": window,
        "every": every,
        "position": position,
        "growing": growing,
        "risk_free": risk_free,
        "amortise_costs": amortise_costs,
        "delisted": delisted,
    }
    schedule = replace(schedule, **{key: value for key, value in keys.items() if value is not None})
    _check(in_time, schedule, preferences)
    walk = _Walk(in_time, schedule, progress)
    if out is not None:  # checked again, since reading the windows has revealed all the input files
        check_folder(Path(out), in_time.inputs)
    shared = SharedInputs(in_time.data.for_estimates(), in_time.relative, schedule.position, preferences, step1)
    work = Work(choose, [cloudpickle.dumps(shared)], walk.waiting, "Run the backtest again.")
    if scheduler is not None:
        outcomes = run_on_cluster(work, scheduler)
    elif min(workers, len(work.waiting)) > 1:
        features = {"search": step1.searches, "goal": "responsible" in walk.accounts}
        prepare([name for name, wanted in features.items() if wanted], workers)  # here, so the user sees any compiling
        outcomes = run_locally(work, workers)
    else:
        outcomes = _run_here(work)
    notes = walk.collect(outcomes, progress)
    progress("Summarising", None)
    settings = {"seed": seed, "algorithm": step1.name}
    test = backtest_of(in_time, schedule, walk.windows, walk.accounts, walk.of_index, settings, notes)
    if out is not None:
        test.save(out)
    raise_warnings(test.notes)
    return test


def _opened(case: object) -> tuple[CaseInTime, Schedule, Preferences | None]:
    if isinstance(case, DatedCase):
        return of_dated_case(case), Schedule(), case.preferences
    if isinstance(case, str | os.PathLike):
        file = open_case(case)
        return file.in_time(), file.schedule, file.preferences
    case = Case(case) if isinstance(case, Model) else case
    if not isinstance(case, Case):
        raise InputError(
            f"case is a {type(case).__name__}; give a case file's path, a Case, a Model, or DatedCase(prices=...)."
        )
    origin = file_of(case)
    return of_case(case) if origin is None else origin.in_time(), case.backtest, case.preferences


def _run_here(work: Work) -> Outcomes:
    while work.waiting:
        key, payload, arguments = work.waiting.popleft()
        yield key, work.function(work.payloads[payload], *arguments)


class _Walk:
    """The windows and the accounts of one backtest, and the choices that can be made next.

    Without costs or a limit on turnover, the windows are independent, and "efficient" and "responsible" share each
    frontier. Otherwise each of the two is its own *lane*: a sequence of choices, each waiting for the one before.
    """

    def __init__(self, case: CaseInTime, schedule: Schedule, progress: Progress) -> None:
        self.data, self.history, self.schedule = case.data, case.data.history, schedule
        self.of_index, on_index = _returns_of_index(case.data)
        self.windows, warnings = plan_windows(case, schedule, progress)
        names, stated = self.history.names, case.stated_on(case.data.day_of(self.windows[0].row))
        rebalance = stated.rebalance(names, ()) or Rebalance(0)
        with case.blamed_on("rebalance"):
            rebalance = Narrowing(case.data.all_names, names).rebalance(rebalance)
            holdings, costs = holdings_of(rebalance, names), fractions(rebalance.cost, names, "cost")
            _check_worth(holdings, case.data, self.windows[0].row)
        self.max_turnover = rebalance.max_turnover
        self.notes = [*case.notes, *case.data.dated.notes, *stated.notes(), *warnings, *on_index]
        self.notes += [_on_costs(schedule, case.data)] if costs.any() else []
        searched = ("efficient", *["responsible"] * any(window.case.goal is not None for window in self.windows))
        self.accounts = {
            name: StrategyAccount(case.data, holdings, costs, schedule.delisted == "sell")
            for name in ("efficient", "equal", *searched[1:])
        }
        if any(window.benchmark is not None for window in self.windows):
            self.accounts["benchmark"] = BenchmarkAccount(case)
        self.trading = bool(costs.any()) or self.max_turnover is not None
        self.lanes: list[tuple[str, ...]] = [(name,) for name in searched] if self.trading else [searched]
        self.waiting: deque[Call] = deque()
        for lane in self.lanes:
            self.waiting += [self._call(lane, i) for i in range(1 if self.trading else len(self.windows))]

    def _call(self, lane: tuple[str, ...], i: int) -> Call:
        window, rebalance = self.windows[i], None
        if self.trading:
            factor, every = 1.0, self.schedule.every
            if self.schedule.amortise_costs and every is not None:
                factor = holdings_per_unit(self.history.dates[window.seen], self.data.dated.periods_per_year, every)
            rebalance, is_raised = self.accounts[lane[0]].rebalance_for(window, self.max_turnover, factor)
            if is_raised:
                text = "Where there was more cash to invest than max_turnover allows, the limit was raised to the cash."
                self.notes.append(Note("assumed", text))
        return Call((lane, i), 0, (window, lane, rebalance))

    def collect(self, outcomes: Outcomes, progress: Progress) -> list[Note]:
        """Book the workers' choices to the accounts, in the order of their dates. Returns all the notes so far."""
        made: dict[tuple[tuple[str, ...], int], Allocations] = {}
        progress(STAGE, 0)
        with closing(outcomes):
            for (lane, i), choices in outcomes:
                if isinstance(choices, FailedCall):
                    raise InputError(f"The choice of {self.history.when(self.windows[i].row)} failed: {choices.error}")
                made[lane, i] = choices
                names = [name for name in self.accounts if name in lane or (lane == self.lanes[0] and name in _PLAIN)]
                while (lane, due := len(self.accounts[lane[0]].periods)) in made:
                    for name in names:
                        self.accounts[name].hold(self.windows[due], made[lane, due].by_strategy[name])
                if self.trading and due < len(self.windows):
                    self.waiting.append(self._call(lane, due))
                progress(STAGE, len(made) / (len(self.lanes) * len(self.windows)))
        efficient = [period.choice for period in self.accounts["efficient"].periods]
        if all(choice.status == KEPT for choice in efficient):
            raise InputError(f"Nothing could be chosen in any window. In the first: {efficient[0].reason}")
        return self.notes + self._remarks(made)

    def _remarks(self, made: dict[tuple[tuple[str, ...], int], Allocations]) -> list[Note]:
        told, own = set(self.notes), []
        for i, window in enumerate(self.windows):
            of_searches = (note for lane in self.lanes for note in made[lane, i].notes)
            own.append(
                [note for note in (*window.case.notes, *window.case.on_market, *of_searches) if note not in told]
            )
        on_prices = remarks.on_prices(self.data)
        return [
            *on_prices,
            *remarks.on_windows(self.history, self.windows, own, on_prices),
            *remarks.on_benchmark(self.data, self.windows, self.accounts.get("benchmark")),
            *([] if self.of_index is None else remarks.on_index(self.of_index[self.windows[0].held.start :])),
            *remarks.on_accounts(self.history, self.windows, self.accounts),
        ]


def _check_worth(holdings: Floats, data: MarketData, row: int) -> None:
    """Refuse first holdings in an asset that has lost everything by then."""
    if worthless := list(compress(data.names, (holdings > 0) & (data.levels[row] == 0))):
        raise InputError(
            f"The holdings are weights on the day of the first choice, {data.history.when(row)}, but "
            f"{listed(worthless)} had lost everything by then; give a weight of 0."
        )


def _returns_of_index(data: MarketData) -> tuple[Floats | None, list[Note]]:
    """The index's return on each row, and the notes on it; None if the benchmark is not an index."""
    if data.series is None:
        return None, []
    returns, notes = returns_on(data.series, data.history, data.dated.what, carried=True)
    if np.isnan(returns).all():
        raise InputError("The benchmark has no return on the market's dates; give both for the same dates.")
    return returns, doubts_of_index(data.series, data.history.dates, notes)


def _on_costs(schedule: Schedule, data: MarketData) -> Note:
    if schedule.amortise_costs:
        return Note("assumed", "The search weighs each cost against the return over the time that a choice is held.")
    text = (
        f"The search weighs each cost against the return of {'a year' if data.dated.periods_per_year else 'one period'}"
        ", however long a choice is held. To weigh it against the return over that time, set amortise_costs = true in "
        "[backtest]."
    )
    return Note("assumed", text)


def _check(case: CaseInTime, schedule: Schedule, preferences: Preferences | None) -> None:
    """Refuse what would otherwise fail in every window."""
    with blamed_on(case.label):
        sample = case.data.dated
    check_estimator(sample.estimator)
    if sample.periods_per_year is not None:
        positive(sample.periods_per_year, "periods_per_year")
    if schedule.position is None and preferences is None and schedule.window is not None:
        raise InputError(
            "A backtest needs a target. Give position in [backtest], from 0 for each frontier's least return to 1 for "
            "its greatest, or give [preferences]."
        )
    case.data.check_for_holding()
