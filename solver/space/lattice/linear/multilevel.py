"""A preconditioner for any D, however rough, that needs no FFT.

Level ℓ has hat functions of width 2^ℓ·h, on which −L_h is about λ_ℓ and q about its local mean q_ℓ. A mode of that
width needs the factor 1/(q + λ_ℓ), and is seen by every finer level too. So level ℓ contributes the difference

    1/(q_ℓ + λ_ℓ) − 1/(q_ℓ + λ_{ℓ−1}),

and the sum telescopes. For q = 0 and the Laplacian, this is the preconditioner of Bramble, Pasciak and Xu.
"""

import math
from functools import lru_cache, reduce

import numpy as np
from numba import prange
from scipy import sparse

from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel, threaded_kernel, threads_for_sweeps

_Rows = tuple[np.ndarray, np.ndarray, Floats]  # where each row starts, the columns, the weights
_Mirrors = tuple[bool, bool]
_SHARED_PASSES = 2  # later ones are too short for threads


class Multilevel:
    """The nodes of all coarse levels lie in one array, finest first, with scratch space behind them."""

    def __init__(self, operator: LatticeOperator) -> None:
        grid, axes = operator.grid, tuple(operator.axes)
        self._parts, self._diagonal = threads_for_sweeps(grid.size), operator.diagonal
        lines = tuple((line.points, line.is_periodic, line.mirrors) for line in grid.lines)
        self._down, self._up, counts, hats = _hierarchy(lines)
        self._passes, sizes, length = _plan(counts, axes)
        energies, self._loss = [operator.diagonal], operator.loss
        operator = operator.with_loss(None)  # the hats' energies are those far from a region's boundary
        for level in range(1, len(sizes) + 1):
            along = [own[min(level * (axis in axes), len(own) - 1)] for axis, own in enumerate(hats)]
            hat = reduce(np.multiply.outer, along).ravel()
            # No `@` here: it would wake BLAS's threads, which then spin on the cores that the solver needs.
            energies.append(min(energies[-1], abs(np.sum(hat * operator.apply(hat)))))
        self._energy, self._finer_energy = np.repeat(energies[1:], sizes), np.repeat(energies[:-1], sizes)
        self._work = np.empty(length)
        self._shares = grid.cell_shares
        self._mass = self._restricted(np.ones(grid.size))

    def update(self, q: Floats) -> None:
        # Cutting a hat off at a point with D = 0 costs about as much energy as this q would.
        mean = self._restricted(np.where(q > 0, q, self._diagonal)) / self._mass
        self._coarse_factors = (self._finer_energy - self._energy) / (
            (mean + self._energy) * (mean + self._finer_energy) * self._mass
        )
        self._factors = (q > 0) / (q + self._diagonal)
        if self._loss is not None:  # scaled from both sides, so that the diagonal is right there too
            self._scaling = (1 + self._loss.rates * self._factors[self._loss.points]) ** -0.5

    def __call__(self, residual: Floats, out: Floats) -> None:
        if self._loss is not None:
            residual = residual.copy()
            residual[self._loss.points] *= self._scaling
        self._gather(residual)
        _prolong(self._parts, self._up, self._passes, self._coarse_factors, self._factors, residual, self._work, out)
        if self._loss is not None:
            out[self._loss.points] *= self._scaling

    def _restricted(self, values: Floats) -> Floats:
        self._gather(values)
        return self._work[: len(self._energy)].copy()

    def _gather(self, values: Floats) -> None:
        weighed = values if self._shares is None else values * self._shares
        _restrict(self._parts, self._down, self._passes, weighed, self._work)


def _plan(counts: list[list[int]], axes: tuple[int, ...]) -> tuple[Integers, Integers, int]:
    """Return the passes that coarsen one axis each, the size of each coarse level, and the length of the work array.

    A pass names where its fine and its coarse side begin in that array, the first row of weights of each, and their
    shape (outer, fine or coarse, inner). The first pass has its fine side on the grid. A short axis runs out of
    levels first.
    """
    depth = max((len(counts[axis]) - 1 for axis in axes), default=0)
    shapes = [
        [own[min(level * (axis in axes), len(own) - 1)] for axis, own in enumerate(counts)]
        for level in range(depth + 1)
    ]
    sizes = [math.prod(shape) for shape in shapes[1:]]
    starts = np.cumsum([0, *sizes]).tolist()
    passes, sides, source, free = [], shapes[0], 0, starts[-1]
    for level, start in enumerate(starts[:-1]):
        shrinking = [axis for axis in axes if level + 1 < len(counts[axis])]
        for axis in shrinking:
            own, (fine, count) = counts[axis], counts[axis][level : level + 2]
            fine_row = sum(sum(other[:-1]) for other in counts[:axis]) + sum(own[:level])
            coarse_row = sum(sum(other[1:]) for other in counts[:axis]) + sum(own[1 : level + 1])
            outer, inner = math.prod(sides[:axis]), math.prod(sides[axis + 1 :])
            target, free = (start, free) if axis == shrinking[-1] else (free, free + outer * count * inner)
            passes.append((source, target, fine_row, coarse_row, outer, fine, count, inner))
            source, sides[axis] = target, count
    return np.array(passes, dtype=np.int64).reshape(-1, 8), np.array(sizes, dtype=np.int64), free


@lru_cache(maxsize=4)
def _hierarchy(
    lines: tuple[tuple[int, bool, _Mirrors], ...],
) -> tuple[_Rows, _Rows, list[list[int]], list[list[Floats]]]:
    """Return the restrictions and their transposes, axis after axis; and each axis's node counts and middle hats."""
    along = {line: _levels(*line) for line in set(lines)}
    matrices = [matrix for line in lines for matrix in along[line][0]]
    counts = [[line[0], *(matrix.shape[0] for matrix in along[line][0])] for line in lines]
    transposes = [matrix.T.tocsr() for matrix in matrices]
    return _stacked(matrices), _stacked(transposes), counts, [along[line][1] for line in lines]


