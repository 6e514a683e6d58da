"""One solve on one mesh, and the sizes of u that its errors are measured against."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fracheat.solver.refinement.approximation import NodalSolution
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.refinement.tails import Tail
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.support.arrays import Floats, spread
from fracheat.solver.time.integrators import IntegrationRequest, Trajectory
from fracheat.solver.time.step_control import SHORTEST

_CHECKED_FRAMES = {1: 256, 2: 14, 3: 6}  # by dimension: more would cost as much as the solve
_BESIDE_THE_START = 1e-3  # where u₀ is returned too, later times are resolved down to this share of it
_USELESS_GUESS = 0.05  # of max|u|: a solution with larger tails oscillates, and would mislead an iteration


class ElementRun:
    """A solution on one mesh. `times` are the wanted ones that it reached, and `frames` has u at the `checked` ones.

    `peak` is max|u| there, at the nodes `within` the domain. Errors are shares of `size`. That is the peak too, unless
    u `has_decayed` below the share `resolvable` of its `earlier_peak`. `resolvable` is None if u₀ is returned as well.

    `tails` is indexed [axis][element], and is filled in from `indicators.element_tails`.
    """

    def __init__(
        self,
        mesh: ElementMesh,
        system: ElementDiscretisation,
        request: IntegrationRequest,
        trajectory: Trajectory,
        resolvable: float | None,
    ) -> None:
        self.mesh, self.system, self.time_tolerance, times = mesh, system, request.tolerance, np.array(request.times)
        self.trajectory = trajectory
        self.nodal, self.times = NodalSolution(mesh.space.axes, trajectory), times[times <= trajectory.end]
        self.within = tuple(axis.nodes_within(*mesh.domain.spans[n]) for n, axis in enumerate(mesh.space.axes))
        self.size, self.peak, self.earlier_peak, self.has_decayed = request.least_size or 1.0, 0.0, 0.0, False
        self.step_error, self.step_error_at = trajectory.error_estimate, trajectory.error_estimate_at
        self.tails: list[list[Tail]] = []
        if not len(self.times):
            return
        self.checked = self.times[_times_to_check(self.times, mesh)]
        self.frames = self.nodal.frames(self.checked)
        start, later = system.initial.reshape(mesh.space.shape)[self.within], self.frames[:, *self.within]
        self._measure(float(np.abs(start).max()), float(np.abs(later).max()), resolvable)
        if not system.boundary.is_steady:
            self._check_the_walls()
        if trajectory.levels and not system.is_linear:  # steps must not skip a narrow feature along u
            seen = start, later, self.inside(np.geomspace(1e-6, 1, 13) * self.times[-1])
            mesh.note_range_of_u(float(min(u.min() for u in seen)), float(max(u.max() for u in seen)))

    def inside(self, t: Floats) -> Floats:
        """Return u at the nodes within the domain, indexed [time, node, …]."""
        return self.nodal.frames(t)[:, *self.within]

    @property
    def worst_tail(self) -> float:
        return max((tail.error for tails in self.tails for tail in tails), default=0.0)

    def change_from(self, near: "ElementRun") -> float:
        """Return the largest distance from a run on like nodes, as a share of max|u|. It is 0 if that ended early."""
        if near.trajectory.failure:
            return 0.0
        return float(np.abs(self.frames - near.nodal.frames(self.checked))[:, *self.within].max()) / self.size

    def diffusivity_along(self, axis: int) -> Floats:
        """Return D at the nodes of an axis: its mean over the checked times, and its median across the other axes."""
        D = self._mean_diffusivity
        return np.median(np.moveaxis(D, axis, 0).reshape(D.shape[axis], -1), axis=1)

    def as_guess(self, mesh: ElementMesh) -> Callable[[Floats], Floats] | None:
        """Return this solution, interpolated to `mesh` as a starting guess at any times.

        None if it is too inaccurate to help, or if the problem is linear and is solved directly.
        """
        is_direct = (self.system.is_linear or self.system.has_linear_form) and self.system.solves_exactly
        if self.trajectory.failure or self.worst_tail > _USELESS_GUESS or is_direct:
            return None
        sampled = self.nodal.sampler([axis.x for axis in mesh.space.axes])
        return lambda t: sampled(t).reshape(len(t), -1)

    @cached_property
    def _mean_diffusivity(self) -> Floats:
        D = self.system.diffusivity.whole.at(self.checked)(self.frames)
        return np.broadcast_to(D, self.frames.shape).mean(axis=0)

    def _measure(self, start: float, peak: float, resolvable: float | None) -> None:
        """Set the sizes, from max|u₀| and max|u| at the checked times."""
        # Beside a pole, u is as large as the window is short, which says nothing of the problem.
        self.earlier_peak = start if self.mesh.breakpoints.windows else max(start, self.trajectory.peak)
        self.peak = peak
        if resolvable is None and start:
            self.size = max(peak, _BESIDE_THE_START * start)
        else:
            floor = (resolvable or 0.0) * self.earlier_peak * self.trajectory.rounding_left(float(self.times[0]))
            self.size, self.has_decayed = max(peak, floor, 1e-300), peak < floor

    def _check_the_walls(self) -> None:
        """Raise `step_error` to what u misses of the walls' values between steps' nodes, as two runs may do alike."""
        boundary, nodes = self.system.boundary, self.system.dirichlet
        jumps = np.array([np.inf, *(t for t, order in self.mesh.breakpoints.orders.items() if order <= 0)])
        off_jumps = np.flatnonzero(np.abs(self.checked[:, None] - jumps).min(axis=1) > 4 * SHORTEST * self.checked)
        for rows in self.nodal.in_batches(off_jumps):
            t, found = self.checked[rows], self.frames[rows].reshape(len(rows), -1)[:, nodes]
            misses = (np.abs(found - boundary.dirichlet_values(t)) * self.system.weights[nodes]).max(axis=1)
            worst = float(misses.max()) / self.size, float(t[misses.argmax()])
            self.step_error, self.step_error_at = max((self.step_error, self.step_error_at), worst)


def _times_to_check(times: Floats, mesh: ElementMesh) -> np.ndarray:
    """Return the indices of the times at which the tails are measured.

    They are an even sample, plus those just after t = 0 and on both sides of each jump in the data, where errors peak.
    """
    if len(times) <= (most := _CHECKED_FRAMES[mesh.domain.dim]):
        return np.arange(len(times))
    after = times.searchsorted([t for t, order in mesh.breakpoints.orders.items() if order < 1][:most], "right")
    return np.unique(np.r_[spread(len(times), most), 1, 3, after, after - 1].astype(int).clip(0, len(times) - 1))
