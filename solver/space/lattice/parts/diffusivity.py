"""How D enters F. In either form, a jump from i to j carries  outer(i)·inner(i, j)·w·(φ(j) − φ(i)).

The form D·Lu has outer = D and φ = U. The conservative form splits D into a factor in place and time, whose mean
over the jump is `inner`, and one in u, whose integral is Kirchhoff's potential φ.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.equation import Equation
from fracheat.solver.space.lattice.parts.timed_field import TimedField
from fracheat.solver.space.potential import Potential
from fracheat.solver.space.state_function import StateFunction
from fracheat.solver.support.arrays import Floats


class DiffusionState(NamedTuple):
    """Values at the grid's points, followed by those at the ends of the links that leave the box."""

    U: Floats
    phi: Floats
    slope: Floats  # dφ/dU
    outer: Floats  # on the grid only


class LatticeDiffusivity:
    """The factors `outer`, `inner` and φ of an equation's D, at the time last set."""

    def __init__(self, equation: Equation, level: float, data_range: tuple[float, float], t: Floats) -> None:
        D, conservative, grid = equation.diffusivity, equation.conservative, equation.grid
        self._size, self.level, self.data_range = grid.size, level, data_range
        self._of_u = StateFunction(D, list(grid.coordinates), level, data_range) if "u" in D.depends_on else None
        free, rest = (D, None) if self._of_u is None else D.split() if conservative else (None, None)
        self.without_u = None if free is None else TimedField(free, grid.coordinates, t)
        self.inner_field = free if conservative and free and not free.depends_on.isdisjoint(AXES) else None
        self._outer_of_u = None if free else self._of_u
        # Where the factor in u still depends on the place there is no φ, and each link takes its own mean.
        self.mixed = rest if rest and not rest.depends_on.isdisjoint(AXES) else None
        self.phi_is_steady, self._potential = True, None
        if rest and not self.mixed:
            self.phi_is_steady = "t" not in rest.depends_on
            self._potential = lru_cache(maxsize=2)(lambda now: Potential.of(rest, grid.dim, now, data_range, level))
        self.inner: Floats = np.ones(grid.size)
        self._outer: Floats = self.inner
        self._ones = self.inner

    def set_time(self, t: float) -> None:
        if self.without_u:
            values = self.without_u.at(t)
            self._outer, self.inner = (self._outer, values) if self.inner_field else (values, self.inner)
        self._t = t

    def state(self, U: Floats) -> DiffusionState:
        outer = self._outer_of_u(self._t, U[: self._size]) if self._outer_of_u else self._outer
        if self._potential:
            phi, slope = self._potential(0.0 if self.phi_is_steady else self._t)(U)
            return DiffusionState(U, phi, slope, outer)
        if len(self._ones) != len(U):
            self._ones = np.ones(len(U))
        return DiffusionState(U, U, self._ones, outer)

    def phi(self, U: Floats, t: float) -> Floats:
        return self._potential(0.0 if self.phi_is_steady else t)(U)[0] if self._potential else U

    def outer_at(self, U: Floats) -> Floats | None:
        """Return D at this U, if it depends on u and stands outside the operator. Otherwise return None."""
        return self._outer_of_u(self._t, U) if self._outer_of_u else None

    def outer_slope(self, state: DiffusionState, size: float) -> Floats | None:
        """Return the derivative in u of `outer_at`, or None where that does."""
        return self._outer_of_u.slope(self._t, state.U[: self._size], state.outer, size) if self._outer_of_u else None

    def confirm(self, U: Floats, slack: float) -> None:
        """Raise ProblemError if U lies farther than `slack` from where D has a value that is not negative."""
        if self._of_u:
            self._of_u(self._t, U)
            self._of_u.confirm(self._t, U, slack)
