"""A field's mean under each node's own polynomial, for data that the elements cannot follow.

What is lost is then orthogonal to smooth functions, and diffusion soon removes it.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import erfc

from fracheat.solver.fields.poles import GAUSS_POINTS, quadrature
from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.space.elements.space import Averaging, ElementSpace, Fade
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.tensor_product import along_space

# Samples along each axis, by the dimension: of a steady field, and of one that changes.
_SAMPLES = {1: (2**15, 2**12), 2: (1024, 256), 3: (128, 48)}


def samples_for(dim: int, is_steady: bool) -> int:
    return _SAMPLES[dim][not is_steady]


class NodalMeans:
    """Along one axis. Call it with the axis's number and the values at `places`."""

    def __init__(self, axis: Axis, samples: int, averaging: Averaging, fades: Sequence[Fade]) -> None:
        first, last = axis.edges[0], axis.edges[-1]
        fades = [fade for fade in fades if first <= fade.side <= last and first <= fade.side + fade.reach <= last]
        cuts = [averaging.cuts[(averaging.cuts > first) & (averaging.cuts < last)], np.array([last])]
        for low, high, degree in zip(axis.edges, axis.edges[1:], axis.degrees, strict=False):
            count = max(samples * degree // (GAUSS_POINTS * axis.size), degree)
            for fade in (fade for fade in fades if ((low + high) / 2 - fade.side) / fade.reach > 0):
                is_felt = min((low - fade.side) / fade.reach, (high - fade.side) / fade.reach) < 1
                count = max(math.ceil((high - low) / fade.step) * is_felt, 2 * degree)
            cuts.append(np.linspace(low, high, 1 if degree == GAP else count, endpoint=False))
        edges = np.unique(np.concatenate(cuts))
        self.places, weights = quadrature(edges, averaging.poles)
        seen_at = self.places
        for pole in averaging.poles:  # a core is read at its rim, but may hold many elements
            for rim in np.flatnonzero(self.places == pole.place + pole.side * pole.core)[-1:]:
                inner, shares = pole.core_rule(edges)
                self.places, seen_at = np.r_[self.places, [self.places[rim]] * len(inner)], np.r_[seen_at, inner]
                weights = np.r_[weights, weights[rim] * shares]
                weights[rim] = 0
        overlaps = sparse.csr_array(axis.interpolation(seen_at)).T * weights
        # Beside a pole the weights are not those of a constant, so their sum would not serve.
        masses = axis.mass if averaging.poles else overlaps.sum(axis=1)
        self._matrix = sparse.csr_array(overlaps / masses[:, None])
        self._fades = []
        for fade in fades:
            shares = 11 * ((self.places - fade.side) / fade.reach).clip(-1, 2) - 5.5
            bump = weights * np.exp(-(shares**2)) * (np.abs(shares) < 5.5)
            self._fades.append((erfc(-shares) / 2 * (shares > -5.5), bump / bump.sum()))

    def __call__(self, n: int, values: Floats) -> Floats:
        for faded, bump in self._fades:
            mean = along_space(n, bump[None], values)
            values = values + (mean - values) * faded.reshape(-1, *[1] * (values.ndim - n - 2))
        return along_space(n, self._matrix, values)


def means_of(space: ElementSpace, key: str, n: int, axis: Axis, is_steady: bool) -> NodalMeans | None:
    """For the field with that key, along the n-th axis. None if the field is to be read at the nodes."""
    if (averaging := space.averagings.get((key, n))) is None:
        return None
    fades = [fade for fade in space.fades if fade[:2] == (key, n)]
    return NodalMeans(axis, samples_for(len(space.axes), is_steady), averaging, fades)
