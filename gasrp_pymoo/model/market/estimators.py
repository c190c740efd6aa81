"""Estimate a covariance from the deviations of returns from their means, shape (periods, assets)."""

from copy import deepcopy
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.market.components import PrincipalComponents
from gasrp_pymoo.model.values import one_of, whole

ESTIMATORS = ("sample", "ledoit_wolf", "pca")


def estimator_of(estimator: Any, components: Any) -> Any:
    """The estimator that the user's ``estimator`` and ``components`` specify together."""
    if isinstance(estimator, str) and estimator == "pca":
        if components is None:
            raise InputError('estimator = "pca" needs components, the number of factors; add it, as components = 10.')
        return PrincipalComponents(whole(components, "components", 1))
    if components is not None:
        check_estimator(estimator)
        raise InputError('components goes with estimator = "pca"; set that, or remove it.')
    return estimator


def check_estimator(estimator: Any) -> None:
    """Refuse what is neither the name of an estimator nor one in the manner of scikit-learn."""
    if isinstance(estimator, type) and hasattr(estimator, "fit"):
        raise InputError(f"estimator is a class; give an instance of it, as {estimator.__name__}().")
    if not hasattr(estimator, "fit") and not isinstance(estimator, PrincipalComponents):
        one_of(estimator, "estimator", ESTIMATORS)


def fitted_covariance(estimator: Any, returns: Floats) -> Floats:
    """The covariance that a copy of a scikit-learn estimator finds in returns of shape (periods, assets)."""
    fitted, name = deepcopy(estimator), type(estimator).__name__
    try:
        fitted.fit(returns)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"{name} cannot be fitted to the returns ({error}); change or replace it.") from error
    if np.shape(getattr(fitted, "covariance_", ())) != (returns.shape[1],) * 2:
        raise InputError(
            f"{name} has no covariance_ of the assets once it is fitted; give a covariance estimator, such as "
            "sklearn.covariance.OAS()."
        )
    return np.array(fitted.covariance_, dtype=float, order="C")


def sample_covariance(deviations: Floats) -> Floats:
    """The unbiased estimate, with divisor T - 1."""
    return deviations.T @ deviations / (len(deviations) - 1)


def ledoit_wolf(deviations: Floats) -> tuple[Floats, float]:
    """The covariance with divisor T, shrunk towards a multiple of the identity, and the weight of that target.

    Ledoit and Wolf (2004), "A well-conditioned estimator for large-dimensional covariance matrices".
    """
    periods, assets = deviations.shape
    covariance = deviations.T @ deviations / periods
    level = np.trace(covariance) / assets
    squares = np.vdot(covariance, covariance)
    distance = squares - assets * level**2
    noise = (np.mean(np.square(deviations).sum(axis=1) ** 2) - squares) / periods
    shrinkage = float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0
    covariance *= 1 - shrinkage
    covariance[np.diag_indices(assets)] += shrinkage * level
    return covariance, shrinkage


def deviations_of(returns: Floats) -> Floats:
    """Returns less their means. Taking off the first row first gives a constant return a variance of exactly zero."""
    shifted = returns - returns[0]
    shifted -= shifted.mean(axis=0)
    return shifted
