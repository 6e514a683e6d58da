"""A unit of background work, and what becomes of it. A task is plain data, so it can go to any process."""

import base64
import hashlib
import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

from fracheat.solver.analysis.accurate_picture import accurate_picture, exact_frames, hurried_picture
from fracheat.solver.analysis.budget import error_budget
from fracheat.solver.analysis.error_curve import curve_seconds, error_curve
from fracheat.solver.analysis.export import data_file
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.point_value import point_value
from fracheat.solver.analysis.race import race
from fracheat.solver.analysis.regularity import regularity
from fracheat.solver.analysis.review import review
from fracheat.solver.analysis.walkers import random_walk
from fracheat.solver.fitting.prediction import prediction_task
from fracheat.solver.jobs.fit_work import attempt, read_upload
from fracheat.solver.jobs.results import decode, encode
from fracheat.solver.jobs.spool import Download
from fracheat.solver.jobs.ticket import Ticket, json_pieces
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import Cancelled, ConvergenceError, ProblemError, StepTooLong
from fracheat.solver.support.progress import Progress

# Each takes the problem, the task's options and `progress`.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "picture": picture,
    "accurate_picture": accurate_picture,
    "hurried_picture": hurried_picture,
    "exact_frames": exact_frames,
    "point_value": point_value,
    "race": race,
    "budget": error_budget,
    "error_curve": error_curve,
    "regularity": regularity,
    "random_walk": random_walk,
    "data_file": lambda *problem, **options: Download.noted(**data_file(*problem, **options)),
    "review": review,
    "predict": prediction_task,
    "read_upload": read_upload,
    "attempt": attempt,
}

_Result = TypeVar("_Result")

log = logging.getLogger("fracheat")


@dataclass(frozen=True)
class Failure:
    key: str  # the field at fault, or "" if the problem is not to blame
    cause: str


class MachineFailure(Failure):
    """It says nothing about the problem: another try, or another server, may succeed."""


class Overrun(MachineFailure):
    """It passed a limit, and was stopped."""


class JobError(RuntimeError):
    """A job failed for a reason other than its problem's data."""


NO_ROOM = MachineFailure("", "The server has no room for the file just now. Try again later.")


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
        return "".join(self._pieces())

    @cached_property
    def key(self) -> str:
        digest = hashlib.sha256(numerics_version().encode())
        for piece in (*self._outline, self.bulk.name if self.bulk else ""):
            digest.update(piece.encode(errors="replace"))
        return digest.hexdigest()

    @property
    def remedy(self) -> str:
        """For one that passes a limit."""
        if self.drives:
            return "Free fewer numbers, or use the command fracheat fit"
        return f"Raise {'h or τ' if self.problem.tolerance is None else 'the tolerance'}, or use simpler formulas"

    def ticket(self, is_for_work: bool = True) -> Ticket:
        """One that is not for work only finds its job."""
        flags = self.batch, self.optional, self.incidental, self.drives
        return Ticket(self.function, self.key, self._pieces() if is_for_work else (), self.remedy, self.seconds, *flags)

    def _pieces(self) -> tuple[str, ...]:
        return self._outline if self.bulk is None else self._with(self.options | self.bulk.load())

    @cached_property
    def _outline(self) -> tuple[str, ...]:
        return self._with(self.options)

    def _with(self, options: dict[str, Any]) -> tuple[str, ...]:
        return json_pieces([self.function, self.problem.to_dict(), options])


def curve_task(problem: Problem, halve: str | None, compare: bool) -> Task:
    """One of many, so it keeps out of the quick lane."""
    return Task("error_curve", problem, {"halve": halve, "compare": compare}, curve_seconds(problem, halve), batch=True)


@cache
def numerics_version() -> str:
    """Changes with the solver's source, so that no cached result outlives the code that made it."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # Git on Windows changes the line ends
    return digest.hexdigest()


def enclosed(record: Any) -> dict[str, str]:
    """A result, as an option of another task."""
    return {"$result": base64.b64encode(encode(record)).decode()}


def _opened(option: Any) -> Any:
    return decode(base64.b64decode(option["$result"])) if isinstance(option, dict) and "$result" in option else option


def perform(
    message: str, progress: Progress, functions: Mapping[str, Callable[..., Any]] = _FUNCTIONS
) -> bytes | Download | Failure | None:
    """The encoded result, or what went wrong, or None if it was cancelled."""
    function, problem, options = json.loads(message)

    def work() -> bytes | Download:
        opened = {name: _opened(option) for name, option in options.items()}
        result = functions[function](Problem.from_dict(problem), **opened, progress=progress)
        return result if isinstance(result, Download) else encode(result)

    return guarded(work, message, has_mesh="h" in problem)


def guarded(work: Callable[[], _Result], about: object, has_mesh: bool) -> _Result | Failure | None:
    try:
        return work()
    except Cancelled:
        return None
    except ProblemError as error:
        return Failure(error.key, error.cause)
    except ConvergenceError as error:
        coarser = ", or raise h" * (has_mesh and not isinstance(error, StepTooLong))
        return Failure("", f"No result: {error}. Check the sizes of D, the source and the data{coarser}.")
    except JobError as error:
        return MachineFailure("", str(error))
    except MemoryError:
        key = "h" if has_mesh else "tolerance"
        return MachineFailure(key, f"needs more memory than the machine has free; raise {'h' if has_mesh else 'it'}")
    except Exception:
        log.exception("task failed: %.5000s", about)
        return Failure("", "The solver failed on this problem. That is a bug in fracheat; the log has the details.")
