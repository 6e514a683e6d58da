"""L = −(−Δ)ˢ, in all directions or along one axis, as the same power of the discrete Laplacian."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.formula.latex import latex_number
from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.fields.validation import choice, exponent
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.operators.subordination import subordinated_weights
from fracheat.solver.operators.term import Term, squared_norm
from fracheat.solver.operators.weights import Stencil, Weights, second_differences, torus_angles

SPACE_ORDER = Key(exponent, "exponent", "s", "Order in space: lower means longer jumps", ("0.75", "0.75"))


def _check_axis(key: str, value: Any) -> str:
    return choice(key, value, AXES)


@dataclass(frozen=True, kw_only=True)
class Fractional(Term):
    kind = "fractional"
    title = "Fractional Laplacian"

    s: float = declared(SPACE_ORDER)
    axis: str | None = declared(
        Key(
            _check_axis,
            "axis",
            "along",
            "Jump along one axis only",
            options={"": "all directions", "x": "x only", "y": "y only"},
        ),
        default=None,
    )

    def check_dimension(self, dim: int) -> None:
        if self.axis is not None and self.axis not in AXES[:dim]:
            raise ProblemError("axis", f"there is no {self.axis} axis in {dim}D")

    def axes(self, dim: int) -> tuple[int, ...]:
        return tuple(range(dim)) if self.axis is None else (AXES.index(self.axis),)

    def order(self, dim: int) -> float:
        return 2 * self.s

    def symbol(self, *xi: Floats) -> Floats:
        along = squared_norm([xi[axis] for axis in self.axes(len(xi))])
        return np.broadcast_to(along**self.s, np.broadcast_shapes(*map(np.shape, xi)))

    def latex(self, dim: int) -> str:
        base = r"\Delta" if self.axis is None else rf"\partial_{self.axis}^2"
        return f"-(-{base})^{{{latex_number(self.s)}}} u"

    def stencil(self, h: float, dim: int) -> Stencil | None:
        return second_differences(h, dim, self.axes(dim)) if self.s == 1 else None

    def weights(self, h: float, dim: int, radius: int) -> Weights:
        if self.s == 1:
            return super().weights(h, dim, radius)
        axes = self.axes(dim)
        unit = _line_weights(self.s, radius) if len(axes) == 1 else subordinated_weights(self.s, 0, dim, radius)
        shape = [2 * radius + 1 if axis in axes else 1 for axis in range(dim)]
        return Weights(unit.values.reshape(shape) * h ** (-2 * self.s), unit.total * h ** (-2 * self.s))

    def torus_symbol(self, h: float, dim: int, points: int) -> Floats:
        return self.symbol(*(2 / h * np.sin(angle / 2) for angle in torus_angles(points, dim)))

    def tail(self, *z: Floats) -> Floats:
        s, half = self.s, len(z) / 2
        constant = s * 4**s * math.gamma(half + s) / (math.pi**half * math.gamma(1 - s))
        return constant * squared_norm(z) ** (-half - s)


def _line_weights(s: float, radius: int) -> Weights:
    # A recurrence, because the closed form Γ(k−s)/Γ(k+1+s) overflows from k = 171.
    diagonal = math.gamma(1 + 2 * s) / math.gamma(1 + s) ** 2
    k = np.arange(radius)
    side = -diagonal * np.cumprod((k - s) / (k + 1 + s))
    return Weights(np.concatenate([side[::-1], [0.0], side]), diagonal)
