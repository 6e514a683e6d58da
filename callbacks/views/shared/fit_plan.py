"""The tasks behind the Fit view and its downloads: read the data, try the problem on them, and fit it."""

import base64
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from fracheat.callbacks.protocol import checked_problem
from fracheat.layouts.views.fit import VIEW
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.solver.fields.validation import number
from fracheat.solver.fitting.coverage import with_measured_start
from fracheat.solver.fitting.free import numbers_of
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.reading.read import ParsedTable
from fracheat.solver.fitting.reading.units import observables_of, target_units
from fracheat.solver.jobs.fit_work import attempt, drawn_fit, read_upload
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import LargeOptions, Task, enclosed
from fracheat.solver.problem.mesh_keys import LOOSEST
from fracheat.solver.problem.problem import Problem, with_tolerance
from fracheat.solver.solution.choice import method_for
from fracheat.solver.support.errors import ProblemError

_LONGEST_OPTION = 20_000
_BYTES_PER_SECOND = 1e6


def offered_names(problem: Problem) -> list[str]:
    """Return the names that may be fitted. A lone term's weight is left out, as it only repeats D."""
    numbers = numbers_of(problem)
    is_idle = len(problem.operator) == 1 and "D" in numbers and "weight" not in problem.parameters
    return [name for name in numbers if not (is_idle and name == "weight")]


class FitPlan:
    """Each task is None until what it needs is there. `options["from"]` is the form that a fit starts from."""

    def __init__(
        self, problem: Problem, options: Mapping[str, Any], scheduler: SchedulerProxy, settings: Settings
    ) -> None:
        self.options = {key: str(value)[:_LONGEST_OPTION] for key, value in {**VIEW.options, **options}.items()}
        self.name = self.options["data"][:64]
        self.example = FIT_EXAMPLES.get(self.name)
        self.wants_fit = "from" in options
        self.form: Any = options.get("from")
        self.problem = checked_problem(options["from"], settings) if self.wants_fit else problem
        self.from_profile = bool(self.options["start"])
        self.read: Task | None = None
        self.attempt: Task | None = None
        self.fit: Task | None = None
        self.reading: ParsedTable | None = None
        self.refusal: ProblemError | None = None  # of the fit
        if self.name:
            self._plan(scheduler)

    @property
    def tasks(self) -> list[Task]:
        return list(filter(None, [self.read, self.attempt, self.fit]))

    @property
    def data(self) -> Measurements | None:
        return self.reading.data if self.reading else None

    def as_fitted(self) -> tuple[Problem, Measurements]:
        """Return the problem and the data. With `from_profile`, the earliest profile has become the problem's u₀."""
        assert self.data is not None
        return with_measured_start(self.problem, self.data) if self.from_profile else (self.problem, self.data)

    def free(self) -> dict[str, tuple[float | None, float | None] | None]:
        """Return the bounds of each ticked name. Ticks of names that the problem has lost are ignored."""
        ticked = self.options["free"].split()
        bounds = {
            name: (self._bound("low", name), self._bound("high", name))
            for name in offered_names(self.problem)
            if name in ticked
        }
        if not bounds:
            raise ProblemError("", "Tick at least one number to fit")
        return {name: None if pair == (None, None) else pair for name, pair in bounds.items()}

    def _bound(self, end: str, name: str) -> float | None:
        text = self.options.get(f"{end}-{name}", "").strip()[:100]
        return float(number(f"The {end} bound of {name}", text)) if text else None

    def _plan(self, scheduler: SchedulerProxy) -> None:
        roles = self.options["roles"].split(",") if self.options["roles"] else None
        choices: dict[str, Any] = {
            "roles": roles,
            "layout": self.options["layout"] or None,
            "sheet": self.options["sheet"] or None,
        }
        choices |= {"target": target} if (target := target_units(self.problem)) else {}
        choices |= {"observables": observables_of(self.problem)} if self.problem.observe else {}
        read = Task.of(read_upload, None, choices, large=_file(self.name, b""), incidental=True)
        job = scheduler.find([read])[0]
        if job is None or job.result is None:  # else the file is not needed, and the cache may have lost it
            content = self.example.content() if self.example else scheduler.upload(self.name)
            if content is not None:
                read = replace(read, seconds=len(content) / _BYTES_PER_SECOND, large=_file(self.name, content))
            elif job is None:
                return
        self.read, self.reading = read, job.result if job else None
        if (data := self.data) is None:
            return
        large, start = LargeOptions(read.key, partial(_data_option, data)), {"from_profile": self.from_profile}
        seconds = method_for(with_tolerance(self.problem, LOOSEST)).seconds
        self.attempt = Task.of(attempt, self.problem, start, seconds, large)
        if not self.wants_fit:
            return
        try:
            asked = start | {"free": list(self.free().items())}
        except ProblemError as error:
            self.refusal = error
        else:
            self.fit = Task.of(drawn_fit, self.problem, asked, 100 * seconds, large, optional=True, is_fit=True)


def _file(name: str, content: bytes) -> LargeOptions:
    return LargeOptions(name, partial(_content_option, content))


def _content_option(content: bytes) -> dict[str, Any]:
    return {"content": base64.b64encode(content).decode()}


def _data_option(data: Measurements) -> dict[str, Any]:
    return {"data": enclosed(data)}
