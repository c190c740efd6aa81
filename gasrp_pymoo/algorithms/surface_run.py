"""STEP 1 with a goal, which gives the surface."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from gasrp_pymoo.algorithms.archive import ArcArchive, evaluations_of
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.clock import Clock, Progress
from gasrp_pymoo.frontier.assemble import keys_of
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.surface.surface import Surface, best_for_score
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.model import Model


@dataclass(frozen=True)
class SurfaceRun:
    """A run that has ended, with the ``frontier`` that it found."""

    model: Model
    goal: Goal
    frontier: Frontier
    archive: ArcArchive

    @classmethod
    def of(cls, model: Model, goal: Goal, step1: Step1, clock: Clock, progress: Progress) -> "SurfaceRun":
        """Make the run. The best score is found first, so that no time limit leaves it out."""
        archives: list[ArcArchive] = []
        best_for_score(model, goal)
        return cls(model, goal, replace(step1, goal=goal).run(model, clock, progress, archives.append), archives[-1])

    def visit(self, floors: Iterable[float], clock: Clock) -> None:
        """Search under these floors on the scaled score too, if the run had the neighbourhood search."""
        search, rng = evaluations_of(self.archive).floors, np.random.default_rng(self.frontier.run.seed)
        for floor in floors:
            if search is not None and not clock.expired():
                search.visit(floor, rng, sys.maxsize // 2, clock.expired)

    def surface(self, frontier: Frontier | None = None) -> Surface:
        """The surface above the run's frontier, or above another of the model's. Any algorithm's has the best score."""
        own, best = keys_of(self.model, self.frontier.compositions), best_for_score(self.model, self.goal)
        return evaluations_of(self.archive).surface(frontier or self.frontier, own, best)
