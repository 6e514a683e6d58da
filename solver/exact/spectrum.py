"""The data as a few Fourier sums: one on a torus, and a ladder of bands on the whole space."""

import itertools
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np

from fracheat.solver.exact.bands import BAND_END, RATIO, Group, Ladder, climb, low_pass, on_axes
from fracheat.solver.exact.cross_check import misreadings
from fracheat.solver.exact.flow import FreeFlow
from fracheat.solver.exact.fourier_sum import FourierSum, half_spectrum, onto_lattice, through_nodes
from fracheat.solver.exact.survey import Survey
from fracheat.solver.exact.zoom import SHORTEST_KEPT
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.interpolation import chebyshev

_NODES = (48, 24, 14, 10)  # across the box, for level 1, 2, and so on
_LEVELS = {1: 28, 2: 16}
_LARGEST_KEPT = 2**18  # points of a lattice whose sums are kept for the next problem


@dataclass(frozen=True)
class Spectrum:
    survey: Survey
    sums: list[FourierSum]
    spacing: float  # of the finest lattice
    period: float  # of the same
    longest: float  # of the wavelets that the sums hold in full
    smoothed: Floats  # the data on the grid, as that lattice holds them

    @cached_property
    def misreadings(self) -> tuple[Floats, Floats]:
        return misreadings(self.survey, self.sums, self.spacing, self.longest)


