"""L = m²ˢ − (m² − Δ)ˢ, as the same function of the discrete Laplacian. Jumps longer than 1/m are rare."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import kv

from fracheat.solver.fields.formula.latex import latex_number
from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.fields.validation import number, number_in
from fracheat.solver.operators.fractional import SPACE_ORDER, Fractional
from fracheat.solver.operators.subordination import subordinated_weights
from fracheat.solver.operators.term import Term, squared_norm
from fracheat.solver.operators.weights import Counts, Stencil, Steps, Weights, lattice_waves, second_differences
from fracheat.solver.support.arrays import Floats


def _check_mass(key: str, value: Any) -> float:
    return 0.0 if number(key, value) == 0 else number_in(key, value, 1e-30, 1e30)


@dataclass(frozen=True, kw_only=True)
class Relativistic(Term):
    kind = "relativistic"
    title = "Relativistic"

    s: float = declared(SPACE_ORDER)
    m: float = declared(Key(_check_mass, "number", "mass m", "Jumps longer than 1/m are rare", ("1", "1")))

    @property
    def is_local(self) -> bool:
        return self.s == 1

    def order(self, dim: int) -> float:
        return 2 * self.s

    def symbol(self, *xi: Floats) -> Floats:
        if self.m == 0:
            return squared_norm(xi) ** self.s
        return self.m ** (2 * self.s) * np.expm1(self.s * np.log1p(squared_norm(xi) / self.m**2))

    def latex(self, dim: int) -> str:
        if self.m == 1:
            return rf"\left(1 - (1 - \Delta)^{{{latex_number(self.s)}}}\right) u"
        m = latex_number(self.m)
        m = f"({m})" if "^" in m else m
        return rf"\left({m}^{{{latex_number(2 * self.s)}}} - ({m}^2 - \Delta)^{{{latex_number(self.s)}}}\right) u"

    def stencil(self, h: Steps, dim: int) -> Stencil | None:
        return second_differences(h, dim, range(dim)) if self.s == 1 else None

    def weights(self, h: Steps, dim: int, radius: Counts) -> Weights:
        if self.s == 1:
            return super().weights(h, dim, radius)
        return subordinated_weights(self.s, self.m, h, dim, radius)

    def ring_weights(self, h: Steps, radii: Sequence[int], rings: Sequence[int]) -> Weights:
        if self.s == 1:
            return super().ring_weights(h, radii, rings)
        return subordinated_weights(self.s, self.m, h, len(radii), radii, rings)

    def torus_symbol(self, h: Steps, dim: int, points: Counts) -> Floats:
        return self.symbol(*lattice_waves(h, dim, points))

    def tail(self, *z: Floats) -> Floats:
        massless = Fractional(s=self.s).tail(*z)
        if self.m == 0:
            return massless
        nu, mr = len(z) / 2 + self.s, self.m * np.sqrt(squared_norm(z))
        return massless * 2 * (mr / 2) ** nu * kv(nu, np.minimum(mr, 1e3)) / math.gamma(nu)
