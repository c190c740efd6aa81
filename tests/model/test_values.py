import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.narrowing import Narrowing
from gasrp_pymoo.model.per_asset import labels_of, per_asset
from gasrp_pymoo.model.values import name_key

NAMES = ["Nestlé SA", "0700"]


def test_names_forgive_case_spaces_and_stored_accents_only():
    assert name_key("NESTLE\u0301\xa0sa ") == name_key("Nestlé SA")
    assert len({name_key(name) for name in ("0700", "700", "BRK.B", "BRK-B", "Nestlé", "Nestle")}) == 6


@pytest.mark.parametrize(
    "value",
    [
        [1, 2],
        np.array([1, 2]),
        pd.Series({"0700": 2, "other": np.nan, "nestlésa": 1}),
        {"default": 1, "assets": {"0700": 2}},
    ],
)
def test_forms(value):
    assert per_asset(value, NAMES, "x").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (True, "finite number"),
        ("0.1", "not text"),
        ([1], "1 values for 2 assets"),
        ([1, [2, 3]], "x of 0700"),
        ({"0700": 1}, "no value for Nestlé SA"),
        ({"0700": 1, "Nestlé SA": 1, "NESTLÉ SA": 2}, "repeated"),
        ({"default": 1, "assets": {"700": 2}}, "Did you mean '0700'"),
        ({"default": 1, "assets": ["0700"]}, "mapping or Series"),
        (pd.DataFrame({"x": [1, 2]}, NAMES), "mapping or Series"),
    ],
)
def test_bad_values(value, message):
    with pytest.raises(InputError, match=message):
        per_asset(value, NAMES, "x")


@pytest.mark.parametrize("array", [list, tuple, np.array, pd.Index, pd.Categorical, pd.array])
def test_every_kind_of_array_follows_its_assets_into_a_smaller_market(array):
    by = Narrowing(["A", "B", "C"], ["C", "A"]).values(array(["x", "y", "z"]), "by")
    assert labels_of(by, ["C", "A"], "by").tolist() == ["z", "x"]
    with pytest.raises(InputError, match="by has 2 values for 3"):
        Narrowing(["A", "B", "C"], ["A"]).values(array(["x", "y"]), "by")


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        (2, 2.0),
        (np.array([[1, 3], [4, 4]]), (2.0, 4.0)),
        (pd.Series({7: "AAA"}), {"7": 9.0}),
        (pd.DataFrame({"low": [1], "high": [2]}, ["A"]), {"A": 1.5}),
        ({"default": "C"}, {"default": 1.0, "assets": {}}),
    ],
)
def test_a_goal_keeps_the_form_of_its_scores(given, kept):
    assert gp.Goal(given).scores == kept


def test_a_missing_score_gets_a_remedy_for_python():
    with pytest.raises(InputError, match=r"0700.*worst score.*exclude=") as raised:
        gp.Goal({"Nestlé SA": 1}).scores_for(NAMES)
    assert "unscored" not in str(raised.value)
