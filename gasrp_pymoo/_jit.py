"""Compilation with numba: cached on disk, announced on the logger, and free of the GIL."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _fingerprint() -> str:
    """A digest of every source file that holds compiled code."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"gasrp_pymoo._jit" in text)).hexdigest()


@cache
def _announce() -> None:
    logging.getLogger("gasrp_pymoo").warning(
        "Compiling numerical code for this machine. That can take a minute; later runs reuse it."
    )


class _Cache(FunctionCache):
    """numba's own cache watches only a function's own file, and would keep callees from other files stale."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (*super()._index_key(sig, codegen), _fingerprint())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        loaded = super().load_overload(sig, target_context)
        if loaded is None:
            _announce()
        return loaded


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    with suppress(RuntimeError):  # no folder can be written: compile in every run
        dispatcher._cache = _Cache(function)
    return dispatcher


def jit(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function, _nrt=True)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. It skips reference counting, which outweighs small loops."""
    return _compile(function, _nrt=False)


def vector_kernel(function: Function) -> Function:
    """A ``kernel`` whose sums may be reordered, so that they run on vector units."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract"})
