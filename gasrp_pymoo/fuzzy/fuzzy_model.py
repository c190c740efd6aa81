"""Model FP for one investor and one frontier: the defaults filled in, and portfolios graded (sections 2.3 and 4)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.frontier import Frontier, holdings_on, parabolas_of
from gasrp_pymoo.frontier.parabolas import END, locate, variance_at
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.fuzzy.memberships import UNCLIPPED_MEMBERSHIP, Decision, grades
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import TOLERANCE_SHARE, Preferences
from gasrp_pymoo.model.model import Model, best_for, degrees_in, scores_in, universe_of
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.model.universe import Universe, net_return, really_held, restricted, with_criterion
from gasrp_pymoo.result import Grading, Portfolio, Result, UnreachableTarget

REMEDY = "Lower target_return, raise target_risk, widen their tolerances, or give only one of the two targets."

EFFICIENT = 1 - 1e-6
"""The efficiency above which a portfolio is on the frontier, as far as the search for weights can tell."""


@dataclass(frozen=True, eq=False)
class WeightsSubproblem:
    """The choice of weights for one composition. It has only that composition's data, so it is cheap to pickle."""

    universe: Universe
    degrees: Floats
    decision: Decision

    def grades(self, X: Floats, returns: Floats | None = None) -> Floats:
        """The grades of each row of weights. ``returns`` take the place of their net returns."""
        returns = net_return(self.universe, slice(None), X) if returns is None else returns
        return grades(self.decision, returns, ((X @ self.universe.covariance) * X).sum(axis=1), X @ self.degrees)


@dataclass(frozen=True, eq=False)
class FuzzyModel:
    """Everything that a membership depends on. ``preferences`` has the defaults filled in, and ``notes`` names them."""

    model: Model
    frontier: Frontier
    preferences: Preferences
    scores: Floats
    degrees: Floats
    decision: Decision
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, model: Model, goal: Goal, preferences: Preferences, frontier: Frontier) -> "FuzzyModel":
        """The fuzzy model of this investor. Raises UnreachableTarget if no portfolio of the frontier is in the box."""
        check_goal(model, goal, preferences)
        values, notes = box_on(preferences, frontier)
        r0, risk0, s_r, s_risk = values.values()
        least_return, most_risk = r0 - s_r, risk0 + s_risk
        t_r, t_risk = frontier.return_at(most_risk) - least_return, most_risk - frontier.risk_at(least_return)
        if t_r <= 0 or t_risk <= 0:
            box = replace(preferences, **values)
            result = Result(frontier, (), box, goal.weight, goal.lower_is_better, (), (*model.market.notes, *notes))
            raise UnreachableTarget(f"{what_is_offered(frontier, least_return, most_risk)} {REMEDY}", result)
        for key, default in (("efficiency_return_tolerance", t_r), ("efficiency_risk_tolerance", t_risk)):
            values[key] = _given_or(preferences, key, default, "the box's greatest distance from the frontier", notes)
        degrees = degrees_in(model, goal)
        most_responsible, exact = best_for(model, degrees)
        by_degree = trace_compiled(with_criterion(universe_of(model), degrees), np.flatnonzero(most_responsible))
        msrd = float(by_degree.parabolas[-1, END])
        if not (exact and by_degree.verified):
            cause = (
                "The greatest degree was not verified"
                if exact
                else "Time ran out in the search for the greatest degree"
            )
            notes.append(Note("warning", f"{cause}, so responsibility is a share of the best found."))
        if msrd <= 0:
            notes.append(
                Note("assumed", "The scores tell no portfolio from another, so all count as fully responsible.")
            )
        decision = Decision(parabolas_of(frontier), **values, weight=float(goal.weight), greatest_degree=msrd)
        return cls(model, frontier, Preferences(**values), scores_in(model, goal), degrees, decision, tuple(notes))

    def grading(self) -> Grading | None:
        """What a result keeps to grade its portfolios after rounding, if its model has orders."""
        if self.model.orders is None:
            return None
        scores, degrees = (
            dict(zip(self.model.names, each.tolist(), strict=True)) for each in (self.scores, self.degrees)
        )
        return Grading(scores, degrees, self.decision.greatest_degree)

    def weighted(self, weight: float) -> "FuzzyModel":
        """The same investor with another w."""
        return replace(self, decision=self.decision._replace(weight=float(weight)))

    @property
    def corner(self) -> tuple[float, float]:
        """The box's least return and greatest variance."""
        d = self.decision
        return d.target_return - d.return_tolerance, (d.target_risk + d.risk_tolerance) ** 2

    def reaches_box(self, parabolas: Floats) -> bool:
        """Whether a composition with this curve has an acceptable portfolio."""
        least_return, most_variance = self.corner
        return parabolas[-1, END] > least_return and variance_at(parabolas, least_return) < most_variance

    def subproblem(self, held: Ints) -> WeightsSubproblem:
        """The choice of weights for one composition."""
        return WeightsSubproblem(restricted(universe_of(self.model), held), self.degrees[held], self.decision)

    def portfolio(self, held: Ints, weights: Floats) -> Portfolio:
        """A portfolio with its grades."""
        universe, frontier = universe_of(self.model), self.frontier
        used = really_held(universe, held, weights)
        held, weights = held[used], weights[used]
        r, variance = net_return(universe, held, weights), weights @ universe.covariance[np.ix_(held, held)] @ weights
        row = self.subproblem(held).grades(weights[None])[0]
        membership, acceptability, efficiency, responsibility = row[:UNCLIPPED_MEMBERSHIP].tolist()
        risk = max(float(variance), 0.0) ** 0.5
        efficient_return = max(frontier.return_at(risk), frontier.return_range[0])
        score = float(self.scores[held] @ weights)
        # Where compositions meet, two efficient portfolios share a risk; one of them is then its own yardstick.
        return Portfolio(
            weights={self.model.names[i]: weight for i, weight in zip(held, weights.tolist(), strict=True)},
            membership=membership,
            acceptability=acceptability,
            efficiency=efficiency,
            responsibility=responsibility,
            score=score,
            expected_return=float(r),
            risk=risk,
            efficient_return=efficient_return,
            efficient_score=score if efficiency > EFFICIENT else self._efficient_score(efficient_return),
        )

    def _efficient_score(self, r: float) -> float:
        weights = holdings_on(self.frontier.arcs[locate(parabolas_of(self.frontier), r)], r)
        return float(self.scores @ [weights.get(name, 0.0) for name in self.model.names])


