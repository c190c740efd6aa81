"""Split lines of text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from gasrp_pymoo.io.cells.rows import TOP_ROWS, Row, check_extent
from gasrp_pymoo.io.source import Source

_DELIMITERS = "\t;|,"
"""In order of preference: a comma is the likeliest to be there for another reason."""

_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_COMMA_IN_NUMBER = re.compile(r"[;\t|] *[-+]?[\d. ]*\d,\d+ *(?:[;\t|%]|$)")
_NOT_A_TABLE = re.compile(r'\s*(<!doctype|<html|<\?xml|<table|\[?\s*\{\s*("|$))', re.IGNORECASE)


def split_lines(source: Source, lines: list[str]) -> list[Row]:
    """The rows that are not blank, each with the number of its line."""
    check_extent(source, len(lines), 0)
    if _NOT_A_TABLE.match("".join(lines[:3])[:200]):
        raise source.error("The file is a web page, XML or JSON, not a table; download it again as CSV or .xlsx.")
    if declared := _DECLARED.fullmatch(lines[0]):
        lines[0] = ""
    sample = [line for line in lines[:TOP_ROWS] if line.strip()]
    source.delimiter = declared[1] if declared else _delimiter(sample)
    if source.delimiter == " " and all(line.startswith('"') and line.endswith('"') for line in sample):
        # A spreadsheet that opened the file as one column has saved each line as one cell.
        lines = [line[1:-1].replace('""', '"') for line in lines]
        source.delimiter = _delimiter(lines[:TOP_ROWS])
    check_extent(source, 0, max((line.count(source.delimiter) for line in sample), default=0))
    rows = []
    for line, record in _records(source, lines):
        cells = list(map(str.strip, record))
        if any(cells):
            rows.append(Row.of(line, cells))
    return rows


def _delimiter(lines: list[str]) -> str:
    """The one that splits most lines into the same number of cells; a space if none splits any."""
    lines = [_QUOTED.sub("", line) for line in lines]
    decimal_commas = 2 * sum(bool(_COMMA_IN_NUMBER.search(line)) for line in lines) > len(lines)

    def agreement(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return 0 if delimiter == "," and decimal_commas else max(counts.values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    return best if agreement(best) > (len(lines) > 10) else " "


def _records(source: Source, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=source.delimiter, skipinitialspace=True)
    start = 0
    try:
        for record in reader:
            if reader.line_num > start + 1:
                # A line break in a cell is fine, but a stray quote would swallow rows without a word.
                spanned = lines[start : reader.line_num]
                list(csv.reader(spanned, delimiter=source.delimiter, skipinitialspace=True, strict=True))
            yield start + 1, record
            start = reader.line_num
    except csv.Error:
        raise source.error(
            "A quotation mark is not closed, or a cell is far too long; mend the line.", start + 1
        ) from None
