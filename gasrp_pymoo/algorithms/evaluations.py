"""What one run of STEP 1 has evaluated. An ``ArcArchive`` is pymoo's view of it; STEP 1 and the studies read it too."""

import copy
import hashlib
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from itertools import compress
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation

from gasrp_pymoo._types import Bools
from gasrp_pymoo.algorithms.search.floors import SurfaceSearch
from gasrp_pymoo.algorithms.search.neighbourhood import NeighbourhoodSearch, Searcher
from gasrp_pymoo.algorithms.search.scope import Scope
from gasrp_pymoo.clock import current_clock, on_threads, out_of_time
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.compositions import Key
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.qp.weights import batches
from gasrp_pymoo.frontier.surface.surface import Surface, surface_from
from gasrp_pymoo.meter import charge
from gasrp_pymoo.operators.duplicates import composition_key
from gasrp_pymoo.problems import CompositionProblem
from gasrp_pymoo.problems.composition import curves_in, goal_of, has_own_objectives, threads_for
from gasrp_pymoo.problems.subclasses import evaluated, has_own_constraints, meets_own_constraints, objectives_of

Outputs = dict[str, Any]
"""What the problem gave for one composition: "F", "G", "H", "arcs", and whatever a subclass adds."""

ROUND_EVERY = 20
"""The offspring between two rounds of the neighbourhood search, for algorithms that evaluate fewer at a time."""

FRONTIER_SHARE = 1 / 4
"""Where there is a goal, the first round gives this share of the evaluations and the time to the frontier alone."""


