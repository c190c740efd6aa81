"""The ESG-efficient frontier: slices of the surface at a ladder of limits on the score."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gasrp_pymoo.clock import Clock, Progress
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.assemble import keys_of
from gasrp_pymoo.frontier.frontier import Frontier, holdings_on, parabolas_of
from gasrp_pymoo.frontier.sharpe.esg_frontier import EsgFrontier
from gasrp_pymoo.frontier.sharpe.tangency import rate_taken, tangency
from gasrp_pymoo.frontier.surface.pool import SAME_FLOOR, Pool
from gasrp_pymoo.frontier.surface.scale import ScoreScale
from gasrp_pymoo.frontier.surface.surface import Surface, best_for_score
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.model import Model, best_for, degrees_in, universe_of
from gasrp_pymoo.model.universe import LIMIT_SLACK
from gasrp_pymoo.model.values import number, whole

STAGE = "Raising the limit on the score"

LEVELS = 6
"""The default number of levels."""


@dataclass(frozen=True)
class Ladder:
    """The checked settings of a ladder; ``esg_frontier`` describes them."""

    model: Model
    goal: Goal
    levels: int | Sequence[float] = LEVELS
    risk_free: float = 0.0

    def __post_init__(self) -> None:
        ScoreScale.of(self.model, self.goal)
        is_relative = self.model.benchmark is not None and self.model.benchmark.relative
        object.__setattr__(self, "risk_free", rate_taken(number(self.risk_free, "risk_free"), is_relative))
        if np.asarray(self.levels, dtype=object).ndim == 0:
            whole(self.levels, "The number of levels (give a list for the limits themselves)", 2)
        elif not self._given:
            raise InputError("The list of levels is empty; give at least one limit on the score, or how many to take.")

    @cached_property
    def scale(self) -> ScoreScale:
        """The scale of the goal's scores."""
        return ScoreScale.of(self.model, self.goal)

    @property
    def count(self) -> int:
        """The number of levels asked for."""
        return len(self._given) or int(np.asarray(self.levels))

    def check_levels(self) -> None:
        """Refuse a level beyond the best feasible score, which is worth doing before a search."""
        best = self._ends(None).best
        beyond = [level for level in self._given if self.scale.scaled(level) > best + LIMIT_SLACK]
        if beyond and best_for(self.model, degrees_in(self.model, self.goal))[1]:
            raise InputError(
                f"No portfolio has a score of {beyond[0]:.10g} or better. The best that the constraints allow is "
                f"{self.scale.unscaled(best):.10g}; leave out the levels beyond it."
            )

    def levels_above(self, frontier: Frontier) -> list[float]:
        """The limits, from the loosest: the user's own, or else even steps up to the best feasible score.

        Those start from the score of the portfolio with the best Sharpe ratio. If there is none, or it has the best
        score already, they start from the worst score along the frontier.
        """
        ends = self._ends(frontier)
        if self._given:
            return [level for level in self._given if self.scale.scaled(level) <= ends.best + LIMIT_SLACK]
        starts = [ends.worst]
        if sharpest := tangency(parabolas_of(frontier), self.risk_free):
            weights = holdings_on(frontier.arcs[sharpest.arc], sharpest.expected_return)
            starts.insert(0, float(self.scale.assets @ [weights.get(name, 0.0) for name in self.model.names]))
        spans = (np.linspace(start, ends.best, self.count) for start in starts if ends.best - start > SAME_FLOOR)
        return list(self.scale.unscaled(next(spans, np.array([ends.best]))).tolist())

    def read_off(self, surface: Surface, levels: list[float], clock: Clock, progress: Progress) -> EsgFrontier:
        """The slices at these levels, as far as there is time."""
        frontiers: list[Frontier] = []
        if not self._given:  # the surface may have had to ease its best score further
            levels = [min(level, surface.score_range[1], key=self.scale.scaled) for level in levels]
        for done, level in enumerate(levels):
            progress(STAGE, done / len(levels))
            if clock.expired():
                break
            frontiers.append(surface.frontier_at(level))
        return EsgFrontier(
            surface.frontier,
            tuple(levels[: len(frontiers)]),
            tuple(frontiers),
            surface.scores,
            surface.lower_is_better,
            self.risk_free,
            clock.cut_short or surface.frontier.run.cut_short,
        )

    @cached_property
    def _given(self) -> list[float]:
        """The user's own limits, from the loosest."""
        levels = np.asarray(self.levels, dtype=object)
        given = {number(level, "A level") for level in levels} if levels.ndim else set()
        return sorted(given, reverse=self.goal.lower_is_better)

    def _ends(self, frontier: Frontier | None) -> Pool:
        """A pool with the best score, and with the worst along a frontier."""
        efficient = [] if frontier is None else keys_of(self.model, frontier.compositions)
        return Pool.of(universe_of(self.model), self.scale.assets, efficient, best_for_score(self.model, self.goal))
