"""From a request to its tasks, and from their jobs to the parts of the page. This runs in place or at a desk."""

import json
from dataclasses import dataclass, field, replace
from typing import Any

from plotly.io.json import to_json_plotly

from fracheat.callbacks.protocol import Part, Request, StagedJobs, checked_problem, stamp_of
from fracheat.callbacks.views import JOBS
from fracheat.layouts.elements.sketches import preview
from fracheat.layouts.frame.box_message import box_message
from fracheat.layouts.frame.equation import equation
from fracheat.layouts.views import VIEWS
from fracheat.solver.jobs.desk import Queue
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Failure
from fracheat.solver.jobs.ticket import Ticket
from fracheat.solver.problem.presets import EXAMPLES
from fracheat.solver.problem.problem import Problem, equation_of, grid_of, step_count
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.support.errors import ProblemError

_NO_PROBLEM = EXAMPLES["variable"].problem()  # for a view that reads no form


@dataclass(frozen=True)
class News:
    """What the page lacks, given its jobs at these stages."""

    stages: list[tuple[bool, int, int]]
    parts: dict[str, Any] = field(default_factory=dict)
    is_fresh: bool = False  # more than the heading has changed
    unfinished: bool = False  # the view will have more tasks


class Plan:
    """Making one raises ProblemError for a request that cannot be served."""

    def __init__(self, request: Request, settings: Settings, queue: Queue | None = None) -> None:
        self._problem = checked_problem(request.form, settings) if VIEWS[request.view].reads_form else _NO_PROBLEM
        self._view = JOBS[request.view](self._problem, request, settings)
        if queue is not None and isinstance(self._view, StagedJobs):
            self._view.plan(queue)
        self.tasks = self._view.tasks

    def news(self, jobs: list[Job], shown: dict[str, str]) -> News:
        jobs = [job.snapshot(task) for job, task in zip(jobs, self.tasks, strict=True)]
        stages = [job.stage for job in jobs]
        if any(map(fatal_failure, jobs)):
            return News(stages, is_fresh=True)
        parts = {"heading": _heading(self._problem)} | self._view.parts(jobs)
        built = {name: {"stamp": p.stamp, **p.build()} for name, p in parts.items() if shown.get(name) != p.stamp}
        return News(stages, built, bool(built.keys() - {"heading"}), self._view.unfinished)


def planned_at_desk(queue: Queue, request: Request, settings: Settings) -> tuple[list[Ticket], News] | dict[str, Any]:
    """Or the reply that refuses it."""
    try:
        plan = Plan(request, settings, queue)
        jobs = [job or Job(task) for job, task in zip(queue.find(plan.tasks), plan.tasks, strict=True)]
        news = plan.news(jobs, request.shown)
    except ProblemError as error:
        return refusal_of(request, error)
    return [task.ticket() for task in plan.tasks], replace(news, parts=json.loads(to_json_plotly(news.parts)))


def refusal(key: str, cause: str) -> dict[str, Any]:
    return {"state": "invalid", "key": key, "cause": cause} if key else {"state": "failed", "status": cause}


def refusal_of(request: Request, error: ProblemError) -> dict[str, Any]:
    return refusal(error.key, error.cause) | box_message(request.form, error)


def fatal_failure(job: Job) -> Failure | None:
    return None if job.task.optional or job.task.incidental else job.failure


def _heading(problem: Problem) -> Part:
    def build() -> dict[str, Any]:
        shape, steps = grid_of(problem).shape, step_count(problem)
        meshed = with_mesh(problem)
        stated = equation_of(meshed)
        previews = {f"preview-{one.key}": preview(stated, one) for one in (stated.diffusivity, stated.initial)}
        points = f"{shape[0]:,}{'²' * (problem.dim == 2)}" if shape[0] == shape[-1] else f"{shape[0]:,} × {shape[1]:,}"
        size = f"{points} points × {steps:,} steps" if problem.tolerance is None else "chosen for you"
        return {"markup": {"equation": equation(meshed), **previews}, "text": {"mesh-size": size}}

    return Part(stamp_of(problem), build)
