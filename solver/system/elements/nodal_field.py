"""A field at the nodes, at several times at once.

Where the elements cannot follow it, each node gets the field's mean under its own polynomial. Then what is lost is
orthogonal to smooth functions, and diffusion soon removes it.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from fracheat.solver.fields.field import Field
from fracheat.solver.ground.arrays import Floats, open_mesh
from fracheat.solver.system.elements.axis import GAP, Axis, along

# Samples along each axis for those means, by the dimension: of a steady field, and of one that changes.
_SAMPLES = {1: (2**17, 2**13), 2: (1536, 256), 3: (160, 48)}
_GAUSS = np.polynomial.legendre.leggauss(4)


class NodalField:
    """A number in place of an axis stands for a wall, on which the field is read."""

    def __init__(self, field: Field, axes: Sequence[Axis | float], is_rough: bool = False) -> None:
        self.is_steady, self._means = "t" not in field.depends_on, {}
        places = [axis.x if isinstance(axis, Axis) else np.array([axis]) for axis in axes]
        for n, axis in enumerate(axes) if is_rough else ():
            if isinstance(axis, Axis) and field.variables[n] in field.depends_on:
                rows = field.table.columns[0] if field.table else np.zeros(0)
                places[n], self._means[n] = _means(axis, _SAMPLES[len(axes)][not self.is_steady], rows)
        self._in_time, self._shape = field.in_time(*open_mesh(places)), (-1, *[1] * len(axes))
        self._steady = self._at(np.zeros(1)) if self.is_steady else None

    def __call__(self, t: Floats) -> Floats:
        """Indexed [time, node, …]. A steady field has one time for all."""
        return self._at(t) if self._steady is None else self._steady

    def _at(self, t: Floats) -> Floats:
        values = self._in_time(t.reshape(self._shape))
        for axis, means in self._means.items():
            values = along(axis, means, values)
        return np.ascontiguousarray(values)


def _means(axis: Axis, samples: int, rows: Floats) -> tuple[Floats, sparse.csr_array]:
    """Places, and the matrix from values there to the nodes. The quadrature is cut at a table's rows too."""
    cuts = [rows[(rows > axis.edges[0]) & (rows < axis.edges[-1])], np.array(axis.edges[-1:])]
    for low, high, degree in zip(axis.edges, axis.edges[1:], axis.degrees, strict=False):
        count = 1 if degree == GAP else max(samples * degree // (4 * axis.size), 2 * degree)
        cuts.append(np.linspace(low, high, count, endpoint=False))
    edges = np.unique(np.concatenate(cuts))
    halves = np.diff(edges)[:, None] / 2
    places, weights = (edges[:-1, None] + halves * (_GAUSS[0] + 1)).ravel(), (halves * _GAUSS[1]).ravel()
    overlaps = sparse.csr_array(axis.interpolation(places)).T * weights
    return places, sparse.csr_array(overlaps / overlaps.sum(axis=1)[:, None])
