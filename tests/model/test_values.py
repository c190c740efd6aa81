import numpy as np
import pandas as pd
import pytest

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.values import name_key, per_asset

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
