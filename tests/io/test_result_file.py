import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.io.result_file import result_json
from tests.report import samples

FORMAT_1 = Path(__file__).with_name("result_format_1.json")


def contents(result):
    """Every field, in a form that compares by value."""
    frontier = {field.name: getattr(result.frontier, field.name) for field in fields(result.frontier)}
    frontier["subefficient"] = [(each.assets, each.parabolas.tolist()) for each in frontier["subefficient"]]
    return {field.name: getattr(result, field.name) for field in fields(result)} | {"frontier": frontier}


@pytest.mark.parametrize(
    "result",
    [
        samples.result(samples.AWKWARD_NAMES, certificate=samples.PARTLY_PROVED, cut_short=True),
        samples.out_of_reach(),
        gp.Result(samples.one_point()),
    ],
)
def test_a_result_comes_back_whole_and_writes_the_same_bytes(tmp_path, result):
    (tmp_path / "result.json").write_text(result_json(result))
    for path in (tmp_path, str(tmp_path / "result.json")):
        loaded = gp.load_result(path)
        assert contents(loaded) == contents(result)
        assert result_json(loaded) == result_json(result)


def test_a_file_of_format_1_opens_whole():
    """The file stands for those that users keep: never write it again."""
    loaded = gp.load_result(FORMAT_1)
    expected = samples.result(certificate=samples.UNBOUNDED, cut_short=True)
    assert contents(loaded) == contents(replace(expected, frontier=replace(expected.frontier, checked=False)))
    assert loaded.frontier.risk_at(0.22) == pytest.approx(0.15)


def test_the_file_has_the_documented_keys():
    document = json.loads(result_json(samples.result(certificate=samples.UNBOUNDED)), parse_constant=pytest.fail)
    assert document["format"] == 1
    assert document["run"]["seed"] == 3
    arc = document["frontier"][1]
    assert np.polyval([arc["a"], arc["b"], arc["c"]], arc["r_max"]) == pytest.approx(0.0225)
    assert (arc["at_lower"], arc["at_upper"], arc["weights_at_r_max"]) == (["C"], [], [0.2, 0.7, 0.1])
    assert {"weights", "membership", "score", "return", "risk"} <= document["portfolios"][0].keys()
    assert document["certificate"]["intervals"][1] == {"r_min": 0.3, "r_max": 0.45, "gap": None}


def test_a_new_result_records_the_installed_versions_and_no_certificate():
    document = json.loads(result_json(gp.Result(samples.frontier())))
    assert document["versions"]["numpy"] == np.__version__
    assert "certificate" not in document


def test_numpy_scalars_are_written_as_numbers():
    frontier = samples.frontier()
    run = replace(frontier.run, seed=np.int64(5), cut_short=np.True_)
    document = json.loads(result_json(gp.Result(replace(frontier, run=run))))
    assert (document["run"]["seed"], document["run"]["cut_short"]) == (5, True)


def test_keys_added_later_are_ignored(tmp_path):
    document = json.loads(FORMAT_1.read_text())
    for place in (document, document["run"], document["frontier"][0], document["portfolios"][0]):
        place["novelty"] = 1
    (tmp_path / "result.json").write_text(json.dumps(document))
    assert contents(gp.load_result(tmp_path)) == contents(gp.load_result(FORMAT_1))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(format=2), "format 2.*Upgrade"),
        (lambda d: d.pop("format"), 'no "format"'),
        (lambda d: d.pop("frontier"), "frontier: missing"),
        (lambda d: d["frontier"].clear(), "frontier: .*at least 1"),
        (lambda d: d["frontier"].reverse(), "not in order"),
        (lambda d: d["frontier"][1].update(a="steep"), r"frontier\[1\]\.a: .*number"),
        (lambda d: d["frontier"][1].update(r_min=float("nan")), r"frontier\[1\]\.r_min: .*finite"),
        (lambda d: d["frontier"][2]["weights_at_r_max"].pop(), r"frontier\[2\] does not have a weight"),
        (lambda d: d["portfolios"][0].pop("return"), r"portfolios\[0\]\.return: missing"),
        (lambda d: d["assets"].remove("E"), "'E' is held"),
        (lambda d: d["assets"].append("E"), "repeated"),
        (lambda d: d["portfolios"][0]["weights"].update(B=4.6), r"portfolios\[0\] sum to 5"),
        (lambda d: d["portfolios"][0]["weights"].update(B=0.8, C=-0.1), "negative weight"),
        (lambda d: d["portfolios"][0].update(weights={}), "holds no asset"),
        (lambda d: d["portfolios"][1].update(efficiency=1.5), r"\[1\].efficiency is 1.5"),
        (lambda d: d["portfolios"][2].update(membership=0.5), "above acceptability"),
        (lambda d: d["portfolios"][0].update(risk=-0.1), "negative risk"),
        (lambda d: d["portfolios"].reverse(), "order of membership"),
        (lambda d: d["trade_off"][1]["portfolio"]["weights"].pop("C"), r"trade_off\[1\].portfolio sum to 0.9"),
        (lambda d: d["trade_off"][2].update(w=2), "w is 2"),
        (lambda d: d["trade_off"].reverse(), "order of w"),
        (lambda d: d.update(weight=-1), "weight is -1"),
        (lambda d: d["run"].update(evaluations=-1), "negative count"),
        (lambda d: d["frontier"][0].update(weights_at_r_max=[3, 2]), r"frontier\[0\] sum to 5"),
        (lambda d: d["frontier"][0].update(r_min=0.15, r_max=0.1), "runs backwards"),
        (lambda d: d["frontier"][1].update(r_min=0.12), "not in order"),
        (lambda d: d["frontier"][0].update(variance_at_r_min=-0.01), "negative variance"),
        (lambda d: d["frontier"][1].update(a=-1), "not a convex arc"),
        (lambda d: d["frontier"][3].update(variance_at_r_min=0.01), "less risk"),
        (lambda d: d["frontier"][0].update(assets=["A", "A"]), "one twice"),
        (lambda d: d["frontier"][0].update(at_lower=["E"]), "at a bound"),
        (lambda d: d["certificate"]["intervals"][0].update(gap=-0.5), "negative gap"),
        (lambda d: d["certificate"]["intervals"].reverse(), "do not follow"),
        (lambda d: d["subefficient"][1].update(assets=["Z"]), "'Z' is held"),
        (lambda d: d["subefficient"][1].update(parabolas=[[0.3, 0.2, 0.1, 0, 0]]), "runs backwards"),
        (lambda d: d["preferences"].update(risk_tolerance=-1), "risk_tolerance is -1"),
        (lambda d: d["certificate"]["intervals"].clear(), "no intervals"),
        (lambda d: d["subefficient"][0]["parabolas"][0].pop(), r"subefficient\[0\]\.parabolas\[0\]"),
    ],
)
def test_a_damaged_file_is_refused_by_place(tmp_path, damage, message):
    document = json.loads(FORMAT_1.read_text())
    damage(document)
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(gp.InputError, match=rf"result\.json .*{message}"):
        gp.load_result(tmp_path)


@pytest.mark.parametrize("content", [b"", b'{"format": 1, "frontier": [', b"\x89PNG\xff", b"[1]"])
def test_another_kind_of_file_is_refused(tmp_path, content):
    (tmp_path / "result.json").write_bytes(content)
    with pytest.raises(gp.InputError, match="is not a result file"):
        gp.load_result(tmp_path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(gp.InputError, match=r"Cannot read .*result\.json"):
        gp.load_result(tmp_path)
