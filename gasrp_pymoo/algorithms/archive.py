"""The evaluator that keeps every curve, so that any algorithm is scored on the envelope of all that it evaluated."""

import sys
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual

from gasrp_pymoo._types import Bools
from gasrp_pymoo.algorithms.driving import put_first
from gasrp_pymoo.algorithms.evaluations import Evaluations
from gasrp_pymoo.algorithms.search.neighbourhood import NeighbourhoodSearch
from gasrp_pymoo.clock import current_clock
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.assemble import assemble
from gasrp_pymoo.frontier.curve import Curve
from gasrp_pymoo.frontier.frontier import Frontier, Run
from gasrp_pymoo.frontier.surface.surface import Surface
from gasrp_pymoo.meter import counted_by
from gasrp_pymoo.model.values import whole
from gasrp_pymoo.problems import CompositionProblem
from gasrp_pymoo.problems.subclasses import has_own_constraints, warn_of_own_objectives


class ArcArchive(Evaluator):
    """A pymoo evaluator that keeps every curve, so that the frontier is the envelope of all that a run evaluated.

    Pass it as ``evaluator=`` to pymoo's ``minimize`` on a ``CompositionProblem``, then call ``frontier()`` or
    ``surface()``. ``minimize`` copies the algorithm but not this argument, so the archive that you hold is the one that
    fills. One archive serves one run: a second run warns, and another problem is refused.

    A composition that comes again is counted again, but not traced again. Individuals that were evaluated in another
    run, as with ``sampling=result.pop``, are evaluated and counted once more, so that their arcs join the archive.

    Args:
        search: a ``NeighbourhoodSearch`` to add to the run. Its finds join the archive, and take the place of up to
            half of the next offspring. If the problem has a goal it also searches under floors on the score, with
            three quarters of the first round's budget. Those finds join the surface, and not the population.
        evaluations: a hard budget, as a number of compositions. Whatever is evaluated beyond it stays out of the
            archive. Under ``minimize`` it does not end the run, so give a termination too.

    Attributes:
        search: the ``NeighbourhoodSearch``, or ``None``.
        n_eval: pymoo's count of evaluations. It includes every composition that the search traces.

    Example:
        >>> import gasrp_pymoo as gp
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> from gasrp_pymoo.operators import composition_operators
        >>> archive = gp.ArcArchive(search=gp.NeighbourhoodSearch())
        >>> algorithm = NSGA2(pop_size=20, **composition_operators())
        >>> _ = minimize(CompositionProblem(gp.demo_case().model), algorithm, ("n_gen", 5), evaluator=archive, seed=1)
        >>> len(archive.frontier().arcs)
        24
    """

    n_eval: int

    def __init__(self, *, search: NeighbourhoodSearch | None = None, evaluations: int | None = None) -> None:
        super().__init__()
        if search is not None and not isinstance(search, NeighbourhoodSearch):
            raise InputError(f"search is {search!r}; give NeighbourhoodSearch() or None.")
        self.search = search
        self._budget = sys.maxsize if evaluations is None else whole(evaluations, "evaluations", 1)
        self._evaluations: Evaluations | None = None
        self._algorithm: tuple[str | None, int | None] = (None, None)
        self._generation = 0
        self._real_coded = False
        self._start: Bools | None = None

    def frontier(self) -> Frontier:
        """The exact envelope of every composition evaluated so far that meets the problem's constraints G and H.

        It costs no evaluations, so a callback may call it during the run.

        Returns:
            A ``Frontier``. Under ask and tell its ``run`` names no algorithm or seed, unless ``eval`` was given
            ``algorithm=``.

        Raises:
            InputError: if nothing has been evaluated, or nothing that meets G and H.

        Warns:
            InputWarning: if a subclass has changed F, since a frontier is always one of variance and return.
        """
        evaluations = evaluations_of(self)
        problem, curves = evaluations.problem, evaluations.allowed_curves()
        if evaluations.own_objectives:
            warn_of_own_objectives(problem, "the archive's frontier")
        name, seed = self._algorithm
        run = Run(name, problem.tracer, seed, min(self.n_eval, self._budget))
        min_gain = searcher.min_gain if (searcher := evaluations.searcher) and not searcher.solved else 0.0
        run = replace(run, own_constraints=has_own_constraints(problem), min_gain=min_gain)
        return assemble(problem.model, curves, run)

    def surface(self) -> Surface:
        """The surface of the compositions that ``frontier`` draws on, and of the search's finds under floors.

        Returns:
            A ``Surface``.

        Raises:
            InputError: if the problem has no ``goal``, and where ``frontier`` raises it.
        """
        return evaluations_of(self).surface(self.frontier())

    def eval(
        self,
        problem: Any,
        pop: Any,
        skip_already_evaluated: bool | None = None,
        evaluate_values_of: list[str] | None = None,
        count_evals: bool = True,
        **kwargs: Any,
    ) -> Any:
        """Evaluate individuals, as pymoo's ``Evaluator.eval`` does, and keep their curves.

        Args:
            problem: the run's ``CompositionProblem``.
            pop: a population or one individual. Those that were evaluated elsewhere are evaluated again.
            skip_already_evaluated, evaluate_values_of: as in pymoo.
            count_evals: whether they count in ``n_eval``. Under ``efficient_frontier`` and in a study they always do.
            **kwargs: passed on to pymoo. With ``algorithm=``, the frontier's ``run`` names the algorithm and its seed.

        Returns:
            ``pop``, evaluated.
        """
        individuals = [pop] if isinstance(pop, Individual) else pop
        evaluations = self._bind(problem)
        self._watch(kwargs.get("algorithm"), individuals)
        for individual in individuals:
            if individual.evaluated and problem.compositions(individual.X) not in evaluations:
                individual.evaluated.clear()
        with counted_by(problem, self._pay) as metered:
            if self._start is not None and individuals is pop and len(pop):
                self._join_start(problem, individuals, self._start)
            return super().eval(
                problem, pop, skip_already_evaluated, evaluate_values_of, count_evals or metered, **kwargs
            )

    def _pay(self, count: int, curve: Curve | None) -> None:
        """Take the charge for what the run's own code has traced, and the curve if the budget still covers it."""
        if current_clock().left == 0:  # whatever the run evaluates from here on would profit from the overtime
            self._budget = min(self._budget, self.n_eval)
        if curve is not None and self.n_eval < self._budget:
            evaluations_of(self).curves.append(curve)
        self.n_eval += count

    def _join_start(self, problem: CompositionProblem, individuals: Any, start: Bools) -> None:
        self._start = None
        if not any(np.array_equal(problem.compositions(individual.X), start) for individual in individuals):
            put_first(individuals, start)

    def _eval(self, problem: Any, pop: Any, evaluate_values_of: list[str], **kwargs: Any) -> None:
        evaluations = evaluations_of(self)
        compositions = np.array([problem.compositions(individual.X) for individual in pop])
        # pymoo adds this population to n_eval only after the call.
        for place, individual in enumerate(pop):
            # A known composition keeps its place: dynamic algorithms evaluate some again, to see if F has changed.
            replaceable = (self.n_eval + place) % 2 == 1 and compositions[place] not in evaluations
            if replaceable and (find := evaluations.next_find()) is not None:
                compositions[place], individual.X = find, find.astype(np.asarray(individual.X).dtype)
            if self._real_coded:
                individual.X = np.asarray(individual.X, dtype=float)
        self.n_eval -= evaluations.fill(pop, compositions, self._budget - self.n_eval)
        if self.search is not None:
            self.n_eval += evaluations.search(self.search, compositions, self._budget - self.n_eval - len(pop))

    def _bind(self, problem: Any) -> Evaluations:
        if not isinstance(problem, CompositionProblem):
            raise InputError(f"An ArcArchive evaluates a CompositionProblem, not a {type(problem).__name__}.")
        self._evaluations = self._evaluations or Evaluations(problem)
        if _identity(self._evaluations.problem) != _identity(problem):
            raise InputError("This ArcArchive holds the curves of another problem. Make a new one for each run.")
        self._evaluations.problem = problem
        return self._evaluations

    def _watch(self, algorithm: Any, individuals: Any) -> None:
        """Note what can be seen of the run, and warn if it is a second one. Ask and tell shows no algorithm."""
        generation = max((individual.get("n_iter") or 0 for individual in individuals), default=0)
        starts_again = algorithm is not None and not algorithm.is_initialized and self._algorithm[0] is not None
        if starts_again or generation == 1 < self._generation:
            warnings.warn(
                f"This ArcArchive has served another run, and goes on from its {self.n_eval:,} evaluations: a limit "
                "on evaluations ends this run early, and the frontier mixes both runs. Make a new one for each run.",
                InputWarning,
                stacklevel=2,
            )
        self._generation = generation or self._generation
        if algorithm is not None:
            seed = int(algorithm.seed) if isinstance(algorithm.seed, int | np.integer) else None
            self._algorithm = (type(algorithm).__name__, seed)
            # Differential evolution and particle swarms have no crossover: they subtract one X from another.
            self._real_coded = not hasattr(getattr(algorithm, "mating", None), "crossover")
            is_rounded = self._real_coded and hasattr(algorithm, "repair")
            if is_rounded and generation == 2 and np.asarray(individuals[0].X).dtype == bool:
                warnings.warn(
                    f"{type(algorithm).__name__} moves through real values, and its repair rounds each small step "
                    "back, so it may find nothing new. Leave out the composition operators: it needs none.",
                    InputWarning,
                    stacklevel=2,
                )


def archive_for(
    problem: CompositionProblem, search: NeighbourhoodSearch | None, evaluations: int | None, start: Bools | None
) -> ArcArchive:
    """The archive of a run that this package drives. ``start`` joins the first population, unless it is there."""
    archive = ArcArchive(search=search, evaluations=evaluations)
    archive._start, known = start, archive._bind(problem)
    if start is not None:
        known.outputs(start[None])  # so the frontier has it even if the sampling spends the whole budget
    return archive


def evaluations_of(archive: ArcArchive) -> Evaluations:
    """What an archive has evaluated."""
    if archive._evaluations is None:
        raise InputError("The archive is empty. Pass it as minimize(..., evaluator=archive), and run that first.")
    return archive._evaluations


def budget_of(archive: ArcArchive) -> int | None:
    """The ``evaluations`` that an archive was given."""
    return None if archive._budget == sys.maxsize else archive._budget


def _identity(problem: CompositionProblem) -> tuple[Any, ...]:
    return problem.model, problem.goal, type(problem), problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
