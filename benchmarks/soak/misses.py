"""How often the search alone misses the frontier of a market that is too large to enumerate, by the proof's word."""

import warnings
from typing import NamedTuple

import numpy as np

import gasrp_pymoo as gp
from benchmarks.soak.models import middling_model

SEEDS = (1, 2, 3)

NODES = 100_000
"""Of the proof. Where it does not end, the search is held against the best that the proof and all seeds have met."""

NO_RISK = 1e-6
"""This share of the median asset's variance is added to both sides of a comparison, which may be of two zeros."""


class Misses(NamedTuple):
    """Whether a market's proof ended, and for each seed the greatest share by which its variance is too high."""

    features: list[str]
    proved: bool
    excesses: list[float]


def misses(seed: int, funds: bool = True) -> Misses:
    drawn = middling_model(seed, funds)
    model = drawn.mandate.model
    with warnings.catch_warnings(action="error"):
        found = [gp.efficient_frontier(model, seed=each) for each in SEEDS]
        proved = gp.certify(model, found[0], 3600, node_limit=NODES)
    returns = np.linspace(*proved.return_range, 500) - 1e-9 * drawn.mandate.scale
    floor = NO_RISK * np.median(drawn.mandate.covariance.diagonal())
    variances = floor + np.array([each.variance_at(returns) for each in (*found, proved)])
    return Misses(
        drawn.features, proved.certificate.proved, (variances / variances.min(axis=0) - 1).max(axis=1)[:-1].tolist()
    )
