"""Compiled code on disk, in a folder of the user's cache that is named by the sources and the versions.

numba's own cache does not serve here. It writes into the installed package, watches only a function's own file
although callers embed their callees, and updates its index before its data, so that a failed write leaves old code
under a new key. Here each entry is one file that carries its own checksum, and whatever goes wrong is a miss.
"""

import errno
import hashlib
import logging
import os
import pickle
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from gasrp_pymoo._users_cache import OWN_FILE, OWN_FOLDER, NoCache, check_private, is_open_to_others, users_cache

PACKAGE = Path(__file__).parents[1]

UNUSED_FOR = 30 * 24 * 3600
"""Seconds after which the folder of other sources or versions is deleted, if no run has used it."""

PATIENCE = 60.0
"""Seconds to wait for another process that is compiling a routine. It may be suspended, so then this one compiles."""

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_IMPORT = re.compile(rb"^from gasrp_pymoo\.([\w.]+) import", re.MULTILINE)
_FOLDER_NAME = re.compile(r"[0-9a-f]{16}-.*-numba.*")


def fingerprint(package: Path) -> str:
    """A digest of the files that hold compiled code, and of all that they import: their constants are compiled in."""
    sources = {path.relative_to(package).as_posix(): path.read_bytes() for path in package.rglob("*.py")}
    waiting = ["_jit/__init__.py", *(name for name, text in sources.items() if b"from gasrp_pymoo._jit import" in text)]
    used: set[str] = set()
    while waiting:
        name = waiting.pop()
        if name in sources and name not in used:
            used.add(name)
            waiting += [module.decode().replace(".", "/") + ".py" for module in _IMPORT.findall(sources[name])]
    return hashlib.sha256(b"".join(name.encode() + sources[name] for name in sorted(used))).hexdigest()[:16]


# Taken at import: an upgrade during a long run must not file the code in memory under the new sources.
_FINGERPRINT = fingerprint(PACKAGE)


@cache
def cache_folder() -> Path:
    """Where the compiled code of these sources is kept. ``NUMBA_CACHE_DIR`` takes the place of the user's cache.

    Raises:
        NoCache: if that is not set, and the user has no cache or others can write to it.
    """
    root = Path(numba.config.CACHE_DIR, "gasrp-pymoo") if _is_named() else users_cache().resolve()
    versions = f"numba{numba.__version__}-llvmlite{llvmlite.__version__}-numpy{np.__version__}"
    folder = root / "compiled" / f"{_FINGERPRINT}-{sys.implementation.cache_tag}-{versions}"
    if not _is_named():
        check_private(folder, root)
    with suppress(OSError):
        os.utime(folder)
    return folder


def _is_named() -> bool:
    """Whether the user chose the folder, and so trusts whoever can write to it."""
    return bool(numba.config.CACHE_DIR)


class CodeCache:
    """Takes the place of a routine's cache in numba. If loading or saving fails, the routine is just compiled."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._locks: dict[Path, Any] = {}

    @property
    def cache_path(self) -> str | None:
        """The folder, as numba's statistics ask for it."""
        with suppress(NoCache):
            return str(cache_folder())
        return None

    def holds(self, signature: Any) -> bool:
        """Whether there is an entry for these argument types."""
        with suppress(OSError):
            return self._path(signature).is_file()
        return False

    @contextmanager
    def turn(self, signature: Any, patience: float = PATIENCE) -> Iterator[bool]:
        """Keep other processes from compiling a missing entry too. Gives False if one of them is still at it.

        The system frees the lock of a process that is killed. Where no lock can be made, each process compiles.
        """
        with ExitStack() as held:
            mine = True
            if not self.holds(signature):
                from filelock import FileLock

                try:
                    path = lock_path(self._path(signature).stem)
                    lock = self._locks.setdefault(path, FileLock(path))  # the same object can be entered again
                    held.enter_context(lock.acquire(patience, poll_interval=0.02))
                except (OSError, NotImplementedError) as error:
                    mine = not isinstance(error, TimeoutError)
            yield mine

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function for these argument types, or None if there is no sound copy of it."""
        try:
            rtsys.initialize(context)  # all that loaded code needs; a refresh would import the rest of numba
            routine, calls, parts = pickle.loads(_read(self._path(signature)))
            # LLVM ends the process on a symbol that it cannot find, and a symbol changes with the compiler's flags.
            if all(symbol == _symbol_of(callee) for callee, symbol in calls.items()):
                compiled = numba.core.compiler.CompileResult._rebuild(context, *parts)
                compiled.library.routine = routine
                return compiled
        except Exception as error:
            logging.getLogger("gasrp_pymoo").debug("No cached code for %s: %r", self._name, error)
        announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled function, whole or not at all."""
        try:
            if not compiled.library.has_dynamic_globals:  # such code holds addresses of this process
                path, library = self._path(signature), compiled.library
                calls = {callee: _symbol_of(callee) for callee in library.calls}
                _write(path, numba.core.serialize.dumps((library.routine, calls, compiled._reduce())))
        except OSError as error:
            _say_once(f"The code is compiled in memory, and the next run compiles it again. {why_unsaved(error)}")
        except Exception:
            _say_once(
                f"The compiled code cannot be saved with numba {numba.__version__}, so every run compiles it again. "
                "Install gasrp-pymoo again, which brings a numba that it was tested with."
            )

    def flush(self) -> None:
        """numba calls this before it compiles again. An entry cannot be stale, so there is nothing to delete."""

    def _path(self, signature: Any) -> Path:
        """Machines that share a home folder may differ in their processors, and the settings change the code too."""
        settings = (repr(numba.config.OPT), numba.config.BOUNDSCHECK, numba.config.DEBUGINFO_DEFAULT)
        key = repr((tuple(map(str, signature)), cpu_target.target_context.codegen().magic_tuple(), settings))
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.bin"


