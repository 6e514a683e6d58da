"""Answer one request of the page: with what is ready within a moment, and with progress on the rest."""

import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fracheat.callbacks.cheapness import RATION, is_cheap
from fracheat.callbacks.plan import News, Plan, fatal_failure, planned_at_desk, refusal, refusal_of
from fracheat.callbacks.protocol import Request, stamp_of
from fracheat.layouts.editing.entries import control_at
from fracheat.layouts.editing.reading import reading_of
from fracheat.layouts.elements.figures import duration
from fracheat.layouts.views import VIEWS
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.scheduler import Busy, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.jobs.ticket import Ticket, call_ticket
from fracheat.solver.support.errors import Cancelled, ProblemError
from fracheat.solver.support.progress import rationed

_WAIT = 0.4  # seconds: a quick job is answered in one round trip
_CROWDED_WAIT = 3.0  # and in a crowd too, where more polls would only add to the load. The page is patient for 4 s
_DESK_WAIT = 1.5
_REST = 1.5  # seconds before the page asks again for what is optional, in a crowd or from so far back in the queue
_FAR_BACK = 6
_CANCELLED = {"state": "cancelled", "status": "Cancelled."}

_over_their_ration: deque[str] = deque(maxlen=64)


class _Replied(Exception):
    """Its argument is the whole reply."""


class _AtDesk:
    """Stands in for a `Plan`. A desk makes that afresh for each piece of news, so any desk will do."""

    def __init__(self, request: Request, scheduler: Scheduler, settings: Settings) -> None:
        self._request, self._scheduler, self._settings = request, scheduler, settings
        self._is_kept = False
        if (found := self._asked(request, _DESK_WAIT)) is None:
            raise _Replied({"state": "working", "status": "Reading the problem…"})
        self.tasks, self._latest = found

    def news(self, jobs: list[Job], shown: dict[str, str]) -> News:
        is_new = any(shown.get(name) != part["stamp"] for name, part in self._latest.parts.items())
        if (is_new and self._latest.is_fresh) or self._latest.stages == [job.stage for job in jobs]:
            return self._latest
        parts, stages = self._latest.parts, self._latest.stages
        shown = shown | {name: part["stamp"] for name, part in parts.items()}
        if self._is_kept:
            self._scheduler.release(desk_owner(self._request.tab))
        if found := self._asked(replace(self._request, shown=shown), _WAIT):
            tasks, news = found
            if [task.key for task in tasks] != [task.key for task in self.tasks]:  # a result has led to more tasks
                news = replace(news, stages=stages, is_fresh=True, unfinished=True)
            self._latest = replace(news, parts=parts | news.parts)
        return self._latest

    def _asked(self, request: Request, patience: float) -> tuple[list[Ticket], News] | None:
        """If that takes longer, the next poll finds the same job."""
        scheduler, owner = self._scheduler, desk_owner(request.tab)
        ticket = call_ticket(planned_at_desk, request, self._settings, same_as=replace(request, sequence=0))
        if jobs := scheduler.want(owner, [ticket], request.sequence):
            scheduler.wait(owner, lambda: jobs[0].finished or scheduler.is_overtaken(owner, request.sequence), patience)
        if not jobs or scheduler.is_overtaken(owner, request.sequence):
            raise _Replied(_CANCELLED)
        job, self._is_kept = jobs[0], False
        if not job.finished:
            return None
        is_refused = job.failure or isinstance(job.result, dict)
        self._is_kept = not (is_refused or job.result[1].parts)  # it serves further polls, until a job has news
        if not self._is_kept:
            scheduler.release(owner)
        if is_refused:
            scheduler.want(request.tab, [], request.sequence)
            raise _Replied(refusal(job.failure.key, job.failure.cause) if job.failure else job.result)
        return job.result


def desk_owner(tab: str) -> str:
    return f"{tab} at a desk"


def answer(data: Any, scheduler: Scheduler, settings: Settings) -> dict[str, Any]:
    """`state` is one of done, working, refining, confirm, cancelled, invalid and failed.

    Whatever the state, `reading` has the form's numbers. If it is invalid, `control` names the box at fault.
    """
    request = Request.read(data)
    if request is None or request.view not in VIEWS:
        return {"state": "failed", "status": "The server has been upgraded. Reload the page."}
    try:
        if request.cancelled or scheduler.is_overtaken(request.tab, request.sequence):
            for owner in (request.tab, desk_owner(request.tab)):
                scheduler.want(owner, [], request.sequence)
            raise _Replied(_CANCELLED)
        reply = _in_place(request, scheduler, settings)
        reply = reply or _answer(request, _AtDesk(request, scheduler, settings), scheduler, settings)
    except _Replied as early:
        reply = early.args[0]
    except RecursionError:
        reply = refusal("problem", "the page sent no problem; reload it")
    except Busy as error:
        reply = refusal("", str(error))
    if reply["state"] == "invalid":
        reply = {"control": control_at(request.form, reply["key"])} | reply
    return {"sequence": request.sequence, "reading": _reading(request), **reply}