class Evaluations:
    """The outputs of every composition evaluated, and the state of the neighbourhood search that feeds on them.

    Attributes:
        curves: those of the compositions that meet the problem's own constraints, in the order of their evaluation.
        scope: what the neighbourhood search is after.
        searcher: the neighbourhood search, once it has had its first round.
        floors: its search for the surface, if the problem has a goal.
        before_round: how many of the curves were there when the search's latest round began.
        own_objectives: whether a subclass was seen to change F.
    """

    def __init__(self, problem: CompositionProblem) -> None:
        self.problem = problem
        self.curves: list[Curve] = []
        self.scope = Scope()
        self.searcher: Searcher | None = None
        self.floors: SurfaceSearch | None = None
        self.before_round = 0
        self.own_objectives = False
        self._outputs: dict[bytes, Outputs] = {}
        self._forbidden: set[bytes] = set()
        self._starts: list[Bools] = []
        self._finds: list[Bools] = []

    def __contains__(self, y: Bools) -> bool:
        return composition_key(y) in self._outputs

    def outputs(self, compositions: Bools, keep: int = sys.maxsize) -> list[Outputs | None]:
        """The outputs of each row. Only new compositions are traced, and only the first ``keep`` are remembered.

        A run's very first is always remembered. A new one for which even the grace leaves no time has None.
        """
        keys = [composition_key(y) for y in compositions]
        new = {key: y for key, y in zip(keys, compositions, strict=True) if key not in self._outputs}
        Y = np.array(list(new.values()))
        fresh: dict[bytes, Outputs] = {}
        with current_clock().with_grace():
            for some in self._evaluate_in_parts(list(new), Y):
                fresh |= some
        for key in keys[: max(keep, 0 if self._outputs else 1)]:
            if key in fresh and key not in self._outputs:
                self._outputs[key] = fresh[key]
                if key not in self._forbidden:
                    self.curves.append(fresh[key]["arcs"])
        return [fresh.get(key) or self._outputs.get(key) for key in keys]

    def allowed_curves(self) -> list[Curve]:
        """``curves``, of which there must be some."""
        if not self.curves:
            raise InputError(
                "No composition that was evaluated meets the problem's own constraints G and H, so there is no "
                "frontier. Run for longer, relax them, or start from compositions that meet them."
            )
        return self.curves

    def _evaluate(self, keys: list[bytes], Y: Bools) -> dict[bytes, Outputs]:
        problem = self.problem
        out = evaluated(problem, Y)
        self.own_objectives |= has_own_objectives(problem, objectives_of(out), curves_in(problem, out))
        self._forbidden.update(compress(keys, ~meets_own_constraints(problem, Y, out)))
        return {key: {name: out[name][i] for name in out} for i, key in enumerate(keys)}

    def _evaluate_in_parts(self, keys: list[bytes], Y: Bools) -> Iterable[dict[bytes, Outputs]]:
        """The outputs, part by part, while there is time. A parallel runner gets the whole batch as one part."""
        if not len(Y):
            return []
        if not isinstance(self.problem.elementwise_runner, LoopedElementwiseEvaluation):
            return [self._evaluate(keys, Y)]
        if (workers := threads_for(self.problem, int(Y.sum(axis=1).max()))) == 1:
            return (self._evaluate(keys[part], Y[part]) for part in batches(Y))

        def in_time(i: int) -> dict[bytes, Outputs]:
            return {} if i and out_of_time() else self._evaluate(keys[i : i + 1], Y[i : i + 1])

        return on_threads(in_time, range(len(Y)), workers)

    def fill(self, pop: Any, compositions: Bools, keep: int) -> int:
        """Give each individual the outputs of its composition. Returns how many there was no time for.

        Those become copies of one that was evaluated, so that the algorithm can end its generation.
        """
        outputs = self.outputs(compositions, keep)
        known = next((place for place, output in enumerate(outputs) if output), 0)
        for individual, output in zip(pop, outputs, strict=True):
            if output is None:
                individual.X, output = copy.copy(pop[known].X), outputs[known] or {}
            own = {name: value.copy() if isinstance(value, np.ndarray) else value for name, value in output.items()}
            individual.set_by_dict(**own, CV=None)
            individual.evaluated.update(output)
        return outputs.count(None)

    def search(self, settings: NeighbourhoodSearch, offspring: Bools, allowance: int) -> int:
        """Run a round of the search from the offspring, once there are enough. Returns the compositions it traced."""
        self._starts += list(offspring)
        if self.searcher is not None and len(self._starts) < ROUND_EVERY:
            return 0
        self.searcher = self.searcher or Searcher(self.problem.model, settings, self.scope)
        starts, self._starts, before = np.array(self._starts), [], self.searcher.traced
        # The offspring are the run's own random numbers, and an evaluator sees them even under ask and tell.
        digest = hashlib.sha256(np.packbits(starts).tobytes()).digest()
        rng = np.random.default_rng([before, *digest])
        allowed = self._allowed if has_own_constraints(self.problem) else None
        self.before_round = len(self.curves)
        clock, goal = current_clock(), self.problem.goal
        share = 1 if goal is None or self.floors else FRONTIER_SHARE
        own = allowance if share == 1 else int(share * allowance)
        with nullcontext() if share == 1 else clock.limited_to(share * clock.left):
            for found in self.searcher.round(starts, rng, own, clock.expired, allowed):
                mixed = found[rng.permutation(len(found))]  # if time runs out, those that are kept span the frontier
                self._finds += [y for y, output in zip(mixed, self.outputs(mixed), strict=True) if output]
        traced = self.searcher.traced - before
        if goal is not None:
            self.floors = self.floors or SurfaceSearch(self.searcher, goal)
            traced += self.floors.round(rng, allowance - traced, clock.expired, allowed)
        charge(self.problem, traced)  # to a run whose own code has started this one
        return traced

    def surface(self, frontier: Frontier, further: Iterable[Key] = (), best: Key | None = None) -> Surface:
        """The surface of all that was evaluated or found, of a frontier's compositions, and of any ``further`` ones.

        A fund's offspring are left out: they are far from efficient, and would cost more than all the rest.
        """
        found, best = ([], best) if self.floors is None else (self.floors.compositions, best or self.floors.best)
        is_fund = bool(found and self.searcher and self.searcher.min_gain)
        evaluated = [] if is_fund else [curve.key for curve in self.curves]
        return surface_from(self.problem.model, goal_of(self.problem), frontier, [*found, *evaluated, *further], best)

    def next_find(self) -> Bools | None:
        """A find of the search that has not joined the population yet."""
        return self._finds.pop() if self._finds else None

    def take_finds(self) -> Any:
        """All such finds as evaluated individuals, for a population that has room for them."""
        finds, self._finds = np.array(self._finds), []
        pop = Population.new(X=finds)
        self.fill(pop, finds, 0)
        return pop

    def _allowed(self, compositions: Bools) -> Bools:
        """Which compositions meet the problem's own constraints. One that there was no time to evaluate does not."""
        known = np.array([output is not None for output in self.outputs(compositions)], dtype=bool)
        return known & np.array([composition_key(y) not in self._forbidden for y in compositions], dtype=bool)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Evaluations":
        """``save_history`` copies the evaluator in each generation; the outputs never change, so they are shared."""
        twin = memo[id(self)] = copy.copy(self)
        memo[id(self._outputs)], memo[id(self.curves)] = dict(self._outputs), list(self.curves)
        twin.__dict__ = copy.deepcopy(self.__dict__, memo)
        return twin
