"""Routes for users' data: tables and measurements in, the Fit view's examples, and its report and script out."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from flask import Blueprint, Response, request

from fracheat.callbacks.posted import awaited, in_planner, parsed, refuse, uploaded
from fracheat.callbacks.protocol import checked_problem
from fracheat.callbacks.reply import status_of
from fracheat.callbacks.views.shared.fit_plan import FitPlan
from fracheat.layouts.form import Form, form_of
from fracheat.layouts.frame.table_preview import sheet_choice, table_preview
from fracheat.layouts.reports.fit import report_html
from fracheat.layouts.sharing.fit_script import fit_script
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.layouts.views.shared.fit_plots import curves_through
from fracheat.solver.fields.validation import choice
from fracheat.solver.fitting.coverage import start_notes
from fracheat.solver.jobs.fit_work import DrawnFit
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem
from fracheat.solver.problem.units.headers import table_in_units
from fracheat.solver.problem.units.system import UnitSystem, check_units
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.table_file import read_table
from fracheat.solver.tables.workbook_file import sheet_names


class UploadReply(TypedDict):
    name: str  # by which requests refer to the file


class TableReply(TypedDict):
    table: dict[str, Any] | None  # as a form holds it; None if it was refused, and another sheet may be chosen
    preview: Any  # Dash components
    cause: NotRequired[str]


class ExampleReply(TypedDict):
    form: Form
    options: Mapping[str, Any]  # of the Fit view


def fit_routes(scheduler: Scheduler, settings: Settings) -> Blueprint:
    routes = Blueprint("fit", __name__)
    routes.register_error_handler(ProblemError, refuse)

    @routes.post("/measurements")
    def measurements() -> UploadReply:
        return {"name": scheduler.uploads.put(uploaded(settings))}

    @routes.post("/table")
    def table() -> TableReply:
        return in_planner(
            scheduler,
            _table,
            uploaded(settings),
            request.args.get("sheet"),
            request.args.get("units"),
            request.args.get("key"),
        )

    @routes.get("/fit-example/<name>")
    def example(name: str) -> ExampleReply:
        chosen = FIT_EXAMPLES[choice("example", name, FIT_EXAMPLES)]
        return {"form": form_of(Problem.from_dict(chosen.problem)), "options": chosen.options}

    @routes.post("/<any('fit-report.html', 'fit.py'):name>")
    def download(name: str) -> Response | tuple[dict[str, Any], int]:
        """Return the file, or 202 with a Status while whatever the cache has lost is computed again."""
        asked = name, request.get_data(), settings
        found = in_planner(scheduler, _fit_file, *asked, None)
        assert isinstance(found, Task)
        job, is_done = awaited(scheduler, request.args["tab"][:64], found)
        text = is_done and found.is_fit and in_planner(scheduler, _fit_file, *asked, job.result)
        if isinstance(text, str):
            return Response(text, mimetype="application/octet-stream")
        return status_of([job], scheduler).to_json(), 202

    return routes


def _table(
    _: SchedulerProxy, content: bytes, sheet: str | None, units: str | None = None, key: str | None = None
) -> TableReply:
    """Return the file's table for that key, in the `units` if this JSON has any.

    A caller that gives `sheet`, if only empty, gets a choice of sheets with a refusal.
    """
    try:
        read = read_table(content, sheet or None)
    except ProblemError as error:
        if sheet is None or len(sheets := sheet_names(content)) < 2:
            raise
        return {"table": None, "preview": sheet_choice(sheets, sheet), "cause": error.cause}
    if units and (named := parsed(units.encode())):
        read = table_in_units(read, UnitSystem.of(check_units("units", named)), is_u=key != "diffusivity")
    return {"table": read.samples.to_dict(), "preview": table_preview(read)}


def _fit_file(
    scheduler: SchedulerProxy, name: str, content: bytes, settings: Settings, drawn: DrawnFit | None
) -> str | Task:
    """Return the text of the report or the script, or the task whose result that still needs."""
    asked = parsed(content)
    if not isinstance(asked, dict) or not isinstance(asked.get("options"), dict):
        raise ProblemError("problem", "the page sent no fit; reload it")
    problem = checked_problem(asked.get("form"), settings)
    plan = FitPlan(problem, asked["options"] | {"from": asked["form"]}, scheduler, settings)
    if plan.read is None:
        raise ProblemError("", "This server does not have the data. Upload the file again.")
    if plan.reading and plan.fit is None:
        raise plan.refusal or ProblemError("data", plan.reading.ambiguity)
    if plan.fit is None or drawn is None:
        return plan.fit or plan.read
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
