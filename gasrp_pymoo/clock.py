"""When to stop early: a time limit, or Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.values import positive

Progress = Callable[[str, float | None], None]
"""Called with the name of the stage, and the fraction of it that is done or None if that is not known."""

Item = TypeVar("Item")
Answer = TypeVar("Answer")

GRACE_SECONDS, GRACE_SHARE = 0.05, 0.03
"""The grace for keeping what was found: these seconds, and this share of the time that the work has had."""

POLL = 0.02
"""Seconds between two looks at the clock, while waiting or between the slices of a batch."""


def quiet(stage: str, fraction: float | None) -> None:
    """The Progress that shows nothing."""


def checked_progress(progress: Progress | None) -> Progress:
    """The user's ``progress``, or one that shows nothing."""
    if progress and not callable(progress):
        raise InputError(f"progress is {progress!r}; give a function that takes (stage, fraction), such as print.")
    return progress or quiet


class Clock:
    """A time limit, which Ctrl-C can end early.

    Work asks ``expired()`` between its steps, and ``cut_short`` records that the answer was once yes.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = math.inf if seconds is None else positive(seconds, "The time limit")
        self.interrupted = self.cut_short = False
        self._grace, self._grace_ends, self._interrupted_at = 0.0, math.inf, math.inf
        self.restart()

    def restart(self) -> None:
        """Count from now."""
        self.start = time.monotonic()

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.monotonic() - self.start

    @property
    def left(self) -> float:
        """Seconds that remain."""
        return 0.0 if self.interrupted else max(self.seconds - self.elapsed, 0.0)

    @property
    def overdue(self) -> float:
        """Seconds since the time was up, or since Ctrl-C."""
        return max(time.monotonic() - min(self.start + self.seconds, self._interrupted_at), 0.0)

    def expired(self) -> bool:
        """Whether to stop now."""
        if self.left > 0:
            return False
        self.cut_short, now = True, time.monotonic()
        if self._grace:
            self._grace_ends = min(self._grace_ends, now + self._grace)
        return not self._grace or now > self._grace_ends

    def slices(self, count: int, first: int) -> Iterator[slice]:
        """Consecutive parts of a batch of ``count`` items, until the clock expires. The first is always given."""
        done, size = 0, first
        while done < count and not (done and self.expired()):
            started = time.monotonic()
            yield slice(done, done + size)
            done, size = done + size, 4 * size if 4 * (time.monotonic() - started) < POLL else size

    @contextmanager
    def with_grace(self) -> Iterator[None]:
        """Let the block go on a little after the time is up. It is for work without which a find would be lost."""
        before = self._grace, self._grace_ends
        self._grace, self._grace_ends = GRACE_SECONDS + GRACE_SHARE * self.elapsed, math.inf
        if self.left == 0:
            self._grace_ends = time.monotonic() + self._grace
        try:
            yield
        finally:
            self._grace, self._grace_ends = before

    @contextmanager
    def limited_to(self, seconds: float) -> Iterator[None]:
        """Give the block a budget of its own, from now."""
        start, overall = self.start, self.seconds
        self.seconds = seconds
        self.restart()
        try:
            yield
        finally:
            self.start, self.seconds = start, overall

    @contextmanager
    def proving_for(self, seconds: float) -> Iterator[None]:
        """``limited_to``, for a proof. To use up its seconds is its normal end, and cuts no result short."""
        cut_short = self.cut_short
        with self.limited_to(seconds), self.in_force():
            yield
        self.cut_short = cut_short or self.interrupted

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Make this the ``current_clock`` of the block, for work that pymoo or a constructor calls without one."""
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Within the block a first Ctrl-C expires the clock, so that no step is torn in half; a second raises.

        A handler that the program set for itself is left alone.
        """
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted, self._interrupted_at = True, time.monotonic()


_CURRENT: ContextVar[Clock | None] = ContextVar("gasrp_pymoo.clock", default=None)


def current_clock() -> Clock:
    """The clock that is in force, or else one without a limit."""
    return _CURRENT.get() or Clock()


def out_of_time() -> bool:
    """Whether the clock that is in force has expired. Compiled code asks this through ``frontier/timed.py``."""
    clock = _CURRENT.get()
    return clock is not None and clock.expired()


def on_threads(work: Callable[[Item], Answer], items: Iterable[Item], workers: int) -> list[Answer]:
    """The answers of ``work`` on each item, in order. The threads see the caller's clock and meter."""
    if workers == 1:
        return list(map(work, items))
    context = copy_context()
    with ThreadPoolExecutor(workers) as threads:
        return list(threads.map(lambda item: context.copy().run(work, item), items))
