"""A preconditioner for any D, however rough, that needs no FFT.

Level ℓ has hat functions of width 2^ℓ·h, on which −L_h is about λ_ℓ and q about its local mean q_ℓ. A mode of that
width needs the factor 1/(q + λ_ℓ), and is seen by every finer level too. So level ℓ contributes the difference

    1/(q_ℓ + λ_ℓ) − 1/(q_ℓ + λ_{ℓ−1}),

and the sum telescopes. For q = 0 and the Laplacian, this is the preconditioner of Bramble, Pasciak and Xu.
"""

import math
from functools import lru_cache, reduce

import numpy as np
from scipy import sparse

from fracheat.solver.arrays import Floats, Integers
from fracheat.solver.compilation import kernel
from fracheat.solver.scheme.lattice_operator import LatticeOperator

_Rows = tuple[np.ndarray, np.ndarray, np.ndarray, Floats]  # where each row starts and ends, the columns, the weights


class Multilevel:
    """The nodes of all levels lie in one array, finest first, with scratch space behind them."""

    def __init__(self, operator: LatticeOperator) -> None:
        grid, axes = operator.grid, tuple(operator.axes)
        self._size, self._diagonal = grid.size, operator.diagonal
        self._rows, counts, hats = _hierarchy(grid.points, grid.periodic)
        self._passes, sizes, length = _plan(grid.shape, axes, counts)
        centre, energies = np.eye(1, grid.points, grid.points // 2)[0], [operator.diagonal]
        for line in hats[: len(sizes)]:
            hat = reduce(np.multiply.outer, [line if axis in axes else centre for axis in range(grid.dim)]).ravel()
            # No `@` here: it would wake BLAS's threads, which then spin on the cores that the solver needs.
            energies.append(min(energies[-1], abs(np.sum(hat * operator.apply(hat)))))
        self._energy, self._finer_energy = np.repeat(energies[1:], sizes), np.repeat(energies[:-1], sizes)
        self._work = np.empty(length)
        self._mass = self._restricted(np.ones(grid.size))

    def update(self, q: Floats) -> None:
        # Cutting a hat off at a point with D = 0 costs about as much energy as this q would.
        mean = self._restricted(np.where(q > 0, q, self._diagonal)) / self._mass
        coarse = (self._finer_energy - self._energy) / (
            (mean + self._energy) * (mean + self._finer_energy) * self._mass
        )
        self._factors = np.concatenate([(q > 0) / (q + self._diagonal), coarse])

    def __call__(self, residual: Floats, out: Floats) -> None:
        _cycle(self._rows, self._passes, self._factors, self._work, residual, out)

    def _restricted(self, values: Floats) -> Floats:
        _restrict(self._rows, self._passes, values, self._work)
        return self._work[self._size : self._size + len(self._energy)].copy()


def _plan(shape: tuple[int, ...], axes: tuple[int, ...], counts: list[int]) -> tuple[np.ndarray, Integers, int]:
    """The passes that coarsen one axis each, the size of each coarse level, and the length of the work array.

    A pass names where its input and output begin, its first row of weights, and the shape (outer, fine or coarse,
    inner) of both.
    """
    counts = counts if axes else []
    sizes = [count ** len(axes) * shape[0] ** (len(shape) - len(axes)) for count in counts]
    starts = np.cumsum([math.prod(shape), *sizes]).tolist()
    passes, sides, source, first_row, free = [], list(shape), 0, 0, starts[-1]
    for start, count in zip(starts, counts, strict=False):
        for axis in axes:
            outer, inner = math.prod(sides[:axis]), math.prod(sides[axis + 1 :])
            target, free = (start, free) if axis == axes[-1] else (free, free + outer * count * inner)
            passes.append((source, target, first_row, outer, sides[axis], count, inner))
            source, sides[axis] = target, count
        first_row += count
    return np.array(passes, dtype=np.uint64).reshape(-1, 7), np.array(sizes, dtype=np.int64), free


@lru_cache(maxsize=4)
def _hierarchy(points: int, periodic: bool) -> tuple[_Rows, list[int], list[Floats]]:
    """Along one axis: the restrictions stacked, and for each coarse level its node count and one hat of unit norm."""
    lines, hats, middle_hats = _restrictions(points, periodic), sparse.eye_array(points, format="csr"), []
    for line in lines:
        hats = line @ hats
        middle = hats[[hats.shape[0] // 2]].toarray()[0]
        middle_hats.append(middle / math.sqrt(np.sum(middle**2)))
    starts = np.cumsum(np.concatenate([[0], *(np.diff(line.indptr) for line in lines)]), dtype=np.uint32)
    columns = np.concatenate([[], *(line.indices for line in lines)]).astype(np.uint32)
    weights = np.concatenate([[], *(line.data for line in lines)])
    return (starts[:-1], starts[1:], columns, weights), [line.shape[0] for line in lines], middle_hats


def _restrictions(points: int, periodic: bool) -> list[sparse.csr_array]:
    """Transposed linear interpolation from each level of one axis to the next finer."""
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
        weights = np.r_[1 - share, share]
        keep = (weights > 0) & (periodic | ((rows >= 0) & (rows < len(coarse))))
        entries = weights[keep], (rows[keep] % len(coarse), columns[keep])
        matrices.append(sparse.csr_array(entries, (len(coarse), len(fine))))
        fine = coarse
    return matrices


@kernel
def _restrict(rows: _Rows, passes: Integers, values: Floats, work: Floats) -> None:
    starts, ends, columns, weights = rows
    for i in range(len(values)):
        work[i] = values[i]
    work[len(values) :] = 0
    for source, target, first_row, outer, fine, coarse, inner in passes:
        for block in range(outer):
            for row in range(coarse):
                to, total = target + (block * coarse + row) * inner, 0.0
                for entry in range(starts[first_row + row], ends[first_row + row]):
                    start, weight = source + (block * fine + columns[entry]) * inner, weights[entry]
                    if inner == 1:
                        total += weight * work[start]
                    else:
                        for i in range(inner):
                            work[to + i] += weight * work[start + i]
                work[to] += total


@kernel
def _cycle(rows: _Rows, passes: Integers, factors: Floats, work: Floats, residual: Floats, out: Floats) -> None:
    starts, ends, columns, weights = rows
    _restrict(rows, passes, residual, work)
    for i in range(len(factors)):
        work[i] *= factors[i]
    work[len(factors) :] = 0
    for source, target, first_row, outer, fine, coarse, inner in passes[::-1]:
        for block in range(outer):
            for row in range(coarse):
                start = target + (block * coarse + row) * inner
                for entry in range(starts[first_row + row], ends[first_row + row]):
                    to, weight = source + (block * fine + columns[entry]) * inner, weights[entry]
                    if inner == 1:
                        work[to] += weight * work[start]
                    else:
                        for i in range(inner):
                            work[to + i] += weight * work[start + i]
    for i in range(len(out)):
        out[i] = work[i] if factors[i] > 0 else 0.0
