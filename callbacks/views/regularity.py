"""The Regularity view's job."""

from typing import Any

from fracheat.callbacks.protocol import Part, Request, cautions_part
from fracheat.callbacks.views.shared.analysis import progress_stamp, review_task
from fracheat.layouts.views.regularity import regularity_figures, regularity_texts
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.cost import seconds_needed


class Jobs:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self._problem = problem
        self.tasks = [Task("regularity", problem, {}, 5 * seconds_needed(problem)), review_task(problem)]

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        def build() -> dict[str, Any]:
            result = jobs[0].result
            return {
                "figures": regularity_figures(self._problem, result),
                "text": regularity_texts(self._problem, result),
            }

        parts = {} if jobs[0].result is None else {"regularity": Part(progress_stamp(jobs[:1]), build)}
        return parts | cautions_part(jobs[1].result or [])
