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
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.ground.arrays import Floats, Integers, open_mesh, spread
from fracheat.solver.ground.errors import ConvergenceError, ProblemError
from fracheat.solver.ground.progress import Progress
from fracheat.solver.problem.problem import Problem, domain_of, field_of, grid_of, times_of, with_mesh
from fracheat.solver.refinement.to_tolerance import to_tolerance
from fracheat.solver.solution.frames import neighbours
from fracheat.solver.solution.solution import solution_at

_MOST_TIMES = 160  # at which the error is held to the tolerance; those between are read off the same polynomials
_PATIENCE = 0.25  # of the usual budget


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


Solver = Callable[[Sequence[Problem], Points], list[Floats | ProblemError]]


def in_turn(problems: Sequence[Problem], points: Points) -> list[Floats | ProblemError]:
    """The plainest Solver."""
    results: list[Floats | ProblemError] = []
    for problem in problems:
        try:
            results.append(predict(problem, points))
        except ProblemError as error:
            results.append(error)
        except ConvergenceError as error:
            results.append(ProblemError("", str(error)))
    return results


def quick_twin(problem: Problem, points: Points) -> Problem:
    """Good enough to draw."""
    return Accuracy.for_start(problem, is_mass=not points.places, tolerance=1e-3).applied(problem)


def predict(problem: Problem, points: Points, progress: Progress | None = None) -> Floats:
    """On the problem's own mesh, or to its tolerance. How good that is at these points is for the caller to find."""
    domain, t = domain_of(problem), np.minimum(points.t, problem.T)
    places = [domain.wrapped(x, axis) for axis, x in enumerate(points.places)]
    for name, x, (low, high) in zip("xyz", places, domain.spans, strict=False):
        if (beyond := max(low - x.min(), x.max() - high)) > 1e-9 * (high - low):
            raise ProblemError("domain", f"ends {beyond:.3g} short of a measurement, along {name}")
    values = (_on_mesh if problem.tolerance is None else _to_tolerance)(problem, t, places, progress)
    if places and (is_first := t == 0).any():
        values[is_first] = field_of(problem, "initial")(*(x[is_first] for x in places), 0.0)
    return values


def _to_tolerance(problem: Problem, t: Floats, places: list[Floats], progress: Progress | None) -> Floats:
    assert problem.tolerance is not None
    times = np.unique(t)
    if len(later := times[times > 0]) > _MOST_TIMES:
        early = later.searchsorted(np.geomspace(later[0], later[-1], _MOST_TIMES // 4)[:-1])
        times = later[np.union1d(spread(len(later), _MOST_TIMES), early)]
    found = to_tolerance(with_mesh(problem), problem.tolerance, times, progress, patience=_PATIENCE)
    if found.failure:
        raise ConvergenceError(found.failure)
    return found.at(places, t) if places else found.mass(domain_of(problem).spans, t)


def _on_mesh(problem: Problem, t: Floats, places: list[Floats], progress: Progress | None) -> Floats:
    mesh = times_of(problem)
    levels = mesh[np.union1d(*neighbours(mesh, t)[:2])]
    solution = solution_at(problem, levels, progress)
    if places:
        pairs = zip(places, solution.axes, grid_of(problem).lines, strict=True)
        x, *others = (own if line.is_periodic else own.clip(axis[0], axis[-1]) for own, axis, line in pairs)
        return np.array(solution.at(x=x, t=t, **dict(zip("yz", others, strict=False))))
    cells = math.prod(open_mesh([line.widths for line in grid_of(problem).lines]))
    return np.interp(t, levels, solution.u.reshape(len(levels), -1) @ np.ravel(cells))
