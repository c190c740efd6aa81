"""The portfolio of a frontier with the greatest Sharpe ratio, in closed form."""

import warnings
from typing import NamedTuple

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputWarning

NO_RISK = 1e-13
"""A variance up to this share of the frontier's greatest is the rounding of zero."""

NO_PREMIUM = 1e-10
"""A return this near the risk-free rate, as a share of the greatest return, is that rate."""

TIE = 1e-12
"""Ratios that differ by this share are equal, and the greater return is taken."""


class Tangency(NamedTuple):
    """The arc on which the ratio is greatest, with the return, the standard deviation and the ratio there."""

    arc: int
    expected_return: float
    risk: float
    ratio: float


def rate_taken(risk_free: float, is_relative: bool) -> float:
    """The rate that a ratio takes off the return: none relative to a benchmark, whose own return is off already."""
    if is_relative and risk_free:
        text = (
            f"risk_free = {risk_free:g} was not used: returns are relative to the benchmark, so the ratio is an "
            "information ratio, which takes off no rate. Leave it out."
        )
        warnings.warn(text, InputWarning, stacklevel=3)
    return 0.0 if is_relative else risk_free


def tangency(parabolas: Floats, risk_free: float) -> Tangency | None:
    """The best point of these arcs; None if every return is below the rate.

    At a distance d along an arc the ratio is (e + d) / sqrt(v + s d + a d^2), where e is the premium at its start. The
    derivative has the sign of (2 v - e s) + (s - 2 a e) d, which is linear. So the greatest ratio is at an end or at
    that one root, and gaps and isolated points need no case of their own. Without risk a premium has an infinite
    ratio, and the rate itself has the ratio 0.
    """
    start, end, v, s, a = parabolas.T
    e, width = start - risk_free, end - start
    root = np.divide(e * s - 2 * v, s - 2 * a * e, out=np.zeros(len(e)), where=s != 2 * a * e)
    d = np.array([np.zeros(len(e)), np.clip(root, 0, width), width])
    returns, variances = np.where(d == width, end, start + d), v + (s + a * d) * d
    premiums = returns - risk_free
    premiums[abs(premiums) <= NO_PREMIUM * abs(returns).max()] = 0.0
    if premiums.max() < 0:
        return None
    risks = np.sqrt(np.where(variances > NO_RISK * max(variances.max(), 0.0), variances, 0.0))
    ratios = np.divide(premiums, risks, out=np.where(premiums > 0, np.inf, 0.0), where=risks > 0)
    ratios[premiums < 0] = -np.inf
    best = np.unravel_index(np.where(ratios >= ratios.max() * (1 - TIE), returns, -np.inf).argmax(), d.shape)
    return Tangency(int(best[1]), float(returns[best]), float(risks[best]), float(ratios[best]))
