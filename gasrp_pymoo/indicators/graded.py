"""STEP 2's indicator: the best membership, graded by a frontier that is the same for all."""

from typing import Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.fuzzy.memberships import MEMBERSHIP, grades
from gasrp_pymoo.indicators.arguments import frontier_of, points_of, with_usual_signs
from gasrp_pymoo.indicators.fronts import from_parabolas
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.market import Market
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.result import Result, UnreachableTarget

ROUNDING = 1e-6
"""How far a responsibility may lie outside the range from 0 to 1."""


def membership(portfolios: Any, reference: Any, preferences: Preferences, weight: float = 0.8) -> float:
    """The best membership among some portfolios, with their efficiency measured against the reference.

    Args:
        portfolios: a Result, or an array of shape (m, 3) with rows of (risk, return, responsibility). Responsibility
            is the degree as a share of the greatest feasible one.
        reference: a Frontier, or rows of (risk, return). It also fills in the preferences that are missing.
        preferences: the investor's target and tolerances, which make a box in risk and return.
        weight: the ``weight`` of the Goal, from 0 to 1.

    Returns:
        A membership from 0 to 1; higher is better. It is 0 if the portfolios or the reference miss the box.

    Raises:
        InputError: if a responsibility lies outside the range from 0 to 1, as in pymoo's F.
    """
    if isinstance(portfolios, Result):
        portfolios = [(each.risk, each.expected_return, each.responsibility) for each in portfolios.portfolios]
    if isinstance(portfolios, list) and not portfolios:
        return 0.0
    risk, r, responsibility = points_of(portfolios, "portfolios", 3).T.copy()
    if responsibility.min() < -ROUNDING or responsibility.max() > 1 + ROUNDING:
        raise InputError(
            "A responsibility lies from 0 to 1; divide each degree by the greatest feasible one. "
            "pymoo's F has minus the return and minus the degree, so multiply it by [1, -1, -1] first."
        )
    # The portfolios' returns, as a frontier whose signs are certain, help to tell whether the reference is pymoo's F.
    reference = with_usual_signs(from_parabolas([(r.min(), r.max(), 0, 0, 0)]), reference)[1]
    # Responsibility is a share of the greatest, so one asset with a degree of 1 stands in for the market.
    model, goal = Model(Market([0.0], [[1.0]])), Goal([1.0], weight=weight)
    try:
        decision = FuzzyModel.of(model, goal, preferences, frontier_of(reference, "reference")).decision
    except UnreachableTarget:
        return 0.0
    return float(grades(decision, r, risk**2, responsibility)[:, MEMBERSHIP].max())
