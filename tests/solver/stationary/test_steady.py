"""The state at rest, against closed forms and against long runs in time."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, orders, problem, rod
from scipy.optimize import brentq

from fracheat import ConvergenceError, ProblemError, solve, steady

HELD, SEALED = {"all": {"value": "0"}}, {"all": "sealed"}
DIGITS = {"h": None, "tau": None, "tolerance": 1e-7}


def exit_time(s, dim, r):
    """Getoor's, in the unit ball."""
    return math.gamma(dim / 2) * np.maximum(1 - r**2, 0) ** s / (4**s * math.gamma(1 + s) * math.gamma(dim / 2 + s))


@pytest.mark.parametrize("s", [0.5, 0.75])
def test_the_time_to_leave_an_interval_meets_its_tolerance(s):
    state = steady(rod(operator=fractional(s), domain=[[-1, 1]], source=1, **DIGITS | {"tolerance": 1e-6}))
    x = np.r_[np.linspace(-1, 1, 41), 1 - np.geomspace(1e-8, 0.1, 15)]
    assert np.abs(state.at(x=x) - exit_time(s, 1, x)).max() <= 1e-6 * exit_time(s, 1, 0)
    assert state.error <= 1e-6


def test_the_time_to_leave_a_disc():
    keys = {"domain": [[-1, 1]] * 2, "region": "x^2 + y^2 < 1", "h": 1 / 64}
    state = steady(rod(operator=fractional(0.5), source=1, **keys))
    assert state.at(x=0, y=0) == pytest.approx(2 / math.pi, rel=0.01)
    true = np.abs(state.u - exit_time(0.5, 2, np.hypot(*np.ix_(*state.axes)))).max() / state.u.max()
    assert true / 2 < state.error < 5 * true
    assert state.at(x=0.8, y=0.7) == 0


def bratu(x):
    theta = brentq(lambda theta: theta - math.sqrt(2) * math.cosh(theta / 4), 0, 4)
    return -2 * np.log(np.cosh((x - 0.5) * theta / 2) / math.cosh(theta / 4))


