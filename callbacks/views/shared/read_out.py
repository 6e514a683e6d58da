"""The job behind the read-out, which exists only while that is open and filled in."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from fracheat.callbacks.protocol import Part, check_finer_runs, stamp_of
from fracheat.layouts.views.shared.read_out import OPTIONS, reading
from fracheat.solver.analysis.point_value import point_value
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import method_for
from fracheat.solver.support.errors import ProblemError, without_remedy


class ReadOut:
    """A mistake in its boxes is told in its own line, and leaves the picture alone."""

    def __init__(self, problem: Problem, options: dict[str, Any], settings: Settings) -> None:
        self.tasks: list[Task] = []
        self._problem = problem
        self._note = self._fault = ""
        if not options.get("read"):
            return
        typed = {name: str(options.get(name, default)).strip() for name, default in OPTIONS.items()}
        texts = {name: typed[name] for name in "xy"[: problem.dim]} | {"t": typed["t"] or "T"}
        if missing := [name for name, text in texts.items() if not text]:
            self._note = f"Type {' and '.join(missing)}, or click on the profile."
            return
        try:
            for name, text in texts.items():
                settings.check_text(name, text)
        except ProblemError as error:
            self._fault = str(error)
            return
        wanted = {"texts": list(texts.values()), "obstacle": _obstacle(problem, settings)}
        seconds = method_for(problem).seconds + (0 if wanted["obstacle"] else method_for(problem).estimate_seconds)
        self.tasks = [Task.of(point_value, problem, wanted, seconds, optional=True)]

    def part(self, jobs: dict[str, Job]) -> Part:
        job = jobs.get(self.tasks[0].key) if self.tasks else None  # it starts once the picture is shown

        def line() -> list[Component | str]:
            if job and job.result:
                return reading(job.result, self._problem.tolerance is None)
            if job and job.failure:
                return [html.Span(": ".join(filter(None, [job.failure.key, job.failure.cause])), className="warning")]
            if self._fault:
                return [html.Span(self._fault, className="warning")]
            return [html.Span("Working it out…" if self.tasks else self._note, className="note")]

        stamp = stamp_of([task.key for task in self.tasks], bool(job and job.finished), self._note, self._fault)
        return Part(stamp, lambda: {"components": {"read-value": [html.Span(line())]}})


def _obstacle(problem: Problem, settings: Settings) -> str:
    """Return why the value can have no estimate of its error, or ""."""
    try:
        check_finer_runs(problem, settings)
    except ProblemError as error:
        return f"an estimate needs a finer run, which {without_remedy(error)}"
    return ""
