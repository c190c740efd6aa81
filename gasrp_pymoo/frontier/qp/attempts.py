"""The ways to attempt a composition's curve. Each answer comes with the verdict of ``optimality.py``."""

from contextlib import suppress
from threading import Lock
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.optimality import true_corners
from gasrp_pymoo.frontier.parabolas import COLUMNS
from gasrp_pymoo.frontier.qp.active_set import COUNTS, LOWER, MEAN, ROWS, SIZE, SOURCE, UPPER, Program, X
from gasrp_pymoo.frontier.qp.checked import checked_arcs, checked_trace
from gasrp_pymoo.frontier.qp.composition import load, program_for
from gasrp_pymoo.frontier.qp.critical_line import DOWN, UP, empty_corners, follow
from gasrp_pymoo.frontier.qp.settle import settle
from gasrp_pymoo.model.universe import LIMIT_SLACK, Universe, net_return, restricted, return_scale

QP_OPTIONS = {"show_progress": False, "abstol": 1e-2, "reltol": 1e-2, "feastol": 1e-2}
"""The QP has only to show which bounds bind; ``settle`` then makes its answer exact."""

NO_INTERIOR = 1e-9
"""Bounds that leave less than this of the budget undecided have no interior for CVXOPT to start from."""

WIDENING = 1e-4
"""The QP's rows are this much wider than the program's, so that equalities and tight limits have an interior too."""

LP_WIDENING = 1.5 * LIMIT_SLACK
"""The linear program's limits are this much wider: more than the tracers allow, and less than the check does."""

_IN_CVXOPT = Lock()
"""Threads take turns. CVXOPT gives up the GIL for each small product, so two threads in it are slower than one."""


class Attempt(NamedTuple):
    """A curve, or None for no feasible weights; and whether that answer passed the check."""

    curve: Curve | None
    verified: bool


def from_an_end(universe: Universe, held: Ints) -> Attempt:
    """Follow the critical line from one of its ends, in compiled code alone."""
    program = program_for(universe, len(held))
    corners = empty_corners(program)
    table = np.empty((len(corners), COLUMNS))
    return attempt_of(held, corners, table, *checked_trace(program, universe, held, corners, table))


def from_a_qp(universe: Universe, held: Ints, lam: float) -> Attempt:
    """Solve a CVXOPT QP at this risk tolerance, settle its active set exactly, and follow the line both ways."""
    program = program_for(universe, len(held))
    scales = load(program, universe, held)
    size, rows = program.int_state[COUNTS, [SIZE, ROWS]].tolist()
    # These errors are how CVXOPT refuses a singular system. Any start will do for settle.
    with _IN_CVXOPT, suppress(ArithmeticError, ValueError):
        program.values[X, :size] = _solve_qp(program, size, rows, lam)
    below, above = empty_corners(program), empty_corners(program)
    corners = below[:0]
    if settle(program, lam):
        twin = Program._make(array.copy() for array in program)
        n_below, _ = follow(twin, MEAN, lam, DOWN, -np.inf, below)
        n_above, _ = follow(program, MEAN, lam, UP, np.inf, above)
        inside_an_arc = min(n_below, n_above) > 1 and _in_line(below[1], below[0], above[1], size, size + rows)
        corners = np.concatenate([below[int(inside_an_arc) : n_below][::-1], above[1:n_above]])
        corners[:, program.int_state[SOURCE, len(held) : size]] += corners[:, len(held) : size]
    table = np.empty((len(corners), COLUMNS))
    return attempt_of(
        held, corners, table, *checked_arcs(program, scales, universe, held, corners, len(corners), table)
    )


def top_alone(universe: Universe, held: Ints) -> Attempt:
    """The last resort, which follows no line: a linear program's portfolio of greatest return, never verified."""
    from scipy.optimize import linprog

    own, each = restricted(universe, held), np.eye(len(held))
    rows = np.block([[own.limits, 0 * own.limits], [-own.limits, 0 * own.limits], [each, -each]])
    is_purchase = np.repeat([0.0, 1.0], len(held))
    most = np.concatenate([own.ceilings, -own.floors, own.holdings, [own.max_turnover]])
    is_limit = np.repeat([1.0, 0.0, 1.0], [2 * len(own.limits), len(held), 1])
    answer = linprog(
        np.append(-own.mean - own.costs, 2 * own.costs) / return_scale(universe),
        np.vstack([rows, is_purchase])[most < np.inf],
        most[most < np.inf] + LP_WIDENING * is_limit[most < np.inf],
        [1 - is_purchase],
        [1.0],
        [*zip(own.lower, own.upper, strict=True), *[(0, None)] * len(held)],
        options={"primal_feasibility_tolerance": LIMIT_SLACK / 10},
    )
    if answer.x is None:
        return Attempt(None, False)
    x = answer.x[: len(held)]
    corners, r = x[None].copy(), net_return(universe, held, x)
    table = np.array([[r, r, max(x @ own.covariance @ x, 0.0), 0.0, 0.0]])
    return attempt_of(held, corners, table, true_corners(universe, held, corners, table), False)


def _solve_qp(program: Program, size: int, rows: int, lam: float) -> Floats:
    """The QP's solution, with the weights whose bounds bind put on them."""
    from cvxopt import matrix, solvers

    mean, lower, upper = program.values[[MEAN, LOWER, UPPER], :size]
    movable = np.flatnonzero(upper > lower)
    spare, widths, count = 1 - lower.sum(), (upper - lower)[movable], len(movable)
    if count < 2 or min(spare, widths.sum() - spare) < NO_INTERIOR:
        return lower
    hessian = program.hessian[movable, :size]
    sides, slacks = [-np.eye(count), np.eye(count)], [np.zeros(count), widths]
    if rows:
        coefficients = program.hessian[size : size + rows, :size]
        for sign, bound in ((-1, LOWER), (1, UPPER)):
            slack = sign * (program.values[bound, size : size + rows] - coefficients @ lower) + WIDENING
            sides.append(sign * coefficients[np.isfinite(slack)][:, movable])
            slacks.append(slack[np.isfinite(slack)])
    answer = solvers.qp(
        matrix(hessian[:, movable]),
        matrix(hessian @ lower - lam * mean[movable]),
        matrix(np.concatenate(sides)),
        matrix(np.concatenate(slacks)),
        matrix(1.0, (1, count)),
        matrix(spare),
        options=QP_OPTIONS,
    )
    at_lower, at_upper = (np.array(answer["z"]) > np.array(answer["s"]))[: 2 * count].reshape(2, count)
    lower[movable] += np.where(at_lower, 0.0, np.where(at_upper, widths, np.array(answer["x"]).ravel()))
    return lower


def _in_line(before: Floats, point: Floats, after: Floats, size: int, lam: int) -> bool:
    """Whether the first ``size`` entries are linear in the entry ``lam`` across three corners of a path."""
    share = (point[lam] - before[lam]) / ((after[lam] - before[lam]) or 1.0)
    return bool(abs(before[:size] + share * (after[:size] - before[:size]) - point[:size]).max() < 1e-12)


def attempt_of(held: Ints, corners: Floats, table: Floats, count: int, verified: bool) -> Attempt:
    """The first ``count`` corners of a workspace, with their arcs."""
    if count == 0:
        return Attempt(None, verified)
    weights, parabolas = corners[:count, : len(held)].copy(), table[: max(count - 1, 1)].copy()
    return Attempt(Curve(held, weights, parabolas, verified), verified)
