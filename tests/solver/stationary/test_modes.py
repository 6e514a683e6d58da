"""The slowest modes, against closed forms, published rates and a dense matrix."""

import numpy as np
import pytest
from samples import fractional, orders, problem, rod
from scipy.optimize import brentq

from fracheat import ProblemError, modes, solve
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation

DIGITS = {"h": None, "tau": None, "tolerance": 1e-6}
# By Galerkin's method on Jacobi polynomials. The first at s = ½ is also Kwaśnicki's (J. Funct. Anal. 262, 2012).
ON_THE_INTERVAL = {
    0.25: [0.97016542, 1.60153773],
    0.5: [1.15777388, 2.75475474, 4.31680107],
    0.75: [1.59750355, 5.05975993],
}


@pytest.mark.parametrize("s", ON_THE_INTERVAL)
def test_the_rates_on_an_interval_meet_their_tolerance(s):
    found = modes(rod(operator=fractional(s), domain=[[-1, 1]], **DIGITS), len(ON_THE_INTERVAL[s]))
    assert found.rates == pytest.approx(ON_THE_INTERVAL[s], rel=1e-6)
    assert found.error <= 1e-6


def test_the_rates_on_a_disc_come_with_their_repetition():
    found = modes(rod(operator=fractional(0.5), domain=[[-1, 1]] * 2, region="x^2 + y^2 < 1", h=1 / 64), 3)
    true = np.abs(found.rates / [2.006119, 3.453335, 3.453335] - 1).max()
    assert true <= found.error < 0.02
    assert abs(np.vdot(found.u[1], found.u[2])) < 1e-3 * np.vdot(found.u[1], found.u[1])
    assert found.plot().layout.shapes and len(found.plot().frames) == 3


N = np.arange(1, 5)
ROBIN = np.array([brentq(lambda k: k * np.tan(k) - 2, (n - 1) * np.pi, (n - 0.5001) * np.pi) for n in N])
SPECTRAL = {"all": {"value": 3, "spectral": True}}
CASES = {
    "spectral": ({"operator": fractional(0.4), "walls": SPECTRAL}, (N * np.pi) ** 0.8),
    "sealed": ({"walls": {"all": "sealed"}}, ((N - 1) * np.pi) ** 2),
    "periodic": ({"walls": {"all": "periodic"}, "operator": fractional(0.5)}, 2 * np.pi * np.array([0, 1, 1, 2])),
    "Robin": ({"walls": {"left": "sealed", "right": {"flux": "2*(1 - u)"}}}, ROBIN**2),
    "gain": ({"source": "20*u + sin(t)"}, (N * np.pi) ** 2 - 20),
    "Euler": ({"domain": [[1, "e"]], "diffusivity": "x^2"}, (N * np.pi) ** 2 + 0.25),
    "Euler, conservative": ({"domain": [[1, "e"]], "diffusivity": "x^2", "conservative": True}, (N * np.pi) ** 2 + 0.25),
    "oscillator": ({"domain": [[-8, 8]], "source": "-x^2*u"}, 2 * N - 1),
    "square": ({"domain": [[0, 1], [5, 6]]}, np.pi**2 * np.array([2, 5, 5, 8])),
    "small and slow": ({"domain": [[0, 1e-6]], "diffusivity": 1e-20}, 1e-8 * (N * np.pi) ** 2),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_closed_forms_meet_the_tolerance_and_converge_on_a_mesh(name):
    keys, rates = CASES[name]
    assert modes(rod(**keys | DIGITS), 4).rates == pytest.approx(rates, rel=1e-6, abs=0)
    length = np.ptp(rod(**keys | DIGITS).domain[0])
    found = [modes(rod(**keys, h=length / n), 4) for n in (32, 64)]
    errors = [np.abs(one.rates[rates != 0] / rates[rates != 0] - 1).max() for one in found]
    assert orders(errors) == pytest.approx(2, abs=0.15)
    assert errors[1] <= found[1].error < 3 * errors[1]


@pytest.mark.parametrize(
    "keys",
    [
        {"operator": fractional(0.3), "diffusivity": "1 + 50*(x > 0.3)", "source": "-x*u"},
        {"domain": [[0, 1]] * 3, "h": 1 / 6, "operator": fractional(0.7)},
        {"domain": [[0, 1], [0, 2]], "h": 1 / 8, "diffusivity": "exp(3*y)", "conservative": True, "walls": {"top": {"value": 0}, "all": "sealed"}},
    ],
)  # fmt: skip
def test_they_are_those_of_the_dense_matrix(keys):
    equation = equation_of(task := rod(**keys))
    F, found = LatticeDiscretisation(equation, 0.0).right_hand_side(1.0), modes(task, 5)
    free = np.setdiff1d(np.arange(equation.grid.size), F.boundary.dirichlet)
    matrix = np.array([F(unit)[free] for unit in np.eye(equation.grid.size)[free]]).T
    assert found.rates == pytest.approx(np.sort(np.linalg.eigvals(-matrix).real)[:5], rel=1e-6)
    shapes = found.u.reshape(5, -1)[:, free]
    assert -shapes @ matrix.T == pytest.approx(found.rates[:, None] * shapes, abs=1e-3 * found.rates[-1])


def test_a_mode_decays_without_changing_its_shape():
    keys = {"operator": fractional(0.5), "diffusivity": "1 + x", "h": 1 / 64, "tau": 0.01, "T": 0.1}
    found = modes(rod(**keys), 2)
    end = solve(rod(**keys, initial={"x": found.x, "value": found.u[1]}), 2).u[-1]
    assert end == pytest.approx(found.u[1] / (1 + 0.01 * found.rates[1]) ** 10, abs=1e-6)


@pytest.mark.parametrize(
    ("task", "count", "key"),
    [
        (rod(source="u^2"), 2, "source"),
        (rod(diffusivity="1 + u"), 2, "diffusivity"),
        (rod(diffusivity="1 + t"), 2, "diffusivity"),
        (rod(source="-t*u"), 2, "source"),
        (rod(velocity=[1]), 2, "velocity"),
        (rod(diffusivity="x > 0.5"), 2, "diffusivity"),
        (problem(), 2, "exterior"),
        (rod(), 0, "n"),
        (rod(), 2.5, "n"),
        (rod(), 30, "n"),
    ],
)
def test_what_has_no_modes_is_refused_by_key(task, count, key):
    with pytest.raises(ProblemError) as error:
        modes(task, count)
    assert error.value.key == key


def test_a_sink_that_the_grid_misses_is_named():
    with pytest.warns(UserWarning, match="source: .*misses it"):
        modes(rod(source="-1e4*(|x - 0.302| < 2e-4)*u"), 1)
