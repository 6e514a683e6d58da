"""A problem with constant D and no source, as its Fourier solution sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fracheat.solver.exact.bands import Group
from fracheat.solver.fields.field import Field
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import Grid
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.term import Term
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.special import relaxation

Evolution = Callable[[Floats], Floats]  # from times to values on the grid


@dataclass(frozen=True)
class FreeFlow:
    """Data, and the rate D·ψ(ξ) at which each wave relaxes. The operator acts along `axes`."""

    grid: Grid
    initial: Field
    rate: Callable[..., Floats]
    alpha: float
    telling_times: Floats
    axes: Group
    kinked_along_axes: bool
    bounded_rate: bool  # then the data's jumps fade, but are never smoothed
    discrete_jumps: bool  # they carry the data's finest detail to other places
    checkpoint: Callable[[], object]  # called often; it may raise to cancel

    @property
    def first_time(self) -> float:
        return float(self.telling_times[0])

    def rates(self, wavenumbers: Floats) -> Floats:
        """A row for each axis that the operator acts on, and one for their diagonal."""
        directions = np.eye(self.grid.dim)[list(self.axes)]
        if len(directions) > 1:
            directions = np.vstack([directions, directions.sum(axis=0)])
        return self.rate(*np.multiply.outer(directions.T, wavenumbers))

    def relaxed(self, wavenumbers: Floats) -> Floats:
        """The share of each wave that is gone by T, at most."""
        exponent = self.rates(wavenumbers).max(axis=0) * self.telling_times[-1] ** self.alpha
        return np.where(exponent < 1e-6, exponent, 1 - relaxation(self.alpha, exponent))

    def surviving(self, wavenumber: float, t: Floats) -> Floats:
        """The share of waves of this length that is left at each time."""
        return relaxation(self.alpha, np.outer(t**self.alpha, self.rates(np.array([wavenumber])))).mean(axis=1)


def free_flow(
    equation: Equation,
    terms: Sequence[Term],
    grid: Grid,
    initial: Field,
    rate: Callable[..., Floats],
    kept: Sequence[int],
    checkpoint: Callable[[], object],
) -> FreeFlow:
    """The grid has those of the problem's axes that are `kept`."""
    dim = equation.dim
    own_axes = [tuple(n for n, axis in enumerate(kept) if axis in term.axes(dim)) for term in terms]
    axes = tuple(sorted({axis for own in own_axes for axis in own}))
    return FreeFlow(
        grid,
        initial,
        rate,
        equation.alpha,
        telling_times(equation),
        axes,
        kinked_along_axes=any(own != axes and term.order(dim) < 2 for term, own in zip(terms, own_axes, strict=True)),
        bounded_rate=all(term.order(dim) == 0 for term in terms),
        discrete_jumps=any(isinstance(term, Jump) for term in terms),
        checkpoint=checkpoint,
    )


def telling_times(equation: Equation) -> Floats:
    """Short waves matter most at the first, and long ones at the last."""
    t = equation.times
    first = t[np.argmax(t > 0)]
    return np.array([first, max(first, 0.05 * equation.T), equation.T])
