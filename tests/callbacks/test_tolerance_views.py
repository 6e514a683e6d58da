"""What the views ask for and show with a tolerance, job by job."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from plotly.io.json import to_json_plotly
from samples import heat, problem, rod

import fracheat
from fracheat.callbacks.protocol import Request
from fracheat.callbacks.views import JOBS
from fracheat.callbacks.views.shared import movie
from fracheat.layouts.form import form_of
from fracheat.layouts.sharing.lessons import read_lesson
from fracheat.layouts.sharing.script import script
from fracheat.layouts.views.solution import tolerance_verdict
from fracheat.solver.analysis import work_precision
from fracheat.solver.analysis.picture import exact_frames, picture, with_true_error
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import perform
from fracheat.solver.problem.problem import with_tolerance
from fracheat.solver.solution.choice import method_for

STEADY = with_tolerance(problem(), 1e-4)
FADING = with_tolerance(problem(diffusivity="1/(1 + x^2 + t^2)"), 1e-4)


def quiet(done, total):
    pass


def jobs_of(task, view="solution", **more):
    return JOBS[view](task, Request("tab", 1, form_of(task), view, **more), Settings())


def shown(view, is_finished=lambda task: True):
    """The parts, as JSON, once these jobs are finished."""
    jobs = [
        Job(task, finished=True, result=task.result_from(perform(task.message, progress=quiet)))
        if is_finished(task)
        else Job(task)
        for task in view.tasks
    ]
    return {name: (part.stamp, to_json_plotly(part.build())) for name, part in view.parts(jobs).items()}


def test_a_quick_problem_is_one_job_and_its_exact_solution_follows(monkeypatch):
    monkeypatch.setattr(movie, "_PATIENCE", 1e6)
    first = jobs_of(STEADY)
    assert len(first.tasks) == 1 and first.unfinished
    parts = shown(first)
    assert "Estimated error" in parts["errors"][1] and "Tolerance met" in parts["errors"][1]
    second = jobs_of(STEADY, shown={"movie": parts["movie"][0]})
    assert [task.optional for task in second.tasks] == [False, True] and not second.unfinished
    assert "Error against the solution on the whole line" in shown(second)["errors"][1]


@pytest.mark.parametrize("view", ["solution", "compare", "walkers"])
def test_a_quick_problem_that_turns_out_slow_leaves_the_quick_lane(view, monkeypatch):
    monkeypatch.setattr(movie, "_PATIENCE", -1)
    first = jobs_of(STEADY, view)
    stamp, frames = shown(first)["movie"]
    assert "draft" in frames and first.unfinished
    second = jobs_of(STEADY, view, shown={"movie": stamp})
    stamp, frames = shown(second)["movie"]
    assert "draft" not in frames and not Job(second.tasks[0]).quick
    third = jobs_of(STEADY, view, shown={"movie": stamp})
    assert "draft" not in shown(third)["movie"][1] and not third.unfinished


@pytest.mark.parametrize("view", ["solution", "compare"])
def test_a_draft_is_marked_and_gives_way(view):
    jobs = jobs_of(FADING, view)
    draft, final = shown(jobs, lambda task: task.incidental), shown(jobs)
    for name in ("movie", "errors" if view == "solution" else "spread"):
        assert "draft" in draft[name][1] and "draft" not in final[name][1] and draft[name][0] != final[name][0]
    assert "Tolerance met" not in str(draft)


def test_the_page_has_the_numbers_of_solve():
    found, solution = picture(FADING, False, quiet), fracheat.solve(FADING)
    np.testing.assert_array_equal(found.accuracy.u, solution.u)
    assert found.accuracy.error == solution.error and found.window == ((-4, 4),)


def test_a_blow_up_keeps_its_frames():
    blowing = with_tolerance(rod(source="u^2", initial="1", T=2, walls={"all": "sealed"}), 1e-3)
    found = picture(blowing, False, quiet)
    assert found.failure and 0.8 < found.t[-1] <= 1 and found.u[32] == pytest.approx(2, rel=0.01)
    assert "stopped early" in to_json_plotly(tolerance_verdict(found, 1e-3))


@pytest.mark.parametrize(
    ("offset", "is_closed_form", "words"),
    [(5e-7, False, "too rough to check"), (5e-7, True, "in doubt"), (1e-4, False, "in doubt")],
)
def test_the_exact_solution_is_believed_as_far_as_it_is_good(offset, is_closed_form, words):
    task = with_tolerance(heat(initial="exp(-x^2)"), 1e-8)
    truth = exact_frames(task, quiet)
    truth = replace(truth, u=truth.u + offset, is_closed_form=is_closed_form)
    found = with_true_error(method_for(task).equation, picture(task, False, quiet), truth)
    assert words in to_json_plotly(tolerance_verdict(found, 1e-8))


def test_regularity_and_orders_say_that_a_mesh_stands_in():
    for view, part, options in (("regularity", "regularity", {}), ("convergence", "study", {"levels": "3"})):
        jobs = jobs_of(STEADY, view, options=options)
        stated = json.loads(jobs.tasks[0].message)[1]
        assert "h" in stated and "tolerance" not in stated and "stands in for the tolerance" in shown(jobs)[part][1]


def test_work_precision_measures_both_methods_against_the_truth(monkeypatch):
    monkeypatch.setattr(work_precision, "_MESHES", {1: [64, 128]})
    monkeypatch.setattr(work_precision, "_TOLERANCES", [1e-2, 1e-4])
    monkeypatch.setattr(work_precision, "SECONDS", {1: 1e6})
    task = rod(alpha=0.5, initial="sin(pi*x)", exact="sin(pi*x)*ml(alpha, -pi^2*t^alpha)")
    result = work_precision.work_precision(task, quiet)
    assert result.reference == "your formula" and result.points == (65,)
    x, t = np.linspace(0, 1, 65), np.linspace(0, task.T, 17)[1:]
    truth = fracheat.exact(task).at(x=x, t=t[:, None])
    for laps in (result.uniform, result.graded, result.to_tolerance):
        assert len(laps) == 2
        for lap in laps:
            u = fracheat.solve(work_precision.variant(task, lap.changes), times=t).at(x=x, t=t[:, None])
            assert lap.error == pytest.approx(np.abs(u - truth).max() / truth.max(), rel=1e-3, abs=1e-14)


def test_without_an_exact_solution_the_reference_is_not_measured_against_itself(monkeypatch):
    monkeypatch.setattr(work_precision, "SECONDS", {1: 1e-9})
    result = work_precision.work_precision(FADING, quiet)
    (only,) = result.to_tolerance
    assert not only.is_measured and only.error == result.reference_error and result.window == ((-2, 2),)
    assert all(lap.error > 3 * only.error for lap in result.uniform + result.graded)


def test_a_lesson_changes_between_a_mesh_and_a_tolerance(tmp_path):
    text = "title = 'a'\ntext = 'b'\n[problem]\nalpha = 1\noperator = [{ kind = 'laplacian' }]\ndiffusivity = '1'\n"
    text += "initial = 'x'\nX = 1\nT = 1\n"
    mesh, asked = "h = 0.5\ntau = 0.25\n", "tolerance = 1e-5\n"
    for start, change, kept in ((mesh, asked, {"tolerance"}), (asked, mesh, {"h", "tau"})):
        (tmp_path / "lesson.toml").write_text(f"{text}{start}[change]\n{change}")
        assert {"h", "tau", "tolerance"} & set(read_lesson(tmp_path / "lesson.toml")["change"]) == kept


@pytest.mark.slow
def test_the_script_repeats_the_run_and_keeps_its_error(tmp_path):
    subprocess.run([sys.executable, "-c", script(STEADY)], cwd=tmp_path, check=True)
    solution = fracheat.solve(STEADY)
    with np.load(tmp_path / "solution.npz") as saved:
        np.testing.assert_allclose(saved["u"], solution.u, rtol=0, atol=1e-10)
        assert saved["error"] == pytest.approx(solution.error, rel=1e-3)
