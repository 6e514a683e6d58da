"""The tasks behind the Fit view and its downloads: from reading the data to the rivals and the prediction."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from fracheat.callbacks.protocol import checked_problem
from fracheat.callbacks.views.shared.fit_uploads import Uploads
from fracheat.layouts.reports.fit import FitRecord
from fracheat.layouts.views.fit import VIEW
from fracheat.solver.fields.validation import number
from fracheat.solver.fitting.contest import Contender, Models, checked_models, contenders, wants_built_in
from fracheat.solver.fitting.coverage import start_notes, with_measured_start
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.numbers import numbers_of, table_numbers
from fracheat.solver.fitting.ranking import with_rivals
from fracheat.solver.fitting.reading.read import ParsedTable
from fracheat.solver.fitting.reading.units import reading_options
from fracheat.solver.fitting.setups.kinds import all_kinds
from fracheat.solver.fitting.setups.temperature import REFERENCE
from fracheat.solver.fitting.summary import FitSummary
from fracheat.solver.jobs.fit_work import DrawnFit, DrawnRival, answered, attempt, drawn_fit, read_upload
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.rival_tasks import about_a_fit, rival_from, rival_task
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import LargeOptions, Task, enclosed
from fracheat.solver.problem.mesh_keys import LOOSEST
from fracheat.solver.problem.problem import Problem, with_tolerance
from fracheat.solver.solution.choice import method_for
from fracheat.solver.support.errors import ProblemError

_LONGEST_OPTION, _LONGEST_QUESTION = 20_000, 300
_BYTES_PER_SECOND = 1e6
_SOLVES_PER_FIT, _SOLVES_PER_FORECAST = 100, 10  # for the scheduler's forecasts
_Free = dict[str, tuple[float | None, float | None] | None]


def offered_names(problem: Problem) -> list[str]:
    """Return the names that may be fitted. D stands for all of its table, and a lone term's weight only repeats it."""
    table = table_numbers(problem)
    names = dict.fromkeys("D" if name in table else name for name in numbers_of(problem))
    is_idle = len(problem.operator) == 1 and "D" in names and "weight" not in problem.parameters
    return [name for name in names if name != REFERENCE and not (is_idle and name == "weight")]


def free_in(problem: Problem, options: Mapping[str, str]) -> _Free:
    """Return the bounds of each ticked name. Ticks of names that the problem has lost are ignored."""

    def bound(end: str, name: str) -> float | None:
        text = options.get(f"{end}-{name}", "").strip()[:100]
        return float(number(f"The {end} bound of {name}", text)) if text else None

    ticked = options.get("free", "").split()
    bounds = {name: (bound("low", name), bound("high", name)) for name in offered_names(problem) if name in ticked}
    if not bounds:
        raise ProblemError("", "Tick at least one number to fit")
    return {name: None if pair == (None, None) else pair for name, pair in bounds.items()}


