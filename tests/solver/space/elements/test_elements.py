"""Elements, their modes and their solves, against closed forms and dense twins."""

from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, problem, rod
from scipy.special import gamma, hyp1f1

from fracheat.solver.problem.problem import equation_of
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.space.elements.axis import Axis, dense
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.space.elements.modes import NEUMANN, ModalTransform, axis_modes
from fracheat.solver.support.tensor_product import along_axes, along_space
from fracheat.solver.time.radau import radau_rule


def test_interpolation_and_derivatives_converge_exponentially():
    errors, x = [], np.linspace(0, 3, 1001)
    for degree in (4, 8, 12):
        axis = Axis((0, 0.7, 1.1, 3), (degree, degree - 1, degree + 2))
        values = np.sin(2 * axis.x)
        errors.append(np.abs(axis.interpolation(x) @ values - np.sin(2 * x)).max())
        assert np.abs(axis.derivative @ values - 2 * np.cos(2 * axis.x)).max() < 20 * degree * errors[-1]
        assert axis.mass @ axis.x**3 == pytest.approx(81 / 4, rel=1e-13)
    assert errors[1] < 1e-3 * errors[0]
    assert errors[2] < 1e-4 * errors[1]


def test_sparse_and_dense_matrices_act_alike_on_every_axis():
    axis = Axis(tuple(np.linspace(0, 1, 41) ** 2), (9,) * 40, is_periodic=True)
    assert not isinstance(axis.gradient, np.ndarray)
    values = np.random.default_rng(0).normal(size=(2, axis.size, axis.size))
    for n in (0, 1):
        assert np.allclose(
            along_space(n, axis.gradient, values), along_space(n, dense(axis.gradient), values), atol=1e-8
        )


@pytest.mark.parametrize("s", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("layers", [0, 18])
def test_a_symbol_on_the_modes_is_the_operator_on_the_whole_line(s, layers):
    """With layers, the widths span twenty powers of ten."""
    half = np.r_[4.0 ** -np.arange(layers, 0, -1), 1, 2, 4, 4 * 4.0 ** np.arange(1, 15)]
    degrees = [8] * layers + [18, 18, 18, 14, 10, 8, 6, 5, 4, 4] + [3] * 7
    axis = Axis((*-half[::-1], 0, *half), (*degrees[::-1], *degrees))
    transform = ModalTransform([axis_modes(axis, NEUMANN)])
    source = 4**s * gamma(s + 0.5) / gamma(0.5) * hyp1f1(s + 0.5, 0.5, -(axis.x**2)) + np.exp(-(axis.x**2)) + 1
    u = transform.back(transform.forward(source[None]) / (1 + transform.waves[0] ** (2 * s)))[0]
    assert np.abs(u - 1 - np.exp(-(axis.x**2)))[np.abs(axis.x) < 4].max() < 1e-8


def discretised(task):
    equation = equation_of(task)
    return ElementDiscretisation(equation, ElementMesh(equation, np.array([task.T]), 1e-4).space)


EXACTLY_SOLVED = {
    "a band": rod(diffusivity="where(x < 0.4, 1, 0.01)", conservative=True, velocity=["1 + x"], initial="sin(30*x)"),
    "a ring": rod(walls={"all": "periodic"}, diffusivity="2 + sin(2*pi*x)", initial="sin(40*pi*x)", source="-3*u"),
    "long jumps": rod(operator=[fractional(0.6)], diffusivity="1 + x", conservative=True),
    "open sides": problem(diffusivity="1/(1 + x^2)", velocity=["1"]),
    "a plate": rod(domain=[[0, 1], [0, 2]], walls={"left": {"value": "0"}, "all": "sealed"}),
}


@pytest.mark.parametrize("name", EXACTLY_SOLVED)
def test_the_shifted_solves_invert_the_rate(name):
    task = EXACTLY_SOLVED[name]
    equation, rule = discretised(task), radau_rule(0.6, 3)
    stages = equation.at(task.T * rule.nodes)
    V = np.random.default_rng(1).normal(size=(3, equation.space.size))
    V[:, equation.dirichlet] = 0

    def left_after_a_solve(V):
        R = rule.derivative @ V - (stages.rate(V) - stages.rate(0 * V))
        R[:, equation.dirichlet] = 0
        return V - stages.solver(rule.shifts, rule.to_modes, rule.from_modes)(R)

    # Twice, as the integrator does it: a gap costs one elimination most of its digits.
    assert np.abs(left_after_a_solve(left_after_a_solve(V))).max() < 1e-8


@pytest.mark.parametrize(
    "task",
    [
        rod(operator=[fractional(0.6)], diffusivity="1 + x"),
        EXACTLY_SOLVED["a plate"],
        rod(diffusivity="where(x < 0.4, 1, 0.01)", conservative=True, source="x", walls={"all": {"value": "1 + x"}}),
    ],
)
def test_the_slowest_eigenmodes_diagonalise_the_rate(task):
    system = discretised(task)
    modes = system.eigenmodes(1e-4)
    amplitudes = 1.0 * (modes.rates <= np.sort(modes.rates, axis=None)[3])[None]
    U = (modes.lift + along_axes(modes.synthesis, amplitudes)).reshape(1, -1)
    expected = along_axes(modes.synthesis, modes.forcing - modes.rates * amplitudes).ravel()
    misfit = (system.at(np.zeros(1)).rate(U)[0] - expected) * system.volume_shares
    for one, two in system.space.axes[0].gaps:  # its two nodes stand for one point, whose balance is their sum
        misfit[[one, two]] = misfit[one] + misfit[two]
    assert np.abs(misfit).max() < 1e-6 * np.abs(expected * system.volume_shares).max()


@pytest.mark.parametrize("changes", [{"velocity": ["1"]}, {"source": "t"}, {"source": "-u"}])
def test_no_eigenmodes_are_offered_unless_the_rate_is_linear_steady_and_symmetric(changes):
    assert discretised(rod(**changes)).eigenmodes(1e-4) is None


def test_the_elements_name_the_key_that_they_cannot_handle():
    mixed = equation_of(rod(diffusivity="x + u", conservative=True))
    assert ElementDiscretisation.unsupported(mixed) is None
    long_jumps = equation_of(rod(operator=[fractional(0.5)])).terms
    assert ElementDiscretisation.unsupported(replace(mixed, terms=long_jumps)).key == "diffusivity"
