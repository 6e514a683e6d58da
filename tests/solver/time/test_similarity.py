"""Steps that spread by D(u), against a closed form, shooting and collocation."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from linear_problems import solved
from samples import ROOT
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import fracheat
from fracheat import Problem, ProblemError
from fracheat.solver.fitting.measurements import Points
from fracheat.solver.fitting.prediction import predict
from fracheat.solver.space.elements import spreading_steps
from fracheat.solver.time import similarity

SOIL = {"alpha": 1, "operator": {"kind": "laplacian"}, "conservative": True, "T": 1, "domain": [[0, 3]], "initial": 0}
SOIL |= {"walls": {"left": {"value": 1}, "right": "open"}, "tolerance": 1e-6}


def soil(**keys):
    return Problem(**SOIL | keys)


def test_philips_diffusivity_gives_a_straight_front():
    solution, kind = solved(soil(diffusivity="u/2*(1 - u/2)", tolerance=1e-4), times=[0.3, 1])
    assert kind == "similar"
    assert solution.u == pytest.approx((1 - solution.x / np.sqrt(solution.t[:, None])).clip(0), abs=1e-4)


@pytest.mark.parametrize(
    ("formula", "D"),
    [
        ("0.002*exp(7*u)", lambda u: 0.002 * np.exp(7 * u)),
        ("0.03 + 0.01*u/(1.002 - u)^1.5", lambda u: 0.03 + 0.01 * u / (1.002 - u) ** 1.5),
        ("0.1 + 5*exp(-((u - 0.43)/0.002)^2)", lambda u: 0.1 + 5 * np.exp(-(((u - 0.43) / 0.002) ** 2))),
    ],
)
def test_a_steep_front_agrees_with_shooting(formula, D):
    def shot(flux):
        """Return x and the flux against u, which falls from the wall's value."""

        def slopes(u, y):
            return [-D(u) / max(y[1], 1e-9), y[0] / 2]

        return solve_ivp(slopes, (1, 1e-8), [0, flux], rtol=1e-10, atol=1e-13, max_step=0.004, dense_output=True)

    profile, u = shot(brentq(lambda flux: shot(flux).y[1, -1], 0.1, 2, xtol=1e-10)).sol, np.linspace(0.05, 0.99, 30)
    solution, kind = solved(soil(diffusivity=formula), times=[1])
    assert kind == "similar"
    assert solution.at(x=profile(u)[0], t=1) == pytest.approx(u, abs=1e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"initial": "3 - 2*(x > 1.2)", "walls": {"all": "sealed"}},
        {"initial": "1 + (1 < x < 2)", "walls": {"all": "open"}, "conservative": False},
        {"initial": 2, "walls": {"left": {"value": 1}, "right": {"value": 3}}},
        {"initial": 1, "walls": {"left": "sealed", "right": {"value": 2}}, "conservative": False},
        {
            "initial": "2*(x < 1)",
            "walls": {"all": "open"},
            "diffusivity": {"u": [0, 1, 2], "value": [2e-3, 9e-3, 4e-3]},
        },
        {
            "alpha": None,
            "memory": {"kind": "caputo", "alpha": 1, "weight": 3},
            "operator": {"kind": "laplacian", "weight": 2},
        },
    ],
)
def test_it_agrees_with_collocation(keys):
    problem = soil(**{"diffusivity": "1e-3*(1 + u^2)", "tolerance": 1e-4} | keys)
    (one, kind), (other, other_kind) = solved(problem, times=[0.4, 1]), solved(problem, (similarity,), times=[0.4, 1])
    assert (kind, other_kind) == ("similar", "piecewise polynomial")
    assert np.abs(one.u - other.u).max() <= (one.error + other.error) * np.abs(other.u).max()
    assert pickle.loads(pickle.dumps(one)).at(x=1.1, t=1) == one.at(x=1.1, t=1)


@pytest.mark.parametrize("keys", [{"source": "1e-9*u"}, {"velocity": ["1e-9"]}])
def test_steps_in_time_leave_a_jump_in_its_place(keys):
    couple = {
        "initial": "1 + (x > 1)",
        "walls": {"all": "open"},
        "conservative": False,
        "diffusivity": "1e-3*(1 + u^2)",
    }
    similar, stepped = (solved(soil(**couple | own, tolerance=1e-5), times=[1])[0] for own in ({}, keys))
    assert stepped.u == pytest.approx(similar.u, abs=2e-5)


JUMP = {"domain": [[-1, 1]], "initial": "x < 0", "walls": {"all": "open"}, "conservative": False}


