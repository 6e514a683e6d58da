"""How D enters. In either form, a jump from i to j carries  outer(i)·inner(i, j)·w·(φ(j) − φ(i)).

The paper's form has outer = D and φ = U. The conservative form splits D into a factor in place and time, whose mean
over the jump is `inner`, and one in u, whose integral is φ.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.grid import Grid
from fracheat.solver.space.lattice.timed_field import TimedField
from fracheat.solver.space.potential import Potential
from fracheat.solver.space.state_function import StateFunction
from fracheat.solver.support.arrays import Floats


class State(NamedTuple):
    """At the grid's points, and then at the ends of the links that leave the box."""

    U: Floats
    phi: Floats
    slope: Floats  # dφ/dU
    outer: Floats  # on the grid only


class Medium:
    def __init__(
        self, D: Field, conservative: bool, grid: Grid, level: float, known: tuple[float, float], t: Floats
    ) -> None:
        self._grid, self.level, self._known = grid, level, known
        self.of_u = StateFunction(D, list(grid.coordinates), level, known) if "u" in D.depends_on else None
        plain, rest = (D, None) if self.of_u is None else D.split() if conservative else (None, None)
        in_place = conservative and plain is not None and not plain.depends_on.isdisjoint(AXES)
        self.inner_field = plain if in_place else None
        self.is_outer_in_u = plain is None
        # Where the factor in u still depends on the place there is no φ, and each link takes its own mean.
        self.mixed = rest if rest is not None and not rest.depends_on.isdisjoint(AXES) else None
        self._factor = None if self.mixed else rest
        self.phi_is_steady = self._factor is None or "t" not in self._factor.depends_on
        self._potential = lru_cache(maxsize=2)(self._tabulated)
        self._plain = None if plain is None else TimedField(plain, grid.coordinates, t)
        self._ones = np.ones(0)
        self._outer: Floats = np.ones(grid.size)
        self.inner: Floats = self._outer
        self._t = np.nan

    def set_time(self, t: float) -> None:
        if self._plain:
            values = self._plain.at(t)
            self._outer, self.inner = (self._outer, values) if self.inner_field else (values, self.inner)
        self._t = t

    def state(self, U: Floats) -> State:
        outer = self.of_u(self._t, U[: self._grid.size]) if self.of_u and self.is_outer_in_u else self._outer
        if self._factor is not None:
            return State(U, *self._potential(0.0 if self.phi_is_steady else self._t)(U), outer)
        if len(self._ones) != len(U):
            self._ones = np.ones(len(U))
        return State(U, U, self._ones, outer)

    def phi(self, U: Floats, t: float) -> Floats:
        return U if self._factor is None else self._potential(0.0 if self.phi_is_steady else t)(U)[0]

    def outer_at(self, U: Floats) -> Floats | None:
        return self.of_u(self._t, U) if self.of_u and self.is_outer_in_u else None

    def outer_slope(self, state: State, size: float) -> Floats | None:
        if not (self.of_u and self.is_outer_in_u):
            return None
        return self.of_u.slope(self._t, state.U[: self._grid.size], state.outer, size)

    def confirm(self, U: Floats, slack: float) -> None:
        if self.of_u:
            self.of_u(self._t, U)
            self.of_u.confirm(self._t, U, slack)

    def _tabulated(self, t: float) -> Potential:
        assert self._factor is not None
        return Potential.of(self._factor, self._grid.dim, t, self._known, self.level)
