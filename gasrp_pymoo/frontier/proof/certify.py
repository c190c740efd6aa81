"""Prove a bound on the whole frontier at once."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from gasrp_pymoo._jit.ahead import prepare
from gasrp_pymoo._types import Floats
from gasrp_pymoo.clock import Clock, Progress, checked_progress
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.assemble import assemble, curves_of, with_unverified
from gasrp_pymoo.frontier.frontier import Frontier, checked_frontier
from gasrp_pymoo.frontier.given import checksums, model_of, own_frontier
from gasrp_pymoo.frontier.parabolas import END
from gasrp_pymoo.frontier.proof.certificate import PROVED_GAP, Certificate, Interval, greatest_gap
from gasrp_pymoo.frontier.proof.diagonal import factor_split
from gasrp_pymoo.frontier.proof.prover import Prover
from gasrp_pymoo.frontier.proof.quick_gap import with_gap
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.meter import charge
from gasrp_pymoo.model.model import Model, best_for, checked_model, universe_of
from gasrp_pymoo.model.values import fraction, positive, stretch, whole

CELLS = 200
"""The range is reported in this many equal cells, joined where their gaps are equal."""

MARGIN = 1e-9
"""An open node also spoils the cells within this share of the returns' size, since intervals include their ends."""


@dataclass(frozen=True)
class Request:
    """What a proof is asked for, once it is checked. ``certify`` describes the fields."""

    seconds: float
    gap: float | None = None
    returns: tuple[float, float] | None = None
    workers: int = 1
    node_limit: int | None = None

    def __post_init__(self) -> None:
        whole(self.workers, "workers", 1)
        if self.node_limit is not None:
            whole(self.node_limit, "node_limit", 0)
        if self.gap is not None:
            fraction(self.gap, "The gap")
        if self.returns is not None:
            object.__setattr__(self, "returns", stretch(self.returns, "The returns to prove"))

    @property
    def nodes(self) -> int:
        """The limit on nodes."""
        return sys.maxsize if self.node_limit is None else self.node_limit


