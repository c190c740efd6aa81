"""Read the sheets of an .xlsx workbook as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from decimal import Decimal
from typing import Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.cells.rows import NUMERIC_CELL, UNSAVED, Row, check_extent
from gasrp_pymoo.io.source import MAX_BYTES, Source
from gasrp_pymoo.model.notes import listed

_LITERAL = re.compile(r'"[^"]*"|\\.')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")

Place = tuple[int, int]


def read_sheets(source: Source, data: bytes) -> dict[str, list[Row]]:
    """The rows of each sheet by its title. Hidden sheets count only if a sheet was asked for."""
    try:
        import openpyxl
    except ImportError:
        raise source.error("Reading a workbook needs openpyxl: pip install openpyxl, or save it as CSV.") from None
    try:
        _check_archive(source, data)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that hold no values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [s for s in book.worksheets if s.sheet_state == "visible" or source.options.sheet is not None]
            formulas: dict[str, set[Place]] = {}
            if _has_formulas(data):
                written = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
                formulas = {sheet.title: _formulas(source, written[sheet.title]) for sheet in sheets}
            return {sheet.title: _rows(source, sheet, _unsaved(sheet, formulas.get(sheet.title))) for sheet in sheets}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise source.error(f"The workbook is damaged ({error}); save it again as .xlsx or CSV.") from None


def _check_archive(source: Source, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise source.error("The file is an archive or another kind of workbook; unpack it, or save it as .xlsx.")
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_BYTES:
            raise source.error(f"The workbook unpacks to {size:,} bytes, and the limit is {MAX_BYTES:,}; use CSV.")


def _has_formulas(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(_FORMULA.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name)


def _formulas(source: Source, sheet: Any) -> set[Place]:
    sheet.reset_dimensions()
    places = set()
    for line, record in enumerate(sheet.iter_rows(), 1):
        check_extent(source, line, len(record))
        places |= {(line, j) for j, cell in enumerate(record) if cell.data_type == "f"}
    return places


def _unsaved(sheet: Any, formulas: set[Place] | None) -> dict[Place, str]:
    """The addresses of the formulas that no spreadsheet has computed.

    A program that writes formulas saves no value for them, or a 0 for each. A formula whose value is empty text has
    the type "str".
    """
    if not formulas:
        return {}
    from openpyxl.utils import get_column_letter

    sheet.reset_dimensions()
    cells = {
        (line, j): cell
        for line, record in enumerate(sheet.iter_rows(), 1)
        for j, cell in enumerate(record)
        if (line, j) in formulas
    }
    all_zero = len(cells) > 1 and all(cell.value == 0 for cell in cells.values())
    return {
        (line, j): f"{get_column_letter(j + 1)}{line}"
        for (line, j), cell in cells.items()
        if all_zero or (cell.value is None and cell.data_type not in ("s", "str"))
    }


def note_unsaved(source: Source, rows: list[Row]) -> None:
    """Name the formulas without a saved value in the sheet that is read, in a warning and in any error."""
    cells = [cell for row in rows if UNSAVED in row.packed for cell in row.filled if cell.startswith(UNSAVED)]
    if cells:
        source.unsaved = (
            f"The workbook has no saved value for the formula in {listed((c.removeprefix(UNSAVED) for c in cells), 5)}"
            "; open it in a spreadsheet, recalculate it and save it."
        )
        source.note("warning", source.unsaved)


def _rows(source: Source, sheet: Any, unsaved: dict[Place, str]) -> list[Row]:
    sheet.reset_dimensions()  # some exporters state a wrong extent
    rows = []
    for line, record in enumerate(sheet.iter_rows(), 1):
        check_extent(source, line, len(record))
        cells = [UNSAVED + unsaved[line, j] if (line, j) in unsaved else _text(cell) for j, cell in enumerate(record)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row.of(line, cells))
    return rows


def _text(cell: Any) -> str:
    """A cell's value, keeping what its format says of its meaning: a percent sign, or the zeros of 0700."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds")
    if not isinstance(value, int | float):
        return str(value).strip()
    shown = cell.number_format or ""
    if "%" in shown and "%" in _LITERAL.sub("", shown):
        return f"{NUMERIC_CELL}{Decimal(repr(value)).scaleb(2):f}%"
    if float(value).is_integer():
        return str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0)
    return f"{NUMERIC_CELL}{value!r}"
