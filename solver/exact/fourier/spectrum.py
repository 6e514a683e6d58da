"""The initial data as a few Fourier sums: one on a torus, and one for each frequency band on the whole space."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from fracheat.solver.exact.fourier.bands import BAND_END, RATIO, SHORTEST_KEPT, Lattices, data_by_level, low_pass
from fracheat.solver.exact.fourier.cauchy_problem import CauchyProblem
from fracheat.solver.exact.fourier.fourier_sum import FourierSum, half_spectrum, onto_lattice, through_nodes
from fracheat.solver.exact.fourier.initial_data import InitialData
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import Axes, Floats, Integers, chebyshev, on_axis
from fracheat.solver.support.errors import ProblemError

_NODES = (48, 24, 14, 10)  # Chebyshev points across the box, for level 1, 2, and so on
_LEVELS = {1: 28, 2: 16}  # the most, by the number of transformed axes
_NEGLIGIBLE = 2e-8  # of the variation of u: what the waves below the last level may add, well within the usual error
_FLAT, _WAVY = 1e-8, 1e-2  # of the same: a remainder that falls from _WAVY to _FLAT in two levels shows pure waves
_DECAYED = 1e-3  # of the data's peak: if they vary by more far away, their long waves do not thin out with the area
_LONGEST_HELD = 0.05  # over a level's cutoff: the greatest length that the bands down to that level hold in full
_LARGEST_KEPT = 2**18  # points of a lattice whose sums are kept for the next problem
_PEAK = 8**4 * np.exp(-4)  # of a wavelet's transform
_CELLS = np.linspace(-9, 9, 25)  # of a wavelet's quadrature, in widths


@dataclass(frozen=True)
class Spectrum:
    data: InitialData
    sums: list[FourierSum]
    spacing: float  # of the finest lattice
    period: float  # of the same
    longest: float  # of the wavelets that the sums hold in full
    smoothed: Floats  # the data on the grid, as that lattice holds them

    @cached_property
    def errors(self) -> tuple[Floats, Floats]:
        """Wavenumbers, and the error of the sums near each. On a line only."""
        return _wavelet_errors(self.data, self.sums, self.spacing, self.longest)


def on_torus(data: InitialData, factor: int) -> Spectrum:
    """Return the spectrum from a lattice `factor` times as fine as the grid. That of a small ring is cached."""
    is_small = data.grid.dim == 1 and data.grid.points <= _LARGEST_KEPT
    return (_on_torus if is_small else _on_torus.__wrapped__)(data, factor)


@lru_cache(maxsize=16)
def _on_torus(data: InitialData, factor: int) -> Spectrum:
    grid, values = data.grid, data.sample(*data.on_torus(factor))
    coefficients, modes = half_spectrum(values, data.axes)
    synthesis, period = onto_lattice(grid.points, np.arange(grid.points)), grid.points * grid.h
    if data.is_rough and grid.dim == 1:
        coefficients = coefficients * _top_filter(modes[0], len(values))
        smoothed = synthesis(0, modes[0], coefficients).real
    else:
        smoothed = values[tuple(slice(None, None, side // grid.points) for side in values.shape)]
    spacings, syntheses = [2 * np.pi / period] * grid.dim, dict.fromkeys(data.axes, synthesis)
    negligible = 1e-14 * np.abs(values).max() + data.noise / values.size**0.5
    series = FourierSum(coefficients, modes, spacings, syntheses, negligible)
    return Spectrum(data, [] if series.is_empty else [series], grid.h / factor, period, period / 10, smoothed)


def on_whole_space(problem: CauchyProblem, data: InitialData, lattices: Lattices, scale: float) -> Spectrum:
    """Return the spectrum in bands. They hardly depend on α and L, so those of a line are cached as sliders move."""
    decays = _decays(data, lattices)
    power = len(problem.axes) if decays and not problem.has_kinks_on_axes else 1  # of the cutoff, in what lies below it
    depth, settled = _depth(problem, data, lattices, scale, power)
    is_kept = problem.grid.dim == 1 and lattices.points <= _LARGEST_KEPT
    kept = _kept(data, lattices, depth, settled, scale) if is_kept else []
    if not kept:
        kept.append(_in_bands(problem, data, lattices, scale, decays, depth, settled))
    return kept[0]


@lru_cache(maxsize=16)
def _kept(*key: object) -> list[Spectrum]:
    """Return a list that is the same for equal keys, for the caller to store a spectrum in."""
    return []


def _top_filter(modes: Integers, points: int) -> Floats:
    """Return the filter for rough data, which keeps waves of several lattice points. `short_waves` has the rest."""
    return low_pass(modes * (SHORTEST_KEPT / points))


def _in_bands(
    problem: CauchyProblem, data: InitialData, lattices: Lattices, scale: float, decays: bool, depth: int, settled: int
) -> Spectrum:
    """Return the sums of all levels down to `depth`, or of fewer if the data turn out to be pure waves."""
    grid = problem.grid
    rules, factor = _interpolation_rules(grid), round(grid.h / lattices.spacing)
    on_grid = np.arange(grid.points) - grid.points // 2
    fine = onto_lattice(lattices.points // factor, on_grid)
    is_filtered = data.is_rough and grid.dim == 1

    def band(values: Floats, levels: dict[Axes, int], rest_of: tuple[Axes, ...]) -> FourierSum:
        """Return the band of these levels. For a group in `rest_of`, take all below its band, as if at ξ = 0."""
        problem.checkpoint()
        coefficients, modes = half_spectrum(values, problem.axes)
        spacings, syntheses = [0.0] * grid.dim, {}
        for group, level in levels.items():
            spacing = 2 * np.pi / lattices.period(level)
            nodes, interpolate = rules[min(level, len(rules)) - 1]
            for axis in group if level or group in rest_of else ():
                kept = np.abs(modes[axis]) < BAND_END
                coefficients, modes[axis] = coefficients.compress(kept, axis), modes[axis][kept]
            below, above = (
                reduce(np.multiply, [on_axis(low_pass(modes[axis] / stretch), axis, grid.dim) for axis in group])
                for stretch in (1, RATIO)
            )
            if not level:
                above = _top_filter(modes[0], lattices.points) if is_filtered else np.ones(1)
            coefficients = coefficients * (below if group in rest_of else above - below)
            for axis in group:
                spacings[axis] = 0.0 if group in rest_of else spacing
                syntheses[axis] = through_nodes(nodes * grid.x[-1] * spacing, interpolate) if level else fine
        negligible = 1e-13 * scale + data.noise / values.size**0.5 / 8
        return FourierSum(coefficients, modes, spacings, syntheses, negligible)

    sums, ripples = [], [data.variation] * 2
    for (level,), values in data_by_level(lattices, depth, [problem.axes], data.sample, data.lines):
        if is_filtered and not level:
            coefficients, (modes,) = half_spectrum(values, problem.axes)
            smoothed = fine(0, modes, coefficients * _top_filter(modes, lattices.points)).real
        elif not level:
            indices = [on_grid * factor if axis in problem.axes else np.arange(grid.points) for axis in range(grid.dim)]
            smoothed = values[np.ix_(*indices)]
        sums.append(band(values, {problem.axes: level}, ()))
        if not decays:
            rest = band(values, {problem.axes: level}, (problem.axes,))
            ripples.append(0.0 if rest.is_empty else float(np.ptp(rest.total(), axis=problem.axes).max()))
            # Pure waves: nothing lies below them, if the shells farther out agree.
            if ripples[-1] < _FLAT * scale + data.noise and max(ripples[-3:]) > _WAVY * scale and level >= settled:
                depth, decays = level, True
                break
    if len(problem.axes) > 1 and (problem.has_kinks_on_axes or not decays):
        # Cutting all axes together was not enough: start again, with levels of its own for each axis.
        groups: list[Axes] = [(axis,) for axis in problem.axes]
        sums = []
        for levels, values in data_by_level(lattices, depth, groups, data.sample, data.lines):
            last = [group for group, level in zip(groups, levels, strict=True) if level == depth]
            for rest_of in [(), *((group,) for group in last)]:
                sums.append(band(values, dict(zip(groups, levels, strict=True)), rest_of))
    sums = [part for part in sums if not part.is_empty]
    return Spectrum(data, sums, lattices.spacing, lattices.period(0), _LONGEST_HELD / lattices.cutoff(depth), smoothed)


@lru_cache(maxsize=1)
def _interpolation_rules(grid: Grid) -> list[tuple[Floats, Floats]]:
    return [chebyshev(order, grid.x / grid.x[-1]) for order in _NODES]


def _decays(data: InitialData, lattices: Lattices) -> bool:
    """Return whether the data are near one constant far away, along the axes and between them."""
    grid, axes = data.grid, data.axes
    far = lattices.period(2) * np.array([-1.37, -1, -0.61, 0, 0.53, 1, 1.29])
    mesh = np.meshgrid(*(far if axis in axes else grid.x for axis in range(grid.dim)), indexing="ij")
    away = np.any([mesh[axis] != 0 for axis in axes], axis=0)
    return bool(np.ptp(data.at(*(axis[away] for axis in mesh))) <= _DECAYED * data.peak)


def _depth(problem: CauchyProblem, data: InitialData, lattices: Lattices, scale: float, power: int) -> tuple[int, int]:
    """Return the level below which waves hardly relax, and that from which the far data bring nothing new."""
    (radii, weights), box = data.far, problem.grid.x[-1]
    negligible = _NEGLIGIBLE * scale * 30 ** (problem.grid.dim - 1) + data.noise
    cutoffs = np.array([lattices.cutoff(level) for level in range(_LEVELS[len(problem.axes)])])
    relaxed, far_relaxed = np.split(problem.share_lost(np.r_[cutoffs, 4 / radii]), [len(cutoffs)])
    # Mass in one shell is spread ever more thinly over the longer waves.
    outward = np.subtract.outer(*[np.arange(len(weights))] * 2)
    thinned = np.tril(float(RATIO) ** (-power * np.abs(outward))) @ weights
    left_out = radii > _LONGEST_HELD / cutoffs[:, None]
    from_near, from_far = relaxed * (cutoffs * box / np.pi) ** power * data.peak, left_out @ (far_relaxed * thinned)
    enough = (from_near <= _NEGLIGIBLE * scale + data.noise) & (from_far <= negligible)
    if not enough.any():
        raise ProblemError("initial", "grows or drifts too far out for an exact solution")
    return int(np.argmax(enough)), int(np.argmax(left_out @ (far_relaxed * weights) <= negligible))


def _wavelet_errors(data: InitialData, sums: list[FourierSum], spacing: float, longest: float) -> tuple[Floats, Floats]:
    """Return wavenumbers, and the error of the sums near each.

    Wavelets of every width σ, with the transform (σξ)⁸·exp(−σ²ξ²/2), are applied to the sums and
    by quadrature to the data.
    """
    grid, shortest = data.grid, spacing * (36 if data.is_rough else 4)
    longest = min(longest, (data.panels.reach + grid.x[0]) / 9)
    widths = shortest * 3.0 ** np.arange(max(np.log(longest / shortest) / np.log(3), 1))
    points = np.round((grid.points - 1) * np.array([0.13, 0.5, 0.79])).astype(int)

    def transform(sigma: Floats, xi: Floats) -> Floats:
        square = np.minimum(np.outer(sigma, xi) ** 2, 200)
        kept = low_pass(xi * (SHORTEST_KEPT * spacing / 2 / np.pi)) if data.is_rough else 1.0
        return (square * square) ** 2 * np.exp(-square / 2) / (_PEAK * np.maximum(kept, 1e-3))

    def integral(sigma: float, x: float) -> float:
        nodes, weights = data.panels.quadrature(sigma * _CELLS, x)
        wavelet = hermeval(nodes / sigma, [0] * 8 + [1]) * np.exp(-((nodes / sigma) ** 2) / 2)
        return float(np.sum(weights * wavelet * data.at(x + nodes)) / (sigma * np.sqrt(2 * np.pi) * _PEAK))

    summed = sum((part.filtered(transform, widths)[:, points] for part in sums), np.zeros((len(widths), len(points))))
    integrated = np.array([[integral(sigma, x) for x in grid.x[points]] for sigma in widths])
    return np.sqrt(8) / widths, np.abs(summed - integrated).max(axis=1)
