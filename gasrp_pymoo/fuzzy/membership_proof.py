"""A membership that no feasible portfolio exceeds."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.clock import Clock, Progress
from gasrp_pymoo.frontier.proof.certify import Request
from gasrp_pymoo.frontier.proof.diagonal import factor_split
from gasrp_pymoo.frontier.proof.nodes import DEGREE_HIGH, DEGREE_LOW, GAP, HIGH, LOW, Nodes
from gasrp_pymoo.frontier.proof.pool import Explorer, NodePool, ScaledMarket, Step
from gasrp_pymoo.frontier.proof.tree import Workspace
from gasrp_pymoo.frontier.qp.weights import feasible, project
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.fuzzy.membership_tree import Aim, explore_memberships
from gasrp_pymoo.fuzzy.memberships import MEMBERSHIP
from gasrp_pymoo.meter import charge
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.model.universe import NO_WEIGHT
from gasrp_pymoo.result import Portfolio

TOLERANCE = 5e-7
"""How near the best membership a bound must come for the proof to end."""

ROUNDING = 1e-9
"""Added to a bound, for the difference between the tree's units and the market's."""

STEP = 0.7
"""A turn follows nodes until their excess over the best membership is below this share of the greatest."""


def prove_membership(
    fuzzy_model: FuzzyModel, best: float, request: Request, clock: Clock, progress: Progress
) -> tuple[float, list[Portfolio]]:
    """A bound on the membership, and the portfolios that the proof met above ``best``, the membership of one known."""
    with clock.proving_for(request.seconds):
        prover = MembershipProver(
            fuzzy_model, best, tolerance=max(request.gap or 0.0, TOLERANCE), workers=request.workers
        )
        while prover.turn(lambda: clock.left > 0, request.nodes):
            progress("Proving the membership", min(clock.elapsed / request.seconds, 1.0))
    charge(None, prover.pool.bounded)  # to a run whose own code has asked for this proof
    return prover.bound, [fuzzy_model.portfolio(find.held, find.weights) for find in prover.finds]


class Find(NamedTuple):
    """A feasible portfolio that the proof met."""

    membership: float
    held: Ints
    weights: Floats


class MembershipProver:
    """The tree of ``membership_tree``, worked on by the greatest bound first.

    ``best`` is the membership of a feasible portfolio, and ``finds`` gets those that beat it.
    """

    def __init__(self, fuzzy_model: FuzzyModel, best: float, *, tolerance: float = TOLERANCE, workers: int = 1) -> None:
        self.best, self._fuzzy_model = best, fuzzy_model
        self.finds: list[Find] = []
        market, d = universe_of(fuzzy_model.model), fuzzy_model.decision
        degrees = fuzzy_model.degrees[market.allowed]
        origin, unit = float(degrees.min()), float(np.ptp(degrees)) or 1.0
        least_return, most_variance = fuzzy_model.corner
        returns = least_return, max(fuzzy_model.frontier.return_at(most_variance**0.5), least_return)
        split = factor_split(fuzzy_model.model)
        scaled = ScaledMarket.of(market, returns, split)
        own = scaled.universe
        with_degree = own._replace(
            limits=np.vstack([own.limits, (degrees - origin) / unit]),
            floors=np.append(own.floors, 0.0),
            ceilings=np.append(own.ceilings, np.inf),
        )
        self._scaled = replace(scaled, universe=with_degree)
        units = {key: scaled.return_unit for key in d._fields if "return" in key}
        units |= {key: scaled.variance_unit**0.5 for key in d._fields if "risk" in key}
        decision = d._replace(frontier=scaled.table(d.frontier), **{key: getattr(d, key) / units[key] for key in units})
        self._aim = Aim(decision, origin, unit, best, tolerance)
        self.pool = NodePool(self._scaled, workers)
        root = self.pool.open.facts[0]
        root[LOW], root[HIGH] = least_return / scaled.return_unit, (own.mean + own.costs).max()
        root[[DEGREE_LOW, DEGREE_HIGH, GAP]] = 0.0, float(np.ptp(degrees) > 0), 1.0
        if split is not None:
            self.pool.start_near(0, fuzzy_model.frontier.weights_at(min(returns)).to_numpy())

    @property
    def bound(self) -> float:
        """A membership that no feasible portfolio exceeds, however far the proof has come."""
        closed = self.best + self._aim.tolerance
        return min(float(self.pool.open.facts[:, GAP].max(initial=closed)) + ROUNDING, 1.0)

    def turn(self, go_on: Callable[[], bool], node_limit: int = sys.maxsize) -> bool:
        """Work for a while. False once no node is open, the node limit is reached or ``go_on()`` is false."""
        pool = self.pool
        if not len(pool) or pool.bounded >= node_limit or not go_on():
            return False
        bounds, budget = pool.open.facts[:, GAP], pool.turn_size(node_limit)
        floor, chosen = -np.inf, np.array([len(pool) - 1])
        if len(pool) < pool.capacity:
            floor, order = self.best + STEP * (bounds.max() - self.best), np.argsort(bounds, kind="stable")
            chosen = order[bounds[order] >= min(floor, bounds.max())][-budget:]
        self.finds += pool.work(pool.remove(chosen), partial(self._explorer, floor), budget, go_on)
        self.best = max([self.best, *(find.membership for find in self.finds)])
        return True

    def _explorer(self, floor: float) -> Explorer:
        scaled, aim = self._scaled, self._aim._replace(best=self.best)
        universe = scaled.universe._replace(floors=scaled.universe.floors.copy())  # each thread sets its own floor

        def step(work: Workspace, stack: Nodes, size: int, parked: Nodes, limit: int) -> Step:
            nonlocal aim
            size, n_parked, bounded, found = explore_memberships(
                work, universe, scaled.pieces, aim, stack, size, parked, floor, limit
            )
            find = self._graded(work.weights) if found else None
            if find is None or find.membership <= aim.best:
                return Step(size, n_parked, bounded, None)
            aim = aim._replace(best=find.membership)
            return Step(size, n_parked, bounded, find)

        return step

    def _graded(self, relaxed: Floats) -> Find | None:
        """A relaxed portfolio, made feasible and graded afresh in the market's own terms; None if it cannot be."""
        market, assets = universe_of(self._fuzzy_model.model), self._scaled.assets
        weights = np.zeros(len(market.mean))
        weights[assets] = relaxed
        y = (weights > NO_WEIGHT) | market.required
        if not feasible(market, y):
            return None
        held = np.flatnonzero(y)
        subproblem = self._fuzzy_model.subproblem(held)
        weights = project(subproblem.universe, weights[held])
        return Find(float(subproblem.grades(weights[None])[0, MEMBERSHIP]), held, weights)
