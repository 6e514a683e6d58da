"""A field at the nodes, at several times at once."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.nodal_means import means_of
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.support.arrays import Floats, open_mesh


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
        return np.require(values, requirements=["C", "W"])
