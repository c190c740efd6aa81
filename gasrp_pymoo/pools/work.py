"""What a pool is given, and what it gives back."""

from collections import deque
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.values import whole


class Call(NamedTuple):
    """One call of the work's function.

    Attributes:
        key: identifies the call among the outcomes.
        payload: the index of the shared payload that is its first argument.
        arguments: its other arguments.
    """

    key: Any
    payload: int
    arguments: tuple[Any, ...]


class Work(NamedTuple):
    """Calls of one function.

    Attributes:
        function: must be importable by the workers.
        payloads: pickles that many calls share.
        waiting: the calls to make. Whoever reads the outcomes may append calls that depend on them.
        after_loss: a sentence that tells the user what to do if the cluster is lost.
    """

    function: Callable[..., Any]
    payloads: list[bytes]
    waiting: deque[Call]
    after_loss: str


class FailedCall(NamedTuple):
    """The outcome of a call that gave no result, as when its worker died."""

    error: str


Outcomes = Generator[tuple[Any, Any], None, None]
"""The key and the result, or the ``FailedCall``, of each call as it ends. Closing it stops the remaining calls."""


def checked_workers(workers: int | None, scheduler: str | None) -> int:
    """The number of local processes, 1 by default. Refuses one that is given together with a Dask scheduler."""
    if scheduler is not None and (workers is not None or not isinstance(scheduler, str) or not scheduler):
        raise InputError("Give either a number of workers, or the address of a Dask scheduler as text.")
    return whole(1 if workers is None else workers, "workers", 1)
