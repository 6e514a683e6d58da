"""A kind of wall needs only its WallKind and its registration. These tests register Robin's wall."""

from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, rod
from scipy.optimize import brentq

import fracheat
from fracheat import Problem, ProblemError
from fracheat.layouts.form import form_of, problem_from
from fracheat.layouts.frame.equation import equation
from fracheat.layouts.reports.run_text import settings_of
from fracheat.layouts.views.shared.run_names import parameter_list
from fracheat.layouts.views.shared.wall_marks import wall_marks
from fracheat.solver.analysis.classical import classical_twin
from fracheat.solver.model.grid import FLUX, VALUE
from fracheat.solver.model.walls import WALL_KINDS
from fracheat.solver.model.walls.kind import WallKind
from fracheat.solver.problem.problem import equation_of, with_tolerance


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(WALL_KINDS, "transfer", WallKind("Transfer", "u leaks out", FLUX, "k =", "-{}*u"))
    monkeypatch.setitem(WALL_KINDS, "cold", WallKind("Cold", "u is 0", VALUE, imposes="0"))


def leaking(right, **changes):
    return rod(walls={"left": "sealed", "right": right}, parameters={"k": 1.5}, **changes)


@pytest.mark.parametrize(("tolerance", "accuracy"), [(None, 1e-3), (1e-6, 1e-6)])
def test_it_is_solved_as_the_flux_that_it_imposes(tolerance, accuracy):
    wave = brentq(lambda z: z * np.tan(z) - 2, 0, 1.5)
    pair = [leaking(wall, initial=f"cos({wave}*x)") for wall in ({"transfer": "k + 0.5"}, {"flux": "-(k + 0.5)*u"})]
    solution, twin = (fracheat.solve(with_tolerance(each, tolerance) if tolerance else each) for each in pair)
    assert np.array_equal(solution.u, twin.u)
    assert np.abs(solution.u[-1] - np.exp(-0.1 * wave**2) * np.cos(wave * solution.x)).max() < accuracy


def test_a_kind_may_impose_a_field_without_taking_a_formula():
    cold = rod(walls={"all": "cold"})
    assert np.array_equal(fracheat.solve(cold).u, fracheat.solve(rod()).u)
    assert classical_twin(cold).walls == cold.walls


def test_it_is_kept_in_a_file_and_in_the_form(tmp_path):
    (problem := leaking({"transfer": "k"})).save(tmp_path / "rod.toml")
    assert 'transfer = "k"' in (tmp_path / "rod.toml").read_text()
    assert Problem.load(tmp_path / "rod.toml") == problem == problem_from(form_of(problem))


def test_the_page_names_it_and_typesets_its_condition():
    problem = leaking({"transfer": "2*k"})
    assert [note["text"] for note in wall_marks(problem)["annotations"]] == ["sealed", "transfer"]
    assert "right transfer 2*k" in parameter_list(problem)
    assert "right: k = 2*k" in settings_of(fracheat.solve(problem))
    assert equation(problem) == equation(leaking({"flux": "-(2*k)*u"}))


def test_the_classical_twin_has_the_same_flux():
    twin = classical_twin(leaking({"transfer": "4*alpha"}, alpha=0.5))
    (flux,) = equation_of(twin).walls.values()
    assert twin.alpha == 1 and flux(1.0, 0.0, u=3.0) == -6


@pytest.mark.parametrize(
    ("wall", "cause"),
    [
        ("transfer", r'must be "sealed", .* "cold", .* or \{ transfer = "…" \}, not'),
        ({"transfer": "1) + (2"}, r"\)"),
        ({"transfer": {"t": [0, 1], "value": [1, 2]}}, "must be a formula or a number on a transfer wall"),
        ({"transfer": lambda t: t}, "must be a formula or a number on a transfer wall"),
    ],
)
def test_bad_input_is_refused_by_key(wall, cause):
    with pytest.raises(ProblemError, match=rf"walls\.right: .*{cause}"):
        leaking(wall)


def test_it_has_the_limits_of_its_condition():
    with pytest.raises(ProblemError, match=r"walls\.right: a flux needs a local operator"):
        replace(leaking({"transfer": "k"}), operator=fractional(0.5))
