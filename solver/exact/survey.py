"""All that depends on the data alone: how rough they are, how to sample them, and what they do far away."""

import math
from collections.abc import Hashable
from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy.fft import next_fast_len

from fracheat.solver.exact.bands import RATIO, Group, Ladder, climb
from fracheat.solver.exact.cell_means import mean_around, with_cell_means
from fracheat.solver.exact.flow import FreeFlow
from fracheat.solver.exact.fourier_sum import half_spectrum
from fracheat.solver.exact.panels import Curve, Panels, bisect, table_panels
from fracheat.solver.exact.shells import Shells, survey_shells
from fracheat.solver.exact.witnesses import witnesses_of
from fracheat.solver.fields.field import Field
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.interpolation import along

# By the number of axes that are transformed: the most points along one for rough data, and the points of far levels.
_FINEST = {1: 2**16, 2: 1024, 3: 128}
_COARSE = {1: 4096, 2: 512}
_SEARCHED_SHELLS = 15  # for narrow features
_EPS = np.finfo(float).eps


def survey_of(flow: FreeFlow) -> "Survey":
    """That of a line is kept while sliders move."""
    key = flow.initial.identity
    kept = _kept(key, flow.initial.variables, flow.grid) if key is not None and flow.grid.dim == 1 else []
    if not kept:
        kept.append(Survey(flow.initial, flow.grid, flow.axes))
    return kept[0]


@lru_cache(maxsize=8)
def _kept(*key: Hashable) -> list["Survey"]:
    return []


