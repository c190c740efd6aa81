"""Where a portfolio's risk comes from, under a factor model that is kept as plain values beside a frontier."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.model.market.factors import Factors


@dataclass(frozen=True)
class FactorExposure:
    """A portfolio against one factor.

    Attributes:
        exposure: the weighted average of its assets' loadings.
        benchmark: the benchmark's own, if that has weights.
        active: the first less the second, or None.
        share: the factor's part of the variance that is split, with half of each covariance. It is negative for a
            factor that offsets others.
    """

    name: str
    exposure: float
    benchmark: float | None
    active: float | None
    share: float


class Attribution(NamedTuple):
    """A portfolio's exposures, and two standard deviations whose squares sum to its variance."""

    factors: list[FactorExposure]
    factor_risk: float
    specific_risk: float


@dataclass(frozen=True)
class FactorModel:
    """The names of the ``factors`` and their ``covariance``, with each asset's ``loadings`` and specific variance."""

    factors: tuple[str, ...]
    covariance: tuple[tuple[float, ...], ...] = field(repr=False)
    loadings: Mapping[str, tuple[float, ...]] = field(repr=False)
    specific_variances: Mapping[str, float] = field(repr=False)

    @staticmethod
    def of(factors: Factors, assets: Sequence[str]) -> "FactorModel":
        """That of a market's arrays."""
        return FactorModel(
            factors.names,
            tuple(map(tuple, factors.covariance.tolist())),
            dict(zip(assets, map(tuple, factors.loadings.tolist()), strict=True)),
            dict(zip(assets, factors.specific_variances.tolist(), strict=True)),
        )

    def attribution(
        self, weights: Mapping[str, float], benchmark: Mapping[str, float] | None, relative: bool
    ) -> Attribution:
        """With ``relative`` and a ``benchmark`` it splits the tracking error, and else the portfolio's own risk."""
        model, x, b = self._arrays, self._over_all_assets(weights), self._over_all_assets(benchmark or {})
        at_risk = x - b if relative else x
        exposures = at_risk @ model.loadings
        parts, specific = exposures * (model.covariance @ exposures), float(at_risk**2 @ model.specific_variances)
        common = max(float(parts.sum()), 0.0)
        columns = np.array([x @ model.loadings, b @ model.loadings, parts / (common + specific or np.inf)])
        factors = [
            FactorExposure(name, own, theirs if benchmark else None, own - theirs if benchmark else None, share)
            for name, (own, theirs, share) in zip(self.factors, columns.T.tolist(), strict=True)
        ]
        return Attribution(factors, common**0.5, specific**0.5)

    @cached_property
    def _arrays(self) -> Factors:
        specific = np.array([self.specific_variances[asset] for asset in self.loadings])
        return Factors(self.factors, np.array(list(self.loadings.values())), np.array(self.covariance), specific)

    def _over_all_assets(self, weights: Mapping[str, float]) -> Floats:
        return np.array([weights.get(asset, 0.0) for asset in self.loadings])
