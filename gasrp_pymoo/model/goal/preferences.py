"""The investor's financial preferences (section 2.3)."""

from dataclasses import dataclass, fields

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.values import number, positive

TOLERANCE_SHARE = 0.05
"""A missing return or risk tolerance is this share of the frontier's span."""


@dataclass(frozen=True, kw_only=True)
class Preferences:
    """The returns and risks that the investor accepts, which form a box in the plane of risk and return.

    All are fractions (0.1 is 10%) in the market's units, so yearly if the market is. Risk is a standard deviation.
    Give one target at least; the other is then read off the frontier.

    Args:
        target_return: the paper's r0, a return that is fully acceptable.
        target_risk: R0, a risk that is fully acceptable.
        return_tolerance: s_r, how far below r0 acceptability reaches 0. The default is 5% of the frontier's span.
        risk_tolerance: s_R, how far above R0 acceptability reaches 0. The default is 5% of the frontier's span.
        efficiency_return_tolerance: t_r, the loss of return against the frontier at which efficiency reaches 0. The
            default follows the paper's section 4.
        efficiency_risk_tolerance: t_R, the added risk at which efficiency reaches 0. Its default follows section 4 too.

    Raises:
        InputError: if there is no target, or a tolerance is not above zero.

    Example:
        Returns from 8% are fully acceptable, and those below 6% not at all:

        >>> import gasrp_pymoo as gp
        >>> gp.Preferences(target_return=0.08, return_tolerance=0.02).target_risk is None
        True
    """

    target_return: float | None = None
    target_risk: float | None = None
    return_tolerance: float | None = None
    risk_tolerance: float | None = None
    efficiency_return_tolerance: float | None = None
    efficiency_risk_tolerance: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None:
                check = positive if field.name.endswith("tolerance") else number
                object.__setattr__(self, field.name, check(value, field.name))
        if self.target_return is None and self.target_risk is None:
            raise InputError(
                "The preferences have no target. Give target_return, target_risk or both; "
                "`gasrp frontier` shows the range to choose from."
            )
        if self.target_risk is not None and self.target_risk < 0:
            raise InputError(f"target_risk is {self.target_risk:g}; give a standard deviation, which is not negative.")


def corner_of(box: Preferences) -> tuple[float, float]:
    """The least return and the most risk that are accepted at all, once the defaults have been filled in."""
    least_return = (box.target_return or 0.0) - (box.return_tolerance or 0.0)
    return least_return, (box.target_risk or 0.0) + (box.risk_tolerance or 0.0)
