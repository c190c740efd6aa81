"""From a composition that meets the rules, but whose weights cannot meet the limits, to one whose weights can.

The violation of a composition is the sum of the shortfalls of the rows that cannot be met. Farkas' proof of each gives
every asset of the market a price: how much a unit of weight in it would lessen that shortfall. A move can only help if
its entrant is worth more at these prices than its leaver, so a descent on the violation tries few moves.
"""

import numpy as np

from gasrp_pymoo._jit import jit, kernel
from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.frontier.compositions import NOBODY, apply_move, count_of, keeps_rules, rule_totals
from gasrp_pymoo.frontier.qp.active_set import (
    AUXILIARY_COST,
    COUNTS,
    FIXED,
    FREE_LIST,
    FREE_SIZE,
    RATE,
    ROWS,
    SIZE,
    SOURCE,
    STATE,
    Program,
    add_row,
)
from gasrp_pymoo.frontier.qp.composition import TURNOVER, load, program_for
from gasrp_pymoo.frontier.qp.critical_line import DOWN, STEEPEST, follow
from gasrp_pymoo.frontier.qp.settle import enforce, most_broken, relax
from gasrp_pymoo.frontier.timed import time_is_up
from gasrp_pymoo.model.universe import LIMIT_SLACK, Universe

TRIES = 40
"""Moves tried in one step, after which the descent is stuck."""

GROWTH = 16
"""How many assets a descent may hold beyond the largest start; it sizes the workspace."""

LEVEL, PURCHASES = -2, -1
"""The last entries of a vector of multipliers, after those of the limits: of the budget, and of the turnover."""


def restore(universe: Universe, rows: Ints, priority: Floats) -> tuple[Ints, Bools, int]:
    """Descend from each row. Of several entrants that may help, those of greater ``priority`` tend to be tried first.

    ``priority`` has a number from 0 to 1 for each row and asset. Returns where the descents end, which of those are
    feasible, and the number of programs solved. They all end when the time is up.
    """
    rows, restored = rows.copy(), np.empty(len(rows), dtype=bool)
    most = min(int((rows != NOBODY).sum(axis=1).max(initial=1)) + GROWTH, rows.shape[1])
    return rows, restored, _restore_all(program_for(universe, most), universe, rows, most, priority, restored)


@jit
def _restore_all(p: Program, universe: Universe, rows: Ints, most: int, priority: Floats, restored: Bools) -> int:
    n, solved, late = len(universe.mean), 0, False
    multipliers, worth, appeal = np.empty(len(universe.limits) + 2), np.zeros(n + 1), np.empty(n + 1)
    trial, totals = np.empty(rows.shape[1], np.int64), np.empty(len(universe.rules))
    for i in range(len(rows)):
        row, size, improved = rows[i], count_of(rows[i]), True
        if late:
            restored[i] = False
            continue
        violation = _violation(p, universe, row[:size], multipliers)
        solved += 1
        while violation > 0 and improved and not late:
            _appraise(universe, multipliers, worth)
            _order_entrants(universe, row[:size], worth, priority[i], appeal)
            rule_totals(universe, row[:size], totals)
            improved, limit = False, solved + TRIES
            while not improved and not late and solved < limit:
                entrant = _take_best(appeal)
                if entrant == n:
                    break
                for place in range(NOBODY if size < most and entrant != NOBODY else 0, size):
                    leaver = row[place] if place >= 0 else NOBODY
                    if worth[entrant] > worth[leaver] and keeps_rules(universe, totals, leaver, entrant):
                        count = apply_move(row[:size], leaver, entrant, trial)
                        after = _violation(p, universe, trial[:count], multipliers)
                        solved += 1
                        late = time_is_up(solved, size + len(universe.limits))
                        if after < violation - LIMIT_SLACK or after == 0:
                            improved, violation, size = True, after, count
                        if improved or late:
                            break
            for place in range(len(row) if improved else 0):
                row[place] = trial[place]
        restored[i] = violation == 0
    return solved


@kernel
def _violation(p: Program, universe: Universe, held: Ints, multipliers: Floats) -> float:
    """The violation. ``multipliers`` gets the sum of the proofs, each row's from ``enforce``."""
    load(p, universe, held)
    size, v, violation = p.int_state[COUNTS, SIZE], p.values, 0.0
    for limit in range(len(multipliers)):
        multipliers[limit] = 0.0
    relax(p, 0.0)
    broken = most_broken(p)
    while broken >= 0:
        shortfall = enforce(p, broken)
        if shortfall > 0:
            base = p.int_state[FREE_LIST, 0] if p.int_state[COUNTS, FREE_SIZE] else 0
            for row in range(size, size + p.int_state[COUNTS, ROWS]):
                multipliers[PURCHASES if p.int_state[SOURCE, row] == TURNOVER else p.int_state[SOURCE, row]] += v[
                    RATE, row
                ]
                multipliers[LEVEL] -= v[RATE, row] * p.hessian[row, base]
                v[RATE, row] = 0.0
            violation += shortfall
            p.int_state[STATE, broken] = FIXED  # in no list, so that the other rows are met without it
            follow(p, AUXILIARY_COST, STEEPEST, DOWN, -np.inf, p.factor[:0])
        broken = most_broken(p)
    return violation


@kernel
def _appraise(universe: Universe, multipliers: Floats, worth: Floats) -> None:
    """The most that each asset, at any weight within its bounds, is worth at these prices. NOBODY's stays zero."""
    n = len(universe.mean)
    for j in range(n):
        worth[j] = multipliers[LEVEL]
    for limit in range(len(universe.limits)):
        if multipliers[limit] != 0:
            add_row(worth, universe.limits[limit], multipliers[limit], n)
    for j in range(n):
        kept, bought = worth[j], worth[j] + multipliers[PURCHASES]
        weight = universe.upper[j] if bought > 0 else universe.holdings[j] if kept > 0 else 0.0
        weight = min(max(weight, universe.lower[j]), universe.upper[j])
        worth[j] = kept * weight + multipliers[PURCHASES] * max(weight - universe.holdings[j], 0.0)


@kernel
def _order_entrants(universe: Universe, held: Ints, worth: Floats, priority: Floats, appeal: Floats) -> None:
    """Give each entrant its gain over the least worthy leaver, weighted by its priority."""
    n, least = len(universe.mean), 0.0
    for asset in held:
        least = min(least, worth[asset])
    for j in range(n):
        appeal[j] = (worth[j] - least) * (0.2 + priority[j]) if universe.allowed[j] else 0.0
    appeal[n] = -least
    for asset in held:
        appeal[asset] = 0.0


@kernel
def _take_best(appeal: Floats) -> int:
    """The most appealing entrant that has not been taken, which may be NOBODY; the number of assets if none is left."""
    n, best = len(appeal) - 1, NOBODY
    for j in range(n):
        if appeal[j] > appeal[best]:
            best = j
    if appeal[best] <= 0:
        return n
    appeal[best] = 0.0
    return best
