"""One strategy's money: what it trades at each choice, and earns while its weights drift.

Nothing is traded without a price. A position that has none is *stuck*: it stays as it is, and the choice is made for
the rest of the account.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.backtesting.choice_dates import longest_pause
from gasrp_pymoo.backtesting.choosing import Allocation
from gasrp_pymoo.backtesting.windows import Window
from gasrp_pymoo.model.dated.case import CaseInTime
from gasrp_pymoo.model.dated.market_data import MarketData
from gasrp_pymoo.model.dated.members import MemberList, drifted, latest, row_of
from gasrp_pymoo.model.rebalance import HOLDINGS_SLACK, Rebalance
from gasrp_pymoo.model.universe import BUDGET_SLACK, NO_WEIGHT
from gasrp_pymoo.model.values import fraction


def turnover_limit(max_turnover: float | None, holdings: Floats) -> float | None:
    """The limit on purchases, raised to the cash if that is more, since a portfolio is always fully invested."""
    if max_turnover is None:
        return None
    limit, cash = fraction(max_turnover, "max_turnover"), 1 - float(holdings.sum())
    return None if cash > 1 - HOLDINGS_SLACK else max(limit, cash if cash > BUDGET_SLACK else 0)


class HoldingPeriod(NamedTuple):
    """What a strategy held, traded and earned from one choice to the next.

    Attributes:
        choice: the allocation, whose expected return and variance are scaled to the whole account.
        weights: after trading, on all the history's assets. What they leave of 1 is cash, which earns nothing.
        stuck: those of the weights that could not be traded.
        turnover: the sum of the purchases.
        returns: the return of each row, with the ``cost`` taken off the first. They are NaN once everything is lost.
    """

    choice: Allocation
    weights: Floats
    stuck: Floats
    turnover: float
    cost: float
    returns: Floats


class StrategyAccount:
    """The account of one strategy, which goes through the windows in order.

    Attributes:
        holdings: the weights as they have drifted.
        sells_delisted: whether an asset whose values never resume is sold at its last.
    """

    def __init__(self, data: MarketData, holdings: Floats, costs: Floats, sells_delisted: bool = False) -> None:
        self.data, self.holdings, self.costs, self.sells_delisted = data, holdings, costs, sells_delisted
        self.periods: list[HoldingPeriod] = []
        self.is_ruined = False

    def rebalance_for(self, window: Window, max_turnover: float | None, cost_factor: float) -> tuple[Rebalance, bool]:
        """The ``Rebalance`` of the account's tradable part, and whether its cash raised the limit on turnover.

        Assets that may not be bought are sold, which leaves cash. The search sees the costs times ``cost_factor``.
        """
        stuck = self._stuck(window)
        free = max(1 - float(stuck.sum()), BUDGET_SLACK)
        holdings = np.where(window.case.buyable, self.holdings[window.columns], 0)
        holdings = holdings / max(free, holdings.sum())
        limit = None if max_turnover is None else min(max_turnover / free, 1)
        raised, costs = turnover_limit(limit, holdings), np.minimum(self.costs[window.columns] * cost_factor, 1)
        return Rebalance(holdings, max_turnover=raised, cost=costs), raised != limit

    def hold(self, window: Window, choice: Allocation) -> None:
        """Trade to a choice, and hold it until the next."""
        stuck = self._stuck(window)
        weights, free = self.holdings, max(1 - float(stuck.sum()), 0)
        if choice.weights is not None and not self.is_ruined:
            weights = stuck.copy()
            weights[window.columns] += free * choice.weights
        trades = weights - self.holdings
        returns, cost = self._earn(weights, window.row, window.held.stop - 1), float(self.costs @ np.abs(trades))
        returns[0] = np.maximum(returns[0] - cost, -1)
        promised = choice._replace(mean=free * choice.mean, variance=free**2 * choice.variance)
        self.periods.append(HoldingPeriod(promised, weights, stuck, float(np.maximum(trades, 0).sum()), cost, returns))

    def _stuck(self, window: Window) -> Floats:
        is_stuck = np.isnan(self.data.history.values[window.row])
        if self.sells_delisted:
            is_stuck &= self.data.lives[1] > window.row
        return np.where(is_stuck, self.holdings, 0)

    def _earn(self, weights: Floats, start: int, end: int) -> Floats:
        """The portfolio's returns on the rows after ``start`` up to ``end``.

        Sets ``holdings`` to the drifted weights.
        """
        positions = weights * self.data.growth(start, slice(start + 1, end + 1))
        wealth = 1 + (positions - weights).sum(axis=1)
        wealth[np.logical_or.accumulate((wealth < NO_WEIGHT) | self.is_ruined)] = 0
        before = np.append(not self.is_ruined, wealth[:-1])
        self.is_ruined = bool(wealth[-1] == 0)
        self.holdings = np.zeros(len(weights)) if self.is_ruined else positions[-1] / wealth[-1]
        return wealth / np.where(before > 0, before, np.nan) - 1


class BenchmarkAccount(StrategyAccount):
    """A benchmark with weights. It pays no costs, and each list of members takes effect at once.

    Weights without dates are restored at each choice. A halted member stays, so that its later fall is booked.

    Attributes:
        outside: the shares of the members that the market lacks, for each row on which a list was applied.
    """

    def __init__(self, case: CaseInTime) -> None:
        nothing = np.zeros(len(case.data.names))
        super().__init__(case.data, nothing, nothing, sells_delisted=True)
        self.lists = [(row_of(each.known_on, case.data), each) for each in case.member_lists]
        self.outside: dict[int, dict[str, float]] = {}

    def hold(self, window: Window, choice: Allocation) -> None:
        if not self.lists:
            return super().hold(window, choice)
        end, shown = window.held.stop - 1, self.holdings
        if window.case.members is not None:
            shown = window.case.members.weights / window.case.members.weights.sum()
        changes = sorted({window.row, end, *(row for row, _ in self.lists if window.row < row < end)})
        returns, turnover = [], 0.0
        for start, stop in pairwise(changes):
            weights = self._weights(window, start, [each for row, each in self.lists if row <= start])
            turnover += float(np.maximum(weights - self.holdings, 0).sum())
            returns.append(self._earn(weights, start, stop))
        self.periods.append(HoldingPeriod(choice, shown, np.zeros(len(shown)), turnover, 0.0, np.concatenate(returns)))

    def _weights(self, window: Window, row: int, lists: Sequence[MemberList]) -> Floats:
        if not lists or self.is_ruined:
            return self.holdings
        first, last = self.data.lives
        if self.data.dated.what == "returns":  # an asset's first return starts at the session before its row
            first = first - max(longest_pause(self.data.history.dates), 1)
        covered = (first <= row) & (last >= window.seen.start) & (self.data.levels[row] > 0)
        members = drifted(latest(lists), self.data, covered, row)
        self.outside[row] = members.outside
        return members.weights / members.weights.sum()

    def _stuck(self, window: Window) -> Floats:
        members = window.case.members
        return super()._stuck(window) * (members is None or members.weights == 0)
