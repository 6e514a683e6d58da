"""A view's parts without a server: its jobs are done in place."""

import json

from plotly.io.json import to_json_plotly
from samples import slab

from fracheat.callbacks.protocol import Request
from fracheat.callbacks.views import JOBS
from fracheat.layouts.form import form_of
from fracheat.solver.jobs.failure import Failure
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import perform

YEAR = 365.25 * 86400
WALL = slab(domain=[[0, 0.1]], diffusivity="2e-12", T=80 * YEAR, h=0.1 / 64, tau=80 * YEAR / 64)


def quiet(done, total):
    pass


def planned(task, view="solution", **more):
    return JOBS[view](task, Request("tab", 1, form_of(task), view, **more), Settings())


def finished(task):
    if isinstance(outcome := perform(task.message, progress=quiet), Failure):
        return Job(task, finished=True, failure=outcome)
    return Job(task, finished=True, result=task.result_from(outcome))


def shown(task, view="solution", wanted=lambda task: not task.optional, **more):
    """Each part as text, in reply to the page's second request."""
    jobs = planned(task, view, **more)
    if hasattr(jobs, "own"):
        jobs = planned(task, view, shown={"movie": f"{jobs.own.key[:16]}f"}, **more)
    parts = jobs.parts([finished(each) if wanted(each) else Job(each) for each in jobs.tasks])
    return {
        name: json.dumps(json.loads(to_json_plotly(part.build())), ensure_ascii=False) for name, part in parts.items()
    }
