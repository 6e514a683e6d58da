"""L = −(−Δ)ˢ, in all directions or along one axis, as the same power of the discrete Laplacian."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.formula.latex import latex_number
from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.fields.validation import choice, exponent
from fracheat.solver.operators.subordination import subordinated_weights
from fracheat.solver.operators.term import Term, squared_norm
from fracheat.solver.operators.weights import (
    Counts,
    Stencil,
    Steps,
    Weights,
    lattice_waves,
    per_axis,
    second_differences,
)
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

SPACE_ORDER = Key(exponent, "exponent", "s", "The order in space. The lower s, the longer the jumps", ("0.75", "0.75"))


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

    @property
    def is_local(self) -> bool:
        return self.s == 1

    def order(self, dim: int) -> float:
        return 2 * self.s

    def symbol(self, *xi: Floats) -> Floats:
        along = squared_norm([xi[axis] for axis in self.axes(len(xi))])
        return np.broadcast_to(along**self.s, np.broadcast_shapes(*map(np.shape, xi)))

    def latex(self, dim: int) -> str:
        base = r"\Delta" if self.axis is None else rf"\partial_{self.axis}^2"
        return f"-(-{base})^{{{latex_number(self.s)}}} u"

    def stencil(self, h: Steps, dim: int) -> Stencil | None:
        return second_differences(h, dim, self.axes(dim)) if self.s == 1 else None

    def weights(self, h: Steps, dim: int, radius: Counts) -> Weights:
        if self.s == 1:
            return super().weights(h, dim, radius)
        axes = self.axes(dim)
        if len(axes) > 1:
            return subordinated_weights(self.s, 0, h, dim, radius)
        unit, scale = _line_weights(self.s, per_axis(radius, dim)[axes[0]]), per_axis(h, dim)[axes[0]] ** (-2 * self.s)
        shape = [-1 if axis in axes else 1 for axis in range(dim)]
        return Weights(unit.values.reshape(shape) * scale, unit.total * scale)

    def ring_weights(self, h: Steps, radii: Sequence[int], rings: Sequence[int]) -> Weights:
        dim, axes = len(radii), self.axes(len(radii))
        if self.s == 1:
            return super().ring_weights(h, radii, rings)
        if len(axes) > 1:
            return subordinated_weights(self.s, 0, h, dim, radii, rings)
        if not (ring := rings[axes[0]]):
            return self.weights(h, dim, radii)
        column = -np.fft.irfft(Fractional(s=self.s).torus_symbol(per_axis(h, dim)[axes[0]], 1, ring), ring)
        return Weights.from_rings(column.reshape([-1 if axis in axes else 1 for axis in range(dim)]), 0.0, rings)

    def torus_symbol(self, h: Steps, dim: int, points: Counts) -> Floats:
        return self.symbol(*lattice_waves(h, dim, points))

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
