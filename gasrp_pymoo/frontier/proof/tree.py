"""The search below some nodes: bound, look for a better composition, and branch."""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import jit, kernel, routine
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.envelope import undercuts
from gasrp_pymoo.frontier.parabolas import COLUMNS
from gasrp_pymoo.frontier.proof.bound import NARROW, trace_node
from gasrp_pymoo.frontier.proof.gap import gap_to
from gasrp_pymoo.frontier.proof.nodes import (
    GAP,
    HIGH,
    IN,
    LAM,
    LOW,
    OPEN,
    OUT,
    PARTS,
    PROFILE,
    PROFILE_HIGH,
    PROFILE_LOW,
    ROOT_PRICE,
    Choices,
    Nodes,
    copy_node,
    count_of_choice,
    list_held,
    propagate,
)
from gasrp_pymoo.frontier.proof.relaxation import Pieces, fair_root_price, load_node, portfolio_at, relaxed_program
from gasrp_pymoo.frontier.qp.active_set import GRADIENT, Program
from gasrp_pymoo.frontier.qp.checked import checked_trace
from gasrp_pymoo.frontier.qp.composition import program_for
from gasrp_pymoo.frontier.qp.critical_line import empty_corners
from gasrp_pymoo.frontier.qp.trace import trace
from gasrp_pymoo.model.universe import COUNT, Universe

MANY_PLACES, DAMPING = 32, 0.15
"""With more places left than this, the weights swing so far for a small change of the price that a node takes only this
share of the step to the fair one."""


class Workspace(NamedTuple):
    """The relaxation, a program for one composition, the corners and parabolas of either, its assets, and weights."""

    relaxed: Program
    exact: Program
    corners: Floats
    table: Floats
    held: Ints
    weights: Floats


def empty_workspace(universe: Universe, pieces: Pieces) -> Workspace:
    """What one thread needs."""
    relaxed, exact = relaxed_program(universe, pieces), program_for(universe, int(universe.most[COUNT]))
    corners, n = empty_corners(max(relaxed, exact, key=lambda program: len(program.hessian))), len(universe.mean)
    table = np.empty((len(corners) + 1, COLUMNS))
    return Workspace(relaxed, exact, corners, table, np.empty(n, np.int64), np.empty(n))


class Incumbent(NamedTuple):
    """The best frontier known: its parabolas, the same with the gaps filled, and the share of it that closes a node."""

    parabolas: Floats
    filled: Floats
    enough: float


@jit
def explore(
    work: Workspace,
    universe: Universe,
    pieces: Pieces,
    incumbent: Incumbent,
    stack: Nodes,
    size: int,
    parked: Nodes,
    floor: float,
    limit: int,
) -> tuple[int, int, int, int, int]:
    """Work depth first on the top ``size`` rows of the stack, for at most ``limit`` nodes.

    A node whose gap is at most ``floor`` moves to ``parked`` instead. Stops early when either set is full, or on
    meeting a composition that beats the incumbent or fails the check, which is then in ``work.held``. Returns the
    stack's new size; the numbers of nodes parked, of nodes bounded, and of assets in that composition; and the row of
    the stack that has the facts of its node.
    """
    trial = np.empty(len(universe.mean), np.int8)
    n_parked = bounded = found = node = 0
    while 0 < size < len(stack.facts) and n_parked < len(parked.facts) and bounded < limit and not found:
        node = size = size - 1
        choices, facts = stack.choices[node], stack.facts[node]
        if facts[GAP] <= floor:
            copy_node(stack, node, parked, n_parked)
            n_parked += 1
            continue
        bounded += 1
        if not propagate(universe, choices):
            continue
        is_leaf = count_of_choice(choices, OPEN) == 0  # its curve is its bound, and joins the incumbent if it is better
        if not is_leaf:
            count = bound_node(work, universe, pieces, stack, node)
            if count == 0:
                continue
            table = work.table[: count + 1]
            low, high, gap, worst = gap_to(table, incumbent.filled, incumbent.enough, facts[LOW], facts[HIGH])
            if low > high:
                continue
            _profile(table, incumbent, low, high, facts)
            facts[LOW], facts[HIGH], facts[GAP] = low, high, min(gap, facts[GAP])
            restart_at(work, pieces, stack, node, count, low)
            portfolio_at(work.relaxed, pieces, work.corners[:count], table, worst, work.weights)
        for i in range(len(trial)):
            trial[i] = IN if choices[i] == IN or (choices[i] == OPEN and work.weights[i] > 0) else OUT
        if not is_leaf:
            branch(work, universe, pieces, stack, node)
            size += 2
        found = _offer(work, universe, incumbent.parabolas, trial, is_leaf)
    return size, n_parked, bounded, found, node


