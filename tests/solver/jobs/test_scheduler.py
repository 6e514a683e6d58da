"""The queue's rules, with workers that finish when they are told to. Real ones are in test_workers.py."""

import json
import threading
import time
from contextlib import nullcontext

import pytest
from samples import problem
from serving import until

from fracheat.solver.jobs import lane
from fracheat.solver.jobs import scheduler as scheduler_module
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.overload import Overload
from fracheat.solver.jobs.results import encode
from fracheat.solver.jobs.scheduler import QueueFull, Scheduler
from fracheat.solver.jobs.task import Task
from fracheat.solver.jobs.workers import Waited


class Puppet:
    def __init__(self):
        self.begun, self.cancelled, self.released, self.news = [], [], set(), 0.25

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
            if not watch(self.news):
                self.cancelled.append(name)
                return None
            time.sleep(0.005)
        return encode(name)


def echo(problem, name) -> object:
    """What a Puppet stands in for."""


def task(name, seconds=100, **more):
    return Task.of(echo, problem(), {"name": name}, seconds, **more)


@pytest.fixture
def make(tmp_path):
    made = []

    def make(slots=1, **options):
        quick, slow = Puppet(), Puppet()
        made.append(Scheduler([quick], [slow] * slots, ResultCache(tmp_path / "results", 10**7), 2, **options))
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


def test_the_time_limit(make, caplog):
    (job,) = make(time_limit=0.1)[0].want("ann", [task("endless")])
    assert "limit of 0.1 s" in until(lambda: job.failure).cause
    (record,) = until(lambda: [record for record in caplog.records if record.levelname == "WARNING"])
    assert "limit of 0.1 s" in record.message


def test_the_queue_is_bounded(make):
    scheduler, *_ = make(capacity=2)
    assert scheduler.concerns == []
    scheduler.want("ann", [task("a"), task("b")])
    assert scheduler.concerns == ["The queue is full (FRACHEAT_MAX_QUEUE)."]
    with pytest.raises(QueueFull, match="Try again"):
        scheduler.want("bob", [task("c")])
    with pytest.raises(QueueFull, match="needs 3 jobs at once, over this server's limit of 2"):
        scheduler.want("bob", [task(name) for name in "xyz"])
    assert len(scheduler.want("bob", [task("a")])) == 1


def test_waiting_is_not_run_time(make):
    scheduler, _, slow = make(time_limit=0.1)
    slow.news = Waited()
    (job,) = scheduler.want("ann", [task("queued on a cluster")])
    until(lambda: slow.begun)
    time.sleep(0.3)
    slow.released.add("queued on a cluster")
    assert until(lambda: job.finished) and job.result == "queued on a cluster"


def test_no_tab_holds_a_whole_lane_while_another_waits(make, monkeypatch):
    monkeypatch.setattr(lane, "_MOMENT", 0.05)
    scheduler, _, slow = make(slots=2)
    scheduler.want("ann", [task("run")])
    until(lambda: scheduler.find(task("run")).ran > 0.1)
    run, pin = scheduler.want("ann", [task("run"), task("pin")])
    until(lambda: pin.ran > 0.3)
    assert slow.cancelled == []  # alone, she may
    slow.released.add("estimate")
    (estimate,) = scheduler.want("bob", [task("estimate", optional=True)])
    until(lambda: estimate.finished)
    slow.released |= {"run", "pin"}
    until(lambda: run.finished and pin.finished)
    assert slow.cancelled == ["pin"] and pin.result == "pin"


def test_short_jobs_pass_long_runs_on_an_idle_quick_worker_and_yield_it_to_pictures(make, monkeypatch):
    monkeypatch.setattr(lane, "_MOMENT", 0.05)
    scheduler, quick, slow = make(slots=2)
    for name in ("ann", "bob", "cat"):
        scheduler.want(name, [task(name)])
    quick.released |= {"plane", "estimate", "solve", "slider"}
    short = scheduler.want("dan", [task("plane", 2), task("estimate", 1, optional=True), task("solve", 0, batch=True)])
    until(lambda: all(job.finished for job in short))
    (hard,) = scheduler.want("dan", [task("hard", 7)])
    until(lambda: hard.started)
    (slider,) = scheduler.want("eve", [task("slider", 0.01)])
    until(lambda: slider.finished)
    assert hard.ran < 5 and hard.started is None
    assert quick.begun == ["plane", "solve", "estimate", "hard", "slider"] and slow.cancelled == []


