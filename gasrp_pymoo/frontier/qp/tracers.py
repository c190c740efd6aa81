"""The two tracers, which differ in where they anchor a composition's line.

Every curve that they give has been checked by ``optimality.py``. One that fails is traced in the other ways.
"""

from collections.abc import Callable, Iterator

import numpy as np

from gasrp_pymoo._jit import jit
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.compositions import count_of
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.parabolas import COLUMNS, END
from gasrp_pymoo.frontier.qp.active_set import COUNTS, STALLED, TIMED, Program
from gasrp_pymoo.frontier.qp.attempts import Attempt, attempt_of, from_a_qp, from_an_end, top_alone
from gasrp_pymoo.frontier.qp.composition import program_for
from gasrp_pymoo.frontier.qp.critical_line import empty_corners
from gasrp_pymoo.frontier.qp.trace import to_parabolas, trace, walk
from gasrp_pymoo.frontier.timed import time_is_up
from gasrp_pymoo.model.universe import Universe

ANCHOR = 0.1
"""The risk tolerance at which the QP is solved. Above zero, where a singular covariance can have many optima."""

OTHER_ANCHORS = (3.0, 0.003)
"""Further risk tolerances for the QP, which are tried where both tracers fail the check."""


def trace_compiled(universe: Universe, held: Ints) -> Curve:
    """Trace a feasible composition from one of its ends, in compiled code alone."""
    if (curve := trace_again(universe, held)) is None:
        raise RuntimeError(f"The assets at {held.tolist()} have no feasible weights.")
    return curve


def trace_cvxopt(universe: Universe, held: Ints) -> Curve:
    """Anchor the path with a CVXOPT QP, settle its active set exactly, and follow the path both ways from there."""
    curve = from_a_qp(universe, held, ANCHOR).curve
    return curve if curve and curve.verified else trace_compiled(universe, held)


TRACERS: dict[str, Callable[[Universe, Ints], Curve]] = {"cvxopt": trace_cvxopt, "compiled": trace_compiled}


def trace_again(universe: Universe, held: Ints) -> Curve | None:
    """The curve of a composition that was found feasible before; None if it is not feasible after all.

    It may have been feasible only within the slack of the limits, and only by another way of tracing.
    """
    return best_attempt(universe, held).curve or top_alone(universe, held).curve


def best_attempt(universe: Universe, held: Ints) -> Attempt:
    """The first answer that passes the check. If none does, the one with the most arcs that are at least feasible.

    Within the slack of the limits a composition can be both feasible and not. So only the first way, by which
    ``feasible`` judges it too, may rule it out before the others have been tried.
    """
    failed: list[Attempt] = []
    for attempt in _attempts(universe, held):
        if attempt.verified and (attempt.curve or not failed):
            return attempt
        failed.append(attempt)
    return max(failed, key=_reach)


def _attempts(universe: Universe, held: Ints) -> Iterator[Attempt]:
    yield from_an_end(universe, held)
    for lam in (ANCHOR, *OTHER_ANCHORS):
        yield from_a_qp(universe, held, lam)
    yield top_alone(universe, held)


def _reach(attempt: Attempt) -> tuple[int, float]:
    """A key that orders failed attempts: by their number of corners, and then by their greatest return."""
    return (len(attempt.curve.corners), attempt.curve.parabolas[-1, END]) if attempt.curve else (0, attempt.verified)


def trace_in_time(universe: Universe, held: Ints) -> Curve | None:
    """An unchecked curve, to guide a search, of what may be a whole market. None if time runs out or it has none."""
    program = program_for(universe, len(held))
    program.int_state[COUNTS, TIMED], corners = True, empty_corners(program)
    table, (count, _) = np.empty((len(corners), COLUMNS)), walk(program, universe, held, corners)
    if count == 0 or program.int_state[COUNTS, STALLED]:
        return None
    return attempt_of(held, corners, table, to_parabolas(program, universe, held, corners, count, table), False).curve


def convex_curve(universe: Universe) -> Curve | None:
    """The frontier without counts, and without the buy-ins of the assets that need not be held, if there is time."""
    return trace_in_time(universe._replace(lower=universe.lower * universe.required), np.flatnonzero(universe.allowed))


def trace_rows(universe: Universe, rows: Ints) -> tuple[Floats, Ints]:
    """Trace many compositions, each a row of positions padded with -1, without weights and without a check.

    Returns all their parabolas in one table, and where each composition's rows start and the last one's end. One that
    breaks the limits has none. When the time is up, a long curve ends where it is, and the rest have none.
    """
    program = program_for(universe, int((rows >= 0).sum(axis=1).max(initial=1)))
    program.int_state[COUNTS, TIMED] = True
    return _trace_rows(program, universe, rows, empty_corners(program))


@jit
def _trace_rows(p: Program, universe: Universe, rows: Ints, corners: Floats) -> tuple[Floats, Ints]:
    offsets = np.empty(len(rows) + 1, np.int64)
    table = np.empty((len(corners) + len(rows) * corners.shape[1], COLUMNS))
    used, late = 0, False
    offsets[0] = 0
    for i in range(len(rows)):
        if used + len(corners) > len(table):
            table = _grown(table, used)
        held = rows[i, : count_of(rows[i])]
        late = late or time_is_up(i, len(held))
        count = 0 if late else trace(p, universe, held, corners, table[used:])
        used += count - 1 if count > 1 else count
        offsets[i + 1] = used
    return table[:used], offsets


@jit
def _grown(table: Floats, used: int) -> Floats:
    """A table of twice the length, with the first ``used`` rows of this one."""
    larger = np.empty((2 * len(table), table.shape[1]))
    for i in range(used):
        for j in range(table.shape[1]):
            larger[i, j] = table[i, j]
    return larger
