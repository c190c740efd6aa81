"""Text that any terminal or pipe can take."""

import shutil
import sys
import unicodedata
from typing import TextIO

from gasrp_pymoo.errors import InputError


def printable(text: str, encoding: str) -> str:
    """``text`` with backslash escapes for control characters and what the encoding lacks. A lacking "≤" is "<="."""
    text = text if "≤".encode(encoding, "ignore") else text.replace("≤", "<=")
    shown = "".join(ascii(char)[1:-1] if unicodedata.category(char) == "Cc" else char for char in text)
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def encoding_of(stream: TextIO) -> str:
    """The stream's encoding; one in memory has none, and takes everything."""
    return getattr(stream, "encoding", None) or "utf-8"


def printable_lines(text: str, stream: TextIO) -> str:
    """``printable`` for a message of several lines."""
    return "\n".join(printable(line, encoding_of(stream)) for line in text.split("\n"))


def terminal() -> tuple[int, str]:
    """The width and the encoding of standard output."""
    return shutil.get_terminal_size(fallback=(120, 24)).columns, encoding_of(sys.stdout)


def show(text: str) -> None:
    """Print a command's result."""
    try:
        print(text, flush=True)
    except BrokenPipeError:  # as under `head`; typer then leaves quietly
        raise
    except OSError as error:
        raise InputError(f"Cannot write to standard output: {error.strerror}. Send it somewhere else.") from None


def tell(message: str) -> None:
    """Print a message beside the result, on standard error."""
    print(printable_lines(message, sys.stderr), file=sys.stderr)
