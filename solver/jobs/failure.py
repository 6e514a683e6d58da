"""Why a task has no result. A failure is a value, so that it can pass between processes."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from fracheat.solver.support.errors import Cancelled, ConvergenceError, ProblemError, StepTooLong

_Result = TypeVar("_Result")

log = logging.getLogger("fracheat")


@dataclass(frozen=True)
class Failure:
    key: str  # the field at fault, or "" if the problem is not to blame
    cause: str


class MachineFailure(Failure):
    """It says nothing about the problem: another try, or another server, may succeed."""


class Overrun(MachineFailure):
    """The job passed a limit of time or memory, and was stopped."""


class JobError(RuntimeError):
    """A job failed for a reason other than its problem's data."""


NO_ROOM = MachineFailure("", "The server has no room for the file just now. Try again later.")


def guarded(work: Callable[[], _Result], about: object, has_mesh: bool) -> _Result | Failure | None:
    """Return what `work` returns, or its exception as a Failure, or None if it was cancelled.

    `about` is logged with an unexpected exception. `has_mesh` decides whether the advice names h or the tolerance.
    """
    try:
        return work()
    except Cancelled:
        return None
    except ProblemError as error:
        return Failure(error.key, error.cause)
    except ConvergenceError as error:
        coarser = ", or raise h" * (has_mesh and not isinstance(error, StepTooLong))
        return Failure(
            "", f"No result: {str(error).rstrip('.')}. Check the sizes of D, the source and the data{coarser}."
        )
    except JobError as error:
        return MachineFailure("", str(error))
    except MemoryError:
        key = "h" if has_mesh else "tolerance"
        return MachineFailure(key, f"needs more memory than the machine has free; raise {'h' if has_mesh else 'it'}")
    except Exception:
        log.exception("task failed: %.5000s", about)
        return Failure("", "The solver failed on this problem. That is a bug in fracheat; the log has the details.")
