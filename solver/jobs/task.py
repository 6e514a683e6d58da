"""A unit of background work, and what becomes of it. A task is plain data, so it can go to any process."""

import base64
import hashlib
import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from fracheat.solver.analysis.accurate_picture import accurate_picture, exact_frames, hurried_picture
from fracheat.solver.analysis.budget import error_budget
from fracheat.solver.analysis.error_curve import curve_seconds, error_curve
from fracheat.solver.analysis.export import data_file
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.race import race
from fracheat.solver.analysis.regularity import regularity
from fracheat.solver.analysis.review import review
from fracheat.solver.analysis.walkers import random_walk
from fracheat.solver.ground.errors import ConvergenceError, ProblemError
from fracheat.solver.ground.progress import Progress
from fracheat.solver.jobs.fit_work import attempt, predicted, read_upload
from fracheat.solver.jobs.results import decode, encode
from fracheat.solver.problem.problem import Problem

# Each takes the problem, the task's options and `progress`.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "picture": picture,
    "accurate_picture": accurate_picture,
    "hurried_picture": hurried_picture,
    "exact_frames": exact_frames,
    "race": race,
    "budget": error_budget,
    "error_curve": error_curve,
    "regularity": regularity,
    "random_walk": random_walk,
    "data_file": data_file,
    "review": review,
    "predict": predicted,
    "read_upload": read_upload,
    "attempt": attempt,
}

log = logging.getLogger("fracheat")


class Cancelled(Exception):
    """Raised from a progress report to stop the work."""


@dataclass(frozen=True)
class Failure:
    key: str  # the field at fault, or "" if the problem is not to blame
    cause: str


@dataclass(frozen=True)
class Bulk:
    """Options that are too large to hash for every request. They are loaded only if the task runs."""

    name: str  # stands for them in the task's key
    load: Callable[[], dict[str, Any]] = field(compare=False)


@dataclass(frozen=True)
class Task:
    function: str
    problem: Problem
    options: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0  # a forecast, for scheduling only
    batch: bool = False
    optional: bool = False  # nobody waits for it, so it goes last
    incidental: bool = False  # the rest is worth showing even if this fails
    drives: bool = False  # it hands out other tasks and waits for them, so it takes no worker
    bulk: Bulk | None = None

    @property
    def message(self) -> str:
        return self._outline if self.bulk is None else self._with(self.options | self.bulk.load())

    @cached_property
    def key(self) -> str:
        named = self.bulk.name if self.bulk else ""
        return hashlib.sha256((numerics_version() + self._outline + named).encode()).hexdigest()

    @cached_property
    def _outline(self) -> str:
        return self._with(self.options)

    def _with(self, options: dict[str, Any]) -> str:
        return json.dumps([self.function, self.problem.to_dict(), options], sort_keys=True)


def curve_task(problem: Problem, halve: str | None, compare: bool) -> Task:
    """One of many, so it keeps out of the quick lane."""
    return Task("error_curve", problem, {"halve": halve, "compare": compare}, curve_seconds(problem, halve), batch=True)


@cache
def numerics_version() -> str:
    """Changes with the solver's source, so that no cached result outlives the code that made it."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def enclosed(record: Any) -> dict[str, str]:
    """A result, as an option of another task."""
    return {"$result": base64.b64encode(encode(record)).decode()}


def _opened(option: Any) -> Any:
    return decode(base64.b64decode(option["$result"])) if isinstance(option, dict) and "$result" in option else option


def perform(
    message: str, progress: Progress, functions: Mapping[str, Callable[..., Any]] = _FUNCTIONS
) -> bytes | Failure | None:
    """The encoded result, or what went wrong, or None if it was cancelled."""
    problem: dict[str, Any] = {}
    try:
        function, problem, options = json.loads(message)
        options = {name: _opened(option) for name, option in options.items()}
        return encode(functions[function](Problem.from_dict(problem), **options, progress=progress))
    except Cancelled:
        return None
    except ProblemError as error:
        return Failure(error.key, error.cause)
    except ConvergenceError as error:
        coarser = ", or raise h" * ("h" in problem)
        return Failure("", f"No result: {error}. Check the sizes of D, the source and the data{coarser}.")
    except MemoryError:
        key = "h" if "h" in problem else "tolerance"
        return Failure(key, f"needs more memory than the machine has free; raise {'h' if key == 'h' else 'it'}")
    except Exception:
        log.exception("task failed: %.5000s", message)
        return Failure("", "The solver failed on this problem. That is a bug in fracheat; the log has the details.")
