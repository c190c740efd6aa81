"""The pymoo problems of the two steps. Import them as ``gasrp_pymoo.problems``."""

from gasrp_pymoo.problems.composition import CompositionProblem
from gasrp_pymoo.problems.weights import WeightsProblem

__all__ = ["CompositionProblem", "WeightsProblem"]
