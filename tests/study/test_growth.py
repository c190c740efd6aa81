"""A folder gains seeds, algorithms, cases and indicators, and leads back to portfolios."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.study import compare as comparing
from gasrp_pymoo.study import load_study

FORMAT_1 = Path(__file__).parent / "format1"
SMALL, LARGE = gp.random_case(8, max_assets=3).model, gp.random_case(20, max_assets=4).model
BUDGET = {"evaluations": 50, "tracer": "compiled"}


@pytest.fixture(autouse=True)
def made(monkeypatch):
    """The runs that are made, which here happens in this process."""
    keys = []

    def run_here(work, workers):
        for call in work.waiting:
            keys.append(call.key)
            yield call.key, work.function(work.payloads[call.payload], *call.arguments)

    monkeypatch.setattr(comparing, "run_locally", run_here)
    return keys


def test_a_study_that_has_grown_is_the_one_run_at_once(tmp_path, made):
    gp.compare([SMALL], ["paper"], seeds=[2], out=tmp_path, **BUDGET)
    old = {path: path.read_bytes() for path in (tmp_path / "runs").iterdir()}
    whole = {
        "cases": [LARGE, SMALL],
        "algorithms": [{"algorithm": "nsga2", "encoding": "weights"}, "paper"],
        "seeds": 2,
    }
    grown = gp.compare(**whole, out=tmp_path, **BUDGET)
    assert len(made) == len(set(made)) == 8
    assert all(path.read_bytes() == content for path, content in old.items())
    fresh = gp.compare(**whole, **BUDGET)
    for study in (grown, load_study(tmp_path)):
        pd.testing.assert_frame_equal(study.runs.drop(columns="seconds"), fresh.runs.drop(columns="seconds"))
    frontier = load_study(tmp_path).frontier("assets20", "paper", 2)
    assert frontier.arcs == gp.efficient_frontier(LARGE, algorithm="paper", seed=2, **BUDGET).arcs
    assert gp.certify(LARGE, frontier, node_limit=1).certificate
    with pytest.raises(gp.InputError, match="seed is None; choose one of 1, 2"):
        grown.frontier("assets8", "paper")
    with pytest.raises(gp.InputError, match="can only gain"):
        gp.compare([SMALL], ["paper"], seeds=2, out=tmp_path, **BUDGET)


@pytest.mark.filterwarnings("ignore:The runs were made with different versions")
def test_a_folder_of_0_1_0_grows_and_says_what_its_runs_lack(tmp_path, made):
    home = shutil.copytree(FORMAT_1, tmp_path / "home")
    path = home / "study.toml"
    path.write_text(path.read_text().replace("seeds = 2", "seeds = 3").replace('["paper"', '["hybrid", "paper"'))
    gp.compare(path, out=home / "out")
    study = load_study(home / "out")
    assert (len(made), len(study.runs)) == (5, 9)
    assert study.frontier(None, "paper", 3).weights_at(0).sum() == pytest.approx(1)
    old = study.frontier(None, "paper", 1)
    assert old.arcs == load_study(FORMAT_1 / "out").frontier(None, "paper", 1).arcs
    for ask in (lambda: old.weights_at(0), lambda: old.compositions, old.max_sharpe):
        with pytest.raises(gp.InputError, match=r"0\.1\.0.*runs/"):
            ask()
    with pytest.warns(gp.InputWarning, match="stored no weights"):
        assert list(study.portfolios(None, "paper", 1)) == ["risk", "return", "responsibility"]


def test_a_study_chooses_its_indicators_and_keeps_the_values_of_the_users_own(tmp_path, made):
    def sets(front, reference):
        return len(front.compositions)

    chosen = ["average_percentage_loss", gp.indicators.chang_error, {"indicator": sets, "higher_is_better": True}]
    study = {"cases": [LARGE], "algorithms": ["hybrid", "paper"], "seeds": 1, "out": tmp_path, **BUDGET}
    gp.compare(**study)
    gp.compare(**study, indicators=chosen)
    stored = load_study(tmp_path)
    assert len(made) == 2
    assert list(stored.runs)[5:] == ["average_percentage_loss", "chang_error", "sets"]
    frontier, row = stored.frontier(algorithm="paper"), stored.runs.iloc[1]
    assert row["sets"] == len(frontier.compositions)
    assert row["chang_error"] == pytest.approx(gp.indicators.chang_error(frontier, LARGE.market))
    assert 0 < row["average_percentage_loss"] < np.inf
    ranks = stored.ranks().query("indicator == 'sets'")["mean_rank"]
    assert ranks.tolist() == stored.runs["sets"].rank(ascending=False).tolist()
    with pytest.warns(gp.InputWarning, match="'broken' has no value for 2 of 2 runs.*ZeroDivisionError"):
        again = load_study(tmp_path, indicators={"epsilon": "epsilon", "broken": lambda front, reference: 1 / 0})
    assert again.runs[["epsilon", "broken"]].notna().sum().tolist() == [2, 0]


def test_three_objectives_are_held_against_the_surface(tmp_path):
    case = gp.random_case(8, max_assets=3)
    three = {"algorithm": "nsga3", "encoding": "weights", "n_obj": 3}
    gp.compare([case], ["paper", three], seeds=1, out=tmp_path, evaluations=100, tracer="compiled")
    study = load_study(tmp_path)
    assert study.runs["igd_plus_3d"].notna().tolist() == [False, True]
    weights = pd.DataFrame(study.portfolios(algorithm="nsga3 (weights, score)")["weights"].tolist())
    X = weights.reindex(columns=case.model.names).fillna(0).to_numpy()
    problem = gp.problems.PortfolioProblem(case.model, case.goal)
    points, surface = (F * [1, -1, -1] for F in (problem.evaluate(X), problem.pareto_front()))
    assert study.runs["hypervolume_3d"][1] == pytest.approx(gp.indicators.hypervolume(points, surface))
    assert study.runs["igd_plus_3d"][1] == pytest.approx(gp.indicators.igd_plus(points, surface), abs=1e-7)
