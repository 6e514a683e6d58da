"""The Fit view's parts: the data and their columns, the model over them, and the fit as it runs and as it ends."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from fracheat.callbacks.protocol import Part, PartContent, Request, cautions_part, stamp_of
from fracheat.callbacks.views.shared.analysis import review_task
from fracheat.callbacks.views.shared.fit_plan import FitPlan, offered_names
from fracheat.layouts.editing.actions import change
from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.form import Form, form_of, is_form
from fracheat.layouts.views.shared.column_preview import column_preview
from fracheat.layouts.views.shared.fit_panel import fault_line, free_controls, result_lines, stage_text
from fracheat.layouts.views.shared.fit_plots import curves_through, data_plots, model_plots
from fracheat.layouts.views.shared.run_names import parameter_list
from fracheat.solver.fitting.coverage import start_notes
from fracheat.solver.fitting.free import with_values
from fracheat.solver.fitting.summary import FitSummary
from fracheat.solver.jobs.fit_work import Attempt
from fracheat.solver.jobs.job import QUICK_SECONDS, Job
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.mesh_keys import MESH_KEYS
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import method_for
from fracheat.solver.support.errors import ProblemError

_INVITATION = "Drop a CSV file or a workbook here, to see your measurements over the model and fit it to them."
_ADOPTED_DIGITS = 4
_TOLERANCE = 1e-3


class Jobs:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self._problem, self._request, self._settings = problem, request, settings
        self.tasks: list[Task] = []

    def plan(self, scheduler: SchedulerProxy) -> None:
        self._scheduler = scheduler
        self._plan = FitPlan(self._problem, self._request.options, scheduler, self._settings)
        self._run = self._run_to_show()
        fit = self._run[1].fit if self._run and self._run[1] is not self._plan else None
        self.tasks = [*self._plan.tasks, *filter(None, [fit]), review_task(self._problem)]

    def _run_to_show(self) -> tuple[str, FitPlan] | None:
        """Return the name and the plan of the form's own fit, or of an `earlier` one whose result the page lacks."""
        if self._plan.wants_fit:
            return self._plan.options.get("run", "")[:64], self._plan
        match self._request.options.get("earlier"):
            case {"name": str(name), "form": form, "options": dict(options)}:
                if self._request.shown.get("fit-result") != stamp_of(name[:64]):
                    with suppress(ProblemError):  # the form on the screen is not to blame
                        return name[:64], FitPlan(
                            self._problem, options | {"from": form}, self._scheduler, self._settings
                        )
        return None

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        plan, by_key = self._plan, {job.task.key: job for job in jobs}
        read, attempt, fit = (by_key[task.key] if task else None for task in (plan.read, plan.attempt, plan.fit))
        self.unfinished = read is not None and plan.reading is None and not read.failure
        tried: Attempt | None = attempt.result if attempt else None
        obstacles = [self._affordable(tried.obstacle)] if tried and tried.obstacle else []
        parts = {"fit-free": self._free_part(), "fit-data": self._data_part(read)}
        parts |= cautions_part([*obstacles, *(jobs[-1].result or [])])
        # While a solve is under way the last picture stays, unless that is of other data.
        if attempt and (tried or not str(self._request.shown.get("fit-plots")).startswith(self._data_stamp)):
            parts["fit-plots"] = self._plots_part(attempt.task, tried, fit)
        if self._run:
            name, own = self._run
            parts |= self._run_parts(name, own, by_key[own.fit.key] if own.fit else None)
        return parts

    @property
    def _data_stamp(self) -> str:
        return self._plan.read.key[:16] if self._plan.read else ""

    def _affordable(self, caution: Caution) -> Caution:
        """Return the caution, with a tolerance among its changes if they would make the mesh slow.

        The same h and τ over a far larger span would be refused, though a fit does not use them.
        """
        problem = self._plan.problem
        if not caution.changes or problem.tolerance is not None:
            return caution
        with suppress(ProblemError):
            if method_for(replace(problem, **caution.changes)).seconds < QUICK_SECONDS:
                return caution
        changes = caution.changes | {"tolerance": _TOLERANCE}
        return replace(caution, action=f"{caution.action}, with a tolerance", changes=changes)

    def _free_part(self) -> Part:
        names = offered_names(self._problem)
        news = {"fit": {"hasNewNames": True}}
        return Part(stamp_of(names), lambda: {"components": {"fit-free": free_controls(names)}, "scripts": news})

    def _data_part(self, job: Job | None) -> Part:
        plan, reading = self._plan, self._plan.reading
        title = plan.example.title if plan.example else plan.options["title"][:100] or "Measurements"
        if not plan.name:
            standing, vacancy = "none", _INVITATION
        elif job is None:
            standing, vacancy = "lost", f"This server does not have the data of {title}. Upload the file again."
        elif job.failure:
            standing, vacancy = "none", f"{title} could not be read: {job.failure.cause.rstrip('.')}."
        elif reading is None:
            standing, vacancy = "reading", f"Reading {title}…"
        elif not reading.names:
            standing, vacancy = "unclear", f"Under Columns, choose a sheet of {title}: {reading.ambiguity.rstrip('.')}."
        elif reading.data is None:
            standing, vacancy = "unclear", f"Under Columns, say what {title} holds: {reading.ambiguity.rstrip('.')}."
        else:
            standing, vacancy = "read", ""

        def build() -> PartContent:
            notes = list(reading.warnings) if reading else []
            notes += start_notes(plan.data) if plan.data and plan.from_profile else []
            has_profiles = bool(plan.data and len(plan.data.places) == 1) or plan.from_profile
            refusal = {"refusal": vacancy} if job and job.failure else {}
            return {
                "text": {
                    "measured-title": title,
                    "columns-title": f"The columns of {title}",
                    "columns-message": vacancy if job and job.failure else "",
                    "fit-vacancy": vacancy,
                    "fit-doubts": " ".join(notes),
                    "fit-credit": plan.example.credit if plan.example else "",
                },
                "components": {"columns-preview": column_preview(reading)} if reading else {},
                "scripts": {
                    "fit": {"data": {"name": plan.name, "standing": standing, "hasProfiles": has_profiles} | refusal}
                },
            }

        # The page hears of a loss with every reply, since it may be a second one.
        asked = self._request.sequence if standing == "lost" else job and job.task.key
        return Part(stamp_of(asked, title, standing, plan.from_profile), build)

    def _plots_part(self, task: Task, tried: Attempt | None, fit: Job | None) -> Part:
        plan = self._plan
        drawn, step = (fit.result, fit.interim) if fit and not fit.failure else (None, None)

        def build() -> PartContent:
            if best := drawn.outcome.best if drawn else step and step.best:
                data = plan.as_fitted()[1]
                curves, classical = (drawn.curves, drawn.classical) if drawn else (None, None)
                curves = curves_through(data, best.fitted) if curves is None else curves
                plots = model_plots(data, "Best fit" if drawn else "So far", best, curves, classical)
                return _stated(plots, _rounded(plan.as_fitted()[0], best.values))
            if tried and tried.model:
                return _stated(
                    model_plots(plan.as_fitted()[1], "Sliders", tried.model, tried.curves), plan.as_fitted()[0]
                )
            assert plan.data is not None
            return cast(PartContent, data_plots(plan.data))

        stage = fit and (drawn or step) and (fit.task.key, step.solves if step and not drawn else None)
        return Part(self._data_stamp + stamp_of(task.key, tried is None, stage), build)

    def _run_parts(self, name: str, plan: FitPlan, job: Job | None) -> dict[str, Part]:
        """A result is a part of its own, so that it outlasts a later fit that fails or is cancelled."""

        def told(stage: str, shown: PartContent, **more: Any) -> PartContent:
            return shown | {"scripts": {"fit": {"run": {"name": name, "stage": stage, **more}}}}

        if fault := job.failure if job else plan.refusal:
            shown: PartContent = {"components": {"fit-fault": [fault_line(fault.key, fault.cause)]}}
            return {"fit-run": Part(stamp_of(name, self._request.sequence), lambda: told("failed", shown))}
        if job is None:
            return {}
        if job.result:
            outcome = job.result.outcome

            def done() -> PartContent:
                lines = result_lines(outcome)
                return told("done", {"components": {"fit-outcome": lines}}, adopted=_adopted(plan, outcome))

            return {"fit-result": Part(stamp_of(name), done)}
        step, place = job.interim, job.place
        text = stage_text(step) if step else f"Waiting: number {place} in the queue." if place else "Starting…"
        news = told("running", {"text": {"fit-stage": text}}, share=job.progress)
        return {"fit-run": Part(stamp_of(name, text), lambda: news)}


