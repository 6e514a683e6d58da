"""What people type, in every box of the form: the message stands at that box, and its offer mends the problem."""

import copy
import math
import re
from dataclasses import replace

import pytest
from plotly.io.json import to_json_plotly

from fracheat import Problem, ProblemError, solve
from fracheat.layouts.form import form_of, problem_from
from fracheat.layouts.frame.box_message import box_message
from fracheat.layouts.frame.sidebar import sidebar
from fracheat.solver.fields.validation import listed_numbers
from fracheat.solver.problem.problem import equation_of

SLAB = {"alpha": 1, "diffusivity": "0.5", "initial": "0", "T": 2, "h": 0.125, "tau": 0.25}
TERMS = {
    "s": {"kind": "fractional"},
    "weight": {"kind": "laplacian"},
    "m": {"kind": "relativistic", "s": "0.5"},
    "z": {"kind": "jump"},
    "sigma": {"kind": "local"},
    "density": {"kind": "levy"},
}
IN_1D = ["alpha", "T", "h", "tau", "grading", "X", "diffusivity", "initial", "source", "exact", "velocity[0]"]
IN_1D += ["domain.0.0", "domain.0.1", "walls.left", "walls.right", *(f"operator[0].{name}" for name in TERMS)]
BOXES = [(1, box) for box in IN_1D]
BOXES += [(2, box) for box in (*IN_1D, "velocity[1]", "domain.1.0", "domain.1.1", "walls.bottom", "walls.top")]
CAUSES = {
    "2e-12 m^2/s": "m^2/s is taken for a unit",
    "80 years": "years is taken for a unit",
    "2x10^-12": "write 2e-12",
    "2 e-12": "write 2e-12",
    "2 524 608": "write 2524608",
    "50%": "write 0.5",
    "gamma": "gamma is the name of a function",
}


def typed(entries, dim=1):
    walls = {"all": {"value": "0"}}
    form = form_of(Problem(**SLAB, operator={"kind": "fractional", "s": 1}, domain=[[0, 1]] * dim, walls=walls))
    for box, text in copy.deepcopy(entries).items():
        key, _, part = box.partition(".")
        if key == "domain":
            form["domain"][int(part[0])][int(part[2])] = text
        elif key in ("walls", "parameters"):
            form.setdefault(key, {})[part] = {"value": text} if key == "walls" else text
        elif key == "operator[0]":
            form["operator"] = [TERMS[part] | {part: text}]
        elif key.startswith("velocity"):
            form["velocity"] = [text if box == f"velocity[{axis}]" else "" for axis in range(dim)]
        else:
            form[key] = text
    return {key: value for key, value in form.items() if "X" not in entries or key not in ("domain", "walls")}


def message_on(form):
    with pytest.raises(ProblemError) as caught:
        problem_from(form)
    return box_message(form, caught.value)


def taken(form):
    offer = message_on(form)["offer"]
    return problem_from(form | offer["changes"] | {"parameters": offer["parameters"] | form.get("parameters", {})})


@pytest.mark.parametrize("others", [{}, {"parameters.k": "1"}])
def test_each_cause_is_named_at_each_box(others):
    for dim, box in [*BOXES, (1, "tolerance"), (1, "parameters.c")]:
        has_components = box.endswith((".z", ".sigma"))
        for text, cause in (CAUSES | ({} if has_components else {"0,5": "as in 0.5"})).items():
            message = message_on(typed(others | {box: text}, dim))
            assert (message["key"], "offer" in message) == (box, False) and cause in message["cause"], (box, text)


def test_an_empty_box_is_called_empty_or_has_its_default():
    optional = ("grading", "source", "exact", "velocity[0]", "velocity[1]", "operator[0].weight")
    for dim, box in BOXES:
        if box in optional:
            problem_from(typed({box: " "}, dim))
        else:
            assert message_on(typed({box: " "}, dim)) == {"key": box, "cause": "is empty"}


def test_each_end_has_a_message_under_its_own_label():
    page = to_json_plotly(sidebar())
    for box, label in {"0.0": "x from", "0.1": "x to", "1.0": "y from", "1.1": "y to"}.items():
        assert re.search(f'"id":"message-domain.{box}"[^}}]*"data-title":"{label}"', page)
    assert message_on(typed({"domain.1.0": "3"}, 2))["key"] == "domain.1.1"


