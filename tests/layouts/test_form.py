import pytest
from samples import ROOT

import fracheat
from fracheat.layouts.form import form_of, problem_from
from fracheat.solver.problem.presets import EXAMPLES, SAMPLES

EVERYTHING = fracheat.Problem.load(ROOT / "tests" / "reference" / "format_1.toml")


@pytest.mark.parametrize(
    "task", [EVERYTHING, *(example.problem(dim) for example in (EXAMPLES | SAMPLES).values() for dim in (1, 2))]
)
def test_a_form_holds_the_whole_problem(task):
    assert problem_from(form_of(task)) == task


@pytest.mark.parametrize("text", ["1, -0.5", "(1, -0.5)", "[1,-1/2]", "(2 - 1), -(0.5)"])
def test_vectors_as_typed(text):
    form = form_of(EVERYTHING) | {"operator": [{"kind": "jump", "z": text}], "source": ""}
    assert problem_from(form).operator[0].z == (1, -0.5)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_is_also_a_file(name):
    assert fracheat.Problem.load(ROOT / "examples" / f"{name.replace('-', '_')}.toml") == SAMPLES[name].problem()


def test_hidden_and_blank_controls_do_not_get_in_the_way():
    column, sine = SAMPLES["column"].problem(2), EXAMPLES["sine"].problem()
    assert problem_from(form_of(column) | {"X": "oops", "exterior": "zero", "velocity": ["v", " "]}) == column
    assert problem_from(form_of(sine) | {"walls": {"all": "sealed"}, "domain": ""}) == sine
