"""One element, on [−1, 1]. Its nodes are its quadrature points too, so the mass matrix is diagonal."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import eval_legendre, roots_jacobi

from fracheat.solver.support.arrays import Floats

MAX_DEGREE = 24


class Lobatto(NamedTuple):
    """The Gauss–Lobatto rules of all degrees. Each array is indexed by the degree first, and is padded with zeros."""

    nodes: Floats
    weights: Floats
    barycentric: Floats
    derivative: Floats
    series: Floats  # from values to Legendre coefficients


@cache
def lobatto() -> Lobatto:
    most = MAX_DEGREE + 1
    table = Lobatto(*np.zeros((3, most, most)), *np.zeros((2, most, most, most)))
    for degree in range(1, most):
        n = degree + 1
        x = np.r_[-1, roots_jacobi(degree - 1, 1, 1)[0] if degree > 1 else [], 1]
        top = eval_legendre(degree, x)
        table.nodes[degree, :n], table.barycentric[degree, :n] = x, 1 / top
        table.weights[degree, :n] = 2 / (degree * n * top**2)
        off_diagonal = top[:, None] / top / (x[:, None] - x + np.eye(n)) - np.eye(n)
        table.derivative[degree, :n, :n] = off_diagonal - np.diag(off_diagonal.sum(axis=1))
        table.series[degree, :n, :n] = np.linalg.inv(eval_legendre(np.arange(n), x[:, None]))
    return table
