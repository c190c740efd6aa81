"""Open a table, whatever kind of file holds it."""

from collections.abc import Callable, Collection, Sequence

from gasrp_pymoo.io.cells.delimited import split_lines
from gasrp_pymoo.io.cells.no_header import bare_rows, has_numbers
from gasrp_pymoo.io.cells.rows import Row
from gasrp_pymoo.io.cells.text import lines_of, word_key
from gasrp_pymoo.io.cells.workbook import note_unsaved, read_sheets
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import listed

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")


def read_rows(source: Source, fits: Callable[[list[Row]], bool], preferred: Collection[str] = ()) -> list[Row]:
    """The rows of a text file, or of the one sheet of a workbook that ``fits``. The content decides, not the name.

    Of several sheets that fit, one with a ``preferred`` title is taken.
    """
    bare = source.options.header is False
    if (data := source.read_bytes()).startswith(b"PK\x03\x04"):
        rows = _sheet(source, read_sheets(source, data), has_numbers if bare else fits, preferred)
    elif source.options.sheet is not None:
        raise source.error("The file is not a workbook; remove sheet.")
    else:
        lines = lines_of(source, data)
        del data
        rows = split_lines(source, lines)
    if bare and len(rows) < 2:
        raise source.error("There are fewer than two rows; give a row for each date, or for each asset's value.")
    if len(rows) < 2:
        raise source.error("There are no rows of data; the table needs a header and rows under it.")
    return bare_rows(source, rows) if bare else rows


def _sheet(
    source: Source, sheets: dict[str, list[Row]], fits: Callable[[list[Row]], bool], preferred: Collection[str]
) -> list[Row]:
    titles = list(sheets)
    if source.options.sheet is not None:
        title = titles[choose(source, "sheet", source.options.sheet, titles)]
    else:
        fitting = [title for title in titles if len(sheets[title]) > 1 and fits(sheets[title])]
        fitting = [title for title in fitting if word_key(title) in preferred] or fitting
        if len(fitting) > 1:
            remedy = source.remedy("sheet", *fitting[:5])
            raise source.error(f"Several sheets could hold the table ({listed(map(repr, fitting))}); {remedy}.")
        title = fitting[0] if fitting else max(titles, key=lambda title: len(sheets[title]), default="")
    source.sheet, source.axes = title, ("row", "column")
    if len(titles) > 1:
        source.note("read", f"Took the sheet {title!r}.")
    note_unsaved(source, sheets.get(title, []))
    return sheets.get(title, [])


def choose(source: Source, what: str, wanted: str | int, titles: Sequence[str]) -> int:
    """The sheet or table with this title, this part of a title, or this number from 1."""
    key = word_key(str(wanted))
    found = [i for i, title in enumerate(titles) if word_key(title) == key]
    if not found and isinstance(wanted, int):
        found = [wanted - 1] if 1 <= wanted <= len(titles) else []
    elif not found:
        found = [i for i, title in enumerate(titles) if key in word_key(title)]
    if len(found) != 1:
        choices = listed((f"{i} {title!r}" for i, title in enumerate(titles, 1)), 20)
        raise source.error(f"{what} = {wanted!r} fits {'several' if found else 'none'}; give one of {choices}.")
    return found[0]
