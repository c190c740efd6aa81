"""STEP 1 at each of a ladder of limits on the score, which gives the ESG-efficient frontier."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.clock import Clock, Progress
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.assemble import extend, held_by
from gasrp_pymoo.frontier.compositions import to_binary, to_rows
from gasrp_pymoo.frontier.envelope import undercuts
from gasrp_pymoo.frontier.frontier import Frontier, holdings_on, parabolas_of
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.frontier.qp.weights import top
from gasrp_pymoo.frontier.sharpe.esg_frontier import EsgFrontier
from gasrp_pymoo.frontier.sharpe.tangency import rate_taken, tangency
from gasrp_pymoo.model.constraints import Exposure
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.model import Model, best_for, degrees_in, scores_in, universe_of
from gasrp_pymoo.model.universe import LIMIT_SLACK, with_criterion
from gasrp_pymoo.model.values import number, whole

STAGE = "Raising the limit on the score"

LEVELS = 6
"""Of the default ladder."""

SAME_SCORE = 1e-7
"""Scores that differ by this share of their spread are one level: an integer program cannot tell them apart."""

EASES = (1e-7, 1e-5)
"""The shares of the scores' spread by which a level that cannot be met is lowered, in turn."""


@dataclass(frozen=True)
class Ladder:
    """The checked settings of a ladder; ``esg_frontier`` describes them.

    Inside, scores and levels are multiplied by ``sign``, so that higher is always better and each limit is a floor.
    """

    model: Model
    goal: Goal
    levels: int | Sequence[float] = LEVELS
    risk_free: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.goal, Goal):
            raise InputError("The ESG-efficient frontier needs scores. Add a [goal] to the case, or pass Goal(scores).")
        scores_in(self.model, self.goal)
        is_relative = self.model.benchmark is not None and self.model.benchmark.relative
        object.__setattr__(self, "risk_free", rate_taken(number(self.risk_free, "risk_free"), is_relative))
        if np.ndim(self.levels) == 0:
            whole(self.levels, "The number of levels (give a list for the limits themselves)", 2)
        elif not self._given():
            raise InputError("The list of levels is empty; give at least one limit on the score, or how many to take.")

    @property
    def sign(self) -> float:
        """-1 where lower is better."""
        return -1.0 if self.goal.lower_is_better else 1.0

    @property
    def _scores(self) -> Floats:
        return self.sign * scores_in(self.model, self.goal)

    def best_score(self) -> float:
        """The best feasible score, times ``sign``. Refuses a level beyond it, which is worth doing before a search."""
        scores = self._scores
        degrees = degrees_in(self.model, self.goal)  # as in STEP 2, which then shares the answer
        y, exact = best_for(self.model, degrees)
        best = top(with_criterion(universe_of(self.model), degrees), y) + float(scores[0] - degrees[0])
        slack = LIMIT_SLACK * (np.ptp(scores) or abs(scores[0]))
        if exact and (beyond := [floor for floor in self._given() if floor > best + slack]):
            raise InputError(
                f"No portfolio has a score of {self.sign * beyond[0]:.10g} or better. The best that the constraints "
                f"allow is {self.sign * best:.10g}; leave out the levels beyond it."
            )
        return best

    def run(self, frontier: Frontier, step1: Step1, clock: Clock, progress: Progress) -> EsgFrontier:
        """The ladder above the model's own ``frontier``. Each level gets an equal share of the time that is left."""
        progress(STAGE, 0.0)
        floors = [] if clock.expired() else self._given() or self._spanning(frontier)
        models, frontiers = [self.model], [frontier]
        for done, floor in enumerate(floors):
            if clock.expired() or (rung := self._rung(floor, floors[done - 1] if done else -np.inf, clock)) is None:
                break
            floors[done], model = rung

            def within(_: str, fraction: float | None, done: int = done) -> None:
                progress(STAGE, (done + (fraction or 0.0)) / len(floors))

            with clock.limited_to(clock.left / (len(floors) - done)):
                frontiers.append(replace(step1.run(model, clock, within), subefficient=()))
            models.append(model)
        own, *limited = _pooled(models, frontiers) if len(models) > 1 else frontiers
        return EsgFrontier(
            own,
            tuple(self.sign * floor + 0.0 for floor in floors[: len(limited)]),
            tuple(replace(each, subefficient=()) for each in limited),
            dict(zip(self.model.names, (self.sign * self._scores).tolist(), strict=True)),
            self.goal.lower_is_better,
            self.risk_free,
            clock.cut_short or frontier.run.cut_short,
        )

    def _given(self) -> list[float]:
        """The user's own floors, rising."""
        levels = np.asarray(self.levels, dtype=object)
        return sorted({self.sign * number(level, "A level") for level in levels}) if levels.ndim else []

    def _spanning(self, frontier: Frontier) -> list[float]:
        """Even steps up to the best feasible score, from that of the portfolio with the best Sharpe ratio.

        If there is none, or it has the best score already, they start from the worst score along the frontier.
        """
        scores, best = self._scores, self.best_score()
        by_name = dict(zip(self.model.names, scores, strict=True))
        starts = [
            min(
                float(np.dot([by_name[asset] for asset in arc.assets], weights))
                for arc in frontier.arcs
                for weights in (arc.weights_at_r_min, arc.weights_at_r_max)
            )
        ]
        if sharpest := tangency(parabolas_of(frontier), self.risk_free):
            weights = holdings_on(frontier.arcs[sharpest.arc], sharpest.expected_return)
            starts.insert(0, float(scores @ [weights.get(name, 0.0) for name in self.model.names]))
        for start in starts:
            if np.ptp(scores) and best - start > SAME_SCORE * np.ptp(scores):
                return np.linspace(start, best, int(np.asarray(self.levels))).tolist()
        return [best]

    def _rung(self, floor: float, below: float, clock: Clock) -> tuple[float, Model] | None:
        """A floor above the one ``below``, and its model; None if the ladder ends here.

        Where a limit almost coincides with the scores, the best score may be reached only within the slack of the
        limits. A floor that the ladder chose itself is then eased.
        """
        eased = floor - np.ptp(self._scores) * np.array(EASES)
        for level in (floor, *eased[eased > below].tolist()):
            try:
                return level, self._with_floor(level)
            except InputError:
                if clock.cut_short:  # an integer program gets only a share of the time that is left
                    break
                if self._given():
                    raise
        return None

    def _with_floor(self, floor: float) -> Model:
        """The model with one more exposure."""
        scores, level, constraints = self.sign * self._scores, self.sign * floor, self.model.constraints
        least, most = (None, level) if self.goal.lower_is_better else (level, None)
        exposures = (*constraints.exposures, Exposure(scores, min=least, max=most, name="score"))
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the model has given them already
            return replace(self.model, constraints=replace(constraints, exposures=exposures))


def _pooled(models: list[Model], frontiers: list[Frontier]) -> list[Frontier]:
    """Each frontier with the efficient compositions of all the others, as far as its own model allows them.

    All are then envelopes of the same compositions under ever stricter limits, so no two can cross.
    """
    pool = held_by(models[0], dict.fromkeys(assets for each in frontiers for assets in each.compositions))
    y = to_binary(to_rows(pool, max(map(len, pool))), len(models[0].names))
    pooled = []
    for model, frontier in zip(models, frontiers, strict=True):
        curves = (trace_compiled(universe_of(model), pool[i]) for i in np.flatnonzero(model.is_feasible(y)))
        better = [curve for curve in curves if undercuts(curve.parabolas, parabolas_of(frontier))]
        pooled.append(extend(model, frontier, better) if better else frontier)
    return pooled
