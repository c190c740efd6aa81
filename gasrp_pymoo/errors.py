"""What the package raises and warns of."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but may not be what was meant."""


class NotKnownYet(InputError):
    """A dated value was asked for on a day before its first."""


@contextmanager
def blamed_on(place: str) -> Iterator[None]:
    """Put ``place``, unless it is empty, before the message of an error that knows no file."""
    try:
        yield
    except InputError as error:
        if place:
            error.args = (f"{place}: {error}",)
        raise
