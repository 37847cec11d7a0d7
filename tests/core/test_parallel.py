import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest
import scipy.sparse as sp

import boxhull as bh
from boxhull.core.control import Control, Stop
from boxhull.core.parallel import WorkerPool
from boxhull.options import Options
from boxhull.synthetic import make
from tests.command import run
from tests.oracle import assert_within_gap
from tests.problems import dense_problem


class Counting(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *arguments):
        self.tasks += 1
        return super().submit(*arguments)


def several_components():
    blocks = [make("band", 60, 22, "none", seed) for seed in range(3)]
    return bh.Problem(sp.block_diag([q for q, _ in blocks]), np.concatenate([c for _, c in blocks]))


WORK = {
    "subtrees": (lambda: dense_problem(90, 3), {}),
    "components": (several_components, {}),
    "cases": (lambda: bh.Problem(*make("band", 26, 20, "none")), {"method": "elimination", "memory_limit": 5e5}),
    "contraction": (lambda: bh.Problem(*make("band", 32, 31, "none")), {"method": "elimination"}),
}


@pytest.mark.parametrize("work", WORK)
def test_an_executor_gets_the_work_and_changes_no_answer(work):
    problem, options = WORK[work][0](), WORK[work][1]
    optimum = bh.solve(problem, gap=1e-8, threads=1).objective
    with Counting(2) as executor:
        assert_within_gap(problem, bh.solve(problem, executor=executor, **options), optimum, 1e-4)
    assert executor.tasks > 1
    assert_within_gap(problem, bh.solve(problem, threads=3, **options), optimum, 1e-4)


def test_processes_serve_and_a_dead_pool_is_survived(caplog):
    problem = dense_problem(90, 3)
    optimum = bh.solve(problem, gap=1e-8).objective
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert_within_gap(problem, bh.solve(problem, executor=executor), optimum, 1e-4)
        assert "worker failed" not in caplog.text
        assert executor.submit(os._exit, 1).exception()
        assert_within_gap(problem, bh.solve(problem, executor=executor), optimum, 1e-4)
    assert "worker failed" in caplog.text


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_the_command_reaches_a_scheduler(cluster, tmp_path):
    bh.write(dense_problem(90, 3), tmp_path / "a.lp")
    code, out, _ = run("solve", tmp_path / "a.lp", "--scheduler", cluster.scheduler.address)
    assert code == 0 and "optimal" in out
    assert sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_killing_a_dask_worker_changes_no_answer(cluster, monkeypatch):
    monkeypatch.setattr("boxhull.core.control.REPORT_EVERY", 0)
    problem, workers, killed = dense_problem(90, 3), cluster.run(os.getpid), []

    def kill(progress):
        busy = [address for address, tasks in cluster.processing().items() if tasks] if not killed else []
        if busy:
            os.kill(workers[busy[0]], signal.SIGKILL)
            killed.append(busy[0])

    result = bh.solve(problem, executor=cluster.get_executor(), callback=kill)
    assert killed
    assert_within_gap(problem, result, bh.solve(problem, gap=1e-8).objective, 1e-4)


def test_a_closed_client_changes_no_answer(cluster, caplog):
    cluster.close()
    assert bh.solve(dense_problem(90, 3), executor=cluster).status == "optimal"
    assert "worker failed" in caplog.text


def test_a_dask_client_serves_as_an_executor(cluster, caplog):
    problem = dense_problem(90, 3)
    assert_within_gap(problem, bh.solve(problem, executor=cluster), bh.solve(problem, gap=1e-8).objective, 1e-4)
    assert sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    assert "worker failed" not in caplog.text


def work_until_stopped(folder, control):
    (folder / "started").touch()
    try:
        while True:
            control.check("work")
            time.sleep(0.01)
    except Stop as stop:
        (folder / stop.status.value).touch()


def wait_for(folder, *names):
    while not (found := [name for name in names if (folder / name).exists()]):
        time.sleep(0.01)
    return found


@pytest.mark.parametrize("kind", ["threads", "processes", "dask"])
def test_ctrl_c_stops_the_tasks_that_are_running(kind, tmp_path, request):
    makers = {
        "threads": lambda: ThreadPoolExecutor(1),
        "processes": lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
        "dask": lambda: nullcontext(request.getfixturevalue("cluster")),
    }
    with makers[kind]() as executor:
        control = Control(Options(executor=executor, time_limit=100))
        with pytest.raises(KeyboardInterrupt), WorkerPool(work_until_stopped, control) as pool:
            pool.submit(0, tmp_path)
            wait_for(tmp_path, "started")
            raise KeyboardInterrupt
        assert wait_for(tmp_path, "interrupted", "time_limit") == ["interrupted"]


def test_dask_takes_the_cases_of_a_contraction(cluster, caplog):
    problem = WORK["contraction"][0]()
    with pytest.importorskip("distributed").get_task_stream(cluster) as stream:
        result = bh.solve(problem, "elimination", executor=cluster)
    assert_within_gap(problem, result, bh.solve(problem, "branch", gap=1e-8, threads=1).objective, 1e-4)
    assert len(stream.data) > 1 and "worker failed" not in caplog.text