class Survey:
    """Values count from `level`, so that an added constant changes nothing but their rounding, `noise`.

    The data are resolved on a lattice `factor` times as fine as the grid, unless they are rough.
    """

    def __init__(self, initial: Field, grid: Grid, axes: Group) -> None:
        self.grid, self.axes, self._initial = grid, axes, initial
        self.lines = {axis: grid.x for axis in range(grid.dim) if axis not in axes}
        self.on_grid = initial(*grid.coordinates, 0.0)
        self.level = float(np.median(self.on_grid))
        self.noise = 4 * _EPS * abs(self.level)
        self.variation = float(np.ptp(self.on_grid))
        self._period = grid.points * grid.h if grid.periodic else self.ladder(1, 1).period(0)
        farthest = self._period / 2 * (1 if grid.periodic else float(RATIO) ** _SEARCHED_SHELLS)
        self.witnesses = witnesses_of(initial, grid, self._period / 2, farthest)
        self.factor, self.is_rough, self.size = self._refinement()

    def data(self, *x: Floats) -> Floats:
        if self.grid.periodic:
            half = self._period / 2
            x = tuple(np.where((y < -half) | (y >= half), (y + half) % self._period - half, y) for y in x)
        return self._initial(*x, 0.0) - self.level

    def ladder(self, widening: float, factor: int) -> Ladder:
        points = 2 * next_fast_len(math.ceil(max(6.3 * (self.grid.points // 2), 200 / factor) * widening), real=True)
        return Ladder(self.grid.h / factor, points * factor, _COARSE[len(self.axes)] // (2 if self.lines else 1))

    def on_torus(self, factor: int) -> tuple[Floats, ...]:
        fine = (np.arange(self.grid.points * factor) / factor - self.grid.points / 2) * self.grid.h
        return open_mesh([self.lines.get(axis, fine) for axis in range(self.grid.dim)])

    def sample(self, *mesh: Floats) -> Floats:
        """Values on a lattice in the order of an FFT. What it cannot resolve is integrated rather than sampled."""
        if self.grid.dim > 1:
            return with_cell_means(self.data, mesh, self.axes, self.size) if self.is_rough else self.data(*mesh)
        (y,) = mesh
        count, spacing = len(y), float(np.ptp(y)) / (len(y) - 1)
        half = count * spacing / 2
        if spacing <= self.grid.h * (1 + 1e-9) and (self.is_rough or self.grid.periodic):
            needed = self.is_rough
        else:
            needed = self.panels.narrowest(half / 8, half) < 4 * spacing and half <= self.panels.reach
        return self.panels.onto_lattice(self.data, count, spacing, float(y[0])) if needed else self.data(y)

    @cached_property
    def peak(self) -> float:
        """The largest value near the box, narrow features included; if there is none, the largest anywhere."""
        values, is_near = np.abs(self.data(*self.witnesses)), np.abs(self.witnesses).max(axis=0) <= self._period / 2
        return float(values[is_near].max(initial=self.size) or values.max(initial=0))

    @cached_property
    def limits(self) -> Floats:
        """The mean of the data right around each grid point. It differs from their value on a jump."""
        points = [np.broadcast_to(x, self.grid.shape).ravel() for x in self.grid.coordinates]
        width = 2e3 * _EPS * self.grid.points * self.grid.h
        values = self.on_grid.ravel() - self.level
        moved = np.zeros(self.grid.size, dtype=bool)
        for step in (width / 2, -width / 2):
            beside = self.data(*(x + step * 0.7**axis * (axis in self.axes) for axis, x in enumerate(points)))
            moved |= np.abs(beside - values) > 1e-3 * self.size + self.noise
        values[moved] = mean_around(self.data, [x[moved] for x in points], self.axes, width)
        return values.reshape(self.grid.shape)

    @cached_property
    def panels(self) -> Panels:
        table, half = self._initial.table, self._period / 2
        if table is not None:
            panels = table_panels(table.columns[0, (np.abs(table.columns[0]) < half) | (not self.grid.periodic)])
        else:
            density = 32 if self._initial.formula is None else 1  # nothing but samples tells of a callable
            shells = 1.2 * half * float(RATIO) ** np.arange(0 if self.grid.periodic else _SEARCHED_SHELLS)
            near = (half if self.grid.periodic else shells[0]) * np.linspace(-1, 1, 256 * density)
            far = np.geomspace(shells[:-1], shells[1:], 16 * density + 1)[1:].ravel()
            witnesses = np.r_[self.witnesses[0], self.grid.x]
            edges = np.sort(np.r_[-far, near, far])
            curve = Curve(self._unwrapped, self._rounding, self._spans, self.variation)
            panels = bisect(curve, edges, shells, witnesses, self.grid.h)
        if panels.reach < half:
            raise ProblemError("initial", "has too much detail to integrate")
        if not self.grid.periodic:
            return panels
        edges = np.add.outer(self._period * np.arange(-1, 2), np.r_[-half, panels.edges, half])
        return Panels(np.unique(edges), panels.cuts, panels.widths, np.inf)

    @cached_property
    def shells(self) -> Shells:
        return survey_shells(self.data, self.grid, self.axes, self._period / 4, self.witnesses)

    @cached_property
    def overlooked(self) -> tuple[Floats, Floats]:
        """The features that no lattice is sure to see: their distances, and their heights times their cells' share."""
        distance = np.abs(self.witnesses[list(self.axes)]).max(axis=0)
        unsure = distance >= (self.panels.reach / 8 if self.grid.dim == 1 else 0)
        points, distance = self.witnesses[:, unsure], distance[unsure]
        is_far = (distance > 0.48 * self._period) & (not self.grid.periodic)
        share = 8 / _COARSE.get(len(self.axes), 1)
        spacing = np.where(is_far, share * distance, self.grid.h / self.factor)
        steps = np.random.default_rng(0).uniform(0.5, 1.5, (self.grid.dim, 32))
        steps *= np.where(np.arange(32) >> np.arange(self.grid.dim)[:, None] & 1, 1, -1)
        steps[list(self.lines)] = 0
        values, around = self.data(*points), self.data(*(points[..., None] + spacing[:, None] * steps[:, None]))
        # A jump or an edge fills a good part of its surroundings. One or two hits do not tell of that.
        low, high = np.sort(around, axis=1)[:, [2, -3]].T
        height = np.maximum(values - high, low - values) - 4 * (high - low) - self._rounding(*points)
        # Far away, what is no higher than the rest shows when two lattices disagree.
        height = np.where(is_far, (height - 2 * self.size) * share ** len(self.axes), height)
        return np.where(is_far, distance, spacing)[height > 0], height[height > 0]

    def _rounding(self, *x: Floats) -> Floats:
        """A bound on the data's rounding errors. They are large where terms cancel, as in (1 − cos x)/x² near 0."""
        error = 0.0 if self._initial.formula is None else self._initial.rounding(*x, 0.0)
        return np.broadcast_to(error + self.noise, x[0].shape)

    def _spans(self, left: Floats, right: Floats) -> Floats:
        low, high = (0.0, 0.0) if self._initial.formula is None else self._initial.bounds((left, 0.0), (right, 0.0))
        with np.errstate(invalid="ignore", over="ignore"):
            return np.broadcast_to(high - low, left.shape)

    def _unwrapped(self, x: Floats) -> Floats:
        return self._initial(x, 0.0) - self.level

    def _refinement(self) -> tuple[int, bool, float]:
        grid, count = self.grid, len(self.axes)
        points = grid.points if grid.periodic else self.ladder(1, 1).points // 2
        budget = min(_FINEST[count], (2**20 / grid.points ** len(self.lines)) ** (1 / count))
        narrowest = self.panels.narrowest(0, self._period / 2) if grid.dim == 1 else np.inf
        factor = 1
        while True:
            is_last = 2 * factor * points > budget
            if is_last or (factor * points >= 64 and 4 * grid.h / factor <= narrowest):
                lenient = is_last and grid.dim > 1
                size, resolved = self._resolves(factor, 1e-5 if lenient else 1e-9, 0.4 if lenient else 0.2)
                resolved &= 4 * grid.h / factor <= narrowest
                if resolved or is_last:
                    return factor, not resolved, size
            factor *= 4 if count == 1 and 4 * factor * points <= budget else 2

    def _resolves(self, factor: int, tolerance: float, top: float) -> tuple[float, bool]:
        """The data's size, and whether their spectrum ends early and predicts values off the lattice."""
        grid = self.grid
        if grid.periodic:
            values, start, top = self.data(*self.on_torus(factor)), grid.x[0], 0.4
        else:
            values, start = next(climb(self.ladder(1, factor), 0, [self.axes], self.data, self.lines))[1], 0.0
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
        wanted = self.data(*open_mesh([self.lines.get(axis, between) for axis in range(grid.dim)]))
        return size, bool(np.abs(coefficients.real - wanted).max() <= max(100 * tolerance, 1e-6) * size + noise)
