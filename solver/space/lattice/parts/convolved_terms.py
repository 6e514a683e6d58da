"""The terms of L_h that are applied by FFT, with their inflow from outside the box.

In the conservative form a jump has the mean D̄ of its two ends, and Σ w·D̄·(φ′ − φ) = ½·(D·Lφ + L(Dφ) − φ·LD). A jump
that leaves the box or the region, or that a spectral wall absorbs, has the D of its start.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.grid import VALUE
from fracheat.solver.operators.term import Term
from fracheat.solver.space.lattice.cut_links import BoundaryLoss
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.parts.boundary import LatticeBoundary
from fracheat.solver.space.lattice.parts.diffusivity import LatticeDiffusivity
from fracheat.solver.space.lattice.parts.spectral_walls import SpectralWalls
from fracheat.solver.support.arrays import Floats, on_axis, spread

_SNAPSHOT_ACCURACY = 1e-11  # relative; well under the L1 scheme's own tolerance


class ConvolvedTerms:
    """At the time last set, their image of φ is `apply(φ) + inflow`. The outer factor of D is left to the caller."""

    def __init__(
        self, terms: Sequence[Term], boundary: LatticeBoundary, diffusivity: LatticeDiffusivity, t: Floats
    ) -> None:
        self.operator = LatticeOperator(terms, boundary.grid, reads_outside=boundary.reads_outside)
        self._diffusivity = diffusivity
        region, grid = boundary.region, boundary.grid
        self.loss = None if region is None else BoundaryLoss(terms, region, grid)
        self._is_outside = None if region is None else ~region.inside(grid).ravel()
        self.exterior = Inflow(self.operator, boundary, diffusivity, t, self.loss)
        self._inner: Floats | None = None  # as it was given
        self._D: Floats | None = None  # the same, but 0 outside a region

    def set_time(self, t: float) -> None:
        self.inflow = self.exterior.at(t)
        if self._diffusivity.inner_field:
            if self._inner is not self._diffusivity.inner:
                self._inner = self._diffusivity.inner
                self._D = self._inner if self._is_outside is None else np.where(self._is_outside, 0.0, self._inner)
                self._loss = self.operator.apply(self._D) + self._D * self._leaving_rate
            self.inflow = self._diffusivity.inner * self.inflow

    @cached_property
    def _leaving_rate(self) -> Floats:
        """The rate of the jumps from each unknown that leave the box or the region."""
        return self.operator.exit_rate if self._is_outside is None else -self.operator.apply(1.0 - self._is_outside)

    def apply(self, phi: Floats) -> Floats:
        """Return the image of φ, taken as 0 outside the box."""
        if self._D is None:
            image = self.operator.apply(phi)
        else:  # the mean with a D of 0 outside a region would halve the jumps that land there
            image = self.operator.apply(phi if self._is_outside is None else phi * (1 + self._is_outside))
            image = (self._D * image + self.operator.apply(self._D * phi) - self._loss * phi) / 2
        if self.loss is not None:
            image[self.loss.points] -= self._loss_rates * phi[self.loss.points]
        return image

    @property
    def _loss_rates(self) -> Floats:
        assert self.loss is not None
        return self.loss.rates if self._D is None else self.loss.rates * self._D[self.loss.points]

    @property
    def diagonal(self) -> Floats | float:
        """The rate of all jumps from each point."""
        total = self.operator.diagonal
        rates = total if self._D is None else self._D * total + self._loss / 2
        if self.loss is None:
            return rates
        return rates + np.bincount(self.loss.points, self._loss_rates, self.operator.grid.size)


class Inflow:
    """The part of L_h φ(U) that comes from outside, or from spectral walls. `t` has the times that will be asked for.

    Long jumps need a sum over the whole lattice outside, which is dear. It is avoided where the values there are
    constant beyond each side. Where they change in time, it is taken at a few times only, and those are combined.
    """

    def __init__(
        self,
        operator: LatticeOperator,
        boundary: LatticeBoundary,
        diffusivity: LatticeDiffusivity,
        t: Floats,
        loss: BoundaryLoss | None = None,
    ) -> None:
        self._boundary_loss = loss
        self._spectral = SpectralWalls(operator, boundary, diffusivity.phi) if boundary.spectral_sides else None
        self._operator, self._boundary, self._grid, self._t = operator, boundary, boundary.grid, t
        self._phi, is_zero = diffusivity.phi, not boundary.exterior or boundary.is_absorbing
        self.is_steady = is_zero or (boundary.is_steady and diffusivity.phi_is_steady)
        self._last: Floats | None = np.zeros(self._grid.size) if is_zero else None

    def at(self, t: float) -> Floats:
        if self._last is None or not self.is_steady:
            long = self._by_long_jumps(t) if self._operator.long_terms else 0.0
            self._last = long + self._operator.stencil_inflow(lambda *places: self._outside(list(places), t))
            if self._spectral and self._operator.stencil_terms:
                self._last += self._spectral.by_stencil(t)
            if self._boundary_loss:
                self._last += self._boundary_loss.inflow(lambda at: self._phi(self._boundary.at_exits(at, t), t))
        return self._last

    def _outside(self, places: list[Floats], t: float) -> Floats:
        return self._phi(self._boundary.outside(places, t), t)

    def _by_long_jumps(self, t: float) -> Floats:
        if (rates := self._rates) is not None:
            values = self._phi(np.array([self._boundary.constant_beyond(s, t) for s in self._boundary.exterior]), t)
            return values[0] * rates[0] + (values[1] * rates[1] if rates[1:] else 0)
        if self._spectral and not self._boundary.jumps_leave:
            return self._spectral.by_long_jumps(t)
        if self.is_steady:
            return self._summed(t)
        probes, scales, basis, triangle, inflows = self._snapshots
        seen = self._outside(probes, t) / scales
        weights = seen @ basis
        if np.abs(seen - basis @ weights).max() > 100 * _SNAPSHOT_ACCURACY:
            return self._summed(t)
        return np.einsum("j,jn->n", scipy.linalg.solve_triangular(triangle, weights), inflows)

    @cached_property
    def _long_operator(self) -> LatticeOperator:
        """L_h without the terms that have a stencil."""
        if not self._operator.stencil_terms:
            return self._operator
        return LatticeOperator(self._operator.long_terms, self._grid, reads_outside=self._boundary.reads_outside)

    @cached_property
    def _rates(self) -> list[Floats] | None:
        """The rate of jumps over each side, or one for all if the exterior is uniform. None if that is not enough."""
        sides, grid = self._boundary.exterior, self._grid
        if self._boundary.is_uniform:
            return [self._long_operator.exit_rate]
        if self._spectral or not self._boundary.is_constant_by_side or len({side.axis for side in sides}) > 1:
            return None
        axis, weights = next(iter(sides)).axis, self._long_operator.weights
        layers = np.moveaxis(weights.values, axis, 0).reshape(weights.values.shape[axis], -1).sum(axis=1)
        outwards = np.r_[layers[len(layers) // 2] / 2, layers[len(layers) // 2 + 1 :], np.zeros(grid.shape[axis])]
        past = weights.total / 2 - np.cumsum(outwards)[: grid.shape[axis]]
        along = (on_axis(past[:: 1 - 2 * side.end], axis, grid.dim) for side in sides)
        return [np.broadcast_to(rates, grid.shape).ravel() for rates in along]

    def _summed(self, t: float) -> Floats:
        """Return the inflow by long jumps, summed over the lattice outside."""
        exterior, typical = self._boundary.exterior, 0.0
        if not self._spectral and any(line.is_periodic for line in self._operator.unfolded.lines):
            # What goes round a ring stays inside. Measured from a typical value, a constant is still kept exactly.
            typical = float(np.mean(self._outside(self._probes(8), t)))

        def outside(*places: Floats, less: Floats | float = typical) -> Floats:
            values = self._boundary.outside(list(places), t, inside=np.nan)
            within = np.isnan(values)
            if not within.any():
                return self._phi(values, t) - less
            values[~within] = self._phi(values[~within], t)
            return np.where(within, 0.0, values - less)

        # Should the values grow too fast, the error names a field that varies in space, and a wall's for preference.
        blamed = min(exterior, key=lambda side: (exterior[side].depends_on.isdisjoint(AXES), side.kind != VALUE))
        if walls := self._spectral:  # u less the harmonic extension is odd at those walls
            extension = walls.linear_extension(t)

            def odd(*places: Floats) -> Floats:
                folded, sign = walls.folded(list(places))
                return sign * outside(*folded, less=extension(folded))

            on_grid = np.broadcast_to(extension(list(self._grid.coordinates)), self._grid.shape).flatten()
            return self._operator.long_inflow(odd, exterior[blamed].key) - self._long_operator.apply(on_grid)
        inflow = self._operator.long_inflow(outside, exterior[blamed].key)
        return inflow + typical * self._long_operator.exit_rate if typical else inflow

    def _probes(self, count: int, octaves: float = 0) -> list[Floats]:
        """Return `count` places beyond each side, from next to it out to so many doublings of the box."""
        grid, random, parts = self._grid, np.random.default_rng(0), []
        for side in self._boundary.exterior:
            line = grid.lines[side.axis]
            distance = np.geomspace(line.h, line.h + line.h * line.steps * (2**octaves - 1), count)
            places = [x[0] - distance + random.random(count) * (np.ptp(x) + 2 * distance) for x in grid.axes]
            places[side.axis] = line.x[-side.end] + (2 * side.end - 1) * distance
            parts.append(places)
        return list(np.hstack(parts))

    @cached_property
    def _snapshots(self) -> tuple[list[Floats], Floats, Floats, Floats, Floats]:
        """Probes, their scales, the QR factors of the values there at a few chosen times, and the inflow at each."""
        probes = self._probes(600, octaves=12)
        times = self._t[np.union1d(spread(len(self._t), 96), np.geomspace(1, len(self._t), 32).astype(int) - 1)]
        seen = np.array([self._outside(probes, now) for now in times]).T
        scales = np.maximum(np.abs(seen).max(axis=1), max(np.abs(seen[:300]).max(), np.median(np.abs(seen)), 1e-300))
        basis, triangle, order = scipy.linalg.qr(seen / scales[:, None], mode="economic", pivoting=True)
        rank = max(int(np.sum(np.abs(np.diag(triangle)) > _SNAPSHOT_ACCURACY)), 1)
        inflows = np.array([self._summed(now) for now in times[order[:rank]]])
        return probes, scales, basis[:, :rank], triangle[:rank, :rank] + 1e-300 * np.eye(rank), inflows
