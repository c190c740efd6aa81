"""Counts what a run's own code evaluates past its evaluator, as a memetic mutation does with ``problem.evaluate``."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Payment = Callable[[int, Any], None]
"""Called with a number of evaluations and with what they found: a curve, or X and F, or None if the run may not keep
it."""


class Meter:
    """Charges a run for every evaluation, of its own problem or of any other, while it is in force."""

    def __init__(self, problem: Any, pay: Payment) -> None:
        self.problem, self._pay = problem, pay
        self._lock, self._counting = threading.Lock(), False

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Count within the block. The problem carries the meter too, since other threads do not see the context."""
        token = _CURRENT.set(self)
        self.problem._meter, self._counting = self, True
        try:
            yield
        finally:
            self.problem._meter, self._counting = None, False
            _CURRENT.reset(token)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Meter":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A checkpoint, or another process, gets None."""
        return type(None), ()


_CURRENT: ContextVar[Meter | None] = ContextVar("gasrp_pymoo.meter", default=None)


def meter_for(problem: Any) -> Meter | None:
    """The meter that would count an evaluation of this problem now."""
    meter = _CURRENT.get() or getattr(problem, "_meter", None)
    return meter if meter is not None and meter._counting else None


def carry_meter(problem: Any) -> None:
    """Give a new problem the meter of the run that is making it, if any, for when it is evaluated on a thread."""
    if (meter := _CURRENT.get()) is not None:
        problem._meter = meter


def charge(problem: Any, count: int, found: Any = None) -> None:
    """Charge the run in hand, if there is one. It keeps what was ``found`` only for a problem like its own."""
    if (meter := meter_for(problem)) is not None:
        is_alike = type(problem) is type(meter.problem) and problem.model is meter.problem.model
        with meter._lock:
            meter._pay(count, found if is_alike else None)


@contextmanager
def counted_by(problem: Any, pay: Payment) -> Iterator[bool]:
    """Pause the meter during the block if it pays ``pay``, since that evaluator counts its own work.

    Yields whether the meter was paused.
    """
    meter = meter_for(problem)
    if meter is None or meter._pay != pay:
        yield False
        return
    meter._counting = False
    try:
        yield True
    finally:
        meter._counting = True
