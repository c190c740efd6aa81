"""Check a given covariance matrix, and mend what printing it with few digits has done."""

from collections.abc import Callable, Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.model.values import first_true

NOISE = 100 * np.finfo(float).eps
"""Per asset, the negative eigenvalue that double precision can give a singular correlation matrix."""

LEAST_ROUNDING = 1e-6
"""Error allowed in a correlation whose digits show no rounding: it may have been scaled, or single precision."""

MOST_ROUNDING = 1e-2
"""Error in a correlation past which rounding is no excuse, as the repair would invent the matrix."""

_SAMPLE = 20_000
"""How many entries are sampled to tell how many digits were printed."""


def checked_covariance(
    matrix: Floats, names: Sequence[str], *, may_be_standardised: bool = False
) -> tuple[Floats, list[Note]]:
    """``matrix``, exactly symmetric and positive semidefinite up to float noise. A singular one is left as it is.

    A sound matrix costs one Cholesky factorisation; only a repair needs the eigenvalues. Variances of 1 are doubted,
    unless the variables ``may_be_standardised``, as factors may.
    """
    if fault := first_true(~np.isfinite(matrix)):
        i, j = fault
        raise InputError(f"The covariance of {names[i]} and {names[j]} is {matrix[i, j]}; give a finite number.")
    variances = matrix.diagonal()
    if fault := first_true(variances < -NOISE * variances.max()):
        (i,) = fault
        raise InputError(f"The variance of {names[i]} is {variances[i]:g}, which is negative; correct it.")
    scale = _scale(variances)
    symmetric, notes = _symmetric(matrix, scale, names)
    if len(names) > 1 and (variances == 1).all() and not may_be_standardised:
        text = "Every variance is 1, as in a correlation matrix. If it is one, multiply it by the standard deviations."
        notes.append(Note("warning", text))
    if _first_indefinite(symmetric / scale, NOISE * len(names)) is None:
        return symmetric, notes
    failing = _first_indefinite(symmetric / scale, _eigenvalue_error(_rounding(matrix, scale)))
    if failing is not None:
        raise InputError(_indefinite(symmetric, names, failing))
    repaired = _clip_eigenvalues(symmetric / scale) * scale
    change = np.abs(repaired - symmetric).max()
    text = f"Rounding had left the covariance indefinite; it was repaired by moving no entry more than {change:.1e}."
    return repaired, [*notes, Note("assumed", text)]


def _scale(variances: Floats) -> Floats:
    """The matrix that divides a covariance into correlations.

    A variance below the median counts as the median, so that cash has a scale too.
    """
    typical = np.median(variances[variances > 0]) if (variances > 0).any() else 1.0
    deviations = np.sqrt(np.maximum(variances, typical))
    return np.outer(deviations, deviations)


def _symmetric(matrix: Floats, scale: Floats, names: Sequence[str]) -> tuple[Floats, list[Note]]:
    if np.array_equal(matrix, matrix.T):
        return matrix, []
    difference = np.abs(matrix - matrix.T) / scale
    notes = []
    if difference.max() > NOISE:
        # Two printings of one number can differ by a whole last digit.
        if fault := first_true(difference > 2 * _rounding(matrix, scale) + NOISE):
            i, j = fault
            raise InputError(
                f"The covariance is not symmetric: row {names[i]}, column {names[j]} holds {matrix[i, j]:.10g}, but "
                f"row {names[j]}, column {names[i]} holds {matrix[j, i]:.10g}. Correct one of them."
            )
        notes.append(Note("assumed", "The two halves of the covariance differ by rounding, and were averaged."))
    return (matrix + matrix.T) / 2, notes


def _rounding(matrix: Floats, scale: Floats) -> Floats:
    """How far printing, to fixed decimals or to significant digits, may have moved each correlation."""
    sample = matrix[matrix != 0]
    sample = sample[:: 1 + len(sample) // _SAMPLE].tolist()
    decimals = _fewest(lambda digits: all(round(x, digits) == x for x in sample))
    mantissa = _fewest(lambda digits: all(float(f"{x:.{digits}e}") == x for x in sample))
    with np.errstate(divide="ignore"):
        last_digit = 10.0 ** np.maximum(np.floor(np.log10(np.abs(matrix))) - mantissa, -decimals)
    return np.clip(last_digit / 2 / scale, LEAST_ROUNDING, MOST_ROUNDING)


def _fewest(suffice: Callable[[int], bool], most: int = 30) -> int:
    return next((digits for digits in range(most) if suffice(digits)), most)


def _eigenvalue_error(errors: Floats) -> float:
    """How far these errors in the entries can move an eigenvalue.

    It is the lesser of Gershgorin's bound and a generous bound for independent errors, which grows as the root of n.
    """
    return float(min(errors.sum(axis=1).max(), 3 * np.linalg.norm(errors, axis=1).max()))


def _first_indefinite(correlation: Floats, slack: float) -> int | None:
    """The first asset whose leading submatrix has an eigenvalue below ``-slack``. Overwrites ``correlation``."""
    from scipy.linalg.lapack import dpotrf

    correlation[np.diag_indices_from(correlation)] += slack
    _, failed = dpotrf(correlation.T, overwrite_a=True, clean=False)
    return failed - 1 if failed else None


def _clip_eigenvalues(matrix: Floats) -> Floats:
    """The nearest positive semidefinite matrix in the Frobenius norm."""
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(np.maximum(values, 0))
    product = root @ root.T
    return (product + product.T) / 2


def _indefinite(matrix: Floats, names: Sequence[str], failing: int) -> str:
    variances = np.maximum(matrix.diagonal(), 0)
    excess = np.abs(matrix[failing, :failing]) - np.sqrt(variances[failing] * variances[:failing]) * (
        1 + LEAST_ROUNDING
    )
    cause = (
        f"{names[int(excess.argmax())]} and {names[failing]} have a correlation outside -1 to 1"
        if (excess > 0).any()
        else f"some mix of {names[failing]} and those before it has a negative variance"
    )
    return (
        f"The covariance is indefinite beyond rounding: {cause}. Check those entries, give more digits, "
        "or estimate the whole matrix from the same dates."
    )
