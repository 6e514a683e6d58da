"""L u = p.v. ∫ (u(x+z) − u(x)) K(z) dz, for a user's density K.

Each lattice point takes the second moment of its cell: w_k = ∫ |z|² K dz / |kh|². The cells that touch the origin
become a local diffusion, chosen so that the tensor ∫ z zᵀ K dz comes out right. That gives order 2 however
singular K is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.fft import rfftn

from fracheat.solver.fields.field import AXES, Definition, Field, normalise
from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.operators.levy_cells import cell_moments
from fracheat.solver.operators.levy_measure import LevyMeasure, box_rays
from fracheat.solver.operators.levy_symbol import FINE, levy_symbol, symbol_error
from fracheat.solver.operators.selling import diffusion_stencil
from fracheat.solver.operators.term import Term
from fracheat.solver.operators.weights import Counts, Spacing, Weights, per_axis
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.frozen_table import FrozenTable

_cached_measure = lru_cache(maxsize=64)(LevyMeasure)
_cached_error = lru_cache(maxsize=64)(symbol_error)
_TABLE_ERROR = 1e-7  # relative, of the usual table of the symbol
_WRAPPED_RADIUS = {1: 16384, 2: 160, 3: 32}  # at least this far, a torus gets its weights one by one


@dataclass(frozen=True, kw_only=True)
class Levy(Term):
    kind = "levy"
    title = "Your own Lévy density"

    density: Definition = declared(
        Key(
            normalise,
            "density",
            "K(z)",
            "The rate of jumps z: a formula in r = |z|, or in the jump's components x and y",
            ("exp(-r^2)",) * 2,
        )
    )

    def check_dimension(self, dim: int) -> None:
        self._measure(dim)

    def density_field(self, dim: int) -> Field:
        return self._measure(dim).field

    def _measure(self, dim: int) -> LevyMeasure:
        # The unit is about ten steps, rounded to a power of 16, so that moving h seldom needs a new measure.
        unit, known = 16.0 ** round(math.log(10 * self.setting.step, 16)), self.setting.parameters
        used = Field("density", self.density, ("r", *AXES[:dim]), 1, known).parameters_used if known else ()
        return _cached_measure(self.density, dim, unit, FrozenTable({name: known[name] for name in used}))

    def is_own_mirror_image(self, axis: int, dim: int) -> bool:
        return self._measure(dim).is_own_mirror_image(axis)

    def order(self, dim: int) -> float:
        return self._measure(dim).order

    def symbol(self, *xi: Floats) -> Floats:
        return levy_symbol(self._measure(len(xi)), np.stack(np.broadcast_arrays(*xi)).astype(float))

    def fine_symbol(self, *xi: Floats) -> Floats:
        if not (measure := self._measure(len(xi))).isotropic:
            return self.symbol(*xi)
        return levy_symbol(measure, np.stack(np.broadcast_arrays(*xi)).astype(float), FINE)

    def fine_symbol_error(self, dim: int) -> float:
        # The usual table shows the quadrature's error only where that passes its own.
        error = self.symbol_error(dim)
        if self._measure(dim).isotropic:
            return FINE + error * (error > _TABLE_ERROR)
        return error + _TABLE_ERROR

    def symbol_error(self, dim: int) -> float:
        return _cached_error(self._measure(dim), 0.5 / self.setting.half_width, 0.25 / self.setting.step)

    def latex(self, dim: int) -> str:
        return r"{\textstyle\int} {(u(x + z) - u(x))}\,K(z)\,dz"

    def definition(self, dim: int) -> str:
        formula = self._measure(dim).field.formula
        return "K(z) = " + (r"\text{a Python function}" if formula is None else formula.latex)

    def weights(self, h: Spacing, dim: int, radius: Counts) -> Weights:
        measure, steps, radii = self._measure(dim), per_axis(h, dim), per_axis(radius, dim)
        lattice = np.indices(tuple(2 * radii + 1)).reshape(dim, -1).T - radii
        half = lattice[: len(lattice) // 2]  # the other half mirrors it
        outer = np.abs(half).max(axis=1) > 1
        z = half[outer] * steps
        moments, tensor = cell_moments(measure, z, steps)
        w = np.zeros(len(half))
        w[outer] = moments / (z**2).sum(axis=1)

        missing = measure.second_moments(1.5 * steps) + 2 * (tensor - (z.T * w[outer]) @ z)
        eigenvalues, vectors = np.linalg.eigh(missing)
        diffusion = (vectors * np.maximum(eigenvalues, 0)) @ vectors.T / 2
        local = diffusion_stencil(diffusion, h, self.setting.half_width).within(radius)
        values = np.concatenate([w, [0.0], w[::-1]]).reshape(2 * radii + 1)
        total = values.sum() + local.total + measure.mass_outside((radii + 0.5) * steps)
        values[tuple(slice(own - r, own + r + 1) for own, r in zip(radii, local.reach, strict=True))] += local.values
        return Weights(values, float(total))

    def ring_weights(self, h: Spacing, radii: Sequence[int], rings: Sequence[int]) -> Weights:
        dim, closed = len(radii), np.flatnonzero(rings)
        steps, reach = per_axis(h, dim), np.where(rings, _wrapped_radii(np.maximum(rings, 1)), radii)
        weights = self.weights(h, dim, reach.tolist())
        sides = np.where(rings, rings, 2 * reach + 1)
        values = np.roll(weights.wrapped(sides.tolist()), np.where(rings, 0, reach).tolist(), range(dim))

        # Jumps that go farther round land evenly on their ring.
        directions, areas, starts = box_rays(((reach + 0.5) * steps)[closed], 16)
        nodes, spacings = np.polynomial.legendre.leggauss(48)
        logs, spacings = 4 * (1 + nodes) ** 2, 8 * (1 + nodes) * spacings
        across = (step * np.arange(-r, r + 1) for step, r in zip(steps, reach * np.equal(rings, 0), strict=True))
        z = list(np.meshgrid(*across, [0.0], indexing="ij", sparse=True))[:dim]
        rays = np.r_[directions, -directions], np.r_[areas, areas] / 2, np.r_[starts, starts]
        for direction, area, start in zip(*rays, strict=True):
            r = start * np.exp(logs)
            for axis, component in zip(closed, direction, strict=True):
                z[axis] = component * r
            mass = self.tail(*z) @ (area * spacings * r ** len(closed))
            values += mass * steps.prod() / (sides * steps)[closed].prod()
        return Weights.from_rings(values, weights.total, rings)

    def torus_symbol(self, h: Spacing, dim: int, points: Counts) -> Floats:
        torus = per_axis(points, dim)
        weights = self.weights(h, dim, _wrapped_radii(torus).tolist())
        # What lies farther out lands evenly on the torus, so it damps every mode but the constant alike.
        symbol = np.maximum(weights.total - rfftn(weights.wrapped(torus.tolist())).real, 0)
        symbol[(0,) * dim] = 0
        return symbol

    def tail(self, *z: Floats) -> Floats:
        return self._measure(len(z))(*z)


def _wrapped_radii(rings: np.ndarray) -> np.ndarray:
    return np.maximum(_WRAPPED_RADIUS[len(rings)] // rings, 1) * rings + rings // 2
