"""A record of what was read, dropped and assumed on the way to a result."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from gasrp_pymoo.errors import InputWarning

Kind = Literal["read", "dropped", "assumed", "warning"]


@dataclass(frozen=True)
class Note:
    """One remark on how the input was understood. A case, a market, a result and a backtest each have ``notes``.

    Attributes:
        kind: ``"read"`` for what was found, ``"dropped"`` for data that were left out, ``"assumed"`` for a choice that
            the input left open, or ``"warning"`` for input that may not be what was meant. A warning is also raised as
            an ``InputWarning``.
        text: the remark, in whole sentences. Its wording may change from one version to the next.
    """

    kind: Kind
    text: str


def raise_warnings(notes: Iterable[Note]) -> None:
    """Raise the notes that are warnings, at the line that called this function's caller."""
    for note in notes:
        if note.kind == "warning":
            warnings.warn(note.text, InputWarning, stacklevel=3)


def listed(items: Iterable[object], shown: int = 10) -> str:
    """The first few of ``items``, and a count of the rest."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:shown]) + (f" and {len(texts) - shown:,} more" if len(texts) > shown else "")


def counted(count: int, noun: str) -> str:
    """``count`` with its noun, as in "1 date" and "2 dates"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
