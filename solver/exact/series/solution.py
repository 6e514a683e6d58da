"""The series in a box's own sines and cosines, around the steady state that its walls hold.

It is summed with more and more modes, each time from a new lattice of samples, and offered only if two sums agree.
"""

import math
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from fracheat.solver.exact.constant_coefficients import ConstantCoefficients
from fracheat.solver.exact.evolution import Evolution, interpolated_in_time, times_to_compare
from fracheat.solver.exact.series.coefficients import ROUGH, Eigenfunctions, Expansion, eigenfunctions, expansion
from fracheat.solver.exact.travel import share_under_way
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.support.arrays import EPS, Floats, on_axis
from fracheat.solver.support.tensor_product import along

# By the number of axes with modes: how many each has at first, and by what that is multiplied from sum to sum.
_FIRST = {0: 1, 1: 128, 2: 64, 3: 25}
_GROWTH = {0: (1, 1), 1: (1, 1.7, 2.9, 4.9, 8.3, 14.1), 2: (1, 1.7, 2.9, 4.9, 8.3, 14.1), 3: (1, 1.7, 2.9, 4.9)}
# By how much two sums may differ as a share of the variation of u; if rough, before T and at T.
_USABLE_ON_A_LINE, _USABLE_IF_SMOOTH, _USABLE_IF_ROUGH = 5e-7, 5e-5, (1e-2, 1e-3)
_AGREED = (2e-7, 2e-6)  # on a line, and otherwise: no more modes are tried
_MOST_VALUES = 2**24
_LAST_MODES = 0.4  # of the cutoff. The modes from here on add up to at least half of those that the sum lacks

Bases = dict[int, Eigenfunctions]  # by their axis


class _Sum(NamedTuple):
    at: Evolution  # u less its level
    fastest: float  # the largest rate in it
    under_way: Floats  # at the compared times and later: about the most that travelling waves beyond its last mode add


def series_solution(linear: ConstantCoefficients) -> Evolution | None:
    """Return u on the grid, or None if a side is open or no two sums agree."""
    equation, grid, axes, values = linear.equation, linear.equation.grid, linear.diffusing_axes, linear.wall_values
    if any(OPEN in grid.lines[axis].ends for axis in axes):
        return None
    start, times = linear.initial(*grid.coordinates, 0.0), _times_to_compare(equation)
    level = 0.0 if linear.decay and values else next(iter(values.values()), float(np.median(start)))
    steps = np.array([grid.lines[axis].steps for axis in axes])
    first = np.clip(_FIRST[len(axes)] * steps / steps.prod() ** (1 / max(len(axes), 1)), 12, 128)
    noise = 64 * EPS * np.abs(np.r_[start.ravel(), level]).max() + 1e-300
    is_free = np.ones(grid.shape, dtype=bool)
    for side in values:
        is_free.flat[side.indices(grid)] = False

    best, before = None, None
    for growth in _GROWTH[len(axes)]:
        linear.checkpoint()
        bases = {axis: eigenfunctions(grid.lines[axis], round(n * growth)) for axis, n in zip(axes, first, strict=True)}
        sizes = [bases[axis].count if axis in bases else grid.shape[axis] for axis in linear.varying_axes]
        if max(math.prod(sizes), max(sizes, default=1) * max(grid.shape) * bool(bases)) > _MOST_VALUES:
            break
        fields = [(linear.initial, level), (linear.source, 0.0)]
        parts = [expansion(field, less, grid, tuple(bases.items())) for field, less in fields if field]
        new = _partial_sum(linear, bases, level, parts, times)
        u, misfit = new.at(times)[:, is_free], max(part.misfit for part in parts)
        best = None
        if before is not None and not any(part.misses_features for part in parts):
            variation = np.ptp(np.r_[u.ravel(), np.r_[start.ravel(), list(values.values())] - level])
            # Two sums differ at a moving front only while it is on a grid point, which these times may miss.
            errors = np.maximum(np.abs(u - before).max(axis=1), new.under_way)
            errors = np.maximum(errors - noise, 0) / (variation + noise)
            best = new if np.all(errors <= _usable_errors(linear, misfit > ROUGH, times)) else None
            if best and max(errors.max(), misfit / 10) <= _AGREED[len(axes) > 1]:
                break
        before = u
    return None if best is None else lambda t: level + interpolated_in_time(equation, best.at, t, best.fastest)


