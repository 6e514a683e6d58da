"""The weights of the discrete operator L_h against the length of the jump, for a plot on logarithmic axes."""

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import Floats

_RADIUS = {1: 256, 2: 32}  # steps, up to which long jumps are shown
_PER_OCTAVE = 6  # lengths that are shown


def jump_weights(equation: Equation) -> tuple[Floats, Floats]:
    """Return some lengths |kh|, and the largest weight w_k near each."""
    grid = equation.grid
    jumps: list[np.ndarray] = [np.zeros((0, grid.dim))]
    weights: list[Floats] = [np.zeros(0)]
    for term in equation.terms:
        stencil = term.stencil(grid.spacing, grid.dim)
        if stencil is None:
            block = term.weights(grid.spacing, grid.dim, _RADIUS[grid.dim])
            offsets, values = np.argwhere(block.values > 0) - block.reach, block.values[block.values > 0]
        else:
            offsets, values = stencil.offsets, stencil.weights
        jumps.append(offsets)
        weights.append(term.weight * values)
    offsets, inverse = np.unique(np.concatenate(jumps), axis=0, return_inverse=True)
    summed, h = np.bincount(inverse.ravel(), np.concatenate(weights)), min(grid.spacing)
    length = np.linalg.norm(offsets * (np.array(grid.spacing) / h), axis=1)
    heaviest_first = np.argsort(-summed)
    _, first = np.unique(np.round(_PER_OCTAVE * np.log2(length[heaviest_first])), return_index=True)
    return length[heaviest_first[first]] * h, summed[heaviest_first[first]].astype(float)
