"""The settings of a walk-forward test, which a case file gives in [backtest]."""

from dataclasses import dataclass

from gasrp_pymoo.model.values import flag, fraction, number, one_of, whole

CHOICES_A_YEAR = {"week": 52, "month": 12, "quarter": 4, "year": 1}


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The keys of a case file's ``[backtest]``, which are a ``Case``'s ``backtest``.

    The function ``backtest`` takes them as the defaults of its arguments of the same names, and describes them.

    Attributes:
        window: the number of returns that each estimate sees, or None.
        every: the number of periods between two choices, "week", "month", "quarter" or "year"; or None.
        position: the target on each frontier, from 0 to 1; or None for the case's preferences.
        growing: whether each estimate sees all the returns so far.
        risk_free: the rate for the Sharpe ratio, as a fraction in the market's units.
        amortise_costs: whether the search weighs a cost against the return over the time that a choice is held.
        delisted: "keep" or "sell", for a holding whose values never resume.
    """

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
