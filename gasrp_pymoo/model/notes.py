"""A record of what was read, dropped and assumed on the way to a result."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Note:
    """One sentence for the user."""

    kind: Literal["read", "dropped", "assumed", "warning"]
    text: str
