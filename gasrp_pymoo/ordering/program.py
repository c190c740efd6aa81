"""The integer program: the whole lots whose values are nearest to the chosen weights' shares of the capital.

The unknowns are, for each asset, whether it is held afterwards, whether it is bought, whether a part of it is sold, the
lots bought and the lots sold, and its distance from its target; and the sum invested. An asset that is not held
afterwards is sold whole, with any odd lot. A limit on weights is linear in the values v: ``a @ v >= least * sum(v)``.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.frontier.feasibility.highs import Rows, minimise
from gasrp_pymoo.ordering.rules import Rule

CAPITAL = 1e3
"""The capital in the program's own money. At this size, what HiGHS lets a row miss by is below ``SLACK``."""

SLACK = 1e-10
"""The share of the capital, or of a limit's scale, by which orders may miss it: the rounding of floating point."""

MARGIN = 1e-6
"""The share by which limits are narrowed, where the solver is not to aim at their very ends."""

ROOM = 1e-3
"""Weights have room for rounding if they can meet limits that are narrowed by this share."""

FINEST_STEP = 1e-6
"""Lots that are worth less than this share of the capital are traded in tens, hundreds and so on."""

GAP = 1e-5
"""Orders count as the nearest once none can be nearer by this share of the capital."""

NODE_BUDGET = 20_000
"""A program's node limit is this over its number of assets. Unlike a time limit, it gives the same orders each time."""

FEW_ASSETS = 40
"""With more, the program is first tried near its linear relaxation, and stops within FUND_GAP of its distance."""

FUND_GAP = 0.01
"""The relative gap at which a program of more than FEW_ASSETS stops."""

OPTIONS = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}
"""HiGHS's restarts and strong branching take longer here than they save."""

_HELD, _BUYS, _SELLS, _BOUGHT, _SOLD, _DISTANCE, _INVESTED = range(7)
"""The blocks of the unknowns, in their order. Each has one for each asset, except the last, which is one number."""


class Rounded(NamedTuple):
    """The shares held after trading, or None. If ``is_proved`` is set they are the nearest, or there are none."""

    shares: Floats | None
    is_proved: bool

    @property
    def is_impossible(self) -> bool:
        """Whether it is proved that no shares meet the rules."""
        return self.shares is None and self.is_proved


@dataclass(frozen=True, eq=False)
class Rounding:
    """Weights to be rounded. Each array has a value for each of the ``assets``, and money is the account's own.

    Attributes:
        weights: the chosen ones.
        held: the shares before trading.
        may_buy: whether an asset may be bought, and not only kept or sold.
        costs: the proportional cost of trading each asset.
        must_keep: the positions that may not be sold whole, as that order would be too small.
        margin: the share by which the rules are narrowed.
    """

    assets: Sequence[str]
    weights: Floats
    held: Floats
    prices: Floats
    lots: Floats
    costs: Floats
    may_buy: Bools
    cash: float
    min_order: float
    rules: Sequence[Rule]
    must_keep: Bools
    margin: float = 0.0

    @cached_property
    def capital(self) -> float:
        """The positions and the cash together."""
        return float(self.held @ self.prices + self.cash)

    @cached_property
    def targets(self) -> Floats:
        """The values that would have the chosen weights, and leave just the cash for the costs of reaching them."""
        low, high = 0.0, self.capital  # bisection on the sum invested
        for _ in range(60):
            invested = (low + high) / 2
            is_affordable = self.cash_left(invested * self.weights / self.prices) >= 0
            low, high = (invested, high) if is_affordable else (low, invested)
        return low * self.weights

    def cost(self, shares: Floats) -> float:
        """The cost of trading to these shares."""
        return float(self.costs @ (np.abs(shares - self.held) * self.prices))

    def cash_left(self, shares: Floats) -> float:
        """The cash after trading to these shares, and paying the costs."""
        return self.cash - float((shares - self.held) @ self.prices) - self.cost(shares)

    def purchases(self, shares: Floats) -> Floats:
        """What is bought of each asset, as a share of the capital."""
        return (shares - self.held).clip(0) * self.prices / self.capital

    def distance(self, shares: Floats) -> float:
        """What the program minimises: how far the values are from the targets in all, as a share of the capital."""
        return float(np.abs(shares * self.prices - self.targets).sum()) / self.capital

    def nearest(self, *, first_feasible: bool = False) -> Rounded:
        """The nearest shares that meet the rules and the cash, or with ``first_feasible`` any that do.

        The solver's answer is checked. If it misses a rule within the solver's tolerance, the program is solved again
        with narrower rules.
        """
        found = _Program(self, whole=True).solve(first_feasible)
        if found.shares is not None and not self._is_feasible(found.shares):
            safer = replace(self, margin=self.margin + MARGIN, cash=self.cash - 10 * SLACK * self.capital)
            shares = _Program(safer, whole=True).solve(first_feasible).shares
            return Rounded(shares if shares is not None and self._is_feasible(shares) else None, False)
        return found

    def naively_rounded(self) -> Rounded:
        """Each order rounded by itself, if that happens to meet the rules, as it may with round prices."""
        shares = self.held + self.lots * ((self.targets / self.prices - self.held) / self.lots).round()
        shares = shares * (self.weights > 0)
        traded = np.abs(shares - self.held) * self.prices
        is_sound = shares.any() and shares.min() >= 0 and (traded[traded > 0] >= self.min_order).all()
        return Rounded(shares if is_sound and self._is_feasible(shares) else None, False)

    def has_room(self) -> bool:
        """Whether shares in any fractions can meet the rules with ``ROOM`` to spare."""
        return not _Program(replace(self, margin=ROOM), whole=False).solve(first_feasible=True).is_impossible

    def nearest_with_room(self, penalties: Floats) -> Floats | None:
        """The nearest shares that ``has_room`` looks for. ``penalties`` add to the distance, per unit of value held."""
        return _Program(replace(self, margin=ROOM), whole=False).solve(False, penalties).shares

    def _is_feasible(self, shares: Floats) -> bool:
        weights, purchases = shares * self.prices / (shares @ self.prices), self.purchases(shares)
        within = all(rule.excess(weights, purchases).max() <= SLACK for rule in self.rules)
        return within and self.cash_left(shares) >= -SLACK * 1e-3 * self.capital


