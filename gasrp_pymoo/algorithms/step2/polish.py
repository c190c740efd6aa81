"""The last digits of a portfolio's membership, by SLSQP on the min of section 2.3 written as constraints."""

from collections.abc import Iterable

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.clock import out_of_time
from gasrp_pymoo.frontier.compositions import Key
from gasrp_pymoo.frontier.qp.weights import linear_form, project
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel, WeightsSubproblem
from gasrp_pymoo.fuzzy.memberships import EFFICIENCY, RAMPS, RESPONSIBILITY, UNCLIPPED_MEMBERSHIP
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.model.universe import meets_rules
from gasrp_pymoo.result import Portfolio

STEP = 1e-8
"""The step of the finite differences: about the square root of the rounding in a membership."""

WIDENING = 1e-12
"""Each limit is widened by this. SLSQP calls the two sides of an equality incompatible when rounding makes them
cross."""

ITERATIONS = 25
"""The most iterations of SLSQP."""

WORTH_WIDENING = 1e-6
"""A smaller gain in membership is not worth a further asset."""


def widened(fuzzy_model: FuzzyModel, best: Portfolio, rivals: Iterable[Key]) -> list[Portfolio]:
    """A better portfolio, if the polish finds one once it may also use the rivals' assets that have no buy-in.

    Where a change of the blend makes the critical line jump, as between assets with the same risks, the best portfolio
    can mix both sides. It then lies on neither line, and holds assets of two compositions.
    """
    universe = universe_of(fuzzy_model.model)
    weights = np.array([best.weights.get(name, np.nan) for name in fuzzy_model.model.names])
    y = ~np.isnan(weights)
    for asset in dict.fromkeys(asset for rival in rivals for asset in rival if not y[asset]):
        y[asset] = True
        y[asset] = universe.lower[asset] == 0 and meets_rules(universe, y)
    if y.sum() == len(best.weights):
        return []
    held = np.flatnonzero(y)
    found = fuzzy_model.portfolio(held, polish(fuzzy_model.subproblem(held), np.nan_to_num(weights[held])))
    return [found] if found.membership > best.membership + WORTH_WIDENING else []


def polish(own: WeightsSubproblem, weights: Floats) -> Floats:
    """Weights at least as good; the same ones if time runs out."""
    try:
        return _polished(own, weights)
    except TimeoutError:
        return weights


def _polished(own: WeightsSubproblem, weights: Floats) -> Floats:
    """Run SLSQP. Its variables are those of the linear form, and a level that every ramp must reach."""
    form = linear_form(own.universe)
    w, start, size = own.decision.weight, own.grades(weights[None])[0], len(form.mean)

    def ramps(Z: Floats) -> Floats:
        table = own.grades(Z @ form.parts, returns=Z @ form.mean)
        values = table[:, RAMPS]
        efficient = values[:, 2:] if start[EFFICIENCY] > 0 else 0.0
        values[:, 2:] = w * table[:, [RESPONSIBILITY]] + (1 - w) * efficient
        return values

    def slopes(point: Floats) -> Floats:
        if out_of_time():
            raise TimeoutError
        values = ramps(point[:-1] + STEP * np.eye(size + 1, size, k=-1))
        return np.column_stack([(values[1:] - values[0]).T / STEP, -np.ones(4)])

    level, budget = np.eye(size + 1)[-1], np.append(np.ones(size), 0.0)
    sides, bounds = np.pad(np.vstack([form.rows, -form.rows]), ((0, 0), (0, 1))), np.append(form.floors, -form.ceilings)
    sides, bounds = sides[np.isfinite(bounds)], bounds[np.isfinite(bounds)] - WIDENING
    from scipy.optimize import Bounds, minimize  # late, since STEP 1 alone does without it

    answer = minimize(
        lambda point: -point[-1],
        np.append(form.split(weights), start[UNCLIPPED_MEMBERSHIP]),
        jac=lambda point: -level,
        method="SLSQP",
        bounds=Bounds(np.append(form.lower, -np.inf), np.append(form.upper, 1.0)),
        constraints=[
            {"type": "eq", "fun": lambda point: budget @ point - 1, "jac": lambda point: budget},
            {
                "type": "ineq",
                "fun": lambda point: np.append(ramps(point[None, :-1])[0] - point[-1], sides @ point - bounds),
                "jac": lambda point: np.vstack([slopes(point), sides]),
            },
        ],
        options={"maxiter": ITERATIONS, "ftol": 1e-10},
    )
    polished = project(own.universe, np.nan_to_num(answer.x[:-1]) @ form.parts)
    return (
        polished
        if own.grades(polished[None])[0, UNCLIPPED_MEMBERSHIP] > start[UNCLIPPED_MEMBERSHIP] + 1e-12
        else weights
    )