def _levels(points: int, periodic: bool, mirrors: _Mirrors) -> tuple[list[sparse.csr_array], list[Floats]]:
    matrices, hats = _restrictions(points, periodic, mirrors), sparse.eye_array(points, format="csr")
    middle_hats = [np.eye(1, points, points // 2)[0]]
    for matrix in matrices:
        hats = matrix @ hats
        middle = hats[[hats.shape[0] // 2]].toarray()[0]
        middle_hats.append(middle / math.sqrt(np.sum(middle**2)))
    return matrices, middle_hats


def _stacked(matrices: list[sparse.csr_array]) -> _Rows:
    starts = np.cumsum(np.concatenate([[0], *(np.diff(matrix.indptr) for matrix in matrices)]), dtype=np.uint32)
    columns = np.concatenate([[], *(matrix.indices for matrix in matrices)]).astype(np.uint32)
    return starts, columns, np.concatenate([[], *(matrix.data for matrix in matrices)])


def _restrictions(points: int, periodic: bool, mirrors: _Mirrors = (False, False)) -> list[sparse.csr_array]:
    """Return the transposed linear interpolation from each level of an axis to the next finer, flat at a mirror."""
    fine = np.arange(points)
    matrices: list[sparse.csr_array] = []
    while len(fine) > 1:
        spacing = 2 ** (len(matrices) + 1)
        coarse = fine[(fine + (not periodic)) % spacing == 0]
        if len(coarse) > 1 and points - coarse[-1] < spacing / 2:
            coarse = coarse[:-1]  # a hat squeezed against the end would be much stiffer than the others
        if len(coarse) == 0:
            break
        ends = np.r_[-1, coarse, points]
        left = np.searchsorted(ends, fine, side="right") - 1
        share = (fine - ends[left]) / (ends[left + 1] - ends[left])
        rows, columns = np.r_[left - 1, left], np.tile(np.arange(len(fine)), 2)
        weights, rows = np.r_[1 - share, share], rows.clip(0 if mirrors[0] else -1, len(coarse) - mirrors[1])
        keep = (weights > 0) & (periodic | ((rows >= 0) & (rows < len(coarse))))
        entries = weights[keep], (rows[keep] % len(coarse), columns[keep])
        matrices.append(sparse.csr_array(entries, (len(coarse), len(fine))))
        fine = coarse
    return matrices


@threaded_kernel
def _restrict(parts: int, rows: _Rows, passes: Integers, values: Floats, work: Floats) -> None:
    for k in range(len(passes)):
        source, target, _, first_row, outer, fine, coarse, inner = passes[k]
        given, result = work[source:] if k else values, work[target : target + outer * coarse * inner]
        shape, add = (first_row, outer, fine, coarse, inner), np.bool_(False)
        if k < _SHARED_PASSES:
            for part in prange(parts):
                _transfer(np.int64(part), parts, rows, shape, given, result, add)
        else:
            _transfer(np.int64(0), np.int64(1), rows, shape, given, result, add)


@threaded_kernel
def _prolong(
    parts: int,
    rows: _Rows,
    passes: Integers,
    coarse_factors: Floats,
    factors: Floats,
    residual: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Scale every level, and sum them on the grid. Points with a factor of 0 get nothing."""
    for i in range(len(coarse_factors)):
        work[i] *= coarse_factors[i]
    for k in range(len(passes) - 1, -1, -1):
        target, source, first_row, _, outer, fine, coarse, inner = passes[k]
        given, result = work[source:], work[target : target + outer * fine * inner] if k else out
        shape, add = (first_row, outer, coarse, fine, inner), k > 0 and target < len(coarse_factors)
        if k < _SHARED_PASSES:
            for part in prange(parts):
                _transfer(np.int64(part), parts, rows, shape, given, result, add)
        else:
            _transfer(np.int64(0), np.int64(1), rows, shape, given, result, add)
    size, has_levels = len(out), len(passes) > 0
    for part in prange(parts):
        first = np.int64(part)
        for j in range(np.uint64(size * first // parts), np.uint64(size * (first + 1) // parts)):
            out[j] = factors[j] * residual[j] + (out[j] if has_levels and factors[j] > 0 else 0.0)


@kernel
def _transfer(
    part: int, parts: int, rows: _Rows, shape: tuple[int, ...], given: Floats, result: Floats, add: bool
) -> None:
    """Compute one part of the rows' product with the middle axis of `given`. Literal arguments would recompile it."""
    starts, columns, weights = rows
    first_row, outer, before, after, inner = shape
    begin, end, width = outer * after * part // parts, outer * after * (part + 1) // parts, np.uint64(inner)
    for block in range(begin // after, -(-end // after)):
        origin = np.uint64(block * before)
        for row in range(max(begin - block * after, 0), min(end - block * after, after)):
            to, line = np.uint64(block * after + row) * width, np.uint64(first_row + row)
            entries = range(starts[line], starts[line + np.uint64(1)])
            if inner == 1:
                total = result[to] if add else 0.0
                for entry in entries:
                    total += weights[entry] * given[origin + columns[entry]]
                result[to] = total
                continue
            if not add:
                for i in range(width):
                    result[to + i] = 0
            for entry in entries:
                start, weight = (origin + columns[entry]) * width, weights[entry]
                for i in range(width):
                    result[to + i] += weight * given[start + i]