class _Program:
    """The rows of a ``Rounding``, in money of which the capital is ``CAPITAL``.

    Attributes:
        whole: whether orders are whole numbers of steps, and not any fractions.
        steps: the shares in one step of each asset's order: a lot, or a power of ten of very small lots.
        step_values: what those are worth.
        fewest_steps, most_bought, most_sold: the bounds on an order, in steps. The last is for a partial sale.
        bought, values: matrices that give each asset's purchase, and its value after trading, from the unknowns.
    """

    def __init__(self, rounding: Rounding, *, whole: bool) -> None:
        self.rounding, self.whole, self.n = rounding, whole, len(rounding.assets)
        self.unit = rounding.capital / CAPITAL
        too_fine = np.log10(FINEST_STEP * rounding.capital / (rounding.lots * rounding.prices))
        self.steps = rounding.lots * 10.0 ** np.ceil(too_fine).clip(0)
        if not whole:  # an order is any multiple of this, from 1 up
            self.steps = FINEST_STEP * rounding.capital / rounding.prices
        self.step_values, self.held = (shares * rounding.prices / self.unit for shares in (self.steps, rounding.held))
        self.targets = rounding.targets / self.unit
        self.fewest_steps = (
            np.ceil(rounding.min_order / self.unit / self.step_values - 1e-9).clip(1) if whole else np.ones(self.n)
        )
        self.most_bought = (CAPITAL - self.held).clip(0) / self.step_values * rounding.may_buy
        self.most_sold = self.held / self.step_values
        if whole:
            self.most_bought = np.floor(self.most_bought + 1e-9)
            self.most_sold = (np.ceil(self.most_sold - 1e-9) - 1).clip(0)
        self.bought = self._block(_BOUGHT, self.step_values)
        self.values = self._block(_HELD, self.held) + self.bought - self._block(_SOLD, self.step_values)

    def solve(self, first_feasible: bool, penalties: Floats | float = 0.0) -> Rounded:
        n, is_fund = self.n, self.n > FEW_ASSETS
        cost = np.ones(n) @ self._block(_DISTANCE) + (penalties * np.ones(n)) @ self.values
        rows = [*self._trade_rows(), *self._distance_rows(), *map(self._rule_rows, self.rounding.rules)]
        gaps = {"mip_abs_gap": np.inf if first_feasible else GAP * CAPITAL, "mip_rel_gap": FUND_GAP * is_fund}
        integers, bounds = (_DISTANCE if self.whole else _BOUGHT) * n, self._bounds()
        tries = [bounds]
        if is_fund and self.whole and (relaxed := minimise(cost, bounds, 0, rows).point) is not None:
            tries.insert(0, self._bounds_near(relaxed, *bounds))
        for box in tries:
            point, is_proved = minimise(cost, box, integers, rows, NODE_BUDGET // n + 1, **gaps, **OPTIONS)
            if point is not None:
                return Rounded(self._shares(point), is_proved and not is_fund)
        return Rounded(None, is_proved)

    def _shares(self, point: Floats) -> Floats:
        held, _, _, bought, sold, _ = point[:-1].reshape(-1, self.n)
        lots = (bought - sold).round() if self.whole else bought - sold
        return (self.rounding.held + self.steps * lots) * held.round() + 0.0

    def _bounds(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each unknown.

        With fractions of shares, at least half of the targets must be invested. Otherwise investing next to nothing
        would meet every limit.
        """
        most = [self.most_bought, self.most_sold]
        highest = [np.ones(self.n), *(lots >= self.fewest_steps for lots in most), *most, np.full(self.n, np.inf)]
        lowest = np.append(np.zeros(_INVESTED * self.n), 0 if self.whole else self.targets.sum() / 2)
        lowest[: self.n] = self.rounding.must_keep
        return lowest, np.append(np.concatenate(highest), CAPITAL)

    def _bounds_near(self, relaxed: Floats, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
        """Bounds that keep the assets of a relaxed point, and each order within the smallest order of its own."""
        free = np.full(self.n, np.inf)
        reach = np.concatenate([np.zeros(self.n), free, free, self.fewest_steps, self.fewest_steps, free, [np.inf]])
        below, above = np.floor(relaxed + 1e-7) - reach, np.ceil(relaxed - 1e-7) + reach
        return np.maximum(lowest, below), np.minimum(highest, above)

    def _block(self, block: int, coefficients: Any = 1.0) -> Any:
        """A row for each asset, with its coefficient of one block of the unknowns."""
        rows = np.arange(self.n)
        columns = np.full(self.n, block * self.n) + rows * (block != _INVESTED)
        return sparse.csr_array((coefficients * np.ones(self.n), (rows, columns)), shape=(self.n, 6 * self.n + 1))

    def _trade_rows(self) -> Iterator[Rows]:
        """No order is too small, no asset is both bought and sold, something is held, and the cash suffices."""
        block, costs, ones = self._block, self.rounding.costs, np.ones((1, self.n))
        for lots, is_traded, most in ((_BOUGHT, _BUYS, self.most_bought), (_SOLD, _SELLS, self.most_sold)):
            yield Rows(block(lots) - block(is_traded, self.fewest_steps), 0.0, np.inf)
            yield Rows(block(lots) - block(is_traded, most), -np.inf, 0.0)
        yield Rows(block(_HELD) - block(_BUYS) - block(_SELLS), 0.0, self.held > 0)
        yield Rows(ones @ block(_HELD), 1.0, np.inf)
        yield Rows(ones @ (self.values - block(_INVESTED, 1 / self.n)), 0.0, 0.0)
        # Sales are the holdings and the purchases less the values, so the costs are linear too.
        spent = (1 - costs[None]) @ self.values + 2 * costs[None] @ self.bought
        yield Rows(spent, -np.inf, CAPITAL - costs @ self.held)

    def _distance_rows(self) -> Iterator[Rows]:
        """An asset's distance is its whole target if it is not held, and otherwise at least each of three lines.

        They run down to the target, up from it, and between the nearest values that an order can reach. Taken in
        proportion to whether the asset is held, they give the convex hull, so the linear relaxation is nearly whole.
        """
        lines = [(np.full(self.n, sign), -sign * self.targets) for sign in (-1.0, 1.0)]
        if self.whole:
            below, above = self._neighbours()
            slope = (above + below - 2 * self.targets) / np.maximum(above - below, 1e-9)
            lines.append((slope, self.targets - below - slope * below))
        for slope, intercept in lines:
            line = sparse.diags_array(slope) @ self.values + self._block(_HELD, intercept - self.targets)
            yield Rows(self._block(_DISTANCE) - line, self.targets, np.inf)

    def _neighbours(self) -> tuple[Floats, Floats]:
        """Values on both sides of each target, between which no order leads."""
        lots = (self.targets - self.held) / self.step_values
        is_small = np.abs(lots) < self.fewest_steps
        down = np.where(is_small, -self.fewest_steps * (lots < 0), np.floor(lots))
        up = np.where(is_small, self.fewest_steps * (lots >= 0), np.floor(lots) + 1)
        return (self.held + self.step_values * down).clip(0), self.held + self.step_values * up

    def _rule_rows(self, rule: Rule) -> Rows:
        rule = rule.narrowed(self.rounding.margin)
        matrix, count = sparse.csr_array(rule.matrix), len(rule.matrix)
        if rule.on == "held":
            return Rows(matrix @ self._block(_HELD), rule.least, rule.most)
        if rule.on == "purchases":
            return Rows(matrix @ self.bought, -np.inf, CAPITAL * rule.most)
        least, most = np.full(count, rule.least), np.full(count, rule.most)
        if rule.on == "buy-ins":  # for an asset that is not held, the row only keeps the sum invested to the capital
            lifted = self.values - self._block(_INVESTED, least) - self._block(_HELD, least * CAPITAL)
            return Rows(lifted, -least * CAPITAL, np.inf)
        totals, invested = matrix @ self.values, self._block(_INVESTED)[np.zeros(count, int)]
        sides = [
            sign * (totals - sparse.diags_array(np.nan_to_num(end, posinf=0, neginf=0)) @ invested)[np.isfinite(end)]
            for sign, end in ((1, least), (-1, most))
        ]
        return Rows(sparse.vstack(sides), 0.0, np.inf)
