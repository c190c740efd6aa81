"""Read ratings in letters or in words as numbers."""

from collections.abc import Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.cells.columns import missing_words
from gasrp_pymoo.io.cells.not_numbers import MOST_OFFERED
from gasrp_pymoo.io.cells.numerals import is_gap, is_number
from gasrp_pymoo.io.cells.rows import Row, Table
from gasrp_pymoo.io.cells.text import tidy
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.goal.grades import GRADE_FORMS, grade_key, grade_scale, is_grade
from gasrp_pymoo.model.notes import listed

_SCALES = (
    ("Low", "Medium", "High"),
    ("Laggard", "Average", "Leader"),
    ("Low", "Below Average", "Average", "Above Average", "High"),
    ("Negligible", "Low", "Medium", "High", "Severe"),
    ("Very Low", "Low", "Medium", "High", "Very High"),
)
"""Ratings in words that need no option, each from the lowest: among them MSCI's, Morningstar's and Sustainalytics'."""

_KNOWN = frozenset(grade_key(rating) for scale in _SCALES for rating in scale)


def is_rating(source: Source, cell: str) -> bool:
    """Whether a cell is a letter grade, or a rating in words on a known scale or on that of the option ``scale``."""
    scale = source.options.scale
    return is_grade(cell) or grade_key(cell) in (set(map(grade_key, scale)) if scale else _KNOWN)


def read_ratings(table: Table, rows: Sequence[Row], columns: Sequence[int]) -> tuple[Floats, bool] | None:
    """The ratings in ``rows`` as numbers, shape (rows, columns), and whether they are letter grades.

    The result is None if the cells are numbers. The whole column shows the scale, so that an asset's score does not
    depend on which others are in the market.
    """
    source, missing = table.source, set(map(grade_key, missing_words(table.source)))

    def rating(row: Row, column: int) -> str:
        cell = tidy(row.cell(column))
        return "" if is_gap(cell) or grade_key(cell) in missing else cell

    used = [cell for row in rows for j in columns if (cell := rating(row, j))]
    graded = not source.options.scale and any(map(is_grade, used))
    if not source.options.scale and not graded and (not used or any(map(is_number, used))):
        return None
    all_ratings = list(dict.fromkeys(cell for row in table.rows for j in columns if (cell := rating(row, j))))
    if graded:
        numbers, text = grade_scale(filter(is_grade, all_ratings))
    else:
        scale = source.options.scale or _known_scale(used, all_ratings)
        numbers = {grade_key(each): float(rank) for rank, each in enumerate(scale, 1)}
        text = f"The ratings count in equal steps: {listed((f'{r} = {i}' for i, r in enumerate(scale, 1)), 25)}."
    unrated: dict[str, tuple[int, str]] = {}
    for row in rows:
        for j in columns:
            if (cell := rating(row, j)) and grade_key(cell) not in numbers:
                unrated.setdefault(cell, (row.line, table.header[j]))
    if unrated:
        raise source.error(_not_rated(source, list(unrated), graded, all_ratings), *next(iter(unrated.values())))
    source.note("read" if source.options.scale else "assumed", text)
    return np.array([[numbers.get(grade_key(rating(row, j)), np.nan) for j in columns] for row in rows]), graded


def _known_scale(used: Sequence[str], all_ratings: Sequence[str]) -> Sequence[str]:
    """The smallest known scale with all the ratings that are ``used``, and any other known word in their column."""
    keys = set(map(grade_key, used)) | _KNOWN.intersection(map(grade_key, all_ratings))
    return next((scale for scale in _SCALES if keys <= set(map(grade_key, scale))), ())


def _not_rated(source: Source, cells: list[str], graded: bool, all_ratings: Sequence[str]) -> str:
    cell, as_gap = cells[0], source.remedy("missing", [*(source.options.missing or ()), *cells[:MOST_OFFERED]])
    more = f" The same holds for {listed(map(repr, cells[1:]), MOST_OFFERED)}." if cells[1:] else ""
    if source.options.scale:
        return f"{cell!r} is not on the scale.{more} Add each in its place or, if it marks a gap, {as_gap}."
    if is_number(cell):
        return f"{cell!r} is a number among letter grades; give grades or numbers throughout."
    remedy = source.remedy("scale", ["the lowest", "the next", "the highest"])
    ranking = f"To rank the column's ratings ({listed(map(repr, all_ratings), 25)}), {remedy}."
    if not graded:
        return f"{cell!r} is not a number, or a rating on a known scale. {ranking}"
    return f"{cell!r} is not one of the grades {GRADE_FORMS}.{more} {ranking} If each marks a gap, {as_gap}."
