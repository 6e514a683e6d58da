"""The jobs behind the looks "Steady" and "Modes". Where there is no answer, the cause stands in its place."""

from collections.abc import Callable
from typing import Any

from fracheat.callbacks.protocol import Part, stamp_of
from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.views.shared.mode_bar import mode_buttons, mode_note
from fracheat.solver.analysis.stationary_picture import SHOWN_MODES, SteadyPicture, mode_tables, steady_picture
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem
from fracheat.solver.stationary.tasks import modes_seconds, steady_seconds


def steady_task(problem: Problem) -> Task:
    return _incidental(steady_picture, problem, steady_seconds(problem))


def steady_remark(state: SteadyPicture) -> str:
    """Return what follows the state's name in the legend."""
    return f" (error {scientific(state.error)} of max|u|){f'. {state.warning}' * bool(state.warning)}"


def modes_task(problem: Problem) -> Task:
    return _incidental(mode_tables, problem, modes_seconds(problem, SHOWN_MODES))


def modes_part(job: Job) -> Part:
    def markup() -> str:
        if job.failure:
            return mode_note(f"No modes. {': '.join(filter(None, [job.failure.key, job.failure.cause]))}", True)
        return mode_buttons(job.result) if job.result else mode_note("Finding the slowest modes…")

    return Part(stamp_of(job.task.key, job.finished), lambda: {"markup": {"modes": markup()}})


def _incidental(function: Callable[..., Any], problem: Problem, seconds: float) -> Task:
    return Task.of(function, problem, {}, seconds, incidental=True)
