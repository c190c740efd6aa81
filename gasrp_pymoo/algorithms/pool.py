"""Worker processes that need no ``if __name__ == "__main__"`` guard, and so start from scripts and notebooks alike."""

import signal

from loky import ProcessPoolExecutor

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The workers already fill the cores."""


def process_pool(workers: int) -> ProcessPoolExecutor:
    """A pool of fresh interpreters. They leave Ctrl-C to the process that owns them."""
    return ProcessPoolExecutor(
        workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN), env=ONE_THREAD
    )
