import os
import signal

import costly
import numpy as np
import pytest
from samples import problem
from serving import until

import fracheat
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
    return Task("picture", problem(**changes), {"compare": False}, seconds)


def finish(scheduler, owner, task):
    (job,) = scheduler.want(owner, [task])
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
