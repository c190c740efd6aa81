"""The mutations of sections 3.1 and 3.2. One that would break a constraint is not made."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation

from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.frontier.qp.weights import feasible_in_time, within_limits
from gasrp_pymoo.model.values import fraction
from gasrp_pymoo.operators.checks import check_has_weights, universe_for
from gasrp_pymoo.problems.weights import subproblem_of

ENABLE, DISABLE, SWAP = range(3)


class CompositionMutation(Mutation):
    """STEP 1's mutation: with equal chances, add an asset, drop one, or swap one that is held for one that is not.

    A move that would break the model's constraints is not made.

    Args:
        prob: the chance, from 0 to 1, that an individual is mutated.
    """

    def __init__(self, *, prob: float = 1.0) -> None:
        super().__init__(prob=fraction(prob, "The mutation's prob"))

    def _do(self, problem: Any, X: np.ndarray, *args: Any, random_state: Any, **kwargs: Any) -> Bools:
        universe, Y, each = universe_for(self, problem), X > 0.5, np.arange(len(X))
        move = random_state.integers(3, size=len(X))
        mutated = Y.copy()
        for choices, wanted in ((Y & ~universe.required, move != ENABLE), (~Y & universe.allowed, move != DISABLE)):
            mutated[each, _pick(choices, random_state)] ^= wanted & choices.any(axis=1)
        return np.where(feasible_in_time(universe, mutated)[:, None], mutated, Y)


def _pick(choices: Bools, rng: np.random.Generator) -> Ints:
    """One true column of each row, at random."""
    counts = choices.cumsum(axis=1)
    return (counts > rng.random((len(choices), 1)) * counts[:, -1:]).argmax(axis=1)


class WeightsMutation(Mutation):
    """STEP 2's mutation: with equal chances, exchange two assets' weights, or redraw one.

    The other weights make up for a redrawn one. A change that would break a bound or a limit is not made.

    Args:
        prob: the chance, from 0 to 1, that an individual is mutated.
    """

    def __init__(self, *, prob: float = 0.1) -> None:
        super().__init__(prob=fraction(prob, "The mutation's prob"))

    def _do(self, problem: Any, X: Floats, *args: Any, random_state: Any, **kwargs: Any) -> Floats:
        check_has_weights(self, problem)
        first = random_state.integers(problem.n_var, size=len(X))
        exchange = random_state.random((len(X), 1)) < 0.5
        mutated = np.where(
            exchange, _exchanged(problem, X, first, random_state), _redrawn(problem, X, first, random_state)
        )
        return np.where(within_limits(subproblem_of(problem).universe, mutated)[:, None], mutated, X)


def _exchanged(problem: Any, X: Floats, first: Ints, rng: np.random.Generator) -> Floats:
    each, mutated = np.arange(len(X)), X.copy()
    second = (first + rng.integers(1, max(problem.n_var, 2), size=len(X))) % problem.n_var
    mutated[each, first], mutated[each, second] = X[each, second], X[each, first]
    return np.where(((mutated >= problem.lower) & (mutated <= problem.upper)).all(axis=1, keepdims=True), mutated, X)


def _redrawn(problem: Any, X: Floats, first: Ints, rng: np.random.Generator) -> Floats:
    each = np.arange(len(X))
    change = rng.uniform(problem.lower[first], problem.upper[first]) - X[each, first]
    slack = np.where(change[:, None] > 0, X - problem.lower, problem.upper - X)
    slack[each, first] = 0
    shift = slack * np.clip(change / np.maximum(slack.sum(axis=1), 1e-300), -1, 1)[:, None]
    shift[each, first] = -shift.sum(axis=1)
    return X - shift
