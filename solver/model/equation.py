"""The equation ∂ₜᵅu = D·Lu − v·∇u + f with its data, as the numerical methods read it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.memory.memory import Memory
from fracheat.solver.model.domain import Domain, Side
from fracheat.solver.model.grid import FLUX, OPEN, VALUE, ZERO, Grid
from fracheat.solver.model.observable import Integral, Observable
from fracheat.solver.model.region import Region
from fracheat.solver.operators import fitted_terms
from fracheat.solver.operators.term import Term
from fracheat.solver.support.arrays import Floats, open_mesh

_GOLDEN_SHARE = 0.618  # of a range: a place at which no formula is likely to be special


@dataclass(frozen=True, kw_only=True)
class Equation:
    """What a `Problem` means, whichever keys stated it. `equation_of` makes one.

    Each field takes the space coordinates and then t, and has the parameters' values in it. `grid` and `times` are the
    mesh of h and τ. With a tolerance, they are the points and times at which u is returned. Equations with the
    same formulas and numbers are equal, so one may be the key of a cache.
    """

    memory: Memory  # the derivative in time
    terms: tuple[Term, ...]  # of L; none has weight 0
    diffusivity: Field
    velocity: tuple[Field, ...]  # one for each axis, or none
    source: Field
    supply: Field  # a true rate of amount q, for which F̂ gains g(p)·q̂/p
    conservative: bool
    initial: Field  # to be read at t = 0
    initial_rate: Field | None  # ∂ₜu at t = 0, if this is a wave and that is not 0
    domain: Domain
    walls: Mapping[Side, Field] = field(hash=False)  # the value or the flux, on each side that has one
    inflows: frozenset[str] = frozenset()  # the names of the sides whose flux is such a true rate
    wall_keys: Mapping[str, str] = field(hash=False)  # by the side's name: the key that states its wall
    region: Region | None = None  # where u is solved, if not in the whole domain. Outside it, `initial` is its value
    T: float
    exact: Field | None  # the user's claim, which may be false
    observables: tuple[Observable, ...] = ()
    parameters: Mapping[str, float]  # the numbers that formulas know by name, with alpha and s
    grid: Grid
    step_count: int
    grading: float
    tolerance: float | None  # with one, space goes on past an open side, and a zero exterior is a wall at ±X

    @property
    def dim(self) -> int:
        return self.domain.dim

    @property
    def times(self) -> Floats:
        return time_mesh(self.T, self.step_count, self.grading)

    @property
    def fields(self) -> list[Field]:
        """The coefficients and the data: every field but `exact` and those of the operator."""
        inner = self.diffusivity, *self.initial_data, self.source, self.supply, *self.velocity
        return [*inner, *self.walls.values()]

    @property
    def flux_sides(self) -> list[Side]:
        """The sides whose given flux is a part of F."""
        return [side for side in self.domain.sides(FLUX) if side.name not in self.inflows]

    @property
    def doses(self) -> list[tuple[Field, Side | None]]:
        """The true rates of amount: the supply, and each inflow with its side."""
        on_walls = [(self.walls[side], side) for side in self.domain.sides(FLUX) if side.name in self.inflows]
        return [(field, side) for field, side in [(self.supply, None), *on_walls] if not field.is_zero]

    @property
    def integrates_open_space(self) -> bool:
        """Whether an observable reads u beyond the domain."""
        readings = (reading for observable in self.observables for reading in observable.expression.all_readings)
        return any(isinstance(reading, Integral) and reading.reaches_beyond for reading in readings)

    @property
    def initial_data(self) -> list[Field]:
        """u₀, and the initial rate if there is one."""
        return [self.initial, self.initial_rate] if self.initial_rate else [self.initial]

    @property
    def is_nonlinear(self) -> bool:
        """Whether u appears in the diffusivity, the source or a flux, be it linearly."""
        return any("u" in field.depends_on for field in self.fields)

    @property
    def is_steady(self) -> bool:
        """Whether F(u, t) is the same at all times."""
        return not any("t" in field.depends_on for field in self.fields if field not in self.initial_data)

    @property
    def is_local(self) -> bool:
        """Whether L is a differential operator, without long jumps."""
        return all(term.is_local for term in self.terms)

    @property
    def has_plain_form(self) -> bool:
        """Whether F = D(x, t)·Lu + f(x, t), as it is in the conservative form too if D is the same everywhere."""
        varies = not self.diffusivity.depends_on.isdisjoint(AXES)
        return not self.velocity and not (self.conservative and varies) and not self.is_nonlinear

    @property
    def sides_jumped_over(self) -> list[Side]:
        """The sides beyond which long jumps land: those that they reach, and that neither reflect nor wrap them."""
        axes = {axis for term in self.terms if not term.is_local for axis in term.axes(self.dim)}
        sides = self.domain.sides(VALUE, OPEN, ZERO)
        return [side for side in sides if side.axis in axes and side.name not in self.domain.spectral]

    @property
    def volumes(self) -> Floats:
        """The weights, in the grid's shape, of an integral over the region, or else over the domain."""
        if self.region is not None:
            return self.region.volumes(self.grid)
        return np.asarray(math.prod(open_mesh([line.volumes for line in self.grid.lines])))

    @cached_property
    def data_range(self) -> tuple[float, float]:
        """The least and the largest of u₀ on the grid, and of the values on the walls at T."""
        values = [self.initial(*self.grid.coordinates, 0.0), *[np.zeros(1)] * self.domain.is_absorbing]
        values += [self.walls[side](*side.points(self.grid), self.T) for side in self.domain.sides(VALUE)]
        return min(float(part.min()) for part in values), max(float(part.max()) for part in values)

    @property
    def level(self) -> float:
        """A constant to measure u from, where the data lie farther from 0 than their range is wide. Otherwise 0."""
        low, high = self.data_range
        level = min(max(low, 0.0), high)
        return level if abs(level) > high - low else 0.0

    def with_value_walls(self, value: Field, *kinds: str) -> Self:
        """Return the equation with u held at `value` on the sides of these kinds, on a grid that reaches its walls."""
        ends = [(VALUE if low in kinds else low, VALUE if high in kinds else high) for low, high in self.domain.ends]
        domain = replace(self.domain, ends=tuple(ends), is_centred=False)
        grid = domain.grid_of_steps(line.steps for line in self.grid.lines)
        walls = {side: value for side in domain.sides(VALUE) if side not in self.walls}
        return replace(self, domain=domain, grid=grid, walls={**self.walls, **walls})

    def with_real_walls(self) -> Self:
        """Return the equation with a zero exterior as walls at ±X if it has a tolerance, and otherwise as it is."""
        is_absorbing = self.tolerance is not None and self.domain.is_absorbing
        return self.with_value_walls(Field.zero("exterior", self.dim), ZERO) if is_absorbing else self

    def at_likely_states(self, field: Field) -> list[Field]:
        """Return the field with u held within the data's range and at its ends. One that has no u is left as it is."""
        if "u" not in field.depends_on:
            return [field]
        states = dict.fromkeys([self.typical_u, *self.data_range])
        return [field.at_u(u) for u in states] if field.depends_on != {"u"} else []

    @property
    def typical_u(self) -> float:
        """A value within the data's range, which is unlikely to be a zero of any field."""
        low, high = self.data_range
        return low + _GOLDEN_SHARE * (high - low or abs(low) or 1)

    def refined(self, factor: int) -> Self:
        """Return the equation on a grid that contains this one, with every step divided by `factor`."""
        domain, h = self.domain, self.grid.spacing[0]
        grid = domain.grid(h / factor) if domain.is_centred else self.grid.refined(factor)
        if not self.terms:
            return replace(self, grid=grid)
        setting = self.terms[0].setting  # a Lévy density is examined on the scales between the step and the box
        step = (min(h, setting.step) if self.dim > 1 and not domain.is_centred else h) / factor
        terms = fitted_terms(self.terms, self.dim, setting._replace(step=step, half_width=domain.half_width))
        return replace(self, grid=grid, terms=terms)

    def widened(self, factor: float) -> Self:
        """Return the equation with its cuts moved out to `factor` times the width, and the same steps and weights."""
        domain = self.domain.widened(factor, self.grid)
        if domain.is_centred:
            return replace(self, domain=domain, grid=domain.grid(self.grid.spacing[0]))
        pairs = zip(domain.spans, self.grid.lines, strict=True)
        steps = (round((span[1] - span[0]) / line.h) for span, line in pairs)
        return replace(self, domain=domain, grid=domain.grid_of_steps(steps))


def time_mesh(T: float, steps: int, grading: float) -> Floats:
    """Return the time levels T·(n/N)^grading, from 0 to T."""
    return T * (np.arange(steps + 1) / steps) ** grading
