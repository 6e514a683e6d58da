"""The Fit view's parts: the data and their columns, the model over them, and the fit as it runs and as it ends."""

from typing import Any

from fracheat.callbacks.protocol import Part, Request, cautions_part, stamp_of
from fracheat.callbacks.views.shared.analysis import review_task
from fracheat.callbacks.views.shared.fit_plan import FitPlan
from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.form import form_of
from fracheat.layouts.reports.fit_figures import fit_figure, residual_figure
from fracheat.layouts.views.shared.column_preview import column_preview
from fracheat.layouts.views.shared.fit_interim import curves_through
from fracheat.layouts.views.shared.fit_panel import fault_line, free_controls, result_lines, stage_text
from fracheat.solver.fitting.coverage import start_notes
from fracheat.solver.fitting.free import numbers_of, with_values
from fracheat.solver.fitting.outcome import Outcome
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.fit_work import Attempt
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem

_INVITATION = "Drop a CSV file or a workbook here, to see your measurements over the model and fit it to them."
_ADOPTED_DIGITS = 4


class Jobs:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self._problem, self._request, self._settings = problem, request, settings
        self.tasks: list[Task] = []

    def plan(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._plan = FitPlan(self._problem, self._request.options, scheduler, self._settings)
        self.tasks = [*self._plan.tasks, review_task(self._problem)]

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        plan, by_key = self._plan, {job.task.key: job for job in jobs}
        read, attempt, fit = (by_key[task.key] if task else None for task in (plan.read, plan.attempt, plan.fit))
        self.unfinished = read is not None and plan.reading is None and not read.failure
        tried: Attempt | None = attempt.result if attempt else None
        obstacles = [tried.obstacle] if tried and tried.obstacle else []
        parts = {"fit-free": self._free_part(), "fit-data": self._data_part(read)}
        parts |= cautions_part([*obstacles, *(jobs[-1].result or [])])
        if attempt and tried:
            parts["fit-plots"] = self._plots_part(attempt.task, tried, fit)
        if fit or plan.refusal:
            parts["fit-run"] = self._run_part(fit)
        return parts

    def _free_part(self) -> Part:
        names = list(numbers_of(self._problem))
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
        elif reading.data is None:
            standing, vacancy = "unclear", f"Under Columns, say what {title} holds: {reading.doubt.rstrip('.')}."
        else:
            standing, vacancy = "read", ""

        def build() -> dict[str, Any]:
            notes = [plan.example.credit] if plan.example else list(reading.warnings) if reading else []
            notes += start_notes(plan.data) if plan.data and plan.from_profile else []
            has_profiles = bool(plan.data and len(plan.data.places) == 1) or plan.from_profile
            return {
                "text": {
                    "measured-title": title,
                    "columns-title": f"The columns of {title}",
                    "columns-message": vacancy if job and job.failure else "",
                    "fit-vacancy": vacancy,
                    "fit-credit": " ".join(notes),
                },
                "components": {"columns-preview": column_preview(reading)} if reading else {},
                "scripts": {"fit": {"data": {"name": plan.name, "standing": standing, "hasProfiles": has_profiles}}},
            }

        # The page hears of a loss with every reply, since it may be a second one.
        asked = self._request.sequence if standing == "lost" else job and job.task.key
        return Part(stamp_of(asked, title, standing, plan.from_profile), build)

    def _plots_part(self, task: Task, tried: Attempt, fit: Job | None) -> Part:
        drawn, step = (fit.result, fit.interim) if fit and not fit.failure else (None, None)

        def build() -> dict[str, Any]:
            data = self._plan.data if tried.obstacle else self._plan.as_fitted()[1]
            assert data is not None
            curves, classical, fitted, rms = tried.curves, None, tried.fitted, tried.rms
            if best := drawn.outcome.best if drawn else step.best if step else None:
                data = self._plan.as_fitted()[1]
                curves, classical = (drawn.curves, drawn.classical) if drawn else (None, None)
                curves = curves_through(data, best.fitted) if curves is None else curves
                fitted, rms = best.fitted, best.rms
            figures = {"measured": fit_figure(data, curves, classical)}
            figures |= {} if fitted is None else {"residuals": residual_figure(data, fitted)}
            whose = "best fit" if drawn else "best so far" if step else "sliders"
            misfit = "" if fitted is None else f"Misfit of the {whose}: {scientific(rms)}"
            return {"figures": figures, "text": {"fit-misfit": misfit}}

        stage = (fit.task.key, bool(drawn) or step.solves) if fit and (drawn or step) else None  # type: ignore[union-attr]
        return Part(stamp_of(task.key, stage), build)

    def _run_part(self, job: Job | None) -> Part:
        name, fault = self._plan.options.get("run", "")[:64], job.failure if job else self._plan.refusal

        def part(stage: str, shown: dict[str, Any], **more: Any) -> dict[str, Any]:
            return shown | {"scripts": {"fit": {"run": {"name": name, "stage": stage, **more}}}}

        if fault or job is None:
            assert fault is not None
            line = fault_line(fault.key, fault.cause)
            return Part(stamp_of(name, "failed"), lambda: part("failed", {"components": {"fit-result": [line]}}))
        if job.result:
            outcome = job.result.outcome

            def done() -> dict[str, Any]:
                shown = {"components": {"fit-result": result_lines(outcome)}}
                return part("done", shown, changes=_adoption(self._plan.problem, outcome))

            return Part(stamp_of(name, "done"), done)
        step, place = job.interim, self._scheduler.place(job)
        text = stage_text(step) if step else f"Waiting: number {place} in the queue." if place else "Starting…"
        return Part(stamp_of(name, text), lambda: part("running", {"text": {"fit-stage": text}}, share=job.progress))


def _adoption(problem: Problem, outcome: Outcome) -> dict[str, Any]:
    """The form's entries that change. A value keeps as few digits as move it by a thousandth of its interval."""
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
