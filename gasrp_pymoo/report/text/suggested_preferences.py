"""A [preferences] block to start from."""

import math

from gasrp_pymoo.frontier.frontier import Frontier, searched
from gasrp_pymoo.model.goal.preferences import TOLERANCE_SHARE
from gasrp_pymoo.report.geometry import EfficientPortfolio, Span, efficient_portfolios
from gasrp_pymoo.report.text.numbers import Scale, magnitude


def preferences_block(frontier: Frontier) -> str:
    """TOML for ``suggested_preferences``."""
    return "\n".join(["[preferences]", *(f"{key} = {text}" for key, text in suggested_preferences(frontier).items())])


def suggested_preferences(frontier: Frontier) -> dict[str, str]:
    """Preferences around an efficient portfolio of moderate risk, with targets rounded so that it meets them fully."""
    returns = searched(frontier)
    risks = frontier.risk_at(returns[0]), frontier.risk_at(returns[1])
    start = _moderate(efficient_portfolios(frontier), _width(returns), _width(risks))
    target_return, return_tolerance = _rounded(start.expected_return, returns, up=False)
    target_risk, risk_tolerance = _rounded(start.risk, risks, up=True)
    return {
        "target_return": target_return,
        "target_risk": target_risk,
        "return_tolerance": return_tolerance,
        "risk_tolerance": risk_tolerance,
    }


def _moderate(found: list[EfficientPortfolio], return_span: float, risk_span: float) -> EfficientPortfolio:
    """The less risky of two portfolios: the one at the frontier's knee, and the one with most return for its risk.

    In a large market a few wild assets stretch the frontier, and put the knee far beyond what anyone would hold.
    """
    inner = found[1:-1] or found
    knee = max(inner, key=lambda portfolio: portfolio.expected_return / return_span - portfolio.risk / risk_span)
    steepest = max(inner, key=lambda portfolio: math.atan2(portfolio.expected_return, portfolio.risk))
    return min(knee, steepest, key=lambda portfolio: portfolio.risk)


def _rounded(target: float, span: Span, *, up: bool) -> tuple[str, str]:
    """A target and its tolerance as text, both rounded to the tolerance's second significant digit."""
    tolerance = TOLERANCE_SHARE * _width(span)
    write = Scale(max(1 - magnitude(tolerance), 1))
    units = 10**write.decimals
    return write((math.ceil if up else math.floor)(target * units) / units), write(tolerance)


def _width(span: Span) -> float:
    return span[1] - span[0] or abs(span[0]) or 1.0
