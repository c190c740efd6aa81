"""Calls on a Dask cluster. All that a call needs travels with it."""

import logging
import time
import warnings
from typing import Any

from gasrp_pymoo._versions import installed_versions
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.pools.work import FailedCall, Outcomes, Work

POLL_SECONDS = 0.2

FETCH_SECONDS = 10.0
"""How long to wait for the result of a finished call, before looking at the workers again."""

PATIENCE_SECONDS = 60.0
"""How long to wait for a new worker after the last one has died. Dask's nanny restarts a worker within seconds."""

_log = logging.getLogger("gasrp_pymoo")


def run_on_cluster(work: Work, address: str) -> Outcomes:
    """Make the calls on the cluster at ``address``. Its scheduler gives those of a worker that dies to the others."""
    with _connect(address) as client:
        _check_installation(client, address)
        watch = _WorkerWatch(client, address, work.after_loss)
        watch.check()
        payloads: dict[int, Any] = {}
        running: dict[Any, Any] = {}
        while running or work.waiting:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                while work.waiting:
                    key, i, arguments = work.waiting.popleft()
                    if i not in payloads:
                        # A task, not scattered data: the scheduler can make it again if the worker that held it dies.
                        payloads[i] = client.submit(bytes, work.payloads[i], pure=False)
                    running[client.submit(work.function, payloads[i], *arguments, pure=False)] = key
            for future in [future for future in running if future.done()]:
                if (outcome := _outcome(future, address, work.after_loss)) is not None:
                    yield running.pop(future), outcome
                else:
                    watch.check()
            if running:
                watch.check()
                time.sleep(POLL_SECONDS)


class _WorkerWatch:
    """Says when the cluster has no workers. It waits for a first one for ever, as a batch queue may take hours."""

    def __init__(self, client: Any, address: str, after_loss: str) -> None:
        self._client, self._address, self._after_loss = client, address, after_loss
        self._had_workers = False
        self._alone_since: float | None = None

    def check(self) -> None:
        try:
            workers = self._client.nthreads()
        except (OSError, RuntimeError) as error:  # the connection is lost, or the client has closed for that reason
            raise _scheduler_gone(self._address, self._after_loss) from error
        start_one = f"Start one with: dask worker {self._address}"
        if workers:
            self._had_workers, self._alone_since = True, None
        elif self._alone_since is None:
            self._alone_since = time.monotonic()
            if self._had_workers:
                _log.warning("Every Dask worker has died. Waiting %g s for a new one. %s", PATIENCE_SECONDS, start_one)
            else:
                _log.warning("Waiting for workers. %s", start_one)
        elif self._had_workers and time.monotonic() - self._alone_since > PATIENCE_SECONDS:
            raise InputError(f"Every Dask worker has died, and no new one has joined. {self._after_loss} {start_one}")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'gasrp-pymoo[dask]'") from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Give the address that `dask scheduler` prints."
        ) from None


def _check_installation(client: Any, address: str) -> None:
    try:
        client.run(installed_versions)
    except ImportError as error:
        raise InputError(
            f"A worker of {address} cannot import the package ({error}). Install gasrp-pymoo on each."
        ) from None
    except OSError:  # a worker left just now, and the others carry on
        return


def _outcome(future: Any, address: str, after_loss: str) -> Any:
    """The outcome of a finished call, or None if its worker died before it was fetched, so that it is made again."""
    if future.cancelled():
        raise _scheduler_gone(address, after_loss)
    try:
        return future.result(timeout=FETCH_SECONDS)
    except TimeoutError:
        return None
    except Exception as error:  # KilledWorker, once a call has been on several workers that died
        if future.cancelled():
            raise _scheduler_gone(address, after_loss) from error
        return FailedCall(f"{type(error).__name__}: {error}")


def _scheduler_gone(address: str, after_loss: str) -> InputError:
    return InputError(f"The scheduler at {address} has gone. {after_loss}")
