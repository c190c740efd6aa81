"""The open nodes of a tree, worked on by any number of threads with the same result."""

from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.clock import on_threads
from gasrp_pymoo.frontier.proof.diagonal import Split, perspective_diagonal
from gasrp_pymoo.frontier.proof.nodes import IN, OPEN, ROOT_PRICE, Nodes, empty_nodes, join, take
from gasrp_pymoo.frontier.proof.relaxation import Pieces, pieces_of
from gasrp_pymoo.frontier.proof.tree import Workspace, empty_workspace
from gasrp_pymoo.model.universe import COUNT, Universe, count_range, restricted

MEMORY = 64e6
"""Bytes of open nodes, beyond which the search goes depth first and so adds no more."""

TURN = 20_000
"""The least work in a turn, as nodes times assets. A turn grows with the pool, which it copies, and with the work
done."""

BATCH = 2_500
"""The least work in a batch, as nodes times assets. Less is not worth handing to a thread."""

MOST_BATCHES = 32
"""The most batches in a turn. Their number depends on the turn alone, never on the threads."""

HEADROOM = 128
"""The rows that a stack has beyond the nodes that it starts with."""

FULL, SMALLER = 0.9, 0.1
"""A portfolio that holds at least the share FULL of the greatest count gives a first price for one more asset: the
quantile SMALLER of its holdings' specific risks."""

WORK_PER_CALL = 2_000_000
"""Nodes times the square of their variables between two looks at the clock."""


@dataclass(frozen=True, eq=False)
class ScaledMarket:
    """The allowed assets of a market, scaled to about 1, with the layout of their relaxation."""

    universe: Universe
    assets: Ints
    return_unit: float
    variance_unit: float
    pieces: Pieces

    @classmethod
    def of(cls, market: Universe, returns: tuple[float, float], split: Split | None = None) -> "ScaledMarket":
        """Unless a ``split`` is given, the diagonal of the perspective bound is chosen for this range of returns."""
        assets = np.flatnonzero(market.allowed)
        variances = market.covariance.diagonal()[assets]
        return_unit = float((np.abs(market.mean) + market.costs)[assets].max()) or 1.0
        variance_unit = float(np.median(variances[variances > 0])) if variances.any() else 1.0
        most = market.most.copy()
        most[COUNT] = count_range(market)[1]
        own = restricted(market, assets)
        own = own._replace(
            mean=own.mean / return_unit,
            costs=own.costs / return_unit,
            covariance=own.covariance / variance_unit,
            most=most,
        )
        if split is None:
            diagonal = perspective_diagonal(own, returns[0] / return_unit, returns[1] / return_unit)
            pieces = pieces_of(own, diagonal, np.zeros(len(assets)))
        else:
            pieces = pieces_of(own, split.diagonal[assets] / variance_unit, split.linear[assets] / variance_unit)
        return cls(own, assets, return_unit, variance_unit, pieces)

    def table(self, parabolas: Floats) -> Floats:
        """A table of parabolas in these units."""
        r, v = self.return_unit, self.variance_unit
        return parabolas / np.array([r, r, v, v / r, v / r**2])


class Step(NamedTuple):
    """What a stretch of work on a stack did: its new size, the nodes parked and bounded, and anything better it met."""

    size: int
    parked: int
    bounded: int
    find: Any


Explorer = Callable[[Workspace, Nodes, int, Nodes, int], Step]
"""Works on the top rows of a stack, with a place to park nodes and a limit on the nodes bounded. Each batch of a turn
gets its own, which may remember what it has met."""


class NodePool:
    """The open nodes, starting from a root in which only the required assets are fixed."""

    def __init__(self, scaled: ScaledMarket, workers: int) -> None:
        self._scaled, self._n, self._workers, self.bounded = scaled, len(scaled.assets), workers, 0
        self.open = empty_nodes(1, self._n)
        self.open.choices[0] = np.where(scaled.universe.required, IN, OPEN)
        self.capacity = MEMORY / sum(array.nbytes for array in self.open)
        self._workspaces: SimpleQueue[Workspace] = SimpleQueue()
        for _ in range(min(workers, MOST_BATCHES)):
            self._workspaces.put(empty_workspace(scaled.universe, scaled.pieces))

    def start_near(self, node: int, weights: Floats) -> None:
        """Start a node's relaxation from a good portfolio, whose weights are given for the whole market.

        If it holds as many assets as it may, its smaller holdings tell the price of one more. Without a price, the
        relaxation of a large market holds most of it, which is slow as well as weak.
        """
        universe, x = self._scaled.universe, weights[self._scaled.assets]
        self.open.weights[node] = x
        sizes = (x * np.sqrt(self._scaled.pieces.diagonal))[x > 0]
        self.open.facts[node, ROOT_PRICE] = np.quantile(sizes, SMALLER) * (len(sizes) >= FULL * universe.most[COUNT])

    def __len__(self) -> int:
        return len(self.open.facts)

    def turn_size(self, node_limit: int) -> int:
        """How many nodes the next turn may bound."""
        grown = min(self.bounded // 16, 32 * TURN // self._n)
        return min(max(TURN // self._n, len(self) // 8, grown, 4), node_limit - self.bounded)

    def remove(self, index: Ints) -> Nodes:
        """Take some nodes out."""
        nodes, self.open = take(self.open, index), take(self.open, np.delete(np.arange(len(self)), index))
        return nodes

    def work(self, nodes: Nodes, explorer: Callable[[], Explorer], budget: int, go_on: Callable[[], bool]) -> list[Any]:
        """Explore below these nodes, the last first, and put back what stays open. Returns the finds, in order."""
        count = max(min(len(nodes.facts), budget * self._n // BATCH, budget, MOST_BATCHES), 1)

        def batch(number: int) -> tuple[list[Nodes], int, list[Any]]:
            workspace = self._workspaces.get()
            try:
                own = take(nodes, slice(number, None, count))
                return _work_on(own, workspace, explorer(), (budget + number) // count, go_on)
            finally:
                self._workspaces.put(workspace)

        left, bounded, finds = zip(*on_threads(batch, range(count), min(self._workers, count)), strict=True)
        self.open, self.bounded = (
            join(self.open, *(part for parts in left for part in parts)),
            self.bounded + sum(bounded),
        )
        return [find for some in finds for find in some]


def _work_on(
    nodes: Nodes, workspace: Workspace, explore: Explorer, budget: int, go_on: Callable[[], bool]
) -> tuple[list[Nodes], int, list[Any]]:
    size, n = nodes.choices.shape
    stack, parked, left, finds, bounded = join(nodes, empty_nodes(HEADROOM, n)), empty_nodes(HEADROOM, n), [], [], 0
    per_call = max(WORK_PER_CALL // workspace.corners.shape[1] ** 2, 1)
    while 0 < size < len(stack.facts) and bounded < budget and go_on():
        step = explore(workspace, stack, size, parked, min(budget - bounded, per_call))
        size, bounded = step.size, bounded + step.bounded
        if step.parked:
            left.append(take(parked, np.arange(step.parked)))
        if step.find is not None:
            finds.append(step.find)
    return [*left, take(stack, slice(size))], bounded, finds
