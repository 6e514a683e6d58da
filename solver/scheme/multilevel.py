"""A preconditioner for any D, however rough, that needs no FFT.

Level ℓ has hat functions of width 2^ℓ·h, on which −L_h is about λ_ℓ and q about its local mean q_ℓ. A mode of that
width needs the factor 1/(q + λ_ℓ), and is seen by every finer level too. So level ℓ contributes the difference

    1/(q_ℓ + λ_ℓ) − 1/(q_ℓ + λ_{ℓ−1}),

and the sum telescopes. For q = 0 and the Laplacian, this is the preconditioner of Bramble, Pasciak and Xu.
"""

from functools import lru_cache, reduce

import numpy as np
from scipy import sparse

from fracheat.solver.arrays import Floats, Integers
from fracheat.solver.compilation import kernel
from fracheat.solver.scheme.lattice_operator import LatticeOperator


class Multilevel:
    """The nodes of all levels lie in one array, finest first; each coarse node has a row of restriction weights."""

    def __init__(self, operator: LatticeOperator) -> None:
        grid = operator.grid
        self._size, self._diagonal = grid.size, operator.diagonal
        self._rows, sizes, hats = _hierarchy(grid.dim, grid.points, grid.periodic, tuple(operator.axes))
        energies = np.minimum.accumulate([operator.diagonal, *(abs(float(hat @ operator.apply(hat))) for hat in hats)])
        self._energy, self._finer_energy = np.repeat(energies[1:], sizes), np.repeat(energies[:-1], sizes)
        self._work = np.empty(grid.size + sum(sizes))
        self._mass = self._restricted(np.ones(grid.size))

    def update(self, q: Floats) -> None:
        # Cutting a hat off at a point with D = 0 costs about as much energy as this q would.
        mean = self._restricted(np.where(q > 0, q, self._diagonal)) / self._mass
        coarse = (self._finer_energy - self._energy) / (
            (mean + self._energy) * (mean + self._finer_energy) * self._mass
        )
        self._factors = np.concatenate([(q > 0) / (q + self._diagonal), coarse])

    def __call__(self, residual: Floats, out: Floats) -> None:
        _cycle(*self._rows, self._factors, self._work, residual, out)

    def _restricted(self, values: Floats) -> Floats:
        self._work[: self._size] = values
        _restrict(*self._rows, self._work)
        return self._work[self._size :].copy()


@lru_cache(maxsize=4)
def _hierarchy(
    dim: int, points: int, periodic: bool, axes: tuple[int, ...]
) -> tuple[tuple[np.ndarray, ...], Integers, list[Floats]]:
    """The restriction rows, and for each coarse level its size and one hat of unit norm. Only `axes` are coarsened."""
    blocks, middle_hats = [], []
    hats = sparse.eye_array(points, format="csr")
    centre = np.eye(1, points, points // 2)[0]
    for line in _restrictions(points, periodic):
        hats = line @ hats
        middle = hats[[hats.shape[0] // 2]].toarray()[0]
        hat = reduce(np.kron, [middle if axis in axes else centre for axis in range(dim)])
        middle_hats.append(hat / np.linalg.norm(hat))
        factors = [line if axis in axes else sparse.eye_array(points) for axis in range(dim)]
        blocks.append(reduce(lambda a, b: sparse.kron(a, b, format="csr"), factors))
    rows = sparse.csr_array(sparse.block_diag(blocks) if blocks else (0, 1))
    sizes = np.array([block.shape[0] for block in blocks], dtype=np.int64)
    return (rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data), sizes, middle_hats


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
def _restrict(starts: np.ndarray, columns: np.ndarray, weights: Floats, work: Floats) -> None:
    offset = len(work) - (len(starts) - 1)
    for row in range(len(starts) - 1):
        total = 0.0
        for entry in range(starts[row], starts[row + 1]):
            total += weights[entry] * work[columns[entry]]
        work[offset + row] = total


@kernel
def _cycle(
    starts: np.ndarray,
    columns: np.ndarray,
    weights: Floats,
    factors: Floats,
    work: Floats,
    residual: Floats,
    out: Floats,
) -> None:
    for i in range(len(out)):
        work[i] = residual[i]
    _restrict(starts, columns, weights, work)
    for i in range(len(work)):
        work[i] *= factors[i]
    for row in range(len(starts) - 2, -1, -1):
        value = work[len(out) + row]
        for entry in range(starts[row], starts[row + 1]):
            work[columns[entry]] += weights[entry] * value
    for i in range(len(out)):
        out[i] = work[i] if factors[i] > 0 else 0.0
