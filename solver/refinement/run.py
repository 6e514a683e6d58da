"""One solve, on one mesh."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fracheat.solver.ground.arrays import Floats, spread
from fracheat.solver.problem.problem import Problem
from fracheat.solver.refinement.mesh import Mesh
from fracheat.solver.refinement.tails import Tail
from fracheat.solver.system.elements.axis import Axis, along
from fracheat.solver.system.elements.equation import ElementEquation
from fracheat.solver.system.elements.relaxation import relaxation_of
from fracheat.solver.time.collocation import Order, collocate
from fracheat.solver.time.interface import Course

_VALUES_AT_ONCE = 2**21
_JUDGED_FRAMES = {1: 256, 2: 14, 3: 6}
_DECAYED = 1e-3  # max|u| counts as at least this share of the data's size


@dataclass(frozen=True, eq=False)
class Nodal:
    """u at the nodes of some axes, at any time."""

    axes: tuple[Axis, ...]
    course: Course

    def frames(self, t: Floats) -> Floats:
        return self.course.at(t).reshape(len(t), *(axis.size for axis in self.axes))

    def in_turns(self, t: Floats, points: int = 0) -> Iterator[Floats]:
        """The times, as many at once as is kind to the memory."""
        step = max(_VALUES_AT_ONCE // max(int(np.prod([axis.size for axis in self.axes])), points), 1)
        return (t[start : start + step] for start in range(0, len(t), step))

    def sampler(self, places: Sequence[Floats]) -> Callable[[Floats], Floats]:
        """From times to u on the product of these places."""
        matrices = [axis.interpolation(x) for axis, x in zip(self.axes, places, strict=True)]

        def sampled(t: Floats) -> Floats:
            values = self.frames(t)
            for n, matrix in enumerate(matrices):
                values = along(n, matrix, values)
            return values

        return sampled


class Run:
    """`checkpoint` gets the equation, which counts its work, and the time reached."""

    def __init__(
        self, problem: Problem, mesh: Mesh, order: Order, checkpoint: Callable[[ElementEquation, float], None]
    ) -> None:
        self.mesh, self.aim, self.equation = mesh, order.tolerance, ElementEquation(problem, mesh.space)
        equation, alpha, times = self.equation, problem.alpha, np.array(order.times)
        checkpoint(equation, 0.0)
        self.course: Course = relaxation_of(equation, alpha, order.times[-1]) or collocate(
            equation, alpha, order, partial(checkpoint, equation)
        )
        self.nodal, self.times = Nodal(mesh.space.axes, self.course), times[times <= self.course.end]
        pairs = zip(mesh.space.axes, mesh.domain.spans, strict=True)
        self.within = tuple(
            slice(*axis.x.searchsorted([low, np.nextafter(high, np.inf)])) for axis, (low, high) in pairs
        )
        self.size, self.tails = order.size or 1.0, list[list[Tail]]()
        if len(self.times):
            self.judged = self.times[_telling(self.times, mesh)]
            self.frames = self.nodal.frames(self.judged)
            start = equation.initial.reshape(mesh.space.shape)[self.within]
            self.size = float(
                max(np.abs(self.frames[(slice(None), *self.within)]).max(), _DECAYED * np.abs(start).max(), 1e-300)
            )
            if not equation.is_linear:
                seen = np.r_[self.frames[(slice(None), *self.within)].ravel(), start.ravel()]
                passed = self.nodal.frames(np.geomspace(1e-6, 1, 13) * self.times[-1])[(slice(None), *self.within)]
                mesh.search_u(float(min(seen.min(), passed.min())), float(max(seen.max(), passed.max())))
            self.tails = mesh.tails(self.judged, self.frames, self.size)

    @property
    def worst_tail(self) -> float:
        return max((tail.error for tails in self.tails for tail in tails), default=0.0)

    def as_guess(self, mesh: Mesh) -> Callable[[Floats], Floats] | None:
        """For a run on that mesh, unless it is too poor, or that run's iterations will be few anyway."""
        if self.course.failure or self.worst_tail > 0.05 or (self.equation.is_linear and self.equation.solves_exactly):
            return None
        sampled = self.nodal.sampler([axis.x for axis in mesh.space.axes])
        return lambda t: sampled(t).reshape(len(t), -1)


def _telling(times: Floats, mesh: Mesh) -> np.ndarray:
    """Some of all, with the first ones after the start and after each jump in the data."""
    most = _JUDGED_FRAMES[mesh.domain.dim]
    after = times.searchsorted([t for t, order in mesh.stops.items() if order < 1][:most], "right")
    return np.unique(np.r_[spread(len(times), most), 1, 3, after, after - 1].astype(int).clip(0, len(times) - 1))
