"""Routes for users' data: tables and measurements in, the Fit view's examples, and its report and script out."""

from typing import Any

from flask import Blueprint, Response, request

from fracheat.callbacks.answer import progress_of
from fracheat.callbacks.posted import at_desk, awaited, parsed, refuse, uploaded
from fracheat.callbacks.protocol import checked_problem
from fracheat.callbacks.views.shared.fit_plan import FitPlan
from fracheat.layouts.form import form_of
from fracheat.layouts.frame.table_preview import sheet_choice, table_preview
from fracheat.layouts.reports.fit import report_html
from fracheat.layouts.sharing.fit_script import fit_script
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.layouts.views.shared.fit_plots import curves_through
from fracheat.solver.fields.validation import choice
from fracheat.solver.fitting.coverage import start_notes
from fracheat.solver.jobs.desk import Queue
from fracheat.solver.jobs.fit_work import DrawnFit
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.ticket import Ticket
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.table_file import read_table
from fracheat.solver.tables.workbook_file import sheet_names


def fit_routes(scheduler: Scheduler, settings: Settings) -> Blueprint:
    routes = Blueprint("fit", __name__)
    routes.register_error_handler(ProblemError, refuse)

    @routes.post("/measurements")
    def measurements() -> dict[str, str]:
        return {"name": scheduler.uploads.put(uploaded(settings))}

    @routes.post("/table")
    def table() -> dict[str, Any]:
        return at_desk(scheduler, _table, uploaded(settings), request.args.get("sheet"))

    @routes.get("/fit-example/<name>")
    def example(name: str) -> dict[str, Any]:
        chosen = FIT_EXAMPLES[choice("example", name, FIT_EXAMPLES)]
        return {"form": form_of(Problem.from_dict(chosen.problem)), "options": chosen.options}

    @routes.post("/<any('fit-report.html', 'fit.py'):name>")
    def download(name: str) -> Response | tuple[dict[str, Any], int]:
        """202 with progress while whatever the cache has lost is computed again."""
        found = at_desk(scheduler, _fit_file, name, request.get_data(), settings, None)
        assert isinstance(found, Ticket)
        job, is_done = awaited(scheduler, request.args["tab"][:64], found)
        text = (
            is_done and found.drives and at_desk(scheduler, _fit_file, name, request.get_data(), settings, job.result)
        )
        if isinstance(text, str):
            return Response(text, mimetype="application/octet-stream")
        return progress_of([job], scheduler), 202

    return routes


def _table(_: Queue, content: bytes, sheet: str | None) -> dict[str, Any]:
    """A caller that gives `sheet`, if only empty, can choose one. It gets the cause of a refusal with that choice."""
    try:
        read = read_table(content, sheet or None)
    except ProblemError as error:
        if sheet is None or len(sheets := sheet_names(content)) < 2:
            raise
        return {"table": None, "preview": sheet_choice(sheets, sheet), "cause": error.cause}
    return {"table": read.samples.to_dict(), "preview": table_preview(read)}


def _fit_file(queue: Queue, name: str, content: bytes, settings: Settings, drawn: DrawnFit | None) -> str | Ticket:
    """Its text, or the job that it waits for."""
    asked = parsed(content)
    if not isinstance(asked, dict) or not isinstance(asked.get("options"), dict):
        raise ProblemError("problem", "the page sent no fit; reload it")
    problem = checked_problem(asked.get("form"), settings)
    plan = FitPlan(problem, asked["options"] | {"from": asked["form"]}, queue, settings)
    if plan.read is None:
        raise ProblemError("", "This server does not have the data. Upload the file again.")
    if plan.reading and plan.fit is None:
        raise plan.refusal or ProblemError("data", plan.reading.doubt)
    if plan.fit is None or drawn is None:
        return (plan.fit or plan.read).ticket()
    return fit_script(*plan.as_fitted(), plan.free()) if name == "fit.py" else _report(plan, drawn)


def _report(plan: FitPlan, drawn: DrawnFit) -> str:
    assert plan.reading is not None and plan.data is not None
    problem, data = plan.as_fitted()
    notes = [plan.example.credit] if plan.example else plan.reading.notes
    cautions = [*plan.reading.warnings, *(start_notes(plan.data) if plan.from_profile else ())]
    curves = curves_through(data, drawn.outcome.best.fitted) if drawn.curves is None else drawn.curves
    return report_html(
        problem,
        data,
        drawn.outcome,
        curves,
        drawn.classical,
        [note for note in notes if note not in cautions],
        cautions,
    )
