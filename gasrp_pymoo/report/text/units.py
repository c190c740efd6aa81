"""What a result's returns and risks are called: they may be yearly, net of costs, and relative to a benchmark."""

from dataclasses import dataclass

from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.mandate import Mandate


@dataclass(frozen=True)
class Units:
    """The names of return, risk and their ratio in a table or a sentence, and their longer labels on an axis."""

    returns: str
    risk: str
    ratio: str
    return_axis: str
    risk_axis: str
    yearly: bool

    @classmethod
    def of(cls, frontier: Frontier) -> "Units":
        """The units of a frontier. One that was saved without its mandate gets plain "return" and "risk"."""
        mandate = frontier.mandate or Mandate()
        returns = f"{'net ' * mandate.net_of_costs}{'excess ' * mandate.relative}return"
        axis = f"Expected {'excess ' * mandate.relative}return{', net of costs' * mandate.net_of_costs}"
        if mandate.relative:
            return cls(returns, "tracking error", "information ratio", axis, "Tracking error", mandate.yearly)
        return cls(returns, "risk", "Sharpe ratio", axis, "Risk (standard deviation)", mandate.yearly)
