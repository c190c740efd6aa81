"""A pool of compositions, and its slices: the envelope of their curves under a floor on the scaled score.

Tracing the whole pool for every slice would be slow, so the floors are divided into cells, by halving. A composition's
curve only rises with the floor, and so does the envelope. So within a cell a composition can be on the envelope only
if it is so at the cell's upper floor, or if its curve at the lower floor undercuts that envelope. Leaving out the
others changes no slice.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.frontier.compositions import NOBODY, Key, to_rows
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.envelope import Envelope, envelope, undercuts
from gasrp_pymoo.frontier.parabolas import END, START, arcs_at
from gasrp_pymoo.frontier.qp.tracers import trace_again, trace_rows
from gasrp_pymoo.model.universe import LIMIT_SLACK, Universe, has_buy_ins, restricted, with_criterion, with_limits

EASES = (0.0, 1e-7, 1e-5)
"""The amounts by which the best score is lowered, in turn, until it can be met as a floor. Where another limit almost
coincides with the scores, the best may be reached only within the slack of the limits."""

SAME_FLOOR = 1e-7
"""Floors this near each other are one: an integer program cannot tell them apart."""

SLICES_BEFORE_HALVING = 3
"""Halving a cell costs as much as this many slices in it."""

HALVINGS = 6
"""The most times that a cell is halved."""

SAME_CURVE = 1e-9
"""The share by which a checked curve may differ from the unchecked one that it was chosen by."""


class Slice(NamedTuple):
    """Checked curves under one floor, and their envelope. Their assets are counted as in the pool."""

    curves: list[Curve]
    lowest: Envelope

    @property
    def parabolas(self) -> Floats:
        """The envelope's."""
        return self.lowest.parabolas

    def totals(self, values: Floats) -> Floats:
        """The weighted sum of a value for each asset, at both ends of each piece."""
        ends = np.empty((len(self.parabolas), 2))
        for index, curve in enumerate(self.curves):
            own = self.lowest.curves == index
            returns = np.append(curve.parabolas[:, START], curve.parabolas[-1, END])[: len(curve.corners)]
            ends[own] = np.interp(self.parabolas[own, : END + 1], returns, curve.corners @ values[curve.held])
        return ends


@dataclass
class _Cell:
    """A range of floors, the compositions that can be on the envelope there, and the slices taken in it so far."""

    low: float
    high: float
    rows: Ints
    slices: int = 0
    halves: "tuple[_Cell, _Cell] | None" = None


@dataclass(frozen=True, eq=False)
class Pool:
    """Compositions, with all that it takes to trace them.

    Attributes:
        assets: the market positions of the assets that some composition holds. The other fields cover only these.
        universe: the model, without a limit on the score.
        scores: the assets' scaled scores.
        rows: the compositions. Where curves tie, the earlier is taken.
        best: the greatest floor that any of them meets.
    """

    assets: Ints
    universe: Universe
    scores: Floats
    rows: Ints
    best: float

    @classmethod
    def of(cls, universe: Universe, scores: Floats, compositions: Iterable[Key], best: Key | None = None) -> "Pool":
        """The pool of some compositions of a market. ``best`` is the one that reaches the best score, if known."""
        keys = sorted({*compositions, *([best] if best else [])}, key=lambda key: (len(key), key))
        if not has_buy_ins(universe) and len(keys[-1]) == universe.allowed.sum():
            keys, best = keys[-1:], None  # it can give any asset no weight, and so do all that the others can
        rows = to_rows(keys, len(keys[-1]))
        assets = np.unique(rows[rows != NOBODY])
        rows = np.where(rows != NOBODY, np.searchsorted(assets, rows), NOBODY)
        own, scores = restricted(universe, assets), scores[assets]
        return cls(assets, own, scores, rows, _best_floor(own, scores, rows[[keys.index(best)]] if best else rows))

    def under(self, floor: float) -> Universe:
        """The model with a floor on the score."""
        return with_limits(self.universe, self.scores, min(floor, self.best)) if floor > 0 else self.universe

    def at(self, floor: float, returns: Floats | None = None) -> Slice | None:
        """The slice under a floor; None if no composition meets it. Given ``returns``, it serves only for those."""
        if floor > self.best + LIMIT_SLACK:
            return None
        return self.whole if floor <= self.worst else checked_slice(self.under(floor), self._candidates(floor), returns)

    @cached_property
    def whole(self) -> Slice:
        """The slice without a floor."""
        found = checked_slice(self.universe, self.rows)
        assert found is not None
        return found

    @cached_property
    def worst(self) -> float:
        """The floor up to which the slice is the whole frontier."""
        worst = float(self.whole.totals(self.scores).min())
        return worst if worst < self.best - LIMIT_SLACK else self.best

    def _candidates(self, floor: float) -> Ints:
        """The compositions that can be on the envelope at this floor. A cell that is much used is halved on the way."""
        cell = self._first_cell
        for _ in range(HALVINGS):
            if cell.halves is None and (cell.slices < SLICES_BEFORE_HALVING or len(cell.rows) == 1):
                break
            cell.halves = cell.halves or self._halves(cell)
            cell = cell.halves[int(floor > cell.halves[0].high)]
        cell.slices += 1
        return cell.rows

    @cached_property
    def _first_cell(self) -> _Cell:
        return _Cell(self.worst, self.best, self.rows)

    def _halves(self, cell: _Cell) -> tuple[_Cell, _Cell]:
        floors = cell.low, (cell.low + cell.high) / 2, cell.high
        low, middle, high = (_tables(self.under(floor), cell.rows) for floor in floors)
        first, second = (cell.rows[_may_lead(*ends)] for ends in ((low, middle), (middle, high)))
        return _Cell(*floors[:2], first), _Cell(*floors[1:], second)


