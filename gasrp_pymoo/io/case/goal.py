"""Read the scores of a case file's [goal]."""

from collections.abc import Sequence
from typing import Any

from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.assets.funds import read_fund_scores
from gasrp_pymoo.io.assets.scores import Scores, read_score_table
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.case.keys import Files, checked_keys, names_file
from gasrp_pymoo.io.case.per_asset import inline_value
from gasrp_pymoo.io.cells.no_header import check_a_row_for_each
from gasrp_pymoo.model.dated.scores import IN_CASE_FILE, UNSCORED, KnownScores, scores_of
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.grades import GRADES_RISE
from gasrp_pymoo.model.per_asset import AssetValues
from gasrp_pymoo.model.values import one_of


def read_scores(spec: dict[str, Any], files: Files, names: Sequence[str], all_names: Sequence[str]) -> KnownScores:
    """The scores of those of ``names`` that have one. Scores in the case file itself may name ``all_names``."""
    place = f"{files.case}, [goal]"
    with blamed_on(place):
        settings: dict[str, Any] = {key: spec[key] for key in ("lower_is_better", "weight") if key in spec}
        lower_is_better = Goal(0, **settings).lower_is_better
        policy = one_of(spec.get("unscored", "refuse"), "unscored", UNSCORED)
        if ("scores" in spec) == ("funds" in spec):
            raise InputError('Give either scores, as in { file = "esg.csv", column = "score" }, or [goal.funds].')
        if "funds" in spec and lower_is_better:
            raise InputError("The degrees of funds rise with responsibility; remove lower_is_better.")
    scores, label = _scores(spec, files, names, all_names, settings)
    if scores.graded and lower_is_better:
        raise InputError(f"{place}: {GRADES_RISE}")
    return KnownScores(scores.values, Goal(0, **settings), policy, label, IN_CASE_FILE, scores.hint)


def _scores(
    spec: dict[str, Any], files: Files, names: Sequence[str], all_names: Sequence[str], settings: dict[str, Any]
) -> tuple[Scores, str]:
    """The scores that there are, and the name of the file that should have them all."""
    if "funds" in spec:
        with blamed_on(files.case):
            tables = checked_keys(spec["funds"], case_keys.FUNDS, "[goal.funds]", required=case_keys.FUNDS)
        screens = files.one(tables["screens"], "goal.funds.screens", case_keys.FUND_TABLE)
        holdings = files.one(tables["holdings"], "goal.funds.holdings", case_keys.FUND_HOLDINGS)
        quality = files.one(tables["quality"], "goal.funds.quality", case_keys.FUND_TABLE)
        scores = read_fund_scores(screens, holdings, quality, names)
        check_a_row_for_each(quality, all_names)
        return scores, holdings.label
    if names_file(spec["scores"]):
        source = files.one(spec["scores"], "goal.scores", case_keys.SCORES)
        scores = read_score_table(source, names)
        check_a_row_for_each(source, all_names)
        return scores, source.label
    with blamed_on(f"{files.case}, [goal]"):
        goal = Goal(inline_value(spec["scores"], "scores"), **settings)
        AssetValues.parse(goal.scores, "scores").check_names(all_names)
        return Scores(scores_of(goal, names, all_names)), files.case
