"""Against a real scheduler and two worker processes, all on loopback."""

import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from example_jobs import Counted, logged, process_id, runs, wait_until

import mortlab
from mortlab.compute.jobs import run_jobs


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **options
    ) as started:
        yield started


def on(cluster, work):
    """The work's result on the cluster, and how many tasks the scheduler saw."""
    before = cluster.scheduler.n_tasks
    with mortlab.running(scheduler=cluster.scheduler_address):
        return work(), cluster.scheduler.n_tasks - before


def test_members_and_folds_equal_the_local_ones(cluster, demo):
    panel = demo.select(countries="SIM_A", ages=(60, 69), years=(1990, 2000))
    model = mortlab.model(
        "ffnn", members=2, epochs=2, layers=1, width=4, batch_size=32, grid={"epochs": [1, 2]}
    )
    remote, tasks = on(cluster, lambda: model.fit(panel).forecast(3).to_frame())
    assert tasks >= 2 + 2 * 3
    pd.testing.assert_frame_equal(remote, model.fit(panel).forecast(3).to_frame(), check_exact=True)


def test_bootstraps_and_backtest_origins_equal_the_local_ones(cluster, demo):
    panel = demo.select(countries="SIM_A", ages=(60, 79), years=(1980, 2010))
    for work in (
        lambda: mortlab.model("lc", bootstrap=20).fit(panel).forecast(3).to_frame(),
        lambda: mortlab.backtest(panel, ["lc", "naive"], [2000, 2005], 5),
    ):
        remote, tasks = on(cluster, work)
        assert tasks >= 2
        np.testing.assert_allclose(remote.select_dtypes("number"), work().select_dtypes("number"), rtol=1e-9)


def test_data_reaches_each_worker_once(cluster, tmp_path):
    outcomes, _ = on(cluster, lambda: run_jobs(process_id, Counted(tmp_path), range(20), label="test"))
    workers = {outcome.value for outcome in outcomes}
    assert len(workers) == 2
    assert sorted(process for _, process in runs(tmp_path) if process != os.getpid()) == sorted(workers)


def test_a_killed_worker_costs_only_its_own_job(cluster, tmp_path):
    def work():
        with mortlab.running(cache=tmp_path):
            return run_jobs(logged, str(tmp_path), range(6), label="test")

    (tmp_path / "hold-5").touch()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(on, cluster, work)
        wait_until(lambda: runs(tmp_path, 5) and len(list(tmp_path.glob("jobs/[!.]*"))) == 5, 60)
        os.kill(runs(tmp_path, 5)[0][1], signal.SIGKILL)
        (tmp_path / "hold-5").unlink()
        outcomes, _ = running.result(timeout=120)
    assert [outcome.value for outcome in outcomes] == [0, 1, 4, 9, 16, 25]
    assert sorted(job for job, _ in runs(tmp_path)) == [0, 1, 2, 3, 4, 5, 5]


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound, so that nobody else has the port, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with mortlab.running(scheduler=address), pytest.raises(mortlab.MortlabError, match=address):
            run_jobs(process_id, None, [0], label="test")
