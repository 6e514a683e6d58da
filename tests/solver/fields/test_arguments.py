"""What a callable's arguments are given, and tables of D against u."""

import functools
import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from samples import fractional, slab
from scipy import stats
from scipy.interpolate import CubicSpline, interp1d

import fracheat
from fracheat.layouts.form import form_of, is_form, problem_from
from fracheat.solver.problem.cautions import cautions_for

TOLERANCE = {"h": None, "tau": None, "tolerance": 1e-5}
MOISTURE = {"u": [0, 0.5, 1], "value": [0.1, 0.2, 1]}
RISING = interp1d(*MOISTURE.values())
PLATE = {"domain": [[0, 1], [0, 1]], "h": 0.25}


def left(kind, given):
    return {"walls": {"left": {kind: given}, "all": "sealed"}}


def assert_alike(one, other):
    assert fracheat.solve(one, 2).u == pytest.approx(fracheat.solve(other, 2).u, abs=1e-8)


@pytest.mark.parametrize(
    ("function", "meant"),
    [
        (interp1d([0, 0.1, 1], [0, 1, 1]), {"t": [0, 0.1, 1], "value": [0, 1, 1]}),
        (functools.partial(np.interp, xp=[0, 1], fp=[0, 2]), "2*t"),
        (CubicSpline([0, 1, 2], [0, 1, 4]), "t^2"),
        (np.poly1d([3, 0]), "3*t"),
        (np.sin, "sin(t)"),
        (math.sin, "sin(t)"),
        (stats.expon(scale=2).cdf, "1 - exp(-t/2)"),
        (lambda seconds: 2 * seconds, "2*t"),
        (lambda x: 2 + x, "2"),
        (lambda position: 2 + position, "2"),
    ],
)
def test_a_walls_only_argument_is_time_unless_the_user_named_it_for_a_place(function, meant):
    assert cautions_for(slab(**left("value", function))) == []
    assert_alike(slab(**left("value", function)), slab(**left("value", meant)))


def test_a_wall_that_follows_an_interpolator():
    task = slab(**left("value", interp1d([0, 0.1, 1], [0, 1, 1])) | TOLERANCE)
    assert fracheat.solve(task, times=[1]).at(x=0.5, t=1) == pytest.approx(0.91340, abs=2e-5)


def test_a_wall_that_shares_the_initial_data_stays_a_function_of_place():
    walls = {"left": {"value": np.cos}, "right": {"value": np.cos}}
    assert cautions_for(slab(initial=np.cos, walls=walls)) == []
    assert_alike(slab(initial=np.cos, walls=walls), slab(initial="cos(x)", walls={"all": {"value": "cos(x)"}}))


@pytest.mark.parametrize(
    ("data", "function", "formula", "variable"),
    [
        (lambda f: {"diffusivity": f, "conservative": True}, RISING, {"x": MOISTURE["u"], "value": MOISTURE["value"]}, "x"),
        (lambda f: {"source": f}, np.sin, "sin(x)", "x"),
        (lambda f: {"velocity": [f], "conservative": True}, np.sin, "sin(x)", "x"),
        (lambda f: {"walls": {"all": {"value": f}}}, np.sin, "sin(x)", "x"),
        (lambda f: left("value", f) | {"operator": fractional(0.5)}, np.tanh, "tanh(x)", "x"),
        (lambda f: left("flux", f), np.sin, "sin(t)", "t"),
        (lambda f: left("value", f) | PLATE, CubicSpline([0, 1], [0, 1]), "t", "t"),
        (lambda f: PLATE | {"walls": {"top": {"value": f}, "all": "sealed"}}, CubicSpline([0, 1], [0, 1]), "x", "x"),
    ],
)  # fmt: skip
def test_a_guess_is_stated(data, function, formula, variable):
    (caution,) = cautions_for(slab(**data(function)))
    assert f"is read as a function of {variable}," in caution.cause
    assert_alike(slab(**data(function)), slab(**data(formula)))


def test_a_table_in_u_is_the_function_of_u():
    table = slab(diffusivity=MOISTURE, conservative=True, T=0.3)
    assert cautions_for(table) == []
    assert_alike(table, replace(table, diffusivity="max(0.1 + 0.2*u, 1.6*u - 0.6)"))
    assert_alike(table, replace(table, diffusivity=lambda u: RISING(u)))
    solution = fracheat.solve(replace(table, **TOLERANCE | {"tolerance": 1e-3}), times=[0.3])
    assert solution.at(x=0.5, t=0.3) == pytest.approx(0.3977, abs=1e-3)


