"""The Solution view's jobs: the run, its exact solution and the estimate of its error."""

from typing import Any

from fracheat.callbacks.protocol import Part, PartContent, Request, check_finer_runs, stamp_of
from fracheat.callbacks.views.shared.movie import MovieJobs
from fracheat.callbacks.views.shared.observed import When, observed_part
from fracheat.callbacks.views.shared.read_out import ReadOut
from fracheat.layouts.views.shared.accuracy_panel import accuracy_figure
from fracheat.layouts.views.solution import error_figure, error_title, tolerance_verdict, verdict
from fracheat.solver.analysis.picture import Picture, exact_frames, picture, with_true_error
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.mesh_keys import LOOSEST
from fracheat.solver.problem.problem import Problem, with_tolerance
from fracheat.solver.solution.choice import estimate_error
from fracheat.solver.support.errors import ProblemError, without_remedy


class Jobs(MovieJobs):
    """The solution comes first; a slow exact solution and the error estimate follow it."""

    shows_window = True
    may_defer_exact = True

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        super().__init__(problem, request, settings)
        self._compared: Task | None = None
        self._exact: Task | None = None
        self._estimate, self._obstacle = None, ""
        self.unfinished = not self.is_answer_shown
        self._read_out = ReadOut(problem, request.options, settings)
        self._when = When(problem, request.options, settings)
        if self.unfinished:
            return
        self.tasks += self._read_out.tasks + self._when.tasks
        if self.method.estimates_as_it_solves:  # so only the exact solution is left, and one serves every tolerance
            self._exact = Task.of(exact_frames, with_tolerance(problem, LOOSEST), {}, 1, optional=True)
            self.tasks.append(self._exact)
            return
        if not self.includes_exact:
            self._compared = Task.of(picture, problem, {"compare": True}, self.own.seconds + 1, optional=True)
            self.tasks.append(self._compared)
        try:
            check_finer_runs(problem, settings)
        except ProblemError as error:
            self._obstacle = f"No estimate: it needs a finer run, which {without_remedy(error)}."
        else:
            self._estimate = Task.of(estimate_error, problem, {}, self.method.estimate_seconds, optional=True)
            self.tasks.append(self._estimate)

    def best_picture(self, jobs: dict[str, Job]) -> Picture | None:
        picture = (jobs[self._compared.key].result if self._compared else None) or super().best_picture(jobs)
        exact = jobs[self._exact.key].result if self._exact else None
        return with_true_error(self.method.equation, picture, exact) if picture and exact else picture

    def own_parts(self, picture: Picture, jobs: dict[str, Job], legend: list[dict[str, Any]]) -> dict[str, Part]:
        tolerance = self.problem.tolerance
        errors = self._on_mesh(picture, jobs) if tolerance is None else self._to_tolerance(picture, tolerance)
        parts = {"errors": errors, "read-out": self._read_out.part(jobs)}
        return parts | (
            {"observed": self._observed(picture, jobs), "when": self._when.part(jobs)} if self.problem.observe else {}
        )

    def _observed(self, picture: Picture, jobs: dict[str, Job]) -> Part:
        norms = jobs[self._estimate.key].result if self._estimate and not picture.failure else None
        errors = (
            {name: float(own[-1]) for name, own in norms.observed.items()} if norms else picture.observed.last_errors
        )
        runs = [jobs[run.task.key] for run in self.overlays if run.task and run.problem]
        return observed_part(self.problem, self.own.key, picture, errors, [job for job in runs if job.result])

    def _to_tolerance(self, picture: Picture, tolerance: float) -> Part:
        def errors() -> PartContent:
            return {
                "figures": {"error": accuracy_figure(picture, tolerance)},
                "text": {"error-title": error_title(self.meshed, picture, self.slope)},
                "components": {"verdict": tolerance_verdict(picture, tolerance)},
            }

        stamp = stamp_of(self.own.key, picture.is_draft, picture.exact is None, picture.complaint, self.slope)
        return Part(stamp, errors)

    def _on_mesh(self, picture: Picture, jobs: dict[str, Job]) -> Part:
        estimate = jobs[self._estimate.key] if self._estimate else None
        norms, failure = (estimate.result, estimate.failure) if estimate else (None, None)
        obstacle = f"No estimate: {failure.key} {failure.cause}" if failure else self._obstacle
        if picture.failure:
            norms = None
            obstacle = "No estimate, as the run stopped early. Halve τ to see whether it stops at the same time."

        def errors() -> PartContent:
            return {
                "figures": {"error": error_figure(picture, norms, waiting=not obstacle)},
                "text": {"error-title": error_title(self.problem, picture, self.slope)},
                "components": {"verdict": verdict(self.problem, picture, norms, obstacle)},
            }

        stamp = stamp_of(self.own.key, picture.exact is None, norms is None, obstacle, picture.complaint, self.slope)
        return Part(stamp, errors)
