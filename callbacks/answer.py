"""Answer one request of the page: with what is ready within a moment, and with progress on the rest."""

from functools import cache
from typing import Any

from fracheat.callbacks.protocol import Part, Request, StagedJobs, checked_problem, stamp_of
from fracheat.callbacks.views import JOBS
from fracheat.layouts.elements.figures import duration
from fracheat.layouts.elements.sketches import preview
from fracheat.layouts.frame.equation import equation
from fracheat.layouts.frame.slider_offer import slider_offer
from fracheat.layouts.views import VIEWS
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.scheduler import Busy, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Failure
from fracheat.solver.problem.presets import EXAMPLES
from fracheat.solver.problem.problem import Problem, grid_of, step_count, with_mesh

_WAIT = 0.4  # seconds: a quick job is answered in one round trip


def answer(data: Any, scheduler: Scheduler, settings: Settings) -> dict[str, Any]:
    """`state` is one of done, working, refining, confirm, cancelled, invalid and failed."""
    request = Request.read(data)
    if request is None or request.view not in VIEWS:
        return {"state": "failed", "status": "The server has been upgraded. Reload the page."}
    try:
        reply = _answer(request, scheduler, settings)
    except ProblemError as error:
        scheduler.want(request.tab, [], request.sequence)
        reply = _refusal(error.key, error.cause) | slider_offer(request.form, error)
    except Busy:
        reply = {"state": "failed", "status": "The server's queue is full. Try again in a moment."}
    return {"sequence": request.sequence, **reply}


def _refusal(key: str, cause: str) -> dict[str, Any]:
    return {"state": "invalid", "key": key, "cause": cause} if key else {"state": "failed", "status": cause}


def _answer(request: Request, scheduler: Scheduler, settings: Settings) -> dict[str, Any]:
    reads_form = VIEWS[request.view].reads_form
    problem = checked_problem(request.form, settings) if reads_form else EXAMPLES["variable"].problem()
    view = JOBS[request.view](problem, request, settings)
    if isinstance(view, StagedJobs):
        view.plan(scheduler)
    heading = {"heading": _heading(problem)}

    needed = sum(task.seconds for task in view.tasks if not task.optional and not scheduler.knows(task))
    needed /= min(settings.workers, len(view.tasks)) if view.tasks[0].batch else 1
    asks_first = needed > settings.confirm_seconds and not request.confirmed
    jobs = scheduler.want(request.tab, [] if request.cancelled or asks_first else view.tasks, request.sequence)
    if jobs is None or request.cancelled:
        return {"state": "cancelled", "status": "Cancelled."}
    if asks_first:
        return {
            "state": "confirm",
            "status": f"This will take about {duration(needed)}.",
            "parts": _news(heading | view.parts([Job(task) for task in view.tasks]), request),
        }

    @cache  # anyone's job wakes every waiting request, but only its own can bring it news
    def is_worth_a_reply(finished: int) -> bool:
        fresh = any(request.shown.get(name) != part.stamp for name, part in view.parts(jobs).items())
        return fresh or finished == len(jobs) or any(map(_fatal_failure, jobs))

    def has_news() -> bool:
        overtaken = not scheduler.is_current(request.tab, request.sequence)
        return overtaken or is_worth_a_reply(sum(job.finished for job in jobs))

    scheduler.wait(has_news, _WAIT)
    # Read before the parts are: a job that ends in between is then picked up by the next poll.
    pending = [job for job in jobs if not job.finished]
    for failure in filter(None, map(_fatal_failure, jobs)):
        raise ProblemError(failure.key, failure.cause)
    reply: dict[str, Any] = {"parts": _news(heading | view.parts(jobs), request)}
    awaited = [job for job in pending if not job.task.optional]
    if awaited:
        return reply | {"state": "working"} | progress_of([job for job in jobs if not job.task.optional], scheduler)
    if pending:
        return reply | {"state": "refining"} | progress_of(pending, scheduler)
    return reply | {"state": "refining" if view.unfinished else "done"}


def _fatal_failure(job: Job) -> Failure | None:
    return None if job.task.optional or job.task.incidental else job.failure


def _news(parts: dict[str, Part], request: Request) -> dict[str, Any]:
    return {name: {"stamp": p.stamp, **p.build()} for name, p in parts.items() if request.shown.get(name) != p.stamp}


def _heading(problem: Problem) -> Part:
    def build() -> dict[str, Any]:
        shape, steps = grid_of(problem).shape, step_count(problem)
        meshed = with_mesh(problem)
        previews = {f"preview-{key}": preview(meshed, key) for key in ("diffusivity", "initial")}
        points = f"{shape[0]:,}{'²' * (problem.dim == 2)}" if shape[0] == shape[-1] else f"{shape[0]:,} × {shape[1]:,}"
        size = f"{points} points × {steps:,} steps" if problem.tolerance is None else "chosen for you"
        return {"markup": {"equation": equation(meshed), **previews}, "text": {"mesh-size": size}}

    return Part(stamp_of(problem), build)


def progress_of(jobs: list[Job], scheduler: Scheduler) -> dict[str, Any]:
    if not scheduler.ready:
        return {
            "status": scheduler.trouble
            or "Starting the solver. The very first start compiles it, for about half a minute."
        }
    pending = [job for job in jobs if not job.finished]
    running = sum(job.started is not None for job in pending)
    if pending and not running and (place := scheduler.place(pending[0])):
        return {"status": f"Waiting: number {place} in the queue."}
    whole = sum(job.task.seconds for job in jobs) or 1
    share = sum(job.task.seconds * (1 if job.finished else job.progress) for job in jobs) / whole
    left = sum(job.seconds_left for job in pending) / max(running, 1)
    return {"progress": share, "status": f"Solving: {share:.0%}, about {duration(left)} left."}
