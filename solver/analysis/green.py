"""The solution for constant D and no source: û(ξ,t) = E_α(−D·ψ(ξ)·tᵅ)·û₀(ξ), with the symbol ψ of L itself."""

import itertools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np
from scipy.fft import next_fast_len

from fracheat.solver.analysis.bands import BAND_END, RATIO, Group, Ladder, climb, low_pass, on_axes
from fracheat.solver.analysis.fourier_sum import FourierSum, half_spectrum, onto_lattice, through_nodes
from fracheat.solver.arrays import Floats
from fracheat.solver.errors import ProblemError
from fracheat.solver.grid import Grid, open_mesh
from fracheat.solver.interpolation import along, chebyshev
from fracheat.solver.special import relaxation

# By the number of axes that are transformed: the most points along one for rough data, and the points of far levels.
_FINEST = {1: 2**16, 2: 1024, 3: 128}
_COARSE = {1: 4096, 2: 512}
_NODES = (48, 24, 14, 10)  # across the box, for level 1, 2, and so on
_AGREED, _USABLE = 5e-8, 1e-4
_LARGEST_KEPT = 2**17  # points of a ladder whose bands are kept for the next problem

_Change = Callable[[Floats], Floats]


@dataclass(frozen=True)
class FreeFlow:
    """Data, and the rate D·ψ(ξ) at which each wave relaxes. The operator acts along `axes`."""

    grid: Grid
    data: Callable[..., Floats]
    rate: Callable[..., Floats]
    alpha: float
    T: float
    axes: Group
    kinked_along_axes: bool
    checkpoint: Callable[[], object]  # called often; it may raise to cancel
    data_key: Hashable = None  # equal only for equal data; None where that cannot be told


def green_solution(flow: FreeFlow) -> Callable[[Floats], Floats] | None:
    """u on the grid as a function of an array of times; None where it cannot be computed reliably."""
    sums = _relaxing(flow, [_on_torus(flow)]) if flow.grid.periodic else _on_whole_space(flow)
    if sums is None:
        return None
    initial = flow.data(*flow.grid.coordinates)

    def at(t: Floats) -> Floats:
        u = np.broadcast_to(initial, (len(t), *flow.grid.shape)).copy()
        if np.any(t > 0):
            u[t > 0] += _interpolated_in_time(lambda times: _change(flow, sums, times), flow.alpha, t[t > 0])
        return u

    return at


def _relaxing(flow: FreeFlow, sums: list[FourierSum]) -> list[_Change]:
    changes = []
    for part in sums:
        flow.checkpoint()
        if not part.is_empty:
            changes.append(part.relaxing(flow.alpha, flow.rate))
    return changes


def _change(flow: FreeFlow, sums: list[_Change], t: Floats) -> Floats:
    total = np.zeros((len(t), *flow.grid.shape))
    for part in sums:
        flow.checkpoint()
        total += part(t)
    return total


def _interpolated_in_time(evaluate: Callable[[Floats], Floats], alpha: float, t: Floats) -> Floats:
    """Every mode is analytic in α·log t within a strip of half-width (2 − α)π/2, so a few times determine all."""
    log_t = np.log(t)
    middle, half = (log_t.max() + log_t.min()) / 2, max(np.ptp(log_t) / 2, 1e-9)
    order = math.ceil(20 / math.asinh((2 - alpha) * math.pi / 2 / (alpha * half))) + 1
    if order >= len(t):
        return evaluate(t)
    nodes, interpolate = chebyshev(order, (log_t - middle) / half)
    return along(0, interpolate, evaluate(np.exp(middle + half * nodes)))


def _refinement(flow: FreeFlow, points: int, sample: Callable[[int], Floats]) -> int:
    """How many times finer than the grid the data must be sampled to be resolved, within the budget."""
    lines = flow.grid.points ** (flow.grid.dim - len(flow.axes))
    budget = min(_FINEST[len(flow.axes)], (2**20 / lines) ** (1 / len(flow.axes)))
    factor, masses = 1, []
    while True:
        values = sample(factor)
        coefficients, modes = half_spectrum(values, flow.axes)
        size = np.abs(coefficients)
        high = reduce(np.maximum, map(np.abs, open_mesh(modes))) > 0.4 * factor * points
        if factor * points >= 64 and size[np.broadcast_to(high, size.shape)].sum() <= 1e-9 * size.sum():
            return factor
        masses.append(np.abs(values).mean())
        if 2 * factor * points > budget:
            if masses[1:] and abs(masses[-1] - masses[-2]) > 0.1 * masses[-1]:
                raise ProblemError("initial", "has a spike that is too narrow to sample")
            return factor
        factor *= 4 if len(flow.axes) == 1 and 4 * factor * points <= budget else 2


def _on_torus(flow: FreeFlow) -> FourierSum:
    grid = flow.grid

    def sample(factor: int) -> Floats:
        fine = (np.arange(grid.points * factor) / factor - grid.points / 2) * grid.h
        return flow.data(*open_mesh([fine if axis in flow.axes else grid.x for axis in range(grid.dim)]))

    values = sample(_refinement(flow, grid.points, sample))
    synthesis = onto_lattice(grid.points, np.arange(grid.points))
    spacings = [2 * np.pi / (grid.points * grid.h)] * grid.dim
    negligible = 1e-14 * np.abs(values).max()
    return FourierSum(*half_spectrum(values, flow.axes), spacings, dict.fromkeys(flow.axes, synthesis), negligible)


