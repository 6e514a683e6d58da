"""The inflow from given values g outside the box: Σ w_k·g(x + kh), over all k that lead outside.

For long jumps, a smooth window splits g into a near part, summed on the lattice with the true weights, and a far part.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.fft import irfftn, next_fast_len, rfftn

from fracheat.solver.model.grid import Grid
from fracheat.solver.operators.term import Term, squared_norm
from fracheat.solver.operators.weights import Weights
from fracheat.solver.space.lattice.far_field import far_field, window
from fracheat.solver.support.arrays import Floats, open_mesh

# The least radius of the near part in lattice points, by the dimension of the grid and that of the term.
_NEAR_RADIUS = {(1, 1): 8192, (2, 1): 1024, (2, 2): 128, (3, 1): 128, (3, 3): 32}


class ExteriorSum:
    """The sum for one term without a stencil. Lengths are measured from the grid's middle point."""

    def __init__(self, term: Term, grid: Grid) -> None:
        self._term, self._grid, self._axes = term, grid, term.axes(grid.dim)
        halves, unit = [points // 2 for points in grid.shape], max(grid.spacing[axis] for axis in self._axes)
        corner = math.hypot(*(halves[axis] * grid.spacing[axis] / unit for axis in self._axes))
        # The window is 1 up to half its radius, which has to clear the box's corners.
        radius = max(int((4 if len(self._axes) == 1 else 2.4) * corner), _NEAR_RADIUS[grid.dim, len(self._axes)])
        self._radius = radius * unit
        extents = [math.ceil(radius * (unit / h)) if n in self._axes else halves[n] for n, h in enumerate(grid.spacing)]
        self.weights = term.weights(grid.spacing, grid.dim, np.add(extents, halves).tolist())
        self._offsets = [h * np.arange(-extent, extent + 1) for h, extent in zip(grid.spacing, extents, strict=True)]
        firsts = np.subtract(extents, halves).tolist()
        self._box = tuple(slice(first, first + points) for first, points in zip(firsts, grid.shape, strict=True))

    def __call__(self, outside: Callable[..., Floats], key: str = "initial") -> Floats:
        """Return the sum at each point of the grid. `key` names the values, should they grow too fast."""
        middle = [x[len(x) // 2] for x in self._grid.axes]

        def data(*offsets: Floats) -> Floats:
            return outside(*(offset + centre for offset, centre in zip(offsets, middle, strict=True)))

        mesh, box = open_mesh(self._offsets), self._box
        near = window(np.sqrt(squared_norm([mesh[axis] for axis in self._axes])) / self._radius)
        inside = [offsets[part] for offsets, part in zip(self._offsets, box, strict=True)]
        level, far = far_field(self._term, inside, data, self._radius, self.weights.total, key)
        # Measured from the far level, a constant needs no quadrature at all, so it is kept to rounding.
        values = (data(*mesh) - level) * near
        values[box] = -level
        inflow = level * self.weights.total + far
        if values.any():
            inflow = inflow + _convolve(self.weights, values, self._axes)[box]
        return np.broadcast_to(inflow, self._grid.shape)


def _convolve(weights: Weights, values: Floats, axes: tuple[int, ...]) -> Floats:
    """Return the convolution of weights and values. It is right only within the box, since the FFT wraps around."""
    torus = [next_fast_len(side, real=True) if axis in axes else 1 for axis, side in enumerate(weights.values.shape)]
    lengths = [torus[axis] for axis in axes]
    spectrum = rfftn(values, lengths, axes)
    spectrum *= rfftn(weights.wrapped(torus), axes=axes).real
    return irfftn(spectrum, lengths, axes, overwrite_x=True)
