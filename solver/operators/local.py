"""L = Σ (σᵢ·∇)²: diffusion along given directions, which need not span the space or follow the lattice."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.operators.selling import diffusion_stencil
from fracheat.solver.operators.term import Term, squared_norm
from fracheat.solver.operators.vectors import Vector, check_length, dot, latex_vector, vector
from fracheat.solver.operators.weights import Spacing, Stencil
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

MAX_DIRECTIONS = 16


def _check_directions(key: str, value: Any) -> tuple[Vector, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple) or not all(isinstance(item, list | tuple | np.ndarray) for item in value):
        raise ProblemError(key, "must be a list of vectors, such as [[1, 0.5]]")
    if not 1 <= len(value) <= MAX_DIRECTIONS:
        raise ProblemError(key, f"must hold 1 to {MAX_DIRECTIONS} vectors, not {len(value)}")
    return tuple(vector(key, item) for item in value)


@dataclass(frozen=True, kw_only=True)
class Local(Term):
    kind = "local"
    title = "Local, along directions"
    is_local = True

    sigma: tuple[Vector, ...] = declared(
        Key(_check_directions, "vectors", "σ", "The directions of diffusion, as in 1, 0; 1, 1", ("1", "1, 0.5"))
    )

    def check_dimension(self, dim: int) -> None:
        for direction in self.sigma:
            check_length("sigma", direction, dim)

    def order(self, dim: int) -> float:
        return 2.0

    def symbol(self, *xi: Floats) -> Floats:
        return squared_norm([dot(direction, xi) for direction in self.sigma])

    def latex(self, dim: int) -> str:
        derivative = r"\,\partial_x" if dim == 1 else r"\cdot\nabla"
        squares = [f"{{({latex_vector(direction)}{derivative})}}^2" for direction in self.sigma]
        return f"{squares[0]} u" if len(squares) == 1 else rf"\left({' + '.join(squares)}\right) u"

    def stencil(self, h: Spacing, dim: int) -> Stencil:
        sigma = np.array(self.sigma)
        return diffusion_stencil(sigma.T @ sigma, h, self.setting.half_width)
