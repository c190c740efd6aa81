"""Check a factor model that was given, and look for signs that its parts are in different units."""

import re
from collections.abc import Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.model.market.covariance import checked_covariance
from gasrp_pymoo.model.market.factors import Factors
from gasrp_pymoo.model.notes import Note, listed
from gasrp_pymoo.model.values import first_true

LARGE_RISK = 1.5
"""A median standard deviation above this is beyond even a year of small shares or of coins."""

UNIT_RISK = 0.5
"""Factors with variances of 1 need loadings in units of return, which keep the median asset's risk below this."""

LOPSIDED = 10.0
"""A share's specific risk is from half to three times its factor risk. Beyond this ratio the units likely differ."""

_VARIANCE = re.compile(r"variance|varianz|(?<![a-z])s?var(?![a-z])|(?:spec|resid|idio)[a-z]*var(?![a-z])")


def check_not_variances(heading: object) -> None:
    """Refuse specific risks whose heading, or the name of whose Series, says that they are variances."""
    if heading is not None and _VARIANCE.search(str(heading).lower()):
        raise InputError(
            f"specific_risk takes standard deviations, but {str(heading)!r} names variances. Give their square "
            "roots, under another name."
        )


def checked_factors(
    assets: Sequence[str], names: Sequence[str], loadings: Floats, covariance: Floats, specific_risk: Floats
) -> tuple[Factors, list[Note]]:
    """The checked factor model, with notes. The arrays are in the order of ``assets`` and of the factors' ``names``."""
    if fault := first_true(~np.isfinite(loadings)):
        i, j = fault
        raise InputError(
            f"The loading of {assets[i]} on {names[j]} is {loadings[i, j]}; give a finite number, or 0 for none."
        )
    if negative := [f"{assets[i]} ({specific_risk[i]:g})" for i in np.flatnonzero(specific_risk < 0).tolist()]:
        raise InputError(
            f"specific_risk is negative for {listed(negative)}; give standard deviations, which are at least 0."
        )
    with blamed_on("The factors"):
        sound, remarks = checked_covariance(covariance, names, may_be_standardised=True)
    with np.errstate(over="ignore", invalid="ignore"):
        factors = Factors(tuple(names), loadings, sound, np.square(specific_risk))
        common = _typical(np.sqrt(factors.common_variances()))
    if (covariance.diagonal() == 1).all() and common > UNIT_RISK:
        raise InputError(
            f"Every factor has a variance of 1, as in a correlation matrix, which gives the typical asset a factor "
            f"risk of {common:.0%}. Multiply each entry by the standard deviations of its two factors."
        )
    notes = [Note(note.kind, f"The factors: {note.text}") for note in remarks]
    return factors, notes + [Note("warning", text) for text in _doubts_of_units(common, _typical(specific_risk))]


def _typical(risks: Floats) -> float:
    """The median of the risks above zero, so that cash does not count; 0 if there are none."""
    return float(np.median(risks[risks > 0])) if (risks > 0).any() else 0.0


def _doubts_of_units(common: float, specific: float) -> list[str]:
    """Warnings on the typical asset's factor risk and specific risk."""
    texts = []
    if specific > LARGE_RISK:
        texts.append(
            f"The typical specific risk is {specific:.0%}. If specific_risk is in percent, divide it by 100, or set "
            "percent = true for its file."
        )
    if common > LARGE_RISK:
        texts.append(
            f"The typical factor risk is {common:.0%}. If the factors' covariance is in percent squared, divide it by "
            "10,000; if the loadings are in percent, divide them by 100."
        )
    if texts or not common or not specific or 1 / LOPSIDED <= specific / common <= LOPSIDED:
        return texts
    cause = "is not a variance" if specific < common else "is not in percent"
    return [
        f"The typical asset has a specific risk of {specific:.3g} beside a factor risk of {common:.3g}. Check that "
        f"specific_risk {cause}, and that it is for the same length of time as the factors' covariance."
    ]
