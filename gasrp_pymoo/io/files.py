"""Writing files: whole or not at all, and safe to open in a spreadsheet."""

import csv
import io
import os
import secrets
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gasrp_pymoo.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file, and make its folder, so that a reader sees the old content or the new and never a part.

    A file that is replaced keeps its permissions, and its group where that is allowed.
    """
    # Not tempfile, whose files only their owner may read.
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        old = path.stat() if path.is_file() else None
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if old else 0o666)) as file:
            if old:
                _copy_access(old, draft)
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _copy_access(old: os.stat_result, draft: Path) -> None:
    """Give ``draft`` the old file's permissions and group. If it cannot have that group, its group gets no access."""
    mode = stat.S_IMODE(old.st_mode)
    if draft.stat().st_gid != old.st_gid:
        try:
            os.chown(draft, -1, old.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG
    with suppress(OSError):  # some file systems have no permissions
        draft.chmod(mode)


def csv_bytes(header: Iterable[str], rows: Iterable[Iterable[object]]) -> bytes:
    """A CSV file with numbers at full precision, ``None`` as an empty cell, and no text that runs as a formula.

    It is UTF-8, with a byte order mark where it is not plain ASCII: Excel needs the mark to show accents.
    """
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(escape_formula, row) for row in (header, *rows))
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def frame_csv(frame: "pd.DataFrame") -> bytes:
    """``csv_bytes`` of a DataFrame, without its index. A missing value is an empty cell, and midnight is left out."""
    from pandas import Timestamp

    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    cells = ([str(c).removesuffix(" 00:00:00") if isinstance(c, Timestamp) else c for c in row] for row in rows)
    return csv_bytes(frame.columns, cells)


def escape_formula(cell: object) -> object:
    """The cell, with an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def unwritable(path: Path, error: OSError) -> InputError:
    """The error to raise for a file or a folder that the system would not write."""
    return InputError(f"Cannot write to {path}: {error.strerror or error}. Put that right, or choose another folder.")
