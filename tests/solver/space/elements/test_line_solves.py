"""Shifted solves on a line, against dense algebra on the matrix of F itself."""

import numpy as np
import pytest

from fracheat import Problem
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.space.elements import dense_solves
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.time.radau import radau_rule

LINE = {"alpha": 0.6, "operator": {"kind": "laplacian"}, "diffusivity": "1 + x", "initial": "cos(40*x)", "T": 1}
LINE |= {"domain": [[0, 1]], "walls": {"left": {"value": 0}, "right": "sealed"}, "tolerance": 1e-4}
FRACTIONAL = {"operator": {"kind": "fractional", "s": 0.7}}


def system_of(**keys):
    equation = equation_of(Problem(**LINE | keys))
    return ElementDiscretisation(equation, ElementMesh(equation, np.ones(1), 1e-4).space)


def assert_solves(system, t, degree, scale):
    size, rule = system.space.size, radau_rule(0.6, degree)
    free, stages = np.delete(np.arange(size), system.dirichlet), system.at(np.full(1, t))
    J = np.array([stages.rate(row[None])[0] for row in np.eye(size)]).T[free][:, free]
    R = np.zeros((degree, size))
    R[:, free] = np.cos(np.arange(1, degree + 1)[:, None] * system.places[0][free])
    matrix = np.kron(scale * rule.derivative, np.eye(len(free))) - np.kron(np.eye(degree), J)
    X = stages.solver(scale * rule.shifts, rule.to_modes, rule.from_modes)(R)
    expected = np.linalg.solve(matrix, R[:, free].ravel())
    assert np.abs(X[:, free].ravel() - expected).max() < 1e-7 * np.abs(expected).max()
    assert not X[:, system.dirichlet].any()


@pytest.mark.parametrize("degree", [2, 9])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"conservative": True, "velocity": ["3*x"]},
        {"shape": "sphere", "walls": {"right": {"value": 0}}, "conservative": True},
        {"walls": {"all": "periodic"}, "initial": "cos(14*pi*x)", "diffusivity": 1, "velocity": ["2"]},
        FRACTIONAL,
        FRACTIONAL | {"conservative": True},
        FRACTIONAL | {"velocity": ["1"]},
    ],
)
def test_the_solves_are_those_of_the_whole_matrix(keys, degree):
    assert_solves(system_of(**keys), 0.5, degree, 10.0)


def test_one_diagonalisation_serves_other_shifts_and_multiples_of_the_matrix(monkeypatch):
    system = system_of(**FRACTIONAL, diffusivity="(1 + x)*(1 + 9*t)")
    assert_solves(system, 0.0, 4, 1e4)
    monkeypatch.setattr(dense_solves, "lapack", None)
    assert_solves(system, 1.0, 7, 1.0)
