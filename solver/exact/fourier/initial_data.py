"""All that depends on the initial data alone: how rough they are, how to sample them, and what they do far away."""

import math
from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy.fft import next_fast_len

from fracheat.solver.exact.cell_means import with_cell_means, with_means_on_jumps
from fracheat.solver.exact.fourier.bands import RATIO, Lattices, data_by_level
from fracheat.solver.exact.fourier.cauchy_problem import CauchyProblem
from fracheat.solver.exact.fourier.far_data import far_data
from fracheat.solver.exact.fourier.fourier_sum import half_spectrum
from fracheat.solver.exact.fourier.panels import Panels, bisect
from fracheat.solver.exact.sampling import features_around_origin
from fracheat.solver.fields.field import Field
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import EPS, Axes, Floats, open_mesh
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.tensor_product import along

# By the number of axes that are transformed: the most points along one for rough data, and the points of far levels.
_FINEST = {1: 2**16, 2: 1024, 3: 128}
_COARSE = {1: 4096, 2: 512}
# Data are resolved if their spectrum has at most this share above this fraction of the sampling rate. On the finest
# lattice in 2D or 3D less is asked, as the alternative is to treat smooth data as rough.
_RESOLVED, _NEARLY_RESOLVED = (1e-9, 0.2), (1e-5, 0.4)
_SEARCHED_SHELLS = 15  # for narrow features
_POINTS_PER_FEATURE = 4  # a lattice with fewer across the narrowest panel may miss it, so it is not trusted
_MOST_STRETCHED = {1: 2**17, 2: 2**18}  # points of a box that has been stretched: more would take over ten seconds


