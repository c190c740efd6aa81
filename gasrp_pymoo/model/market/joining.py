"""Join by their labels the arrays, Series and DataFrames that a market is given as."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.market.factor_checks import check_not_variances, checked_factors
from gasrp_pymoo.model.market.factors import Factors
from gasrp_pymoo.model.market.size_limits import check_size
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.per_asset import AssetValues, per_asset, title_of
from gasrp_pymoo.model.values import distinct_names, name_key

_SAME_ASSETS = "Give the mean, the rows of the loadings and specific_risk the same names."
_SAME_FACTORS = "Give the columns of the loadings and both axes of the factors' covariance the same names."
_SAME_NAMES = "Give the mean and both axes of the covariance the same names."


def joined_moments(mean: Any, covariance: Any, names: Sequence[str] | None) -> tuple[tuple[str, ...], Floats, Floats]:
    """The names, with copies of the mean and the covariance in their order."""
    matrix = _numbers(covariance, "The covariance is")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"The covariance has shape {matrix.shape}; give a row and a column for each asset.")
    check_size(len(matrix))
    means = AssetValues.parse(mean, "mean")
    given: Any = names if names is not None else getattr(covariance, "columns", None)
    if given is None:
        given = means.named if means.form == "named" else range(1, len(matrix) + 1)
    if isinstance(given, str) or len(labels := distinct_names(given, "the assets")) != len(matrix):
        raise InputError(f"The covariance has {len(matrix)} rows; give a list of as many names, and as many means.")
    if hasattr(covariance, "columns"):
        axes = covariance.index, covariance.columns
        matrix = matrix[np.ix_(*(_order(axis, labels, "the covariance", "assets", _SAME_NAMES) for axis in axes))]
    if means.form == "named":
        _order(means.named, labels, "the mean", "assets", _SAME_NAMES)
    return labels, per_asset(means, labels, "mean"), matrix


def joined_factors(
    mean: Any, loadings: Any, covariance: Any, specific_risk: Any, names: Sequence[str] | None
) -> tuple[tuple[str, ...], Floats, Factors, list[Note]]:
    """The asset names, the mean and the checked factor model in their order, and the notes from the check."""
    if hasattr(loadings, "to_frame"):  # a Series of betas
        loadings = loadings.to_frame(next(iter(getattr(covariance, "columns", [])), loadings.name or "factor 1"))
    matrix, among = _numbers(loadings, "The loadings are"), _numbers(covariance, "The factors' covariance is")
    matrix, among = matrix[:, None] if matrix.ndim == 1 else matrix, np.atleast_2d(among)
    _check_shapes(matrix, among, loadings, covariance)
    check_size(len(matrix))
    vectors = AssetValues.parse(mean, "the mean"), AssetValues.parse(specific_risk, "specific_risk")
    labelled = {each.what: each.named for each in vectors if each.form == "named"}
    rows = [loadings.index] if hasattr(loadings, "columns") else []
    given = names if names is not None else [*rows, *labelled.values(), range(1, len(matrix) + 1)][0]
    if isinstance(given, str) or len(assets := distinct_names(given, "the assets")) != len(matrix):
        raise InputError(f"The loadings have {len(matrix)} rows; give as many names, means and specific risks.")
    columns = [each.columns for each in (loadings, covariance) if hasattr(each, "columns")]
    factors = distinct_names([*columns, (f"factor {j + 1}" for j in range(len(among)))][0], "the factors")
    if rows:
        matrix = matrix[_order(rows[0], assets, "the loadings", "assets", _SAME_ASSETS)]
    if hasattr(covariance, "columns"):
        axes, what = (covariance.index, covariance.columns), "the factors' covariance"
        among = among[np.ix_(*(_order(axis, factors, what, "factors", _SAME_FACTORS) for axis in axes))]
    for what, labels in labelled.items():
        _order(labels, assets, what, "assets", _SAME_ASSETS)
    check_not_variances(title_of(specific_risk))
    means, risks = per_asset(mean, assets, "mean"), per_asset(specific_risk, assets, "specific_risk")
    return assets, means, *checked_factors(assets, factors, matrix, among, risks)


def _check_shapes(matrix: Floats, among: Floats, loadings: Any, covariance: Any) -> None:
    """Refuse shapes that do not fit. ``matrix`` is the loadings as an array, and ``among`` the factors' covariance."""
    if among.ndim != 2 or among.shape[0] != among.shape[1] or not among.size:
        raise InputError(
            f"The factors' covariance has shape {among.shape}; give a row and a column for each factor. For the "
            "variances of independent factors, that is numpy.diag(variances)."
        )
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(
            f"The loadings have shape {matrix.shape}; give a row for each asset, a column for each factor."
        )
    if hasattr(loadings, "columns") and hasattr(covariance, "columns"):
        factors = set(map(name_key, covariance.columns))
        down, across = (len(factors & set(map(name_key, axis))) for axis in (loadings.index, loadings.columns))
        is_transposed = down > across
    elif matrix.shape[1] == len(among):
        return
    elif not (is_transposed := len(matrix) == len(among)):
        raise InputError(
            f"The loadings have {counted(matrix.shape[1], 'column')}, and the factors' covariance {len(among)}; give "
            "both a column for each factor."
        )
    if is_transposed:
        raise InputError("The loadings have a row for each factor; transpose them, to a row for each asset.")


def _numbers(table: Any, subject: str) -> Floats:
    try:
        return np.array(table, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{subject} not a matrix of numbers ({error}); give an array or a DataFrame.") from None


def _order(labels: Iterable[object], names: Sequence[str], what: str, kind: str, remedy: str) -> list[int]:
    """Where each of ``names`` stands among ``labels``, which must be the same assets or factors."""
    given = distinct_names(labels, what)
    index, wanted = {name_key(label): i for i, label in enumerate(given)}, set(map(name_key, names))
    if odd := [name for name in (*names, *given) if (name_key(name) in index) != (name_key(name) in wanted)]:
        raise InputError(f"The labels of {what} do not match the {kind}, in {listed(odd)}. {remedy}")
    return [index[name_key(name)] for name in names]
