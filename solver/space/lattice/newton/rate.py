"""F(U, t) in full, and its derivative."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import MIRRORS
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.newton.links import Links
from fracheat.solver.space.lattice.newton.long_jumps import LongJumps, neighbour_weights
from fracheat.solver.space.lattice.newton.medium import Medium
from fracheat.solver.space.lattice.newton.poles import Poles, may_have_poles
from fracheat.solver.space.lattice.timed_field import TimedField
from fracheat.solver.space.lattice.walls import Walls
from fracheat.solver.space.state_function import StateFunction
from fracheat.solver.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Derivative:
    """v ↦ (diagonal + growth)·v + Σ weights·(v[targets] − v) + outer·long(slope·v)."""

    targets: Integers
    weights: Floats
    diagonal: Floats
    growth: Floats  # from the source and the fluxes
    spreading: float  # a bound on the growth that drift adds, where a wall holds back what −v·∇u carries
    long: LongJumps | None
    outer: Floats
    inner: Floats
    slope: Floats


class Rate:
    """Set the time, and call it. `derivative` and `confirm` are for the U of the last call."""

    def __init__(self, equation: Equation, walls: Walls, level: float, t: Floats) -> None:
        self.walls, self._level, self._terms = walls, level, equation.terms
        grid, known, velocity = walls.grid, equation.data_range, equation.velocity
        self._medium = Medium(equation.diffusivity, equation.conservative, grid, level, known, t)
        long = [term for term in self._terms if term.stencil(grid.spacing, grid.dim) is None]
        self._short = [term for term in self._terms if term not in long]
        self._long = LongJumps(long, walls, self._medium, t) if long else None
        nearest = neighbour_weights(long * bool(velocity), grid)
        self._links = Links(self._short, nearest, velocity, equation.conservative, self._medium, grid, known)

        self._gains = [_Gain(equation.source, slice(None), list(grid.coordinates), 1, level, known)]
        for side, flux in walls.fluxes.items():
            self._gains.append(
                _Gain(flux, side.indices(grid), list(side.points(grid)), walls.face_share(side), level, known)
            )
        # A flux includes the drift, which −v·∇u does not carry through the wall.
        self._crossings = [
            (
                side.indices(grid),
                (2 * side.end - 1) * walls.face_share(side),
                TimedField(velocity[side.axis], side.points(grid), t),
            )
            for side in (equation.domain.sides(*MIRRORS) if velocity and not equation.conservative else ())
        ]
        self.has_gain_in_u = any(gain.of_u for gain in self._gains)
        self.is_linear = self._medium.of_u is None and not self.has_gain_in_u
        self._poles = [(gain.points, gain.poles) for gain in self._gains if gain.poles]
        self._t = np.nan
        self._beyond: Floats = np.zeros(0)

    @property
    def has_long_jumps(self) -> bool:
        return self._long is not None

    @property
    def only_drift_is_near(self) -> bool:
        return not self._short and len(self._links.neighbours.offsets) > 0

    @property
    def joins_neighbours_on_a_line(self) -> bool:
        grid = self.walls.grid
        return grid.dim == 1 and not (self._long or grid.periodic or np.any(np.abs(self._links.neighbours.offsets) > 1))

    @cached_property
    def operator(self) -> LatticeOperator:
        """L_h, with all its terms."""
        return self._long.operator if self._long and not self._short else LatticeOperator(self._terms, self.walls.grid)

    def set_time(self, t: float) -> None:
        exits = self._links.neighbours
        if len(exits.exit_points) and (np.isnan(self._t) or not self.walls.is_steady):
            self._beyond = self.walls.outside(exits.exit_places, t)
        self._t = t
        self._medium.set_time(t)
        self._links.set_time(t)
        if self._long:
            self._long.set_time(t)
        for gain in self._gains:
            gain.set_time(t)
        self._crossing_rates = [(points, share * speed.at(t)) for points, share, speed in self._crossings]

    def __call__(self, U: Floats) -> Floats:
        self._U = U
        state = self._state = self._medium.state(np.concatenate([U, self._beyond]) if len(self._beyond) else U)
        if self._long:
            self._long_part = self._long.apply(state.phi[: len(U)]) + self._long.inflow
        F = state.outer * self._long_part if self._long else np.zeros(len(U))
        self._links.add_rate(state, F)
        for gain in self._gains:
            gain.add_rate(U, F)
        for points, rate in self._crossing_rates:
            F[points] += rate * (U[points] + self._level)
        return F

    def derivative(self, size: float) -> Derivative:
        """`size` is that of U, for differences."""
        state, count = self._state, len(self._U)
        outer_slope = self._medium.outer_slope(state, size)
        targets, weights, diagonal = self._links.derivative(state, outer_slope, size)
        self._outer_slope = outer_slope
        if self._long and outer_slope is not None:
            diagonal += outer_slope * self._long_part
        for points, rate in self._crossing_rates:
            diagonal[points] += rate
        spreading = self._spreading()
        growth = np.zeros(count)
        for gain in self._gains:
            gain.add_slope(self._U, size, growth)
        return Derivative(
            targets,
            weights,
            diagonal,
            growth,
            spreading,
            self._long,
            state.outer,
            self._medium.inner,
            state.slope[:count],
        )

    def _spreading(self) -> float:
        """−v·∇u = −∇·(vu) + u·∇·v, and the first part only moves mass about."""
        if not any(np.any(rate > 0) for _, rate in self._crossing_rates):
            return 0.0
        divergence = self._links.outflow_rates()
        for points, rate in self._crossing_rates:
            divergence[points] += rate
        return max(float(divergence.max()), 0.0)

    def hold_back(self, U: Floats, before: Floats) -> bool:
        """Newton's method overshoots a root near the end of the source's range, as of √u. See StateFunction."""
        source = self._gains[0].of_u
        return source is not None and source.hold_back(U, before)

    def stop_before_poles(self, U: Floats, before: Floats) -> None:
        """Shortens, in place, each move from `before` that would pass a known pole of the source or a flux."""
        for points, poles in self._poles:
            U[points] = poles.limit(U[points], before[points])

    def passes_a_pole(self, U: Floats, before: Floats) -> bool:
        return any(poles.are_passed(U[points], before[points]) for points, poles in self._poles)

    def steepest_gain(self, before: Floats, U: Floats, pieces: int) -> float:
        """A bound on the slopes in u of the source plus the fluxes, over so many equal pieces of the way to U."""
        total = 0.0
        for gain in self._gains:
            if gain.of_u:
                way = np.linspace(before[gain.points], U[gain.points], pieces + 1)
                values = np.array([gain.of_u(self._t, state) for state in way])
                total += gain.share * np.fmax.reduce(np.diff(values, axis=0) / np.diff(way, axis=0), None, initial=0)
        return total

    def relative_slope(self) -> Floats | None:
        """D′/D at the last derivative, for a D(u) outside the operator; 0 where D is. None for any other D."""
        if self._outer_slope is None:
            return None
        D = self._state.outer
        return np.divide(self._outer_slope, D, out=np.zeros(len(D)), where=D > 0)

    def outer_diffusivity(self, U: Floats) -> Floats | None:
        """D at any U, if it depends on u and stands outside the operator."""
        return self._medium.outer_at(U)

    def confirm(self, slack: float) -> None:
        """Raises ProblemError if a field has no value at this solution."""
        self._medium.confirm(self._U, slack)
        for gain in self._gains:
            if gain.of_u:
                gain.of_u.confirm(self._t, self._U[gain.points], slack)


class _Gain:
    """The source, or a wall's flux: `share` times a field, at some points."""

    def __init__(
        self,
        field: Field,
        points: slice | Integers,
        places: list[Floats],
        share: float,
        level: float,
        known: tuple[float, float],
    ) -> None:
        self.points, self.share, self._is_steady = points, share, "t" not in field.depends_on
        self.of_u = StateFunction(field, places, level, known) if "u" in field.depends_on else None
        self.poles = Poles(field, places, level) if may_have_poles(field) else None
        self._at: Callable[[Floats], Floats] | None = None if self.of_u else field.in_time(*places)
        self._values: Floats | None = None

    def set_time(self, t: float) -> None:
        self._t = t
        if self.poles:
            self.poles.set_time(t)
        if self._at:
            values = self._at(np.array(t)).ravel()
            self._values, self._at = values if values.any() else None, None if self._is_steady else self._at

    def add_rate(self, U: Floats, out: Floats) -> None:
        if self.of_u:
            self._values = self.of_u(self._t, U[self.points])
        if self._values is not None:
            out[self.points] += self._values if self.share == 1 else self.share * self._values

    def add_slope(self, U: Floats, size: float, out: Floats) -> None:
        if self.of_u and self._values is not None:
            out[self.points] += self.share * self.of_u.slope(self._t, U[self.points], self._values, size)
