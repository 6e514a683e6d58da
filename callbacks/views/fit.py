"""The Fit view's parts: the data and their columns, the model over them, and the fit to show."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np

from fracheat.callbacks.protocol import Part, PartContent, Request, cautions_part, stamp_of
from fracheat.callbacks.views.shared.analysis import review_task
from fracheat.callbacks.views.shared.fit_adoption import rounded
from fracheat.callbacks.views.shared.fit_plan import FitPlan, offered_names
from fracheat.callbacks.views.shared.fit_result import run_parts, summary_of
from fracheat.layouts.views.shared.column_preview import column_preview
from fracheat.layouts.views.shared.fit_panel import free_controls
from fracheat.layouts.views.shared.fit_plots import data_plots, model_plots
from fracheat.layouts.views.shared.run_names import parameter_list
from fracheat.solver.fitting.coverage import start_notes
from fracheat.solver.fitting.curves import curves_through
from fracheat.solver.fitting.reading.roles import PORE_VOLUMES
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

_INVITATION = "Drop a CSV file or a workbook here, say which experiment it is from, and get D with its interval."
_TOLERANCE = 1e-3


class Jobs:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self._problem, self._request, self._settings = problem, request, settings
        self.tasks: list[Task] = []

    def plan(self, scheduler: SchedulerProxy) -> None:
        self._scheduler = scheduler
        self._plan = FitPlan(self._problem, self._request.options, scheduler, self._settings)
        self._run, tasks = self._run_to_show(), self._plan.tasks
        if self._run:
            name, own = self._run
            tasks += [task for task in (own.read, own.fit) if task and own is not self._plan]
            # Rivals and predictions wait until the page shows the result itself.
            is_shown = str(self._request.shown.get("fit-result")).startswith(stamp_of(name))
            tasks += own.later_tasks if is_shown else []
            self.unfinished = own.is_reading or (own.drawn is not None and not is_shown)
        self.tasks = [*{task.key: task for task in tasks}.values(), review_task(self._problem)]

    def _run_to_show(self) -> tuple[str, FitPlan] | None:
        """Return the name and the plan of the form's own fit, or else of an `earlier` one."""
        if self._plan.wants_fit:
            return self._plan.options.get("run", "")[:64], self._plan
        match self._request.options.get("earlier"):
            case {"name": str(name), "form": form, "options": dict(options)}:
                with suppress(ProblemError):  # the form on the screen is not to blame
                    return name[:64], FitPlan(self._problem, options | {"from": form}, self._scheduler, self._settings)
        return None

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        plan, by_key = self._plan, {job.task.key: job for job in jobs}
        read, attempt, fit = (by_key[task.key] if task else None for task in (plan.read, plan.attempt, plan.fit))
        self.unfinished |= plan.is_reading
        tried: Attempt | None = attempt.result if attempt else None
        obstacles = [self._affordable(tried.obstacle)] if tried and tried.obstacle else []
        parts = {"fit-free": self._free_part(), "fit-data": self._data_part(read)}
        parts |= cautions_part([*obstacles, *(jobs[-1].result or [])])
        # While a solve is under way the last picture stays, unless that is of other data.
        if attempt and (tried or not str(self._request.shown.get("fit-plots")).startswith(self._data_stamp)):
            parts["fit-plots"] = self._plots_part(attempt.task, tried, fit)
        return parts | (run_parts(*self._run, self._request.sequence) if self._run else {})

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
        experiments = self._plan.data.experiments if self._plan.data else []
        from_columns = {name for own in experiments for name in own.conditions}
        offered = [name for name in offered_names(self._problem) if name not in from_columns], len(experiments) > 1
        news = {"fit": {"hasNewNames": True}}
        return Part(stamp_of(offered), lambda: {"components": {"fit-free": free_controls(*offered)}, "scripts": news})

    def _data_part(self, job: Job | None) -> Part:
        plan, reading = self._plan, self._plan.reading
        title = plan.uploads.title
        if not plan.uploads.names:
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
            has_profiles = bool(plan.data and len(plan.data.places) == 1 and np.ptp(plan.data.t)) or plan.from_profile
            further = [*plan.problem.observe, *[PORE_VOLUMES] * ("pore_volume" in plan.problem.parameters)]
            refusal = {"refusal": vacancy} if job and job.failure else {}
            return {
                "text": {
                    "measured-title": title,
                    "columns-title": f"The columns of {title}",
                    "columns-message": vacancy if job and job.failure else "",
                    "fit-vacancy": vacancy,
                    "fit-doubts": " ".join(notes),
                    "fit-credit": plan.uploads.shipped.credit if plan.uploads.shipped else "",
                },
                "components": {"columns-preview": column_preview(reading, further)} if reading else {},
                "scripts": {
                    "fit": {
                        "data": {"name": plan.options["data"], "standing": standing, "hasProfiles": has_profiles}
                        | refusal
                    }
                },
            }

        # The page hears of a loss with every reply, since it may be a second one.
        asked = self._request.sequence if standing == "lost" else job and job.task.key
        return Part(stamp_of(asked, title, standing, plan.from_profile), build)

    def _plots_part(self, task: Task, tried: Attempt | None, fit: Job | None) -> Part:
        plan, step = self._plan, fit.interim if fit and not fit.finished else None
        rival = next((own for own in plan.rivals if own.fit.name == plan.options["overlay"] and own.fit.model), None)

        def build() -> PartContent:
            assert plan.data is not None
            if drawn := plan.drawn:
                other = (rival.curves, rival.fit.title) if rival else (drawn.classical, "classical")
                plots = model_plots(plan.as_fitted[1], "Best fit", drawn.outcome.best, drawn.curves, *other)
                return _stated(plots, rounded(plan, drawn.outcome.best.values), summary_of(plan))
            if step:
                plots = model_plots(
                    plan.as_fitted[1], "So far", step.best, curves_through(plan.as_fitted[1], step.best.fitted)
                )
                return _stated(plots, rounded(plan, step.best.values))
            if tried and tried.model:
                return _stated(model_plots(plan.as_fitted[1], "Sliders", tried.model, tried.curves), plan.as_fitted[0])
            return cast(PartContent, data_plots(plan.data))

        stage = (step and step.solves, plan.drawn and plan.outcome.conclusion, rival and rival.fit.name)
        return Part(
            self._data_stamp
            + stamp_of(task.key, tried is None, fit and (plan.drawn or step) and (fit.task.key, stage)),
            build,
        )


def _stated(plots: dict[str, Any], problem: Problem, *more: str) -> PartContent:
    """Return the plots with the words that state the problem. A fit chooses its own mesh, so that is left out."""
    words = parameter_list(problem, without=(*MESH_KEYS, "tolerance"))
    return cast(PartContent, plots) | {"parameters": [*more, plots["text"]["fit-misfit"], *words]}
