"""The Convergence view's jobs: a run for each mesh of each curve, or one that times both methods."""

from functools import lru_cache

from fracheat.callbacks.protocol import Part, PartContent, Request, cautions_part
from fracheat.callbacks.views.shared.analysis import progress_stamp, review_task
from fracheat.layouts.reports.convergence import convergence_figure, guide_slope, summary_markup
from fracheat.layouts.reports.study_tables import study_latex, study_table
from fracheat.layouts.reports.work_precision import work_precision_figure, work_precision_markup, work_precision_table
from fracheat.layouts.views.convergence import AGAINST, VIEW
from fracheat.layouts.views.shared.run_names import parameter_list
from fracheat.solver.analysis.convergence import MEASURES, convergence, study_curve
from fracheat.solver.analysis.study_mesh import on_study_mesh, study_mesh_note
from fracheat.solver.analysis.study_plan import Series, plan_study, with_half_step
from fracheat.solver.analysis.work_precision import SECONDS, work_precision
from fracheat.solver.fields.validation import choice, listed_numbers, number
from fracheat.solver.jobs.batch import curve_task
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.mesh_keys import LOOSEST
from fracheat.solver.problem.problem import Problem, with_tolerance
from fracheat.solver.support.errors import ProblemError

_LISTS = ("alphas", "orders", "gradings")


@lru_cache(maxsize=64)
def _planned(problem: Problem, settings: Settings, *texts: str) -> tuple[list[Series], list[Task]]:
    refine, levels, graded, *lists = texts
    alphas, orders, gradings = (listed_numbers(key, text[:200]) for key, text in zip(_LISTS, lists, strict=True))
    count = int(number("levels", levels))
    study = plan_study(on_study_mesh(problem), refine, count, alphas, orders, bool(graded), gradings)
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
            texts = (options[key] for key in ("refine", "levels", "graded", *_LISTS))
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
            pairs = list(zip(self._study, curves, strict=True))
            measured = [convergence(series, own, measure) for series, own in pairs]
            in_l2 = [convergence(series, own, "l2") for series, own in pairs if measure == "max"]
            tables = [study_curve(series, own) for series, own in pairs]
            varied = ("h", "tau") if first.refine == "both" else (first.refine,)
            method = "against the exact solution" if measured[0].is_exact else "by Aitken's method"
            return {
                "figures": {"study": convergence_figure(measured, [guide_slope(own, measure) for own in measured])},
                "parameters": parameter_list(first.problems[0], without=("alpha", "s", "grading", *varied)),
                "markup": {
                    "study-summary": f'<p class="note">{note}</p>' * bool(note)
                    + summary_markup(measured, measure, in_l2)
                },
                "text": {
                    "study-title": f"Convergence {method}" if any(curves[0]) else "Convergence",
                    "orders-title": "Orders",
                },
                "downloads": {"convergence.csv": study_table(tables).csv(), "convergence.tex": study_latex(tables)},
            }

        return Part(progress_stamp(jobs, self._measure, note), build)
