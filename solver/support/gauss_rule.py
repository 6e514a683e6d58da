"""The Gauss rule of a discrete measure, which replaces many positive weights by a few."""

import numpy as np

from fracheat.solver.support.arrays import Floats

_EXHAUSTED = 1e-12  # of the nodes' range: a shorter Lanczos vector is rounding, so the rule is exact already


def gauss_rule(nodes: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """Return at most `count` rising nodes and their weights, which integrate degree 2·count − 1 as the given ones do.

    The weights must be positive, and so are the new ones. The method is Lanczos', with full reorthogonalisation.
    """
    if len(nodes) <= count:
        return nodes, weights
    low, width, total = nodes.min(), np.ptp(nodes), weights.sum()
    places, basis = (nodes - low) / (width or 1), np.sqrt(weights / total)[None]
    while len(basis) < count:
        vector = places * basis[-1]
        for _ in range(2):
            vector -= basis @ vector @ basis
        if (length := np.sqrt(vector @ vector)) < _EXHAUSTED:
            break
        basis = np.vstack([basis, vector / length])
    found, vectors = np.linalg.eigh((basis * places) @ basis.T)
    return low + width * found.clip(0, 1), total * vectors[0] ** 2
