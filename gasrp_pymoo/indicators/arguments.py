"""Checks what a user gives to an indicator, and turns it into frontiers or rows with the usual signs."""

import inspect
import warnings
from itertools import compress
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.indicators.fronts import efficient_rows, from_parabolas, unconstrained_parabolas
from gasrp_pymoo.indicators.orientation import BY_NAME, SIGNS, Rows, are_minimised, flipped
from gasrp_pymoo.model.market import Market
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.result import Result

HEADINGS = {
    "risk": ("risk", "variance"),
    "return": ("return", "expected_return"),
    "degree": ("degree", "responsibility"),
}
"""What the columns of a DataFrame may be called."""

CHECK_COLUMNS = "Give rows of (risk, return), with risk as a standard deviation."


def warn(message: str) -> None:
    """Raise an InputWarning at the line that called the indicator, however deep in this package it arises."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and str(frame.f_globals.get("__name__")).startswith("gasrp_pymoo.indicators."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def heading_for(given: Any, column: str) -> Any:
    """The label of a DataFrame's column, or of a Series' entry, that is one of ``HEADINGS[column]``; or None."""
    is_series = isinstance(getattr(given, "axes", None), list) and len(given.axes) == 1
    labels = {
        str(label).strip().lower(): label for label in (given.index if is_series else getattr(given, "columns", ()))
    }
    return next((labels[name] for name in HEADINGS[column] if name in labels), None)


def points_of(given: Any, what: str, columns: int = 2) -> Floats:
    """Checked rows of risk, return and, with three columns, degree."""
    if given is None:
        raise InputError(f"{what} is None, as pymoo gives for no solutions or no known front. Give a Frontier or rows.")
    given = _by_heading(given, what, columns)
    try:
        points = np.atleast_2d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"{what} is a {type(given).__name__} that does not hold numbers alone. Give a Frontier, or rows of "
            "(risk, return); read a file with pandas.read_csv first."
        ) from None
    if points.ndim != 2 or points.shape[1] != columns or not len(points):
        form = "(risk, return)" if columns == 2 else "(risk, return, degree)"
        hint = " For pymoo's F with more objectives, give problem.frontier(res.opt)." * (points.shape[-1] > columns)
        raise InputError(f"{what} has the shape {points.shape}; give at least one row of {form}.{hint}")
    if not np.isfinite(points).all():
        raise InputError(f"Row {np.isfinite(points).all(axis=1).argmin() + 1} of {what} is not finite; remove it.")
    if (points[:, 0] < 0).any():
        raise InputError(f"Row {(points[:, 0] < 0).argmax() + 1} of {what} has a negative risk. {CHECK_COLUMNS}")
    return points


def _by_heading(table: Any, what: str, columns: int) -> Any:
    """The columns that are named as in HEADINGS. Anything with none of those names is taken in its own order."""
    found = [heading_for(table, column) for column in HEADINGS][:columns]
    if not any(found):
        return table
    if None in found:
        missing = list(HEADINGS.values())[found.index(None)]
        raise InputError(f"{what} has no column called {' or '.join(map(repr, missing))}; rename the one that is.")
    if found[0].strip().lower() != "variance":
        return table[found]
    points = points_of(np.asarray(table[found]), what, columns)
    return np.column_stack([np.sqrt(points[:, 0]), points[:, 1:]])


def is_frontier(given: Any) -> bool:
    """Whether this has arcs, and is not a set of points."""
    return isinstance(given, Frontier | Result)


def with_usual_signs(front: Any, reference: Any, columns: int = 2, what: str = "reference") -> tuple[Any, Any]:
    """Both as frontiers or as checked rows. Those that are pymoo's F get their signs back, with a warning."""
    both = {"front": front, what: reference}
    if all(map(is_frontier, both.values())):
        return front, reference
    rows = [_rows(given, name, columns) for name, given in both.items()]
    verdicts = are_minimised(*rows)
    to_flip = [verdicts[1] if verdict is None else verdict for verdict in verdicts]
    names, signs = " and the ".join(compress(both, verdicts)), SIGNS[:columns].tolist()
    if names:
        warn(
            f"The {names} looked like pymoo's F, which has minus the return, and {'were' if all(verdicts) else 'was'} "
            f"read so. To do without this warning, multiply the {names} by {signs}. {BY_NAME}"
        )
    if verdicts[0] is None:
        taken, unless = (f"for F like the {what}", "is not") if to_flip[0] else ("as it is", "is F")
        warn(
            f"The front was taken {taken}, but nothing in it shows whether it has the return or, as pymoo's F does, "
            f"minus the return. If it {unless}, the value is wrong: give both with the same signs. {BY_NAME}"
        )
    own, best = (
        given if is_frontier(given) else flipped(each.points) if flip else each.points
        for given, each, flip in zip(both.values(), rows, to_flip, strict=True)
    )
    return own, best


def _rows(given: Any, what: str, columns: int) -> Rows:
    if is_frontier(given):
        frontier = frontier_of(given, what)
        return Rows(np.column_stack([frontier.risk_range, frontier.return_range]), certain=True)
    return Rows(points_of(given, what, columns), certain=heading_for(given, "return") is not None)


def frontier_of(given: Any, what: str) -> Frontier:
    """A Frontier as it is, a Result's, or the efficient ones of some points as isolated points."""
    if is_frontier(given):
        return given.frontier if isinstance(given, Result) else given
    risk, r = points_of(given, what).T
    return from_parabolas((r[i], r[i], risk[i] ** 2, 0.0, 0.0) for i in efficient_rows(risk, r))


def front_and_reference(front: Any, reference: Any) -> tuple[Frontier, Frontier]:
    """Both as frontiers. Warns of points that lie far from the other, which a mistaken column explains."""
    front, reference = with_usual_signs(front, reference)
    own, best = frontier_of(front, "front"), frontier_of(reference, "reference")
    (low, high), (least, most) = own.return_range, best.return_range
    opposite_signs = high < 0 < least
    disjoint = (high < least or low > most) and low < high and least < most
    far_above = high - most > max(most - least, abs(most))  # as a percentage or a scaled objective would be
    if (opposite_signs or disjoint or far_above) and not (is_frontier(front) and is_frontier(reference)):
        message = f"The front's returns run from {low:g} to {high:g}, and the reference's from {least:g} to {most:g}."
        warn(f"{message} {CHECK_COLUMNS}")
    return own, best


def unconstrained_frontier(market: Any) -> Frontier:
    """The unconstrained frontier of a Market or Model; or that frontier itself, with straight lines between points."""
    if isinstance(market, Market | Model):
        return from_parabolas(unconstrained_parabolas(market if isinstance(market, Model) else Model(market)).tolist())
    frontier = frontier_of(market, "market")
    if is_frontier(market) or len(frontier.arcs) == 1:
        return frontier
    r, _, variance, _, _ = parabolas_of(frontier).T
    slope = np.diff(np.sqrt(variance)) / np.diff(r)
    return from_parabolas(zip(r[:-1], r[1:], variance[:-1], 2 * np.sqrt(variance[:-1]) * slope, slope**2, strict=True))
