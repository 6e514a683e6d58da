"""L = m²ˢ − (m² − Δ)ˢ, as the same function of the discrete Laplacian. Jumps longer than 1/m are rare."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import kv

from fracheat.solver.fields.formula.latex import latex_number
from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.fields.validation import number, number_in
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.subordination import SubordinatedLaplacian
from fracheat.solver.operators.term import squared_norm
from fracheat.solver.support.arrays import Floats


def _check_mass(key: str, value: Any) -> float:
    return 0.0 if number(key, value) == 0 else number_in(key, value, 1e-30, 1e30)


@dataclass(frozen=True, kw_only=True)
class Relativistic(SubordinatedLaplacian):
    kind = "relativistic"
    title = "Relativistic"

    m: float = declared(Key(_check_mass, "number", "mass m", "Jumps longer than 1/m are rare", ("1", "1")))

    @property
    def _mass(self) -> float:
        return self.m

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

    def tail(self, *z: Floats) -> Floats:
        massless = Fractional(s=self.s).tail(*z)
        if self.m == 0:
            return massless
        nu, mr = len(z) / 2 + self.s, self.m * np.sqrt(squared_norm(z))
        return massless * 2 * (mr / 2) ** nu * kv(nu, np.minimum(mr, 1e3)) / math.gamma(nu)
