import itertools
import re
from dataclasses import replace

import pytest
from samples import ROOT

import fracheat
from fracheat.layouts.frame.equation import equation, equation_latex
from fracheat.solver.problem.presets import DIFFUSIVITIES, EXAMPLES, INITIAL_DATA, SAMPLES, Example

EVERYTHING = fracheat.Problem.load(ROOT / "tests" / "reference" / "format_1.toml")


@pytest.mark.parametrize(("medium", "data"), list(itertools.product(DIFFUSIVITIES, INITIAL_DATA)))
def test_every_pair_of_presets_solves_and_is_typeset(medium, data):
    for dim in (1, 2):
        task = replace(Example("", medium, data).problem(dim), h=1 / 4, tau=1 / 4, exterior="zero")
        u = fracheat.solve(task).u
        assert abs(u[-1] - u[0]).max() > 1e-3
        assert "\\" not in equation(task)


def test_the_equation_follows_the_problem():
    task = replace(EXAMPLES["sine"].problem(), alpha=0.333)
    assert equation_latex(task) == r"\partial_t^{0.333} u = -D\,(-\Delta)^{0.75} u"
    terms = [{"kind": "laplacian", "weight": 0.1}, {"kind": "fractional", "s": 0.25, "weight": 2}]
    text = equation_latex(replace(task, alpha=1, operator=terms, source="t"))
    assert text == r"\partial_t u = D\left[ 0.1\,\Delta u - 2\,(-\Delta)^{0.25} u\right] + f"
    assert "\\" not in equation(EVERYTHING)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, r"\nabla\cdot{(D\,\nabla u)}"),
        ({"velocity": ["k"]}, r"\nabla\cdot{(D\,\nabla u)} - \partial_x{(v\,u)}"),
        (
            {"velocity": ["k"], "conservative": False, "operator": [{"kind": "laplacian"}]},
            r"D\,\Delta u - v\,\partial_x u",
        ),
        ({"operator": [{"kind": "fractional", "s": 0.5}]}, r"- (-\Delta)^{0.5} \Phi(u)"),
        ({"operator": [{"kind": "fractional", "s": 0.5}], "diffusivity": "1 + x"}, r"\bar{D}"),
    ],
)
def test_each_form_of_the_equation(changes, expected):
    task = replace(SAMPLES["brick"].problem(), **changes)
    assert expected in equation_latex(task)
    assert "\\" not in equation(task)


def test_walls_and_the_names_of_parameters_are_typeset():
    walls = {"left": {"value": {"t": [0, 1], "value": [0, 1]}}, "right": {"flux": "lambda*k_max*D0"}, "all": "sealed"}
    task = replace(SAMPLES["rod"].problem(2), walls=walls, parameters={"lambda": 1, "k_max": 2, "D0": 3})
    markup = equation(task)
    assert "<msub><mi>D</mi><mrow><mn>0</mn>" in markup
    text = re.sub(r"<[^>]*>|\s", "", markup)
    assert text.endswith("domain[0,2]×[0,1]leftu=atableof2pointsrightflux=λkmaxD0bottom,topsealed")
