import json
import os
import shutil
import subprocess
import sys
from itertools import product

import pandas as pd
import psutil
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from pymoo.algorithms.moo.nsga2 import NSGA2

import gasrp_pymoo as gp
from gasrp_pymoo.cli import main
from gasrp_pymoo.io.files import write_atomically
from gasrp_pymoo.io.result_file import result_json
from gasrp_pymoo.operators import CompositionMutation, composition_operators
from gasrp_pymoo.study import load_study
from tests.study.samples import OWN_HELPER, STUDY, rows_without_seconds, wait_until, write_study


def test_there_is_a_row_for_each_run(finished):
    _, out, study = finished
    runs = pd.read_csv(out / "runs.csv")
    pd.testing.assert_frame_equal(runs, study.runs)
    assert list(runs.columns) == [
        *("case", "algorithm", "seed", "evaluations", "seconds"),
        *("area_gap", "max_gap", "hypervolume", "igd_plus", "mean_percentage_error", "membership"),
    ]
    expected = product(["case", "wide_30%"], ["hybrid", "Steady", "flip"], [1, 2])
    assert list(runs[["case", "algorithm", "seed"]].itertuples(index=False)) == list(expected)
    assert (runs["evaluations"] == 130).all()
    assert runs.drop(columns="membership").notna().all(axis=None)
    assert runs["membership"].notna().tolist() == [False] * 6 + [True] * 6
    assert runs["area_gap"].min() >= 0
    assert runs["area_gap"].nunique() > 4
    assert study.failures.empty


def test_the_folder_holds_tables_plots_and_versions(finished):
    _, out, study = finished
    median = study.runs.query("case == 'wide_30%' and algorithm == 'flip'")["area_gap"].median()
    summary = pd.read_csv(out / "summary.csv").set_index(["indicator", "case", "algorithm"])
    assert summary.loc[("area_gap", "wide_30%", "flip"), "median"] == pytest.approx(median)
    assert len(pd.read_csv(out / "ranks.csv")) == 6 * 3
    assert len(pd.read_csv(out / "pairwise.csv")) == (5 + 6) * 3
    markdown, latex = (out / "summary.md").read_text(), (out / "summary.tex").read_text()
    assert f"| {median:.4g} (" in markdown
    assert f"{median:.4g} (" in latex
    assert r"algorithm & case & wide\_30\% \\" in latex
    assert "own_code:Flip" in markdown
    assert f"pandas {pd.__version__}" in markdown
    assert json.loads((out / "study.json").read_text())["versions"]["pandas"] == pd.__version__
    for name in ("convergence", "boxes", "attainment", "targets", "critical_difference"):
        assert imread(out / f"{name}.png").std() > 0
        assert f"({name}.png)" in markdown
        pdf = (out / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF")
        assert b"/Type3" not in pdf


def test_the_plots_show_the_medians(finished):
    study = finished[2]
    medians = study.runs.query("case == 'wide_30%'").groupby("algorithm")["area_gap"].median()
    ax = study.plot_convergence("wide_30%", ax=Figure().subplots())
    assert {line.get_label(): line.get_ydata()[-1] for line in ax.lines} == pytest.approx(medians.to_dict())
    ax = study.plot_boxes("wide_30%", indicator="membership", ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["hybrid", "Steady", "flip"]
    with pytest.raises(gp.InputError, match="choose one of case, wide_30%"):
        study.plot_boxes()


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_study_resumes_to_the_same_rows_on_other_workers(finished, tmp_path, capsys):
    path, undisturbed, _ = finished
    arguments = ["compare", str(path), "--out", str(tmp_path)]
    process = psutil.Popen([sys.executable, "-m", "gasrp_pymoo", *arguments, "--workers", "2"], stderr=subprocess.PIPE)
    try:
        wait_until(lambda: (tmp_path / "runs.csv").exists() or process.poll() is not None)
        workers = process.children(recursive=True)
    finally:
        process.kill()
    process.communicate()  # ends only once every worker has let go of the pipe
    wait_until(lambda: not any(map(alive, workers)))
    assert len(workers) >= 2
    assert 0 < len(rows_without_seconds(tmp_path)) < 12
    kept = {file: file.read_bytes() for file in (tmp_path / "runs").glob("case*")}
    draft = tmp_path / "runs" / ".case2-algorithm3-seed2.json.1f2e3d4c.tmp"
    draft.write_text('{"versions": {')

    with pytest.raises(SystemExit) as ended:
        main([*arguments, "--workers", "1"])
    assert ended.value.code == 0
    assert "12 of 12 finished" in capsys.readouterr().out
    assert rows_without_seconds(tmp_path) == rows_without_seconds(undisturbed)
    for name in ("convergence.csv", "ranks.csv", "pairwise.csv"):
        assert (tmp_path / name).read_bytes() == (undisturbed / name).read_bytes()
    assert all(file.read_bytes() == content for file, content in kept.items())
    assert not draft.exists()


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("study.toml", ("130", "131"), "its budget is 130 evaluations, not 131"),
        ("study.toml", ("seeds = 2", "seeds = [2, 3]"), r"seeds = \[1, 2\], not \[2, 3\]"),
        ("study.toml", ("compiled", "cvxopt"), "tracer"),
        ("study.toml", ('"hybrid"', '"paper"'), "its algorithms are"),
        ("study.toml", ("flips = 2", "flips = 3"), "code of 'flip'"),
        ("study.toml", ("max_assets = 4", "max_assets = 5"), "of 'wide_30%'"),
        ("case.toml", ("max_assets = 6", "max_assets = 5"), "of 'case'"),
        ("covariance.csv", ("19.94", "19.95"), "of 'case'"),
        ("own_helper.py", (OWN_HELPER, OWN_HELPER.replace("<", "<=")), "code of 'Steady'"),
    ],
)
def test_a_folder_that_holds_a_different_study_is_refused(finished, tmp_path, file, change, message):
    out, path = finished[1], write_study(tmp_path, STUDY)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(*change))
    before = (out / "runs.csv").read_bytes()
    with pytest.raises(gp.InputError, match=f"holds a different study: .*{message}"):
        gp.compare(path, out=out)
    assert (out / "runs.csv").read_bytes() == before


