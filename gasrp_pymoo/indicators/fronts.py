"""Frontiers, sets of points and markets, all as the Frontier that the indicators work on."""

import warnings
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any, NoReturn

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.envelope import envelope
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.frontier.parabolas import END, START, arcs_at
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.indicators.orientation import BY_NAME, SIGNS, Rows, are_minimised, flipped
from gasrp_pymoo.model.market import Market
from gasrp_pymoo.model.model import Model, universe_of
from gasrp_pymoo.model.universe import long_only
from gasrp_pymoo.result import Result

POINTS = 1000
"""Evenly spaced returns at which a frontier is turned into points."""

HEADINGS = {
    "risk": ("risk", "variance"),
    "return": ("return", "expected_return"),
    "third": ("degree", "responsibility"),
}
"""What the columns of a DataFrame may be called."""

CHECK_COLUMNS = "Give rows of (risk, return), with risk as a standard deviation."


class Outline(Frontier):
    """A frontier known only by its arcs' parabolas: it has risks and returns, but no portfolios."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise InputError(
            "This frontier has risks and returns, but no compositions or weights. A study stores none for a reference, "
            "and version 0.1.0 stored none for a run. To get a run's, delete its file in the study's runs/ and run the "
            "study again; the new run may differ from the old."
        )

    weights_at = max_sharpe = plot_holdings = _refuse
    compositions = property(_refuse)

    def _repr_html_(self) -> str:
        return f"<pre>{repr(self).strip('<>')}</pre>"

    def __repr__(self) -> str:
        low, high = self.return_range
        return f"<Frontier: {len(self.arcs)} arcs without their portfolios, returns {low:g} to {high:g}>"


def from_parabolas(parabolas: Iterable[Sequence[float]]) -> Frontier:
    """The outline with these arcs."""
    return Outline((), tuple(Arc((), low, high, v, slope, a, (), (), (), ()) for low, high, v, slope, a in parabolas))


def pooled(parabolas: Iterable[tuple[float, ...]]) -> Frontier:
    """The envelope of these arcs, whatever their order. Each counts as a curve, since frontiers have gaps."""
    return from_parabolas(envelope(list(np.array(sorted(set(parabolas)))[:, None])).parabolas.tolist())


def unconstrained(model: Model) -> Floats:
    """The parabolas of the long-only frontier without any other constraint. Costs and a relative benchmark stay."""
    return trace_compiled(long_only(universe_of(model)), np.arange(len(model.names))).parabolas


def efficient_rows(risk: Floats, r: Floats) -> Ints:
    """The places of the points that no other dominates, by rising return. Of equal points the first counts."""
    order = np.lexsort([-r, risk])
    best_so_far = np.maximum.accumulate(r[order])
    return order[np.append(True, np.diff(best_so_far) > 0)]


def points_of(given: Any, what: str, columns: int = 2) -> Floats:
    """Checked rows of risk, return and, with three columns, degree."""
    if given is None:
        raise InputError(f"{what} is None, as pymoo gives for no solutions or no known front. Give a Frontier or rows.")
    if hasattr(given, "columns"):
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
    """The columns that are named as in HEADINGS. A table with none of those names is taken in its own order."""
    headings = {str(heading).strip().lower(): heading for heading in table.columns}
    found = [next((name for name in names if name in headings), None) for names in HEADINGS.values()][:columns]
    if not any(found):
        return table
    if None in found:
        missing = list(HEADINGS.values())[found.index(None)]
        raise InputError(f"{what} has no column called {' or '.join(map(repr, missing))}; rename the one that is.")
    chosen = table[[headings[str(name)] for name in found]]
    if found[0] != "variance":
        return chosen
    points = points_of(chosen.set_axis(range(columns), axis=1), what, columns)
    return np.column_stack([np.sqrt(points[:, 0]), points[:, 1:]])


def is_frontier(given: Any) -> bool:
    """Whether this has arcs, and is not a set of points."""
    return isinstance(given, Frontier | Result)


def upright(front: Any, reference: Any, columns: int = 2, what: str = "reference") -> tuple[Any, Any]:
    """Both as frontiers or as checked rows. Those that are pymoo's F get their signs back, with a warning."""
    both = {"front": front, what: reference}
    if all(map(is_frontier, both.values())):
        return front, reference
    rows = [_rows(given, name, columns) for name, given in both.items()]
    verdicts = are_minimised(*rows)
    turned = [verdicts[1] if verdict is None else verdict for verdict in verdicts]
    names, signs = " and the ".join(compress(both, verdicts)), SIGNS[:columns].tolist()
    if names:
        warnings.warn(
            f"The {names} looked like pymoo's F, which has minus the return, and {'were' if all(verdicts) else 'was'} "
            f"read so. To do without this warning, multiply the {names} by {signs}. {BY_NAME}",
            InputWarning,
            stacklevel=4,
        )
    if verdicts[0] is None:
        taken, unless = (f"for F like the {what}", "is not") if turned[0] else ("as it is", "is F")
        warnings.warn(
            f"The front was taken {taken}, but nothing in it shows whether it has the return or, as pymoo's F does, "
            f"minus the return. If it {unless}, the value is wrong: give both with the same signs. {BY_NAME}",
            InputWarning,
            stacklevel=4,
        )
    own, best = (
        given if is_frontier(given) else flipped(each.points) if turn else each.points
        for given, each, turn in zip(both.values(), rows, turned, strict=True)
    )
    return own, best


