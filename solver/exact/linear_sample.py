"""∂ₜᵅu = D·Lu − k·u + f(x) on a domain, with constant D and k, and constant values on its walls."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracheat.solver.exact.linear_form import linear_form
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.formula.tree import Name, names_in
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, VALUE, Grid
from fracheat.solver.operators.term import Term
from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True)
class LinearSample:
    equation: Equation
    grid: Grid
    D: float
    decay: float
    source: Field | None
    values: dict[Side, float]

    @cached_property
    def initial(self) -> Field:
        return self.equation.initial.at_start()

    @cached_property
    def acting(self) -> list[list[Term]]:
        """The terms that move anything along each axis."""
        terms = self.equation.terms if self.D else []
        return [[term for term in terms if _acts(term, axis, self.grid)] for axis in range(self.grid.dim)]

    @cached_property
    def varying(self) -> list[int]:
        """The axes that u depends on."""
        names = self.initial.depends_on | (self.source.depends_on if self.source else set())
        return [axis for axis, line in enumerate(self.grid.lines) if AXES[axis] in names or VALUE in line.ends]

    @property
    def moving(self) -> list[int]:
        return [axis for axis in self.varying if self.acting[axis]]

    def rate(self, xi: dict[int, Floats]) -> Floats:
        """D·ψ + k, for waves with these components."""
        full = np.broadcast_arrays(*(xi.get(axis, np.zeros(1)) for axis in range(self.grid.dim)))
        symbols = (self.D * term.weight * term.symbol(*full) for term in self.equation.terms)
        return np.asarray(sum(symbols, np.full(full[0].shape, self.decay)))


def linear_sample(equation: Equation, D: float, has_source: bool) -> LinearSample | None:
    """None unless sines and cosines are the operator's own modes between these walls."""
    domain, grid = equation.domain, equation.grid
    parts = _decay_and_source(equation) if has_source else (0.0, None)
    if parts is None or any(domain.sides(FLUX)):
        return None
    values = {}
    for side in domain.sides(VALUE):
        field = equation.walls[side]
        if not field.depends_on <= {AXES[side.axis]}:
            return None
        values[side] = float(field(*side.points(grid), equation.T).flat[0])
    sample = LinearSample(equation, grid, D, *parts, values)
    for side in values:
        if not all(
            term.is_local and term.is_own_mirror_image(side.axis, grid.dim) for term in sample.acting[side.axis]
        ):
            return None
    return sample


def _acts(term: Term, axis: int, grid: Grid) -> bool:
    xi = np.outer(np.eye(grid.dim)[axis], [1 / math.e, 1 / math.pi]) / grid.spacing[axis]
    return axis in term.axes(grid.dim) and bool(term.symbol(*xi).any())


def _decay_and_source(equation: Equation) -> tuple[float, Field | None] | None:
    """k and f, if the source is f(x) − k·u with k ≥ 0."""
    source = equation.source
    if "t" in source.depends_on or ("u" in source.depends_on and source.formula is None):
        return None
    if source.formula is None:
        return 0.0, source
    constant, parts = linear_form(source.formula.tree, equation.parameters)
    decay = -parts.pop(Name("u"), 0.0)
    if not 0 <= decay < math.inf or any("u" in names_in(part) for part in parts):
        return None
    return decay, source.at_u(0.0) if constant or parts else None
