import json

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.io.result_file import result_json
from tests.mandates import random_mandate


@pytest.fixture(scope="module")
def result():
    goal = gp.Goal([3, 1, 4, 1, 5, 9], lower_is_better=True, weight=0.6)
    surface = gp.efficient_surface(random_mandate(3, style="everything", n=6).model, goal, tracer="compiled")
    return gp.Result(surface.frontier, surface=surface)


def test_it_opens_whole_and_is_written_the_same_again(result, tmp_path):
    (tmp_path / "result.json").write_text(text := result_json(result))
    opened = gp.load_result(tmp_path)
    assert result_json(opened) == text
    assert opened.surface.to_frame(50).equals(result.surface.to_frame(50))
    part, expected = (each.surface.frontier_at(np.mean(each.surface.score_range)) for each in (opened, result))
    assert (part.arcs, part.mandate) == (expected.arcs, expected.mandate)


@pytest.mark.parametrize(
    "damage",
    [
        lambda surface: surface["problem"]["upper"].__setitem__(0, 0.99),
        lambda surface: surface["problem"]["covariance"].pop(),
        lambda surface: surface["problem"]["limits"][0].pop(),
        lambda surface: surface["problem"].update(mean=[]),
        lambda surface: surface["compositions"].append([99]),
        lambda surface: surface["compositions"].append([10**30]),
        lambda surface: surface["assets"].reverse(),
        lambda surface: surface.update(assets=[]),
        lambda surface: surface["scores"].popitem(),
        lambda surface: surface.update(lower_is_better=False),
        lambda surface: surface.update(weight=2),
        lambda surface: surface.pop("best"),
    ],
)
def test_a_damaged_one_is_refused(result, damage, tmp_path):
    document = json.loads(result_json(result))
    damage(document["surface"])
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(gp.InputError, match=r"damaged.*surface"):
        gp.load_result(tmp_path)


def test_it_is_not_saved_with_a_slice_in_the_place_of_its_frontier(result, tmp_path):
    surface = result.surface
    with pytest.raises(gp.InputError, match="its own frontier"):
        gp.Result(surface.frontier_at(surface.score_range[1]), surface=surface).save(tmp_path)
    with pytest.raises(gp.InputError, match="Expected a Frontier"):
        gp.Result(surface).save(tmp_path)
    assert not list(tmp_path.iterdir())
