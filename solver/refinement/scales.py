"""The sizes of an equation's coefficients, from a few samples. Meshes and fits take their first guesses from them."""

import math

import numpy as np

from fracheat.solver.memory.memory import Memory
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN
from fracheat.solver.support.arrays import Floats, open_mesh

MOST_GROWTH = 200  # a growth rate times a time: its exponential must stay far from overflow
_SAMPLES = {1: 65, 2: 17, 3: 9}  # along each axis, by dimension
_TIMES = np.array([0.02, 0.19, 0.41, 0.63, 0.83, 1])  # shares of the end; uneven, lest all meet one phase of a wave
_TABULATED = np.geomspace(1e-16, 1, 129)  # shares of the latest time, between which `built_up` interpolates


class CoefficientScales:
    """The extremes of the coefficients up to the time `end`, in the domain and half its width past each open side.

    `speeds` has the largest |v| along each axis. `growth_rate` is the rate at which the source multiplies a small u in
    the long run. `fractional_time` is the u that F = 1 builds up by the end: endᵅ/Γ(1 + α) for one order. It takes the
    place of the time in D·t and v·t.
    """

    def __init__(self, equation: Equation, end: float) -> None:
        domain, diffusivity, lines = equation.domain, equation.diffusivity, []
        for (low, high), ends in zip(domain.spans, domain.ends, strict=True):
            below, above = ((high - low) / 2 * (kind == OPEN) for kind in ends)
            lines.append(np.linspace(max(low - below, domain.least_coordinate), high + above, _SAMPLES[domain.dim]))
        points, states = open_mesh([*lines, end * _TIMES]), [diffusivity]
        self.end, self.fractional_time = end, float(built_up(equation.memory, np.array([end]))[0])
        if "u" in diffusivity.depends_on:
            low, high = equation.data_range
            states = [diffusivity.at_u(u) for u in np.linspace(low, high if high > low else low + 1, 3).tolist()]
        sizes = [_finite_sizes(state.unchecked(*points)) for state in states]
        self.largest_D, self.least_D = max(float(D.max()) for D in sizes), min(float(D.min()) for D in sizes)
        speeds = [float(_finite_sizes(field.unchecked(*points)).max()) for field in equation.velocity]
        self.speeds, self.growth_rate = speeds or [0.0] * domain.dim, 0.0
        if "u" in (source := equation.source).depends_on:
            small = 1e-6 * (max(map(abs, equation.data_range)) or 1.0)
            with np.errstate(all="ignore"):
                at_zero, at_small = (source.at_u(u).unchecked(*points) for u in (0.0, small))
                vanishes_with_u = np.abs(at_zero) < np.abs(at_small) / 2
                slopes = np.nan_to_num((at_small - at_zero) / small * vanishes_with_u, posinf=0)
                self.growth_rate = min(equation.memory.growth_rate(float(slopes.max())), MOST_GROWTH / end)


def built_up(memory: Memory, t: Floats) -> Floats:
    """Return the u that F = 1 builds up from 0 by these times. For a mixed memory it is good to a percent."""
    if memory.monomial:
        return np.asarray(memory.effective_time(t) / math.gamma(1 + memory.order))
    table = t.max() * _TABULATED
    logs = np.interp(np.log(np.maximum(t, table[0])), np.log(table), np.log(memory.response(0.0, table)))
    return np.asarray(np.exp(logs) * (t > 0))


def _finite_sizes(values: Floats) -> Floats:
    return np.where(np.isfinite(values), np.abs(values), 0.0)
