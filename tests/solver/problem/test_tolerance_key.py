"""`tolerance` in place of h, tau and grading."""

from dataclasses import replace

import numpy as np
import pytest
from samples import problem, rod

from fracheat import Problem, ProblemError
from fracheat.layouts.form import form_of, problem_from
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import equation_of, with_mesh, with_tolerance

ASKED = {"h": None, "tau": None, "tolerance": 1e-6}


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"tolerance": 1e-6}, "h", "Remove h and tau .*h=None, tau=None"),
        (ASKED | {"tau": 0.1}, "tau", "beside a tolerance"),
        (ASKED | {"grading": 2}, "grading", "grading=1"),
        ({"h": None}, "h", "is missing; give h and tau, or a tolerance"),
        ({"tau": None}, "tau", "is missing"),
        (ASKED | {"tolerance": 0.1}, "tolerance", "between 1e-10 and 0.01"),
        (ASKED | {"tolerance": 1e-11}, "tolerance", "between 1e-10 and 0.01"),
        (ASKED | {"tolerance": 0}, "tolerance", "positive"),
        (ASKED | {"tolerance": float("nan")}, "tolerance", "finite"),
        (ASKED | {"tolerance": True}, "tolerance", "number"),
        (ASKED | {"T": 1e-29}, "T", "smaller unit"),
        (ASKED | {"X": 1e-29}, "X", "smaller unit"),
    ],
)
def test_a_refusal_names_the_key_and_the_remedy(changes, key, words):
    with pytest.raises(ProblemError, match=words) as refusal:
        problem(**changes)
    assert refusal.value.key == key


def test_a_file_holds_the_tolerance_and_no_mesh(tmp_path):
    asked = problem(**ASKED)
    asked.save(tmp_path / "asked.toml")
    assert Problem.load(tmp_path / "asked.toml") == asked
    assert asked.to_dict()["format"] == 2 and not {"h", "tau", "grading"} & set(asked.to_dict())
    assert problem().to_dict()["format"] == 1 and "tolerance" not in problem().to_dict()


@pytest.mark.parametrize("table", ["walls", "parameters"])
def test_a_tolerance_written_under_a_table_is_found(table):
    data = rod(**ASKED).to_dict()
    data[table] = data.get(table, {}) | {"tolerance": data.pop("tolerance")}
    with pytest.raises(ProblemError, match=rf"tolerance: .*above \[{table}\]"):
        Problem.from_dict(data)


def test_the_form_keeps_a_mesh_that_the_problem_does_not_see():
    graded = problem(grading=3)
    assert form_of(with_tolerance(graded, 2.5e-7))["tolerance"] == "2.5e-7"
    assert problem_from(form_of(graded) | {"tolerance": "1e-6"}) == problem(**ASKED)
    with pytest.raises(ProblemError, match="tolerance: is empty"):
        problem_from(form_of(graded) | {"tolerance": " "})


@pytest.mark.parametrize(
    ("asked", "shape", "ends"),
    [
        (problem(**ASKED, X=0.3), (513,), "open"),
        (problem(**ASKED, X="pi", exterior="periodic"), (512,), "periodic"),
        (problem(**ASKED, exterior="zero", dim=2), (129, 129), "value"),
        (problem(**ASKED, dim=3), (33, 33, 33), "open"),
        (rod(**ASKED, domain=[[0, 1], [1, 5]], T=0.7), (33, 129), "value"),
    ],
)
def test_the_twin_has_the_points_of_the_output(asked, shape, ends):
    twin = with_mesh(asked)
    assert twin.tolerance is None and with_mesh(twin) is twin
    assert equation_of(twin).grid.shape == shape and {side.kind for side in equation_of(twin).domain.sides()} == {ends}
    assert equation_of(twin).domain.spans == equation_of(asked).domain.spans
    np.testing.assert_allclose(equation_of(twin).times, np.linspace(0, asked.T, 129), rtol=1e-15)


@pytest.mark.parametrize(
    "changes",
    [
        {"initial": "exp(-1e8*(x - 0.003)^2)"},
        {"velocity": ["1000"]},
        {"initial": "1", "exterior": "zero"},
        {"source": "40*u*(1 - u)", "initial": "x < -39", "X": 40, "alpha": 1, "operator": [{"kind": "relativistic", "s": 0.9, "m": 30}]},
    ],
)  # fmt: skip
def test_nothing_is_said_about_a_mesh_that_is_not_the_users(changes):
    asked = problem(**ASKED | changes)
    assert cautions_for(replace(asked, tolerance=None, h=asked.X / 256, tau=1 / 128))
    assert cautions_for(asked) == []


def test_other_cautions_stay():
    asked = problem(**ASKED, X="L", exterior="periodic", initial="x", parameters={"L": 2, "k": 1})
    assert [caution.key for caution in cautions_for(asked)] == ["initial", "parameters.k"]
    assert cautions_for(problem(**ASKED, X="L", exterior="zero", parameters={"L": 2})) == []
