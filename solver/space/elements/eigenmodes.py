"""The diagonal form of a linear, steady and symmetric F, in which each mode can be integrated by itself."""

import numpy as np

from fracheat.solver.space.elements.linearisation import Linearisation
from fracheat.solver.space.elements.modes import ModalTransform, box_transform, dirichlet_ends, modes_of
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.space.elements.transport import Diffusion
from fracheat.solver.support.arrays import Floats, Integers

_MOST_NODES = 500  # on a line with local terms, beyond which steps with banded solves are quicker than a dense SVD
_HIGHEST_CONTRAST = 1e10  # of D, beyond which the slow modes lose their digits
_ROUNDING_AT_A_JUMP = 1e-10  # of the modes, for each unit of contrast in a conservative D: measured, with a margin


def diagonalised(
    space: ElementSpace, diffusion: Diffusion, dirichlet: Integers, jacobian: Linearisation, accuracy: float
) -> tuple[ModalTransform, Floats] | None:
    """Return the eigenvectors of −J and its eigenvalues. None if they would be slow to find, or miss that accuracy.

    With a constant D they are products of each axis's modes. On a line, D may vary and long jumps may cross a wall.
    """
    outer, inner = (np.ones(space.shape) if part is None else part[0] for part in (jacobian.outer, jacobian.inner))
    D, axis = outer * inner, space.axes[0]
    if len(space.axes) == 1 and axis.size > _MOST_NODES and not diffusion.long_jumps:
        return None
    if not np.ptp(D) and not space.has_exterior:
        transform = box_transform(space, dirichlet_ends(space, dirichlet))
        return transform, D.flat[0] * diffusion.even_symbol(transform.waves)
    if len(space.axes) > 1 or not D.max() < _HIGHEST_CONTRAST * D.min() or (diffusion.long_jumps and np.ptp(inner)):
        return None
    if len(axis.gaps) and np.ptp(inner) and _ROUNDING_AT_A_JUMP * inner.max() > accuracy * inner.min():
        return None
    modes = modes_of(diffusion.stiffness_root(inner), axis.mass / outer, ~np.isin(np.arange(axis.size), dirichlet))
    return ModalTransform([modes]), modes.waves**2
