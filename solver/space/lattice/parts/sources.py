"""The source f and the walls' fluxes. A flux acts as a source in the cells at its wall, which are half a step deep."""

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import Grid
from fracheat.solver.space.lattice.parts.poles import Poles, may_have_poles
from fracheat.solver.space.lattice.parts.timed_field import TimedField
from fracheat.solver.space.state_function import StateFunction
from fracheat.solver.support.arrays import Floats


class SourceTerm:
    """`factor` times a field, at the `points` of the flat grid: all of them, or those on one side."""

    def __init__(
        self, field: Field, side: Side | None, grid: Grid, level: float, data_range: tuple[float, float], t: Floats
    ) -> None:
        places = list(side.points(grid) if side else grid.coordinates)
        self.points = side.indices(grid) if side else slice(None)
        self.factor = 2 / grid.spacing[side.axis] if side else 1
        self.of_u = StateFunction(field, places, level, data_range) if "u" in field.depends_on else None
        self.of_t = None if self.of_u else TimedField(field, places, t)
        self.poles = Poles(field, places, level) if may_have_poles(field) else None
        self.values: Floats = np.zeros(0)  # of the field, at the last time and U


class Sources:
    """The sum of the source and the fluxes, as a function of U = u − level."""

    def __init__(self, equation: Equation, level: float, data_range: tuple[float, float], t: Floats) -> None:
        common = equation.grid, level, data_range, t
        self.volume = SourceTerm(equation.source, None, *common)
        self.fluxes = [SourceTerm(equation.walls[side], side, *common) for side in equation.flux_sides]
        self._terms = self.fluxes if equation.source.is_zero else [self.volume, *self.fluxes]
        self._in_u = [(term, term.of_u) for term in self._terms if term.of_u]
        self._poles = [(term.points, term.poles) for term in self._terms if term.poles]
        self.depend_on_u = bool(self._in_u)

    def set_time(self, t: float) -> None:
        self._t = t
        for term in self._terms:
            if term.poles:
                term.poles.set_time(t)
            if term.of_t:
                term.values = term.of_t.at(t)

    def add_to(self, U: Floats, out: Floats) -> None:
        for term in self._terms:
            if term.of_u:
                term.values = term.of_u(self._t, U[term.points])
            out[term.points] += term.values if term.factor == 1 else term.factor * term.values

    def slope(self, U: Floats, size: float) -> Floats:
        """Return the derivative in u at each point, for the U of the last `add_to`."""
        slope = np.zeros(len(U))
        for term, of_u in self._in_u:
            slope[term.points] += term.factor * of_u.slope(self._t, U[term.points], term.values, size)
        return slope

    def steepest_slope(self, before: Floats, U: Floats, pieces: int) -> float:
        """Return a bound on the secants in u, over so many equal pieces of the way from `before` to U."""
        total = 0.0
        for term, of_u in self._in_u:
            way = np.linspace(before[term.points], U[term.points], pieces + 1)
            values = np.array([of_u(self._t, state) for state in way])
            total += term.factor * np.fmax.reduce(np.diff(values, axis=0) / np.diff(way, axis=0), None, initial=0)
        return total

    def keep_in_range(self, U: Floats, before: Floats) -> bool:
        """Move U back, in place, where the source has no value, as √u has none below 0. Return whether it moved."""
        return self.volume.of_u is not None and self.volume.of_u.hold_back(U, before)

    def stop_before_poles(self, U: Floats, before: Floats) -> None:
        """Shorten, in place, each move from `before` to U that would pass a known pole."""
        for points, poles in self._poles:
            U[points] = poles.limit(U[points], before[points])

    def have_pole_between(self, U: Floats, before: Floats) -> bool:
        return any(poles.are_passed(U[points], before[points]) for points, poles in self._poles)

    def confirm(self, U: Floats, slack: float) -> None:
        """Raise ProblemError if the U of the last `add_to` lies farther than `slack` from where a term has a value."""
        for term, of_u in self._in_u:
            of_u.confirm(self._t, U[term.points], slack)