def test_somebody_elses_files_are_not_overwritten(finished, tmp_path):
    for name in ("runs.csv", "boxes.png"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(gp.InputError, match=r"runs\.csv is not this study's.*boxes\.png is not.*another folder"):
        gp.compare(finished[0], out=tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"] * 2


def test_a_damaged_record_counts_as_not_run(finished, tmp_path):
    out = shutil.copytree(finished[1], tmp_path / "out")
    (out / "runs" / "case1-algorithm2-seed1.json").write_text('{"evaluations": 1')
    with pytest.warns(gp.InputWarning, match="not yet made"):
        assert len(load_study(out).runs) == 11


def test_runs_that_fail_or_crash_are_recorded_and_the_rest_go_on():
    class Unlucky(NSGA2):
        def _advance(self, infills=None, **kwargs):
            if self.seed == 2:
                raise ZeroDivisionError("unlucky")
            if self.seed == 3:
                os._exit(1)
            super()._advance(infills, **kwargs)

    algorithms = {"unlucky": Unlucky(8, **composition_operators())}
    algorithms["gentle"] = {"algorithm": "paper", "mutation": CompositionMutation(prob=0.1)}
    with pytest.warns(gp.InputWarning, match="2 of 6 runs failed"):
        study = gp.compare([gp.random_case(12).model], algorithms, seeds=3, evaluations=30)
    assert study.runs["algorithm"].tolist() == ["unlucky", "gentle", "gentle", "gentle"]
    assert "membership" not in study.runs
    raised, crashed = study.failures.itertuples()
    assert (raised.seed, raised.error) == (2, "ZeroDivisionError: unlucky")
    assert "_advance" in raised.traceback
    assert (crashed.seed, "died" in crashed.error) == (3, True)


def test_the_command_reports_failed_runs_and_retries_them(tmp_path, capsys, monkeypatch):
    stated = 'cases = [{ random = { assets = 6 } }]\nalgorithms = ["fussy:Fussy"]\nseeds = 1\nevaluations = 9'
    arguments = ["compare", str(write_study(tmp_path, stated)), "--out", str(tmp_path / "out")]
    (tmp_path / "fussy.py").write_text(
        "import os\nfrom own_code import NSGA2\nclass Fussy(NSGA2):\n"
        "    def _setup(self, problem, **kwargs): os.environ['FUSSY_LICENCE']\n"
    )
    with pytest.raises(SystemExit) as ended:
        main(arguments)
    assert ended.value.code == 1
    assert "KeyError: 'FUSSY_LICENCE'" in capsys.readouterr().err
    assert pd.read_csv(tmp_path / "out" / "failures.csv")["algorithm"].tolist() == ["Fussy"]
    monkeypatch.setenv("FUSSY_LICENCE", "granted")
    study = gp.compare(arguments[1], out=tmp_path / "out")
    assert (len(study.runs), len(study.failures)) == (1, 0)


def test_a_certified_frontier_serves_as_the_reference(tmp_path):
    model = gp.random_case(12, max_assets=3).model
    poor = gp.efficient_frontier(model, algorithm="paper", evaluations=3, tracer="compiled")
    proved = gp.certify(model, poor, time_limit=600)
    write_atomically(tmp_path / "proof" / "result.json", result_json(gp.Result(proved)))
    references = {"folder": tmp_path / "proof", "file": tmp_path / "proof" / "result.json", "own": proved, "poor": poor}
    cases = {name: {"case": model, "reference": reference} for name, reference in references.items()}
    with pytest.warns(gp.InputWarning, match="beats the reference of poor"):
        study = gp.compare(cases | {"pooled": model}, ["paper"], seeds=1, evaluations=20)
    gaps = study.runs.set_index("case")["area_gap"]
    assert gaps["folder"] == gaps["file"] == gaps["own"] > gaps["pooled"] == 0 > gaps["poor"]
    assert study._scored.settings.cases[0].certificate == "proved optimal on the whole range"
