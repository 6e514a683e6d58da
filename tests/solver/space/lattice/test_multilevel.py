from functools import reduce

import numpy as np
import pytest
from lattice import box_grid, read_terms

from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.linear import multilevel


def dense_twin(operator, q):
    """The sum over the levels, from Kronecker products."""
    grid = operator.grid
    matrix, line = np.diag((q > 0) / (q + operator.diagonal)), np.eye(grid.points)
    minus_operator = -np.array([operator.apply(row) for row in np.eye(grid.size)])
    finer = operator.diagonal
    for restriction in multilevel._restrictions(grid.points, grid.periodic):
        line = restriction @ line
        sides = [line if axis in operator.axes else np.eye(grid.points) for axis in range(grid.dim)]
        hats, middle = reduce(np.kron, sides), reduce(np.kron, [side[len(side) // 2] for side in sides])
        energy = min(finer, abs(middle @ minus_operator @ middle) / (middle @ middle))
        mass = hats.sum(axis=1)
        mean = hats @ np.where(q > 0, q, operator.diagonal) / mass
        matrix += hats.T * ((1 / (mean + energy) - 1 / (mean + finer)) / mass) @ hats
        finer = energy
    return (q > 0)[:, None] * matrix


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("dim", "half", "axis"), [(1, 1, None), (1, 23, None), (2, 7, None), (2, 5, "x"), (2, 5, "y"), (3, 3, None)]
)
def test_agrees_with_a_dense_twin(dim, half, axis, periodic, threads, monkeypatch):
    monkeypatch.setattr(multilevel, "threads_for_sweeps", lambda points: threads)
    term = {"kind": "fractional", "s": 0.6} | ({"axis": axis} if axis else {})
    operator = LatticeOperator(read_terms(term, dim), box_grid(dim, 1, 1 / half, periodic))
    random, size = np.random.default_rng(3), operator.grid.size
    q = 10 ** random.uniform(-2, 2, size) * (random.random(size) < 0.8)
    precondition, expected = multilevel.Multilevel(operator), dense_twin(operator, q)
    precondition.update(q)
    for residual in random.normal(size=(2, size)):  # the work array is used again
        out = np.full(size, np.nan)
        precondition(residual, out)
        assert out == pytest.approx(expected @ residual, rel=1e-10, abs=1e-12)
