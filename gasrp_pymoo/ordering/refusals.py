"""Say why there are no orders: the limits that whole lots cannot meet, and the capital that would do."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.ordering.program import Rounding
from gasrp_pymoo.ordering.rules import Rule

PRINTING_ERROR = 1e-3
"""Weights that were copied from a table may miss their sum, or a limit, by this much."""

ALLOWED_MISS = 1e-5
"""How far orders may miss limits that leave no room for rounding, if their lots are that small."""

LOTS_PER_ASSET = 5
"""Rounding misses a target by a quarter of a lot on average, which is 5% of so many lots."""

GROWTH, MOST_STEPS = 4, 12
"""The search for a sufficient capital multiplies it by GROWTH, at most MOST_STEPS times, and then bisects."""


def too_small(rounding: Rounding, deposit: float, *, is_proved: bool) -> InputError:
    """The refusal for an account whose lots are too coarse for its limits."""
    blamed = conflict(rounding, lambda some: some.nearest(first_feasible=True).is_impossible) if is_proved else ""
    cause = f"cannot meet {blamed}" if blamed else "cannot buy or keep any of the chosen assets"
    cause = f"they {cause}" if is_proved else "none were found that meet all its limits"
    text = f"The account, of {money(rounding.capital)}, is too small for orders in whole lots: {cause}."
    if (capital := _sufficient_capital(rounding)) is not None:
        more = math.ceil(capital - rounding.capital + deposit)
        payment = "withdrawal" if more < 0 else "deposit"
        text += f" About {capital:,.0f} would do, which is a {payment} of {abs(more):,}."
        invested = 1 - rounding.held @ rounding.prices / capital
        if any(rule.on == "purchases" and rule.most < invested for rule in rounding.rules):
            text += f" To invest that, max_turnover must be above {math.ceil(100 * invested) / 100:g}."
        smallest = (rounding.lots * rounding.prices).clip(rounding.min_order)[rounding.weights > 0]
        if (ample := _rounded_up(LOTS_PER_ASSET * smallest.sum())) > capital:
            text += f" To come within some 5% of the weights too takes about {ample:,.0f}."
    return InputError(f"{text} {remedies(rounding, deposit)}")


def remedies(rounding: Rounding, deposit: float) -> str:
    """A sentence with all that can bring orders nearer to the weights."""
    capital, lower = "Take out less" if deposit < 0 else "Pay in more", ", lower min_order" * (rounding.min_order > 0)
    return f"{capital}, allow fractional shares with lot{lower}, or relax a limit."


def no_room(rounding: Rounding, *, is_slice: bool) -> InputError:
    """The refusal for limits that only exact weights meet. ``is_slice`` says that one is a surface's on the score."""
    blamed = conflict(rounding, lambda some: not some.has_room())
    text = (
        f"No orders in whole lots were found that meet {blamed}. That leaves the weights no room for rounding. Loosen "
        f"it a little, or allow fractional shares: lots worth up to {ALLOWED_MISS * rounding.capital:.3g} come within "
        f"{ALLOWED_MISS:.3%} of it{', unless min_order is too large' * (rounding.min_order > 0)}."
    )
    return InputError(text + " Surface.orders and Result.orders set no limit on the score." * is_slice)


def check_weights(rounding: Rounding) -> None:
    """Refuse weights that cannot be paid for, or that break the mandate. Too few assets pass: the orders add some."""
    if rounding.cash_left(0 * rounding.held) <= 0:
        raise InputError("Selling everything would not pay for both the withdrawal and the costs. Take out less.")
    purchases = rounding.purchases(rounding.weights * rounding.capital / rounding.prices)
    rules = (rule for rule in rounding.rules if rule.on != "held" or np.isfinite(rule.most))
    excesses = ((rule, rule.excess(rounding.weights, purchases) > PRINTING_ERROR) for rule in rules)
    if broken := [rule.name + _at_fault(rule, rows, rounding.assets) for rule, rows in excesses if rows.any()]:
        raise InputError(
            f"The weights break {listed(broken)}, and orders keep the mandate. Give weights that meet it, or relax it "
            "and run the case again."
        )


def _at_fault(rule: Rule, rows: Bools, assets: Sequence[str]) -> str:
    """The assets of some rows in brackets, if each row of the rule is on one asset."""
    if (np.count_nonzero(rule.matrix, axis=1) != 1).any():
        return ""
    return f" ({listed(assets[j] for j in rule.matrix[rows].nonzero()[1].tolist())})"


def money(amount: float) -> str:
    """An amount, as every message and table writes it."""
    return f"{amount:z,.2f}"


def conflict(rounding: Rounding, fails: Callable[[Rounding], bool]) -> str:
    """The names of some rules that fail together, and of which none can be left out."""
    needed = list(rounding.rules)
    for rule in reversed(rounding.rules):  # so that the bounds on each asset are blamed before groups
        if fails(replace(rounding, rules=(rest := [other for other in needed if other is not rule]))):
            needed = rest
    return " together with ".join(rule.name for rule in needed)


def _sufficient_capital(rounding: Rounding) -> float | None:
    """A round capital at which there are orders. Cash may lie idle, so there are some at any greater one too."""

    def suffices(capital: float) -> bool:
        richer = replace(rounding, cash=rounding.cash + capital - rounding.capital)
        return richer.nearest(first_feasible=True).shares is not None

    low = rounding.capital
    for _ in range(MOST_STEPS):
        if suffices(high := _rounded_up(GROWTH * low)):
            while (middle := _rounded_up(math.sqrt(low * high))) < 0.95 * high:
                low, high = (low, middle) if suffices(middle) else (middle, high)
            return high
        low = high
    return None


def _rounded_up(amount: float) -> float:
    """Rounded up to two significant digits, and to a whole number."""
    unit = 10 ** max(math.floor(math.log10(amount)) - 1, 0)
    return float(math.ceil(amount / unit) * unit)
