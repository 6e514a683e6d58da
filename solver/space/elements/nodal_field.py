"""A field at the nodes, at several times at once."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import erfc

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.poles import GAUSS_POINTS, quadrature
from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.space.elements.space import Averaging, ElementSpace, Taper
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.tensor_product import along_space

# Samples along each axis, by the dimension: of a steady field, and of one that changes.
MEAN_SAMPLES = {1: (2**15, 2**12), 2: (1024, 256), 3: (128, 48)}
_TAPER_WIDTH = 5.5  # the argument of erfc at both ends of a taper, where it has reached its limits to rounding


class NodalMeans:
    """A field's means along one axis under each node's own polynomial, for data that the elements cannot follow.

    What is lost is then orthogonal to smooth functions, and diffusion soon removes it. Call it with the axis's number
    and the field's values at `places`.
    """

    def __init__(self, axis: Axis, samples: int, averaging: Averaging, tapers: Sequence[Taper]) -> None:
        first, last = axis.edges[0], axis.edges[-1]
        tapers = [one for one in tapers if first <= one.side <= last and first <= one.side + one.length <= last]
        cuts = [averaging.cuts[(averaging.cuts > first) & (averaging.cuts < last)], np.array([last])]
        for low, high, degree in zip(axis.edges, axis.edges[1:], axis.degrees, strict=False):
            count = max(samples * degree // (GAUSS_POINTS * axis.size), degree)
            for taper in (taper for taper in tapers if ((low + high) / 2 - taper.side) / taper.length > 0):
                is_felt = min((low - taper.side) / taper.length, (high - taper.side) / taper.length) < 1
                count = max(math.ceil((high - low) / taper.step) * is_felt, 2 * degree)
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
        overlaps = sparse.csr_array(axis.interpolation(seen_at)).T * (weights * axis.area(seen_at))
        # Beside a pole the weights are not those of a constant, so their sum would not serve.
        masses = axis.mass if averaging.poles else overlaps.sum(axis=1)
        self._matrix = sparse.csr_array(overlaps / masses[:, None])
        self._tapers = []
        for taper in tapers:
            z = 2 * _TAPER_WIDTH * ((self.places - taper.side) / taper.length).clip(-1, 2) - _TAPER_WIDTH
            bump = weights * np.exp(-(z**2)) * (np.abs(z) < _TAPER_WIDTH)
            self._tapers.append((erfc(-z) / 2 * (z > -_TAPER_WIDTH), bump / bump.sum()))

    def __call__(self, n: int, values: Floats) -> Floats:
        for blend, bump in self._tapers:
            mean = along_space(n, bump[None], values)
            values = values + (mean - values) * blend.reshape(-1, *[1] * (values.ndim - n - 2))
        return along_space(n, self._matrix, values)


def means_of(space: ElementSpace, key: str, n: int, axis: Axis, is_steady: bool) -> NodalMeans | None:
    """Return the means of the field with that key along the n-th axis, or None if it is to be read at the nodes."""
    if (averaging := space.averagings.get((key, n))) is None:
        return None
    return NodalMeans(axis, MEAN_SAMPLES[len(space.axes)][not is_steady], averaging, space.tapers_of(key, n))


class NodalField:
    """A field that does not depend on u. A number in place of an axis stands for a wall, on which it is read.

    With a `space`, a field that its elements cannot follow is averaged about each node.
    """

    def __init__(self, field: Field, axes: Sequence[Axis | float], space: ElementSpace | None = None) -> None:
        self.is_steady, self._means = "t" not in field.depends_on, {}
        places = [axis.x if isinstance(axis, Axis) else np.array([axis]) for axis in axes]
        for n, axis in enumerate(axes):
            if space and isinstance(axis, Axis) and (means := means_of(space, field.key, n, axis, self.is_steady)):
                self._means[n], places[n] = means, means.places
        mesh, self._shape = open_mesh(places), (-1, *[1] * len(axes))
        self._in_time = partial(field, *mesh) if self.is_steady else field.in_time(*mesh)
        self._steady = self._at(np.zeros(1)) if self.is_steady else None

    def __call__(self, t: Floats, through: Callable[[Floats], Floats] | None = None) -> Floats:
        """Return the values, indexed [time, node, …]. A steady field has one time for all.

        `through` is applied to them before any mean is taken.
        """
        if self._steady is None or through:
            return self._at(t[:1] if self.is_steady else t, through)
        return self._steady

    def _at(self, t: Floats, through: Callable[[Floats], Floats] | None = None) -> Floats:
        values = self._in_time(t.reshape(self._shape))
        values = through(values) if through else values
        for n, means in self._means.items():
            values = means(n, values)
        return values if values.flags.c_contiguous and values.flags.writeable else values.copy()