def _symbol_of(routine: Any) -> str:
    """The name by which callers find a routine, which is loaded or compiled first."""
    dispatcher = getattr(import_module(routine.module), routine.name)
    dispatcher.compile(routine.arguments)
    return dispatcher.overloads[routine.arguments].fndesc.mangled_name


def announce_compiling() -> None:
    """Tell the user, once, why the run is slow to start."""
    reused = "; later runs reuse it" if can_save() else ""
    _say_once(f"Compiling numerical code for this machine. That can take half a minute{reused}.")


def why_unsaved(error: OSError) -> str:
    """The message for code that cannot be saved, with the cause and the remedy."""
    space = "To keep it," if isinstance(error, NoCache | PermissionError) else "Free some space, or"
    cause = f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    return f"It cannot be saved ({cause}). {space} set NUMBA_CACHE_DIR to a folder that you trust and can write to."


def writable_folder() -> Path:
    """The cache's folder, which is made if need be. An OSError says why it cannot be written."""
    if not (folder := cache_folder()).is_dir():
        for each in (*reversed(folder.parents), folder):
            if not each.is_dir():
                each.mkdir(0o777 if _is_named() else OWN_FOLDER, exist_ok=True)
        _delete_unused(folder.parent)
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(errno.EACCES, "Permission denied", str(folder))
    return folder


def can_save() -> bool:
    """Whether the cache's folder can be written."""
    with suppress(OSError):
        return bool(writable_folder())
    return False


def lock_path(name: str) -> Path:
    """The file of a lock between the processes that share the cache."""
    locks = writable_folder() / "locks"
    locks.mkdir(0o777 if _is_named() else OWN_FOLDER, exist_ok=True)
    return locks / name


def _checksum(path: Path, payload: bytes) -> bytes:
    """The checksum of an entry. It covers the names too, which state the sources, versions, types and processor."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + payload).digest()


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise FileNotFoundError(path)
    with path.open("rb") as file:
        if not _is_named() and is_open_to_others(os.fstat(file.fileno())):
            raise PermissionError(f"other users can write to {path}")
        checksum, payload = file.read(_CHECKSUM_BYTES), file.read()
    if checksum != _checksum(path, payload):
        raise ValueError(f"{path} is damaged")
    return payload


def _write(path: Path, payload: bytes) -> None:
    partial = writable_folder() / f"{path.stem}.{uuid.uuid4().hex[:8]}.tmp"
    try:
        partial.touch(0o666 if _is_named() else OWN_FILE, exist_ok=False)
        partial.write_bytes(_checksum(path, payload) + payload)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _delete_unused(root: Path) -> None:
    for folder in root.iterdir():
        with suppress(OSError):
            if _FOLDER_NAME.fullmatch(folder.name) and time.time() - folder.stat().st_mtime > UNUSED_FOR:
                shutil.rmtree(folder)


@cache
def _say_once(message: str) -> None:
    logging.getLogger("gasrp_pymoo").warning(message)
