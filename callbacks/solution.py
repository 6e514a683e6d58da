"""The main view's jobs. The solution comes first; a slow exact solution and the error estimate follow it."""

from typing import Any

from fracheat.callbacks.protocol import Part, Request
from fracheat.layouts.error_view import error_figure, error_title, verdict
from fracheat.layouts.sketches import jump_weights
from fracheat.layouts.solution_view import movie
from fracheat.solver.analysis.budget import refinements
from fracheat.solver.analysis.exact import is_quick_to_compare
from fracheat.solver.cost import seconds_needed
from fracheat.solver.errors import ProblemError
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem import Problem


class SolutionView:
    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self._problem = problem
        seconds, at_once = seconds_needed(problem), is_quick_to_compare(problem)
        self.tasks = [Task("picture", problem, {"compare": at_once}, seconds)]
        self._stamp = self.tasks[0].key[:16]
        self._obstacle = ""
        self.unfinished = not str(request.shown.get("movie")).startswith(self._stamp)
        if self.unfinished:
            return
        if not at_once:
            self.tasks.append(Task("picture", problem, {"compare": True}, seconds + 1, optional=True))
        try:
            runs = [run for runs in refinements(problem).values() for run in runs]
            for run in runs:
                settings.check(run)
        except ProblemError:
            self._obstacle = "No estimate: it needs finer grids than this server allows."
        else:
            self.tasks.append(Task("budget", problem, {}, 5 * seconds + sum(map(seconds_needed, runs)), optional=True))

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        pictures = [job.result for job in jobs if job.task.function == "picture" and job.result is not None]
        if jobs[0].result is None:
            return {}
        picture, problem = pictures[-1], self._problem
        estimate = jobs[-1] if jobs[-1].task.function == "budget" else None
        budget = estimate.result if estimate else None
        obstacle = (
            f"No estimate: {estimate.failure.key} {estimate.failure.cause}"
            if estimate and estimate.failure
            else self._obstacle
        )

        def frames() -> dict[str, Any]:
            return {
                "movie": movie(picture),
                "markup": {"weights": jump_weights(picture.jump_lengths, picture.jump_weights)},
            }

        def errors() -> dict[str, Any]:
            return {
                "figures": {"error": error_figure(picture, budget, waiting=not obstacle)},
                "text": {"error-title": error_title(problem, picture)},
                "components": {"verdict": verdict(problem, picture, budget, obstacle)},
            }

        stamp = f"{self._stamp}{picture.exact is None:d}"
        return {
            "movie": Part(stamp, frames),
            "errors": Part(f"{stamp}{budget is None:d}{bool(obstacle):d}{bool(picture.complaint):d}", errors),
        }
