"""Drives a pymoo algorithm step by step under a budget, on compositions and on weights alike."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import LoopwiseAlgorithm
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.display import Display

from gasrp_pymoo.clock import Clock
from gasrp_pymoo.meter import Meter, charge


class Budget(MaximumGenerationTermination):
    """A termination whose progress is the share of the evaluations, or else of a clock's time, that is spent.

    RVEA and others read the number of generations, so ``n_max_gen`` estimates that from the pace so far.
    """

    def __init__(self, archive: Any, size: int | Clock) -> None:
        super().__init__(400)
        self._archive, self._size = archive, size

    @property
    def spent(self) -> float:
        """The share, from 0 to 1, at this moment."""
        size = self._size
        return min(size.elapsed / size.seconds if isinstance(size, Clock) else self._archive.n_eval / size, 1.0)

    def estimate_generations(self, generation: int) -> None:
        """Bring ``n_max_gen`` up to date, before this generation."""
        self.n_max_gen = max(math.ceil(generation / max(self.spent, 1e-9)), generation + 1)

    def _update(self, algorithm: Any) -> float:
        return self.spent


class _DisplayWithoutFront(Display):
    """pymoo's display, kept from asking for the Pareto front, whose search is far longer than most runs."""

    def update(self, algorithm: Any, **kwargs: Any) -> None:
        problem = algorithm.problem
        cache, problem.cache = getattr(problem, "cache", {}), {"pareto_front": None}
        try:
            super().update(algorithm, **kwargs)
        finally:
            problem.cache = cache


def drive(algorithm: Any, problem: Any, archive: Any, rule: Any, seed: int, stops: Callable[[float], bool]) -> None:
    """Run until ``rule`` has ended, or until ``stops``, which is called with the progress after each step, is true.

    All that the algorithm's own code evaluates is paid for through ``archive._pay``.
    """
    with _metered(problem, archive):
        if algorithm.verbose and algorithm.display is None:
            algorithm.display = _DisplayWithoutFront(algorithm.output, verbose=True)
        algorithm.setup(problem, termination=rule, seed=int(seed), evaluator=archive)
        _seed_truncation(algorithm)
        rule = algorithm.termination
        while True:
            algorithm.next()
            if isinstance(rule, Budget):
                rule.estimate_generations(algorithm.n_gen)
            if stops(_done(rule)) or _done(rule) == 1 or rule.force_termination:
                break
        # The time may have run out just now, or MOEA/D's budget in the middle of a generation.
        if _done(rule) == 1 and not rule.has_terminated():
            if isinstance(algorithm, LoopwiseAlgorithm):
                algorithm.generator = None  # the history cannot copy it
            algorithm._post_advance()
    charge(problem, archive.n_eval)  # to a run that has started this one


def _done(rule: Any) -> float:
    """A termination's progress at this moment, from 0 to 1."""
    return rule.spent if isinstance(rule, Budget) else min(rule.perc, 1.0)


def put_first(individuals: Any, x: np.ndarray) -> None:
    """Make x the first of a population, at the cost of the middle one: a sampling's special ones stand at an end."""
    middle = len(individuals) // 2
    X = [x.astype(np.asarray(individuals[0].X).dtype), *(individual.X for individual in individuals[:middle])]
    for individual, own in zip(individuals, X, strict=False):
        individual.X = own
        individual.evaluated.clear()


@contextmanager
def _metered(problem: Any, archive: Any) -> Iterator[None]:
    """Charge the block's evaluations to the archive, and undo its changes to the warning filters."""
    with Meter(problem, archive._pay).in_force(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "invalid value .* arccos", module=".*rvea")  # of a cosine of 1 + 1e-16
        yield


def _seed_truncation(algorithm: Any) -> None:
    """pymoo gives no random numbers to the survival that cuts CMOPSO's archive of elites, so runs would vary."""
    survival = getattr(getattr(getattr(algorithm, "elites", None), "truncation", None), "survival", None)
    if survival is not None:
        survival.do = partial(survival.do, random_state=algorithm.random_state)
