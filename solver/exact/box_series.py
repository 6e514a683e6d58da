"""The series in a box's own sines and cosines, around the steady state that its walls hold.

It is summed with more and more waves, each time from a new lattice of samples, and offered only if two sums agree.
"""

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from fracheat.solver.exact.box_transform import Transform, transform
from fracheat.solver.exact.flow import Evolution, telling_times
from fracheat.solver.exact.green import interpolated_in_time
from fracheat.solver.exact.linear_sample import LinearSample
from fracheat.solver.exact.waves import Waves, waves_of
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.operators.jump import Jump
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.interpolation import along
from fracheat.solver.support.special import relaxation

# By the number of axes with waves: how many each has at first, and by what that is multiplied.
_FIRST = {0: 1, 1: 128, 2: 64, 3: 25}
_GROWTH = {0: (1, 1), 1: (1, 1.7, 2.9, 4.9, 8.3, 14.1), 2: (1, 1.7, 2.9, 4.9, 8.3, 14.1), 3: (1, 1.7, 2.9, 4.9)}
# By how much two sums may differ as a share of the solution's variation; if rough, before T and at T.
_USABLE_ON_A_LINE, _USABLE_IF_SMOOTH, _USABLE_IF_ROUGH = 5e-7, 5e-5, (1e-2, 1e-3)
_AGREED = (2e-7, 2e-6)  # on a line, and otherwise: no more waves are tried
_MOST_VALUES = 2**24
_EPS = np.finfo(float).eps


def box_series(sample: LinearSample, checkpoint: Callable[[], object]) -> Evolution | None:
    grid, moving, alpha = sample.grid, sample.moving, sample.equation.alpha
    if any(OPEN in grid.lines[axis].ends for axis in moving):
        return None
    start, times = sample.initial(*grid.coordinates, 0.0), _checked_times(sample.equation)
    level = 0.0 if sample.decay and sample.values else next(iter(sample.values.values()), float(np.median(start)))
    steps = np.array([grid.lines[axis].steps for axis in moving])
    first = np.clip(_FIRST[len(moving)] * steps / steps.prod() ** (1 / max(len(moving), 1)), 12, 128)
    terms = [term for axis in moving for term in sample.acting[axis]]
    noise = 64 * _EPS * np.abs(np.r_[start.ravel(), level]).max() + 1e-300

    is_free = np.ones(grid.shape, dtype=bool)
    for side in sample.values:
        is_free.flat[side.indices(grid)] = False

    best, before = None, None
    for growth in _GROWTH[len(moving)]:
        checkpoint()
        waves = {axis: waves_of(grid.lines[axis], round(n * growth)) for axis, n in zip(moving, first, strict=True)}
        sizes = [waves[axis].count if axis in waves else grid.shape[axis] for axis in sample.varying]
        if max(math.prod(sizes), max(sizes, default=1) * max(grid.shape) * bool(waves)) > _MOST_VALUES:
            break
        all_waves = tuple(waves.get(axis) for axis in range(grid.dim))
        parts = [transform(sample.initial, level, grid, all_waves)]
        parts += [transform(sample.source, 0.0, grid, all_waves)] if sample.source else []
        evolution = _summed(sample, waves, level, parts, checkpoint)
        values, misfit = evolution(times)[:, is_free], max(part.misfit for part in parts)
        best = None
        if before is not None and not any(part.hides_features for part in parts):
            variation = np.ptp(np.r_[values.ravel(), np.r_[start.ravel(), list(sample.values.values())] - level])
            doubt = np.maximum(np.abs(values - before).max(axis=1) - noise, 0) / (variation + noise)
            usable: float | Floats = _USABLE_ON_A_LINE if len(moving) < 2 else _USABLE_IF_SMOOTH
            if misfit > 1e-4 and any(isinstance(term, Jump) or not term.order(grid.dim) for term in terms):
                usable = -1.0  # u keeps the data's jumps
            elif len(moving) > 1 and (misfit > 1e-4 or not all(term.is_local for term in terms)):
                # To long jumps, a slope at a sealed wall is a kink.
                usable = np.where(times < times[-1], *_USABLE_IF_ROUGH)
            best = evolution if np.all(doubt <= usable) else None
            if best and max(doubt.max(), misfit / 10) <= _AGREED[len(moving) > 1]:
                break
        before = values
    return None if best is None else partial(_from_level, best, alpha, level, grid.shape)


def _checked_times(equation: Equation) -> Floats:
    """A sum is at its worst while its shortest waves relax, which may be well after the first level."""
    first, early, last = telling_times(equation)
    count = min(math.ceil(equation.alpha * math.log(early / first, 4)), 40)
    return np.r_[np.geomspace(first, early, count + 1), last]


