"""What a user's subclass or one of pymoo's wrappers adds to a problem, so that no front ignores it in silence."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.individual import calc_cv

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError, InputWarning

SAME_OBJECTIVE = 1e-6
"""The share of an objective's size within which a subclass is taken to have left it alone."""

NO_MIXED_VARIABLES = (
    "pymoo's mixed-variable algorithms and operators, such as MixedVariableGA, need named variables, and these "
    "problems have one vector. Use NSGA2(**composition_operators()) on compositions, NSGA2() on weights, "
    "or GA() in STEP 2."
)


class _NoNamedVariables(InputError, AttributeError):
    """It is an AttributeError too, so that ``hasattr`` still answers."""


class OneVector:
    """A base of the problems, which tells pymoo's mixed-variable code why it cannot run."""

    @cached_property
    def vars(self) -> Any:
        """There are none."""
        raise _NoNamedVariables(NO_MIXED_VARIABLES)


def layers(problem: Any) -> Iterator[Any]:
    """A problem and, if it is one of pymoo's wrappers, those within it, from the outside in."""
    while problem is not None:
        yield problem
        problem = getattr(problem, "__object__", None)


def has_own_constraints(problem: Any) -> bool:
    """Whether it has G or H, even where a wrapper has turned them into an objective or a penalty."""
    return any(layer.has_constraints() for layer in layers(problem))


def meets_own_constraints(problem: Any, X: Any, known: dict[str, Any] | None = None) -> Bools:
    """Whether each row of X meets all of those. ``known`` is what ``problem`` itself has already given for X."""
    meets = np.ones(len(X), dtype=bool)
    for layer in layers(problem):
        if layer.has_constraints() and len(X):
            out = known if known is not None and layer is problem else evaluated(layer, X)
            meets &= [calc_cv(G, H) <= 0 for G, H in zip(out["G"], out["H"], strict=True)]
    return meets


def evaluated(problem: Any, X: Any) -> dict[str, Any]:
    """All that a problem gives for the rows of X. pymoo's wrappers fail unless they are asked for G and H."""
    return problem.evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)


def objectives_of(out: Any) -> Any:
    """The F of an evaluation or of an individual, as it was before a wrapper of pymoo's changed it."""
    inner = out.get("__F__")
    return out.get("F") if inner is None else inner


def are_same_objectives(F: Floats, usual: Floats) -> bool:
    """Whether a subclass's F is that of the problem it extends. Both have a row for each solution."""
    return F.shape == usual.shape and bool((abs(F - usual) <= SAME_OBJECTIVE * abs(usual).max()).all())


def warn_of_own_objectives(problem: Any, who: str, remedy: str = "pymoo's res.F has the front in your own") -> None:
    """Say that a subclass's F plays no part in something."""
    warnings.warn(
        f"{type(problem).__name__} has objectives of its own, but {who} goes by the model's variance and return "
        f"alone; {remedy}.",
        InputWarning,
        stacklevel=3,
    )
