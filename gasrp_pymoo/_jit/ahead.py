"""Compiling before a run: only what it needs, on several cores, and once between all the processes that share a cache.

numba compiles on one thread, so other cores need processes of their own. Nothing is handed out to them. Each takes the
first entry of the catalogue that is neither stored nor locked, as does any other command or worker that is starting.
"""

import gc
import logging
import os
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from gasrp_pymoo._jit.cache import PATIENCE, announce_compiling, lock_path
from gasrp_pymoo._jit.catalogue import ENTRIES, Entry

MOST_PROCESSES = 3
"""The most processes that compile together. More would only wait for the longest chain of calls."""

WORTH_A_PROCESS = 60
"""The least ``Entry.work`` in all that repays starting another interpreter."""

_POLL_SECONDS = 0.05
_PARENTS_LOCK = "GASRP_PARENTS_LOCK"


def prepare(features: Iterable[str], workers: int = 1, progress: Callable[[str, float], None] | None = None) -> None:
    """Load all the code that a run with these FEATURES needs, after compiling whatever the cache lacks."""
    if numba.config.DISABLE_JIT:
        return
    features = set(features)
    entries = _needed(features)
    if missing := [entry for entry in entries if not _is_ready(entry)]:
        announce_compiling()
        work = sum(entry.work for entry in missing)
        others = min(workers, MOST_PROCESSES) - 1 if work >= WORTH_A_PROCESS else 0
        with _assistants(others, features):
            for left in _compile(missing):
                if progress is not None:
                    progress("Compiling", 1 - sum(entry.work for entry in left) / work)
    for entry in entries:
        _load_or_compile(entry)


def unsaved() -> list[str]:
    """The names of the entries that the cache lacks."""
    return [entry.name for entry in ENTRIES if not entry.dispatcher._cache.holds(entry.signature)]


def assist() -> None:
    """The main function of an assistant process, which compiles entries until none is left or its parent ends.

    It waits for the parent's lock, which the system frees however the parent ends. It must not wait on a pipe instead:
    on Windows, loading scipy's libraries blocks while any thread reads one.
    """
    from filelock import FileLock

    def end_with_parent(path: str) -> None:
        try:
            FileLock(path).acquire(poll_interval=_POLL_SECONDS)
            _remove(Path(path))
        finally:
            os._exit(0)

    threading.Thread(target=end_with_parent, args=(os.environ.get(_PARENTS_LOCK, ""),), daemon=True).start()
    gc.disable()  # numba makes millions of objects, and this process is short-lived
    for _ in _compile(_needed(set(sys.argv[1:]))):
        pass
    os._exit(0)


def _needed(features: set[str]) -> list[Entry]:
    return [entry for entry in ENTRIES if features.issuperset(entry.needed_by.split())]


def _is_ready(entry: Entry) -> bool:
    dispatcher, signature = entry.dispatcher, entry.signature
    return signature in dispatcher.overloads or dispatcher._cache.holds(signature)


def _load_or_compile(entry: Entry) -> None:
    try:
        if entry.signature not in entry.dispatcher.overloads:
            entry.dispatcher.compile(entry.signature)
    except numba.core.errors.NumbaError as error:  # if the run does call it, then that call compiles it or fails
        logging.getLogger("gasrp_pymoo").warning("%s cannot be compiled ahead: %s", entry.path, error)


def _compile(entries: list[Entry]) -> Iterator[list[Entry]]:
    """Compile those that no other process does, and keep yielding those that are left."""
    left, last_change = entries, time.monotonic()
    while left and time.monotonic() - last_change < PATIENCE:
        yield left
        names = {entry.name for entry in left}
        mine = next((entry for entry in left if entry.after not in names and _compile_if_free(entry)), None)
        if mine is None:
            time.sleep(_POLL_SECONDS)
        left = [entry for entry in left if entry is not mine and not _is_ready(entry)]
        if len(left) < len(names):
            last_change = time.monotonic()
    yield left


def _compile_if_free(entry: Entry) -> bool:
    with global_compiler_lock, entry.dispatcher._cache.turn(entry.signature, patience=0) as free:
        if free:
            _load_or_compile(entry)
        return free


@contextmanager
def _assistants(count: int, features: set[str]) -> Iterator[None]:
    """Run assistant processes during the block. Any of them may fail.

    They are fresh interpreters, which unlike multiprocessing's never import the user's script.
    """
    from filelock import FileLock

    command = [sys.executable, "-P", "-c", f"from {__name__} import assist; assist()", *features]
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "NUMBA_CACHE_DIR": str(numba.config.CACHE_DIR)}
    silent: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with ExitStack() as running:
        with suppress(OSError, NotImplementedError):  # without a folder or without locks, they would be of no use
            if count > 0 and sys.executable and not getattr(sys, "frozen", False):
                alive = lock_path(f"parent-{uuid.uuid4().hex}")
                running.callback(_remove, alive)
                running.enter_context(FileLock(alive).acquire(0))
                settings[_PARENTS_LOCK] = str(alive)
                for _ in range(count):
                    process = subprocess.Popen(command, env=os.environ | settings, **silent)
                    running.enter_context(process)
                    running.callback(process.kill)
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