def _on_whole_space(flow: FreeFlow) -> list[_Change] | None:
    """Widen the ladder until two widths agree. That exposes long kernels, and waves that alias far away."""
    if len(flow.axes) > 2 or flow.grid.dim > 2:
        return None
    grid, count = flow.grid, len(flow.axes)
    lines = {axis: grid.x for axis in range(grid.dim) if axis not in flow.axes}

    def ladder_of(widening: float, factor: int) -> Ladder:
        points = 2 * next_fast_len(math.ceil(max(6.3 * (grid.points // 2), 200 / factor) * widening), real=True)
        return Ladder(grid.h / factor, points * factor, _COARSE[count] // (2 if lines else 1))

    def level_zero(factor: int) -> Floats:
        return next(climb(ladder_of(1, factor), 0, [flow.axes], flow.data, lines))[1]

    factor = _refinement(flow, ladder_of(1, 1).points // 2, level_zero)
    scale = float(np.abs(level_zero(1)).max()) or 1.0
    times = flow.T * np.array([0.05, 1.0])
    tried: list[tuple[list[_Change], Floats]] = []
    best: tuple[float, list[_Change] | None] = (_USABLE * scale, None)
    for widening in (1, 1.13, 1.9, 2.3, 7, 9, 30, 37)[: 8 if grid.dim == 1 else 4]:
        if tried[1:] and ladder_of(widening, factor).points ** count > 2**23:
            break
        sums = _relaxing(flow, _bands(flow, ladder_of(widening, factor), factor, lines, scale))
        change = _change(flow, sums, times)
        for earlier, its_change in tried:
            best = min(best, (float(np.abs(change - its_change).max()), earlier), key=lambda pair: pair[0])
        if best[0] <= _AGREED * scale:
            break
        tried.append((sums, change))
    return best[1]


def _bands(flow: FreeFlow, ladder: Ladder, factor: int, lines: dict[int, Floats], scale: float) -> list[FourierSum]:
    """The bands hardly depend on α and the operator, so those of a line are kept while sliders move."""
    decays = _decays(flow, ladder, scale)
    depth = _depth(flow, ladder, len(flow.axes) if decays and not flow.kinked_along_axes else 1)
    is_kept = flow.data_key is not None and flow.grid.dim == 1 and ladder.points <= _LARGEST_KEPT
    sums = _shelf(flow.data_key, flow.grid, ladder, depth) if is_kept else []
    if not sums:
        sums[:] = _cut(flow, ladder, factor, lines, scale, decays, depth)
    return sums


@lru_cache(maxsize=16)
def _shelf(*key: Hashable) -> list[FourierSum]:
    return []


def _cut(
    flow: FreeFlow, ladder: Ladder, factor: int, lines: dict[int, Floats], scale: float, decays: bool, depth: int
) -> list[FourierSum]:
    grid = flow.grid
    rules = _interpolation_rules(grid)
    fine = onto_lattice(ladder.points // factor, np.arange(grid.points) - grid.points // 2)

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
            coefficients = coefficients * (below if group in rest_of else (above if level else 1) - below)
            for axis in group:
                spacings[axis] = 0.0 if group in rest_of else spacing
                syntheses[axis] = through_nodes(nodes * grid.x[-1] * spacing, interpolate) if level else fine
        return FourierSum(coefficients, modes, spacings, syntheses, 1e-13 * scale)

    sums, ripples = [], [float(np.ptp(flow.data(*grid.coordinates)))] * 2
    for (level,), values in climb(ladder, depth, [flow.axes], flow.data, lines):
        sums.append(band(values, {flow.axes: level}, ()))
        if not decays:
            # With an infinite rate, the change is minus the sum itself.
            rest = band(values, {flow.axes: level}, (flow.axes,))
            gone = _relaxing(replace(flow, alpha=1, rate=lambda *xi: np.full(xi[0].shape, np.inf)), [rest])
            spread = np.ptp(_change(flow, gone, np.ones(1))[0], axis=flow.axes).max()
            ripples.append(float(spread))
            if ripples[-1] < 1e-8 * scale and ripples[-3] > 1e-2 * scale:  # pure waves: nothing lies below them
                depth, decays = level, True
                break
    if len(flow.axes) == 1 or (decays and not flow.kinked_along_axes):
        return sums

    groups: list[Group] = [(axis,) for axis in flow.axes]
    sums = []
    for levels, values in climb(ladder, depth, groups, flow.data, lines):
        last = [group for group, level in zip(groups, levels, strict=True) if level == depth]
        for rest_of in itertools.chain([()], ((group,) for group in last)):
            sums.append(band(values, dict(zip(groups, levels, strict=True)), rest_of))
    return sums


@lru_cache(maxsize=1)
def _interpolation_rules(grid: Grid) -> list[tuple[Floats, Floats]]:
    return [chebyshev(order, grid.x / grid.x[-1]) for order in _NODES]


def _decays(flow: FreeFlow, ladder: Ladder, scale: float) -> bool:
    """Whether the data are near one constant far away, along the axes and between them."""
    far = ladder.period(2) * np.array([-1.37, -1, -0.61, 0, 0.53, 1, 1.29])
    mesh = np.meshgrid(*(far if axis in flow.axes else flow.grid.x for axis in range(flow.grid.dim)), indexing="ij")
    away = np.any([mesh[axis] != 0 for axis in flow.axes], axis=0)
    return bool(np.ptp(flow.data(*(axis[away] for axis in mesh))) < 1e-3 * scale)


def _depth(flow: FreeFlow, ladder: Ladder, power: int) -> int:
    """The level below which waves are so long, or relax so little, that they can be left as they are."""
    dim = flow.grid.dim
    directions = np.vstack([np.eye(dim), np.ones(dim)]).T
    for level in range(16):
        xi = ladder.cutoff(level)
        relaxed = 1 - relaxation(flow.alpha, flow.rate(*(directions * xi)) * flow.T**flow.alpha).min()
        if relaxed * (xi * flow.grid.x[-1] / np.pi) ** power < 2e-8:
            break
    return level
