"""The flows along links between near points: those of the terms with a stencil, and drift.

Drift takes central differences. Where that would give a neighbour a negative weight, at a cell Péclet number over 2,
the link gets just enough more diffusion to bring the weight to zero. The change-over is rounded off between 1.8 and
2.2: a corner would put kinks into u as D changes in time, and spoil every step's first guess.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import prange

from fracheat.solver.fields.field import Field
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import Grid
from fracheat.solver.operators.term import Term
from fracheat.solver.space.lattice.lattice_operator import joint_stencil
from fracheat.solver.space.lattice.neighbours import Neighbours
from fracheat.solver.space.lattice.parts.diffusivity import DiffusionState, LatticeDiffusivity
from fracheat.solver.space.lattice.parts.link_means import HarmonicMeans, MixedMeans
from fracheat.solver.space.state_function import DIFFERENCE_STEP
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel, threaded_kernel, threads_for_sweeps

_ROUNDED = 0.05  # the change-over begins where the two rates differ by this share of their sum


class Links:
    """Arrays are indexed [jump, point]. With drift, jumps 2n and 2n + 1 go down and up axis n.

    `long_weights` has, for each axis, the weight that the terms without a stencil give to a nearest neighbour.
    """

    def __init__(
        self, terms: Sequence[Term], long_weights: Floats, equation: Equation, diffusivity: LatticeDiffusivity
    ) -> None:
        grid, velocity, self._conservative = equation.grid, equation.velocity, equation.conservative
        self._grid, self._diffusivity, self._velocity = grid, diffusivity, velocity
        offsets, self._local, self._jumping = _merged(terms, grid, bool(velocity))
        self.neighbours = Neighbours(grid, offsets, equation.region, self._local > 0)
        self._targets, self._long = self.neighbours.targets, np.repeat(long_weights[: len(velocity)], 2)
        self._inside = np.where(self._targets < grid.size, self._targets, np.arange(grid.size))
        self._rates = (self._local + self._jumping)[:, None] * np.ones(grid.size)
        self._has_region = equation.region is not None
        self._shorten_cut_links()
        self._long_rates = self._long[:, None] * np.ones(grid.size)
        self._speeds = np.zeros((len(self._long), grid.size))  # the velocity along the jump, over 2h
        local = [(k, offset) for k, offset in enumerate(offsets) if self._local[k]]
        inner, mixed = diffusivity.inner_field, diffusivity.mixed
        self._harmonic = {k: HarmonicMeans(inner, grid, self.neighbours, offset) for k, offset in local if inner}
        self._mixed = {
            k: MixedMeans(mixed, self.neighbours, offset, diffusivity.level, diffusivity.data_range)
            for k, offset in local
            if mixed
        }
        self._t = np.nan

    def set_time(self, t: float) -> None:
        is_first, self._t = np.isnan(self._t), t
        if (field := self._diffusivity.inner_field) and (is_first or "t" in field.depends_on):
            self._take_means(self._diffusivity.inner)
        for axis, field in enumerate(self._velocity):
            for k in (2 * axis, 2 * axis + 1) if is_first or "t" in field.depends_on else ():
                self._speeds[k] = self._speed(field, axis, self.neighbours.offsets[k]).ravel()

    def add_flows(self, state: DiffusionState, out: Floats) -> None:
        if len(self._targets):
            _add_flows(*self._arguments(state, self._rates_at(state.U)), out)

    def jacobian(
        self, state: DiffusionState, outer_slope: Floats | None, size: float
    ) -> tuple[Integers, Floats, Floats]:
        """Return targets, weights and a diagonal, for the Jacobian  diagonal·v + Σ weights·(v[targets] − v)."""
        at_own = at_other = rates = self._rates_at(state.U)
        if self._mixed:
            step, rise = DIFFERENCE_STEP * size + 1e-200, state.U[self._targets] - state.U[: self._grid.size]
            at_own, at_other = self._rates_at(state.U, own=step), self._rates_at(state.U, other=step)
            at_own, at_other = at_own - (at_own - rates) * rise / step, at_other + (at_other - rates) * rise / step
        outer_slope = np.zeros(self._grid.size) if outer_slope is None else outer_slope
        weights, diagonal = np.empty(self._targets.shape), np.zeros(self._grid.size)
        if len(weights):
            _differentiate(*self._arguments(state, rates), outer_slope, at_own, at_other, weights, diagonal)
        return self._inside, weights, diagonal

    def outflow_rates(self) -> Floats:
        """Return the rate at which drift empties each point's cell."""
        return 2 * self._speeds.sum(axis=0)

    def _arguments(self, state: DiffusionState, rates: Floats) -> tuple[Any, ...]:
        carried = (1.0, self._diffusivity.level) if self._conservative else (0.0, 0.0)
        parts = threads_for_sweeps(self._grid.size)
        return parts, self._targets, rates, self._long_rates, self._speeds, *carried, *state

    def _rates_at(self, U: Floats, own: float = 0.0, other: float = 0.0) -> Floats:
        rates = self._rates.copy() if self._mixed else self._rates
        for k, means in self._mixed.items():
            rates[k] *= means(self._t, U[: self._grid.size] + own, U[self._targets[k]] + other)
        return rates

    def _take_means(self, D: Floats) -> None:
        """Multiply each link's weight by its mean of D. A jump that leaves the box has the D of its start."""
        for k, ends in enumerate(D[self._inside]):
            self._rates[k] = self._jumping[k] * (D + ends) / 2 if self._jumping[k] else 0.0
            if k in self._harmonic:
                self._rates[k] += self._local[k] * self._harmonic[k](self._t, D, ends)
            if k < len(self._long):
                self._long_rates[k] = self._long[k] * (D + ends) / 2
        self._shorten_cut_links()

    def _shorten_cut_links(self) -> None:
        """Raise the rate of each link that ends on a region's boundary, in proportion to its nearness."""
        if self._has_region:
            self._rates[self.neighbours.exit_jumps, self.neighbours.exit_points] /= self.neighbours.exit_shares

    def _speed(self, field: Field, axis: int, offset: Integers) -> Floats:
        """Return v/(2h) along the link, at its middle. Behind a mirror, the velocity is mirrored too."""
        line, shift = self._grid.lines[axis], offset[axis]
        index = np.arange(line.points)
        direction = np.sign(line.folded(index + 0.6 * shift) - line.folded(index + 0.4 * shift))
        direction = direction.reshape([-1 if other == axis else 1 for other in range(self._grid.dim)])
        return field(*self.neighbours.places(offset, 0.5), self._t) * direction / (2 * line.h)