def _reading(request: Request) -> dict[str, Any] | None:
    with suppress(Cancelled), rationed(RATION):
        return reading_of(request.form)
    return None


def _in_place(request: Request, scheduler: Scheduler, settings: Settings) -> dict[str, Any] | None:
    """None if it is too costly."""

    def stamp() -> str:
        return stamp_of(request.view, request.form, request.pins)

    try:
        with rationed(RATION):
            if not is_cheap(request, settings) or (_over_their_ration and stamp() in _over_their_ration):
                return None
            scheduler.release(desk_owner(request.tab))
            try:
                plan = Plan(replace(request, is_in_a_crowd=scheduler.is_crowded), settings)
                return _answer(request, plan, scheduler, settings)
            except ProblemError as error:
                scheduler.want(request.tab, [], request.sequence)
                return refusal_of(request, error)
    except Cancelled:
        _over_their_ration.append(stamp())
        return None


def _answer(request: Request, plan: Plan | _AtDesk, scheduler: Scheduler, settings: Settings) -> dict[str, Any]:
    needed = 0 if request.confirmed else _seconds_of_new_work(plan.tasks, scheduler, settings)
    asks_first = needed > settings.confirm_seconds
    jobs = scheduler.want(request.tab, [] if asks_first else plan.tasks, request.sequence)
    if jobs is None:
        return _CANCELLED
    if asks_first:
        parts = plan.news([Job(task) for task in plan.tasks], request.shown).parts
        return {"state": "confirm", "status": f"This will take about {duration(needed)}.", "parts": parts}

    news = _awaited_news(request, plan, jobs, scheduler)
    # A shared job has the flags of whoever asked first, so this request's own count.
    own = [job.snapshot(task) for job, task in zip(jobs, plan.tasks, strict=True)]
    for failure in filter(None, map(fatal_failure, own)):
        scheduler.want(request.tab, [], request.sequence)
        return refusal(failure.key, failure.cause)
    # One that has ended since the news is left to the next poll.
    pending = [job for job, (finished, *_) in zip(own, news.stages, strict=True) if not finished]
    reply: dict[str, Any] = {"parts": news.parts}
    if any(not job.task.optional for job in pending):
        return reply | {"state": "working"} | progress_of([job for job in own if not job.task.optional], scheduler)
    if scheduler.is_crowded or (pending and scheduler.place(pending[0]) > _FAR_BACK):
        reply["rest"] = _REST
    if pending:
        return reply | {"state": "refining"} | progress_of(pending, scheduler)
    return reply | {"state": "refining" if news.unfinished else "done"}


def _seconds_of_new_work(tasks: Sequence[Task | Ticket], scheduler: Scheduler, settings: Settings) -> float:
    """0 if even all of them would need no confirmation."""
    shared_by = min(settings.workers, len(tasks)) if tasks[0].batch else 1
    needed = [task for task in tasks if not task.optional]
    if sum(task.seconds for task in needed) / shared_by <= settings.confirm_seconds:
        return 0
    return sum(task.seconds for task in needed if not scheduler.knows(task)) / shared_by


def _awaited_news(request: Request, plan: Plan | _AtDesk, jobs: list[Job], scheduler: Scheduler) -> News:
    began, news = time.monotonic(), plan.news(jobs, request.shown)

    def has_changed() -> bool:
        return news.stages != [job.stage for job in jobs]

    def is_overtaken() -> bool:
        return scheduler.is_overtaken(request.tab, request.sequence)

    while not (news.is_fresh or all(finished for finished, *_ in news.stages)):
        is_in_a_crowd = scheduler.is_crowded and any(job.quick and not job.finished for job in jobs)
        left = began + (_CROWDED_WAIT if is_in_a_crowd else _WAIT) - time.monotonic()
        if left <= 0:
            break
        scheduler.wait(request.tab, lambda: is_overtaken() or has_changed(), left)
        if is_overtaken():
            raise _Replied(_CANCELLED)
        if has_changed():
            later = plan.news(jobs, request.shown | {name: part["stamp"] for name, part in news.parts.items()})
            news = replace(later, parts=news.parts | later.parts)
    return news


def progress_of(jobs: list[Job], scheduler: Scheduler) -> dict[str, Any]:
    if not scheduler.ready:
        return {
            "status": scheduler.trouble
            or " ".join(scheduler.concerns)
            or "Starting the solver. The very first start compiles it, for about ten seconds."
        }
    pending = [job for job in jobs if not job.finished]
    running = sum(job.started is not None for job in pending)
    if pending and not running and (place := scheduler.place(pending[0])):
        why = " It made way for another job, and will start afresh." * any(job.yields for job in pending)
        return {"queued": True, "status": f"Waiting: number {place} in the queue.{why}"}
    whole = sum(job.task.seconds for job in jobs) or 1
    share = sum(job.task.seconds * (1 if job.finished else job.progress) for job in jobs) / whole
    left = sum(job.seconds_left for job in pending) / max(running, 1)
    return {"progress": share, "status": f"Solving: {share:.0%}, about {duration(left)} left."}
