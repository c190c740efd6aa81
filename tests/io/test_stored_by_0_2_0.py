"""Files that version 0.2.0 wrote. They must never be regenerated."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.io.result_file import result_json
from gasrp_pymoo.study import load_study
from tests.frontier.test_optimality import COVARIANCE, HOLDINGS, MEAN, four_assets

RESULTS, STUDY = Path(__file__).parent / "stored_by_0_2_0", Path(__file__).parents[1] / "study" / "stored_by_0_2_0"
INVESTOR = gp.Goal([1, 2, 3, 4]), gp.Preferences(target_return=0.057)


def assert_whole(result, name):
    stored, again = json.loads((RESULTS / name).read_text()), json.loads(result_json(result))
    assert again["certificate"].pop("checksums") is None
    assert again == stored


@pytest.mark.parametrize("name", ["cost_and_turnover.json", "falling_arc.json"])
def test_with_a_cost_and_a_limit_on_turnover_it_opens_whole_and_warns(name, tmp_path):
    with pytest.warns(gp.InputWarning, match="both a cost and a limit on turnover.*Run it again"):
        result = gp.load_result(RESULTS / name)
    assert_whole(result, name)
    result.save(tmp_path)
    assert "Run it again" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.warns(gp.InputWarning, match="Run it again"):
        gp.load_result(tmp_path)


def test_its_false_proof_is_not_repeated_even_by_the_frontier_alone(tmp_path):
    with pytest.warns(gp.InputWarning, match="Run it again"):
        result = gp.load_result(RESULTS / "cost_and_turnover.json")
    result.save(tmp_path / "whole")
    for page in ((tmp_path / "whole/report.html").read_text(encoding="utf-8"), result.frontier._repr_html_()):
        assert "Run it again" in page
        assert page.count("proved optimal") == page.count("call it proved optimal") == 1
    gp.Result(replace(result.frontier, certificate=None)).save(tmp_path / "alone")
    with pytest.warns(gp.InputWarning, match="Run it again"):
        gp.load_result(tmp_path / "alone")


@pytest.mark.filterwarnings("error")
def test_with_a_cost_alone_it_opens_whole_and_does_not_warn():
    assert_whole(gp.load_result(RESULTS / "cost_alone.json"), "cost_alone.json")


@pytest.mark.filterwarnings("error")
def test_a_new_result_does_not_warn_and_passes_its_certificate_on(tmp_path):
    model = gp.load_case(STUDY / "four.toml").model
    gp.Result(gp.efficient_frontier(model, certify=20)).save(tmp_path)
    assert gp.solve(model, *INVESTOR, frontier=gp.load_result(tmp_path).frontier).frontier.certificate.proved


@pytest.mark.parametrize(
    "use",
    [
        lambda model, frontier: gp.certify(model, frontier),
        lambda model, frontier: gp.solve(model, *INVESTOR, frontier=frontier).frontier,
        lambda model, frontier: gp.esg_frontier(model, INVESTOR[0], levels=2, frontier=frontier).frontier,
    ],
)
def test_a_wrong_frontier_that_is_passed_in_is_traced_again(use):
    model = four_assets()
    with pytest.warns(gp.InputWarning, match="Run it again"):
        wrong = gp.load_result(RESULTS / "cost_and_turnover.json").frontier
    with pytest.warns(gp.InputWarning, match="Run it again.*traced again"):
        found = use(model, wrong)
    x = np.array([0.464, 0.066, 0.17, 0.3])
    r = MEAN @ x - 0.005 * abs(x - HOLDINGS).sum()
    assert found.variance_at(r) <= x @ COVARIANCE @ x < wrong.variance_at(r)
    assert found.checked
    assert found.certificate != wrong.certificate
    with pytest.raises(gp.InputError, match=r"does not fit this case.*0\.2\.0"):
        gp.compare({"four": {"case": model, "reference": wrong}}, ["hybrid"], seeds=1, evaluations=60)


def test_a_study_opens_and_resumes_with_a_warning(tmp_path):
    folder = shutil.copytree(STUDY, tmp_path / "study")
    stored = load_study(folder / "out").runs
    with pytest.warns(gp.InputWarning, match="Stored runs of four.*Run it again"):
        resumed = gp.compare(folder / "study.toml", out=folder / "out", workers=1)
    assert len(stored) == 4
    assert resumed.runs.equals(stored)
