"""The non-financial goal (section 2.3)."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.goal.grades import GRADE_FORMS, GRADES_RISE, grade_key, grade_scale, is_grade
from gasrp_pymoo.model.goal.intervals import as_interval, by_row, ends, expected_value
from gasrp_pymoo.model.per_asset import AssetValues, PerAsset, per_asset
from gasrp_pymoo.model.values import distinct_names, flag, fraction, is_missing

MISSING_SCORES = (
    "add their scores, give them the worst score, or name them in Constraints(exclude=[...]) so that they are never "
    "held."
)
"""What to do in Python about assets without a score. A case file has the key ``unscored`` for them."""


@dataclass(frozen=True, eq=False, repr=False)
class Goal:
    """A responsibility score for each asset, and how much responsibility counts against efficiency.

    Every asset that may be held needs a score. There is no argument like a case file's ``unscored``: name the assets
    without a score in ``Constraints(exclude=[...])``, or give them the worst score, as docs/guides/python.md shows. A
    ``DatedCase`` does take ``unscored``.

    Args:
        scores: a Series or mapping by asset, an array of shape (n,) in the market's order, or
            ``{"default": x, "assets": {...}}``. A score is a number in any unit, a letter grade, or an interval
            ``(low, high)``, which counts at its midpoint. A DataFrame gives intervals in its columns "low" and "high".
            Grades count from C = 1 to AAA = 9, or from D- = 1 to A+ = 12 where single letters have a sign or a D.
            The attribute of this name holds them all as numbers. An asset that the constraints exclude needs none.
        lower_is_better: whether the scores measure harm, as ESG risk scores do; False by default.
        weight: the paper's w, from 0 (only efficiency counts) to 1 (only responsibility does); 0.8 by default.

    Raises:
        InputError: if a score is none of these, or grades are mixed with numbers or with ``lower_is_better``.

    Example:
        >>> import gasrp_pymoo as gp
        >>> goal = gp.Goal({"A": 21.5, "B": (10, 14)}, lower_is_better=True)
        >>> goal.scores_for(["B", "A"]).tolist(), goal.degrees_for(["B", "A"]).tolist()
        ([12.0, 21.5], [9.5, 0.0])
    """

    scores: PerAsset
    _: KW_ONLY
    lower_is_better: bool = False
    weight: float = 0.8
    _unscored: frozenset[str] = frozenset()  # the assets whose scores ``completed`` has made up

    def __post_init__(self) -> None:
        object.__setattr__(self, "lower_is_better", flag(self.lower_is_better, "lower_is_better"))
        object.__setattr__(self, "weight", fraction(self.weight, "The goal's weight"))
        scores = _parsed(self.scores)
        scale = _scale_of(scores)
        if scale and self.lower_is_better:
            raise InputError(GRADES_RISE)
        object.__setattr__(self, "scores", scores.mapped(partial(_number, scale=scale), "score").plain())

    def scores_for(self, names: Sequence[str]) -> Floats:
        """Look up the scores of some assets.

        Args:
            names: the n assets, such as a market's ``names``.

        Returns:
            Their scores in the user's own units, as an array of shape (n,) in that order.

        Raises:
            InputError: if one of them has no score.
        """
        return per_asset(self.scores, names, "scores", remedy=MISSING_SCORES)

    def degrees_for(self, names: Sequence[str]) -> Floats:
        """Turn the scores of some assets into responsibility degrees, which are never negative, and better when higher.

        A degree is the score itself, with all raised by the same amount if any is negative. With ``lower_is_better`` it
        is the worst score among these assets less the asset's own.

        Args:
            names: the n assets, such as a market's ``names``.

        Returns:
            Their degrees, as an array of shape (n,) in that order.

        Raises:
            InputError: if one of them has no score.
        """
        scores = self.scores_for(names)
        return scores.max() - scores if self.lower_is_better else scores - min(scores.min(), 0.0)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Goal":
        return self

    def __repr__(self) -> str:
        return f"<Goal: {'lower' if self.lower_is_better else 'higher'} scores are better, weight {self.weight:g}>"


def checked_goal(goal: object) -> Goal | None:
    """A problem's ``goal``, once it is seen to be one or None."""
    if not isinstance(goal, Goal | None):
        raise InputError(f"goal is a {type(goal).__name__}; give case.goal, Goal(scores) or None.")
    return goal


def completed(goal: Goal, names: Sequence[str], exempt: Bools) -> Goal:
    """The goal on ``names``. The ``exempt`` are never held, so any of them that has no score gets the worst."""
    scores = per_asset(goal.scores, names, "scores", exempt & ~exempt.all(), MISSING_SCORES)
    worst = np.nanmax(scores) if goal.lower_is_better else np.nanmin(scores)
    filled = dict(zip(names, np.where(np.isnan(scores), worst, scores).tolist(), strict=True))
    return replace(goal, scores=filled, _unscored=goal._unscored.union(compress(names, np.isnan(scores))))


def _parsed(scores: Any) -> AssetValues:
    """The scores as a value for each asset. That of a DataFrame is its row, which must be an interval."""
    if hasattr(scores, "columns"):
        rows = by_row(scores)
        if rows and ends(rows[0][1]) is None:
            raise InputError('scores is a DataFrame without columns "low" and "high"; give the column of scores alone.')
        names = distinct_names(scores.index, "scores")
        return AssetValues("scores", "named", named={name: row for name, (_, row) in zip(names, rows, strict=True)})
    if is_missing(scores):
        raise InputError("The goal has no scores; give one for each asset.")
    return AssetValues.parse(scores, "scores")


def _scale_of(scores: AssetValues) -> dict[str, float]:
    """The number of each grade, if the scores are grades; empty if they are numbers."""
    grades: dict[str, str] = {}
    numbers: list[str] = []

    def sort(score: Any, what: str) -> None:
        for end in ends(score) or [score]:
            if isinstance(end, str) and not is_grade(end):
                raise InputError(f"{what} is {end!r}; give a number, or one of the grades {GRADE_FORMS}.")
            if isinstance(end, str):
                grades.setdefault(end, what)
            elif not is_missing(end):
                numbers.append(what)

    scores.mapped(sort, "score")
    if grades and numbers:
        graded = next(iter(grades.values()))
        raise InputError(f"{graded} is a letter grade. {numbers[0]} is a number. Use one scale for all.")
    return grade_scale(grades)[0] if grades else {}


def _number(score: Any, what: str, scale: dict[str, float]) -> float:
    pair = ends(score) or (score, score)
    if all(map(is_missing, pair)):
        return math.nan
    return expected_value(as_interval([scale[grade_key(end)] if isinstance(end, str) else end for end in pair], what))
