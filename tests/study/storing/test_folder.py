import json
import shutil

import pytest
from filelock import FileLock, SoftFileLock

import gasrp_pymoo as gp
from gasrp_pymoo.io.result_file import result_json
from gasrp_pymoo.study import load_study
from gasrp_pymoo.study.storing.folder import check_folder, locked, read_records, read_settings
from tests.study.samples import STUDY, write_study

RECORD = "runs/case1-algorithm1-seed1.json"


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished[1], tmp_path / "out")


def test_a_folder_is_locked_while_its_study_runs(finished, out):
    seen = []

    def second_command(stage, fraction):
        if stage == "Summarising":
            with pytest.raises(gp.InputError, match="Another command is running a study"):
                gp.compare(finished[0], out=out)
            seen.append(len(load_study(out).runs))

    gp.compare(finished[0], out=out, progress=second_command)
    assert seen == [12]
    with locked(out) as settings:
        assert settings.seeds == [1, 2]


def test_files_of_the_user_in_a_studys_folder_are_all_named_before_any_run(finished, out):
    names = [path.name for path in out.iterdir() if path.suffix in (".csv", ".md", ".tex")] + [".lock"]
    for name in names:
        (out / name).write_text("mine")
    (out / RECORD).unlink()
    with pytest.raises(gp.InputError) as refusal:
        gp.compare(finished[0], out=out)
    assert all(f"{name} is not this study's" in str(refusal.value) for name in names)
    assert {(out / name).read_text() for name in names} == {"mine"}
    assert not (out / RECORD).exists()


def test_the_study_file_a_table_and_a_reference_are_inputs(tmp_path):
    path = write_study(tmp_path, STUDY.replace('"case.toml"', '{ case = "case.toml", reference = "." }'))
    frontier = gp.efficient_frontier(gp.load_case(tmp_path / "case.toml").model, tracer="compiled", evaluations=40)
    (tmp_path / "result.json").write_text(result_json(gp.Result(frontier)))
    for name, target in {"runs.csv": "study.toml", "ranks.csv": "assets.csv", "study.json": "result.json"}.items():
        (tmp_path / name).hardlink_to(tmp_path / target)
    with pytest.raises(gp.InputError) as refusal:
        gp.compare(path, out=tmp_path)
    assert str(refusal.value).count("is an input") == 3


def test_a_file_that_is_no_record_is_not_lost(out):
    (out / RECORD).write_text("mine")
    with pytest.warns(gp.InputWarning, match="cannot be read"):
        read_records(out, read_settings(out), set_aside=True)
    assert [file.read_text() for file in out.glob("runs/*.other-*")] == ["mine"]


def test_a_soft_lock_is_not_in_the_way_of_its_own_study(out):
    (out / ".lock").unlink(missing_ok=True)
    with SoftFileLock(out / ".lock", timeout=0):
        check_folder(out, ())


def test_a_file_system_without_locks_gets_a_warning(out, monkeypatch):
    def no_locks(self):
        raise OSError("No locks available")

    monkeypatch.setattr(FileLock, "acquire", no_locks)
    with pytest.warns(gp.InputWarning, match="Cannot lock"), locked(out) as settings:
        assert settings is not None


@pytest.mark.parametrize("field", ["case", "algorithm", "seed", "budget", None])
def test_the_record_of_another_run_is_not_counted_and_not_lost(out, field):
    record = json.loads((out / RECORD).read_text())
    record["run"] = record["run"] | {field: "9"} if field else None
    (out / RECORD).write_text(json.dumps(record))
    with pytest.warns(gp.InputWarning, match="record of another study"):
        assert len(read_records(out, read_settings(out), set_aside=True)) == 11
    assert [json.loads(file.read_text()) for file in out.glob("runs/*.other-*")] == [record]


def test_a_runs_name_does_not_depend_on_the_other_runs(finished):
    settings = read_settings(finished[1])
    names = {settings.run_name(key) for key in settings.run_keys()}
    part = settings.model_copy(
        update={"seeds": [2], "cases": settings.cases[1:], "algorithms": settings.algorithms[2:]}
    )
    assert len(names) == 12
    assert part.run_name(*part.run_keys()) in names