@routine
def bound_node(work: Workspace, universe: Universe, pieces: Pieces, stack: Nodes, node: int) -> int:
    """Trace a node's relaxation into the workspace. Returns the number of corners, which is 0 if it is infeasible."""
    facts = stack.facts[node]
    for i in range(len(work.weights)):
        work.weights[i] = stack.weights[node, i]
    constant = load_node(work.relaxed, universe, pieces, stack.choices[node], work.weights, facts[ROOT_PRICE])
    return trace_node(work.relaxed, constant, facts[LAM], facts[LOW], facts[HIGH], work.corners, work.table)


@routine
def branch(work: Workspace, universe: Universe, pieces: Pieces, stack: Nodes, node: int) -> None:
    """Put the two children of a node in its place, given its relaxed portfolio where it is furthest from closed."""
    choices, facts = stack.choices[node], stack.facts[node]
    fair = fair_root_price(universe, pieces, choices, work.weights, work.held)
    is_damped = facts[ROOT_PRICE] > 0 and universe.most[COUNT] - count_of_choice(choices, IN) > MANY_PLACES
    facts[ROOT_PRICE] = facts[ROOT_PRICE] + DAMPING * (fair - facts[ROOT_PRICE]) if is_damped else fair
    asset = _branching_asset(work, universe, pieces, choices, facts[LAM])
    copy_node(stack, node, stack, node + 1)
    choices[asset], stack.choices[node + 1, asset] = OUT, IN


@kernel
def restart_at(work: Workspace, pieces: Pieces, stack: Nodes, node: int, count: int, r: float) -> None:
    """Let a node live from the return ``r`` on, and start its next bound from the relaxed portfolio there."""
    facts = stack.facts[node]
    facts[LOW], facts[LAM] = r, portfolio_at(work.relaxed, pieces, work.corners[:count], work.table, r, work.weights)
    for i in range(len(work.weights)):
        stack.weights[node, i] = work.weights[i]


@kernel
def _profile(bound: Floats, incumbent: Incumbent, low: float, high: float, facts: Floats) -> None:
    """Write the gap on each part of a node's returns. The parts overlap a little, so that none is too narrow to see."""
    facts[PROFILE_LOW], facts[PROFILE_HIGH], width = low, high, (high - low) / PARTS
    for part in range(PARTS):
        start, end = low + part * width - 2 * NARROW, low + (part + 1) * width + 2 * NARROW
        gap = gap_to(bound, incumbent.filled, incumbent.enough, max(start, facts[LOW]), min(end, facts[HIGH]))[2]
        facts[PROFILE + part] = max(gap, 0.0)


@kernel
def _offer(work: Workspace, universe: Universe, frontier: Floats, support: Choices, is_leaf: bool) -> int:
    """The number of assets in ``support``, if they are feasible and beat the frontier; else 0.

    A leaf is closed by that 0, so it must pass the check for it. Other nodes lose nothing by a wrong one.
    """
    if not propagate(universe, support):
        return 0
    held = work.held[: list_held(support, work.held)]
    if is_leaf:
        n_corners, verified = checked_trace(work.exact, universe, held, work.corners, work.table)
        if not verified:
            return len(held)
    else:
        n_corners = trace(work.exact, universe, held, work.corners, work.table)
    return len(held) if n_corners > 0 and undercuts(work.table[: max(n_corners - 1, 1)], frontier) else 0


@kernel
def _branching_asset(work: Workspace, universe: Universe, pieces: Pieces, choices: Choices, lam: float) -> int:
    """The open asset with the most risk in the relaxed portfolio: leaving it out raises the bound most.

    If the portfolio holds no open asset, the choice is the cheapest one that helps to meet a lower limit.
    """
    best, greatest, weights = -1, 0.0, work.weights
    for i in range(len(choices)):
        size = weights[i] * np.sqrt(universe.covariance[i, i] + 0.01) if choices[i] == OPEN else 0.0
        if size > greatest:
            best, greatest = i, size
    if best >= 0:
        return best
    unmet = COUNT
    for rule in range(len(universe.rules)):
        total = 0.0
        for i in range(len(choices)):
            total += universe.rules[rule, i] if choices[i] == IN else 0.0
        unmet = rule if total < universe.least[rule] else unmet
    for i in range(len(choices)):
        gain = lam * universe.mean[i] - work.relaxed.values[GRADIENT, pieces.first[i]]
        if choices[i] == OPEN and universe.rules[unmet, i] > 0 and (best < 0 or gain > greatest):
            best, greatest = i, gain
    return best
