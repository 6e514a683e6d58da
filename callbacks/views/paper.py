"""The Paper view's jobs: the runs of section 6, whatever the form holds."""

from functools import cache

from fracheat.callbacks.protocol import Part, PartContent, Request
from fracheat.callbacks.views.shared.analysis import progress_stamp
from fracheat.layouts.reports import paper as paper_report
from fracheat.solver.analysis import paper
from fracheat.solver.jobs.batch import curve_task
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem


@cache
def _paper_tasks() -> list[Task]:
    return [curve_task(problem, halve, compare=halve is None) for problem, halve in paper.runs()]


class Jobs:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self.tasks = _paper_tasks()

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        def results() -> paper.Results:
            return dict(zip(paper.runs(), (job.result for job in jobs), strict=True))

        def frame() -> PartContent:
            return {
                "markup": {"paper-plots": paper_report.plots_markup(), "paper-findings": paper_report.findings_markup()}
            }

        def tables() -> PartContent:
            known = results()
            markup = paper_report.tables_markup(known, clickable=True)
            return {"markup": {"paper-tables": markup}, "text": {"agreement": paper_report.agreement(known)}}

        plotted = [job for job, (_, halve) in zip(jobs, paper.runs(), strict=True) if halve is None]
        return {
            "paper-frame": Part("frame", frame),
            "paper-plots": Part(progress_stamp(plotted), lambda: {"figures": paper_report.paper_figures(results())}),
            "paper-tables": Part(progress_stamp(jobs), tables),
        }
