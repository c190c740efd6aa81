"""The proof of a frontier: one tree for all returns, and the order in which its nodes are worked on."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.envelope import envelope
from gasrp_pymoo.frontier.parabolas import END, SLOPE, START
from gasrp_pymoo.frontier.proof.certificate import PROVED_GAP
from gasrp_pymoo.frontier.proof.diagonal import Split
from gasrp_pymoo.frontier.proof.gap import without_gaps
from gasrp_pymoo.frontier.proof.nodes import (
    GAP,
    HIGH,
    LAM,
    LOW,
    PARTS,
    PROFILE,
    PROFILE_HIGH,
    PROFILE_LOW,
    Nodes,
    join,
    take,
)
from gasrp_pymoo.frontier.proof.pool import Explorer, NodePool, ScaledMarket, Step
from gasrp_pymoo.frontier.proof.relaxation import STEEP
from gasrp_pymoo.frontier.proof.tree import MANY_PLACES, Incumbent, Workspace, explore
from gasrp_pymoo.frontier.qp.tracers import best_attempt
from gasrp_pymoo.model.universe import Universe, least_return

GAP_STEP = 0.8
"""A turn on the gap follows nodes until they are below this share of the greatest one."""

NARROWEST_BAND = 1 / 64
"""The narrowest band of returns, as a share of the range. A narrower band is proved sooner, but shares less of its tree
with its neighbours."""

BANDS = 24
"""A fund's tree starts in this many parts of the range, which are narrower at its low end."""

OVERLAP = 1e-9
"""The tree covers this much more, in scaled returns, than the range that it is asked for."""


class UnverifiedLeaf(NamedTuple):
    """A composition that failed the check. Its node's returns, in the market's units, stay open at the node's gap."""

    held: Ints
    low: float
    high: float
    gap: float