def on_torus(survey: Survey, factor: int) -> Spectrum:
    kept = _kept(survey, factor) if survey.grid.dim == 1 and survey.grid.points <= _LARGEST_KEPT else []
    if not kept:
        grid = survey.grid
        values = survey.sample(*survey.on_torus(factor))
        coefficients, modes = half_spectrum(values, survey.axes)
        synthesis = onto_lattice(grid.points, np.arange(grid.points))
        if survey.is_rough and grid.dim == 1:
            coefficients = coefficients * _top_filter(modes[0], len(values))
            smoothed = synthesis(0, modes[0], coefficients).real
        else:
            smoothed = values[tuple(slice(None, None, side // grid.points) for side in values.shape)]
        period = grid.points * grid.h
        spacings, syntheses = [2 * np.pi / period] * grid.dim, dict.fromkeys(survey.axes, synthesis)
        negligible = 1e-14 * np.abs(values).max() + survey.noise / values.size**0.5
        series = FourierSum(coefficients, modes, spacings, syntheses, negligible)
        kept.append(
            Spectrum(survey, [] if series.is_empty else [series], grid.h / factor, period, period / 10, smoothed)
        )
    return kept[0]


def on_whole_space(flow: FreeFlow, survey: Survey, ladder: Ladder, scale: float) -> Spectrum:
    """The bands hardly depend on α and the operator, so those of a line are kept while sliders move."""
    decays = _decays(survey, ladder)
    depth, settled = _depth(flow, survey, ladder, scale, len(flow.axes) if decays and not flow.kinked_along_axes else 1)
    is_kept = flow.grid.dim == 1 and ladder.points <= _LARGEST_KEPT
    kept = _kept(survey, ladder, depth, settled, scale) if is_kept else []
    if not kept:
        kept.append(_cut(flow, survey, ladder, scale, decays, depth, settled))
    return kept[0]


@lru_cache(maxsize=16)
def _kept(*key: object) -> list[Spectrum]:
    return []


def _top_filter(modes: Integers, points: int) -> Floats:
    """Rough data are integrated well only for waves of several lattice points. Shorter ones are left to the zoom."""
    return low_pass(modes * (SHORTEST_KEPT / points))


def _cut(
    flow: FreeFlow, survey: Survey, ladder: Ladder, scale: float, decays: bool, depth: int, settled: int
) -> Spectrum:
    grid = flow.grid
    rules, factor = _interpolation_rules(grid), round(grid.h / ladder.spacing)
    on_grid = np.arange(grid.points) - grid.points // 2
    fine = onto_lattice(ladder.points // factor, on_grid)
    is_filtered = survey.is_rough and grid.dim == 1

    def band(values: Floats, levels: dict[Group, int], rest_of: tuple[Group, ...]) -> FourierSum:
        """For a group in `rest_of`, all that lies below its level's band, taken as if at ξ = 0."""
        flow.checkpoint()
        coefficients, modes = half_spectrum(values, flow.axes)
        spacings, syntheses = [0.0] * grid.dim, {}
        for group, level in levels.items():
            spacing = 2 * np.pi / ladder.period(level)
            nodes, interpolate = rules[min(level, len(rules)) - 1]
            for axis in group if level or group in rest_of else ():
                kept = np.abs(modes[axis]) < BAND_END
                coefficients, modes[axis] = coefficients.compress(kept, axis), modes[axis][kept]
            below, above = (
                reduce(np.multiply, [on_axes(low_pass(modes[axis] / stretch), (axis,), grid.dim) for axis in group])
                for stretch in (1, RATIO)
            )
            if not level:
                above = _top_filter(modes[0], ladder.points) if is_filtered else np.ones(1)
            coefficients = coefficients * (below if group in rest_of else above - below)
            for axis in group:
                spacings[axis] = 0.0 if group in rest_of else spacing
                syntheses[axis] = through_nodes(nodes * grid.x[-1] * spacing, interpolate) if level else fine
        negligible = 1e-13 * scale + survey.noise / values.size**0.5 / 8
        return FourierSum(coefficients, modes, spacings, syntheses, negligible)

    sums, ripples = [], [survey.variation] * 2
    for (level,), values in climb(ladder, depth, [flow.axes], survey.sample, survey.lines):
        if is_filtered and not level:
            coefficients, (modes,) = half_spectrum(values, flow.axes)
            smoothed = fine(0, modes, coefficients * _top_filter(modes, ladder.points)).real
        elif not level:
            indices = [on_grid * factor if axis in flow.axes else np.arange(grid.points) for axis in range(grid.dim)]
            smoothed = values[np.ix_(*indices)]
        sums.append(band(values, {flow.axes: level}, ()))
        if not decays:
            rest = band(values, {flow.axes: level}, (flow.axes,))
            ripples.append(0.0 if rest.is_empty else float(np.ptp(rest.total(), axis=flow.axes).max()))
            # Pure waves: nothing lies below them, if the shells farther out agree.
            if ripples[-1] < 1e-8 * scale + survey.noise and max(ripples[-3:]) > 1e-2 * scale and level >= settled:
                depth, decays = level, True
                break
    if len(flow.axes) > 1 and (flow.kinked_along_axes or not decays):
        groups: list[Group] = [(axis,) for axis in flow.axes]
        sums = []
        for levels, values in climb(ladder, depth, groups, survey.sample, survey.lines):
            last = [group for group, level in zip(groups, levels, strict=True) if level == depth]
            for rest_of in itertools.chain([()], ((group,) for group in last)):
                sums.append(band(values, dict(zip(groups, levels, strict=True)), rest_of))
    sums = [part for part in sums if not part.is_empty]
    return Spectrum(survey, sums, ladder.spacing, ladder.period(0), 0.05 / ladder.cutoff(depth), smoothed)


@lru_cache(maxsize=1)
def _interpolation_rules(grid: Grid) -> list[tuple[Floats, Floats]]:
    return [chebyshev(order, grid.x / grid.x[-1]) for order in _NODES]


def _decays(survey: Survey, ladder: Ladder) -> bool:
    """Whether the data are near one constant far away, along the axes and between them."""
    grid, axes = survey.grid, survey.axes
    far = ladder.period(2) * np.array([-1.37, -1, -0.61, 0, 0.53, 1, 1.29])
    mesh = np.meshgrid(*(far if axis in axes else grid.x for axis in range(grid.dim)), indexing="ij")
    away = np.any([mesh[axis] != 0 for axis in axes], axis=0)
    return bool(np.ptp(survey.data(*(axis[away] for axis in mesh))) <= 1e-3 * survey.peak)


def _depth(flow: FreeFlow, survey: Survey, ladder: Ladder, scale: float, power: int) -> tuple[int, int]:
    """The level below which waves can be left as they are, and that from which the far data bring nothing new."""
    shells, box = survey.shells, flow.grid.x[-1]
    negligible = 2e-8 * scale * 30 ** (flow.grid.dim - 1) + survey.noise
    cutoffs = np.array([ladder.cutoff(level) for level in range(_LEVELS[len(flow.axes)])])
    relaxed, far_relaxed = np.split(flow.relaxed(np.r_[cutoffs, 4 / shells.radii]), [len(cutoffs)])
    weights = shells.weights(box, survey.size)
    # Mass in one shell is spread ever more thinly over the longer waves.
    outward = np.subtract.outer(*[np.arange(len(weights))] * 2)
    thinned = np.tril(float(RATIO) ** (-power * np.abs(outward))) @ weights
    left_out = shells.radii > 0.05 / cutoffs[:, None]
    enough = (relaxed * (cutoffs * box / np.pi) ** power * survey.peak <= 2e-8 * scale + survey.noise) & (
        left_out @ (far_relaxed * thinned) <= negligible
    )
    if not enough.any():
        raise ProblemError("initial", "grows or drifts too far out for an exact solution")
    depth = int(np.argmax(enough))
    return depth, int(np.argmax(left_out @ (far_relaxed * weights) <= negligible))
