"""A real Dask scheduler and two worker processes, on loopback."""

import os
import subprocess
import sys
import time
from types import SimpleNamespace

import costly
import numpy as np
import psutil
import pytest
from distributed import Client
from samples import ROOT, problem, sine_rod
from serving import Server, Tab, fetch, free_port, until

from fracheat import Problem, solve
from fracheat.__main__ import main
from fracheat.layouts.form import form_of
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.solver.analysis.error_curve import error_curve
from fracheat.solver.analysis.picture import picture
from fracheat.solver.jobs.batch import curve_task, run_all
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.solution.choice import estimate_error

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    environment = os.environ | {"FRACHEAT_CACHE_DIR": str(folder / "unused"), "DASK_TEMPORARY_DIRECTORY": str(folder)}

    def dask(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        return subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)

    address = f"tcp://127.0.0.1:{port}"
    scheduler = dask("scheduler", "--port", str(port))
    workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    with Client(address, timeout=60, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
    yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)
    for process in (*workers, scheduler):
        process.kill()
        process.wait()
    assert not (folder / "unused").exists()


@pytest.fixture(scope="module")
def server(cluster, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), scheduler=cluster.address) as server:
        yield server


def is_idle(cluster):
    solvers = [child for worker in cluster.workers for child in psutil.Process(worker.pid).children()]
    return sum(solver.cpu_percent(0.3) for solver in solvers) < 10


def test_the_dashboard_gets_results_progress_and_cancel(cluster, server):
    tab = Tab(server.url)
    assert tab.settle(form_of(problem()))["state"] == "done" and server.children("solver") == []
    assert tab.settle(form_of(problem(diffusivity="x")))["key"] == "diffusivity"
    long = form_of(problem(tau=2**-18, h=2**-7))
    until(lambda: tab.ask(long, confirmed=True).get("progress"))
    tab.ask(long, cancelled=True)
    until(lambda: is_idle(cluster), 20)


def test_the_limit_of_memory_holds_in_set_up(cluster, tmp_path):
    """It has a server of its own, since a short limit of time would race it."""
    with Server(tmp_path, scheduler=cluster.address, max_memory_mb=200) as server:
        assert "limit of 200 MB of memory" in Tab(server.url).settle(costly.nested_maxima() | {"tau": "1"})["status"]


def test_the_limit_of_time_holds_in_set_up_and_waiting_is_not_counted(cluster, tmp_path):
    with Server(tmp_path, scheduler=cluster.address, max_seconds=2, max_memory_mb=200) as server:
        tab = Tab(server.url)
        assert "limit of 2 s" in tab.settle(costly.slow_data() | {"h": "1/32", "tau": "1"})["status"]
        until(lambda: is_idle(cluster), 20)
        with Client(cluster.address, set_as_default=False) as client:
            others = client.map(time.sleep, [4, 4], pure=False)
            until(lambda: all(client.processing().values()))
            reply = tab.settle(form_of(problem(alpha=0.23)), passing=["working"])
            assert reply["state"] == "refining", reply.get("status")
            client.gather(others)
        assert until(lambda: costly.download(server.url, costly.LINE, "file"))[0] > 8 * 65 * 33


def test_a_walled_nonlinear_job_equals_the_local_one(cluster):
    walls = {"left": {"value": {"t": [0, 1], "value": [0, 4]}}, "right": {"flux": "-k*u^2"}, "all": "sealed"}
    task = sine_rod(domain=[[0, 1], [2, 2.7]], walls=walls, diffusivity="exp(k*u)", parameters={"k": 2}, h=1 / 4)
    jobs = [Task.of(picture, task, {"compare": True}), Task.of(estimate_error, task)]
    shown, budget = run_all(jobs, Settings(scheduler=cluster.address), lambda *_: None)
    assert shown.u[-1] == pytest.approx(solve(task).u[-1], abs=1e-6) and shown.window == ((0, 1), (2, 2.7))
    assert budget.max == pytest.approx(estimate_error(task).max)


def test_the_dashboard_fits_on_it(server):
    example = FIT_EXAMPLES["cement-a"]
    form = form_of(Problem.from_dict(example.problem))
    tab = Tab(server.url)
    assert tab.settle(form, view="fit", options=example.options | {"from": form})["state"] == "done"
    found = tab.parts["fit-result"]["scripts"]["fit"]["run"]["adopted"]
    assert float(found["alpha"]) == pytest.approx(0.801, abs=0.002) and server.children("solver") == []


def test_a_study_survives_a_lost_worker_and_equals_the_local_one(cluster):
    problems = [problem(alpha=alpha, tau=2**-14) for alpha in np.linspace(0.2, 0.9, 8)]

    def kill_one_midway(done, total):
        if 0 < done < total:
            cluster.workers[0].kill()

    results = run_all(
        [curve_task(task, "tau", False) for task in problems], Settings(scheduler=cluster.address), kill_one_midway
    )
    assert cluster.workers[0].wait(10) is not None
    for task, result in zip(problems, results, strict=True):
        assert np.array_equal(result.difference, error_curve(task, "tau", False, lambda *_: None).difference)


def test_a_lost_scheduler_is_named(cluster, server, monkeypatch, capsys):
    cluster.scheduler.kill()
    until(lambda: b"cannot be reached" in fetch(server.origin + "/healthz")[1], 60)
    assert fetch(server.origin + "/healthz")[0] == 503
    assert f"{cluster.address} cannot be reached" in Tab(server.url).ask(form_of(problem(alpha=0.21)))["status"]
    monkeypatch.setenv("FRACHEAT_SCHEDULER", cluster.address)
    assert main(["study", str(ROOT / "examples" / "manufactured.toml")]) == 1
    assert f"{cluster.address} cannot be reached" in capsys.readouterr().err
