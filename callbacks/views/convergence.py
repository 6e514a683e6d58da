"""The Convergence view's jobs: a run for each mesh of each curve, or one that times both methods."""

from functools import lru_cache

from fracheat.callbacks.protocol import Part, PartContent, Request, cautions_part
from fracheat.callbacks.views.shared.analysis import progress_stamp, review_task
from fracheat.layouts.reports.convergence import convergence_figure, study_table, summary_markup
from fracheat.layouts.reports.work_precision import work_precision_figure, work_precision_markup, work_precision_table
from fracheat.layouts.views.convergence import AGAINST, VIEW
from fracheat.layouts.views.shared.run_names import parameter_list
from fracheat.solver.analysis.convergence import (
    MEASURES,
    Series,
    convergence,
    expected_order,
    plan_study,
    with_half_step,
)
from fracheat.solver.analysis.study_mesh import on_study_mesh, study_mesh_note
from fracheat.solver.analysis.work_precision import SECONDS, work_precision
from fracheat.solver.fields.validation import choice, listed_numbers, number
from fracheat.solver.jobs.batch import curve_task
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.mesh_keys import LOOSEST
from fracheat.solver.problem.problem import Problem, with_tolerance
from fracheat.solver.support.errors import ProblemError


@lru_cache(maxsize=64)
def _planned(problem: Problem, settings: Settings, *texts: str) -> tuple[list[Series], list[Task]]:
    refine, levels, alphas, orders, graded = texts
    lists = [listed_numbers("alphas", alphas[:200]), listed_numbers("orders", orders[:200])]
    study = plan_study(on_study_mesh(problem), refine, int(number("levels", levels)), lists[0], lists[1], bool(graded))
    for series in study:
        try:
            settings.check(with_half_step(series.problems[-1], refine))
        except ProblemError as error:
            raise ProblemError("levels", f"the finest one is too much. Its {error.key} {error.cause}") from None
    runs = [curve_task(run, refine, compare=True) for series in study for run in series.problems]
    return study, [*runs, review_task(problem)]


class Jobs:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        options = {key: str(request.options.get(key, default)) for key, default in VIEW.options.items()}
        self._problem = problem
        try:
            self._is_race = choice("against", options["against"], AGAINST) == "time"
            if self._is_race:  # one job, so that its runs do not slow each other. The problem's own mesh plays no part
                self._problem = with_tolerance(problem, LOOSEST)
                timed = Task.of(work_precision, self._problem, {}, SECONDS[problem.dim] / 3)
                self.tasks = [timed, review_task(self._problem, uses_study_mesh=False)]
                return
            self._measure = choice("measure", options["measure"], MEASURES)
            texts = (options[key] for key in ("refine", "levels", "alphas", "orders", "graded"))
            self._study, self.tasks = _planned(problem, settings, *texts)
        except ProblemError as error:
            raise ProblemError(f"option-{error.key}" if error.key in options else error.key, error.cause) from None

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        study = self._race_part(jobs[0]) if self._is_race else self._orders_part(jobs[:-1])
        return {"study": study} | cautions_part(jobs[-1].result or [])

    def _race_part(self, job: Job) -> Part:
        def build() -> PartContent:
            problem, laps = self._problem, job.result
            table = work_precision_table(problem, laps)
            return {
                "figures": {"study": work_precision_figure(problem, laps)},
                "parameters": parameter_list(problem, without=("tolerance",)),
                "markup": {"study-summary": work_precision_markup(problem, laps) if laps else ""},
                "text": {"study-title": "Error against time taken", "orders-title": "Time to accuracy"},
                "downloads": {"convergence.csv": table.csv(), "convergence.tex": table.latex()},
            }

        return Part(progress_stamp([job]), build)

    def _orders_part(self, jobs: list[Job]) -> Part:
        note, first = study_mesh_note(self._problem), self._study[0]

        def build() -> PartContent:
            results, measure = iter([job.result for job in jobs]), self._measure
            curves = [[next(results) for _ in series.problems] for series in self._study]
            measured = [convergence(series, own, measure) for series, own in zip(self._study, curves, strict=True)]
            table = study_table(self._study, curves)
            method = "against the exact solution" if measured[0].is_exact else "by Aitken's method"
            return {
                "figures": {"study": convergence_figure(measured, [expected_order(s, measure) for s in self._study])},
                "parameters": parameter_list(first.problems[0], without=("alpha", "s", "grading", first.refine)),
                "markup": {
                    "study-summary": f'<p class="note">{note}</p>' * bool(note) + summary_markup(measured, measure)
                },
                "text": {
                    "study-title": f"Convergence {method}" if any(curves[0]) else "Convergence",
                    "orders-title": "Orders",
                },
                "downloads": {"convergence.csv": table.csv(), "convergence.tex": table.latex()},
            }

        return Part(progress_stamp(jobs, self._measure, note), build)