class InitialData:
    """The data less `level`, their median, so that an added constant changes nothing but their rounding, `noise`.

    They are resolved on a lattice `factor` times as fine as the grid, unless they are rough. They are transformed along
    `axes`, and `lines` has the grid's points along the other axes. `features` are points on their narrow features.
    The box counts as `stretch` times its width, so that it takes in all from where a wave can reach it.
    """

    def __init__(self, initial: Field, grid: Grid, axes: Axes, stretch: float) -> None:
        self.grid, self.axes, self._initial, self._stretch = grid, axes, initial, stretch
        self.lines = {axis: grid.x for axis in range(grid.dim) if axis not in axes}
        self.on_grid = initial(*grid.coordinates, 0.0)
        self.level = float(np.median(self.on_grid))
        self.noise = 4 * EPS * abs(self.level)
        self.blur = 2e3 * EPS * grid.points * grid.h  # a place so near to a jump lies on it
        self.variation = float(np.ptp(self.on_grid))
        self._period = grid.points * grid.h if grid.periodic else self.lattices(1, 1).period(0)
        farthest = self._period / 2 * (1 if grid.periodic else float(RATIO) ** _SEARCHED_SHELLS)
        self.features = features_around_origin(initial, self._period / 2, farthest)
        self.factor, self.is_rough, self.size = self._refinement()

    def at(self, *x: Floats) -> Floats:
        """Return the data less their level, continued periodically on a torus."""
        if self.grid.periodic:
            half = self._period / 2
            x = tuple(np.where((y < -half) | (y >= half), (y + half) % self._period - half, y) for y in x)
        return self._initial(*x, 0.0) - self.level

    def lattices(self, widening: float, factor: int) -> Lattices:
        """Return lattices `factor` times as fine as the grid, the first of them over 6.3·`widening` times as wide."""
        least = max(6.3 * (self.grid.points // 2) * self._stretch, 200 / factor)
        points = 2 * next_fast_len(math.ceil(least * widening), real=True)
        return Lattices(self.grid.h / factor, points * factor, _COARSE[len(self.axes)] // (2 if self.lines else 1))

    def on_torus(self, factor: int) -> tuple[Floats, ...]:
        """Return the open mesh of a lattice on the torus that is `factor` times as fine as the grid."""
        fine = (np.arange(self.grid.points * factor) / factor - self.grid.points / 2) * self.grid.h
        return open_mesh([self.lines.get(axis, fine) for axis in range(self.grid.dim)])

    def sample(self, *mesh: Floats) -> Floats:
        """Return the data on a lattice in the order of an FFT. What it cannot resolve is integrated, not sampled."""
        if self.grid.dim > 1:
            return with_cell_means(self.at, mesh, self.axes, self.size) if self.is_rough else self.at(*mesh)
        (y,) = mesh
        count, spacing = len(y), float(np.ptp(y)) / (len(y) - 1)
        half = count * spacing / 2
        if spacing <= self.grid.h * (1 + 1e-9) and (self.is_rough or self.grid.periodic):
            needed = self.is_rough
        else:
            needed = self.panels.narrowest(half / 8, half) < _POINTS_PER_FEATURE * spacing and half <= self.panels.reach
        return self.panels.onto_lattice(self.at, count, spacing, float(y[0])) if needed else self.at(y)

    @cached_property
    def peak(self) -> float:
        """The largest value near the box, narrow features included; if there is none, the largest anywhere."""
        values, is_near = np.abs(self.at(*self.features)), np.abs(self.features).max(axis=0) <= self._period / 2
        return float(values[is_near].max(initial=self.size) or values.max(initial=0))

    @cached_property
    def local_means(self) -> Floats:
        """The mean of the data right around each grid point. It differs from their value on a jump."""
        width, least = self.blur, 1e-3 * self.size + self.noise
        return with_means_on_jumps(self.at, self.grid.coordinates, self.on_grid - self.level, self.axes, width, least)

    @cached_property
    def panels(self) -> Panels:
        """On a line, the pieces on which the data are polynomials."""
        table, half = self._initial.table, self._period / 2
        if table is not None:
            x = table.columns[0, (np.abs(table.columns[0]) < half) | (not self.grid.periodic)]
            panels = Panels(x, x, np.zeros(len(x)), np.inf)
        else:
            density = 32 if self._initial.formula is None else 1  # nothing but samples tells of a callable
            shells = 1.2 * half * float(RATIO) ** np.arange(0 if self.grid.periodic else _SEARCHED_SHELLS)
            near = (half if self.grid.periodic else shells[0]) * np.linspace(-1, 1, 256 * density)
            far = np.geomspace(shells[:-1], shells[1:], 16 * density + 1)[1:].ravel()
            features, edges, h = np.r_[self.features[0], self.grid.x], np.sort(np.r_[-far, near, far]), self.grid.h
            panels = bisect(self._initial, self.level, self._rounding, self.variation, edges, shells, features, h)
        if panels.reach < half:
            raise ProblemError("initial", "has too much detail to integrate")
        if not self.grid.periodic:
            return panels
        edges = np.add.outer(self._period * np.arange(-1, 2), np.r_[-half, panels.edges, half])
        return Panels(np.unique(edges), panels.cuts, panels.widths, np.inf)

    @cached_property
    def far(self) -> tuple[Floats, Floats]:
        """The radii of shells around the box, and the most that the data in each add to u."""
        return far_data(self.at, self.grid, self.axes, self._period / 4, self.features, self.size)

    @cached_property
    def missed_features(self) -> tuple[Floats, Floats]:
        """The features that no lattice is sure to see: their scales, and their heights times their cells' share."""
        distance = np.abs(self.features[list(self.axes)]).max(axis=0)
        unsure = distance >= (self.panels.reach / 8 if self.grid.dim == 1 else 0)
        points, distance = self.features[:, unsure], distance[unsure]
        is_far = (distance > 0.48 * self._period) & (not self.grid.periodic)
        share = 8 / _COARSE.get(len(self.axes), 1)
        spacing = np.where(is_far, share * distance, self.grid.h / self.factor)
        steps = np.random.default_rng(0).uniform(0.5, 1.5, (self.grid.dim, 32))
        steps *= np.where(np.arange(32) >> np.arange(self.grid.dim)[:, None] & 1, 1, -1)
        steps[list(self.lines)] = 0
        values, around = self.at(*points), self.at(*(points[..., None] + spacing[:, None] * steps[:, None]))
        # A jump or an edge fills a good part of its surroundings. One or two hits do not tell of that.
        low, high = np.sort(around, axis=1)[:, [2, -3]].T
        height = np.maximum(values - high, low - values) - 4 * (high - low) - self._rounding(*points)
        # Far away, what is no higher than the rest shows when two lattices disagree.
        height = np.where(is_far, (height - 2 * self.size) * share ** len(self.axes), height)
        return np.where(is_far, distance, spacing)[height > 0], height[height > 0]

    def _rounding(self, *x: Floats) -> Floats:
        """Return a bound on the data's rounding errors. They are large where terms cancel, as in (1 − cos x)/x²."""
        error = 0.0 if self._initial.formula is None else self._initial.rounding(*x, 0.0)
        return np.broadcast_to(error + self.noise, x[0].shape)

    def _refinement(self) -> tuple[int, bool, float]:
        """Return the factor of the coarsest lattice that resolves the data, whether none does, and the data's size."""
        grid, count = self.grid, len(self.axes)
        points = grid.points if grid.periodic else self.lattices(1, 1).points // 2
        budget = min(_FINEST[count], (2**20 / grid.points ** len(self.lines)) ** (1 / count))
        narrowest = self.panels.narrowest(0, self._period / 2) if grid.dim == 1 else np.inf
        factor = 1
        while True:
            is_last = 2 * factor * points > budget
            sees_features = _POINTS_PER_FEATURE * grid.h / factor <= narrowest
            if is_last or (factor * points >= 64 and sees_features):
                lenient = is_last and grid.dim > 1
                size, resolved = self._resolves(factor, *(_NEARLY_RESOLVED if lenient else _RESOLVED))
                resolved &= sees_features
                if resolved or is_last:
                    return factor, not resolved, size
            factor *= 4 if count == 1 and 4 * factor * points <= budget else 2

    def _resolves(self, factor: int, tolerance: float, top: float) -> tuple[float, bool]:
        """Return the data's size, and whether their spectrum ends early and predicts their values off the lattice."""
        grid = self.grid
        if grid.periodic:
            values, start, top = self.at(*self.on_torus(factor)), grid.x[0], 0.4
        else:
            values, start = next(data_by_level(self.lattices(1, factor), 0, [self.axes], self.at, self.lines))[1], 0.0
        side = values.shape[self.axes[0]]
        coefficients, modes = half_spectrum(values, self.axes)
        sizes = np.abs(coefficients)
        high = np.broadcast_to(reduce(np.maximum, map(np.abs, open_mesh(modes))) > top * side, sizes.shape)
        size = float(np.abs(values).max())
        noise = self.noise * math.sqrt(values.size) * grid.points ** (len(self.lines) / 2)
        if sizes[high].sum() > tolerance * sizes.sum() + noise:
            return size, False
        between = np.random.default_rng(0).uniform(grid.x[0], -grid.x[0], 8)
        for axis in self.axes:
            angles = (between - start) * (2 * np.pi * factor / (side * grid.h))
            coefficients = along(axis, np.exp(1j * np.outer(angles, modes[axis])), coefficients)
        wanted = self.at(*open_mesh([self.lines.get(axis, between) for axis in range(grid.dim)]))
        return size, bool(np.abs(coefficients.real - wanted).max() <= max(100 * tolerance, 1e-6) * size + noise)


_cached = lru_cache(maxsize=8)(InitialData)


def initial_data(problem: CauchyProblem, distance: float) -> InitialData:
    """Return what is known of the data, for waves that travel so far. Raise ProblemError if that is too far.

    On a line it is cached, for the sliders that leave the data alone. So the box is stretched in steps.
    """
    grid, stretch = problem.grid, 1.0
    if distance and not grid.periodic:
        stretch = 2 ** (round(2 * math.log2(1 + 0.6 * distance / grid.x[-1])) / 2)
        if stretch > 1 and grid.size * stretch ** len(problem.axes) > _MOST_STRETCHED[grid.dim]:
            raise ProblemError("T", "lets waves come from too far away for an exact solution")
    return (_cached if grid.dim == 1 else InitialData)(problem.initial, grid, problem.axes, stretch)
