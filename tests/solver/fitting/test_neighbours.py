"""A solve for a derivative takes the mesh and the solution of its neighbour."""

import numpy as np
import pytest
from scipy.special import erfc

from fracheat import Problem
from fracheat.solver.fitting.measurements import Points
from fracheat.solver.fitting.numbers import with_values
from fracheat.solver.fitting.prediction import predict
from fracheat.solver.refinement.loop import RefinementLoop
from fracheat.solver.time.resolvent import Resolvent

X = np.linspace(0.1, 0.9, 9)
POINTS, NEAR = Points.distinct(np.ones(9), X), {"D": 0.01, "x0": 0.45}


def couple(diffusivity):
    keys = {"alpha": 1, "operator": {"kind": "laplacian"}, "T": 1, "domain": [[0, 1]], "walls": {"all": "open"}}
    return Problem(**keys, initial="x > x0", diffusivity=diffusivity, parameters=NEAR, tolerance=1e-6)


def exact(D, x0):
    return erfc((x0 - X) / (2 * np.sqrt(D))) / 2


@pytest.mark.parametrize("diffusivity", ["D", "2*D*t"])
@pytest.mark.parametrize("name", NEAR)
def test_one_run_gives_the_derivative(diffusivity, name, monkeypatch):
    problem, moved, runs, solved = couple(diffusivity), NEAR | {name: 1.001 * NEAR[name]}, [], RefinementLoop._solved
    base = predict(problem, POINTS).values
    monkeypatch.setattr(RefinementLoop, "_solved", lambda *given: runs.append(1) or solved(*given))
    change = predict(with_values(problem, moved), POINTS, near=NEAR).values - base
    truth = exact(**moved) - exact(**NEAR)
    assert len(runs) == 1
    assert np.abs(change - truth).max() < 1e-3 * np.abs(truth).max()


def test_the_result_does_not_depend_on_what_was_solved_before():
    problem = couple("2*D*t")
    moved = with_values(problem, {"D": 0.0101})
    predict(problem, POINTS)
    warm = predict(moved, POINTS, near=NEAR).values
    predict(couple("D"), POINTS)
    assert np.array_equal(predict(moved, POINTS, near=NEAR).values, warm)


def test_a_neighbour_whose_mesh_will_not_do_is_passed_over():
    far = {"D": 1e-5, "x0": 0.499}
    assert predict(with_values(couple("D"), far), POINTS, near=NEAR).values == pytest.approx(exact(**far), abs=1e-6)


@pytest.mark.parametrize("name", ["alpha", "D", "v", "k", "end"])
def test_laplace_inversion_gives_derivatives_from_the_same_factors(name, monkeypatch):
    near = {"alpha": 0.8, "D": 0.05, "v": 1, "k": 0.3, "end": 0.4}
    keys = {"operator": {"kind": "laplacian"}, "T": 1, "domain": [[0, 1]], "initial": 0, "tolerance": 1e-7}
    keys |= {
        "diffusivity": "D",
        "velocity": ["v"],
        "source": "-k*u",
        "walls": {"left": {"value": "t < end"}, "right": "sealed"},
    }
    column = Problem(**keys, alpha=0.8, parameters={own: near[own] for own in list(near)[1:]})
    up, down = (with_values(column, {name: near[name] + step}) for step in (1e-4, -1e-4))
    solved = predict(up, POINTS).values - predict(down, POINTS).values
    predict(column, POINTS)
    monkeypatch.setattr(Resolvent, "solve", lambda *given: pytest.fail())
    derived = predict(up, POINTS, near=near).values - predict(down, POINTS, near=near).values
    assert np.abs(derived - solved).max() < 1e-3 * np.abs(solved).max()
