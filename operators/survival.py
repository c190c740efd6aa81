"""The niche survival of section 3.1."""

from typing import Any

import numpy as np
from pymoo.core.survival import Survival

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.envelope import envelope
from gasrp_pymoo.frontier.parabolas import START, VARIANCE


class NicheSurvival(Survival):
    """Keep every individual with an arc on the population's envelope, and ``n_survive`` dominated ones besides.

    The dominated ones are those of the greatest front-and-niche value. Each individual gets a ``rank``, 0 if it is
    non-dominated and 1 if not, and that value as ``crowding``.
    """

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def _do(self, problem: Any, pop: Any, *args: Any, n_survive: int, random_state: Any, **kwargs: Any) -> Any:
        tables = [individual.get("arcs").parabolas for individual in pop]
        lowest = envelope(tables)
        efficient, first_piece = np.unique(lowest.curves, return_index=True)
        rank = np.ones(len(pop), dtype=int)
        rank[efficient] = 0
        # An individual stands at the start of its efficient domain or, if it has none, of its middle arc.
        places = np.array([table[len(table) // 2] for table in tables])
        places[efficient] = lowest.parabolas[first_piece]
        niche = np.empty(len(pop))
        for front in (rank == 0, rank == 1):
            niche[front] = front_and_niche(places[front, START], np.sqrt(places[front, VARIANCE]))
        pop.set("rank", rank, "crowding", niche)
        return pop[np.lexsort([random_state.random(len(pop)), -niche, rank])[: len(efficient) + n_survive]]


def front_and_niche(returns: Floats, risks: Floats) -> Floats:
    """FN of section 3.1: the distance between each point's neighbours, as a share of the span; infinite at the ends."""
    niche = np.zeros(len(returns))
    for values in (returns, risks) if len(returns) else ():
        order = np.argsort(values, kind="stable")
        niche[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / (np.ptp(values) or 1.0)
        niche[order[[0, -1]]] = np.inf
    return niche
