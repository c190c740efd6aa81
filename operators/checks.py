"""What an operator needs of its problem, with a clear error where it was given the other step's."""

from typing import Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.model.universe import Universe


def universe_for(operator: object, problem: Any) -> Universe:
    """The model's arrays, for an operator on compositions."""
    if not hasattr(problem, "model"):
        raise _mismatch(operator, problem, "CompositionProblem", "weights_operators()")
    return universe_of(problem.model)


def check_has_weights(operator: object, problem: Any) -> None:
    """Refuse a problem that an operator on weights cannot work on."""
    if not hasattr(problem, "project"):
        raise _mismatch(operator, problem, "WeightsProblem", "composition_operators()")


def _mismatch(operator: object, problem: Any, needed: str, others: str) -> InputError:
    return InputError(
        f"{type(operator).__name__} works on a {needed}, not on a {type(problem).__name__}. The other step takes "
        f"{others}, and a PortfolioProblem needs no operators."
    )
