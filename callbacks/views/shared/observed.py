"""The parts of the observables' panel, and the job behind its question "When is …?"."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from fracheat.callbacks.protocol import Part, PartContent, stamp_of
from fracheat.layouts.elements.figures import SERIES
from fracheat.layouts.elements.observed_curves import observed_curve, observed_figure, scale_factors
from fracheat.layouts.views.shared.observed_panel import crossing_text, last_values
from fracheat.solver.analysis.crossing_time import crossing_time, read_question
from fracheat.solver.analysis.picture import Picture
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem, units_of
from fracheat.solver.solution.choice import method_for
from fracheat.solver.support.errors import ProblemError, clue_of

_SOLVES = 3  # that a search for a crossing takes


def observed_part(
    problem: Problem, key: str, picture: Picture, errors: Mapping[str, float], others: Sequence[Job]
) -> Part:
    """`key` is that of the picture's task. `others` has the job of each run that is laid over it."""

    def build() -> PartContent:
        t, observed, units = picture.observed.t, picture.observed.values, units_of(problem)
        figure, factors = observed_figure(t, observed, units), scale_factors(t, observed)
        for job in others:
            times, values = job.result.observed.t, job.result.observed.values
            for n, name in enumerate(observed):
                if name in values:  # the profile's legend names the run
                    style = SERIES[n % len(SERIES)], "dot", 1.5
                    figure["data"].append(
                        observed_curve(name, times, values[name], factors[name], *style, showlegend=False)
                    )
        return {"figures": {"observed": figure}, "text": {"observed-values": last_values(observed, errors, units)}}

    return Part(stamp_of(key, picture.is_draft, errors, [job.task.key for job in others]), build)


class When:
    """A mistake in its box is told in its own line, and leaves the picture alone."""

    def __init__(self, problem: Problem, options: dict[str, Any], settings: Settings) -> None:
        self.tasks, self._fault, self._unit = list[Task](), "", units_of(problem).get("t", "")
        if problem.observe and (text := str(options.get("when", "")).strip()):
            try:
                settings.check_text("when", text)
                asked = dict(zip(("name", "level"), read_question(problem, text), strict=True))
            except ProblemError as error:
                self._fault = f"When: {clue_of(error).brief}."
            else:
                self.tasks = [
                    Task.of(crossing_time, problem, asked, _SOLVES * method_for(problem).seconds, optional=True)
                ]

    def part(self, jobs: dict[str, Job]) -> Part:
        job = jobs.get(self.tasks[0].key) if self.tasks else None  # it starts once the picture is shown

        def line() -> list[Component | str]:
            if job and job.result:
                return crossing_text(job.result, self._unit)
            fault = job.failure.cause if job and job.failure else self._fault
            return [html.Span(fault, className="warning") if fault else "…" * bool(self.tasks)]

        stamp = stamp_of([task.key for task in self.tasks], bool(job and job.finished), self._fault)
        return Part(stamp, lambda: {"components": {"when-value": [html.Span(line())]}})
