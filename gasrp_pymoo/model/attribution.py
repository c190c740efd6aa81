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
    """A portfolio's exposure to one factor, as an ``Attribution`` lists it.

    Attributes:
        name: the factor's name.
        exposure: the weighted average of the loadings of the portfolio's assets.
        benchmark: the benchmark's own exposure; None without a benchmark's weights.
        active: the portfolio's exposure less the benchmark's; None likewise.
        share: the factor's part of the variance that is split, as a fraction, with half of each covariance between two
            factors. It is negative for a factor that offsets others.
    """

    name: str
    exposure: float
    benchmark: float | None
    active: float | None
    share: float


class Attribution(NamedTuple):
    """Where a portfolio's risk comes from. ``Mandate.attribution_of`` gives it.

    It has the exposures to the ``factors``, and two risks. The squares of ``factor_risk`` and ``specific_risk`` sum to
    the portfolio's variance or, if returns are relative to a benchmark with weights, to its tracking error squared.
    """

    factors: list[FactorExposure]
    """A ``FactorExposure`` for each factor, in the factor model's order."""

    factor_risk: float
    """The standard deviation that the factors explain, as a fraction in the market's units."""

    specific_risk: float
    """The standard deviation of the rest, in the same units."""


@dataclass(frozen=True)
class FactorModel:
    """A market's factor model as plain values, which is a ``Mandate``'s ``factor_model``.

    Variances are in the market's units, so yearly if the market is.

    Attributes:
        factors: the names of the k factors.
        covariance: the covariance of the factors' returns, as k rows of k numbers.
        loadings: by asset, its k loadings.
        specific_variances: by asset, the variance that the factors do not explain.
    """

    factors: tuple[str, ...]
    covariance: tuple[tuple[float, ...], ...] = field(repr=False)
    loadings: Mapping[str, tuple[float, ...]] = field(repr=False)
    specific_variances: Mapping[str, float] = field(repr=False)

    @cached_property
    def _arrays(self) -> Factors:
        specific = np.array([self.specific_variances[asset] for asset in self.loadings])
        return Factors(self.factors, np.array(list(self.loadings.values())), np.array(self.covariance), specific)

    def _over_all_assets(self, weights: Mapping[str, float]) -> Floats:
        return np.array([weights.get(asset, 0.0) for asset in self.loadings])


def factor_model_of(factors: Factors, assets: Sequence[str]) -> FactorModel:
    """The factor model of a market's arrays, whose rows are the ``assets``."""
    return FactorModel(
        factors.names,
        tuple(map(tuple, factors.covariance.tolist())),
        dict(zip(assets, map(tuple, factors.loadings.tolist()), strict=True)),
        dict(zip(assets, factors.specific_variances.tolist(), strict=True)),
    )


def attribution_under(
    factor_model: FactorModel, weights: Mapping[str, float], benchmark: Mapping[str, float] | None, relative: bool
) -> Attribution:
    """With ``relative`` and a ``benchmark`` it splits the tracking error, and else the portfolio's own risk."""
    model = factor_model._arrays
    x, b = (factor_model._over_all_assets(each) for each in (weights, benchmark or {}))
    at_risk = x - b if relative else x
    exposures = at_risk @ model.loadings
    parts, specific = exposures * (model.covariance @ exposures), float(at_risk**2 @ model.specific_variances)
    common = max(float(parts.sum()), 0.0)
    columns = np.array([x @ model.loadings, b @ model.loadings, parts / (common + specific or np.inf)])
    factors = [
        FactorExposure(name, own, theirs if benchmark else None, own - theirs if benchmark else None, share)
        for name, (own, theirs, share) in zip(factor_model.factors, columns.T.tolist(), strict=True)
    ]
    return Attribution(factors, common**0.5, specific**0.5)
