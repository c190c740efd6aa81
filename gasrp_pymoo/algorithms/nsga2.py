"""STEP 1's own algorithms: pymoo's NSGA2 with the operators of section 3.1."""

import inspect
from typing import Any

from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.termination.max_gen import MaximumGenerationTermination

from gasrp_pymoo.algorithms.archive import ArcArchive, evaluations_of
from gasrp_pymoo.algorithms.search.neighbourhood import NeighbourhoodSearch
from gasrp_pymoo.algorithms.termination import SizedStall
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.values import suggestion, whole
from gasrp_pymoo.operators import DuplicateCompositions, NicheSurvival, NicheTournament, composition_operators

MATING_TRIES = 20
"""Rounds of mating for a generation of new offspring. Only a market that is nearly exhausted needs more than a few."""

_KEYWORDS = {name for kind in (Algorithm, GeneticAlgorithm) for name in inspect.signature(kind).parameters} - {
    "advance_after_initial_infill",
    "kwargs",
}
"""What NSGA2 takes. It would swallow any other keyword."""


class PaperNSGA2(NSGA2):
    """The paper's STEP 1, for a ``CompositionProblem``: 20 individuals, 400 generations, crossover 0.8, mutation 0.4.

    It is pymoo's NSGA2 with ``composition_operators``, ``NicheTournament``, ``NicheSurvival``,
    ``DuplicateCompositions`` and an ``ArcArchive`` as its evaluator. It compares curves, and never F.

    Args:
        pop_size: the size of the first population, and the number of dominated individuals that survive besides all the
            non-dominated ones.
        termination: a pymoo termination, in place of the algorithm's own.
        seed: the seed, unless ``minimize`` or ``efficient_frontier`` is given one.
        options: any other keyword of pymoo's NSGA2, such as ``callback``, ``verbose``, ``save_history`` and
            ``n_offsprings``. An operator takes the place of the paper's.

    Example:
        >>> import gasrp_pymoo as gp
        >>> algorithm = PaperNSGA2(termination=("n_gen", 3))
        >>> gp.efficient_frontier(gp.demo_case().model, algorithm=algorithm).run.evaluations <= 60
        True
    """

    def __init__(self, *, pop_size: int = 20, termination: Any = None, seed: int | None = None, **options: Any) -> None:
        if unknown := sorted(options.keys() - _KEYWORDS):
            remedy = suggestion(unknown[0], _KEYWORDS, f"Choose from {', '.join(sorted(_KEYWORDS))}.")
            raise InputError(f"{type(self).__name__} has no option {unknown[0]!r}. {remedy}")
        if options.get("n_offsprings") is not None:
            whole(options["n_offsprings"], "n_offsprings", 1)
        own = {**composition_operators(mutation_prob=0.4), "selection": NicheTournament(), "survival": NicheSurvival()}
        own |= {"eliminate_duplicates": DuplicateCompositions(), "evaluator": ArcArchive()}
        super().__init__(pop_size=whole(pop_size, "pop_size", 2), seed=seed, **(own | options))
        if options.get("mating") is None:
            self.mating.n_max_iterations = MATING_TRIES
        self.termination: Any = self._default_termination() if termination is None else termination

    def setup(self, problem: Any, verbose: bool | None = None, progress: bool = False, **kwargs: Any) -> Any:
        """pymoo's setup for ``problem``, with its ``progress`` bar. ``verbose`` is by default the constructor's."""
        return super().setup(problem, self.verbose if verbose is None else verbose, progress, **kwargs)

    def _default_termination(self) -> Any:
        return MaximumGenerationTermination(400)


class HybridNSGA2(PaperNSGA2):
    """The paper's STEP 1 with the neighbourhood search, until the frontier stalls.

    Each generation's offspring start descents, and all that the search finds joins the population at once.

    Args:
        pop_size: the size of the first population, and the number of dominated individuals that survive besides all the
            non-dominated ones.
        termination: a pymoo termination, in place of the default: ``FrontierStall()``, with half the patience in a
            market of up to 200 assets.
        seed: the seed, unless ``minimize`` or ``efficient_frontier`` is given one.
        options: any other keyword of pymoo's NSGA2, such as ``callback``, ``verbose``, ``save_history`` and
            ``n_offsprings``. An operator takes the place of the paper's.
    """

    def _default_termination(self) -> Any:
        return SizedStall()

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._searching_archive()

    def _searching_archive(self) -> ArcArchive:
        """pymoo's adaptive constraint handling wraps the evaluator, and never calls this class's ``_setup``."""
        archive = getattr(self.evaluator, "wrapped", self.evaluator)
        if not isinstance(archive, ArcArchive):
            raise InputError("HybridNSGA2 searches through its evaluator, which must be an ArcArchive.")
        archive.search = archive.search or NeighbourhoodSearch()
        return archive

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._advance(**kwargs)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        finds = evaluations_of(self._searching_archive()).take_finds()
        arrivals = self.eliminate_duplicates.do(Population.merge(infills, finds), self.pop)
        super()._advance(infills=arrivals, **kwargs)
