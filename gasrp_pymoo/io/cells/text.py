"""Turn bytes into lines of text, and cells into names."""

import codecs
import re
import unicodedata

from gasrp_pymoo.io.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx without a password, or as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"PK\x03\x04": "a workbook or an archive, where a text file is needed",
    b"%PDF": "a PDF; export the table as CSV or .xlsx",
    b"PAR1": "a Parquet file; export the table as CSV",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SOUND_LETTER = re.compile("[\x80-\ud7ff]")
_GARBLED = re.compile("[^\x00-\x7f]{3}|[\ufffd\u0192\u201a\u02c6\u02dc\u2021\u2030\xa4\xa6\xa8\xac\xaf\xb8]")
"""Western names have neither three accents in a row nor these signs; other scripts, read as Western, do."""

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\u2060\ufeff]")
_CODE_FENCE = re.compile(r"\s*```\w*\s*")


def lines_of(source: Source, data: bytes) -> list[str]:
    """The lines of a text file, whatever its encoding and line ends."""
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise source.error(f"The file is {what}.")
    text = _decode(source, data).replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    if len(_BINARY.findall(text, 0, 4096)) > 8:
        raise source.error("The file is not text; save the table as CSV or .xlsx.")
    if not text or text.isspace():
        raise source.error("The file is empty; save or download it again.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return ["" if "```" in line and _CODE_FENCE.fullmatch(line) else line for line in text.split("\n")]


def _decode(source: Source, data: bytes) -> str:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding := marked or source.options.encoding or _bare_utf16(data[:4096]):
        try:
            return data.decode(encoding)
        except UnicodeError as error:
            raise source.error(f"The file is not valid {encoding} ({error}); save it again as UTF-8.") from None
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    source.encoding_guessed = True
    source.note("assumed", f"Line {line} is not UTF-8; such text was read as Windows-1252 (Western European).")
    text = data.decode("utf-8", "surrogateescape")
    if len(_STRAY_BYTE.findall(text)) > len(_SOUND_LETTER.findall(text)):
        text = data.decode("ascii", "surrogateescape")  # what passed for UTF-8 did so by chance
    return text.translate(_WINDOWS_1252)


def _bare_utf16(start: bytes) -> str | None:
    """Without a mark, UTF-16 shows by the zero in every other byte of digits and separators."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def looks_garbled(source: Source, text: str) -> bool:
    """Whether ``text`` seems to come from another code page than the one assumed."""
    return source.encoding_guessed and bool(_GARBLED.search(text))


def check_legible(source: Source, text: str, line: int | None = None) -> None:
    """Refuse a name that the assumed code page has garbled."""
    if looks_garbled(source, text):
        remedy = source.remedy("encoding", "cp1251", "gbk", "cp932", "cp949")
        raise source.error(f"{text!r} is in an unknown code page; save the file as UTF-8, or {remedy}.", line)


def tidy(cell: str) -> str:
    """A name as it was typed, less invisible characters and the ``="0700"`` that keeps zeros from a spreadsheet."""
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    if cell.startswith(("'=", "'+", "'-", "'@")):  # as this package writes a name that would run as a formula
        cell = cell[1:]
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())


def word_key(cell: str) -> str:
    """What the spellings of one heading share: "Adj. Close*" and "adj_close" are both "adjclose"."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", tidy(cell)).casefold()))