def _rows(given: Any, what: str, columns: int) -> Rows:
    if is_frontier(given):
        frontier = frontier_of(given, what)
        return Rows(np.column_stack([frontier.risk_range, frontier.return_range]), certain=True)
    headed = any(str(heading).strip().lower() in HEADINGS["return"] for heading in getattr(given, "columns", ()))
    return Rows(points_of(given, what, columns), certain=headed)


def frontier_of(given: Any, what: str) -> Frontier:
    """A Frontier as it is, a Result's, or the efficient ones of some points as isolated points."""
    if is_frontier(given):
        return given.frontier if isinstance(given, Result) else given
    risk, r = points_of(given, what).T
    return from_parabolas((r[i], r[i], risk[i] ** 2, 0.0, 0.0) for i in efficient_rows(risk, r))


def front_and_reference(front: Any, reference: Any) -> tuple[Frontier, Frontier]:
    """Both as frontiers. Warns of points that lie far from the other, which a mistaken column explains."""
    front, reference = upright(front, reference)
    own, best = frontier_of(front, "front"), frontier_of(reference, "reference")
    (low, high), (least, most) = own.return_range, best.return_range
    apart = high < 0 < least or ((high < least or low > most) and low < high and least < most)
    apart |= high - most > max(most - least, abs(most))  # as a percentage or a scaled objective would be
    if apart and not (is_frontier(front) and is_frontier(reference)):
        message = f"The front's returns run from {low:g} to {high:g}, and the reference's from {least:g} to {most:g}."
        warnings.warn(f"{message} {CHECK_COLUMNS}", InputWarning, stacklevel=3)
    return own, best


def standard_frontier(market: Any) -> Frontier:
    """The unconstrained frontier of a Market or Model; or that frontier itself, with straight lines between points."""
    if isinstance(market, Market | Model):
        return from_parabolas(unconstrained(market if isinstance(market, Model) else Model(market)).tolist())
    frontier = frontier_of(market, "market")
    if is_frontier(market) or len(frontier.arcs) == 1:
        return frontier
    r, _, variance, _, _ = parabolas_of(frontier).T
    slope = np.diff(np.sqrt(variance)) / np.diff(r)
    return from_parabolas(zip(r[:-1], r[1:], variance[:-1], 2 * np.sqrt(variance[:-1]) * slope, slope**2, strict=True))


def sampled(frontier: Frontier, span: tuple[float, float], count: int = POINTS) -> tuple[Floats, Floats]:
    """The risks and returns of the efficient portfolios for evenly spaced returns. Each portfolio counts once."""
    table = parabolas_of(frontier)
    wanted = np.minimum(np.linspace(*span, count), table[-1, END])
    arcs = arcs_at(table, wanted)
    r = np.unique(np.clip(wanted, table[arcs, START], table[arcs, END]))
    return frontier.risk_at(r), r
