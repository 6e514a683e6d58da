"""Answer one request of the page: with what is ready within a moment, and with progress on the rest.

A planner turns the Request into Tasks, and the scheduler gives each a Job. The planner then draws a Plan of what the
jobs have found so far, and that becomes the Reply.
"""

import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fracheat.callbacks.plan import LocalPlanner, Plan, fatal_failure, plan_remotely, refusal_of
from fracheat.callbacks.protocol import Request, stamp_of
from fracheat.callbacks.reply import Reply, Status, refusal, status_of
from fracheat.callbacks.small_requests import CPU_SECONDS, is_small
from fracheat.layouts.editing.reading import reading_of
from fracheat.layouts.elements.figures import duration
from fracheat.layouts.views import VIEWS
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.scheduler import QueueFull, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.support.errors import Cancelled, ProblemError
from fracheat.solver.support.progress import cpu_limit

_WAIT = 0.4  # seconds: a quick job is answered in one round trip
_CROWDED_WAIT = 3.0  # and in a crowd too, where more polls would only add to the load. The page is patient for 4 s
_PLANNER_WAIT = 1.5  # seconds for a planner to read a problem, after which the page is told that it is being read
_REST = 1.5  # seconds before the page asks again for what is optional, in a crowd or from so far back in the queue
_FAR_BACK = 6
_CANCELLED = Reply("cancelled", Status("Cancelled."))

_over_cpu_limit: deque[str] = deque(maxlen=64)  # stamps of requests that only looked small


def answer(data: Any, scheduler: Scheduler, settings: Settings) -> dict[str, Any]:
    """Return the JSON of the Reply to the JSON of a Request."""
    request = Request.read(data)
    if request is None or request.view not in VIEWS:
        return refusal("", "The server has been upgraded. Reload the page.").to_json()
    reply, reading = _reply_to(request, scheduler, settings), None
    with suppress(Cancelled), cpu_limit(CPU_SECONDS):
        reading = reading_of(request.form)
    return reply.to_json(request, reading)


def drop_jobs(tab: str, sequence: int, scheduler: Scheduler) -> None:
    """Drop all that the tab wants of workers and of planners, unless a later request has overtaken this one."""
    for requester in (tab, _planner_requester(tab)):
        scheduler.want(requester, [], sequence)


def _reply_to(request: Request, scheduler: Scheduler, settings: Settings) -> Reply:
    if request.cancelled or scheduler.is_overtaken(request.tab, request.sequence):
        drop_jobs(request.tab, request.sequence, scheduler)
        return _CANCELLED
    try:
        reply = _planned_locally(request, scheduler, settings) or _planned_remotely(request, scheduler, settings)
    except RecursionError:
        return refusal("problem", "the page sent no problem; reload it")
    except QueueFull as error:
        return refusal("", str(error))
    if reply.state in ("invalid", "failed"):
        scheduler.want(request.tab, [], request.sequence)
    return reply


def _planned_locally(request: Request, scheduler: Scheduler, settings: Settings) -> Reply | None:
    """Return the reply, or None if the request is too costly for the web process."""

    def stamp() -> str:
        return stamp_of(request.view, request.form, request.pins)

    try:
        with cpu_limit(CPU_SECONDS):
            if not is_small(request, settings) or (_over_cpu_limit and stamp() in _over_cpu_limit):
                return None
            scheduler.release(_planner_requester(request.tab))
            try:
                planner = LocalPlanner(replace(request, is_in_a_crowd=scheduler.overload.is_crowded), settings)
                return _run_tasks(request, planner, scheduler, settings)
            except ProblemError as error:
                return refusal_of(request, error)
    except Cancelled:
        _over_cpu_limit.append(stamp())
        return None


def _planned_remotely(request: Request, scheduler: Scheduler, settings: Settings) -> Reply:
    first = _ask_planner(request, scheduler, settings, _PLANNER_WAIT)
    if not isinstance(first, Plan):
        return first or Reply("working", Status("Reading the problem…"))
    return _run_tasks(request, _RemotePlanner(request, first, scheduler, settings), scheduler, settings)


class _RemotePlanner:
    """A LocalPlanner's counterpart for a costly request. Each plan is made afresh, so any planner process will do."""

    def __init__(self, request: Request, first: Plan, scheduler: Scheduler, settings: Settings) -> None:
        self._request, self._scheduler, self._settings = request, scheduler, settings
        self.tasks, self._latest, self._is_kept = first.tasks, first, not first.parts

    def plan(self, jobs: list[Job], shown: dict[str, str]) -> Plan | Reply:
        """Return the latest plan, after asking for another if the jobs have moved on; or a reply that ends it all."""
        latest = self._latest
        is_unsent = not latest.stamps.items() <= shown.items()
        if (is_unsent and latest.is_fresh) or latest.stages == [job.stage for job in jobs]:
            return latest
        if self._is_kept:  # the same call would find the same finished job
            self._scheduler.release(_planner_requester(self._request.tab))
        request = replace(self._request, shown=shown | latest.stamps)
        found = _ask_planner(request, self._scheduler, self._settings, _WAIT)
        self._is_kept = isinstance(found, Plan) and not found.parts
        if not isinstance(found, Plan):
            return found or latest
        if [task.key for task in found.tasks] != [task.key for task in self.tasks]:  # a result has led to more tasks
            found = replace(found, stages=latest.stages, is_fresh=True, unfinished=True)
        self._latest = replace(found, parts=latest.parts | found.parts)
        return self._latest


