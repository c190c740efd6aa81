"""A [preferences] block to start from."""

import math

from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.model.preferences import TOLERANCE_SHARE
from gasrp_pymoo.report.geometry import Span, Stop, stops
from gasrp_pymoo.report.numbers import Scale, magnitude


def preferences_block(frontier: Frontier) -> str:
    """TOML for a box at the frontier's bend. The targets are rounded so that the portfolio there meets them fully."""
    bend = _bend(frontier)
    target_return, return_tolerance = _rounded(bend.expected_return, frontier.return_range, up=False)
    target_risk, risk_tolerance = _rounded(bend.risk, frontier.risk_range, up=True)
    return (
        "[preferences]\n"
        f"target_return = {target_return}\n"
        f"target_risk = {target_risk}\n"
        f"return_tolerance = {return_tolerance}\n"
        f"risk_tolerance = {risk_tolerance}"
    )


def _bend(frontier: Frontier) -> Stop:
    """The inner stop that stands highest above the straight line between the frontier's ends."""
    found = stops(frontier)
    return_span, risk_span = _width(frontier.return_range), _width(frontier.risk_range)
    return max(found[1:-1] or found, key=lambda stop: stop.expected_return / return_span - stop.risk / risk_span)


def _rounded(target: float, span: Span, *, up: bool) -> tuple[str, str]:
    """A target and its tolerance, to the tolerance's second digit."""
    tolerance = TOLERANCE_SHARE * _width(span)
    write = Scale(max(1 - magnitude(tolerance), 1))
    units = 10**write.decimals
    return write((math.ceil if up else math.floor)(target * units) / units), write(tolerance)


def _width(span: Span) -> float:
    return span[1] - span[0] or abs(span[0]) or 1.0
