"""One solve, on one mesh."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.refinement.nodal import VALUES_AT_ONCE, NodalSolution
from fracheat.solver.refinement.tails import Tail
from fracheat.solver.refinement.transients import lasting_frames
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.support.arrays import Floats, spread
from fracheat.solver.time.integrators import integrate
from fracheat.solver.time.step_control import SHORTEST
from fracheat.solver.time.trajectory import IntegrationRequest

_JUDGED_FRAMES = {1: 256, 2: 14, 3: 6}
_BARRIER, _HIDDEN_BY_A_BARRIER = 30.0, 4.0  # a contrast of D within an element, and its error over its tail
_BESIDE_THE_START = 1e-3  # where u₀ is returned too, later times are resolved down to this share of it


class ElementRun:
    """`peak` is max|u| at the wanted times. `size` is the same, or a floor under it where u has decayed.

    That floor is the share `resolvable` of the earlier peak, or None if u₀ is among the values returned. `checkpoint`
    gets the equation, which counts its work, and the time reached.
    """

    def __init__(
        self,
        equation: Equation,
        mesh: ElementMesh,
        order: IntegrationRequest,
        resolvable: float | None,
        checkpoint: Callable[[ElementDiscretisation, float], None],
    ) -> None:
        self.mesh, self.aim, self.system = mesh, order.tolerance, ElementDiscretisation(equation, mesh.space)
        self.alpha = equation.alpha
        system, alpha, times = self.system, equation.alpha, np.array(order.times)
        checkpoint(system, 0.0)
        self.trajectory = integrate(system, alpha, order._replace(checkpoint=partial(checkpoint, system)))
        self.nodal, self.times = NodalSolution(mesh.space.axes, self.trajectory), times[times <= self.trajectory.end]
        pairs = zip(mesh.space.axes, mesh.domain.spans, strict=True)
        self.within = tuple(
            slice(*axis.x.searchsorted([low, np.nextafter(high, np.inf)])) for axis, (low, high) in pairs
        )
        self.size, self.tails = order.least_size or 1.0, list[list[Tail]]()
        self.peak, self.earlier_peak, self.has_decayed = 0.0, 0.0, False
        self.step_error, self.step_error_at = self.trajectory.error_estimate, self.trajectory.error_estimate_at
        if len(self.times):
            self.judged = self.times[_telling(self.times, mesh)]
            self.frames = self.nodal.frames(self.judged)
            start = system.initial.reshape(mesh.space.shape)[self.within]
            self._measure(float(np.abs(start).max()), resolvable)
            self._check_the_walls()
            if not system.is_linear:
                seen = np.r_[self.frames[(slice(None), *self.within)].ravel(), start.ravel()]
                passed = self.nodal.frames(np.geomspace(1e-6, 1, 13) * self.times[-1])[(slice(None), *self.within)]
                mesh.search_u(float(min(seen.min(), passed.min())), float(max(seen.max(), passed.max())))
            t, frames = map(np.concatenate, zip((self.judged, self.frames), *lasting_frames(self), strict=True))
            self.tails = mesh.tails(t, frames, self.size)
            if system.diffusivity.is_inner and not system.diffusivity.whole.uses_u:
                self.tails = [self._at_barriers(n, tails) for n, tails in enumerate(self.tails)]
        elif self.trajectory.end > 0:  # it failed early, perhaps on a mesh too coarse for what u did before that
            t = self.trajectory.end * np.geomspace(1e-4, 0.5, 5)
            frames = self.nodal.frames(t)
            self.tails = mesh.tails(t, frames, float(np.abs(frames).max()) or 1.0)

    def _at_barriers(self, n: int, tails: list[Tail]) -> list[Tail]:
        """Raised on elements within which D nearly vanishes: u is like a logarithm there, whose terms fall slowly."""
        axis = self.mesh.space.axes[n]
        if (
            self.system.diffusivity.whole.at(self.judged[-1:])(self.frames[-1:]).min() * _BARRIER
            > self.mesh.scales.largest_D
        ):
            return tails
        D = self.diffusivity_along(n)[axis.sides]
        own = np.split(D, np.cumsum(np.array(axis.degrees) + 1)[:-1])
        factors = (_HIDDEN_BY_A_BARRIER if len(D) > 2 and D.max() > _BARRIER * D.min() else 1 for D in own)
        return [tail._replace(error=tail.error * factor) for tail, factor in zip(tails, factors, strict=True)]

    def _measure(self, start: float, resolvable: float | None) -> None:
        self.peak = float(np.abs(self.frames[(slice(None), *self.within)]).max())
        # Beside a pole, u is as large as the window is short, which says nothing of the problem.
        self.earlier_peak = start if self.mesh.breakpoints.windows else max(start, self.trajectory.peak)
        if resolvable is None and start:
            self.size = max(self.peak, _BESIDE_THE_START * start)
        else:
            floor = (resolvable or 0.0) * self.earlier_peak * self.trajectory.rounding_left(float(self.times[0]))
            self.size, self.has_decayed = max(self.peak, floor, 1e-300), self.peak < floor

    def _check_the_walls(self) -> None:
        """Between the nodes in time, u on a wall may miss the given value. Both of two runs may do so alike."""
        boundary, stops = self.system.boundary, self.mesh.breakpoints.orders
        if boundary.is_steady:
            return
        jumps = np.array([np.inf, *(t for t, order in stops.items() if order <= 0)])
        own = np.flatnonzero(np.abs(self.judged[:, None] - jumps).min(axis=1) > 4 * SHORTEST * self.judged)
        for rows in np.array_split(own, 1 + len(own) * self.mesh.space.size // VALUES_AT_ONCE) if len(own) else ():
            found = self.frames[rows].reshape(len(rows), -1)[:, boundary.dirichlet]
            misses = (
                np.abs(found - boundary.dirichlet_values(self.judged[rows])) * self.system.weights[boundary.dirichlet]
            )
            worst = float(misses.max()) / self.size, float(self.judged[rows][misses.max(axis=1).argmax()])
            self.step_error, self.step_error_at = max((self.step_error, self.step_error_at), worst)

    def diffusivity_along(self, axis: int) -> Floats:
        """At the nodes of that axis: D's mean over the judged times, and its median across the other axes."""
        D = np.broadcast_to(self.system.diffusivity.whole.at(self.judged)(self.frames), self.frames.shape).mean(axis=0)
        return np.median(np.moveaxis(D, axis, 0).reshape(D.shape[axis], -1), axis=1)

    @property
    def worst_tail(self) -> float:
        return max((tail.error for tails in self.tails for tail in tails), default=0.0)

    def as_guess(self, mesh: ElementMesh) -> Callable[[Floats], Floats] | None:
        """For a run on that mesh, unless it is too poor, or that run's iterations will be few anyway."""
        if self.trajectory.failure or self.worst_tail > 0.05 or (self.system.is_linear and self.system.solves_exactly):
            return None
        sampled = self.nodal.sampler([axis.x for axis in mesh.space.axes])
        return lambda t: sampled(t).reshape(len(t), -1)


def _telling(times: Floats, mesh: ElementMesh) -> np.ndarray:
    """Some of all, with the first ones after the start and after each jump in the data."""
    most = _JUDGED_FRAMES[mesh.domain.dim]
    after = times.searchsorted([t for t, order in mesh.breakpoints.orders.items() if order < 1][:most], "right")
    return np.unique(np.r_[spread(len(times), most), 1, 3, after, after - 1].astype(int).clip(0, len(times) - 1))
