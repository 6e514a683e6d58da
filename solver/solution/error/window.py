"""The window: the part of the box in which the error on a mesh is measured."""

import math
from contextlib import suppress
from functools import lru_cache

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Domain, Span
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, ZERO, Grid
from fracheat.solver.problem.cautions.wave_reach import unreached_shares
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ProblemError

Window = tuple[Span, ...]
Slices = tuple[slice, ...]  # a box of a grid's points

_BEYOND = (1 + 1e-9, 1.1, 1.4, 2, 3, 5, 9)  # half-widths from the centre, at which data past a cut are sampled
_CELLS = {1: 1024, 2: 128, 3: 32}  # along each axis, in which the variation of the data is sampled
_SOURCE_TIMES = np.array([0.07, 0.31, 0.59, 1])  # shares of T, uneven so that a periodic source is not 0 at all
_MARGIN = 0.25  # of an axis, left out beside a cut
_MAINLY = 0.5  # a window holds the data if they vary at least half as much in it as anywhere
_ACTIVE = 0.1  # of the largest variation: what a wider window has to take in
_MARKS = 64  # a window's ends are multiples of the box's length over this, so that meshes share them
_STILL = 0.01  # of the largest change of u: a window that sees less says nothing of the solution


def is_cut_off(equation: Equation) -> bool:
    """Return whether the box cuts short an equation that goes on beyond it.

    It does not between real walls, or if nothing moves from the cuts outwards, or if the cuts belong to the problem, as
    an `exact` formula that obeys them shows.
    """
    domain = equation.domain
    cuts = list(domain.sides(OPEN, ZERO))
    if not cuts:
        return False
    with suppress(ProblemError):
        from fracheat.solver.exact.verification.check import check_formula  # slow to load, and seldom needed

        if equation.exact is not None and not check_formula(equation):
            return False
    fields = [
        equation.diffusivity,
        equation.source,
        equation.supply,
        *[equation.initial] * domain.is_absorbing,
        *equation.velocity,
    ]
    fields += equation.initial_data[1:]
    if any("u" in field.depends_on for field in fields):
        return True
    lines = [np.r_[domain.across(17, axis), domain.beyond(_BEYOND, axis)] for axis in range(domain.dim)]
    mesh = np.broadcast_arrays(*open_mesh(lines))
    past = [(mesh[side.axis] - domain.spans[side.axis][side.end]) * (2 * side.end - 1) > 0 for side in cuts]
    outside, times = [axis[np.any(past, axis=0)] for axis in mesh], equation.T * np.linspace(0.1, 1, 7)[:, None]
    return any(np.any(field.unchecked(*outside, times) != 0) for field in fields)


def measuring_window(equation: Equation) -> Window:
    """Return the box, less a margin at each cut, since a cut leaves a boundary layer that no refinement removes.

    A wave takes its error with it. So a margin is at most half of the way from the cut to where the wave gets by T.
    """
    domain = equation.domain
    if not is_cut_off(equation):
        return domain.spans
    window, data = [], (equation.initial.at_start(), (equation.source, equation.supply))
    cuts = domain.sides(OPEN, ZERO)
    unreached = unreached_shares(equation) if equation.memory.is_wave else dict.fromkeys(cuts, 1.0)
    most = {(side.axis, side.end): math.floor(share / 2 * _MARKS) / _MARKS for side, share in unreached.items()}
    for axis, (low, high) in enumerate(domain.spans):
        margins = enumerate(_margins(*data, domain, equation.T, axis))
        below, above = ((high - low) * min(share, most.get((axis, end), 0.0)) for end, share in margins)
        window.append((low + below, high - above))
    return tuple(window)


@lru_cache(maxsize=64)
def _margins(initial: Field, sources: tuple[Field, ...], domain: Domain, T: float, axis: int) -> tuple[float, float]:
    """Return the shares of an axis that may be left out at its two ends: a quarter, unless the data lie mainly there.

    It is then half of the way from the end to the data. Data that run on through the end keep the quarter, since the
    cut decides what happens to them; but not if the rest of the axis has nothing to measure.
    """
    variation = _variation(initial, sources, domain, T, axis)
    margin = int(_MARGIN * len(variation))
    inner = variation[margin:-margin].max()
    if not inner < _MAINLY * variation.max():
        return _MARGIN, _MARGIN
    active = np.flatnonzero(variation >= _ACTIVE * variation.max())
    gaps = np.array([active[0], len(variation) - 1 - active[-1]]) / len(variation)
    halves = np.floor(gaps / 2 * _MARKS) / _MARKS
    low, high = np.where(((halves > 0) | (inner < _STILL * variation.max())) & (gaps < _MARGIN), halves, _MARGIN)
    return float(low), float(high)


@np.errstate(all="ignore")
def _variation(initial: Field, sources: tuple[Field, ...], domain: Domain, T: float, axis: int) -> Floats:
    """Return how much u₀ or a source changes across each cell along the axis, as a share of its largest change."""
    count = _CELLS[domain.dim]
    mesh = open_mesh([domain.across(count + 1, own) for own in range(domain.dim)])
    variation = np.zeros(count)
    given = [(source, T * _SOURCE_TIMES) for source in sources if "u" not in source.depends_on]
    for field, times in [(initial, np.zeros(1)), *given]:
        values = np.array([np.broadcast_to(field.unchecked(*mesh, t), (count + 1,) * domain.dim) for t in times])
        changes = np.abs(np.diff(np.where(np.isfinite(values), values, np.nan), axis=axis + 1))
        along = np.nan_to_num(np.moveaxis(changes, axis + 1, 0)).reshape(count, -1).max(axis=1)
        variation = np.maximum(variation, along / (along.max() or 1))
    return variation


def moves_elsewhere(start: Floats, end: Floats, part: Slices) -> bool:
    """Return whether u hardly changes on this part of the grid, beside what it does on the rest."""
    change = np.abs(end - start)
    return bool(change[part].max() < _STILL * change.max() - 1e-12 * np.abs(start).max())


def window_slices(grid: Grid, window: Window) -> Slices:
    """Return the grid's points that lie in the window, or within rounding of it."""
    part = []
    for x, (low, high) in zip(grid.axes, window, strict=True):
        slack = 5e-10 * (high - low)
        inside = np.flatnonzero((low - slack <= x) & (x <= high + slack))
        part.append(slice(int(inside[0]), int(inside[-1]) + 1))
    return tuple(part)


def same_points(grid: Grid, part: Slices, other: Grid) -> Slices:
    """Return where that part of a grid lies in a finer or wider one."""
    shared = []
    for line, own, larger in zip(grid.lines, part, other.lines, strict=True):
        x = line.x[own]
        stride, start = round(line.h / larger.h), round((x[0] - larger.x[0]) / larger.h)
        shared.append(slice(start, start + stride * (len(x) - 1) + 1, stride))
    return tuple(shared)
