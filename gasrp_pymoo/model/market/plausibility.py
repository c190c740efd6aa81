"""Signs that a history is not what it was given as."""

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.market.history import History
from gasrp_pymoo.model.market.periods import SLOWER_THAN_DAILY, spacing
from gasrp_pymoo.model.notes import Note, listed

LARGE_RETURN = 0.3
"""A median move above this is beyond even yearly returns of shares."""

LARGE_DAILY_RETURN = 0.1
"""A median move above this is beyond daily and weekly returns of shares."""

WILD_JUMP = 50.0
"""A price that changes by this factor in one period has more likely changed its unit, as from pence to pounds."""

_LEAST_PERSISTENCE = 0.3
"""Prices have a lag-one autocorrelation near 1, and returns near 0."""

_ENOUGH_PERIODS = 30
"""With fewer periods than this, a random walk's autocorrelation is too often low by chance."""

_LARGEST_PERCENT = 15
"""A median move above this, in a day or a week, is too large even for a percentage."""

_SHORTEST_STALE_RUN = 3
"""Periods without a move that may be a sign of stale prices; for daily data, two more."""

_STALE_CHANCE = 1e-3
"""A run of zero returns is stale if it is less likely than this, given the asset's share of zeros elsewhere."""


def not_positive(values: Floats, as_gap: str) -> str:
    """What to do about prices that are zero or negative. ``as_gap`` says how to make a gap of one."""
    if (values < 0).sum() > 0.1 * np.isfinite(values).sum():
        return "These look like returns; give them as returns, not as prices."
    return f"A price must be above zero. Correct it; or, if it marks a gap, {as_gap}."


def check_prices(prices: History, *, losses: bool = False) -> None:
    """Refuse the prices that are zero or negative. With ``losses``, an asset's prices may end in zeros."""
    values = prices.values
    is_positive = values > 0
    has_later = np.logical_or.accumulate(is_positive[::-1], axis=0)[::-1]
    is_loss = (values == 0) & ~has_later & is_positive.any(axis=0)
    wrong = (values <= 0) & ~(is_loss & losses)
    if not wrong.any():
        return
    rows = {int(column): int(wrong[:, column].argmax()) for column in np.flatnonzero(wrong.any(axis=0))}
    found = listed(f"{prices.names[j]} at {prices.when(i)} is {values[i, j]:g}" for j, i in rows.items())
    remedy = not_positive(values, "replace it with NaN, or set missing = [0] for its file")
    if (wrong & is_loss).any():
        remedy += " If an asset became worthless, drop it; only a backtest can book the loss of a holding."
    raise InputError(f"The price of {found}. {remedy}")


def doubts_of_prices(prices: History, returns: Floats) -> list[Note]:
    """Warnings on prices without gaps."""
    if np.median(np.abs(returns)) > LARGE_RETURN or _is_memoryless(prices.values):
        how = "subtract 1 and give" if _are_gross(prices.values).all() else "give"
        text = f"The prices move like returns. If they are returns, {how} them as returns."
        return [Note("warning", text), *doubts_of_jumps(prices)]
    return doubts_of_jumps(prices)


def doubts_of_jumps(prices: History) -> list[Note]:
    """A warning on the prices that move by more than any market does."""
    found = jumps(prices, WILD_JUMP)
    return [Note("warning", f"Check for a typing error or a change of unit in the prices of {found}.")] if found else []


def _is_memoryless(values: Floats) -> bool:
    moving = values[:, np.ptp(values, axis=0) > 0]
    if len(moving) < _ENOUGH_PERIODS or not moving.size:
        return False
    persistence = 1 - np.mean(np.diff(moving, axis=0) ** 2, axis=0) / (2 * moving.var(axis=0))
    return bool(np.median(persistence) < _LEAST_PERSISTENCE)


def _are_gross(values: Floats) -> Bools:
    """For each column, whether it stays about 1 and keeps crossing it, as 1 plus a return does."""
    crossings = np.diff(values > 1, axis=0).mean(axis=0)
    return (values > 0).all(axis=0) & (np.abs(np.median(values, axis=0) - 1) < LARGE_RETURN) & (crossings > 0.25)


def jumps(prices: History, factor: float) -> str:
    """The assets whose price rises or falls by more than ``factor`` in a period, each with its first such move."""
    ratios = prices.values[1:] / prices.values[:-1]
    wild = (ratios > factor) | (ratios < 1 / factor)
    rows = {column: int(wild[:, column].argmax()) for column in np.flatnonzero(wild.any(axis=0))}
    return listed(
        (
            f"{prices.names[j]} ({prices.values[i, j]:g} to {prices.values[i + 1, j]:g} at {prices.when(i + 1)})"
            for j, i in rows.items()
        ),
        shown=20,
    )


