"""The problem that the Fourier solution solves: constant D and no source, on a torus or on the whole space."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fracheat.solver.exact.constant_coefficients import ConstantCoefficients
from fracheat.solver.exact.evolution import Checkpoint
from fracheat.solver.exact.travel import distance_travelled
from fracheat.solver.fields.field import Field
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import Grid
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.term import Term
from fracheat.solver.support.arrays import EPS, Axes, Floats


@dataclass(frozen=True)
class CauchyProblem:
    """Initial data on a centred grid, and the rate D·ψ(ξ) of each wave. The operator acts along `axes`.

    Only the memory, the times and the parameters are read from `equation`, whose own grid and data may differ.
    """

    equation: Equation
    grid: Grid
    initial: Field
    rate: Callable[..., Floats]
    axes: Axes
    has_kinks_on_axes: bool  # the symbol, as |ξ₁|²ˢ + |ξ₂|²ˢ has
    has_bounded_rate: bool  # then the data's jumps fade, but are never smoothed
    has_discrete_jumps: bool  # they carry the data's finest detail to other places
    checkpoint: Checkpoint

    def rates(self, wavenumbers: Floats) -> Floats:
        """Return the rates of these waves, with a row for each of `axes` and one for their diagonal."""
        directions = np.eye(self.grid.dim)[list(self.axes)]
        if len(directions) > 1:
            directions = np.vstack([directions, directions.sum(axis=0)])
        return self.rate(*np.multiply.outer(directions.T, wavenumbers))

    def share_lost(self, wavenumbers: Floats) -> Floats:
        """Return about the most by which each wave changes up to T, in the direction in which that is largest."""
        rates, memory, T = self.rates(wavenumbers).max(axis=0), self.equation.memory, self.equation.T
        exponent = rates * memory.effective_time(T)
        if memory.is_wave:  # it may be back at its start by T, after a swing to the opposite sign
            return np.asarray(np.minimum(exponent, 2))
        return np.where(exponent < 1e-6, exponent, 1 - memory.relaxation(rates, T))  # the latter may be rounding

    def distance_travelled(self, least_wavenumber: float) -> float:
        """Return how far the waves from this wavenumber on carry the data's detail. It is 0 in diffusion."""
        wavenumbers = np.geomspace(least_wavenumber, 1 / (EPS * self.grid.h), 200)
        return distance_travelled(self.equation, self.rates, wavenumbers)


def cauchy_problem(
    linear: ConstantCoefficients, terms: Sequence[Term], grid: Grid, initial: Field, scales: Mapping[int, float]
) -> CauchyProblem:
    """Return the problem on a grid that has those of the equation's axes that are in `scales`.

    Along each of them, a length on the grid times its scale is a length in the equation.
    """
    dim = linear.equation.dim
    own_axes = [tuple(n for n, axis in enumerate(scales) if axis in term.axes(dim)) for term in terms]
    axes = tuple(sorted({axis for own in own_axes for axis in own}))
    return CauchyProblem(
        linear.equation,
        grid,
        initial,
        lambda *xi: linear.rate({axis: k / scales[axis] for axis, k in zip(scales, xi, strict=True)}),
        axes,
        has_kinks_on_axes=any(own != axes and term.order(dim) < 2 for term, own in zip(terms, own_axes, strict=True)),
        has_bounded_rate=all(term.order(dim) == 0 for term in terms),
        has_discrete_jumps=any(isinstance(term, Jump) for term in terms),
        checkpoint=linear.checkpoint,
    )
