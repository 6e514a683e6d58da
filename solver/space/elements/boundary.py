"""The walls' values, on the walls and beyond them."""

from collections.abc import Callable

import numpy as np

from fracheat.solver.model.domain import Side, read_beyond
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.nodal_field import NodalField
from fracheat.solver.space.elements.pole_means import with_pole_means
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.support.arrays import Floats, open_mesh


def face(side: Side) -> tuple[slice, ...]:
    """Return the index of a side's nodes, in an array whose first index is for time."""
    return (*[slice(None)] * (side.axis + 1), slice(-1, None) if side.end else slice(1))


def on_wall(space: ElementSpace, side: Side) -> list[Axis | float]:
    """Return the axes, with the wall's place instead of the one that crosses it."""
    return [axis.edges[-side.end] if n == side.axis else axis for n, axis in enumerate(space.axes)]


class Boundary:
    """The value walls. `dirichlet` has the flat indices of their nodes."""

    def __init__(self, equation: Equation, space: ElementSpace) -> None:
        self._space, sides = space, equation.domain.sides(VALUE)
        fields = {side: with_pole_means(equation.walls[side], space.pole_windows) for side in sides}
        self.is_steady = not any("t" in field.depends_on for field in fields.values())
        self.walls = {side: NodalField(field, on_wall(space, side)) for side, field in fields.items()}
        counts = np.zeros((1, *space.shape))
        for side in fields:
            counts[face(side)] += 1
        self.dirichlet = np.flatnonzero(counts)
        self._counts = counts.flat[self.dirichlet]
        self._beyond: dict[Side, NodalField] = {}
        for side, field in fields.items():
            if outside := space.beyond[side.axis][side.end]:
                axes = [outside if n == side.axis else axis for n, axis in enumerate(space.wide_axes)]
                with read_beyond(side):
                    self._beyond[side] = NodalField(field, axes, space)

    def dirichlet_values(self, t: Floats) -> Floats:
        """Return the values, indexed [time, node]. Steady ones have one time for all.

        Where two walls meet, the value is their mean.
        """
        sums = np.zeros((1 if self.is_steady else len(t), *self._space.shape))
        for side, field in self.walls.items():
            sums[face(side)] += field(t)
        return sums.reshape(len(sums), -1)[:, self.dirichlet] / self._counts

    def exterior(self, t: Floats, phi: Callable[[Floats], Floats] | None) -> Floats | None:
        """Return φ of the values on the wide axes, or None if no long jump crosses a wall.

        Beyond two walls, the one that a node is farther beyond counts.
        """
        if not self._beyond:
            return None
        mesh = open_mesh([axis.x for axis in self._space.wide_axes])
        farthest = np.zeros((1, *np.broadcast_shapes(*map(np.shape, mesh))))
        values = np.zeros((1 if self.is_steady and not phi else len(t), *farthest.shape[1:]))
        for side, field in self._beyond.items():
            own = self._space.own_part[side.axis]
            slab = (*face(side)[:-1], slice(own.stop - 1, None) if side.end else slice(own.start + 1))
            wall = self._space.axes[side.axis].edges[-side.end]
            distance = ((mesh[side.axis] - wall) * (2 * side.end - 1))[None][slab]
            with read_beyond(side):
                values[slab] = np.where(distance > farthest[slab], field(t, phi), values[slab])
            farthest[slab] = np.maximum(farthest[slab], distance)
        return values