def _usable_errors(linear: ConstantCoefficients, is_rough: bool, times: Floats) -> float | Floats:
    """Return by how much two sums may differ at these times. It is negative where no sum will do."""
    terms = [term for axis in linear.diffusing_axes for term in linear.terms_along[axis]]
    if is_rough and any(isinstance(term, Jump) or not term.order(linear.equation.dim) for term in terms):
        return -1.0  # u keeps the data's jumps
    if len(linear.diffusing_axes) < 2:
        return _USABLE_ON_A_LINE
    if is_rough or not all(term.is_local for term in terms):  # to long jumps, a slope at a sealed wall is a kink
        return np.where(times < times[-1], *_USABLE_IF_ROUGH)
    return _USABLE_IF_SMOOTH


def _times_to_compare(equation: Equation) -> Floats:
    """Return T and many early times. A sum is worst while its shortest modes relax, which may be after the first."""
    first, early, *later = times_to_compare(equation)
    growth = equation.memory.effective_time(early) / equation.memory.effective_time(first)
    return np.r_[np.geomspace(first, early, min(math.ceil(math.log(growth, 4)), 40) + 1), later]


def _partial_sum(
    linear: ConstantCoefficients, bases: Bases, level: float, parts: list[Expansion], times: Floats
) -> _Sum:
    """Return u − level, from the expansions of u₀ and f. What the modes leave of those relaxes like the shortest."""
    equation, dim = linear.equation, linear.equation.dim
    rates = linear.rate({axis: on_axis(basis.wavenumbers, axis, dim) for axis, basis in bases.items()})
    tops = [linear.rate({axis: np.array([0.7 * basis.cutoff])}) for axis, basis in bases.items()]
    top_rates = np.concatenate(tops or [np.array([linear.decay])])
    steady, of_steady, forcing = _lift(linear, bases, level)
    # Each piece is a function of the rate and the time, the coefficients that it multiplies, and their remainder.
    response, data = equation.memory.response, parts[0].coefficients - of_steady
    pieces = [(equation.memory.relaxation, data, parts[0].on_grid - steady - _on_grid(bases, data))]
    pieces += [(response, part.coefficients, part.on_grid - _on_grid(bases, part.coefficients)) for part in parts[1:]]
    if forcing.any():
        pieces.append((response, forcing, linear.decay * (_on_grid(bases, of_steady) - steady)))

    def frame(t: float) -> Floats:
        linear.checkpoint()
        u = steady + _on_grid(bases, reduce(np.add, (factor(rates, t) * modes for factor, modes, _ in pieces)))
        u = u + sum(factor(top_rates, t).mean() * rest for factor, _, rest in pieces)
        return np.asarray(u - level * linear.decay * response(np.array([linear.decay]), t))

    under_way = _under_way(equation, bases, rates, [modes for _, modes, _ in pieces], times)
    return _Sum(lambda t: np.array([frame(time) for time in t]), float(max(rates.max(), top_rates.max())), under_way)


