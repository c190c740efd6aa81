"""A factor model of risk, in which the covariance of the assets is B F B' + D."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats


class Factors(NamedTuple):
    """The risk of n assets, as that of k common factors plus a specific risk that no two assets share.

    Attributes:
        names: of the factors.
        loadings: B, shape (n, k).
        covariance: F, of the factors, shape (k, k). It is positive semidefinite.
        specific_variances: the diagonal of D, shape (n,).
    """

    names: tuple[str, ...]
    loadings: Floats
    covariance: Floats
    specific_variances: Floats

    def of_assets(self, places: Sequence[int]) -> "Factors":
        """The factor model restricted to the assets at these positions."""
        kept = list(places)
        return self._replace(loadings=self.loadings[kept], specific_variances=self.specific_variances[kept])

    def over(self, periods: float) -> "Factors":
        """The factor model for a horizon of several periods: all its variances and covariances are multiplied."""
        return self._replace(covariance=self.covariance * periods, specific_variances=self.specific_variances * periods)

    def common_variances(self) -> Floats:
        """The part of each asset's variance that the factors explain."""
        return np.maximum((self.loadings @ self.covariance * self.loadings).sum(axis=1), 0)

    def root(self) -> Floats:
        """R = B F^(1/2), shape (n, k), with which the covariance is R R' + D."""
        values, vectors = np.linalg.eigh(self.covariance)
        return self.loadings @ (vectors * np.sqrt(np.maximum(values, 0)))

    def multiplied_out(self) -> Floats:
        """The covariance of the assets, which is the only array of shape (n, n) that is made.

        As R R' + D it is exactly symmetric, and positive semidefinite without a check.
        """
        root = self.root()
        covariance: Floats = root @ root.T
        covariance[np.diag_indices_from(covariance)] += self.specific_variances
        return covariance
