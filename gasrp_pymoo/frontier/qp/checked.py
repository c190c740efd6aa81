"""Hand a traced path over to ``optimality.py``, in the model's own terms."""

import numpy as np

from gasrp_pymoo._jit import jit, kernel
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.optimality import LAM, PURCHASES, is_infeasible, is_optimal, true_corners
from gasrp_pymoo.frontier.qp.active_set import COUNTS, RATE, ROWS, SIZE, SOURCE, Program
from gasrp_pymoo.frontier.qp.composition import TURNOVER, Scales
from gasrp_pymoo.frontier.qp.trace import to_parabolas, walk
from gasrp_pymoo.model.universe import Universe


@jit
def checked_trace(p: Program, universe: Universe, held: Ints, corners: Floats, table: Floats) -> tuple[int, bool]:
    """``trace``, and then ``checked_arcs``."""
    count, scales = walk(p, universe, held, corners)
    return checked_arcs(p, scales, universe, held, corners, count, table)


@jit
def checked_arcs(
    p: Program, scales: Scales, universe: Universe, held: Ints, corners: Floats, count: int, table: Floats
) -> tuple[int, bool]:
    """``to_parabolas`` for a path as ``walk`` leaves it. Returns the number of corners, and whether the check passed.

    Only the corners that are feasible and true to their arcs are counted. With none, to pass is to be infeasible.
    """
    if count == 0:
        return 0, shows_infeasible(p, universe, held)
    witnesses = np.zeros((count + 1, len(held) + len(universe.limits) + 2))
    unit, _, _, spread = scales
    end = p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS]
    for place in range(count + 1):
        corner, witness = corners[min(place, count - 1)], witnesses[place]
        for i in range(len(held)):
            witness[i] = corner[i]
        # The last corner comes once more, as the witness of the greatest return. There only the ratios matter.
        t = corner[end] if place < count else max(corner[end], 1.0)
        _hand_over(p, corner, unit, len(held), witness)
        witness[LAM] = t * unit / spread
    count = to_parabolas(p, universe, held, corners, count, table)
    arcs = table[: max(count - 1, 1)]
    true = true_corners(universe, held, corners[:count], arcs)
    if true == count:
        return count, is_optimal(universe, held, arcs, witnesses)
    return to_parabolas(p, universe, held, corners, true, table) if true else 0, False


@jit
def shows_infeasible(p: Program, universe: Universe, held: Ints) -> bool:
    """Whether a program that ``settle`` has just found infeasible holds a proof of that."""
    witness = np.zeros(len(held) + len(universe.limits) + 2)
    _hand_over(p, p.values[RATE], 1.0, len(held), witness)
    return is_infeasible(universe, held, witness)


@kernel
def _hand_over(p: Program, multipliers: Floats, unit: float, assets: int, witness: Floats) -> None:
    """Put each row's multiplier in the place of the limit that it stands for."""
    for row in range(p.int_state[COUNTS, SIZE], p.int_state[COUNTS, SIZE] + p.int_state[COUNTS, ROWS]):
        limit = p.int_state[SOURCE, row]
        witness[PURCHASES if limit == TURNOVER else assets + limit] = unit * multipliers[row]
