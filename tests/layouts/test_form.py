import pytest
from samples import ROOT

import fracheat
from fracheat.layouts.form import form_of, problem_from
from fracheat.solver.problem.presets import EXAMPLES

EVERYTHING = fracheat.Problem.load(ROOT / "tests" / "reference" / "format_1.toml")


@pytest.mark.parametrize(
    "task", [EVERYTHING, *(example.problem(dim) for example in EXAMPLES.values() for dim in (1, 2))]
)
def test_a_form_holds_the_whole_problem(task):
    assert problem_from(form_of(task)) == task


@pytest.mark.parametrize("text", ["1, -0.5", "(1, -0.5)", "[1,-1/2]", "(2 - 1), -(0.5)"])
def test_vectors_as_typed(text):
    form = form_of(EVERYTHING) | {"operator": [{"kind": "jump", "z": text}], "source": ""}
    assert problem_from(form).operator[0].z == (1, -0.5)
