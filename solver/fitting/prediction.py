"""What a problem gives at the points of some measurements."""

import base64
import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.fitting.accuracy import Accuracy
from fracheat.solver.fitting.measurements import Measurements, rounding_slack
from fracheat.solver.fitting.outcome import Prediction
from fracheat.solver.fitting.work import PATIENCE, work_on_mesh, work_to_tolerance
from fracheat.solver.model.grid import VALUE
from fracheat.solver.problem.problem import Problem, domain_of, equation_of, field_of, grid_of, times_of
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.refinement.to_tolerance import to_tolerance
from fracheat.solver.solution.frames import neighbours
from fracheat.solver.solution.solution import solution_at
from fracheat.solver.support.arrays import Floats, Integers, open_mesh, spread
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress

_MOST_TIMES = 160  # at which the error is held to the tolerance; those between are read off the same polynomials
_JUST_INSIDE = 1e-12  # of the domain's length: a u₀ such as x > 0 has its value there, and not on the wall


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
    domain, t, places = domain_of(problem), np.minimum(points.t, problem.T), []
    for axis, (name, x, (low, high)) in enumerate(zip("xyz", points.places, domain.spans, strict=False)):
        x = domain.wrapped(x, axis)
        if (beyond := max(low - x.min(), x.max() - high)) > rounding_slack(low, high):
            raise ProblemError("domain", f"ends {beyond:.3g} short of a measurement, along {name}")
        places.append(x.clip(low, high))
    values, work = (_on_mesh if problem.tolerance is None else _to_tolerance)(problem, t, places, progress)
    if places and (is_first := t == 0).any():
        values[is_first] = field_of(problem, "initial")(*(x[is_first] for x in places), 0.0)
    return Prediction(values, work)


def _to_tolerance(problem: Problem, t: Floats, places: list[Floats], progress: Progress | None) -> tuple[Floats, float]:
    assert problem.tolerance is not None
    times = np.unique(t)
    if len(later := times[times > 0]) > _MOST_TIMES:
        early = later.searchsorted(np.geomspace(later[0], later[-1], _MOST_TIMES // 4)[:-1])
        times = later[np.union1d(spread(len(later), _MOST_TIMES), early)]
    found = to_tolerance(equation_of(with_mesh(problem)), problem.tolerance, times, progress, budget_share=PATIENCE)
    if found.failure:
        raise ConvergenceError(found.failure)
    work = work_to_tolerance(problem, found, t)
    if places:
        return found.at(places, t), work
    spans, axes = domain_of(problem).spans, found.axes
    masses = found.mass(spans, t)
    if (t == 0).any():
        weights = [axis.mass_within(*span) for axis, span in zip(axes, spans, strict=True)]
        masses[t == 0] = _initial_mass(problem, [axis.x for axis in axes], weights, found.nodal.frames(np.zeros(1))[0])
    return masses, work


def _on_mesh(problem: Problem, t: Floats, places: list[Floats], progress: Progress | None) -> tuple[Floats, float]:
    mesh, work = times_of(problem), work_on_mesh(problem)
    levels = mesh[np.union1d(*neighbours(mesh, t)[:2])]
    solution = solution_at(problem, levels, progress)
    if places:
        pairs = zip(places, solution.axes, grid_of(problem).lines, strict=True)
        x, *others = (own if line.is_periodic else own.clip(axis[0], axis[-1]) for own, axis, line in pairs)
        return np.array(solution.at(x=x, t=t, **dict(zip("yz", others, strict=False)))), work
    widths = [line.widths for line in grid_of(problem).lines]
    masses = np.interp(t, levels, solution.u.reshape(len(levels), -1) @ np.ravel(math.prod(open_mesh(widths))))
    if (t == 0).any():
        masses[t == 0] = _initial_mass(problem, solution.axes, widths, solution.u[0])
    return masses, work


def _initial_mass(problem: Problem, axes: Sequence[Floats], weights: Sequence[Floats], u: Floats) -> float:
    """∫u₀, from the solver's first frame `u`. That holds the walls' values on the walls, so u₀ is read again there."""
    domain, initial, u = domain_of(problem), field_of(problem, "initial"), np.array(u)
    for side in domain.sides(VALUE):
        wall, other = domain.spans[side.axis][:: -1 if side.end else 1]
        on_wall, beside = (
            initial.unchecked(*open_mesh([*axes[: side.axis], np.array([x]), *axes[side.axis + 1 :]]), 0.0)
            for x in (wall, wall + _JUST_INSIDE * (other - wall))
        )
        layer = u[(slice(None),) * side.axis + (slice(-1, None) if side.end else slice(1),)]
        layer[...] = np.where(np.isfinite(on_wall) & np.isfinite(beside), beside, layer)
    return float(np.sum(u * math.prod(open_mesh(weights))))
