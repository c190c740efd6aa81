"""A real Dask cluster on loopback. Its workers are processes that cannot import the study's own modules."""

import subprocess
import sys

import pytest
from pymoo.parallelization import DaskParallelization

import gasrp_pymoo as gp
from gasrp_pymoo.pools import cluster as on_cluster
from gasrp_pymoo.study import load_study
from tests.study.samples import rows_without_seconds, write_study

distributed = pytest.importorskip("distributed")

LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client, and the two worker processes by their names."""
    home, private = tmp_path_factory.mktemp("cluster"), f"{LOOPBACK}:0"
    with (
        distributed.LocalCluster(
            n_workers=0, host=LOOPBACK, dashboard_address=private, scheduler_kwargs={"dashboard": False}
        ) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address, "--nthreads", "1"]
        command += ["--host", LOOPBACK, "--no-nanny", "--no-dashboard", "--dashboard-address", private]
        command += ["--local-directory", str(home)]
        workers = {name: subprocess.Popen([*command, "--name", name], cwd=home) for name in ("first", "second")}
        try:
            client.wait_for_workers(2, timeout=300)
            yield client, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


def test_a_study_survives_the_death_of_a_worker(cluster, finished, tmp_path):
    client, workers = cluster
    path, killed = write_study(tmp_path), []

    def sabotage(stage, fraction):
        if stage == "Running" and not fraction:
            for file in tmp_path.glob("*.*"):
                file.unlink()
        if fraction and not killed:
            address = max(running := client.processing(), key=lambda each: len(running[each]))
            workers[client.scheduler_info()["workers"][address]["name"]].kill()
            killed.extend(running[address])

    study = gp.compare(path, out=tmp_path / "out", scheduler=client.scheduler.address, progress=sabotage)
    assert killed
    assert study.failures.empty
    assert rows_without_seconds(tmp_path / "out") == rows_without_seconds(finished[1])


def test_step_2_takes_a_dask_runner(cluster):
    client, case = cluster[0], gp.demo_case()
    problem = case.model, case.goal, case.preferences
    local = gp.solve(*problem, tracer="compiled")
    with distributed.get_task_stream(client) as stream:
        remote = gp.solve(*problem, tracer="compiled", runner=DaskParallelization(client))
    assert remote.portfolios == local.portfolios
    assert sum("best_weights" in task["key"] for task in stream.data) >= len(local.portfolios) > 1


def test_the_death_of_the_last_worker_is_told_and_ends_the_study(cluster, tmp_path, caplog, monkeypatch):
    """The last test to use the cluster, as it leaves no worker."""
    client, workers = cluster
    monkeypatch.setattr(on_cluster, "PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr(on_cluster, "FETCH_SECONDS", 1)

    def kill_all(stage, fraction):
        for worker in workers.values() if fraction else ():
            worker.kill()

    path, address = write_study(tmp_path), client.scheduler.address
    with pytest.raises(gp.InputError, match="Every Dask worker has died, and no new one"):
        gp.compare(path, out=tmp_path / "out", scheduler=address, progress=kill_all)
    assert caplog.text.count("Every Dask worker has died. Waiting") == 1
    assert 0 < len(load_study(tmp_path / "out").runs) < 12


def test_an_address_that_is_none_is_refused(finished):
    with pytest.raises(gp.InputError, match="Cannot reach a Dask scheduler"):
        gp.compare(finished[0], scheduler=f"nonsense://{LOOPBACK}")
