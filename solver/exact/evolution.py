"""An exact solution as a function of time, and the parts of it that depend on the memory.

A mode that loses at the rate λ shrinks by the factor `equation.memory.relaxation(λ, t)`. All routes take it from there.
"""

import math
from collections.abc import Callable

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.space.lattice.parts.boundary import LatticeBoundary
from fracheat.solver.support.arrays import Floats, chebyshev
from fracheat.solver.support.tensor_product import along

Evolution = Callable[[Floats], Floats]  # from times above 0 to values on the grid, indexed [time, x, …]
Checkpoint = Callable[[], object]  # called often during long work, which it may cancel by raising

_SERIES_BELOW = 1e-4  # λ·tᵅ below which 1 − E_α loses more digits than two terms of its series do
_DECAY_OF_INTERPOLATION = 20  # the interpolant in time is good to about e⁻²⁰


def with_data(equation: Equation, evolution: Evolution, t: Floats, sets_walls: bool = True) -> Floats:
    """Return u on the grid at the times t ≥ 0. As in a solve, it is u₀ at t = 0, and has the walls' values later."""
    grid, later = equation.grid, np.flatnonzero(t > 0)
    u = np.empty((len(t), *grid.shape))
    u[t == 0] = equation.initial(*grid.coordinates, 0.0)
    if len(later):
        u[later] = evolution(t[later])
    if sets_walls and any(equation.domain.sides(VALUE)):
        walls = LatticeBoundary(equation, 0.0)
        for frame in later:
            u[frame].flat[walls.dirichlet] = walls.dirichlet_values(float(t[frame]))
    return u


def source_response(equation: Equation, rates: Floats, t: float) -> Floats:
    """Return what a steady source of 1 adds by the time t to a mode of each rate λ: (1 − relaxation)/λ."""
    alpha = equation.alpha
    x = rates * t**alpha
    series = 1 / math.gamma(1 + alpha) - x / math.gamma(1 + 2 * alpha)
    quotient = (1 - equation.memory.relaxation(rates, t)) / np.maximum(x, _SERIES_BELOW)
    return np.asarray(t**alpha * np.where(x < _SERIES_BELOW, series, quotient))


def times_to_compare(equation: Equation) -> Floats:
    """Return the first time level, T/20 and T. Errors in short waves peak at the first, and in long ones at T."""
    t = equation.times
    first = t[np.argmax(t > 0)]
    return np.array([first, max(first, 0.05 * equation.T), equation.T])


def interpolated_in_time(equation: Equation, evolution: Evolution, t: Floats) -> Floats:
    """Return a sum of modes at the times t, from its values at a few Chebyshev points in log t if those are fewer.

    Every mode is analytic in α·log t within a strip of half-width (2 − α)π/2, which gives the number of points.
    """
    alpha, log_t = equation.alpha, np.log(t)
    middle, half = (log_t.max() + log_t.min()) / 2, max(np.ptp(log_t) / 2, 1e-9)
    order = math.ceil(_DECAY_OF_INTERPOLATION / math.asinh((2 - alpha) * math.pi / 2 / (alpha * half))) + 1
    if order >= len(t):
        return evolution(t)
    nodes, interpolate = chebyshev(order, (log_t - middle) / half)
    return along(0, interpolate, evolution(np.exp(middle + half * nodes)))
