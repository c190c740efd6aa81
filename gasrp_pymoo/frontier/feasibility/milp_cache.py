"""The feasible compositions of a model that take an integer program to find. Each is found once."""

from gasrp_pymoo._types import Bools
from gasrp_pymoo.clock import Clock, current_clock
from gasrp_pymoo.frontier.feasibility.milp import best_composition, random_composition
from gasrp_pymoo.model.universe import Universe

SAMPLES = 16
"""Random feasible compositions that a repair can fall back on."""


class MilpCache:
    """A model's solved integer programs. ``feasible`` is some feasible composition, used where time runs out."""

    def __init__(self, feasible: Bools) -> None:
        self.feasible = feasible
        self._exact: dict[bytes | int, Bools] = {}
        self._cut_short: dict[bytes, Bools] = {}
        self._cut_by: Clock | None = None

    def best(self, universe: Universe) -> tuple[Bools, bool]:
        """The composition with the greatest net return, and whether there was time to prove that it is.

        An answer that was cut short serves for the rest of that run, and is sought again in the next.
        """
        key, clock = universe.mean.tobytes() + universe.costs.tobytes(), current_clock()
        if clock is not self._cut_by:
            self._cut_short, self._cut_by = {}, None
        if key not in self._exact and key not in self._cut_short:
            y, exact = best_composition(universe)
            if exact and y is not None:
                self._exact[key] = y
            else:
                self._cut_short[key], self._cut_by = self.feasible if y is None else y, clock
        return (self._exact[key], True) if key in self._exact else (self._cut_short[key], False)

    def sample(self, universe: Universe, number: int) -> Bools:
        """One of a few random feasible compositions. The same number always gives the same one."""
        number %= SAMPLES
        if number in self._exact:
            return self._exact[number]
        clock = current_clock()
        found = None if clock.expired() else random_composition(universe, number)
        y = self.feasible if found is None else found
        if not clock.cut_short:
            self._exact[number] = y
        return y
