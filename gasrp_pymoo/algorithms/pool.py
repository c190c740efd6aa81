"""Worker processes that need no ``if __name__ == "__main__"`` guard, and so start from scripts and notebooks alike."""

import os
import signal
import threading
import time

from loky import ProcessPoolExecutor

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The workers already fill the cores."""


def process_pool(workers: int) -> ProcessPoolExecutor:
    """A pool of fresh interpreters."""
    return ProcessPoolExecutor(workers, initializer=_serve, initargs=(os.getpid(),), env=ONE_THREAD)


def _serve(owner: int) -> None:
    """Leave Ctrl-C to the owner, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_exit_after, args=(owner,), daemon=True).start()


def _exit_after(owner: int) -> None:
    while os.getppid() == owner:
        time.sleep(0.2)
    os._exit(1)
