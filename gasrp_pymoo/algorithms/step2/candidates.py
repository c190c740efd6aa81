"""The compositions that STEP 2 considers: those of STEP 1 that reach the box, and those that it finds from them."""

from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain

import numpy as np

from gasrp_pymoo.algorithms.step2.goal_search import GoalSearch
from gasrp_pymoo.clock import Clock, on_threads
from gasrp_pymoo.frontier.assemble import held_by, keys_of
from gasrp_pymoo.frontier.compositions import Key, to_rows
from gasrp_pymoo.frontier.frontier import parabolas_of
from gasrp_pymoo.frontier.parabolas import locate
from gasrp_pymoo.frontier.qp.tracers import trace_rows
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.result import Portfolio

LEADERS, SWEEP_LEADERS = 20, 3
"""The number of compositions that a goal search keeps for the investor's own w, and for each other w."""

PATIENCE = 5
"""Rounds of restarts without a new best composition, after which the goal search ends."""

FUND_STARTS = 5
"""The goal search of a fund starts from the efficient compositions at this many returns, spread evenly across the
box."""

TIE_BREAK = 1e-6
"""At w = 0 and w = 1 many portfolios tie; this much weight on the other criterion picks the sensible one."""

Sweep = list[tuple[float, Portfolio]]
"""The best portfolio for each of some w."""


@dataclass(frozen=True)
class Candidates:
    """How one run of STEP 2 looks for compositions, where every gain counts.

    ``sweep_weights`` are the w of the trade-off, if there is one.
    """

    clock: Clock
    seed: int
    sweep_weights: tuple[float, ...]
    workers: int = 1
    min_gain: float = 0.0

    def of_step_1(self, fuzzy_model: FuzzyModel) -> list[Key]:
        """The efficient and subefficient compositions that reach the investor's box.

        An efficient one may reach it only away from the frontier, so its whole curve is traced, as far as time allows.
        """
        model, frontier = fuzzy_model.model, fuzzy_model.frontier
        efficient = held_by(model, frontier.compositions)
        table, offsets = trace_rows(universe_of(model), to_rows(efficient, max(map(len, efficient))))
        curves = [
            *zip(frontier.compositions, np.split(table, offsets[1:-1]), strict=True),
            *zip((arc.assets for arc in frontier.arcs), parabolas_of(frontier)[:, None], strict=True),
            *((other.assets, other.parabolas) for other in frontier.subefficient),
        ]
        reaching = dict.fromkeys(assets for assets, curve in curves if len(curve) and fuzzy_model.reaches_box(curve))
        return keys_of(model, reaching)

    def searched(self, fuzzy_model: FuzzyModel, known: list[Key]) -> list[Key]:
        """The leading compositions for the investor's own w, then those for each other w."""
        rng = np.random.default_rng(self.seed)
        found: list[Key] = []
        for w in (fuzzy_model.decision.weight, *self.sweep_weights):
            if found and self.clock.expired():
                break
            search = self.goal_search(fuzzy_model, w, SWEEP_LEADERS if found else LEADERS)
            with nullcontext() if found else self.clock.with_grace():
                search.consider(found if found and w > 0 else found + known)  # the best at w = 0 is among STEP 1's
            search.explore(rng, 0 if found else PATIENCE)
            found += search.leaders
        return list(dict.fromkeys(found))

    def sweep(self, fuzzy_model: FuzzyModel, known: list[Key], leader: Key) -> Sweep:
        """The best portfolio for each other w. The ``leader`` is the best of the ``known`` for the investor's own."""
        return list(chain(*(self._best_for(fuzzy_model, w, known) for w in self._other_weights(fuzzy_model))))

    def goal_search(self, fuzzy_model: FuzzyModel, weight: float, keep: int) -> GoalSearch:
        """A search for this w, with no leaders yet."""
        weighted = fuzzy_model.weighted(min(max(weight, TIE_BREAK), 1 - TIE_BREAK))
        return GoalSearch(weighted, keep, self.clock, min_gain=self.min_gain)

    def _other_weights(self, fuzzy_model: FuzzyModel) -> list[float]:
        return [w for w in self.sweep_weights if w != fuzzy_model.decision.weight]

    def _best_for(self, fuzzy_model: FuzzyModel, weight: float, starts: list[Key]) -> Sweep:
        """The best portfolio for this w, as a list of one pair; or an empty list once the time is up."""
        if self.clock.expired():
            return []
        search = self._leaders_from(fuzzy_model, weight, starts)
        search.refine()
        key, peak = next(iter(search.leaders.items()))
        return [(weight, fuzzy_model.weighted(weight).portfolio(np.array(key), peak.weights))]

    def _leaders_from(self, fuzzy_model: FuzzyModel, weight: float, starts: list[Key]) -> GoalSearch:
        search = self.goal_search(fuzzy_model, weight, SWEEP_LEADERS)
        search.consider(starts)
        return search


class FundCandidates(Candidates):
    """The same with a least gain. A fund has many compositions that are much alike, so a few starts will do.

    Each start, and each w, climbs by itself, so that threads can share them.
    """

    def of_step_1(self, fuzzy_model: FuzzyModel) -> list[Key]:
        """The efficient compositions at some returns across the box."""
        frontier, (least_return, most_variance) = fuzzy_model.frontier, fuzzy_model.corner
        returns = np.linspace(least_return, frontier.return_at(most_variance**0.5), 2 * FUND_STARTS + 1)[1::2]
        arcs = (frontier.arcs[locate(parabolas_of(frontier), r)] for r in returns)
        return keys_of(fuzzy_model.model, dict.fromkeys(arc.assets for arc in arcs))

    def searched(self, fuzzy_model: FuzzyModel, known: list[Key]) -> list[Key]:
        """The leaders for the investor's own w alone. The membership can peak anywhere in the box."""

        def climb(start: Key) -> list[GoalSearch]:
            is_late = start != known[0] and self.clock.expired()
            return [] if is_late else [self._leaders_from(fuzzy_model, fuzzy_model.decision.weight, [start])]

        search = self.goal_search(fuzzy_model, fuzzy_model.decision.weight, LEADERS)
        for each in chain(*on_threads(climb, known, self.workers)):
            search.merge(each)
        search.explore(np.random.default_rng(self.seed), PATIENCE)
        return [*search.leaders]

    def sweep(self, fuzzy_model: FuzzyModel, known: list[Key], leader: Key) -> Sweep:
        """The best portfolio for each other w, by descents from the ``leader`` or from the frontier."""
        starts = [leader, *self.of_step_1(fuzzy_model)]
        return list(
            chain(
                *on_threads(
                    lambda w: self._best_for(fuzzy_model, w, starts), self._other_weights(fuzzy_model), self.workers
                )
            )
        )

    def _leaders_from(self, fuzzy_model: FuzzyModel, weight: float, starts: list[Key]) -> GoalSearch:
        """The one leader that descents reach from the best of these."""
        search = self.goal_search(fuzzy_model, weight, 1)
        search.consider(starts)
        search.explore(np.random.default_rng(self.seed), 0)
        return search
