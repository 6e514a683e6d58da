"""Time steps that are too long for a wave. The scheme is stable with any, but the wave then lags, or is damped away.

The wave is judged by the middle frequency of u₀ and its rate, for a typical constant D. A mode with the rate λ has the
frequency ω = λ^(1/α), decays like exp(ω·cos(π/α)·t), and lags by ω − (2/τ)·atan(ωτ/2) in each unit of time.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.fft import rfftn

from fracheat.solver.fields.field import Field
from fracheat.solver.memory.wave import Wave
from fracheat.solver.model.domain import Domain, Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import PERIODIC, VALUE, ZERO
from fracheat.solver.support.arrays import Floats, open_mesh, spread
from fracheat.solver.support.caution import Caution

_MOST_CELLS = {1: 1024, 2: 48, 3: 10}  # along each axis
_LARGE, _SMALL = 0.3, 0.03  # errors, as shares of the wave's height: one that is reported, and the remedy's
_UNSEEN = 4.0  # of ωτ. Beyond it, the shorter steps of an error estimate miss the wave too
_LIKELY_TIMES = (0.13, 0.41, 0.59, 0.87)  # as shares of T
_ROUNDING = 1e-10  # of u₀


def too_few_steps(equation: Equation) -> Caution | None:
    """Return a caution if the steps put the main wave out of phase while it lasts, with a step that would do."""
    if not isinstance(wave := equation.memory, Wave) or not (frequency := _middle_frequency(equation)) > 0:
        return None
    T, tau = equation.T, equation.T / equation.step_count
    decay = frequency * wave.damping

    def error(step: float) -> float:
        length, t = equation.grading * step, np.geomspace(step, T, 32)  # the last steps of a graded mesh are longer
        lag = frequency - 2 / length * math.atan(frequency * length / 2)
        return float(np.max(np.minimum(lag * t, 1) * np.exp(-decay * t)))

    if not error(tau) > _LARGE:
        return None
    shorter = min(tau, 1 / frequency)
    while error(shorter) > _SMALL:
        shorter *= 0.8
    shorter, period = T / math.ceil(T / float(f"{shorter:.1g}")), 2 * math.pi / frequency
    count = period / tau / equation.grading
    given = f"only {count:.2g} steps a period" if count >= 1 else "less than a step a period"
    cause = f"gives the wave, whose period is about {period:.2g}, {given}, so it falls out of phase or is damped"
    remedy = f"Lower tau to {shorter:.2g} or less"
    return Caution("tau", f"{cause}. {remedy}", frequency * tau > _UNSEEN, "Lower τ", {"tau": shorter})


def _middle_frequency(equation: Equation) -> float:
    """Return the ω above which half of the data's squared amplitudes lie, or 0 if the data start no wave."""
    cells = tuple(min(line.steps, _MOST_CELLS[equation.dim]) for line in equation.grid.lines)
    data = equation.initial.at_start(), equation.initial_rate, tuple(equation.walls.items()), equation.diffusivity
    steps, shape, (displaced, struck), D = _spectra(*data, equation.domain, equation.T, cells)
    rates = sum((term.weight * term.torus_symbol(steps, equation.dim, shape) for term in equation.terms), 0 * displaced)
    restoring = _restoring_rate(equation)
    frequencies = np.ravel(np.maximum(D * rates + restoring, 0) ** (1 / equation.memory.order))
    amplitudes = np.hypot(displaced.ravel(), struck.ravel() / np.maximum(frequencies, 1 / equation.T))
    amplitudes[0] *= restoring > 0  # or else the mean does not oscillate
    if not 0 < amplitudes.max() < np.inf:
        return 0.0
    order = frequencies.argsort()
    sums = np.cumsum((amplitudes[order] / amplitudes.max()) ** 2)
    return float(frequencies[order[sums.searchsorted(sums[-1] / 2)]])


def _restoring_rate(equation: Equation) -> float:
    """Return the mean k of a source that acts like −k·u over the data's range, or 0."""
    if "u" not in equation.source.depends_on:
        return 0.0
    (low, high), mesh = equation.data_range, open_mesh([x[spread(len(x), 17)] for x in equation.grid.axes])
    high = high if high > low else low + 1e-3 * (abs(low) or 1)
    first, last = (np.mean(equation.source.at_u(u).unchecked(*mesh, equation.T / 2)) for u in (low, high))
    return max(float(np.nan_to_num((first - last) / (high - low), posinf=0)), 0.0)


@lru_cache(maxsize=16)
def _spectra(
    initial: Field,
    rate: Field | None,
    walls: tuple[tuple[Side, Field], ...],
    diffusivity: Field,
    domain: Domain,
    T: float,
    cells: tuple[int, ...],
) -> tuple[tuple[float, ...], tuple[int, ...], Floats, float]:
    """Return a torus's steps and shape, the amplitudes on it of u₀ and of its rate, and the D where those are large.

    The torus holds the box and its mirror images. u₀ is measured from the line between the walls' values.
    """
    shares = open_mesh([(np.arange(count) + 0.5) / count for count in cells])
    mesh = [low + (high - low) * share for (low, high), share in zip(domain.spans, shares, strict=True)]

    def values(field: Field | None, t: float, places: list[Floats] = mesh) -> Floats:
        found = field.unchecked(*places, t) if field else np.zeros(())
        return np.nan_to_num(np.broadcast_to(found, cells), posinf=0, neginf=0)

    data = np.array([values(initial, 0.0), values(rate, 0.0)])
    noise, held = _ROUNDING * np.abs(data[0]).max(), [pair for pair in walls if pair[0].kind == VALUE]
    held = [(side, wall) for side, wall in held if side.axis == held[0][0].axis]
    for side, wall in held:
        places = [np.array(domain.spans[n][side.end]) if n == side.axis else x for n, x in enumerate(mesh)]
        nearness = np.abs(1 - side.end - shares[side.axis]) if len(held) == 2 else 1
        data[0] -= nearness * values(wall, 1e-9 * T, places)
    data[0] *= np.abs(data[0]).max() > noise
    weights = sum(np.abs(own - np.median(own)) / (np.ptp(own) or 1) for own in data) + 1e-9
    speed = np.average(np.mean([values(diffusivity, share * T) for share in _LIKELY_TIMES], 0) ** 0.5, None, weights)
    for axis, ends in enumerate(domain.ends, 1):
        if ends[0] != PERIODIC:
            low, high = (-1 if end in (VALUE, ZERO) else 1 for end in ends)
            data = np.concatenate([data, high * np.flip(data, axis)], axis)
            data = data if low == high else np.concatenate([data, -data], axis)
    steps = tuple((high - low) / count for (low, high), count in zip(domain.spans, cells, strict=True))
    return steps, data.shape[1:], np.abs(rfftn(data, axes=range(1, data.ndim))), float(speed**2)