def doubts_of_returns(returns: History) -> list[Note]:
    """Warnings on returns without gaps, which should be fractions."""
    values, names = returns.values, np.array(returns.names, object)
    if _are_gross(values).all():
        text = "The returns are all near 1. If they are gross returns, such as 1.02 for 2%, subtract 1 from them."
        return [Note("warning", text)]
    texts = []
    if (levels := (values > 0).all(axis=0) & (np.median(values, axis=0) > LARGE_RETURN)).any():
        which = listed(names[levels], 5)
        texts.append(f"The returns of {which} are all large and positive, like prices. If so, give them as prices.")
    if not levels.all():
        texts += _doubts_of_size(returns.assets(~levels))
    return [Note("warning", text) for text in texts]


def _doubts_of_size(returns: History) -> list[str]:
    """A warning on the unit of all the returns; or, if that is plausible, warnings on single assets and values."""
    values, is_fast = returns.values, spacing(returns.dates) <= 7
    if (typical := np.median(np.abs(values))) > _LARGEST_PERCENT and is_fast:
        return [
            f"The typical return is {typical:g} a period. If the returns are in basis points, divide them by 10,000."
        ]
    if typical > (LARGE_DAILY_RETURN if is_fast else LARGE_RETURN):
        return [
            f"The typical return is {typical:.0%} a period. If the returns are in percent, divide them by 100, "
            "or set percent = true for their file."
        ]
    texts = []
    if (large := np.median(np.abs(values), axis=0) > LARGE_RETURN).any() and is_fast:
        names = listed(np.array(returns.names, object)[large], 5)
        texts.append(
            f"The returns of {names} are far larger than the others. If they are in percent, divide them by 100."
        )
    if found := losses_beyond_all(returns):
        texts.append(f"{found} Check that the returns are simple returns, as fractions.")
    return texts


def losses_beyond_all(returns: History) -> str:
    """A sentence on each asset's first return below -1, or nothing."""
    wrong = returns.values < -1
    rows = {int(column): int(wrong[:, column].argmax()) for column in np.flatnonzero(wrong.any(axis=0))}
    found = listed(f"{returns.names[j]} at {returns.when(i)} is {returns.values[i, j]:g}" for j, i in rows.items())
    return f"The return of {found}, a loss of more than everything." if found else ""


def doubts_of_frequencies(returns: History) -> list[Note]:
    """A warning if some assets' returns are for longer periods than others', which no choice of dates can mend."""
    lengths = {returns.names[columns[0]]: spacing(returns.dates[rows]) for rows, columns in returns.calendars()}
    fast, slow = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
    if not lengths[slow] > 2.5 * lengths[fast] or lengths[slow] < SLOWER_THAN_DAILY:
        return []
    text = (
        f"The returns of {slow} are {lengths[slow]:.3g} days apart, and those of {fast} {lengths[fast]:.3g}. "
        "Give all returns for periods of one length, or give prices."
    )
    return [Note("warning", text)]


def doubts_of_stale_values(history: History, returns: Floats, what: str) -> list[Note]:
    """A warning on assets that stop moving, as a price does that is carried forward after a delisting.

    ``returns`` are those that end on the last dates of ``history``, and only their zeros matter. Dates on which no
    asset moves are holidays that were filled in, and do not count.
    """
    still = returns == 0
    rows = np.flatnonzero((np.abs(returns) > 0).any(axis=1)) if still.shape[1] > 1 else np.arange(len(still))
    still, shortest = still[rows], _SHORTEST_STALE_RUN + (2 if spacing(history.dates) < SLOWER_THAN_DAILY else 0)
    rows += len(history.dates) - len(returns)
    found = {}
    for column in np.flatnonzero(still.sum(axis=0) >= shortest):
        start, length = _longest_run(still[:, column])
        elsewhere = (still[:, column].sum() - length + 0.5) / (len(still) - length + 1)
        places = 1 if start + length == len(still) else len(still)
        if length >= shortest and (2 * length > len(still) or places * elsewhere**length < _STALE_CHANCE):
            found[f"{history.names[column]} ({length:,} periods from {history.when(rows[start])})"] = length
    if not found:
        return []
    text = (
        f"The {'prices stop moving' if what == 'prices' else 'returns stay at zero'} for "
        f"{listed(sorted(found, key=lambda name: -found[name]))}, which makes them look safe. Unless they are cash, "
        "drop those assets, or leave their cells empty while they were delisted or suspended."
    )
    return [Note("warning", text)]


def _longest_run(flags: Bools) -> tuple[int, int]:
    """Where the longest run of true values starts, and its length."""
    starts, ends = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).T
    longest = (ends - starts).argmax()
    return int(starts[longest]), int(ends[longest] - starts[longest])