def _from_level(evolution: Evolution, alpha: float, level: float, shape: tuple[int, ...], t: Floats) -> Floats:
    u = np.zeros((len(t), *shape))
    if np.any(t > 0):
        u[t > 0] = level + interpolated_in_time(evolution, alpha, t[t > 0])
    return u


def _summed(
    sample: LinearSample,
    waves: dict[int, Waves],
    level: float,
    parts: list[Transform],
    checkpoint: Callable[[], object],
) -> Evolution:
    """u − level. What the waves leave of the data is taken to relax like the shortest of them."""
    alpha, dim = sample.equation.alpha, sample.grid.dim
    rates = sample.rate({axis: _along(axis, own.wavenumbers, dim) for axis, own in waves.items()})
    tops = [sample.rate({axis: np.array([0.7 * own.top])}) for axis, own in waves.items()]
    top_rates = np.concatenate(tops or [np.array([sample.decay])])
    steady, data = np.zeros(sample.grid.shape), parts[0].coefficients
    for side, value in sample.values.items():
        if side.axis in waves and value != level:
            factors = [
                _along(axis, own.fade * (own.of_wall(side.end) if axis == side.axis else own.of_one), dim)
                for axis, own in waves.items()
            ]
            data = data - (value - level) * _diffusivity(sample, side.axis) * reduce(np.multiply, factors) / rates
            steady = steady + (value - level) * _held_by_wall(sample, waves, side.axis, side.end)
    pieces = [(_left, data, parts[0].on_grid - steady - _on_grid(waves, data))]
    pieces += [(_gained, part.coefficients, part.on_grid - _on_grid(waves, part.coefficients)) for part in parts[1:]]

    def frame(age: float) -> Floats:
        checkpoint()
        u = steady + _on_grid(waves, reduce(np.add, (share(alpha, rates, age) * modes for share, modes, _ in pieces)))
        u = u + sum(share(alpha, top_rates, age).mean() * rest for share, _, rest in pieces)
        return np.asarray(u - level * sample.decay * _gained(alpha, np.array([sample.decay]), age))

    return lambda t: np.array([frame(age) for age in t**alpha])


def _left(alpha: float, rates: Floats, age: float) -> Floats:
    """Of a wave, after the time t with tᵅ = age."""
    return relaxation(alpha, rates * age)


def _gained(alpha: float, rates: Floats, age: float) -> Floats:
    """By a wave, from a steady source of 1."""
    x = rates * age
    early = 1 / math.gamma(1 + alpha) - x / math.gamma(1 + 2 * alpha)
    return np.asarray(age * np.where(x < 1e-4, early, (1 - relaxation(alpha, x)) / np.maximum(x, 1e-4)))


def _held_by_wall(sample: LinearSample, waves: dict[int, Waves], axis: int, end: int) -> Floats:
    """The steady state if this wall is at 1 and the other value walls are at 0. Its waves die away from the wall."""
    dim, line, length = sample.grid.dim, waves[axis].line, waves[axis].length
    others = {n: Waves(own.line, 3 * own.count) for n, own in waves.items() if n != axis and VALUE in own.line.ends}
    rates = sample.rate({n: _along(n, own.wavenumbers, dim) for n, own in others.items()})
    steepness = np.maximum(np.sqrt(rates / _diffusivity(sample, axis)), 1e-12 / length)
    depth = _along(axis, np.arange(line.points)[:: 1 - 2 * end] * line.h, dim)
    echo, whole = (
        np.expm1(-2 * steepness * way) + 2 * (line.ends[1 - end] != VALUE) for way in (length - depth, length)
    )
    factors = [_along(n, own.of_one, dim) for n, own in others.items()]
    return _on_grid(others, reduce(np.multiply, factors, np.exp(-steepness * depth) * echo / whole))


def _diffusivity(sample: LinearSample, axis: int) -> float:
    """Along an axis on which the operator is local."""
    unit = np.eye(sample.grid.dim)[axis][:, None]
    return sample.D * sum(term.weight * float(term.symbol(*unit)[0]) for term in sample.acting[axis])


def _on_grid(waves: dict[int, Waves], coefficients: np.ndarray) -> Floats:
    for axis, own in waves.items():
        coefficients = along(axis, own.on_grid, coefficients)
    return np.asarray(coefficients.real)


def _along(axis: int, values: Floats, dim: int) -> Floats:
    return values.reshape([-1 if other == axis else 1 for other in range(dim)])
