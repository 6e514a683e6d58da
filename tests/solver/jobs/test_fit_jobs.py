"""A fit as a job, with workers that solve in this process and can be held back."""

import threading
import time
from dataclasses import replace
from functools import partial
from unittest.mock import Mock

import numpy as np
import pytest
from serving import until

from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.solver.analysis.study_mesh import study_cautions
from fracheat.solver.fitting.contest import Contender
from fracheat.solver.fitting.fit import run_fit
from fracheat.solver.fitting.measurements import Points
from fracheat.solver.fitting.prediction import predict
from fracheat.solver.fitting.reading.read import read_measurements
from fracheat.solver.jobs import uploads
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.failure import Overrun
from fracheat.solver.jobs.fit_solves import solve_all, solver_through
from fracheat.solver.jobs.fit_work import drawn_fit
from fracheat.solver.jobs.planner import answer_question, perform_in_planner
from fracheat.solver.jobs.rival_tasks import about_a_fit, rival_task
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import LargeOptions, Task, enclosed, perform
from fracheat.solver.jobs.workers import WorkerLost
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError

SLAB = Problem.from_dict(FIT_EXAMPLES["cement-a"].problem)
DATA = read_measurements(FIT_EXAMPLES["cement-a"].content()).data


class InProcess:
    def __init__(self):
        self.runs, self.is_busy, self.may_go = 0, False, threading.Event()
        self.may_go.set()

    def start(self):
        pass

    stop = start

    def is_alive(self):
        return True

    has_room = is_alive

    def run(self, message, threads, watch):
        self.runs, self.is_busy = self.runs + 1, True
        try:
            while not self.may_go.wait(0.005):
                if not watch(0.0):
                    return None
            return perform(message, progress=lambda *_: None)
        finally:
            self.is_busy = False


class PlannerInProcess(InProcess):
    def __init__(self, answerer):
        self.answerer = answerer

    def run(self, message, threads, watch):
        return perform_in_planner(message, lambda question: self.answerer(question, watch), watch)


@pytest.fixture
def make(tmp_path):
    made = []

    def make(settings=None, **options):
        slow = InProcess()
        made.append(Scheduler([InProcess()], [slow], ResultCache(tmp_path / "results", 10**7), 1, **options))
        made[-1].add_planners([], [PlannerInProcess(partial(answer_question, made[-1], settings or Settings()))])
        return made[-1], slow

    yield make
    for scheduler in made:
        scheduler.close()


def fit_task(*free):
    options = {"from_profile": False, "free": [(name, None) for name in free]}
    return Task.of(drawn_fit, SLAB, options, is_fit=True, large=LargeOptions("paste", lambda: {"data": enclosed(DATA)}))


def test_a_failed_or_refused_solve_takes_only_its_own_place(make):
    scheduler, slow = make()
    solver, points = (
        solver_through(partial(solve_all, scheduler, "fit"), Settings(max_steps=50)),
        Points.distinct(DATA.t, *DATA.places),
    )
    meshed = replace(SLAB, tolerance=None, h=1 / 16, tau=144)
    good, negative, long, again = solver(
        [meshed, replace(meshed, diffusivity="x - 1"), replace(meshed, tau=1), meshed], points
    )
    assert np.array_equal(good.values, predict(meshed, points).values) and np.array_equal(good.values, again.values)
    assert slow.runs == 2
    assert isinstance(negative, ProblemError) and (negative.key, long.key) == ("diffusivity", "tau")


def test_equal_fits_share_a_job_whose_outcome_survives_a_restart(make):
    scheduler, slow = make()
    (job,), (same,) = (scheduler.want(tab, [fit_task("D", "M")]) for tab in "ab")
    until(lambda: job.finished)
    direct = run_fit(SLAB, DATA, ["D", "M"])
    assert job is same and job.result.outcome.best.values == direct.best.values
    assert job.result.outcome.intervals == direct.intervals and job.interim.solves > 0
    scheduler.close()
    scheduler, slow = make()
    (kept,) = scheduler.want("c", [fit_task("D", "M")])
    assert kept.finished and kept.result.outcome.best.values == direct.best.values and slow.runs == 0


def test_a_fit_leaves_the_quick_lane_free_and_a_second_waits_for_its_turn(make, monkeypatch):
    monkeypatch.setattr("fracheat.solver.jobs.lane._FIRST_FIT_TURN", 1000)
    scheduler, slow = make()
    slow.may_go.clear()
    scheduler.want("a", [fit_task("D")])
    until(lambda: slow.is_busy)
    (second,) = scheduler.want("b", [fit_task("M")])
    (slider,) = scheduler.want("c", [Task.of(study_cautions, SLAB)])
    until(lambda: slider.finished)
    assert scheduler.place(second) == 1
    scheduler.want("a", [])
    until(lambda: second.started)


