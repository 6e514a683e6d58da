"""What a problem gives at the points of some measurements."""

import base64
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.fitting.accuracy import Accuracy
from fracheat.solver.fitting.measurements import Measurements, rounding_slack
from fracheat.solver.fitting.outcome import Prediction
from fracheat.solver.fitting.work import PATIENCE, work_on_mesh, work_to_tolerance
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.tolerance_method import ToleranceResult
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress

_MOST_TIMES = 160  # at which the error is held to the tolerance; those between are read off the same polynomials


@dataclass(frozen=True, eq=False)
class Points:
    """Distinct ones. Without places, they stand for ∫u."""

    t: Floats
    places: tuple[Floats, ...]
    rows: Integers  # the point of each row of the data

    @classmethod
    def of(cls, data: Measurements) -> Self:
        """In the order of time, and then of place."""
        table = np.array([data.t, *data.places], dtype=float)
        order = np.lexsort(table[::-1])
        is_new = np.r_[True, np.any(np.diff(table[:, order]) != 0, axis=0)]
        rows = np.empty(len(order), dtype=np.int64)
        rows[order] = np.cumsum(is_new) - 1
        t, *places = table[:, order[is_new]]
        return cls(t, tuple(places), rows)

    def to_text(self) -> str:
        return self._text

    @cached_property
    def _text(self) -> str:
        packed = zlib.compress(np.array([self.t, *self.places], dtype="<f8").tobytes(), 1)
        return f"{len(self.places)}{base64.b64encode(packed).decode()}"

    @classmethod
    def from_text(cls, text: str) -> Self:
        t, *places = np.frombuffer(zlib.decompress(base64.b64decode(text[1:])), "<f8").reshape(int(text[0]) + 1, -1)
        return cls(t, tuple(places), np.arange(len(t)))


# A ProblemError among the results means that the equation has no solution with those values, and the search avoids
# them. A solve that is lost for any other reason, such as a dead worker, must raise an exception of another class.
Solver = Callable[[Sequence[Problem], Points], list[Prediction | ProblemError]]
NO_FIELD = ("", "problem")  # the keys of such an error where no field is at fault, but the solve did not converge


def in_turn(problems: Sequence[Problem], points: Points) -> list[Prediction | ProblemError]:
    """The Solver that works in this process."""
    results: list[Prediction | ProblemError] = []
    for problem in problems:
        try:
            results.append(prediction(problem, points))
        except ProblemError as error:
            results.append(ProblemError(error.key, error.cause))  # its traceback would keep the solver's arrays
        except ConvergenceError as error:
            results.append(ProblemError("", str(error)))
    return results


def prediction_task(problem: Problem, points: str, progress: Progress) -> Prediction:
    """`prediction` for a worker, which gets the points as text."""
    return prediction(problem, Points.from_text(points), progress)


def quick_twin(problem: Problem, points: Points) -> Problem:
    """Good enough to draw."""
    return Accuracy.for_start(problem, is_mass=not points.places, tolerance=1e-3).applied(problem)


def predict(problem: Problem, points: Points, progress: Progress | None = None) -> Floats:
    """The values of `prediction`."""
    return prediction(problem, points, progress).values


def prediction(problem: Problem, points: Points, progress: Progress | None = None) -> Prediction:
    """On the problem's own mesh, or to its tolerance. How good that is at these points is for the caller to find."""
    method = replace(method_for(problem), budget_share=PATIENCE, most_times=_MOST_TIMES)
    equation, t, places = method.equation, np.minimum(points.t, problem.T), []
    for axis, (name, x, line) in enumerate(zip("xyz", points.places, equation.grid.lines, strict=False)):
        x, (low, high) = equation.domain.wrapped(x, axis), equation.domain.spans[axis]
        if (beyond := max(low - x.min(), x.max() - high)) > rounding_slack(low, high):
            raise ProblemError("domain", f"ends {beyond:.3g} short of a measurement, along {name}")
        places.append(x.clip(low, high) if line.is_periodic else x.clip(line.x[0], line.x[-1]))
    result = method.solve(t, progress)
    values = result.interpolate(places, t) if places else result.mass(t)
    if (is_first := t == 0).any():
        values[is_first] = equation.initial(*(x[is_first] for x in places), 0.0) if places else result.initial_mass()
    if isinstance(result, ToleranceResult):
        return Prediction(values, work_to_tolerance(problem, result.approximation, t))
    return Prediction(values, work_on_mesh(problem))
