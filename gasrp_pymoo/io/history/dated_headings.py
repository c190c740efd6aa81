"""Headings that hold a date among other words, as "Price 2022-01-31" and "Return 2022-01-01 to 2022-01-31 USD" do."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from gasrp_pymoo.io.cells.dates import (
    ORDERS,
    date_readings,
    is_period,
    written_or_numeric_readings,
)
from gasrp_pymoo.io.cells.headings import DATES, NAMES, columns_headed
from gasrp_pymoo.io.cells.numerals import CURRENCY, is_number
from gasrp_pymoo.io.cells.rows import Row
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.history.fields import FIELDS, field_of
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import listed

_SAMPLE = 24
"""Rows in which such a header is looked for, and rows under it that show whether they are assets."""

_MONTH = r"[^\W\d_]{3,10}\.?"
_FORMS = (
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}",
    rf"\d{{1,2}}[-. ]*{_MONTH}[- ]?(\d{{4}}|\d\d)",
    rf"{_MONTH}( \d{{1,2}},?)?[- ]\d{{4}}",
    r"\d{4}[- ]?[-/MQ]\d{1,2}|(Q\d[- ]?|\d{1,2}[-/])\d{4}",
    r"(FY ?)?\d{4}(\d\d){0,2}",
)
_DATES = [re.compile(rf"(?<![^\W_])(?:{form})(?!\d)") for form in _FORMS]
"""What may be a date within a heading, the fullest form first."""

_FILLERS = re.compile(rf"\b(?:(?i:from|as of|as at|on|at|in)|{CURRENCY})(?!\w)")


class DatedHeading(NamedTuple):
    """A heading taken apart: its other words, and the first and the last day of its period, as they are written."""

    stem: str
    start: str
    end: str


def dated_header(rows: list[Row]) -> tuple[int, dict[int, DatedHeading]] | None:
    """The place of a header with such headings over a row for each asset, and those headings by column."""
    for i, row in enumerate(rows[:_SAMPLE]):
        below = [each.filled for each in rows[i + 1 : i + _SAMPLE] if any(map(is_number, each.filled))]
        if len(row.filled) < 3 or not below or any(word_key(cell) in DATES for cell in row.filled):
            continue
        # Over dates or numbers, such headings name bonds or futures by their maturity.
        has_codes = word_key(row.filled[0]) in NAMES and not any(date_readings(cells[0]) for cells in below)
        if has_codes or not any(is_period(cells[0]) or is_number(cells[0]) for cells in below):
            found = {j: dated for j, cell in enumerate(row.headings()) if (dated := split_dated_heading(cell))}
            are_bare = sum(bool(written_or_numeric_readings(cell)) for cell in row.filled) > len(found)
            if not are_bare and len(set(found.values())) > len({dated.stem for dated in found.values()}):
                return i, found
    return None


def split_dated_heading(heading: str) -> DatedHeading | None:
    """The parts of a heading that has a date among other words."""
    for form in _DATES:
        dates = [found for found in form.finditer(heading) if written_or_numeric_readings(found[0])]
        if not dates:
            continue
        rest = f"{heading[: dates[0].start()]} {heading[dates[-1].end() :]}"
        stem = " ".join(re.sub(r"[(\[]\s*[)\]]", " ", rest).split()).strip(" _-:,.")
        is_written = bool(date_readings(dates[0][0])) or _field(stem) in FIELDS  # the 2030 of "Target 2030" is no date
        if len(dates) > 2 or not is_written or not (stem or len(dates) == 2) or date_readings(heading):
            return None
        return DatedHeading(stem, dates[0][0], dates[-1][0])
    return None


def _field(stem: str) -> str:
    return field_of(_FILLERS.sub("", stem).strip())


def headed_by_dates(
    source: Source, rows: list[Row], headings: dict[int, DatedHeading], wanted: Sequence[str]
) -> tuple[list[Row], str]:
    """The rows with the columns of one field, each headed by the end of its period; and that field.

    The first row has the ``headings``. ``wanted`` are the fields to take, the best first.
    """
    header = rows[0].headings()
    stem = _chosen_stem(source, list(dict.fromkeys(dated.stem for dated in headings.values())), wanted)
    taken = _single_periods(source, {j: dated for j, dated in headings.items() if dated.stem == stem}, header)
    first = min(taken)
    source.note("read", f"Took the dates from the headings, as {taken[first].end} from {header[first]!r}.")
    if skipped := [repr(header[j]) for j in headings if j not in taken]:
        source.note("dropped", f"Skipped the columns of other fields or of longer periods: {listed(skipped, 3)}.")
    dates = Row.of(rows[0].line, (taken[j].end if j in taken else cell for j, cell in enumerate(header)))
    return [row.emptied(headings.keys() - taken.keys()) for row in (dates, *rows[1:])], stem


def _chosen_stem(source: Source, stems: list[str], wanted: Sequence[str]) -> str:
    if column := source.options.column:
        found = [stems[i] for i in columns_headed(stems, column)] or [
            each for each in stems if _field(each) == word_key(column)
        ]
    else:
        best = next((field for field in wanted if field in map(_field, stems)), None)
        found = [stem for stem in stems if _field(stem) == best] or stems
    if len(found) != 1:
        choices = found or stems
        text = f"The dates in the headings go with {listed(map(repr, choices))}"
        raise source.error(f"{text}; to take one, {source.remedy('column', *choices[:10])}.")
    return found[0]


def _single_periods(source: Source, headings: dict[int, DatedHeading], header: list[str]) -> dict[int, DatedHeading]:
    """The headings less those whose period spans others, as a year's does beside its months."""
    dates = {
        date: written_or_numeric_readings(date) for dated in headings.values() for date in (dated.start, dated.end)
    }
    orders = [source.options.date_order] if source.options.date_order else ORDERS
    order = next((order for order in orders if all(order in found for found in dates.values())), None)
    if order is None:  # the reader of the dates says which is wrong
        return headings
    spans = {j: (dates[dated.start][order], dates[dated.end][order]) for j, dated in headings.items()}
    kept: dict[tuple[datetime, datetime], int] = {}
    for j in sorted(spans, key=lambda j: (spans[j][1], spans[j][1] - spans[j][0])):
        last = next(reversed(kept), None)
        if last is None or spans[j][0] >= last[1]:
            kept[spans[j]] = j
        elif spans[j][0] > last[0]:
            raise source.error(
                f"{header[kept[last]]!r} and {header[j]!r} overlap; give periods that follow each other."
            )
    if len(kept) == 1 < len(set(spans.values())):
        raise source.error("The periods lie within each other, as cumulative ones do; give one period after another.")
    return {j: dated for j, dated in headings.items() if spans[j] in kept}
