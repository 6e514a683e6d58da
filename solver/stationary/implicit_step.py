"""One implicit step in time, by Newton's method. Such steps keep whatever linear quantity the equation conserves."""

from typing import NamedTuple

import numpy as np

from fracheat.solver.stationary.structure import slowest_symbol
from fracheat.solver.stationary.system import Linearised, NotSolved, StationarySystem
from fracheat.solver.support.arrays import Floats

_MOST_ITERATIONS = 16
_LOOSEST_SOLVE, _TIGHTEST_SOLVE = 1e-3, 1e-8
_ROUNDING_BELOW = 1e-6  # of U: so short a correction that is no shorter than the last is rounding


class Step(NamedTuple):
    U: Floats
    jacobian: Linearised  # at the last iterate but one
    noise: float  # the size of the corrections at which rounding stopped the iteration; else 0


def implicit_step(
    system: StationarySystem,
    shift: float,
    base: Floats,
    start: Floats,
    accuracy: float,
    size: float,
    jacobian: Linearised | None = None,
    less: Floats | float = 0.0,
) -> Step:
    """Return the root of shift·(U − base) = F(U) − less, found from `start`. Raise NotSolved if there is none nearby.

    `accuracy` is a share of max|U|, or of `size` if that is larger. An affine F comes with its `jacobian`.
    """
    U, before = start, np.inf
    for count in range(_MOST_ITERATIONS):
        residual = system.rate(U) - less - shift * (U - base)
        if not np.isfinite(residual).all():
            raise NotSolved("the numbers grew too large for floating point")
        current = jacobian or system.linearised()
        change = current.solve(shift, residual, _TIGHTEST_SOLVE if jacobian and not count else _LOOSEST_SOLVE)
        U, length = U + change, system.norm(change)
        scale = max(size, system.norm(U))
        if length <= accuracy * scale:
            return Step(U, current, 0.0)
        if before * 0.8 < length <= _ROUNDING_BELOW * scale:
            return Step(U, current, length)
        if count > 2 and length > 2 * before:
            break
        before = length
        system.checkpoint()
    raise NotSolved("the linear solve did not converge" if jacobian else "Newton's method did not converge")


def slowest_rate(system: StationarySystem, jacobian: Linearised) -> float:
    """Return a lower estimate of the slowest rate at which transport evens u out. Without any, that of the reaction."""
    equation, D = system.equation, jacobian.diffusivity
    if (diffuses := D > 0).any() and (symbol := slowest_symbol(equation)):
        # The harmonic mean is that of layers in series. The floor keeps a D that underflows from setting it.
        resistance = np.average(1 / np.maximum(D[diffuses], 1e-14 * D.max()), weights=system.masses[diffuses])
        return symbol / float(resistance)
    pairs = zip(equation.velocity, equation.domain.spans, strict=False)
    speeds = [float(np.abs(v(*equation.grid.coordinates, 0.0)).max() / np.ptp(span)) for v, span in pairs]
    return max(speeds, default=0.0) or system.mean(np.abs(jacobian.reaction)) or 1 / equation.T
