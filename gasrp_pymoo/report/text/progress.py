"""Progress and warnings on standard error."""

import logging
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.report.text.streams import printable_lines

FIRST_LINE_SECONDS = 2.0
"""Where standard error is a file or a pipe, a run shorter than this writes no progress."""

LINE_SECONDS = 10.0
"""The time between two lines of progress on one stage, where standard error is a file or a pipe."""


class Monitor(logging.Handler):
    """Shows progress, as a bar on a terminal and else as an occasional line, and each warning once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._console = Console(stderr=True)
        columns = TextColumn("{task.description}", markup=False), BarColumn(24), TaskProgressColumn()
        self.bar = Progress(*columns, TimeElapsedColumn(), console=self._console, transient=True, redirect_stdout=False)
        self.interactive = self._console.is_interactive
        self._task: TaskID | None = None
        self._stage: tuple[str, bool] | None = None
        self._started = time.monotonic()
        self._next_line = FIRST_LINE_SECONDS
        self._warned: set[str] = set()

    def progress(self, stage: str, fraction: float | None) -> None:
        """The solver's callback. ``fraction`` is ``None`` where the end is not known."""
        (self._move_bar if self.interactive else self._write_line)(stage, fraction)

    def warn(self, message: object, *_details: object, **_named: object) -> None:
        """Show a warning, unless it has been shown. It can stand in for ``warnings.showwarning``."""
        if str(message) not in self._warned:
            self._warned.add(str(message))
            self._say(f"Warning: {message}")

    def show_warnings(self, notes: Iterable[Note]) -> None:
        """Show the notes that are warnings, whatever Python's warning filters say."""
        for note in notes:
            if note.kind == "warning":
                self.warn(note.text)

    def emit(self, record: logging.LogRecord) -> None:
        """Show a message of the package's logger, above the bar."""
        self._say(record.getMessage())

    def _move_bar(self, stage: str, fraction: float | None) -> None:
        if self._task is None or self._stage != (stage, fraction is None):
            if self._task is not None:
                self.bar.remove_task(self._task)
            self._task = self.bar.add_task(stage, total=None if fraction is None else 1.0)
            self._stage = stage, fraction is None
        self.bar.update(self._task, completed=fraction)

    def _write_line(self, stage: str, fraction: float | None) -> None:
        elapsed = time.monotonic() - self._started
        new_stage = self._stage is not None and self._stage[0] != stage
        if elapsed >= self._next_line or new_stage:
            self._say(f"[{elapsed:.0f} s] {stage}" + ("" if fraction is None else f": {fraction:.0%}"))
            self._stage, self._next_line = (stage, fraction is None), elapsed + LINE_SECONDS

    def _say(self, text: str) -> None:
        self._console.out(printable_lines(text, sys.stderr), highlight=False)


@contextmanager
def monitored() -> Iterator[Monitor]:
    """Send warnings and the package's log to a ``Monitor``, and put both back afterwards."""
    monitor, logger = Monitor(), logging.getLogger("gasrp_pymoo")
    logger.addHandler(monitor)
    try:
        if monitor.interactive:
            monitor.bar.start()
        with warnings.catch_warnings():
            warnings.showwarning = monitor.warn
            yield monitor
    finally:
        if monitor.interactive:
            monitor.bar.stop()
        logger.removeHandler(monitor)
