"""The memberships of section 2.3. Risk is a standard deviation.

The ramps are left unclipped, so that a search can tell how far outside a set it is; ``grades`` clips them.
"""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import jit, kernel
from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.parabolas import END, START, return_at, variance_at

MEMBERSHIP, ACCEPTABILITY, EFFICIENCY, RESPONSIBILITY, UNCLIPPED_MEMBERSHIP = range(5)
"""Columns of ``grades``. Four unclipped ramps follow them: two of acceptability, then two of efficiency."""

RAMPS = slice(5, 9)
"""The columns of those four ramps."""


class Decision(NamedTuple):
    """The numbers that define model FP: the frontier's parabolas, r0, R0, s_r, s_R, t_r, t_R, w and MSRD."""

    frontier: Floats
    target_return: float
    target_risk: float
    return_tolerance: float
    risk_tolerance: float
    efficiency_return_tolerance: float
    efficiency_risk_tolerance: float
    weight: float
    greatest_degree: float


@kernel
def acceptable_return(d: Decision, r: float) -> float:
    """The set C_r."""
    return (r - d.target_return + d.return_tolerance) / d.return_tolerance


@kernel
def acceptable_risk(d: Decision, risk: float) -> float:
    """The set C_R."""
    return (d.target_risk + d.risk_tolerance - risk) / d.risk_tolerance


@kernel
def efficient_in_return(d: Decision, r: float, risk: float) -> float:
    """The set E_r."""
    efficient_return = max(return_at(d.frontier, risk * risk), d.frontier[0, START])
    return 1 - (efficient_return - r) / d.efficiency_return_tolerance


@kernel
def efficient_in_risk(d: Decision, r: float, risk: float) -> float:
    """The set E_R."""
    efficient_risk = np.sqrt(variance_at(d.frontier, min(r, d.frontier[len(d.frontier) - 1, END])))
    return 1 - (risk - efficient_risk) / d.efficiency_risk_tolerance


@kernel
def responsibility(d: Decision, degree: float) -> float:
    """The set S: SRD / MSRD. Where no portfolio has any degree, each is as responsible as it can be."""
    return degree / d.greatest_degree if d.greatest_degree > 0 else 1.0


@kernel
def goal(d: Decision, responsible: float, efficient: float) -> float:
    """The set G."""
    return d.weight * responsible + (1 - d.weight) * efficient


@kernel
def unclipped_membership(d: Decision, r: float, risk: float, degree: float) -> float:
    """The membership of the decision set D, min(C, G), where that is positive. Elsewhere it goes on falling."""
    efficient = min(efficient_in_return(d, r, risk), efficient_in_risk(d, r, risk), 1.0)
    good = goal(d, responsibility(d, degree), max(efficient, 0.0))
    return min(acceptable_return(d, r), acceptable_risk(d, risk), good if good > 0 else min(efficient, 0.0))


@kernel
def ceiling(d: Decision, r: float, risk: float, degree: float) -> float:
    """A bound on the unclipped membership with at most this return and degree, and at least this risk."""
    return min(acceptable_return(d, r), acceptable_risk(d, risk), goal(d, responsibility(d, degree), 1.0))


@jit
def grades(d: Decision, returns: Floats, variances: Floats, degrees: Floats) -> Floats:
    """A row for each portfolio, with the columns named above."""
    table = np.empty((len(returns), 9))
    for i in range(len(returns)):
        r, risk = returns[i], np.sqrt(max(variances[i], 0.0))
        value = unclipped_membership(d, r, risk, degrees[i])
        c_r, c_risk = acceptable_return(d, r), acceptable_risk(d, risk)
        e_r, e_risk = efficient_in_return(d, r, risk), efficient_in_risk(d, r, risk)
        for column, grade in enumerate((value, min(c_r, c_risk), min(e_r, e_risk), responsibility(d, degrees[i]))):
            table[i, column] = min(max(grade, 0.0), 1.0)
        for column, ramp in enumerate((value, c_r, c_risk, e_r, e_risk), UNCLIPPED_MEMBERSHIP):
            table[i, column] = ramp
    return table