def certify(
    model: Model,
    frontier: Frontier,
    time_limit: float = 60.0,
    *,
    gap: float | None = None,
    returns: tuple[float, float] | None = None,
    workers: int = 1,
    node_limit: int | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """Prove a frontier optimal, or bound how far from optimal it can be.

    This is branch and bound on assets, parametric in the return. It ends when all is proved, at either limit, or on
    Ctrl-C, and the certificate is true whenever it ends. Memory stays bounded.

    Args:
        model: the one that the frontier was found for. A slice of a surface brings its own limit on the score.
        frontier: where to start. It need not be good, though a good one is proved sooner.
        time_limit: in seconds. Compiling does not count.
        gap: stop at this gap, as a share of variance: 0.001 is 0.1%. No smaller gap is then reported. The default
            proves the frontier optimal.
        returns: the least and the greatest return that matter, as fractions; either may be infinite. The others get no
            bound. The default is the returns that the frontier was searched on.
        workers: the number of threads to use.
        node_limit: the most nodes to bound. Unlike time, it stops the proof at the same point on every run and on any
            number of workers.
        progress: as for ``efficient_frontier``.

    Returns:
        A new ``Frontier``, with any better compositions that the proof met. Its ``certificate`` gives, for each range
        of returns, the share of variance by which a feasible portfolio could still be better.

    Raises:
        InputError: for a bad argument, another model's frontier, or ``returns`` above every portfolio's.

    Example:
        >>> import gasrp_pymoo as gp
        >>> model = gp.demo_case().model
        >>> print(gp.certify(model, gp.efficient_frontier(model)).certificate)
        proved optimal on the whole range
    """
    request, clock = Request(positive(time_limit, "time_limit"), gap, returns, workers, node_limit), Clock()
    with clock.in_force(), clock.catching_interrupt():
        model = model_of(checked_model(model), checked_frontier(frontier))
        proved = prove(model, own_frontier(model, frontier), request, clock, checked_progress(progress))
        return with_gap(model, replace(proved, run=replace(proved.run, score=frontier.run.score)), clock)


def prove(model: Model, frontier: Frontier, request: Request, clock: Clock, progress: Progress) -> Frontier:
    """``certify`` on a budget of its own within a longer run."""
    prepare(["proof"], request.workers, progress)
    universe, gap = universe_of(model), max(request.gap or 0.0, PROVED_GAP)
    with clock.proving_for(request.seconds):
        top, top_is_proved = best_for(model)
        curves = [*curves_of(model, frontier), trace_compiled(universe, np.flatnonzero(top))]
        wanted = request.returns or frontier.run.returns
        covered = _covered(wanted, frontier.return_range[0], curves[-1].parabolas[-1, END])
        split = factor_split(model)
        prover = Prover(universe, curves, gap=gap, returns=covered, workers=request.workers, split=split)
        while prover.turns(request.nodes, lambda: clock.left > 0):
            progress("Proving the frontier", min(clock.elapsed / request.seconds, 1.0))
    charge(None, len(curves) + prover.pool.bounded)  # to a run whose own code has asked for this proof
    run = replace(frontier.run, cut_short=frontier.run.cut_short or clock.interrupted, certify=request.seconds)
    improved = with_unverified(assemble(model, prover.curves, run, frontier), (leaf.held for leaf in prover.unverified))
    least, greatest = improved.return_range
    low, high = np.clip(covered, least, greatest).tolist()
    open_ranges = np.vstack([prover.open_ranges, *_unverified_ranges(model, improved)])
    intervals = _intervals(open_ranges, low, high, MARGIN * np.abs(universe.mean).max(), gap)
    if covered[0] > -np.inf:
        intervals.insert(0, Interval(least, low, None))
    if covered[1] < greatest:
        intervals.append(Interval(high, greatest, None))
    # The tree covers no return above the best known, so that must be the greatest; and it may cover none of these.
    if not (top_is_proved and curves[-1].verified) or covered[1] < least:
        intervals = [Interval(least, greatest, None)]
    asked = None if np.isinf(covered).all() else (low, high)
    certificate = Certificate(tuple(intervals), prover.pool.bounded, asked, checksums(model))
    if np.isfinite(certificate.gap):  # it says more than the search could of itself
        run = replace(run, returns=None, gap=None)
    return replace(improved, run=run, certificate=certificate)


def _covered(returns: tuple[float, float] | None, least: float, top: float) -> tuple[float, float]:
    """The returns that the tree must cover. An end that is asked for beyond the frontier's own is no end at all."""
    low, high = returns or (-np.inf, np.inf)
    if low > top:
        raise InputError(
            f"No portfolio has a return of {low:g}, so there is nothing to prove; the greatest is {top:.6g}."
        )
    return -np.inf if low <= least else low, np.inf if high >= top else max(high, least)


def _unverified_ranges(model: Model, frontier: Frontier) -> Iterator[tuple[float, float, float]]:
    """Open ranges without a bound, wherever the frontier's answer may come from a curve that failed the check."""
    # An arc leaves out the assets that have no weight on it, which takes a buy-in of zero.
    may_be_left_out = set(np.array(model.names, object)[universe_of(model).lower == 0])
    for before, arc in zip((frontier.arcs[0], *frontier.arcs), frontier.arcs, strict=False):
        if any(set(assets) - may_be_left_out <= set(arc.assets) <= set(assets) for assets in frontier.unverified):
            yield min(before.r_max, arc.r_min), arc.r_max, np.inf


def _intervals(open_ranges: Floats, least: float, top: float, margin: float, closed: float) -> list[Interval]:
    """Each cell gets the greatest gap of the open nodes that touch it, or else the gap at which nodes were ``closed``.

    The first cell also takes the nodes below it.
    """
    edges = np.linspace(least, top, CELLS + 1)
    lows, highs, gaps = open_ranges.T
    firsts, lasts = np.searchsorted(edges[1:-1], [lows - margin, highs + margin])
    worst = (gaps[(firsts <= cell) & (cell <= lasts)].max(initial=0.0) for cell in range(CELLS))
    cells = [greatest_gap([closed, _rounded_up(gap)]) if gap else closed for gap in worst]
    if least == top:
        return [Interval(least, top, greatest_gap(cells))]
    intervals, start = [], 0
    for gap, run in groupby(cells):
        end = start + len(list(run))
        intervals.append(Interval(float(edges[start]), float(edges[end]), gap))
        start = end
    return intervals


def _rounded_up(gap: float) -> float | None:
    """To about three digits, so that neighbouring cells join."""
    return float(f"{1.005 * gap + PROVED_GAP:.3g}") if np.isfinite(gap) else None
