"""L u = p.v. ∫ (u(x+z) − u(x)) K(z) dz, for a user's density K.

Each lattice point takes the second moment of its cell: w_k = ∫ |z|² K dz / |kh|². The cells that touch the origin
become a local diffusion, chosen so that the tensor ∫ z zᵀ K dz comes out right. That gives order 2 however
singular K is.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.fft import rfftn

from fracheat.solver.fields.field import Definition, Field, normalise
from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.operators.levy_cells import cell_moments
from fracheat.solver.operators.levy_measure import LevyMeasure
from fracheat.solver.operators.levy_symbol import levy_symbol, symbol_doubt
from fracheat.solver.operators.selling import diffusion_stencil
from fracheat.solver.operators.term import Term
from fracheat.solver.operators.weights import Weights

_kept_measure = lru_cache(maxsize=32)(LevyMeasure)
_kept_doubt = lru_cache(maxsize=32)(symbol_doubt)
_WRAPPED_RADIUS = {1: 16384, 2: 160, 3: 32}  # at least this far, a torus gets its weights one by one


@dataclass(frozen=True, kw_only=True)
class Levy(Term):
    kind = "levy"
    title = "Your own Lévy density"

    density: Definition = declared(
        Key(normalise, "density", "K(z)", "A formula in r = |z|, or in the jump's x and y", ("exp(-r^2)",) * 2)
    )

    def check_dimension(self, dim: int) -> None:
        self._measure(dim)

    def density_field(self, dim: int) -> Field:
        return self._measure(dim).field

    def _measure(self, dim: int) -> LevyMeasure:
        # Some ten steps, so roughly that moving h seldom needs a new measure.
        return _kept_measure(self.density, dim, 16.0 ** round(math.log(10 * self.lengths.step, 16)))

    def order(self, dim: int) -> float:
        return self._measure(dim).order

    def symbol(self, *xi: Floats) -> Floats:
        return levy_symbol(self._measure(len(xi)), np.stack(np.broadcast_arrays(*xi)).astype(float))

    def symbol_doubt(self, dim: int) -> float:
        return _kept_doubt(self._measure(dim), 0.5 / self.lengths.half_width, 0.25 / self.lengths.step)

    def latex(self, dim: int) -> str:
        return r"{\textstyle\int} {(u(x + z) - u(x))}\,K(z)\,dz"

    def definition(self, dim: int) -> str:
        formula = self._measure(dim).field.formula
        return "" if formula is None else f"K(z) = {formula.latex}"

    def weights(self, h: float, dim: int, radius: int) -> Weights:
        measure = self._measure(dim)
        lattice = np.indices((2 * radius + 1,) * dim).reshape(dim, -1).T - radius
        half = lattice[: len(lattice) // 2]  # the other half mirrors it
        outer = np.abs(half).max(axis=1) > 1
        z = half[outer] * h
        moments, tensor = cell_moments(measure, z, h)
        w = np.zeros(len(half))
        w[outer] = moments / (z**2).sum(axis=1)

        missing = measure.second_moments(1.5 * h) + 2 * (tensor - (z.T * w[outer]) @ z)
        eigenvalues, vectors = np.linalg.eigh(missing)
        local = diffusion_stencil(
            (vectors * np.maximum(eigenvalues, 0)) @ vectors.T / 2, h, self.lengths.half_width
        ).within(radius)
        values = np.concatenate([w, [0.0], w[::-1]]).reshape((2 * radius + 1,) * dim)
        total = values.sum() + local.total + measure.mass_outside((radius + 0.5) * h)
        values[tuple(slice(radius - r, radius + r + 1) for r in local.reach)] += local.values
        return Weights(values, float(total))

    def torus_symbol(self, h: float, dim: int, points: int) -> Floats:
        periods = max(_WRAPPED_RADIUS[dim] // points, 1)
        weights = self.weights(h, dim, periods * points + points // 2)
        # What lies farther out lands evenly on the torus, so it damps every mode but the constant alike.
        symbol = np.maximum(weights.total - rfftn(weights.wrapped((points,) * dim)).real, 0)
        symbol[(0,) * dim] = 0
        return symbol

    def tail(self, *z: Floats) -> Floats:
        return self._measure(len(z))(*z)
