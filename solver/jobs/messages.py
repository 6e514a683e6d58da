"""All that passes between a parent and its child process. Each message is one pickle, on a pipe of their own."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

from fracheat.solver.fitting.summary import FitProgress
from fracheat.solver.jobs.failure import Failure
from fracheat.solver.jobs.spool import Spool

TaskOutcome = bytes | Spool | Failure | None  # an encoded result, a file, why there is neither, or None if cancelled


class Signal(Enum):
    CANCEL = auto()  # to the child
    FILE = auto()  # from the child: a file's chunks follow, and end with an empty one
    GONE = auto()  # the child's pipe has closed


class Ready(NamedTuple):
    pid: int


class StartTask(NamedTuple):
    message: str | bytes
    threads: int


class Compiling(NamedTuple):
    is_under_way: bool


class Question(NamedTuple):
    """A planner asks the web process to call a method of `SchedulerService`."""

    method: Callable[..., Any]
    arguments: tuple[Any, ...]


class Answer(NamedTuple):
    value: Any


class Finished(NamedTuple):
    outcome: TaskOutcome


ToChild = StartTask | Answer | Signal
FromChild = Ready | Compiling | Question | Finished | Signal | float | FitProgress  # the last two report progress