class FitPlan:
    """Each task is None until what it needs is there. `options["from"]` is the form that a fit starts from."""

    def __init__(
        self, problem: Problem, options: Mapping[str, Any], scheduler: SchedulerProxy, settings: Settings
    ) -> None:
        self._scheduler, self._settings = scheduler, settings
        self.options = {key: str(value)[:_LONGEST_OPTION] for key, value in {**VIEW.options, **options}.items()}
        self.uploads = Uploads.named(self.options["data"], self.options["title"])
        self.wants_fit = "from" in options
        self.form: Any = options.get("from")
        self.problem = checked_problem(options["from"], settings) if self.wants_fit else problem
        self.from_profile = bool(self.options["start"])
        self.read: Task | None = None
        self.attempt: Task | None = None
        self.fit: Task | None = None
        self.reading: ParsedTable | None = None
        self.refusal: ProblemError | None = None  # of the fit
        if self.uploads.names:
            self._plan()

    @property
    def tasks(self) -> list[Task]:
        return list(filter(None, [self.read, self.attempt, self.fit]))

    @property
    def later_tasks(self) -> list[Task]:
        """Those that follow from the fit's result."""
        return [*(task for _, task in self._contenders), *filter(None, [self.forecast])]

    def job(self, task: Task | None) -> Job | None:
        return self._scheduler.find([task])[0] if task else None

    @property
    def is_reading(self) -> bool:
        return self.read is not None and not ((job := self.job(self.read)) and job.finished)

    @cached_property
    def data(self) -> Measurements | None:
        data, units = self.reading.data if self.reading else None, getattr(self.uploads.shipped, "units", {})
        return replace(data, units=units) if data and units and self.problem.units is None else data

    @cached_property
    def as_fitted(self) -> tuple[Problem, Measurements]:
        """The problem and the data. With `from_profile`, the earliest profile has become the problem's u₀."""
        assert self.data is not None
        return with_measured_start(self.problem, self.data) if self.from_profile else (self.problem, self.data)

    @property
    def separate(self) -> list[str]:
        """The free names that are ticked as separate. There are none in a lone experiment."""
        has_several = self.data is not None and len(self.data.experiments) > 1 and not self.from_profile
        return [
            name
            for name in free_in(self.problem, self.options)
            if has_several and name in self.options["separate"].split()
        ]

    @cached_property
    def drawn(self) -> DrawnFit | None:
        job = self.job(self.fit)
        return job.result if job else None

    @cached_property
    def models(self) -> Models:
        """The models that the user has kept as rivals. One that no longer suits the problem is passed over."""
        found: Models = {}
        try:
            for count, (form, options) in enumerate(json.loads(self.options["kept"] or "[]")[:3], 1):
                with suppress(ProblemError):
                    rival = checked_problem(form, self._settings)
                    found |= checked_models(self.problem, {f"kept model {count}": (rival, free_in(rival, options))})
        except (ValueError, TypeError, AttributeError, KeyError):  # the link was not written by the page
            pass
        return found

    @property
    def has_built_in(self) -> bool:
        return self.drawn is not None and wants_built_in(True if self.options["rivals"] else None, self.drawn.outcome)

    @cached_property
    def _contenders(self) -> list[tuple[Contender, Task]]:
        if self.drawn is None or self.fit is None:
            return []
        (problem, data), outcome = self.as_fitted, self.drawn.outcome
        fit, names = about_a_fit(self.fit.key, data, outcome), self.drawn.rivals * self.has_built_in
        return [(own, rival_task(own, fit)) for own in contenders(problem, outcome, names, self.models, self.separate)]

    @cached_property
    def rivals(self) -> list[DrawnRival]:
        """Those that have ended."""
        jobs = self._scheduler.find([task for _, task in self._contenders])
        return [
            rival_from(own, job) for (own, _), job in zip(self._contenders, jobs, strict=True) if job and job.finished
        ]

    @property
    def pending(self) -> int:
        return len(self._contenders) - len(self.rivals)

    @cached_property
    def outcome(self) -> FitSummary:
        """The fit's, with the verdict among its rivals once all have ended."""
        assert self.drawn is not None
        return with_rivals(
            self.drawn.outcome, self.as_fitted[1], [] if self.pending else [own.fit for own in self.rivals]
        )

    @cached_property
    def forecast(self) -> Task | None:
        question = [self.options[key].strip()[:_LONGEST_QUESTION] for key in ("what", "level", "given")]
        if self.drawn is None or self.fit is None or self.attempt is None or not question[0]:
            return None
        (problem, data), left = (
            self.as_fitted,
            [task.key for own, task in self._contenders if own.options["name"] in self.outcome.plausible],
        )
        fit = about_a_fit(repr([self.fit.key, left]), data, self.outcome)
        return Task.of(
            answered, problem, {"question": question}, _SOLVES_PER_FORECAST * self.attempt.seconds, fit, optional=True
        )

    @cached_property
    def record(self) -> FitRecord:
        assert self.reading is not None and self.data is not None and self.drawn is not None
        shipped, kind, asked = self.uploads.shipped, all_kinds().get(self.options["kind"]), self.job(self.forecast)
        cautions = [*self.reading.warnings, *(start_notes(self.data) if self.from_profile else ())]
        notes = [shipped.credit] if shipped else []
        notes += [note for note in self.reading.notes if note not in cautions]
        meanings = kind.meanings if kind else getattr(shipped, "meanings", {})
        answers = [asked.result] if asked and asked.result else []
        return FitRecord(
            *self.as_fitted,
            replace(self.drawn, outcome=self.outcome),
            self.uploads.title,
            notes,
            cautions,
            answers,
            meanings,
        )

    def _plan(self) -> None:
        roles = self.options["roles"].split(",") if self.options["roles"] else None
        choices = {"roles": roles, "layout": self.options["layout"] or None, "sheet": self.options["sheet"] or None}
        read = Task.of(
            read_upload,
            None,
            choices | reading_options(self.problem),
            large=self.uploads.as_option({}),
            incidental=True,
        )
        job = self.job(read)
        if job is None or job.result is None:  # else the files are not needed, and the cache may have lost them
            if contents := self.uploads.contents(self._scheduler):
                seconds = sum(map(len, contents.values())) / _BYTES_PER_SECOND
                read = replace(read, seconds=seconds, large=self.uploads.as_option(contents))
            elif job is None:
                return
        self.read, self.reading = read, job.result if job else None
        if (data := self.data) is None:
            return
        large, start = LargeOptions(read.key, partial(_data_option, data)), {"from_profile": self.from_profile}
        seconds = method_for(with_tolerance(self.problem, LOOSEST)).seconds * len(data.series)
        self.attempt = Task.of(attempt, self.problem, start, seconds, large)
        if not self.wants_fit:
            return
        try:
            free = list(free_in(self.problem, self.options).items())
            asked = start | {"free": free, "separate": self.separate, "errors": self.options["errors"][:20]}
        except ProblemError as error:
            self.refusal = error
        else:
            self.fit = Task.of(
                drawn_fit, self.problem, asked, _SOLVES_PER_FIT * seconds, large, optional=True, is_fit=True
            )


def _data_option(data: Measurements) -> dict[str, Any]:
    return {"data": enclosed(data)}
