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

NODES = 20_000
"""Divided by the assets, the nodes that a program gets. Unlike a time limit, they give the same orders every time."""

FEW_ASSETS = 40
"""With more, the program is first tried near its linear relaxation, and stops within FUND_GAP of its distance."""

FUND_GAP = 0.01

OPTIONS = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}
"""HiGHS's restarts and strong branching take longer here than they save."""

_HELD, _BUYS, _SELLS, _BOUGHT, _SOLD, _DISTANCE, _INVESTED = range(7)


class Rounded(NamedTuple):
    """The shares held after trading, or None. If ``exact`` is set they are the nearest, or there are none."""

    shares: Floats | None
    exact: bool

    @property
    def is_impossible(self) -> bool:
        """Whether it is proved that no shares meet the rules."""
        return self.shares is None and self.exact


@dataclass(frozen=True, eq=False)
class Rounding:
    """Weights to be rounded. Each array has a value for each of the ``assets``, and money is the account's own.

    Attributes:
        held: the shares before trading.
        may_buy: the others can only be kept or sold.
        costs: of each unit bought or sold.
        kept: the positions that may not be sold whole, as that order would be too small.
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
    kept: Bools
    margin: float = 0.0

    @cached_property
    def capital(self) -> float:
        """The positions and the cash together."""
        return float(self.held @ self.prices + self.cash)

    @cached_property
    def targets(self) -> Floats:
        """The values that would have the chosen weights, and leave just the cash for the costs of reaching them."""
        short, enough = 0.0, self.capital
        for _ in range(60):
            invested = (short + enough) / 2
            is_affordable = self.cash_left(invested * self.weights / self.prices) >= 0
            short, enough = (invested, enough) if is_affordable else (short, invested)
        return short * self.weights

    def cost(self, shares: Floats) -> float:
        """Of trading to these shares."""
        return float(self.costs @ (np.abs(shares - self.held) * self.prices))

    def cash_left(self, shares: Floats) -> float:
        """After trading to these shares, and paying the costs."""
        return self.cash - float((shares - self.held) @ self.prices) - self.cost(shares)

    def purchases(self, shares: Floats) -> Floats:
        """What is bought of each asset, as a share of the capital."""
        return (shares - self.held).clip(0) * self.prices / self.capital

    def distance(self, shares: Floats) -> float:
        """What the program minimises: how far the values are from the targets in all, as a share of the capital."""
        return float(np.abs(shares * self.prices - self.targets).sum()) / self.capital

    def nearest(self, *, any_will_do: bool = False) -> Rounded:
        """The nearest shares that meet the rules and the cash. They are checked apart from the solver."""
        found = _Program(self, whole=True).solve(any_will_do)
        if found.shares is not None and not self._allows(found.shares):
            safer = replace(self, margin=self.margin + MARGIN, cash=self.cash - 10 * SLACK * self.capital)
            shares = _Program(safer, whole=True).solve(any_will_do).shares
            return Rounded(shares if shares is not None and self._allows(shares) else None, False)
        return found

    def plainly_rounded(self) -> Rounded:
        """Each order rounded by itself, if that happens to meet the rules, as it may with round prices."""
        shares = self.held + self.lots * ((self.targets / self.prices - self.held) / self.lots).round()
        shares = shares * (self.weights > 0)
        traded = np.abs(shares - self.held) * self.prices
        is_sound = shares.any() and shares.min() >= 0 and (traded[traded > 0] >= self.min_order).all()
        return Rounded(shares if is_sound and self._allows(shares) else None, False)

    def has_room(self) -> bool:
        """Whether shares in any fractions can meet the rules with ``ROOM`` to spare."""
        return not _Program(replace(self, margin=ROOM), whole=False).solve(any_will_do=True).is_impossible

    def nearest_with_room(self, penalties: Floats) -> Floats | None:
        """The nearest such shares. ``penalties`` add to the distance, for each unit that is held of an asset."""
        return _Program(replace(self, margin=ROOM), whole=False).solve(False, penalties).shares

    def _allows(self, shares: Floats) -> bool:
        weights, purchases = shares * self.prices / (shares @ self.prices), self.purchases(shares)
        within = all(rule.excess(weights, purchases).max() <= SLACK for rule in self.rules)
        return within and self.cash_left(shares) >= -SLACK * 1e-3 * self.capital


class _Program:
    """The rows of a ``Rounding``, in money of which the capital is ``CAPITAL``."""

    def __init__(self, rounding: Rounding, *, whole: bool) -> None:
        self.rounding, self.whole, self.n = rounding, whole, len(rounding.assets)
        self.unit = rounding.capital / CAPITAL
        too_fine = np.log10(FINEST_STEP * rounding.capital / (rounding.lots * rounding.prices))
        self.steps = rounding.lots * 10.0 ** np.ceil(too_fine).clip(0)
        if not whole:  # an order is any multiple of this, from 1 up
            self.steps = FINEST_STEP * rounding.capital / rounding.prices
        self.step, self.held = (shares * rounding.prices / self.unit for shares in (self.steps, rounding.held))
        self.targets = rounding.targets / self.unit
        self.fewest = np.ceil(rounding.min_order / self.unit / self.step - 1e-9).clip(1) if whole else np.ones(self.n)
        self.most_bought = (CAPITAL - self.held).clip(0) / self.step * rounding.may_buy
        self.most_sold = self.held / self.step
        if whole:
            self.most_bought = np.floor(self.most_bought + 1e-9)
            self.most_sold = (np.ceil(self.most_sold - 1e-9) - 1).clip(0)
        self.bought = self._each(_BOUGHT, self.step)
        self.values = self._each(_HELD, self.held) + self.bought - self._each(_SOLD, self.step)

    def solve(self, any_will_do: bool, penalties: Floats | float = 0.0) -> Rounded:
        n, is_fund = self.n, self.n > FEW_ASSETS
        cost = np.ones(n) @ self._each(_DISTANCE) + (penalties * np.ones(n)) @ self.values
        rows = [*self._of_trades(), *self._of_distance(), *map(self._of_rule, self.rounding.rules)]
        gaps = {"mip_abs_gap": np.inf if any_will_do else GAP * CAPITAL, "mip_rel_gap": FUND_GAP * is_fund}
        integers, bounds = (_DISTANCE if self.whole else _BOUGHT) * n, self._bounds()
        tries = [bounds]
        if is_fund and self.whole and (relaxed := minimise(cost, bounds, 0, rows).point) is not None:
            tries.insert(0, self._near(relaxed, *bounds))
        for each in tries:
            point, exact = minimise(cost, each, integers, rows, NODES // n + 1, **gaps, **OPTIONS)
            if point is not None:
                return Rounded(self._shares(point), exact and not is_fund)
        return Rounded(None, exact)

    def _shares(self, point: Floats) -> Floats:
        held, _, _, bought, sold, _ = point[:-1].reshape(-1, self.n)
        lots = (bought - sold).round() if self.whole else bought - sold
        return (self.rounding.held + self.steps * lots) * held.round() + 0.0

    def _bounds(self) -> tuple[Floats, Floats]:
        """In fractions of shares, half the targets must be invested, or next to nothing would meet every limit."""
        most = [self.most_bought, self.most_sold]
        highest = [np.ones(self.n), *(lots >= self.fewest for lots in most), *most, np.full(self.n, np.inf)]
        lowest = np.append(np.zeros(_INVESTED * self.n), 0 if self.whole else self.targets.sum() / 2)
        lowest[: self.n] = self.rounding.kept
        return lowest, np.append(np.concatenate(highest), CAPITAL)

    def _near(self, relaxed: Floats, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
        """Bounds that keep what a relaxed point holds, and its orders give or take the smallest order."""
        free = np.full(self.n, np.inf)
        reach = np.concatenate([np.zeros(self.n), free, free, self.fewest, self.fewest, free, [np.inf]])
        below, above = np.floor(relaxed + 1e-7) - reach, np.ceil(relaxed - 1e-7) + reach
        return np.maximum(lowest, below), np.minimum(highest, above)

    def _each(self, block: int, coefficients: Any = 1.0) -> Any:
        """A row for each asset, with its coefficient of one block of the unknowns."""
        rows = np.arange(self.n)
        columns = np.full(self.n, block * self.n) + rows * (block != _INVESTED)
        return sparse.csr_array((coefficients * np.ones(self.n), (rows, columns)), shape=(self.n, 6 * self.n + 1))

    def _of_trades(self) -> Iterator[Rows]:
        """No order is too small, no asset is both bought and sold, something is held, and the cash suffices."""
        each, costs, ones = self._each, self.rounding.costs, np.ones((1, self.n))
        for lots, is_traded, most in ((_BOUGHT, _BUYS, self.most_bought), (_SOLD, _SELLS, self.most_sold)):
            yield Rows(each(lots) - each(is_traded, self.fewest), 0.0, np.inf)
            yield Rows(each(lots) - each(is_traded, most), -np.inf, 0.0)
        yield Rows(each(_HELD) - each(_BUYS) - each(_SELLS), 0.0, self.held > 0)
        yield Rows(ones @ each(_HELD), 1.0, np.inf)
        yield Rows(ones @ (self.values - each(_INVESTED, 1 / self.n)), 0.0, 0.0)
        # Sales are the holdings and the purchases less the values, so the costs are linear too.
        spent = (1 - costs[None]) @ self.values + 2 * costs[None] @ self.bought
        yield Rows(spent, -np.inf, CAPITAL - costs @ self.held)

    def _of_distance(self) -> Iterator[Rows]:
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
            line = sparse.diags_array(slope) @ self.values + self._each(_HELD, intercept - self.targets)
            yield Rows(self._each(_DISTANCE) - line, self.targets, np.inf)

    def _neighbours(self) -> tuple[Floats, Floats]:
        """Values on both sides of each target, between which no order leads."""
        lots = (self.targets - self.held) / self.step
        is_small = np.abs(lots) < self.fewest
        down = np.where(is_small, -self.fewest * (lots < 0), np.floor(lots))
        up = np.where(is_small, self.fewest * (lots >= 0), np.floor(lots) + 1)
        return (self.held + self.step * down).clip(0), self.held + self.step * up

    def _of_rule(self, rule: Rule) -> Rows:
        rule = rule.narrowed(self.rounding.margin)
        matrix, count = sparse.csr_array(rule.matrix), len(rule.matrix)
        if rule.on == "held":
            return Rows(matrix @ self._each(_HELD), rule.least, rule.most)
        if rule.on == "purchases":
            return Rows(matrix @ self.bought, -np.inf, CAPITAL * rule.most)
        least, most = np.full(count, rule.least), np.full(count, rule.most)
        if rule.on == "buy-ins":  # for an asset that is not held, the row asks only that I is at most the capital
            lifted = self.values - self._each(_INVESTED, least) - self._each(_HELD, least * CAPITAL)
            return Rows(lifted, -least * CAPITAL, np.inf)
        totals, invested = matrix @ self.values, self._each(_INVESTED)[np.zeros(count, int)]
        sides = [
            sign * (totals - sparse.diags_array(np.nan_to_num(end, posinf=0, neginf=0)) @ invested)[np.isfinite(end)]
            for sign, end in ((1, least), (-1, most))
        ]
        return Rows(sparse.vstack(sides), 0.0, np.inf)
