"""The equation ∂ₜᵅu = D·Lu − k·u + f(x), with constant D and k, and constant values on its walls."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracheat.solver.exact.evolution import Checkpoint
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.formula.tree import Name, names_in
from fracheat.solver.fields.parts import linear_form
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, VALUE, Grid
from fracheat.solver.operators.term import Term
from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True)
class ConstantCoefficients:
    equation: Equation
    D: float
    decay: float  # k
    source: Field | None  # f, unless it is 0
    wall_values: dict[Side, float]
    checkpoint: Checkpoint

    @cached_property
    def initial(self) -> Field:
        return self.equation.initial.at_start()

    @cached_property
    def terms_along(self) -> list[list[Term]]:
        """For each axis, the terms that move anything along it."""
        terms, grid = self.equation.terms if self.D else (), self.equation.grid
        return [[term for term in terms if _acts_along(term, axis, grid)] for axis in range(grid.dim)]

    @cached_property
    def varying_axes(self) -> list[int]:
        """The axes that u depends on."""
        names = self.initial.depends_on | (self.source.depends_on if self.source else set())
        return [axis for axis, ends in enumerate(self.equation.domain.ends) if AXES[axis] in names or VALUE in ends]

    @property
    def diffusing_axes(self) -> list[int]:
        """The axes that u depends on, and along which the operator acts."""
        return [axis for axis in self.varying_axes if self.terms_along[axis]]

    def rate(self, xi: dict[int, Floats]) -> Floats:
        """Return D·ψ(ξ) + k. The components of ξ are given by their axis, and the others are 0."""
        full = np.broadcast_arrays(*(xi.get(axis, np.zeros(1)) for axis in range(self.equation.dim)))
        symbols = (self.D * term.weight * term.symbol(*full) for term in self.equation.terms)
        return np.asarray(sum(symbols, np.full(full[0].shape, self.decay)))


def constant_coefficients(
    equation: Equation, D: float, has_source: bool, checkpoint: Checkpoint
) -> ConstantCoefficients | None:
    """Return the equation in this form. None if it has another, or if sines are not L's eigenfunctions at its walls."""
    parts, grid = _decay_and_source(equation) if has_source else (0.0, None), equation.grid
    walls = equation.walls.items()
    if parts is None or any(side.kind == FLUX or field.depends_on - {AXES[side.axis]} for side, field in walls):
        return None
    values = {side: float(field(*side.points(grid), equation.T).flat[0]) for side, field in walls}
    linear = ConstantCoefficients(equation, D, *parts, values, checkpoint)
    restricted = (side for side in values if side.name not in equation.domain.spectral)
    across = ((side.axis, term) for side in restricted for term in linear.terms_along[side.axis])
    return linear if all(term.is_local and term.is_own_mirror_image(axis, grid.dim) for axis, term in across) else None


def _acts_along(term: Term, axis: int, grid: Grid) -> bool:
    xi = np.outer(np.eye(grid.dim)[axis], [1 / math.e, 1 / math.pi]) / grid.spacing[axis]
    return axis in term.axes(grid.dim) and bool(term.symbol(*xi).any())


def _decay_and_source(equation: Equation) -> tuple[float, Field | None] | None:
    """Return k and f if the source is f(x) − k·u with k ≥ 0, and None otherwise."""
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
