"""When an observable first reaches a level, for a question that is typed as "released = 90"."""

from dataclasses import dataclass

from fracheat.solver.fields.validation import number
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.solution import result_of, solution_at
from fracheat.solver.solution.wanted import wanted_times
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress


@dataclass(frozen=True)
class CrossingTime:
    time: float | None  # None if the level is not reached by T
    caveat: str


def read_question(problem: Problem, text: str) -> tuple[str, float]:
    """Return the observable and the level. With only one observable, its name may be left out."""
    name, _, level = (part.strip() for part in text.rpartition("="))
    name = name or (next(iter(problem.observe)) if len(problem.observe) == 1 else "")
    if name not in problem.observe:
        example = (
            f"as in {next(iter(problem.observe))} = 0.5" if problem.observe else "but the problem has no `observe`"
        )
        raise ProblemError("when", f"needs the name of an observable and a level, {example}")
    if "[" in level or "%" in level:
        raise ProblemError("when", f"needs the level as a plain number, as {name} itself is shown")
    return name, number("when", level)


def crossing_time(problem: Problem, name: str, level: float, progress: Progress) -> CrossingTime:
    """Return `Solution.time_when`. A worker runs this as a task."""
    solution = solution_at(problem, wanted_times(problem, 2), progress)
    doubts = [caution for caution in result_of(solution).cautions if caution.key in ("tolerance", f"observe.{name}")]
    caveat = "See the warning." if doubts else "On this mesh." if solution.error is None else ""
    return CrossingTime(solution.time_when(name, level), caveat)
