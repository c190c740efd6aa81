"""The settings of a walk-forward test, which a case file gives in [backtest]."""

from dataclasses import dataclass

from gasrp_pymoo.model.values import flag, fraction, number, one_of, whole

CHOICES_A_YEAR = {"week": 52, "month": 12, "quarter": 4, "year": 1}


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """When a backtest chooses, and what it aims at. ``backtest`` describes the keys, and needs the first two."""

    window: int | None = None
    every: int | str | None = None
    position: float | None = None
    growing: bool = False
    risk_free: float = 0.0
    amortise_costs: bool = False
    delisted: str = "keep"

    def __post_init__(self) -> None:
        if self.window is not None:
            whole(self.window, "window", 2)
        if isinstance(self.every, str):
            one_of(self.every, "every, if it is not a number of periods,", CHOICES_A_YEAR)
        elif self.every is not None:
            whole(self.every, "every", 1)
        if self.position is not None:
            fraction(self.position, "position")
        flag(self.growing, "growing")
        number(self.risk_free, "risk_free")
        flag(self.amortise_costs, "amortise_costs")
        one_of(self.delisted, "delisted", ("keep", "sell"))