class Prover:
    """The branch and bound that proves a frontier.

    Its turns alternate between the greatest gap and the highest returns still open, so that at any moment both the gap
    and the proved share are worth reporting.

    ``curves`` are the incumbent's, in the market's own terms. A return is closed once its gap is at most ``gap``, and
    only those within ``returns`` are looked at.
    """

    def __init__(
        self,
        market: Universe,
        curves: list[Curve],
        *,
        gap: float = PROVED_GAP,
        returns: tuple[float, float] = (-np.inf, np.inf),
        workers: int = 1,
        split: Split | None = None,
    ) -> None:
        self.curves, self._market = list(curves), market
        self.unverified: list[UnverifiedLeaf] = []
        self._enough = 1 / (1 + max(gap, PROVED_GAP) - PROVED_GAP / 2)  # the rest of the gap is left for rounding
        self._tables = [curve.parabolas for curve in curves]
        frontier = envelope(self._tables).parabolas
        least, top = np.clip(returns, frontier[0, START], frontier[-1, END])
        self._scaled = scaled = ScaledMarket.of(market, (least, top), split)
        self._tables, self._incumbent = self._lowest(self._tables)
        self._least, self._span = least / scaled.return_unit, (top - least) / scaled.return_unit
        self._band, self.pool = self._span, NodePool(scaled, workers)
        lowest, highest = self._incumbent.filled[0, START], self._incumbent.filled[-1, END]
        root, asked = self.pool.open.facts[0], np.array(returns) / scaled.return_unit + [-OVERLAP, OVERLAP]
        root[[LOW, HIGH]] = root[[PROFILE_LOW, PROFILE_HIGH]] = np.clip(asked, lowest, highest)
        root[GAP] = root[PROFILE:] = np.inf
        if split is not None or max(len(curve.held) for curve in curves) > MANY_PLACES:
            self._start_in_bands()

    def _start_in_bands(self) -> None:
        """Cut the root by return, and start each part from the incumbent there, since no one price suits them all."""
        pool, (low, high) = self.pool, self.pool.open.facts[0, [LOW, HIGH]]
        cuts = np.unique(np.clip(self._least + self._span * np.linspace(0, 1, BANDS + 1)[1:-1] ** 2, low, high))
        cuts = cuts[(low + OVERLAP < cuts) & (cuts < high - OVERLAP)]
        pool.open = take(pool.open, np.zeros(len(cuts) + 1, dtype=int))
        facts = pool.open.facts
        facts[:, LOW] = facts[:, PROFILE_LOW] = np.append(low, cuts - OVERLAP)
        facts[:, HIGH] = facts[:, PROFILE_HIGH] = np.append(cuts, high)
        returns = np.maximum(facts[:, LOW], self._least) * self._scaled.return_unit
        owners = np.argmin([curve.variances_at(returns) for curve in self.curves], axis=0)
        for node, (r, owner) in enumerate(zip(returns, owners, strict=True)):
            curve, weights = self.curves[owner], np.zeros(len(self._market.mean))
            corner = min(np.searchsorted(curve.parabolas[:, START], r), len(curve.parabolas) - 1)
            weights[curve.held] = curve.corners[corner]
            pool.start_near(node, weights)
            facts[node, LAM] = min(self._scaled.table(curve.parabolas)[corner, SLOPE] / 2, STEEP) * (corner > 0)

    @property
    def open_ranges(self) -> Floats:
        """Rows of a least return, a greatest return and a gap, which together cover all that is still open."""
        facts, unit = self.pool.open.facts, self._scaled.return_unit
        edges = np.linspace(facts[:, PROFILE_LOW], facts[:, PROFILE_HIGH], PARTS + 1)
        lows, highs = np.maximum(edges[:-1], facts[:, LOW]), np.minimum(edges[1:], facts[:, HIGH])
        gaps = np.minimum(facts[:, PROFILE:].T, facts[:, GAP])
        ranges = np.stack([lows * unit, highs * unit, gaps], axis=-1)[(lows <= highs) & (gaps > 0)]
        return np.vstack([ranges, *(leaf[1:] for leaf in self.unverified)])

    def turns(self, node_limit: int, go_on: Callable[[], bool]) -> bool:
        """Take a turn of each kind. False once no node is open, the node limit is reached or ``go_on()`` is false."""
        for turn in (self._narrow_gap, self._prove_band):
            if not len(self.pool) or self.pool.bounded >= node_limit or not go_on():
                return False
            turn(self.pool.turn_size(node_limit), go_on)
        return True

    def _narrow_gap(self, budget: int, go_on: Callable[[], bool]) -> None:
        """A turn on the nodes with the greatest gaps, unless the pool is half full."""
        gaps = self.pool.open.facts[:, GAP]
        if len(gaps) < self.pool.capacity / 2:
            floor = GAP_STEP * min(gaps.max(), 1e9)
            order = np.argsort(gaps, kind="stable")
            self._work(self.pool.remove(order[gaps[order] > floor][-budget:]), floor, budget, go_on)

    def _prove_band(self, budget: int, go_on: Callable[[], bool]) -> None:
        """A turn that closes the band of the highest open returns; or, if the pool is full, goes depth first."""
        pool, facts = self.pool, self.pool.open.facts
        if len(facts) >= pool.capacity:
            self._work(pool.remove(np.array([len(facts) - 1])), -1.0, budget, go_on)
            return
        cut = facts[:, HIGH].max() - self._band
        cut = cut if cut > self._least and self._band > 0 else -np.inf
        nodes = pool.remove(np.flatnonzero(facts[:, HIGH] > cut)[-budget:])
        below = take(nodes, nodes.facts[:, LOW] < cut)
        below.facts[:, HIGH], nodes.facts[:, LOW] = cut, np.maximum(nodes.facts[:, LOW], cut)
        pool.open = join(pool.open, below)
        self._work(nodes, -1.0, budget, go_on)
        finished = not (pool.open.facts[:, HIGH] > cut).any()
        self._band = np.clip(self._band * (2 if finished else 0.25), NARROWEST_BAND * self._span, self._span)

    def _work(self, nodes: Nodes, floor: float, budget: int, go_on: Callable[[], bool]) -> None:
        finds = self.pool.work(nodes, partial(self._explorer, floor), budget, go_on)
        self.unverified += [leaf for _, leaf in finds if leaf]
        if better := [curve for curve, _ in finds if curve]:
            self.curves += better
            self._tables, self._incumbent = self._lowest(self._tables + [curve.parabolas for curve in better])

    def _explorer(self, floor: float) -> Explorer:
        """An explorer that takes its own finds into its incumbent at once. The others learn of them after the turn."""
        scaled, tables, incumbent = self._scaled, self._tables, self._incumbent

        def step(work: Workspace, stack: Nodes, size: int, parked: Nodes, limit: int) -> Step:
            nonlocal tables, incumbent
            size, n_parked, bounded, found, node = explore(
                work, scaled.universe, scaled.pieces, incumbent, stack, size, parked, floor, limit
            )
            if not found:
                return Step(size, n_parked, bounded, None)
            held, facts = scaled.assets[work.held[:found]], stack.facts[node]
            curve, verified = best_attempt(self._market, held)
            if curve is not None:
                tables, incumbent = self._lowest([*tables, curve.parabolas])
            leaf = UnverifiedLeaf(held, facts[LOW] * scaled.return_unit, facts[HIGH] * scaled.return_unit, facts[GAP])
            return Step(size, n_parked, bounded, (curve, None if verified else leaf))

        return step

    def _lowest(self, tables: list[Floats]) -> tuple[list[Floats], Incumbent]:
        """The tables that have a piece of their envelope, and that envelope."""
        parabolas, owners, _ = envelope(tables)
        parabolas = self._scaled.table(parabolas)
        filled = without_gaps(parabolas, least_return(self._scaled.universe) - 0.01)
        return [tables[i] for i in np.unique(owners)], Incumbent(parabolas, filled, self._enough)
