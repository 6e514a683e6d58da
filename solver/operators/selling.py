"""A monotone stencil for tr(A∇²), with A symmetric and positive semidefinite.

Selling's algorithm writes A = Σ ρᵢ eᵢeᵢᵀ with ρᵢ ≥ 0 and integer vectors eᵢ, and second differences along the eᵢ are
then of order 2. A degenerate A with an irrational direction has no such form. Adding εI with ε = O(h) gives it one
with |eᵢ| = O(ε^(−1/2)), for an error of ε + h²/ε: order 1.
"""

import itertools

import numpy as np

from fracheat.solver.operators.weights import Spacing, Stencil, per_axis
from fracheat.solver.support.arrays import Floats

Decomposition = tuple[Floats, Floats]


def diffusion_stencil(matrix: Floats, steps: Spacing, half_width: float) -> Stencil:
    h = per_axis(steps, len(matrix))[0]
    stretch = h / per_axis(steps, len(matrix))
    matrix = matrix * np.outer(stretch, stretch)  # as it looks on a square lattice
    trace = float(np.trace(matrix))
    if len(matrix) == 1 or trace == 0:
        return Stencil.symmetric(np.eye(len(matrix)), np.diag(matrix) / h**2)
    unit = matrix / trace
    step = float(f"{4 * h / half_width:.10g}")  # in quarters of the half-width, whatever the unit rounds it to
    offsets, weights = _decompose(unit, longest=max(4, step**-0.5)) or _best_regularised(unit, min(step, 0.25))
    return Stencil.symmetric(offsets, weights * trace / h**2)


def _best_regularised(matrix: Floats, h: float) -> Decomposition:
    """Return the decomposition whose ε is best for a function that varies on an eighth of the half-width."""
    dim = len(matrix)
    candidates = []
    for epsilon in h * 2.0 ** np.arange(-12, 1):
        found = _decompose((1 - epsilon) * matrix + epsilon / dim * np.eye(dim), longest=1e3)
        if found is not None:
            offsets, weights = found
            candidates.append((epsilon + h**2 / 3 * weights @ (offsets**2).sum(axis=1) ** 2, found))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _decompose(matrix: Floats, longest: float) -> Decomposition | None:
    """Return the eᵢ and ρᵢ, or None if an eᵢ is too long. A superbase is flipped until it is obtuse in the metric A."""
    dim = len(matrix)
    base = np.vstack([np.eye(dim), -np.ones(dim)])
    pairs = list(itertools.combinations(range(dim + 1), 2))
    others = [[k for k in range(dim + 1) if k not in pair] for pair in pairs]
    while np.abs(base).max() <= 4 * longest:
        gram = base @ matrix @ base.T
        products = np.array([gram[pair] for pair in pairs])
        worst = int(products.argmax())
        if products[worst] <= 1e-13:
            normals = [np.cross(*base[rest]) if dim == 3 else base[rest[0], ::-1] * [-1, 1] for rest in others]
            used = products < -1e-13
            offsets = np.array(normals)[used]
            return (offsets, -products[used]) if np.abs(offsets).max() <= longest else None
        flipped = pairs[worst][0]
        base[others[worst]] += base[flipped] * (2 if dim == 2 else 1)
        base[flipped] *= -1
    return None
