"""The derivative in time of a formula, under any memory, from its values at earlier times."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from fracheat.solver.fields.field import Field
from fracheat.solver.memory.memory import Memory
from fracheat.solver.memory.wave import Wave
from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import Floats

_STEPS, _GRADED_TO = 100, 14  # on the coarsest mesh in time, whose steps shrink to e⁻¹⁴ of t at a singular end
_OVERHANG = (
    4e-3  # of t: a wave's steps shrink towards a time so much later, or its second differences would be rounding
)
_VALUES_AT_ONCE = 2**21


def checked_time(equation: Equation, t: float) -> float:
    """Return t, or a time just before it if the derivative would read the formula after T."""
    return min(t, equation.T / (1 + _OVERHANG)) if equation.memory.is_wave else t


def time_derivative(
    equation: Equation, formula: Field, mesh: Sequence[Floats], t: float, fineness: int
) -> tuple[Floats, float]:
    """Return the derivative on the mesh at the time t, and the largest weight of a step, which magnifies rounding.

    The history starts from the equation's own initial data, and not from the formula's.
    """
    memory, before = equation.memory, equation.initial(*mesh, 0.0)
    derivative = np.zeros(before.shape)
    if isinstance(memory, Wave):
        times, weights, rate_weight = _wave_rule(memory, t, fineness)
        if equation.initial_rate is not None:
            derivative += rate_weight * equation.initial_rate(*mesh, 0.0)
    else:
        times, weights = _l1_rule(memory, t, fineness)
    for some in np.array_split(np.arange(len(times)), min(len(times), len(times) * before.size // _VALUES_AT_ONCE + 1)):
        history = formula(*mesh, times[some].reshape(-1, *[1] * len(mesh)))
        derivative += np.tensordot(weights[some], np.diff(history, axis=0, prepend=before[None]), 1)
        before = history[-1]
    return derivative, float(np.abs(weights).max())


def _l1_rule(memory: Memory, t: float, fineness: int) -> tuple[Floats, Floats]:
    """Return times up to t, and the weight of the change of u in the step to each.

    They are graded towards both ends, where u and the kernel are singular.
    """
    v = np.linspace(-_GRADED_TO, _GRADED_TO, _STEPS * fineness + 1)
    if memory.is_classical:
        v = np.array([8 + 2 * math.log(fineness)])
    return t * np.r_[expit(v), 1], _mean_kernel(memory, t * np.r_[1, expit(-v), 0])


def _wave_rule(wave: Wave, t: float, fineness: int) -> tuple[Floats, Floats, float]:
    """Return the same for a wave, with one more step after t; and the weight of the initial rate.

    It is the L1 rule for the difference quotients, which stand in the middle of their steps.
    """
    v = np.linspace(-_GRADED_TO, -math.log(_OVERHANG), _STEPS * fineness + 1)
    ago = np.r_[t, t * (1 + _OVERHANG) * (expit(-v) - expit(-v[-1]))]
    ago = np.r_[ago, -ago[-2]]
    kernel = _mean_kernel(wave.of_rate, np.r_[t, (ago[:-2] + ago[1:-1]) / 2, 0])
    kernel[-1] /= 2  # t lies half way between the last two quotients
    times = t - ago
    return times[1:], -np.diff(np.r_[kernel, 0]) / np.diff(times), -float(kernel[0])


def _mean_kernel(memory: Memory, ago: Floats) -> Floats:
    """Return the kernel's mean between these falling delays, which end at 0. The last has the part of ∂ₜ too."""
    return np.diff(np.r_[memory.integral(ago[:-1]), 0]) / np.diff(ago)
