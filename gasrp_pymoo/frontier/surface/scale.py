"""Scores in the user's units, and as the numerical code has them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.model import Model, scores_in


@dataclass(frozen=True, eq=False)
class ScoreScale:
    """Scaled scores run from 0, the worst asset's, to 1, the best asset's. So every limit on the score is a floor.

    Attributes:
        scores: of all assets, in the user's units.
        lower_is_better: their direction.
    """

    scores: Floats
    lower_is_better: bool

    @classmethod
    def of(cls, model: Model, goal: object) -> "ScoreScale":
        """The scale of a goal on a model's assets."""
        if not isinstance(goal, Goal):
            raise InputError(
                "A surface or an ESG-efficient frontier needs scores. Add a [goal] to the case, or pass Goal(scores)."
            )
        return cls(scores_in(model, goal), goal.lower_is_better)

    @cached_property
    def assets(self) -> Floats:
        """The scaled score of each asset."""
        return self.scaled(self.scores)

    def scaled(self, score: Any) -> Any:
        """A score, or an array of them, on this scale."""
        worst, unit = self._worst_and_unit
        return (score - worst) / unit + 0.0

    def floor_for(self, score: float) -> float:
        """A limit on the score as a floor. It is eased by the score's last digit, which can be much on this scale."""
        rounding = np.spacing(abs(score)) / abs(self._worst_and_unit[1]) if np.isfinite(score) else 0.0
        return float(self.scaled(score) - rounding)

    def unscaled(self, scaled: Any) -> Any:
        """Back in the user's units."""
        worst, unit = self._worst_and_unit
        return worst + unit * scaled

    def degree(self, scaled: Any) -> Any:
        """The degree of responsibility, as ``Goal.degrees_for`` has it."""
        worst, unit = self._worst_and_unit
        return abs(unit) * scaled + (0.0 if self.lower_is_better else max(worst, 0.0))

    @cached_property
    def _worst_and_unit(self) -> tuple[float, float]:
        spread = float(np.ptp(self.scores) or abs(self.scores[0]) or 1.0)
        return (float(self.scores.max()), -spread) if self.lower_is_better else (float(self.scores.min()), spread)
