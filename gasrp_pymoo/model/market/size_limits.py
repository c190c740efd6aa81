"""The largest market that is accepted."""

from gasrp_pymoo.errors import InputError

MAX_ASSETS = 20_000
"""The covariance matrix of this many assets takes 3.2 GB."""

MAX_PERIODS = 200_000
"""Eight centuries of trading days, or two years of trading minutes."""

MAX_VALUES = 200_000_000
"""Assets times periods: 1.6 GB of floats."""


def check_size(assets: int, periods: int = 1) -> None:
    """Refuse a market past the limits, before any memory is spent on it."""
    for count, limit, what, remedy in (
        (assets, MAX_ASSETS, "assets", "keep only those you might hold"),
        (periods, MAX_PERIODS, "periods", "use a shorter history or longer periods"),
        (assets * periods, MAX_VALUES, "values (assets times periods)", "use fewer assets or periods"),
    ):
        if count > limit:
            raise InputError(f"There are {count:,} {what}, and the limit is {limit:,}; {remedy}.")