@pytest.mark.parametrize(
    ("law", "keys", "tolerance"),
    [
        ("0.02*(1 + 3*u)", {"supply": "1e-12"}, 1e-3),
        ("0.02*(1 + 3*u)", {"diffusivity": "0.02*(1 + 3*u + 1e-12*x)"}, 1e-3),
        ("0.02*(1 + 3*u)", {"velocity": ["0.5"]}, 1e-5),
        ("0.002*exp(4*u)", {"source": "1e-12"}, 1e-5),
        ("0.002*exp(4*u)", {"supply": "1e-12"}, 1e-5),
        ("0.002*exp(4*u)", {"velocity": ["0.5"]}, 1e-5),
    ],
)
def test_a_jump_keeps_its_place_without_a_balance_too(law, keys, tolerance):
    similar, _ = solved(soil(**JUMP, diffusivity=law, tolerance=1e-8), times=[1])
    stepped, _ = solved(soil(**JUMP | {"diffusivity": law} | keys, tolerance=tolerance), times=[1])
    x = np.linspace(-0.4, 0.4, 201)
    assert stepped.error <= tolerance
    assert stepped.at(x=x + 0.5 * ("velocity" in keys), t=1) == pytest.approx(similar.at(x=x, t=1), abs=tolerance)


def test_a_jump_keeps_its_place_under_a_short_memory():
    """A very early wanted time makes any mesh resolve the layer before it can shift the jump."""
    problem = soil(**JUMP, alpha=0.97, diffusivity="0.02*(1 + 3*u)", tolerance=1e-4)
    late, early = (solved(problem, times=times)[0].at(x=0, t=1) for times in ([1], [1e-8, 1]))
    assert late == pytest.approx(early, abs=1e-4)


def test_steps_take_over_with_the_whole_amount():
    couple = soil(domain=[[0, 1]], initial="x > 0.55", diffusivity="0.47/(1.1 - u)", walls={"all": "sealed"})
    solution, kind = solved(replace(couple, tolerance=1e-3), times=[1])
    assert kind == "similar"
    assert np.trapezoid(solution.u[-1], solution.x) == pytest.approx(0.45, abs=1e-5)


def test_no_profile_is_sought_where_the_wall_is_plainly_felt(monkeypatch):
    monkeypatch.setattr(spreading_steps, "step_profile", lambda *_: pytest.fail())
    slab = soil(diffusivity="1 + u", walls={"left": {"value": 1}, "right": "sealed"}, tolerance=1e-4)
    assert 0 < predict(slab, Points.distinct(np.ones(1), np.full(1, 3.0))).values[0] < 1


@pytest.mark.parametrize("law", ["0.3*exp(2*u)", "0.05*exp(5*u)"])
def test_steps_take_over_when_a_front_meets_a_wall(law):
    problem = soil(diffusivity=law, walls={"left": {"value": 1}, "right": "sealed"}, T=2, tolerance=1e-4)
    times = [0.01, 0.3, 1, 2]
    (one, kind), (other, _) = solved(problem, times=times), solved(problem, (similarity,), times=times)
    assert kind == "similar"
    assert one.u[-1, -1] > 0.1
    assert np.abs(one.u - other.u).max() <= one.error + other.error <= 2e-4
    assert np.array_equal(pickle.loads(pickle.dumps(one)).at(x=0.5, t=times), one.at(x=0.5, t=times))


@pytest.mark.parametrize(
    "keys",
    [
        {"walls": {"left": {"value": 1}, "right": "sealed"}},
        {"walls": {"all": {"value": 1}}, "T": 0.3},
        {"alpha": 0.9},
        {"initial": "0.1*exp(-x)"},
        {"source": "-u"},
        {"walls": {"left": {"value": "t < 0.5"}, "right": "open"}},
        {"observe": {"taken": "passed(left)"}},
    ],
)
def test_other_problems_take_steps(keys):
    assert solved(soil(diffusivity="1 + u", tolerance=1e-3, **keys), frames=2)[1] == "piecewise polynomial"


def test_a_diffusivity_that_lets_an_infinite_amount_in_is_refused():
    with pytest.raises(ProblemError, match=r"diffusivity.*infinite amount"):
        fracheat.solve(soil(diffusivity="1/(1 - u)^1.5"))


def test_a_fit_of_wetting_paper_finds_the_reference_values():
    keys = {"initial": 0.025, "walls": {"left": {"value": 0.7}, "right": "open"}, "diffusivity": "A + B*u/(c - u)^1.5"}
    paper = soil(**keys, parameters={"A": 0.05, "B": 0.03, "c": 0.71})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = fracheat.fit(paper, ROOT / "assets/measurements/wetting.csv", {"A": None, "B": None, "c": (0.7, None)})
    for name, value in {"A": 0.0319, "B": 0.0362, "c": 0.7012}.items():
        assert result.intervals[name][0] < value < result.intervals[name][1]
        assert result.values[name] == pytest.approx(value, rel=0.1)
