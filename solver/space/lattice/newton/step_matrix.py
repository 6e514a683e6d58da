"""The matrix of a Newton step, 1 − c·∂F/∂U, without forming it. Points on value walls have rows of the identity."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fracheat.solver.space.lattice.newton.rate import Derivative
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel


class StepMatrix:
    """v ↦ excess·v − Σ weights·(v[targets] − v) − outer·long(slope·v)."""

    def __init__(self, derivative: Derivative, c: float, held: Integers) -> None:
        self.derivative, self.targets = derivative, derivative.targets
        self.excess = 1 - c * (derivative.diagonal + derivative.growth)
        self.weights, self.outer, self.growth = c * derivative.weights, c * derivative.outer, c * derivative.growth
        self.excess[held], self.weights[:, held], self.outer[held], self.growth[held] = 1, 0, 0, 0

    def __call__(self, v: Floats, out: Floats) -> None:
        long = self.derivative.long
        _multiply(self.excess, self.targets, self.weights, v, out)
        if long:
            out -= self.outer * long.apply(self.derivative.slope * v)

    @cached_property
    def diagonal(self) -> Floats:
        long = self.derivative.long
        return (
            self.excess + self.weights.sum(axis=0) + (self.outer * self.derivative.slope * long.diagonal if long else 0)
        )

    def near_part(self) -> sparse.csc_array:
        """The whole diagonal, and the links."""
        size = len(self.excess)
        rows, weights = np.tile(np.arange(size), len(self.targets)), self.weights
        if self.derivative.long:  # what the long jumps take from a neighbour's weight, they give back
            weights = np.maximum(weights, 0)
        links = sparse.csc_array((weights.ravel(), (rows, self.targets.ravel())), (size, size))
        return sparse.diags_array(self.diagonal, format="csc") - links

    def along_line(self) -> tuple[Floats, Floats]:
        """For nearest neighbours on a line: the weights to the left and to the right."""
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
