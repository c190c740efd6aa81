"""The point of a frontier that a choice aims at."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.algorithms.search.scope import Stretch
from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.fuzzy.fuzzy_model import REMEDY, FuzzyModel, box_on
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences, corner_of
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.result import UnreachableTarget

_HALVINGS = 60


class Target(NamedTuple):
    """The efficient portfolio's return and the preferences for STEP 2. ``missed`` says why a target was moved."""

    expected_return: float
    preferences: Preferences
    missed: str = ""


def target_on(frontier: Frontier, model: Model, position: float | None, preferences: Preferences | None) -> Target:
    """The target at a ``position`` from the least return to the greatest, or else the most acceptable point.

    If the frontier misses the investor's box, the target moves to where the box would first touch it if it grew.
    """
    if position is not None:
        return _at(_return_at(frontier, position), preferences)
    assert preferences is not None
    try:
        box = FuzzyModel.of(model, Goal(1), preferences, frontier).preferences
    except UnreachableTarget as error:
        nearest = _at(_most_acceptable(frontier, error.result.preferences), preferences)
        return nearest._replace(missed=str(error).removesuffix(REMEDY).strip())
    return Target(_most_acceptable(frontier, box), preferences)


def stretch_for(position: float | None, preferences: Preferences | None, has_goal: bool, parabolas: Floats) -> Stretch:
    """The range of returns that must be searched, given the frontier so far: all up to the target or its box's top."""
    arcs = (Arc((), low, high, v, slope, a, (), (), (), ()) for low, high, v, slope, a in parabolas.tolist())
    frontier = Frontier((), tuple(arcs))
    if position is not None:
        r, boxes = _return_at(frontier, position), []
    else:
        assert preferences is not None
        boxes = [Preferences(**box_on(preferences, frontier)[0])]
        r = _most_acceptable(frontier, boxes[0])
    if has_goal:
        boxes.append(Preferences(**box_on(_at(r, preferences).preferences, frontier)[0]))
    return -np.inf, max([r, *(frontier.return_at(corner_of(box)[1]) for box in boxes)])


def _return_at(frontier: Frontier, position: float) -> float:
    low, high = frontier.return_range
    return min(low + position * (high - low), high)


def _at(r: float, preferences: Preferences | None) -> Target:
    """The target at a return, with the tolerances of the preferences."""
    if preferences is None:
        return Target(r, Preferences(target_return=r))
    return Target(r, replace(preferences, target_return=r, target_risk=None))


def _most_acceptable(frontier: Frontier, box: Any) -> float:
    """The return at which the frontier comes nearest to the target return and risk, in units of their tolerances."""
    (least, _), (safest, _) = frontier.return_range, frontier.risk_range

    def is_met(miss: float) -> bool:
        risk = frontier.risk_at(box.target_return - miss * box.return_tolerance)
        return risk <= box.target_risk + miss * box.risk_tolerance

    low, high = 0.0, 0.0
    if not is_met(0):
        high = max((box.target_return - least) / box.return_tolerance, (safest - box.target_risk) / box.risk_tolerance)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if is_met(middle) else (middle, high)
    return min(max(box.target_return - high * box.return_tolerance, least), frontier.return_range[1])
