"""Which files an output may replace: only an earlier one of its own kind, and never an input.

Each file is recognised by its own content. A list of what was written would miss the folders of earlier versions,
and would vouch for a file that the user has since put in the place of ours.
"""

import codecs
import os
import re
import struct
import tempfile
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.files import unwritable

IsOwn = Callable[[Path], bool]
"""Whether an existing file is an earlier output of the kind that goes by its name. It may raise OSError."""

MAKER = "gasrp-pymoo"
"""Marks an image as this package's: as the Software of a PNG, and the Creator of a PDF."""

_OPENING = 1024
"""The bytes at the start of a file by which it is recognised."""

_METRES_PER_INCH = 0.0254


def check_outputs(
    folder: Path, files: Mapping[str, IsOwn], inputs: Collection[Path], owner: str, remedy: str = ""
) -> None:
    """Refuse the folder, naming every file in the way, unless all of ``files`` can and may be written.

    ``owner`` completes "is not ...", as "a result's" does. ``remedy`` is a further sentence of advice.
    """
    check_writable(folder)
    if _is_among(folder, inputs):
        raise InputError(f"{folder} is an input, and every table in it is read as data. Choose another folder.")
    blocked = [folder / name for name, is_own in files.items() if not may_replace(folder / name, is_own, inputs)]
    if blocked:
        causes = "; ".join(f"{path} is {_cause(path, inputs, owner)}" for path in blocked)
        they, them = ("It", "it") if len(blocked) == 1 else ("They", "them")
        advice = f"Choose another folder, or move {them} away. {remedy}".strip()
        raise InputError(f"{causes}. {they} would be overwritten. {advice}")


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made, or cannot take a file. Nothing is left behind."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.is_symlink() or path.exists())
        if not nearest.is_dir():
            raise OSError(f"{nearest} is not a folder")
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise unwritable(folder, error) from None


def may_replace(path: Path, is_own: IsOwn, inputs: Collection[Path]) -> bool:
    """Whether nothing is there, or only an earlier output that is no input. A link to a file is the user's own."""
    if not os.path.lexists(path):
        return True
    try:
        is_plain = path.is_dir() or (path.is_file() and not path.is_symlink())
        return is_plain and not _is_among(path, inputs) and is_own(path)
    except OSError:
        return False


def opens_with(pattern: str) -> IsOwn:
    """Recognises a text by a regular expression for its start. A byte order mark and line ends are ignored."""
    return lambda path: bool(re.match(pattern.encode(), _opening(path).replace(b"\r\n", b"\n")))


def page_titled(pattern: str) -> IsOwn:
    """Recognises a report by its title and the start of its style, which are the same in every version."""
    head = rf'<title>{pattern}</title>\s*<link rel="icon" href="data:,">\s*<style>\s*:root {{ --ink:'
    return opens_with(rf"\s*<!DOCTYPE html>[\s\S]*{head}")


def same_text(text: str) -> IsOwn:
    """Recognises a file that the user is meant to edit, so that only an unchanged one is replaced."""
    return lambda path: path.read_text(encoding="utf-8", errors="replace") == text


def is_marked(path: Path) -> bool:
    """Whether an image has ``MAKER`` in its metadata."""
    content = path.read_bytes()
    return any(mark.encode() in content for mark in (f"tEXtSoftware\0{MAKER}", f"/Creator ({MAKER})"))


def is_plot(path: Path, dpi: int, pixels: tuple[int, int] | None = None) -> bool:
    """Whether matplotlib drew this PNG at that resolution and size. Only that identifies one without the mark."""
    dots = round(dpi / _METRES_PER_INCH)  # a PNG states them per metre
    size = b"IHDR" + (struct.pack(">II", *pixels) if pixels else b"")
    opening = _opening(path)
    return all(chunk in opening for chunk in (size, b"Software\0Matplotlib", b"pHYs" + struct.pack(">II", dots, dots)))


def _cause(path: Path, inputs: Collection[Path], owner: str) -> str:
    if _is_among(path, inputs):
        return "an input"
    if os.path.islink(path):
        return "a link"
    return f"a folder that is not {owner}" if os.path.isdir(path) else f"not {owner}"


def _opening(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_OPENING).removeprefix(codecs.BOM_UTF8)


def _is_among(path: Path, others: Collection[Path]) -> bool:
    """Whether the path is the same file as one of the others, under whatever link or spelling."""
    return os.path.exists(path) and any(os.path.exists(other) and path.samefile(other) for other in others)
