"""The binary tournaments of sections 3.1 and 3.2."""

from typing import Any

import numpy as np
from pymoo.core.selection import Selection

from gasrp_pymoo._types import Ints


class NicheTournament(Selection):
    """A non-dominated individual beats a dominated one; between equals the greater front-and-niche value wins."""

    def _do(
        self, problem: Any, pop: Any, n_select: int, n_parents: int, *args: Any, random_state: Any, **kwargs: Any
    ) -> Ints:
        rank, niche = pop.get("rank", "crowding")
        a, b = random_state.integers(len(pop), size=(2, n_select, n_parents))
        return np.where(np.where(rank[a] == rank[b], niche[a] >= niche[b], rank[a] < rank[b]), a, b)


class FitnessTournament(Selection):
    """The individual with the greater membership wins."""

    def _do(
        self, problem: Any, pop: Any, n_select: int, n_parents: int, *args: Any, random_state: Any, **kwargs: Any
    ) -> Ints:
        cost = np.array([individual.F[0] for individual in pop])
        a, b = random_state.integers(len(pop), size=(2, n_select, n_parents))
        return np.where(cost[a] <= cost[b], a, b)
