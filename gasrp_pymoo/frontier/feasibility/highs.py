"""HiGHS for mixed-integer linear programs: silent, and stopped by the time limit or Ctrl-C."""

import logging
import threading
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.clock import POLL, current_clock

TIME_SHARE = 0.5
"""The share of the time that is left which one program may take. The search needs the rest."""

NOTICE_AFTER = 10.0
"""Seconds after which the user is told what takes so long."""

OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-8}

_Status = highspy.HighsModelStatus
_NO_SOLUTION = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kInterrupt, _Status.kSolutionLimit, _Status.kIterationLimit)


class Rows(NamedTuple):
    """The constraints ``least <= matrix @ variables <= most``. The matrix is dense or sparse."""

    matrix: Any
    least: Any
    most: Any


class Answer(NamedTuple):
    """The best point found, if any. Where ``exact`` is set it is optimal, or there is none."""

    point: Floats | None
    exact: bool


def minimise(
    cost: Floats,
    bounds: tuple[Floats, Floats],
    integers: int,
    rows: Sequence[Rows],
    node_limit: int | None = None,
    **options: Any,
) -> Answer:
    """Minimise ``cost @ variables`` within their bounds and the rows. The first ``integers`` are whole numbers.

    ``options`` are further ones of HiGHS.
    """
    # Presolve has called feasible programs infeasible, so that verdict is believed only when it stands without it.
    for presolve in ("on", "off"):
        solver = _loaded(cost, bounds, integers, rows)
        for option in (options | {"presolve": presolve}).items():
            solver.setOptionValue(*option)
        if node_limit is not None:
            solver.setOptionValue("mip_max_nodes", node_limit)
        if (abandoned := _run(solver)) is not None:
            return abandoned
        status = solver.getModelStatus()
        if status == _Status.kOptimal or status in _STOPPED:
            solution = solver.getSolution()
            return Answer(np.array(solution.col_value) if solution.value_valid else None, status == _Status.kOptimal)
    if status in _NO_SOLUTION:
        return Answer(None, True)
    raise RuntimeError(f"HiGHS could not solve a program over the constraints: {solver.modelStatusToString(status)}")


def _loaded(cost: Floats, bounds: tuple[Floats, Floats], integers: int, rows: Sequence[Rows]) -> Any:
    from scipy.sparse import csr_array

    solver = highspy.Highs()
    for name, value in OPTIONS.items():
        solver.setOptionValue(name, value)
    columns = np.arange(len(cost), dtype=np.int32)
    solver.addVars(len(cost), *bounds)
    solver.changeColsCost(len(cost), columns, cost)
    solver.changeColsIntegrality(integers, columns[:integers], np.ones(integers, np.uint8))
    for block in rows:
        matrix = csr_array(block.matrix)
        count = matrix.shape[0]
        least, most = np.full(count, block.least, float), np.full(count, block.most, float)
        solver.addRows(count, least, most, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    return solver


def _run(solver: Any) -> Answer | None:
    """HiGHS works on a thread of its own, so that this one is free to see the clock and to take Ctrl-C.

    It does not ask whether to stop during its presolve and its first linear program. If it is slow to, it is left to
    end by itself, and the best point so far is returned. Otherwise the solver has the answer.
    """
    clock, stop, start = current_clock(), threading.Event(), time.monotonic()
    allowed, told = TIME_SHARE * clock.left, False
    finished = threading.Event()
    points: list[Floats | None] = [None]

    def work() -> None:
        try:
            solver.run()
            highspy.Highs.resetGlobalScheduler(False)  # each thread has its own
        finally:
            finished.set()

    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    solver.cbMipImprovingSolution.subscribe(lambda event: points.append(np.array(event.data_out.mip_solution)))
    worker = threading.Thread(target=work, name="HiGHS")
    worker.start()
    try:
        while not finished.wait(POLL):
            waited = time.monotonic() - start
            if waited > allowed or clock.interrupted:
                clock.cut_short = True
                break
            if waited > NOTICE_AFTER and not told:
                told = True
                logging.getLogger("gasrp_pymoo").warning(
                    "These constraints make a hard integer program, as weights that are fixed or nearly so do. "
                    "A time limit or Ctrl-C ends it."
                )
    finally:
        stop.set()
        worker.join(2 * POLL)
    return None if finished.is_set() else Answer(points[-1], False)
