"""A field at the nodes, at several times at once.

Where the elements cannot follow it, each node gets the field's mean under its own polynomial. Then what is lost is
orthogonal to smooth functions, and diffusion soon removes it.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import erfc

from fracheat.solver.fields.field import Field
from fracheat.solver.ground.arrays import Floats, open_mesh
from fracheat.solver.system.elements.axis import GAP, Axis, along
from fracheat.solver.system.elements.space import Fade, Space

# Samples along each axis for those means, by the dimension: of a steady field, and of one that changes.
_SAMPLES = {1: (2**15, 2**12), 2: (1024, 256), 3: (128, 48)}
_GAUSS = np.polynomial.legendre.leggauss(6)


class NodalField:
    """A number in place of an axis stands for a wall, on which the field is read. `space` says whether it is rough."""

    def __init__(self, field: Field, axes: Sequence[Axis | float], space: Space | None = None) -> None:
        self.is_steady, self._means = "t" not in field.depends_on, {}
        places = [axis.x if isinstance(axis, Axis) else np.array([axis]) for axis in axes]
        for n, axis in enumerate(axes):
            if space and field.key in space.rough and isinstance(axis, Axis) and field.variables[n] in field.depends_on:
                rows = field.table.columns[0] if field.table else np.zeros(0)
                fades = [fade for fade in space.fades if fade[:2] == (field.key, n)]
                self._means[n] = _Means(axis, _SAMPLES[len(axes)][not self.is_steady], rows, fades)
                places[n] = self._means[n].places
        mesh, self._shape = open_mesh(places), (-1, *[1] * len(axes))
        self._in_time = partial(field, *mesh) if self.is_steady else field.in_time(*mesh)
        self._steady = self._at(np.zeros(1)) if self.is_steady else None

    def __call__(self, t: Floats, through: Callable[[Floats], Floats] | None = None) -> Floats:
        """Indexed [time, node, …]; a steady field has one time for all. `through` acts before any mean is taken."""
        if self._steady is None or through:
            return self._at(t[:1] if self.is_steady else t, through)
        return self._steady

    def _at(self, t: Floats, through: Callable[[Floats], Floats] | None = None) -> Floats:
        values = self._in_time(t.reshape(self._shape))
        values = through(values) if through else values
        for n, means in self._means.items():
            values = means(n, values)
        return np.require(values, requirements=["C", "W"])


class _Means:
    """Along one axis. The quadrature is cut at a table's rows too."""

    def __init__(self, axis: Axis, samples: int, rows: Floats, fades: Sequence[Fade]) -> None:
        first, last = axis.edges[0], axis.edges[-1]
        fades = [fade for fade in fades if first <= fade.side <= last and first <= fade.side + fade.reach <= last]
        cuts = [rows[(rows > first) & (rows < last)], np.array([last])]
        for low, high, degree in zip(axis.edges, axis.edges[1:], axis.degrees, strict=False):
            count = max(samples * degree // (len(_GAUSS[0]) * axis.size), degree)
            for fade in (fade for fade in fades if ((low + high) / 2 - fade.side) / fade.reach > 0):
                is_felt = min((low - fade.side) / fade.reach, (high - fade.side) / fade.reach) < 1
                count = max(math.ceil((high - low) / fade.step) * is_felt, 2 * degree)
            cuts.append(np.linspace(low, high, 1 if degree == GAP else count, endpoint=False))
        edges = np.unique(np.concatenate(cuts))
        halves = np.diff(edges)[:, None] / 2
        self.places, weights = (edges[:-1, None] + halves * (_GAUSS[0] + 1)).ravel(), (halves * _GAUSS[1]).ravel()
        overlaps = sparse.csr_array(axis.interpolation(self.places)).T * weights
        self._matrix = sparse.csr_array(overlaps / overlaps.sum(axis=1)[:, None])
        self._fades = []
        for fade in fades:
            shares = 11 * ((self.places - fade.side) / fade.reach).clip(-1, 2) - 5.5
            bump = weights * np.exp(-(shares**2)) * (np.abs(shares) < 5.5)
            self._fades.append((erfc(-shares) / 2 * (shares > -5.5), bump / bump.sum()))

    def __call__(self, n: int, values: Floats) -> Floats:
        for faded, bump in self._fades:
            mean = along(n, bump[None], values)
            values = values + (mean - values) * faded.reshape(-1, *[1] * (values.ndim - n - 2))
        return along(n, self._matrix, values)
