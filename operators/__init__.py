"""pymoo operators for the two steps. Import them as ``gasrp_pymoo.operators``.

Each takes its random numbers from pymoo's ``random_state``, and gives feasible output for feasible input. An operator
of your own may break the constraints, since the repair follows it.
"""

from typing import Any

from gasrp_pymoo.operators.crossover import BlendCrossover, CompositionCrossover
from gasrp_pymoo.operators.duplicates import DuplicateCompositions
from gasrp_pymoo.operators.mutation import CompositionMutation, WeightsMutation
from gasrp_pymoo.operators.repair import CompositionRepair, WeightsRepair
from gasrp_pymoo.operators.sampling import CompositionSampling, WeightsSampling
from gasrp_pymoo.operators.selection import FitnessTournament, NicheTournament
from gasrp_pymoo.operators.survival import NicheSurvival

__all__ = [
    "BlendCrossover",
    "CompositionCrossover",
    "CompositionMutation",
    "CompositionRepair",
    "CompositionSampling",
    "DuplicateCompositions",
    "FitnessTournament",
    "NicheSurvival",
    "NicheTournament",
    "WeightsMutation",
    "WeightsRepair",
    "WeightsSampling",
    "composition_operators",
    "weights_operators",
]


def composition_operators(*, crossover_prob: float = 0.8, mutation_prob: float = 1.0) -> dict[str, Any]:
    """STEP 1's operators, for any genetic algorithm on a ``CompositionProblem``.

    Args:
        crossover_prob: the chance, from 0 to 1, that a pair of parents is crossed.
        mutation_prob: the chance that an offspring is mutated.

    Returns:
        A new ``CompositionSampling``, ``CompositionCrossover``, ``CompositionMutation`` and ``CompositionRepair``,
        under the keys ``sampling``, ``crossover``, ``mutation`` and ``repair``. Pass them as
        ``NSGA2(**composition_operators())``.
    """
    return {
        "sampling": CompositionSampling(),
        "crossover": CompositionCrossover(prob=crossover_prob),
        "mutation": CompositionMutation(prob=mutation_prob),
        "repair": CompositionRepair(),
    }


def weights_operators(*, crossover_prob: float = 0.85, mutation_prob: float = 0.1) -> dict[str, Any]:
    """STEP 2's operators, for pymoo's GA on a ``WeightsProblem``. The survival is pymoo's own.

    Args:
        crossover_prob: the chance, from 0 to 1, that a pair of parents is crossed.
        mutation_prob: the chance that an offspring is mutated.

    Returns:
        A new ``WeightsSampling``, ``FitnessTournament``, ``BlendCrossover``, ``WeightsMutation`` and ``WeightsRepair``,
        under the keys ``sampling``, ``selection``, ``crossover``, ``mutation`` and ``repair``. Pass them as
        ``GA(**weights_operators())``.
    """
    return {
        "sampling": WeightsSampling(),
        "selection": FitnessTournament(),
        "crossover": BlendCrossover(prob=crossover_prob),
        "mutation": WeightsMutation(prob=mutation_prob),
        "repair": WeightsRepair(),
    }
