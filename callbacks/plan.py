"""From a request to its tasks, and from their jobs to the parts of the page.

This runs in the web process for a small request, and in a planner process for any other.
"""

import json
from dataclasses import dataclass, field, replace

from plotly.io.json import to_json_plotly

from fracheat.callbacks.protocol import Part, PartContent, Request, StagedJobs, checked_problem, stamp_of
from fracheat.callbacks.reply import Reply, refusal
from fracheat.callbacks.views import JOBS
from fracheat.layouts.elements.kernel_sketch import kernel_sketch
from fracheat.layouts.elements.sketches import preview
from fracheat.layouts.elements.unit_labels import with_units
from fracheat.layouts.frame.box_message import box_message
from fracheat.layouts.frame.equation import equation
from fracheat.layouts.views import VIEWS
from fracheat.solver.jobs.failure import Failure
from fracheat.solver.jobs.job import Job, JobStage
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.presets import EXAMPLES
from fracheat.solver.problem.problem import Problem, equation_of, with_mesh
from fracheat.solver.support.errors import ProblemError

_NO_PROBLEM = EXAMPLES["variable"].problem()  # for a view that reads no form


@dataclass(frozen=True)
class Plan:
    """The tasks of a request, and the parts that the page lacks while their jobs are at these stages."""

    tasks: list[Task]
    stages: list[JobStage]
    parts: dict[str, PartContent] = field(default_factory=dict)
    is_fresh: bool = False  # more than the heading has changed
    unfinished: bool = False  # the view will have more tasks

    @property
    def stamps(self) -> dict[str, str]:
        return {name: part["stamp"] for name, part in self.parts.items()}


class LocalPlanner:
    """Plans one request in this process. Making one raises ProblemError for a request that cannot be served."""

    def __init__(self, request: Request, settings: Settings, scheduler: SchedulerProxy | None = None) -> None:
        self._problem = checked_problem(request.form, settings) if VIEWS[request.view].reads_form else _NO_PROBLEM
        self._view = JOBS[request.view](self._problem, request, settings)
        if scheduler is not None and isinstance(self._view, StagedJobs):
            self._view.plan(scheduler)
        self.tasks = self._view.tasks

    def plan(self, jobs: list[Job], shown: dict[str, str]) -> Plan:
        """Return the plan for the tasks' jobs as they stand. Parts whose stamps are `shown` are left out."""
        jobs = [job.snapshot(task) for job, task in zip(jobs, self.tasks, strict=True)]
        stages = [job.stage for job in jobs]
        if any(map(fatal_failure, jobs)):
            return Plan(self.tasks, stages, is_fresh=True)
        parts = {"heading": _heading(self._problem)} | self._view.parts(jobs)
        built = {name: p.build() | {"stamp": p.stamp} for name, p in parts.items() if shown.get(name) != p.stamp}
        built = with_units(built, self._problem)
        return Plan(self.tasks, stages, built, bool(built.keys() - {"heading"}), self._view.unfinished)


def plan_remotely(scheduler: SchedulerProxy, request: Request, settings: Settings) -> Plan | Reply:
    """Return the plan, with its figures as plain JSON, or the reply that refuses the request. A planner calls this."""
    try:
        planner = LocalPlanner(request, settings, scheduler)
        jobs = [job or Job(task) for job, task in zip(scheduler.find(planner.tasks), planner.tasks, strict=True)]
        plan = planner.plan(jobs, request.shown)
    except ProblemError as error:
        return refusal_of(request, error)
    return replace(plan, parts=json.loads(to_json_plotly(plan.parts)))


def refusal_of(request: Request, error: ProblemError) -> Reply:
    """Return the reply that puts the error beside its box, in the page's words."""
    return replace(refusal(error.key, error.cause), fault=box_message(request.form, error))


def fatal_failure(job: Job) -> Failure | None:
    """Return the job's failure, unless the rest of the view is worth showing without it."""
    return None if job.task.optional or job.task.incidental else job.failure


def _heading(problem: Problem) -> Part:
    def build() -> PartContent:
        meshed = with_mesh(problem)
        stated = equation_of(meshed)
        shape, steps = stated.grid.shape, stated.step_count
        previews = {f"preview-{one.key}": preview(stated, one) for one in (stated.diffusivity, stated.initial)}
        points = f"{shape[0]:,}{'²' * (problem.dim == 2)}" if shape[0] == shape[-1] else f"{shape[0]:,} × {shape[1]:,}"
        size = f"{points} points × {steps:,} steps" if problem.tolerance is None else "chosen for you"
        markup = {"equation": equation(meshed), "kernel": kernel_sketch(meshed), **previews}
        return {"markup": markup, "text": {"mesh-size": size}}

    return Part(stamp_of(problem), build)
