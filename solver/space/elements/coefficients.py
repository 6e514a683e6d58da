"""D, the source and the fluxes at the nodes, with their derivatives in u.

Diffusion is outer·L(inner; φ). The paper's form has outer = D. The conservative one has D's factor in place as `inner`,
and the integral of its factor in u as φ, which is Kirchhoff's variable. Where D does not split so, all of it is
`inner`.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.nodal_field import NodalField
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.space.potential import Potential
from fracheat.solver.space.state_function import StateFunction
from fracheat.solver.support.arrays import Floats, open_mesh


class NodalFunction:
    """A field at the nodes that may depend on u. `axes` and `space` are as for a `NodalField`."""

    def __init__(
        self,
        field: Field,
        axes: Sequence[Axis | float],
        data_range: tuple[float, float],
        space: ElementSpace | None = None,
    ) -> None:
        self.uses_u = "u" in field.depends_on
        self.field, self._data_range = field, data_range
        self._places = open_mesh([axis.x if isinstance(axis, Axis) else np.array([axis]) for axis in axes])
        self._plain = None if self.uses_u else NodalField(field, axes, space)
        self._of_u: dict[int, StateFunction] = {}

    def at(self, t: Floats) -> Callable[[Floats], Floats]:
        """Return the function from U to the field's values at these times, both indexed [time, node, …]."""
        if self._plain:
            values = self._plain(t)
            return lambda U: values
        function, times = self._function(t)
        return lambda U: function(times, U).reshape(U.shape)

    def slope(self, t: Floats, U: Floats, values: Floats) -> Floats:
        """Return the derivative in u, given the `values` at U."""
        function, times = self._function(t)
        return function.slope(times, U.ravel(), values.ravel(), float(np.abs(U).max()) or 1.0).reshape(U.shape)

    def check_range(self, t: Floats, U: Floats, slack: Floats) -> None:
        """Raise ProblemError if U lies farther than the slack from where the field has a value."""
        if self.uses_u:
            function, times = self._function(t)
            function(times, U)
            function.confirm(times, U.ravel(), np.broadcast_to(slack, U.shape).ravel())

    def _function(self, t: Floats) -> tuple[StateFunction, Floats]:
        if len(t) not in self._of_u:
            first, *others = self._places
            places = [np.broadcast_to(first, (len(t), *first.shape)), *others]
            self._of_u[len(t)] = StateFunction(self.field, places, 0.0, self._data_range)
        return self._of_u[len(t)], t.reshape(-1, *[1] * len(self._places))


class NodalDiffusivity:
    """D as a `whole`, and as the product of a `factor` and a part `in_u`, which φ takes in and which may be None.

    The factor `is_inner` if it stands inside the operator.
    """

    def __init__(self, D: Field, conservative: bool, axes: Sequence[Axis], data_range: tuple[float, float]) -> None:
        self.whole, self._dim, self._data_range = NodalFunction(D, axes, data_range), len(axes), data_range
        plain, rest = D.split() if conservative and self.whole.uses_u else (D, None)
        self.in_u = rest if rest and rest.depends_on.isdisjoint(AXES) else None
        self.factor = NodalFunction(plain, axes, data_range) if self.in_u else self.whole
        self.is_inner = conservative and not (plain if self.in_u else D).depends_on.isdisjoint(AXES)
        self.potential = lru_cache(maxsize=16)(self._tabulated)

    def phi(self, t: Floats, U: Floats) -> tuple[Floats, Floats | None]:
        """Return φ(U), and dφ/dU or None for 1."""
        if self.in_u is None:
            return U, None
        if "t" not in self.in_u.depends_on:
            return self.potential(0.0)(U)
        rows = np.broadcast_to(U, (len(t), *U.shape[1:]))
        phi, slope = zip(*(self.potential(now)(row) for now, row in zip(t.tolist(), rows, strict=True)), strict=True)
        return np.array(phi), np.array(slope)

    def _tabulated(self, t: float) -> Potential:
        assert self.in_u is not None
        return Potential.of(self.in_u, self._dim, t, self._data_range, 0.0)
