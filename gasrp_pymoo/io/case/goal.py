"""Build the goal of a case file's [goal]."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.assets.funds import read_fund_scores
from gasrp_pymoo.io.assets.scores import Scores, read_score_table
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.case.keys import Files, checked_keys, names_file
from gasrp_pymoo.io.case.market import Candidates
from gasrp_pymoo.io.case.per_asset import inline_value
from gasrp_pymoo.io.cells.no_header import check_a_row_for_each
from gasrp_pymoo.io.source import blamed_on
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.grades import GRADES_RISE
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.values import by_name, has_default, name_key, one_of, positions

UNSCORED = ("refuse", "exclude", "worst")

_NAMED = 50
"""How many assets without a score a note names."""


def read_goal(
    spec: dict[str, Any], files: Files, market: Candidates, excluded: Sequence[str]
) -> tuple[Goal, Bools, list[Note]]:
    """The goal, and which of the market's assets stay in it. The ``excluded`` need no score."""
    place = f"{files.case}, [goal]"
    with blamed_on(place):
        settings: dict[str, Any] = {key: spec[key] for key in ("lower_is_better", "weight") if key in spec}
        lower_is_better = Goal(0, **settings).lower_is_better
        policy = one_of(spec.get("unscored", "refuse"), "unscored", UNSCORED)
        if ("scores" in spec) == ("funds" in spec):
            raise InputError('Give either scores, as in { file = "esg.csv", column = "score" }, or [goal.funds].')
        if "funds" in spec and lower_is_better:
            raise InputError("The degrees of funds rise with responsibility; remove lower_is_better.")
    scores, label = _scores(spec, files, market, settings)
    if scores.graded and lower_is_better:
        raise InputError(f"{place}: {GRADES_RISE}")
    values, notes = settled_scores(scores, label, market.names, policy, lower_is_better, excluded)
    return Goal(values, **settings), np.array([name in values for name in market.names]), notes


def settled_scores(
    scores: Scores, label: str, names: Sequence[str], policy: str, lower_is_better: bool, excluded: Sequence[str]
) -> tuple[dict[str, float], list[Note]]:
    """The scores of the assets that stay under a ``policy`` for those without one. ``label`` names their source."""
    if policy == "refuse":
        _check_scored(scores, label, names, excluded)
    values, notes = _completed(scores, names, policy == "worst", lower_is_better)
    if len(set(values.values())) == 1 < len(values):
        notes.append(Note("warning", "Every asset has the same score, so the scores cannot favour any portfolio."))
    return values, notes


def _check_scored(scores: Scores, label: str, names: Sequence[str], excluded: Sequence[str]) -> None:
    barred = set(map(name_key, excluded))
    if wanting := [name for name in names if name not in scores.values and name_key(name) not in barred]:
        raise InputError(
            f"{label}: There is no score for {counted(len(wanting), 'asset')}: {listed(wanting, _NAMED)}.{scores.hint} "
            'Add their scores, or set unscored = "exclude" or unscored = "worst" in [goal].'
        )


def _completed(
    scores: Scores, names: Sequence[str], rate_worst: bool, lower_is_better: bool
) -> tuple[dict[str, float], list[Note]]:
    """The scores of the assets that stay, and what became of those that had none."""
    unscored = [name for name in names if name not in scores.values]
    if not unscored:
        return scores.values, []
    which = f"{counted(len(unscored), 'asset')} without a score: {listed(unscored, _NAMED)}."
    doubts = [Note("warning", f"Some assets may have a score under another name.{scores.hint}")] if scores.hint else []
    if not rate_worst:
        return scores.values, [Note("dropped", f"Dropped {which}"), *doubts]
    worst = (max if lower_is_better else min)(scores.values.values())
    note = Note("assumed", f"Gave the worst score, {worst:g}, to {which}")
    return scores.values | dict.fromkeys(unscored, worst), [note, *doubts]


def _scores(spec: dict[str, Any], files: Files, market: Candidates, settings: dict[str, Any]) -> tuple[Scores, str]:
    """The scores that there are, and the name of the file that should have them all."""
    if "funds" in spec:
        with blamed_on(files.case):
            tables = checked_keys(spec["funds"], case_keys.FUNDS, "[goal.funds]", required=case_keys.FUNDS)
        screens = files.one(tables["screens"], "goal.funds.screens", case_keys.FUND_TABLE)
        holdings = files.one(tables["holdings"], "goal.funds.holdings", case_keys.HOLDINGS)
        quality = files.one(tables["quality"], "goal.funds.quality", case_keys.FUND_TABLE)
        scores = read_fund_scores(screens, holdings, quality, market.names)
        check_a_row_for_each(quality, market.every)
        return scores, holdings.label
    if names_file(spec["scores"]):
        source = files.one(spec["scores"], "goal.scores", case_keys.SCORES)
        scores = read_score_table(source, market.names)
        check_a_row_for_each(source, market.every)
        return scores, source.label
    with blamed_on(f"{files.case}, [goal]"):
        return Scores(_inline(Goal(inline_value(spec["scores"], "scores"), **settings), market)), files.case


def _inline(goal: Goal, market: Candidates) -> dict[str, float]:
    if isinstance(goal.scores, dict) and not has_default(goal.scores):
        positions(goal.scores, market.every, "scores")
        given = by_name(goal.scores, "scores")
        if scores := {name: given[name_key(name)] for name in market.names if name_key(name) in given}:
            return scores
        raise InputError("scores rates no asset of the market; give a score for each.")
    every = dict(zip(market.every, goal.scores_for(market.every).tolist(), strict=True))
    return {name: every[name] for name in market.names}
