"""What the page and the server say to each other."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Protocol, runtime_checkable

from fracheat.layouts.form import problem_from, texts_in
from fracheat.layouts.frame.caution_list import caution_lines
from fracheat.layouts.views import HOME
from fracheat.solver.jobs.desk import Queue
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import Problem

_SHORT_FORM = 4000  # characters


@dataclass(frozen=True)
class Request:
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
        try:
            request = cls(**data)
        except TypeError:
            return None
        kinds = {"tab": str, "sequence": int, "view": str, "options": dict, "look": dict, "pins": list, "shown": dict}
        well_formed = all(isinstance(getattr(request, name), kind) for name, kind in kinds.items())
        return request if well_formed and len(request.tab) <= 64 else None


@dataclass(frozen=True)
class Part:
    """A piece of the page. It is built and sent only if its stamp differs from that of the piece on the screen.

    `build` returns tables keyed by element id: `figures`, `components`, `text`, and `markup` for HTML that holds no
    text of the user's. `downloads` is keyed by file name, and the profile's frames go under `movie`,
    `overlay` and `legend`. `scripts` is keyed by view, and goes to that view's own script.
    """

    stamp: str
    build: Callable[[], dict[str, Any]]


def stamp_of(*values: Any) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def cautions_part(cautions: Sequence[Caution], failure: str = "") -> dict[str, Part]:
    def build() -> dict[str, Any]:
        return {"components": {"cautions": caution_lines(cautions, failure)}}

    return {"cautions": Part(stamp_of(cautions, failure), build)}


def checked_problem(form: Any, settings: Settings) -> Problem:
    """The form's problem, if it is within this server's limits."""
    text = json.dumps(form, sort_keys=True)  # or the order of the edits would show in the order of the parameters
    return (_checked if len(text) < _SHORT_FORM else _checked_and_long)(text, settings)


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
    """Made afresh for each request. The constructor raises ProblemError for options that it cannot serve."""

    tasks: list[Task]
    unfinished: bool  # it will have more tasks once the page shows the results of these

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None: ...

    def parts(self, jobs: list[Job]) -> dict[str, Part]: ...


@runtime_checkable
class StagedJobs(Protocol):
    """Those of a view whose tasks depend on what others have found. It is planned at a desk."""

    def plan(self, queue: Queue) -> None: ...
