"""The same problem in other units has the same solution, exact solution and error estimate."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import heat

import fracheat
from fracheat import Problem
from fracheat.solver.analysis.remedy import remedy
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.solution.choice import estimate_error

# Each in the length L, with the power of L that D then takes.
OPERATORS = {
    "fractional": lambda L, dim: ({"kind": "fractional", "s": 0.4}, 0.8),
    "along x": lambda L, dim: ({"kind": "fractional", "s": 0.7, "axis": "x"}, 1.4),
    "laplacian": lambda L, dim: ({"kind": "laplacian"}, 2),
    "relativistic": lambda L, dim: ({"kind": "relativistic", "s": 0.6, "m": 2 / L}, 1.2),
    "local": lambda L, dim: ({"kind": "local", "sigma": [[1.1 * L, 0.37 * L][:dim]]}, 0),
    "jump": lambda L, dim: ({"kind": "jump", "z": [1.3 * L, 0.5 * L][:dim]}, 0),
    "tempered": lambda L, dim: ({"kind": "levy", "density": f"0.3*exp(-r/{L})/r^{dim + 1.5}"}, 1.5),
    "compact": lambda L, dim: ({"kind": "levy", "density": f"max(1 - (r/{L})^2, 0)"}, -dim),
}
FACTORS = st.sampled_from([1e-9, 1e9]) | st.floats(-9, 9).map(lambda power: 10**power)


def in_units(name, exterior, dim, L=1.0, T=1.0, U=1.0, offset=0.0):
    term, power = OPERATORS[name](L, dim)
    y = f" - (y/{L})^2" * (dim == 2)
    return Problem(
        alpha=0.6,
        dim=dim,
        operator=term,
        diffusivity=0.5 * L**power / T**0.6,
        initial=f"{U}*({offset} + exp(-2*(x/{L} - 0.2)^2{y}))",
        exterior=exterior,
        X=3 * L,
        h=L / (8 if dim == 1 else 2),
        T=T,
        tau=T / (8 if dim == 1 else 2),
    )


@cache
def in_plain_units(compute, name, exterior, dim):
    return compute(in_units(name, exterior, dim))


def assert_the_same(name, exterior, dim, L, T, U, offset):
    offset *= exterior != "zero"
    plain, scaled = in_units(name, exterior, dim), in_units(name, exterior, dim, L, T, U, offset)
    rounding = 1e-14 * abs(offset)
    for compute, accuracy in ((fracheat.solve, 2e-8), (fracheat.exact, 2e-6)):
        if dim == 1 or compute is fracheat.solve:
            expected = in_plain_units(compute, name, exterior, dim).u
            assert compute(scaled).u / U - offset == pytest.approx(expected, abs=accuracy + rounding)
    assert cautions_for(scaled) == []
    if dim == 1 or name == "local":
        one, other = in_plain_units(estimate_error, name, exterior, dim), estimate_error(scaled)
        assert other.max / U == pytest.approx(one.max, abs=1e-6 + 100 * rounding)
        assert remedy(scaled, other).action == remedy(plain, one).action


@pytest.mark.slow
@pytest.mark.parametrize("exterior", ["frozen", "zero", "periodic"])
@pytest.mark.parametrize("name", OPERATORS)
@settings(max_examples=4)
@given(FACTORS, FACTORS, FACTORS, st.sampled_from([-1e9, 0, 3, 1e6]))
def test_on_a_line(name, exterior, L, T, U, offset):
    assert_the_same(name, exterior, 1, L, T, U, offset)


@pytest.mark.parametrize(("exterior", "L"), [("frozen", 1e-9), ("zero", 3e8), ("periodic", 7e-4)])
@pytest.mark.parametrize("name", OPERATORS)
def test_in_the_plane(name, exterior, L):
    assert_the_same(name, exterior, 2, L, 1 / L, L, 1e6)


def test_metres_and_microns():
    data = {"initial": "(sin(x/1e-6)/(x/1e-6))^2", "diffusivity": 1e-12, "X": 2e-5, "h": 2.5e-7}
    assert fracheat.solve(heat(**data)).u[0, 80] == pytest.approx(1, abs=1e-12)
    density = {"kind": "levy", "density": "1e-9*0.3*exp(-r/1e-6)/r^2.5"}
    exact = fracheat.exact(heat(operator=density, initial="exp(-(x/1e-6)^2)", X=6e-6, h=6.25e-8))
    assert exact.u[-1, 96] == pytest.approx(0.58122, abs=1e-5)


RIPPLED = {"operator": {"kind": "levy", "density": "(1 + cos(40*x))/r^3"}, "initial": "exp(-x^2 - y^2)", "dim": 2}


@pytest.mark.parametrize("X", [3, 4])
def test_a_density_that_oscillates(X):
    a, b = np.meshgrid(*[np.linspace(-12, 12, 601)] * 2)
    symbol = 2 * np.pi * (np.hypot(a, b) + (np.hypot(a + 40, b) + np.hypot(a - 40, b)) / 2 - 40)
    peak = np.exp(-0.1 * symbol - (a * a + b * b) / 4).sum() * 0.04**2 / (4 * np.pi)
    assert fracheat.solve(heat(**RIPPLED, X=X, h=1 / 4, T=0.1, tau=1 / 800)).u[-1].max() == pytest.approx(
        peak, rel=0.01
    )


@pytest.mark.slow
def test_it_has_no_exact_solution_since_its_symbol_is_in_doubt():
    assert fracheat.exact(heat(operator={"kind": "levy", "density": "(1 + cos(9*r))/r^2"}, initial="exp(-x^2)")) is None
