"""What a frozen exterior sends into the box: Σ w_k·u₀(x + kh), over all k that lead outside.

A smooth window splits u₀ into a near part, summed on the lattice with the true weights, and a far part.
"""

from collections.abc import Callable

import numpy as np
from scipy.fft import irfftn, next_fast_len, rfftn

from fracheat.solver.ground.arrays import Floats, open_mesh
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.operators.term import Term, squared_norm
from fracheat.solver.operators.weights import Stencil, Weights
from fracheat.solver.problem.grid import Grid
from fracheat.solver.system.lattice.far_field import far_field, window

# The least radius of the near part in lattice points, by the dimension of the grid and that of the term.
_NEAR_RADIUS = {(1, 1): 8192, (2, 1): 1024, (2, 2): 128, (3, 1): 128, (3, 3): 32}


def frozen_term(term: Term, grid: Grid, outside: Callable[..., Floats]) -> tuple[Weights, Floats]:
    """The term's weights within the box, and its inflow."""

    def data(*coordinates: Floats) -> Floats:
        try:
            return outside(*coordinates)
        except ProblemError as error:
            remedy = "A frozen exterior reads it outside the box too: define it there, or choose another exterior"
            raise ProblemError(error.key, f"{error.cause}. {remedy}") from None

    stencil = term.stencil(grid.h, grid.dim)
    if stencil is not None:
        return stencil.within(grid.points - 1), _stencil_inflow(stencil, grid, data)

    axes, half = term.axes(grid.dim), grid.points // 2
    # The window is 1 up to half its radius, which has to clear the box's corners.
    radius = max(int(2.4 * half * len(axes) ** 0.5), 4 * half * (len(axes) == 1), _NEAR_RADIUS[grid.dim, len(axes)])
    weights = term.weights(grid.h, grid.dim, radius + half)
    extents = [radius if axis in axes else half for axis in range(grid.dim)]
    mesh = open_mesh([grid.h * np.arange(-extent, extent + 1) for extent in extents])
    box = tuple(slice(extent - half, extent + half + 1) for extent in extents)
    near = window(np.sqrt(squared_norm([mesh[axis] for axis in axes])) / (radius * grid.h))

    level, far = far_field(term, grid, data, radius * grid.h, weights.total)
    # Measured from the far level, a constant needs no quadrature at all, so it is kept to rounding.
    values = (data(*mesh) - level) * near
    values[box] = -level
    inflow = level * weights.total + far
    if values.any():
        inflow = inflow + _convolve(weights, values, axes)[box]
    return weights.within(grid.points - 1), np.broadcast_to(inflow, grid.shape)


def _convolve(weights: Weights, values: Floats, axes: tuple[int, ...]) -> Floats:
    """Right within the box only: elsewhere the FFT wraps around."""
    torus = [next_fast_len(side, real=True) if axis in axes else 1 for axis, side in enumerate(weights.values.shape)]
    lengths = [torus[axis] for axis in axes]
    spectrum = rfftn(values, lengths, axes)
    spectrum *= rfftn(weights.wrapped(torus), axes=axes).real
    return irfftn(spectrum, lengths, axes, overwrite_x=True)


def _stencil_inflow(stencil: Stencil, grid: Grid, data: Callable[..., Floats]) -> Floats:
    half = grid.points // 2
    inflow = np.zeros(grid.shape)
    for offset, weight in zip(stencil.offsets, stencil.weights, strict=True):
        targets = np.meshgrid(*(np.arange(-half, half + 1) + k for k in offset), indexing="ij")
        leaves = np.any([np.abs(target) > half for target in targets], axis=0)
        inflow[leaves] += weight * data(*(grid.h * target[leaves] for target in targets))
    return inflow
