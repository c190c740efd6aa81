"""The part of a benchmark that a market has no returns for."""

from collections.abc import Iterable, Mapping
from numbers import Real

from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.per_asset import AssetValues
from gasrp_pymoo.model.values import name_key

MATTERS = 0.02
"""A greater share outside the market is a warning. An index fund's cash and futures come to less."""


def values_outside(weights: AssetValues, names: Iterable[str]) -> dict[str, float]:
    """The weights above 0 that are given by name to assets other than ``names``, the largest first."""
    inside = set(map(name_key, names))
    outside = {
        name: float(x)
        for name, x in weights.named.items()
        if isinstance(x, Real) and float(x) > 0 and name_key(name) not in inside
    }
    return {name: outside[name] for name in sorted(outside, key=lambda name: -outside[name])}


def notes_on_coverage(outside: Mapping[str, float]) -> list[Note]:
    """What a reader must know of a benchmark whose members ``outside`` the market have these shares of it."""
    if not outside:
        return []
    share, largest = sum(outside.values()), listed((f"{name} ({_percent(x)})" for name, x in outside.items()), 5)
    text = (
        f"The market has no returns for {_percent(share)} of the benchmark, in {counted(len(outside), 'asset')}: "
        f"{largest}. The rest was scaled up to 1, and is what relative returns and limits refer to."
    )
    if share <= MATTERS:
        return [Note("assumed", text)]
    return [Note("warning", f"{text} To compare with the whole, add those to the market; exclude keeps them unheld.")]


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
