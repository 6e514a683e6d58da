"""Routes for users' data: tables and measurements in, the Fit view's examples and experiments, and its files out."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from flask import Blueprint, Response, request

from fracheat.callbacks.posted import in_planner, parsed, refuse, uploaded
from fracheat.callbacks.protocol import checked_problem
from fracheat.callbacks.reply import status_of
from fracheat.callbacks.views.shared.experiment_reply import ExperimentReply, experiment_reply
from fracheat.callbacks.views.shared.fit_plan import FitPlan, free_in
from fracheat.layouts.form import Form, form_of
from fracheat.layouts.frame.equation import equation
from fracheat.layouts.frame.table_preview import sheet_choice, table_preview
from fracheat.layouts.reports.fit import fitted_toml, report_html
from fracheat.layouts.sharing.fit_script import fit_script
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.solver.fields.validation import choice
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.scheduler import QueueFull, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem, with_mesh
from fracheat.solver.problem.units.headers import table_in_units
from fracheat.solver.problem.units.system import UnitSystem, check_units
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.table_file import read_table
from fracheat.solver.tables.workbook_file import sheet_names

_WAIT = 0.5  # seconds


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

    @routes.post("/experiment")
    def experiment() -> ExperimentReply:
        return in_planner(scheduler, experiment_reply, parsed(request.get_data()))

    @routes.post("/<any('fit-report.html', 'fit.py', 'fitted.toml'):name>")
    def download(name: str) -> Response | tuple[dict[str, Any], int]:
        """Return the file, or 202 with a Status while whatever the cache has lost is computed again."""
        tab, asked = request.args["tab"][:64], (name, request.get_data(), settings)
        try:
            found = in_planner(scheduler, _fit_file, *asked)
            if not isinstance(found, str):
                jobs = scheduler.want(tab, found) or []  # they stay wanted, so that the planner finds their results
                scheduler.wait(tab, lambda: all(job.finished for job in jobs), _WAIT)
                return status_of(jobs, scheduler).to_json(), 202
        except QueueFull as error:
            raise ProblemError("", str(error)) from None
        except ProblemError:
            scheduler.release(tab)
            raise
        scheduler.release(tab)
        return Response(found, mimetype="application/octet-stream")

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


def _fit_file(scheduler: SchedulerProxy, name: str, content: bytes, settings: Settings) -> str | list[Task]:
    """Return the text of the report, the script or the fitted problem; or the tasks whose results that needs."""
    asked = parsed(content)
    if not isinstance(asked, dict) or not isinstance(asked.get("options"), dict):
        raise ProblemError("problem", "the page sent no fit; reload it")
    problem = checked_problem(asked.get("form"), settings)
    plan = FitPlan(problem, asked["options"] | {"from": asked["form"]}, scheduler, settings)
    if plan.read is None:
        raise ProblemError("", "This server does not have the data. Upload the file again.")
    if plan.reading and plan.fit is None:
        raise plan.refusal or ProblemError("data", plan.reading.ambiguity)
    for failure in (job.failure for job in map(plan.job, (plan.read, plan.fit)) if job and job.failure):
        raise ProblemError(failure.key, failure.cause)
    tasks = [*filter(None, [plan.read, plan.fit]), *plan.later_tasks]
    if plan.drawn is None or not all(job and job.finished for job in scheduler.find(tasks)):
        return tasks
    if name == "fit.py":
        options: dict[str, Any] = {
            "separate": plan.separate,
            "errors": plan.options["errors"],
            "rivals": True if plan.options["rivals"] else None,
        }
        return fit_script(*plan.as_fitted, free_in(plan.problem, plan.options), plan.models, **options)
    return (
        fitted_toml(plan.record)
        if name == "fitted.toml"
        else report_html(plan.record, equation(with_mesh(plan.record.fitted)))
    )