def _rounded(problem: Problem, values: dict[str, float]) -> Problem:
    try:
        return with_values(problem, {name: float(f"{value:.{_ADOPTED_DIGITS}g}") for name, value in values.items()})
    except ProblemError:  # rounding has carried a value over a limit
        return with_values(problem, values)


def _stated(plots: dict[str, Any], problem: Problem) -> PartContent:
    """Return the plots with the words that state the problem. A fit chooses its own mesh, so that is left out."""
    words = parameter_list(problem, without=(*MESH_KEYS, "tolerance"))
    return cast(PartContent, plots) | {"parameters": [plots["text"]["fit-misfit"], *words]}


def _adopted(plan: FitPlan, outcome: FitSummary) -> Form:
    """Return the form that the fit started from, with the fitted values in it."""
    draft = Draft(plan.form if is_form(plan.form) else form_of(plan.problem), {})
    change(draft, _adoption(plan.problem, outcome))
    return draft.form


def _adoption(problem: Problem, outcome: FitSummary) -> dict[str, Any]:
    """Return the form's entries that change. Rounding moves a value by at most a thousandth of its interval."""
    values = {}
    for name, value in outcome.best.values.items():
        low, high = outcome.intervals[name]
        rounded = (float(f"{value:.{digits}g}") for digits in range(_ADOPTED_DIGITS, 18))
        values[name] = next((near for near in rounded if abs(near - value) <= (high - low) / 1000), value)
    try:
        fitted = with_values(problem, values)
    except ProblemError:  # rounding has carried a value over a limit
        fitted = with_values(problem, outcome.best.values)
    before, after = form_of(problem), form_of(fitted)
    changes = {key: entry for key, entry in after.items() if entry != before.get(key) and key != "parameters"}
    return changes | {f"parameters.{name}": after["parameters"][name] for name in values if name in problem.parameters}