ENDS = {"left": {"value": 1}, "right": {"value": 0}}
CASES = {
    "Poisson": ({"source": "pi^2*sin(pi*x)"}, lambda x: np.sin(np.pi * x)),
    "spectral": (
        {"operator": fractional(0.3), "source": "sin(pi*x)", "walls": {"all": {"value": 2, "spectral": True}}},
        lambda x: 2 + np.sin(np.pi * x) / np.pi**0.6,
    ),
    "decay": ({"source": "-9*u", "walls": ENDS}, lambda x: np.sinh(3 - 3 * x) / math.sinh(3)),
    "gain": ({"source": "4*u", "walls": ENDS}, lambda x: np.sin(2 - 2 * x) / math.sin(2)),
    "Robin": ({"walls": {"left": {"flux": "2*(1 - u)"}, "right": {"value": 0}}}, lambda x: 2 * (1 - x) / 3),
    "drift": ({"velocity": [3], "walls": ENDS}, lambda x: (math.exp(3) - np.exp(3 * x)) / math.expm1(3)),
    "D(u)": ({"diffusivity": "1 + u", "conservative": True, "walls": ENDS}, lambda x: np.sqrt(4 - 3 * x) - 1),
    "Bratu": ({"source": "exp(u)", "initial": 0}, bratu),
    "balanced in a sealed box": ({"source": "cos(pi*x)", "initial": 3, "walls": SEALED}, lambda x: 3 + np.cos(np.pi * x) / np.pi**2),
    "settled against a wall": (
        {"velocity": [2], "conservative": True, "initial": 1, "walls": SEALED},
        lambda x: 2 * np.exp(2 * x) / math.expm1(2),
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_closed_forms_meet_the_tolerance_and_converge_on_a_mesh(name):
    keys, answer = CASES[name]
    state = steady(rod(**keys | DIGITS))
    assert np.abs(state.u - answer(state.x)).max() <= 1e-7 * np.abs(state.u).max()
    states = [steady(rod(**keys, h=1 / n)) for n in (32, 64)]
    errors = np.array([np.abs(one.u - answer(one.x)).max() / np.abs(one.u).max() for one in states])
    if errors[0] > 1e-8:
        assert orders(errors).min() > 1.8
        assert errors[1] <= states[1].error < 4 * errors[1]


@pytest.mark.parametrize("method", [{"h": 1 / 128}, DIGITS], ids=["mesh", "tolerance"])
@pytest.mark.parametrize(
    ("keys", "level"),
    [
        ({"initial": "x^2"}, 1 / 3),
        ({"initial": "x^2", "alpha": 0.3, "operator": fractional(0.4)}, 1 / 3),
        ({"initial": "x^2", "alpha": 1.5}, 1 / 3),
        ({"initial": "x", "diffusivity": "1 + x"}, 1 / math.log(2) - 1),  # ∫u/D is conserved
        ({"initial": "x", "diffusivity": "1 + x*u", "conservative": True}, 0.5),
        ({"initial": "0.4 + 0.1*x", "source": "u*(1 - u)*(u - 0.3)"}, 1),
        ({"initial": "0.1 + 0.1*x", "source": "u*(1 - u)*(u - 0.3)"}, 0),
        ({"initial": "1e-3*x", "source": "u*(1 - u)"}, 1),
    ],
)
def test_of_a_family_it_gives_the_state_that_the_initial_data_lead_to(keys, level, method):
    state = steady(rod(walls=SEALED, **keys | method))
    assert state.u == pytest.approx(level, abs=1e-4 if method["h"] else 1e-7)


@pytest.mark.parametrize(("length", "time", "size"), [(1e-6, 1e5, 1e-9), (1e4, 1e-7, 1e12)])
@pytest.mark.parametrize("tolerance", [None, 1e-6])
def test_other_units_give_the_same_state(length, time, size, tolerance):
    def state(length, time, size):
        keys = {"diffusivity": f"{length**2 / time}*(1 + u/{size})", "source": f"{size / time}*exp(-u/{size})"}
        keys |= DIGITS | {"tolerance": tolerance} if tolerance else {"h": length / 40}
        return steady(rod(domain=[[7 * length, 8 * length]], initial=0, **keys)).u / size

    assert state(length, time, size) == pytest.approx(state(1, 1, 1), abs=2e-7)


@pytest.mark.parametrize(
    "keys",
    [
        {"operator": fractional(0.6), "source": "8*u*(1 - u)", "diffusivity": "0.5 + x"},
        {"domain": [[0, 1], [2, 3]], "h": 1 / 12, "velocity": ["y", "1"], "source": "x - u^3", "walls": {"left": {"value": "y"}, "all": "sealed"}},
        {"domain": [[0, 1]] * 3, "h": 1 / 6, "operator": fractional(0.5), "source": "z"},
        {"domain": [[0, 1]] * 2, "h": 1 / 16, "region": "x < 0.5 or y < 0.5", "walls": {"all": {"value": "x"}}},
        {"diffusivity": "|x - 0.5| > 0.1", "initial": "x", "source": "0"},
    ],
)  # fmt: skip
def test_it_is_where_a_long_run_ends(keys):
    task = rod(**keys | {"T": 30, "tau": 0.1})
    assert steady(task).u == pytest.approx(solve(task, 2).u[-1], abs=1e-7)


def test_a_sink_confines_u_in_open_space():
    state = steady(problem(1, source="exp(-|x|) - 4*u", initial=0, **DIGITS | {"tolerance": 1e-6}))
    assert state.u == pytest.approx(np.exp(-abs(state.x)) / 3 - np.exp(-2 * abs(state.x)) / 6, abs=2e-7)


@pytest.mark.parametrize("method", [{}, DIGITS], ids=["mesh", "tolerance"])
@pytest.mark.parametrize(
    ("keys", "key", "cause"),
    [
        ({"source": 1, "walls": SEALED}, "source", "rises for ever"),
        ({"walls": {"left": {"flux": -1}, "right": "sealed"}}, "walls.left", "falls for ever"),
        ({"source": "sin(t)"}, "source", "varies in time"),
        ({"walls": {"all": {"value": "t"}}}, "walls.all", "varies in time"),
        ({"source": "12*u"}, "source", "grows without bound"),
        ({"source": "5*exp(u)"}, "source", "no state at rest"),
        ({"source": "20*u*(1 - u)", "initial": 0}, "initial", "unstable"),
        ({"alpha": 2}, "alpha", "never settles"),
        ({"alpha": 1.5, "initial_rate": 1, "walls": SEALED}, "initial_rate", "rises for ever"),
        ({"source": "exp(-x^2)", "walls": {"all": "open"}}, "source", "open space"),
    ],
)
def test_where_there_is_none_it_says_why(keys, key, cause, method):
    with pytest.raises(ProblemError, match=cause) as error:
        steady(rod(**keys | method))
    assert error.value.key.startswith(key)


def test_a_state_shows_itself_and_pickles():
    task = rod(source=2, **DIGITS)
    state = pickle.loads(pickle.dumps(steady(task)))
    assert state.at(x=0.123) == pytest.approx(0.123 * 0.877)
    assert state.plot().data[0].y.max() == pytest.approx(0.25)
    assert "between 0 and 0.25" in state._repr_markdown_()
    assert steady(replace(task, domain=[[0, 1]] * 2, tolerance=1e-2)).plot().data[0].type == "heatmap"
    with pytest.raises(ProblemError, match="x"):
        state.at(x=2)


@pytest.mark.parametrize(
    ("keys", "level"),
    [
        ({"initial": "x < 0.3"}, 0.3),
        ({"initial": "x < 0.3", "walls": {"all": "periodic"}}, 0.3),
        ({"initial": "x < 0.3", "domain": [[0, 1]] * 2, "tolerance": 1e-4}, 0.3),
        *(({"initial": "x", "diffusivity": f"where(|x - 0.4| < 0.1, {D}, 1)", "conservative": True}, 0.5) for D in (1e-3, 1e-6, 1e-10)),
    ],
)  # fmt: skip
def test_jumps_in_a_closed_box_even_out(keys, level):
    task = rod(**DIGITS | {"walls": SEALED, "tolerance": 1e-6} | keys)
    assert steady(task).u == pytest.approx(level, abs=task.tolerance)


@pytest.mark.parametrize("method", [{"h": 1 / 256}, DIGITS | {"tolerance": 1e-3}], ids=["mesh", "tolerance"])
def test_a_slow_exchange_between_wells_is_waited_for_or_named(method):
    def state(barrier):
        keys = {"velocity": [f"{4 * barrier}*x*(1 - x^2)"], "initial": "exp(-20*(x - 1)^2)", "conservative": True}
        return steady(rod(domain=[[-1.5, 1.5]], walls=SEALED, **keys | method))

    left, right = state(16).at(x=[-1, 1])
    assert left == pytest.approx(right, rel=1e-3)
    with pytest.raises(ConvergenceError):
        state(40)


def test_a_mesh_declines_a_state_that_only_drift_confines():
    task = rod(domain=[[-1, 1]], walls={"all": "open"}, velocity=["-x"], conservative=True, initial="exp(-x^2)")
    with pytest.raises(ProblemError, match="use a tolerance"):
        steady(task)
    state = steady(replace(task, **DIGITS | {"tolerance": 1e-4}))
    assert state.u == pytest.approx(np.exp(-(state.x**2) / 2) / 2**0.5, abs=1e-4)
