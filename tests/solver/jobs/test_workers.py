import os
import signal
import subprocess
import sys
import time

import costly
import numpy as np
import psutil
import pytest
from samples import problem
from serving import until

import fracheat
from fracheat.solver.analysis.picture import picture as solve_picture
from fracheat.solver.jobs import watchdog
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.task import Task
from fracheat.solver.jobs.workers import LocalWorker

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")]


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    cache = ResultCache(tmp_path_factory.mktemp("results"), 10**8)
    scheduler = Scheduler([LocalWorker("solver")], [LocalWorker("solver", memory_mb=400)], cache, 1)
    yield scheduler
    scheduler.close()


def picture(seconds=0.0, **changes):
    return Task.of(solve_picture, problem(**changes), {"compare": False}, seconds)


def finish(scheduler, requester, task):
    (job,) = scheduler.want(requester, [task])
    until(lambda: job.finished)
    return job


def test_a_worker_gives_the_solvers_result_or_its_complaint(scheduler):
    assert np.array_equal(finish(scheduler, "ann", picture()).result.u, fracheat.solve(problem()).u.astype(np.float32))
    assert finish(scheduler, "ann", picture(diffusivity="x")).failure.key == "diffusivity"
    assert "No result" in finish(scheduler, "ann", picture(diffusivity="1e308")).failure.cause


def test_cancelling_keeps_the_worker_warm(scheduler):
    (job,) = scheduler.want("ann", [picture(100, tau=2**-20)])
    until(lambda: job.progress > 0)
    pid = scheduler.workers[1].pid
    assert finish(scheduler, "ann", picture(100, alpha=0.31)).result is not None
    assert scheduler.workers[1].pid == pid


def test_a_killed_idle_worker_is_replaced(scheduler):
    worker = scheduler.workers[0]
    until(lambda: scheduler.ready)
    pid = worker.pid
    os.kill(pid, signal.SIGKILL)
    until(lambda: worker.pid != pid)
    assert finish(scheduler, "ann", picture(alpha=0.32)).result is not None


@pytest.mark.parametrize("kills", [1, 2])
def test_a_killed_busy_workers_job_is_tried_once_more(scheduler, kills):
    (job,) = scheduler.want("ann", [picture(100, tau=2**-15, alpha=0.4 + kills / 10)])
    for attempt in range(kills):
        until(lambda attempt=attempt: job.attempts == attempt and job.started and job.progress > 0)
        os.kill(scheduler.workers[1].pid, signal.SIGKILL)
    assert finish(scheduler, "bob", picture(alpha=0.33 + kills / 10)).result is not None
    until(lambda: job.finished)
    assert job.result is not None if kills == 1 else "failed twice" in job.failure.cause


def test_a_stopped_worker_is_reported_and_replaced_and_the_result_is_the_same(scheduler, monkeypatch, caplog):
    monkeypatch.setattr(watchdog, "_LOOK_EVERY", 0.05)
    changes = {"tau": 2**-14, "alpha": 0.71}
    (job,) = scheduler.want("ann", [picture(100, **changes)])
    until(lambda: job.started and job.progress > 0)
    pids = [worker.pid for worker in scheduler.workers]
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    until(lambda: not scheduler.ready and "2 workers do not respond" in "".join(scheduler.concerns))
    until(lambda: job.finished)
    assert np.array_equal(job.result.u[-1], fracheat.solve(problem(**changes), frames=2).u[-1].astype(np.float32))
    assert all(f"worker {pid} is hung" in caplog.text for pid in pids) and scheduler.concerns == []


def test_time_without_a_core_is_not_run_time(scheduler):
    (job,) = scheduler.want("ann", [picture(100, tau=2**-20, alpha=0.72)])
    until(lambda: job.progress > 0)
    worker, before = psutil.Process(scheduler.workers[1].pid), job.ran
    worker.suspend()
    time.sleep(1.5)
    ran = job.ran - before
    worker.resume()
    scheduler.want("ann", [])
    assert ran < 0.75


@pytest.mark.parametrize(
    ("program", "owes_reply", "is_hung"),
    [
        ("import time; time.sleep(60)", True, True),
        ("import time; time.sleep(60)", False, False),
        ("import os; os.nice(19)\nwhile True: pass", True, False),
        ("import subprocess; subprocess.run(['timeout', '5', 'sh', '-c', 'while :; do :; done'])", True, False),
    ],
    ids=["blocked", "idle", "slow", "waiting for its child"],
)
def test_only_a_process_that_owes_a_reply_and_does_nothing_is_hung(program, owes_reply, is_hung, monkeypatch):
    monkeypatch.setattr(watchdog, "_LOOK_EVERY", 0.01)
    with subprocess.Popen([sys.executable, "-S", "-c", program]) as process:
        guard = watchdog.Watchdog(process)
        guard.owes_reply = owes_reply
        until(lambda: process.poll()) if is_hung else time.sleep(0.7)
        for child in [] if is_hung else psutil.Process(process.pid).children():
            child.terminate()
        process.kill()
    assert guard.has_killed == is_hung


def test_ctrl_c_does_not_reach_a_worker_even_while_it_imports(scheduler, capfd):
    worker = scheduler.workers[0]
    until(worker.is_alive)
    pid = worker.pid
    os.kill(pid, signal.SIGKILL)
    pid = until(lambda: worker.pid != pid and worker.pid)
    time.sleep(0.2)
    os.kill(pid, signal.SIGINT)
    assert finish(scheduler, "ann", picture(alpha=0.73)).result is not None
    assert worker.pid == pid and "Traceback" not in capfd.readouterr().err


def test_a_job_is_stopped_at_its_memory_whatever_the_forecast(scheduler):
    job = finish(scheduler, "ann", picture(100, dim=2, h=1 / 32, initial=costly.nested_maxima()["initial"]))
    assert "limit of 400 MB of memory. Raise h" in job.failure.cause
    assert finish(scheduler, "ann", picture(100, alpha=0.35)).result is not None


def test_set_up_can_be_cancelled_and_keeps_the_worker_warm(scheduler):
    assert finish(scheduler, "ann", picture(100, alpha=0.36)).result is not None
    pid = scheduler.workers[1].pid
    (job,) = scheduler.want("ann", [picture(100, dim=2, h=1 / 64, initial=costly.slow_data()["initial"])])
    until(lambda: job.ran > 0.3)
    assert finish(scheduler, "ann", picture(100, alpha=0.37)).result is not None
    assert not job.finished and scheduler.workers[1].pid == pid
