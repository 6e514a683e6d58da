"""Values and fluxes on a cut across one axis, such as a wall. Arrays keep that axis, with a length of 1."""

import math
from collections.abc import Sequence

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.tensor_product import along_space


class Face:
    """The cut across the axis n at x. Where two elements meet, it belongs to the lower one if it `looks_down`."""

    def __init__(self, equation: Equation, axes: Sequence[Axis], n: int, x: float, looks_down: bool = False) -> None:
        self._equation, self._n = equation, n
        inside, self._rows = axes[n].one_sided(x, looks_down)
        lines = [np.array([inside]) if own == n else axis.x for own, axis in enumerate(axes)]
        self._inside = open_mesh(lines)
        self._places = open_mesh([np.array([x]) if own == n else line for own, line in enumerate(lines)])
        masses = [axis.mass_within(*span) for axis, span in zip(axes, equation.domain.spans, strict=True)]
        masses[n] = axes[n].area(np.array([x]))
        self.areas: Floats = np.asarray(math.prod(open_mesh(masses)))  # of its nodes, within the domain

    @classmethod
    def of_side(cls, equation: Equation, axes: Sequence[Axis], side: Side) -> "Face":
        edges = axes[side.axis].edges
        x = float(np.clip(equation.domain.spans[side.axis][side.end], edges[0], edges[-1]))
        return cls(equation, axes, side.axis, x, looks_down=bool(side.end))

    def values(self, U: Floats) -> Floats:
        return along_space(self._n, self._rows[:1], U)

    def slopes(self, U: Floats) -> Floats:
        return along_space(self._n, self._rows[1:], U)

    def field(self, field: Field, t: Floats, u: Floats, is_checked: bool = True) -> Floats:
        """Return a wall's field at its nodes. Unless it `is_checked`, it may be infinite or undefined."""
        if is_checked:
            return field(*self._places, self._column(t), u=u)
        return field.with_u_last().unchecked(*self._places, self._column(t), u)

    def diffusive_flux(self, t: Floats, u: Floats, slopes: Floats) -> Floats:
        """Return −D·∂u along the axis."""
        equation = self._equation
        wave = np.eye(equation.dim)[self._n]
        weight = sum(term.weight * term.symbol(*wave) for term in equation.terms)
        if "u" in equation.diffusivity.depends_on:  # u may pass the end of the range where D has a value, by its error
            D = np.nan_to_num(equation.diffusivity.with_u_last().unchecked(*self._inside, self._column(t), u)).clip(0)
        else:
            D = equation.diffusivity(*self._inside, self._column(t))
        return np.asarray(-weight * D * slopes)

    def drift_flux(self, t: Floats, u: Floats) -> Floats:
        velocity = self._equation.velocity
        return u * (velocity[self._n](*self._inside, self._column(t)) if velocity else 0.0)

    def flux(self, t: Floats, U: Floats, with_drift: bool = True) -> Floats:
        """Return −D·∂u + v·u along the axis, from the slope of the element at the cut."""
        u = self.values(U)
        return self.diffusive_flux(t, u, self.slopes(U)) + (self.drift_flux(t, u) if with_drift else 0.0)

    def total(self, values: Floats) -> Floats:
        """Return the integral over the cut at each time."""
        return np.asarray((values * self.areas).reshape(len(values), -1).sum(axis=1))

    def _column(self, t: Floats) -> Floats:
        return t.reshape(-1, *[1] * self._equation.dim)


class SharedNodes:
    """The nodes that a side has in common with value walls across other axes.

    The balance of such a node gives only the sum of its flows. Each side gets the flow that its own slope shows, and
    an equal share of the rest. So the flows still add up, and none loses an order of accuracy.
    """

    def __init__(self, equation: Equation, axes: Sequence[Axis], side: Side) -> None:
        self._side, self._own = side, Face.of_side(equation, axes, side)
        walls = [other for other in equation.domain.sides(VALUE) if other.axis != side.axis]
        self._others = {other: Face.of_side(equation, axes, other) for other in walls}
        counts = np.ones(self._own.areas.shape)
        for other in walls:
            counts[layer(other)] += 1
        self.shares: Floats = 1 / counts  # of each node's balance

    def correction(self, t: Floats, U: Floats, with_drift: bool) -> Floats | float:
        """Return what the side's outflow has beyond its shares of the balances."""
        if not self._others:
            return 0.0
        side = self._side
        flows = (2 * side.end - 1) * self._own.flux(t, U, with_drift) * self._own.areas * (1 - self.shares)
        for other, face in self._others.items():
            beside = ((2 * other.end - 1) * face.flux(t, U, with_drift) * face.areas)[:, *layer(side)]
            flows[:, *layer(other)] -= beside * self.shares[layer(other)]
        return np.asarray(flows.reshape(len(t), -1).sum(axis=1))


def layer(side: Side) -> tuple[slice, ...]:
    """Return the index of the first or the last nodes along the side's axis."""
    return (*[slice(None)] * side.axis, slice(-1, None) if side.end else slice(1))
