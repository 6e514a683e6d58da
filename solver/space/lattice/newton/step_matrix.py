"""The matrix of a Newton step, 1 − c·∂F/∂U, without forming it. Points on value walls have rows of the identity."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fracheat.solver.space.lattice.right_hand_side import Jacobian
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel


class StepMatrix:
    """The map v ↦ excess·v − Σ weights·(v[targets] − v) − outer·convolved(slope·v)."""

    def __init__(self, jacobian: Jacobian, c: float, dirichlet: Integers) -> None:
        self.jacobian, self.targets = jacobian, jacobian.targets
        self.excess = 1 - c * (jacobian.diagonal + jacobian.growth)
        self.weights, self.outer, self.growth = c * jacobian.weights, c * jacobian.outer, c * jacobian.growth
        self.excess[dirichlet] = 1
        self.weights[:, dirichlet] = self.outer[dirichlet] = self.growth[dirichlet] = 0

    def __call__(self, v: Floats, out: Floats) -> None:
        long = self.jacobian.convolved
        _multiply(self.excess, self.targets, self.weights, v, out)
        if long:
            out -= self.outer * long.apply(self.jacobian.slope * v)

    @cached_property
    def diagonal(self) -> Floats:
        long = self.jacobian.convolved
        return (
            self.excess + self.weights.sum(axis=0) + (self.outer * self.jacobian.slope * long.diagonal if long else 0)
        )

    def near_part(self) -> sparse.csc_array:
        """Return the sparse matrix of the whole diagonal and the links."""
        size = len(self.excess)
        rows, weights = np.tile(np.arange(size), len(self.targets)), self.weights
        if self.jacobian.convolved:  # what the long jumps take from a neighbour's weight, they give back
            weights = np.maximum(weights, 0)
        links = sparse.csc_array((weights.ravel(), (rows, self.targets.ravel())), (size, size))
        return sparse.diags_array(self.diagonal, format="csc") - links

    def along_line(self) -> tuple[Floats, Floats]:
        """Return the weights to the left and to the right, where the matrix is tridiagonal."""
        return _sides(self.targets, self.weights)


@kernel
def _multiply(excess: Floats, targets: Integers, weights: Floats, v: Floats, out: Floats) -> None:
    for i in range(len(v)):
        out[i] = excess[i] * v[i]
    for k in range(len(targets)):
        for i in range(len(v)):
            out[i] -= weights[k, i] * (v[np.uint64(targets[k, i])] - v[i])


@kernel
def _sides(targets: Integers, weights: Floats) -> tuple[Floats, Floats]:
    left, right = np.zeros(targets.shape[1]), np.zeros(targets.shape[1])
    for k in range(len(targets)):
        for i in range(len(left)):
            if targets[k, i] < i:
                left[i] += weights[k, i]
            elif targets[k, i] > i:
                right[i] += weights[k, i]
    return left, right
