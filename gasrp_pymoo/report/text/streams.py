"""Text that any terminal or pipe can take."""

import unicodedata
from typing import TextIO


def printable(text: str, encoding: str) -> str:
    """``text`` with backslash escapes for control characters, and for what the encoding lacks except "≤"."""
    text = text if "≤".encode(encoding, "ignore") else text.replace("≤", "<=")
    shown = "".join(ascii(char)[1:-1] if unicodedata.category(char) == "Cc" else char for char in text)
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def encoding_of(stream: TextIO) -> str:
    """The stream's encoding; one in memory has none, and takes everything."""
    return getattr(stream, "encoding", None) or "utf-8"


def printable_lines(text: str, stream: TextIO) -> str:
    """``printable`` for a message of several lines."""
    return "\n".join(printable(line, encoding_of(stream)) for line in text.split("\n"))