def test_long_jobs_take_ever_longer_turns_on_a_single_worker(make, monkeypatch):
    monkeypatch.setattr(lane, "_MOMENT", 0.01)
    monkeypatch.setattr(lane, "_FIRST_TURN", 0.1)
    scheduler, _, slow = make()
    (long,) = scheduler.want("ann", [task("long")])
    for turn, name in ((0.1, "first"), (0.4, "second")):
        until(lambda: long.started)
        began = long.started
        slow.released.add(name)
        (other,) = scheduler.want("bob", [task(name)])
        until(lambda other=other: other.finished)
        assert time.monotonic() - began > turn
    assert slow.cancelled == ["long", "long"]


def test_a_job_that_only_looked_quick_leaves_soon_if_another_waits(make, monkeypatch):
    monkeypatch.setattr(lane, "_MOMENT", 0.05)
    monkeypatch.setattr(scheduler_module, "_QUICK_LANE_PATIENCE", 1000)
    scheduler, quick, slow = make()
    scheduler.want("ann", [task("hard", 0.01)])
    until(lambda: quick.begun)
    quick.released.add("slider")
    (slider,) = scheduler.want("bob", [task("slider", 0.01)])
    until(lambda: slider.finished and slow.begun == ["hard"])


def test_a_crowd_sheds_what_is_optional_until_it_has_gone(make, monkeypatch):
    monkeypatch.setattr(lane, "_MOMENT", 1000)
    monkeypatch.setattr(scheduler_module, "_QUICK_LANE_PATIENCE", 1000)
    scheduler, quick, slow = make()
    for n in range(6):
        scheduler.want(str(n), [task(n, 0.01)])
    until(lambda: scheduler.overload.is_crowded)
    slow.released |= {"estimate", "study"}
    (estimate,), (study,) = (
        scheduler.want("ann", [task("estimate", optional=True)]),
        scheduler.want("bob", [task("study")]),
    )
    until(lambda: study.finished)
    assert slow.begun == ["study"]
    quick.released |= set(range(6))
    until(lambda: estimate.finished)


def test_a_picture_does_not_wait_because_another_tab_wanted_it_as_optional(make):
    scheduler, quick, slow = make()
    scheduler.want("ann", [task("long")])
    until(lambda: slow.begun)
    (later,) = scheduler.want("bob", [task("picture", optional=True)])
    quick.released.add("picture")
    scheduler.want("cat", [task("picture", 0.1)])
    until(lambda: later.finished)
    assert slow.begun == ["long"]


def test_a_finished_job_wakes_only_its_own_requests(make):
    scheduler, quick, _ = make()
    scheduler.want("ann", [task("long")], 1)
    tries = []

    def is_overtaken():
        tries.append(True)
        return scheduler.is_overtaken("ann", 1)

    waiting = threading.Thread(target=scheduler.wait, args=("ann", is_overtaken, 100))
    waiting.start()
    until(lambda: tries)
    for n in range(5):
        quick.released.add(n)
        (job,) = scheduler.want("bob", [task(n, 0.01)])
        until(lambda job=job: job.finished)
    assert len(tries) == 1
    scheduler.want("ann", [], 2)
    waiting.join(20)
    assert not waiting.is_alive()


