import pickle

import numpy as np
import pytest
from samples import problem
from scipy.interpolate import RegularGridInterpolator

import fracheat
from fracheat.layouts.form import form_of, is_form, problem_from
from fracheat.solver.fields.tabulated import PlaneTable

X, Y = [-1, 0, 0.5, 2], [-2, 1, 1.5]
TABLE = {"x": X, "y": Y, "value": np.random.default_rng(0).random((4, 3)).tolist()}


def twin(x, y):
    points = np.stack(np.broadcast_arrays(np.clip(x, -1, 2), np.clip(y, -2, 1.5)), axis=-1)
    return RegularGridInterpolator((X, Y), TABLE["value"])(points).reshape(points.shape[:-1])


def test_it_is_bilinear_inside_and_constant_beyond():
    x, y = np.random.default_rng(1).uniform(-3, 3, (2, 200))
    assert PlaneTable.read("initial", TABLE).at(x, y) == pytest.approx(twin(x, y), abs=1e-14)


@pytest.mark.parametrize("key", ["initial", "diffusivity"])
def test_it_solves_like_its_function_and_survives_a_file_a_form_and_a_pickle(key, tmp_path):
    task, other = (problem(dim=2, X=2, h=0.25, tau=0.25, **{key: given}) for given in (TABLE, twin))
    solution = fracheat.solve(task)
    assert solution.u == pytest.approx(fracheat.solve(other).u, abs=1e-8)
    task.save(tmp_path / "problem.toml")
    assert fracheat.Problem.load(tmp_path / "problem.toml") == task and task.to_dict()["format"] == 2
    assert is_form(form_of(task)) and problem_from(form_of(task)) == task
    assert pickle.loads(pickle.dumps(solution)).at(x=0.1, y=0.2, t=1) == solution.at(x=0.1, y=0.2, t=1)


@pytest.mark.parametrize(
    ("changes", "dim", "words"),
    [
        ({}, 1, "needs 2D"),
        ({"value": [[0, 1, 2]] * 3}, 2, "a list for each of the 4 x"),
        ({"value": [[0, 1]] * 4}, 2, "each of the 3 y"),
        ({"value": [[0, 1, "a"]] * 4}, 2, "finite numbers"),
        ({"y": [0, 2, 1]}, 2, "y must rise"),
        ({"x": list(range(10_000))}, 2, "over the limit"),
    ],
)
def test_a_wrong_table_is_refused(changes, dim, words):
    with pytest.raises(fracheat.ProblemError, match=f"initial: .*{words}"):
        problem(dim=dim, initial=TABLE | changes)
