"""The binary tournaments of sections 3.1 and 3.2."""

from typing import Any

import numpy as np
from pymoo.core.selection import Selection

from gasrp_pymoo._types import Ints
from gasrp_pymoo.errors import InputError


class NicheTournament(Selection):
    """STEP 1's binary tournament: a non-dominated individual beats a dominated one.

    Between equals the greater front-and-niche value wins. It reads the ``rank`` and ``crowding`` that ``NicheSurvival``
    sets, and so needs that survival.
    """

    def _do(
        self, problem: Any, pop: Any, n_select: int, n_parents: int, *args: Any, random_state: Any, **kwargs: Any
    ) -> Ints:
        rank, niche = pop.get("rank", "crowding")
        if any(each is None for each in (*rank, *niche)):
            raise InputError(
                "NicheTournament reads each individual's rank and crowding. Give survival=NicheSurvival()."
            )
        a, b = random_state.integers(len(pop), size=(2, n_select, n_parents))
        return np.where(np.where(rank[a] == rank[b], niche[a] >= niche[b], rank[a] < rank[b]), a, b)


class FitnessTournament(Selection):
    """STEP 2's binary tournament: the individual with the greater membership, and so the lesser F, wins."""

    def _do(
        self, problem: Any, pop: Any, n_select: int, n_parents: int, *args: Any, random_state: Any, **kwargs: Any
    ) -> Ints:
        cost = np.array([individual.F[0] for individual in pop])
        a, b = random_state.integers(len(pop), size=(2, n_select, n_parents))
        return np.where(cost[a] <= cost[b], a, b)