def test_results_do_not_pile_up_in_memory(make, monkeypatch):
    monkeypatch.setattr(scheduler_module, "_MOST_HELD", 1500)
    monkeypatch.setattr(scheduler_module, "_HELD_FOR", 0)
    scheduler, _, slow = make()
    names = [str(n) * 1000 for n in range(4)]
    slow.released |= set(names)
    jobs = [scheduler.want(name[0], [task(name)])[0] for name in names]
    until(lambda: all(job.finished for job in jobs) and sum(bool(job.requesters) for job in jobs) == 1)
    assert until(lambda: scheduler.find(task(names[0]))).result == names[0] and len(slow.begun) == 4


def fit(name):
    return task(name, optional=True, is_fit=True)


def test_a_new_fit_displaces_the_longest_running_one_which_goes_on_afterwards(make, monkeypatch):
    monkeypatch.setattr(lane, "_FIRST_FIT_TURN", 0.2)
    scheduler, planner = make()[0], Puppet()
    scheduler.add_planners([], [planner] * 4)
    slow = []
    for n in range(4):
        slow += scheduler.want(str(n), [fit(n)])
        until(lambda job=slow[-1]: job.ran > 0.05)
    planner.released.add("quick")
    (quick,) = scheduler.want("eve", [fit("quick")])
    until(lambda: quick.finished and len(planner.begun) == 6)
    assert planner.begun == [0, 1, 2, 3, "quick", 0] and planner.cancelled == [0]
    assert slow[0].ran > slow[0].elapsed + 0.1  # its first turn counts towards the time limit


def test_slow_fits_take_turns_and_a_new_one_passes_those_that_wait(make, monkeypatch):
    monkeypatch.setattr(lane, "_FIRST_FIT_TURN", 0.05)
    scheduler, planner = make()[0], Puppet()
    scheduler.add_planners([], [planner])
    for name in "ab":
        scheduler.want(name, [fit(name)])
    until(lambda: len(planner.begun) == 5)
    planner.released.add("quick")
    (quick,) = scheduler.want("eve", [fit("quick")])
    until(lambda: quick.finished)
    assert planner.begun[:6] == [*"ababa", "quick"]


def test_a_waiting_fit_has_news_when_its_place_changes(make, monkeypatch):
    monkeypatch.setattr(lane, "_FIRST_FIT_TURN", 1000)
    scheduler = make()[0]
    scheduler.add_planners([], [Puppet()])
    *_, last = [scheduler.want(name, [fit(name)])[0] for name in "abc"]
    until(lambda: last.place == 2)
    stage = last.stage
    scheduler.want("b", [])
    scheduler.wait("c", lambda: last.stage != stage, 30)
    assert last.place == 1


def test_brief_solves_pass_those_of_slow_fits(make, monkeypatch):
    monkeypatch.setattr(lane, "_MOMENT", 0.05)
    monkeypatch.setattr(lane, "_FIRST_TURN", 1000)
    monkeypatch.setattr(scheduler_module, "_QUICK_LANE_PATIENCE", 1000)
    scheduler, quick, slow = make(slots=2)
    for name in "ab":
        scheduler.want(name, [task(name, 0, batch=True)])
        until(lambda name=name: name in slow.begun + quick.begun)
    scheduler.want("c", [task("c", 0, batch=True)])
    until(lambda: quick.begun)  # nothing shows yet that it is slow
    quick.released |= {0, 1, 2}
    for n in range(3):
        (solve,) = scheduler.want("eve", [task(n, 0, batch=True)])
        until(lambda solve=solve: solve.finished)
    assert quick.begun == ["c", 0, 1, 2] and slow.cancelled == []


@pytest.mark.parametrize("is_waiting", [False, True])
def test_requests_that_keep_the_web_process_busy_are_a_crowd_but_those_that_wait_are_not(is_waiting):
    overload, together = Overload(), threading.Barrier(3)

    def request():
        with overload.answering(), overload.waiting() if is_waiting else nullcontext():
            together.wait(30)
            together.wait(30)

    for _ in range(2):
        threading.Thread(target=request).start()
    together.wait(30)
    seen = [overload.look(0, 2) or overload.is_crowded for _ in range(5)]
    together.wait(30)
    assert seen == [False] * 4 + [not is_waiting]
