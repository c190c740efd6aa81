"""The frontiers that indicators work on, which need only parabolas, and the points taken from them."""

from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.envelope import envelope
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of
from gasrp_pymoo.frontier.parabolas import END, START, arcs_at
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.model.model import Model, universe_of
from gasrp_pymoo.model.universe import long_only

POINTS = 1000
"""The number of evenly spaced returns at which a frontier is turned into points."""


class FrontierWithoutWeights(Frontier):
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
    """The frontier with these arcs, and no portfolios."""
    return FrontierWithoutWeights(
        (), tuple(Arc((), low, high, v, slope, a, (), (), (), ()) for low, high, v, slope, a in parabolas)
    )


def pooled(parabolas: Iterable[tuple[float, ...]]) -> Frontier:
    """The envelope of these arcs, whatever their order. Each counts as a curve, since frontiers have gaps."""
    return from_parabolas(envelope(list(np.array(sorted(set(parabolas)))[:, None])).parabolas.tolist())


def unconstrained_parabolas(model: Model) -> Floats:
    """The parabolas of the long-only frontier without any other constraint. Costs and a relative benchmark stay."""
    return trace_compiled(long_only(universe_of(model)), np.arange(len(model.names))).parabolas


def efficient_rows(risk: Floats, r: Floats) -> Ints:
    """The indices of the points that no other dominates, by rising return. Of equal points the first counts."""
    order = np.lexsort([-r, risk])
    best_so_far = np.maximum.accumulate(r[order])
    return order[np.append(True, np.diff(best_so_far) > 0)]


def sampled(frontier: Frontier, span: tuple[float, float], count: int = POINTS) -> tuple[Floats, Floats]:
    """The risks and returns of the efficient portfolios for evenly spaced returns. Each portfolio counts once."""
    table = parabolas_of(frontier)
    wanted = np.minimum(np.linspace(*span, count), table[-1, END])
    arcs = arcs_at(table, wanted)
    r = np.unique(np.clip(wanted, table[arcs, START], table[arcs, END]))
    return frontier.risk_at(r), r
