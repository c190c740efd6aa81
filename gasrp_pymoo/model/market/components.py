"""Estimate a factor model from the principal components of the returns' correlation matrix."""

from dataclasses import dataclass

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.market.factors import Factors
from gasrp_pymoo.model.notes import Note, counted

NO_VARIANCE = 1e-12
"""A share of an asset's variance, or of the largest eigenvalue, up to this is rounding."""

CONSTANT_RISK = 1e-12
"""Returns with a standard deviation up to this are constant: prices that grow at a fixed rate leave such rounding."""


@dataclass(frozen=True)
class PrincipalComponents:
    """The estimator "pca", with its number of components."""

    count: int

    def factors(self, deviations: Floats) -> Factors:
        """A factor model of up to ``count`` leading components. The rest of each sample variance is specific.

        ``deviations`` are returns less their means, shape (periods, assets). Their singular values give the components
        without the correlation matrix itself. A constant asset has no loadings. Each factor is scaled so that the other
        assets' loadings have a root mean square of 1 and a sum above 0, which makes the first much like a beta.
        """
        variances = np.square(deviations).sum(axis=0) / (len(deviations) - 1)
        if not np.isfinite(variances).all():
            raise InputError("The variances are too large for a float; check the values.")
        risks = np.sqrt(variances)
        moving = risks > CONSTANT_RISK
        standardised = deviations / np.where(moving, risks, np.inf) / np.sqrt(len(deviations) - 1)
        _, roots, directions = np.linalg.svd(standardised, full_matrices=False)
        count = min(self.count, int((roots**2 > NO_VARIANCE * roots[0] ** 2).sum()))
        common = (risks * moving)[:, None] * directions[:count].T * roots[:count]
        specific = variances - np.square(common).sum(axis=1)
        specific[specific <= NO_VARIANCE * variances] = 0
        scales = np.sqrt(np.square(common).sum(axis=0) / moving.sum()) * np.where(common.sum(axis=0) < 0, -1, 1)
        return Factors(tuple(f"PC{j + 1}" for j in range(count)), common / scales, np.diag(scales**2), specific)

    def notes_on(self, factors: Factors, periods: int) -> list[Note]:
        """A note on the share of variance explained. Refuses more components than the returns have."""
        common, found = factors.common_variances(), len(factors.names)
        if found < self.count:
            remedy = f"give fewer than {found}" if found > 1 else 'use estimator = "sample"'
            raise InputError(
                f"components is {self.count}, but {counted(periods, 'return')} of {counted(len(common), 'asset')} "
                f"have only {counted(found, 'component')}; {remedy}, or give more dates or assets."
            )
        moving = common > 0
        if not factors.specific_variances[moving].any():
            text = (
                f"components = {self.count} keeps all that the returns have, so the covariance is the sample's and no "
                "risk is specific. Give fewer."
            )
            return [Note("warning", text)]
        share = np.mean(common[moving] / (common + factors.specific_variances)[moving])
        text = (
            f"The covariance is that of {counted(found, 'principal component')} of the correlation matrix, with "
            f"{share:.0%} of the average asset's variance. The rest of each variance is specific."
        )
        return [Note("assumed", text)]
