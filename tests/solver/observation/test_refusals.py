"""Observables that have no meaning are refused by key, and doubtful ones get a warning."""

import numpy as np
import pytest
from samples import fractional, rod

import fracheat
from fracheat import Problem, ProblemError

OPEN = {"walls": {"all": "open"}, "initial": "exp(-x^2)"}
PLANE = {"domain": [[0, 1], [0, 1]], "h": 0.25}
TO_TOLERANCE = {"h": None, "tau": None, "tolerance": 1e-6}


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("u", {}, "function of t alone"),
        ("x*u(0.5)", {}, "its x varies"),
        ("u(2)", {}, "outside the domain"),
        ("u(0.5, t)", {}, "without the time"),
        ("u(t)", {}, "but has t"),
        ("u(0.5)", PLANE, r"u\(x, y\)"),
        ("mean(u, x)", {}, "must be a condition"),
        ("mean(u, x < 1, 2)", {}, "cannot take 3"),
        ("mean(u)", OPEN, "unbounded region"),
        ("mean(u, x < 0.5)", OPEN, "unbounded region"),
        ("mean(u, x > 2)", {}, "region is 0"),
        ("integral(u - mean(u))", {}, "cannot stand within"),
        ("integral(1/x)", {}, "diverges"),
        ("integral(1 - u)", OPEN, "diverges"),
        ("integral(x^2*u)", OPEN | TO_TOLERANCE | {"operator": fractional(0.5)}, "moments below 2s"),
        ("flux(0)", {"operator": fractional(0.5)}, "needs a local operator"),
        ("passed(left)", {"operator": fractional(0.5)}, "needs a local operator"),
        ("flux(0)", PLANE, "use outflow"),
        ("passed(1)", {}, "left or right"),
        ("passed(top)", {}, "top"),
        ("passed(left)", {"walls": {"all": "periodic"}}, "periodic"),
        ("outflow(left)", {"alpha": 1.5}, "needs α up to 1"),
        ("passed(left)", PLANE | {"region": "x < 0.8", "h": 0.05}, "region"),
        ("2*seen", {}, "depends on itself"),
        ("cumulativ(u(0))", {}, "did you mean cumulative"),
        ("log(u(0.5) - 0.9)", {}, "undefined at t ="),
        (3, {}, "must be a formula"),
    ],
)
def test_refusals_name_the_observable(text, keys, cause):
    with pytest.raises(ProblemError, match=cause) as caught:
        fracheat.solve(rod(observe={"seen": text}, **keys))
    assert caught.value.key == "observe.seen"


@pytest.mark.parametrize(("name", "cause"), [("t", "the time"), ("k", "a parameter"), ("<b>", "no name")])
def test_a_name_has_one_meaning(name, cause):
    with pytest.raises(ProblemError, match=cause):
        rod(observe={name: "k*u(0.5)"}, parameters={"k": 1})


def test_parameters_may_be_called_like_the_readings_and_may_set_a_place():
    parameters = {"flux": 2, "mean": 3, "shape": 0.25, "left": 5}
    observe = {"seen": "flux*u(shape) + mean*mean(u) + left + 0*passed(left)"}
    solution = fracheat.solve(rod(observe=observe, parameters=parameters), frames=2)
    assert solution.observed["seen"][0] == pytest.approx(2 * 0.75 + 3 * 2 / 3 + 5, abs=3e-3)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("integral(u)", OPEN, "cuts space off"),
        ("flux(0.5)", TO_TOLERANCE, "may be 0"),
        ("passed(left)/t", {}, "undefined at t = 0"),
    ],
)
def test_doubtful_values_get_a_warning(text, keys, cause):
    with pytest.warns(UserWarning) as caught:
        solution = fracheat.solve(rod(observe={"seen": text}, **keys))
    assert any(cause in str(one.message) and "observe.seen" in str(one.message) for one in caught)
    assert np.isfinite(solution.observed["seen"][1:]).all()


@pytest.mark.parametrize(
    ("arguments", "key"), [(("other", 1), "name"), (("seen", np.nan), "level"), (("seen", None), "level")]
)
def test_time_when_checks_its_arguments(arguments, key):
    with pytest.raises(ProblemError) as caught:
        fracheat.solve(rod(observe={"seen": "u(0.5)"}), 2).time_when(*arguments)
    assert caught.value.key == key


def test_observables_need_format_3_and_come_back_from_a_file():
    problem = rod(observe={"b": "u(0.5)", "a": "cumulative(b)"})
    assert problem.to_dict()["format"] == 3 and rod(observe={}).to_dict() == rod().to_dict()
    assert list(Problem.from_dict(problem.to_dict()).observe.items()) == [("b", "u(0.5)"), ("a", "cumulative(b)")]
