"""The jobs of the convergence, regularity and paper views."""

import re
from functools import cache, lru_cache
from typing import Any

from fracheat.callbacks.protocol import Part, Request, cautions_part, stamp_of
from fracheat.layouts.views import paper as paper_report
from fracheat.layouts.views.analysis_views import CONVERGENCE_OPTIONS
from fracheat.layouts.views.convergence import convergence_figure, study_table, summary_markup
from fracheat.layouts.views.regularity import regularity_figures, regularity_texts
from fracheat.solver.analysis import paper
from fracheat.solver.analysis.convergence import MEASURES, Series, convergence, expected_order, plan_study
from fracheat.solver.analysis.error_curve import halved
from fracheat.solver.fields.validation import choice, number
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task, curve_task
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.cost import seconds_needed


def _stamp(jobs: list[Job], *more: str) -> str:
    return stamp_of([(job.task.key, job.finished) for job in jobs], more)


def _review(problem: Problem) -> Task:
    return Task("review", problem, {}, 0.01, incidental=True)


@lru_cache(maxsize=64)
def _planned(problem: Problem, settings: Settings, *texts: str) -> tuple[list[Series], list[Task]]:
    refine, levels, alphas, orders, graded = texts
    lists = [re.findall(r"[^\s;,]+", text[:200]) for text in (alphas, orders)]
    study = plan_study(problem, refine, int(number("levels", levels)), lists[0], lists[1], bool(graded))
    for series in study:
        try:
            settings.check(halved(series.problems[-1], refine))
        except ProblemError as error:
            raise ProblemError("levels", f"the finest one is too much. Its {error.key} {error.cause}") from None
    runs = [curve_task(run, refine, compare=True) for series in study for run in series.problems]
    return study, [*runs, _review(problem)]


class ConvergenceView:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        options = {key: str(request.options.get(key, default)) for key, default in CONVERGENCE_OPTIONS.items()}
        try:
            self._measure = choice("measure", options["measure"], MEASURES)
            texts = (options[key] for key in ("refine", "levels", "alphas", "orders", "graded"))
            self._study, self.tasks = _planned(problem, settings, *texts)
        except ProblemError as error:
            raise ProblemError(f"option-{error.key}" if error.key in options else error.key, error.cause) from None

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        def build() -> dict[str, Any]:
            results, measure = iter([job.result for job in jobs]), self._measure
            curves = [[next(results) for _ in series.problems] for series in self._study]
            measured = [convergence(series, own, measure) for series, own in zip(self._study, curves, strict=True)]
            table = study_table(self._study, curves)
            method = "against the exact solution" if measured[0].is_exact else "by Aitken's method"
            return {
                "figures": {"study": convergence_figure(measured, [expected_order(s, measure) for s in self._study])},
                "markup": {"study-summary": summary_markup(measured, measure)},
                "text": {"study-title": f"Convergence {method}" if any(curves[0]) else "Convergence"},
                "downloads": {"convergence.csv": table.csv(), "convergence.tex": table.latex()},
            }

        return {"study": Part(_stamp(jobs[:-1], self._measure), build)} | cautions_part(jobs[-1].result or [])


class RegularityView:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self._problem = problem
        self.tasks = [Task("regularity", problem, {}, 5 * seconds_needed(problem)), _review(problem)]

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        def build() -> dict[str, Any]:
            result = jobs[0].result
            return {
                "figures": regularity_figures(self._problem, result),
                "text": regularity_texts(self._problem, result),
            }

        parts = {} if jobs[0].result is None else {"regularity": Part(_stamp(jobs[:1]), build)}
        return parts | cautions_part(jobs[1].result or [])


@cache
def _paper_tasks() -> list[Task]:
    return [curve_task(problem, halve, compare=halve is None) for problem, halve in paper.runs()]


class PaperView:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self.tasks = _paper_tasks()

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        def results() -> paper.Results:
            return dict(zip(paper.runs(), (job.result for job in jobs), strict=True))

        def frame() -> dict[str, Any]:
            return {
                "markup": {"paper-plots": paper_report.plots_markup(), "paper-findings": paper_report.findings_markup()}
            }

        def tables() -> dict[str, Any]:
            known = results()
            markup = paper_report.tables_markup(known, clickable=True)
            return {"markup": {"paper-tables": markup}, "text": {"agreement": paper_report.agreement(known)}}

        plotted = [job for job in jobs if job.task.options["compare"]]
        return {
            "paper-frame": Part("frame", frame),
            "paper-plots": Part(_stamp(plotted), lambda: {"figures": paper_report.paper_figures(results())}),
            "paper-tables": Part(_stamp(jobs), tables),
        }
