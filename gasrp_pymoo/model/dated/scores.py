"""The scores of one date, and what becomes of the assets that have none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.goal import MISSING_SCORES, completed
from gasrp_pymoo.model.narrowing import Narrowing
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.per_asset import per_asset
from gasrp_pymoo.model.values import is_missing, name_key

UNSCORED = ("refuse", "exclude", "worst")

IN_CASE_FILE = 'Add their scores, or set unscored = "exclude" or unscored = "worst" in [goal].'
IN_PYTHON = f'Either {MISSING_SCORES} A DatedCase also takes unscored = "exclude" or unscored = "worst".'

_NAMED = 50
"""How many assets without a score a note names."""


class KnownScores(NamedTuple):
    """The scores that there are, by asset.

    Attributes:
        goal: has the weight and the direction; its own scores do not count.
        unscored: one of ``UNSCORED``.
        label: their source, for messages.
        remedy: what to do about assets without a score, if they are refused.
        hint: sentences on assets whose scores may be there under another spelling, or nothing.
    """

    values: dict[str, float]
    goal: Goal
    unscored: str
    label: str
    remedy: str = IN_PYTHON
    hint: str = ""

    def settled(self, names: Sequence[str], excluded: Sequence[str]) -> tuple["KnownScores", list[Note]]:
        """The scores once ``unscored`` has been applied to the assets ``names``. The ``excluded`` need none."""
        own = [self.values[name] for name in names if name in self.values]
        lacking, values, notes = [name for name in names if name not in self.values], self.values, []
        barred = set(map(name_key, excluded))
        if (wanting := [name for name in lacking if name_key(name) not in barred]) and self.unscored == "refuse":
            raise InputError(f"{self.label}: There is no score for {_which(wanting)}{self.hint} {self.remedy}")
        if not own:
            raise InputError(f"{self.label}: No asset that may be bought has a score; give a score for each.")
        if lacking and self.unscored == "worst":
            worst = max(own) if self.goal.lower_is_better else min(own)
            values = values | dict.fromkeys(lacking, worst)
            notes.append(Note("assumed", f"Gave the worst score, {worst:g}, to {_which(lacking, ' without a score')}"))
        elif lacking:
            notes.append(Note("dropped", f"Dropped {_which(lacking, ' without a score')}"))
        if lacking and self.hint:
            notes.append(Note("warning", f"Some assets may have a score under another name.{self.hint}"))
        if len(set(own)) == 1 < sum(name in values for name in names):
            notes.append(Note("warning", "Every asset has the same score, so the scores cannot favour any portfolio."))
        return self._replace(values=values), notes

    def goal_for(self, names: Sequence[str]) -> Goal:
        """The goal for the assets ``names``. Those without a score, which may not be bought, get the worst."""
        return completed(replace(self.goal, scores=self.values), names, ~np.isin(names, list(self.values)))


def scores_of(goal: Goal, names: Sequence[str], all_names: Sequence[str]) -> dict[str, float]:
    """A goal's scores of those of ``names`` that have one. An array has a score for each of ``all_names``."""
    scores = per_asset(Narrowing(all_names, names).values(goal.scores, "scores"), names, "scores", exempt=True).tolist()
    if known := {name: score for name, score in zip(names, scores, strict=True) if not is_missing(score)}:
        return known
    raise InputError("The goal rates no asset of the market; give a score for each.")


def _which(names: Sequence[str], kind: str = "") -> str:
    return f"{counted(len(names), 'asset')}{kind}: {listed(names, _NAMED)}."
