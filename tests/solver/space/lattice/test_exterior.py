"""A frozen exterior, on data for which L_h u₀ on the whole lattice is known."""

import dense
import mpmath
import numpy as np
import pytest
from lattice import box_grid, read_terms
from samples import fractional, problem
from scipy.special import erf

import fracheat
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator


def whole_lattice_operator(term, grid, data):
    def everywhere(*x):
        return np.broadcast_to(data(*x), np.broadcast_shapes(*map(np.shape, x)))

    operator = LatticeOperator(read_terms(term, grid.dim), grid, everywhere)
    return (operator.apply(everywhere(*grid.coordinates).flatten()) + operator.inflow).reshape(grid.shape)


@pytest.mark.parametrize("s", [0.01, 0.1, 0.5, 0.9])
@pytest.mark.parametrize(("dim", "accuracy"), [(1, 1e-8), (2, 5e-4), (3, 3e-3)])
def test_waves(s, dim, accuracy):
    grid = box_grid(dim, 2, 1 / 4, False)
    for k in ([1, 0, 0], [2.3, 1.1, 0.4])[: 1 if dim == 3 else 2]:

        def wave(*x, k=k):
            return np.sin(sum(a * b for a, b in zip(k, x, strict=False)) + 0.4)

        rate = sum((8 * np.sin(component / 8)) ** 2 for component in k[:dim]) ** s
        result = whole_lattice_operator(fractional(s), grid, wave)
        assert np.abs(result + rate * wave(*grid.coordinates)).max() < accuracy


@pytest.mark.parametrize("s", [0.01, 0.1, 0.5, 0.9])
@pytest.mark.parametrize(("dim", "axis", "accuracy"), [(1, None, 1e-8), (2, "x", 1e-5), (2, None, 5e-4)])
def test_fronts(s, dim, axis, accuracy):
    grid = box_grid(dim, 3, 1 / 8, False)
    line = dense.fractional_matrix(s, 1 / 8, 49) @ erf(4 * grid.x - 2) + dense.inflow_from_two_levels(
        s, 1 / 8, 49, -1, 1
    )
    result = whole_lattice_operator(fractional(s, axis=axis), grid, lambda x, *_: erf(4 * x - 2))
    assert np.abs(result.T - line).max() < accuracy


def test_data_that_grow_slowly():
    s, a = 0.4, 0.5
    weight = 4**s * mpmath.gamma(0.5 + s) / mpmath.sqrt(mpmath.pi) / abs(mpmath.gamma(-s))
    near, _ = dense.fractional_weights(s, 1, 20000)
    expected = 2 * near @ np.arange(1, 20001) ** a + 2 * float(weight * mpmath.zeta(1 + 2 * s - a, 20001))
    result = whole_lattice_operator(fractional(s), box_grid(1, 4, 1, False), lambda x: np.abs(x) ** a)
    assert result[4] == pytest.approx(expected, rel=1e-5)


def test_data_that_grow_too_fast_are_refused():
    with pytest.raises(fracheat.ProblemError, match="initial: grows so fast"):
        fracheat.solve(problem(initial="x^2"))


def test_short_operators_read_only_what_they_reach():
    u = fracheat.solve(problem(s=1, alpha=1, initial="x^2 + 0*sqrt(25 - x^2)", T=0.01, tau=0.01)).u
    assert u[1, 32] == pytest.approx(0.02)


def test_a_jump_longer_than_the_box():
    grid = box_grid(1, 1, 1 / 4, False)
    assert whole_lattice_operator({"kind": "jump", "z": [100]}, grid, np.square) == pytest.approx(2e4)


def test_data_undefined_outside_name_the_remedy():
    with pytest.raises(fracheat.ProblemError, match=r"initial: is undefined at x = .*another exterior"):
        fracheat.solve(problem(initial="sqrt(16 - x^2)"))
