"""Calls in processes on this machine."""

from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor

from gasrp_pymoo.algorithms.pool import process_pool
from gasrp_pymoo.pools.work import Call, FailedCall, Outcomes, Work


def run_locally(work: Work, workers: int) -> Outcomes:
    """Each worker is a pool of its own, so a worker that dies loses only its own call. That call gets a second try."""
    waiting, retried = work.waiting, set[Any]()
    idle = [process_pool(1) for _ in range(min(workers, len(waiting)))]
    busy: dict[Future, tuple[Call, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                call, worker = waiting.popleft(), idle.pop()
                busy[_submit(worker, work, call)] = call, worker
            future = wait(busy, return_when=FIRST_COMPLETED).done.pop()
            call, worker = busy.pop(future)
            died = isinstance(future.exception(), BrokenProcessPool)
            idle.append(process_pool(1) if died else worker)
            if not died:
                yield call.key, future.result()
            elif call.key in retried:
                yield call.key, FailedCall("Its worker process died twice: it crashed, or ran out of memory.")
            else:
                retried.add(call.key)
                waiting.appendleft(call)
    finally:
        for worker in idle + [worker for _, worker in busy.values()]:
            worker.shutdown(kill_workers=True)


def _submit(worker: ProcessPoolExecutor, work: Work, call: Call) -> Future:
    try:
        return worker.submit(work.function, work.payloads[call.payload], *call.arguments)
    except BrokenProcessPool as error:  # it died while idle
        failed: Future = Future()
        failed.set_exception(error)
        return failed
