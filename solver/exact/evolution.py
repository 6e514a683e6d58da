"""An exact solution as a function of time, and the parts of it that depend on the memory.

A mode that loses at the rate λ shrinks by the factor `equation.memory.relaxation(λ, t)`. All routes take it from there.
"""

import math
from collections.abc import Callable

import numpy as np

from fracheat.solver.memory.memory import Memory
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.space.lattice.parts.boundary import LatticeBoundary
from fracheat.solver.support.arrays import Floats, chebyshev
from fracheat.solver.support.tensor_product import along

Evolution = Callable[[Floats], Floats]  # from times above 0 to values on the grid, indexed [time, x, …]
Checkpoint = Callable[[], object]  # called often during long work, which it may cancel by raising

_DECAY_OF_INTERPOLATION = 20  # the interpolant in time is good to about e⁻²⁰
_WAVE_TIMES = np.array([0.0171, 0.137, 0.379, 0.691])  # shares of T, uneven so that no front is on the grid at all
_ELLIPSES = 1 + np.geomspace(0.01, 100, 24)  # Bernstein's parameters, among which the best bound is sought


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


def times_to_compare(equation: Equation) -> Floats:
    """Return the first time level, T/20 and T. Errors in short waves peak at the first, and in long ones at T.

    Those of a wave come and go, so it gets more times between these.
    """
    t = equation.times
    first = t[np.argmax(t > 0)]
    times = np.array([first, max(first, 0.05 * equation.T), equation.T])
    if not equation.memory.is_wave:
        return times
    return np.unique(np.r_[times, np.maximum(first, _WAVE_TIMES * equation.T)])


def interpolated_in_time(equation: Equation, evolution: Evolution, t: Floats, fastest: float = math.inf) -> Floats:
    """Return a sum of modes at the times t, from its values at a few Chebyshev points if those are fewer.

    The points lie in log t; or for a wave in tᵅ, if the `fastest` rate among its modes lets that do with fewer.
    """
    memory, log_t = equation.memory, np.log(t)
    middle, half = (log_t.max() + log_t.min()) / 2, max(np.ptp(log_t) / 2, 1e-9)
    in_log, in_power = _points_in_log(memory, half), _points_in_power(memory, fastest, float(t.max()))
    if min(in_log, in_power) + 2 > len(t):
        return evolution(t)
    if in_log <= in_power:
        nodes, interpolate = chebyshev(math.ceil(in_log) + 1, (log_t - middle) / half)
        return along(0, interpolate, evolution(np.exp(middle + half * nodes)))
    nodes, interpolate = chebyshev(math.ceil(in_power) + 1, 2 * (t / t.max()) ** memory.order - 1)
    return along(0, interpolate, evolution(t.max() * ((1 + nodes) / 2) ** (1 / memory.order)))


def _points_in_log(memory: Memory, half: float) -> float:
    """Return the degree that any mode needs on a range of log t of this half-width.

    For one order, a mode is bounded and analytic within (2 − α)π/2 of the real axis of α·log t. Under any other memory
    it is a mixture of decaying exponentials, and so counts as one of the order 1.
    """
    alpha = memory.order if memory.monomial else 1.0
    decay = math.asinh((2 - alpha) * math.pi / 2 / (alpha * half))
    return _DECAY_OF_INTERPOLATION / decay if decay else math.inf


def _points_in_power(memory: Memory, rate: float, t: float) -> float:
    """Return the degree in tᵅ that a wave's mode needs up to t. It is entire in z = −rate·tᵅ, like exp(z^(1/α))."""
    if not memory.is_wave or rate == math.inf:
        return math.inf
    circles = np.outer(_ELLIPSES, np.exp(1j * np.linspace(0, np.pi, 33)))
    z = -rate * memory.effective_time(t) * (1 + (circles + 1 / circles) / 2) / 2
    growth = (z ** (1 / memory.order)).real.max(axis=1)
    return float(np.min((_DECAY_OF_INTERPOLATION + growth) / np.log(_ELLIPSES)))
