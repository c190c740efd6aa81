"""Explain constraints that no portfolio can meet: a smallest set that conflict, and the values that would do."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from gasrp_pymoo.frontier.feasibility.milp import any_composition
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.settings import Setting, deviation_in
from gasrp_pymoo.model.universe import Universe

NODES = 2000
"""The limit on nodes of each integer program. One that is left undecided is never called a conflict, nor a remedy."""

ROUNDS = 25
"""The most rounds of the search for a smaller conflict, once one is known from which no setting can be left out."""

CANDIDATES = 100_000
"""The most sets of each size that such a round looks through."""

DIGITS = 3
"""Significant digits of a value that would do."""


class _Mandate:
    """Tells whether some of the settings can be met together, and remembers each answer."""

    def __init__(self, build: Callable[[Sequence[Setting]], Universe], settings: Sequence[Setting]) -> None:
        self.settings, self._build = list(settings), build
        self._answers: dict[frozenset[Setting], bool | None] = {}

    def can_meet(self, some: Sequence[Setting]) -> bool | None:
        """True or False, or None if that is not known."""
        if (key := frozenset(some)) not in self._answers:
            y, exact = any_composition(self._build(some), NODES)
            self._answers[key] = True if y is not None else False if exact else None
        return self._answers[key]

    def without(self, setting: Setting) -> list[Setting]:
        return [other for other in self.settings if other is not setting]


def conflict(build: Callable[[Sequence[Setting]], Universe], settings: Sequence[Setting], names: Sequence[str]) -> str:
    """The message for settings that cannot all be met. ``build`` gives the arrays under any of them."""
    mandate = _Mandate(build, settings)
    needed = _smallest(mandate)
    texts = [_described(setting, names) for setting in needed]
    text = f"No portfolio of these {len(names)} assets, with weights that sum to 1, can meet " + (
        f"{' together with '.join(texts)}. Relax one of these." if len(texts) > 1 else f"{texts[0]}. Relax it."
    )
    text += _on_deviation(needed, build, names)
    at_fault = [setting for setting in needed if mandate.can_meet(mandate.without(setting))]
    values = (_value_that_would_do(mandate, setting, len(names)) for setting in at_fault)
    if remedies := [_described(setting, names) for setting in values if setting is not None]:
        return f"{text} With all else as it is, {', or '.join(remedies)} would do."
    if all(mandate.can_meet(mandate.without(setting)) is False for setting in needed):
        return f"{text} That alone will not do: other limits conflict too."
    return text


def _on_deviation(
    needed: Sequence[Setting], build: Callable[[Sequence[Setting]], Universe], names: Sequence[str]
) -> str:
    """A sentence on the assets that a conflict's ``max_deviation`` requires, as the user has not named them."""
    if (deviation := deviation_in(needed)) is None or (weights := deviation.benchmark) is None:
        return ""
    universe, keys = build(needed), {setting.key for setting in needed}
    barred = universe.required & ~universe.allowed
    shown = np.flatnonzero(barred if barred.any() else deviation.must_hold)
    assets = listed((f"{names[i]} ({weights[i]:.3g})" for i in shown[np.argsort(-weights[shown], kind="stable")]), 6)
    if not barred.any():
        count = counted(len(shown), "asset")
        return f" The benchmark has more than max_deviation of {count}, which must be held: {assets}." * bool(assets)
    why = "is excluded, by name or for want of data" if "exclude" in keys else "has no weight that meets its bounds"
    return f" What must be held but {why}, with its weight in the benchmark: {assets}."


def _smallest(mandate: _Mandate) -> list[Setting]:
    """A conflict with the fewest settings, by implicit hitting sets.

    A correction is a set of settings without which the rest can be met. Every conflict has a setting of every
    correction. So if the smallest set that touches all known corrections is a conflict, no conflict is smaller. If it
    is none, it grows into as much as can be met, and what is left over is a new correction.
    """
    best = mandate.settings
    for setting in mandate.settings:
        if mandate.can_meet(rest := [other for other in best if other is not setting]) is False:
            best = rest
    corrections = [{setting} for setting in best if mandate.can_meet(mandate.without(setting))]
    for _ in range(ROUNDS):
        pool = [setting for setting in mandate.settings if any(setting in correction for correction in corrections)]
        sets = (some for size in range(len(best)) for some in islice(combinations(pool, size), CANDIDATES))
        hitting = next((list(some) for some in sets if all(each.intersection(some) for each in corrections)), None)
        if hitting is None:
            break
        if mandate.can_meet(hitting) is False:
            return hitting
        for setting in mandate.settings:
            if setting not in hitting and mandate.can_meet([*hitting, setting]):
                hitting.append(setting)
        corrections.append(set(mandate.settings) - set(hitting))
    return best


def _value_that_would_do(mandate: _Mandate, setting: Setting, assets: int) -> Setting | None:
    """The setting with the nearest round value at which all can be met, by bisection. None unless it is one number."""
    if setting.key in ("require", "exclude") or np.ptp(setting.value) > 0:
        return None
    given, loosest = float(np.max(setting.value)), _loosest(setting, assets)
    rest = mandate.without(setting)

    def with_value(value: float) -> Setting:
        return replace(setting, value=round(value) if setting.is_count else value)

    bad, good = given, loosest
    while (middle := _round_between(bad, good, setting.is_count, abs(loosest - given))) is not None:
        bad, good = (bad, middle) if mandate.can_meet([*rest, with_value(middle)]) else (middle, good)
    return with_value(good) if mandate.can_meet([*rest, with_value(good)]) else None


def _loosest(setting: Setting, assets: int) -> float:
    """A value at which the setting rules nothing out."""
    is_floor = setting.key.startswith("min")
    if setting.is_count:
        return (0 if setting.subjects else 1) if is_floor else assets
    if setting.key.removesuffix("_ratio") not in ("min", "max"):
        return 0.0 if is_floor else 1.0
    (subject,) = setting.subjects
    extreme = subject.coefficients.min() if is_floor else subject.coefficients.max()
    return float(extreme / (subject.benchmark or 1.0) if setting.key.endswith("_ratio") else extreme)


def _round_between(first: float, second: float, whole: bool, span: float) -> float | None:
    """A number of few digits near the middle of two others; None if there is none between them."""
    middle = (first + second) / 2
    size = max(abs(middle), span * 10.0**-DIGITS, 1e-300)
    rounded = round(middle, 0 if whole else DIGITS - 1 - math.floor(math.log10(size)))
    return rounded if min(first, second) < rounded < max(first, second) else None


def _described(setting: Setting, names: Sequence[str]) -> str:
    """The setting as the user would recognise it."""
    values = np.atleast_1d(setting.value)
    if values.dtype == bool:
        return f"{setting.key} = [{listed(np.array(names, object)[values], 6)}]"
    text = f"{values.min():.12g}" + (f" to {values.max():.12g}" if np.ptp(values) else "")
    return f"{setting.key} = {text} {setting.where}".strip()
