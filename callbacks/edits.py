"""The route by which the page's switches and pickers edit its form. A refusal is JSON, with 400."""

from contextlib import suppress

from flask import Blueprint, request

from fracheat.callbacks.posted import in_planner, parsed, refuse
from fracheat.callbacks.small_requests import CPU_SECONDS
from fracheat.layouts.editing.actions import EditedForm, edited
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.support.errors import Cancelled, ProblemError
from fracheat.solver.support.progress import cpu_limit

_LARGEST_IN_PLACE = 8000  # bytes: any form without a table, which the web process edits in a millisecond or so


def edit_routes(scheduler: Scheduler, settings: Settings) -> Blueprint:
    routes = Blueprint("edits", __name__)
    routes.register_error_handler(ProblemError, refuse)

    @routes.post("/edit")
    def edit() -> EditedForm:
        if len(content := request.get_data()) <= _LARGEST_IN_PLACE:
            with suppress(Cancelled), cpu_limit(CPU_SECONDS):
                return _edited(None, content)
        return in_planner(scheduler, _edited, content)

    return routes


def _edited(_: SchedulerProxy | None, content: bytes) -> EditedForm:
    asked = body if isinstance(body := parsed(content), dict) else {}
    return edited(*map(asked.get, ("form", "aside", "action", "value")))