def test_a_table_in_u_is_stored_whole(tmp_path):
    task = slab(diffusivity=MOISTURE, conservative=True)
    task.save(tmp_path / "p.toml")
    form = json.loads(json.dumps(form_of(task)))
    assert is_form(form) and problem_from(form) == fracheat.Problem.load(tmp_path / "p.toml") == task
    assert [each.to_dict()["format"] for each in (task, replace(task, diffusivity="u"))] == [3, 2]


def test_a_table_in_u_that_cannot_serve_says_so():
    (caution,) = cautions_for(slab(diffusivity={"u": [0, 0.5], "value": [1, 2]}, conservative=True))
    assert "is a table for u from 0 to 0.5" in caution.cause
    with pytest.raises(fracheat.ProblemError, match="initial: is a table in u"):
        slab(initial=MOISTURE)


@pytest.mark.parametrize(
    ("data", "function", "formula"),
    [
        (lambda f: {"diffusivity": f}, lambda u, a, b: a + b * u, "a + b*u"),
        (lambda f: {"diffusivity": f}, lambda b, place, *, a: a + b * place, "a + b*x"),
        (lambda f: {"diffusivity": f}, lambda a, b: a / b, "a/b"),
        (lambda f: {"initial": f}, lambda x, a, b: math.sin(a * x + b), "sin(a*x + b)"),
        (lambda f: left("value", f), lambda s, a, b: a * s + b, "a*t + b"),
        (lambda f: {"operator": {"kind": "levy", "density": f}}, lambda z, a, b: a * np.exp(-b * z), "a*exp(-b*r)"),
    ],
)
def test_a_callable_takes_parameters_by_name(data, function, formula):
    coded, written = (slab(**data(f), conservative=True, parameters={"a": 1, "b": 2}) for f in (function, formula))
    assert cautions_for(coded) == []
    assert_alike(*(replace(task, parameters={"a": 3, "b": 5}) for task in (coded, written)))


@pytest.mark.slow
def test_so_it_can_be_fitted():
    task = slab(diffusivity=lambda u, a, b: a + b * u, conservative=True, parameters={"a": 1, "b": 2}, T=0.1, tau=0.01)
    x = np.linspace(0.1, 0.9, 9)
    data = {"x": x, "t": np.full(9, 0.1), "u": fracheat.solve(replace(task, **TOLERANCE), times=[0.1]).at(x=x, t=0.1)}
    assert data["u"][4] == pytest.approx(0.5113, abs=1e-4)
    start = replace(task, parameters={"a": 1, "b": 1.5}, **TOLERANCE | {"tolerance": 1e-3})
    assert fracheat.fit(start, data, ["b"]).values["b"] == pytest.approx(2, abs=0.01)


def test_a_default_is_kept_and_said_to_be():
    task = slab(source=lambda x, k=2: k * x, parameters={"k": 3})
    (caution,) = cautions_for(task)
    assert "keeps its own default for k" in caution.cause
    assert_alike(task, slab(source="2*x"))


def test_a_table_takes_columns_of_a_frame_but_no_mask():
    frame = pd.DataFrame({"x": [0, 0.5, 1], "u": [1, 2, 3.0]})
    assert slab(initial={"x": frame.x, "value": frame.u}) == slab(initial={"x": [0, 0.5, 1], "value": [1, 2, 3]})
    with pytest.raises(fracheat.ProblemError, match="different indexes"):
        slab(initial={"x": frame.x, "value": frame.u[::-1]})
    hidden = np.ma.masked_equal([[1, 2, 3], [4, -999, 6]], -999)
    for table in ({"x": [0, 0.5, 1], "value": hidden[1]}, {"x": [0, 1], "y": [0, 0.5, 1], "value": hidden}):
        with pytest.raises(fracheat.ProblemError, match="initial: value has masked entries"):
            slab(**PLATE, initial=table)


@pytest.mark.parametrize("function", [lambda x: np.ma.masked_greater(x, 0.5), lambda x: np.ma.masked if x > 0.5 else x])
def test_what_a_callable_masks_is_undefined(function):
    with pytest.raises(fracheat.ProblemError, match=r"initial: is undefined at x = 0\.52"):
        fracheat.solve(slab(initial=function))
