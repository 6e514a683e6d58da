"""The queue's rules, with workers that finish when they are told to. Real ones are in test_workers.py."""

import json
import time

import pytest
from samples import problem
from serving import until

from fracheat.solver.jobs import scheduler as scheduler_module
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.results import encode
from fracheat.solver.jobs.scheduler import Busy, Scheduler
from fracheat.solver.jobs.task import Task


class Puppet:
    def __init__(self):
        self.begun, self.cancelled, self.released = [], [], set()

    def start(self):
        pass

    stop = start

    def is_alive(self):
        return True

    has_room = is_alive

    def run(self, message, threads, watch):
        name = json.loads(message)[2]["name"]
        self.begun.append(name)
        while name not in self.released:
            if not watch(0.5):
                self.cancelled.append(name)
                return None
            time.sleep(0.005)
        return encode(name)


def task(name, seconds=100):
    return Task("picture", problem(), {"name": name}, seconds)


@pytest.fixture
def make(tmp_path):
    made = []

    def make(**options):
        quick, slow = Puppet(), Puppet()
        made.append(Scheduler([quick], [slow], ResultCache(tmp_path / "results", 10**7), 2, **options))
        return made[-1], quick, slow

    yield make
    for scheduler in made:
        scheduler.close()


def test_a_new_request_supersedes_the_old_and_a_late_one_does_not(make):
    scheduler, _, slow = make()
    scheduler.want("ann", [task("old")], 1)
    until(lambda: slow.begun)
    (job,) = scheduler.want("ann", [task("new")], 3)
    assert scheduler.want("ann", [task("late")], 2) is None
    slow.released.add("new")
    until(lambda: job.finished)
    assert (slow.begun, slow.cancelled, job.result) == (["old", "new"], ["old"], "new")


def test_equal_requests_share_a_job_that_outlives_one_cancel(make):
    scheduler, _, slow = make()
    scheduler.want("ann", [task("same")])
    until(lambda: slow.begun)
    (job,) = scheduler.want("bob", [task("same")])
    scheduler.want("ann", [])
    time.sleep(0.05)
    slow.released.add("same")
    until(lambda: job.finished)
    assert (slow.begun, slow.cancelled, job.result) == (["same"], [], "same")


def test_a_result_is_computed_once_across_restarts(make):
    scheduler, _, slow = make()
    slow.released.add("kept")
    (job,) = scheduler.want("ann", [task("kept")])
    until(lambda: job.finished)
    scheduler.close()
    scheduler, _, slow = make()
    assert scheduler.want("bob", [task("kept")])[0].result == "kept" and slow.begun == []


def test_quick_jobs_pass_long_ones_and_owners_take_turns(make):
    scheduler, quick, slow = make()
    study = scheduler.want("ann", [task(f"ann {n}") for n in range(3)])
    until(lambda: slow.begun)
    (waiting,) = scheduler.want("bob", [task("bob")])
    assert [scheduler.place(job) for job in (study[0], waiting, study[1])] == [0, 1, 2]
    quick.released.add("slider")
    (slider,) = scheduler.want("cat", [task("slider", 0.1)])
    until(lambda: slider.finished)
    slow.released |= {"ann 0", "ann 1", "ann 2", "bob"}
    until(lambda: study[-1].finished)
    assert slow.begun == ["ann 0", "bob", "ann 1", "ann 2"]


def test_a_job_that_only_looked_quick_moves_to_the_slow_lane(make, monkeypatch):
    monkeypatch.setattr(scheduler_module, "_QUICK_LANE_PATIENCE", 0.05)
    scheduler, quick, slow = make()
    slow.released.add("hard")
    (job,) = scheduler.want("ann", [task("hard", 0.1)])
    until(lambda: job.finished)
    assert (quick.cancelled, job.result) == (["hard"], "hard")


def test_a_silent_owners_job_ends(make):
    scheduler, _, slow = make(lease=0.3)
    scheduler.want("ann", [task("orphan")])
    assert until(lambda: slow.cancelled) == ["orphan"]


def test_the_time_limit(make):
    (job,) = make(time_limit=0.1)[0].want("ann", [task("endless")])
    assert "limit of 0.1 s" in until(lambda: job.failure).cause


def test_the_queue_is_bounded(make):
    scheduler, *_ = make(capacity=2)
    scheduler.want("ann", [task("a"), task("b")])
    with pytest.raises(Busy):
        scheduler.want("bob", [task("c")])
    assert len(scheduler.want("bob", [task("a")])) == 1
