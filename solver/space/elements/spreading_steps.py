"""The steps in the data of a uniform medium with D(u), each of which spreads by itself at first."""

import math
from itertools import pairwise

import numpy as np
from scipy.special import erfc

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, SEALED, VALUE
from fracheat.solver.model.observable import Cumulative, Flow, PointFlux
from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.space.elements.boltzmann import step_profile
from fracheat.solver.space.elements.transport import local_tensor
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.step_profile import SpreadingStep

_MOST_STEPS = 8
_STEEP = 10  # a ratio of the largest D to the least
_SHARES = np.linspace(0, 1, 17)  # of the data's range, at which D is sampled


def may_be_self_similar(equation: Equation) -> bool:
    """Return whether it is nothing but diffusion along a line, with a D that depends on u alone."""
    domain = equation.domain
    if equation.diffusivity.depends_on != {"u"} or domain.dim > 1 or domain.radial_power or not equation.is_local:
        return False
    is_plain = equation.is_steady and equation.source.is_zero and not (equation.velocity or equation.doses)
    # A flow is read from the nodes' balance at all times, and early on no mesh follows the profile.
    readings = (reading for own in equation.observables for reading in own.expression.all_readings)
    has_flow = any(isinstance(reading, Flow | PointFlux) for reading in readings)
    return is_plain and not has_flow and {*domain.ends[0]} <= {VALUE, SEALED, OPEN}


def may_go_on(equation: Equation) -> bool:
    """Return whether steps in time may take over. F must conserve U, and no observable read the times before."""
    readings = (reading for own in equation.observables for reading in own.expression.all_readings)
    return equation.conservative and not any(isinstance(reading, Cumulative) for reading in readings)


def is_steep(equation: Equation) -> bool:
    """Return whether a D of u alone makes fronts, which take so many steps in time that any saving pays."""
    D = _diffusivities(equation)
    return not D.max() < _STEEP * D.min()


def _diffusivities(equation: Equation) -> Floats:
    low, high = equation.data_range
    return equation.diffusivity.with_u_last().unchecked(0.0, 0.0, low + (high - low) * _SHARES)


@np.errstate(all="ignore")
def may_last(equation: Equation, t: float, tolerance: float) -> bool:
    """Return False if even the least D carries more than the tolerance from a step to a wall or another step by then.

    It reads a few samples, and so saves the search for a profile that would not serve.
    """
    (x,), domain = equation.grid.axes, equation.domain
    u = np.array(equation.initial(x, 0.0))
    for side in domain.sides(VALUE):
        u[-side.end] = equation.walls[side](domain.spans[0][side.end], 0.0)
    if not len(cells := np.flatnonzero(heights := np.abs(np.diff(u)))):
        return True
    # Two steps meet half-way, and so does a step with its image in a wall. A step at a wall has none.
    below = -1 - cells[0] if cells[0] and domain.ends[0][0] != OPEN else -np.inf
    above = 2 * len(heights) - cells[-1] if cells[-1] < len(heights) - 1 and domain.ends[0][1] != OPEN else np.inf
    gaps = np.diff(np.concatenate([[below], cells, [above]]))
    distances = (np.minimum(gaps[:-1], gaps[1:]) / 2 + 1) * (x[1] - x[0])
    width = 2 * np.sqrt(local_tensor(equation.terms, 1)[0, 0] * _diffusivities(equation).min() * t)
    return not (heights[cells] * erfc(distances / width)).max() / 2 > tolerance * np.abs(u).max()


def spreading_steps(
    equation: Equation, axis: Axis, initial: Floats, weight: float, accuracy: float
) -> list[SpreadingStep]:
    """Return the steps, or none unless the data are constant between them. The operator is weight·∂ₓₓ."""
    ends, (low, high), levels = equation.domain.ends[0], (axis.edges[0], axis.edges[-1]), []
    walls = {side.end: float(equation.walls[side]((low, high)[side.end], 0.0)) for side in equation.domain.sides(VALUE)}
    inner = np.r_[initial[1] if 0 in walls else initial[0], initial[1:-1], initial[-2] if 1 in walls else initial[-1]]
    for n, first in enumerate(np.cumsum((0, *axis.degrees[:-1])).tolist()):
        if axis.degrees[n] != GAP:
            if np.ptp(inner[first : first + axis.degrees[n] + 1]):
                return []
            levels.append((axis.edges[n], axis.edges[n + 1], float(inner[first])))
    # Each is a place, the direction in which the distance rises, the values ahead and behind, and whether at a wall.
    found = [((a[1] + b[0]) / 2, 1, b[2], a[2], False) for a, b in pairwise(levels) if a[2] != b[2]]
    for end, value in walls.items():
        found += [((low, high)[end], 1 - 2 * end, levels[-end][2], value, True)] * (value != levels[-end][2])
    if not 0 < len(found) <= _MOST_STEPS or weight <= 0:
        return []
    found.sort()
    middles = [(one[0] + other[0]) / 2 for one, other in pairwise(found)]
    limits = [-math.inf if ends[0] == OPEN else low, *middles, math.inf if ends[1] == OPEN else high]
    steps = []
    for n, (place, direction, far, near, is_wall) in enumerate(found):
        if (profile := step_profile(equation.diffusivity, equation.conservative, far, near, is_wall, accuracy)) is None:
            return []
        steps.append(
            SpreadingStep(place, direction / math.sqrt(weight), (limits[n], limits[n + 1]), far, near - far, profile)
        )
    return steps
