"""Finds the operators that an algorithm accepts and then never calls, as MOEA/D does with ``selection``.

Swapping such an operator changes nothing, and a study would report that as a finding.
"""

import pickle
import sys
from contextlib import suppress
from dataclasses import replace
from types import FrameType
from typing import Any

from loky import BrokenProcessPool

from gasrp_pymoo.algorithms.archive import ArcArchive
from gasrp_pymoo.algorithms.pool import process_pool
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.study.planning.algorithms import ROLE, StudyAlgorithm
from gasrp_pymoo.study.planning.installed_code import is_library
from gasrp_pymoo.study.planning.plan import Plan

STEPS = 4
"""Within this many generations, the algorithms of pymoo and of this package have called each operator they use."""


class _TrialOver(BaseException):
    """Ends a trial run from within."""


def unused_operators(plan: Plan, algorithms: list[StudyAlgorithm]) -> list[str]:
    """A sentence for each operator that the study gives to one of these algorithms in vain.

    Each algorithm with such operators has a trial run on the smallest case. That is made in another process, so that
    it can neither crash this one nor change the user's globals.
    """
    model = pickle.dumps(min((case.model for case in plan.cases), key=lambda model: len(model.names)))
    waiting, found = [algorithm for algorithm in algorithms if algorithm.operators], []
    while waiting:
        worker = process_pool(1)
        try:
            with suppress(BrokenProcessPool):  # the runs themselves will record the crash
                while waiting:
                    each = waiting.pop(0)
                    trial = worker.submit(never_called, model, each.payload, each.operators, plan.settings.seconds)
                    found += [
                        f"The algorithm {each.settings.name!r} never uses its {role}, which therefore has no effect."
                        for role in trial.result()
                    ]
        finally:
            worker.shutdown(kill_workers=True)
    return found


def never_called(model: bytes, algorithm: bytes, roles: tuple[str, ...], seconds: float | None) -> list[str]:
    """The roles whose operators a pickled Step1 does not call. Empty if the trial fails, which proves nothing.

    The trial ends once all have been called. A user's own algorithm may call one late, and so gets its whole budget.
    """
    unused, steps, clock = set(roles), 0, Clock(seconds)

    def note_call(frame: FrameType, event: str, _: Any) -> None:
        code = frame.f_code
        is_method = event == "call" and code.co_varnames[:1] == ("self",)
        if is_method and (code.co_name == "__call__" or not code.co_name.startswith("__")):
            unused.discard(getattr(frame.f_locals.get("self"), "__dict__", {}).get(ROLE))

    def watch(archive: ArcArchive) -> None:
        nonlocal steps
        steps += 1
        spent = clock.expired() if seconds else archive.n_eval >= step1.evaluations
        if not unused or (steps >= STEPS and (spent or is_library(type(step1.algorithm).__module__))):
            raise _TrialOver

    try:
        step1, problem = pickle.loads(algorithm), pickle.loads(model)
        # One round of the search can take a whole budget, so the trial has room for its first generations besides.
        trial = replace(step1, evaluations=(step1.evaluations or 0) + 10**7, use_all_time=False)
        if trial.sees_score:
            trial = replace(trial, goal=Goal(list(range(len(problem.names)))))  # any scores will do
        sys.setprofile(note_call)
        with suppress(_TrialOver):
            trial.run(problem, Clock(), quiet, watch)
    except (Exception, SystemExit):
        return []
    finally:
        sys.setprofile(None)
    return [role for role in roles if role in unused]