def _ask_planner(request: Request, scheduler: Scheduler, settings: Settings, patience: float) -> Plan | Reply | None:
    """Return what a planner process makes of the request. None if it takes longer: the next poll finds the same job."""
    requester = _planner_requester(request.tab)
    task = Task.call(plan_remotely, request, settings, same_as=replace(request, sequence=0))

    def is_overtaken() -> bool:
        return scheduler.is_overtaken(requester, request.sequence)

    if jobs := scheduler.want(requester, [task], request.sequence):
        scheduler.wait(requester, lambda: jobs[0].finished or is_overtaken(), patience)
    if not jobs or is_overtaken():
        return _CANCELLED
    if not (job := jobs[0]).finished:
        return None
    found: Plan | Reply = refusal(job.failure.key, job.failure.cause) if job.failure else job.result
    if isinstance(found, Reply) or found.parts:  # a plan without parts is kept, and serves further polls
        scheduler.release(requester)
    return found


def _planner_requester(tab: str) -> str:
    """Return the name under which a tab wants its calls to planners, apart from its other jobs."""
    return f"{tab} in a planner"


def _run_tasks(
    request: Request, planner: LocalPlanner | _RemotePlanner, scheduler: Scheduler, settings: Settings
) -> Reply:
    """Queue the planner's tasks, unless they need confirming first, and return the reply after a moment."""
    needed = 0 if request.confirmed else _seconds_of_new_work(planner.tasks, scheduler, settings)
    asks_first = needed > settings.confirm_seconds
    jobs = scheduler.want(request.tab, [] if asks_first else planner.tasks, request.sequence)
    if jobs is None:
        return _CANCELLED
    if asks_first:
        plan = planner.plan([Job(task) for task in planner.tasks], request.shown)
    else:
        plan = _awaited_plan(request, planner, jobs, scheduler)
    if isinstance(plan, Reply):
        return plan
    if asks_first:
        return Reply("confirm", Status(f"This will take about {duration(needed)}."), plan.parts)

    own = [job.snapshot(task) for job, task in zip(jobs, planner.tasks, strict=True)]
    for failure in filter(None, map(fatal_failure, own)):
        return refusal(failure.key, failure.cause)
    # One that has ended since the plan was made is left to the next poll.
    pending = [job for job, stage in zip(own, plan.stages, strict=True) if not stage.finished]
    if any(not job.task.optional for job in pending):
        return Reply("working", status_of([job for job in own if not job.task.optional], scheduler), plan.parts)
    rest = _REST if scheduler.overload.is_crowded or (pending and scheduler.place(pending[0]) > _FAR_BACK) else None
    status = status_of(pending, scheduler) if pending else None
    return Reply("refining" if pending or plan.unfinished else "done", status, plan.parts, rest=rest)


def _seconds_of_new_work(tasks: Sequence[Task], scheduler: Scheduler, settings: Settings) -> float:
    """Return the forecast for the tasks that are neither cached nor under way; 0 if even all would be short."""
    shared_by = min(settings.workers, len(tasks)) if tasks[0].batch else 1
    needed = [task for task in tasks if not task.optional]
    if sum(task.seconds for task in needed) / shared_by <= settings.confirm_seconds:
        return 0
    return sum(task.seconds for task in needed if not scheduler.knows(task)) / shared_by


def _awaited_plan(
    request: Request, planner: LocalPlanner | _RemotePlanner, jobs: list[Job], scheduler: Scheduler
) -> Plan | Reply:
    """Return the plan once it has something new to show, or all jobs are finished, or the wait is over."""
    began, first = time.monotonic(), planner.plan(jobs, request.shown)
    if isinstance(first, Reply):
        return first
    plan = first

    def has_changed() -> bool:
        return plan.stages != [job.stage for job in jobs]

    def is_overtaken() -> bool:
        return scheduler.is_overtaken(request.tab, request.sequence)

    while not (plan.is_fresh or all(stage.finished for stage in plan.stages)):
        is_in_a_crowd = scheduler.overload.is_crowded and any(job.quick and not job.finished for job in jobs)
        left = began + (_CROWDED_WAIT if is_in_a_crowd else _WAIT) - time.monotonic()
        if left <= 0:
            break
        scheduler.wait(request.tab, lambda: is_overtaken() or has_changed(), left)
        if is_overtaken():
            return _CANCELLED
        if has_changed():
            if isinstance(later := planner.plan(jobs, request.shown | plan.stamps), Reply):
                return later
            plan = replace(later, parts=plan.parts | later.parts)
    return plan
