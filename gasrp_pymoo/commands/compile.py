"""``gasrp compile``."""

import sys

import numba

from gasrp_pymoo._jit.ahead import prepare, unsaved
from gasrp_pymoo._jit.cache import why_unsaved, writable_folder
from gasrp_pymoo._jit.catalogue import FEATURES
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.report.text.progress import monitored
from gasrp_pymoo.report.text.streams import printable_lines, show


def run_compile(workers: int) -> None:
    """Compile all the numerical code, and say where it is kept."""
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled. Unset it.")
    try:
        folder = writable_folder()
    except OSError as error:
        raise InputError(f"There is no use in compiling the code. {why_unsaved(error)}") from None
    with monitored() as monitor:
        prepare(FEATURES, workers, monitor.progress)
    if unsaved():
        raise InputError(
            f"The compiled code cannot be saved in {folder}. "
            "Free some space, or set NUMBA_CACHE_DIR to a folder that can be written."
        )
    show(printable_lines(f"The compiled code is in {folder}", sys.stdout))
