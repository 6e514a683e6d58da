"""What the page asks, the parts in which it is answered, and what a view must offer to make them."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Protocol, TypedDict, runtime_checkable

from fracheat.layouts.form import problem_from, texts_in
from fracheat.layouts.frame.caution_list import caution_lines
from fracheat.layouts.views import HOME
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import method_for

_SHORT_FORM = 4000  # characters


@dataclass(frozen=True)
class Request:
    """The page's whole state. Any request is complete, so asking again is how the page polls."""

    tab: str
    sequence: int  # rises with every request of a tab
    form: Any
    view: str = HOME
    options: dict[str, Any] = field(default_factory=dict)
    look: dict[str, Any] = field(default_factory=dict)
    pins: list[Any] = field(default_factory=list)  # forms
    shown: dict[str, str] = field(default_factory=dict)  # the stamp of each part on the screen
    confirmed: bool = False
    cancelled: bool = False
    is_in_a_crowd: bool = False  # the server sets this

    @classmethod
    def read(cls, data: Any) -> "Request | None":
        """Return the request that this JSON holds, or None if it is malformed."""
        try:
            request = cls(**data)
        except TypeError:
            return None
        kinds = {"tab": str, "sequence": int, "view": str, "options": dict, "look": dict, "pins": list, "shown": dict}
        well_formed = all(isinstance(getattr(request, name), kind) for name, kind in kinds.items())
        return request if well_formed and len(request.tab) <= 64 else None


class PartContent(TypedDict, total=False):
    """What the page's scripts put on the screen. The first four tables are keyed by element id."""

    figures: Mapping[str, Any]
    components: Mapping[str, Any]
    text: Mapping[str, str]
    markup: Mapping[str, str]  # HTML that holds no text of the user's
    downloads: Mapping[str, str]  # by file name
    scripts: Mapping[str, Any]  # by view, for that view's own script
    parameters: list[str]  # the words that state the problem on an exported figure
    movie: Mapping[str, Any]  # the profile's frames
    overlay: Mapping[str, Any]  # those of a curve that is laid over it
    legend: Sequence[Mapping[str, Any]]
    stamp: str  # that of its Part, which the planner adds


@dataclass(frozen=True)
class Part:
    """A piece of the page. It is built and sent only if its stamp differs from that of the piece on the screen."""

    stamp: str
    build: Callable[[], PartContent]


def stamp_of(*values: Any) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def cautions_part(cautions: Sequence[Caution], failure: str = "") -> dict[str, Part]:
    def build() -> PartContent:
        return {"components": {"cautions": caution_lines(cautions, failure)}}

    return {"cautions": Part(stamp_of(cautions, failure), build)}


def checked_problem(form: Any, settings: Settings) -> Problem:
    """Return the form's problem. Raise ProblemError if it is invalid, or over one of this server's limits."""
    text = json.dumps(form, sort_keys=True)  # or the order of the edits would show in the order of the parameters
    return (_checked if len(text) < _SHORT_FORM else _checked_and_long)(text, settings)


def check_finer_runs(problem: Problem, settings: Settings) -> None:
    """Raise ProblemError if a run that an estimate of the error needs is over one of this server's limits."""
    for run in method_for(problem).finer_runs():
        settings.check_mesh(run)


def _check(form_as_json: str, settings: Settings) -> Problem:
    form = json.loads(form_as_json)
    for key, text in texts_in(form):
        settings.check_text(key, text)
    problem = problem_from(form)
    settings.check(problem)
    return problem


# Polls repeat a form, and a problem remembers what has been worked out about it.
_checked, _checked_and_long = lru_cache(maxsize=256)(_check), lru_cache(maxsize=8)(_check)


class ViewJobs(Protocol):
    """A view's tasks and parts for one request. The constructor raises ProblemError for options that it refuses."""

    tasks: list[Task]
    unfinished: bool  # it will have more tasks once the page shows the results of these

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None: ...

    def parts(self, jobs: list[Job]) -> dict[str, Part]: ...


@runtime_checkable
class StagedJobs(Protocol):
    """The ViewJobs of a view whose tasks depend on what others have found. They always run in a planner process."""

    def plan(self, scheduler: SchedulerProxy) -> None: ...
