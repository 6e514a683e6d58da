"""What every way of solving a problem offers. `choice.method_for` picks one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from fracheat.solver.model.equation import Equation
from fracheat.solver.problem.problem import Problem, meshed_equation_of
from fracheat.solver.refinement.to_tolerance import Neighbour
from fracheat.solver.solution.error.norms import ErrorNorms
from fracheat.solver.solution.error.window import Window, measuring_window
from fracheat.solver.solution.result import Result
from fracheat.solver.space.discretisation import Discretisation
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.machine import usable_memory
from fracheat.solver.support.progress import Progress

MAX_TIMES = 100_000
_MEMORY_SHARE = 0.9  # of the machine's memory, which leaves room for the error of a forecast


@dataclass(frozen=True, eq=False)
class Method(ABC):
    """One way to solve one problem, with forecasts of what that will cost."""

    discretisation: ClassVar[type[Discretisation]]
    has_draft: ClassVar[bool] = False  # whether `is_draft` makes it quicker
    estimates_as_it_solves: ClassVar[bool] = False  # whether the estimate of the error needs no further solve
    cuts_space_off: ClassVar[bool] = True  # whether it ends space at an open side

    problem: Problem
    # These lower the effort of a method that adapts its mesh. Others ignore them.
    is_draft: bool = False  # one coarse run, without an estimate
    budget_share: float = 1.0  # of the work that it may usually spend
    most_times: int = MAX_TIMES  # at which it controls the error
    neighbour: Neighbour | None = None  # shares a mesh among the solves of a fit, which checks their error itself

    @cached_property
    def equation(self) -> Equation:
        """What is solved. Its grid and its times are those at which u is returned."""
        return meshed_equation_of(self.problem)

    @abstractmethod
    def solve(self, t: Floats, progress: Progress | None = None) -> Result:
        """Return a result that covers these times, from 0 to T in any order. Raise ConvergenceError if it fails."""

    @abstractmethod
    def solve_throughout(self, progress: Progress) -> tuple[Result, Integers]:
        """Return a result with about `affordable_frames` from 0 to T, and the indices of those that are evenly spaced.

        If the solve fails on the way, the frames end early, and the result's `failure` says why.
        """

    def estimate_error(self, progress: Progress | None = None) -> ErrorNorms:
        """Return `Result.estimate_error` for a solve at the default times, without any needless solve."""
        return self.solve(self.output_times(None), progress).estimate_error()

    @abstractmethod
    def output_times(self, frames: int | None) -> Floats:
        """Return at most so many times from 0 to T, or all of the equation's. Raise ProblemError if they do not fit."""

    @property
    def window(self) -> Window:
        """Where its errors are measured: away from the cuts, if it makes any."""
        return measuring_window(self.equation) if self.cuts_space_off else self.equation.domain.spans

    @property
    @abstractmethod
    def seconds(self) -> float:
        """A forecast of the time for one solve, on one core of a modest machine."""

    @property
    def estimate_seconds(self) -> float:
        """A forecast of the time that an estimate of the error adds to a solve."""
        return 0.0

    @abstractmethod
    def bytes_needed(self, frames: int) -> float:
        """Return a forecast of the peak memory, if so many frames are kept."""

    def finer_runs(self) -> list[Equation]:
        """Return the equations on larger grids that an estimate of the error solves."""
        return []

    def check_memory(self, frames: int, key: str = "frames", beside: int = 0) -> None:
        """Raise ProblemError if so many frames, and others `beside` them, do not fit. `key` is what asks for them."""
        needed = self.bytes_needed(frames + beside)
        if self.bytes_needed(2) >= _MEMORY_SHARE * usable_memory():
            check_fits(needed, "h", "the grid", "raise h")
        remedy = "keep fewer with frames" if key == "frames" else "ask for fewer at once"
        check_fits(needed, key, f"keeping {frames:,} time levels", remedy)

    def check_count(self, count: int, key: str) -> None:
        """Raise ProblemError if it cannot be solved for so many arbitrary times."""
        if count > MAX_TIMES:
            cause = f"asks for {count:,} times, over the limit of {MAX_TIMES:,}"
            raise ProblemError(key, cause, remedy="ask for fewer at once")
        self.check_memory(count, key, self._frames_beside(count))

    def _frames_beside(self, count: int) -> int:
        """Return how many more frames are held while u is found at so many arbitrary times."""
        return 0


def check_fits(needed: float, key: str, what: str, remedy: str) -> None:
    """Raise ProblemError if so many bytes are more than this machine has."""
    if needed > _MEMORY_SHARE * (available := usable_memory()):
        amounts = f"needs about {needed / 1e9:,.1f} GB, and this machine has {available / 1e9:.1f} GB"
        raise ProblemError(key, f"{what} {amounts}", remedy=remedy)