def test_the_fit_of_a_silent_tab_ends_with_its_solves(make):
    scheduler, slow = make(lease=1.5)
    slow.may_go.clear()
    (job,) = scheduler.want("a", [fit_task("D")])
    until(lambda: slow.is_busy)
    until(lambda: job.started is None and not slow.is_busy)
    assert not job.finished and not scheduler.knows(job.task)


def test_a_fit_stops_at_the_time_limit_but_its_waiting_does_not_count(make, monkeypatch):
    monkeypatch.setattr(InProcess, "has_room", lambda worker: isinstance(worker, PlannerInProcess))
    scheduler = make(time_limit=1)[0]
    (job,) = scheduler.want("a", [fit_task("D", "M", "alpha")])
    until(lambda: job.started and time.monotonic() > job.started + 1.5)
    assert not job.finished

    def slowly(worker, message, threads, watch):
        time.sleep(0.2)
        return perform(message, progress=lambda *_: None)

    monkeypatch.setattr(InProcess, "run", slowly)
    monkeypatch.setattr(InProcess, "has_room", lambda _: True)
    until(lambda: job.finished)
    assert "limit of 1 s. Free fewer" in job.failure.cause


@pytest.mark.parametrize("stage", ["Searching", "Fitting the classical model"])
@pytest.mark.parametrize("mishap", ["died", "memory"])
def test_a_solve_that_the_machine_fails_ends_the_fit_and_leaves_no_trace(make, monkeypatch, stage, mishap):
    def run(worker, message, threads, watch):
        if not doomed and job.interim and job.interim.stage == stage:
            doomed.append(message)
        if message not in doomed:
            return perform(message, progress=lambda *_: None)
        if mishap == "died":
            raise WorkerLost("its worker process died")
        return Overrun("", "Out of memory.")

    monkeypatch.setattr("fracheat.solver.jobs.fit_work._REPORT_EVERY", 0)
    (scheduler, slow), doomed, fit = make(), [], fit_task("D", "M", "alpha")
    slow.may_go.clear()
    (job,) = scheduler.want("a", [fit])
    monkeypatch.setattr(InProcess, "run", run)
    slow.may_go.set()
    until(lambda: job.finished)
    assert job.result is None and "The fit has no result" in job.failure.cause and mishap in job.failure.cause
    scheduler.want("a", [])
    assert not scheduler.knows(fit)


def test_a_fit_that_made_way_has_the_same_result(make, monkeypatch):
    monkeypatch.setattr("fracheat.solver.jobs.lane._FIRST_FIT_TURN", 0.01)
    scheduler, slow = make()
    (job,) = scheduler.want("a", [fit_task("D", "M")])
    until(lambda: slow.runs > 2)
    slow.may_go.clear()
    scheduler.want("b", [fit_task("M")])
    until(lambda: job.yields)
    scheduler.want("b", [])
    slow.may_go.set()
    until(lambda: job.finished)
    direct = run_fit(SLAB, DATA, ["D", "M"])
    assert job.result.outcome.best.values == direct.best.values and job.result.outcome.intervals == direct.intervals


def test_large_options_are_sent_but_only_their_name_is_hashed():
    named = [("one", "first"), ("other", "first"), ("one", "second")]
    tasks = [Task.of(predict, SLAB, large=LargeOptions(name, partial(dict, points=text))) for name, text in named]
    assert tasks[0].key == tasks[2].key != tasks[1].key
    assert '"points": "second"' in tasks[2].message


def test_large_options_are_loaded_only_to_run():
    load = Mock(return_value={"points": "some"})
    task = Task.of(predict, SLAB, large=LargeOptions("one", load))
    assert task.key and not load.called
    assert '"points": "some"' in task.message and load.call_count == 1


def test_uploads_outlive_the_process_and_a_broken_cache(tmp_path, monkeypatch):
    name = uploads.Uploads(ResultCache(tmp_path / "cache", 10**6)).put(b"t,mass")
    assert uploads.Uploads(ResultCache(tmp_path / "cache", 10**6)).get(name) == b"t,mass"
    (tmp_path / "file").touch()
    monkeypatch.setattr(uploads, "_BYTES_IN_MEMORY", 10)
    kept = uploads.Uploads(ResultCache(tmp_path / "file" / "cache", 10**6))
    old, new = kept.put(b"123456"), kept.put(b"abcdef")
    assert (kept.get(old), kept.get(new)) == (None, b"abcdef")


def test_a_rival_waits_while_anybodys_own_fit_is_young(make):
    scheduler, slow = make()
    summary = run_fit(SLAB, DATA, ["alpha", "D", "M"])
    slow.may_go.clear()
    (own,) = scheduler.want("a", [fit_task("D", "M")])
    until(lambda: slow.is_busy)
    (rival,) = scheduler.want(
        "b", [rival_task(Contender(SLAB, {"name": "sphere"}), about_a_fit("paste", DATA, summary))]
    )
    slow.may_go.set()
    until(lambda: rival.started or rival.finished)
    assert own.finished
    until(lambda: rival.finished)
    assert rival.result.fit.model.rms == pytest.approx(0.0445, rel=0.01)
