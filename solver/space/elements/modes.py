"""The eigenfunctions of −d²/dx² on an axis. Each stands for a wave number, so any symbol can act on it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from fracheat.solver.space.elements.axis import Axis, dense
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.support.arrays import Floats, Integers, open_mesh
from fracheat.solver.support.tensor_product import along_space

NEUMANN = (0.0, 0.0)  # the Robin coefficients of modes that are flat at both ends
_QUICK_UP_TO = 3e10  # a ratio of the largest column to the smallest, up to which the quicker SVD keeps its digits


class AxisModes(NamedTuple):
    waves: Floats
    analysis: Floats  # from the nodes to the modes
    synthesis: Floats


def modes_of(root: Floats, mass: Floats, free: np.ndarray) -> AxisModes:
    """Return the modes of the operator rootᵀ·root/mass on the free nodes. `waves` has the roots of its eigenvalues.

    Elements may differ by 1e20 in width. An eigensolver would keep only the short waves' digits then, but an SVD after
    sorting and pivoting keeps those of all (Drmač, 2017).
    """
    scale = np.sqrt(mass[free])
    matrix = root[:, free] / scale
    ordered = matrix[np.argsort(-np.abs(matrix).max(axis=1))]
    triangle, pivots = scipy.linalg.qr(ordered, mode="r", pivoting=True, check_finite=False)
    columns = np.abs(matrix).max(axis=0)
    driver = "gesdd" if columns.max() < _QUICK_UP_TO * columns.min() else "gesvd"
    vectors, waves, _ = scipy.linalg.svd(triangle[: len(scale)].T, check_finite=False, lapack_driver=driver)
    analysis, synthesis = np.zeros((len(waves), len(mass))), np.zeros((len(mass), len(waves)))
    nodes = np.flatnonzero(free)[pivots]
    analysis[:, nodes], synthesis[nodes] = vectors.T * scale[pivots], vectors / scale[pivots, None]
    return AxisModes(waves, analysis, synthesis)


@lru_cache(maxsize=8)
def axis_modes(axis: Axis, robin: tuple[float, float]) -> AxisModes:
    """Return the modes with ∂u/∂n = −robin·u at each end. They vanish at an end whose coefficient is infinite."""
    free = np.ones(axis.size, dtype=bool)
    free[0], free[-1] = np.isfinite(robin)
    ends = np.zeros((2, axis.size))
    ends[[0, 1], [0, -1]] = np.sqrt(robin)
    modes = modes_of(np.r_[np.sqrt(axis.point_weights)[:, None] * dense(axis.gradient), ends], axis.mass, free)
    if not any(robin):
        modes.waves[-1] = 0  # a small power would make much of its rounding
    return modes


class ModalTransform:
    """The transform into the modes of each axis that has them, and back. `waves` broadcast against the amplitudes."""

    def __init__(self, modes: Sequence[AxisModes | None]) -> None:
        self._modes = [(axis, own) for axis, own in enumerate(modes) if own]
        self.synthesis = [own.synthesis for own in modes if own]
        self.waves = open_mesh([own.waves if own else np.zeros(1) for own in modes])

    def forward(self, values: Floats) -> Floats:
        for axis, modes in self._modes:
            values = along_space(axis, modes.analysis, values)
        return values

    def back(self, amplitudes: Floats) -> Floats:
        for axis, modes in self._modes:
            amplitudes = along_space(axis, modes.synthesis, amplitudes)
        return amplitudes


def dirichlet_ends(space: ElementSpace, dirichlet: Integers) -> Floats:
    """Return the Robin coefficients of `axis_modes`, indexed [axis, end]: infinite on the value walls, and else 0."""
    is_given = np.zeros(space.shape, dtype=bool)
    is_given.flat[dirichlet] = True
    return np.array([[np.inf if is_given.take(end, n).all() else 0.0 for end in (0, -1)] for n in range(is_given.ndim)])


def box_transform(space: ElementSpace, robin: Floats) -> ModalTransform:
    """Return the transform into the modes of all axes, with these Robin coefficients, indexed [axis, end]."""
    return ModalTransform([axis_modes(axis, (low, high)) for axis, (low, high) in zip(space.axes, robin, strict=True)])