def checked_slice(universe: Universe, rows: Ints, returns: Floats | None = None) -> Slice | None:
    """The envelope of some compositions, or of those that are on it at some ``returns``; None if none is feasible.

    Unchecked curves, which are far cheaper, tell which of them are on it. If the check changes one, all are checked.
    """
    tables = _tables(universe, rows) if len(rows) > 1 else {}
    leaders = _leaders(tables, returns)[0] if tables else []
    curves = _checked(universe, rows[leaders])
    if not curves or len(curves) < len(leaders) or not all(map(_is_same, curves, map(tables.get, leaders))):
        curves = _checked(universe, rows)
    return Slice(curves, envelope([curve.parabolas for curve in curves])) if curves else None


def _checked(universe: Universe, rows: Ints) -> list[Curve]:
    return [curve for row in rows if (curve := trace_again(universe, row[row != NOBODY]))]


def _is_same(curve: Curve, table: Floats | None) -> bool:
    assert table is not None
    own = curve.parabolas
    return own.shape == table.shape and bool((abs(own - table) <= SAME_CURVE * abs(table)).all())


def _tables(universe: Universe, rows: Ints) -> dict[int, Floats]:
    """The unchecked curves of the feasible rows, by their places. No time limit applies, since they must be whole."""
    with Clock().in_force():
        table, offsets = trace_rows(universe, rows)
    ends = offsets.tolist()
    return {i: table[ends[i] : ends[i + 1]] for i in np.flatnonzero(np.diff(offsets)).tolist()}


def _leaders(tables: dict[int, Floats], returns: Floats | None = None) -> tuple[list[int], Floats]:
    """The places of the curves on the envelope, everywhere or at some returns; and its parabolas."""
    (table, owners, _), places = envelope(list(tables.values())), list(tables)
    if returns is not None:
        owners = owners[arcs_at(table, returns)]
    return [places[i] for i in np.unique(owners).tolist()], table


def _may_lead(low: dict[int, Floats], high: dict[int, Floats]) -> Sequence[int] | slice:
    """The places of the compositions that can be on the envelope between two floors, given their curves at both."""
    if not high:
        return slice(None)
    leaders, lowest = _leaders(high)
    return sorted({*leaders, *(i for i, table in low.items() if undercuts(table, lowest))})


def _best_floor(universe: Universe, scores: Floats, rows: Ints) -> float:
    """The greatest floor on the score that one of these compositions can be traced under."""
    by_score = checked_slice(with_criterion(universe, scores), rows)
    assert by_score is not None
    greatest, held = float(by_score.parabolas[-1, END]), by_score.curves[by_score.lowest.curves[-1]].held
    met = (greatest - ease for ease in EASES if trace_again(with_limits(universe, scores, greatest - ease), held))
    return max(next(met, 0.0), 0.0)
