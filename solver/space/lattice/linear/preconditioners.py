"""Approximate inverses of diag(q) − L_h, where q = 1/(cD). Points with q = 0 stand for D = 0, and are left out."""

from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.support.arrays import Floats


class Preconditioner(Protocol):
    def __init__(self, operator: LatticeOperator) -> None: ...

    def update(self, q: Floats) -> None: ...

    def __call__(self, residual: Floats, out: Floats) -> None: ...


class Circulant:
    """The exact inverse for constant D on a torus, scaled by the diagonal. Best while D varies little."""

    def __init__(self, operator: LatticeOperator) -> None:
        torus, symbol = operator.circulant()
        self._diagonal, self._loss = operator.diagonal, 0.0 if operator.loss is None else operator.loss_rates()
        self._convolve = operator.convolution(torus)
        self._symbol = self._convolve.arranged(symbol)
        self._scaled = np.empty(operator.grid.size)

    def update(self, q: Floats) -> None:
        active = q > 0
        typical = float(np.sqrt(q.max() * q.min(where=active, initial=np.inf)))
        self._inverse = 1 / (typical + self._symbol)
        self._scaling = np.sqrt((typical + self._diagonal) / (q + (self._diagonal + self._loss))) * active

    def __call__(self, residual: Floats, out: Floats) -> None:
        np.multiply(residual, self._scaling, self._scaled)
        self._convolve(self._inverse, self._scaled, out)
        out *= self._scaling


class Direct:
    """A sparse factorisation, for operators with finitely many weights."""

    def __init__(self, operator: LatticeOperator) -> None:
        grid, stencil = operator.grid, operator.stencil
        assert stencil is not None
        self._matrix = sparse.diags_array(float(stencil.weights.sum()) + operator.loss_rates(), format="csc")
        indices = np.indices(grid.shape).reshape(grid.dim, -1)
        for offset, weight in zip(stencil.offsets, stencil.weights, strict=True):
            targets = np.array([line.folded(i) for line, i in zip(grid.lines, indices + offset[:, None], strict=True)])
            rows = np.flatnonzero(np.all((targets >= 0) & (targets < np.array(grid.shape)[:, None]), axis=0))
            columns = np.ravel_multi_index(tuple(targets[:, rows]), grid.shape)
            self._matrix -= sparse.csc_array((np.full(len(rows), weight), (rows, columns)), self._matrix.shape)

    def update(self, q: Floats) -> None:
        self._active = q > 0
        diagonal = self._matrix.diagonal()
        # The floor keeps a torus with a huge D from being singular to rounding.
        shift = np.where(self._active, np.maximum(q, 1e-14 * diagonal), 1e14 * diagonal)
        matrix = self._matrix + sparse.diags_array(shift, format="csc")
        self._factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def __call__(self, residual: Floats, out: Floats) -> None:
        np.multiply(self._factors.solve(residual), self._active, out)