def test_a_name_in_any_box_becomes_a_slider_that_makes_the_problem_valid():
    for dim, box in BOXES:
        text = "L*exp(-r)" if box.endswith("density") else "L" + ", 0" * (dim == 2 and box.endswith((".z", ".sigma")))
        form = typed({box: text}, dim)
        assert "[parameters]" not in message_on(form)["cause"]
        assert list(taken(form).parameters) == ["L"], box


@pytest.mark.parametrize(
    ("entries", "names"),
    [
        ({"diffusivity": "D1*exp(k*u + k_1)", "source": "a + D1"}, {"D1", "k", "k_1", "a"}),
        ({"initial": r"\frac{\lambda}{2} x + κ"}, {"lambda", "kappa"}),
        ({"walls.left": "c(1 - t)", "velocity[0]": "w", "T": "2*a"}, {"c", "w", "a"}),
        ({"operator[0].density": "exp(-b*r)/r^p"}, {"b", "p"}),
        ({"domain.0.0": "a", "domain.0.1": "b"}, {"a", "b"}),
        ({"source": "r*u*(1-u)"}, {"r"}),
        ({"walls.left": "h*exp(-t/tau)"}, {"h", "tau"}),
    ],
)
def test_all_unknown_names_are_offered_at_once(entries, names):
    assert set(taken(typed(entries)).parameters) == names


def test_a_name_of_another_box_stands_for_the_number_in_that_box():
    problem = taken(typed({"T": "80*365.25", "tau": "T/8", "walls.left": "t/T", "exact": "D"}))
    assert dict(problem.parameters) == {"T": 29220, "D": 0.5}
    assert solve(problem).u[-1, 0] == pytest.approx(1)
    assert replace(problem, parameters={"T": 16, "D": 1}).T == 16
    assert taken(typed({"tau": "h^2"})).tau == 0.125**2


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"initial": "u"}, "may depend on u"), ({"initial": "y"}, "2 or 3 dimensions"), ({"source": "xt"}, "x*t"),
        ({"source": "sni(x)"}, "did you mean sin"), ({"source": "sinx"}, "sin(x)"), ({"source": "f(x)"}, "no function"),
        ({"source": "struve(0, x)"}, "no function"), ({"source": "γ*u"}, "such as gamma_0"), ({"T": "NaN"}, "number"),
        ({"diffusivity": "1 + x", "source": "D*u"}, "write out what D stands for"), ({"tolerance": "eps"}, "number"),
        ({"grading": "(2 - α)/α"}, "give its value"), ({"parameters.a": "1", "parameters.b": "2*a"}, "parameter a"),
        ({"parameters.gamma": "1"}, "as a function"), ({"parameters.β": "1"}, "call it beta"),
        ({"operator[0].z": "0,5"}, "decimals have a point"), ({"operator[0].z": "1 0.5"}, "with commas"),
        ({"T": "1e9"}, "raise τ"), ({"domain.0.1": "0, 1"}, "one value"), ({"T": "T = 80"}, "leave out 'T ='"),
    ],
)  # fmt: skip
def test_no_slider_is_offered_where_none_would_help(entries, cause):
    message = message_on(typed(entries))
    assert "offer" not in message and cause in message["cause"]


def test_a_parameter_r_leaves_the_length_of_a_jump_alone():
    plain = problem_from(typed({"operator[0].density": "exp(-r)", "source": "3"}))
    with_r = replace(plain, source="r", parameters={"r": 3})
    assert equation_of(with_r).source(0.5, 0) == 3
    density = with_r.operator[0].density_field(1)
    assert density(2.0, 2.0) == pytest.approx(math.exp(-2)) and density.parameters_used == []


def test_a_list_of_orders():
    assert listed_numbers("alphas", "[0.25,0.5; 3 / 4 1,0.1]") == ["0.25", "0.5", "3/4", "1", "0.1"]
    with pytest.raises(ProblemError, match=r"^alphas: .*as in 0\.25"):
        listed_numbers("alphas", "0,25 0,5")
