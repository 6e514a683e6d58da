"""L = −(−Δ)ˢ, in all directions or along one axis, as the same power of the discrete Laplacian."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.formula.latex import latex_number
from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.fields.validation import choice
from fracheat.solver.operators.subordination import SubordinatedLaplacian
from fracheat.solver.operators.term import squared_norm
from fracheat.solver.operators.weights import Counts, Spacing, Weights, per_axis
from fracheat.solver.support.arrays import Floats, on_axis
from fracheat.solver.support.errors import ProblemError

_ALONG = {"": "all directions", "x": "x only", "y": "y only"}


@dataclass(frozen=True, kw_only=True)
class Fractional(SubordinatedLaplacian):
    kind = "fractional"
    title = "Fractional Laplacian"

    axis: str | None = declared(
        Key(partial(choice, options=AXES), "axis", "along", "Jump along one axis only", options=_ALONG), default=None
    )

    @property
    def is_function_of_laplacian(self) -> bool:
        return self.axis is None

    def check_dimension(self, dim: int) -> None:
        if self.axis is not None and self.axis not in AXES[:dim]:
            raise ProblemError("axis", f"there is no {self.axis} axis in {dim}D")

    def axes(self, dim: int) -> tuple[int, ...]:
        return tuple(range(dim)) if self.axis is None else (AXES.index(self.axis),)

    def symbol(self, *xi: Floats) -> Floats:
        along = squared_norm([xi[axis] for axis in self.axes(len(xi))])
        return np.broadcast_to(along**self.s, np.broadcast_shapes(*map(np.shape, xi)))

    def latex(self, dim: int) -> str:
        base = r"\Delta" if self.axis is None else rf"\partial_{self.axis}^2"
        return f"{base} u" if self.s == 1 else f"-(-{base})^{{{latex_number(self.s)}}} u"

    def weights(self, h: Spacing, dim: int, radius: Counts) -> Weights:
        if self.is_local or len(axes := self.axes(dim)) > 1:
            return super().weights(h, dim, radius)
        unit, scale = _line_weights(self.s, per_axis(radius, dim)[axes[0]]), per_axis(h, dim)[axes[0]] ** (-2 * self.s)
        return Weights(on_axis(unit.values, axes[0], dim) * scale, unit.total * scale)

    def ring_weights(self, h: Spacing, radii: Sequence[int], rings: Sequence[int]) -> Weights:
        dim, axes = len(radii), self.axes(len(radii))
        if self.is_local or len(axes) > 1:
            return super().ring_weights(h, radii, rings)
        if not (ring := rings[axes[0]]):
            return self.weights(h, dim, radii)
        column = -np.fft.irfft(Fractional(s=self.s).torus_symbol(per_axis(h, dim)[axes[0]], 1, ring), ring)
        return Weights.from_rings(on_axis(column, axes[0], dim), 0.0, rings)

    def tail(self, *z: Floats) -> Floats:
        s, half = self.s, len(z) / 2
        constant = s * 4**s * math.gamma(half + s) / (math.pi**half * math.gamma(1 - s))
        return constant * squared_norm(z) ** (-half - s)


def _line_weights(s: float, radius: int) -> Weights:
    """Return the weights of −(−Δ_h)ˢ on a line with h = 1."""
    # A recurrence, because the closed form Γ(k−s)/Γ(k+1+s) overflows from k = 171.
    diagonal = math.gamma(1 + 2 * s) / math.gamma(1 + s) ** 2
    k = np.arange(radius)
    side = -diagonal * np.cumprod((k - s) / (k + 1 + s))
    return Weights(np.concatenate([side[::-1], [0.0], side]), diagonal)
