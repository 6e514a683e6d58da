import numpy as np
import pytest
from samples import problem
from scipy.special import erfinv

import fracheat
from fracheat.solver.analysis.classical import classical_twin
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.spreading import width_exponent
from fracheat.solver.problem.problem import equation_of


def spread(task):
    return picture(task, False, lambda *_: None).spreading


@pytest.mark.parametrize("dim", [1, 2])
def test_a_gaussian_under_the_heat_equation(dim):
    initial = "exp(-x^2)" if dim == 1 else "exp(-x^2 - y^2)"
    found = spread(problem(1, alpha=1, dim=dim, initial=initial, X=8, tau=1 / 256, exterior="zero"))
    assert found.mass == pytest.approx(np.pi ** (dim / 2), rel=1e-5)
    assert found.peak == pytest.approx((1 + 4 * found.t) ** (-dim / 2), rel=0.01)
    assert found.width == pytest.approx(2 * erfinv(0.5) * np.sqrt(1 + 4 * found.t), rel=0.01)


def test_mass_that_left_the_box_still_counts_for_the_width():
    found = spread(problem(0.5, alpha=1, initial="1/(1 + (x/0.1)^2)", X=8, h=1 / 64, tau=1 / 128, exterior="zero"))
    assert found.mass[-1] < 0.92 * found.mass[0]
    assert found.width[-1] == pytest.approx(2 * 1.1, rel=0.02)  # a Cauchy law's quartiles


@pytest.mark.parametrize("initial", ["sin(x)", "1 + tanh(x)", "0"])
def test_only_a_heap_has_a_width(initial):
    assert np.isnan(spread(problem(initial=initial)).width).all()


def test_the_guide_is_offered_only_where_the_scaling_holds():
    assert width_exponent(equation_of(problem(0.75, alpha=0.6))) == pytest.approx(0.4)
    for change in ({"diffusivity": "1 + t"}, {"source": "1"}, {"operator": [{"kind": "jump", "z": [1]}]}):
        assert width_exponent(equation_of(problem(**change))) is None


def test_the_classical_twin_keeps_the_data():
    task = problem(0.25, initial="2α*max(1 - x², 0)^s + sin(s*x)")
    twin = classical_twin(task)
    assert (twin.alpha, twin.operator[0].s) == (1, 1)
    assert np.array_equal(fracheat.solve(twin).u[0], fracheat.solve(task).u[0])