def _merged(terms: Sequence[Term], grid: Grid, drifts: bool) -> tuple[Integers, Floats, Floats]:
    """Return the distinct offsets, with the weights of the local terms and those of the others."""
    units = np.eye(grid.dim, dtype=np.int64)[: grid.dim * drifts]
    weights = {tuple(sign * unit): [0.0, 0.0] for unit in units for sign in (-1, 1)}
    for term in terms:
        stencil = joint_stencil([term], grid)
        for offset, weight in zip(stencil.offsets, stencil.weights, strict=True):
            weights.setdefault(tuple(offset), [0.0, 0.0])[not term.is_local] += weight
    local, jumping = np.array(list(weights.values())).reshape(-1, 2).T
    return np.array(list(weights), dtype=np.int64).reshape(-1, grid.dim), local, jumping


@kernel
def _shares(needed: float, present: float) -> tuple[float, float]:
    """Return the derivatives of a smooth max(needed, present). It is homogeneous, so they are the shares of both."""
    gap, width = needed - present, _ROUNDED * (needed + present)
    if not abs(gap) < width:
        return (1.0, 0.0) if gap > 0 else (0.0, 1.0)
    z = gap / width
    size = _ROUNDED * (35 + z**2 * (140 + z**2 * (-70 + z**2 * (28 - 5 * z**2)))) / 128  # meets |z| in four derivatives
    slope = z * (35 + z**2 * (-35 + z**2 * (21 - 5 * z**2))) / 16
    return (1 + size + slope * (1 - _ROUNDED * z)) / 2, (1 + size - slope * (1 + _ROUNDED * z)) / 2


@kernel
def _own_points(part: int, parts: int, size: int) -> range:
    return range(np.uint64(size * part // parts), np.uint64(size * (part + 1) // parts))


@threaded_kernel
def _add_flows(
    parts: int,
    targets: Integers,
    rates: Floats,
    long_rates: Floats,
    speeds: Floats,
    carried: float,
    level: float,
    U: Floats,
    phi: Floats,
    slope: Floats,
    outer: Floats,
    out: Floats,
) -> None:
    for part in prange(parts):
        for k in range(len(targets)):
            for i in _own_points(np.int64(part), parts, len(out)):
                j = np.uint64(targets[k, i])
                drop = outer[i] * (phi[j] - phi[i])
                flow = rates[k, i] * drop
                if k < len(speeds):
                    rise, speed = U[j] - U[i], speeds[k, i]
                    upwind, kept = _shares(abs(speed * rise), abs(flow + long_rates[k, i] * drop))
                    flow = kept * flow + upwind * abs(speed) * rise + (kept - 1) * long_rates[k, i] * drop
                    flow -= speed * (rise + 2 * carried * (U[i] + level))
                out[i] += flow


@threaded_kernel
def _differentiate(
    parts: int,
    targets: Integers,
    rates: Floats,
    long_rates: Floats,
    speeds: Floats,
    carried: float,
    level: float,
    U: Floats,
    phi: Floats,
    slope: Floats,
    outer: Floats,
    outer_slope: Floats,
    at_own: Floats,
    at_other: Floats,
    weights: Floats,
    diagonal: Floats,
) -> None:
    for part in prange(parts):
        for k in range(len(targets)):
            for i in _own_points(np.int64(part), parts, len(outer)):
                j = np.uint64(targets[k, i])
                by_other, by_own = outer[i] * slope[j], outer_slope[i] * (phi[j] - phi[i]) - outer[i] * slope[i]
                other, own = at_other[k, i] * by_other, at_own[k, i] * by_own
                if k < len(speeds):
                    rise, speed, long = U[j] - U[i], speeds[k, i], long_rates[k, i]
                    mean = (phi[j] - phi[i]) / rise if abs(rise) > 1e-12 * abs(U[i]) else slope[i]
                    upwind, kept = _shares(abs(speed), (rates[k, i] + long) * outer[i] * mean)
                    other = kept * other + upwind * abs(speed) + (kept - 1) * long * by_other
                    own = kept * own - upwind * abs(speed) + (kept - 1) * long * by_own
                    other, own = other - speed, own + speed - 2 * carried * speed
                weights[k, i] = other if j < len(outer) else 0.0
                diagonal[i] += own + weights[k, i]
