import math

import dense
import numpy as np
import pytest
from samples import problem

import fracheat
from fracheat.solver.analysis.regularity import proved_exponents, regularity
from fracheat.solver.analysis.smoothness import smoothness
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.error.holder import holder_exponent


def measure(task):
    return regularity(task, lambda done, total: None)


@pytest.mark.parametrize(
    ("function", "exponent"),
    [
        (np.sin, 2),
        (np.sign, 0),
        (np.abs, 1),
        (lambda x: np.abs(x - 0.3137) ** 0.4 + 3 * x, 0.4),
        (lambda x: np.maximum(1 - x**2, 0) ** 0.75, 0.75),
        (lambda x: 0 * x, 2),
    ],
)
def test_holder_exponents(function, exponent):
    assert holder_exponent(function, -4, 4) == pytest.approx(exponent, abs=0.051)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.9])
def test_smooth_data_start_like_t_to_the_alpha(alpha):
    result = measure(problem(alpha=alpha, h=1 / 32))
    assert result.space_modulus.exponent == pytest.approx(1, abs=0.02)
    assert result.time_modulus.exponent == pytest.approx(alpha, abs=0.02)
    assert result.speed.exponent == pytest.approx(alpha - 1, abs=0.02)
    assert result.size.holds and result.distance.holds and result.operator.holds


def test_a_cusp_attains_the_proved_exponent_in_time():
    task = problem(alpha=0.6, initial="min(|x|, 1)^0.5", h=1 / 512, X=2)
    assert proved_exponents(equation_of(task), smoothness(equation_of(task))) == pytest.approx((1 / 3, 0.2))
    result = measure(task)
    assert result.time_modulus.exponent == pytest.approx(0.2, abs=0.02)
    assert result.space_modulus.exponent == pytest.approx(0.5, abs=0.02)


def test_the_gronwall_bound_needs_a_small_step():
    setting = {"diffusivity": "4 + 3*cos(x)", "initial": "sin(2x)", "X": "pi", "h": "pi/32", "exterior": "periodic"}
    rate = 3 * (64 / math.pi * math.sin(math.pi / 64)) ** 1.5
    assert measure(problem(tau=1 / 4, **setting)).operator.bound is None
    result = measure(problem(**setting))
    assert result.largest_step == pytest.approx((rate * math.gamma(1.5)) ** -2)
    image = fracheat.solve(problem(**setting)).u @ dense.fractional_matrix(0.75, math.pi / 32, 64, periodic=True)
    assert result.operator.values == pytest.approx(np.abs(image).max(axis=1))
    assert result.operator.holds
