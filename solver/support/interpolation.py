"""Polynomial interpolation from Chebyshev points."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from fracheat.solver.support.arrays import Floats


def chebyshev(order: int, targets: Floats) -> tuple[Floats, Floats]:
    """Return nodes in (−1, 1), and the matrix that takes values there to values at the targets."""
    nodes = np.cos(np.pi * (np.arange(order) + 0.5) / order)
    analysis = chebvander(nodes, order - 1).T * (2 / order)
    analysis[0] /= 2
    return nodes, chebvander(targets, order - 1) @ analysis
