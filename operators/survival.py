"""The niche survival of section 3.1."""

from typing import Any

import numpy as np
from pymoo.core.survival import Survival

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.compositions import to_rows
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.envelope import envelope
from gasrp_pymoo.frontier.parabolas import START, VARIANCE
from gasrp_pymoo.problems.composition import CompositionProblem, curves_on, has_own_objectives
from gasrp_pymoo.problems.objectives import ObjectivesWithScore
from gasrp_pymoo.problems.subclasses import warn_of_own_objectives


class NicheSurvival(Survival):
    """STEP 1's survival: keep every individual with an arc on the population's envelope, and some dominated ones.

    The dominated survivors are as many as the algorithm's ``pop_size``, and are those of the greatest front-and-niche
    value, which is the paper's crowding distance. Each individual gets a ``rank``, 0 if it is non-dominated and 1 if
    not, and that value as ``crowding``. Those that break a problem's own constraints G and H come last, with a rank of
    2, the smallest violation first. It compares curves and never F, and warns of a problem that changes F.

    If the problem has a goal, the envelopes of the curves behind its F count as well, so that responsible compositions
    survive. With the neighbourhood search they do not, since that keeps the compositions of the surface itself.
    """

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def _do(self, problem: Any, pop: Any, *args: Any, n_survive: int, random_state: Any, **kwargs: Any) -> Any:
        if type(problem) is not CompositionProblem and has_own_objectives(problem, *pop.get("F", "arcs")):
            warn_of_own_objectives(problem, "NicheSurvival", "use an algorithm that reads F, such as pymoo's NSGA2")
        violation = pop.get("CV")[:, 0] if problem.has_constraints() else np.zeros(len(pop))
        allowed = violation <= 0
        rank, niche = np.full(len(pop), 2), -violation
        if curves := curves_on(pop[allowed], self):
            rank[allowed], niche[allowed] = _best_fronts(_tables(problem, curves, kwargs.get("algorithm")))
        pop.set("rank", rank, "crowding", niche)
        return pop[np.lexsort([random_state.random(len(pop)), -niche, rank])[: (rank == 0).sum() + n_survive]]


def _tables(problem: Any, curves: list[Curve], algorithm: Any) -> list[list[Floats]]:
    """The parabolas of each individual's curve, and then those for each blend of return and score that counts."""
    objectives = getattr(problem, "_objectives", None)
    tables = [[curve.parabolas for curve in curves]]
    searches = getattr(getattr(algorithm, "evaluator", None), "search", None) is not None
    if isinstance(objectives, ObjectivesWithScore) and not searches:
        rows = to_rows([curve.held for curve in curves], max(len(curve.held) for curve in curves))
        tables += [objectives.blended(rows, j) for j in range(len(objectives.weights))]
    return tables


def _best_fronts(kinds: list[list[Floats]]) -> tuple[Ints, Floats]:
    """Each individual's rank and value among the first kind of curve that gives it its best rank."""
    ranks, niches = map(np.array, zip(*map(_fronts, kinds), strict=True))
    best = ranks.argmin(axis=0), np.arange(ranks.shape[1])
    return ranks[best], niches[best]


def _fronts(tables: list[Floats]) -> tuple[Ints, Floats]:
    """The rank of each curve, and its front-and-niche value among those of its rank."""
    lowest = envelope(tables)
    efficient, first_piece = np.unique(lowest.curves, return_index=True)
    rank = np.ones(len(tables), dtype=np.int64)
    rank[efficient] = 0
    # An individual stands at the start of its efficient domain or, if it has none, of its middle arc.
    places = np.array([table[len(table) // 2] for table in tables])
    places[efficient] = lowest.parabolas[first_piece]
    niche = np.empty(len(tables))
    for front in (rank == 0, rank == 1):
        niche[front] = front_and_niche(places[front, START], np.sqrt(places[front, VARIANCE]))
    return rank, niche


def front_and_niche(returns: Floats, risks: Floats) -> Floats:
    """FN of section 3.1: the distance between each point's neighbours, as a share of the span; infinite at the ends."""
    niche = np.zeros(len(returns))
    for values in (returns, risks) if len(returns) else ():
        order = np.argsort(values, kind="stable")
        niche[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / (np.ptp(values) or 1.0)
        niche[order[[0, -1]]] = np.inf
    return niche
