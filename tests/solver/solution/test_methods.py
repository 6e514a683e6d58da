"""Both methods offer the same Result. The rod's first mode, sin(πx)·exp(−π²t), is the reference."""

from dataclasses import replace

import numpy as np
import pytest

from fracheat import Problem, ProblemError, solve
from fracheat.solver.analysis.picture import picture
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.choice import method_for
from fracheat.solver.space.discretisation import Unsupported

HEAT = {"alpha": 1, "operator": {"kind": "laplacian"}, "diffusivity": 1, "T": 0.1}
ROD = HEAT | {"initial": "sin(pi*x)", "domain": [[0, 1]], "walls": {"all": {"value": 0}}}
MESH, TOLERANCE = {"h": 1 / 64, "tau": 1 / 2560}, {"tolerance": 1e-7}
both = pytest.mark.parametrize(("keys", "error"), [(MESH, 1e-3), (TOLERANCE, 1e-7)], ids=["mesh", "tolerance"])


def quiet(done, total):
    pass


@both
def test_a_result_has_values_and_mass_off_the_mesh(keys, error):
    x, t = np.array([0.123, 0.5, 0.87]), np.array([0.0771, 0.0123, 0.1])
    result = method_for(Problem(**ROD, **keys)).solve(np.r_[0, t])
    decay = np.exp(-(np.pi**2) * t)
    assert result.interpolate([x], t) == pytest.approx(np.sin(np.pi * x) * decay, abs=error)
    assert result.mass(t) == pytest.approx(2 / np.pi * decay, abs=error)
    assert result.initial_mass() == pytest.approx(2 / np.pi, abs=error)
    grid = result.equation.grid
    assert result.on_grid(t) == pytest.approx(np.outer(decay, np.sin(np.pi * grid.x)), abs=error)


def test_the_error_on_a_mesh_is_in_its_parts():
    method = method_for(Problem(**ROD, **MESH))
    result = method.solve(np.array([0.1]))
    estimate = result.estimate_error()
    true = result.interpolate([np.array([0.5])], np.array([0.1]))[0] - np.exp(-0.1 * np.pi**2)
    assert result.error is None and set(estimate.parts) == {"time", "space"}
    assert estimate.max[-1] == pytest.approx(true, rel=0.3) and estimate.parts["time"][-1] > estimate.parts["space"][-1]


def test_the_error_to_a_tolerance_is_its_largest_part():
    result = method_for(Problem(**ROD | {"diffusivity": "1 + t"}, **TOLERANCE)).solve(np.array([0.05, 0.1]))
    estimate = result.estimate_error()
    assert {"time", "space"} <= set(estimate.parts)
    assert max(part[-1] for part in estimate.parts.values()) == pytest.approx(result.error * estimate.size, abs=0)


@both
def test_a_picture_has_its_true_error(keys, error):
    shown = picture(Problem(**ROD, **keys), True, quiet)
    assert 0 < shown.exact.max.max() < error and (shown.accuracy is None) == (keys is MESH)


@both
def test_what_a_discretisation_does_not_support_is_refused(keys, error, monkeypatch):
    task = Problem(**ROD, **keys)
    discretisation = method_for(replace(task)).discretisation
    monkeypatch.setattr(discretisation, "unsupported", lambda equation: Unsupported("walls.all", "is unknown here"))
    with pytest.raises(ProblemError, match=r"walls\.all: is unknown here"):
        solve(task)


def test_a_solution_with_other_values_reads_those():
    solution = solve(Problem(**ROD, **MESH), frames=3)
    assert replace(solution, u=2 * solution.u).at(x=0.3, t=0.1) == pytest.approx(2 * solution.at(x=0.3, t=0.1))


def test_a_callable_is_not_taken_to_have_changed_where_a_zero_exterior_becomes_a_wall():
    task = Problem(**HEAT, initial=lambda x: np.cos(np.pi * x / 4.2), X=2.1, exterior="zero", tolerance=1e-6)
    result = method_for(task).solve(np.array([0.1]))
    assert result.at([np.zeros(1)], np.array([0.01])) == pytest.approx(np.exp(-0.01 * (np.pi / 4.2) ** 2), abs=1e-6)


@pytest.mark.parametrize(
    "place", [{"X": 2}, {"domain": [[0, 1], [0, 1.7]], "walls": {"left": "sealed", "all": "open"}}]
)
def test_finer_and_wider_grids_contain_the_equations_own(place):
    equation = equation_of(Problem(**HEAT, **place, initial="exp(-x^2)", h=0.13, tau=0.05))
    finer, wider = equation.refined(3), equation.widened(2)
    assert finer.grid.spacing == pytest.approx(np.divide(equation.grid.spacing, 3))
    assert wider.grid.spacing == pytest.approx(equation.grid.spacing)
    assert wider.domain.half_width >= 2 * equation.domain.half_width - 1e-12
    for other in (finer, wider):
        for own, larger in zip(equation.grid.axes, other.grid.axes, strict=True):
            assert np.abs(own[:, None] - larger).min(axis=1).max() < 1e-12