def _lift(linear: ConstantCoefficients, bases: Bases, level: float) -> tuple[Floats, Floats, Floats]:
    """Return a function that takes the walls' values less `level`, on the grid and as modes; and F of it, as modes.

    Under a local operator it is the steady state, so F is 0. At spectral walls it is the harmonic extension.
    """
    equation, dim = linear.equation, linear.equation.dim
    is_spectral, xi = bool(equation.domain.spectral), {n: on_axis(own.wavenumbers, n, dim) for n, own in bases.items()}
    local = replace(linear, equation=replace(equation, terms=(Laplacian(),)), D=1, decay=0) if is_spectral else linear
    on_grid, modes, forcing = np.zeros(equation.grid.shape), np.zeros([1] * dim), np.zeros([1] * dim)
    for side, value in linear.wall_values.items():
        if side.axis in bases and value != level:
            factors = [
                on_axis(basis.filter * (basis.of_wall(side.end) if axis == side.axis else basis.of_one), axis, dim)
                for axis, basis in bases.items()
            ]
            of_wall = (value - level) * reduce(np.multiply, factors)
            modes = modes + _diffusivity(local, side.axis) * of_wall / local.rate(xi)
            on_grid = on_grid + (value - level) * _steady_state(local, bases, side.axis, side.end)
            if is_spectral:
                forcing = forcing + of_wall * (_quotient(linear, xi, side.axis) - linear.rate(xi) / local.rate(xi))
    return on_grid, modes, forcing


def _quotient(linear: ConstantCoefficients, xi: dict[int, Floats], axis: int) -> Floats:
    """Return the sum of D·ψ(ξ)/|ξ|² over the terms that cross this axis, each with the ξ of its own axes."""
    dim, total = linear.equation.dim, np.zeros(())
    full = np.broadcast_arrays(*(xi.get(n, np.zeros(1)) for n in range(dim)))
    for term in linear.terms_along[axis]:
        total = total + linear.D * term.weight * term.symbol(*full) / sum(full[n] ** 2 for n in term.axes(dim))
    return total


def _under_way(equation: Equation, bases: Bases, rates: Floats, modes: list[np.ndarray], times: Floats) -> Floats:
    """Return `_Sum.under_way`, from the last coefficients of u₀ and of any sources."""
    if not (equation.memory.is_wave and bases):
        return np.zeros(len(times))
    shares = (on_axis(np.abs(basis.wavenumbers) / basis.cutoff, axis, equation.dim) for axis, basis in bases.items())
    is_last = (reduce(np.maximum, shares) > _LAST_MODES) & (rates > 0)
    sizes = np.abs(modes[0]) + sum(np.abs(source) for source in modes[1:]) / np.where(is_last, rates, 1)
    sizes = sizes.max(axis=tuple(set(range(equation.dim)) - set(bases)), keepdims=True)[is_last]
    return np.array([2 * sizes @ share_under_way(equation, rates[is_last], t) for t in times])


def _steady_state(linear: ConstantCoefficients, bases: Bases, axis: int, end: int) -> Floats:
    """Return the steady state if this wall is at 1 and the other value walls are at 0.

    It is a series along the wall, whose terms are hyperbolic functions of the depth.
    """
    dim, line, length = linear.equation.dim, bases[axis].line, bases[axis].length
    others = {n: Eigenfunctions(b.line, 3 * b.count) for n, b in bases.items() if n != axis and VALUE in b.line.ends}
    rates = linear.rate({n: on_axis(basis.wavenumbers, n, dim) for n, basis in others.items()})
    steepness = np.maximum(np.sqrt(rates / _diffusivity(linear, axis)), 1e-12 / length)
    depth = on_axis(np.arange(line.points)[:: 1 - 2 * end] * line.h, axis, dim)
    reflected, whole = (
        np.expm1(-2 * steepness * way) + 2 * (line.ends[1 - end] != VALUE) for way in (length - depth, length)
    )
    factors = [on_axis(basis.of_one, n, dim) for n, basis in others.items()]
    return _on_grid(others, reduce(np.multiply, factors, np.exp(-steepness * depth) * reflected / whole))


def _diffusivity(linear: ConstantCoefficients, axis: int) -> float:
    """Return the coefficient of ∂²u along an axis on which the operator is local."""
    unit = np.eye(linear.equation.dim)[axis][:, None]
    return linear.D * sum(term.weight * float(term.symbol(*unit)[0]) for term in linear.terms_along[axis])


def _on_grid(bases: Bases, coefficients: np.ndarray) -> Floats:
    for axis, basis in bases.items():
        coefficients = along(axis, basis.on_grid, coefficients)
    return np.asarray(coefficients.real)
