"""L u = u(x+z) + u(x−z) − 2u(x): exact where z lies on the lattice, by linear interpolation elsewhere."""

import itertools
from dataclasses import dataclass

import numpy as np

from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.operators.term import Term
from fracheat.solver.operators.vectors import Vector, check_length, dot, latex_vector, vector
from fracheat.solver.operators.weights import Spacing, Stencil
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError


@dataclass(frozen=True, kw_only=True)
class Jump(Term):
    kind = "jump"
    title = "Discrete jump"

    z: Vector = declared(
        Key(vector, "vector", "jump z", "The length of the jump; in 2D its components, as in 1, 0.5", ("1", "1, 0.5"))
    )

    def check_dimension(self, dim: int) -> None:
        check_length("z", self.z, dim)

    def order(self, dim: int) -> float:
        return 0.0

    def symbol(self, *xi: Floats) -> Floats:
        return 4 * np.sin(dot(self.z, xi) / 2) ** 2

    def latex(self, dim: int) -> str:
        z = latex_vector(self.z)
        return f"{{(u(x + {z}) + u(x - {z}) - 2u(x))}}"

    def stencil(self, h: Spacing, dim: int) -> Stencil:
        target = np.array(self.z) / np.array(h)
        if np.abs(target).max() > 1e15:
            raise ProblemError("h", "is too small to place the operator's jump on the lattice")
        target = np.where(np.abs(target - np.round(target)) < 1e-9, np.round(target), target)
        corners = np.floor(target) + np.array(list(itertools.product((0, 1), repeat=dim)))
        return Stencil.symmetric(corners, np.prod(1 - np.abs(corners - target), axis=1))