def check_goal(model: Model, goal: object, preferences: object) -> None:
    """Refuse a goal or preferences that STEP 2 could not use."""
    if not isinstance(goal, Goal):
        raise InputError("STEP 2 needs a goal. Add a [goal] block to the case, or pass Goal(scores).")
    if not isinstance(preferences, Preferences):
        raise InputError(
            "STEP 2 needs preferences. Add a [preferences] block to the case (`gasrp frontier` suggests one), "
            "or pass Preferences(target_return=...)."
        )
    scores_in(model, goal)


def box_on(preferences: Preferences, frontier: Frontier) -> tuple[dict[str, float], list[Note]]:
    """r0, R0, s_r and s_R. A target beyond the frontier's ends is read off at the nearer end."""
    (low, high), (safest, riskiest) = frontier.return_range, frontier.risk_range
    r0, risk0 = preferences.target_return, preferences.target_risk
    share = f"{TOLERANCE_SHARE:.0%} of the frontier's span"
    defaults = {
        "target_return": (max(frontier.return_at(risk0 or 0.0), low), "the frontier's return at the target risk"),
        "target_risk": (frontier.risk_at(min(r0 or 0.0, high)), "the frontier's risk at the target return"),
        "return_tolerance": (TOLERANCE_SHARE * (high - low or abs(high) or 1.0), share),
        "risk_tolerance": (TOLERANCE_SHARE * (riskiest - safest or riskiest or 1.0), share),
    }
    notes: list[Note] = []
    return {key: _given_or(preferences, key, *default, notes) for key, default in defaults.items()}, notes


def _given_or(preferences: Preferences, key: str, default: float, reason: str, notes: list[Note]) -> float:
    if (given := getattr(preferences, key)) is not None:
        return given
    notes.append(Note("assumed", f"{key} = {default:.4g}, {reason}."))
    return float(default)


def what_is_offered(
    frontier: Frontier,
    least_return: float,
    most_risk: float,
    as_return: Callable[[float], str] = "{:.6g}".format,
    as_risk: Callable[[float], str] = "{:.6g}".format,
) -> str:
    """What the frontier offers at the edges of a box in which no portfolio was found."""
    risk, r = frontier.risk_at(least_return), frontier.return_at(most_risk)
    by_return = (
        f"That return takes a risk of {as_risk(risk)}"
        if np.isfinite(risk)
        else f"The greatest return found is {as_return(frontier.return_range[1])}"
    )
    by_risk = (
        f"that risk allows a return of {as_return(r)}"
        if np.isfinite(r)
        else f"the least risk found is {as_risk(frontier.risk_range[0])}"
    )
    return (
        f"No portfolio was found with a return above {as_return(least_return)} and a risk below {as_risk(most_risk)}, "
        f"the limits that the preferences set. {by_return}, and {by_risk}."
    )
